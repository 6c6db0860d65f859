"""Which lines of a list are parts, and whether the list is a bill of materials."""

import re

from jaxsee._core.part_keys import OF_A_TEST, RATINGS
from jaxsee.io.parts.board import DESCRIBING, cells_of
from jaxsee.io.parts.cells import is_of_radiation
from jaxsee.io.parts.designators import column_by_its_cells, designators_in, named_column
from jaxsee.io.tables.cells import Row
from jaxsee.io.tables.headings import bare_words
from jaxsee.io.tables.quantities import is_number
from jaxsee.io.tables.table import Table
from jaxsee.io.tables.values import Column
from jaxsee.system.parts import effect_named

_DATA_ROLES = ("effect", *OF_A_TEST, *RATINGS)
_TOTAL = re.compile(r"(?i)(grand |sub ?|board |bom )?totals?\b.*|sum:?")


def _is_a_total(table: Table, row: Row) -> bool:
    """A sensor of the total dose has more to its row."""
    first = next((cell for cell in row.cells if cell and not is_number(cell)), "")
    others = (cell for cell in cells_of(table, row, *DESCRIBING) if cell != first)
    return bool(_TOTAL.fullmatch(first)) and all(map(is_number, others))


def is_part(table: Table, row: Row) -> bool:
    """Anything but a remark or a repeated header, so that a half-filled row gets its error."""
    if any(map(effect_named, cells_of(table, row, "effect"))):
        return True
    if any(map(designators_in, cells_of(table, row, "designator"))):
        return True
    filled = list(filter(None, row.cells))
    text = " ".join(filled)
    remark = re.match(r"[*#†¹²(]|(notes?|source)\b", text, re.IGNORECASE)
    of_a_board = bool(table.candidates("designator") or table.candidates("footprint"))
    is_a_name = re.search(r"\d", text) and cells_of(table, row, "part_number", "value")
    alone = len(filled) == 1 and (len(text.split()) > 2 or (of_a_board and not is_a_name))
    repeated = any(
        bare_words(row.cell(column.place)) == bare_words(column.heading)
        for role in ("effect", "designator", "quantity")
        for column in table.candidates(role)
    )
    label = _is_a_total(table, row) or (of_a_board and filled[0].endswith(":"))
    describes = any(map(table.candidates, DESCRIBING))
    nameless = describes and not cells_of(table, row, *DESCRIBING, *_DATA_ROLES)
    is_a_remark = remark and sum(map(is_number, row.cells)) < 2
    return not (repeated or alone or label or nameless or is_a_remark)


def _all_have_data(table: Table) -> bool:
    return all(cells_of(table, row, *_DATA_ROLES) for row in table.rows)


def is_a_board(table: Table) -> bool:
    """With no designators. A list of radiation data has some in every row."""
    if table.candidates("counts_as"):
        return True
    has = {role for role in (*DESCRIBING, "quantity") if table.candidates(role)}
    is_bought = {"part_number", "quantity"} <= has or "footprint" in has
    if not any(map(table.candidates, ("effect", *OF_A_TEST))):
        return is_bought or (len(has) > 1 and not any(map(is_of_radiation, table.headings)))
    return is_bought and not _all_have_data(table)


def designator_column(table: Table) -> Column | None:
    """In a list of radiation data, a part may well be named U1."""
    return named_column(table) or (None if _all_have_data(table) else column_by_its_cells(table))
