import jax
import numpy as np
import pytest

import jaxsee as see
from tests.helpers import close, refuses, weibull

X = np.array([0.0, 1.0, 2.0, 2.5, 10.0, 60.0, 1e4])


def test_weibull_is_the_formula(precision):
    close(see.Weibull(2e-5, 2.0, 30.0, 0.7)(X), weibull(X, 2e-5, 2.0, 30.0, 0.7), 1e-5)


@pytest.mark.parametrize("shape", [0.3, 1.0, 8.0])
def test_gradients_are_finite_at_and_below_the_onset(shape, precision):
    slopes = jax.vmap(jax.grad(lambda curve, x: curve(x), (0, 1)), (None, 0))(
        see.Weibull(1e-5, 2.0, 10.0, shape), X
    )
    assert np.isfinite(jax.tree.leaves(slopes)).all()


def test_step_table_and_sum():
    close(see.Step(3.0, 2.0)(X), [0, 0, 3, 3, 3, 3, 3])
    close(see.TabulatedCurve([2, 3, 20], [1, 2, 2])(X), [0, 0, 1, 1.5, 2, 2, 2])
    terms = [(1e-7, 1.0, 2.0, 2.0), (1e-5, 20.0, 10.0, 1.0)]
    close(
        see.WeibullSum([see.Weibull(*term) for term in terms])(X),
        sum(weibull(X, *term) for term in terms),
    )


@pytest.mark.parametrize(("a", "b"), [(18.0, 24.0), (6.0, 4.0)])
def test_bendel_is_the_formula(a, b, precision):
    y = np.maximum(X - a, 0) * np.sqrt(18 / a)
    curve = see.Bendel(a) if b == 24 else see.Bendel(a, b)
    close(curve(X), 1e-12 * (b / a) ** 14 * (1 - np.exp(-0.18 * np.sqrt(y))) ** 4, 2e-5)


@pytest.mark.parametrize(
    ("place", "name", "bad"),
    [(0, "sigma_sat", -1.0), (1, "onset", np.nan), (2, "width", 0.0), (3, "shape", -2.0)],
)
def test_bad_values_raise_or_give_nan_when_traced(place, name, bad):
    values = [1e-5, 1.0, 10.0, 2.0]
    values[place] = bad
    with refuses(name):
        see.Weibull(*values)
    assert np.isnan(jax.jit(lambda *given: see.Weibull(*given)(20.0))(*values))
