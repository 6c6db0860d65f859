"""``fit``, ``rate``, ``fluence``, ``plan`` and ``assess`` with a proton test at one energy."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tests.helpers import close, fails, weibull
from tests.jobs.cases import DAYS, IONS, PLACE, PROTONS, codes, folded, mission, note, run, text

LEO = {"orbit": "550km,98deg", "shield": "1g/cm2"}
# The default shape, and the most severe and the mildest in the fixture's spectrum.
DEFAULT, SEVERE, MILD = (5, 30, 1), (5, 10, 1), (20, 90, 2)


def table(*runs):
    heading = "proton energy (MeV),fluence (protons/cm2),events"
    Path("protons.csv").write_text("\n".join([heading, *(",".join(map(str, x)) for x in runs)]))
    return "protons.csv"


def rate_per_cm2(shape):
    """In the spectrum of the fixture, for each cm² at 200 MeV."""
    return folded((1, *shape)) / weibull(200, 1, *shape)


def test_one_energy_gives_the_cross_section_with_its_poisson_interval():
    result = run("fit", runs=table((200, 1e10, 5), (200, 3e10, 7)))
    found = result.record()["one_energy"]
    assert (found["energy_mev"], found["events"], found["sigma"]) == (200, 12, 3e-10)
    close(found["interval"], stats.chi2.ppf([0.05, 0.95], [24, 26]) / 2 / 4e10)
    close(result.record()["sigma_sat"], 3e-10 / weibull(200, 1, *DEFAULT))
    assert "σ = 3e-10 cm², with a 90 % interval of 1.73e-10 to 4.86e-10" in text(result)
    assert "onset 5 MeV, width 30 MeV" in note(result, "proton-shape") and not result.warnings


def test_the_counts_of_the_elmb(data):
    path = data / "beam" / "elmb_proton_60mev.csv"
    assert {"runs-disagree", "low-proton-energy"} <= set(codes(run("fit", runs=path).warnings))
    found = run("fit", runs=path, where=["note=DCS-IWN12", "memory=SRAM"])
    close(found.record()["one_energy"]["sigma"], 2320 / 3.28e11 / 16384)
    assert "σ = 4.32e-13 cm²/bit" in text(found) and codes(found.warnings) == ["low-proton-energy"]
    clean = run("fit", runs=path, where=["note=DCS-IWN23", "memory=FLASH"]).record()
    close(clean["one_energy"]["sigma_upper_limit"], -np.log(0.05) / 1.2e12 / 458728)
    assert clean["sigma_sat"] is None


@pytest.mark.parametrize("events", [0, 12])
def test_the_rate_is_that_of_the_default_shape_and_a_bound_that_of_the_most_severe(events):
    result = run("rate", runs=table((200, 4e10, events)), **PROTONS, environment_spread=1)
    found, sigma = result.record(), (events or -np.log(0.05)) / 4e10
    close(found["total_per_day"], sigma * rate_per_cm2(DEFAULT if events else SEVERE), 5e-3)
    ends = [sigma * rate_per_cm2(shape) for shape in (MILD, SEVERE)]
    close(found["shape_range_per_day"], ends, 5e-3)
    assert found["is_upper_bound"] == (not events) == ("σ < 7.49e-11 cm²" in text(result))
    assert "does not clear" in note(result, "proton-run-leaves-ions")
    if not events:
        close(result.distribution.p95, found["total_per_day"], 0.05)
    fails("spectrum-missing", "protons", run, "rate", runs="protons.csv", **IONS)


def test_the_clean_fluence_and_what_it_deposits():
    asked = {"survival": 0.99, "years": 3, "proton_mev": 200, "dose_rating_krad": 10}
    result = run("fluence", **asked, **PROTONS)
    found, limit = result.record(), -np.log(0.99) / (3 * DAYS)
    close(found["fluence"], -np.log(0.05) * rate_per_cm2(SEVERE) / limit, 5e-3)
    # NASA's guidelines give 5.8 krad for 1e11 protons/cm² of 200 MeV.
    close(found["dose_rad"], 5800 * found["fluence"] / 1e11, 5e-3)
    assert codes(result.warnings) == ["proton-run-leaves-ions"]

    result = run("fluence", **asked, **LEO)
    found = result.record()
    close(found["mission_dose_rad"], run("dose", years=3, **LEO).record()["dose_rad"])
    assert found["dose_rad"] > found["mission_dose_rad"]
    assert note(result, "beam-dose-rivals-mission")
    units = int(re.search(r"among (\d+) units", note(result, "beam-dose-rivals-rating"))[1])
    assert found["dose_rad"] / units < 5000 <= found["dose_rad"] / (units - 1)


def planned(*runs):
    return run("plan", runs=table(*runs), max_rate=1e-10, **PROTONS)


def test_clean_proton_runs_pass_at_the_fluence_that_was_asked_for():
    needed = run("fluence", max_rate=1e-10, proton_mev=200, **PROTONS).record()["fluence"]
    result = planned((200, 0.25 * needed, 0))
    found = result.record()
    assert (found["verdict"], found["particle"]) == ("open", "proton")
    close(found["next_run"]["fluence"], 0.75 * needed, 1e-4)
    close(found["dose_rad"], 5800 * 0.25 * needed / 1e11, 5e-3)
    assert planned((200, 0.25 * needed, 0), (200, 0.74 * needed, 0)).plan.verdict == "open"
    result = planned((200, 0.25 * needed, 0), (200, 0.76 * needed, 0))
    assert "is MET at 95 % confidence, against protons alone." in text(result)
    verdicts = [planned((200, needed, events)).plan.verdict for events in (1, 500)]
    assert verdicts == ["open", "failed"] and planned((200, 9 * needed, 2)).plan.verdict == "met"


def test_however_often_one_looks_a_part_at_its_limit_rarely_passes():
    """It passes if it has at most n events by the fluence that lets n pass, for any n."""
    sigma, counts = 1e-10 / rate_per_cm2(SEVERE), np.arange(25)
    bounds = np.array([planned((200, 1e9, n)).plan.rate_bound_per_day for n in counts])
    assert 0.05 < stats.poisson.cdf(counts, sigma * 1e9 * bounds / 1e-10).sum() < 0.055


def test_a_mission_takes_a_table_at_one_energy_as_the_run_that_it_adds_up_to():
    def tested(keys):
        file = mission(f'technology = "bulk CMOS"\n{keys}', top="samples = 1000")
        return run("assess", mission=file).record()

    table((200, 1e10, 1), (200, 3e10, 2))
    of_table = tested('proton_runs = "protons.csv"')
    of_keys = tested("proton_mev = 200\nproton_fluence = 4e10\nproton_events = 3")
    assert of_table["parts"][0]["proton_test"]["events"] == 3
    close(of_table["loss"]["probability"], of_keys["loss"]["probability"])
    close(of_table["loss"]["from_protons"], of_keys["loss"]["from_protons"])


def test_an_energy_that_is_typed_as_a_let_is_questioned():
    for field in ("test_let", "onset"):
        result = run("fluence", max_rate=1e-5, **{field: 200}, **PLACE)
        assert "200" in note(result, "let-implausible")
    assert "onset 200" in note(run("rate", weibull="1e-5,200,20,1.5", **PLACE), "curve-implausible")
    file = mission("null_let = 200\nnull_fluence = 1e10", top="samples = 1000")
    assert "proton_mev" in note(run("assess", mission=file), "let-implausible")
