import jax
import numpy as np
import pytest
from scipy import stats

import jaxsee as see
from tests.helpers import close


def test_a_day_in_512_mib(precision):
    expected = see.expected_upsets(1e-12, 512 * 2**23, 24)
    close([expected, see.upset_probability(expected)], [0.1031, 0.0979], 5e-4)
    close(
        see.upset_probability(expected, exactly=np.arange(4)),
        stats.poisson.pmf(np.arange(4), float(expected)),
        1e-5,
    )


@pytest.mark.parametrize(("scheme", "cells", "data_bits"), [("secded", 72, 64), ("tmr", 3, 1)])
@pytest.mark.parametrize("share", [0.0, 0.05])
def test_mitigation_against_simulated_strikes(scheme, cells, data_bits, share):
    random, words, rate, lost = np.random.default_rng(0), 200_000, 0.05 / cells, 0
    for span in (10, 10, 5):
        strikes = random.poisson(rate * cells * words * span)
        word, cell, several = (
            random.integers(words, size=strikes),
            random.integers(cells, size=strikes),
            random.random(strikes) < share,
        )
        hit = np.bincount(np.unique(word * cells + cell) // cells, minlength=words)
        hit[word[several]] = 2
        lost += np.sum(hit >= 2)
    close(
        see.uncorrectable_errors(
            rate, words * data_bits, 25, scheme=scheme, scrub_hours=10, multi_bit_share=share
        ),
        lost,
        0.02,
    )


def test_tiny_rates_keep_their_digits_and_their_gradient(precision):
    def errors(rate):
        return see.uncorrectable_errors(rate, 2.0**32, 1000.0, scrub_hours=10.0)

    expected = 2**26 * 100 * (72 * 71 / 2) * 1e-11**2
    close(errors(1e-12), expected, 1e-4)
    close(jax.grad(errors)(1e-12), 2 * expected / 1e-12, 1e-3)


def test_the_scrub_interval_meets_its_target(precision):
    memory = (1e-9, 2.0**32, 1e4)
    close(
        see.uncorrectable_errors(*memory, scrub_hours=see.scrub_interval_hours(*memory, 1e-3)),
        1e-3,
        1e-3,
    )
    assert see.scrub_interval_hours(*memory, 1e6) == np.inf
    assert see.scrub_interval_hours(*memory, 1e-3, multi_bit_share=0.01) == 0


def test_the_slopes_at_a_whole_number_of_scrubs(precision):
    """Each of the words loses C(72, 2) (rate × scrub)² in each of hours / scrub periods."""

    def errors(hours, scrub_hours):
        return see.uncorrectable_errors(1e-9, 2**40, hours, scrub_hours=scrub_hours)

    each_hour = 2**34 * (72 * 71 / 2) * 1e-9**2
    close(jax.grad(errors, (0, 1))(87660.0, 1.0), [each_hour, 87660 * each_hour], 1e-4)


def test_the_chance_of_an_exact_count_far_out_and_at_zero(precision):
    close(see.upset_probability(1e7, exactly=1e7), 1 / np.sqrt(2 * np.pi * 1e7), 1e-5)
    slopes = [jax.grad(see.upset_probability)(0.0, exactly=count) for count in range(3)]
    close(slopes, [-1, 1, 0])
