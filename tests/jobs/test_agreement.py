"""One question, one answer: jobs that take the same inputs give the same numbers."""

import pytest

from tests.helpers import close
from tests.jobs.cases import (
    GOOD,
    PLACE,
    POOR,
    SPACE,
    WEIBULL,
    good_runs,
    mission,
    per_bit_runs,
    run,
)

LEVELS = ("mean", "median", "p90", "p95")
# The two jobs draw their own 10,000 samples. This is three deviations of the gap at 95 %.
SAMPLING = 0.04
# The scatter of estimated protons would add to that gap. test_mission.py compares the jobs with it.
ESTIMATE_AS_IT_IS = {"proton_spread": 1}
PROTON_KEYS = "proton_sigma_sat = 2e-10\nproton_onset = 10\nproton_width = 5\nproton_shape = 1"
PROTON_WEIBULL = {"proton_weibull": (2e-10, 10, 5, 1)}


def same_spread(assessed, rated):
    close(
        [assessed["system"][key] for key in LEVELS],
        [rated["distribution"][key] for key in LEVELS],
        SAMPLING,
    )


@pytest.mark.parametrize(
    ("fields", "keys"),
    [
        ({"runs": POOR}, {"part": f"runs = '{POOR}'"}),
        ({"runs": GOOD, "depth_um": None}, {"part": f"runs = '{GOOD}'", "depth": None}),
        (
            {"runs": GOOD, "no_protons": True},
            {"part": f"runs = '{GOOD}'", "top": "protons = false"},
        ),
        ({"runs": GOOD, **PROTON_WEIBULL}, {"part": f"runs = '{GOOD}'\n{PROTON_KEYS}"}),
        (
            {"runs": GOOD, "fluence_error": 0.3},
            {"part": f"runs = {{file = '{GOOD}', fluence_error = 0.3}}"},
        ),
        ({"runs": POOR, "die_area_cm2": 4e-5}, {"part": f"runs = '{POOR}'\ndie_area_cm2 = 4e-5"}),
        ({"runs": "per_bit.csv", "bits": 4000}, {"part": "runs = 'per_bit.csv'\nbits = 4000"}),
        (
            {"runs": GOOD, "redundancy": 3, "needed": 2},
            {"part": f"runs = '{GOOD}'\nquantity = 3\nneeded = 2"},
        ),
    ],
)
def test_rate_and_assess(fields, keys):
    per_bit_runs(1000)
    rated, assessed = (
        run("rate", years=2, **PLACE | fields, **ESTIMATE_AS_IT_IS).record(),
        run("assess", mission=mission(**keys), **ESTIMATE_AS_IT_IS).record(),
    )
    assessed["system"] = {
        key: assessed["system"][key] / fields.get("redundancy", 1) for key in LEVELS
    }
    same_spread(assessed, rated)
    close(1 - assessed["survival"], 1 - rated["survival"], SAMPLING)


@pytest.mark.parametrize("spread", [1, 2])
def test_one_field_sets_the_spread_of_rate_and_assess(spread):
    file = mission(f"runs = '{GOOD}'")
    spreads = ESTIMATE_AS_IT_IS | {"environment_spread": spread}
    assessed = run("assess", mission=file, **spreads).record()
    rated = run("rate", runs=GOOD, **spreads, **PLACE).record()
    close(assessed["system"]["p90"], rated["distribution"]["p90"], SAMPLING if spread > 1 else 0.01)


def test_an_exact_curve_has_one_rate():
    keys = "sigma_sat = 1e-5\nonset = 5\nwidth = 20\nshape = 1.5\nexact = true"
    assessed = run("assess", mission=mission(keys), environment_spread=1).record()
    rated = run("rate", weibull=WEIBULL, years=2, environment_spread=1, **PLACE).record()
    close([assessed["system"][key] for key in LEVELS], rated["total_per_day"], 1e-4)
    close(assessed["survival"], rated["survival"], 1e-5)


@pytest.mark.slow
def test_assess_keeps_every_warning_that_rate_gives_of_the_runs():
    scattered = good_runs("scattered.csv", row=lambda line: line.replace(",207", ",700"))
    for runs in (POOR, scattered):
        rated, assessed = (
            run("rate", runs=runs, **PLACE),
            run("assess", mission=mission(f"runs = '{runs}'")),
        )
        assert (
            {note.code for note in rated.warnings}
            == {note.code for note in assessed.warnings}
            != set()
        )


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"depth_um": None, "no_protons": True, "seed": 3},
        {"environment_spread": 2, "depth_spread": 2, "samples": 500},
        {
            "calibration_error": 0.1,
            "fluence_error": 0.1,
            "prior": "width_median=5",
            **PROTON_WEIBULL,
        },
        {"runs": "per_bit.csv", "bits": 4000, "proton_weibull": (2e-14, 10, 5, 1)},
    ],
)
def test_rate_and_plan(fields):
    per_bit_runs(1000)
    case = {"runs": GOOD} | PLACE | fields
    rated, planned = run("rate", **case).record(), run("plan", max_rate=1, **case).record()
    close(list(planned["distribution"].values()), list(rated["distribution"].values()), 1e-4)


@pytest.mark.parametrize(
    "fields",
    [PLACE, SPACE, PLACE | {"no_protons": True}, PLACE | {"proton_weibull": (2e-11, 10, 5, 1)}],
)
def test_fluence_and_rate(fields):
    devices = {"years": 7, "redundancy": 2}
    required = run(
        "fluence", survival=0.99, onset=5, width=20, shape=1.5, **devices, **fields
    ).record()
    rated = run("rate", weibull=(required["sigma_max"], 5, 20, 1.5), **devices, **fields).record()
    close(
        [rated["total_per_day"], 1 - rated["survival"]], [required["max_rate_per_day"], 0.01], 1e-3
    )
