"""From an empty page to a report, by the forms alone."""

import io
import re
from pathlib import Path

import pypdf
import pytest
from playwright.sync_api import expect

from tests.helpers import EXAMPLES
from tests.web.driving import shows

THE_SAME_BY_HAND = """
format = 1
years = 2
survival = 0.99
environment = { orbit = "550km,98deg", shield = "2mm" }
parts_list = "parts.csv"
[[parts]]
name = "SRAM"
effect = "SEU"
sigma_sat = 1e-8
onset = 1
width = 20
shape = 1.5
bits = 8e6
ecc = "secded"
scrub_hours = 0.5
[[assemblies]]
name = "Computer"
quantity = 2
needed = 1
standby = "cold"
proton_mev = 200
proton_fluence = 1e10
"""
ITS_BOARD = "Designator,Value,Assembly\nU1,MCU-410,Computer\nU2-U3,CAN-22,Computer\nU5,LDO-33,\n"


@pytest.mark.slow
def test_a_satellite_with_protection_a_proton_test_a_budget_and_a_report(open_tab, result):
    tab = open_tab("/")
    tab.button("Start empty").click()
    expect(tab.box("years")).to_have_value("")
    tab.name.fill("Lark")
    tab.fill({"environment.orbit": "550km,98deg", "environment.shield": "2mm", "years": "2"})
    tab.fill({"survival": "99 %"})
    tab.after(tab.upload, "Parts list or BOM", {"b.csv": (EXAMPLES / "board_bom.csv").read_bytes()})

    tab.button("Add an assembly").click()
    tab.choose(tab.field("standby").locator(".q-select"), "cold")
    tab.open_group("A proton run")
    tab.fill({"name": "Computer", "quantity": "2", "needed": "one"})
    tab.fill({"proton_mev": "200", "proton_fluence": "1e10"})
    for row in (0, 1):
        tab.page.locator(f'.ag-row[row-index="{row}"] input[type=checkbox]').check()
    tab.button("Put the ticked parts into it").click()
    expect(tab.cell(1, "assembly")).to_have_text("Computer")
    tab.run("Assess")
    expect(tab.field("needed").locator(".field-error")).to_contain_text("“Needed” must be a whole")
    tab.fill({"needed": "1"})

    tab.button("Add a part").click()
    tab.edit(3, "name", "SRAM")
    tab.pick(3, "effect", "SEU")
    tab.pick(3, "evidence", "Weibull")
    typed = {"sigma_sat": "1e-8", "onset": "1", "width": "20", "shape": "1.5", "bits": "8e6"}
    for key, text in typed.items():
        tab.edit(3, key, text)
    tab.page.set_viewport_size({"width": 3000, "height": 900})
    tab.page.get_by_text("Protection and spares columns").click()
    tab.pick(3, "ecc", "secded")
    # The last cell is still open at the click.
    tab.cell(3, "scrub_hours").dblclick()
    tab.page.keyboard.type("30 min")
    tab.run("Assess")

    Path("parts.csv").write_text(ITS_BOARD)
    Path("by_hand.toml").write_text(THE_SAME_BY_HAND)
    record = result("assess by_hand.toml")
    loss = f"{100 * record['loss']['probability']:.3g} %"
    assert tab.figures("Verdict")["Chance of losing the mission"] == loss
    report = pypdf.PdfReader(io.BytesIO(tab.download("PDF report"))).pages[0].extract_text()
    assert loss in report and "Lark" in report and "ynthetic" not in report
    outages = re.search(r"a mean of (\S+) outages", tab.section("Verdict").inner_text())
    assert shows(outages[1], record["outages"]["per_year"])

    tab.run("Find the cheapest tests")
    chance = f"{100 * result('budget by_hand.toml')['chance_all_clean']:.3g} %"
    tab.reload()
    expect(tab.section("Test budget")).to_contain_text(f"every test is clean is {chance}")
