import jax
import numpy as np
import pytest

import jaxsee as see
from tests.helpers import central_differences, close

CURVE = see.Weibull(1e-5, 5.0, 20.0, 1.5)


@pytest.mark.slow
def test_the_shield_found_gives_the_rate_and_has_a_gradient():
    exposure = see.space_exposure("interplanetary", condition="worst-week")

    def thickness(limit):
        return see.shield_for_rate(CURVE, exposure, None, limit[0]).shield_g_cm2

    limit = np.array([1e-3])
    close(
        see.event_rates(CURVE, exposure.behind(float(thickness(limit)))).total_per_day, 1e-3, 1e-4
    )
    close(jax.grad(thickness)(limit), central_differences(thickness, limit), 0.01)
    hopeless = see.shield_for_rate(CURVE, exposure, None, 1e-12)
    assert not hopeless.reachable and np.isnan(hopeless.shield_g_cm2)
