import io
import threading
import tomllib
import zipfile
from pathlib import Path

import pypdf
import pytest
from playwright.sync_api import expect

from jaxsee.web import limits
from jaxsee.web.mission import page as mission_page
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

    tab.button("Start empty").click()
    expect(tab.box("years")).to_have_value("")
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
    tab.cell(1, "name").click()
    tab.paste(f"{SCRIPT}\tSEU\t3\r\n=1+1\tSEL\t2\r\n")
    expect(tab.cell(1, "name")).to_have_text(SCRIPT)
    tab.edit(3, "name", IMAGE)
    tab.cell(4, "evidence").dblclick()
    tab.page.locator(".ag-list-item", has_text="Clean run").click()
    expect(tab.cell(4, "null_let")).not_to_contain_class("unused")
    expect(tab.cell(4, "onset")).to_contain_class("unused")
    tab.edit(4, "null_let", "sixty")
    tab.edit(4, "null_fluence", "1e6")
    tab.run("Assess")
    expect(tab.problem()).to_contain_text("'sixty'")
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
    tab.fill({"years": "4"})
    tab.button("Undo").click()
    expect(tab.cell(5, "name")).to_have_count(0)
    assert saved(tab)["years"] == 4


@pytest.mark.slow
def test_a_bill_of_materials_on_imported_spectra_with_a_prior(open_tab, result):
    tab = open_tab("/")
    tab.open_group("Spectra from")
    tab.upload("Ions", {"creme96.LET": (FIXTURES / "creme96.LET").read_bytes()})
    expect(tab.box("environment.orbit")).to_have_value("")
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
        ("years", "three", "must be a number", "3"),
        ("environment.orbit", "gto:soon", "soon", "iss"),
        ("environment.shield", "3 furlongs", "furlongs", ""),
    ):
        tab.fill({name: text})
        tab.run("Assess")
        expect(tab.field(name).locator(".field-error")).to_contain_text(words)
        expect(tab.box(name)).to_have_value(text)
        tab.fill({name: mended})
    tab.button("Numbers").click()
    for label, text in (("Altitude or perigee (km)", "550"), ("Inclination (°)", "98")):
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

    monkeypatch.setattr(mission_page, "_assessed", endless)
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


@pytest.mark.slow
def test_a_tab_keeps_its_work_over_a_reload_and_no_other_sees_it(open_tab):
    tab = open_tab("/")
    tab.edit(0, "name", "Unpublished")
    tab.fill({"years": "11"})
    text = "format = 1\nyears = 1\nenvironment.ions = '/etc/passwd'"
    tab.upload("Open a mission", {"m.toml": text})
    expect(tab.problem()).to_contain_text("/etc/passwd: it is not among")
    assert "token" not in tab.page.url
    tab.reload()
    other = open_tab("/")
    for one, name, years in ((tab, "Unpublished", "11"), (other, "Processor", "3")):
        expect(one.cell(0, "name")).to_have_text(name)
        expect(one.box("years")).to_have_value(years)
