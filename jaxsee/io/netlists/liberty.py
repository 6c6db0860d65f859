"""Liberty cell libraries: each cell's functions, area, input loads and delay."""

import contextlib
import dataclasses
import re
from collections.abc import Iterator

import numpy as np

from jaxsee.errors import JaxseeError
from jaxsee.io.netlists.cells import Cell, Delay, FlipFlop
from jaxsee.io.netlists.tokens import Tokens
from jaxsee.io.spectra.found import number
from jaxsee.logic.functions import Function

_TOKEN = re.compile(
    r'/\*.*?(?:\*/|\Z)|//[^\n]*|\\\s*\n|("[^"]*"|[(){}:;,]|[^\s(){}:;,"\\]+|\S)', re.DOTALL
)
_FUNCTION_TOKEN = re.compile(r"([\w\[\].]+|[^\s\\])")
_PICOSECONDS = {"ps": 1.0, "ns": 1e3, "us": 1e6}


@dataclasses.dataclass
class _Group:
    kind: str
    names: list[str]
    line: int
    values: dict[str, list[str]] = dataclasses.field(default_factory=dict)
    groups: list["_Group"] = dataclasses.field(default_factory=list)

    def get(self, name: str, default: str = "") -> str:
        return " ".join(self.values.get(name, [default]))

    def each(self, *kinds: str) -> Iterator["_Group"]:
        return (group for group in self.groups if group.kind in kinds)


def _read_group(tokens: Tokens, group: _Group) -> None:
    while tokens.next not in ("}", ""):
        line, name = tokens.line, tokens.take()
        values: list[str] = []
        if tokens.accept(":"):
            # Some libraries leave out the semicolon, so a value also ends with its line.
            while not values or (tokens.next not in (";", "}") and tokens.line == line):
                values.append(tokens.take().strip('"'))
        else:
            tokens.expect("(")
            while not tokens.accept(")"):
                if (token := tokens.take()) != ",":
                    values.append(token.strip('"'))
        if tokens.accept("{"):
            group.groups.append(_Group(name, values, line))
            with tokens.nested():
                _read_group(tokens, group.groups[-1])
            tokens.expect("}")
        else:
            group.values[name] = values
        tokens.accept(";")


def parse_function(text: str, line: int) -> Function:
    """Inversion binds first, then XOR, then AND (also written as a space), then OR."""
    tokens = Tokens(text, _FUNCTION_TOKEN, line)

    def operand() -> Function:
        with tokens.nested():
            if tokens.accept("!"):
                return ("not", operand())
            if tokens.accept("("):
                value = either()
                tokens.expect(")")
            elif re.match(r"\w", tokens.next):
                value = {"0": False, "1": True}.get(tokens.next, tokens.next)
                tokens.take()
            else:
                raise tokens.unexpected("a pin")
        inverted = False
        while tokens.accept("'"):
            inverted = not inverted
        return ("not", value) if inverted else value

    def differing() -> Function:
        parts = [operand()]
        while tokens.accept("^"):
            parts.append(operand())
        return ("xor", *parts) if len(parts) > 1 else parts[0]

    def both() -> Function:
        parts = [differing()]
        while tokens.accept("*") or tokens.accept("&") or re.match(r"[\w(!]", tokens.next):
            parts.append(differing())
        return ("and", *parts) if len(parts) > 1 else parts[0]

    def either() -> Function:
        parts = [both()]
        while tokens.accept("+") or tokens.accept("|"):
            parts.append(both())
        return ("or", *parts) if len(parts) > 1 else parts[0]

    function = either()
    if tokens.next:
        raise tokens.unexpected("an operator")
    return function


class Library:
    """Cells are worked out when they are asked for, so an odd cell matters only if it is used."""

    def __init__(self, top: _Group) -> None:
        self.groups = {name: cell for cell in top.each("cell") for name in cell.names}
        self._templates = {
            name: group for group in top.each("lu_table_template") for name in group.names
        }
        time = re.fullmatch(r"([\d.]+) ?([pnu]s)", top.get("time_unit", "1ns").lower())
        load = re.fullmatch(r"([\d.]+) ([pf]f)", top.get("capacitive_load_unit", "1 pf").lower())
        if not time or not load:
            raise JaxseeError(
                "its time_unit or capacitive_load_unit is not known.", code="unit-unclear"
            )
        self._ps = number(time[1]) * _PICOSECONDS[time[2]]
        self._ff = number(load[1]) * (1e3 if load[2] == "pf" else 1.0)
        if not self._ps or not self._ff:
            raise JaxseeError("its time_unit or capacitive_load_unit is 0.", code="unit-unclear")

    def _against_load(self, table: _Group) -> tuple[np.ndarray, np.ndarray]:
        """Delay against load, at the fastest input edge."""
        template = self._templates.get("".join(table.names), table)

        def numbers(text: str) -> np.ndarray:
            # A fast gate can have a negative 50 % delay, which filters nothing.
            cells = re.findall(r"[^\s,\\]+", text)
            return np.array(
                [number(cell.lstrip("-"), table.line) * (cell[0] != "-") for cell in cells]
            )

        axes = [numbers(table.get(f"index_{n}") or template.get(f"index_{n}")) for n in (1, 2, 3)]
        values, sizes = numbers(table.get("values")), [max(axis.size, 1) for axis in axes]
        loaded = [
            n
            for n in range(3)
            if "capacitance" in template.get(f"variable_{n + 1}") and axes[n].size
        ]
        if values.size != np.prod(sizes) or (loaded and np.any(np.diff(axes[loaded[0]]) <= 0)):
            raise JaxseeError(
                f"line {table.line}: the delay table does not match its indices.",
                code="file-damaged",
            )
        if not loaded:
            return np.zeros(1), values[:1]
        return axes[loaded[0]], np.moveaxis(values.reshape(sizes), loaded[0], 0)[:, 0, 0]

    def _delay(self, pin: _Group) -> Delay | None:
        """The mean over the pin's arcs, rising and falling."""
        arcs = list(pin.each("timing"))
        tables = [
            self._against_load(table)
            for arc in arcs
            for table in arc.each("cell_rise", "cell_fall")
        ]
        for arc in arcs:
            for edge in ("rise", "fall"):
                if f"intrinsic_{edge}" in arc.values:
                    base, slope = (
                        number(arc.get(name, "0"), arc.line)
                        for name in (f"intrinsic_{edge}", f"{edge}_resistance")
                    )
                    tables.append((np.array([0.0, 1.0]), np.array([base, base + slope])))
        if not tables:
            return None
        loads = max((table[0] for table in tables), key=len)
        delays = np.mean([np.interp(loads, *table) for table in tables], axis=0)
        return (loads * self._ff).tolist(), (delays * self._ps).tolist()

    def areas(self) -> list[float]:
        found = []
        for cell in self.groups.values():
            with contextlib.suppress(JaxseeError):
                found.append(number(cell.get("area")))
        return found

    def cell(self, name: str) -> Cell:
        group = self.groups[name]
        pins = {pin_name: pin for pin in group.each("pin") for pin_name in pin.names}
        outputs = {key: pin for key, pin in pins.items() if pin.get("direction") == "output"}
        cell = Cell(
            name,
            {*pins, *(key for supply in group.each("pg_pin") for key in supply.names)},
            {},
            area_um2=number(group.get("area"), group.line) if "area" in group.values else None,
            loads_ff={
                key: self._ff * number(pin.get("capacitance", "0"), pin.line)
                for key, pin in pins.items()
                if key not in outputs
            },
            delays={key: self._delay(pin) for key, pin in outputs.items()},
        )
        marked = any("clock_gate_out_pin" in pin.values for pin in outputs.values())
        if marked or "clock_gating_integrated_cell" in group.values:
            return _as_clock_gate(cell, pins)
        if any(group.each("latch", "statetable", "ff_bank", "latch_bank", "bus")):
            raise JaxseeError(
                "it is a latch or has buses; only gates, clock gates and flip-flops are modelled.",
                code="unsupported",
            )
        if any(
            "three_state" in pin.values or "function" not in pin.values for pin in outputs.values()
        ):
            raise JaxseeError(
                "it has a three-state output or one with no function.", code="unsupported"
            )
        functions = {
            key: parse_function(pin.get("function"), pin.line) for key, pin in outputs.items()
        }
        return cell._replace(outputs=functions, flip_flop=_flip_flop(group))


def _flip_flop(cell: _Group) -> FlipFlop | None:
    if not (states := list(cell.each("ff"))):
        return None
    state = states[-1]
    if len(states) > 1 or len(state.names) != 2 or "next_state" not in state.values:
        raise JaxseeError(
            f"its ff group on line {state.line} is not one plain flip-flop.", code="unsupported"
        )
    function, clock, clear, preset = (
        parse_function(state.get(key, "0"), state.line)
        for key in ("next_state", "clocked_on", "clear", "preset")
    )
    if controls := tuple(part for part in (clear, preset) if part is not False):
        function = ("and", ("or", function, preset), ("not", clear))
    return FlipFlop(state.names, function, clock, controls)


def _as_clock_gate(cell: Cell, pins: dict[str, _Group]) -> Cell:
    """The clock passes while the enable or the test pin is high."""

    def having(key: str, value: str = "true") -> list[str]:
        return [name for name, pin in pins.items() if pin.get(key) == value]

    clocks = having("clock_gate_clock_pin") or having("clock")
    outputs = having("clock_gate_out_pin") or having("direction", "output")
    tests, inputs = having("clock_gate_test_pin"), having("direction", "input")
    enables = having("clock_gate_enable_pin") or [
        one for one in inputs if one not in clocks + tests
    ]
    if not len(clocks) == len(enables) == len(outputs) == 1:
        raise JaxseeError(
            "it is a clock gate, but does not mark one clock, one enable and one output pin.",
            code="unsupported",
        )
    enable = ("or", *enables, *tests)
    return cell._replace(
        outputs={outputs[0]: enable}, gated_clock=clocks[0], test_pins=tuple(tests)
    )


def read(text: str) -> list[Library]:
    if not re.search(r"\blibrary\s*\(", text):
        raise JaxseeError("this is not a Liberty file: it has no library group.", code="wrong-kind")
    tokens, root = Tokens(text, _TOKEN), _Group("file", [], 1)
    _read_group(tokens, root)
    if tokens.next or not any(root.each("library")):
        raise tokens.unexpected("a library group")
    return [Library(top) for top in root.each("library")]
