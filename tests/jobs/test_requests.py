import json
import pickle
from pathlib import Path

import jax
import numpy as np
import pydantic
import pytest

import jaxsee as see
from jaxsee import jobs
from tests.helpers import close, fails
from tests.jobs.cases import GOOD, IONS, WEIBULL, codes, mission, run

REQUESTS = [
    getattr(jobs, name) for name in jobs.__all__ if name.endswith("Request") and name != "Request"
]
CHIP = {"size": "512MiB", "hours": 24, "ser": 1e-12}


@pytest.mark.parametrize("request_type", REQUESTS)
def test_every_field_is_described_once(request_type):
    fields = request_type.descriptions()
    assert sorted(field.name for field in fields) == sorted(request_type.model_fields)
    assert all(field.text and field.heading for field in fields)
    assert 0 < len(request_type.essentials) <= 7 and set(request_type.essentials) <= set(
        request_type.model_fields
    )
    assert request_type.model_json_schema()["properties"].keys() == request_type.model_fields.keys()


def test_a_description_holds_what_a_front_needs():
    fields = {field.name: field for field in jobs.PlanRequest.descriptions()}
    depth, units = fields["depth_um"], fields["units"]
    assert (depth.unit, depth.heading, depth.repeatable, depth.required) == (
        "µm",
        "Sensitive volume",
        False,
        False,
    )
    assert (units.also, units.form, units.repeatable) == ("unit", "ROLE=UNIT", True)
    assert (fields["runs"].required, fields["runs"].default, fields["confidence"].default) == (
        True,
        None,
        0.95,
    )
    assert depth.text.startswith("The depth") and not fields["shield"].repeatable
    assert fields["decimal"].choices == ("point", "comma")


def test_text_and_python_values_make_the_same_frozen_request():
    typed = jobs.RateRequest(
        weibull=np.array(WEIBULL),
        depth_um=2,
        skip_lines=[4, 14],
        units={"let": "pC/um"},
        where={"DUT": [3, 4]},
        years=None,
    )
    texts = jobs.RateRequest(
        weibull=["1e-5,5,20,1.5"],
        depth_um="2",
        skip_lines="4, 14",
        unit=["LET = pC/um"],
        where=["DUT=3", "DUT=4"],
    )
    assert (
        typed
        == texts
        == jobs.RateRequest(**typed.model_dump())
        == pickle.loads(pickle.dumps(typed))
    )
    assert (typed.weibull, typed.skip_lines, typed.where) == (
        (WEIBULL,),
        (4, 14),
        {"DUT": ("3", "4")},
    )
    assert jobs.FitRequest(runs=GOOD, bound="width=1,inf").bound == {"width": (1, np.inf)}
    with pytest.raises(pydantic.ValidationError, match="frozen"):
        typed.depth_um = 3


def test_a_path_and_an_upload_go_the_same_way():
    content = Path("creme96.LET").read_bytes()
    forms = (
        Path("creme96.LET"),
        see.InputFile("creme96.LET", content),
        {"name": "creme96.LET", "content": content.decode()},
    )
    first, *others = (run("rate", weibull=WEIBULL, depth_um=1, ions=one).record() for one in forms)
    assert others == [first, first]


@pytest.mark.parametrize(
    ("code", "field", "fields", "words"),
    [
        ("missing", "runs", {}, "runs is missing"),
        ("unknown-field", "run", {"run": GOOD}, "Did you mean 'runs'"),
        ("bad-value", "runs", {"runs": 3}, "must be a path"),
        ("bad-value", "confidence", {"runs": GOOD, "confidence": 90}, "write 0.9"),
        (
            "bad-value",
            "confidence",
            {"runs": GOOD, "confidence": "high"},
            "must be a number, got 'high'",
        ),
        ("bad-value", "die_area_cm2", {"runs": GOOD, "die_area_cm2": "inf"}, "finite"),
        ("bad-value", "seed", {"runs": GOOD, "seed": True}, "got True"),
        ("bad-value", "seed", {"runs": GOOD, "seed": 1.5}, "whole number"),
        ("bad-value", "fix", {"runs": GOOD, "fix": "shape"}, "NAME=VALUE"),
        ("bad-value", "fix", {"runs": GOOD, "fix": "=1"}, "NAME=VALUE"),
        ("bad-value", "skip_lines", {"runs": GOOD, "skip_lines": "4-14"}, "line numbers"),
        ("unknown-choice", "precision", {"runs": GOOD, "precision": "half"}, "float32, float64"),
        ("conflict", "units", {"runs": GOOD, "units": {}, "unit": {}}, "only one"),
    ],
)
def test_a_bad_field_is_named(code, field, fields, words):
    error = fails(code, field, jobs.FitRequest, **fields)
    assert words in str(error) and json.loads(json.dumps(error.record()))["field"] == field


def test_a_job_takes_only_its_own_request():
    fails("bad-type", None, jobs.rate, jobs.MemoryRequest(**CHIP))


def test_the_request_sets_the_precision_and_leaves_jax_as_it_was(precision):
    single, double = (
        run("rate", weibull=WEIBULL, depth_um=1, precision=bits, **IONS) for bits in (32, "Float64")
    )
    rates = single.rates.total_per_day, double.rates.total_per_day
    assert [float(np.float32(rate)) == rate for rate in rates] == [True, False]
    close(*rates, 1e-4)
    assert "float32" in codes(single.notes) and "float32" not in codes(double.notes)
    assert jax.config.jax_enable_x64 == (precision == "float64")


def test_a_record_is_plain_json_with_its_notes_as_data():
    result = run("memory", ecc="tmr", **CHIP)
    found = json.loads(json.dumps(result.record(), allow_nan=False))
    assert found["notes"][-1] == {
        "code": "no-multi-bit-upsets",
        "severity": "warning",
        "text": found["warnings"][0],
        "remedy": {"field": "multi_bit_share", "value": None},
    }
    assert (
        [one["text"] for one in found["notes"][:-1]]
        == found["assumptions"]
        == list(result.assumptions)
    )


def test_a_result_shows_in_a_notebook_with_names_as_text():
    odd = see.InputFile("<b>R&D.csv", Path(GOOD).read_bytes())
    result = run("fit", runs=odd)
    assert (
        "&lt;b&gt;R&amp;D.csv" in result._repr_html_() and "<td>onset</td>" in result._repr_html_()
    )
    assert repr(result) == "<FitResult: Weibull fit to 8 runs with 918 events (warnings: 0)>"


def test_progress_is_reported_by_task():
    def last_step(job, request):
        seen = []
        job(request, progress=lambda *step: seen.append(step))
        return seen[-1]

    rates = jobs.RateRequest(runs=GOOD, depth_um=1, **IONS)
    assert last_step(jobs.rate, rates) == ("Rates", 10_000, 10_000)
    parts = jobs.AssessRequest(mission=mission("onset = 12"))
    assert last_step(jobs.assess, parts) == ("Parts", 1, 1)
    faults = jobs.LogicRequest(netlist="examples/counter.bench", method="simulate", patterns=256)
    assert last_step(jobs.logic, faults)[0] == "Faults"
