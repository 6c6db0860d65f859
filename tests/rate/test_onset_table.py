import jax
import numpy as np
import pytest

import jaxsee as see
from jaxsee.rate.box import Box
from jaxsee.rate.onset_table import onset_table, rates_per_cm2, threshold_shares
from jaxsee.rate.proton_estimate import EstimatedProtons
from tests.helpers import close

PAIRS = np.array(see.PartPriors()["shapes"]["pairs"], float)


@pytest.mark.parametrize(
    ("volume", "method"),
    [
        (see.SensitiveVolume(depth_um=1.0), "fold"),
        (see.SensitiveVolume(depth_um=2.0, funnel_um=1.0), "figure-of-merit"),
        pytest.param(
            see.SensitiveVolume(aspect=0.1, funnel_um=2.0), "profit", marks=pytest.mark.slow
        ),
    ],
)
def test_the_table_gives_the_rates_of_the_kernel(volume, method, space):
    random = np.random.default_rng(0)
    onset = np.append([0.0, 0.1, 14.99, 15.0, 15.01], np.geomspace(0.2, 100, 395))
    sigma, pair = 10 ** random.uniform(-7, -1, 400), random.integers(len(PAIRS), size=400)
    curves, table = see.Weibull(sigma, onset, *PAIRS[pair].T), see.rate_table(space.ions, volume)
    protons = EstimatedProtons.build(space.protons, method)

    @jax.jit
    def both(table, protons, curves):
        shape = Box(volume, np.log(sigma), 0.0).log_shape()
        found = rates_per_cm2(
            onset_table(table, protons, PAIRS, threshold_shares(PAIRS)), pair, curves, shape
        )
        return found, jax.vmap(protons.per_cm2)(curves)

    (of_ions, of_protons), estimated = both(table, protons, curves)
    errors = np.abs(of_ions * sigma / table.rate(curves) - 1)
    # The largest errors are where a high onset nears the highest LET that its box can see.
    assert np.median(errors) < 0.001 and errors[onset < 20].max() < 0.02 and errors.max() < 0.1
    close(of_protons, estimated, 0.02, atol=1e-4 * np.median(estimated))
