import jax
import jax.numpy as jnp
import numpy as np

from jaxsee._core.cpu.series import acute_angle, vector_exp, vector_log
from tests.helpers import close


def on_device(values, precision):
    return jnp.asarray(values), np.asarray(values, precision).astype(float), np.finfo(precision).eps


def test_the_exponential_against_numpy(precision):
    x, exact, eps = on_device(np.linspace(-86, 86, 20_001), precision)
    # Rounding x alone changes the result by |x| roundings.
    assert np.all(np.abs(vector_exp(x) / np.exp(exact) - 1) < eps * (16 + np.abs(exact)))
    close(jax.grad(vector_exp)(1.0), np.e, 1e-6)
    assert 0 < vector_exp(jnp.array(-1e9)) < 1e-37 and np.isnan(vector_exp(jnp.array(np.nan)))


def test_the_logarithm_against_numpy(precision):
    values = np.concatenate([np.geomspace(1e-37, 1e37, 5001), np.linspace(0.5, 2.0, 5001)])
    x, exact, eps = on_device(values, precision)
    close(vector_log(x), np.log(exact), 4 * eps, 4 * eps)
    close(jax.grad(vector_log)(3.0), 1 / 3, 4 * eps)


def test_the_angle_against_numpy(precision):
    angle = np.concatenate([np.geomspace(1e-15, 1, 2001), np.linspace(0, np.pi / 2, 2001)])
    found = acute_angle(jnp.asarray(np.sin(angle)), jnp.asarray(np.cos(angle)))
    close(found, angle, 8 * np.finfo(precision).eps)
