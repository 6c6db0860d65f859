"""A header that takes several rows: a qualifier above the headings, or units below them."""

import re
from collections.abc import Iterable

from jaxsee.errors import JaxseeError
from jaxsee.io.tables.cells import Row
from jaxsee.io.tables.headings import Qualifier, Role, holds_a_unit, role_of, words
from jaxsee.io.tables.numbers import is_missing
from jaxsee.io.tables.quantities import is_number, is_quantity
from jaxsee.notes import Remedy

_MOST_ROWS_BELOW = 2
_NO_TITLES = (Qualifier.EFFECTIVE, Qualifier.CUMULATIVE, Qualifier.INTEGRAL, Qualifier.DIFFERENTIAL)


def uncommented(row: Row) -> Row:
    """A header that is written as a comment."""
    if row.spans and row.cells[0] in ("#", "%", "//"):
        return Row(row.line, row.cells[1:], row.spans[1:])
    return row


def aligned(row: Row, header: Row) -> Row:
    """Put the cells of a short row of aligned text under the headings that they overlap."""
    if not row.spans or not header.spans or len(row.cells) >= len(header.cells):
        return row
    cells = [""] * len(header.cells)
    for cell, (start, stop) in zip(row.cells, row.spans, strict=True):
        under = [i for i, (left, right) in enumerate(header.spans) if start < right and left < stop]
        if len(under) != 1 or cells[under[0]]:
            return row
        cells[under[0]] = cell
    return Row(row.line, cells)


def _is_qualifier(cell: str, among: Iterable[Qualifier] = Qualifier) -> bool:
    return any(re.fullmatch(one.value, words(cell).removeprefix("per ")) for one in among)


def _goes_on(row: Row, below: Row, headings: list[str], roles: tuple[Role, ...]) -> bool:
    """Whether a row is more of the header. ``1e6 /cm2`` is a unit if a bare number is below it."""
    for place, cell in enumerate(row.cells):
        if is_number(cell) or (is_quantity(cell) and not is_number(below.cell(place))):
            return False
    numeric = (
        row.cell(place)
        for place, heading in enumerate(headings)
        if (role := role_of(heading, roles)) and role.numeric and not is_missing(row.cell(place))
    )
    return bool(row.merged) or any(holds_a_unit(cell) or _is_qualifier(cell) for cell in numeric)


def _extended(headings: list[str], row: Row) -> list[str]:
    """A heading over several columns stands in the first of them only."""
    extended, shared = [], ""
    for place in range(max(len(headings), len(row.cells) * bool(row.merged))):
        heading = headings[place] if place < len(headings) else ""
        more = "" if place in row.merged else row.cell(place).removeprefix("# ").strip(" -")
        if re.fullmatch(r"\([^()]*\)|\[[^\[\]]*\]", more):
            more = more[1:-1].strip(" -")
        is_a_repeat = more == heading or any(pair in heading for pair in (f"({more})", f"[{more}]"))
        if more and not is_a_repeat:
            shared = heading or shared
            extended.append(f"{shared} [{more}]" if shared else more)
        else:
            shared = ""
            extended.append(heading)
    return extended


def joined_headings(
    above: Row | None, header: Row, body: list[Row], roles: tuple[Role, ...]
) -> tuple[list[str], list[Row]]:
    """The whole heading of each column, and the rows that are left."""
    headings = [" ".join(cell.split()) for cell in header.cells]
    headings[0] = headings[0].lstrip("#% ") or headings[0]
    if above is not None:
        over = aligned(above, header)
        for place, cell in enumerate(over.cells[: len(headings)]):
            # The rows above a merged heading belong to the header; a title does not.
            if place not in header.merged and (
                _is_qualifier(cell, _NO_TITLES) or (cell and header.merged)
            ):
                headings[place] = f"{cell} {headings[place]}"
    for _ in range(_MOST_ROWS_BELOW):
        while body and not re.search(r"\w|%|°", "".join(body[0].cells)):
            body = body[1:]
        if not body:
            break
        row = aligned(uncommented(body[0]), header)
        if not _goes_on(row, body[1] if len(body) > 1 else Row(0, []), headings, roles):
            break
        if row.spans and len(row.cells) != len(headings):
            raise JaxseeError(
                f"line {row.line}: the units do not line up with the headings. Leave the line "
                "out with ",
                Remedy("skip_lines", [row.line]),
                ", and give them with ",
                Remedy("units"),
                ".",
                code="unit-unclear",
            )
        headings, body = _extended(headings, row), body[1:]
    return headings, body
