"""The gates and flip-flops that Yosys uses before it maps a design to a library."""

import functools
import re

from jaxsee.errors import JaxseeError
from jaxsee.io.netlists.cells import Cell, FlipFlop
from jaxsee.logic.functions import PRIMITIVES, Function, choose, kind_of, primitive, support


def _multiplexer(data: str, selects: str) -> Function:
    if not selects:
        return data
    half, rest = len(data) // 2, selects[:-1]
    return choose(selects[-1], _multiplexer(data[half:], rest), _multiplexer(data[:half], rest))


_GATES: dict[str, Function] = {
    **{kind: primitive(kind, "A" if kind in ("BUF", "NOT") else "AB") for kind in PRIMITIVES},
    "ANDNOT": ("and", "A", ("not", "B")),
    "ORNOT": ("or", "A", ("not", "B")),
    "AOI3": ("not", ("or", ("and", "A", "B"), "C")),
    "OAI3": ("not", ("and", ("or", "A", "B"), "C")),
    "AOI4": ("not", ("or", ("and", "A", "B"), ("and", "C", "D"))),
    "OAI4": ("not", ("and", ("or", "A", "B"), ("or", "C", "D"))),
    "MUX": _multiplexer("AB", "S"),
    "NMUX": ("not", _multiplexer("AB", "S")),
    "MUX4": _multiplexer("ABCD", "ST"),
    "MUX8": _multiplexer("ABCDEFGH", "STU"),
    "MUX16": _multiplexer("ABCDEFGHIJKLMNOP", "STUV"),
}
# What each letter after the name stands for: the polarity of a pin, or V for the reset value.
_FLIP_FLOPS = {
    "FF": ("",),
    "DFF": ("C", "CRV"),
    "DFFE": ("CE", "CRVE"),
    "SDFF": ("CRV",),
    "SDFFE": ("CRVE",),
    "SDFFCE": ("CRVE",),
    "DFFSR": ("CSR",),
    "DFFSRE": ("CSRE",),
    "ALDFF": ("CL",),
    "ALDFFE": ("CLE",),
}


def _flip_flop(family: str, letters: dict[str, str]) -> FlipFlop:
    acts = {pin: pin if letter == "P" else ("not", pin) for pin, letter in letters.items()}
    forced: dict[str, Function] = {"E": "state", "L": "AD", "S": True, "R": letters.get("V") == "1"}
    function: Function = "D"
    # Each overrides those before it.
    for pin in "RE" if family == "SDFFCE" else "ELSR":
        if pin in letters:
            acting = ("not", acts[pin]) if pin == "E" else acts[pin]
            function = choose(acting, forced[pin], function)
    controls = () if family.startswith("S") else tuple(acts[pin] for pin in "LSR" if pin in acts)
    return FlipFlop(["state", "inverse"], function, acts.get("C"), controls)


@functools.lru_cache(maxsize=256)
def yosys_cell(kind: str) -> Cell | None:
    """None for a name that is not one of these."""
    if not (match := re.fullmatch(r"\$_([A-Z]+\d*)_(?:([NP01]+)_)?", kind)):
        return None
    family, suffix = match[1], match[2] or ""
    if family in _GATES and not suffix:
        function = _GATES[family]
        return Cell(kind_of(function), {"Y", *support(function)}, {"Y": function})
    for pins in _FLIP_FLOPS.get(family, ()):
        if re.fullmatch("".join("[01]" if pin == "V" else "[NP]" for pin in pins), suffix):
            state = _flip_flop(family, dict(zip(pins, suffix, strict=True)))
            return Cell(
                kind, {"Q", "C", *support(state.next_state)} - {"state"}, {"Q": "state"}, state
            )
    if family in ("DLATCH", "DLATCHSR", "SR", "TBUF"):
        raise JaxseeError(
            "it is a latch or has three states; only gates and flip-flops are modelled.",
            code="unsupported",
        )
    return None
