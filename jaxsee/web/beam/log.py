"""A beam test: its requirement, and its runs as they are entered."""

import dataclasses
from typing import Annotated, Self

import pydantic

from jaxsee._core.domains import COUNT, POSITIVE, PROTON_TEST_ENERGY, TILT
from jaxsee.errors import JaxseeError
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


@dataclasses.dataclass
class BeamLog:
    """A run's number is its place from 1. It keeps that, also while it is among the ``left_out``.

    ``next_run`` is the form that adds one. ``lost_files`` are fields whose file a browser dropped.
    """

    values: Values = dataclasses.field(default_factory=dict)
    runs: list[Run] = dataclasses.field(default_factory=list)
    left_out: set[int] = dataclasses.field(default_factory=set)
    next_run: Values = dataclasses.field(default_factory=dict)
    lost_files: list[str] = dataclasses.field(default_factory=list)

    @property
    def summary(self) -> str:
        return f"{len(self.runs)} run{'s' * (len(self.runs) != 1)}"

    @property
    def counted(self) -> dict[int, Run]:
        numbered = enumerate(self.runs, 1)
        return {number: run for number, run in numbered if number not in self.left_out}

    @property
    def proton_mev(self) -> float | None:
        """The highest energy, if the runs are of protons."""
        return max((run.proton_mev or 0.0 for run in self.counted.values()), default=0.0) or None

    def put(self, number: int, run: Run) -> None:
        """In place of the run of that number, or after the last."""
        for other in (one for place, one in enumerate(self.runs, 1) if place != number):
            if (run.proton_mev is None) != (other.proton_mev is None):
                kind, field = ("proton", "let") if other.proton_mev else ("heavy-ion", "proton_mev")
                text = f"this test has {kind} runs. Start another test for the other beam."
                raise JaxseeError(text, code="conflict", field=field)
        self.runs[number - 1 : number] = [run]

    def table(self) -> bytes:
        return csv_bytes([{"run": number} | run._row() for number, run in self.counted.items()])
