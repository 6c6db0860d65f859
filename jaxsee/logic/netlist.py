"""What a netlist file says, collected and checked, whatever its format."""

import dataclasses
from collections.abc import Mapping

from jaxsee.errors import JaxseeError
from jaxsee.logic.functions import Function, substitute, support
from jaxsee.notes import Note

MAX_GATES = 500_000
# Stand-ins for nets, where Verilog has an x or a z. No net's name holds a space after a quote.
UNKNOWN, FLOATING = NO_VALUE = ("' x", "' z")


@dataclasses.dataclass
class Element:
    """A gate, or a flip-flop with its next state as ``function``."""

    kind: str
    function: Function
    line: int
    flip_flop: bool = False
    clock: Function | None = None
    reset: Function = False
    """True while an asynchronous clear or preset acts."""
    area_um2: float | None = None
    delay: tuple[list[float], list[float]] | None = None
    """Loads in fF, and the delay in ps at each."""
    instance: str = ""
    """The elements of one instance share its area."""
    written: bool = False
    """An assignment or a cover, which may turn out to be only a wire."""
    term: bool = False
    """A part of an expression, with a net that the file does not have."""

    @property
    def gates_a_clock(self) -> bool:
        """Then ``function`` is the enable."""
        return self.clock is not None and not self.flip_flop


@dataclasses.dataclass
class Netlist:
    """Readers fill this in. The values of ``inputs`` and ``outputs`` are line numbers."""

    name: str
    inputs: dict[str, int] = dataclasses.field(default_factory=dict)
    outputs: dict[str, int] = dataclasses.field(default_factory=dict)
    elements: dict[str, Element] = dataclasses.field(default_factory=dict)
    aliases: dict[str, tuple[Function, int]] = dataclasses.field(default_factory=dict)
    loads_ff: list[tuple[str, float]] = dataclasses.field(default_factory=list)
    notes: list[Note] = dataclasses.field(default_factory=list)

    def _claim(self, net: str, line: int) -> None:
        first = self.inputs.get(net)
        if net in self.elements:
            first = self.elements[net].line
        elif net in self.aliases:
            first = self.aliases[net][1]
        if first is not None:
            raise JaxseeError(
                f"line {line}: net {net!r} is driven twice, first on line {first}.",
                code="netlist-wiring",
            )
        if len(self.elements) + len(self.inputs) >= MAX_GATES or len(self.aliases) >= 8 * MAX_GATES:
            raise JaxseeError(
                f"line {line}: the circuit has more than {MAX_GATES:,} nodes.", code="too-large"
            )

    def add_input(self, net: str, line: int) -> None:
        self._claim(net, line)
        self.inputs[net] = line

    def add(self, net: str, element: Element) -> None:
        self._claim(net, element.line)
        self.elements[net] = element

    def join(self, net: str, driver: Function, line: int) -> None:
        """Make ``net`` another name of a net or a constant, with no gate between."""
        self._claim(net, line)
        self.aliases[net] = (driver, line)

    def assign(self, net: str, function: Function, line: int, term: bool = False) -> None:
        """A gate for what is written as logic, and a second name for a bare net or constant."""
        if isinstance(function, tuple):
            self.add(net, Element("LOGIC", function, line, written=True, term=term))
        else:
            self.join(net, function, line)

    def origin(self, net: Function, line: int) -> Function:
        """The input, element or constant that drives a net."""
        trail: dict[str, int] = {}
        while isinstance(net, str) and net in self.aliases:
            if net in trail:
                raise JaxseeError(
                    f"line {line}: combinational loop through net {net!r}.", code="netlist-wiring"
                )
            trail[net] = self.aliases[net][1]
            net, line = self.aliases[net]
        is_driven = net in self.elements or net in self.inputs or net in NO_VALUE
        if isinstance(net, str) and not is_driven:
            raise JaxseeError(
                f"line {line}: net {net!r} is used, but nothing drives it.", code="netlist-wiring"
            )
        self.aliases.update({name: (net, at) for name, at in trail.items()})
        return net

    def resolved(self) -> dict[str, Element]:
        """The elements, reading their drivers directly."""

        def direct(element: Element) -> Element:
            def from_drivers(part: Function) -> Function:
                return substitute(part, lambda net: self.origin(net, element.line))

            function = from_drivers(element.function)
            clock = None if element.clock is None else from_drivers(element.clock)
            reset = from_drivers(element.reset)
            return dataclasses.replace(element, function=function, clock=clock, reset=reset)

        return {net: direct(element) for net, element in self.elements.items()}


def gate_order(elements: Mapping[str, Element]) -> list[str]:
    """The gates, each after those that it reads."""
    reads = {net: support(gate.function) for net, gate in elements.items() if not gate.flip_flop}
    done: dict[str, None] = {}
    for first in reads:
        path = {} if first in done else {first: iter(reads[first])}
        stack = list(path)
        while stack:
            pin = next((p for p in path[stack[-1]] if p in reads and p not in done), None)
            if pin is None:
                done[stack[-1]] = None
                del path[stack.pop()]
            elif pin in path:
                loop = [pin, *reversed(stack[stack.index(pin) :])]
                shown = " → ".join(loop if len(loop) <= 9 else [*loop[:7], "…", pin])
                raise JaxseeError(
                    f"line {elements[pin].line}: combinational loop through net {pin!r} ({shown}). "
                    "Every loop must pass a flip-flop.",
                    code="netlist-wiring",
                )
            else:
                path[pin] = iter(reads[pin])
                stack.append(pin)
    return list(done)
