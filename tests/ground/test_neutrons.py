import jax
import numpy as np
from scipy import integrate

import jaxsee as see
from jaxsee.ground.neutrons import cutoff_rigidity_gv
from tests.helpers import close, refuses, weibull


def test_the_flux_and_the_factors_stay(precision):
    """A regression test: these figures come from the formulas that the code implements."""
    close(see.neutron_flux_per_cm2_h(), 12.74, 1e-3)
    close(see.location_factor(np.array([0.0, 12_192.0])), [1.0, 513], 2e-3)
    close(see.location_factor(12_000.0), 490, 0.01)
    close(cutoff_rigidity_gv(40.7, -74.0), 2.55, 0.05)
    assert (
        see.location_factor(0.0, 10.0, 100.0) < 0.6 and see.location_factor(solar_activity=0.0) > 1
    )


def test_the_exponential_model():
    close(
        see.location_factor(np.array([1500.0, 3000, 6000, 12_000]), model="exponential"),
        [1.28, 1.65, 2.72, 7.39],
        4e-3,
    )


def test_a_curve_is_folded_with_the_spectrum():
    def upsets(u):
        flux = 1.006e-6 * np.exp(-0.35 * u**2 + 2.1451 * u) + 1.011e-3 * np.exp(
            -0.4106 * u**2 - 0.667 * u
        )
        return 3600 * flux * np.exp(u) * weibull(np.exp(u), 1.0, 4.0, 20.0, 1.3)

    close(
        see.neutron_ser(see.Weibull(1e-14, 4.0, 20.0, 1.3)),
        1e-14 * integrate.quad(upsets, np.log(4), 11)[0],
        2e-3,
    )


def test_a_flight_is_the_mean_along_its_path():
    part = (np.arange(2000) + 0.5) / 2000
    expected = (
        see.location_factor(11_000 * part, 10 + 10 * part, 5.0).mean()
        + 3 * see.location_factor(11_000.0, 20 + 40 * part, 5.0).mean()
    ) / 4
    close(
        see.flight_factor([0, 1, 4], [0, 11_000, 11_000], [10, 20, 60], [5, 5, 5]), expected, 2e-3
    )


def test_above_the_model():
    with refuses("altitude_m"):
        see.location_factor(25_000.0)
    assert np.isnan(jax.jit(see.location_factor)(25_000.0))
