"""The environment: an orbit behind a shield, or spectra from files."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Self

import pydantic

from jaxsee._core import defaults
from jaxsee._core.domains import POSITIVE, SOLAR_MODULATION, Condition
from jaxsee.errors import JaxseeError
from jaxsee.jobs.fields import Fields, about
from jaxsee.jobs.groups.orbit import OrbitFields, SolarParticleFields
from jaxsee.jobs.values import File
from jaxsee.notes import Remedy

SPECTRA = ("ions", "protons", "particles")
SOLAR_PARTICLES = tuple(SolarParticleFields.model_fields)
ORBIT_ONLY = ("condition", "w", "stormy", *SOLAR_PARTICLES)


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
            self._refuse([*ORBIT_ONLY, "satellite"], "on imported spectra")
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

    def _during(self, event: str) -> Self:
        """The same place in a solar event, which takes no mission's solar particles."""
        usual = {name: SolarParticleFields.model_fields[name].default for name in SOLAR_PARTICLES}
        return self.model_copy(update=usual | {"condition": event})
