"""From a checked netlist to the arrays of a circuit."""

import collections
import math
from collections.abc import Mapping

import numpy as np

from jaxsee.errors import JaxseeError
from jaxsee.logic.circuit import CHUNK, PINS, REACH, Circuit, Wiring, schedule
from jaxsee.logic.functions import Function, support, truth_table
from jaxsee.logic.netlist import MAX_GATES, Element, Netlist, gate_order
from jaxsee.logic.tidy import through_buffers, tidied
from jaxsee.notes import Note, assumption, by_severity, warning

_SUPPLIES = {"GND": 0.0, "VSS": 0.0, "VDD": 1.0, "VCC": 1.0}


class _Rows:
    """Cuts functions into tables of at most four pins."""

    def __init__(self, sources: list[str]) -> None:
        self.of = {net: row for row, net in enumerate(sources)}
        self.fanins: list[list[int]] = []
        self.tables: list[int] = []

    def add(self, function: Function, name: str | None = None) -> str:
        function = self._narrow(function)
        nets = support(function)
        if len(self.of) > 8 * MAX_GATES:
            raise JaxseeError(
                f"the logic is as large as over {MAX_GATES:,} gates.", code="too-large"
            )
        # No net's name holds a line break.
        name = f"\n{len(self.of)}" if name is None else name
        self.fanins.append([self.of[net] for net in nets])
        self.tables.append(truth_table(function, nets, PINS))
        self.of[name] = len(self.of)
        return name

    def row_of(self, function: Function) -> int:
        """What is not a net gets a row, but is no node, and so is never struck."""
        return self.of[function if isinstance(function, str) else self.add(function)]

    def _narrow(self, function: Function) -> Function:
        if not isinstance(function, tuple) or len(support(function)) <= PINS:
            return function
        operator, *parts = function
        if operator == "not" or len(parts) == 1:
            return (operator, self._narrow(parts[0]))
        parts = [self.add(part) if len(support(part)) > 1 else part for part in parts]
        while len(parts) > PINS:
            parts = [
                self.add((operator, *parts[at : at + PINS])) for at in range(0, len(parts), PINS)
            ]
        return (operator, *parts)


def _control_notes(
    netlist: Netlist, elements: Mapping[str, Element]
) -> tuple[set[str], dict[str, float], list[Note]]:
    """The clock inputs, the inputs held at one value, and what to say about both."""
    flip_flops = [element for element in elements.values() if element.flip_flop]
    wired = {element.clock for element in flip_flops if support(element.clock)}
    clocks = {through_buffers(clock, elements) for clock in wired}
    held = {net: _SUPPLIES[net.upper()] for net in netlist.inputs if net.upper() in _SUPPLIES}
    resets = {part for one in flip_flops if isinstance(one.reset, tuple) for part in one.reset[1:]}
    for reset in resets:
        net, inverted = through_buffers(reset, elements)
        if net in netlist.inputs:
            held[str(net)] = float(inverted)
    notes = []
    if len(clocks) > 1 or any(net not in netlist.inputs for net, _ in clocks):
        notes.append(
            warning(
                "several-clocks",
                "The circuit has gated clocks or several clocks, but every flip-flop is taken to "
                "load in every cycle.",
            )
        )
    if resets:
        notes.append(
            assumption(
                "asynchronous-resets",
                "Asynchronous clears and presets are taken to act at the clock edge.",
            )
        )
    if clocks:
        notes.append(assumption("clock-not-struck", "Strikes on the clock are not counted."))
    return {net for net, _ in clocks if net}, held, notes


def _reach(
    fanins: list[list[int]], sources: int, outputs: list[int], states: list[int]
) -> list[int]:
    reach = [0] * (sources + len(fanins))
    for mark, ends in ((1, outputs), (2, states)):
        for row in ends:
            reach[row] |= mark
    for row in reversed(range(sources, len(reach))):
        for pin in fanins[row - sources]:
            reach[pin] |= reach[row]
    return reach


def _has_feedback(elements: Mapping[str, Element]) -> bool:
    """Whether anything is left after peeling off, again and again, what nothing reads."""
    reads = {net: support(element.function) for net, element in elements.items()}
    readers = collections.Counter(net for nets in reads.values() for net in nets)
    unread = [net for net in reads if not readers[net]]
    while unread:
        for net in reads.pop(unread.pop()):
            readers[net] -= 1
            if not readers[net] and net in reads:
                unread.append(net)
    return bool(reads)


def _delay_ps(element: Element | None, load_ff: float) -> float:
    if element is None or element.delay is None:
        return math.nan
    loads, delays = element.delay
    beyond = 0.0 if len(loads) < 2 else (delays[-1] - delays[-2]) / (loads[-1] - loads[-2])
    return float(np.interp(load_ff, loads, delays)) + beyond * max(load_ff - loads[-1], 0.0)


def build_circuit(netlist: Netlist) -> Circuit:
    elements, ends = tidied(netlist)
    order = gate_order(elements)
    if not elements or not ends:
        raise JaxseeError(
            f"the circuit has no {'outputs' if elements else 'gates'}. Is the file whole?",
            code="file-damaged",
        )
    fanout = collections.Counter(net for one in elements.values() for net in support(one.function))
    fanout.update({end for end in ends if isinstance(end, str)})
    clocks, held, notes = _control_notes(netlist, elements)
    inputs = [
        net for net in netlist.inputs if fanout[net] or (net not in clocks and net not in held)
    ]
    held = {net: value for net, value in held.items() if net in inputs}
    flip_flops = [net for net, element in elements.items() if element.flip_flop]
    gates = [net for net, element in elements.items() if not element.flip_flop]
    names, sources = [*inputs, *flip_flops, *gates], len(inputs) + len(flip_flops)

    rows = _Rows(names[:sources])
    for net in order:
        rows.add(elements[net].function, net)
    loaded = [elements[net].function for net in flip_flops]
    states, outputs, nodes = ([rows.row_of(one) for one in each] for each in (loaded, ends, names))
    place, bounds = schedule(rows.fanins, sources)
    fanin = np.zeros((place.size + CHUNK, PINS), np.int32)
    truth = np.zeros(place.size + CHUNK, np.int32)
    padded = [(pins + [0] * PINS)[:PINS] for pins in rows.fanins]
    fanin[place[sources:]] = place[np.array(padded, int).reshape(-1, PINS)]
    truth[place[sources:]] = rows.tables
    reach = _reach(rows.fanins, sources, outputs, states)

    loads: dict[Function, float] = collections.defaultdict(float)
    for net, load in netlist.loads_ff:
        if net in netlist.aliases or net in rows.of:
            loads[netlist.origin(net, 0)] += load
    parts = [elements.get(net) for net in names]
    return Circuit(
        netlist.name,
        tuple(names),
        tuple("INPUT" if part is None else part.kind for part in parts),
        tuple(REACH[reach[row]] for row in nodes),
        tuple(netlist.outputs),
        len(inputs),
        len(flip_flops),
        len(gates),
        np.array([fanout[net] for net in names], float),
        np.array([None if part is None else part.area_um2 for part in parts], float),
        np.array([_delay_ps(elements.get(net), loads.get(net, 0.0)) for net in names]),
        np.array([loads.get(net) for net in names], float),
        *by_severity([*dict.fromkeys(netlist.notes), *notes]),
        held,
        Wiring(fanin, truth, bounds, *(place[np.array(x, int)] for x in (outputs, states, nodes))),
        np.array([net in elements or net.upper() not in _SUPPLIES for net in names]),
        _has_feedback(elements),
    )
