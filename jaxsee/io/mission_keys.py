"""The keys of a mission file and their types. The library checks their values."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict

_FILE_OR_TABLE = BeforeValidator(lambda value: {"file": value} if isinstance(value, str) else value)


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class TableKeys(_Keys):
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    columns: dict[str, str | int] | None = None
    units: dict[str, str] | None = None
    where: dict[str, Any] | None = None
    exclude: dict[str, Any] | None = None
    skip_lines: list[int] | None = None
    extra_cells: str | None = None


class FileKeys(TableKeys):
    file: str


class RunsKeys(FileKeys):
    fluence_error: float | None = None
    sigma_error: float | None = None


class SegmentKeys(_Keys):
    orbit: str
    days: float


class EnvironmentKeys(_Keys):
    orbit: str | None = None
    segments: list[SegmentKeys] = []
    shield: str | None = None
    sectors: str | None = None
    condition: str | None = None
    w: float | None = None
    stormy: bool | None = None
    active_years: float | None = None
    solar_confidence: float | None = None
    proton_ionisation: bool = False
    solar_event: Literal["worst-week", "worst-day", "none"] | None = None
    spread: float = 1.5
    ions: str | None = None
    protons: str | None = None
    particles: str | None = None
    segment: str | int | None = None
    duration_days: float | None = None
    table: TableKeys = TableKeys()


class GeometryKeys(_Keys):
    depth_um: float | None = None
    aspect: float | None = None
    elongation: float | None = None
    cells: float | None = None
    funnel_um: float | None = None


class PartKeys(_Keys):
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
    proton_sigma_sat: float | None = None
    proton_onset: float | None = None
    proton_width: float | None = None
    proton_shape: float | None = None
    bendel_a: float | None = None
    bendel_b: float | None = None
    proton_runs: Annotated[RunsKeys | None, _FILE_OR_TABLE] = None


class MissionKeys(_Keys):
    format: int
    name: str | None = None
    years: float
    samples: int = 10_000
    seed: int = 0
    protons: bool = True
    priors: str | None = None
    environment: EnvironmentKeys
    geometry: GeometryKeys | None = None
    parts_list: Annotated[FileKeys | None, _FILE_OR_TABLE] = None
    parts: list[PartKeys] = []


TABLES: dict[str, type[_Keys]] = {
    "environment": EnvironmentKeys,
    "geometry": GeometryKeys,
    "parts": PartKeys,
    "parts_list": FileKeys,
    "segments": SegmentKeys,
    "table": TableKeys,
    "runs": RunsKeys,
    "proton_runs": RunsKeys,
}
