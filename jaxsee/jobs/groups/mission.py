"""The mission of one part: its length, its environment, and what it requires."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Annotated, Self

import pydantic

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.domains import DEVICES, POSITIVE, PROBABILITY
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.environment import (
    SPECTRA,
    EnvironmentFields,
    Surroundings,
    with_dated_condition,
)
from jaxsee.jobs.groups.orbit import SpanFields
from jaxsee.jobs.groups.protons import ProtonFields
from jaxsee.jobs.groups.shared_units import Claimant, share_units
from jaxsee.jobs.groups.tables import TableFields, TableOptions
from jaxsee.notes import Named, Note, Remedy, assumption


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

    def _share_options(self, field: str) -> tuple[TableOptions, TableOptions]:
        """The options for the run table in ``field``, and those for the spectra.

        The common ones are for the run table. Only the units can serve both.
        """
        common, spectra = self._table_options(), self._given(*SPECTRA)
        if not spectra or not self.units:
            return self._options_for(field, common), {}
        from jaxsee.io import runs
        from jaxsee.io.spectra import columns

        def read_runs(units: Mapping[str, str]) -> object:
            options = self._options_for(field, common | {"units": dict(units)})
            return see.read_runs(
                getattr(self, field), **self._values("layer", "cocktail"), **options
            )

        def read_spectra(units: Mapping[str, str]) -> object:
            return self._read_spectra({"units": dict(units)}, alone=True)

        for_runs, for_spectra = share_units(
            self.units,
            Claimant(field, frozenset(role.name for role in runs.ROLES), read_runs),
            Claimant(spectra[0], frozenset(role.name for role in columns.ROLES), read_spectra),
        )
        return self._options_for(field, common | {"units": for_runs}), {"units": for_spectra}

    def _read_environment(
        self, progress: Watcher | None, beside_runs: TableOptions | None = None
    ) -> Surroundings:
        """``beside_runs`` are the spectra's options, where the common ones went to a run table."""
        alone = beside_runs is not None
        table = self._table_options() if beside_runs is None else beside_runs
        found = self._read_surroundings(table, self.years, self.start, progress, alone=alone)
        notes = [*found.notes, *self._phase_warnings(self.years)]
        if not alone and not self._given(*SPECTRA):
            notes += self._ignored(TableFields.model_fields, "without a run table or a spectrum")
        return dataclasses.replace(found, notes=tuple(notes))


class RedundancyFields(MissionFields):
    _heading = SpanFields._heading

    redundancy: Annotated[int, about("The number of devices, all powered."), DEVICES] = 1
    needed: Annotated[int, about("How many of them must survive."), DEVICES] = 1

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
        return self

    def _devices(self) -> str:
        return (
            "one device" if self.redundancy == 1 else f"{self.needed} of {self.redundancy} devices"
        )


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
            self._refuse(["redundancy"], "without ", Named("survival"))
        return self

    def _limit(self) -> tuple[float, list[Note]]:
        """The highest rate per device and day."""
        if self.max_rate is not None:
            return self.max_rate, []
        if self.survival is None or self.years is None:
            raise JaxseeError(
                "give the requirement: ",
                Remedy("survival"),
                " and ",
                Remedy("years"),
                ", or ",
                Remedy("max_rate"),
                ".",
                code="missing",
                field="survival" if self.survival is None else "years",
            )
        limit = see.max_rate(self.survival, self.years, self.redundancy, needed=self.needed)
        independent = ", and devices fail independently" if self.redundancy > 1 else ""
        note = assumption(
            "requirement",
            f"Requirement: {self._devices()} must survive {self.years:g} years with probability "
            f"{self.survival}. One event ends a device{independent}.",
        )
        return float(limit), [note]

    def _edge_warnings(
        self, curve: see.Curve, environment: see.Environment, volume: see.SensitiveVolume | None
    ) -> list[Note]:
        """Those that the rate of this curve would get."""
        rates = see.event_rates(
            curve,
            environment,
            volume,
            proton_curve=self._proton_curve(),
            protons=not self.no_protons,
            proton_estimate=self.proton_estimate,
        )
        return [note for note in rates.warnings if note.code == "iron-edge"]

    def _caveats_of_a_limit(
        self, answer: str, curve: see.Curve, environment: see.Environment
    ) -> Iterator[Note]:
        """What a rate of this curve would be told, for an ``answer`` that rests on such rates."""
        from jaxsee.prediction import caveats

        yield from self._proton_doubts()
        yield from caveats.proton_notes(
            curve, self._proton_curve(), environment, not self.no_protons, self.proton_estimate
        )
        yield from caveats.spectrum_warnings(float(curve.onset), environment)
        yield from caveats.held_event_warnings(environment, self.years)
        yield assumption(
            "nominal-flux",
            f"The {answer} is for the nominal flux and proton response, with no margin for their "
            "uncertainty. For a margin, ask for a lower ",
            Remedy("max_rate"),
            ".",
        )
