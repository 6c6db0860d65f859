"""Boolean functions of named nets."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import TypeAlias

# A net's name, a constant, or ("and" | "or" | "xor" | "not", operand, ...).
Function: TypeAlias = str | bool | tuple["Function", ...]

_OPERATORS = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}
_INVERTED = {"NAND": "and", "NOR": "or", "XNOR": "xor", "NOT": "and"}
_PLAIN = {"AND": "and", "OR": "or", "XOR": "xor", "BUF": "and"}
PRIMITIVES = (*_PLAIN, *_INVERTED)
_WIDEST_NAMED = 10


def primitive(kind: str, operands: Sequence[Function]) -> Function:
    if kind in _PLAIN:
        return (_PLAIN[kind], *operands)
    return ("not", (_INVERTED[kind], *operands))


def choose(select: Function, when_true: Function, when_false: Function) -> Function:
    return ("or", ("and", select, when_true), ("and", ("not", select), when_false))


def support(function: Function | None) -> list[str]:
    """The nets that a function names, each once, in order."""
    found: dict[str, None] = {}
    waiting: list[Function | None] = [function]
    while waiting:
        if isinstance(part := waiting.pop(), tuple):
            waiting += part[:0:-1]
        elif isinstance(part, str):
            found[part] = None
    return list(found)


def substitute(function: Function, replace: Callable[[str], Function]) -> Function:
    if isinstance(function, tuple):
        return (function[0], *(substitute(part, replace) for part in function[1:]))
    return replace(function) if isinstance(function, str) else function


def simplified(function: Function) -> Function:
    """With its constants worked in, so that a plain wire or level shows as one."""
    if not isinstance(function, tuple):
        return function
    operator, *parts = function[0], *map(simplified, function[1:])
    if operator == "not":
        if isinstance(parts[0], bool):
            return not parts[0]
        return (
            parts[0][1]
            if isinstance(parts[0], tuple) and parts[0][0] == "not"
            else ("not", parts[0])
        )
    levels = [part for part in parts if isinstance(part, bool)]
    open_parts = [part for part in parts if not isinstance(part, bool)]
    level = functools.reduce(_OPERATORS[str(operator)], levels, operator == "and")
    if not open_parts or (operator != "xor" and level == (operator == "or")):
        return level
    rest = open_parts[0] if len(open_parts) == 1 else (operator, *open_parts)
    return ("not", rest) if operator == "xor" and level else rest


@functools.cache
def columns(size: int) -> tuple[int, ...]:
    """The truth table of each of ``size`` variables; the first changes fastest."""
    return tuple(sum(1 << row for row in range(1 << size) if row >> i & 1) for i in range(size))


def truth_table(function: Function, nets: Sequence[str], size: int) -> int:
    """Bit r is the function's value where net i has bit i of r."""
    ones, tables = (1 << (1 << size)) - 1, dict(zip(nets, columns(size), strict=False))

    def value(part: Function) -> int:
        if not isinstance(part, tuple):
            return tables[part] if isinstance(part, str) else ones * part
        if part[0] == "not":
            return ones ^ value(part[1])
        return functools.reduce(
            _OPERATORS[str(part[0])], map(value, part[1:]), ones * (part[0] == "and")
        )

    return value(function)


def kind_of(function: Function) -> str:
    """The name of the primitive that computes this function, if one does."""
    nets = support(function)
    if not nets:
        return "CONST"
    if len(nets) <= _WIDEST_NAMED:
        table = truth_table(function, nets, len(nets))
        for kind in ("BUF", "NOT") if len(nets) == 1 else PRIMITIVES:
            if truth_table(primitive(kind, nets), nets, len(nets)) == table:
                return kind
    return "LOGIC"
