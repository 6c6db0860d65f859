import io
import re
import threading
import tomllib
import zipfile
from pathlib import Path

import pypdf
import pytest
from playwright.sync_api import expect

from jaxsee.web import limits
from jaxsee.web.shown import Asked
from tests.helpers import EXAMPLES, FIXTURES
from tests.web.driving import shows, unpack

SCRIPT = "<script>alert(1)</script>"
IMAGE = "<img src=x onerror=alert(1)>"


def saved(tab):
    with zipfile.ZipFile(io.BytesIO(tab.download("Save the mission"))) as archive:
        return tomllib.loads(archive.read("mission.toml").decode())


def assert_shows(tab, record):
    *rates, risk = tab.figures("Events per day").values()
    expected = [record["system"][key] for key in ("mean", "p90", "p95", "p99")]
    assert all(map(shows, rates, expected)) and len(rates) == 4 and risk == record["risk_class"]
    expect(tab.verdict()).to_have_text(record["verdict"]["summary"])
    chance = tab.figures("Verdict")["Chance of losing the mission"]
    assert chance == f"{100 * record['loss']['probability']:.3g} %"


def test_the_example_runs_and_its_files_give_the_same_numbers_and_open_again(open_tab, result):
    tab = open_tab("/")
    expect(tab.page.get_by_text("Synthetic example")).to_be_visible()
    tab.run("Assess")
    archive = tab.download("Save the mission")
    assert unpack(archive, ".") == ["mission.toml", "synthetic_runs.csv"]
    command, _ = tab.reproduction("assess")
    record = result(command.removeprefix("jaxsee "))
    assert_shows(tab, record)

    rows = {row[0]: row for row in tab.table("Each part")}
    for part in record["parts"]:
        share, _, ions, protons = rows[part["name"]][4:]
        assert share == f"{100 * part['loss_share' if part['destructive'] else 'share']:.1f}"
        assert shows(ions, part["ions"]["mean"]) and shows(protons, part["protons"]["mean"])
    assert shows(str(tab.chart("survival")[0]["y"][-1]), record["survival"])
    assert {"destructive", "recoverable"} < {
        trace["name"] for trace in tab.chart("share of samples")
    }

    # Each note stands once, beside what it concerns.
    for folded in tab.page.locator(".results").get_by_text("assumption").all():
        folded.dispatch_event("click")
    expect(tab.page.locator(".results .note")).to_have_count(len(record["notes"]))
    expect(tab.section("Verdict").locator("[data-code=missed-with-solar-event]")).to_be_visible()
    expect(tab.section("Events per day").locator("[data-code=shield]")).to_be_visible()
    expect(tab.button("Use “Spread” = 1")).to_be_visible()

    pdf = pypdf.PdfReader(io.BytesIO(tab.download("PDF report")))
    assert f"{100 * record['loss']['probability']:.3g} %" in pdf.pages[0].extract_text()

    tab.go_to("Ground")
    tab.go_to("Mission")
    assert_shows(tab, record)
    tab.button("Start empty").click()
    expect(tab.box("years")).to_have_value("")
    expect(tab.verdict()).to_have_count(0)
    tab.after(tab.upload, "Open a mission", {"mission.zip": archive})
    assert_shows(tab, record)
    tab.page.set_viewport_size({"width": 360, "height": 700})
    tab.page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.slow
def test_the_sliders_work_by_keyboard_and_end_on_the_whole_result(open_tab, result):
    tab = open_tab("/")
    tab.page.locator('.ag-row[row-index="0"] input[type=checkbox]').check()
    tab.button("Remove selected").click()
    expect(tab.cell(0, "name")).to_have_text("Transceiver")
    tab.run("Assess")
    before = tab.figures("Verdict")
    shield, survival = tab.page.locator(".q-slider [tabindex='0']").all()
    survival.press("ArrowRight")
    expect(tab.verdict()).to_contain_text("NOT MET: survival")
    assert tab.figures("Verdict")["Allowed"] == "2 %" != before["Allowed"]
    shield.press("ArrowLeft")
    expect(tab.verdict()).to_contain_text("preview", timeout=120_000)
    expect(tab.verdict()).not_to_contain_text("preview", timeout=120_000)
    unpack(tab.download("Save the mission"), ".")
    keys = tomllib.loads(Path("mission.toml").read_text())
    assert (keys["survival"], keys["environment"]["shield"]) == (0.98, "2.5mm")
    assert_shows(tab, result("assess mission.toml"))


@pytest.mark.slow
def test_the_grid_takes_edits_and_pastes_and_keeps_text_as_text(open_tab):
    tab = open_tab("/")
    tab.cell(0, "name").click()
    rows = [f"{name}\tSEL\t3\t\tOnset or σ\t\t\t\t30" for name in ("A", "B", "=1+1", "C", "D")]
    rows[1] = rows[1].replace("B\tSEL", f"{SCRIPT}\tSEU")
    tab.paste("\r\n".join(rows))
    expect(tab.cell(1, "name")).to_have_text(SCRIPT)
    tab.edit(3, "name", IMAGE)
    tab.pick(4, "evidence", "Clean run")
    expect(tab.cell(4, "null_let")).not_to_contain_class("unused")
    expect(tab.cell(4, "onset")).to_contain_class("unused")
    tab.edit(4, "null_let", "sixty")
    tab.edit(4, "null_fluence", "1e6")
    tab.run("Assess")
    expect(tab.problem()).to_contain_text(
        "“Clean LET” must be a plain number in MeV·cm²/mg, got 'six"
    )
    expect(tab.cell(4, "null_let")).to_contain_class("faulty")
    tab.edit(4, "null_let", "60")
    tab.run("Assess")

    assert {SCRIPT, IMAGE, "=1+1"} < {row[0] for row in tab.table("Each part")}
    tab.chart("recoverable events")
    expect(tab.page.locator(".ytick", has_text=f"{SCRIPT} (SEU)")).to_be_attached()
    assert "\n'=1+1,SEL" in tab.download("CSV report").decode()
    parts = saved(tab)["parts"]
    assert (parts[1]["name"], parts[1]["quantity"], parts[4]["null_let"]) == (SCRIPT, 3, 60)

    tab.cell(0, "name").click()
    tab.after(tab.paste, "Part\tSEE type\tLET threshold (MeV.cm2/g)\nGyro\tLatch-up\t45000\n")
    assert saved(tab)["parts"][-1] == {"name": "Gyro", "effect": "Latch-up", "onset": 45}
    tab.button("Undo").click()
    expect(tab.cell(5, "name")).to_have_count(0)


@pytest.mark.slow
def test_a_bill_of_materials_on_imported_spectra_with_a_prior(open_tab, result):
    tab = open_tab("/")
    tab.open_group("Spectra from")
    tab.upload("Ions", {"creme96.LET": (FIXTURES / "creme96.LET").read_bytes()})
    expect(tab.box("environment.orbit")).to_have_value("")
    expect(
        tab.page.locator(".slider", has_text="given by “Ions”").locator(".disabled")
    ).to_be_visible()
    tab.open_group("Technology priors")
    tab.fill({"susceptible.bulk CMOS": "0.5"})
    tab.after(
        tab.upload, "Parts list or BOM", {"bom.csv": (EXAMPLES / "board_bom.csv").read_bytes()}
    )
    expect(tab.cell(1, "designators")).to_have_text("U2,U3")
    expect(tab.page.get_by_text("Synthetic example")).to_be_hidden()
    expect(tab.section("Verdict").locator("[data-code=latch-up-only]")).to_be_visible()
    Path("priors.toml").write_text('[susceptible]\n"bulk CMOS" = 0.5')
    Path("own.toml").write_text(
        'format = 1\nyears = 3\nsurvival = 0.95\npriors = "priors.toml"\ngeometry.depth_um = 2\n'
        'parts_list = "examples/board_bom.csv"\nenvironment.ions = "creme96.LET"'
    )
    assert_shows(tab, result("assess own.toml"))


@pytest.mark.slow
def test_one_click_settles_a_row_of_a_board(open_tab):
    tab = open_tab("/")
    rows = f"Ref,Value\nU1,MCU-410\nZ1,XY-1\nZ2,XY-2\nR1,{SCRIPT}\nQ1,NF-30\n"
    tab.after(tab.upload, "Parts list or BOM", {"bom.csv": rows})
    expect(tab.section("Verdict").locator("[data-code=unsure-rows]")).to_contain_text("Z1 (XY-1)")
    tab.after(lambda: tab.button("Not a chip").first.dblclick(delay=150))
    expect(tab.page.locator("[data-board=unsure] .board-row")).to_contain_text("XY-2")
    tab.run("A chip")
    expect(tab.page.locator("[data-board=unsure], [data-code=unsure-rows]")).to_have_count(0)
    expect(tab.section("Verdict").locator("[data-code=discretes-left-out]")).to_be_visible()
    tab.page.get_by_text("Left out: 3 of").click()
    tab.after(tab.page.locator(".board-row", has_text=SCRIPT).get_by_role("button").click)
    expect(tab.cell(2, "name")).to_have_text(SCRIPT)
    with zipfile.ZipFile(io.BytesIO(tab.download("Save the mission"))) as archive:
        assert "XY-1,Z1,not active," in archive.read("parts.csv").decode()


@pytest.mark.slow
def test_an_error_marks_its_field_and_a_remedy_is_a_button(open_tab):
    tab = open_tab("/")
    for name, text, words, mended in (
        ("years", "three", re.compile("^“Years” must be a number"), "3"),
        ("years", "", re.compile("^“Years” is missing.$"), "3"),
        ("environment.shield", "2,5mm", re.compile("^“Shield”: .* with a point"), "3mm"),
        ("environment.orbit", "gto:soon", "soon", "iss"),
        ("environment.shield", "3 furlongs", "furlongs", ""),
    ):
        tab.fill({name: text})
        tab.run("Assess")
        expect(tab.field(name).locator(".field-error")).to_contain_text(words)
        expect(tab.box(name)).to_have_value(text)
        tab.fill({name: mended})
    tab.button("Numbers").click()
    for label, text in (("Altitude or perigee (km)", "550 km"), ("Inclination (°)", "98°")):
        tab.page.get_by_label(label).fill(text)
    tab.button("Use this orbit").click()
    expect(tab.box("environment.orbit")).to_have_value("550km,98deg")
    tab.run("Assess")
    tab.run("Use “Shield” = 2mm")
    expect(tab.box("environment.shield")).to_have_value("2mm")
    expect(tab.verdict()).to_be_visible()

    tab.open_group("Mission")
    tab.fill({"samples": str(limits.SAMPLES + 1)})
    expect(tab.page.get_by_text("The inputs have changed")).to_be_visible()
    tab.run("Assess")
    expect(tab.field("samples").locator(".field-error")).to_contain_text("limit of 200,000")
    expect(tab.verdict()).to_be_hidden()


@pytest.mark.slow
def test_long_work_shows_its_progress_and_can_be_cancelled(open_tab, monkeypatch):
    stopped = threading.Event()

    def endless(*arguments):
        try:
            while not stopped.wait(0.02):
                arguments[-1]("Parts", 3, 1000)
        finally:
            stopped.set()

    monkeypatch.setattr(Asked, "result", endless)
    tab = open_tab("/")
    try:
        tab.button("Assess").click()
        expect(tab.page.get_by_text("Parts: 3 of 1,000")).to_be_visible()
        tab.button("Add a part").click()
        expect(tab.cell(5, "effect")).to_have_text("SEL")
        tab.button("Cancel").click()
        assert stopped.wait(20)
    finally:
        stopped.set()
    expect(tab.page.get_by_text("Cancelled")).to_be_visible()


def names(tab):
    return tab.page.locator('.ag-row [col-id="name"]')


def test_names_pasted_over_the_example_take_none_of_its_data(open_tab):
    tab = open_tab("/")
    tab.cell(0, "name").click()
    tab.paste("Processor\nRadio\n")
    expect(names(tab)).to_have_text(["Processor", "Radio"])
    expect(tab.page.locator("[data-gaps]")).to_contain_text("2 marked cells")
    expect(tab.page.get_by_text("Still made up: “Years”")).to_be_visible()
    assert saved(tab)["parts"] == [
        {"name": name, "effect": "SEL", "technology": "?"} for name in ("Processor", "Radio")
    ]
    tab.button("Undo").click()
    expect(names(tab)).to_have_count(5)
    expect(tab.page.get_by_text("Synthetic example")).to_be_visible()


def test_a_draft_with_a_cell_still_open_is_saved_and_opens_with_its_gaps(open_tab):
    tab = open_tab("/")
    tab.button("Start empty").click()
    expect(names(tab)).to_have_count(0)
    tab.name.fill("Draft/one")
    tab.button("Add a part").click()
    tab.cell(0, "name").dblclick()
    tab.page.keyboard.type("ADC")
    archive = tab.download("Save the mission")
    assert tab.downloaded == "Draft-one-mission.zip"
    tab.button("Start empty").click()
    expect(names(tab)).to_have_count(0)
    tab.upload("Open a mission", {"draft.zip": archive})
    expect(names(tab)).to_have_text(["ADC"])
    expect(tab.cell(0, "technology")).to_contain_class("faulty")
    expect(tab.page.locator("[data-gaps]")).to_have_text(
        "Still to fill in: “Orbit”, “Shield”, “Years”, 1 marked cell of the grid."
    )
    text = "format = 1\nyears = 1\nenvironment.ions = '/etc/passwd'"
    tab.upload("Open a mission", {"m.toml": text})
    expect(tab.problem()).to_contain_text("/etc/passwd: it is not among")
    expect(tab.name).to_have_value("Draft/one")


@pytest.mark.slow
def test_no_list_and_no_table_replaces_anything_unasked(open_tab):
    tab = open_tab("/")
    tab.edit(0, "name", "Typed")
    expect(names(tab)).to_have_text(["Typed"])
    tab.upload("Parts list or BOM", {"runs.csv": (EXAMPLES / "runs.csv").read_bytes()})
    expect(tab.problem()).to_contain_text("runs.csv is a run table")
    tab.upload("Parts list or BOM", {"photo.png": b"\x89PNG\0\0\1"})
    expect(tab.problem()).to_contain_text("photo.png")
    tab.button("Close").click()
    expect(tab.page.get_by_role("dialog")).to_have_count(0)
    tab.upload("Parts list or BOM", {"odd.csv": "thing,effect,onset\nGyro,SEL,40\n"})
    expect(tab.page.get_by_role("dialog")).to_contain_text("no column is known to be name")
    tab.box("parts_list.columns").fill("name=thing")
    tab.button("Read it again").click()
    expect(tab.page.get_by_text("1 in odd.csv, and 1 in your grid")).to_be_visible()
    expect(names(tab)).to_have_text(["Typed"])
    tab.button("Add them to mine").click()
    expect(names(tab)).to_have_text(["Typed", "Gyro"])
    tab.upload("Parts list or BOM", {"b.csv": "name,effect,runs\nADC,SEL,runs.csv\n"})
    tab.button("Replace mine").click()
    expect(tab.cell(0, "runs")).to_contain_class("faulty")
    for table in ("LET,fluence,events\n9,1e6,1\n", "LET,fluence,events\n9,1e6,2\n"):
        tab.upload("Run or sector tables", {"runs.csv": table})
        expect(tab.cell(0, "runs")).not_to_contain_class("faulty")
    expect(tab.page.locator("[data-told]")).to_contain_text("as runs-2.csv")
    unpack(tab.download("Save the mission"), ".")
    assert [Path(x).read_text()[-2] for x in ("runs.csv", "runs-2.csv")] == ["1", "2"]
    tab.reload()
    tab.button("Undo").click(click_count=3, delay=100)
    expect(names(tab)).to_have_text(["Typed", "Gyro"])
