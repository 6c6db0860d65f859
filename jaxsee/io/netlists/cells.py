"""A cell of a library, and its instances in a netlist."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from jaxsee.errors import JaxseeError
from jaxsee.logic.functions import Function, substitute
from jaxsee.logic.netlist import NO_VALUE, Element, Netlist

_SUPPLY_PIN = re.compile(r"v(pwr|gnd|pb|nb|[np]w|b[bnp])|[ad]?(vdd|vss|vcc|gnd)\w*", re.IGNORECASE)
_ANTENNA = re.compile("diode|antenna", re.IGNORECASE)
Delay = tuple[list[float], list[float]]


class FlipFlop(NamedTuple):
    """``names`` are those of the state and of its inverse in the cell's functions.

    ``next_state`` includes the asynchronous ``controls``, each of which is true while it acts.
    """

    names: list[str]
    next_state: Function
    clock: Function | None
    controls: tuple[Function, ...] = ()


class Cell(NamedTuple):
    """``pins`` holds every pin that may be connected, and ``kind`` is its name in the results.

    A clock gate has the pin of its ``gated_clock``, and its enable as the function of its output.
    """

    kind: str
    pins: set[str]
    outputs: dict[str, Function]
    flip_flop: FlipFlop | None = None
    area_um2: float | None = None
    loads_ff: Mapping[str, float] = {}
    delays: Mapping[str, Delay | None] = {}
    gated_clock: str | None = None
    test_pins: tuple[str, ...] = ()


def is_supply_pin(pin: str) -> bool:
    return _SUPPLY_PIN.fullmatch(pin) is not None


def has_no_logic(kind: str, connected_pins: Iterable[str]) -> bool:
    """A tap, a fill or a decap has supplies at most, and an antenna diode only listens."""
    signals = [pin for pin in connected_pins if not is_supply_pin(pin)]
    return not signals or (len(signals) == 1 and _ANTENNA.search(kind) is not None)


def driven_net(target: Function, line: int) -> str:
    if not isinstance(target, str) or target in NO_VALUE:
        raise JaxseeError(
            f"line {line}: an output drives a constant, an expression or a bit that its "
            "bus does not have.",
            code="netlist-wiring",
        )
    return target


def drive(netlist: Netlist, target: Function, element: Element) -> None:
    netlist.add(driven_net(target, element.line), element)


def place(
    netlist: Netlist, cell: Cell, name: str, given: Mapping[str, Function], line: int
) -> None:
    """Add the instance ``name``, with the net or the constant on each pin that is connected."""
    for pin in given:
        if pin not in cell.pins and not is_supply_pin(pin):
            raise JaxseeError(
                f"line {line}: {cell.kind} has no pin {pin!r}.", code="netlist-wiring"
            )
    nets: dict[str, Function] = dict.fromkeys(cell.test_pins, False) | dict(given)
    outputs = {pin: function for pin, function in cell.outputs.items() if pin in nets}
    netlist.loads_ff += [
        (net, load) for pin, load in cell.loads_ff.items() if isinstance(net := nets.get(pin), str)
    ]

    def wired(function: Function) -> Function:
        return substitute(function, lambda pin: nets.get(pin, f"{name}/{pin}"))

    made = []
    if (state := cell.flip_flop) is not None:
        true, inverse = state.names
        own = next((pin for pin, function in outputs.items() if function == true), None)
        outputs.pop(own or "", None)
        nets[true] = nets[own] if own else f"{name}/{true}"
        nets[inverse] = ("not", nets[true])
        reset = wired(("or", *state.controls)) if state.controls else False
        clock = None if state.clock is None else wired(state.clock)
        stored = Element("DFF", wired(state.next_state), line, True, clock, reset)
        made.append((nets[true], stored))
    for pin, function in outputs.items():
        gate = Element(cell.kind, wired(function), line, delay=cell.delays.get(pin))
        gate.clock = None if cell.gated_clock is None else wired(cell.gated_clock)
        made.append((nets[pin], gate))
    for net, element in made:
        element.area_um2, element.instance = cell.area_um2, f"{line} {name}"
        drive(netlist, net, element)
