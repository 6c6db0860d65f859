"""The keys of a mission file: the fields of requests, with TOML's own types enforced."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import pydantic

from jaxsee import _defaults
from jaxsee._domains import (
    AT_LEAST_ONE,
    MISSION_SAMPLES,
    POSITIVE,
    PROBABILITY,
    SEED,
    ProtonEstimate,
)
from jaxsee.errors import JaxseeError
from jaxsee.jobs.fields import Fields, about
from jaxsee.jobs.groups.environment import EnvironmentFields, with_dated_condition
from jaxsee.jobs.groups.fitting import FluenceError, SigmaError
from jaxsee.jobs.groups.geometry import GeometryFields
from jaxsee.jobs.groups.orbit import START, YEARS, Date, Longitude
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
    file: File


class RunsKeys(FileKeys):
    fluence_error: FluenceError = None
    sigma_error: SigmaError = None
    layer: list[str] = []
    cocktail: str | None = None

    def _reading(self) -> TableOptions:
        own = self._values("file", "fluence_error", "sigma_error", "layer", "cocktail")
        return own | self._table_options()


class SegmentKeys(_Keys):
    orbit: OrbitValue
    days: Annotated[float | None, POSITIVE] = None
    years: Annotated[float | None, POSITIVE] = None

    @pydantic.model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if len(self._given("days", "years")) != 1 or phase_of(self.orbit).days is not None:
            raise JaxseeError("give its length once, as days or as years.", code="missing")
        return self

    def _phase(self) -> GivenPhase:
        return GivenPhase(self.orbit, self.days or DAYS_PER_YEAR * (self.years or 0.0))


class EnvironmentKeys(EnvironmentFields, _Keys):
    segments: Annotated[list[SegmentKeys], about("", also="phases")] = []
    longitude_deg: Longitude = None
    solar_event: Literal["worst-week", "worst-day", "peak-5min", "none"] | None = None
    spread: Annotated[float, about("", also="environment_spread"), AT_LEAST_ONE] = (
        _defaults.ENVIRONMENT_SPREAD
    )
    table: TableKeys | None = None
    # Format 1 lets these hold any number while they have no effect, so the model checks them.
    active_years: float | None = None
    solar_confidence: float = _defaults.SOLAR_CONFIDENCE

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


class PartKeys(_Keys):
    """Only the types. ``Part`` checks the values, for a parts list as well."""

    name: str
    effect: str
    quantity: int | None = None
    needed: int | None = None
    destructive: bool | None = None
    technology: str | None = None
    runs: Annotated[RunsKeys | None, _FILE_OR_TABLE] = None
    sigma_sat: float | None = None
    onset: float | None = None
    width: float | None = None
    shape: float | None = None
    sigma: float | None = None
    sigma_let: float | None = None
    null_let: float | None = None
    null_fluence: float | None = None
    bits: float | None = None
    die_area_cm2: float | None = None
    depth_um: float | None = None
    exact: bool | None = None
    dose_rating_krad: float | None = None
    proton_sigma_sat: float | None = None
    proton_onset: float | None = None
    proton_width: float | None = None
    proton_shape: float | None = None
    bendel_a: float | None = None
    bendel_b: float | None = None
    proton_runs: Annotated[RunsKeys | None, _FILE_OR_TABLE] = None

    def _for_make_part(self) -> dict[str, object]:
        return {
            key: value._reading() if isinstance(value, RunsKeys) else value for key, value in self
        }


class MissionKeys(_Keys):
    format: int
    name: str | None = None
    years: Annotated[float, YEARS, POSITIVE]
    start: Annotated[Date | None, START] = None
    survival: Annotated[float | None, PROBABILITY] = None
    samples: Annotated[int, MISSION_SAMPLES] = _defaults.SAMPLES
    seed: Annotated[int, SEED] = 0
    protons: bool = True
    proton_estimate: ProtonEstimate = _defaults.PROTON_ESTIMATE
    proton_spread: Annotated[float | None, AT_LEAST_ONE] = None
    priors: File | None = None
    environment: EnvironmentKeys
    geometry: GeometryKeys | None = None
    parts_list: Annotated[FileKeys | None, _FILE_OR_TABLE] = None
    untested_technology: str | None = None
    parts: list[PartKeys] = []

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
    "parts_list": FileKeys,
    "segments": SegmentKeys,
    "phases": SegmentKeys,
    "table": TableKeys,
    "runs": RunsKeys,
    "proton_runs": RunsKeys,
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
