import jax
import numpy as np
import pytest
from scipy import integrate, stats

import jaxsee as see
from tests.helpers import close, refuses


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


def test_bad_targets():
    with refuses("For 99 % write 0.99"):
        see.max_rate(99, 7)
    with refuses("needed"):
        see.max_rate(0.99, 7, 2, needed=3)
    assert np.isnan(jax.jit(see.max_rate)(99.0, 7.0))
