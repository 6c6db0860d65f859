import jax
import numpy as np
import pytest
from scipy.stats import chi2, gamma

import jaxsee as see
from tests.helpers import close, refuses


def test_limits_of_a_clean_run(precision):
    limits = see.sigma_upper_limit(0, 1.1e5, confidence=np.array([1 - 1 / np.e, 0.95, 0.99]))
    close(limits, [9.091e-6, 2.723e-5, 4.187e-5], 2e-4)


def test_intervals_are_garwoods(precision):
    events = np.array([0, 1, 2, 7, 100, 5000, 1_000_000])
    low, high = see.poisson_interval(events)
    close(low, np.nan_to_num(chi2.ppf(0.025, 2 * events)) / 2, 1e-3)
    close(high, chi2.ppf(0.975, 2 * events + 2) / 2, 1e-3)


def test_fluence_and_limit_invert_each_other():
    close(see.target_fluence(3e-7, 0.95), -np.log(0.05) / 3e-7)
    close(see.sigma_upper_limit(3, see.target_fluence(3e-7, 0.9, events=3), confidence=0.9), 3e-7)


def test_a_percentage_is_not_taken_for_a_probability():
    with refuses("For 95 % write 0.95"):
        see.target_fluence(1e-6, 95)


@pytest.mark.parametrize("events", [1e6, 1e8])
def test_the_width_for_very_many_events(events, precision):
    ends = gamma.ppf([0.025, 0.975], [events, events + 1])
    close(np.array(see.poisson_interval(events), float) - events, ends - events, 1e-3)


@pytest.mark.parametrize("confidence", [0.1, 0.5, 0.95])
def test_the_slope_in_the_confidence_is_one_over_the_density(confidence, precision):
    slope = jax.grad(lambda level: see.sigma_upper_limit(3, 1, confidence=level))(confidence)
    close(slope, 1 / gamma.pdf(gamma.ppf(confidence, 4), 4), 1e-4)
