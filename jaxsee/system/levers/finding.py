"""The levers of a mission, from the slopes of its model."""

import collections
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxsee._core.pytree import updated
from jaxsee.environment.orbit import TABULATED_KM
from jaxsee.errors import JaxseeError
from jaxsee.notes import Note, assumption
from jaxsee.system.design import Design, Outcome, with_shields
from jaxsee.system.levers.lever import TENTH, Key, Lever
from jaxsee.system.levers.slopes import row_slopes
from jaxsee.system.mission import Mission
from jaxsee.system.model import MissionModel
from jaxsee.system.outcome import Inputs, outcome_from, outcome_of, pieces_of
from jaxsee.system.stacking import places_in

# A step of this factor is far above the rounding of float32. It misses the slope of a fourth
# power by 1 %.
_STEP = 1.005
# A sample costs the levers about so many times what it costs the assessment.
_DEARER = 3
_OF_ONE_EFFECT: tuple[Key, ...] = ("fluence", "coverage", "scrub_hours")


class _Subject(NamedTuple):
    """Which lever it is."""

    key: Key
    part: str | None = None
    effect: str | None = None
    assembly: str | None = None


def _on_fewer_samples(model: MissionModel) -> MissionModel:
    """Its first chunks. The others are skipped, so nothing is compiled again."""
    counts = np.array(model._blocks.counts)
    counts[max(np.count_nonzero(counts[:, 0]) // _DEARER, 1) :] = 0.0
    return updated(model, _blocks=model._blocks._replace(counts=counts))


def _figures(outcome: Outcome) -> np.ndarray:
    """The loss, and the downtime where it is known."""
    return np.nan_to_num(np.array([outcome.loss, outcome.downtime_hours_per_year or 0.0], float))


def _with_other_shields(model: MissionModel, design: Design) -> tuple[Inputs, float]:
    """Also the factor on them. One at the end of the tables can only get thinner."""
    try:
        return model._inputs(with_shields(design, lambda g_cm2: g_cm2 * _STEP)), _STEP
    except JaxseeError:
        return model._inputs(with_shields(design, lambda g_cm2: g_cm2 / _STEP)), 1 / _STEP


def _with_longer_runs(own: Inputs) -> Inputs:
    rows, values, beam = own.groups[:3]
    exposures = rows.evidence.clean_exposures * _STEP
    longer = {key: getattr(values, key) * _STEP for key in ("null_fluence", "planned_fluence")}
    groups = own.groups._replace(
        rows=rows._replace(evidence=rows.evidence._replace(clean_exposures=exposures)),
        values=updated(values, **longer),
        beam=beam
        and beam._replace(
            fluences=beam.fluences * _STEP, measured_events=beam.measured_events * _STEP
        ),
    )
    return own._replace(groups=groups)


def _of_the_whole_mission(
    model: MissionModel, design: Design, figures: np.ndarray
) -> Iterator[tuple[Key, np.ndarray]]:
    """The slopes in ln of each. These are too few to be worth a gradient."""
    steps: list[tuple[Key, str, float]] = [("years", "years", _STEP)]
    if design.altitude_km is not None:
        has_room = TABULATED_KM.holds(design.altitude_km * _STEP)
        steps.append(("altitude", "altitude_km", _STEP if has_room else 1 / _STEP))
    for key, field, factor in steps:
        moved = model._inputs(updated(design, **{field: getattr(design, field) * factor}))
        yield key, (_figures(outcome_of(model._setting, moved)) - figures) / math.log(factor)


def _shields_of_parts(mission: Mission) -> dict[str, list[_Subject]]:
    """By name: the shield that it lies behind, and one for it alone if it shares that."""
    behind = {}
    for part in mission.parts:
        is_the_missions = mission._own_shield(part) is None
        shared = _Subject("shield", assembly=None if is_the_missions else part.assembly)
        behind[part.name] = shared if part._shield is None else _Subject("shield", part.name)
    counts = collections.Counter(behind.values())
    return {
        name: [shield, _Subject("shield", name)] if counts[shield] > 1 else [shield]
        for name, shield in behind.items()
    }


def levers_of(mission: Mission, model: MissionModel, outcome: Outcome) -> tuple[list[Lever], int]:
    """Those that move anything, the strongest first, and the number of samples behind them."""
    whole, is_timed = _figures(outcome), outcome.downtime_hours_per_year is not None
    if not whole.any():
        return [], 0
    model = _on_fewer_samples(model)
    design = model._checked(model.design)
    own = model._inputs(design)
    pieces = pieces_of(model._setting, own)
    figures = _figures(outcome_from(pieces, own))
    shielded, on_shields = _with_other_shields(model, design)
    cases = [own, shielded, _with_longer_runs(own)]
    by_row = np.array(row_slopes(model._setting, cases, pieces, bool(whole[1])), float)
    by_row[:, :2] /= np.log([on_shields, _STEP])[:, None, None]

    slopes: dict[_Subject, np.ndarray] = collections.defaultdict(lambda: np.zeros(2))
    for key, slope in _of_the_whole_mission(model, design, figures):
        slopes[_Subject(key)] = slope
    shields = _shields_of_parts(mission)
    for (group, row), place in places_in(own.groups.rows).items():
        part, (shield, *others) = mission.parts[place], by_row[:, :, group, row].T
        for subject in shields[part.name]:
            slopes[subject] += shield
        for key, slope in zip(_OF_ONE_EFFECT, others, strict=True):
            slopes[_Subject(key, part.name, part.effect)] = slope

    # Fewer samples give a change more exactly as a share of their own figure.
    scale = TENTH * np.divide(whole, figures, out=np.zeros(2), where=figures > 0)
    levers = []
    for subject, slope in slopes.items():
        loss, hours = (scale * slope + 0.0).tolist()
        if loss or hours:
            levers.append(Lever(subject.key, loss, hours if is_timed else None, *subject[1:]))
    levers.sort(key=lambda lever: -max(map(abs, lever._shares(*whole))))
    return levers, int(model._blocks.counts.sum())


def levers_note(samples: int) -> Note:
    return assumption(
        "levers",
        f"The levers are slopes from {samples:,} samples, so a real step of 10 % differs a little. "
        "They leave out the dose and the damage.",
    )
