import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import jaxsee as see
from tests.helpers import EXAMPLES, close
from tests.jobs.cases import CLEAN, GOOD, IONS, WEIBULL, good_runs, mission, run

PLACE = "--orbit interplanetary --shield 1g/cm2 --depth-um 1"
SPACE = {"orbit": "interplanetary", "shield": "1g/cm2", "depth_um": 1}
RATE = "rate --weibull 1e-5,5,20,1.5"


@pytest.mark.parametrize(
    ("command", "fields"),
    [
        (
            f"fit {GOOD} --fix shape=1.5 --bound width=1,100 --column events=5",
            {
                "runs": GOOD,
                "fix": {"shape": 1.5},
                "bound": {"width": (1, 100)},
                "columns": {"events": 5},
            },
        ),
        (
            f"{RATE} --weibull 1e-6,1,2,3 --no-protons --years 7 {PLACE}",
            {"weibull": [WEIBULL, (1e-6, 1, 2, 3)], "no_protons": True, "years": 7, **SPACE},
        ),
        (
            f"fluence --survival 0.99 --years 7 --redundancy 2 --onset 5 {PLACE}",
            {"survival": 0.99, "years": 7, "redundancy": 2, "onset": 5, **SPACE},
        ),
        (
            "environment --ions columns.txt --unit flux=/cm2/s",
            {"ions": "columns.txt", "units": {"flux": "/cm2/s"}},
        ),
        (
            f"plan {CLEAN} --max-rate 0.01 --assume-saturated {PLACE}",
            {"runs": CLEAN, "max_rate": 0.01, "assume_saturated": True, **SPACE},
        ),
        (
            "assess one.toml --samples 200 --seed 1",
            {"mission": "one.toml", "samples": 200, "seed": 1},
        ),
        (
            "memory --size 1GiB --hours 9 --ser 1e-12 --latitude 40 --longitude -105",
            {"size": "1GiB", "hours": 9, "ser": 1e-12, "latitude": 40, "longitude": -105},
        ),
        (
            "logic examples/counter.bench --input-probability 0.7 --input-probability clear=0.05 "
            "--method analytic",
            {
                "netlist": "examples/counter.bench",
                "input_probability": {"*": 0.7, "clear": 0.05},
                "method": "analytic",
            },
        ),
    ],
    ids=lambda value: value.split()[0] if isinstance(value, str) else "",
)
def test_a_command_prints_the_record_of_its_job(command, fields, result):
    mission("onset = 12")
    assert result(command) == run(command.split()[0], **fields).record()


def test_text_holds_the_numbers_and_warnings_go_apart(invoke):
    done, rates = invoke(f"{RATE} --ions creme96.LET"), run("rate", weibull=WEIBULL, **IONS).rates
    assert done.stdout.startswith(f"Rate of one device: {rates.total_per_day:.3e} events per day")
    assert re.search(
        rf"(?m)^  all +{rates.total_per_day:.3e} +– +{rates.total_per_day:.3e}$", done.stdout
    )
    assert "--depth-um sets the depth" in done.stdout and "Warning" not in done.stdout
    assert (
        done.stderr
        == "Warning: Proton reactions are not in the total: there is no proton spectrum.\n"
    )
    verdict = invoke(f"plan {CLEAN} --max-rate 0.01 {PLACE}").stdout
    assert "is OPEN at 95 %" in verdict and "with --assume-saturated." in verdict


def test_a_remedy_can_be_pasted_as_it_is_printed(invoke, result):
    per_gram = good_runs(
        "gram.csv",
        lambda line: "ion,LET,tilt,fluence,events",
        lambda line: re.sub(r"(\.\d),", r"\1e3,", line),
    )
    remedy = re.search(r"--unit \S+/g", invoke(f"fit {per_gram}").stderr)[0]
    close(result(f"fit {per_gram} {remedy}")["onset"], result(f"fit {GOOD}")["onset"], 1e-5)
    Path("sectors.csv").write_text("thickness (g/cm2);weight\n1,000;1\n")
    command = "environment --orbit interplanetary --sectors sectors.csv"
    remedy = re.search(r"--file-options \S+=comma", invoke(command).stderr)[0]
    assert shlex.split(remedy)[1] == "sectors.decimal=comma"
    close(result(f"{command} {remedy}")["ions"]["shield_g_cm2"], 1.0)


def test_a_mission_file_is_told_its_own_keys(invoke):
    odd = good_runs("odd.csv", lambda line: line.replace("events", "seen"))
    error = invoke(f"assess {mission(f'runs = {odd!r}')}").stderr
    assert "runs.columns = { events = ... }" in error and "--" not in error


def test_each_spectrum_goes_to_its_own_file(invoke, space):
    invoke(
        "environment --orbit interplanetary --shield 1g/cm2 --out a.LET --out a.csv --protons-out "
        "p.csv"
    )
    for name in ("a.LET", "a.csv"):
        close(
            see.read_let_spectrum(name).integral(np.array([1, 10])),
            space.ions.integral(np.array([1, 10])),
            1e-3,
        )
    close(see.read_proton_spectrum("p.csv").integral(30.0), space.protons.integral(30.0), 1e-3)


def test_a_file_that_a_mission_names_is_never_overwritten(invoke):
    before = Path(GOOD).read_bytes()
    done = invoke(f"assess {mission(f'runs = {GOOD!r}')} --report {GOOD} --report out.json")
    assert done.exit_code == 2 and "is an input" in done.stderr
    assert Path(GOOD).read_bytes() == before and not Path("out.json").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit absent.csv --plot out.png", "absent.csv: cannot read it"),
        ("fit examples/clean_runs.csv --plot out.png", "clean_runs.csv: no run has an event"),
        ("fit examples/runs.csv --plot nowhere/out.png", "folder does not exist"),
        (f"rate --weibull 1e-5,5,20 {PLACE}", "SIGMA,ONSET,WIDTH,SHAPE"),
        (f"{RATE} --years seven", "--years must be a number, got 'seven'"),
        (f"--precision 32 {RATE} --precision 32", "give --precision once"),
        (f"rate --weibull nan,5,20,1 {PLACE}", "sigma_sat"),
        (f"{RATE} --orbit 80km,50deg --shield 2mm", "atmosphere"),
        (f"{RATE} --orbit interplanetary", "give a shield"),
        (f"{RATE} --ions creme96.LET --shield 2mm", "--particles"),
        (f"fluence --survival 99 --years 7 {PLACE}", "write 0.99"),
        ("environment --ions creme96.LET --out out.csv --out creme96.LET", "is an input"),
        ("assess examples/cubesat.toml --report out.doc", "written as .pdf"),
        ("memory --size 1GiB --hours 1 --ser 1e-12 --altitude-m 30000", "--altitude-m must be"),
        ("logic majority_cells.v", "line 4: unknown cell 'MAJ'"),
    ],
)
def test_bad_input_exits_with_one_message_and_no_output(command, message, invoke):
    done = invoke(f"{command} --json")
    assert (done.exit_code, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert message in done.stderr and not list(Path().glob("out.*"))


def test_the_split_that_a_warning_offers_can_be_pasted(invoke, result):
    lines = ["Temp (C),LET,fluence,events"]
    for n, (let, events) in enumerate(
        [(3, 9), (6, 61), (10, 140), (20, 262), (40, 380), (60, 405)]
    ):
        lines += [f"25.{n},{let},2e6,{events}", f"85.{n},{let},2e6,{3 * events}"]
    Path("hot.csv").write_text("\n".join(lines))
    flags = re.search(r"--where .*'", invoke("fit hot.csv").stderr)[0]
    assert [run["events"] for run in result(f"fit hot.csv {flags}")["runs"]] == [
        27,
        183,
        420,
        786,
        1140,
        1215,
    ]


def test_the_parts_of_a_board_are_written_but_never_over_it(invoke):
    board = "assess examples/board_bom.csv --years 1 --orbit interplanetary --shield 1g/cm2"
    assert "never overwritten" in invoke(f"{board} --parts-out examples/board_bom.csv").stderr
    assert invoke(f"{board} --parts-out parts.csv").exit_code == 0
    rows = csv.DictReader(Path("parts.csv").read_text("utf-8-sig").splitlines())
    keys = "name", "designators", "counts as", "effect", "quantity", "technology"
    assert ["|".join(row[key] for key in keys) for row in rows] == [
        "MCU-410|U1|chip|SEL|1|bulk CMOS",
        "CAN-22|U2,U3|chip|SEL|2|bulk CMOS",
        "LDO-33|U5|chip|SEL|1|bulk CMOS",
        "100nF|C1-C12|passive||12|",
        "Conn_01x08|J1|mechanical||1|",
        "NFET-30|Q1|transistor||1|",
        "4k7|R1,R2,R5|passive||3|",
        "ADC-16|U4|not fitted||1|",
    ]


def test_the_examples_are_written_but_never_over_a_changed_one(invoke):
    assert invoke("examples new/folder").exit_code == invoke("examples new/folder").exit_code == 0
    written = {path.name: path.read_bytes() for path in Path("new/folder").iterdir()}
    assert written == {path.name: path.read_bytes() for path in EXAMPLES.iterdir()}
    Path("new/folder/runs.csv").write_text("my own runs")
    done = invoke("examples new/folder")
    assert done.exit_code == 2 and "runs.csv is there already" in done.stderr
    assert Path("new/folder/runs.csv").read_text() == "my own runs"
    assert "cannot write into" in invoke("examples new/folder/runs.csv").stderr
