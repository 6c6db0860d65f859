"""The rate kernel: Σ weight × effective flux over the nodes of one Weibull.

It is written for one curve, and is fast under plain ``vmap``: a loop adds a few nodes a turn, so no
array of curves × nodes is ever stored.
"""

import functools
import math
import operator
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from jaxsee._core.quadrature import GROWTH, Rise, Window, adds_something
from jaxsee._core.series import vector_exp
from jaxsee.rate.box import MOST_NODES, Box, Level, Placement
from jaxsee.rate.columns import COLUMNS, across_gap, column_cell
from jaxsee.rate.lazy_rows import Table, read_rows

_NODES_A_TURN = 4


@jax.jit
def _log_flux(table: Array, row_start: Array, level: Level, threshold: Array) -> Array:
    if len(table) == 1:
        column, right = column_cell(threshold)
        near, far = _entries(table, column, (0, 1))
    else:
        column, right = column_cell(across_gap(threshold, level.gap))
        a, b, c, d = _entries(table, row_start + column, (0, 1, COLUMNS, COLUMNS + 1))
        near, far = a + level.up * (c - a), b + level.up * (d - b)
    return near + right * (far - near)


def _entries(table: Array, index: Array, offsets: tuple[int, ...]) -> list[Array]:
    """One index into shifted views of the table is quicker than an index for each entry."""
    views = (table.ravel()[offset:][: table.size - offsets[-1]] for offset in offsets)
    return [
        view.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False) for view in views
    ]


def log_flux_at(table: Table, row: Array, level: Level, thresholds: Array) -> Array:
    """ln of the effective flux, at thresholds that are given as shares of the box's reach."""
    return read_rows(_log_flux, table, row, level, thresholds)


def _turn(table: Array, row_start: Array, placement: Placement, first: Array) -> Array:
    """The terms of the nodes from index ``first`` on, summed."""
    window, total = placement.window, jnp.zeros(())
    first_tail = window.tail(first)
    for k in range(_NODES_A_TURN):
        threshold, weight, log_density = window.node(first + k, first_tail * math.exp(GROWTH * k))
        total += weight * vector_exp(
            log_density + _log_flux(table, row_start, placement.level, threshold)
        )
    return total


_turn_and_gradient = jax.jit(jax.value_and_grad(_turn, 2))


@jax.custom_batching.custom_vmap
def _largest_in_batch(value: Array) -> Array:
    """``value``, or under ``vmap`` the largest, so that a condition on it stays a branch."""
    return value


_largest_in_batch.def_vmap(lambda _, __, values: (_largest_in_batch(values.max()), False))


def _sum_of_turns(turn: Callable[[Array], Array], window: Window, kind: type) -> Array:
    """Σ turn(index of its first node), until every curve in the batch has had all its nodes."""
    last_bend = _largest_in_batch(lax.stop_gradient(window.bend))

    def add(total: Array, indices: Array) -> Array:
        # They are sorted already. But JAX 0.12 takes a loop with no such call for a small one, and
        # runs it on one core.
        first = lax.sort(indices)[0]
        # A turn that only other curves need must not change this curve's result.
        return total + jnp.where(adds_something(first, window.bend), turn(first), 0)

    def add_if_needed(total: Array, indices: Array) -> tuple[Array, None]:
        needed = adds_something(indices[0], last_bend)
        return lax.cond(needed, add, lambda total, _: total, total, indices), None

    turns = jnp.asarray(np.arange(MOST_NODES).reshape(-1, _NODES_A_TURN) + 0.5, float)
    # For a gradient in the table, computing the nodes again is quicker than storing them.
    return lax.scan(jax.checkpoint(add_if_needed, prevent_cse=False), jnp.zeros((), kind), turns)[0]


def _total(table: Array, row_start: Array, placement: Placement) -> Array:
    return _sum_of_turns(
        functools.partial(_turn, table, row_start, placement), placement.window, float
    )


def _total_and_slopes(
    table: Array, row_start: Array, placement: Placement, directions: list[Placement]
) -> list[Array]:
    """The total, and then its slope along each direction.

    XLA makes one pass over the nodes for each sum, so the sums go in pairs, as complex numbers.
    """

    def pair_of_sums(at: int) -> tuple[Array, Array]:
        def turn(first: Array) -> Array:
            value, gradient = _turn_and_gradient(table, row_start, placement, first)
            terms = [value, *(_dot(gradient, direction) for direction in directions), 0 * value]
            return lax.complex(*terms[at : at + 2])

        pair = _sum_of_turns(turn, placement.window, complex)
        return pair.real, pair.imag

    count = 1 + len(directions)
    return [part for at in range(0, count, 2) for part in pair_of_sums(at)][:count]


def _dot(first: Placement, second: Placement) -> Array:
    return jax.tree.reduce(operator.add, jax.tree.map(operator.mul, first, second))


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
