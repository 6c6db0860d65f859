"""Upsets in a memory, and what is left of them under a code or TMR with scrubbing."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxsee._core import defaults
from jaxsee._core.domains import (
    COUNT,
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    Scheme,
)
from jaxsee._core.kernels import kernel, kernel_with
from jaxsee._core.numerics import elementwise, one_minus_exp, solve_increasing
from jaxsee._core.tails import log_poisson
from jaxsee._core.types import ArrayLike, Real
from jaxsee.ground.codes import Code, checked_code, with_strikes, worn_words

# A last, shorter period counts in full up to 16 periods. From 64 on it is under 0.4 % of the whole.
_FADING_PERIODS = (16.0, 64.0)


def expected_upsets(
    ser_per_bit_h: ArrayLike, bits: ArrayLike, hours: ArrayLike, factor: ArrayLike = 1.0
) -> Array:
    """The mean number of bit flips in a memory on the ground or in an aircraft.

        λ = SER × bits × hours × factor

    Args:
        ser_per_bit_h: The soft-error rate in New York at sea level, in upsets per bit and hour. 1
            FIT per Mbit is 1e-9 / 2²⁰.
        bits: The size of the memory, in bits.
        hours: The time of use, in hours.
        factor: The neutron flux over that of New York, from ``location_factor`` or
            ``flight_factor``.

    Returns:
        The expected upsets λ, before any correction.

    Examples:
        >>> import jaxsee as see
        >>> print(f"{see.expected_upsets(1e-12, bits=512 * 2**23, hours=24):.4f}")
        0.1031
    """
    per_hour = NON_NEGATIVE.check("ser_per_bit_h", ser_per_bit_h) * POSITIVE.check("bits", bits)
    exposure = NON_NEGATIVE.check("hours", hours) * NON_NEGATIVE.check("factor", factor)
    return jnp.asarray(per_hour * exposure)


def upset_probability(expected: ArrayLike, *, exactly: ArrayLike | None = None) -> Array:
    """The chance of an upset, given how many are expected. Upsets are Poisson:

        P(at least one) = 1 − exp(−λ),   P(exactly k) = λᵏ exp(−λ) / k!

    Args:
        expected: The mean number λ, such as ``expected_upsets`` gives.
        exactly: A count k, for the chance of just that many; else that of at least one.

    Returns:
        The chance, from 0 to 1.

    Examples:
        >>> import jaxsee as see
        >>> print(f"{see.upset_probability(0.1):.4f} {see.upset_probability(0.1, exactly=2):.4f}")
        0.0952 0.0045
    """
    mean = NON_NEGATIVE.check("expected", expected)
    if exactly is None:
        return one_minus_exp(mean)
    return _exactly(mean, COUNT.check("exactly", exactly))


@jax.custom_jvp
def _poisson_chance(mean: Array, count: Array) -> Array:
    some = jnp.where(mean == 0, 1.0, mean)
    chance = jnp.exp(log_poisson(count, some, jnp.log(some)))
    # Multiplied, not selected, so that a NaN in the count stays.
    return jnp.where(mean == 0, (count == 0) + 0 * count, chance)


@_poisson_chance.defjvp
def _poisson_chance_jvp(
    primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    """P(k − 1) · (k − λ) / k, which unlike a slope through ln λ also holds at λ = 0."""
    mean, count = primals
    divisor = jnp.maximum(count, 1.0)
    slope = _poisson_chance(mean, divisor - 1) * jnp.where(
        count == 0, -1.0, (count - mean) / divisor
    )
    return _poisson_chance(mean, count), slope * tangents[0]


_exactly = kernel(_poisson_chance)


@kernel_with(5)
def _uncorrectable(
    rate: Real, bits: Real, hours: Real, scrub_hours: Real, share: Real, code: Code
) -> Array:
    words = bits / code.data_bits
    period = jnp.where(scrub_hours > hours, hours, scrub_hours)
    periods = hours / period

    def lost_in(span: Real) -> Array:
        worn = worn_words((1 - share) * rate * span, words, code.cells, code.corrects)
        return with_strikes(worn, share * rate * code.cells * span, words)

    # The last period is cut short, and loses less than its share. That puts a ripple on the slopes,
    # as large as they are, so it fades out where it no longer matters to the value.
    last = periods - jnp.floor(periods)
    is_cut = jnp.minimum(last, 1 - last) > 4 * jnp.finfo(last.dtype).eps * periods
    few, many = _FADING_PERIODS
    weight = jnp.where(is_cut, jnp.clip((many - periods) / (many - few), 0.0, 1.0), 0.0)
    of_whole = lost_in(period)
    return of_whole * periods - weight * (of_whole * last - lost_in(last * period))


def _checked(rate: ArrayLike, bits: ArrayLike, hours: ArrayLike) -> tuple[Real, Real, Real]:
    return (
        NON_NEGATIVE.check("rate_per_bit_h", rate),
        POSITIVE.check("bits", bits),
        POSITIVE.check("hours", hours),
    )


def uncorrectable_errors(
    rate_per_bit_h: ArrayLike,
    bits: ArrayLike,
    hours: ArrayLike,
    *,
    scheme: Scheme = "secded",
    scrub_hours: ArrayLike | None = None,
    multi_bit_share: ArrayLike = 0.0,
    word_bits: int = defaults.WORD_BITS,
    corrects: int | None = None,
    check_bits: int | None = None,
) -> Array:
    """The errors that get past the error correction of a memory.

    A word is lost when more of its n cells are hit between two scrubs than the t that are
    corrected, or by one strike that flips so many. A scrub restores every word. With m upsets of a
    cell between scrubs, and no such strikes:

        P(lost) = P(Binomial(n, p) > t),   p = 1 − exp(−m)

    From 64 scrubs on, the losses of one interval are simply multiplied by ``hours`` over
    ``scrub_hours``, so that the slopes do not depend on when the last scrub falls.

    Args:
        rate_per_bit_h: The upsets per bit and hour, at the place of use.
        bits: The data bits. Check bits and copies are added, since they are struck too.
        hours: The time of use, in hours.
        scheme: ``secded`` corrects one wrong bit in a word. ``tmr`` votes among three copies of
            each bit. ``bch`` takes ``corrects`` and ``check_bits``.
        scrub_hours: The time between scrubs, in hours; else there are none.
        multi_bit_share: The share of strikes that flip several cells of one word at once. Even a
            small one dominates.
        word_bits: The data bits in a word.
        corrects: The wrong bits in a word that a stronger code mends.
        check_bits: The bits that it adds to a word; else those of SEC-DED.

    Returns:
        The expected number of words, or for TMR of voted bits, that are lost.

    Examples:
        >>> import jaxsee as see
        >>> lost = see.uncorrectable_errors(1e-12, bits=2**36, hours=8766, scrub_hours=24)
        >>> print(f"{lost:.2e}")
        5.77e-07
    """
    memory = _checked(rate_per_bit_h, bits, hours)
    share = FRACTION.check("multi_bit_share", multi_bit_share)
    code = checked_code(scheme, word_bits, corrects, check_bits)
    period = memory[2] if scrub_hours is None else POSITIVE.check("scrub_hours", scrub_hours)
    return _uncorrectable(*memory, period, share, code)


def scrub_interval_hours(
    rate_per_bit_h: ArrayLike,
    bits: ArrayLike,
    hours: ArrayLike,
    target: ArrayLike,
    *,
    scheme: Scheme = "secded",
    multi_bit_share: ArrayLike = 0.0,
    word_bits: int = defaults.WORD_BITS,
    corrects: int | None = None,
    check_bits: int | None = None,
) -> Array:
    """How seldom a memory may be scrubbed: ``uncorrectable_errors`` solved for the interval.

    Args:
        rate_per_bit_h: The upsets per bit and hour, at the place of use.
        bits: The data bits. Check bits and copies are added, since they are struck too.
        hours: The time of use, in hours.
        target: The most uncorrectable errors that may be expected in that time.
        scheme: ``secded`` corrects one wrong bit in a word. ``tmr`` votes among three copies of
            each bit. ``bch`` takes ``corrects`` and ``check_bits``.
        multi_bit_share: The share of strikes that flip several cells of one word at once.
        word_bits: The data bits in a word.
        corrects: The wrong bits in a word that a stronger code mends.
        check_bits: The bits that it adds to a word; else those of SEC-DED.

    Returns:
        The longest interval in hours. It is infinite if no scrubbing is needed, and 0 if strikes on
        several cells alone exceed the target.

    Examples:
        >>> import jaxsee as see
        >>> hours = see.scrub_interval_hours(1e-12, bits=2**36, hours=8766, target=1e-7)
        >>> print(f"{hours:.1f}")
        4.2
    """
    memory = _checked(rate_per_bit_h, bits, hours)
    share = FRACTION.check("multi_bit_share", multi_bit_share)
    code = checked_code(scheme, word_bits, corrects, check_bits)

    def one(rate: Array, bits: Array, hours: Array, share: Array, target: Array) -> Array:
        def excess(log_period: Array) -> Array:
            errors = _uncorrectable(rate, bits, hours, jnp.exp(log_period), share, code)
            return jnp.log(jnp.maximum(errors, 1e-36) / target)

        low, high = jnp.log(hours) - 30, jnp.log(hours)
        needless, hopeless = excess(high) <= 0, excess(low) > 0

        def solvable(log_period: Array) -> Array:
            return jnp.where(needless | hopeless, log_period - high + 1, excess(log_period))

        period = jnp.exp(solve_increasing(solvable, low, high, high - 5))
        return jnp.where(needless, jnp.inf, jnp.where(hopeless, 0.0, period))

    return elementwise(one, *memory, share, POSITIVE.check("target", target))
