"""Bit-parallel fault injection: flip each node for one cycle, and follow the error."""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.domains import between
from jaxsee._core.keys import key_of
from jaxsee._core.platforms import by_platform, size_for_device
from jaxsee._core.types import Vector
from jaxsee.batching import Progress, batches, sweep
from jaxsee.logic.bitwise import ONES, Program, compile_circuit, cycle, work_space
from jaxsee.logic.circuit import Circuit

MAX_PATTERNS = 1 << 22
WARM_UP_CYCLES = 256
# One call follows 31 sites and the fault-free circuit through 8 words of patterns.
_LANES, _WORDS = 32, 8
_BLOCK = 32 * _WORDS
# Operations × patterns: what the default spends at most, and what one call does.
_BUDGET, _CALL = 4e11, 2e10
# The same for one block of patterns: a minute or two on two cores.
_AFFORDABLE = 2e12
_CHANCE_BITS = 20
# The words of work space that a GPU holds at once: 256 MB.
_WORK_WORDS = 1 << 26


class Injected(NamedTuple):
    """Shares of the patterns for each node, and the FIT by frame and by word of patterns."""

    observability: np.ndarray
    output: np.ndarray
    latent: np.ndarray
    fit_by_frame: np.ndarray
    fit_by_word: np.ndarray
    patterns: int
    exhaustive: bool
    operations: float


def _random_words(key: Array, levels: Array, words: int) -> Array:
    """Bits that are 1 with chance levels / 2²⁰, built up from its binary digits."""
    fair = jax.random.bits(key, (_CHANCE_BITS, levels.size, words), jnp.uint32)

    def digit(place: Array, bits: Array) -> Array:
        return jnp.where(
            (levels >> place & 1 == 1)[:, None], bits | fair[place], bits & fair[place]
        )

    # Unrolled, the digits are one kernel on a GPU. A CPU compiles the loop sooner.
    looped, unrolled = (
        functools.partial(lax.fori_loop, 0, _CHANCE_BITS, digit, unroll=unroll)
        for unroll in (False, True)
    )
    bits = by_platform(looped, unrolled, jnp.zeros_like(fair[0]))
    return jnp.where((levels >> _CHANCE_BITS == 1)[:, None], ONES, bits)


def _start_block(
    block: Array, program: Program, levels: Array, bits: Array, cycles: Array
) -> Array:
    key = jax.random.fold_in(jax.random.fold_in(key_of(bits), 0), block)

    def sources(index: Array, state: Array) -> Array:
        inputs = _random_words(jax.random.fold_in(key, index + 1), levels, _WORDS)
        return jnp.concatenate([inputs, state])

    def advance(index: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        work, _, state = cycle(program, carry[0], sources(index, carry[1]), jnp.full(_WORDS, -1))
        return work, state

    state = jax.random.bits(
        jax.random.fold_in(key, 0), (program.next_state.size, _WORDS), jnp.uint32
    )
    _, state = lax.fori_loop(0, cycles, advance, (work_space(program, _WORDS), state))
    return sources(cycles, state)


def _every_pattern(sources: int, blocks: int) -> np.ndarray:
    index = np.arange(blocks * _BLOCK, dtype=np.uint32)
    rows = [np.packbits((index >> bit & 1).astype(bool)).view(np.uint32) for bit in range(sources)]
    return np.array(rows, np.uint32).reshape(sources, blocks, _WORDS).swapaxes(0, 1)


def _follow(
    item: tuple[Array, Array, Array],
    program: Program,
    starts: Array,
    levels: Array,
    bits: Array,
    frames: Array,
) -> tuple[Array, Array, Array]:
    sites, weights, block = item
    key = jax.random.fold_in(jax.random.fold_in(key_of(bits), 1), block)
    first = starts[block]

    def wrong(values: Array) -> Array:
        lanes = values.reshape(-1, _LANES, _WORDS)
        return lax.reduce(lanes ^ lanes[:, :1], np.uint32(0), lax.bitwise_or, (0,))

    def frame(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        index, work, state, observed, seen, _, by_frame = carry
        later = _random_words(jax.random.fold_in(key, index), levels, _WORDS)
        inputs = jnp.tile(jnp.where(index == 0, first[: levels.size], later), (1, _LANES))
        flipped = jnp.repeat(jnp.where(index == 0, sites, -1), _WORDS)
        work, outputs, state = cycle(program, work, jnp.concatenate([inputs, state]), flipped)
        shown, stored = wrong(outputs), wrong(state)
        new = jnp.sum(weights[:, None] * lax.population_count(shown & ~seen).astype(float))
        observed, seen = jnp.where(index == 0, shown | stored, observed), seen | shown
        return index + 1, work, state, observed, seen, stored & ~seen, by_frame.at[index].set(new)

    def unfinished(carry: tuple[Array, ...]) -> Array:
        return (carry[0] < frames.size) & jnp.any(carry[5] != 0)

    none = jnp.zeros((_LANES, _WORDS), jnp.uint32)
    state = jnp.tile(first[levels.size :], (1, _LANES))
    start: tuple[Array, ...] = (
        jnp.zeros((), int),
        work_space(program, _LANES * _WORDS),
        state,
        none,
        none,
        ~none,
        frames,
    )
    taken, _, _, *masks, by_frame = lax.while_loop(unfinished, frame, start)
    return lax.population_count(jnp.stack(masks)).astype(jnp.int32), by_frame, taken


def is_affordable(circuit: Circuit, frames: int) -> bool:
    return len(circuit.names) ** 2 * frames * _BLOCK <= _AFFORDABLE


def inject(
    circuit: Circuit,
    node_weights: Vector,
    inputs: Vector,
    steady: bool,
    frames: int,
    patterns: int | None,
    bits: Vector,
    progress: Progress | None,
) -> Injected:
    """``node_weights`` is the FIT that a node would have if every flip there reached an output."""
    program = compile_circuit(circuit)
    sites, site_of = np.unique(program.sites, return_inverse=True)
    sources, rows = circuit.inputs + circuit.flip_flops, program.masks.shape[1]
    steady, frames = steady and circuit.flip_flops > 0, frames if circuit.flip_flops else 1
    affordable = _BUDGET / (sites.size * rows * frames)
    if patterns is not None:
        affordable = between(_BLOCK, MAX_PATTERNS, whole=True).check("patterns", patterns)
    fair = not steady and bool(np.all(inputs == 0.5))
    exhaustive = fair and sources <= math.log2(min(affordable, MAX_PATTERNS))
    if patterns is None:
        patterns = 1 << int(math.log2(np.clip(affordable, _BLOCK, 1 << 16)))
    if exhaustive:
        # Whole copies of the table, so that later frames still get enough random inputs.
        patterns = max(1 << sources, 1 << int(math.log2(patterns)) if frames > 1 else _BLOCK)
    blocks = -(-int(patterns) // _BLOCK)
    levels = np.round(inputs * 2**_CHANCE_BITS).astype(np.int32)
    # A CPU follows one group of faults at a time, so that each can end as soon as it has settled.
    at_once = size_for_device(1, int(np.clip(_WORK_WORDS // (rows * _LANES * _WORDS), 1, 1024)))
    if exhaustive:
        starts = _every_pattern(sources, blocks)
    else:
        warm_up = np.int32(WARM_UP_CYCLES if steady else 0)
        starts = sweep(
            _start_block, np.arange(blocks), program, levels, bits, warm_up, block_size=at_once
        )

    def in_lanes(values: np.ndarray, blank: float) -> np.ndarray:
        values = np.pad(values, (0, -values.size % (_LANES - 1)), constant_values=blank)
        return np.pad(values.reshape(-1, _LANES - 1), ((0, 0), (1, 0)), constant_values=blank)

    lanes, weights = in_lanes(sites, -1), in_lanes(np.bincount(site_of, node_weights), 0)
    where = functools.partial(np.unravel_index, shape=(len(lanes), blocks))

    def take(start: int, stop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        group, block = where(np.arange(start, stop))
        return lanes[group], weights[group], np.asarray(block)

    totals, by_word = np.zeros((len(lanes), 3, _LANES)), np.zeros((blocks, _WORDS))
    by_frame, cycles = np.zeros(frames), 0
    for start, (counts, found, taken) in batches(
        _follow,
        take,
        len(lanes) * blocks,
        (program, starts, levels, bits, np.zeros(frames)),
        batch_size=int(np.clip(_CALL / (rows * frames * _LANES * _BLOCK), at_once, 4096)),
        block_size=at_once,
        progress=progress,
    ):
        group, block = where(start + np.arange(len(taken)))
        np.add.at(totals, group, counts.sum(axis=3))
        np.add.at(by_word, block, np.einsum("il,ilw->iw", weights[group], counts[:, 1]) / 32)
        by_frame, cycles = by_frame + found.sum(axis=0, dtype=float), cycles + int(taken.sum())
    patterns = blocks * _BLOCK
    seen, shown, latent = totals[:, :, 1:].swapaxes(0, 1).reshape(3, -1)[:, site_of] / patterns
    operations = float(cycles) * circuit.gates * _LANES * _BLOCK
    return Injected(
        seen, shown, latent, by_frame / patterns, by_word.ravel(), patterns, exhaustive, operations
    )
