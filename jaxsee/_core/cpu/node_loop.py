"""The sum of ``rate/kernel.py`` as a loop that adds a few nodes a turn, and ends early.

Under ``vmap`` no array of curves × nodes is stored, and a batch stops once its hardest curve has
all its nodes. On a CPU the plain sum takes 50 times as long, and 190 times the memory.
"""

import functools
import math
import operator
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.cpu.look_up import log_flux
from jaxsee._core.cpu.series import vector_exp
from jaxsee._core.quadrature import GROWTH, MOST_NODES, Placement, Window, adds_something

# The nodes of a turn share one exponential for their tails, and one pass over the batch.
# That saves a quarter of the time of one node a turn.
_NODES_A_TURN = 4


def _turn(table: Array, row_start: Array, placement: Placement, first: Array) -> Array:
    """The terms of the nodes from index ``first`` on, summed."""
    window, terms = placement.window, jnp.zeros(())
    first_tail = window.tail(first)
    for k in range(_NODES_A_TURN):
        threshold, weight, log_density = window.node(first + k, first_tail * math.exp(GROWTH * k))
        terms += weight * vector_exp(
            log_density + log_flux(table, row_start, placement.level, threshold)
        )
    return terms


_turn_and_gradient = jax.jit(jax.value_and_grad(_turn, 2))


@jax.custom_batching.custom_vmap
def _largest_in_batch(value: Array) -> Array:
    """``value``, or under ``vmap`` the largest, so that a condition on it stays a branch."""
    return value


_largest_in_batch.def_vmap(lambda _, __, values: (_largest_in_batch(values.max()), False))


def _sum_of_turns(turn: Callable[[Array], Array], window: Window, kind: type) -> Array:
    """Σ turn(index of its first node), until every curve in the batch has had all its nodes."""
    last_bend = _largest_in_batch(lax.stop_gradient(window.bend))

    def add(so_far: Array, indices: Array) -> Array:
        # They are sorted already. But JAX 0.12 takes a loop with no such call for a small one, and
        # runs it on one core. There the sort saves 30 % of the time.
        first = lax.sort(indices)[0]
        # A turn that only other curves need must not change this curve's result.
        return so_far + jnp.where(adds_something(first, window.bend), turn(first), 0)

    def add_if_needed(so_far: Array, indices: Array) -> tuple[Array, None]:
        needed = adds_something(indices[0], last_bend)
        return lax.cond(needed, add, lambda so_far, _: so_far, so_far, indices), None

    turns = jnp.asarray(np.arange(MOST_NODES).reshape(-1, _NODES_A_TURN) + 0.5, float)
    # For a gradient in the table, computing the nodes again is quicker than storing them: by 7 %
    # for all slopes of a mission.
    return lax.scan(jax.checkpoint(add_if_needed, prevent_cse=False), jnp.zeros((), kind), turns)[0]


def total(table: Array, row_start: Array, placement: Placement) -> Array:
    return _sum_of_turns(
        functools.partial(_turn, table, row_start, placement), placement.window, float
    )


def total_and_slopes(
    table: Array, row_start: Array, placement: Placement, directions: list[Placement]
) -> list[Array]:
    """The total, and then its slope along each direction.

    XLA makes one pass over the nodes for each sum, so the sums go in pairs, as complex numbers.
    That saves a third of the time of the gradients.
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
