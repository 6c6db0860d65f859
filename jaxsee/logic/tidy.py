"""From what a file says to what can be struck.

Formats differ in how they name a net twice, tie it to a level or leave an output open. None of that
is a gate, and taking it out gives one circuit whichever format it came in.
"""

import collections
import dataclasses
from collections.abc import Mapping

from jaxsee.errors import JaxseeError
from jaxsee.logic.functions import (
    Function,
    choose,
    kind_of,
    simplified,
    substitute,
    support,
    truth_table,
)
from jaxsee.logic.netlist import FLOATING, NO_VALUE, UNKNOWN, Element, Netlist, gate_order
from jaxsee.notes import assumption


def through_buffers(
    function: Function | None, elements: Mapping[str, Element]
) -> tuple[str | None, bool]:
    """The one net that a function follows, through buffers and inverters, and whether inverted."""
    inverted = False
    while function is not None and len(nets := support(function)) == 1:
        inverted ^= truth_table(function, nets, 1) == 1
        driver = elements.get(nets[0])
        if driver is None or driver.flip_flop or driver.gates_a_clock:
            return nets[0], inverted
        function = driver.function
    return None, False


def _no_gate(element: Element, function: Function) -> Function | None:
    """The constant or the other net that an element comes down to, if it does."""
    nets = support(function)
    if element.gates_a_clock or len(nets) > 1 or (nets and not element.written):
        return None
    table = truth_table(function, nets, 1)
    return nets[0] if table == 0b10 else {0b00: False, 0b11: True}.get(table)


def _settle_unknowns(netlist: Netlist, elements: Mapping[str, Element]) -> None:
    readers = [(one.line, net) for one in elements.values() for net in support(one.function)]
    for line, net in readers:
        if net == FLOATING:
            raise JaxseeError(
                f"line {line}: a gate reads z, and three-state logic is not modelled.",
                code="unsupported",
            )
    ends = [netlist.origin(net, line) for net, line in netlist.outputs.items()]
    if any(net == UNKNOWN for _, net in readers) or set(ends) & set(NO_VALUE):
        text = "Bits that the netlist leaves undefined (x or z) are taken as 0."
        netlist.notes.append(assumption("undefined-bits", text))
    netlist.aliases |= dict.fromkeys(NO_VALUE, (False, 0))


def _fold_wires(netlist: Netlist, elements: Mapping[str, Element]) -> None:
    """Turn into second names the elements that are constants or wires."""
    for net in gate_order(elements):
        element = netlist.elements[net]
        function = substitute(elements[net].function, lambda read: netlist.origin(read, 0))
        function = simplified(function) if element.written else function
        if (same := _no_gate(element, function)) is not None:
            del netlist.elements[net]
            netlist.aliases[net] = (same, element.line)
        elif element.written:
            element.function, element.kind = function, kind_of(function)


def _apply_clock_gates(netlist: Netlist, elements: dict[str, Element]) -> None:
    """A flip-flop behind a clock gate keeps its value unless the gate is enabled."""
    gated = 0
    for net, element in elements.items():
        enables: list[str] = []
        clock = element.clock
        while element.flip_flop:
            source, _ = through_buffers(clock, elements)
            if source not in elements or source in enables or not elements[source].gates_a_clock:
                break
            enables.append(source)
            clock = elements[source].clock
        if enables:
            loads = simplified(("or", ("and", *enables), element.reset))
            function = choose(loads, element.function, net)
            elements[net] = dataclasses.replace(element, function=function, clock=clock)
            gated += 1
    if any(element.gates_a_clock for element in elements.values()):
        text = f"Each clock gate is taken as the enable of the flip-flops behind it ({gated:,})."
        netlist.notes.append(assumption("clock-gates", text))


def _drop_unread(elements: dict[str, Element], ends: list[Function]) -> None:
    """Terms that nothing reads go, and so do the open outputs of a cell that has others."""
    if not any(element.term or element.instance for element in elements.values()):
        return
    readers = collections.Counter(ends)
    for element in elements.values():
        readers.update(support(("or", element.function, element.clock or False, element.reset)))
    outputs = collections.Counter(element.instance for element in elements.values())
    for net in reversed(gate_order(elements)):
        element = elements[net]
        is_spare = element.term or (element.instance and outputs[element.instance] > 1)
        if is_spare and not readers[net]:
            del elements[net]
            outputs[element.instance] -= 1
            readers.subtract(support(element.function))
    for element in elements.values():
        if element.area_um2 is not None:
            element.area_um2 /= outputs[element.instance]


def tidied(netlist: Netlist) -> tuple[dict[str, Element], list[Function]]:
    """The gates and flip-flops, and the net or the constant at each output."""
    as_written = netlist.resolved()
    _settle_unknowns(netlist, as_written)
    _fold_wires(netlist, as_written)
    elements = netlist.resolved()
    ends = [netlist.origin(net, line) for net, line in netlist.outputs.items()]
    _apply_clock_gates(netlist, elements)
    _drop_unread(elements, ends)
    return elements, ends
