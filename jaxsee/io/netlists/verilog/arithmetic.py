"""Sums, products, comparisons and shifts as the simplest gates that compute them."""

from collections.abc import Callable

from jaxsee.io.netlists.verilog.expressions import Bits
from jaxsee.logic.functions import Function, choose

# Gives a function a net of its own, since one that is used twice would double at each level.
Share = Callable[[Function], Function]


def inverted(bits: Bits) -> Bits:
    return [("not", bit) for bit in bits]


def added(left: Bits, right: Bits, carry: Function, share: Share) -> tuple[Bits, Function]:
    """The sum with a ripple carry, and the last carry."""
    total: Bits = []
    for a, b in zip(map(share, left), map(share, right), strict=True):
        total.append(("xor", a, b, carry))
        carry = share(("or", ("and", a, b), ("and", carry, ("or", a, b))))
    return total, carry


def multiplied(left: Bits, right: Bits, share: Share) -> Bits:
    left = list(map(share, left))
    total: Bits = [False] * len(left)
    for place, bit in enumerate(map(share, right)):
        if bit is not False:
            row: Bits = [("and", bit, one) for one in left[: len(left) - place]]
            total[place:] = added(total[place:], row, False, share)[0]
    return total


def compared(sign: str, left: Bits, right: Bits, signed: bool, share: Share) -> Function:
    if sign in ("==", "===", "!=", "!=="):
        differs: Function = ("or", *(("xor", a, b) for a, b in zip(left, right, strict=True)))
        return differs if sign.startswith("!") else ("not", differs)
    if sign.startswith("<"):
        left, right = right, left
    if signed:
        left, right = ([*bits[:-1], ("not", bits[-1])] for bits in (left, right))
    return added(left, inverted(right), sign.endswith("="), share)[1]


def shifted(bits: Bits, amount: Bits, to_the_left: bool, fill: Function, share: Share) -> Bits:
    width, fill = len(bits), share(fill)
    stages = width.bit_length()
    # Any higher bit of the amount shifts everything out.
    selects = [*amount[:stages], ("or", *amount[stages:])]
    for stage, select in enumerate(map(share, selects)):
        if select is False:
            continue
        step = width if stage == len(selects) - 1 else min(1 << stage, width)
        bits = bits if select is True else list(map(share, bits))
        moved = [fill] * step + bits[: width - step] if to_the_left else bits[step:] + [fill] * step
        bits = (
            moved
            if select is True
            else [choose(select, *pair) for pair in zip(moved, bits, strict=True)]
        )
    return bits
