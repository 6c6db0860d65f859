"""ISCAS .bench netlists."""

import re

from jaxsee._core.domains import nearest
from jaxsee.errors import JaxseeError
from jaxsee.logic.functions import PRIMITIVES, primitive
from jaxsee.logic.netlist import Element, Netlist

_PORT = re.compile(r"(INPUT|OUTPUT)\s*\(\s*([^\s(),]+)\s*\)", re.IGNORECASE)
_GATE = re.compile(r"([^\s=]+)\s*=\s*(\w+)\s*(?:\(([^()]*)\))?")
_SPELLINGS = {"BUFF": "BUF", "INV": "NOT"}
_CONSTANTS = {"VDD": True, "GND": False}


def _element(kind: str, pins: list[str], line: int) -> Element:
    if kind in _CONSTANTS and pins == [""]:
        return Element("CONST", _CONSTANTS[kind], line)
    if kind not in (*PRIMITIVES, "DFF"):
        raise JaxseeError(
            f"line {line}: unknown gate {kind!r}. {nearest(kind, (*PRIMITIVES, 'DFF'))}",
            code="cell-unknown",
        )
    if not all(pins) or (kind in ("DFF", "NOT", "BUF") and len(pins) != 1):
        raise JaxseeError(
            f"line {line}: {kind} has the wrong number of inputs.", code="netlist-syntax"
        )
    if kind == "DFF":
        return Element(kind, pins[0], line, flip_flop=True)
    return Element(kind, primitive(kind, pins), line)


def read(text: str, name: str) -> Netlist:
    netlist = Netlist(name)
    for line, row in enumerate(text.split("\n"), 1):
        if not (statement := row.split("#")[0].strip()):
            continue
        if port := _PORT.fullmatch(statement):
            if port[1].upper() == "INPUT":
                netlist.add_input(port[2], line)
            else:
                netlist.outputs[port[2]] = line
        elif gate := _GATE.fullmatch(statement):
            kind, pins = gate[2].upper(), [pin.strip() for pin in (gate[3] or "").split(",")]
            netlist.add(gate[1], _element(_SPELLINGS.get(kind, kind), pins, line))
        else:
            raise JaxseeError(
                f"line {line}: {statement[:40]!r} is not INPUT(a), OUTPUT(y) or y = GATE(a, b).",
                code="netlist-syntax",
            )
    return netlist
