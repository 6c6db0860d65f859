"""The structural part of Verilog, parsed into modules."""

import dataclasses
import re
from collections.abc import Callable
from typing import NamedTuple

from jaxsee.errors import JaxseeError
from jaxsee.io.netlists.tokens import Tokens
from jaxsee.io.netlists.verilog.expressions import (
    Constant,
    Expression,
    Net,
    Unary,
    expression,
    operand,
    read_name,
)

_TOKEN = re.compile(
    r"/\*.*?(?:\*/|\Z)|//[^\n]*|\(\*(?!\)).*?(?:\*\)|\Z)"
    r"|`(?:timescale|default_nettype|celldefine|endcelldefine|resetall)[^\n]*"
    r"|(\\\S+|(?:\d[\d_]{0,20} ?)?'[sS]?[bodhBODH] ?[\w?]+|[\w$]+|[=!]==?|<<<?|>>>?|[<>]=|[-+]:"
    r"|~[&|^]|\^~|&&|\|\||\*\*|\S)",
    re.DOTALL,
)
_DIRECTIONS = ("input", "output", "inout")
_NET_WORDS = ("wire", "reg", "logic", "tri", "trireg", "signed", "unsigned", "supply0", "supply1")
_BEHAVIOURAL = (
    "generate",
    "genvar",
    "function",
    "task",
    "parameter",
    "localparam",
    "for",
    "integer",
    "defparam",
    "always_comb",
    "always_latch",
    "case",
    "casez",
    "casex",
)


class Declaration(NamedTuple):
    """``words`` are those before the name, such as ``input signed``."""

    name: str
    words: list[str]
    bounds: tuple[Expression, Expression] | None
    line: int


class Assignment(NamedTuple):
    target: Expression
    value: Expression
    line: int


class Branch(NamedTuple):
    condition: Expression
    then: list["Statement"]
    otherwise: list["Statement"]
    line: int


Statement = Assignment | Branch


class Process(NamedTuple):
    """A clocked block. Each of its ``edges`` is a net, and whether it acts as that rises."""

    edges: list[tuple[Expression, bool]]
    body: list[Statement]
    line: int


class Instance(NamedTuple):
    """``connections`` are keyed by port name, or by position; an open one is None."""

    kind: str
    name: str
    connections: dict[str | int, Expression | None]
    line: int


@dataclasses.dataclass
class Module:
    name: str
    line: int
    ports: list[str] = dataclasses.field(default_factory=list)
    declarations: list[Declaration] = dataclasses.field(default_factory=list)
    assignments: list[Assignment] = dataclasses.field(default_factory=list)
    processes: list[Process] = dataclasses.field(default_factory=list)
    instances: list[Instance] = dataclasses.field(default_factory=list)

    def directions(self) -> dict[str, tuple[str, int]]:
        declared = (one for one in self.declarations if one.words and one.words[0] in _DIRECTIONS)
        return {one.name: (one.words[0], one.line) for one in declared}


def _not_structural(line: int, what: str) -> JaxseeError:
    return JaxseeError(
        f"line {line}: {what} is not structural Verilog. Synthesise the design first.",
        code="unsupported",
    )


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens, self.module = Tokens(text, _TOKEN), Module("", 0)

    def separated(self, item: Callable[[], object], end: str) -> None:
        item()
        while self.tokens.accept(","):
            item()
        self.tokens.expect(end)

    def skip_delay(self) -> None:
        if self.tokens.accept("#"):
            depth = int(self.tokens.take() == "(")
            while depth:
                depth += {"(": 1, ")": -1}.get(self.tokens.take(), 0)
            if self.tokens.accept("."):
                self.tokens.take()

    def assignment(self, sign: str, target: Expression | None = None) -> Assignment:
        line = self.tokens.line
        target = operand(self.tokens) if target is None else target
        self.tokens.expect(sign)
        self.skip_delay()
        return Assignment(target, expression(self.tokens), line)

    def statements(self) -> list[Statement]:
        tokens, line = self.tokens, self.tokens.line
        with tokens.nested():
            if tokens.accept("begin"):
                found: list[Statement] = []
                while not tokens.accept("end"):
                    found += self.statements()
                return found
            if tokens.next in _BEHAVIOURAL:
                raise _not_structural(line, repr(tokens.next))
            if not tokens.accept("if"):
                load = self.assignment("<=")
                tokens.expect(";")
                return [load]
            tokens.expect("(")
            condition = expression(tokens)
            tokens.expect(")")
            then = self.statements()
            return [
                Branch(condition, then, self.statements() if tokens.accept("else") else [], line)
            ]

    def always(self, line: int) -> None:
        tokens = self.tokens
        edges: list[tuple[Expression, bool]] = []
        tokens.expect("@")
        tokens.accept("(")
        while not edges or tokens.accept("or") or tokens.accept(","):
            if tokens.next not in ("posedge", "negedge"):
                raise JaxseeError(
                    f"line {line}: only clocked always blocks are read. Synthesise the design "
                    "first.",
                    code="unsupported",
                )
            rising = tokens.take() == "posedge"
            edges.append((operand(tokens), rising))
        tokens.expect(")")
        self.module.processes.append(Process(edges, self.statements(), line))

    def declaration_head(self) -> tuple[list[str], tuple[Expression, Expression] | None]:
        tokens, words = self.tokens, []
        while tokens.next in (*_DIRECTIONS, *_NET_WORDS):
            words.append(tokens.take())
        if not (words and tokens.accept("[")):
            return words, None
        first = expression(tokens)
        tokens.expect(":")
        second = expression(tokens)
        tokens.expect("]")
        return words, (first, second)

    def declare(self, words: list[str], bounds: tuple[Expression, Expression] | None) -> str:
        line, name = self.tokens.line, read_name(self.tokens)
        self.module.declarations.append(Declaration(name, words, bounds, line))
        if self.tokens.next == "[":
            raise _not_structural(line, f"the memory {name!r}")
        if words and words[0].startswith("supply"):
            level: Expression = Constant([False], False)
            level = Unary("~", level) if words[0] == "supply1" else level
            self.module.assignments.append(Assignment(Net(name), level, line))
        if self.tokens.next == "=":
            given = self.assignment("=", Net(name))
            # A register's first value does not matter: the analysis starts from any state.
            if "reg" not in words:
                self.module.assignments.append(given)
        return name

    def instance(self, kind: str) -> None:
        tokens, line = self.tokens, self.tokens.line
        unnamed = f"{kind}@{line}.{len(self.module.instances)}"
        name = unnamed if tokens.next == "(" else read_name(tokens)
        connections: dict[str | int, Expression | None] = {}

        def connection() -> None:
            if not tokens.accept("."):
                connections[len(connections)] = (
                    None if tokens.next in (",", ")") else expression(tokens)
                )
                return
            if (port := read_name(tokens)) in connections:
                raise JaxseeError(
                    f"line {tokens.line}: pin {port!r} is connected twice.", code="netlist-wiring"
                )
            tokens.expect("(")
            connections[port] = None if tokens.next == ")" else expression(tokens)
            tokens.expect(")")

        tokens.expect("(")
        if not tokens.accept(")"):
            self.separated(connection, ")")
        self.module.instances.append(Instance(kind, name, connections, line))

    def item(self) -> None:
        tokens, line = self.tokens, self.tokens.line
        words, bounds = self.declaration_head()
        if words:
            self.separated(lambda: self.declare(words, bounds), ";")
        elif tokens.accept("assign"):
            self.skip_delay()
            self.separated(lambda: self.module.assignments.append(self.assignment("=")), ";")
        elif tokens.accept("always") or tokens.accept("always_ff"):
            self.always(line)
        elif tokens.accept("initial"):
            if tokens.next == "begin" or tokens.next.startswith(("$", "#")):
                raise _not_structural(line, "'initial'")
            self.assignment("=")
            tokens.expect(";")
        elif tokens.accept("specify"):
            while tokens.take() != "endspecify":
                pass
        elif tokens.next in _BEHAVIOURAL:
            raise _not_structural(line, repr(tokens.next))
        elif not tokens.accept(";"):
            kind = read_name(tokens)
            self.skip_delay()
            self.separated(lambda: self.instance(kind), ";")

    def read_module(self) -> Module:
        tokens, line = self.tokens, self.tokens.line
        tokens.expect("module")
        self.module = Module(read_name(tokens), line)
        if tokens.next == "#":
            raise _not_structural(line, "a module with parameters")
        heads: list[tuple[list[str], tuple[Expression, Expression] | None]] = [([], None)]

        def port() -> None:
            # A direction in the port list also holds for the names after it.
            if (found := self.declaration_head())[0]:
                heads.append(found)
            self.module.ports.append(self.declare(*heads[-1]))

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
