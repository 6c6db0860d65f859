"""From the fields of an environment to its orbit, its shield and its spectra."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

import jaxsee as see
from jaxsee.errors import JaxseeError, renaming
from jaxsee.io.files import InputFile
from jaxsee.jobs.base import Watcher, task
from jaxsee.jobs.groups.environment import (
    ORBIT_ONLY,
    SOLAR_PARTICLES,
    SPECTRA,
    EnvironmentFields,
)
from jaxsee.jobs.groups.mission import MissionFields
from jaxsee.jobs.groups.orbit import (
    OrbitFields,
)
from jaxsee.jobs.groups.tables import TableFields, TableOptions
from jaxsee.jobs.steps.shared_units import Claimant, share_units
from jaxsee.jobs.steps.tables import read_own_table, reading
from jaxsee.notes import Named, Note, Remedy, by_severity, warning
from jaxsee.units import DAYS_PER_YEAR, shield_g_cm2

# Phases whose days miss the mission's length by more than this share get a warning.
_PHASE_SLACK = 0.02

Spectra = TypeVar("Spectra")


@dataclasses.dataclass(frozen=True)
class Surroundings:
    """What was read: particles to put a shield on, spectra from behind one, or both."""

    exposure: see.Exposure | None
    ions: see.LetSpectrum | None
    protons: see.ProtonSpectrum | None
    shield: float | see.SectorShield | None
    proton_ionisation: bool
    notes: tuple[Note, ...]

    def inside(self) -> see.Environment:
        if self.exposure is None:
            return see.Environment.from_spectra(self.ions, self.protons)
        if self.shield is None and not self.exposure.info.shield_g_cm2:
            raise JaxseeError(
                "the particles are unshielded; give a shield, such as ",
                Remedy("shield", "2mm"),
                " or 1g/cm2.",
                code="missing",
            )
        shield = 0.0 if self.shield is None else self.shield
        inside: see.Environment
        inside = self.exposure.behind(shield, proton_ionisation=self.proton_ionisation)
        notes = [*inside.assumptions, *inside.warnings, *self.notes]
        repeated: tuple[str, ...] = ()
        if _only_protons(self.exposure):
            inside = see.Environment.from_spectra(self.ions, inside.protons)
            repeated = ("imported-particles", "proton-ionisation")
        elif _lacks_protons(self.exposure):
            # A proton rate that cannot be computed must not be shown as 0.
            inside = see.Environment.from_spectra(inside.ions, self.protons)
            repeated = ("imported-particles",)
        if repeated:
            kept = [note for note in notes if note.code not in repeated]
            notes = [*inside.assumptions, *inside.warnings, *kept]
        assumptions, warnings = by_severity(list(dict.fromkeys(notes)))
        return dataclasses.replace(inside, assumptions=assumptions, warnings=warnings)


def _only_protons(exposure: see.Exposure) -> bool:
    return len(exposure.fluxes[0]) == 1


def _lacks_protons(exposure: see.Exposure) -> bool:
    return not any(flux[0].any() for flux in exposure.fluxes)


def read_orbits(asked: OrbitFields) -> list[tuple[see.Orbit, float]]:
    def read(place: str | InputFile) -> see.Orbit:
        if isinstance(place, str):
            return see.Orbit.parse(place)
        return see.read_orbit(place, satellite=asked.satellite)

    if all(isinstance(phase.place, str) for phase in asked._phases()):
        asked._refuse(["satellite"], "without a file of elements")
    with renaming(field="orbit"):
        return [(read(place), days or 1.0) for place, days in asked._phases()]


def phase_warnings(asked: OrbitFields, years: float | None) -> Iterator[Note]:
    days = sum(asked._days())
    if days and years and abs(days / DAYS_PER_YEAR / years - 1) > _PHASE_SLACK:
        yield warning(
            "segments-differ",
            f"The phases add up to {days:g} days, not {years:g} years; only their shares are used.",
        )


def read_shield(asked: OrbitFields) -> tuple[float | see.SectorShield | None, list[Note]]:
    if asked.sectors is None:
        return (None if asked.shield is None else shield_g_cm2(asked.shield)), []
    from jaxsee.io.small_tables import read_sectors

    return read_own_table(asked, "sectors", read_sectors)


def _read_spectra(
    asked: EnvironmentFields, table: TableOptions, *, alone: bool
) -> tuple[see.LetSpectrum | None, see.ProtonSpectrum | None, see.ParticleFlux | None]:
    def read(field: str, reader: Callable[..., Spectra]) -> Spectra | None:
        if (file := getattr(asked, field)) is None:
            return None
        options = asked._values("segment", "duration_days") | asked._options_for(field, table)
        with reading(asked, field, alone=alone):
            return reader(file, **options)

    return (
        read("ions", see.read_let_spectrum),
        read("protons", see.read_proton_spectrum),
        read("particles", see.read_particle_spectra),
    )


def read_surroundings(
    asked: EnvironmentFields,
    table: TableOptions,
    years: float | None,
    start: datetime.datetime | None,
    progress: Watcher | None,
    *,
    alone: bool = False,
) -> Surroundings:
    """``table`` is for the spectra. With ``alone``, the common table options are not theirs."""
    if not asked._phases() and not asked._given(*SPECTRA):
        raise JaxseeError(
            "no environment: give an orbit and a shield (",
            Remedy("orbit", "iss"),
            " and ",
            Remedy("shield", "2mm"),
            "), or spectra (",
            Remedy("ions"),
            ").",
            code="missing",
        )
    shield, notes = read_shield(asked)
    ions, protons, particles = _read_spectra(asked, table, alone=alone)
    exposure = None
    if particles is not None:
        exposure = see.Exposure.from_flux(particles)
        if (protons is not None and not _lacks_protons(exposure)) or (
            ions is not None and not _only_protons(exposure)
        ):
            raise JaxseeError(
                f"{asked.particles} already holds those particles; give them once.",
                code="conflict",
                field="particles",
            )
    elif asked._phases():
        with renaming(field="orbit"):
            exposure = see.space_exposure(
                read_orbits(asked),
                years=years,
                start=start,
                progress=task(progress, "Orbit"),
                **asked._values(*ORBIT_ONLY),
            )
    if asked.condition != "mission-average":
        average = Named("condition", "mission-average")
        notes += asked._ignored(SOLAR_PARTICLES, "on the rates without ", average)
    return Surroundings(exposure, ions, protons, shield, asked.proton_ionisation, tuple(notes))


def share_options(asked: MissionFields, field: str) -> tuple[TableOptions, TableOptions]:
    """The options for the run table in ``field``, and those for the spectra.

    The common ones are for the run table. Only the units can serve both.
    """
    common, spectra = asked._table_options(), asked._given(*SPECTRA)
    if not spectra or not asked.units:
        return asked._options_for(field, common), {}
    from jaxsee.io import runs
    from jaxsee.io.spectra import columns

    def read_runs(units: Mapping[str, str]) -> object:
        options = asked._options_for(field, common | {"units": dict(units)})
        return see.read_runs(getattr(asked, field), **asked._values("layer", "cocktail"), **options)

    def read_spectra(units: Mapping[str, str]) -> object:
        return _read_spectra(asked, {"units": dict(units)}, alone=True)

    for_runs, for_spectra = share_units(
        asked.units,
        Claimant(field, frozenset(role.name for role in runs.ROLES), read_runs),
        Claimant(spectra[0], frozenset(role.name for role in columns.ROLES), read_spectra),
    )
    return asked._options_for(field, common | {"units": for_runs}), {"units": for_spectra}


def read_environment(
    asked: MissionFields, progress: Watcher | None, beside_runs: TableOptions | None = None
) -> Surroundings:
    """``beside_runs`` are the spectra's options, where the common ones went to a run table."""
    alone = beside_runs is not None
    table = asked._table_options() if beside_runs is None else beside_runs
    found = read_surroundings(asked, table, asked.years, asked.start, progress, alone=alone)
    notes = [*found.notes, *phase_warnings(asked, asked.years)]
    if not alone and not asked._given(*SPECTRA):
        notes += asked._ignored(TableFields.model_fields, "without a run table or a spectrum")
    return dataclasses.replace(found, notes=tuple(notes))


def orbit_dose(
    asked: EnvironmentFields,
    years: float,
    start: datetime.datetime | None,
    progress: Watcher | None,
    longitude_deg: float | None = None,
) -> see.Dose | None:
    """As the dose job gives it by default. Imported spectra hold no electrons, and give none."""
    import jax

    if not asked._phases():
        return None
    fluences = see.mission_fluences(
        read_orbits(asked),
        years,
        start=start,
        longitude_deg=longitude_deg,
        progress=task(progress, "Dose"),
        **asked._values("active_years", "solar_confidence", "stormy"),
    )
    shield, _ = read_shield(asked)
    assert shield is not None
    try:
        return jax.device_get(see.ionising_dose(fluences, shield))
    except JaxseeError as error:
        if error.code != "out-of-range":
            raise
        return None
