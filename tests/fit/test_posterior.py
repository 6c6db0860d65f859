import dataclasses

import jax
import numpy as np
import pytest
from scipy import stats

import jaxsee as see
from benchmarks.calibration import PRIOR, coverage, from_prior
from tests.fit.grid import dense_grid
from tests.fit.series import real_series
from tests.helpers import EXAMPLES, close, refuses, says

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def assert_agrees_with_the_grid(runs):
    plain = see.Prior(scatter_median=0, second_chance=0)
    posterior, grid = see.weibull_posterior(runs, prior=plain), dense_grid(runs)
    assert posterior.ess > 2000
    for ours, theirs in zip(jax.tree.leaves(posterior.curves), jax.tree.leaves(grid), strict=True):
        assert stats.ks_2samp(ours, theirs).statistic < 0.03


@pytest.mark.parametrize("name", ["cic2_MPA_stubs", "cic2_MPA_stuck", "cic2_MPA_clk"])
def test_real_series_against_a_dense_grid(data, name):
    assert_agrees_with_the_grid(real_series(data, name))


def test_the_example_against_a_dense_grid(precision):
    assert_agrees_with_the_grid(see.read_runs(EXAMPLES / "runs.csv"))


@pytest.mark.slow
def test_calibration_in_small():
    share, *_ = coverage(from_prior(PRIOR), 60, dataclasses.replace(PRIOR, second_chance=0))
    assert stats.binomtest(round(60 * share), 60, 0.9).pvalue > 0.01


def test_the_die_area_bounds_sigma_and_the_seed_fixes_the_draws():
    runs = see.Runs([5, 10, 20, 40], 1e6, [4, 9, 19, 39])
    first, again, other = (
        see.weibull_posterior(runs, prior=see.Prior(die_area_cm2=6e-5), key=key)
        for key in (1, 1, 2)
    )
    assert 5.9e-5 < first.curves.sigma_sat.max() <= 6e-5
    assert np.array_equal(first.curves.onset, again.curves.onset)
    assert not np.array_equal(first.curves.onset, other.curves.onset)
    with refuses("die area"):
        see.weibull_posterior(runs, prior=see.Prior(die_area_cm2=1e-7))


def test_a_common_fluence_error_adds_its_variance_to_sigma():
    runs = see.read_runs(EXAMPLES / "runs.csv")
    plain, wider = (
        np.log(see.weibull_posterior(runs, calibration_error=error).curves.sigma_sat).var()
        for error in (0, 0.3)
    )
    close(wider - plain, 0.09, 0.1)


def test_one_event_leaves_the_answer_to_the_prior_and_says_so(space):
    rates = see.rate_distribution(see.weibull_posterior(see.Runs([60.0], 1e6, [1])), space)
    assert says(rates.warnings, "width depends mostly on the prior")
    assert says(rates.warnings, "rate depends mostly on the prior")


def test_millions_of_events_with_a_fluence_error_are_sampled_well():
    lets = np.array([1.3, 3.3, 5.7, 9.9, 20.4, 32.4, 46.1, 62.5])
    events = np.round(1e7 * np.asarray(see.Weibull(2.3, 9.7, 32.0, 2.25)(lets)))
    assert see.weibull_posterior(see.Runs(lets, 1e7, events, fluence_error=0.05)).ess > 2000
