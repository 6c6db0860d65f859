"""Terms and tails of the Poisson and the binomial distribution that keep their digits in float32.

The usual formulas subtract logarithms of factorials, which for a count of 1e7 are near 1e8 and
leave no digit. These measure from the peak, as in C. Loader's saddle-point form (2000). Of two
tails, only the one away from the peak is computed, since the other is near 1.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammaln

from jaxsee._core.numerics import one_minus_exp
from jaxsee._core.types import Real

# From this count on, Stirling's series in 1/n, 1/n³, … is good to float64.
_MANY = 12.0
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
# Under this size, eˣ − 1 − x would cancel, and its terms up to x¹²/12! are good to float64.
_SMALL, _TAYLOR = 0.25, [1 / math.factorial(power) for power in range(12, 1, -1)]
# The trapezoid rule in τ, for t = exp(τ − e^−τ) from 1e-16 to 49. Its error falls exponentially.
_TAU, _TAU_STEP = np.linspace(-3.5, 3.9, 96, retstep=True)
_NODES = np.exp(_TAU - np.exp(-_TAU))
_WEIGHTS = _TAU_STEP * _NODES * (1 + np.exp(-_TAU))


def _exp_remainder(x: Array) -> Array:
    """eˣ − 1 − x."""
    is_small = jnp.abs(x) < _SMALL
    small = jnp.where(is_small, x, 0.0)
    series = functools.reduce(lambda total, term: total * small + term, _TAYLOR, 0 * small)
    return jnp.where(is_small, small * small * series, jnp.exp(x) - 1 - x)


def _log_peak(count: Array) -> Array:
    """ln of the Poisson chance of a count above 0, where the mean equals it."""
    few, many = jnp.where(count < _MANY, count, 1.0), jnp.where(count < _MANY, _MANY, count)
    correction = sum(term * (1 / many) ** (2 * k + 1) for k, term in enumerate(_STIRLING))
    of_many = -jnp.log(2 * math.pi * many) / 2 - correction
    return jnp.where(count < _MANY, few * jnp.log(few) - few - gammaln(few + 1), of_many)


def log_poisson(count: Real, mean: Array, log_mean: Array) -> Array:
    """ln(meanⁿ e^−mean / n!), also for a fractional count n.

    ``log_mean`` is given too, since it stays finite where the mean underflows.
    """
    many = jnp.where(count < _MANY, _MANY, count)
    gap = (mean - many) / many
    is_near = jnp.abs(gap) < 0.5
    near = _exp_remainder(jnp.log1p(jnp.where(is_near, gap, 0.0)))
    of_many = _log_peak(many) - many * jnp.where(is_near, near, gap - log_mean + jnp.log(many))
    return jnp.where(count < _MANY, count * log_mean - mean - gammaln(count + 1.0), of_many)


def _area_beyond(
    log_fall: Callable[[Array], Array], slope: Array, curvature: Array, below_peak: Array
) -> Array:
    """∫ exp(log_fall(u)) du from 0 away from the peak, for a concave ``log_fall`` that is 0 at 0.

    ``slope`` and ``curvature`` are its first two derivatives there, the second without its sign.
    The caller says on which side it is, since at the peak the slope may round to either sign.
    """
    width = lax.stop_gradient(1 / (jnp.abs(slope) + jnp.sqrt(curvature)))
    step = jnp.where(below_peak, -width, width)
    heights = jax.vmap(lambda node: jnp.exp(log_fall(node * step)), out_axes=-1)(_NODES.copy())
    return width * jnp.dot(heights, _WEIGHTS.copy(), precision="highest")


def _gamma_integral(order: Array, log_ratio: Array) -> Array:
    """The outer tail of the gamma distribution, over its density in ln x."""
    x, slope = order * jnp.exp(log_ratio), order * one_minus_exp(-log_ratio)
    return _area_beyond(lambda u: slope * u - x * _exp_remainder(u), slope, x, log_ratio < 0)


def log_gamma_tails(order: Array, log_ratio: Array) -> tuple[Array, Array]:
    """ln of the gamma distribution's P(order, x) and Q(order, x), at x = order · e^log_ratio."""
    log_density = jnp.log(order) + _log_peak(order) - order * _exp_remainder(log_ratio)
    below = log_ratio < 0
    outer = log_density + jnp.log(_gamma_integral(order, log_ratio))
    inner = jnp.log1p(-jnp.exp(outer))
    return jnp.where(below, outer, inner), jnp.where(below, inner, outer)


def _sum_of_terms(ratio: Callable[[Array], Array], count: Array, few: Array) -> Array:
    """The outer tail over the term with no spare left, of at most ``count`` further terms.

    ``ratio`` is that of each term to the one before, by the number of terms taken.
    """
    ones = jnp.ones(jnp.broadcast_shapes(count.shape, few.shape), count.dtype)
    rounding = jnp.finfo(ones.dtype).eps / 4

    def unfinished(state: tuple[Array, Array, Array]) -> Array:
        taken, term, total = state
        return jnp.any((taken < count) & (term > rounding * total))

    def add(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        taken, term, total = state
        term *= ratio(taken)
        return taken + 1, term, total + term

    # The term with no spare left belongs to the survival, and not to the loss.
    start = jnp.zeros((), ones.dtype), ones, jnp.where(few, 0, ones)
    return lax.while_loop(unfinished, add, start)[2]


def _binomial_terms(lost: Array, alive: Array, spares: Array, needed: Array, few: Array) -> Array:
    """That sum for hot spares. The counts are whole."""
    odds = jnp.where(few, lost, alive) / jnp.where(few, alive, lost)
    left, past = jnp.where(few, needed, spares), jnp.where(few, spares, needed)
    return _sum_of_terms(lambda taken: odds * (left - taken) / (past + taken + 1), left, few)


def _beta_integral(lost: Array, alive: Array, spares: Array, needed: Array, few: Array) -> Array:
    """The same for any number of spares, as the beta integral over the log odds of a loss."""
    size, slope = spares + needed + 1, (spares + 1) * alive - needed * lost

    def log_fall(u: Array) -> Array:
        bend = alive * _exp_remainder(-lost * u) + lost * _exp_remainder(alive * u)
        return slope * u - size * jnp.log1p(bend)

    return needed * lost * _area_beyond(log_fall, slope, size * lost * alive, few)


def _above_zero(events: Array) -> Array:
    """So few events give no loss with a spare, and keep every logarithm and quotient finite."""
    return jnp.maximum(events, 1e4 * jnp.finfo(events.dtype).tiny)


class _Outer(NamedTuple):
    """The tail away from the peak, over the chance that no spare is left.

    Where ``few`` are lost that tail is the loss, and else it is the survival.
    """

    log_no_spare: Array
    tail: Array
    few: Array


def _with_hot_spares(events: Array, devices: Array, needed: Array, whole: bool) -> _Outer:
    lost, alive, log_devices = one_minus_exp(events), jnp.exp(-events), jnp.log(devices)
    spares = devices - needed
    # A binomial term is two Poisson terms, given their sum.
    log_no_spare = (
        log_poisson(spares, devices * lost, log_devices + jnp.log(lost))
        + log_poisson(needed, devices * alive, log_devices - events)
        - _log_peak(devices)
    )
    few = (spares + 1) * alive > needed * lost
    tail = (_binomial_terms if whole else _beta_integral)(lost, alive, spares, needed, few)
    return _Outer(log_no_spare, tail, few)


def _with_cold_spares(events: Array, devices: Array, needed: Array, whole: bool) -> _Outer:
    """Only the devices that are needed are powered, so their failures are Poisson."""
    spares, mean = devices - needed, needed * events
    log_ratio = jnp.log(mean) - jnp.log(spares + 1)
    few = log_ratio < 0

    def ratio(taken: Array) -> Array:
        return jnp.where(few, mean / (spares + taken + 1), (spares - taken) / mean)

    if whole:
        tail = _sum_of_terms(ratio, jnp.where(few, jnp.inf, spares), few)
    else:
        tail = mean * _gamma_integral(spares + 1, log_ratio)
    return _Outer(log_poisson(spares, mean, jnp.log(mean)), tail, few)


def _k_of_n(
    events: Array, devices: Array, needed: Array, whole: bool, cold: bool
) -> tuple[Array, Array]:
    outer = _with_cold_spares if cold else _with_hot_spares
    log_no_spare, tail, few = outer(_above_zero(events), devices, needed, whole)
    no_spare = jnp.exp(log_no_spare)
    loss = jnp.where(few, no_spare * tail, 0.0)
    found = jnp.where(few, jnp.log1p(-loss), log_no_spare + jnp.log(tail))
    # The survival only falls when one of exactly ``needed`` survivors fails.
    return found, needed * jnp.where(few, no_spare / (1 - loss), 1 / tail)


@functools.partial(jax.custom_jvp, nondiff_argnums=(3, 4))
def _with_hazard(
    events: Array, devices: Array, needed: Array, whole: bool, cold: bool
) -> tuple[Array, Array]:
    """ln survival, and the hazard: its slope in the events, without the sign."""
    found, hazard = _k_of_n(events, devices, needed, whole, cold)
    has_spare = devices != needed
    return jnp.where(has_spare, found, -needed * events), jnp.where(has_spare, hazard, needed)


@_with_hazard.defjvp
def _with_hazard_jvp(
    whole: bool,
    cold: bool,
    primals: tuple[Array, Array, Array],
    tangents: tuple[Array, Array, Array],
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """In closed form, since a loop of traced length has no reverse mode."""
    events, devices, needed = primals
    found, hazard = _with_hazard(*primals, whole, cold)
    some = _above_zero(events)
    of_spares = (devices - needed) / (some if cold else jnp.expm1(some))
    changes = -hazard * tangents[0], hazard * (hazard - needed + of_spares) * tangents[0]
    if not whole:
        one_more = (jnp.ones_like(devices),)
        slopes = jax.jvp(lambda n: _k_of_n(events, n, needed, whole, cold), (devices,), one_more)[1]
        changes = changes[0] + slopes[0] * tangents[1], changes[1] + slopes[1] * tangents[1]
    return (found, hazard), changes


def log_survival(
    events: Real, devices: Real, needed: Real, *, whole: bool = True, cold: bool = False
) -> Array:
    """ln P(``needed`` or more of the devices have no event), where each expects ``events``.

    A ``cold`` spare has none until it is needed. The counts may be traced. Unless ``whole``, that
    of the devices may be a fraction, and has a slope; this takes about a hundred times as long.
    """
    numbers = (jnp.asarray(number, float) for number in (events, devices, needed))
    return _with_hazard(*numbers, whole, cold)[0]


def hot_hazard(events: Real, devices: Real, needed: Real) -> Array:
    """``needed`` times the chance that no hot spare is left, given that enough devices work."""
    numbers = (jnp.asarray(number, float) for number in (events, devices, needed))
    return _with_hazard(*numbers, True, False)[1]
