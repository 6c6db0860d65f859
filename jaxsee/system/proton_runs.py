"""Which proton runs count for each row of a mission."""

import collections
import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxsee.fit.one_energy import OneEnergy, gives_no_curve
from jaxsee.system.assemblies import Assembly
from jaxsee.system.parts import Part

# A board that runs in a beam shows these by itself. Upsets and transients can pass unseen.
SHOWN_BY_A_BOARD = ("SEL", "SEB", "SEGR", "SEFI")


class ProtonRun(NamedTuple):
    """``copies`` of the part were each exposed to the fluence."""

    energy_mev: float
    fluence: float
    events: float = 0.0
    copies: int = 1


class RunsOfARow(NamedTuple):
    """The run that the row gives, that of its assembly, and the sum of its table."""

    own: ProtonRun | None = None
    assembly: ProtonRun | None = None
    table: ProtonRun | None = None

    @property
    def counted(self) -> list[ProtonRun]:
        return [run for run in self if run is not None]

    @property
    def events(self) -> float:
        return sum(run.events for run in self.counted)


NO_RUNS = RunsOfARow()


@dataclasses.dataclass(frozen=True)
class WholeBoard(Part):
    """The row for the events of an assembly's run that none of its parts accounts for."""

    unexplained: int = 0

    @property
    def category(self) -> str:
        return "proton"


def _run_of(tested: Part | Assembly) -> ProtonRun | None:
    if tested.proton_mev is None or tested.proton_fluence is None:
        return None
    return ProtonRun(tested.proton_mev, tested.proton_fluence, tested.proton_events or 0)


def _is_in_the_run(part: Part, assembly: Assembly) -> bool:
    """The same energy and fluence are taken to be the same run, which must count once."""
    return (part.proton_mev, part.proton_fluence) == (assembly.proton_mev, assembly.proton_fluence)


def _sum_of_its_table(part: Part) -> ProtonRun | None:
    if part.proton_runs is None or not gives_no_curve(part.proton_runs):
        return None
    found = OneEnergy.of(part.proton_runs)
    # A count that scatters more weighs as a smaller one. The fluence is that of the flight device.
    fluence = found.exposure / found.dispersion / (part.bits or 1.0)
    return ProtonRun(found.energy_mev, fluence, found.events / found.dispersion)


def _tested_whole(
    assemblies: Sequence[Assembly], parts: Sequence[Part]
) -> Iterator[tuple[Assembly, list[Part]]]:
    within = collections.defaultdict(list)
    for part in parts:
        within[part.assembly].append(part)
    return ((one, within[one.name]) for one in assemblies if one.proton_fluence is not None)


def whole_boards(assemblies: Sequence[Assembly], parts: Sequence[Part]) -> Iterator[WholeBoard]:
    """An event whose cause is not known is taken as the worst that the board's parts can have."""
    for assembly, own in _tested_whole(assemblies, parts):
        explained = sum(part.proton_events or 0 for part in own if _is_in_the_run(part, assembly))
        if (left := (assembly.proton_events or 0) - explained) > 0:
            effect = "SEL" if any(part.destructive for part in own) else "SEFI"
            name = f"{assembly.name} as a whole"
            yield WholeBoard(name, effect, assembly=assembly.name, unexplained=left)


def _cleared_by(assembly: Assembly, own: Sequence[Part]) -> Iterator[tuple[Part, ProtonRun]]:
    """The rows for which the assembly's run counts, and what it is to each."""
    run = _run_of(assembly)
    assert run is not None
    if board := next((part for part in own if isinstance(part, WholeBoard)), None):
        # Any of the parts may have caused those events, so the run clears none of them.
        yield board, run._replace(events=board.unexplained)
        return
    seen = {part.effect for part in own if part.proton_events}
    for part in own:
        if part.effect in set(SHOWN_BY_A_BOARD) - seen and not _is_in_the_run(part, assembly):
            powered = part.needed if part.standby == "cold" else part.quantity
            yield part, run._replace(events=0, copies=powered or 1)


def runs_by_row(assemblies: Sequence[Assembly], parts: Sequence[Part]) -> dict[int, RunsOfARow]:
    """By the place of each row that has any."""
    of_boards = {
        (part.name, part.effect): run
        for assembly, own in _tested_whole(assemblies, parts)
        for part, run in _cleared_by(assembly, own)
    }
    found = {}
    for place, part in enumerate(parts):
        own, table = _run_of(part), _sum_of_its_table(part)
        runs = RunsOfARow(own, of_boards.get((part.name, part.effect)), table)
        if any(runs) and part.category not in ("derating", "rating"):
            found[place] = runs
    return found
