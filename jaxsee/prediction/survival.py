"""Survival against destructive events, with k-of-n redundancy, and its inverse."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammaln

from jaxsee._checks import is_traced, nan_unless
from jaxsee._domains import DEVICES, NON_NEGATIVE, POSITIVE, PROBABILITY, Real, between
from jaxsee._kernels import kernel_with
from jaxsee._numerics import elementwise, log_one_minus_exp, solve_increasing
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named
from jaxsee.units import DAYS_PER_YEAR


def log_risk(events: Array, devices: Real, needed: Real) -> Array:
    """ln P(fewer than ``needed`` devices survive), each having expected ``events``."""
    events = jnp.maximum(events, 1e-37)
    log_lost = log_one_minus_exp(events)

    def add(alive: Array, total: Array) -> Array:
        ways = gammaln(devices + 1.0) - gammaln(alive + 1.0) - gammaln(devices - alive + 1.0)
        return jnp.logaddexp(total, ways - alive * events + (devices - alive) * log_lost)

    return jnp.minimum(lax.fori_loop(1, needed, add, devices * log_lost), 0.0)


def _checked_redundancy(redundancy: Real, needed: int) -> tuple[Real, int]:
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
    rate: Real, years: Real, *, redundancy: Real = 1, needed: int = 1
) -> Array:
    """The chance that ``needed`` of ``redundancy`` devices see no event; ``rate`` is per day.

    The devices are independent and all powered.
    """
    devices, needed = _checked_redundancy(redundancy, needed)
    events = NON_NEGATIVE.check("rate", rate) * NON_NEGATIVE.check("years", years) * DAYS_PER_YEAR
    return _survival(events, devices, needed)


@kernel_with(2)
def _survival(events: Real, devices: Real, needed: int) -> Array:
    events, devices = jnp.broadcast_arrays(events, devices)
    return jnp.abs(jnp.expm1(log_risk(events, devices, needed)))


@kernel_with(4)
def _max_rate(
    log_allowed: Real, log_survival: Real, days: Real, devices: Real, needed: int
) -> Array:
    if needed == 1:
        return -log_one_minus_exp(-log_allowed / devices) / days

    def one(log_allowed: Array, log_survival: Array, devices: Array) -> Array:
        def excess(log_events: Array) -> Array:
            return log_risk(jnp.exp(log_events), devices, needed) - log_allowed

        return jnp.exp(solve_increasing(excess, -60.0, 5.0, jnp.log(-log_survival / devices)))

    return elementwise(one, log_allowed, log_survival, devices) / days


def max_rate(survival: Real, years: Real, redundancy: Real = 1, *, needed: int = 1) -> Array:
    """The highest rate per device and day with which the system still meets ``survival``.

    For one device R = −ln P / T. With n of which one suffices, P = 1 − (1 − e^−RT)^n.

    >>> f"{max_rate(survival=0.99, years=7, redundancy=2):.3e}"
    '4.121e-05'
    """
    survival = PROBABILITY.check("survival", survival)
    devices, needed = _checked_redundancy(redundancy, needed)
    days = POSITIVE.check("years", years) * DAYS_PER_YEAR
    # In NumPy where it can be: float32 would round 0.99997 before the subtraction.
    xp = jnp if is_traced(survival) else np
    return _max_rate(xp.log1p(-survival), xp.log(survival), days, devices, needed)


def mttf_years(rate: Real, *, redundancy: int = 1, needed: int = 1) -> Array:
    """Mean time until fewer than ``needed`` devices are left; ``rate`` is per device and day."""
    if is_traced(redundancy) or np.ndim(redundancy):
        raise JaxseeError("redundancy must be one plain number here.", code="not-traceable")
    devices, needed = _checked_redundancy(redundancy, needed)
    lifetimes = sum(1 / alive for alive in range(needed, int(devices) + 1))
    per_year = NON_NEGATIVE.check("rate", rate) * DAYS_PER_YEAR
    if is_traced(per_year):
        return lifetimes / per_year
    with np.errstate(divide="ignore"):
        return jax.device_put(np.divide(lifetimes, per_year))
