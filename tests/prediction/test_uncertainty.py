import jax
import numpy as np
import pytest

import jaxsee as see
from tests.helpers import EXAMPLES, close

VOLUME = see.SensitiveVolume(depth_um=1.0)


@pytest.fixture(scope="module")
def posterior():
    return see.weibull_posterior(see.read_runs(EXAMPLES / "runs.csv"))


def test_the_distribution_is_that_of_each_curves_rate(posterior, space):
    curves = posterior.curves
    found = see.rate_distribution(posterior, space, VOLUME, proton_spread=1)
    rates = see.heavy_ion_rate(curves, space.ions, VOLUME) + see.proton_rate(
        see.estimate_proton_curve(curves), space.protons
    )
    close(
        [found.mean, found.median, found.p90, found.p95, found.p99],
        [rates.mean(), *np.quantile(rates, [0.5, 0.9, 0.95, 0.99])],
        1e-4,
    )


def test_the_spreads_are_lognormal_factors(posterior, space):
    def logs(**options):
        return np.log(
            see.rate_distribution(posterior, space, VOLUME, protons=False, **options).samples
        )

    plain = logs()
    close((logs(environment_spread=2.0) - plain).std(), np.log(2), 0.03)
    deeper = see.heavy_ion_rate(posterior.curves, space.ions, see.SensitiveVolume(depth_um=1.1))
    close(
        (logs(depth_spread=1.1) - plain).std(), np.sqrt(np.mean((np.log(deeper) - plain) ** 2)), 0.1
    )


@pytest.mark.parametrize(
    "size",
    [{"depth_um": 1.0, "cells": 1.0}, {"aspect": 0.3}, {"depth_um": 1.0, "funnel_um": 0.5}],
    ids=str,
)
@pytest.mark.slow
def test_elasticities_against_the_gradient(space, size):
    def log_rate(curve, volume):
        protons = see.proton_rate(see.estimate_proton_curve(curve), space.protons)
        return jax.numpy.log(see.heavy_ion_rate(curve, space.ions, volume) + protons)

    curve, volume = see.Weibull(4e-7, 6.01, 25.0, 1.6), see.SensitiveVolume(**size)
    slopes = jax.jit(jax.grad(log_rate, (0, 1)))(curve, volume)
    by_curve, by_volume = jax.tree.map(lambda a, b: a * b, slopes, (curve, volume))
    expected = vars(by_curve) | vars(by_volume)
    found = see.rate_elasticities(curve, space.ions, volume, protons=space.protons)
    assert found.keys() >= {*vars(curve), *size} - {"funnel_um"}
    close(list(found.values()), [expected[name] for name in found], 1e-3)
    assert list(found) == sorted(found, key=lambda name: -abs(found[name]))
    with jax.enable_x64(False):
        single = see.rate_elasticities(curve, space.ions, volume, protons=space.protons)
    close([single[name] for name in found], list(found.values()), 0, 0.005)


@pytest.mark.parametrize(("method", "onset"), [("fold", 9), ("figure-of-merit", 15), ("profit", 9)])
def test_what_drives_estimated_protons(method, onset, space, precision):
    """The figure of merit drops to 0 just above an onset of 15."""
    curve = see.Weibull(1e-5, float(onset), 5.0, 1.0)
    protons = see.ProtonSpectrum(space.protons.grid, 1e4 * space.protons.flux_above)

    def log_rate(curve):
        of_protons = see.proton_rate(see.estimate_proton_curve(curve, method), protons)
        return jax.numpy.log(see.heavy_ion_rate(curve, space.ions) + of_protons)

    found = see.rate_elasticities(curve, space.ions, protons=protons, proton_estimate=method)
    expected = jax.tree.map(lambda a, b: a * b, jax.jit(jax.grad(log_rate))(curve), curve)
    close([found[name] for name in vars(curve)], list(vars(expected).values()), 5e-3, 5e-3)
