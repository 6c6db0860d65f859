"""Upsets in a memory, and what is left of them under SEC-DED or TMR with scrubbing."""

from typing import get_args

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln, xlogy

from jaxsee import _defaults
from jaxsee._domains import (
    COUNT,
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    WORD_BITS,
    Real,
    Scheme,
    check_choice,
)
from jaxsee._kernels import kernel_with
from jaxsee._numerics import elementwise, one_minus_exp, solve_increasing


def expected_upsets(ser_per_bit_h: Real, bits: Real, hours: Real, factor: Real = 1.0) -> Array:
    """λ = SER × bits × hours × location factor.

    >>> round(float(expected_upsets(1e-12, 512 * 2**23, 24)), 4)
    0.1031
    """
    per_hour = NON_NEGATIVE.check("ser_per_bit_h", ser_per_bit_h) * POSITIVE.check("bits", bits)
    exposure = NON_NEGATIVE.check("hours", hours) * NON_NEGATIVE.check("factor", factor)
    return jnp.asarray(per_hour * exposure)


def upset_probability(expected: Real, *, exactly: Real = None) -> Array:
    """The chance of at least one upset, or of ``exactly`` that many."""
    mean = NON_NEGATIVE.check("expected", expected)
    if exactly is None:
        return one_minus_exp(mean)
    count = COUNT.check("exactly", exactly)
    return jnp.exp(xlogy(count, jnp.where(count == 0, 1.0, mean)) - mean - gammaln(count + 1))


def check_bits(word_bits: int) -> int:
    """The check bits that SEC-DED adds to a word: 8 for 64."""
    return next(r for r in range(1, 32) if 2**r >= word_bits + r + 1) + 1


def _twice_hit(mean: Array, size: int) -> Array:
    """P(two or more of ``size`` cells are hit), each by a Poisson number of that mean."""
    # 1 − e^−(n−1)m (1 + (n−1)p), through two series that keep their digits for tiny m.
    p = one_minus_exp(mean)
    many = (size - 1) * p
    small = many < 0.02

    def log1p_remainder(x: Array) -> Array:
        x = jnp.where(small, x, 0.0)
        return x * x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x * (1 / 5 - x / 6))))

    series = (size - 1) * log1p_remainder(-p) + log1p_remainder(many)
    return one_minus_exp(jnp.where(small, series, (size - 1) * mean - jnp.log1p(many)))


@kernel_with(5, 6)
def _uncorrectable(
    rate: Real, bits: Real, hours: Real, scrub_hours: Real, share: Real, scheme: str, word_bits: int
) -> Array:
    size = 3 if scheme == "tmr" else word_bits + check_bits(word_bits)
    words = bits if scheme == "tmr" else bits / word_bits
    period = jnp.minimum(scrub_hours, hours)
    whole = jnp.floor(hours / period)

    def lost(span: Array) -> Array:
        at_once = one_minus_exp(share * rate * size * span)
        return at_once + (1 - at_once) * _twice_hit((1 - share) * rate * span, size)

    # Past 1e6 scrubs the last, partial one is noise in float32 and of no weight in any case.
    rest = jnp.where(whole < 1e6, jnp.maximum(hours - whole * period, 0.0), 0.0)
    return words * (whole * lost(period) + lost(rest))


def _checked(
    rate: Real, bits: Real, hours: Real, share: Real, scheme: str, word_bits: int
) -> tuple[tuple[Real, Real, Real], tuple[Real, str, int]]:
    return (
        NON_NEGATIVE.check("rate_per_bit_h", rate),
        POSITIVE.check("bits", bits),
        POSITIVE.check("hours", hours),
    ), (
        FRACTION.check("multi_bit_share", share),
        check_choice("scheme", scheme, get_args(Scheme)),
        int(WORD_BITS.check("word_bits", word_bits)),
    )


def uncorrectable_errors(
    rate_per_bit_h: Real,
    bits: Real,
    hours: Real,
    *,
    scheme: str = "secded",
    scrub_hours: Real = None,
    multi_bit_share: Real = 0.0,
    word_bits: int = _defaults.WORD_BITS,
) -> Array:
    """The expected number of words (SEC-DED) or voted bits (TMR) lost.

    ``bits`` counts data; check bits and copies are struck as well. A word is lost when two of its
    cells are hit between scrubs, or by one strike of the ``multi_bit_share`` that flips several of
    them. A scrub restores every word. With no ``scrub_hours`` there is none.
    """
    memory, code = _checked(rate_per_bit_h, bits, hours, multi_bit_share, scheme, word_bits)
    period = memory[2] if scrub_hours is None else POSITIVE.check("scrub_hours", scrub_hours)
    return _uncorrectable(*memory, period, *code)


def scrub_interval_hours(
    rate_per_bit_h: Real,
    bits: Real,
    hours: Real,
    target: Real,
    *,
    scheme: str = "secded",
    multi_bit_share: Real = 0.0,
    word_bits: int = _defaults.WORD_BITS,
) -> Array:
    """The longest scrub interval with at most ``target`` expected uncorrectable errors.

    Infinite if no scrubbing is needed, and 0 if multi-bit strikes alone exceed the target.
    """
    memory, (share, *code) = _checked(
        rate_per_bit_h, bits, hours, multi_bit_share, scheme, word_bits
    )

    def one(rate: Array, bits: Array, hours: Array, share: Array, target: Array) -> Array:
        def excess(log_period: Array) -> Array:
            errors = _uncorrectable(rate, bits, hours, jnp.exp(log_period), share, *code)
            return jnp.log(jnp.maximum(errors, 1e-36) / target)

        low, high = jnp.log(hours) - 30, jnp.log(hours)
        needless, hopeless = excess(high) <= 0, excess(low) > 0

        def solvable(log_period: Array) -> Array:
            return jnp.where(needless | hopeless, log_period - high + 1, excess(log_period))

        period = jnp.exp(solve_increasing(solvable, low, high, high - 5))
        return jnp.where(needless, jnp.inf, jnp.where(hopeless, 0.0, period))

    return elementwise(one, *memory, share, POSITIVE.check("target", target))
