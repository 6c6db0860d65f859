"""The LET at the die of runs that give their ion and its energy."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxsee._core.domains import POSITIVE
from jaxsee.environment import beam_notes
from jaxsee.environment.beam import BeamAtDie, Layer, beam_at_die
from jaxsee.environment.ions import Cocktail, Ion, ion_named
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.runs.particles import species_column
from jaxsee.io.tables.table import Table
from jaxsee.notes import Named, Remedy, assumption, warning

# A cocktail is named by a round energy.
_SAME_ENERGY = 0.05
_MOST_SHOWN = 12


class Beamline(NamedTuple):
    stack: Sequence[Layer] = ()
    cocktail: Cocktail | None = None


class _Shot(NamedTuple):
    ion: Ion
    energy_mev: float
    surface_let: float | None
    tilt_deg: float


def _energies(table: Table) -> list[tuple[float, bool]] | None:
    """Each run's MeV, and whether they are per nucleon."""
    if (column := table.find("energy")) is None:
        return None
    found = table.values(column, POSITIVE)
    if not all(unit.stated for unit in found.units):
        raise JaxseeError(
            f"{column} has no unit, and could be that of the ion or of a nucleon. Say which with ",
            Remedy("units", {"energy": "MeV"}),
            " or ",
            Remedy("units", {"energy": "MeV/u"}),
            ".",
            code="unit-unclear",
        )
    return list(zip(found.numbers, found.each_has("nucleon"), strict=True))


def _shot(
    name: str, energy: tuple[float, bool] | None, tilt: float, cocktail: Cocktail | None
) -> _Shot:
    ion = ion_named(name)
    listed = None if cocktail is None else cocktail.beam_of(ion)
    if listed is not None:
        ion = listed.ion
    given = None if energy is None else energy[0] * (ion.mass if energy[1] else 1)
    if listed is None:
        assert given is not None
        return _Shot(ion, given, None, tilt)
    if given is not None and abs(given / listed.energy_mev - 1) > _SAME_ENERGY:
        raise JaxseeError(
            f"{ion} has {given:.4g} MeV, but {listed.energy_mev:g} MeV in the ",
            Named("cocktail"),
            ".",
            code="data-conflict",
        )
    return _Shot(ion, listed.energy_mev, listed.surface_let, tilt)


def _tell(table: Table, beamline: Beamline, arrivals: dict[_Shot, BeamAtDie]) -> None:
    lets = list(dict.fromkeys(f"{shot.ion} {at_die.let:.3g}" for shot, at_die in arrivals.items()))
    shown = ", ".join(lets[:_MOST_SHOWN]) + ", …" * (len(lets) > _MOST_SHOWN)
    start = f"The LET at the die is computed from each ion and its energy: {shown}."
    if beamline.cocktail is None:
        table.warnings.append(
            warning(
                "let-computed",
                f"{start} {beam_notes.TABLE_ACCURACY}; ",
                Remedy("cocktail"),
                " scales them to a facility's.",
            )
        )
    else:
        text = f"{start} They are scaled to the LETs that {beamline.cocktail.name} lists."
        table.notes.append(assumption("let-computed", text))
    table.notes += beam_notes.mass_notes([shot.ion for shot in arrivals])
    tilted = any(shot.tilt_deg for shot in arrivals)
    table.notes.append(beam_notes.stack_note(beamline.stack, tilted))
    # Of one ion at several energies, the slowest is the one to warn of.
    slowest_last = sorted(arrivals, key=lambda shot: -shot.energy_mev)
    table.warnings += beam_notes.range_warnings(
        {(shot.ion, shot.tilt_deg): arrivals[shot] for shot in slowest_last}
    )


def lets_at_the_die(table: Table, tilts: np.ndarray | None, beamline: Beamline) -> np.ndarray:
    """Along the track, so not yet effective."""

    @functools.cache
    def arriving(shot: _Shot) -> BeamAtDie:
        found = beam_at_die(
            str(shot.ion),
            shot.energy_mev,
            beamline.stack,
            tilt_deg=shot.tilt_deg,
            surface_let=shot.surface_let,
        )
        return jax.device_get(found)

    species, energies = species_column(table), _energies(table)
    assert species is not None
    shots = []
    for index, (row, name) in enumerate(zip(table.rows, table.texts(species), strict=True)):
        with naming(f"line {row.line}"):
            tilt = 0.0 if tilts is None else float(tilts[index])
            energy = energies[index] if energies else None
            shots.append(_shot(name, energy, tilt, beamline.cocktail))
            arriving(shots[-1])
    _tell(table, beamline, {shot: arriving(shot) for shot in shots})
    return np.array([float(arriving(shot).let) for shot in shots])
