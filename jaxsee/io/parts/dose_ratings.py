"""The dose ratings in a parts list.

No rate rests on them, and lists hold all kinds of remarks there. So a rating that is not
understood is named in a warning and left out, where any other cell would stop the read.
"""

import math

from jaxsee._core.domains import POSITIVE
from jaxsee.errors import JaxseeError
from jaxsee.io.tables.cells import Row, line_list
from jaxsee.io.tables.table import Table
from jaxsee.io.tables.values import Column
from jaxsee.notes import Remedy, warning

ROLE = "dose_rating_krad"


def _rating(table: Table, column: Column, row: Row) -> float:
    """A bound such as >30 is taken at its limit."""
    found = table.values(column, POSITIVE, optional=True, bounds=">", rows=[row])
    (krad,), (unit,) = found.numbers, found.units
    # Ratings are written in rad and in krad alike, and 30k under "krad" hardly means 30 Mrad.
    is_unclear = not unit.stated or (unit.scale != 1 and unit.size >= 1)
    if is_unclear and not math.isnan(krad):
        raise JaxseeError(
            f"line {row.line}, {column}: the unit of {row.cell(column.place)!r} is not clear. "
            "Write it in the heading or the cell, or give it with ",
            Remedy("units", {ROLE: None}),
            ".",
            code="unit-unclear",
        )
    return float(krad)


def of_rows(table: Table) -> list[float]:
    """In krad for each row; NaN where there is none."""
    ratings = [math.nan] * len(table.rows)
    faults: list[tuple[Row, JaxseeError]] = []
    for index, row in enumerate(table.rows if table.candidates(ROLE) else ()):
        try:
            ratings[index] = _rating(table, table.require(ROLE), row)
        except JaxseeError as error:
            faults.append((row, error))
    if faults:
        start = f"The dose rating on {line_list([row for row, _ in faults])} is left out; "
        table.warnings.append(warning("rating-not-read", start, faults[0][1].wording))
        table.used.update({one.place: f"{one} as {ROLE}" for one in table.candidates(ROLE)})
    return ratings
