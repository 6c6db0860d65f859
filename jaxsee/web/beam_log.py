"""The runs of a beam test as they are entered. The browser keeps them, so no file is written."""

import datetime
import secrets
from typing import Annotated, Literal, Self

import pydantic

from jaxsee._core.domains import COUNT, POSITIVE, PROTON_TEST_ENERGY, TILT
from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile
from jaxsee.jobs.fields import Fields, about
from jaxsee.notes import Named
from jaxsee.report.spreadsheet import csv_bytes
from jaxsee.web.values import Values


class Run(Fields):
    ion: Annotated[str, about("A name, such as Xe.")] = ""
    let: Annotated[float | None, about("At normal incidence.", "MeV·cm²/mg"), POSITIVE] = None
    proton_mev: Annotated[
        float | None, about("For protons, in place of a LET.", "MeV"), PROTON_TEST_ENERGY
    ] = None
    tilt_deg: Annotated[float, about("From the normal.", "degrees"), TILT] = 0.0
    fluence: Annotated[float, about("Of the beam, not tilted.", "per cm²"), POSITIVE]
    events: Annotated[int, about("0 for a clean run."), COUNT]

    @pydantic.model_validator(mode="after")
    def _is_of_one_beam(self) -> Self:
        self._at_most_one("let", "proton_mev")
        if not self._given("let", "proton_mev"):
            pieces = "give ", Named("let"), ", or for protons ", Named("proton_mev"), "."
            raise JaxseeError(*pieces, code="missing", field="let")
        return self

    def _row(self) -> dict[str, object]:
        """For a run table."""
        if self.proton_mev is None:
            beam = {"ion": self.ion, "LET (MeV.cm2/mg)": self.let}
            unit = "ions/cm2"
        else:
            beam, unit = {"proton energy (MeV)": self.proton_mev}, "protons/cm2"
        counts = {f"fluence ({unit})": self.fluence, "events": self.events}
        return {**beam, "tilt (deg)": self.tilt_deg, **counts}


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
        return saved.model_dump_json(exclude_none=True)

    @property
    def title(self) -> str:
        return f"{self.changed:%Y-%m-%d %H:%M}, {len(self.runs)} run{'s' * (len(self.runs) != 1)}"

    @property
    def proton_mev(self) -> float | None:
        """The highest energy, if the runs are of protons."""
        return max((run.proton_mev or 0.0 for run in self.runs), default=0.0) or None

    def add(self, run: Run) -> None:
        if self.runs and (run.proton_mev is None) != (self.proton_mev is None):
            kind, field = ("proton", "let") if self.proton_mev else ("heavy-ion", "proton_mev")
            text = f"this test has {kind} runs. Start another test for the other beam."
            raise JaxseeError(text, code="conflict", field=field)
        self.runs.append(run)

    def table(self) -> InputFile:
        return InputFile("runs.csv", csv_bytes([run._row() for run in self.runs]))
