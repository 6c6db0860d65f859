import jax
import numpy as np
import pytest
from scipy import integrate, stats

import jaxsee as see
from jaxsee.rate.proton_estimate import MEASURED_SPREAD, EstimatedProtons
from tests.helpers import central_differences, close
from tests.published import PUP_CURVE, PUP_RATE, estimates_over_measurements

ENERGY = np.geomspace(1, 1e4, 400)
PROTONS = see.ProtonSpectrum.from_differential(ENERGY, 1e6 * ENERGY**-2.0)
ESTIMATED = jax.jit(lambda x: see.proton_rate(see.estimate_proton_curve(see.Weibull(*x)), PROTONS))
ESTIMATED_SLOPES = jax.jit(jax.grad(ESTIMATED))


def test_creme96s_own_rate(data, precision):
    protons = see.read_proton_spectrum(data / "creme96/q800a90i100.TFX")
    close(see.proton_rate(PUP_CURVE, protons), PUP_RATE, 5e-3)


@pytest.mark.parametrize(
    "curve",
    [
        see.Weibull(1e-12, 8.0, 25.0, 0.8),
        see.Bendel(18.0),
        see.Bendel(6.0, 4.0),
        see.TabulatedCurve([20, 60, 200], [1e-14, 5e-14, 6e-14]),
    ],
)
def test_the_rate_is_the_integral(curve):
    energy = np.geomspace(float(curve.onset), 1e4, 100_001)
    close(
        see.proton_rate(curve, PROTONS),
        integrate.simpson(curve(energy) * 1e6 / energy**2, x=energy),
        2e-3,
    )


def test_the_figure_of_merit():
    def estimate(onset):
        return see.estimate_proton_curve(see.Weibull(1e-4, onset, 20.0, 2.0), "figure-of-merit")

    close(estimate(3.0).sigma_sat, 1e-4 / (3 + 20 * 0.288**0.5) ** 2 / 4.5e4, 2e-3)
    assert (estimate(3.0).onset, estimate(15.1).sigma_sat) == (11, 0)


def test_the_fold_is_its_integral(precision):
    shapes = np.array([[0, 1, 0.3], [0.4, 338, 0.85], [0.1, 36, 4.4], [5, 29, 65], [40, 5, 1]])
    found = see.estimate_proton_curve(see.Weibull(1e-4, *shapes.T))
    for (onset, width, shape), sigma, threshold in zip(
        shapes, found.sigma_sat, found.onset, strict=True
    ):
        lets = stats.weibull_min(shape, onset, width).ppf((np.arange(2e6) + 0.5) / 2e6)
        close(sigma, 8.3e-10 * np.exp(-lets / 4).mean(), 5e-3)
        close(threshold, 5 + 2 * np.average(lets, weights=np.exp(-lets / 4)), 5e-3)


def test_the_fold_of_other_curves():
    def sigma(curve):
        return see.estimate_proton_curve(curve).sigma_sat

    terms = [see.Weibull(1e-6, 1.0, 2.0, 2.0), see.Weibull(5e-5, 18.0, 12.0, 2.0)]
    close(sigma(see.Step(1e-4, 16.0)), 8.3e-10 * np.exp(-4))
    close(sigma(see.WeibullSum(terms)), sum(map(sigma, terms)))
    ramp = see.TabulatedCurve([4.0, 12.0], [0.0, 1e-4])
    close(sigma(ramp), 8.3e-10 * (np.exp(-1) - np.exp(-3)) / 2, 1e-4)


@pytest.mark.parametrize("onset", [2.0, 15.0, 15.01, 40.0])
def test_the_estimate_is_smooth_in_the_whole_curve(onset):
    point = np.array([1e-4, onset, 20.0, 1.0])
    close(ESTIMATED_SLOPES(point), central_differences(ESTIMATED, point), 1e-3)


def test_the_estimate_has_finite_gradients_in_float32():
    with jax.enable_x64(False):
        for point in ([1e-4, 0, 20, 0.5], [1e-4, 300, 20, 1], [1e-4, 1, 1000, 10], [0, 5, 5, 1]):
            assert np.isfinite(ESTIMATED_SLOPES(np.float32(point))).all()


@pytest.mark.parametrize("method", MEASURED_SPREAD)
def test_the_tabulated_estimate_is_the_rate_of_the_estimated_curve(method):
    for curve in (see.Weibull(1e-4, 3.0, 20.0, 2.0), see.Weibull(1e-4, 0.3, 4.0, 0.7)):
        tabulated = 1e-4 * jax.jit(EstimatedProtons.build(PROTONS, method).per_cm2)(curve)
        close(tabulated, see.proton_rate(see.estimate_proton_curve(curve, method), PROTONS), 0.02)


def test_the_default_estimate_against_measured_upsets():
    ratios = estimates_over_measurements("fold")
    upsets = [ratio for (group, _), ratio in ratios.items() if group == "seu"]
    assert len(upsets) == 5 and min(upsets) > 0.2 and 0.7 < np.median(upsets) < 1.5


@pytest.mark.parametrize("method", MEASURED_SPREAD)
def test_the_spread_is_the_one_measured(method):
    logs = np.log([ratio for ratio in estimates_over_measurements(method).values() if ratio > 1e-3])
    close(MEASURED_SPREAD[method], np.exp(np.sqrt(np.mean(logs**2))), 0, 0.05)
