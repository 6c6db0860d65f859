"""A circuit as two-input operations on words, 32 patterns in each."""

import collections
import functools
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.types import Vector
from jaxsee.logic.circuit import CHUNK, PINS, Circuit, schedule
from jaxsee.logic.functions import columns

ONES = np.uint32(0xFFFFFFFF)
_ALL = (1 << (1 << PINS)) - 1
# (pin or None, inverted), or (kind, x, y, inverted).
_Formula: TypeAlias = tuple[int | None, int] | tuple[str, "_Formula", "_Formula", int]


class Program(NamedTuple):
    """Row r is (k₀ a) ⊕ (k₁ b) ⊕ (k₂ a b), with a and b the rows ``operands[:, r]``.

    Inversions cost nothing: they are folded into the masks k, and undone by ``inverted`` for the
    outputs and then the next states. ``sites`` is the row to flip for each node.
    """

    operands: Vector
    masks: Vector
    starts: Vector
    outputs: Vector
    next_state: Vector
    inverted: tuple[Vector, Vector]
    sites: Vector


def _cofactors(table: int, pin: int) -> tuple[int, int]:
    high, shift = columns(PINS)[pin], 1 << pin
    zero, one = table & ~high, table & high
    return zero | zero << shift, one | one >> shift


@functools.cache
def _formula(table: int) -> tuple[int, _Formula]:
    """The cheapest formula found, after its cost."""
    if table in (0, _ALL):
        return 0, (None, table & 1)
    options: list[tuple[int, _Formula]] = []
    for pin in range(PINS):
        zero, one = _cofactors(table, pin)
        if zero == one:
            continue
        if {zero, one} == {0, _ALL}:
            return 0, (pin, zero & 1)
        for level, constant, rest in ((0, zero, one), (1, one, zero)):
            if constant in (0, _ALL):
                cost, formula = _formula(rest ^ constant)
                options.append((cost + 1, ("and", (pin, level), formula, constant & 1)))
        cost, formula = _formula(zero)
        extra, difference = _formula(zero ^ one)
        if zero ^ one == _ALL:
            options.append((cost + 1, ("xor", (pin, 0), formula, 0)))
        else:
            options.append(
                (cost + extra + 2, ("xor", formula, ("and", (pin, 0), difference, 0), 0))
            )
    return min(options, key=lambda option: option[0])


def compile_circuit(circuit: Circuit) -> Program:
    wiring, sources = circuit._wiring, circuit.inputs + circuit.flip_flops
    tables = wiring.truth[sources:-CHUNK].tolist()
    fanins = wiring.fanin[sources:-CHUNK].tolist()
    uses = collections.Counter([*wiring.outputs.tolist(), *wiring.next_state.tolist()])
    for table, pins in zip(tables, fanins, strict=True):
        uses.update(row for pin, row in enumerate(pins) if len(set(_cofactors(table, pin))) == 2)
    operands: list[tuple[int, ...]] = []
    masks: list[tuple[int, int, int]] = []
    # For each row of the wiring: the row of the program that holds it, and whether inverted.
    signals = [(row, 0) for row in range(sources)]

    def emit(pair: tuple[int, ...], mask: tuple[int, int, int], inverted: int) -> tuple[int, int]:
        operands.append(pair)
        masks.append(mask)
        return sources + len(masks) - 1, inverted

    def signal(formula: _Formula, pins: list[int]) -> tuple[int, int]:
        if len(formula) == 2:
            if formula[0] is None:
                return emit((), (0, 0, 0), formula[1])
            row, inverted = signals[pins[formula[0]]]
            return row, inverted ^ formula[1]
        (a, not_a), (b, not_b) = signal(formula[1], pins), signal(formula[2], pins)
        if formula[0] == "xor":
            return emit((a, b), (1, 1, 0), not_a ^ not_b ^ formula[3])
        return emit((a, b), (not_b, not_a, 1), (not_a & not_b) ^ formula[3])

    for table, pins in zip(tables, fanins, strict=True):
        formula = _formula(table)[1]
        row, inverted = signal(formula, pins)
        # A flip behind a buffer or inverter is a flip before it, unless others read that net too.
        shared = len(formula) == 2 and formula[0] is not None and uses[pins[formula[0]]] > 1
        signals.append(emit((row, row), (1, 0, 0), inverted) if shared else (row, inverted))

    place, bounds = schedule(operands, sources)
    placed_operands = np.zeros((2, place.size + CHUNK), np.int32)
    placed_masks = np.zeros((3, place.size + CHUNK), np.uint32)
    pairs = np.array([pair or (0, 0) for pair in operands], int).reshape(-1, 2)
    placed_operands[:, place[sources:]] = place[pairs.T]
    placed_masks[:, place[sources:]] = np.array(masks, np.uint32).reshape(-1, 3).T * ONES
    rows, inverted_rows = np.array(signals).T
    rows, flips = place[rows], inverted_rows.astype(np.uint32)[:, None] * ONES
    return Program(
        placed_operands,
        placed_masks,
        bounds[:-1],
        rows[wiring.outputs],
        rows[wiring.next_state],
        (flips[wiring.outputs], flips[wiring.next_state]),
        rows[wiring.nodes],
    )


def cycle(
    program: Program, work: Array, sources: Array, flipped: Array
) -> tuple[Array, Array, Array]:
    """One clock cycle, with row ``flipped[w]`` inverted in word w: work space, outputs, next state.

    ``sources`` holds the inputs and then the state; ``work`` has a row for each of the program's.
    """

    def write(work: Array, values: Array, start: Vector | int) -> Array:
        rows = start + np.arange(values.shape[0], dtype=np.int32)
        values = jnp.where(rows[:, None] == flipped[None, :], ~values, values)
        return lax.dynamic_update_slice_in_dim(work, values, start, 0)

    def step(work: Array, start: Vector) -> tuple[Array, None]:
        pins = lax.dynamic_slice_in_dim(program.operands, start, CHUNK, 1)
        k = lax.dynamic_slice_in_dim(program.masks, start, CHUNK, 1)[:, :, None]
        a, b = (
            work.at[pin].get(mode="promise_in_bounds", wrap_negative_indices=False) for pin in pins
        )
        return write(work, (a & (k[0] ^ (k[2] & b))) ^ (k[1] & b), start), None

    work, _ = lax.scan(step, write(work, sources, 0), program.starts)
    outputs, state = work[program.outputs], work[program.next_state]
    return work, outputs ^ program.inverted[0], state ^ program.inverted[1]


def work_space(program: Program, words: int) -> Array:
    return jnp.zeros((program.masks.shape[1], words), jnp.uint32)
