"""The ratings, the shields and the sources in a parts list.

Lists hold all kinds of remarks under such headings. So a cell that is not understood is named in a
warning and left out, where any other would stop the read. The verdict heeds those warnings.
"""

import contextlib
import math
import re
from collections.abc import Callable
from typing import NamedTuple

from jaxsee._core.domains import AT_LEAST_ONE, POSITIVE
from jaxsee._core.part_keys import OF_A_REVIEW, RATINGS
from jaxsee.environment.niel import damage_mev_g
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.tables.cells import Row, line_list
from jaxsee.io.tables.numbers import is_missing
from jaxsee.io.tables.quantities import is_number
from jaxsee.io.tables.table import Table
from jaxsee.io.tables.values import Column
from jaxsee.notes import Remedy, warning
from jaxsee.system.parts import checked_choice
from jaxsee.system.tolerance_keys import checked_shield
from jaxsee.units import shield_g_cm2

ROLES = (RATINGS[0], *OF_A_REVIEW)
# A bill of materials has these columns for its packages and its suppliers.
_OF_A_PURCHASE = ("material", "source")
_UNCLEAR = "unclear: "


class Unread(NamedTuple):
    """A cell that decides a verdict and was not understood. Its ``text`` reads as no value under
    any heading, so that a list that is written again keeps the doubt."""

    text: str


Cell = str | float | bool | Unread | None


def _unclear(column: Column, row: Row, role: str) -> JaxseeError:
    return JaxseeError(
        f"line {row.line}, {column}: the unit of {row.cell(column.place)!r} is not clear. "
        "Write it in the heading or the cell, or give it with ",
        Remedy("units", {role: None}),
        ".",
        code="unit-unclear",
    )


def _dose_rating(table: Table, column: Column, row: Row) -> Cell:
    """A bound such as >30 is taken at its limit."""
    found = table.values(column, POSITIVE, optional=True, bounds=">", rows=[row])
    (krad,), (unit,) = found.numbers, found.units
    if math.isnan(krad):
        return None
    # Ratings are written in rad and in krad alike, and 30k under "krad" hardly means 30 Mrad.
    if not unit.stated or (unit.scale != 1 and unit.size >= 1):
        raise _unclear(column, row, RATINGS[0])
    return float(krad)


def _shield(table: Table, column: Column, row: Row) -> Cell:
    found = table.values(column, POSITIVE, rows=[row])
    if not found.units[0].stated:
        raise _unclear(column, row, "shield")
    g_cm2, typed = float(found.numbers[0]), row.cell(column.place)
    text = f"{g_cm2:.12g}g/cm2"
    # The words as they were typed, where they say the same.
    with contextlib.suppress(JaxseeError):
        text = typed if math.isclose(shield_g_cm2(typed), g_cm2, rel_tol=1e-3) else text
    with naming(f"line {row.line}, {column}"):
        checked_shield(text, None)
    return text


def _margin(table: Table, column: Column, row: Row) -> Cell:
    return float(table.values(column, AT_LEAST_ONE, rows=[row]).numbers[0])


def _damage_rating(_: Table, column: Column, row: Row) -> Cell:
    text = row.cell(column.place).removeprefix(">").strip()
    if is_number(text) and (unit := re.search(r"[(\[](.*)[)\]]", column.heading)):
        text = f"{text} {unit[1]}"
    with naming(f"line {row.line}, {column}"):
        damage_mev_g(text, "GaAs" if "gaas" in text.lower() else "Si")
    return text


def _material(_: Table, column: Column, row: Row) -> Cell:
    with naming(f"line {row.line}, {column}"):
        return checked_choice("material", row.cell(column.place))


_READERS: dict[str, Callable[[Table, Column, Row], Cell]] = {
    RATINGS[0]: _dose_rating,
    "damage_rating": _damage_rating,
    "required_margin": _margin,
    "shield": _shield,
    "material": _material,
}


def _column(table: Table, role: str, as_text: Callable[[str, str], Cell]) -> list[Cell]:
    def cell(row: Row) -> Cell:
        column = table.require(role)
        if is_missing(text := row.cell(column.place)):
            return None
        if role in _READERS:
            return _READERS[role](table, column, row)
        with naming(f"line {row.line}, {column}"):
            return as_text(role, text)

    cells: list[Cell] = [None] * len(table.rows)
    faults: list[tuple[Row, JaxseeError]] = []
    for index, row in enumerate(table.rows):
        try:
            cells[index] = cell(row)
        except JaxseeError as error:
            faults.append((row, error))
            if role in (*RATINGS, "required_margin", "shield"):
                text = row.cell(table.candidates(role)[0].place)
                cells[index] = Unread(_UNCLEAR + text.removeprefix(_UNCLEAR))
    if faults:
        what = role.removesuffix("_krad").replace("_", " ")
        start = f"The {what} on {line_list([row for row, _ in faults])} is left out; "
        if role in ("shield", "sectors"):
            table.warnings.append(warning("shield-not-read", start, faults[0][1].wording))
        elif role in (*RATINGS, "required_margin"):
            table.warnings.append(warning("rating-not-read", start, faults[0][1].wording))
        else:
            table.warnings.append(warning("column-not-used", start, faults[0][1].wording))
    for one in table.candidates(role):
        table.used.setdefault(one.place, f"{one} as {role}")
    return cells


def columns_of(
    table: Table, as_text: Callable[[str, str], Cell], has_test_data: bool
) -> dict[str, list[Cell]]:
    """By role and row. ``as_text`` reads the cell of a role that has no unit."""
    is_of_radiation = has_test_data or any(map(table.candidates, RATINGS))
    roles = [role for role in ROLES if is_of_radiation or role not in _OF_A_PURCHASE]
    return {role: _column(table, role, as_text) for role in roles if table.candidates(role)}
