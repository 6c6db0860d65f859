"""The model of Wang and Agrawal, swept backward so that one pass serves every node.

The forward map of a pulse's density through a gate has an adjoint: the chance that a pulse of width
d counts is the chance for its filtered width at the gate's output.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.kernels import kernel, kernel_with
from jaxsee._core.numerics import safe_divide
from jaxsee._core.types import Real, Vector
from jaxsee.logic import sweeps
from jaxsee.logic.circuit import CHUNK, Wiring
from jaxsee.logic.model import NodeValues
from jaxsee.logic.pulses import filtered_width, latching_probability, width_weights

WIDTH_BINS = 128
# The chances at the flip-flops before and after a frame, those at each node, and the first frame's.
_Frame = tuple[Array, Array, Array, Array]


class Masking(NamedTuple):
    """Logic masking alone, for a whole-cycle error at each node.

    ``by_frame[k]`` is the chance of a wrong output by frame k. ``alive`` adds the errors that are
    still in a flip-flop after the last frame. ``ends`` holds those two for each flip-flop's input.
    """

    passing: Array
    observability: Array
    by_frame: Array
    alive: Array
    ends: Array
    frames: Array
    frame_change: Array
    state_change: Array


class Pulses(NamedTuple):
    """For a strike at each node, the chance that it gets as far as each stage."""

    arrives: Array
    latched: Array
    at_once: Array
    alive: Array
    output: Array


@kernel_with(2, 3)
def masking(wiring: Wiring, inputs: Vector, steady: bool, frames: int) -> Masking:
    wiring = lax.optimization_barrier(wiring)
    count = wiring.next_state.size
    state, state_change = jnp.full(count, 0.5), jnp.zeros(())
    if steady and count:
        state, state_change = sweeps.steady_state(wiring, inputs)
    passing = sweeps.passing_chances(wiring, sweeps.signal_chances(wiring, inputs, state))
    own = slice(inputs.size, inputs.size + count)

    def frame(carry: _Frame) -> tuple[_Frame, Array]:
        _, ends, _, first = carry
        found = sweeps.observe(wiring, passing, ends)[wiring.nodes]
        change = lax.stop_gradient(jnp.max(jnp.abs(found[own] - ends), initial=0.0))
        return (ends, found[own], found, jnp.where(first < 0, found[:, 1], first)), change

    # In the last frame, a latched error counts as no output (column 0) and as alive (column 1).
    last = jnp.tile(jnp.array([0.0, 1.0]), (count, 1))
    start = (last, last, jnp.zeros((wiring.nodes.size, 2)), -jnp.ones(wiring.nodes.size))
    (ends, _, found, first), change, taken, by_frame = sweeps.until_settled(
        frame, start, frames if count else 1, lambda carry: carry[2][:, 0]
    )
    return Masking(passing, first, by_frame, found[:, 1], ends, taken, change, state_change)


def _end_of_the_grid(longest_ps: Real) -> Array:
    """Rounded up to a ladder, since a grid that slid along would put a ripple on the slopes.

    The rungs are an eighth of an octave apart, and the half keeps them off the powers of two.
    """
    rung = jnp.ceil(8 * jnp.log2(lax.stop_gradient(longest_ps)) - 0.5) + 0.5
    return 2 ** (rung / 8)


def pulse_chances(
    wiring: Wiring, passing: Array, values: NodeValues, stages: list[tuple[float, Array, bool]]
) -> Array:
    """One row for each stage (worth at an output, worth at each flip-flop, whether latched).

    What is swept is the chance given that the pulse meets the clock edge. All branches see the same
    edge, so a pulse that fans out is latched once, not once for each branch.
    """
    longest = _end_of_the_grid(values.widths._longest_ps(values.capacitance_ff))
    grid = longest * np.linspace(0.0, 1.0, WIDTH_BINS) ** 2
    latching = latching_probability(grid, values.window_ps, values.period_ps)
    caught = jnp.stack([latching if latched else 1.0 * (grid > 0) for *_, latched in stages])
    delays = jnp.zeros(wiring.truth.size).at[wiring.nodes].set(values.delay_ps)

    def through(chances: Array, start: Vector) -> Array:
        delay = lax.dynamic_slice_in_dim(delays, start, CHUNK)[:, None]
        after = filtered_width(grid[None, :], delay)
        position = jnp.sqrt(lax.stop_gradient(after) / longest) * (WIDTH_BINS - 1)
        low = jnp.minimum(position.astype(jnp.int32), WIDTH_BINS - 2)
        part = ((after - grid[low]) / jnp.diff(grid)[low])[:, None, :]
        chances = chances.reshape(CHUNK, *caught.shape)
        below, above = (
            jnp.take_along_axis(chances * caught[None], at[:, None, :], 2, mode="promise_in_bounds")
            for at in (low, low + 1)
        )
        narrowed = safe_divide(below + part * (above - below), caught[None])
        whole = (grid[None, :] >= 2 * delay)[:, None, :]
        return jnp.where(whole, chances, narrowed).reshape(CHUNK, -1)

    at_outputs = jnp.repeat(jnp.array([stage[0] for stage in stages]), WIDTH_BINS)
    at_flip_flops = jnp.repeat(
        jnp.stack([stage[1] for stage in stages], axis=1), WIDTH_BINS, axis=1
    )
    found = sweeps.observe(wiring, passing, at_flip_flops, through, at_outputs)[wiring.nodes]
    weights = width_weights(values.widths, grid, values.capacitance_ff)
    return jnp.sum(found.reshape(-1, *caught.shape) * caught[None] * weights[:, None, :], axis=2).T


@kernel
def pulses(wiring: Wiring, logic: Masking, values: NodeValues) -> Pulses:
    wiring = lax.optimization_barrier(wiring)
    every = jnp.ones(wiring.next_state.size)
    stages = [
        (1.0, every, False),
        (1.0, every, True),
        (1.0, 0 * every, True),
        (1.0, logic.ends[:, 1], True),
        (1.0, logic.ends[:, 0], True),
    ]
    return Pulses(*pulse_chances(wiring, logic.passing, values, stages))
