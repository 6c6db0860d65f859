import jax
import numpy as np
import pytest

import jaxsee as see
from tests.helpers import central_differences, close, float64_is_slow, refuses, weibull

VOLUMES = [
    see.SensitiveVolume(depth_um=2.0),
    see.SensitiveVolume(aspect=0.1),
    see.SensitiveVolume(depth_um=1.0, funnel_um=0.5, cells=100),
]
SHAPE = see.Weibull(1.0, 3.0, 5.0, 1.0)


@pytest.mark.parametrize("volume", VOLUMES, ids=str)
@float64_is_slow
def test_solve_and_rate_invert_each_other(space, volume, precision):
    onset, limit = np.array([0.5, 3, 14, 30, 80]), np.array([1e-9, 4e-6, 1e-3, 1e-5, 1e-7])
    sigma = see.max_sigma_sat(
        see.Weibull(1.0, onset, 5.0, 1.0), space.ions, volume, limit, protons=space.protons
    )
    curve = see.Weibull(sigma, onset, 5.0, 1.0)
    protons = see.proton_rate(see.estimate_proton_curve(curve), space.protons)
    close(see.heavy_ion_rate(curve, space.ions, volume) + protons, limit, 1e-4)


@pytest.mark.parametrize("size", ["depth_um", "aspect"])
@pytest.mark.slow
def test_the_gradient_of_the_fluence_in_every_input(space, size):
    def fluence(values):
        onset, width, shape, box, survival, years, confidence, test_let = values
        curve, volume = see.Weibull(1.0, onset, width, shape), see.SensitiveVolume(**{size: box})
        sigma = see.max_sigma_sat(
            curve, space.ions, volume, see.max_rate(survival, years, 2), protons=space.protons
        )
        return see.required_fluence(curve, sigma, confidence=confidence, test_let=test_let)

    point = np.array([3.01, 20.0, 1.5, 0.4, 0.99, 7.0, 0.95, 30.0])
    close(jax.jit(jax.grad(fluence))(point), central_differences(fluence, point, 1e-6), 1e-3)


def test_vmap_over_limits(ions):
    limits = np.array([1e-7, 1e-5])
    mapped = jax.jit(jax.vmap(lambda limit: see.max_sigma_sat(SHAPE, ions, VOLUMES[0], limit)))(
        limits
    )
    close(mapped, [see.max_sigma_sat(SHAPE, ions, VOLUMES[0], limit) for limit in limits])


def test_a_test_below_saturation_needs_more_fluence():
    close(
        see.required_fluence(SHAPE, 1e-6, test_let=5.0), -np.log(0.05) / weibull(5.0, 1e-6, 3, 5, 1)
    )
    with refuses("not above the onset"):
        see.required_fluence(SHAPE, 1e-6, test_let=3.0)


def test_measured_protons_use_up_part_of_the_limit(space):
    curve = see.Weibull(1e-11, 10.0, 10.0, 1.0)
    used = float(see.proton_rate(curve, space.protons))
    options = {"protons": space.protons, "proton_curve": curve}
    close(
        see.max_sigma_sat(SHAPE, space.ions, None, 3 * used, **options),
        see.max_sigma_sat(SHAPE, space.ions, None, 2 * used),
    )
    with refuses("protons alone"):
        see.max_sigma_sat(SHAPE, space.ions, None, used / 2, **options)


def test_an_onset_that_nothing_reaches_allows_any_sigma(ions):
    assert (
        see.max_sigma_sat(see.Step(1.0, 500.0), ions, see.SensitiveVolume(aspect=1.0), 1e-6)
        == np.inf
    )
