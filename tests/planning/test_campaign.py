import numpy as np
import pytest
from scipy import stats

import jaxsee as see
from benchmarks import stopping
from tests.helpers import EXAMPLES, close, refuses, says

VOLUME, LIMIT = see.SensitiveVolume(depth_um=1.0), 1e-5
BEAMS = [see.Beam("Ne", 3.3), see.Beam("Ar", 9.9, 1e5, (0, 45)), see.Beam("Xe", 62.5, 1e3)]


@pytest.fixture
def plan(space):
    def plan(runs, limit=LIMIT, **options):
        return see.plan_campaign(
            runs, space, VOLUME, limit, **{"beams": BEAMS, "protons": False} | options
        )

    return plan


def test_clean_runs_never_certify_silently(plan):
    runs = see.Runs([40.0], 1e8, [0])
    careful, assuming = plan(runs), plan(runs, assume_saturated=True)
    assert (careful.verdict, careful.met_if_saturated) == ("open", True)
    assert assuming.verdict == "met" and "your assumption" in assuming.reason
    assert says(plan(see.Runs([10.0], 1e8, [0]), assume_saturated=True).warnings, "unsafe")


def test_the_clean_bound_is_the_rate_of_the_worst_step(plan, ions):
    worst = see.Step(-np.log(0.05) / 1e6, 1.0)
    close(
        plan(see.Runs([60.0], 1e6, [0])).rate_bound_per_day,
        see.heavy_ion_rate(worst, ions, VOLUME),
        1e-4,
    )


def test_a_clean_run_raises_the_onset_bound_and_lowers_the_fluence_left(plan):
    top = {"beams": BEAMS[-1:], "assume_saturated": True}
    before, after = (
        plan(see.Runs([62.5], 1e3, [0]), **top),
        plan(see.Runs([62.5, 9.9], [1e3, 2e8], [0, 0]), **top),
    )
    assert before.onset_bound is None and after.onset_bound == 9.9
    assert after.next_run.fluence < before.next_run.fluence / 10


def test_following_the_advice_settles_it_and_less_does_not(plan):
    lets, fluences = [62.5], [1e3]
    for _ in range(2):
        if step := plan(see.Runs(lets, fluences, 0), assume_saturated=True).next_run:
            flux = next(beam.flux_per_cm2_s for beam in BEAMS if beam.ion == step.ion)
            close(
                [step.hours, step.hours_saved],
                np.array([step.fluence, 1e7 - step.fluence]) / flux / 3600,
            )
            lets.append(step.effective_let)
            fluences.append(step.fluence * np.cos(np.radians(step.tilt_deg)))
    assert plan(see.Runs(lets, fluences, 0), assume_saturated=True).verdict == "met"
    assert (
        plan(see.Runs(lets, 0.98 * np.array(fluences), 0), assume_saturated=True).verdict == "open"
    )


@pytest.mark.parametrize("tilt, is_open", [(0, True), (60, False)])
def test_a_plan_says_beforehand_whether_its_pass_needs_saturation(space, tilt, is_open):
    """No chord of a cube turns an ion into a LET of 236, so nothing can fail above that."""

    def plan(lets, fluences):
        cube, beams = see.SensitiveVolume(aspect=1.0), [see.Beam("U", 118.0, 1e4, (tilt,))]
        runs = see.Runs(lets, fluences, 0)
        return see.plan_campaign(runs, space, cube, LIMIT, beams=beams, protons=False)

    before = plan([3.3], [1e3])
    (run,) = before.shift
    after = plan([3.3, run.effective_let], [1e3, run.fluence * np.cos(np.radians(tilt))])
    assert (after.verdict, after.met_if_saturated) == ("open" if is_open else "met", is_open)
    assert ("pass-needs-saturation" in [note.code for note in before.warnings]) == is_open


def test_verdicts_with_events(plan):
    runs = see.read_runs(EXAMPLES / "runs.csv")
    rate = plan(runs, 1.0).rate.median
    plans = [plan(runs, factor * rate) for factor in (1e-2, 1.0, 1e2)]
    assert [one.verdict for one in plans] == ["failed", "open", "met"]
    assert plans[1].next_run.effective_let < 15, "the onset sets this rate"


def test_the_worst_part_that_just_fails_passes_no_more_often_than_the_risk(plan, ions):
    """Clean runs with a look after each. Any event leaves the verdict to the next test."""
    sigma = 1.001 * float(see.max_sigma_sat(see.Step(1.0, 1.0), ions, VOLUME, LIMIT))
    step = 0.1 / sigma
    looks = next(
        n
        for n in range(1, 64)
        if plan(see.Runs([60.0], n * step, [0]), assume_saturated=True).verdict == "met"
    )
    passed = (np.random.default_rng(0).poisson(sigma * step, (100_000, looks)) == 0).all(axis=1)
    assert 0.035 < passed.mean() <= 0.05


@pytest.mark.slow
def test_whole_campaigns_pass_a_failing_part_no_more_often_than_the_risk():
    wrong = stopping.wrong_passes(see.Weibull(1.0, 3.0, 10.0, 1.5), 8, 4)
    assert wrong <= stats.binom.ppf(0.95, 8, 1 - stopping.CONFIDENCE)


def test_runs_per_bit_need_the_bits_in_flight(plan):
    with refuses("bits in flight"):
        plan(see.Runs([60.0], 1e6, [0], bits=1024))
