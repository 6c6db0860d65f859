"""Survival against destructive events, with k-of-n redundancy, and its inverse."""

from typing import NamedTuple, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core.domains import (
    DEVICES,
    DUTY,
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    Standby,
    between,
    check_choice,
)
from jaxsee._core.kernels import kernel_with
from jaxsee._core.numerics import (
    elementwise,
    log_one_minus_exp,
    one_minus_exp,
    safe_log,
    solve_increasing,
)
from jaxsee._core.tails import log_survival
from jaxsee._core.tracing import is_traced, nan_unless, numpy_for
from jaxsee._core.types import ArrayLike, Real
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named
from jaxsee.units import DAYS_PER_YEAR

# ln of the events that a device expects. It holds every target that float64 tells from 0 and 1.
_LOG_EVENTS_RANGE = (-60.0, 7.0)
# Cold spares last for about one event each, and there may be 100,000 of them.
_MOST_LOG_EVENTS_IF_COLD = 12.0
# Stands for ln of a loss that has underflowed.
_LOG_NO_LOSS = -800.0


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


def _is_cold(standby: str) -> bool:
    return check_choice("standby", standby, get_args(Standby)) == "cold"


class _Chances(NamedTuple):
    log_survival: Array
    survival: Array
    loss: Array


@kernel_with(2, 3, 4)
def _chances_of(
    events: Real, devices: Real | None, needed: int, whole: bool, cold: bool
) -> _Chances:
    """``devices`` is None for a system with no spare, which needs no binomial tail compiled."""
    if devices is None:
        found = -needed * jnp.asarray(events)
    else:
        found = log_survival(events, devices, needed, whole=whole, cold=cold)
    return _Chances(found, jnp.exp(found), one_minus_exp(-found))


def _chances(
    rate: ArrayLike,
    years: ArrayLike,
    redundancy: ArrayLike,
    needed: int,
    standby: str,
    duty: ArrayLike,
) -> _Chances:
    devices, needed = _checked_redundancy(redundancy, needed)
    powered = NON_NEGATIVE.check("rate", rate) * DUTY.check("duty", duty)
    events = powered * NON_NEGATIVE.check("years", years) * DAYS_PER_YEAR
    whole = not is_traced(devices)
    has_no_spare = whole and np.array_equal(devices, needed)
    return _chances_of(events, None if has_no_spare else devices, needed, whole, _is_cold(standby))


def survival_probability(
    rate: ArrayLike,
    years: ArrayLike,
    *,
    redundancy: ArrayLike = 1,
    needed: int = 1,
    standby: Standby = "hot",
    duty: ArrayLike = 1.0,
) -> Array:
    """The chance that a system gets through its mission, if any event destroys a device.

    Events are Poisson, and the n devices are independent. With k of them needed:

        hot spares:    p = exp(−R T),   P = Σ_{j ≥ k} C(n, j) pʲ (1 − p)ⁿ⁻ʲ
        cold spares:   m = k R T,       P = Σ_{j ≤ n − k} mʲ exp(−m) / j!

    Args:
        rate: The destructive events R per device and day.
        years: The length T of the mission, in years.
        redundancy: The number of devices that fly.
        needed: How many of them must survive.
        standby: ``hot`` spares are powered. A ``cold`` one has no events until it is needed.
        duty: The share of the time that a device is powered. It multiplies R.

    Returns:
        The chance P, from 0 to 1. For 1 − P use ``loss_probability``, and for ln P
        ``log_survival_probability``.

    Examples:
        >>> import jaxsee as see
        >>> for devices in (1, 2):
        ...     print(f"{see.survival_probability(4e-5, years=7, redundancy=devices):.4f}")
        0.9028
        0.9905
        >>> print(f"{see.survival_probability(4e-5, years=7, redundancy=2, standby='cold'):.4f}")
        0.9951
    """
    return _chances(rate, years, redundancy, needed, standby, duty).survival


def loss_probability(
    rate: ArrayLike,
    years: ArrayLike,
    *,
    redundancy: ArrayLike = 1,
    needed: int = 1,
    standby: Standby = "hot",
    duty: ArrayLike = 1.0,
) -> Array:
    """The chance that a system is lost in its mission, if any event destroys a device.

    It is 1 − ``survival_probability``, but keeps its digits however small it is. In float32 that
    difference is 0 for a loss under 3e-8. With hot spares:

        p = exp(−R T),   1 − P = Σ_{j < k} C(n, j) pʲ (1 − p)ⁿ⁻ʲ

    Args:
        rate: The destructive events R per device and day.
        years: The length T of the mission, in years.
        redundancy: The number n of devices that fly.
        needed: How many of them, k, must survive.
        standby: ``hot`` spares are powered. A ``cold`` one has no events until it is needed.
        duty: The share of the time that a device is powered. It multiplies R.

    Returns:
        The chance, from 0 to 1.

    Examples:
        >>> import jaxsee as see
        >>> print(f"{see.loss_probability(1e-7, years=5, redundancy=3):.3e}")
        6.089e-12
    """
    return _chances(rate, years, redundancy, needed, standby, duty).loss


def log_survival_probability(
    rate: ArrayLike,
    years: ArrayLike,
    *,
    redundancy: ArrayLike = 1,
    needed: int = 1,
    standby: Standby = "hot",
    duty: ArrayLike = 1.0,
) -> Array:
    """The natural logarithm of ``survival_probability``, for sums over parts and for optimisers.

    It keeps its digits and its slope where the survival itself rounds to 1 or to 0. With hot
    spares:

        p = exp(−R T),   ln P = ln Σ_{j ≥ k} C(n, j) pʲ (1 − p)ⁿ⁻ʲ

    Args:
        rate: The destructive events R per device and day.
        years: The length T of the mission, in years.
        redundancy: The number n of devices that fly.
        needed: How many of them, k, must survive.
        standby: ``hot`` spares are powered. A ``cold`` one has no events until it is needed.
        duty: The share of the time that a device is powered. It multiplies R.

    Returns:
        ln P, which is 0 or less.

    Examples:
        >>> import jaxsee as see
        >>> for rate in (1e-7, 1.0):
        ...     print(f"{see.log_survival_probability(rate, years=5, redundancy=2):.4g}")
        -3.335e-08
        -1826
    """
    return _chances(rate, years, redundancy, needed, standby, duty).log_survival


@kernel_with(4, 5, 6)
def _max_rate(
    log_allowed: Real,
    log_target: Real,
    days: Real,
    devices: Real,
    needed: int,
    whole: bool,
    cold: bool,
) -> Array:
    if needed == 1 and not cold:
        return -log_one_minus_exp(-log_allowed / devices) / days

    def one(log_target: Array, devices: Array) -> Array:
        # −ln P keeps its digits for a target near 1 and for one near 0.
        def excess(log_events: Array) -> Array:
            found = log_survival(jnp.exp(log_events), devices, needed, whole=whole, cold=cold)
            return safe_log(found / log_target, _LOG_NO_LOSS)

        (low, high), even_chance = _LOG_EVENTS_RANGE, (devices + 1 - needed) / needed
        if cold:
            high = _MOST_LOG_EVENTS_IF_COLD
        else:
            even_chance = jnp.log1p(even_chance)
        return jnp.exp(solve_increasing(excess, low, high, jnp.log(even_chance)))

    return elementwise(one, log_target, devices) / days


def max_rate(
    survival: ArrayLike,
    years: ArrayLike,
    redundancy: ArrayLike = 1,
    *,
    needed: int = 1,
    standby: Standby = "hot",
    duty: ArrayLike = 1.0,
) -> Array:
    """The highest rate of destructive events with which a system still meets its target.

    It is the inverse of ``survival_probability``. For n powered devices of which one suffices:

        R = −ln(1 − (1 − P)^(1/n)) / T

    Args:
        survival: The chance P of getting through the mission that is required, such as 0.99.
        years: The length T of the mission, in years.
        redundancy: The number of devices that fly.
        needed: How many of them must survive.
        standby: ``hot`` spares are powered. A ``cold`` one has no events until it is needed.
        duty: The share of the time that a device is powered. It multiplies R.

    Returns:
        Events per device and day, while it is powered.

    Examples:
        >>> import jaxsee as see
        >>> print(f"{see.max_rate(survival=0.99, years=7, redundancy=2):.3e}")
        4.121e-05
    """
    survival = PROBABILITY.check("survival", survival)
    devices, needed = _checked_redundancy(redundancy, needed)
    days = POSITIVE.check("years", years) * DAYS_PER_YEAR * DUTY.check("duty", duty)
    whole, cold = not is_traced(devices), _is_cold(standby)
    # In NumPy where it can be: float32 would round 0.99997 before the subtraction.
    xp = numpy_for(survival)
    return _max_rate(xp.log1p(-survival), xp.log(survival), days, devices, needed, whole, cold)


def mttf_years(
    rate: ArrayLike,
    *,
    redundancy: int = 1,
    needed: int = 1,
    standby: Standby = "hot",
    duty: ArrayLike = 1.0,
) -> Array:
    """The mean time until destructive events leave too few devices.

    The n devices are independent. With k of them needed:

        hot spares:    MTTF = Σ_{j = k … n} 1 / (j R)
        cold spares:   MTTF = (n − k + 1) / (k R)

    Args:
        rate: The destructive events R per device and day.
        redundancy: The number of devices that fly.
        needed: How many of them must survive.
        standby: ``hot`` spares are powered. A ``cold`` one has no events until it is needed.
        duty: The share of the time that a device is powered. It multiplies R.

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
    alive = range(needed, int(devices) + 1)
    lifetimes = len(alive) / needed if _is_cold(standby) else sum(1 / count for count in alive)
    per_year = NON_NEGATIVE.check("rate", rate) * DAYS_PER_YEAR * DUTY.check("duty", duty)
    if is_traced(per_year):
        return jnp.divide(lifetimes, per_year)
    with np.errstate(divide="ignore"):
        return jax.device_put(np.divide(lifetimes, per_year))
