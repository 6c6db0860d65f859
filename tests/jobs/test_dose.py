import io
from pathlib import Path

import numpy as np
import pypdf
import pytest

from jaxsee.io.parts import read_entries
from tests.helpers import close, fails, reference_columns
from tests.jobs.cases import codes, labelled, mission, note, run, tables, text

GEO = {"orbit": "geo", "years": 15, "active_years": 8.5, "longitude_deg": 38.9}
MM, ELECTRONS, PHOTONS, PROTONS, TOTAL = reference_columns("dose_omere_geo_15y")
RATED = "onset = 30\ndose_rating_krad = {}"


def test_each_source_against_omere():
    found = run("dose", **GEO, shield="3mm")
    record, row = found.record(), list(MM).index(3)
    keys = ("dose_rad", "electron_rad", "solar_proton_rad")
    close([record[key] for key in keys], [TOTAL[row], ELECTRONS[row], PROTONS[row]], 0.1)
    assert 0.73 < record["bremsstrahlung_rad"] / PHOTONS[row] < 0.9, "the shortfall that is stated"
    assert record["trapped_proton_rad"] == 0 and codes(found.warnings) == ["damage-of-electrons"]
    assert f"{record['dose_rad'] / 1000:.4g} krad" in text(found)
    assert tables(found)[2][4] == pytest.approx(tables(found)[2][4] | {"all": record["dose_rad"]})
    mm, rad = labelled(found.figure().axes[0], "all")
    close(np.exp(np.interp(np.log(3), np.log(mm), np.log(rad))), record["dose_rad"], 0.01)


def test_the_shortfall_in_bremsstrahlung_is_told_where_it_matters():
    found = run("dose", **GEO, shield="20mm")
    higher = float(note(found, "bremsstrahlung-low").split()[-2])
    assert found.dose.dose_rad < 0.9 * TOTAL[list(MM).index(20)] < higher


@pytest.mark.parametrize("limit", ["107.2krad", "1.072 kGy", "0.1072 Mrad(Si)", 107_200])
def test_the_shield_for_a_limit(limit):
    record = run("dose", **GEO, shield_for=limit).record()
    close([record["dose_rad"], record["shield_needed_g_cm2"]], [107_200, 1.3495], 0.02)


def test_the_damage_and_the_shield_for_it():
    phases = ["1000km,0deg:31d", "1000x35786km,0deg:28d", "geo:31d"]
    found = run("dose", orbit=phases, shield="2mm", proton_model="max")
    record = found.record()
    close(record["trapped_proton_damage_mev_g"], 6.149e7, 0.15)
    close(record["against_depth"]["trapped_proton_damage_mev_g"][8], 9.387e6, 0.15)
    sources = [record[f"{x}_damage_mev_g"] for x in ("electron", "trapped_proton", "solar_proton")]
    close([sum(sources), 3.65e-3 * record["equivalent_fluence"]], record["damage_mev_g"])
    assert f"damage in Si: {record['damage_mev_g']:.3g} MeV/g" in text(found)
    assert "Vasilescu" in record["niel_table"] and "IGE-2006" in note(found, "electron-model")
    mm, mev_g = labelled(found.figure().axes[1], "all")
    close(np.exp(np.interp(np.log(2), np.log(mm), np.log(mev_g))), record["damage_mev_g"], 0.01)

    limits = {"shield_for_damage": "5e10/cm2@50MeV", "material": "GaAs"}
    record = run("dose", **GEO, shield_for="1Mrad", **limits).record()
    close([record["equivalent_fluence"], record["damage_mev_g"]], [5e10, 5e10 * 4.004e-3], 1e-4)
    close(run("dose", **GEO, shield_for="6krad", **limits).dose.dose_rad, 6000, 1e-4)


def test_a_limit_that_no_shield_meets():
    found = run("dose", **GEO, shield_for="1rad")
    assert found.record()["reachable"] is False and text(found).startswith("No shield")


def test_the_belts_default_to_the_more_severe_models():
    low = {"orbit": "550km,98deg", "years": 1, "shield": "2mm"}
    usual = run("dose", **low).dose
    other = run("dose", **low, electron_model="min", proton_model="max").dose
    assert other.electron_rad < 0.8 * usual.electron_rad
    assert other.trapped_proton_rad < 0.8 * usual.trapped_proton_rad
    assert run("dose", **low, geometry="slab").dose.dose_rad < usual.dose_rad / 2


def test_sectors_and_the_length_of_the_phases():
    Path("box.csv").write_text("thickness (mm),weight\n3,1\n20,3\n")
    thin, thick = (run("dose", **GEO, shield=mm).dose.dose_rad for mm in ("3mm", "20mm"))
    in_phases = GEO | {"orbit": ["geo:5y", "geo:120mo"], "years": None}
    close(run("dose", **in_phases, sectors="box.csv").dose.dose_rad, (thin + 3 * thick) / 4)


@pytest.mark.parametrize(
    ("changes", "code", "field"),
    [
        ({"years": None}, "missing", "years"),
        ({"shield": None}, "missing", "shield"),
        ({"shield": "0mm"}, "out-of-range", "shield"),
        ({"shield_for": "10"}, "unit-unclear", "shield_for"),
        ({"shield_for": "10mrad"}, "unit-unclear", "shield_for"),
        ({"shield_for": "1e8MeV/g"}, "unit-unclear", "shield_for_damage"),
        ({"shield_for_damage": "1e10/cm2"}, "unit-unclear", "shield_for_damage"),
    ],
)
def test_bad_requests(changes, code, field):
    fails(code, field, run, "dose", **GEO | {"shield": "2mm"} | changes)


@pytest.mark.parametrize(
    ("times", "verdict", "warned"),
    [
        (0.9, "exceeded", ["dose-exceeded"]),
        (1.5, "low margin", ["dose-margin-low"]),
        (3, "met", []),
    ],
)
def test_a_report_shows_the_margin_over_the_dose_of_the_command(times, verdict, warned):
    krad = run("dose", orbit="interplanetary", shield="1g/cm2", years=2).dose.dose_rad / 1000
    found = run("assess", mission=mission(RATED.format(times * krad)))
    record = found.record()
    close([record["dose"]["dose_rad"], record["parts"][0]["dose_margin"]], [1000 * krad, times])
    assert [code for code in codes(found.warnings) if "dose" in code] == warned
    assert f"is {times} (U1: {verdict})" in text(found)
    if verdict == "met":
        pages = pypdf.PdfReader(io.BytesIO(found.report("pdf"))).pages
        assert f"{krad:.3g} krad(Si)" in " ".join(" ".join(p.extract_text() for p in pages).split())


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("dose_rating_krad", "30"),
        ("TID (krad(Si))", ">30"),
        ("Total dose [Gy]", "300"),
        ("TID rating", "30 krad"),
        ("Total ionizing dose (rad)", "3e4"),
        ("TID (Mrad)", "0.03"),
    ],
)
def test_ratings_in_a_parts_list(heading, cell):
    Path("list.csv").write_text(f"name,effect,onset,{heading}\nU1,SEL,30,{cell}\nU2,SEL,40,\n")
    found = run("assess", mission="list.csv", orbit="interplanetary", shield="1g/cm2", years=2)
    (margin,) = found.assessment.dose_margins
    close(margin.rating_krad, 30)
    assert "U2" in note(found, "dose-margins")


@pytest.mark.parametrize(
    ("heading", "cell", "named"),
    [
        ("TID", "30000", "'30000' is not clear"),
        ("TID (krad)", "30k", "'30k' is not clear"),
        ("TID (krad)", "20-30", "'20-30' is not a number"),
        ("TID (krad)", "<10", "'<10' is a bound"),
        ("TID (mm)", "30", "TID (mm)"),
        ("TID (krad),Total dose (krad)", "30,50", "several columns"),
    ],
)
def test_a_rating_that_is_not_understood_is_named_and_left_out(heading, cell, named):
    """A list with such a column opened before ratings were read, so it still must."""
    Path("list.csv").write_text(f"name,effect,onset,{heading}\nU1,SEL,30,{cell}\n")
    (entry,), notes = read_entries("list.csv")
    (told,) = (note for note in notes if note.severity == "warning")
    assert told.code == "rating-not-read" and named in told
    assert entry.keys == {"name": "U1", "effect": "SEL", "onset": 30}


def test_imported_spectra_give_no_dose():
    found = run("assess", mission=mission(RATED.format(30), 'ions = "creme96.LET"'))
    assert found.record()["dose"] is None and "no-dose" in codes(found.warnings)
