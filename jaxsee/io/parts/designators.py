"""The designators of a board's parts, such as R1 and U2, and the column that holds them."""

import re

from jaxsee.io.parts.vocabulary import LETTERS
from jaxsee.io.tables.table import Table
from jaxsee.io.tables.values import Column

_MOST_IN_A_RANGE = 10_000
_ONE = re.compile(r"([A-Za-z]{1,6}[_$]?)(?:\d{1,6}|\?)(?:[A-Za-z]\d?|[._]\w{1,20})?")
# After the first, the letters may be left off, as in C1,4,5 or R1-4.
_RANGE = re.compile(r"([A-Za-z]{1,6})?(\d{1,6})(?:(?:-|\.\.\.?|–)(?:\1)?(\d{1,6}))?")
# Order codes and sizes, such as C14663 and R0603, have more digits or start with 0.
_PLAINLY_ONE = re.compile(r"[A-Za-z]{1,4}[1-9]\d{0,3}")


def designators_in(cell: str) -> list[str] | None:
    """U1, U2 and U3 for ``U1-U3``, ``U1, U2 U3`` or ``U1,2,3``; None for anything else."""
    found: list[str] = []
    letters = ""
    for word in filter(None, re.split(r"[\s,;]+", re.sub(r" ?([-–]) ?", r"\1", cell))):
        span = _RANGE.fullmatch(word)
        if span and (letters := span[1] or letters) and span[3]:
            numbers = range(int(span[2]), int(span[3]) + 1)
            if not 0 < len(numbers) <= _MOST_IN_A_RANGE:
                return None
            found += [f"{letters}{number}" for number in numbers]
        elif span and letters:
            found.append(f"{letters}{span[2]}")
        elif _ONE.fullmatch(word):
            found.append(word)
        else:
            return None
        if len(found) > _MOST_IN_A_RANGE:
            return None
    return found


def places_in(cell: str) -> list[str]:
    """A board's author may also name a place freely, as in ``POWER_OK, GND``."""
    return designators_in(cell) or list(filter(None, re.split(r"\s*[,;]\s*", cell)))


def letters_of(place: str) -> str:
    """R for ``R12`` and ``R_ESD``; nothing for ``RESET``."""
    found = re.match(r"([A-Za-z]+)(?=[\d_$?])", place)
    return found[1].upper() if found else ""


def _cells(table: Table, place: int) -> list[str]:
    return [cell for row in table.rows if (cell := row.cell(place))]


def named_column(table: Table) -> Column | None:
    """A column of references may as well cite papers."""
    for column in table.candidates("designator"):
        cells = _cells(table, column.place)
        fitting = sum(bool(designators_in(cell)) for cell in cells)
        is_plain = "designator" in column.heading.lower() and cells
        if 2 * fitting > len(cells) or is_plain or "designator" in table.options.columns:
            return column
    return None


def column_by_its_cells(table: Table) -> Column | None:
    """Under whatever heading: nearly all its cells are designators with the usual letters."""

    def is_usual(cell: str) -> bool:
        first, *_ = designators_in(cell) or [""]
        return bool(_PLAINLY_ONE.fullmatch(first)) and letters_of(first) in LETTERS

    if "designator" in table.options.columns:
        return None
    for place, heading in enumerate(table.headings):
        role, cells = table.role_at(place), _cells(table, place)
        is_free = role is None or role.name == "name"
        if is_free and 3 * len(set(filter(is_usual, cells))) > 2 * len(cells):
            return Column(place, heading, table.roles["designator"])
    return None
