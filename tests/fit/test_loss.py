import jax
import numpy as np
import optax
import pytest
from scipy import optimize, stats

import jaxsee as see
from tests.fit.series import real_series
from tests.helpers import central_differences, close, reference, refuses, says, weibull

LETS, EVENTS = np.array([2.0, 5, 10, 20, 40, 60]), np.array([0.0, 19, 115, 380, 590, 610])
RUNS = see.Runs(LETS, 1e7, EVENTS)
LBFGS = {"optimiser": optax.lbfgs(), "steps": 150}


def test_the_loss_is_the_poisson_deviance_at_the_best_sigma(precision):
    loss = see.weibull_loss(RUNS)
    point = loss.start(see.Weibull(1.0, 1.0, 15.0, 2.0))
    curve = np.array(jax.tree.leaves(loss.curve(point)), float)
    close(curve[1:], [1.0, 15.0, 2.0], 1e-5)
    mean = 1e7 * weibull(LETS, *curve)
    close(mean.sum(), EVENTS.sum(), 1e-5)
    lost = stats.poisson.logpmf(EVENTS, EVENTS) - stats.poisson.logpmf(EVENTS, mean)
    close(loss(point), 2 * lost.sum(), 1e-4)


@pytest.mark.parametrize("error", [None, 0.1])
def test_gradients_in_the_point_and_in_the_runs(error):
    @jax.jit
    def loss(values):
        return see.weibull_loss(see.Runs(LETS, values[3:], EVENTS, fluence_error=error))(values[:3])

    values = np.array([0.3, 0.8, 0.2, *np.full(6, 1e7)])
    close(jax.jit(jax.grad(loss))(values), central_differences(loss, values), 1e-4)


def test_scipy_finds_the_default_fit_on_the_loss():
    loss, fit = see.weibull_loss(RUNS), see.fit_runs(RUNS)
    found = optimize.minimize(jax.jit(jax.value_and_grad(loss)), loss.start(), jac=True)
    close(jax.tree.leaves(loss.curve(found.x)), jax.tree.leaves(fit.curve), 1e-3)


def test_every_point_keeps_to_the_bounds():
    loss = see.weibull_loss(RUNS, fixed={"shape": 2.0}, bounds={"width": (5, 10)})
    points = np.random.default_rng(0).normal(0, 30, (500, 3))
    curves = jax.vmap(loss.curve)(points)
    close(curves.shape, 2.0)
    close([curves.width.min(), curves.width.max()], [5, 10], 1e-3)
    assert curves.onset.min() >= 0 and curves.onset.max() < 5
    assert np.isfinite(jax.vmap(jax.grad(loss))(points)).all()


@pytest.mark.slow
def test_lbfgs_reaches_the_reference_optima(data):
    for row in reference("weibull_fits"):
        runs = real_series(data, row["series"])
        fit = see.fit_weibull(runs.effective_let, runs.exposure, runs.events, **LBFGS)
        assert fit.converged
        close(fit.deviance, float(row["deviance"]), 0, 0.01)


def test_adam_reaches_the_default_fit(precision):
    fit, default = see.fit_runs(RUNS, optimiser=optax.adam(0.05)), see.fit_runs(RUNS)
    assert fit.converged and fit.saturated and fit.warnings == default.warnings
    close(jax.tree.leaves(fit.curve), jax.tree.leaves(default.curve), 0.02)


def test_an_optimiser_that_stalls_is_not_passed_off_as_a_fit():
    fit = see.fit_runs(RUNS, optimiser=optax.sgd(1e-9), steps=3)
    assert fit.deviance > see.fit_runs(RUNS).deviance + 1
    assert not fit.converged and says(fit.warnings, "did not converge")


@pytest.mark.slow
def test_a_fit_by_an_optimiser_is_differentiable():
    def sigma(fluence):
        return see.fit_weibull(LETS, fluence, EVENTS, **LBFGS).curve.sigma_sat

    value, slope = jax.value_and_grad(sigma)(1e7)
    close(slope, -value / 1e7, 1e-4)


def test_bad_options_are_named():
    with refuses("optimiser must be an optax optimiser"):
        see.fit_runs(RUNS, optimiser=optax.adam)
    with refuses("steps has no effect"):
        see.fit_runs(RUNS, steps=10)
    with refuses("3 numbers"):
        see.weibull_loss(RUNS)(np.ones(4))
    with refuses("no run has an event"):
        see.weibull_loss(see.Runs(LETS, 1e7, 0))
