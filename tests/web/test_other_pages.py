import contextlib
import io
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import jaxsee as see
from jaxsee._core.display import rounded_up
from jaxsee.web import examples
from jaxsee.web.beam_log import BeamLog
from tests.helpers import FIXTURES, close
from tests.jobs.cases import run
from tests.web.driving import shows, unpack

PLACE = {"orbit": "550km,98deg", "shield": "3mm"}
TOTALS = (
    "LET,Accum. fluence,SEL,SEFI\n5,1e6,2,0\n20,3e6,60,1\n30,4e6,900,2\n40,5e6,44,3\n60,6e6,50,4\n"
)


def curve(tab):
    return {row[0]: row[1] for row in tab.table("Curve")[1:]}


def assert_curve(tab, record):
    assert all(shows(text, record[name]) for name, text in curve(tab).items())
    assert len(curve(tab)) == 4


@pytest.mark.slow
def test_test_data_from_a_click_on_a_run_to_the_mission(open_tab, result):
    tab = open_tab("/test-data")
    expect(tab.page.get_by_text("Synthetic example")).to_be_visible()
    tab.run("Fit")
    assert_curve(tab, run("fit", runs=examples.RUNS).record())
    assert "90 % of the posterior" in [trace["name"] for trace in tab.chart("cross section")]

    tab.after(tab.page.get_by_label("Use the run on line 6").press, "Space")
    point = tab.page.locator('[aria-label*="cross section"] .point').last
    point.scroll_into_view_if_needed()
    tab.after(lambda: point.click(force=True))
    expect(tab.page.locator(".left-out")).to_have_count(2)
    given = {"runs": examples.RUNS, "skip_lines": [6, 10]}
    assert_curve(tab, run("fit", **given).record())
    record = run("rate", **given, **PLACE, depth_um=2).record()
    shown = tab.figures("Events per day")
    assert shows(shown["Best fit"], record["total_per_day"])
    assert shows(shown["90 %"], record["distribution"]["p90"])

    command, python = tab.reproduction("rate")
    unpack(tab.download("The files that these read"), ".")
    assert result(command.removeprefix("jaxsee ")) == record
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(python)
    assert printed.getvalue() == f"{record}\n"

    tab.button("Send the part to the mission").click()
    tab.page.get_by_label("Name of the part").fill("Tested")
    tab.button("Send").click()
    expect(tab.cell(5, "evidence")).to_have_text("Run table")
    unpack(tab.download("Save the mission"), ".")
    assert "skip_lines = [\n    6,\n    10,\n]" in Path("mission.toml").read_text()


def test_a_column_is_corrected_by_its_menu_and_a_running_total_keeps_its_shares(open_tab):
    tab = open_tab("/test-data", width=360)
    tab.after(tab.upload, "Runs", {"totals.csv": TOTALS})
    expect(tab.problem()).to_contain_text("everal columns could be events")
    expect(tab.page.get_by_text("Synthetic example")).to_be_hidden()
    tab.after(tab.choose, tab.page.locator(".columns .q-select", has_text="SEL"), "events")
    expect(tab.page.locator(".columns")).to_contain_text("a running total")
    tab.after(tab.page.locator(".runs tr", has_text="900").click)
    (points,) = (one for one in tab.chart("cross section") if one["name"].startswith("runs"))
    close([points["x"], points["y"]], [[5, 20, 40, 60], [2e-6, 3e-5, 4.4e-5, 5e-5]])
    assert tab.fits_its_width()


def add_run(tab, **typed):
    tab.fill(typed)
    tab.after(tab.box("events").press, "Enter")


@pytest.mark.slow
def test_at_the_beam_no_run_is_lost_and_no_open_tab_shares_its_log(open_tab, result):
    tab = open_tab("/beam", width=360)
    tab.run("Compute")
    needed = run("fluence", survival=0.99, years=3, onset=10, depth_um=2, **PLACE).record()
    assert tab.figures("The fluence")["Clean fluence (ions/cm²)"] == rounded_up(
        needed["fluence"], 4
    )

    tab.fill({"let": "60", "fluence": "lots", "events": "0"})
    tab.button("Add the run").click()
    expect(tab.field("fluence").locator(".field-error")).to_contain_text("'lots'")
    add_run(tab, ion="Xe", fluence="2e5")
    expect(tab.verdict()).to_have_text("The requirement is open")
    Path("runs.csv").write_bytes(tab.download("Run table"))
    planned = result(tab.reproduction("plan")[0].removeprefix("jaxsee "))["next_run"]
    fluence = tab.figures("Verdict")["To a fluence of (ions/cm²)"]
    assert fluence == rounded_up(planned["fluence"], 3) and tab.fits_its_width()
    add_run(tab, fluence=fluence, events="0")
    expect(tab.verdict()).to_have_text("The requirement is open")
    tab.run("Use “Assume saturated”")
    expect(tab.verdict()).to_have_text("The requirement is met")

    tab.reload()
    expect(tab.verdict()).to_have_text("The requirement is met")
    other = open_tab("/beam")
    expect(other.button("Take back run 1")).to_have_count(0)
    tab.page.close()
    other.page.close()
    later = open_tab("/beam")
    expect(later.verdict()).to_have_text("The requirement is met")
    later.run("Take back run 2")
    expect(later.verdict()).to_have_text("The requirement is open")
    expect(later.box("fluence")).to_have_value(f"{float(fluence):.0f}")


@pytest.mark.slow
def test_at_the_beam_many_events_fail_the_requirement(open_tab):
    tab = open_tab("/beam")
    add_run(tab, let="20", fluence="2e5", events="400")
    expect(tab.verdict()).to_have_text("The requirement is failed")


@pytest.mark.slow
def test_at_the_beam_proton_runs_show_their_dose_and_keep_to_their_beam(open_tab):
    tab = open_tab("/beam")
    runs = tab.page.get_by_label("Runs", exact=True)
    energy = runs.locator('[data-field="proton_mev"] input')
    energy.fill("200")
    add_run(tab, fluence="1e12", events="0")
    expect(tab.verdict()).to_contain_text("met against protons; heavy ions are not tested")
    assert tab.figures("Verdict") == {"Dose so far (krad)": "57.9"}
    energy.fill("")
    tab.fill({"let": "60", "fluence": "1e6", "events": "0"})
    tab.button("Add the run").click()
    expect(tab.field("let").locator(".field-error")).to_contain_text("has proton runs")
    tab.reload()
    expect(runs.locator("tbody tr")).to_have_text([re.compile(r"1\s*200\s*0\s*1.000e\+12")])


def test_a_log_that_a_browser_holds_in_format_1_opens_whole():
    text = (
        '{"format":1,"changed":"2027-01-05T10:00:00+01:00","runs":[{"ion":"=Xe","let":60.0,'
        '"tilt_deg":60.0,"fluence":2e5,"events":3}],"typed":{"years":"3"},"files":["ions"]}'
    )
    log = BeamLog.from_text("key", text)
    runs = see.read_runs(log.table())
    close([runs.effective_let, runs.exposure, runs.events], [[120], [1e5], [3]])
    assert (log.values, log.lost_files) == ({"years": "3"}, ["ions"])
    assert b"\n'=Xe," in log.table().content


@pytest.mark.slow
def test_the_environment_of_an_orbit_and_of_a_file(open_tab):
    tab = open_tab("/environment")
    tab.run("Compute")
    dated = PLACE | {"start": "2027-01-01"}
    ions = run("environment", **dated, years=3).environment.ions
    total = tab.chart("ions above")[-1]
    close(total["y"][:50], ions.flux_above[:50], 1e-5)
    dose = run("dose", **dated, years=3).record()
    assert shows(tab.figures("Dose")["Dose (krad in silicon)"], dose["dose_rad"] / 1000)
    assert "trapped electrons" in [trace["name"] for trace in tab.chart("Dose against depth")]
    track = run("track", **dated, weibull="2e-5,2,20,1.5")
    assert shows(tab.figures("Along")["Mean (events per day)"], track.mean_per_day)
    close(max(tab.chart("Rate by place")[0]["customdata"]), track.peak_per_day, 1e-5)

    tab.open_group("Spectra from")
    tab.upload("Protons", {"creme96.TFX": (FIXTURES / "creme96.TFX").read_bytes()})
    expect(tab.box("orbit")).to_have_value("")
    tab.run("Compute")
    expect(tab.section("Dose")).to_be_hidden()
    expect(tab.page.locator("[role=figure]:visible")).to_have_count(1)


@pytest.mark.slow
def test_the_ground_by_keyboard(open_tab):
    tab = open_tab("/ground", width=360)
    tab.box("size").focus()
    for text in ("1GiB", "100", "0", "2000"):
        tab.page.keyboard.press("Control+A")
        tab.page.keyboard.type(text)
        tab.page.keyboard.press("Tab")
    tab.choose(tab.field("ecc").locator(".q-select"), "secded")
    tab.after(tab.button("Count bit flips").press, "Enter")
    shown = tab.figures("Bit flips")
    assert float(shown["Expected bit flips"]) == pytest.approx(2000e-9 * 8192 * 100, rel=2e-3)
    record = run("memory", size="1GiB", hours=100, fit_per_mbit=2000, ecc="secded").record()
    assert shows(shown["Uncorrectable errors"], record["uncorrectable_errors"])
    tab.button("Go to “Multi bit share”").click()
    expect(tab.box("multi_bit_share")).to_be_focused()

    tab.run("Find sensitive gates")
    record = run("logic", netlist=examples.NETLIST).record()
    assert shows(tab.figures("Sensitive gates")["FIT"], record["fit"])
    close(tab.chart("Worst nodes")[0]["x"], [node["fit"] for node in record["nodes"]], 1e-5)
    assert tab.fits_its_width()
