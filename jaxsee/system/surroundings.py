"""The spectra and the dose of a mission, as functions of its design."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxsee._core.pytree import pytree, static, updated
from jaxsee._core.tracing import numpy_for
from jaxsee._core.types import Real, Vector
from jaxsee.environment import sources, timeline
from jaxsee.environment.dose import Fluences, ionising_dose
from jaxsee.environment.fluences import fluences_of
from jaxsee.environment.orbit import Orbit
from jaxsee.environment.shielded import Environment, Exposure, ShieldedEnvironment, Source
from jaxsee.environment.space import exposure_of
from jaxsee.environment.timeline import Flight, Phase
from jaxsee.environment.transport import SectorShield
from jaxsee.errors import JaxseeError
from jaxsee.prediction.bunching.patterns import (
    Pattern,
    above_the_edges,
    in_the_most_open_phase,
    pattern_of,
)
from jaxsee.system.design import Design
from jaxsee.system.mission import Mission

# An environment that was made in float32 is met again to about this share of its flux.
_ROUNDING = 1e-3


class Spectra(NamedTuple):
    """``solar`` is the mean of the solar particles if they are drawn, and ``steady`` the rest.

    ``solar_deviation`` is that of the logarithm of their fluence. ``outside`` is what lies
    before the shield, if that is known.
    """

    whole: Environment
    steady: Environment | Source
    solar: Source | None = None
    solar_deviation: Real = 0.0
    outside: Exposure | None = None


@pytree
class Surroundings:
    """What it takes to make the mission's environment again. It is the first of these that exists:
    a ``flight``, an ``exposure`` that can be put behind another shield, or ``fixed`` spectra.

    The flight lacks what a design holds: its years, and its orbit if that can vary.
    ``years_ratio`` is the years of its solar cycle over those of the mission.
    """

    flight: Flight | None = static(default=None)
    exposure: Exposure | None = None
    fixed: Environment | None = None
    sectors: SectorShield | None = None
    years_ratio: Real = 1.0
    proton_ionisation: bool = static(default=False)
    longitude_deg: float | None = static(default=None)
    has_dose: bool = static(default=False)

    def _flown(self, design: Design, years: Real) -> Flight:
        assert self.flight is not None
        flight = dataclasses.replace(self.flight, years=years)
        if design.altitude_km is not None and design.inclination_deg is not None:
            orbit = Orbit.circular(design.altitude_km, design.inclination_deg)
            flight = dataclasses.replace(flight, phases=(Phase(orbit, 1.0),))
        if flight.active_years is None:
            return flight
        # A mission that is cut short has no more active years than it lasts.
        active = numpy_for(years).where(years < flight.active_years, years, flight.active_years)
        return dataclasses.replace(flight, active_years=active)

    def shield(self, design: Design) -> Real | SectorShield:
        shield = design.shield_g_cm2 if self.sectors is None else self.sectors
        assert shield is not None
        return shield

    def spectra(self, design: Design) -> Spectra:
        if self.fixed is not None:
            return Spectra(self.fixed, self.fixed)
        exposure, deviation = self.exposure, None
        if exposure is None:
            years = design.years * self.years_ratio
            flight = dataclasses.replace(self._flown(design, years), solar_confidence=None)
            exposure = exposure_of(flight)
            if flight.condition == "mission-average":
                active_years = timeline.solar_particles(flight, years).active_years
                deviation = sources.solar_deviation(active_years)
        whole = exposure.behind(self.shield(design), proton_ionisation=self.proton_ionisation)
        if deviation is None:
            return Spectra(whole, whole, outside=exposure)
        rays, trapped, solar = whole.sources
        return Spectra(whole, _together(rays, trapped), solar, deviation, exposure)

    def cosmic_bands(self, design: Design, spectra: Spectra) -> tuple[Source, ...]:
        assert spectra.outside is not None
        bands = above_the_edges(spectra.outside)
        return bands.behind(self.shield(design), proton_ionisation=self.proton_ionisation).sources

    def patterns(self, design: Design, worst_day: bool) -> tuple[Pattern | None, Pattern | None]:
        """Of the mission and, if it is asked for, of the worst day. Only an orbit has any."""
        if self.flight is None:
            return None, None
        phases = self._flown(design, design.years).phases
        # Of a mission's two belts, that of solar minimum has the more protons.
        is_quiet = self.flight.condition in ("solar-min", "mission-average")
        usual = pattern_of(phases, "min" if is_quiet else "max")
        return usual, in_the_most_open_phase(pattern_of(phases, "max")) if worst_day else None

    def fluences(self, design: Design) -> Fluences:
        return fluences_of(self._flown(design, design.years), self.longitude_deg)


def _together(first: Source, second: Source) -> Source:
    def added(kind: str) -> object:
        one, other = getattr(first, kind), getattr(second, kind)
        return updated(one, flux_above=one.flux_above + other.flux_above)

    return updated(first, ions=added("ions"), protons=added("protons"))


def _agree(first: Sequence[Vector], second: Sequence[Vector]) -> bool:
    return len(first) == len(second) and all(
        np.shape(one) == np.shape(other) and np.allclose(one, other, _ROUNDING, 1e-9 * np.max(one))
        for one, other in zip(first, second, strict=True)
    )


def surroundings_of(mission: Mission, design: Design) -> tuple[Surroundings, Design]:
    """Also the design, with those of the shield and the orbit filled in that can vary.

    A caller may have changed an environment since it was made, so each step is made again, and
    counts only if it gives the same.
    """
    environment = mission.environment
    made = environment._shielding if isinstance(environment, ShieldedEnvironment) else None
    if made is None:
        return Surroundings(fixed=environment), design
    exposure, shield, proton_ionisation = made
    again = exposure.behind(shield, proton_ionisation=proton_ionisation)
    if not _agree(jax.tree.leaves(again), jax.tree.leaves(environment)):
        return Surroundings(fixed=environment), design
    found = Surroundings(proton_ionisation=proton_ionisation)
    if isinstance(shield, SectorShield):
        found = updated(found, sectors=shield)
    else:
        design = updated(design, shield_g_cm2=float(shield))
    flight = exposure._flight
    if flight is None or not _agree(exposure_of(flight).fluxes, exposure.fluxes):
        return updated(found, exposure=exposure), design

    if len(flight.phases) == 1 and (orbit := flight.phases[0].orbit)._is_tabulated:
        design = updated(
            design, altitude_km=orbit.perigee_km, inclination_deg=orbit.inclination_deg
        )
        flight = dataclasses.replace(flight, phases=())
    found = updated(
        found,
        flight=dataclasses.replace(flight, years=None),
        years_ratio=float(flight.years or mission.years) / mission.years,
        longitude_deg=mission.longitude_deg,
    )
    return found, design


def with_dose(found: Surroundings, design: Design) -> Surroundings:
    """If there is an orbit, the shield lies within the dose tables, and the options are fit."""
    dosed = updated(found, has_dose=found.flight is not None)
    try:
        if dosed.has_dose:
            ionising_dose(dosed.fluences(design), dosed.shield(design))
    except JaxseeError:
        return found
    return dosed
