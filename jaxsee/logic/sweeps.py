"""Sweeps over a circuit with independent signals: probabilities forward, observability backward.

Each is one scan over chunks of rows, so the compiled code is the same size for any circuit.
"""

from collections.abc import Callable
from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.numerics import one_minus_exp
from jaxsee._core.types import Vector
from jaxsee.logic.circuit import CHUNK, PINS, Wiring

State = TypeVar("State")
Record = TypeVar("Record")

_MOST_SETTLING_STEPS = 500
# ln of a chance that is zero in any precision.
_NEVER = -50.0


def tolerance() -> float:
    return max(1e-7, 16 * float(jnp.finfo(jnp.zeros(()).dtype).eps))


def _chunk(values: Vector, start: Vector) -> Array:
    return lax.dynamic_slice_in_dim(values, start, CHUNK)


def _chance_of_one(truth: Vector, pins: Array) -> Array:
    table = (truth[:, None] >> np.arange(1 << PINS, dtype=np.int32)[None, :] & 1).astype(pins.dtype)
    for pin in range(PINS):
        table = table[:, ::2] + (table[:, 1::2] - table[:, ::2]) * pins[:, pin, None]
    return jnp.asarray(table[:, 0])


def signal_chances(wiring: Wiring, inputs: Vector, state: Array) -> Array:
    """P(1) of every row."""

    def step(chances: Array, start: Vector) -> tuple[Array, None]:
        # Rows past the chunk's end get a wrong value, which the next chunk overwrites.
        found = _chance_of_one(_chunk(wiring.truth, start), chances[_chunk(wiring.fanin, start)])
        return lax.dynamic_update_slice_in_dim(chances, found, start, 0), None

    sources = jnp.concatenate([inputs, state])
    start = jnp.pad(sources, (0, wiring.truth.size - sources.size))
    return lax.scan(step, start, wiring.bounds[:-1])[0]


def until_settled(
    step: Callable[[State], tuple[State, Array]],
    start: State,
    most: int,
    record: Callable[[State], Record],
) -> tuple[State, Array, Array, Record]:
    """Repeat ``step``, which gives a new state and its change; a scan, so that ``grad`` works.

    Returns the last state, whether it settled, the steps taken, and ``record`` of each state.
    """

    def advance(
        carry: tuple[State, Array, Array], _: None
    ) -> tuple[tuple[State, Array, Array], Record]:
        state, change, count = carry
        moving = ~(change <= tolerance())
        state, change = lax.cond(moving, step, lambda state: (state, change), state)
        return (state, change, count + moving), record(state)

    (state, change, count), history = lax.scan(
        advance, (start, jnp.ones(()), jnp.zeros((), int)), None, most
    )
    return state, change, count, history


def steady_state(wiring: Wiring, inputs: Vector) -> tuple[Array, Array]:
    """P(1) of each flip-flop after many cycles from a random state, and the change still left."""

    def step(state: Array) -> tuple[Array, Array]:
        # Half steps, or a toggling flip-flop would never settle.
        change = signal_chances(wiring, inputs, state)[wiring.next_state] - state
        return state + change / 2, lax.stop_gradient(jnp.max(jnp.abs(change), initial=0.0))

    start = jnp.full(wiring.next_state.size, 0.5)
    return until_settled(step, start, _MOST_SETTLING_STEPS, lambda _: None)[:2]


def passing_chances(wiring: Wiring, chances: Array) -> Array:
    """For each row and pin, the chance that the other pins let a flip through."""
    pins, found = chances[wiring.fanin], []
    for pin, low_half in enumerate((0x5555, 0x3333, 0x0F0F, 0x00FF)):
        differs = (wiring.truth ^ wiring.truth >> (1 << pin)) & low_half
        found.append(_chance_of_one(differs | differs << (1 << pin), pins))
    return jnp.stack(found, axis=1)


def _log_miss(chance: Array) -> Array:
    certain = chance >= 1
    return jnp.where(certain, _NEVER, jnp.log1p(-jnp.where(certain, 0.0, chance)))


def observe(
    wiring: Wiring,
    passing: Array,
    at_flip_flops: Array,
    through: Callable[[Array, Vector], Array] | None = None,
    at_outputs: Array | float = 1.0,
) -> Array:
    """For each row, the chance that an error there counts; fan-out branches join by union.

    ``at_flip_flops`` has a row for each, and any columns. ``through(values, start)`` takes a
    chunk's values from the gates' outputs back to their inputs.
    """
    columns = at_flip_flops.shape[1]
    missed = jnp.zeros((wiring.truth.size, columns))
    missed = missed.at[wiring.outputs].set(_log_miss(at_outputs * jnp.ones(columns)))
    missed = missed.at[wiring.next_state].add(_log_miss(at_flip_flops))

    def step(missed: Array, bounds: tuple[Vector, Vector]) -> tuple[Array, None]:
        start, stop = bounds
        values = one_minus_exp(-missed.at[start + np.arange(CHUNK)].get(mode="promise_in_bounds"))
        values = values if through is None else through(values, start)
        own = (np.arange(CHUNK) < stop - start)[:, None]
        chances = jnp.where(own, _chunk(passing, start), 0.0)[:, :, None] * values[:, None, :]
        target = missed.at[_chunk(wiring.fanin, start)]
        return target.add(_log_miss(chances), mode="promise_in_bounds"), None

    missed, _ = lax.scan(step, missed, (wiring.bounds[:-1], wiring.bounds[1:]), reverse=True)
    return jnp.abs(one_minus_exp(-missed))
