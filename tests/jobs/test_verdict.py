"""The one verdict, and the table of a design review."""

import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import pypdf
import pytest

import jaxsee as see
from jaxsee.io.parts import read_entries
from jaxsee.system.review import review_of
from jaxsee.web.mission.sections import mission_sections
from jaxsee.web.shown import Asked
from tests.helpers import close, fails, says
from tests.jobs.cases import CURVE, SPACE, VOLUME, codes, mission, note, run, table_with, text

HARD = "sigma_sat = 1e-6\nonset = 40\nwidth = 20\nshape = 1.5\nexact = true\n"
SOFT = "sigma_sat = 1e-5\nonset = 5\nwidth = 20\nshape = 1.5\nexact = true\n"
QUIET = 'orbit = "interplanetary"\nshield = "1g/cm2"\nsolar_event = "none"\nspread = 1'


@pytest.fixture(scope="module")
def levels():
    """The dose in krad and the damage in silicon, as the dose job gives them."""
    found = run("dose", **SPACE, years=2)
    return float(found.dose.dose_rad) / 1000, float(found.damage.damage_mev_g)


def part(name, keys):
    return f'\n[[parts]]\nname = "{name}"\n{keys}\n'


def assess(keys, top="", environment=QUIET, **fields):
    return run("assess", mission=mission(keys, environment, top), samples=2000, **fields)


def statuses(result):
    return {one["name"]: one["status"] for one in result.record()["verdict"]["requirements"]}


def reviews(result):
    return {row["part"]: row for row in result.record()["review"]}


def test_a_rating_that_fails_is_named_first_everywhere(invoke, levels):
    top = 'author = "A <b>team"\nrevision = 3\nreference = "DOC-7"'
    file = mission(HARD + part("SRAM", f"dose_rating_krad = {levels[0] * 0.5}"), QUIET, top)
    outputs = "--report r.pdf --report r.html --report r.json --review-out review.csv"
    done = invoke(f"assess {file} --samples 2000 --strict {outputs}")
    assert done.exit_code == 1 and done.stdout.startswith("one: NOT MET: dose of SRAM.")
    record = json.loads(Path("r.json").read_text())
    assert (record["risk_class"], record["loss"]["met"], record["verdict"]["met"]) == (
        "Low", True, False,
    )  # fmt: skip
    each = [(one["name"], one["met"]) for one in record["verdict"]["requirements"]]
    assert each == [("dose of SRAM", False), ("survival", True)]
    close([one["dose_rad"] for one in record["parts"]], 1000 * levels[0])
    assert record["parts"][1]["mean"] is None, "a row with only a rating has no rate, not one of 0"

    pages = [" ".join(page.extract_text().split()) for page in pypdf.PdfReader("r.pdf").pages]
    assert re.search("DOC-7.*Revision 3.*A <b>team.*Verdict: NOT MET: dose of SRAM", pages[0])
    assert "Low" not in pages[0]
    for words in ("IGE-2006", "B-15", "a variant of ISO 15390", "not the highest steady rate"):
        assert words in " ".join(pages)
    banner = re.search(r"\.verdict \{.*?background: (#\w+)", Path("r.html").read_text())
    assert banner[1] == "#a31220"
    first, _ = csv.DictReader(io.StringIO(Path("review.csv").read_text("utf-8-sig")))
    assert (first["part"], first["verdict"]) == ("SRAM", "not met")
    close(float(first["dose_margin"]), 0.5)

    # The shield that it advises is enough, and a tenth less is not.
    mm = float(re.search(r"with ([\d.]+) mm in all \(5.1r\)", first["next_steps"])[1])
    exits = [
        invoke(f"assess {file} --samples 2000 --strict --shield {share * mm}mm").exit_code
        for share in (1, 0.9)
    ]
    assert exits == [0, 1] and invoke(f"assess {file} --samples 2000").exit_code == 0


def test_each_rating_against_the_margin_that_it_requires(levels):
    krad, mev_g = levels
    rows = {
        "Just enough": f"dose_rating_krad = {1.21 * krad}",
        "Just short": f'effect = "TID"\ndose_rating_krad = {1.19 * krad}',
        "Its own": f"dose_rating_krad = {2.5 * krad}\nrequired_margin = 3",
        "Optocoupler": f'damage_rating = "{3 * mev_g / 3.65e-3}/cm2@50MeV"',
        "In GaAs": f'damage_rating = "{mev_g}MeV/g"\nmaterial = "GaAs"',
    }
    keys = HARD + "".join(part(*one) for one in rows.items())
    found = assess(keys)
    assert statuses(found) == {
        "survival": "met",
        "dose of Just enough": "met",
        "dose of Just short": "not met",
        "dose of Its own": "not met",
        "damage of Optocoupler": "met",
        "damage of In GaAs": "not met",
    }
    by_part, in_gaas = reviews(found), run("dose", **SPACE, years=2, material="GaAs").damage
    close(by_part["Optocoupler"]["damage_margin"], 3)
    close(by_part["In GaAs"]["damage_mev_g"], in_gaas.damage_mev_g)
    assert abs(in_gaas.damage_mev_g / mev_g - 1) > 0.02
    lot_tests = {name for name, x in by_part.items() if re.search(r"5\.(1y|2z)", x["next_steps"])}
    assert lot_tests == {"Just enough", "Just short", "Optocoupler", "In GaAs"}
    looser = statuses(assess(keys, required_margin=1.1))
    assert (looser["dose of Just short"], looser["dose of Its own"]) == ("met", "not met")


@pytest.mark.parametrize(
    ("keys", "top", "name", "status", "reason"),
    [
        (HARD, "", "survival", "met", ""),
        ('technology = "SOI"', "survival = 0.8", "survival", "met on assumptions", "prior for U1"),
        ("onset = 50", "survival = 0.8", "survival", "met on assumptions", "prior for U1"),
        (
            "null_let = 200\nnull_fluence = 1e7",
            "survival = 0.8",
            "survival",
            "not judged",
            "no ion",
        ),
        ("dose_rating_krad = 1e3", "", "survival", "not judged", "a rate for U1 (SEL)"),
        (HARD + "destructive = false", "", "survival", "met on assumptions", "No destructive"),
        (
            HARD + "destructive = false",
            "survival = 0.9",
            "survival",
            "not judged",
            "No destructive",
        ),
        (
            HARD + part("U2", f'effect = "SEFI"\n{SOFT}'),
            "availability = 0.9",
            "availability",
            "not judged",
            "outages of U2 (SEFI)",
        ),
        (
            HARD + part("Q1", 'effect = "SEB"\nvds_v = 60\nsafe_vds_v = 50'),
            "",
            "safe operating area of Q1 (SEB)",
            "not met",
            "",
        ),
    ],
)
def test_only_a_plain_met_is_green(keys, top, name, status, reason):
    found = assess(keys, top)
    verdict = found.record()["verdict"]
    (own,) = (one for one in verdict["requirements"] if one["name"] == name)
    assert own["status"] == verdict["status"] == status and reason in " ".join(own["reasons"])
    assert own["met"] is {"not met": False, "not judged": None}.get(status, True)
    assert verdict["met"] is status.startswith("met")
    banner = mission_sections(Asked.of(see.jobs.assess, {}), found, is_preview=False)[0].verdict
    assert (banner.tone == "good") == (status == "met") and banner.text.startswith(status.upper())


def test_a_rating_without_a_dose_is_not_judged():
    found = assess(HARD + "dose_rating_krad = 30", environment='ions = "creme96.LET"')
    assert statuses(found)["dose of U1"] == "not judged" and not found.assessment.verdict.met


def test_estimated_protons_get_a_margin_of_ten(space):
    rates = see.event_rates(CURVE, space, VOLUME)
    ions, protons = float(rates.heavy_ion_per_day), float(rates.proton_per_day)
    bare, margined = (-np.expm1(-730.5 * (ions + times * protons)) for times in (1, 10))
    more = part("RAM", f'effect = "SEU"\n{SOFT}') + part(
        "Measured", f'effect = "SET"\n{SOFT}bendel_a = 20'
    )
    found = assess(SOFT + more, f"survival = {1 - (bare + margined) / 2}")
    assert statuses(found) == {"survival": "met on assumptions"}
    assert f"the chance of loss is {100 * margined:.3g} %" in text(found)
    by_part = reviews(found)
    close(by_part["U1"]["raw_mean_with_margin_per_day"], ions + 10 * protons, 1e-3)
    close(*(by_part["Measured"][f"raw_mean{x}_per_day"] for x in ("", "_with_margin")))
    assert [name for name, row in by_part.items() if "5.3q" in row["next_steps"]] == ["U1"]
    assert statuses(assess(SOFT + more, f"survival = {1 - 1.01 * margined}")) == {"survival": "met"}


def test_which_parts_need_a_damage_rating():
    rated = "dose_rating_krad = 1e4\n"
    rows = {
        "Status LED": rated,
        "LED driver": rated,
        "4N49": rated + "optoelectronic = true",
        "Isolator": rated + 'technology = "optocoupler"',
        "Opamp": rated + 'technology = "bipolar"',
    }
    keys = HARD + "".join(part(*one) for one in rows.items())
    for shield, bipolar in (("10mm", []), ("0.5mm", ["Opamp"])):
        found = assess(keys, shield=shield)
        asked = [name for name, row in reviews(found).items() if "Table 5-2" in row["next_steps"]]
        assert asked == ["Status LED", "4N49", "Isolator", *bipolar]
        assert (reviews(found)["Opamp"]["equivalent_fluence"] > 2e11) == bool(bipolar)
    assert "does not cover" in text(found) and "the damage of Status LED, 4N49" in text(found)


def test_shares_of_destructive_effects_are_those_of_the_loss(space):
    """The part with most of the rate has spares."""
    spared = part("NAND", f'effect = "SEL"\n{SOFT}quantity = 4\nneeded = 1')
    found, rate = assess(SOFT + spared), float(see.event_rates(CURVE, space, VOLUME).total_per_day)
    one = -np.expm1(-730.5 * rate)
    shares = np.array([one, one**4]) / (one + one**4)
    nand, alone = found.record()["parts"]
    close([alone["loss_share"], nand["loss_share"]], shares, 0.01)
    close(nand["share"], 0.8, 1e-3)
    assert "largest shares of the loss: U1 (SEL) 100 %." in text(found)
    assert [row["share of loss, %"] for row in table_with(found, "share of loss, %")] == [100, 0]
    close([bar.get_width() for bar in found.figure().axes[0].patches], 100 * shares, 0.01)
    assert [row["verdict"][:7] for row in found.record()["review"]] == ["not met", "met on "]


def test_a_part_whose_clean_run_was_too_short_is_tested_again():
    found = assess("null_let = 37\nnull_fluence = 1e3" + part("U2", f'effect = "SEL"\n{HARD}'))
    advice = found.assessment.advice
    assert advice.part == "U1" and "Test U1 first" in text(found)
    again = assess(f"null_let = {advice.let}\nnull_fluence = {advice.fluence}")
    left = again.assessment.loss.probability / found.assessment.parts[0].loss_probability
    close(left, advice.share_left, 0.5)


def test_more_fluence_is_advised_only_where_it_would_do():
    def at(fluence, survival):
        return assess(f"null_let = 60\nnull_fluence = {fluence}", f"survival = {survival}")

    found = at(1e5, 0.9)
    told = note(found, "verdict-rests-on-prior")
    fluence = float(
        re.search(r"Clean runs of (\S+) ions/cm² at the same LETs would close", told)[1]
    )
    longer = at(fluence, 0.9)
    assert statuses(longer) == {"survival": "met"} != statuses(at(fluence / 10, 0.9))
    loss = found.assessment.loss
    close(dict(loss.at_more_fluence)[fluence], longer.assessment.loss.at_poisson_bounds, 1e-4)
    assert "would not close that gap" in note(at(1e7, 0.998), "verdict-rests-on-prior")


def test_a_storm_says_how_it_departs_from_the_standard():
    assert "B-15" in note(run("environment", **SPACE, stormy=True), "storm-cutoff")
    assert "storm-cutoff" not in codes(run("environment", **SPACE).notes)


@pytest.mark.parametrize(
    ("heading", "cell", "key", "value"),
    [
        ("damage_rating", "1e8MeV/g", "damage_rating", "1e8MeV/g"),
        ("TNID (MeV/g)", ">1e8", "damage_rating", "1e8 MeV/g"),
        ("Displacement damage [p/cm2 @ 50 MeV]", "2e10", "damage_rating", "2e10 p/cm2 @ 50 MeV"),
        ("shield", "5 mm", "shield", "5 mm"),
        ("Shielding (mil)", "100", "shield", "0.685546g/cm2"),
        ("shield_g_cm2", "2", "shield", "2g/cm2"),
        ("Material", "gallium arsenide", "material", "GaAs"),
        ("Required margin", "2", "required_margin", 2),
        ("Test report", "=ESA 12/3", "source", "=ESA 12/3"),
    ],
)
def test_the_columns_of_a_review(heading, cell, key, value):
    Path("list.csv").write_text(f"name,TID (krad),{heading}\nU1,30,{cell}\n")
    (entry,), notes = read_entries("list.csv")
    assert entry.keys == {"name": "U1", "effect": "", "dose_rating_krad": 30, key: value}
    assert [one for one in notes if one.severity == "warning"] == []


@pytest.mark.parametrize(
    ("heading", "cell", "code"),
    [
        ("TNID", "1e8", "rating-not-read"),
        ("TNID", "good", "rating-not-read"),
        ("Required margin", "0.5", "rating-not-read"),
        ("Shield", "5", "shield-not-read"),
        ("Shield", "yes", "shield-not-read"),
        ("Shield", "5 mm Ta", "shield-not-read"),
        ("Material", "ceramic", "column-not-used"),
    ],
)
def test_a_cell_that_is_not_understood_is_named_and_withholds_the_verdict(heading, cell, code):
    """A list with such a column opened before it was read, so it still must."""
    rows = f"name,effect,sigma_sat (cm2),onset,width,shape,{heading}\nU1,SEL,1e-6,40,20,1.5,{cell}"
    Path("list.csv").write_text(rows)
    found = run("assess", mission="list.csv", **SPACE, years=2, samples=2000)
    assert cell in note(found, code)
    assert found.assessment.verdict.met == (code == "column-not-used")


def test_a_row_of_totals_is_no_part_with_only_a_rating():
    Path("list.csv").write_text("name,quantity,TID (krad)\nU1,2,30\nU2,1,20\nTotal,3,50\n")
    entries, notes = read_entries("list.csv")
    assert [one.name for one in entries] == ["U1", "U2"] and says(notes, "Line 4")


def test_the_rows_of_one_chip_on_a_board_share_a_rating_but_not_a_shield():
    head = "Designator,MPN,Footprint,TNID,Shield,Material\nR1,RC1,0402,,,ceramic\n"
    Path("bom.csv").write_text(head + "U1,LNA-7,DIP8,,,\nU2,LNA-7,DIP8,1e8MeV/g,,GaAs\n")
    (_, entry), _ = read_entries("bom.csv")
    assert entry.untested and (entry.keys["quantity"], entry.keys["material"]) == (2, "GaAs")
    assert entry.keys["damage_rating"] == "1e8MeV/g"
    Path("bom.csv").write_text(head + "U1,LNA-7,DIP8,,,\nU2,LNA-7,DIP8,,5mm,\n")
    fails("conflict", None, read_entries, "bom.csv")
    Path("bom.csv").write_text(head + "U1,LNA-7,DIP8,1e9MeV/g,,\nU2,LNA-7,DIP8,1e8MeV/g,,\n")
    fails("conflict", None, read_entries, "bom.csv")


@pytest.mark.parametrize(
    ("keys", "field", "words"),
    [
        ("dose_rating_krad = 5\nonset = 3", "parts.effect", "since it has onset"),
        ("quantity = 2", "parts.effect", "or only a dose or a damage rating"),
        ('damage_rating = "2e10/cm2"', "parts.damage_rating", "with its energy"),
        ('dose_rating_krad = 5\nshield = "5"', "parts.shield", "units mm"),
    ],
)
def test_a_row_that_is_unfit(keys, field, words):
    code = "missing" if field == "parts.effect" else "unit-unclear"
    assert words in str(fails(code, field, assess, HARD + part("U2", keys)))


def test_the_shields_of_a_mission_file():
    """The part's own comes before its assembly's, and that before the mission's."""
    Path("box.csv").write_text("thickness (mm),weight\n2,1\n12,3\n")
    boxed = f'effect = "SEL"\n{SOFT}assembly = "Box"\n'
    keys = SOFT + part("Boxed", boxed) + part("Spot", boxed + 'shield = "15mm"')
    found = assess(keys + '[[assemblies]]\nname = "Box"\nsectors = "box.csv"')
    shields = {
        "U1": {},
        "Boxed": {"shield": None, "sectors": "box.csv"},
        "Spot": {"shield": "15mm"},
    }
    for one in found.record()["parts"]:
        place = SPACE | shields[one["name"]]
        dose = run("dose", **place, years=2).record()
        close([one["dose_rad"], one["damage_mev_g"]], [dose["dose_rad"], dose["damage_mev_g"]])
        rate = run("rate", **place, weibull="1e-5,5,20,1.5", depth_um=1).record()["total_per_day"]
        close(one["mean"], rate, 3e-3)
    assert "box.csv" in found.record()["inputs"] and "Boxed, Spot" in note(found, "own-shields")


def test_a_planned_test_does_not_hide_an_unsafe_voltage(space):
    run = {"null_let": 37.0, "null_fluence": 1e4, "planned_let": 60.0, "planned_fluence": 1e6}
    switch = see.Part("Switch", "SEB", vds_v=60.0, safe_vds_v=50.0, **run)
    (review,) = review_of(see.assess(see.Mission([switch], space, 2), levers=False))
    assert "Lower its voltage to 50 V or less" in review.next_steps
