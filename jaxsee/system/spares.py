"""What the spares of a part or of an assembly do to its loss and to its outages."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsee._core.numerics import clamped, one_minus_exp
from jaxsee._core.platforms import for_each
from jaxsee._core.tails import hot_hazard, log_survival
from jaxsee._core.types import Vector

# Added to a chance before its logarithm. Unlike a floor, it keeps the slope at 0.
NO_CHANCE = 1e-20
# Under this difference of logarithms, a quotient of two such differences is 1 to rounding.
_NO_DIFFERENCE = 1e-7


class Spares(NamedTuple):
    """For each row of a group: the copies of its device, or else of its assembly.

    ``first`` is the first row of the group that shares them. They ``mask`` outages if the spares
    are hot, and the length of every outage of a copy is known.
    """

    copies: Vector
    needed: Vector
    cold: Vector
    mask: Vector
    first: Vector

    @property
    def powered(self) -> Vector:
        return self.copies - self.cold * (self.copies - self.needed)

    def summed(self, values: Vector) -> Array:
        """Over the rows that share their copies, onto the first of them."""
        return jax.ops.segment_sum(jnp.asarray(values), self.first, len(values))


def log_enough_left(events: Array, copies: Vector, needed: Vector, cold: Vector | None) -> Array:
    """ln P(enough copies are left). ``cold`` is None in a mission that has no cold spare."""

    def if_hot() -> Array:
        return log_survival(events, copies, needed)

    if cold is None:
        return if_hot()
    return lax.cond(cold, lambda: log_survival(events, copies, needed, cold=True), if_hot)


def log_survivals(spares: Spares, events: Vector, any_cold: bool) -> Array:
    """By row and sample, where each copy expects ``events`` while it is in use."""

    def of_row(row: tuple[Array, Array, Array, Array]) -> Array:
        events, copies, needed, cold = row
        return lax.cond(
            needed < copies,
            lambda: log_enough_left(events, copies, needed, cold if any_cold else None),
            lambda: -copies * events,
        )

    return for_each(of_row, (events, spares.copies, spares.needed, spares.cold))


def _past_hot_spares(dead: Array, down: Array, copies: Array, needed: Array) -> tuple[Array, Array]:
    """An event is an outage if it meets exactly the needed copies working, as in Engset's formula.

    It ends when the first copy comes back, so with j others resting it is 1 + j times shorter.
    """
    out = dead + jnp.log1p(down)
    # Each spare is out, and with the chance e^−gap for good. This is the mean of 1 / (1 + j).
    gap = jnp.log(one_minus_exp(out) + NO_CHANCE) - jnp.log(one_minus_exp(dead) + NO_CHANCE)
    gap, most_out = clamped(gap, _NO_DIFFERENCE), copies - needed + 1
    shorter = one_minus_exp(most_out * gap) / (most_out * one_minus_exp(gap))
    hazard = hot_hazard(out, copies, needed)
    return hazard, hazard * shorter


def outage_factors(spares: Spares, dead: Array, down: Array) -> tuple[Array, Array]:
    """By row and sample: from the outages and the downtime of one copy to those of all.

    Both arguments are summed onto the first row. A copy has had a fatal event with the chance
    1 − e^−dead, and else has the odds ``down`` of being in an outage.
    """

    def of_row(row: tuple[Spares, Array, Array, Array]) -> tuple[Array, Array]:
        own, is_first, dead, down = row
        unmasked = jnp.full_like(down, own.powered)
        counts = jnp.asarray(own.copies, down.dtype), jnp.asarray(own.needed, down.dtype)
        return lax.cond(
            own.mask & is_first,
            lambda: _past_hot_spares(dead, down, *counts),
            lambda: (unmasked, unmasked),
        )

    is_first = jnp.arange(len(down)) == spares.first
    on_outages, on_downtime = for_each(jax.checkpoint(of_row), (spares, is_first, dead, down))
    return on_outages[spares.first], on_downtime[spares.first]
