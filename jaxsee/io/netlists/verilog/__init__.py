"""Structural Verilog, flattened into gates and flip-flops."""

from jaxsee._core.domains import check_choice
from jaxsee.errors import JaxseeError
from jaxsee.io.netlists.cells import Cell, drive, driven_net, place
from jaxsee.io.netlists.libraries import Libraries
from jaxsee.io.netlists.tokens import MAX_NESTING
from jaxsee.io.netlists.verilog.bodies import Body, Wired
from jaxsee.io.netlists.verilog.sizing import Budget
from jaxsee.io.netlists.verilog.syntax import Module, parse
from jaxsee.logic.functions import PRIMITIVES, Function, primitive, substitute
from jaxsee.logic.netlist import MAX_GATES, NO_VALUE, Element, Netlist
from jaxsee.notes import Remedy, assumption

_GATES = {kind.lower() for kind in PRIMITIVES}
_SWITCHES = {"nmos", "pmos", "cmos", "tranif0", "tranif1"}
_DFF_PORTS = {2: ["Q", "D"], 3: ["CK", "Q", "D"]}


def _is_empty(module: Module) -> bool:
    return not (module.instances or module.assignments or module.processes)


def _is_opaque_dff(module: Module) -> bool:
    """The ISCAS'89 flip-flop that is written in transistors."""
    return module.name.lower() == "dff" and any(one.kind in _SWITCHES for one in module.instances)


def _only_listens(module: Module) -> bool:
    return all(direction != "output" for direction, _ in module.directions().values())


class _Flattener:
    def __init__(self, modules: dict[str, Module], libraries: Libraries, name: str) -> None:
        self.modules, self.libraries, self.netlist = modules, libraries, Netlist(name)
        self.bodies: dict[str, Body] = {}
        self._sizes: dict[str, int] = {}
        self._budget = Budget()

    def _inner(self, kind: str) -> Module | None:
        """A library counts before a module of the same name, which is then its simulation model."""
        module = self.modules.get(kind)
        is_a_box = module is None or _is_opaque_dff(module) or _is_empty(module)
        return None if is_a_box or kind in self.libraries else module

    def _port_width(self, kind: str, port: str | int) -> int | None:
        if (module := self._inner(kind)) is None:
            return None
        name = port if isinstance(port, str) else "".join(module.ports[port : port + 1])
        return len(self.bodies[kind].lowering.whole(name))

    def prepare(self, module: Module, depth: int = 0) -> int:
        """Work out each module once. Its size comes first, so a huge hierarchy is never built."""
        if depth > MAX_NESTING:
            raise JaxseeError(
                f"line {module.line}: module {module.name!r} holds itself, or lies over "
                f"{MAX_NESTING} deep.",
                code="too-large",
            )
        if module.name not in self._sizes:
            inner = filter(None, (self._inner(one.kind) for one in module.instances))
            within = sum(self.prepare(one, depth + 1) for one in inner)
            body = self.bodies[module.name] = Body(module, self._budget, self._port_width)
            self._sizes[module.name] = within + len(body.instances) + len(body.drivers)
        return self._sizes[module.name]

    def module(
        self, module: Module, prefix: str, bound: dict[str, Function], depth: int = 0
    ) -> None:
        if depth > MAX_NESTING:
            raise JaxseeError(
                f"line {module.line}: module {module.name!r} lies over {MAX_NESTING} deep.",
                code="too-large",
            )

        def scope(net: str) -> Function:
            return bound.get(net, net if net in NO_VALUE else prefix + net)

        for net, function, line, clock, reset, term in self.bodies[module.name].drivers:
            net, function, reset = (substitute(part, scope) for part in (net, function, reset))
            if clock is not None:
                clock = substitute(clock, scope)
                drive(self.netlist, net, Element("DFF", function, line, True, clock, reset))
            else:
                self.netlist.assign(driven_net(net, line), function, line, term)
        for instance in self.bodies[module.name].instances:
            wired = {
                port: [substitute(bit, scope) for bit in bits]
                for port, bits in instance.connections.items()
            }
            self.instance(instance._replace(name=prefix + instance.name, connections=wired), depth)

    def instance(self, instance: Wired, depth: int) -> None:
        kind = instance.kind
        if kind in _GATES:
            self.gate(instance)
        elif (inner := self._inner(kind)) is not None:
            self.module(inner, f"{instance.name}/", self.bind(instance, inner), depth + 1)
        elif (cell := self.libraries.cell(kind, instance.line)) is not None:
            self.cell(instance, cell)
        elif kind.lower() == "dff":
            self.dff(instance, self.modules.get(kind))
        elif not (kind in self.modules and _only_listens(self.modules[kind])):
            # A pin that is connected by position is known by its net.
            wired = instance.connections.items()
            connected = [
                port if isinstance(port, str) else str(bits[0]) for port, bits in wired if bits
            ]
            self.libraries.pass_over(kind, connected, instance.line)

    def ports(self, instance: Wired, names: list[str]) -> dict[str, list[Function]]:
        found = {}
        for port, bits in instance.connections.items():
            name = names[port] if isinstance(port, int) and port < len(names) else port
            if name not in names:
                which = port + 1 if isinstance(port, int) else repr(port)
                raise JaxseeError(
                    f"line {instance.line}: {instance.kind} has no pin {which}.",
                    code="netlist-wiring",
                )
            if bits:
                found[str(name)] = bits
        return found

    def single(self, instance: Wired, bits: list[Function]) -> Function:
        if len(bits) != 1:
            raise JaxseeError(
                f"line {instance.line}: each pin of {instance.kind} takes one bit, not "
                f"{len(bits)}.",
                code="netlist-wiring",
            )
        return bits[0]

    def bind(self, instance: Wired, inner: Module) -> dict[str, Function]:
        bound: dict[str, Function] = {}
        for port, bits in self.ports(instance, inner.ports).items():
            formal = self.bodies[inner.name].lowering.whole(port)
            if len(bits) != len(formal):
                raise JaxseeError(
                    f"line {instance.line}: port {port!r} of {inner.name} has {len(formal)} bits, "
                    f"not {len(bits)}.",
                    code="netlist-wiring",
                )
            for name, bit in zip(formal, bits, strict=True):
                if isinstance(bit, tuple):
                    self.netlist.assign(f"{instance.name}/{name}", bit, instance.line)
                else:
                    bound[str(name)] = bit
        return bound

    def gate(self, instance: Wired) -> None:
        kind, pins = (
            instance.kind.upper(),
            [self.single(instance, bits) for bits in instance.connections.values()],
        )
        if len(pins) < 2 or any(isinstance(port, str) for port in instance.connections):
            raise JaxseeError(
                f"line {instance.line}: {instance.kind} needs its output and inputs, in order.",
                code="netlist-wiring",
            )
        split = -1 if kind in ("BUF", "NOT") else 1
        for output in pins[:split]:
            drive(self.netlist, output, Element(kind, primitive(kind, pins[split:]), instance.line))

    def dff(self, instance: Wired, module: Module | None) -> None:
        named = [port for port in instance.connections if isinstance(port, str)]
        names = module.ports if module else named or _DFF_PORTS.get(len(instance.connections), [])
        pins = {
            name.upper(): self.single(instance, bits)
            for name, bits in self.ports(instance, names).items()
        }
        clock = next((pins.pop(name) for name in ("CK", "CLK", "C") if name in pins), None)
        if pins.keys() != {"Q", "D"}:
            raise JaxseeError(
                f"line {instance.line}: a plain dff has the pins (Q, D) or (CK, Q, D).",
                code="netlist-wiring",
            )
        self.netlist.notes.append(
            assumption("plain-flip-flop", f"dff({', '.join(names)}) is taken as a D flip-flop.")
        )
        drive(self.netlist, pins["Q"], Element("DFF", pins["D"], instance.line, True, clock))

    def cell(self, instance: Wired, cell: Cell) -> None:
        connected = {port: bits for port, bits in instance.connections.items() if bits}
        if cell.outputs and any(isinstance(port, int) for port in connected):
            raise JaxseeError(
                f"line {instance.line}: cell {instance.kind!r}: connect its pins by name; a "
                "library gives them no order.",
                code="netlist-wiring",
            )
        nets = {
            port: self.single(instance, bits)
            for port, bits in connected.items()
            if isinstance(port, str)
        }
        place(self.netlist, cell, instance.name, nets, instance.line)


def _top(modules: dict[str, Module], libraries: Libraries, wanted: str | None) -> Module:
    if wanted is not None:
        return modules[check_choice("module", wanted, modules)]
    used = {instance.kind for module in modules.values() for instance in module.instances}
    unused = [name for name in modules if name not in used and name not in libraries]
    unused = [name for name in unused if not _is_empty(modules[name])] or unused
    if len(tops := [name for name in unused if name.lower() != "dff"] or unused) != 1:
        raise JaxseeError(
            "choose the top module with ",
            Remedy("top"),
            f", among: {', '.join((tops or list(modules))[:20])}.",
            code="choice-needed",
        )
    return modules[tops[0]]


def read(text: str, libraries: Libraries, top: str | None) -> Netlist:
    modules = parse(text)
    if not modules:
        raise JaxseeError("it has no module outside its comments.", code="netlist-syntax")
    module = _top(modules, libraries, top)
    flattener = _Flattener(modules, libraries, module.name)
    if flattener.prepare(module) > 4 * MAX_GATES:
        raise JaxseeError(
            f"the flattened circuit has more than {MAX_GATES:,} nodes.", code="too-large"
        )
    netlist, directions = flattener.netlist, module.directions()
    for port in module.ports:
        if port not in directions:
            raise JaxseeError(
                f"line {module.line}: port {port!r} is declared neither input nor output.",
                code="netlist-wiring",
            )
    for port, (direction, line) in directions.items():
        bits = flattener.bodies[module.name].lowering.whole(port)
        if len(netlist.outputs) > MAX_GATES:
            raise JaxseeError(f"line {line}: over {MAX_GATES:,} outputs.", code="too-large")
        for bit in map(str, reversed(bits)):
            if direction == "output":
                netlist.outputs[bit] = line
            else:
                netlist.add_input(bit, line)
    flattener.module(module, "", {})
    if any(body.lowering.has_arithmetic for body in flattener.bodies.values()):
        text = "Arithmetic is taken as ripple-carry gates; a synthesised netlist has other ones."
        netlist.notes.append(assumption("arithmetic-expanded", text))
    return netlist
