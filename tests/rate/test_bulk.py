import jax
import numpy as np
import pytest

import jaxsee as see
from jaxsee.rate import bulk
from tests.helpers import close


def test_the_vector_logarithm_against_numpy():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 5001), np.linspace(0.5, 2.0, 5001)])
    close(bulk.vector_log(jax.numpy.asarray(x)), np.log(x), 1e-15)
    close(jax.grad(bulk.vector_log)(3.0), 1 / 3, 1e-15)


@pytest.mark.parametrize(
    "size", [{"aspect": 0.2}, {"depth_um": 1.0}, {"aspect": 0.2, "funnel_um": 1.0}], ids=str
)
def test_very_many_curves_get_the_rates_of_a_few(size, ions, precision, monkeypatch):
    monkeypatch.setattr(jax, "__version_info__", (0, 10, 0))
    ends = np.log([[1e-12, 1.0], [0.01, 200], [0.1, 500], [0.3, 10]])
    values = np.exp(np.random.default_rng(0).uniform(ends[:, :1], ends[:, 1:], (4, 70_000)))
    values[0, -1], values[1, -2] = 0.0, 0.0
    table = see.rate_table(ions, see.SensitiveVolume(**size))
    many, few = see.Weibull(*values), see.Weibull(*values[:, -500:])
    assert bulk.pays(many) and not bulk.pays(few)
    tolerance = 1e-12 if jax.config.jax_enable_x64 else 1e-4
    np.testing.assert_allclose(table.rate(many)[-500:], table.rate(few), tolerance, 1e-30)


def test_very_many_curves_get_the_gradients_of_a_few_and_nan_for_a_bad_one(ions, monkeypatch):
    monkeypatch.setattr(jax, "__version_info__", (0, 10, 0))
    table = see.rate_table(ions, see.SensitiveVolume(depth_um=1.0))

    def mean_rate(values, copies):
        return table.rate(see.Weibull(*jax.numpy.tile(values[:, None], copies))).mean()

    values = np.array([1e-5, 2.0, 20.0, 0.7])
    with_gradient = jax.jit(jax.value_and_grad(mean_rate), static_argnums=1)
    close(with_gradient(values, 20_000)[1], with_gradient(values, 1)[1], 1e-9)
    assert np.isnan(with_gradient(values * [1, np.nan, 1, 1], 20_000)[0])
