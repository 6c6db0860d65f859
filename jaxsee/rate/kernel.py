"""The rate kernel: the mean of the effective flux Φ over the thresholds of one Weibull.

``plain_sum`` is the equation as it stands, and runs on a GPU or a TPU. A CPU runs the same sum as
``_core/cpu`` tunes it.
"""

import functools
import operator

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from jaxsee._core.columns import Level, log_flux
from jaxsee._core.cpu import look_up, node_loop
from jaxsee._core.platforms import one_of
from jaxsee._core.quadrature import GROWTH, LOG_TAIL_CAP, MOST_NODES, Placement, Rise
from jaxsee.rate.box import Box
from jaxsee.rate.lazy_rows import Table, read_rows


@jax.jit
def plain_sum(table: Array, row_start: Array, placement: Placement) -> Array:
    """By the midpoint rule in k, for the threshold x = onset + W exp(u/s):

    mean = ∫ Φ(x) exp(u − eᵘ) du,   u(k) = top − step · k − exp(GROWTH · k − bend)
    """
    window, k = placement.window, jnp.arange(MOST_NODES, dtype=float) + 0.5
    tail = jnp.exp(jnp.minimum(GROWTH * k - window.bend, LOG_TAIL_CAP))
    u, du = window.top - window.step * k - tail, window.step + GROWTH * tail
    x = jnp.exp(window.log_width + window.power * u) + window.onset
    flux = jnp.exp(log_flux(table, row_start, placement.level, x))
    return jnp.sum(flux * jnp.exp(u - jnp.exp(u)) * du)


def _plain_sum_and_slopes(
    table: Array, row_start: Array, placement: Placement, directions: list[Placement]
) -> list[Array]:
    """Forward mode, in which each slope is a sum over the nodes, and none of them is stored."""
    total, slope_along = jax.linearize(functools.partial(plain_sum, table, row_start), placement)
    return [total, *map(slope_along, directions)]


# A gradient in the table computes the nodes again, where it would else store them for each curve.
_total = one_of(node_loop.total, jax.checkpoint(plain_sum))
_total_and_slopes = one_of(node_loop.total_and_slopes, _plain_sum_and_slopes)
_log_flux = one_of(look_up.log_flux, log_flux)


def log_flux_at(table: Table, row: Array, level: Level, thresholds: Array) -> Array:
    """ln of the effective flux, at thresholds that are given as shares of the box's reach."""
    return read_rows(_log_flux, table, row, level, thresholds)


@jax.custom_jvp
def mean_flux(table: Table, box: Box, rise: Rise) -> Array:
    """The mean of the effective flux in a box, over the thresholds of a Weibull."""
    return read_rows(_total, table, *box.place(rise))


def _mean_flux_jvp(
    primals: tuple[Table, Box, Rise], tangents: tuple[Table, Box, Rise]
) -> tuple[Array, Array]:
    """The slope in each number that moves is a sum like the value, so no node is stored."""
    table, box, rise = primals
    row, placement = box.place(rise)
    numbers, structure = jax.tree.flatten((box, rise))
    moves = {at: move for at, move in enumerate(jax.tree.leaves(tangents[1:])) if _is_real(move)}

    def direction(at: int) -> Placement:
        def placed(number: Array) -> Placement:
            changed = [*numbers[:at], number, *numbers[at + 1 :]]
            return Box.place(*jax.tree.unflatten(structure, changed))[1]

        return jax.jvp(placed, (numbers[at],), (jnp.ones_like(numbers[at]),))[1]

    total, *slopes = read_rows(_total_and_slopes, table, row, placement, [*map(direction, moves)])
    change = sum(map(operator.mul, slopes, moves.values()), jnp.zeros_like(total))
    if any(map(_is_real, jax.tree.leaves(tangents[0]))):
        table_moves = jax.tree.map(
            lambda value, move: move if _is_real(move) else jnp.zeros_like(value),
            table,
            tangents[0],
        )
        change += jax.jvp(
            lambda table: read_rows(_total, table, row, placement), (table,), (table_moves,)
        )[1]
    return total, change


def _is_real(tangent: Array | SymbolicZero) -> bool:
    return not isinstance(tangent, SymbolicZero)


mean_flux.defjvp(_mean_flux_jvp, symbolic_zeros=True)
