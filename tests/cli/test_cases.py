"""Each awkward input gives the numbers of its plain twin, or says what is wrong with it."""

import functools
import tomllib

import pytest

from tests.helpers import ROOT, close, says

FOLDER = ROOT / "tests" / "cases"
CASES = tomllib.loads((FOLDER / "cases.toml").read_text("utf-8"))["case"]


def step(found, key):
    if isinstance(found, list):
        (found,) = (item for item in found if item["name"] == key)
        return found
    return found[key]


def pick(record, path):
    return functools.reduce(step, path.split("."), record)


@pytest.fixture(scope="module")
def twins():
    """Many cases have the same twin."""
    return {}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case, invoke, result, twins, monkeypatch):
    monkeypatch.chdir(FOLDER)
    if "stops" in case:
        done = invoke(case["run"])
        assert done.exit_code == 2 and case["stops"] in " ".join(done.stderr.split())
        return
    found = result(case["run"])
    warned = {note["code"] for note in found["notes"] if note["severity"] == "warning"}
    if "warns" in case:
        assert case["warns"] in warned
    if "says" in case:
        assert says((note["text"] for note in found["notes"]), case["says"])
    if "value" in case:
        assert pick(found, case["key"]) == case["value"]
    if "twin" in case:
        twin = twins[case["twin"]] = twins.get(case["twin"]) or result(case["twin"])
        close(pick(found, case["key"]), pick(twin, case["key"]), 1e-3)
        assert warned - {note["code"] for note in twin["notes"]} <= {case.get("warns")}
