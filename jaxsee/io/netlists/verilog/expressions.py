"""Verilog expressions as trees. Their widths are worked out later, from where they are used."""

import re
from typing import NamedTuple

from jaxsee.errors import JaxseeError
from jaxsee.io.netlists.tokens import Tokens
from jaxsee.logic.functions import Function
from jaxsee.logic.netlist import FLOATING, UNKNOWN

MAX_WIDTH = 65_536
COMPARISONS = ("==", "!=", "===", "!==", "<", "<=", ">", ">=")
SHIFTS = ("<<", ">>", "<<<", ">>>")
_BINARY = (
    ("||",),
    ("&&",),
    ("|",),
    ("^", "~^", "^~"),
    ("&",),
    COMPARISONS[:4],
    COMPARISONS[4:],
    SHIFTS,
    ("+", "-"),
    ("*", "/", "%"),
    ("**",),
)
_LEVEL = {sign: level for level, signs in enumerate(_BINARY) for sign in signs}
_UNARY = ("~", "!", "+", "-", "&", "|", "^", "~&", "~|", "~^", "^~")
_BITS_A_DIGIT = {"b": 1, "o": 3, "h": 4}
_NOT_A_VALUE = {"x": UNKNOWN, "z": FLOATING, "?": FLOATING}
# The least significant bit comes first.
Bits = list[Function]


class Net(NamedTuple):
    """``name``, ``name[first]``, or ``name[first sign second]`` with one of :, +: and -:."""

    name: str
    first: "Expression | None" = None
    sign: str = ""
    second: "Expression | None" = None


class Constant(NamedTuple):
    bits: Bits
    signed: bool


class Unary(NamedTuple):
    """``sign`` may also be $signed or $unsigned."""

    sign: str
    operand: "Expression"


class Chain(NamedTuple):
    """Operands with operators of one precedence between them."""

    signs: list[str]
    operands: list["Expression"]


class Choice(NamedTuple):
    condition: "Expression"
    when_true: "Expression"
    when_false: "Expression"


class Joined(NamedTuple):
    """A concatenation, with the most significant part first."""

    parts: list["Expression"]
    times: "Expression | None" = None


Expression = Net | Constant | Unary | Chain | Choice | Joined


def check_width(width: int, line: int) -> int:
    if width > MAX_WIDTH:
        raise JaxseeError(f"line {line}: a bus is over {MAX_WIDTH:,} bits.", code="too-large")
    return width


def read_name(tokens: Tokens) -> str:
    if not re.match(r"[^\W\d]|\\.", tokens.next):
        raise tokens.unexpected("a name")
    return tokens.take().removeprefix("\\")


def _binary_digits(value: int, count: int) -> Bits:
    return [digit == "1" for digit in reversed(f"{value:0{count}b}")]


def _digit_bits(base: str, digits: str) -> Bits:
    if base == "d":
        return [_NOT_A_VALUE[digits]] if digits in _NOT_A_VALUE else _binary_digits(int(digits), 1)
    each = _BITS_A_DIGIT[base]
    bits: Bits = []
    for digit in reversed(digits):
        known = digit not in _NOT_A_VALUE
        bits += (
            _binary_digits(int(digit, 1 << each), each) if known else [_NOT_A_VALUE[digit]] * each
        )
    return bits


def _constant(tokens: Tokens) -> Constant:
    line, text = tokens.line, re.sub(r"[_\s]", "", tokens.take().lower())
    size, _, rest = text.partition("'") if "'" in text else ("", "", f"sd{text}")
    signed, rest = rest.startswith("s"), rest.removeprefix("s")
    try:
        bits = _digit_bits(rest[0], rest[1 : 1 + MAX_WIDTH])
        fill = bits[-1] if isinstance(bits[-1], str) else False
        # A plain number that needs more than 32 bits stays positive.
        width = int(size[:9]) if size else max(32, len(bits) + ("'" not in text and len(bits) > 31))
    except (ValueError, IndexError, KeyError):
        raise JaxseeError(
            f"line {line}: {text[:30]!r} is not a number.", code="netlist-syntax"
        ) from None
    check_width(max(width, len(rest) - 1), line)
    return Constant((bits + [fill] * (width - len(bits)))[:width], signed)


def _net(tokens: Tokens) -> Net:
    name = read_name(tokens)
    if not tokens.accept("["):
        return Net(name)
    with tokens.nested():
        first = expression(tokens)
        sign = tokens.take() if tokens.next in (":", "+:", "-:") else ""
        second = expression(tokens) if sign else None
    tokens.expect("]")
    return Net(name, first, sign, second)


def _joined(tokens: Tokens) -> Joined:
    parts = [expression(tokens)]
    if tokens.accept("{"):
        with tokens.nested():
            repeated = _joined(tokens)
        tokens.expect("}")
        return Joined([repeated], parts[0])
    while tokens.accept(","):
        parts.append(expression(tokens))
    tokens.expect("}")
    return Joined(parts)


def operand(tokens: Tokens) -> Expression:
    if re.match(r"[^\W\d]|\\", tokens.next):
        return _net(tokens)
    if re.match(r"\d|'.", tokens.next):
        return _constant(tokens)
    if tokens.next not in (*_UNARY, "(", "{", "$signed", "$unsigned"):
        raise tokens.unexpected("a net or an expression")
    with tokens.nested():
        sign = tokens.take()
        if sign == "{":
            return _joined(tokens)
        if sign != "(":
            return Unary(sign, operand(tokens))
        inner = expression(tokens)
        tokens.expect(")")
        return inner


def _chained(tokens: Tokens, left: Expression, lowest: int) -> Expression:
    """Go on from ``left`` with the operators that bind at least as tightly as ``lowest``."""
    if (level := _LEVEL.get(tokens.next, -1)) < lowest:
        return left
    signs, operands = [], [left]
    while _LEVEL.get(tokens.next) == level:
        if tokens.next in ("/", "%", "**"):
            raise JaxseeError(
                f"line {tokens.line}: {tokens.next} is not read. Synthesise the design first.",
                code="unsupported",
            )
        signs.append(tokens.take())
        right = operand(tokens)
        with tokens.nested():
            operands.append(_chained(tokens, right, level + 1))
    with tokens.nested():
        return _chained(tokens, Chain(signs, operands), lowest)


def expression(tokens: Tokens) -> Expression:
    condition = _chained(tokens, operand(tokens), 0)
    if not tokens.accept("?"):
        return condition
    with tokens.nested():
        when_true = expression(tokens)
        tokens.expect(":")
        return Choice(condition, when_true, expression(tokens))
