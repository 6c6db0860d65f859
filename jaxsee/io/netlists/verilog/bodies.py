"""What a module holds, bit by bit."""

from collections.abc import Callable
from typing import NamedTuple

from jaxsee.errors import JaxseeError
from jaxsee.io.netlists.verilog.expressions import Bits, Expression
from jaxsee.io.netlists.verilog.sizing import Budget, Declared, Lowering
from jaxsee.io.netlists.verilog.syntax import Assignment, Instance, Module, Process, Statement
from jaxsee.logic.functions import Function, choose, simplified, support
from jaxsee.logic.netlist import NO_VALUE


class Driver(NamedTuple):
    """A continuous assignment, or with a ``clock`` a register. A ``term`` is part of another."""

    net: Function
    function: Function
    line: int
    clock: Function | None = None
    reset: Function = False
    term: bool = False


class Wired(NamedTuple):
    kind: str
    name: str
    connections: dict[str | int, Bits]
    line: int


class Body:
    """``port_width`` gives the width of a port of one of the modules within."""

    def __init__(
        self, module: Module, budget: Budget, port_width: Callable[[str, str | int], int | None]
    ) -> None:
        self.drivers: list[Driver] = []
        self._port_width = port_width
        nets: dict[str, Declared] = {}
        self.lowering = lowering = Lowering(nets, budget, self._add_term)
        for name, words, bounds, lowering.line in module.declarations:
            before = nets.get(name, Declared())
            indices = before.indices if bounds is None else lowering.indices(*bounds)
            nets[name] = Declared(indices, before.signed or "signed" in words)
        for assignment in module.assignments:
            pairs = self._pairs(assignment)
            self.drivers += [Driver(*pair, assignment.line) for pair in pairs]
        for process in module.processes:
            self._add_registers(process)
        self.instances = [self._wired(instance) for instance in module.instances]

    def _add_term(self, net: str, function: Function) -> None:
        self.drivers.append(Driver(net, function, self.lowering.line, term=True))

    def _pairs(self, assignment: Assignment) -> list[tuple[Function, Function]]:
        self.lowering.line = assignment.line
        targets = self.lowering.by_itself(assignment.target)
        values = self.lowering.assigned(assignment.value, len(targets))
        return list(zip(targets, map(simplified, values), strict=True))

    def _loads(self, body: list[Statement], conditions: list[Function]) -> dict[Function, Function]:
        """What clocked statements load into each register."""
        found: dict[Function, Function] = {}
        for statement in body:
            if isinstance(statement, Assignment):
                more = dict(self._pairs(statement))
            else:
                self.lowering.line = statement.line
                select = self.lowering.share(self.lowering.truth(statement.condition))
                conditions.append(select)
                then, other = (self._loads(one, conditions) for one in statement[1:3])
                more = {
                    net: choose(select, then.get(net, net), other.get(net, net))
                    for net in then | other
                }
            if twice := found.keys() & more.keys():
                raise JaxseeError(
                    f"line {statement.line}: net {twice.pop()!r} is loaded twice; use if and else.",
                    code="netlist-wiring",
                )
            found |= more
        return found

    def _add_registers(self, process: Process) -> None:
        self.lowering.line = process.line
        signals = [(self.lowering.assigned(net, 1)[0], rising) for net, rising in process.edges]
        edges = [net if rising else ("not", net) for net, rising in signals]
        conditions: list[Function] = []
        loaded, tested = self._loads(process.body, conditions), support(("or", *conditions))
        resets = [edge for edge in edges if set(support(edge)) <= set(tested) and len(edges) > 1]
        if len(clocks := [edge for edge in edges if edge not in resets]) != 1:
            raise JaxseeError(
                f"line {process.line}: this always block needs exactly one clock.",
                code="unsupported",
            )
        reset = ("or", *resets) if resets else False
        self.drivers += [Driver(*pair, process.line, clocks[0], reset) for pair in loaded.items()]

    def _connected(self, kind: str, port: str | int, given: Expression | None) -> Bits:
        """A constant takes the width of its port. Nets of another width are refused later."""
        if given is None:
            return []
        bits = [simplified(bit) for bit in self.lowering.by_itself(given)]
        if any(net not in NO_VALUE for bit in bits for net in support(bit)):
            return bits
        width = self._port_width(kind, port) or 1
        return [simplified(bit) for bit in self.lowering.assigned(given, width)]

    def _wired(self, instance: Instance) -> Wired:
        kind, name, given, self.lowering.line = instance
        connections = {port: self._connected(kind, port, one) for port, one in given.items()}
        return Wired(kind, name, connections, instance.line)
