import contextlib
import csv
import io
import tomllib
from pathlib import Path

import pytest
from playwright.sync_api import expect

import jaxsee as see
from jaxsee._core.display import rounded_up
from jaxsee.web import examples
from jaxsee.web.mission.draft import MissionDraft
from jaxsee.web.mission.fitted_part import Destination, FittedPart, send_part
from jaxsee.web.mission.part_rows import PartRow
from tests.helpers import EXAMPLES, FIXTURES, close, fails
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
    expect(tab.page.get_by_role("dialog")).to_contain_text("choose its effect")
    tab.choose(tab.page.get_by_role("dialog").locator(".q-select", has_text="Effect"), "SEL")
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
    at_3_mm = list(csv.DictReader(tab.download("Dose against depth").decode("utf-8-sig").split()))[
        4
    ]
    close([float(at_3_mm[key]) for key in ("depth_mm", "dose_rad")], [3, dose["dose_rad"]])
    track = run("track", **dated, weibull="2e-5,2,20,1.5", condition="mission-average")
    assert shows(tab.figures("Along")["Mean (events per day)"], track.mean_per_day)
    close(max(tab.chart("Rate by place")[0]["customdata"]), track.peak_per_day, 1e-5)

    tab.choose(tab.field("condition").locator(".q-select"), "solar-min")
    tab.fill({"shield": "", "shield_for": "5krad"})
    tab.after(tab.box("shield_for").press, "Enter")
    needed = run("dose", orbit=PLACE["orbit"], start="2027-01-01", years=3, shield_for="5krad")
    expect(tab.verdict()).to_contain_text(f"{rounded_up(needed.shield_needed_g_cm2, 4)} g/cm²")
    expect(tab.section("Dose")).to_contain_text("does not follow “Condition” = solar-min")
    behind = dated | {"shield": f"{needed.shield_needed_g_cm2}g/cm2"}
    track = run("track", **behind, weibull="2e-5,2,20,1.5", condition="solar-min")
    assert shows(tab.figures("Along")["Mean (events per day)"], track.mean_per_day)

    for typed, reason in (
        ({"orbit": "iss:1y\n550km,98deg:2y"}, "phases"),
        ({"orbit": "interplanetary"}, "around the Earth"),
        ({"weibull": ""}, "Give its curve"),
    ):
        tab.fill(typed)
        tab.run("Compute")
        expect(tab.section("Along")).to_contain_text(reason)
        expect(tab.problem()).to_have_count(0)

    tab.choose(tab.field("condition").locator(".q-select"), "Default: solar-min, or by the dates")
    tab.open_group("Spectra from")
    tab.upload("Protons", {"creme96.TFX": (FIXTURES / "creme96.TFX").read_bytes()})
    expect(tab.box("orbit")).to_have_value("")
    tab.run("Compute")
    expect(tab.section("Dose")).to_contain_text("This is skipped")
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
    tab.after(tab.box("size").press, "Enter")
    expect(tab.section("Bit flips")).to_be_in_viewport()
    shown = tab.figures("Bit flips")
    assert float(shown["Expected bit flips in 100 h"]) == pytest.approx(
        2000e-9 * 8192 * 100, rel=2e-3
    )
    record = run("memory", size="1GiB", hours=100, fit_per_mbit=2000, ecc="secded").record()
    assert shows(shown["Uncorrectable errors"], record["uncorrectable_errors"])
    chance = float(shown["Chance of an uncorrectable error"])
    close(chance, record["uncorrectable_probability"], 0.05)
    tab.button("Go to “Multi bit share”").click()
    expect(tab.box("multi_bit_share")).to_be_focused()

    tab.run("Find sensitive gates")
    record = run("logic", netlist=examples.NETLIST).record()
    assert shows(tab.figures("Sensitive gates")["FIT"], record["fit"])
    close(tab.chart("Worst nodes")[0]["x"], [node["fit"] for node in record["nodes"]], 1e-5)
    ranked = csv.DictReader(tab.download("Every node, ranked").decode("utf-8-sig").splitlines())
    assert [(x["name"], float(x["fit"])) for x in ranked] == [
        (x["name"], x["fit"]) for x in record["nodes"]
    ]
    assert tab.fits_its_width()
    tab.button("Every node, ranked").press("Tab")
    assert tab.page.evaluate("getComputedStyle(document.activeElement).outlineStyle") == "solid"
    assert tab.page.evaluate(
        "[...document.querySelectorAll('[role=figure] *')].every(x => x.tabIndex < 0)"
    )


@pytest.mark.slow
def test_a_flight_has_its_own_hours_and_a_library_blocks_no_netlist(open_tab):
    tab = open_tab("/ground")
    tab.fill({"size": "8GiB", "fit_per_mbit": "50"})
    tab.open_group("Place")
    tab.upload("Flight", {"flight.csv": (EXAMPLES / "flight.csv").read_bytes()})
    expect(tab.box("hours")).to_have_value("")
    tab.run("Count bit flips")
    assert tab.figures("Bit flips")["Expected bit flips in 8 h"] == "11.46"
    for name in "ab":
        tab.upload("Liberty", {f"{name}.lib": f"library({name}) {{ cell({name}) {{ }} }}"})
        expect(tab.field("liberty")).to_contain_text(f"{name}.lib")
    expect(tab.field("liberty").locator(".q-chip")).to_have_count(2)
    tab.run("Find sensitive gates")
    expect(tab.section("Sensitive gates")).to_contain_text("read without “Liberty”")
    assert shows(
        tab.figures("Sensitive")["FIT"], run("logic", netlist=examples.NETLIST).record()["fit"]
    )


def test_no_control_and_no_script_leads_to_another_host(open_tab, client, site):
    tab = open_tab("/ground")
    tab.run("Count bit flips")
    tab.chart("upset")
    chart = tab.page.locator("[role=figure]").first
    buttons = chart.locator(".modebar-btn")
    titles = [one.get_attribute("data-title") for one in buttons.all()]
    assert [title.split()[0] for title in titles] == ["Download", "Zoom", "Reset"]
    for one in buttons.all():
        chart.hover()
        one.click()
    links = tab.page.evaluate("[...document.querySelectorAll('a[href]')].map(a => a.href)")
    assert all(link.startswith((site, "blob:")) for link in links) and not tab.faults
    # To the browser, this other name of the test's own server is another host.
    other = site.replace("127.0.0.1", "localhost")
    assert tab.page.evaluate("(to) => window.open(to) === null", other)
    refused = "(to) => fetch(to, {mode: 'no-cors'}).then(() => false, () => true)"
    assert tab.page.evaluate(refused, other)
    assert any("Content Security Policy" in fault for fault in tab.faults)
    tab.faults.clear()


@pytest.mark.slow
def test_a_part_is_sent_with_its_bits_and_says_what_stays_behind(open_tab, result):
    tab = open_tab("/")
    tab.fill({"years": "2"})
    tab.go_to("Test data")
    rows = zip((2, 5, 10, 20, 40, 60), (9, 40, 70, 90, 99, 101), strict=True)
    per_bit = "LET,fluence,bits,events\n" + "".join(f"{x},1e5,1e6,{n}\n" for x, n in rows)
    tab.after(tab.upload, "Runs", {"sram.csv": per_bit})
    tab.fill({"shield": "5mm", "orbit": "iss"})
    tab.button("Send the part to the mission").click()
    dialog = tab.page.get_by_role("dialog")
    expect(dialog).to_contain_text("“Orbit” (the mission has 550km,98deg), “Shield” (the mission")
    dialog.get_by_label("Name of the part").fill("Processor")
    tab.button("Send").click()
    expect(dialog).to_contain_text("give the bits in flight", ignore_case=True)
    dialog.get_by_label("Bits in flight").fill("4e6")
    dialog.get_by_text("Give it its own shield").click()
    tab.button("Send").click()
    expect(tab.cell(0, "runs")).to_have_text("sram.csv")
    assert unpack(tab.download("Save the mission"), ".") == ["mission.toml", "sram.csv"]
    assert tomllib.loads(Path("mission.toml").read_text())["parts"] == [
        {"name": "Processor", "effect": "SEU", "runs": "sram.csv", "bits": 4e6, "shield": "5mm"}
    ]


def test_runs_per_device_drop_the_old_bits_and_made_up_runs_join_no_real_mission():
    row = PartRow("runs", {"name": "A", "effect": "SEU", "runs": "old.csv", "bits": "4e6"})
    draft, to = MissionDraft(rows=[row]), Destination("A", "SEU")
    part = FittedPart(see.InputFile("new.csv", b"."), {}, True, False, False)
    fails("conflict", None, send_part, draft, part._replace(table=examples.RUNS), {}, to)
    send_part(draft, part, {}, to)
    assert row.filled == {"name": "A", "effect": "SEU", "runs": "new.csv"}
