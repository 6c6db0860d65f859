"""A text as rows of cells, in each of the ways to split it."""

import csv
import re
import types
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from jaxsee._core.display import first_few
from jaxsee.errors import JaxseeError

MAX_TABLE_BYTES = 50 << 20
MAX_ROWS, MAX_COLUMNS = 200_000, 1000
_SPACED = {
    "runs of spaces": re.compile(r"\S+(?: \S+)*"),
    "spaces": re.compile(r'"[^"]*"|\S+(?: [eE][-+]\d+| [x×] 10\S+)?(?: [(\[][^)\]]{0,60}[)\]])?'),
}
SEPARATORS = ("\t", ";", ",", "|", *_SPACED)


class Row(NamedTuple):
    """``spans`` are the places of the cells in aligned text; the rest describe a sheet's row.

    ``exact`` cells hold numbers, ``uncomputed`` ones a formula with no result, and ``merged`` ones
    a copy of the cell above. A format shows the numbers at some places over their ``divisors``.
    """

    line: int
    cells: list[str]
    spans: list[tuple[int, int]] | None = None
    exact: frozenset[int] = frozenset()
    uncomputed: tuple[int, ...] = ()
    merged: tuple[int, ...] = ()
    hidden: bool = False
    divisors: Mapping[int, float] = types.MappingProxyType({})

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


def line_list(rows: Sequence[Row]) -> str:
    shown = first_few([str(row.line) for row in rows], 12)
    return f"line{'s' * (len(rows) > 1)} {shown}"


def check_size(rows: int) -> None:
    if rows > MAX_ROWS:
        raise JaxseeError(f"a table may have {MAX_ROWS:,} rows at most.", code="too-large")


def split_text(lines: list[str], separator: str) -> Iterator[Row]:
    """The rows that are not blank."""
    check_size(len(lines) - 1)
    if separator in _SPACED:
        for number, line in enumerate(lines, 1):
            found = list(_SPACED[separator].finditer(line.replace("\t", " \t").expandtabs()))
            if found:
                yield Row(
                    number, [one[0].strip('"') for one in found], [one.span() for one in found]
                )
        return
    # One line at a time, since each separator is first tried on the start of a file.
    barred = (re.sub("[│┃║]", "|", line) if separator == "|" else line for line in lines)
    # A quotation mark in a comment must not swallow the lines after it.
    guarded = (
        re.sub('"', "", line) if line.startswith("#") and line.count('"') % 2 else line
        for line in barred
    )
    reader = csv.reader(
        (line + "\n" for line in guarded), delimiter=separator, skipinitialspace=True
    )
    start = 1
    try:
        for cells in reader:
            if any("\n" in cell for cell in cells) and (
                reader.line_num - start > 20 or cells[-1].endswith("\n")
            ):
                raise csv.Error("a quotation mark is never closed")
            if any(cell.strip() for cell in cells):
                yield Row(start, [cell.strip() for cell in cells])
            start = reader.line_num + 1
    except csv.Error as error:
        raise JaxseeError(f"line {start}: {error}.", code="file-damaged") from None
