"""Dates, phases, solar events and estimated protons, the same in every job."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import jaxsee as see
from jaxsee import jobs
from tests.helpers import ROOT, close, fails
from tests.jobs.cases import CURVE, GOOD, PLACE, VOLUME, WEIBULL, codes, mission, run, tables

PART = {"weibull": WEIBULL, "depth_um": 1, "shield": "1g/cm2"}
KNOWN = "sigma_sat = 1e-5\nonset = 5\nwidth = 20\nshape = 1.5\n"
EXACT, FREE = KNOWN + "exact = true", 'orbit = "interplanetary"\nshield = "1g/cm2"\nspread = 1'


def rate(**fields):
    return run("rate", **PART | {"orbit": "interplanetary"} | fields).rates.total_per_day


@pytest.mark.parametrize("written", ["2023-06-01", '"2023-06"', "2023-06-01T02:00:00+02:00"])
def test_a_date_means_the_same_in_a_file_and_in_a_request(written):
    space = see.space_environment(
        "interplanetary", 1.0, "mission-average", years=2, start="2023-06"
    )
    expected = see.event_rates(CURVE, space, VOLUME).total_per_day
    close(rate(start="2023-06-01", years=2), expected)
    record = run("assess", mission=mission(EXACT, FREE, f"start = {written}")).record()
    # A mission draws the solar fluence, of which a rate takes the 95 % point.
    close(record["system"]["p95"], expected, 0.02)
    assert record["start"] == "2023-06-01T00:00:00Z"


def test_a_date_needs_an_orbit_and_a_length():
    fails("no-effect", "start", run, "rate", weibull=WEIBULL, ions="creme96.LET", start="2027-01")
    fails("missing", "years", rate, start="2027-01")


def test_phases_give_the_length_and_each_its_rate():
    found = run("rate", **PART, orbit=["550km,98deg:6mo", "geo:1.5y"])
    each = [rate(orbit="550km,98deg"), rate(orbit="geo")]
    assert found.request.years == 2
    close(
        [[row["days"], row["total /day"]] for row in tables(found)[1]],
        np.transpose([[182.625, 547.875], each]),
    )
    close(found.rates.total_per_day, np.average(each, weights=[1, 3]), 1e-3)
    longer = run("rate", **PART, orbit=["550km,98deg:6mo", "geo:1.5y"], years=7)
    assert "segments-differ" in codes(longer.warnings)
    fails("bad-value", "orbit", rate, orbit="geo:5m")


def test_a_report_has_the_three_events_in_the_most_open_phase():
    phases = 'phases = [{orbit = "550km,98deg", years = 1.5}, {orbit = "geo", days = 183}]'
    found = run("assess", mission=mission(EXACT, f'{phases}\nshield = "1g/cm2"\nspread = 1'))
    events = found.record()["system"]["solar_events"]
    assert list(events) == ["worst-week", "worst-day", "peak-5min"]
    for name, during in events.items():
        close(during["mean"], rate(orbit="geo", condition=name), 5e-3)
    close(tables(found)[-1][2]["mean events in it"], events["peak-5min"]["mean"] / 288)
    assert b"peak 5 minutes" in found.report("html") and b"peak_5min" in found.report("csv")


def test_a_file_of_elements_goes_everywhere_that_an_orbit_does():
    lines = (ROOT / "tests/cases/orbits/polar.tle").read_text()
    Path("sat.tle").write_text(lines)
    expected = rate(orbit="1190x1210km,87.5deg,90")
    request = jobs.RateRequest(**PART, orbit=["sat.tle:30", "sat.tle:1y"])
    close(jobs.rate(jobs.RateRequest(**request.model_dump())).rates.total_per_day, expected)
    close(rate(orbit=lines), expected)
    in_a_file = mission(
        EXACT, 'orbit = "sat.tle"\nshield = "1g/cm2"\nspread = 1\nsolar_event = "none"'
    )
    record = run("assess", mission=in_a_file).record()
    close(record["system"]["mean"], expected, 5e-3)
    assert "sat.tle" in record["inputs"]
    fails("file-unreadable", "orbit", rate, orbit="lost.tle")
    fails("no-effect", "satellite", rate, satellite="x")


def test_the_scatter_of_the_estimate_is_in_the_interval():
    """Against the same draws of the curve, with a lognormal factor from SciPy."""
    asked = PLACE | {"runs": GOOD, "orbit": "550km,98deg", "environment_spread": 1}
    found, exact = run("rate", **asked), run("rate", **asked, proton_spread=1)
    ions = run("rate", **asked, no_protons=True).distribution.samples
    factors = stats.lognorm(np.log(3.2)).rvs((50, ions.size), random_state=0)
    expected = ions + (exact.distribution.samples - ions) * factors
    close(
        [found.distribution.p05, found.distribution.p90], np.quantile(expected, [0.05, 0.9]), 0.05
    )
    assert found.distribution.p90 > 1.5 * exact.distribution.p90
    close(
        found.proton_range_per_day,
        found.rates.proton_per_day * 3.2 ** np.array([-1.645, 1.645]),
        1e-3,
    )
    low = 'orbit = "550km,98deg"\nshield = "1g/cm2"\nspread = 1'
    listed = run("assess", mission=mission(f'runs = "{GOOD}"', low)).record()["system"]
    close(listed["p90"], found.distribution.p90, 0.06)


@pytest.mark.parametrize("method", ["figure-of-merit", "profit"])
def test_every_job_takes_the_estimate_that_is_chosen(method):
    protons = see.space_environment("interplanetary", 1.0).protons
    found = run("rate", **PLACE, weibull=WEIBULL, proton_estimate=method).rates
    close(found.proton_per_day, see.proton_rate(see.estimate_proton_curve(CURVE, method), protons))
    shape = dict(zip(("onset", "width", "shape"), WEIBULL[1:], strict=True))
    inverse = run("fluence", **PLACE, **shape, max_rate=found.total_per_day, proton_estimate=method)
    close(inverse.required.sigma_max, 1e-5, 1e-3)
    assert abs(found.total_per_day / rate() - 1) > 3e-3


def test_the_iron_edge_is_told_where_it_moves_the_rate():
    """In a cube this rate is 1.8 times that in CREME96's spectrum, and in a flat box 1.05 times."""
    shape = {"onset": 30, "width": 5, "shape": 1}
    for aspect, warned in ((1.0, True), (0.2, False)):
        place = PLACE | {"depth_um": None, "aspect": aspect}
        part = "sigma_sat = 1e-5\n" + "".join(f"{key} = {x}\n" for key, x in shape.items())
        results = (
            run("rate", **place, weibull=(1e-5, *shape.values())),
            run("fluence", **place, **shape, max_rate=1e-9),
            run("plan", **place, **shape, max_rate=1e-9, runs="examples/clean_runs.csv"),
            run("assess", mission=mission(part, f"{FREE}\n[geometry]\naspect = {aspect}", depth=0)),
        )
        assert ["iron-edge" in codes(result.warnings) for result in results] == [warned] * 4
