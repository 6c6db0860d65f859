"""A file as rows of text cells: each sheet of a workbook, or each way to split a text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from jaxsee._domains import nearest
from jaxsee.errors import JaxseeError

MAX_TABLE_BYTES = 50 << 20
MAX_ROWS, MAX_COLUMNS = 200_000, 1000
_MAX_UNPACKED_BYTES = 500 << 20
_SPACED = {
    "runs of spaces": re.compile(r"\S+(?: \S+)*"),
    "spaces": re.compile(r'"[^"]*"|\S+(?: [eE][-+]\d+| [x×] 10\S+)?(?: [(\[][^)\]]{0,60}[)\]])?'),
}
SEPARATORS = ("\t", ";", ",", "|", *_SPACED)


class Row(NamedTuple):
    """``spans`` are the places of the cells in aligned text; ``exact`` marks a sheet's numbers."""

    line: int
    cells: list[str]
    spans: list[tuple[int, int]] | None = None
    exact: frozenset[int] = frozenset()


def _check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise JaxseeError(
            f"a table may have {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns at most.",
            code="too-large",
        )


def split_text(lines: list[str], separator: str) -> Iterator[Row]:
    """The rows that are not blank."""
    _check_size(len(lines) - 1, 0)
    if separator in _SPACED:
        for number, line in enumerate(lines, 1):
            found = list(_SPACED[separator].finditer(line.replace("\t", " \t").expandtabs()))
            if found:
                yield Row(
                    number, [one[0].strip('"') for one in found], [one.span() for one in found]
                )
        return
    # A quotation mark in a comment must not swallow the lines after it.
    guarded = (
        re.sub('"', "", line) if line.startswith("#") and line.count('"') % 2 else line
        for line in lines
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


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()
    rows = []
    for number, cells in enumerate(sheet.iter_rows(), 1):
        texts, exact = [], set()
        for place, cell in enumerate(cells):
            value = cell.value
            if isinstance(value, int | float) and not isinstance(value, bool):
                exact.add(place)
                value = f"{100 * value:.12g}%" if "%" in (cell.number_format or "") else value
            texts.append("" if value is None else str(value).strip())
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            rows.append(Row(number, texts, None, frozenset(exact)))
            _check_size(len(rows), len(texts))
        elif number > 6 * MAX_ROWS:
            _check_size(number, 0)
    return rows


def _mark_unsaved_formulas(rows: list[Row], with_formulas: list[Row]) -> list[Row]:
    """A formula with no saved result would read as an empty cell, so show it as its text."""
    saved = {row.line: row for row in rows}
    merged = []
    for row in with_formulas:
        values = saved.get(row.line, Row(row.line, []))
        cells = values.cells + [""] * (len(row.cells) - len(values.cells))
        merged.append(
            values._replace(cells=[a or b for a, b in zip(cells, row.cells, strict=False)])
        )
    return merged


def read_sheets(data: bytes, wanted: str | int | None) -> dict[str, list[Row]]:
    """The rows of the sheet with that name or number from 1, or else of every sheet."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise JaxseeError(
                    f"the workbook unpacks to over {_MAX_UNPACKED_BYTES >> 20} MB.",
                    code="too-large",
                )
            has_formulas = any(
                re.search(rb"</f><v ?/>|</f><v></v>|</f></c>", archive.read(name))
                for name in archive.namelist()
                if "worksheets/" in name
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names = [sheet.title for sheet in book.worksheets]
            if wanted is not None:
                keys = {str(n): name for n, name in enumerate(names, 1)}
                keys |= {name.lower(): name for name in names}
                if str(wanted).lower() not in keys:
                    raise JaxseeError(
                        f"there is no sheet {wanted!r}. {nearest(str(wanted), names)}",
                        code="unknown-choice",
                    )
                names = [keys[str(wanted).lower()]]
            sheets = {name: _sheet_rows(book[name]) for name in names}
            if has_formulas:
                raw = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
                for name, rows in sheets.items():
                    sheets[name] = _mark_unsaved_formulas(rows, _sheet_rows(raw[name]))
            return sheets
    except JaxseeError:
        raise
    # A damaged archive fails in zipfile, zlib, the XML parser or openpyxl, each in its own way.
    except Exception as error:
        raise JaxseeError(
            f"this is not a whole XLSX workbook ({str(error)[:80]}).", code="file-damaged"
        ) from None
