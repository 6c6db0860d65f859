"""What would do the job where a clean test cannot: shield, a limiter, or spares."""

import bisect
import collections
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from jaxsee._core.pytree import updated
from jaxsee.environment.shielded import THICK_G_CM2
from jaxsee.errors import JaxseeError
from jaxsee.system.assemblies import MOST_SPARES, Assembly
from jaxsee.system.budget.board import Board, Campaign, Samples
from jaxsee.system.budget.options import hazards_of, together
from jaxsee.system.budget.result import DesignChanges
from jaxsee.system.design import with_shields
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.proton_runs import WholeBoard
from jaxsee.units import G_CM2_PER_MM

Whole = TypeVar("Whole", Part, Assembly)
# The kind of what gets spares, and its name.
Owner = tuple[type, str]
# The figures that an answer can be: two digits of the share that a limiter misses, down to one in
# a million, and two digits of the millimetres, as far as the rates behind them hold.
_COVERAGES = [round(1 - x / 10**n, n) for n in range(2, 8) for x in range(99, 9, -1)]
_MM = [*(tenths / 10 for tenths in range(1, 100)), *range(10, int(THICK_G_CM2 / G_CM2_PER_MM) + 1)]
# The table of spares is a few per cent off the model, which a second or third try makes up for.
_TRIES = 5


def _least(values: Sequence[float], is_enough: Callable[[float], bool]) -> float | None:
    if not values or not is_enough(values[-1]):
        return None
    return values[bisect.bisect_left(values, True, hi=len(values) - 1, key=is_enough)]


def _with_more(whole: Whole, spares: int) -> Whole:
    return updated(whole, quantity=whole.quantity + spares)


def _hazards_with(samples: Samples, spares: int) -> tuple[float, float]:
    """The spares are its assembly's if that has any, and else its own."""
    device = samples.device
    if device.assembly._has_spares:
        return hazards_of(samples, _with_more(device.assembly, spares))
    device = device._replace(part=_with_more(device.part, spares))
    return hazards_of(samples._replace(device=device), device.assembly)


def _room_for_spares(samples: Samples) -> int:
    part, assembly = samples.device[:2]
    if assembly._has_spares:
        return MOST_SPARES - (assembly.quantity - (assembly.needed or 0))
    return 0 if isinstance(part, WholeBoard) else MOST_SPARES


def if_it_fails(
    board: Board, untested: Samples, fluence: float, share: float
) -> tuple[float | None, int | None]:
    """The coverage, and the further spares, that keep its share once its run has had an event."""
    has_an_event = -np.expm1(-fluence * untested.sigmas.sum(axis=0))
    failed = untested._replace(weights=untested.weights * has_an_event)
    if not failed.weights.any():
        return None, None
    places = failed.device.testable
    is_latch_up = np.array([board.mission.parts[place].effect == "SEL" for place in places])
    missed = 1 - board.coverage[places]

    def catches_enough(coverage: float) -> bool:
        left = np.where(is_latch_up & (missed > 1 - coverage), 1 - coverage, missed)
        on_events = np.divide(left, missed, out=np.ones(missed.size), where=missed > 0)
        return failed._replace(events=failed.events * on_events[:, None]).loss() <= share

    def are_enough(spares: float) -> bool:
        return -np.expm1(-_hazards_with(failed, int(spares))[0]) <= share

    spares = _least(range(1 + _room_for_spares(failed)), are_enough)
    coverage = _least(_COVERAGES, catches_enough) if is_latch_up.any() else None
    return coverage, None if spares is None else int(spares)


def _least_shield(board: Board, is_met: Callable[[Board], bool]) -> float | None:
    def is_enough(mm: float) -> bool:
        design = with_shields(board.model.design, lambda own: np.maximum(own, mm * G_CM2_PER_MM))
        try:
            shielded = Board(board.mission, board.posteriors, design)
        except JaxseeError as error:
            # The thickest of some sectors has left the tables.
            if error.code != "out-of-range":
                raise
            return False
        return is_met(shielded.changed(bounds=board.bounds))

    mm = _least(_MM, is_enough)
    return mm and mm * G_CM2_PER_MM


def _least_coverage(board: Board, is_met: Callable[[Board], bool]) -> float | None:
    is_latch_up = np.array([part.effect == "SEL" for part in board.mission.parts])

    def is_enough(coverage: float) -> bool:
        return is_met(board.changed(coverage=np.maximum(board.coverage, coverage * is_latch_up)))

    return _least(_COVERAGES, is_enough)


def _hazards_by_spares(
    board: Board, campaign: Campaign, step: Callable[[], None]
) -> dict[Owner, list[float]]:
    """With none, one and so on."""
    found: dict[Owner, list[float]] = {}
    within: dict[str, list[list[tuple[float, float]]]] = collections.defaultdict(list)
    for _, samples in board.samples(campaign):
        part, assembly = samples.device[:2]
        each = [_hazards_with(samples, spares) for spares in range(1 + _room_for_spares(samples))]
        if assembly._has_spares:
            within[assembly.name].append(each)
        else:
            found[Part, part.name] = [alone for alone, _ in each]
        step()
    for assembly in board.mission.assemblies:
        if assembly.name in within:
            by_spares = enumerate(np.transpose(within[assembly.name], (1, 2, 0)))
            found[Assembly, assembly.name] = [
                together(_with_more(assembly, spares), *each) for spares, each in by_spares
            ]
    return found


def _fewest(hazards: Mapping[Owner, list[float]], allowed: float) -> dict[Owner, int] | None:
    """Each spare gains less than the one before, so taking the best in turn needs the fewest."""
    gains = sorted(
        ((gain, owner) for owner, own in hazards.items() for gain in -np.diff(own)),
        key=lambda pair: -pair[0],
    )
    left = sum(own[0] for own in hazards.values()) - np.cumsum([gain for gain, _ in gains])
    if not np.any(left <= allowed):
        return None
    return dict(collections.Counter(owner for _, owner in gains[: 1 + np.argmax(left <= allowed)]))


def _with_spares(mission: Mission, spares: Mapping[Owner, int]) -> Mission:
    parts = [_with_more(one, spares.get((Part, one.name), 0)) for one in mission.parts]
    assemblies = [_with_more(x, spares.get((Assembly, x.name), 0)) for x in mission.assemblies]
    return dataclasses.replace(mission, parts=parts, assemblies=assemblies)


def _fewest_spares(
    board: Board, campaign: Campaign, allowed: float, step: Callable[[], None]
) -> dict[Owner, int] | None:
    hazards, aim = _hazards_by_spares(board, campaign, step), allowed
    for _ in range(_TRIES):
        if (spares := _fewest(hazards, aim)) is None:
            break
        spared = Board(_with_spares(board.mission, spares), board.posteriors)
        hazard = spared.changed(bounds=board.bounds).hazard(campaign).value
        if hazard <= allowed:
            return spares
        expected = sum(own[spares.get(owner, 0)] for owner, own in hazards.items())
        aim = expected * allowed / hazard
        step()
    return None


def least_changes(
    board: Board, campaign: Campaign, allowed: float, step: Callable[[], None]
) -> DesignChanges:
    """After which the ``campaign`` leaves no more than the hazard that is ``allowed``."""

    def is_met(changed: Board) -> bool:
        step()
        return changed.hazard(campaign).value <= allowed

    found = DesignChanges(_least_shield(board, is_met), _least_coverage(board, is_met))
    if (spares := _fewest_spares(board, campaign, allowed, step)) is None:
        return found
    of_parts, of_assemblies = (
        {name: count for (kind, name), count in spares.items() if kind is wanted}
        for wanted in (Part, Assembly)
    )
    return dataclasses.replace(found, spares=of_parts, assembly_spares=of_assemblies)
