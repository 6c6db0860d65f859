import numpy as np
import pytest
from scipy import integrate

import jaxsee as see
from tests.helpers import close
from tests.published import PUP_CURVE, PUP_RATE

ENERGY = np.geomspace(1, 1e4, 400)
PROTONS = see.ProtonSpectrum.from_differential(ENERGY, 1e6 * ENERGY**-2.0)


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


def test_the_estimate_follows_the_figure_of_merit():
    estimate = see.estimate_proton_curve(see.Weibull(1e-4, 3.0, 20.0, 2.0))
    close(estimate.sigma_sat, 1e-4 / (3 + 20 * 0.288**0.5) ** 2 / 4.5e4, 2e-3)
    assert estimate.onset > see.estimate_proton_curve(see.Weibull(1e-4, 1.0, 20.0, 2.0)).onset
    assert (
        see.proton_rate(see.estimate_proton_curve(see.Weibull(1e-4, 15.1, 20.0, 2.0)), PROTONS) == 0
    )
