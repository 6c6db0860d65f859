import re
from pathlib import Path

import numpy as np
import pytest

import jaxsee as see
from tests.helpers import ROOT, close, says

PLACE = "--orbit interplanetary --shield 1g/cm2 --depth-um 1"
VOLUME, CURVE = see.SensitiveVolume(depth_um=1.0), see.Weibull(1e-5, 5.0, 20.0, 1.5)
RATE = "rate --weibull 1e-5,5,20,1.5"
SURVIVAL = f"fluence --survival 0.99 --years 7 --redundancy 2 --onset 5 {PLACE}"


def test_fit(result):
    found, fit = (
        result("fit examples/runs.csv --where ion!=Rh"),
        see.fit_runs(see.read_runs("examples/runs.csv", exclude={"ion": "Rh"})),
    )
    close(
        [found[key] for key in (*vars(fit.curve), "deviance")],
        [*vars(fit.curve).values(), fit.deviance],
    )
    assert found["warnings"] == list(fit.warnings) and says(
        found["assumptions"], "Kept 7 of 8 rows"
    )


def test_rate_from_files(result):
    found = result(f"{RATE} --ions creme96.LET --protons creme96.TFX --bendel 18 --depth-um 1")
    ions = see.heavy_ion_rate(CURVE, see.read_let_spectrum("creme96.LET"), VOLUME)
    protons = see.proton_rate(see.Bendel(18), see.read_proton_spectrum("creme96.TFX"))
    close(
        [found[f"{key}_per_day"] for key in ("heavy_ion", "proton", "total")],
        [ions, protons, ions + protons],
    )
    assert says(found["assumptions"], "orbit 400 km, 51.6°; shield 0.6855")


def test_rate_with_no_geometry_says_so_and_gives_the_range(result):
    found = result(f"{RATE} --ions creme96.LET")
    assert says(found["assumptions"], "Z/X = 0.2") and says(found["warnings"], "no proton spectrum")
    low, high = found["geometry_range_per_day"]
    assert low <= found["heavy_ion_per_day"] <= high <= found["upper_bound_per_day"]


def test_rate_from_runs_that_never_saturate(result):
    Path("line.csv").write_text(
        "LET,fluence,events\n" + "".join(f"{let},1e6,{10 * let}\n" for let in (2, 5, 10, 30, 60))
    )
    found = result(f"rate --runs line.csv {PLACE}")
    assert says(found["warnings"], "refit with W held")
    spread = found["distribution"]
    assert spread["p05"] < spread["median"] < spread["p90"] < spread["p95"] < spread["p99"]


def test_an_old_report_beside_its_own_figure(result):
    found = result("rate --device creme96.HUP --ions creme96.LET")
    (device,) = see.read_devices("creme96.HUP")
    close(
        found["heavy_ion_per_day"],
        10 * see.heavy_ion_rate(device.curve, see.read_let_spectrum("creme96.LET"), device.volume),
    )
    assert found["reported_per_day"] == {"total": 8.64e-4}


def test_the_fluence_gives_back_the_largest_rate(result):
    found = result(f"{SURVIVAL} --width 20 --shape 1.5")
    close(
        [found["max_rate_per_day"], found["fluence"]],
        [4.121e-5, -np.log(0.05) / found["sigma_max"]],
        2e-4,
    )
    close(
        result(f"rate --weibull {found['sigma_max']},5,20,1.5 {PLACE}")["total_per_day"],
        found["max_rate_per_day"],
        1e-3,
    )
    unknown = result(SURVIVAL)
    assert unknown["fluence"] > found["fluence"] and says(unknown["assumptions"], "conservative")
    close(
        result(f"{SURVIVAL} --width 20 --shape 1.5 --test-let 25")["fluence"],
        found["fluence"] / (1 - 1 / np.e),
    )


def test_memory(result):
    found = result("memory --size 512MB --hours 24 --ser 1e-12 --altitude-m 0")
    close([found["expected_upsets"], found["probability"]], [0.1031, 0.0979], 1e-3)
    assert says(found["assumptions"], "read as MiB")
    for rate in (
        "--fit-per-mbit 1048.576",
        "--fit-per-device 4294967.296",
        "--cross-section 7.85e-14",
    ):
        close(result(f"memory --size 512MiB --hours 24 {rate}")["expected_upsets"], 0.1031, 1e-3)
    aloft = result(
        "memory --size 1GiB --hours 1 --ser 1e-12 --altitude-m 12000 --altitude-model exponential"
    )
    assert says(aloft["warnings"], "far too low aloft: it gives 7.39")


def test_logic(result):
    found = result("logic examples/counter.bench")
    assert (found["gates"], found["flip_flops"], len(found["nodes"])) == (10, 3, 15)
    assert {"name", "kind", "fit", "observability"} <= found["nodes"][0].keys()
    close(sum(node["fit"] for node in found["nodes"]), found["fit"])
    close(
        result("logic examples/counter.bench --altitude-m 3000")["fit"],
        found["fit"] * see.location_factor(3000.0),
    )


def test_a_one_part_mission_equals_the_rate_command(result):
    Path("one.toml").write_text(
        'format = 1\nyears = 1\n[environment]\norbit = "interplanetary"\nshield = '
        '"1g/cm2"\nspread = 1\n[geometry]\ndepth_um = 1\n'
        '[[parts]]\nname = "U1"\neffect = "SEL"\nsigma_sat = 1e-5\nonset = 5\nwidth = 20\nshape = '
        "1.5\nexact = true\n"
    )
    found = result("assess one.toml")
    close(
        [found["system"][key] for key in ("mean", "p90", "p95", "p99")],
        result(f"{RATE} {PLACE}")["total_per_day"],
        1e-4,
    )
    assert [part["name"] for part in found["parts"]] == ["U1"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit absent.csv --plot out.png", "absent.csv: cannot read it"),
        ("fit examples/clean_runs.csv --plot out.png", "clean_runs.csv: no run has an event"),
        ("fit examples/runs.csv --plot nowhere/out.png", "folder does not exist"),
        (f"rate --weibull 1e-5,5,20 {PLACE}", "SIGMA,ONSET,WIDTH,SHAPE"),
        (f"rate --weibull nan,5,20,1 {PLACE}", "sigma_sat"),
        (f"{RATE} --orbit 80km,50deg --shield 2mm", "atmosphere"),
        (f"{RATE} --orbit interplanetary", "give a shield"),
        (f"{RATE} --ions creme96.LET --shield 2mm", "--particles"),
        (f"fluence --survival 99 --years 7 {PLACE}", "write 0.99"),
        ("environment --ions creme96.LET --out out.csv --out creme96.LET", "is an input"),
        ("assess examples/cubesat.toml --report out.doc", "written as .pdf"),
        ("memory --size 1GiB --hours 1 --ser 1e-12 --altitude-m 30000", "altitude"),
        ("logic majority_cells.v", "line 4: unknown cell 'MAJ'"),
    ],
)
def test_bad_input_exits_with_one_message_and_no_output(command, message, invoke):
    done = invoke(f"{command} --json")
    assert (done.exit_code, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert message in done.stderr and not list(Path().glob("out.*"))


def documented_commands():
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))):
        for block in re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
            yield from re.findall(r"(?m)(?:^|&& +)jaxsee (.*)", re.sub(r"\\\n *", "", block))


@pytest.mark.parametrize(
    "command", list(dict.fromkeys(documented_commands())), ids=lambda command: command[:40]
)
def test_the_commands_in_the_docs(command, invoke):
    done = invoke(command)
    assert done.exit_code == 0, done.stderr
    assert "Assumptions" in done.stdout
    for name in re.findall(r"--(?:plot|report|out) (\S+)", command):
        assert Path(name).stat().st_size > 1000
