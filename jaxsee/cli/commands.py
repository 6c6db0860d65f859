"""What each command adds to its job: an example, and flags for the files that it writes."""

import dataclasses
import inspect
from collections.abc import Callable, Iterator, Mapping

from jaxsee import jobs
from jaxsee.jobs.fields import Description
from jaxsee.jobs.values import several

# What Typer gives for a flag: its text, all of them for a repeatable one, or a switch.
Flag = str | list[str] | bool | None

_OUTPUT = "Output"
_JSON = Description("json", _OUTPUT, "Print one JSON object and nothing else.", default=False)
_PLOT = Description("plot", _OUTPUT, "Draw the result: .png, .pdf or .svg.", form="FILE")
_REPORT = Description(
    "report", _OUTPUT, "Write a .pdf, .html, .json or .csv report.", form="FILE", repeatable=True
)
_PARTS_OUT = Description(
    "parts_out", _OUTPUT, "Write the parts list as a .csv to fill in.", form="FILE"
)
_REVIEW_OUT = Description(
    "review_out",
    _OUTPUT,
    "Write the review's table, with a row for each part, as .csv.",
    form="FILE",
)
_MISSION_OUT = Description(
    "mission_out", _OUTPUT, "Write the mission as .toml, with the tests as planned.", form="FILE"
)
_STRICT = Description("strict", _OUTPUT, "Exit with 1 unless the verdict is met.", default=False)
_IONS_OUT = Description(
    "out", _OUTPUT, "Write the LET spectrum as .csv or .LET.", form="FILE", repeatable=True
)
_PROTONS_OUT = Description(
    "protons_out", _OUTPUT, "Write the proton spectrum as .csv.", form="FILE"
)
_TRACK_OUT = Description("out", _OUTPUT, "Write each step as a row of a .csv.", form="FILE")
_EVENTS_OUT = Description(
    "events_out", _OUTPUT, "Write the seeded event times as a .csv.", form="FILE"
)
# Here the files that a mission names come from its folder.
_NOT_FLAGS = ("files",)


@dataclasses.dataclass(frozen=True)
class Command:
    """A ``light`` command usually spends its time compiling, not computing.

    Its notes may name the fields of a ``neighbour``, which are then spelled as flags too.
    """

    job: Callable[..., jobs.Result]
    request: type[jobs.Request]
    example: str
    light: bool = False
    writes: tuple[Description, ...] = ()
    neighbour: type[jobs.Request] | None = None
    switches: tuple[Description, ...] = ()

    @property
    def name(self) -> str:
        return self.job.__name__

    @property
    def purpose(self) -> str:
        return str(inspect.getdoc(self.job)).splitlines()[0]

    @property
    def inputs(self) -> list[Description]:
        return [field for field in self.request.descriptions() if field.name not in _NOT_FLAGS]

    @property
    def spelled_as_flags(self) -> list[Description]:
        return [*(self.neighbour.descriptions() if self.neighbour else ()), *self.inputs]

    @property
    def outputs(self) -> list[Description]:
        return [_JSON, _PLOT, *self.writes, *self.switches]

    def targets(self, flags: Mapping[str, Flag]) -> Iterator[tuple[str, str]]:
        """Each file to write, after the name of its flag."""
        for field in (_PLOT, *self.writes):
            yield from (
                (field.name, str(path)) for path in several(flags[field.name]) if path is not None
            )


COMMANDS = (
    Command(jobs.fit, jobs.FitRequest, "runs.csv --plot fit.png", light=True),
    Command(
        jobs.rate,
        jobs.RateRequest,
        "--runs runs.csv --orbit 550km,98deg --shield 2mm --depth-um 2",
        light=True,
    ),
    Command(
        jobs.fluence,
        jobs.FluenceRequest,
        "--survival 0.99 --years 7 --onset 10 --orbit sso --shield 2mm",
        light=True,
        neighbour=jobs.PlanRequest,
    ),
    Command(
        jobs.environment,
        jobs.EnvironmentRequest,
        "--orbit iss --shield 2mm --plot iss.png",
        light=True,
        writes=(_IONS_OUT, _PROTONS_OUT),
    ),
    Command(
        jobs.plan, jobs.PlanRequest, "runs.csv --survival 0.99 --years 7 --orbit sso --shield 2mm"
    ),
    Command(
        jobs.beam,
        jobs.BeamRequest,
        "--ion Xe-129 --energy-mev 1934 --layer kapton:25.4um --layer air:30mm",
        light=True,
    ),
    Command(
        jobs.track,
        jobs.TrackRequest,
        "--weibull 2e-5,2,20,1.5 --orbit sso --shield 2mm --start 2027-01-01 --plot track.png",
        writes=(_TRACK_OUT, _EVENTS_OUT),
    ),
    Command(jobs.dose, jobs.DoseRequest, "--orbit 800km,98deg --years 5 --shield 2mm", light=True),
    Command(
        jobs.assess,
        jobs.AssessRequest,
        "mission.toml --report mission.pdf",
        writes=(_REPORT, _REVIEW_OUT, _PARTS_OUT),
        switches=(_STRICT,),
    ),
    Command(
        jobs.budget,
        jobs.BudgetRequest,
        "mission.toml --beam Xe,62.5,1e4 --overhead-minutes 30 --mission-out planned.toml",
        writes=(_MISSION_OUT,),
    ),
    Command(
        jobs.memory,
        jobs.MemoryRequest,
        "--size 8GiB --fit-per-mbit 50 --hours 8760 --altitude-m 1600",
        light=True,
    ),
    Command(jobs.logic, jobs.LogicRequest, "counter.bench --clock-ghz 0.5"),
)
