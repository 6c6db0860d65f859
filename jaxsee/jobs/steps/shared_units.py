"""Which table a unit is for, when a job reads both a run table and a spectrum."""

import enum
from collections.abc import Callable, Mapping
from typing import NamedTuple

from jaxsee.errors import JaxseeError
from jaxsee.jobs.steps.tables import for_file
from jaxsee.notes import Named, Remedy


class _Effect(enum.IntEnum):
    """What a unit does to the reading of a table, from least to most wanted."""

    BREAKS = enum.auto()
    NONE = enum.auto()
    CHANGES = enum.auto()
    NEEDED = enum.auto()


class Claimant(NamedTuple):
    """The table of ``field`` knows these ``roles``; ``read`` gives its numbers with some units."""

    field: str
    roles: frozenset[str]
    read: Callable[[Mapping[str, str]], object]

    def _outcome(self, units: Mapping[str, str]) -> list[object] | None:
        import jax
        import numpy as np

        try:
            found = self.read(units)
        except JaxseeError:
            return None
        return [np.asarray(leaf).tolist() for leaf in jax.tree.leaves(found)]

    def effect_of(self, role: str, units: Mapping[str, str]) -> _Effect:
        if role not in self.roles:
            return _Effect.BREAKS
        others = {name: unit for name, unit in units.items() if name in self.roles - {role}}
        before, after = self._outcome(others), self._outcome(others | {role: units[role]})
        if before == after:
            return _Effect.NONE
        if after is None:
            return _Effect.BREAKS
        return _Effect.NEEDED if before is None else _Effect.CHANGES


def share_units(
    units: Mapping[str, str], runs: Claimant, spectra: Claimant
) -> tuple[dict[str, str], dict[str, str]]:
    """The units for a run table, and those for the spectra beside it.

    Both have roles such as let and flux. A unit goes to whichever cannot be read without it, or
    else to the one whose numbers it changes. If it would change both, the user must say.
    """
    for_runs, for_spectra = {}, {}
    for role, unit in units.items():
        on_runs, on_spectra = (table.effect_of(role, units) for table in (runs, spectra))
        if on_runs == on_spectra == _Effect.CHANGES:
            first, second = (
                for_file(table.field)(Remedy("units", {role: unit})) for table in (runs, spectra)
            )
            raise JaxseeError(
                Named("units", {role: unit}),
                " could mean the run table or the spectrum. In its place give ",
                first,
                " or ",
                second,
                ", or both.",
                code="unit-unclear",
            )
        if on_runs >= on_spectra:
            for_runs[role] = unit
        if on_spectra > on_runs or on_spectra == _Effect.NEEDED:
            for_spectra[role] = unit
    return for_runs, for_spectra
