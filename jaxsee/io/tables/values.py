"""The numbers of one column, in jaxsee's unit."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxsee._core.domains import Domain
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.tables.cells import Row
from jaxsee.io.tables.headings import Role, read_unit
from jaxsee.io.tables.numbers import Convention, is_missing
from jaxsee.io.tables.quantities import Printed, split_cell
from jaxsee.io.tables.units import Unit
from jaxsee.notes import Remedy

MARKS = {".": "point", ",": "comma", "point": "point", "comma": "comma"}
_LARGEST = 1e100
_PREFIXES = {1e3: "k", 1e6: "M", 1e9: "G"}
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?([-/.])\d\d?\1\d\d|\d\d?[-. ]+[A-Z][a-z]{2}\b")


class Column(NamedTuple):
    place: int
    heading: str
    role: Role

    def __str__(self) -> str:
        return f"column {self.heading!r}" if self.heading else f"column {self.place + 1}"


class Values(NamedTuple):
    """For each row: NaN for an empty cell, the unit that it was in, and < or > if it is a bound."""

    numbers: np.ndarray
    units: list[Unit]
    bounds: np.ndarray

    def each_has(self, kind: str) -> np.ndarray:
        return np.array([kind in unit.kinds for unit in self.units])


def uncomputed_formula(cell: str) -> JaxseeError:
    return JaxseeError(
        f"{cell[:40]!r} is a formula with no computed value. Open the file in a spreadsheet "
        "program, recalculate all its cells, and save it; if that does not help, save "
        "it as CSV.",
        code="formula-not-computed",
    )


def _cell_unit(written: str, heading: Unit, role: Role) -> Unit:
    """A cell's own unit counts before the heading's."""
    found = read_unit(written, role)
    if found.fault or found.qualifiers:
        cause = found.fault or f"{written!r} belongs in the heading"
        raise JaxseeError(f"{cause}.", code="bad-cell")
    own = found.unit
    if own.stated and (lost := heading.kinds - own.kinds) & {"bit", "time", "solid angle"}:
        raise JaxseeError(
            f"its unit lacks the {' and '.join(sorted(lost))} that its heading has.",
            code="unit-unclear",
        )
    if heading.scale != 1 and (own.stated or own.scale != 1):
        raise JaxseeError(
            f"it has {written!r}, and its heading a scale as well. Keep one.", code="unit-unclear"
        )
    # Neither "ions" nor the ° under a heading with °W says all that the heading does.
    says_less = own.kinds <= {"particle"} or (own.name == "degrees" and heading.size < 0)
    return heading._replace(scale=heading.scale * own.scale) if says_less else own


def _check_shown_scale(text: str, divisor: float, unit: Unit, role: Role) -> None:
    """A cell that is shown in thousands or millions counts as shown, if its unit says so too."""
    if math.isclose(unit.scale, divisor) or unit.name[:1] == _PREFIXES.get(divisor):
        return
    raise JaxseeError(
        f"its number format shows {text!r} for a number that is {divisor:g} times that, and its "
        "heading has no such scale. Give the cell the general format, or give the unit of what is "
        "shown with ",
        Remedy("units", {role.name: f"x{divisor:.0f}"}),
        ".",
        code="unit-unclear",
    )


class CellReader(NamedTuple):
    """``mark`` is the decimal mark, if the user has named it."""

    mark: str | None
    convention: Convention

    def _number(self, printed: Printed, exact: bool, whole: bool) -> float:
        reading, mark = printed.reading, "point" if exact else self.mark
        if mark and (value := getattr(reading, mark)) is not None:
            return float(value)
        if mark:
            raise JaxseeError(
                f"{printed.number!r} is not a number with a decimal {mark}.", code="bad-cell"
            )
        if not reading.ambiguous:
            return reading.value
        if (value := self.convention.settle(reading, whole)) is None:
            raise JaxseeError(
                f"{printed.number!r} could be {reading.point:g} or {reading.comma:g}. Say which "
                "with ",
                Remedy("decimal", "point"),
                " or ",
                Remedy("decimal", "comma"),
                ".",
                code="decimal-ambiguous",
            )
        return value

    def _cell(
        self, row: Row, column: Column, heading: Unit, domain: Domain, bounds: str
    ) -> tuple[float, Unit, str]:
        text = row.cell(column.place)
        if text.startswith("="):
            raise uncomputed_formula(text)
        if (printed := split_cell(text)) is None and _DATE.match(text):
            raise JaxseeError(
                f"{text[:40]!r} is a date, where a number should be. A spreadsheet turns entries "
                "such as 3-5 into dates: type the number again, in a cell of the general format.",
                code="bad-cell",
            )
        if printed is None:
            raise JaxseeError(f"{text[:40]!r} is not a number.", code="bad-cell")
        if printed.bound not in bounds:
            raise JaxseeError(
                f"{text!r} is a bound, and {column.role.name} needs a value.", code="bad-cell"
            )
        unit = heading
        if printed.unit:
            with naming(repr(text)):
                unit = _cell_unit(printed.unit, heading, column.role)
        if column.place in row.divisors:
            _check_shown_scale(text, row.divisors[column.place], unit, column.role)
        number = self._number(printed, column.place in row.exact, domain.whole and unit.factor == 1)
        if number < 0 and unit.size < 0:
            raise JaxseeError(
                f"{text!r} is negative and also {unit.name}. Keep the sign or the direction.",
                code="unit-unclear",
            )
        value = number * unit.factor
        if abs(value) > _LARGEST:
            raise JaxseeError(f"{text!r} is too large to be a measurement.", code="bad-cell")
        if domain.whole and math.isclose(value, round(value)):
            value = float(round(value))
        if not domain.holds(value):
            raise JaxseeError(
                f"{column.role.name} must be {domain.wording}, got {text}.", code="bad-cell"
            )
        return value, unit, printed.bound

    def column(
        self, rows: Sequence[Row], column: Column, heading: Unit, domain: Domain, bounds: str
    ) -> Values:
        """``bounds`` are the signs, of < and >, that a cell may start with."""
        cells = []
        for row in rows:
            if is_missing(row.cell(column.place)):
                cells.append((math.nan, heading, ""))
                continue
            with naming(f"line {row.line}, {column}"):
                cells.append(self._cell(row, column, heading, domain, bounds))
        bare = [
            row
            for row, (x, unit, _) in zip(rows, cells, strict=True)
            if abs(x) > 0 and not unit.stated
        ]
        other = next((unit for _, unit, _ in cells if unit.stated and abs(unit.size) != 1), None)
        if bare and other:
            raise JaxseeError(
                f"line {bare[0].line}, {column}: this cell has no unit, and others are in "
                f"{other.name}. Give it one, or use ",
                Remedy("units", {column.role.name: None}),
                ".",
                code="unit-unclear",
            )
        numbers, units, signs = zip(*cells, strict=True)
        return Values(np.array(numbers), list(units), np.array(signs))


def in_words(values: Values, role: Role) -> str:
    """As in " in Mbit (× 1048576)"."""
    default = role.measure.default if role.measure else ""
    filled = (unit for unit, x in zip(values.units, values.numbers, strict=True) if not np.isnan(x))
    told = []
    for unit in dict.fromkeys(filled):
        scale = f"{unit.scale:g}" * (unit.scale != 1)
        assumed = f"{default} (assumed)" * bool(default and not unit.stated)
        name = " ".join(filter(None, [scale, assumed, unit.name]))
        name = name.replace("/", "per ", 1) if unit.name.startswith("/") else name
        told.append(name + f" (× {unit.factor:.7g})" * (not math.isclose(unit.size, 1)))
    names = " or ".join(list(dict.fromkeys(filter(None, told)))[:4])
    return f" {names}" if names.startswith("per ") else f" in {names}" * bool(names)
