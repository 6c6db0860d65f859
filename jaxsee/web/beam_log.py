"""The runs of a beam test as they are entered. The browser keeps them, so no file is written."""

import datetime
import secrets
from typing import Annotated, Literal

import pydantic

from jaxsee._core.domains import COUNT, POSITIVE, TILT
from jaxsee.io.files import InputFile
from jaxsee.jobs.fields import Fields, about
from jaxsee.report.spreadsheet import csv_bytes
from jaxsee.web.values import Values


class Run(Fields):
    ion: Annotated[str, about("A name, such as Xe.")] = ""
    let: Annotated[float, about("At normal incidence.", "MeV·cm²/mg"), POSITIVE]
    tilt_deg: Annotated[float, about("From the normal.", "degrees"), TILT] = 0.0
    fluence: Annotated[float, about("Of the beam, not tilted.", "ions/cm²"), POSITIVE]
    events: Annotated[int, about("0 for a clean run."), COUNT]


class _Saved(pydantic.BaseModel):
    format: Literal[1] = 1
    changed: datetime.datetime
    runs: list[Run]
    typed: dict[str, str | bool]
    files: list[str]


class BeamLog:
    """``lost_files`` are fields that held a file, which is too large for the browser to keep."""

    def __init__(self, values: Values, key: str | None = None) -> None:
        self.key, self.values = key or secrets.token_hex(8), values
        self.runs: list[Run] = []
        self.lost_files: list[str] = []
        self.changed = datetime.datetime.now().astimezone()

    @classmethod
    def from_text(cls, key: str, text: str) -> "BeamLog | None":
        try:
            saved = _Saved.model_validate_json(text)
        except pydantic.ValidationError:
            return None
        log = cls(dict(saved.typed), key)
        log.runs, log.lost_files, log.changed = saved.runs, saved.files, saved.changed
        return log

    def as_text(self) -> str:
        typed = {key: one for key, one in self.values.items() if isinstance(one, str | bool)}
        files = [key for key, one in self.values.items() if one and key not in typed]
        self.changed = datetime.datetime.now().astimezone()
        saved = _Saved(
            changed=self.changed, runs=self.runs, typed=typed, files=[*files, *self.lost_files]
        )
        return saved.model_dump_json()

    @property
    def title(self) -> str:
        return f"{self.changed:%Y-%m-%d %H:%M}, {len(self.runs)} run{'s' * (len(self.runs) != 1)}"

    def table(self) -> InputFile:
        rows = [
            {
                "ion": run.ion,
                "LET (MeV.cm2/mg)": run.let,
                "tilt (deg)": run.tilt_deg,
                "fluence (ions/cm2)": run.fluence,
                "events": run.events,
            }
            for run in self.runs
        ]
        return InputFile("runs.csv", csv_bytes(rows))
