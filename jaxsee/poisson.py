"""Exact Poisson limits, and the fluences and cross sections that follow from them."""

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammainc, gammaincc

from jaxsee._domains import COUNT, NON_NEGATIVE, POSITIVE, PROBABILITY, Domain, Real
from jaxsee._kernels import kernel
from jaxsee._numerics import elementwise, solve_increasing

_CROSS_SECTION = Domain("a cross section above 0", 0, high_included=True)


@kernel
def _gamma_quantile(order: Real, below: Real, above: Real) -> Array:
    """x with P(order, x) = below = 1 − above; the smaller tail is the one solved."""

    def one(order: Array, below: Array, above: Array) -> Array:
        def excess(log_x: Array) -> Array:
            x = jnp.exp(log_x)
            tail = jnp.where(below < 0.5, gammainc(order, x), gammaincc(order, x))
            gap = jnp.log(tail / jnp.minimum(below, above)) / jnp.sqrt(order)
            return jnp.where(below < 0.5, gap, -gap)

        return jnp.exp(solve_increasing(excess, -60.0, jnp.log(2 * order + 100), jnp.log(order)))

    return elementwise(one, order, below, above)


def upper_count(events: Real, confidence: Real) -> Array:
    """The mean that gives ``events`` or fewer with probability 1 − confidence."""
    confidence = PROBABILITY.check("confidence", confidence)
    return _gamma_quantile(COUNT.check("events", events) + 1.0, confidence, 1 - confidence)


def poisson_interval(events: Real, *, confidence: Real = 0.95) -> tuple[Array, Array]:
    """Garwood's exact central interval for the mean behind a count.

    >>> [round(float(limit), 2) for limit in poisson_interval(3)]
    [0.62, 8.77]
    """
    events = NON_NEGATIVE.check("events", events)
    tail = (1 - PROBABILITY.check("confidence", confidence)) / 2
    return _interval(events, tail, 1 - tail)


@kernel
def _interval(events: Real, tail: Real, rest: Real) -> tuple[Array, Array]:
    events, tail, rest = jnp.broadcast_arrays(events, tail, rest)
    # Both ends in one solve, which halves the time to compile.
    orders = jnp.stack([events + (events == 0), events + 1.0])
    lower, upper = _gamma_quantile(orders, jnp.stack([tail, rest]), jnp.stack([rest, tail]))
    return jnp.where(events == 0, 0.0, lower), upper


def sigma_upper_limit(events: Real, fluence: Real, *, confidence: Real = 0.95) -> Array:
    """One-sided upper limit on σ (cm²) from ``events`` in ``fluence`` (cm⁻²).

    >>> f"{sigma_upper_limit(0, 1.1e5):.3e}"
    '2.723e-05'
    """
    return upper_count(events, confidence) / POSITIVE.check("fluence", fluence)


def target_fluence(sigma: Real, confidence: Real = 0.95, *, events: Real = None) -> Array:
    """The fluence (cm⁻²) that shows a cross section to be below ``sigma`` (cm²).

    F = −ln(1 − confidence) / σ for a clean run; ``events`` allows that many in the run.

    >>> f"{target_fluence(3e-7):.3e}"
    '9.986e+06'
    """
    sigma = _CROSS_SECTION.check("sigma", sigma)
    if events is not None:
        return upper_count(events, confidence) / sigma
    return -jnp.log(1 - PROBABILITY.check("confidence", confidence)) / sigma
