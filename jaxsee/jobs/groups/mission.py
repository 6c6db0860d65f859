"""The mission of one part: its length, its environment, and what it requires."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Self

import pydantic

from jaxsee._core import defaults
from jaxsee._core.domains import DEVICES, DUTY, POSITIVE, PROBABILITY, Keywords, Standby
from jaxsee.errors import JaxseeError
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.environment import SPECTRA, EnvironmentFields, with_dated_condition
from jaxsee.jobs.groups.orbit import SpanFields
from jaxsee.jobs.groups.protons import ProtonFields
from jaxsee.jobs.groups.tables import TableFields
from jaxsee.notes import Named


class MissionFields(EnvironmentFields, SpanFields, TableFields):
    """The environment as a request has it: with the mission's dates and the table options."""

    @pydantic.model_validator(mode="before")
    @classmethod
    def _follows_its_dates(cls, given: object) -> object:
        if isinstance(given, Mapping) and given.get("start") and given.get("orbit"):
            return with_dated_condition(given)
        return given

    @pydantic.model_validator(mode="after")
    def _has_an_orbit_for_its_dates(self) -> Self:
        if self._given(*SPECTRA):
            self._refuse(["start"], "on imported spectra")
        return self


class RedundancyFields(MissionFields):
    _heading = SpanFields._heading

    redundancy: Annotated[int, about("The number of devices that fly."), DEVICES] = 1
    needed: Annotated[int, about("How many of them must survive."), DEVICES] = 1
    standby: Annotated[
        Standby, about("Hot spares are powered; a cold one is off until it is needed.")
    ] = "hot"
    duty: Annotated[float, about("The share of the time that a device is powered."), DUTY] = 1.0

    @pydantic.model_validator(mode="after")
    def _has_enough_devices(self) -> Self:
        if self.needed > self.redundancy:
            raise JaxseeError(
                Named("needed"),
                f" ({self.needed}) is more than ",
                Named("redundancy"),
                f" ({self.redundancy}).",
                code="conflict",
            )
        if self.needed == self.redundancy:
            self._refuse(["standby"], "without a spare, so raise ", Named("redundancy"))
        return self

    def _spares(self) -> Keywords:
        """As keywords for the library."""
        return self._values("redundancy", "needed", "standby", "duty")

    def _devices(self) -> str:
        count = f"{self.needed} of {self.redundancy} devices"
        spares = ["the spares cold"] * (self.standby == "cold")
        duty = [f"powered {100 * self.duty:g} % of the time"] * (self.duty != 1)
        how = f" ({', '.join(spares + duty)})" if spares or duty else ""
        return ("one device" if self.redundancy == 1 else count) + how


class RequirementFields(RedundancyFields, ProtonFields):
    survival: Annotated[
        float | None, about("The chance of survival required, such as 0.99."), PROBABILITY
    ] = None
    max_rate: Annotated[
        float | None,
        about("The highest rate, in place of a survival.", "per device and day"),
        POSITIVE,
    ] = None
    confidence: Annotated[float, about("The confidence of the test."), PROBABILITY] = (
        defaults.TEST_CONFIDENCE
    )

    @pydantic.model_validator(mode="after")
    def _is_one_requirement(self) -> Self:
        self._at_most_one("survival", "max_rate")
        if self.survival is None:
            self._refuse(["redundancy", "duty"], "without ", Named("survival"))
        return self
