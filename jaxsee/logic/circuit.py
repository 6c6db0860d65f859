"""A synchronous circuit, as arrays in an order in which it can be swept."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxsee._core.types import Vector
from jaxsee.notes import Note

PINS = 4
CHUNK = 32
REACH = ("neither", "outputs", "flip-flops", "both")


class Wiring(NamedTuple):
    """Rows are inputs, flip-flops, then tables of up to four pins, each after its own inputs.

    A wide gate takes several rows, of which only the last is a node. ``bounds`` cuts the rows into
    chunks that can be computed at once. The arrays end in ``CHUNK`` rows of padding.
    """

    fanin: Vector
    truth: Vector
    bounds: Vector
    outputs: Vector
    next_state: Vector
    nodes: Vector


@dataclasses.dataclass(frozen=True, eq=False)
class Circuit:
    """A gate-level netlist, ready for ``logic_ser``. ``read_netlist`` gives it.

    Its nodes are the inputs, the flip-flops and then the gates. Area, delay and load come from a
    cell library, and are NaN where there is none.

    Attributes:
        name: The name of the design.
        names: The name of each node.
        kinds: The kind of each, such as ``NAND``.
        reach: What each can reach in one cycle: ``outputs``, ``flip-flops``, ``both`` or
            ``neither``.
        output_names: The names of the outputs.
        inputs: The number of inputs.
        flip_flops: The number of flip-flops.
        gates: The number of gates.
        fanout: How many others read each node.
        area_um2: The area of each node, in µm².
        delay_ps: The delay of each, in ps.
        load_ff: The load on each, in fF.
        notes: How the file was read.
        warnings: What looked doubtful in it.

    Examples:
        >>> import jaxsee as see
        >>> circuit = see.read_netlist("examples/counter.bench")
        >>> circuit.names[: circuit.inputs], circuit.flip_flops
        (('enable', 'clear'), 3)
    """

    name: str
    names: tuple[str, ...] = dataclasses.field(repr=False)
    kinds: tuple[str, ...] = dataclasses.field(repr=False)
    reach: tuple[str, ...] = dataclasses.field(repr=False)
    output_names: tuple[str, ...] = dataclasses.field(repr=False)
    inputs: int
    flip_flops: int
    gates: int
    fanout: np.ndarray = dataclasses.field(repr=False)
    area_um2: np.ndarray = dataclasses.field(repr=False)
    delay_ps: np.ndarray = dataclasses.field(repr=False)
    load_ff: np.ndarray = dataclasses.field(repr=False)
    notes: tuple[Note, ...] = dataclasses.field(repr=False)
    warnings: tuple[Note, ...] = dataclasses.field(repr=False)
    _held: Mapping[str, float] = dataclasses.field(repr=False)
    _wiring: Wiring = dataclasses.field(repr=False)
    _struck: np.ndarray | bool = dataclasses.field(default=True, repr=False)
    _has_feedback: bool = dataclasses.field(default=True, repr=False)


def schedule(fanins: Sequence[Sequence[int]], sources: int) -> tuple[np.ndarray, np.ndarray]:
    """The new place of each row when sorted by level, and the bounds of the chunks.

    ``fanins`` lists the rows after the ``sources``, each of which reads only earlier ones.
    """
    levels = [0] * sources
    for pins in fanins:
        levels.append(1 + max((levels[pin] for pin in pins), default=0))
    order = np.argsort(levels, kind="stable")
    place = np.argsort(order).tolist()
    bounds = [sources]
    for position, row in enumerate(order[sources:].tolist(), sources):
        full = position - bounds[-1] == CHUNK
        if full or any(place[pin] >= bounds[-1] for pin in fanins[row - sources]):
            bounds.append(position)
    return np.array(place, np.int32), np.array([*bounds, len(levels)], np.int32)
