import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import jaxsee as see
from jaxsee._core.display import rounded_up
from tests.helpers import close
from tests.jobs.cases import run

PLACE = {"orbit": "550km,98deg", "shield": "3mm"}


def add_run(tab, **typed):
    tab.fill(typed)
    tab.after(tab.box("events").press, "Enter")


@pytest.mark.slow
def test_at_the_beam_a_clean_plan_passes_on_an_assumption_that_the_next_test_lacks(
    open_tab, result
):
    tab = open_tab("/beam", width=360)
    tab.run("Compute")
    needed = run("fluence", survival=0.99, years=3, onset=10, depth_um=2, **PLACE).record()
    assert tab.figures("The fluence")["Clean fluence (ions/cm²)"] == rounded_up(
        needed["fluence"], 4
    )

    expect(tab.page.locator("[data-code=pass-needs-saturation]")).to_be_visible()

    tab.fill({"let": "60", "fluence": "lots", "events": "0"})
    tab.button("Add the run").click()
    expect(tab.field("fluence").locator(".field-error")).to_contain_text("'lots'")
    add_run(tab, ion="Xe", fluence="2e5")
    expect(tab.verdict()).to_have_text("The requirement is open")
    table = tab.download("Run table")
    Path(tab.downloaded).write_bytes(table)
    planned = result(tab.reproduction("plan")[0].removeprefix("jaxsee "))["next_run"]
    fluence = tab.figures("Verdict")["To a fluence of (ions/cm²)"]
    assert fluence == rounded_up(planned["fluence"], 3) and tab.fits_its_width()
    add_run(tab, fluence=fluence, events="0")
    expect(tab.verdict()).to_have_text("The requirement is open")
    tab.run("Use “Assume saturated”")
    expect(tab.verdict()).to_have_text("The requirement is met")

    tab.button("Start another test").click()
    expect(tab.box("onset")).to_have_value("")
    expect(tab.box("beam")).to_have_value(re.compile("Xe,60"))
    add_run(tab, let="60", fluence="1e9", events="0")
    expect(tab.verdict()).to_have_text("The requirement is open")


@pytest.mark.slow
def test_a_run_is_edited_in_its_place_and_never_lost(open_tab):
    def lets_and_numbers():
        table = tab.download("Run table").decode("utf-8-sig").splitlines()[1:]
        return [(row.split(",")[0], row.split(",")[2]) for row in table]

    tab = open_tab("/beam")
    tab.name.fill("ADC-16")
    for let in ("10", "20", "30"):
        add_run(tab, let=let, fluence="1e5", events="0")
    tab.button("Edit run 2").dblclick(delay=100)
    tab.page.get_by_role("dialog").get_by_label("LET").fill("99")
    tab.reload()
    assert lets_and_numbers() == [("1", "10.0"), ("2", "20.0"), ("3", "30.0")]
    tab.button("Edit run 2").click()
    tab.page.get_by_role("dialog").get_by_label("LET").fill("25")
    tab.run("Save the run")
    tab.button("Edit run 1").click()
    tab.run("Leave it out")
    assert lets_and_numbers() == [("2", "25.0"), ("3", "30.0")]
    assert tab.downloaded == "ADC-16-runs.csv"
    tab.reload()
    tab.run("Undo")
    assert lets_and_numbers() == [("1", "10.0"), ("2", "25.0"), ("3", "30.0")]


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
    expect(runs.locator("tbody tr")).to_have_text([re.compile(r"1\s*Edit\s*200\s*0\s*1.000e\+12")])


FORMAT_1 = (
    '{"format":1,"changed":"2027-01-05T10:00:00+01:00","runs":[{"ion":"=Xe","let":60.0,'
    '"tilt_deg":60.0,"fluence":2e5,"events":3}],"typed":{"years":"7"},"files":["ions"]}'
)


def test_the_logs_that_a_browser_holds_in_format_1_open_whole(open_tab):
    tab = open_tab("/ground")
    logs = {"a": FORMAT_1, "b": FORMAT_1.replace("01-05", "01-04"), "c": "{"}
    tab.page.evaluate(
        "(x) => Object.assign(localStorage, x)",
        {f"jaxsee-beam-log:{k}": v for k, v in logs.items()},
    )
    tab.go_to("At the beam")
    expect(tab.name).to_have_value("Test of 2027-01-05 10:00")
    expect(tab.box("years")).to_have_value("7")
    expect(tab.problem()).to_contain_text("“Ions” held a file")
    table = tab.download("Run table")
    runs = see.read_runs(see.InputFile("runs.csv", table))
    close([runs.effective_let, runs.exposure, runs.events], [[120], [1e5], [3]])
    assert b",'=Xe," in table
    # The damaged one stays, and is named.
    expect(tab.page.get_by_text("a beam log, c, that stays there")).to_be_visible()
    assert tab.page.evaluate("Object.keys(localStorage)") == ["jaxsee-beam-log:c"]
    tab.reload()
    tab.button("Stored work").click()
    expect(tab.page.get_by_role("listitem")).to_have_count(2)
