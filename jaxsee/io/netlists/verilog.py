"""Structural Verilog, flattened into gates and flip-flops."""

from jaxsee._domains import check_choice, nearest
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.netlists.liberty import Library
from jaxsee.io.netlists.tokens import MAX_NESTING
from jaxsee.io.netlists.verilog_syntax import UNKNOWN_BIT, Instance, Module, parse
from jaxsee.logic.functions import PRIMITIVES, Function, kind_of, primitive, substitute, support
from jaxsee.logic.netlist import MAX_GATES, Element, Netlist
from jaxsee.notes import Remedy, Wording, assumption

_GATES = {kind.lower() for kind in PRIMITIVES}
_SWITCHES = {"nmos", "pmos", "cmos", "tranif0", "tranif1"}
_DFF_PORTS = {2: ["Q", "D"], 3: ["CK", "Q", "D"]}


def _is_opaque_dff(module: Module) -> bool:
    """The ISCAS'89 flip-flop that is written in transistors, or as an empty box."""
    switched = any(instance.kind in _SWITCHES for instance in module.instances)
    return module.name.lower() == "dff" and (switched or not (module.instances or module.drivers))


class _Flattener:
    def __init__(self, modules: dict[str, Module], library: Library | None, name: str) -> None:
        self.modules, self.library, self.netlist = modules, library, Netlist(name)
        self._sizes: dict[str, int] = {}

    def size(self, module: Module, depth: int = 0) -> int:
        """Counted before anything is built, so that a huge hierarchy is refused at once."""
        if depth > MAX_NESTING:
            raise JaxseeError(
                f"line {module.line}: module {module.name!r} holds itself, or lies over "
                f"{MAX_NESTING} deep.",
                code="too-large",
            )
        if module.name not in self._sizes:
            inner = [self.modules[one.kind] for one in module.instances if one.kind in self.modules]
            own = len(module.instances) + len(module.drivers)
            self._sizes[module.name] = own + sum(self.size(one, depth + 1) for one in inner)
        return self._sizes[module.name]

    def add(self, target: Function, element: Element) -> None:
        if not isinstance(target, str) or target == UNKNOWN_BIT:
            raise JaxseeError(
                f"line {element.line}: an output drives a constant or an expression, not a net.",
                code="netlist-wiring",
            )
        self.netlist.add(target, element)

    def module(
        self, module: Module, prefix: str, bound: dict[str, Function], depth: int = 0
    ) -> None:
        if depth > MAX_NESTING:
            raise JaxseeError(
                f"line {module.line}: module {module.name!r} lies over {MAX_NESTING} deep.",
                code="too-large",
            )

        def scope(net: str) -> Function:
            return bound.get(net, net if net == UNKNOWN_BIT else prefix + net)

        for net, function, line, clock, reset in module.drivers:
            net, function, clock, reset = (
                substitute(part, scope) for part in (net, function, clock, reset)
            )
            if clock is not None:
                self.add(net, Element("DFF", function, line, True, clock, reset))
            elif isinstance(function, str) and isinstance(net, str):
                self.netlist.join(net, function, line)
            else:
                self.add(net, Element(kind_of(function), function, line))
        for instance in module.instances:
            wired = {
                port: [substitute(bit, scope) for bit in bits]
                for port, bits in instance.connections.items()
            }
            self.instance(instance._replace(name=prefix + instance.name, connections=wired), depth)

    def instance(self, instance: Instance, depth: int) -> None:
        kind, inner = instance.kind, self.modules.get(instance.kind)
        if kind in _GATES:
            self.gate(instance)
        elif self.library and kind in self.library.groups:
            self.cell(instance, self.library)
        elif inner is not None and not _is_opaque_dff(inner):
            self.module(inner, f"{instance.name}/", self.bind(instance, inner), depth + 1)
        elif kind.lower() == "dff":
            self.dff(instance, inner)
        else:
            hint = (
                nearest(kind, self.library.groups)[:200]
                if self.library
                else Wording("Give its Liberty file with ", Remedy("library"), ".")
            )
            raise JaxseeError(
                f"line {instance.line}: unknown cell {kind!r}. ", hint, code="cell-unknown"
            )

    def ports(self, instance: Instance, names: list[str]) -> dict[str, list[Function]]:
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

    def single(self, instance: Instance, bits: list[Function]) -> Function:
        if len(bits) != 1:
            raise JaxseeError(
                f"line {instance.line}: each pin of {instance.kind} takes one bit, not "
                f"{len(bits)}.",
                code="netlist-wiring",
            )
        return bits[0]

    def bind(self, instance: Instance, inner: Module) -> dict[str, Function]:
        bound = {}
        for port, bits in self.ports(instance, inner.ports).items():
            formal = inner.bits(port)
            if len(bits) != len(formal) and support(("or", *bits)):
                raise JaxseeError(
                    f"line {instance.line}: port {port!r} of {inner.name} has {len(formal)} bits, "
                    f"not {len(bits)}.",
                    code="netlist-wiring",
                )
            for name, bit in zip(formal, bits + [False] * len(formal), strict=False):
                if isinstance(bit, tuple):
                    self.add(f"{instance.name}/{name}", Element(kind_of(bit), bit, instance.line))
                else:
                    bound[name] = bit
        return bound

    def gate(self, instance: Instance) -> None:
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
            self.add(output, Element(kind, primitive(kind, pins[split:]), instance.line))

    def dff(self, instance: Instance, module: Module | None) -> None:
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
        self.add(pins["Q"], Element("DFF", pins["D"], instance.line, True, clock))

    def cell(self, instance: Instance, library: Library) -> None:
        line, kind = instance.line, instance.kind
        with naming(f"line {line}: cell {kind!r}"):
            cell = library.cell(kind)
            if any(isinstance(port, int) for port in instance.connections):
                raise JaxseeError(
                    "connect its pins by name; a library gives them no order.",
                    code="netlist-wiring",
                )
        nets = {
            pin: self.single(instance, bits)
            for pin, bits in self.ports(instance, list(cell.pins)).items()
        }
        outputs = {pin: function for pin, function in cell.outputs.items() if pin in nets}
        self.netlist.loads_ff += [
            (nets[pin], load)
            for pin, load in cell.loads_ff.items()
            if isinstance(nets.get(pin), str)
        ]

        def wired(function: Function) -> Function:
            return substitute(function, lambda pin: nets.get(pin, f"{instance.name}/{pin}"))

        made = []
        if (state := cell.flip_flop) is not None:
            true, inverse = state.names
            own = next((pin for pin, function in outputs.items() if function == true), None)
            outputs.pop(own or "", None)
            nets[true] = nets[own] if own else f"{instance.name}/{true}"
            nets[inverse] = ("not", nets[true])
            forced = [wired(part) for part in (state.clear, state.preset) if part is not False]
            function = wired(state.next_state)
            if forced:
                function = (
                    "and",
                    ("or", function, wired(state.preset)),
                    ("not", wired(state.clear)),
                )
            reset = ("or", *forced) if forced else False
            made.append(
                (nets[true], Element("DFF", function, line, True, wired(state.clock), reset))
            )
        made += [
            (nets[pin], Element(kind, wired(function), line, delay=cell.delays[pin]))
            for pin, function in outputs.items()
        ]
        for net, element in made:
            element.area_um2 = None if cell.area_um2 is None else cell.area_um2 / len(made)
            self.add(net, element)


def _top(modules: dict[str, Module], library: Library | None, wanted: str | None) -> Module:
    if wanted is not None:
        return modules[check_choice("module", wanted, modules)]
    used = {instance.kind for module in modules.values() for instance in module.instances}
    unused = [
        name for name in modules if name not in used and not (library and name in library.groups)
    ]
    if len(tops := [name for name in unused if name.lower() != "dff"] or unused) != 1:
        raise JaxseeError(
            "choose the top module with ",
            Remedy("top"),
            f", among: {', '.join((tops or list(modules))[:20])}.",
            code="choice-needed",
        )
    return modules[tops[0]]


def read(text: str, library: Library | None, top: str | None) -> Netlist:
    modules = parse(text)
    module = _top(modules, library, top)
    flattener = _Flattener(modules, library, module.name)
    if flattener.size(module) > 4 * MAX_GATES:
        raise JaxseeError(
            f"the flattened circuit has more than {MAX_GATES:,} nodes.", code="too-large"
        )
    netlist = flattener.netlist
    for port in module.ports:
        if port not in module.directions:
            raise JaxseeError(
                f"line {module.line}: port {port!r} is declared neither input nor output.",
                code="netlist-wiring",
            )
    for port, (direction, line) in module.directions.items():
        for bit in reversed(module.bits(port)):
            if direction == "output":
                netlist.outputs[bit] = line
            else:
                netlist.add_input(bit, line)
    flattener.module(module, "", {})
    return netlist
