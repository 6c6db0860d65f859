"""Work is stored at every change, and stays with its tab."""

import json
import shutil

import pytest
from playwright.sync_api import expect

import jaxsee as see
from jaxsee.web import examples, limits
from jaxsee.web.documents import kinds
from jaxsee.web.documents.shelf import Shelf
from tests.helpers import FIXTURES, ROOT, fails
from tests.web.driving import Tab, serving

KINDS = [kinds.MISSION, kinds.BEAM_TEST, kinds.TEST_DATA, kinds.ENVIRONMENT, kinds.GROUND]


@pytest.fixture
def shelf(tmp_path):
    return Shelf(tmp_path / "work")


def typed(document, text, field=""):
    document.content.values["years"] = text
    document.store(field)


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.folder)
def test_a_document_is_read_back_with_its_files(kind, shelf):
    document = shelf.new(kind, kind.example())
    workbook = see.InputFile("a.xlsx", bytes(range(256)))
    document.content.values |= {"name": "<b>µ", "one": workbook, "two": (workbook,), "on": True}
    document.store()
    again = shelf.read(kind, document.key).content
    assert again.values == document.content.values
    assert kind.adapter.dump_python(again) == kind.adapter.dump_python(document.content)
    assert [one.title for one in shelf.listed(kind)] == ["<b>µ"]
    assert shelf.folder.stat().st_mode & 0o077 == 0


def test_undo_goes_back_many_steps_also_after_it_is_read_anew(shelf, monkeypatch):
    monkeypatch.setattr(limits, "UNDO_STEPS", 30)
    document = shelf.new(kinds.MISSION, examples.mission())
    for years in range(100, 140):
        typed(document, str(years))
    document, seen = shelf.read(kinds.MISSION, document.key), []
    while document.can_go(-1):
        document.go(-1)
        seen.append(int(document.content.values["years"]))
    assert seen == list(range(138, 108, -1))
    document.go(1)
    typed(document, "5")
    assert not document.can_go(1)
    # Three steps, the run table and the index: what no step needs is gone.
    assert len(list(document.folder.iterdir())) == 5


def test_the_keys_of_one_entry_are_one_step(shelf):
    document = shelf.new(kinds.MISSION, examples.mission())
    for text in ("", "1", "12", "12.5"):
        typed(document, text, "years")
    # A key and its deletion leave no step.
    typed(document, "12.50", "other")
    typed(document, "12.5", "other")
    document.go(-1)
    assert document.content.values["years"] == "3" and not document.can_go(-1)


def test_what_another_server_wrote_or_what_is_damaged_is_not_overwritten(shelf):
    ours = shelf.new(kinds.MISSION, examples.mission())
    typed(ours, "1")
    typed(shelf.read(kinds.MISSION, ours.key), "2")
    fails("changed-elsewhere", None, typed, ours, "9")
    theirs = shelf.read(kinds.MISSION, ours.key)
    assert theirs.content.values["years"] == "2"
    state = theirs.folder / theirs.index.steps[-1].state
    state.write_text(state.read_text().replace('"years": "2"', '"years": "7"'))
    fails("file-damaged", None, shelf.read, kinds.MISSION, ours.key)
    index = theirs.folder / "document.json"
    index.write_text(json.dumps(json.loads(index.read_text()) | {"format": 2}))
    fails("file-damaged", None, shelf.read, kinds.MISSION, ours.key)
    assert [one.detail for one in shelf.listed(kinds.MISSION)] == ["It cannot be read."]


def test_documents_of_format_1_open_whole(shelf):
    """The folder is as the first release with documents stored it, and is never edited."""
    shutil.copytree(ROOT / "tests/web/format_1", shelf.folder)
    mission, log = (shelf.read(x, shelf.listed(x)[0].key).content for x in KINDS[:2])
    assert [(row.filled["name"], row.evidence) for row in mission.rows] == [
        ("MCU-410", "runs"),
        ("XY-1", "technology"),
    ]
    assert mission.rows[0].reading == {"runs": {"skip_lines": [3]}} and mission.rows[1].is_unsure
    assert mission.files["runs.csv"].content.startswith(b"LET") and len(mission.left_out) == 1
    assert mission.tables("assemblies") == [{"name": "Computer", "quantity": 2}]
    assert (mission.keys()["years"], mission.budget) == (3, {"beam": "Xe,60,1e4"})
    assert {number: run.let for number, run in log.counted.items()} == {2: 60}
    assert (len(log.runs), log.next_run, log.values["assume_saturated"]) == (2, {"let": "9"}, True)


@pytest.mark.slow
def test_a_second_tab_says_so_and_can_take_over_or_copy(open_tab):
    first = open_tab("/environment")
    first.name.fill("Polar")
    first.fill({"years": "11"})
    expect(first.page.locator("[data-stored]")).to_contain_text("Stored")
    second = open_tab("/environment")
    expect(second.box("years")).to_have_value("3")
    second.button("Polar").click()
    expect(second.page.locator("[data-elsewhere]")).to_contain_text(
        "“Polar” is open in another tab"
    )
    first.fill({"years": "12"})
    second.button("Edit it here").click()
    expect(second.box("years")).to_have_value("12")
    first.button("Work on a copy").click()
    first.fill({"years": "13"})
    for tab, name, years in ((first, "Polar, copy", "13"), (second, "Polar", "12")):
        tab.reload()
        expect(tab.name).to_have_value(name)
        expect(tab.box("years")).to_have_value(years)

    first.button("Stored work").click()
    for place, left in ((1, 2), (0, 1)):
        first.button("Erase").nth(place).click()
        first.button("Erase it for good").click()
        if place:
            expect(first.page.get_by_text("is not erased")).to_be_visible()
            expect(first.page.get_by_role("listitem")).to_have_count(left)
    expect(first.box("years")).to_have_value("3")
    expect(first.button("Polar, copy")).to_have_count(0)


def test_a_change_that_cannot_be_stored_says_so(open_tab, server):
    server.shelf.folder.write_text("a file in the folder's place")
    try:
        tab = open_tab("/environment")
        tab.fill({"years": "11"})
        expect(tab.page.locator("[data-message]")).to_contain_text("your last change is not stored")
    finally:
        server.shelf.folder.unlink()
    tab.fill({"years": "12"})
    expect(tab.page.locator("[data-stored]")).to_contain_text("Stored")


def enter_run(tab, let):
    tab.fill({"let": let, "fluence": "1e5", "events": "0"})
    tab.button("Add the run").click()
    expect(tab.box("fluence")).to_have_value("")


@pytest.mark.slow
def test_each_tab_stays_with_its_work_through_a_restart_and_a_discard(browser, tmp_path):
    context, folder = browser.new_context(), ("--work-dir", tmp_path / "work")
    spectrum = (FIXTURES / "creme96.LET").read_bytes()
    with serving("--port", 0, *folder) as (_, site, token):
        first, second = (Tab(context.new_page(), site, "/beam", 1400, token) for _ in range(2))
        first.name.fill("Part A")
        enter_run(first, "11")
        second.fill({"years": "9"})
        second.open_group("Spectra from")
        second.upload("Ions", {"orbit.LET": spectrum})
        expect(second.box("orbit")).to_have_value("")
        first.go_to("Mission")
        first.edit(0, "name", "Unfinished")
        expect(first.cell(1, "name")).to_have_count(0)
    first.page.wait_for_function("document.body.inert")

    with serving("--port", site.rpartition(":")[2], *folder) as (_, site, token):
        for tab in (first, second):
            expect(tab.page.locator("h1")).to_have_text("Your work is safe")
        Tab(context.new_page(), site, "/", 1400, token)
        expect(first.cell(0, "name")).to_have_text("Unfinished")
        expect(second.box("years")).to_have_value("9")
        expect(second.page.get_by_text("Set: Ions")).to_be_visible()
        enter_run(second, "22")

        # A discarded tab gets no event as it goes, so it comes back with a new id and its old one.
        old_id = second.page.evaluate("sessionStorage.__nicegui_tab_id")
        second.page.add_init_script("sessionStorage.__nicegui_tab_closed = 'false'")
        second.reload()
        assert second.page.evaluate("sessionStorage.__nicegui_tab_id") != old_id
        first.button("Undo").click()
        expect(first.cell(0, "name")).to_have_text("Processor")
        first.go_to("At the beam")
        for tab, name, let in ((first, "Part-A", "11.0"), (second, "Beam-test-2", "22.0")):
            _, *rows = tab.download("Run table").decode().splitlines()
            assert (tab.downloaded, [x.split(",")[2] for x in rows]) == (f"{name}-runs.csv", [let])
    context.close()
