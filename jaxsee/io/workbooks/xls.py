"""Excel workbooks from before 2007."""

import io
import struct
from collections.abc import Iterator

import xlrd
import xlrd.compdoc

from jaxsee.io.workbooks.number_formats import BUILT_IN, number_cell, text_cell
from jaxsee.io.workbooks.sheet import Area, Cell, Sheet, check_cells, raised, uncomputed_cell

_RAISED = 1
# The records that start and end a sheet, that list one, and that hold a formula with its result.
_START, _END, _SHEET, _FORMULA = 0x0809, 0x000A, 0x0085, 0x0006
# The records of one number, text or truth value, and that of a run of numbers of six bytes each.
_ONE_CELL, _RUN_OF_NUMBERS = {0x0203, 0x027E, 0x00FD, 0x0205, _FORMULA}, 0x00BD
# What a script stores in place of a formula's result: 0, or the mark of an empty text.
_NO_RESULTS = {0, 0xFFFF_0000_0000_0003}


def _text(source: xlrd.sheet.Sheet, row: int, place: int) -> str:
    text = str(source.cell_value(row, place))
    for start, font in reversed(source.rich_text_runlist_map.get((row, place), [])):
        if source.book.font_list[font].escapement == _RAISED:
            text = text[:start] + raised(text[start:])
    return text.strip()


def _cell(source: xlrd.sheet.Sheet, row: int, place: int) -> Cell:
    cell, book = source.cell(row, place), source.book
    key = book.xf_list[cell.xf_index].format_key
    code = getattr(book.format_map.get(key), "format_str", None) or BUILT_IN.get(key, "")
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return number_cell(float(cell.value), code, from_1904=bool(book.datemode))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return Cell(xlrd.error_text_from_code[cell.value])
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return Cell(str(bool(cell.value)))
    return text_cell(_text(source, row, place), code)


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that starts here, without the charts within it."""
    depth = 0
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        depth += (kind == _START) - (kind == _END)
        if depth == 0:
            return
        if depth == 1:
            yield kind, stream[position + 4 : position + 4 + size]
        position += 4 + size


def _uncomputed_formulas(data: bytes) -> list[list[tuple[int, int]]]:
    """For each worksheet, the line and place of its formulas if none has a result.

    xlrd gives the result of a formula as if it had been typed. On the way the cells are counted,
    so that too many are refused before xlrd reads them.
    """
    container = xlrd.compdoc.CompDoc(data, logfile=io.StringIO())
    stream = container.get_named_stream("Workbook") or container.get_named_stream("Book")
    found, cells = [], 0
    for kind, sheet in _records(stream, 0):
        if kind == _SHEET and sheet[5] == 0:
            formulas = []
            for its, one in _records(stream, int.from_bytes(sheet[:4], "little")):
                cells += len(one) // 6 - 1 if its == _RUN_OF_NUMBERS else its in _ONE_CELL
                check_cells(cells)
                if its == _FORMULA:
                    formulas.append(struct.unpack_from("<HH2xQ", one))
            any_result = any(result not in _NO_RESULTS for *_, result in formulas)
            found.append([] if any_result else [(row + 1, place) for row, place, _ in formulas])
    return found


def read(data: bytes) -> Iterator[Sheet]:
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    for number, uncomputed in enumerate(_uncomputed_formulas(data)):
        source = book.sheet_by_index(number)
        sheet = Sheet(source.name, hidden=bool(source.visibility))
        for row in range(source.nrows):
            for place, kind in enumerate(source.row_types(row)):
                if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    sheet.put(row + 1, place, _cell(source, row, place))
        for top, below, left, beyond in source.merged_cells:
            sheet.merge(Area(top + 1, below, left, beyond - 1))
        sheet.hidden_lines = {row + 1 for row, info in source.rowinfo_map.items() if info.hidden}
        sheet.hidden_places = [
            range(place, place + 1) for place, info in source.colinfo_map.items() if info.hidden
        ]
        for line, place in uncomputed:
            sheet.put(line, place, uncomputed_cell("…"))
        book.unload_sheet(number)
        yield sheet
