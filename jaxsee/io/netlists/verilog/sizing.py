"""From an expression to one function a bit, by the rules of IEEE 1364-2005, 5.4 and 5.5.

An expression has a width and a sign of its own. The width of its context and its sign then pass
down to those operands that are not self-determined, which are extended before anything is computed.
"""

import dataclasses
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from jaxsee.errors import JaxseeError
from jaxsee.io.netlists.verilog import arithmetic
from jaxsee.io.netlists.verilog.expressions import (
    COMPARISONS,
    SHIFTS,
    Bits,
    Chain,
    Choice,
    Constant,
    Expression,
    Joined,
    Net,
    Unary,
    check_width,
)
from jaxsee.logic.functions import Function, choose, simplified
from jaxsee.logic.netlist import MAX_GATES, UNKNOWN

_OPERATORS = {"|": "or", "^": "xor", "&": "and"}
_MOST_BITS, _MOST_SHARED = 40 * MAX_GATES, MAX_GATES


class Size(NamedTuple):
    width: int
    signed: bool = False


class Declared(NamedTuple):
    """``indices`` run from the least significant bit; a single wire has none."""

    indices: range | None = None
    signed: bool = False


@dataclasses.dataclass
class Budget:
    """What a file may still spend, so that a short text cannot ask for a huge circuit."""

    bits: int = _MOST_BITS
    shared: int = _MOST_SHARED

    def spend(self, line: int, bits: int = 0, shared: int = 0) -> None:
        self.bits -= bits
        self.shared -= shared
        if self.bits < 0 or self.shared < 0:
            raise JaxseeError(f"line {line}: the expressions have too many bits.", code="too-large")


def _widest(*sizes: Size) -> Size:
    return Size(max(size.width for size in sizes), all(size.signed for size in sizes))


class Lowering:
    """For one module. ``on_shared`` is told of each net that is made for a shared function."""

    def __init__(
        self,
        nets: Mapping[str, Declared],
        budget: Budget,
        on_shared: Callable[[str, Function], None],
    ) -> None:
        self.nets, self.budget, self.on_shared = nets, budget, on_shared
        self.line, self.has_arithmetic, self._shared = 0, False, 0

    def _fault(self, text: str) -> JaxseeError:
        return JaxseeError(f"line {self.line}: {text}", code="netlist-syntax")

    def share(self, function: Function) -> Function:
        function = simplified(function)
        if not isinstance(function, tuple) or (
            function[0] == "not" and isinstance(function[1], str)
        ):
            return function
        self.budget.spend(self.line, shared=1)
        self._shared += 1
        net = f"line {self.line} term {self._shared}"
        self.on_shared(net, function)
        return net

    def integer(self, expression: Expression) -> int | None:
        """The value of a constant expression."""
        size = self.size(expression)
        bits = [simplified(bit) for bit in self._bits(expression, size)]
        if not all(isinstance(bit, bool) for bit in bits):
            return None
        value = sum(1 << place for place, bit in enumerate(bits) if bit)
        return value - (1 << len(bits)) if size.signed and bits and bits[-1] else value

    def fixed(self, expression: Expression | None) -> int:
        value = None if expression is None else self.integer(expression)
        if value is None or abs(value) >= 2**31:
            raise self._fault("a range or a count must be a constant of 32 bits.")
        return value

    def indices(self, first: Expression, second: Expression) -> range:
        """Those of ``[first:second]``, from the least significant bit."""
        high, low = self.fixed(first), self.fixed(second)
        check_width(abs(high - low) + 1, self.line)
        return range(low, high + 1) if high >= low else range(low, high - 1, -1)

    def whole(self, name: str) -> Bits:
        if (indices := self.nets.get(name, Declared()).indices) is not None:
            return [f"{name}[{index}]" for index in indices]
        # An escaped name can be spelt like a bit of a bus, and is another net.
        like_a_bit = re.fullmatch(r"(.+)\[-?\d+\]", name) if name.endswith("]") else None
        clashes = like_a_bit and self.nets.get(like_a_bit[1], Declared()).indices is not None
        return [f"\\{name}" if clashes else name]

    def _indexed_by_a_net(self, net: Net, declared: range) -> Function:
        assert net.first is not None
        size = self.size(net.first)
        index = list(map(self.share, self._bits(net.first, size)))
        self.budget.spend(self.line, len(declared) * size.width)
        lowest = -(1 << size.width - 1) if size.signed else 0
        terms = [
            (
                "and",
                f"{net.name}[{value}]",
                *(bit if value >> place & 1 else ("not", bit) for place, bit in enumerate(index)),
            )
            for value in declared
            if 0 <= value - lowest < 1 << size.width
        ]
        return ("or", *terms)

    def _net_bits(self, net: Net) -> Bits:
        if net.first is None:
            return self.whole(net.name)
        if (declared := self.nets.get(net.name, Declared()).indices) is None:
            if not net.sign and self.integer(net.first) == 0:
                return self.whole(net.name)
            raise self._fault(f"{net.name!r} is not declared as a bus.")
        if not net.sign:
            if (index := self.integer(net.first)) is None:
                return [self._indexed_by_a_net(net, declared)]
            chosen = range(index, index + 1)
        elif net.sign == ":":
            assert net.second is not None
            chosen = self.indices(net.first, net.second)
        else:
            start, width = self.fixed(net.first), self.size(net).width
            low = start if net.sign == "+:" else start - width + 1
            chosen = range(low, low + width)[:: declared.step]
        if len(chosen) > 1 and chosen.step != declared.step and len(declared) > 1:
            raise self._fault(f"this part of {net.name!r} runs against its declaration.")
        return [f"{net.name}[{index}]" if index in declared else UNKNOWN for index in chosen]

    def _net_size(self, net: Net) -> Size:
        if net.first is None:
            declared = self.nets.get(net.name, Declared())
            return Size(len(declared.indices or "1"), declared.signed)
        if net.second is None:
            return Size(1)
        if net.sign == ":":
            return Size(len(self.indices(net.first, net.second)))
        if (width := self.fixed(net.second)) < 1:
            raise self._fault(f"a part of {net.name!r} must have a width above 0.")
        return Size(check_width(width, self.line))

    def _times(self, joined: Joined) -> int:
        if (times := 1 if joined.times is None else self.fixed(joined.times)) < 0:
            raise self._fault("a concatenation cannot be repeated a negative number of times.")
        return check_width(times, self.line)

    def size(self, expression: Expression) -> Size:
        """The width and the sign that an expression has by itself."""
        self.budget.spend(self.line, 1)
        match expression:
            case Net():
                return self._net_size(expression)
            case Constant(bits, signed):
                return Size(len(bits), signed)
            case Unary("~" | "+" | "-", inner):
                return self.size(inner)
            case Unary("$signed" | "$unsigned" as sign, inner):
                return Size(self.size(inner).width, sign == "$signed")
            case Chain(signs, operands) if signs[0] in SHIFTS:
                return self.size(operands[0])
            case Chain(signs, operands) if signs[0] not in (*COMPARISONS, "&&", "||"):
                return _widest(*map(self.size, operands))
            case Choice(_, when_true, when_false):
                return _widest(self.size(when_true), self.size(when_false))
            case Joined(parts):
                width = self._times(expression) * sum(self.size(part).width for part in parts)
                return Size(check_width(width, self.line))
        return Size(1)

    def by_itself(self, expression: Expression) -> Bits:
        return self._bits(expression, self.size(expression))

    def assigned(self, expression: Expression, width: int) -> Bits:
        """What a target of this width gets. Its own sign plays no part."""
        own = self.size(expression)
        return self._bits(expression, Size(max(width, own.width), own.signed))[:width]

    def truth(self, expression: Expression) -> Function:
        bits = self.by_itself(expression)
        return bits[0] if len(bits) == 1 else ("or", *bits)

    def _extended(self, bits: Bits, size: Size) -> Bits:
        if len(bits) >= size.width:
            return bits
        if size.signed and bits:
            return bits[:-1] + [self.share(bits[-1])] * (size.width - len(bits) + 1)
        return bits + [False] * (size.width - len(bits))

    def _bits(self, expression: Expression, size: Size) -> Bits:
        self.budget.spend(self.line, size.width)
        match expression:
            case Net():
                bits = self._net_bits(expression)
            case Constant():
                bits = expression.bits
            case Unary():
                bits = self._unary(expression, size)
            case Chain():
                bits = self._chain(expression, size)
            case Choice(condition, when_true, when_false):
                select = self.share(self.truth(condition))
                pairs = zip(self._bits(when_true, size), self._bits(when_false, size), strict=True)
                bits = [choose(select, *pair) for pair in pairs]
            case Joined(parts):
                times = self._times(expression)
                bits = [bit for part in reversed(parts) for bit in self.by_itself(part)]
                bits = bits if times == 1 else list(map(self.share, bits)) * times
        return self._extended(bits, size)

    def _unary(self, unary: Unary, size: Size) -> Bits:
        sign, inner = unary
        if sign in ("$signed", "$unsigned"):
            return self.by_itself(inner)
        if sign == "!":
            return [("not", self.truth(inner))]
        if sign not in ("+", "-", "~"):
            reduced = (_OPERATORS[sign.replace("~", "")], *self.by_itself(inner))
            return [("not", reduced) if "~" in sign else reduced]
        bits = self._bits(inner, size)
        if sign == "-":
            return arithmetic.added(
                [False] * len(bits), arithmetic.inverted(bits), True, self._carry
            )[0]
        return bits if sign == "+" else arithmetic.inverted(bits)

    def _carry(self, function: Function) -> Function:
        self.budget.spend(self.line, 4)
        before, shared = self._shared, self.share(function)
        self.has_arithmetic |= self._shared > before
        return shared

    def _comparisons(self, chain: Chain) -> Bits:
        """Both sides take the larger width, whatever stands around them."""
        result: Bits = []
        for place, (sign, right) in enumerate(zip(chain.signs, chain.operands[1:], strict=True)):
            left = Constant([self.share(result[0])], False) if place else chain.operands[0]
            size = _widest(self.size(left), self.size(right), Size(1, True))
            sides = (self._bits(left, size), self._bits(right, size))
            result = [arithmetic.compared(sign, *sides, size.signed, self._carry)]
        return result

    def _chain(self, chain: Chain, size: Size) -> Bits:
        signs, operands = chain
        if signs[0] in ("&&", "||"):
            return [(_OPERATORS[signs[0][0]], *map(self.truth, operands))]
        if signs[0] in COMPARISONS:
            return self._comparisons(chain)
        if (bitwise := signs[0].replace("~", "")) in _OPERATORS:
            columns = zip(*(self._bits(operand, size) for operand in operands), strict=True)
            bits: Bits = [(_OPERATORS[bitwise], *column) for column in columns]
            return arithmetic.inverted(bits) if "".join(signs).count("~") % 2 else bits
        bits = self._bits(operands[0], size)
        for sign, operand in zip(signs, operands[1:], strict=True):
            self.budget.spend(self.line, size.width)
            if sign in SHIFTS:
                fill = bits[-1] if sign == ">>>" and size.signed and bits else False
                bits = arithmetic.shifted(
                    bits, self.by_itself(operand), "<" in sign, fill, self._carry
                )
            elif sign == "*":
                bits = arithmetic.multiplied(bits, self._bits(operand, size), self._carry)
            else:
                right = self._bits(operand, size)
                right = arithmetic.inverted(right) if sign == "-" else right
                bits = arithmetic.added(bits, right, sign == "-", self._carry)[0]
        return bits
