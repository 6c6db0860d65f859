"""Exact Poisson limits, and the fluences and cross sections that follow from them."""

import math

import jax.numpy as jnp
from jax import Array, lax

from jaxsee._core.domains import COUNT, NON_NEGATIVE, POSITIVE, PROBABILITY, Domain
from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import elementwise, solve_increasing
from jaxsee._core.tails import log_gamma_tails
from jaxsee._core.tracing import numpy_for
from jaxsee._core.types import ArrayLike, Real

_CROSS_SECTION = Domain("a cross section above 0", 0, high_included=True)
# Under this count the lower end of any interval is below 1e-300.
_NEXT_TO_NONE = 1e-3


@kernel
def _gamma_quantile(order: Real, below: Real, above: Real) -> Array:
    """x with P(order, x) = below = 1 − above; the smaller tail is the one solved."""

    def one(order: Array, below: Array, above: Array) -> Array:
        log_tail = jnp.log(jnp.where(below < 0.5, below, above))
        # The unknown is ln(x / order) in about its own deviations, so any count keeps its width.
        deviation = lax.stop_gradient(1 / jnp.sqrt(order))

        def excess(score: Array) -> Array:
            log_below, log_above = log_gamma_tails(order, score * deviation)
            return jnp.where(below < 0.5, log_below - log_tail, log_tail - log_above)

        # Chernoff's bound on either tail brackets the root.
        highest = lax.stop_gradient(jnp.sqrt(-2 * log_tail))
        lowest = -highest - highest**2 / 2 * deviation
        return order * jnp.exp(solve_increasing(excess, lowest, highest, 0.0) * deviation)

    return elementwise(one, order, below, above)


def upper_count(events: ArrayLike, confidence: ArrayLike) -> Array:
    """The mean that gives ``events`` or fewer with probability 1 − confidence."""
    confidence = PROBABILITY.check("confidence", confidence)
    return _gamma_quantile(NON_NEGATIVE.check("events", events) + 1.0, confidence, 1 - confidence)


def events_ruled_out(risk: float, variance: float) -> float:
    """The expected count at which no event has the chance ``risk``.

    With a relative ``variance`` of the fluence, no event is likelier than e^−count.
    """
    count = -math.log(risk)
    return math.expm1(variance * count) / variance if variance else count


def poisson_interval(events: ArrayLike, *, confidence: ArrayLike = 0.95) -> tuple[Array, Array]:
    """The range of means that could have given a count. Use it for error bars.

    This is Garwood's exact central interval. With the quantile χ²(p, ν) and α = 1 − confidence:

        lower = χ²(α/2, 2n) / 2,   upper = χ²(1 − α/2, 2n + 2) / 2

    Args:
        events: The count n.
        confidence: The chance that the interval holds the true mean.

    Returns:
        The lower and the upper end, in events. Divide them by the fluence for a cross section.

    Examples:
        >>> import jaxsee as see
        >>> [round(float(end), 2) for end in see.poisson_interval(3)]
        [0.62, 8.77]
    """
    events = NON_NEGATIVE.check("events", events)
    tail = (1 - PROBABILITY.check("confidence", confidence)) / 2
    return count_limits(events, tail, 1 - tail)


@kernel
def count_limits(events: Real, tail: Real, rest: Real) -> tuple[Array, Array]:
    """The mean lies beyond each with the chance ``tail``, which is 1 − ``rest``."""
    events, tail, rest = jnp.broadcast_arrays(events, tail, rest)
    # Both ends in one solve, which halves the time to compile.
    has_none = events < _NEXT_TO_NONE
    orders = jnp.stack([events + has_none, events + 1.0])
    lower, upper = _gamma_quantile(orders, jnp.stack([tail, rest]), jnp.stack([rest, tail]))
    return jnp.where(has_none, 0.0, 1.0) * lower, upper


def sigma_upper_limit(
    events: ArrayLike, fluence: ArrayLike, *, confidence: ArrayLike = 0.95
) -> Array:
    """The largest cross section that a run leaves possible, also if it had no event.

    This is the exact one-sided Poisson limit, with the quantile χ²(p, ν):

        σ = χ²(confidence, 2n + 2) / (2 F)

    It holds at the LET of the run and below, and says nothing of higher LETs.

    Args:
        events: The count n of the run.
        fluence: Its effective fluence F, in cm⁻².
        confidence: The chance that the true cross section lies under the limit.

    Returns:
        The limit in cm².

    Examples:
        >>> import jaxsee as see
        >>> print(f"{see.sigma_upper_limit(events=0, fluence=1.1e5):.3e}")
        2.723e-05
    """
    return upper_count(COUNT.check("events", events), confidence) / POSITIVE.check(
        "fluence", fluence
    )


def target_fluence(
    sigma: ArrayLike, confidence: ArrayLike = 0.95, *, events: ArrayLike | None = None
) -> Array:
    """The fluence that shows a cross section to be below a limit: the length of a test.

    A part with the cross section σ stays clean with the Poisson chance exp(−σ F), so

        F = −ln(1 − confidence) / σ

    This is the inverse of ``sigma_upper_limit``. For a test below the plateau, use
    ``required_fluence``.

    Args:
        sigma: The cross section to rule out, in cm², such as ``max_sigma_sat`` gives.
        confidence: The chance that a part at that limit fails the test.
        events: The events that the run may have and still pass; else none.

    Returns:
        The effective fluence in cm⁻².

    Examples:
        >>> import jaxsee as see
        >>> print(f"{see.target_fluence(3e-7):.3e} {see.target_fluence(3e-7, events=1):.3e}")
        9.986e+06 1.581e+07
    """
    sigma = _CROSS_SECTION.check("sigma", sigma)
    if events is not None:
        return upper_count(COUNT.check("events", events), confidence) / sigma
    confidence = PROBABILITY.check("confidence", confidence)
    return jnp.asarray(-numpy_for(confidence).log1p(-confidence) / sigma)
