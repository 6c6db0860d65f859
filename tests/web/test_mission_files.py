"""A mission that is opened and saved again must be the same mission."""

import io
import tomllib
import zipfile
from pathlib import Path

import pytest

import jaxsee as see
from jaxsee.io.files import from_uploads
from jaxsee.jobs.mission.file import load_mission
from jaxsee.web import examples, limits
from jaxsee.web.archives import unzipped, zipped
from jaxsee.web.mission.draft import MissionDraft, read_list
from jaxsee.web.mission.opening import draft_of, mission_among
from jaxsee.web.mission.part_rows import CellError, PartRow, first_fault
from jaxsee.web.mission.saving import files_of
from tests.helpers import EXAMPLES, FIXTURES, ODD_NAMES, ROOT, fails
from tests.jobs.cases import codes, run

RUNS = b"DUT;LET;Fluence;a=b\nA;5;1e6;1\nA;20;1e6;30\nB;20;1e6;99\nA;60;1e6;50\n"
EVERY_KIND_OF_KEY = """
format = 1
name = 'Odd "one"'
years = 2.123456789012345
start = 2027-03-04
survival = 0.95
seed = 7
protons = false
priors = "in/priors.toml"
parts_list = { file = "in/list.csv", columns = { onset = "first" }, skip_lines = [4] }
[environment]
phases = [{ orbit = "interplanetary", days = 100 }, { orbit = "interplanetary", years = 2 }]
sectors = "../sectors.csv"
environment_spread = 1.25
solar_event = "none"
[geometry]
aspect = 0.3
[[parts]]
name = "A"
effect = "latch-up"
runs = { file = "a/runs.csv", where = { DUT = "A" }, columns = { events = "a=b" } }
[[parts]]
name = "B"
effect = "SEU"
destructive = true
sigma_sat = 1.234567890123e-5
onset = 1.125
width = 20
shape = 1
exact = true
technology = "SOI"
die_area_cm2 = 0.5
proton_runs = "b/runs.csv"
"""
ITS_FILES = {
    "m/mission.toml": EVERY_KIND_OF_KEY.encode(),
    "m/in/priors.toml": b"[susceptible]\nSOI = 0.2\nMRAM = 0.3\n[limits]\ndie_area_cm2 = 2.0\n",
    "m/in/list.csv": b"name,effect,first\nC,SEL,40\nD,SEL,<5\nE,SEL,nonsense\n",
    "sectors.csv": b"thickness (mm),weight\n2,0.5\n10,0.5\n",
    "m/a/runs.csv": RUNS,
    "m/b/runs.csv": b"energy (MeV),fluence,events\n20,1e9,5\n50,1e9,40\n99,1e9,60\n200,1e9,70\n",
}


def uploads(files):
    return [see.InputFile(name, content) for name, content in files.items()]


def in_folder(folder):
    return uploads({path.name: path.read_bytes() for path in sorted(folder.iterdir())})


def opened(files):
    return draft_of(files)


def saved_and_opened(draft):
    return draft_of([see.InputFile("mission.zip", zipped(files_of(draft, keep_gaps=True)))])


def with_list(text):
    draft, file = examples.mission(), see.InputFile("list.csv", text.encode())
    examples.leave_out(draft)
    draft.replace_parts(file, {}, read_list(file, {}))
    return draft


def loaded(files):
    return load_mission(mission_among(files), from_uploads(files), None).mission


def essence(mission):
    """All that its numbers depend on."""
    ignored = ("parts", "environment", "inputs", "notes", "warnings", "solar_event", "solar_events")
    parts = [
        repr(vars(part) | {"runs": None, "proton_runs": None})
        + repr(
            [one and (one.let, one.fluence, one.events) for one in (part.runs, part.proton_runs)]
        )
        for part in mission.parts
    ]
    rest = {key: repr(value) for key, value in vars(mission).items() if key not in ignored}
    fluxes = mission.environment.ions.flux_above.tolist()
    return (
        sorted(parts),
        rest | {"priors": mission.priors.values},
        fluxes,
        list(mission.solar_events),
    )


@pytest.mark.parametrize(
    "files",
    [
        uploads(ITS_FILES),
        in_folder(ROOT / "tests/jobs/format_1"),
        uploads(
            {
                name: (ROOT / "examples" / name).read_bytes()
                for name in ("smallsat.toml", "smallsat_parts.csv")
            }
        ),
    ],
    ids=["every kind of key", "format 1", "protection"],
)
def test_a_mission_is_saved_whole_before_and_after_its_list_is_edited(files, tmp_path):
    original, draft = essence(loaded(files)), opened(files)
    for folder in (tmp_path / "as opened", tmp_path / "edited"):
        saved = files_of(draft)
        zipfile.ZipFile(io.BytesIO(zipped(saved))).extractall(folder)
        assert essence(see.read_mission(folder / "mission.toml")) == original
        again = saved_and_opened(draft)
        assert sorted(map(vars, files_of(again)), key=str) == sorted(map(vars, saved), key=str)
        draft.before_changing(draft.rows)


def test_the_form_shows_the_priors_of_the_file_and_can_change_them():
    draft = opened(uploads(ITS_FILES))
    assert (draft.values["susceptible.SOI"], draft.values["environment.spread"]) == ("0.2", "1.25")
    draft.values |= {"susceptible.SOI": "", "susceptible.flash": "40 %"}
    chances = loaded(files_of(draft)).priors["susceptible"]
    assert (chances["SOI"], chances["flash"], chances["MRAM"]) == (0.1, 0.4, 0.3)


def test_spectra_go_with_the_mission():
    draft, spectrum = examples.mission(), see.InputFile.read(FIXTURES / "creme96.LET")
    draft.values |= {
        "environment.orbit": "",
        "environment.shield": "",
        "environment.ions": spectrum,
    }
    again = opened(files_of(draft))
    assert again.values["environment.ions"] == see.InputFile("creme96.LET", spectrum.content)


def test_an_edited_bill_of_materials_keeps_its_warning_and_guards_its_names():
    draft = with_list((EXAMPLES / "board_bom.csv").read_text())
    first, *_ = draft.rows
    draft.before_changing([first])
    first.enter("name", "=1+1")
    _, listed = files = files_of(draft)
    mission = loaded(files)
    assert [(part.name, part.quantity) for part in mission.parts] == [
        ("=1+1", 1),
        ("CAN-22", 2),
        ("LDO-33", 1),
    ]
    assert {"latch-up-only", "discretes-left-out"} <= set(codes(mission.warnings))
    assert b"\n'=1+1," in listed.content
    left_out = {row.cells["name"]: (row.kind, row.reason) for row in opened(files).left_out}
    assert left_out == {row.cells["name"]: (row.kind, row.reason) for row in draft.left_out}
    assert left_out["ADC-16"] == ("not fitted", "marked 'DNP'") and len(left_out) == 5


def test_the_rows_of_a_board_are_settled_and_overruled():
    draft = with_list("Ref,Value\nU1,MCU-410\nZ1,XY-1\nZ2,XY-2\nR1-R2,10k\nQ1,NF-30\n")
    (chip, first, _), (resistor, transistor) = draft.rows, draft.left_out
    for row, kind in ((chip, "not active"), (first, "chip"), (resistor, "chip")):
        draft.settle(row, kind)
    draft.settle(transistor, "transistor")
    transistor.cells |= {"vds_v": "12", "safe_vds_v": "30"}
    mission = loaded(files_of(draft))
    assert {(part.name, part.effect, part.quantity) for part in mission.parts} == {
        ("XY-1", "SEL", 1),
        ("XY-2", "SEL", 1),
        ("10k", "SEL", 2),
        ("NF-30", "SEB", 1),
    }
    assert mission._unsure == {"XY-2"} and "discretes-left-out" not in codes(mission.warnings)


def test_a_cell_that_was_not_read_stays_in_doubt_when_another_row_is_edited():
    board = with_list("MPN,Qty,Description,TID\nA-1,TBD,MCU,30\nB-1,1,ADC,\n")
    board.before_changing(board.rows)
    assert {"rating-not-read", "quantity-unknown"} <= set(codes(loaded(files_of(board)).warnings))
    plain = with_list("name,effect,onset,TID\nA,SEL,30,30\n")
    plain.before_changing(plain.rows)
    with pytest.raises(CellError, match="got 'unclear: 30'"):
        files_of(plain)


def test_odd_names_survive():
    draft = examples.mission()
    for row, name in zip(draft.rows, ODD_NAMES, strict=True):
        row.enter("name", name)
    assert [row.cells["name"] for row in saved_and_opened(draft).rows] == ODD_NAMES


def test_a_part_of_the_example_loses_what_was_made_up_when_it_is_named():
    draft = examples.mission()
    processor, transceiver, *_ = draft.rows
    transceiver.enter("onset", "7")
    draft.values["name"] = "Ours"
    mission = loaded(files_of(saved_and_opened(draft)))
    assert mission.name == "Ours, with synthetic parts"
    assert {part.source for part in mission.parts} == {"Synthetic example"}
    processor.enter("name", "Processor")
    transceiver.enter("name", "Radio")
    examples.leave_out(draft)
    assert [row.filled for row in draft.rows] == [
        {"name": "Processor", "effect": "SEL"},
        {"name": "Radio", "effect": "SEL", "onset": "7"},
    ]
    assert not draft.files and b"ynthetic" not in files_of(draft, keep_gaps=True)[0].content


UNFINISHED_ROWS = [
    ("weibull", {"sigma_sat": "1e-5", "onset": "3"}),
    ("runs", {}),
    ("runs", {"runs": "not-uploaded.csv"}),
    ("null", {"null_let": "sixty", "null_fluence": "1e7"}),
    ("partial", {}),
    ("partial", {"onset": "1,250", "name": ""}),
    ("proton", {}),
    ("derating", {"vds_v": "12"}),
    ("technology", {"dose_rating_krad": "30"}),
    ("rating", {"effect": "none"}),
]


@pytest.mark.parametrize("evidence, cells", UNFINISHED_ROWS)
def test_an_unfinished_row_opens_with_its_gaps_and_no_job_takes_it(evidence, cells):
    draft = examples.mission()
    draft.rows = [row := PartRow(evidence, {"name": "A", "effect": "SEL"} | cells)]
    (again,) = saved_and_opened(draft).rows
    assert (again.evidence, again.gaps({})) == (evidence, row.gaps({})) and row.gaps({})
    assert again.filled.keys() == row.filled.keys()
    with pytest.raises(see.JaxseeError):
        mission, *files = files_of(draft, keep_gaps=True)
        run("assess", mission=mission, files=files, no_levers=True)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"years": "three", "environment.orbit": "550", "start": "soon", "survival": "9,9"},
        {"other_keys": "[[broken"},
        {"years": "3", "other_keys": "years = 4"},
        {"other_keys": 'priors = "gone.toml"\n'},
        {"other_keys": "format = 2"},
        {"other_keys": "unheard_of = 2\n"},
        {"priors": see.InputFile("p.toml", b"[[broken"), "susceptible.SOI": "0.2"},
    ],
    ids=str,
)
def test_an_unfinished_form_opens_as_it_was_typed(values):
    draft = MissionDraft({"name": "N", "other_keys": ""} | values)
    draft.lists["assemblies"] = [{"name": "Board", "quantity": "two"}, {"duty": "0.5"}]
    draft.add_file(see.InputFile("for-later.csv", RUNS))
    again = saved_and_opened(draft)
    assert (again.values, again.lists, again.files) == (draft.values, draft.lists, draft.files)


@pytest.mark.parametrize("key, text", [("quantity", "many"), ("name", "XY-1"), ("duty", "7")])
def test_an_unfinished_board_opens_with_every_row(key, text):
    draft = with_list("Ref,Value,Assembly\nU1,MCU-410,A\nZ1,XY-1,B\nR1,10k,B\n")
    draft.before_changing(draft.rows)
    draft.rows[0].enter(key, text)
    again = saved_and_opened(draft)

    def facts(rows):
        return sorted(str([row.filled.get(key), row.designators, row.kind]) for row in rows)

    assert facts(again.rows) == facts(draft.rows) and len(again.left_out) == 1


def test_assemblies_and_planned_tests_have_forms():
    files = [see.InputFile.read(EXAMPLES / x) for x in ("smallsat.toml", "smallsat_parts.csv")]
    draft, keys = opened(files), tomllib.loads(files[0].content.decode())
    assert draft.tables("assemblies") == keys["assemblies"] and not draft.values["other_keys"]


def test_a_run_table_is_not_taken_for_a_parts_list():
    assert "is a run table" in str(fails("wrong-kind", None, read_list, examples.RUNS, {}))


def test_a_cell_that_the_evidence_does_not_need_is_kept_but_not_used():
    weibull = {"sigma_sat": 1e-5, "onset": 2.0, "width": 20.0, "shape": 1.5}
    row = PartRow.of({"name": "A", "effect": "SEL", "technology": "SOI", **weibull})
    row.enter("evidence", "technology")
    assert row.keys() == {"name": "A", "effect": "SEL", "technology": "SOI"}
    row.enter("evidence", "weibull")
    assert row.keys() == {"name": "A", "effect": "SEL", **weibull}


@pytest.mark.parametrize(
    "key, text, value",
    [
        ("onset", "2,5", 2.5),
        ("onset", "1.250", 1.25),
        ("sigma", "3 × 10⁻⁵", 3e-5),
        ("quantity", "2.0", 2),
        ("destructive", "No", False),
        ("recovery_s", "1.5 h", 5400),
        ("scrub_hours", "30 min", 0.5),
        ("coverage", "50 %", 0.5),
        ("recovery_s", "1 m", None),
        ("recovery_s", "> 1 h", None),
        ("coverage", "5 s", None),
        ("onset", "1,250", None),
        ("onset", "> 37", None),
        ("onset", "5 MeV", None),
        ("onset", "", None),
        ("quantity", "1.5", None),
        ("destructive", "maybe", None),
        ("name", " ", None),
    ],
)
def test_a_cell_is_understood_or_named(key, text, value):
    row = PartRow("partial", {"name": "A", "effect": "SEL", "onset": "3", key: text})
    if value is None:
        with pytest.raises(CellError) as caught:
            row.keys()
        assert caught.value.key == key
    else:
        assert row.keys()[key] == value


def test_the_cell_that_a_job_refuses_is_found():
    draft = examples.mission()
    assert first_fault(draft.rows, draft.files) is None
    draft.rows[2].enter("needed", "5")
    assert first_fault(draft.rows, draft.files)[:2] == (2, "needed")


@pytest.mark.parametrize(
    ("cells", "key"),
    [
        ({"depth_um": "-1"}, "depth_um"),
        ({"quantity": "2", "needed": "3"}, "needed"),
        ({"effect": "SEE"}, "effect"),
        ({"sigma": "1e-5"}, "sigma_let"),
        ({"sigma": "1e-5", "sigma_let": "2"}, "sigma_let"),
        ({"sigma_sat": "3", "die_area_cm2": "1"}, "sigma_sat"),
        ({"proton_onset": "20"}, "proton_sigma_sat"),
        ({"bendel_a": "-3"}, "bendel_a"),
        ({"proton_runs": "gone.csv"}, "proton_runs"),
    ],
)
def test_the_marked_cell_does_not_follow_the_words_of_a_name(cells, key):
    row = PartRow("partial", {"name": "onset monitor", "effect": "SEL", "onset": "3"} | cells)
    assert first_fault([row], {})[:2] == (0, key)


def test_a_mission_with_a_fault_or_without_a_file_is_not_opened():
    lacking = {name: content for name, content in ITS_FILES.items() if name != "sectors.csv"}
    fails("file-unreadable", "files", opened, uploads(lacking))
    misspelt = ITS_FILES | {"m/mission.toml": EVERY_KIND_OF_KEY.replace("exact", "exakt").encode()}
    fails("unknown-field", "parts[2].exakt", opened, uploads(misspelt))
    fails("missing", None, opened, uploads({"runs.csv": RUNS}))


def test_an_archive_is_bounded_and_its_names_lead_nowhere():
    large = zipped([see.InputFile("a", bytes(limits.UPLOAD_BYTES + 1))])
    fails("too-large", None, unzipped, see.InputFile("a.zip", large))
    fails("file-damaged", None, unzipped, see.InputFile("a.zip", large[:100]))
    draft = examples.mission()
    draft.rows[0].enter("runs", draft.add_file(see.InputFile("../../-x/mission.toml", RUNS)))
    assert [Path(file.name).parts for file in files_of(draft)] == [
        ("mission.toml",),
        ("mission-2.toml",),
    ]


def test_another_target_is_judged_as_a_new_assessment_would():
    mission, *files = files_of(examples.mission())
    targets = (0.5, 0.955, 0.9999)
    results = [run("assess", mission=mission, files=files, survival=one) for one in targets]
    assert len({tuple(codes(result.warnings)) for result in results}) > 1
    for earlier in results:
        for target, fresh in zip(targets, results, strict=True):
            assert earlier._with_target(target).record() == fresh.record()
