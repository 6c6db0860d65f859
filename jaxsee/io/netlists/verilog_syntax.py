"""The structural part of Verilog, parsed into modules. Expressions become one function a bit."""

import dataclasses
import re
from collections.abc import Callable
from typing import NamedTuple

from jaxsee.errors import JaxseeError
from jaxsee.io.netlists.tokens import Tokens
from jaxsee.logic.functions import Function, choose, support
from jaxsee.logic.netlist import MAX_GATES

_TOKEN = re.compile(
    r"/\*.*?(?:\*/|\Z)|//[^\n]*|\(\*(?!\)).*?(?:\*\)|\Z)"
    r"|`(?:timescale|default_nettype|celldefine|endcelldefine|resetall)[^\n]*"
    r"|(\\\S+|\d*'[sS]?[bodhBODH] ?[\w?]+|[\w$]+|<=|~\^|\^~|&&|\|\||\S)",
    re.DOTALL,
)
MAX_WIDTH = 65_536
UNKNOWN_BIT = "1'bx"
_NET_WORDS = ("wire", "reg", "logic", "tri", "trireg", "signed", "supply0", "supply1")
_BEHAVIOURAL = (
    "initial",
    "generate",
    "function",
    "task",
    "parameter",
    "localparam",
    "for",
    "integer",
    "defparam",
)
_LEVELS = (("||",), ("&&",), ("|",), ("^", "~^", "^~"), ("&",))
_OPERATORS = {"|": "or", "^": "xor", "&": "and", "~": "xor"}
# The least significant bit comes first.
Bits = list[Function]


class Instance(NamedTuple):
    """``connections`` are keyed by port name, or by position."""

    kind: str
    name: str
    connections: dict[str | int, Bits]
    line: int


class Driver(NamedTuple):
    """A continuous assignment, or with a ``clock`` a register."""

    net: Function
    function: Function
    line: int
    clock: Function = None
    reset: Function = False


@dataclasses.dataclass
class Module:
    name: str
    line: int
    ports: list[str] = dataclasses.field(default_factory=list)
    directions: dict[str, tuple[str, int]] = dataclasses.field(default_factory=dict)
    ranges: dict[str, range] = dataclasses.field(default_factory=dict)
    drivers: list[Driver] = dataclasses.field(default_factory=list)
    instances: list[Instance] = dataclasses.field(default_factory=list)

    def bits(self, name: str) -> Bits:
        return [f"{name}[{i}]" for i in self.ranges[name]] if name in self.ranges else [name]


def _fitted(bits: Bits, width: int) -> Bits:
    return (bits + [False] * width)[:width]


def _any(bits: Bits) -> Function:
    return bits[0] if len(bits) == 1 else ("or", *bits)


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens, self.module, self._bits = Tokens(text, _TOKEN), Module("", 0), 0

    def name(self) -> str:
        if not re.match(r"[^\W\d]|\\.", self.tokens.next):
            raise self.tokens.unexpected("a name")
        return self.tokens.take().removeprefix("\\")

    def integer(self) -> int:
        if not re.fullmatch(r"[0-9]{1,9}", self.tokens.next):
            raise self.tokens.unexpected("a plain number")
        return int(self.tokens.take())

    def spend(self, width: int) -> int:
        self._bits += width
        if width > MAX_WIDTH or self._bits > 40 * MAX_GATES:
            raise JaxseeError(
                f"line {self.tokens.line}: a bus is over {MAX_WIDTH:,} bits, or there are too "
                "many.",
                code="too-large",
            )
        return width

    def index_range(self) -> range:
        high = self.integer()
        low = self.integer() if self.tokens.accept(":") else high
        self.tokens.expect("]")
        self.spend(abs(high - low) + 1)
        return range(low, high + 1) if high >= low else range(low, high - 1, -1)

    def separated(self, item: Callable[[], object], end: str) -> None:
        item()
        while self.tokens.accept(","):
            item()
        self.tokens.expect(end)

    def constant(self) -> Bits:
        line, text = self.tokens.line, self.tokens.take().lower().replace("_", "").replace(" ", "")
        size, _, digits = text.partition("'") if "'" in text else ("", "", f"d{text}")
        digits, width = (
            digits.removeprefix("s"),
            self.spend(int(size[:9]) if size.isdecimal() else 32),
        )
        if width and set(digits[1:]) & set("xz?"):
            return [UNKNOWN_BIT] * width
        try:
            value = int(digits[1:], {"b": 2, "o": 8, "d": 10, "h": 16}[digits[0]])
        except ValueError:
            raise JaxseeError(
                f"line {line}: {text[:30]!r} is not a number.", code="netlist-syntax"
            ) from None
        return [
            bool(value >> bit & 1) for bit in range(max(width if size else value.bit_length(), 1))
        ]

    def concatenation(self) -> Bits:
        tokens, parts = self.tokens, [self.expression()]
        if tokens.accept("{"):
            times = sum(1 << i for i, bit in enumerate(parts[0]) if bit is True)
            repeated = self.concatenation()
            tokens.expect("}")
            self.spend(times * len(repeated))
            return repeated * times or [False]
        while tokens.accept(","):
            parts.append(self.expression())
        tokens.expect("}")
        return [bit for part in reversed(parts) for bit in part]

    def operand(self, width: int = 0) -> Bits:
        tokens = self.tokens
        if re.match(r"[^\W\d]|\\", tokens.next):
            name = self.name()
            if tokens.accept("["):
                return [f"{name}[{i}]" for i in self.index_range()]
            self.spend(len(self.module.ranges.get(name, "1")))
            return self.module.bits(name)
        if re.match(r"[\d']", tokens.next) and tokens.next != "'":
            return self.constant()
        if tokens.next not in ("~", "!", "&", "|", "^", "(", "{"):
            raise tokens.unexpected("a net or a gate-level expression")
        with tokens.nested():
            sign = tokens.take()
            if sign == "{":
                return self.concatenation()
            if sign == "(":
                bits = self.expression(width)
                tokens.expect(")")
                return bits
            bits = self.operand(width if sign == "~" else 0)
        if sign == "~":
            return [("not", bit) for bit in _fitted(bits, max(width, len(bits)))]
        return [("not", _any(bits))] if sign == "!" else [(_OPERATORS[sign], *bits)]

    def binary(self, level: int, width: int) -> Bits:
        if level == len(_LEVELS):
            return self.operand(width)
        parts, inverted = [self.binary(level + 1, width)], False
        while self.tokens.next in _LEVELS[level]:
            inverted ^= "~" in self.tokens.take()
            parts.append(self.binary(level + 1, width))
        if len(parts) == 1:
            return parts[0]
        sign = _LEVELS[level][0]
        if len(sign) == 2:
            return [(_OPERATORS[sign[0]], *map(_any, parts))]
        width = max(width, *map(len, parts))
        bits = [
            (_OPERATORS[sign], *column)
            for column in zip(*(_fitted(p, width) for p in parts), strict=True)
        ]
        return [("not", bit) for bit in bits] if inverted else bits

    def as_net(self, function: Function) -> Function:
        """A function that will be used twice gets a net, or it would double at each level."""
        if not isinstance(function, tuple) or (
            function[0] == "not" and isinstance(function[1], str)
        ):
            return function
        net = f"line {self.tokens.line} select {len(self.module.drivers)}"
        self.module.drivers.append(Driver(net, function, self.tokens.line))
        return net

    def expression(self, width: int = 0) -> Bits:
        bits = self.binary(0, width)
        if not self.tokens.accept("?"):
            return bits
        with self.tokens.nested():
            select, first = self.as_net(_any(bits)), self.expression(width)
            self.tokens.expect(":")
            second = self.expression(width)
        width = max(len(first), len(second))
        return [
            choose(select, *pair)
            for pair in zip(_fitted(first, width), _fitted(second, width), strict=True)
        ]

    def assignment(self, sign: str, targets: Bits | None = None) -> list[tuple[Function, Function]]:
        targets = targets or self.operand()
        self.tokens.expect(sign)
        self.skip_delay()
        return list(zip(targets, _fitted(self.expression(len(targets)), len(targets)), strict=True))

    def assign(self, targets: Bits | None = None) -> None:
        line = self.tokens.line
        pairs = self.assignment("=", targets)
        self.module.drivers += [Driver(*pair, line) for pair in pairs]

    def skip_delay(self) -> None:
        if self.tokens.accept("#"):
            depth = int(self.tokens.take() == "(")
            while depth:
                depth += {"(": 1, ")": -1}.get(self.tokens.take(), 0)
            if self.tokens.accept("."):
                self.tokens.take()

    def loads(self, conditions: list[Function]) -> dict[Function, Function]:
        """What a clocked statement loads into each register."""
        tokens = self.tokens
        with tokens.nested():
            if tokens.accept("begin"):
                found: dict[Function, Function] = {}
                while not tokens.accept("end"):
                    line, more = tokens.line, self.loads(conditions)
                    if twice := found.keys() & more.keys():
                        raise JaxseeError(
                            f"line {line}: net {twice.pop()!r} is loaded twice; use if and else.",
                            code="netlist-wiring",
                        )
                    found |= more
                return found
            if not tokens.accept("if"):
                pairs = self.assignment("<=")
                tokens.expect(";")
                return dict(pairs)
            tokens.expect("(")
            conditions.append(select := self.as_net(_any(self.expression())))
            tokens.expect(")")
            then = self.loads(conditions)
            other = self.loads(conditions) if tokens.accept("else") else {}
            return {
                net: choose(select, then.get(net, net), other.get(net, net)) for net in then | other
            }

    def always(self, line: int) -> None:
        tokens = self.tokens
        edges: list[Function] = []
        tokens.expect("@")
        tokens.accept("(")
        while not edges or tokens.accept("or") or tokens.accept(","):
            if tokens.next not in ("posedge", "negedge"):
                raise JaxseeError(
                    f"line {line}: only clocked always blocks are read. Synthesise the design "
                    "first.",
                    code="unsupported",
                )
            rising, net = tokens.take() == "posedge", self.operand()[0]
            edges.append(net if rising else ("not", net))
        tokens.expect(")")
        conditions: list[Function] = []
        loaded, tested = self.loads(conditions), support(("or", *conditions))
        resets = [edge for edge in edges if set(support(edge)) <= set(tested) and len(edges) > 1]
        if len(clocks := [edge for edge in edges if edge not in resets]) != 1:
            raise JaxseeError(
                f"line {line}: this always block needs exactly one clock.", code="unsupported"
            )
        reset = ("or", *resets) if resets else False
        self.module.drivers += [Driver(*pair, line, clocks[0], reset) for pair in loaded.items()]

    def declaration_head(self) -> tuple[list[str], range | None]:
        words = []
        while self.tokens.next in ("input", "output", "inout", *_NET_WORDS):
            words.append(self.tokens.take())
        return words, self.index_range() if words and self.tokens.accept("[") else None

    def declare(self, words: list[str], bits: range | None) -> str:
        line, name = self.tokens.line, self.name()
        if bits is not None:
            self.module.ranges[name] = bits
        if words and words[0] in ("input", "output", "inout"):
            self.module.directions[name] = (words[0], line)
        if words and words[0].startswith("supply"):
            self.module.drivers += [
                Driver(bit, words[0] == "supply1", line) for bit in self.module.bits(name)
            ]
        if self.tokens.next == "=" and "reg" in words:
            self.assignment("=", [name])
        elif self.tokens.next == "=":
            self.assign(self.module.bits(name))
        return name

    def instance(self, kind: str) -> None:
        tokens, line = self.tokens, self.tokens.line
        name = f"{kind}@{line}.{len(self.module.instances)}" if tokens.next == "(" else self.name()
        connections: dict[str | int, Bits] = {}

        def connection() -> None:
            if not tokens.accept("."):
                connections[len(connections)] = (
                    [] if tokens.next in (",", ")") else self.expression()
                )
                return
            if (port := self.name()) in connections:
                raise JaxseeError(
                    f"line {tokens.line}: pin {port!r} is connected twice.", code="netlist-wiring"
                )
            tokens.expect("(")
            connections[port] = [] if tokens.next == ")" else self.expression()
            tokens.expect(")")

        tokens.expect("(")
        if not tokens.accept(")"):
            self.separated(connection, ")")
        self.module.instances.append(Instance(kind, name, connections, line))

    def item(self) -> None:
        tokens, line = self.tokens, self.tokens.line
        words, bits = self.declaration_head()
        if words:
            self.separated(lambda: self.declare(words, bits), ";")
        elif tokens.accept("assign"):
            self.skip_delay()
            self.separated(self.assign, ";")
        elif tokens.accept("always"):
            self.always(line)
        elif tokens.accept("specify"):
            while tokens.take() != "endspecify":
                pass
        elif tokens.next in _BEHAVIOURAL:
            raise JaxseeError(
                f"line {line}: {tokens.next!r} is not structural Verilog. Synthesise the design "
                "first.",
                code="unsupported",
            )
        else:
            kind = self.name()
            self.skip_delay()
            self.separated(lambda: self.instance(kind), ";")

    def read_module(self) -> Module:
        tokens, line = self.tokens, self.tokens.line
        tokens.expect("module")
        self.module = Module(self.name(), line)
        head: list[tuple[list[str], range | None]] = [([], None)]

        def port() -> None:
            # A direction in the port list also holds for the names after it.
            if (found := self.declaration_head())[0]:
                head[0] = found
            self.module.ports.append(self.declare(*head[0]))

        if tokens.accept("(") and not tokens.accept(")"):
            self.separated(port, ")")
        tokens.expect(";")
        while not tokens.accept("endmodule"):
            self.item()
        return self.module


def parse(text: str) -> dict[str, Module]:
    parser, modules = _Parser(text), {}
    while parser.tokens.next:
        module = parser.read_module()
        if module.name in modules:
            raise JaxseeError(
                f"line {module.line}: module {module.name!r} is defined twice.",
                code="netlist-syntax",
            )
        modules[module.name] = module
    return modules
