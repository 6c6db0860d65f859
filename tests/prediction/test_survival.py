import jax
import numpy as np
import pytest
from scipy import integrate, special, stats

import jaxsee as see
from tests.helpers import close, refuses

DAYS = 5 * 365.25


def test_largest_rates_over_seven_years(precision):
    counts = np.array([1, 2, 3])
    close(see.max_rate(0.99, 7, counts), [3.931e-6, 4.121e-5, 9.490e-5], 2e-4)
    strict = see.max_rate(0.99997, 7, counts)
    close(strict, [1.173e-8, 2.148e-6, 1.235e-5], 5e-4)
    close(see.mttf_years(strict), [233_330, 1274.5, 221.8], 3e-4)


@pytest.mark.parametrize(("needed", "devices"), [(1, 1), (1, 3), (2, 3), (3, 3), (7, 10)])
def test_k_of_n_is_binomial(needed, devices, precision):
    def survival(rate, years):
        return stats.binom.sf(needed - 1, devices, np.exp(-float(rate) * 365.25 * years))

    counts = {"redundancy": devices, "needed": needed}
    close(see.survival_probability(1e-4, 5, **counts), survival(1e-4, 5), 1e-5)
    close(1 - survival(see.max_rate(0.9999, 5, **counts), 5), 1e-4, 1e-4)
    close(
        see.mttf_years(1e-3, **counts), integrate.quad(lambda t: survival(1e-3, t), 0, 100)[0], 1e-5
    )


@pytest.mark.parametrize(("needed", "devices"), [(1, 2), (2, 3), (3, 40)])
def test_cold_spares_are_poisson_and_a_duty_scales_the_rate(needed, devices, precision):
    spares, events = devices - needed, np.geomspace(1e-7, 200, 30)
    keys = {"redundancy": devices, "needed": needed, "standby": "cold", "duty": 0.25}
    rates, mean = 4 * events / DAYS, needed * events
    close(see.loss_probability(rates, 5, **keys), stats.poisson.sf(spares, mean), 1e-3, 1e-35)
    close(see.survival_probability(rates, 5, **keys), stats.poisson.cdf(spares, mean), 1e-3, 1e-35)
    for target in (1e-6, 0.9999):
        allowed = stats.gamma.isf(target, spares + 1) / needed
        close(see.max_rate(target, 5, **keys), 4 * allowed / DAYS, 1e-4)
    close(see.mttf_years(2 / 365.25, **keys), stats.gamma.mean(spares + 1) / (0.5 * needed))


def test_bad_targets():
    with refuses("Did you mean 'cold'"):
        see.max_rate(0.99, 7, 2, standby="Cold")
    with refuses("For 30 % write 0.3"):
        see.survival_probability(1e-5, 7, duty=30)
    with refuses("For 99 % write 0.99"):
        see.max_rate(99, 7)
    with refuses("needed"):
        see.max_rate(0.99, 7, 2, needed=3)
    assert np.isnan(jax.jit(see.max_rate)(99.0, 7.0))


@pytest.mark.parametrize(
    ("rate", "devices", "slope"),
    [(1e-7, 2, -0.66686), (1e-6, 3, -0.018206), (0.0, 1, -DAYS), (1e-12 / DAYS, 1, -DAYS)],
)
def test_the_slope_of_a_survival_next_to_one(rate, devices, slope, precision):
    """−n T (1 − p)ⁿ⁻¹ p, where each device survives with p."""
    chance = np.exp(-rate * DAYS)
    close(slope, -devices * DAYS * (1 - chance) ** (devices - 1) * chance, 1e-4)
    close(jax.grad(see.survival_probability)(rate, 5.0, redundancy=devices), slope, 1e-4)


@pytest.mark.parametrize(("needed", "devices"), [(1, 1), (1, 3), (2, 3), (90, 100), (500, 1000)])
def test_a_tiny_loss_and_a_tiny_survival_keep_their_digits(needed, devices, precision):
    events, counts = np.geomspace(1e-9, 30, 40), {"redundancy": devices, "needed": needed}
    loss = stats.binom.sf(devices - needed, devices, -np.expm1(-events))
    close(see.loss_probability(events / DAYS, 5, **counts), loss, 1e-3, 1e-35)
    alive = np.arange(needed, devices + 1)[:, None]
    logs = special.logsumexp(stats.binom.logpmf(alive, devices, np.exp(-events)), axis=0)
    logs = np.where(loss < 0.5, np.log1p(-np.minimum(loss, 0.5)), logs)
    close(see.log_survival_probability(events / DAYS, 5, **counts), logs, 1e-3, 1e-35)


def test_the_largest_rate_for_a_survival_next_to_nothing(precision):
    rate = float(see.max_rate(1e-9, 1, 100, needed=90))
    close(stats.binom.sf(89, 100, np.exp(-rate * 365.25)), 1e-9, 1e-3)
