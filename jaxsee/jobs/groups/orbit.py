"""The orbit and the shield, and the Sun over a whole mission."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Annotated, Self

import pydantic

from jaxsee._core import defaults
from jaxsee._core.dates import in_utc
from jaxsee._core.domains import LONGITUDE, NON_NEGATIVE, POSITIVE, PROBABILITY
from jaxsee.jobs.fields import Fields, Unfit, about
from jaxsee.jobs.groups.tables import FileOptionFields
from jaxsee.jobs.orbit_values import GivenPhase, OrbitValue, phase_of
from jaxsee.jobs.values import File, several
from jaxsee.units import DAYS_PER_YEAR, shield_g_cm2

SHIELD = about("Aluminium: 2mm, 100mil or 1g/cm2.", form="THICKNESS")
SATELLITE = about("Which satellite of a file, by name or catalogue number.", form="NAME")
YEARS = about("The mission's length.", "years")
START = about("The mission's first day, which sets the state of the Sun.", form="DATE")
ACTIVE_YEARS = about("The time of solar activity, in place of that from the dates.", "years")
SOLAR_CONFIDENCE = about("The chance that the solar particles stay under their fluence.")
Date = Annotated[datetime.datetime, pydantic.BeforeValidator(lambda given: in_utc("start", given))]
Longitude = Annotated[
    float | None,
    about("Of a geosynchronous orbit, or where a track starts; else 0.", "degrees east"),
    LONGITUDE,
]


class OrbitFields(FileOptionFields):
    _heading = "Orbit and shield"

    orbit: Annotated[
        tuple[OrbitValue, ...],
        about(
            "550km,98deg, 250x35786km,27deg, iss, sso, geo, gto, gps, molniya, interplanetary, or "
            "a file of two-line elements or an OMM. Give each of several phases its length, as in "
            "gto:30d and geo:15y.",
            form="ORBIT",
            repeatable=True,
        ),
        pydantic.BeforeValidator(several),
    ] = ()
    satellite: Annotated[str | int | None, SATELLITE] = None
    shield: Annotated[str | None, SHIELD] = None
    sectors: Annotated[
        File | None, about("A table of thicknesses and their weights.", form="FILE")
    ] = None
    stormy: Annotated[bool, about("Halve the geomagnetic cutoff, as a severe storm might.")] = False

    @pydantic.field_validator("orbit")
    @classmethod
    def _phases_have_days(cls, orbits: tuple[OrbitValue, ...]) -> tuple[OrbitValue, ...]:
        for place, days in map(phase_of, orbits):
            if days is None and len(orbits) > 1:
                raise Unfit(f" needs the days of each of several orbits, as in {place}:365.")
        return orbits

    @pydantic.field_validator("shield")
    @classmethod
    def _shield_has_a_unit(cls, text: str) -> str:
        shield_g_cm2(text)
        return text

    @pydantic.model_validator(mode="after")
    def _has_one_shield(self) -> Self:
        self._at_most_one("shield", "sectors")
        return self

    def _phases(self) -> list[GivenPhase]:
        return list(map(phase_of, self.orbit))

    def _days(self) -> list[float]:
        """Of each phase, if they have lengths."""
        return [phase.days for phase in self._phases() if phase.days is not None]


class SolarParticleFields(Fields):
    _heading = "Solar particles over a mission"

    active_years: Annotated[float | None, ACTIVE_YEARS, NON_NEGATIVE] = None
    solar_confidence: Annotated[float, SOLAR_CONFIDENCE, PROBABILITY] = defaults.SOLAR_CONFIDENCE


class SpanFields(Fields):
    _heading = "Mission"

    years: Annotated[float | None, YEARS, POSITIVE] = None
    start: Annotated[Date | None, START] = None

    @pydantic.model_validator(mode="before")
    @classmethod
    def _lasts_as_long_as_its_phases(cls, given: object) -> object:
        if not isinstance(given, Mapping) or given.get("years") is not None:
            return given
        try:
            days = [_days_given(orbit) for orbit in several(given.get("orbit") or ())]
        except Unfit:
            # The orbit's own check names the fault.
            return given
        return {**given, "years": sum(days) / DAYS_PER_YEAR} if days and all(days) else given


def _days_given(orbit: object) -> float:
    if isinstance(orbit, str):
        return 0.0 if "\n" in orbit.strip() else phase_of(orbit).days or 0.0
    days = orbit.get("days") if isinstance(orbit, Mapping) else getattr(orbit, "days", None)
    return days if isinstance(days, int | float) else 0.0
