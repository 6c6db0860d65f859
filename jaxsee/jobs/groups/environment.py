"""The environment: an orbit behind a shield, or spectra from files."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Callable, Mapping
from typing import Annotated, Self, TypeVar

import pydantic

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.domains import POSITIVE, SOLAR_MODULATION, Condition
from jaxsee.errors import JaxseeError, renaming
from jaxsee.jobs.base import Watcher, task
from jaxsee.jobs.fields import Fields, about
from jaxsee.jobs.groups.orbit import OrbitFields, SolarParticleFields
from jaxsee.jobs.groups.tables import TableOptions
from jaxsee.jobs.values import File
from jaxsee.notes import Named, Note, Remedy, by_severity

SPECTRA = ("ions", "protons", "particles")
_SOLAR_PARTICLES = tuple(SolarParticleFields.model_fields)
_ORBIT_ONLY = ("condition", "w", "stormy", *_SOLAR_PARTICLES)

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


class ConditionFields(Fields):
    _heading = "Particles on an orbit"

    condition: Annotated[Condition, about("The state of the Sun.")] = defaults.CONDITION
    w: Annotated[
        float | None,
        about("Solar modulation of the cosmic rays, in place of the condition's."),
        SOLAR_MODULATION,
    ] = None
    proton_ionisation: Annotated[bool, about("Count direct ionisation by protons.")] = False


def with_dated_condition(keys: Mapping[str, object]) -> dict[str, object]:
    """A mission with a date follows the Sun, unless it names another condition."""
    return {**keys, "condition": keys.get("condition") or "mission-average"}


class EnvironmentFields(OrbitFields, ConditionFields, SolarParticleFields):
    _heading = "Spectra from CREME96, OMERE, SPENVIS or a table"

    ions: Annotated[File | None, about("A LET spectrum behind its shield.", form="FILE")] = None
    protons: Annotated[File | None, about("A proton spectrum behind its shield.", form="FILE")] = (
        None
    )
    particles: Annotated[
        File | None, about("Energy spectra, to put the shield on.", form="FILE")
    ] = None
    segment: Annotated[
        str | int | None, about("Which segment of a file, by name or number.", form="NAME")
    ] = None
    duration_days: Annotated[
        float | None, about("Spread a fluence over this time.", "days"), POSITIVE
    ] = None

    @pydantic.model_validator(mode="after")
    def _is_one_environment(self) -> Self:
        files = self._given(*SPECTRA)
        if files and self._phases():
            raise JaxseeError(
                "give an orbit or spectrum files, not both.", code="conflict", field=files[0]
            )
        if self._phases():
            self._refuse(["segment", "duration_days"], "on an orbit")
        elif files:
            self._refuse([*_ORBIT_ONLY, "satellite"], "on imported spectra")
        changes = self._given("shield", "sectors", "proton_ionisation")
        if changes and files and not self.particles:
            raise JaxseeError(
                "an imported LET or proton spectrum is used as it is, with no shield and no change "
                "of ions. To apply those, pass energy spectra with ",
                Remedy("particles"),
                ".",
                code="no-effect",
                field=changes[0],
            )
        return self

    def _read_spectra(
        self, table: TableOptions, *, alone: bool
    ) -> tuple[see.LetSpectrum | None, see.ProtonSpectrum | None, see.ParticleFlux | None]:
        def read(field: str, reader: Callable[..., Spectra]) -> Spectra | None:
            if (file := getattr(self, field)) is None:
                return None
            options = self._values("segment", "duration_days") | self._options_for(field, table)
            with self._reading(field, alone=alone):
                return reader(file, **options)

        return (
            read("ions", see.read_let_spectrum),
            read("protons", see.read_proton_spectrum),
            read("particles", see.read_particle_spectra),
        )

    def _during(self, event: str) -> Self:
        """The same place in a solar event, which takes no mission's solar particles."""
        usual = {name: SolarParticleFields.model_fields[name].default for name in _SOLAR_PARTICLES}
        return self.model_copy(update=usual | {"condition": event})

    def _read_surroundings(
        self,
        table: TableOptions,
        years: float | None,
        start: datetime.datetime | None,
        progress: Watcher | None,
        *,
        alone: bool = False,
    ) -> Surroundings:
        """``table`` is for the spectra. With ``alone``, the common table options are not theirs."""
        if not self._phases() and not self._given(*SPECTRA):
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
        shield, notes = self._read_shield()
        ions, protons, particles = self._read_spectra(table, alone=alone)
        exposure = None
        if particles is not None:
            exposure = see.Exposure.from_flux(particles)
            if (protons is not None and not _lacks_protons(exposure)) or (
                ions is not None and not _only_protons(exposure)
            ):
                raise JaxseeError(
                    f"{self.particles} already holds those particles; give them once.",
                    code="conflict",
                    field="particles",
                )
        elif self._phases():
            with renaming(field="orbit"):
                exposure = see.space_exposure(
                    self._read_orbits(),
                    years=years,
                    start=start,
                    progress=task(progress, "Orbit"),
                    **self._values(*_ORBIT_ONLY),
                )
        if self.condition != "mission-average":
            notes += self._ignored(
                _SOLAR_PARTICLES, "without ", Named("condition", "mission-average")
            )
        return Surroundings(exposure, ions, protons, shield, self.proton_ionisation, tuple(notes))
