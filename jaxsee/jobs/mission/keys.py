"""The keys of a mission file: the fields of requests, with TOML's own types enforced."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal, Self

import pydantic

from jaxsee._core import defaults
from jaxsee._core.domains import (
    AT_LEAST_ONE,
    COUNT,
    DEVICES,
    DUTY,
    MISSION_SAMPLES,
    POSITIVE,
    PROBABILITY,
    SEED,
    Keywords,
    ProtonEstimate,
    Standby,
)
from jaxsee._core.part_keys import PART_KEYS, RUN_TABLES, PartKey, RunTable, SectorTable
from jaxsee.errors import JaxseeError
from jaxsee.jobs.fields import Fields, about
from jaxsee.jobs.groups.assessment import (
    AVAILABILITY,
    REQUIRED_MARGIN,
    SAMPLES,
    SEED_OF_DRAWS,
    SURVIVAL,
    UNTESTED_TECHNOLOGY,
)
from jaxsee.jobs.groups.environment import EnvironmentFields, with_dated_condition
from jaxsee.jobs.groups.fitting import PROTON_SPREAD, FluenceError, SigmaError
from jaxsee.jobs.groups.geometry import GeometryFields
from jaxsee.jobs.groups.orbit import ACTIVE_YEARS, SOLAR_CONFIDENCE, START, YEARS, Date, Longitude
from jaxsee.jobs.groups.protons import PROTON_ESTIMATE
from jaxsee.jobs.groups.tables import TableFields, TableOptions
from jaxsee.jobs.orbit_values import GivenPhase, OrbitValue, phase_of
from jaxsee.jobs.values import File
from jaxsee.notes import Named, under
from jaxsee.units import DAYS_PER_YEAR

_FILE_OR_TABLE = pydantic.BeforeValidator(
    lambda value: {"file": value} if isinstance(value, str) else value
)
_UNSET_IF_EMPTY = (
    "orbit",
    "sectors",
    "ions",
    "protons",
    "particles",
    "priors",
    "decimal",
    "extra_cells",
)


class _Keys(Fields):
    model_config = pydantic.ConfigDict(strict=True)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _without_empty_names(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            return given
        unset = [key for key in _UNSET_IF_EMPTY if key in cls.model_fields and given.get(key) == ""]
        return {key: value for key, value in given.items() if key not in unset}


class TableKeys(TableFields, _Keys):
    pass


class FileKeys(TableKeys):
    file: Annotated[File, about("The table, by its path from the mission file.", form="FILE")]

    def _reading(self) -> TableOptions:
        return self._values("file") | self._table_options()


class RunsKeys(FileKeys):
    fluence_error: FluenceError = None
    sigma_error: SigmaError = None
    layer: Annotated[
        list[str], about("What the beam crosses before the die.", form="MATERIAL:THICKNESS")
    ] = []
    cocktail: Annotated[str | None, about("The facility's list of beams.", form="NAME")] = None

    def _reading(self) -> TableOptions:
        own = self._values("fluence_error", "sigma_error", "layer", "cocktail")
        return own | super()._reading()


class SegmentKeys(_Keys):
    orbit: Annotated[OrbitValue, about("The orbit of this phase.", form="ORBIT")]
    days: Annotated[float | None, about("Its length.", "days"), POSITIVE] = None
    years: Annotated[float | None, about("Its length, in place of days.", "years"), POSITIVE] = None

    @pydantic.model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if len(self._given("days", "years")) != 1 or phase_of(self.orbit).days is not None:
            raise JaxseeError("give its length once, as days or as years.", code="missing")
        return self

    def _phase(self) -> GivenPhase:
        return GivenPhase(self.orbit, self.days or DAYS_PER_YEAR * (self.years or 0.0))


class EnvironmentKeys(EnvironmentFields, _Keys):
    _heading = "Environment"

    segments: Annotated[
        list[SegmentKeys], about("The phases of the mission, each a table.", also="phases")
    ] = []
    longitude_deg: Longitude = None
    solar_event: Annotated[
        Literal["worst-week", "worst-day", "peak-5min", "none"] | None,
        about("The event that is reported beside the survival; else on an orbit the worst week."),
    ] = None
    spread: Annotated[
        float,
        about(
            "The geometric deviation of a factor on all fluxes; 1 switches it off.",
            also="environment_spread",
        ),
        AT_LEAST_ONE,
    ] = defaults.ENVIRONMENT_SPREAD
    table: Annotated[TableKeys | None, about("How to read the files of spectra.")] = None
    # Format 1 lets these hold any number while they have no effect, so the model checks them.
    active_years: Annotated[float | None, ACTIVE_YEARS] = None
    solar_confidence: Annotated[float, SOLAR_CONFIDENCE] = defaults.SOLAR_CONFIDENCE

    @pydantic.model_validator(mode="after")
    def _has_one_route(self) -> Self:
        self._at_most_one("orbit", "segments")
        if self.solar_event not in (None, "none") and not self._phases():
            raise JaxseeError(
                Named("solar_event"), " needs an orbit, not imported spectra.", code="conflict"
            )
        return self

    def _phases(self) -> list[GivenPhase]:
        return super()._phases() or [one._phase() for one in self.segments]


class GeometryKeys(GeometryFields, _Keys):
    pass


def _field_of(key: PartKey) -> tuple[object, object]:
    """Its annotation and its default. ``Part`` checks the values, for a parts list as well."""
    if key.kind is RunTable:
        return Annotated[RunsKeys | None, about(key.text, form="FILE"), _FILE_OR_TABLE], None
    if key.kind is SectorTable:
        return Annotated[FileKeys | None, about(key.text, form="FILE"), _FILE_OR_TABLE], None
    if key.name == "name":
        return Annotated[key.kind, about(key.text)], ...
    return Annotated[key.kind | None, about(key.text, key.unit.symbol)], None


class _WithTables(_Keys):
    def _with_readings(self) -> Keywords:
        """Its keys, with each table as its ``file`` and the options to read it with."""
        return {
            key: value._reading() if isinstance(value, FileKeys) else value for key, value in self
        }


class _OfAPart(_WithTables):
    if TYPE_CHECKING:
        name: str
        effect: str | None
        quantity: int | None


if TYPE_CHECKING:
    PartKeys = _OfAPart
else:
    _PART_FIELDS = {name: _field_of(key) for name, key in PART_KEYS.items()}
    PartKeys = pydantic.create_model("PartKeys", __base__=_OfAPart, **_PART_FIELDS)


class AssemblyKeys(_WithTables):
    name: Annotated[str, about("The name that its parts give as their assembly.")]
    quantity: Annotated[int, about("How many copies of it fly."), DEVICES] = 1
    needed: Annotated[int | None, about("How many of them must work; else all."), DEVICES] = None
    standby: Annotated[Standby, about(PART_KEYS["standby"].text)] = "hot"
    duty: Annotated[float, about("The share of the time that it is powered."), DUTY] = 1.0
    proton_mev: Annotated[
        float | None, about("The energy of a proton run on one whole copy.", "MeV")
    ] = None
    proton_fluence: Annotated[
        float | None, about("The fluence that every part of it got in that run.", "protons/cm²")
    ] = None
    proton_events: Annotated[int | None, about(PART_KEYS["proton_events"].text), COUNT] = None
    shield: Annotated[
        str | None, about("All the aluminium around it, such as 5mm, in place of the mission's.")
    ] = None
    sectors: Annotated[
        FileKeys | None, about(PART_KEYS["sectors"].text, form="FILE"), _FILE_OR_TABLE
    ] = None


class PlannedTestKeys(_Keys):
    part: Annotated[str, about("The name of the part.")]
    effect: Annotated[str, about("The effect that it will be tested for.")]
    let: Annotated[float, about("The effective LET of the run.", "MeV·cm²/mg"), POSITIVE]
    fluence: Annotated[float, about("Its effective fluence.", "ions/cm²"), POSITIVE]


class MissionKeys(_Keys):
    _heading = "Mission"

    format: Annotated[int, about("The version of the file's format: 1.")]
    name: Annotated[str | None, about("The title of the report; else the file's name.")] = None
    years: Annotated[float, YEARS, POSITIVE]
    start: Annotated[Date | None, START] = None
    survival: Annotated[float | None, SURVIVAL, PROBABILITY] = None
    availability: Annotated[float | None, AVAILABILITY, PROBABILITY] = None
    required_margin: Annotated[float | None, REQUIRED_MARGIN, AT_LEAST_ONE] = None
    reference: Annotated[str | None, about("The document's number, for the title block.")] = None
    revision: Annotated[str | int | None, about("Its revision, for the title block.")] = None
    author: Annotated[str | None, about("Its author, for the title block.")] = None
    samples: Annotated[int, SAMPLES, MISSION_SAMPLES] = defaults.SAMPLES
    seed: Annotated[int, SEED_OF_DRAWS, SEED] = 0
    protons: Annotated[bool, about("Count the events that protons cause.")] = True
    levers: Annotated[bool, about("Find what moves the loss and the downtime most.")] = True
    proton_estimate: Annotated[ProtonEstimate, PROTON_ESTIMATE] = defaults.PROTON_ESTIMATE
    proton_spread: Annotated[float | None, PROTON_SPREAD, AT_LEAST_ONE] = None
    priors: Annotated[File | None, about("A TOML file of changes to the priors.", form="FILE")] = (
        None
    )
    environment: Annotated[EnvironmentKeys, about("The orbit and shield, or files of spectra.")]
    geometry: Annotated[GeometryKeys | None, about("The sensitive volume of all parts.")] = None
    parts_list: Annotated[
        FileKeys | None, about("A parts list or a bill of materials.", form="FILE"), _FILE_OR_TABLE
    ] = None
    untested_technology: Annotated[str | None, UNTESTED_TECHNOLOGY] = None
    parts: Annotated[list[PartKeys], about("Parts, each a table, beside those of the list.")] = []
    assemblies: Annotated[
        list[AssemblyKeys], about("Boards or boxes with spares, a duty or a shield, each a table.")
    ] = []
    planned_tests: Annotated[
        list[PlannedTestKeys], about("Runs that are not yet done and count as clean, each a table.")
    ] = []

    @pydantic.model_validator(mode="before")
    @classmethod
    def _follows_its_dates(cls, given: object) -> object:
        if not isinstance(given, Mapping) or not isinstance(own := given.get("environment"), dict):
            return given
        if given.get("start") and any(map(own.get, ("orbit", "segments", "phases"))):
            return {**given, "environment": with_dated_condition(own)}
        return given

    @pydantic.model_validator(mode="after")
    def _has_an_orbit_for_its_dates(self) -> Self:
        if not self.environment._phases():
            self._refuse(["start"], "on imported spectra")
        return self


TABLES: dict[str, type[Fields]] = {
    "environment": EnvironmentKeys,
    "geometry": GeometryKeys,
    "parts": PartKeys,
    "assemblies": AssemblyKeys,
    "planned_tests": PlannedTestKeys,
    "parts_list": FileKeys,
    "sectors": FileKeys,
    "segments": SegmentKeys,
    "phases": SegmentKeys,
    "table": TableKeys,
    **dict.fromkeys(RUN_TABLES, RunsKeys),
}
# Where a field of a request stands in a mission file. The first table that has it wins.
_HOMES: dict[str, type[Fields]] = {
    "environment": EnvironmentKeys,
    "environment.table": TableKeys,
    "geometry": GeometryKeys,
    "parts": PartKeys,
    "runs": RunsKeys,
}


def as_mission_key(named: Named) -> Named:
    for table, keys in _HOMES.items():
        named = under(table, keys.model_fields)(named)
    return named
