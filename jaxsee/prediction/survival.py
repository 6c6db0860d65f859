"""Survival against destructive events, with k-of-n redundancy, and its inverse."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammaln

from jaxsee._core.domains import DEVICES, NON_NEGATIVE, POSITIVE, PROBABILITY, between
from jaxsee._core.kernels import kernel_with
from jaxsee._core.numerics import elementwise, log_one_minus_exp, solve_increasing
from jaxsee._core.tracing import is_traced, nan_unless, numpy_for
from jaxsee._core.types import ArrayLike, Real, Vector
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named
from jaxsee.units import DAYS_PER_YEAR

# Just above the smallest normal number of float32.
_LEAST_EVENTS = 1e-37


def _log_lost(events: Vector) -> Array:
    """ln P(one device is lost). The floor keeps it finite where no event is expected."""
    return log_one_minus_exp(jnp.maximum(events, _LEAST_EVENTS))


def _log_exactly(alive: Real, devices: Real, events: Vector, log_lost: Array) -> Array:
    """ln P(exactly ``alive`` of the devices survive)."""
    ways = gammaln(devices + 1.0) - gammaln(alive + 1.0) - gammaln(devices - alive + 1.0)
    return ways - alive * events + (devices - alive) * log_lost


def log_risk(events: Vector, devices: Real, needed: Real) -> Array:
    """ln P(fewer than ``needed`` devices survive), each having expected ``events``."""
    events = jnp.maximum(events, _LEAST_EVENTS)
    log_lost = log_one_minus_exp(events)

    def add(alive: Array, total: Array) -> Array:
        return jnp.logaddexp(total, _log_exactly(alive, devices, events, log_lost))

    return jnp.minimum(lax.fori_loop(1, needed, add, devices * log_lost), 0.0)


@jax.custom_jvp
def log_survival(events: Array, devices: Array, needed: Array) -> Array:
    """ln P(``needed`` devices or more survive), exact at both ends. The counts may be traced."""
    risk = jnp.exp(log_risk(events, devices, needed))

    def from_the_survivors() -> Array:
        log_lost = _log_lost(events)

        def add(lost: Array, total: Array) -> Array:
            return jnp.logaddexp(total, _log_exactly(devices - lost, devices, events, log_lost))

        return lax.fori_loop(1, devices - needed + 1, add, -devices * events)

    # Near 1 the risk has rounded away what is left of the survival.
    nearly_sure = risk > 0.999
    small = lax.cond(nearly_sure.any(), from_the_survivors, lambda: events)
    return jnp.where(nearly_sure, small, jnp.log1p(-risk))


@log_survival.defjvp
def _log_survival_jvp(
    primals: tuple[Array, Array, Array], tangents: tuple[Array, Array, Array]
) -> tuple[Array, Array]:
    """A loop of traced length has no reverse mode. But the survival only falls when one of
    exactly ``needed`` survivors fails."""
    events, devices, needed = primals
    found = log_survival(*primals)
    no_spare_left = _log_exactly(needed, devices, events, _log_lost(events))
    return found, -needed * jnp.exp(no_spare_left - found) * tangents[0]


def _checked_redundancy(redundancy: ArrayLike, needed: int) -> tuple[Real, int]:
    if is_traced(needed) or np.ndim(needed):
        raise JaxseeError("needed must be one plain number.", code="not-traceable")
    needed = int(DEVICES.check("needed", needed))
    # A traced count may be fractional, so that there is a gradient in it.
    devices = between(1, DEVICES.high, whole=not is_traced(redundancy)).check(
        "redundancy", redundancy
    )
    if is_traced(devices):
        return nan_unless(devices >= needed, devices), needed
    if np.any(devices < needed):
        raise JaxseeError(
            Named("needed"),
            f" ({needed}) is more than ",
            Named("redundancy"),
            f" ({np.min(devices):g}).",
            code="conflict",
        )
    return devices, needed


def survival_probability(
    rate: ArrayLike, years: ArrayLike, *, redundancy: ArrayLike = 1, needed: int = 1
) -> Array:
    """The chance that a system gets through its mission, if any event destroys a device.

    Events are Poisson, and the n devices are independent and all powered. With k of them needed:

        p = exp(−R T),   P = Σ_{j ≥ k} C(n, j) pʲ (1 − p)ⁿ⁻ʲ

    Args:
        rate: The destructive events R per device and day.
        years: The length T of the mission, in years.
        redundancy: The number of devices that fly.
        needed: How many of them must survive.

    Returns:
        The chance P, from 0 to 1.

    Examples:
        >>> import jaxsee as see
        >>> for devices in (1, 2):
        ...     print(f"{see.survival_probability(4e-5, years=7, redundancy=devices):.4f}")
        0.9028
        0.9905
    """
    devices, needed = _checked_redundancy(redundancy, needed)
    events = NON_NEGATIVE.check("rate", rate) * NON_NEGATIVE.check("years", years) * DAYS_PER_YEAR
    return _survival(events, devices, needed)


@kernel_with(2)
def _survival(events: Real, devices: Real, needed: int) -> Array:
    events, devices = jnp.broadcast_arrays(events, devices)
    return jnp.abs(jnp.expm1(log_risk(events, devices, needed)))


@kernel_with(4)
def _max_rate(log_allowed: Real, log_target: Real, days: Real, devices: Real, needed: int) -> Array:
    if needed == 1:
        return -log_one_minus_exp(-log_allowed / devices) / days

    def one(log_allowed: Array, log_target: Array, devices: Array) -> Array:
        def excess(log_events: Array) -> Array:
            return log_risk(jnp.exp(log_events), devices, needed) - log_allowed

        return jnp.exp(solve_increasing(excess, -60.0, 5.0, jnp.log(-log_target / devices)))

    return elementwise(one, log_allowed, log_target, devices) / days


def max_rate(
    survival: ArrayLike, years: ArrayLike, redundancy: ArrayLike = 1, *, needed: int = 1
) -> Array:
    """The highest rate of destructive events with which a system still meets its target.

    It is the inverse of ``survival_probability``. For n devices of which one suffices:

        R = −ln(1 − (1 − P)^(1/n)) / T

    Args:
        survival: The chance P of getting through the mission that is required, such as 0.99.
        years: The length T of the mission, in years.
        redundancy: The number of devices that fly.
        needed: How many of them must survive.

    Returns:
        Events per device and day.

    Examples:
        >>> import jaxsee as see
        >>> print(f"{see.max_rate(survival=0.99, years=7, redundancy=2):.3e}")
        4.121e-05
    """
    survival = PROBABILITY.check("survival", survival)
    devices, needed = _checked_redundancy(redundancy, needed)
    days = POSITIVE.check("years", years) * DAYS_PER_YEAR
    # In NumPy where it can be: float32 would round 0.99997 before the subtraction.
    xp = numpy_for(survival)
    return _max_rate(xp.log1p(-survival), xp.log(survival), days, devices, needed)


def mttf_years(rate: ArrayLike, *, redundancy: int = 1, needed: int = 1) -> Array:
    """The mean time until destructive events leave too few devices.

    The n devices are independent and all powered. With k of them needed:

        MTTF = Σ_{j = k … n} 1 / (j R)

    Args:
        rate: The destructive events R per device and day.
        redundancy: The number of devices that fly.
        needed: How many of them must survive.

    Returns:
        The mean time to failure, in years.

    Examples:
        >>> import jaxsee as see
        >>> print(f"{see.mttf_years(4e-5, redundancy=2):.1f}")
        102.7
    """
    if is_traced(redundancy) or np.ndim(redundancy):
        raise JaxseeError("redundancy must be one plain number here.", code="not-traceable")
    devices, needed = _checked_redundancy(redundancy, needed)
    lifetimes = sum(1 / alive for alive in range(needed, int(devices) + 1))
    per_year = NON_NEGATIVE.check("rate", rate) * DAYS_PER_YEAR
    if is_traced(per_year):
        return jnp.divide(lifetimes, per_year)
    with np.errstate(divide="ignore"):
        return jax.device_put(np.divide(lifetimes, per_year))
