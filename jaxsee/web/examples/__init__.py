"""The synthetic examples on which the pages open."""

from importlib import resources

from jaxsee._core.part_keys import FILES
from jaxsee.io.files import InputFile
from jaxsee.web.beam.log import BeamLog
from jaxsee.web.mission.draft import MissionDraft
from jaxsee.web.mission.opening import draft_of
from jaxsee.web.mission.saving import SYNTHETIC_SUFFIX
from jaxsee.web.values import FROM_THE_EXAMPLE, NAME, Entries, GroundEntries, Values


def _file(name: str) -> InputFile:
    return InputFile(name, resources.files(__name__).joinpath(name).read_bytes())


RUNS, NETLIST = _file("synthetic_runs.csv"), _file("synthetic_adder.bench")
_MISSION_NAME = "Synthetic weather satellite"
_PLACE: Values = {"orbit": "550km,98deg", "shield": "3mm"}


def _marked(values: Values) -> Values:
    names = [name for name, value in values.items() if value and name != NAME]
    return values | {FROM_THE_EXAMPLE: "\n".join(names)}


def mission() -> MissionDraft:
    draft = draft_of([RUNS, _file("mission.toml")])
    draft.values = _marked(draft.values) | {NAME: _MISSION_NAME}
    return draft


def leave_out(draft: MissionDraft) -> list[str]:
    """Take all made-up data out of a mission that is getting real parts, and say so."""
    if not draft.is_the_example:
        return []
    tables = {name for name, file in draft.files.items() if file.content == RUNS.content}
    draft.files = {name: file for name, file in draft.files.items() if name not in tables}
    draft.rows, draft.is_the_example = [row for row in draft.rows if not row.made_up], False
    for row in draft.rows:
        row.cells = {key: x for key, x in row.cells.items() if key not in FILES or x not in tables}
    name = str(draft.values.get(NAME, "")).removesuffix(SYNTHETIC_SUFFIX)
    draft.values[NAME] = "" if name == _MISSION_NAME else name
    return ["The example's made-up parts and test data are taken out. Undo brings them back."]


def test_data() -> Entries:
    return Entries(_marked({"runs": RUNS, **_PLACE, "depth_um": "2"}))


def beam() -> BeamLog:
    offered = "Ar,9.7,1e4,0/45\nKr,32,1e4,0/45\nXe,60,1e4,0/45"
    requirement: Values = {"survival": "0.99", "years": "3", "onset": "10"}
    return BeamLog(_marked({**requirement, **_PLACE, "depth_um": "2", "beam": offered}))


def environment() -> Entries:
    dates: Values = {"years": "3", "start": "2027-01-01"}
    return Entries(_marked({**_PLACE, **dates, "weibull": "2e-5,2,20,1.5"}))


def ground() -> GroundEntries:
    memory: Values = {
        "size": "16GiB",
        "hours": "8760",
        "altitude_m": "1600",
        "fit_per_mbit": "0.05",
    }
    return GroundEntries(memory=_marked(memory), logic=_marked({"netlist": NETLIST}))
