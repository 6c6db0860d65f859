"""The synthetic examples on which the pages open."""

from importlib import resources

from jaxsee.io.files import InputFile
from jaxsee.web.mission.draft import MissionDraft
from jaxsee.web.mission.opening import draft_of
from jaxsee.web.values import Values


def _file(name: str) -> InputFile:
    return InputFile(name, resources.files(__name__).joinpath(name).read_bytes())


RUNS, NETLIST = _file("synthetic_runs.csv"), _file("synthetic_adder.bench")
_MISSION_NAME = "Synthetic weather satellite"
_PLACE: Values = {"orbit": "550km,98deg", "shield": "3mm"}


def mission() -> MissionDraft:
    draft = draft_of(_file("mission.toml"), [RUNS])
    draft.values["name"] = _MISSION_NAME
    for row in draft.rows:
        row.example = True
    return draft


def leave_out(draft: MissionDraft) -> None:
    """Take the made-up parts out of a mission that is getting real ones."""
    draft.rows = [row for row in draft.rows if not row.example]
    if draft.values.get("name") == _MISSION_NAME:
        draft.values["name"] = ""


def test_data() -> Values:
    return {"runs": RUNS, **_PLACE, "depth_um": "2"}


def beam() -> Values:
    offered = "Ar,9.7,1e4,0/45\nKr,32,1e4,0/45\nXe,60,1e4,0/45"
    requirement: Values = {"survival": "0.99", "years": "3", "onset": "10"}
    return {**requirement, **_PLACE, "depth_um": "2", "beam": offered}


def environment() -> Values:
    return {**_PLACE, "years": "3", "start": "2027-01-01", "weibull": "2e-5,2,20,1.5"}


def memory() -> Values:
    return {"size": "16GiB", "hours": "8760", "altitude_m": "1600", "fit_per_mbit": "0.05"}


def logic() -> Values:
    return {"netlist": NETLIST}
