import io

import numpy as np
import pandas
import pytest

import jaxsee as see
from tests.helpers import ROOT, close, fails
from tests.jobs.cases import codes, labelled, run, text

ELEMENTS = ROOT / "tests/cases/orbits/polar.tle"
PART = {"weibull": (1e-9, 2.0, 20.0, 1.5), "depth_um": 1, "bits": 2**29, "shield": "1g/cm2"}
DAY = PART | {"orbit": "550km,98deg", "start": "2027-01-01"}


@pytest.fixture(scope="module")
def found():
    return run(
        "track",
        **DAY | {"weibull": (1e-6, 2, 20, 1.5), "bits": 1e8},
        ecc="secded",
        scrub_hours=0.002,
        years=2,
    )


def test_the_mean_is_the_rate_of_the_orbit():
    average = run("rate", **PART, orbit="550km,98deg").rates
    record = run("track", **DAY).record()
    close(record["mean_per_day"], average.total_per_day, 0.1)
    close(record["anomaly_share"], average.sources[1].total_per_day / average.total_per_day, 0.1)


def test_a_storm_that_is_repeated_and_a_vote_on_each_bit_get_a_warning(found):
    result = run("track", **DAY, ecc="tmr", condition="worst-day", years=5)
    assert {"solar-event-held", "tmr-by-bit"} <= set(codes(result.warnings))
    once = run("track", **DAY, ecc="secded", condition="worst-day")
    assert "solar-event-held" not in codes([*once.warnings, *found.warnings])


def test_the_record_agrees_with_the_table_and_the_plots(found):
    record, steps = found.record(), pandas.read_csv(io.BytesIO(found.track_table()))
    rate = steps.total_per_day
    close([record["mean_per_day"], record["peak_per_day"]], [rate.mean(), rate.max()], 1e-5)
    close(record["anomaly_share"], rate[steps.in_anomaly == 1].sum() / rate.sum(), 1e-5)
    assert (len(steps), steps.time_utc[1]) == (2880, "2027-01-01T00:00:45.000Z")
    peak = steps.loc[rate.idxmax()]
    assert -40 < peak.latitude_deg < -20 and -70 < peak.longitude_deg < -35
    assert any(one["start"] < peak.time_utc < one["end"] for one in record["passes"])
    in_time, on_map, _ = found.figure().axes
    close(labelled(in_time, "rate")[1], rate, 1e-5)
    close(on_map.collections[0].get_offsets()[-1], [peak.longitude_deg, peak.latitude_deg], 1e-5)


def test_the_events_follow_the_rate(found):
    events, record = pandas.read_csv(io.BytesIO(found.events_table())), found.record()
    assert record["events"] == len(events)
    close(len(events), record["expected_events"], 0, 4 * np.sqrt(len(events)))
    close(events.in_anomaly.mean(), record["anomaly_share"], 0, 2 / np.sqrt(len(events)))


def test_bunched_upsets_lose_more_words(found):
    """With scrubs quicker than the rate changes, the loss goes as the mean of its square."""
    record, per_bit_h = found.record(), found.rates.total_per_day / 1e8 / 24
    close(
        record["uncorrectable_errors"],
        1e8 / 64 * 12_000 * 36 * 71 * np.mean((0.002 * per_bit_h) ** 2),
        0.01,
    )
    close(record["mission"]["uncorrectable_errors"], 730.5 * record["uncorrectable_errors"], 1e-4)
    assert record["uncorrectable_errors"] > 5 * record["uncorrectable_if_steady"]
    assert f"({record['uncorrectable_errors']:.3g} expected" in text(found)


def test_the_date_sets_the_sun_only_on_request():
    dated = run("track", **DAY, condition="mission-average").mean_per_day
    at_maximum, at_minimum = (run("track", **DAY, condition=f"solar-{x}") for x in ("max", "min"))
    assert at_maximum.mean_per_day < dated < at_minimum.mean_per_day
    assert "track-sun" in codes(at_minimum.assumptions)


def test_elements_start_at_their_epoch_and_age():
    upload = see.InputFile("polar.tle", ELEMENTS.read_bytes())
    fresh = run("track", **PART, orbit=upload)
    assert fresh.record()["start"] == "2025-04-10T12:00:00Z"
    assert "elements-old" not in codes(fresh.warnings)
    assert "elements-old" in codes(run("track", **DAY | {"orbit": str(ELEMENTS)}).warnings)


@pytest.mark.parametrize(
    ("changes", "code", "field"),
    [
        ({"start": None}, "missing", "start"),
        ({"start": "tomorrow"}, "bad-value", "start"),
        ({"orbit": ["gto:30", "geo:300"]}, "conflict", "orbit"),
        ({"shield": None}, "missing", "shield"),
        ({"hours": 1e5}, "too-large", "hours"),
        ({"scrub_hours": 1}, "no-effect", "scrub_hours"),
        ({"ecc": "secded", "bits": None}, "missing", "ecc"),
        ({"orbit": str(ELEMENTS), "longitude_deg": 5}, "no-effect", "longitude_deg"),
    ],
)
def test_bad_requests(changes, code, field):
    fails(code, field, run, "track", **DAY | changes)
