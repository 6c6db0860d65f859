import io
import math
import shutil
import tomllib
from pathlib import Path

import pypdf
import pytest

import jaxsee as see
from jaxsee import jobs
from jaxsee.errors import JaxseeError
from tests.helpers import ROOT
from tests.jobs.cases import codes, mission, run, text

BOARD = "examples/board.toml"
PLACE = "--years 3 --orbit 550km,98deg --shield 1g/cm2"


def test_the_command_plans_and_its_mission_assesses_from_another_folder(result):
    Path("plans").mkdir()
    beam = "--beam Xe,62.5,3e3 --overhead-minutes 30 --survival 0.97 --years 2"
    record = result(f"budget {BOARD} {beam} --mission-out plans/new.toml --plot plan.png")
    tests, now = record["tests"], result(f"assess {BOARD} --years 2 --no-levers")
    assert record["reachable"] and record["loss_now"] == now["loss"]["probability"] > 0.3
    assert {(test["ion"], test["let"]) for test in tests} == {("Xe", 62.5)}
    in_the_beam = sum(test["fluence"] for test in tests) / 3e3 / 3600
    assert record["beam_hours"] == pytest.approx(len(tests) / 2 + in_the_beam)
    assert record["chance_all_clean"] == pytest.approx(math.prod(x["chance_clean"] for x in tests))
    assert now["levers"] == [] and Path("plan.png").stat().st_size > 10_000

    assert Path("plans/new.toml").read_text().startswith("# A synthetic board")
    after = result("assess plans/new.toml --report planned.pdf")
    assert after["loss"]["probability"] == pytest.approx(record["loss_after"], rel=1e-9)
    assert 0.025 < record["loss_after"] <= 0.03 and after["name"] == "Synthetic board"
    assert (after["years"], after["verdict"]["status"]) == (2, "met on assumptions")
    planned = {part["name"] for part in after["parts"] if part["evidence"] == "planned"}
    assert planned == {test["part"] for test in tests}
    assert planned == {one["part"] for one in after["levers"] if one["key"] == "fluence"}
    pages = [
        " ".join(page.extract_text().split())
        for page in pypdf.PdfReader(io.BytesIO(Path("planned.pdf").read_bytes())).pages
    ]
    assert "planned, not done" in pages[0] and "The strongest levers" in " ".join(pages)
    assert "Clean to" not in " ".join(pages)
    other = result("assess plans/new.toml --seed 7 --no-levers")["loss"]
    assert other["probability"] < 0.03 + 2 * other["sampling_error"]


def test_the_fluence_with_no_prior_is_what_the_fluence_command_asks(result):
    tests = {test["part"]: test for test in result(f"budget {BOARD}")["tests"]}
    for name, copies in (("Processor", 1), ("CAN driver", 2)):
        target = f"--survival {1 - tests[name]['share']} --redundancy {copies} --needed {copies}"
        asked = result(f"fluence {target} {PLACE}")["fluence"]
        assert tests[name]["poisson_fluence"] == pytest.approx(asked, rel=0.005)


def test_a_bill_of_materials_keeps_its_warnings_in_the_planned_mission(result):
    record = result(f"budget examples/board_bom.csv {PLACE} --mission-out planned.toml")
    assert {test["part"] for test in record["tests"]} == {"CAN-22", "LDO-33", "MCU-410"}
    after = result("assess planned.toml --no-levers")
    assert after["loss"]["probability"] == pytest.approx(record["loss_after"], rel=1e-9)
    assert {"discretes-left-out", "tests-planned"} < {note["code"] for note in after["notes"]}
    assert after["name"] == "board_bom"


def test_a_file_of_elements_and_a_spread_reach_the_planned_mission(clone):
    Path("plans").mkdir()
    shutil.copy(ROOT / "tests/cases/orbits/polar.tle", "sample.tle")
    given = {"mission": mission('technology = "SOI"'), "environment_spread": 1.2, "seed": 4}
    found = run("budget", **given, orbit="sample.tle", survival=0.01)
    keys = tomllib.loads(found.mission_file("plans/new.toml").decode())
    assert keys["environment"]["orbit"] == "../sample.tle" and "planned_tests" not in keys
    Path("plans/new.toml").write_bytes(found.mission_file("plans/new.toml"))
    again = see.read_mission("plans/new.toml")
    assert (again.environment_spread, again.seed, again.survival) == (1.2, 4, 0.01)
    assert "no test is needed" in text(found)


def test_out_of_reach_is_said_with_the_changes(clone, result):
    file = mission("sigma_sat = 1e-4\nonset = 10\nwidth = 20\nshape = 1.5")
    record = result(f"budget {file} --mission-out same.toml")
    assert (record["reachable"], record["tests"], record["chance_all_clean"]) == (False, [], None)
    assert record["loss_of_measured"] == pytest.approx(record["loss_now"], rel=1e-4)
    assert "none would meet" in Path("same.toml").read_text()
    changes, told = record["changes"], text(run("budget", mission=file))
    assert "no test can help" in told and "No shield does" in told
    assert f"More spares: {changes['spares']['U1']} of U1." in told
    curve = Path(file).read_text()
    for count in (changes["spares"]["U1"] - 1, changes["spares"]["U1"]):
        Path(file).write_text(f"{curve}quantity = {1 + count}\nneeded = 1\n")
        is_met = result(f"assess {file} --no-levers")["loss"]["met"]
        assert is_met == (count == changes["spares"]["U1"])


def test_a_mission_file_can_switch_the_levers_off(clone):
    for top, names in (("", ["Mission length", "Shield of the mission"]), ("levers = false", [])):
        found = run("assess", mission=mission('technology = "SOI"', top=top))
        assert [lever["name"] for lever in found.record()["levers"]] == names


def test_the_remedies_of_the_prior_are_fields_of_the_request(clone):
    found = run("budget", mission=BOARD)
    (note,) = (note for note in found.warnings if note.code == "budget-rests-on-prior")
    assert [(one.field, one.value) for one in note.remedies] == [
        ("rule", "poisson"),
        ("min_fluence", 1e6),
    ]
    assert {"tests-may-fail", "default-beams"} < set(codes(found.notes))


@pytest.mark.parametrize(
    ("tables", "told"),
    [
        (['part = "U2"\neffect = "SEL"'], r"planned_tests\[1\]: no part 'U2' .*U1"),
        (['part = "U1"\neffect = "SEB"'], "no part 'U1' has the effect 'SEB'"),
        (['part = "U1"\neffect = "SEL"'] * 2, r"planned_tests\[2\]: .* already"),
        (['part = "U1"'], r"planned_tests\[1\].effect"),
        (['part = "U1"\neffect = "SEL"\nflux = 1'], r"planned_tests\[1\].flux"),
    ],
)
def test_a_planned_test_that_fits_no_row_stops_the_read(clone, tables, told):
    planned = "".join(f"[[planned_tests]]\n{one}\nlet = 60\nfluence = 1e5\n" for one in tables)
    with pytest.raises(JaxseeError, match=told):
        see.read_mission(mission(f'technology = "SOI"\n{planned}'))


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        ("--mission-out new.csv", "a mission is written as .toml"),
        (f"--mission-out {BOARD}", "input"),
        ("--min-fluence 1e8 --max-fluence 1e6", "--min-fluence must not be above --max-fluence"),
    ],
)
def test_slips_are_refused_and_nothing_is_written(invoke, flags, told):
    before = Path(BOARD).read_bytes()
    done = invoke(f"budget {BOARD} {flags}")
    assert done.exit_code == 2 and told in done.stderr and Path(BOARD).read_bytes() == before


def test_the_request_takes_the_mission_as_assess_does():
    of_assess = jobs.AssessRequest.model_fields.keys() - {"no_levers"}
    assert of_assess < jobs.BudgetRequest.model_fields.keys()
