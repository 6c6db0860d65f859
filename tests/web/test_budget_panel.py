import tomllib
from pathlib import Path

from playwright.sync_api import expect

from tests.helpers import EXAMPLES
from tests.web.driving import shows, unpack

FIND = "Find the cheapest tests"


def test_a_missed_verdict_offers_the_budget_whose_mission_opens_as_planned(open_tab, result):
    tab = open_tab("/")
    files = {name: (EXAMPLES / name).read_bytes() for name in ("board.toml", "board_parts.csv")}
    tab.after(tab.upload, "Open a mission", files)
    expect(tab.verdict()).to_contain_text("NOT MET")
    levers = result("assess examples/board.toml")["levers"]
    assert [row[0] for row in tab.table("Levers")[1:]] == [one["name"] for one in levers[:10]]
    assert len(tab.chart("change for 10 % more")[0]["x"]) == 10

    tab.after(tab.button(FIND).dblclick)
    tab.fill({"beam": "Xe,62.5,3e3", "overhead_minutes": "30"})
    tab.run("Plan the tests")
    record = result("budget examples/board.toml --beam Xe,62.5,3e3 --overhead-minutes 30")
    rows = {row[0]: row for row in tab.table("Test budget") if row[1:3] == ["SEL", "Xe"]}
    assert len(rows) == len(record["tests"]) > 1
    assert all(shows(rows[test["part"]][4], test["fluence"]) for test in record["tests"])
    chance = tab.figures("Test budget")["Chance that all are clean"]
    assert chance == f"{100 * record['chance_all_clean']:.3g} %"
    archive = tab.download("Mission with these tests")
    unpack(archive, "planned")
    keys = tomllib.loads(Path("planned/mission.toml").read_text())
    assert [x["fluence"] for x in keys["planned_tests"]] == [x["fluence"] for x in record["tests"]]

    # The plan was another mission's, and must not stay under this one.
    tab.after(tab.upload, "Open a mission", {"planned.zip": archive})
    expect(tab.section("Test budget")).to_be_hidden()
    expect(tab.verdict().first).to_have_text("MET ON ASSUMPTIONS: survival")
    expect(tab.section("Verdict").locator("[data-code=tests-planned]")).to_be_visible()
    expect(tab.button(FIND)).to_have_count(0)
