import json
import shutil
from pathlib import Path

import pytest

import jaxsee as see
from tests.helpers import ROOT, close, fails, says
from tests.jobs.cases import GOOD, codes, mission, note, run, table_with, tables, text

ONSET = "onset = 12\nsigma_sat = 1e-5"


def assess(**fields):
    return run("assess", **fields)


def upload(path, name=None):
    return see.InputFile(name or Path(path).name, Path(path).read_bytes())


def test_the_mission_of_the_first_release_opens_whole():
    shutil.copytree(ROOT / "tests/jobs/format_1", "old")
    result = assess(mission="old/cubesat.toml", samples=1000)
    found, read = result.record(), result.assessment.mission
    assert (read.name, read.years, read.volume.depth_um, read.environment_spread) == (
        "Synthetic CubeSat",
        3,
        2,
        1.5,
    )
    assert list(found["inputs"]) == ["cubesat.toml", "cubesat_parts.csv", "runs.csv"]
    parts = {(part.name, part.effect): part for part in read.parts}
    computer, memory = parts["Flight computer", "SEL"], parts["SRAM", "SEU"]
    assert (
        computer.quantity,
        computer.needed,
        computer.die_area_cm2,
        computer.runs.events.sum(),
    ) == (2, 1, 0.3, 155)
    assert (memory.bits, memory.depth_um, memory.proton_curve.onset) == (4194304, 0.5, 8)
    assert len(parts) == len(found["parts"]) == 11 and says(result.notes, "550 km, 98°")
    assert f"risk class of single events is {found['risk_class']}" in text(result)
    *_, kinds, ranking, destructive, recoverable, bounds, _ = tables(result)
    assert [row["events a day"] for row in kinds if row["statistic"] == "90 %"] == [
        found[kind]["p90"] for kind in ("destructive", "recoverable")
    ]
    assert {row["effect"] for row in destructive} == {"SEL", "SEB"}
    assert ranking[0]["part"] == found["test_next"]["part"]
    assert len(destructive) + len(recoverable) == 11 and len(bounds) == 2
    assert f"{found['survival']:.4f}" in text(result) and found["test_next"]["part"] in text(result)
    parts_panel, _, survival_panel, _ = result.figure().axes
    assert "loss" in parts_panel.get_xlabel()
    assert survival_panel.get_lines()[0].get_ydata()[-1] == found["survival"]


def test_a_list_with_no_destructive_effect_draws_the_others():
    Path("one.toml").write_text(Path(mission(ONSET)).read_text().replace("SEL", "SEU"))
    assert "recoverable" in assess(mission="one.toml").figure().axes[0].get_xlabel()


def test_uploads_give_what_a_folder_gives_and_never_open_a_path():
    file = mission(f"runs = '{GOOD}'")
    from_folder = assess(mission=file).record()
    assert (
        assess(mission=upload(file), files=upload(GOOD)).record()["system"] == from_folder["system"]
    )
    assert fails("file-unreadable", "files", assess, mission=upload(file)).remedy.field == "files"


def test_the_request_overrides_the_file():
    file = mission(ONSET, top="samples = 200\nseed = 4")
    own, changed = assess(mission=file).record(), assess(mission=file, samples=300, seed=0).record()
    assert (own["samples"], own["seed"], changed["samples"], changed["seed"]) == (200, 4, 300, 0)


def test_remedies_are_keys_of_the_file_in_the_result_and_in_its_reports():
    result = assess(mission=mission(ONSET, depth=None))
    assert note(result, "default-geometry").remedy.field == "geometry.depth_um"
    assert json.loads(result.report("json")) == result.record()
    assert b"geometry.depth_um" in result.report("html")
    fails("unknown-choice", None, result.report, "doc")


@pytest.mark.slow
def test_float32_is_stated_in_the_report():
    single = assess(mission=mission(ONSET), precision=32)
    assert codes(single.notes).count("float32") == 1 and b"float32" in single.report("html")
    close(
        single.record()["system"]["median"],
        assess(mission="one.toml").record()["system"]["median"],
        0.1,
    )


def test_a_long_list_is_cut_in_the_summary_alone():
    more = "".join(f'[[parts]]\nname = "V{n}"\neffect = "SEL"\n{ONSET}\n' for n in range(11))
    result = assess(mission=mission(f"{ONSET}\n{more}"))
    assert "the first 10 of 12" in text(result)
    assert (len(table_with(result, "gain")), len(result.record()["parts"])) == (10, 12)
