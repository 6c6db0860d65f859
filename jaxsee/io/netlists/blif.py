"""Flat BLIF netlists."""

import re
from collections.abc import Iterator

from jaxsee.errors import JaxseeError
from jaxsee.io.netlists.cells import place
from jaxsee.io.netlists.libraries import Libraries
from jaxsee.logic.functions import Function, simplified
from jaxsee.logic.netlist import Element, Netlist
from jaxsee.notes import assumption

# Timing and annotation, which do not change the logic.
_PASSED_OVER = re.compile(
    r"\.(wire\w*|area|delay|default_\w+|input_\w+|output_\w+|max_input_load|cycle|clock_event|"
    r"attr|param|cname)"
)
Rows = list[tuple[int, list[str]]]


def _statements(text: str) -> Iterator[tuple[int, list[str], Rows]]:
    """Each command with its line and the rows that follow it."""
    found: list[tuple[int, list[str], Rows]] = []
    words: list[str] = []
    start = 1
    for line, row in enumerate([*text.split("\n"), ""], 1):
        row = row.split("#")[0].rstrip()
        start = start if words else line
        words += row.removesuffix("\\").split()
        if words and not row.endswith("\\"):
            if words[0].startswith("."):
                found.append((start, words, []))
            elif found and found[-1][1][0] == ".names":
                found[-1][2].append((start, words))
            else:
                raise JaxseeError(
                    f"line {start}: {words[0][:30]!r} is not a command or part of a cover.",
                    code="netlist-syntax",
                )
            words = []
    return iter(found)


def _cover(pins: list[str], rows: Rows) -> Function:
    cubes = []
    for line, words in rows:
        pattern = words[0] if pins else ""
        fits = (
            len(words) == 1 + bool(pins)
            and len(pattern) == len(pins)
            and set(pattern) <= set("01-")
        )
        if not fits or words[-1] not in ("0", "1") or words[-1] != rows[0][1][-1]:
            raise JaxseeError(
                f"line {line}: a row of this cover needs {len(pins)} of 0, 1 and -, and then the "
                "same output as its other rows.",
                code="netlist-syntax",
            )
        literals = (
            pin if bit == "1" else ("not", pin)
            for pin, bit in zip(pins, pattern, strict=True)
            if bit != "-"
        )
        cubes.append(("and", *literals))
    return ("not", ("or", *cubes)) if rows and rows[0][1][-1] == "0" else ("or", *cubes)


def _latch(words: list[str], line: int) -> Element:
    if not 3 <= len(words) <= 6:
        raise JaxseeError(
            f"line {line}: write .latch INPUT OUTPUT [TYPE CLOCK] [START].", code="netlist-syntax"
        )
    if len(words) > 4 and words[3] not in ("re", "fe"):
        raise JaxseeError(
            f"line {line}: latch {words[2]!r} is not edge-triggered, as the model needs.",
            code="unsupported",
        )
    clock = words[4] if len(words) > 4 and words[4] != "NIL" else None
    return Element("DFF", words[1], line, flip_flop=True, clock=clock)


def _add_cover(netlist: Netlist, net: str, function: Function, line: int) -> None:
    netlist.assign(net, function, line)
    if isinstance(function, str):
        text = "A cover that only passes a net on is taken as a second name, and not as a buffer."
        netlist.notes.append(assumption("second-names", text))


def _add_cell(netlist: Netlist, libraries: Libraries, words: list[str], line: int) -> None:
    kind, *pairs = words
    nets = {pin: net for pin, _, net in (pair.partition("=") for pair in pairs)}
    if not all(nets.values()) or len(nets) < len(pairs):
        raise JaxseeError(
            f"line {line}: write each pin of {kind[:30]!r} once, as PIN=NET.", code="netlist-syntax"
        )
    if (cell := libraries.cell(kind, line)) is None:
        libraries.pass_over(kind, nets, line)
    else:
        place(netlist, cell, f"{kind}@{line}", nets, line)


def read(text: str, name: str, libraries: Libraries) -> Netlist:
    netlist, statements = Netlist(name), list(_statements(text))
    models = {words[-1] for _, words, _ in statements if words[0] == ".model"}
    for line, words, rows in statements:
        command, *nets = words
        if command == ".subckt" and nets and nets[0] in models and nets[0] not in libraries:
            raise JaxseeError(
                f"line {line}: unknown cell {nets[0]!r}, which is another model of this file. "
                "Flatten the BLIF, or give the design as Verilog.",
                code="cell-unknown",
            )
        if command in (".end", ".exdc"):
            return netlist
        if command in (".inputs", ".clock"):
            for net in nets:
                if command == ".inputs" or net not in netlist.inputs:
                    netlist.add_input(net, line)
        elif command == ".outputs":
            netlist.outputs |= dict.fromkeys(nets, line)
        elif command == ".names" and nets:
            if len(nets) > 1 and not rows:
                netlist.notes.append(
                    assumption(
                        "empty-cover", f"Line {line}: {nets[-1]} has an empty cover, so it is 0."
                    )
                )
            _add_cover(netlist, nets[-1], simplified(_cover(nets[:-1], rows)), line)
        elif command in (".conn", ".barbuf") and len(nets) == 2:
            netlist.join(nets[1], nets[0], line)
        elif command == ".latch":
            latch = _latch(words, line)
            netlist.add(nets[1], latch)
        elif command in (".subckt", ".gate") and nets:
            _add_cell(netlist, libraries, nets, line)
        elif command != ".model" and not _PASSED_OVER.fullmatch(command):
            raise JaxseeError(
                f"line {line}: the command {command[:30]!r} is not known, or lacks its nets.",
                code="netlist-syntax",
            )
    netlist.notes.append(assumption("no-end", "The file has no .end; check that it is whole."))
    return netlist
