"""Excel workbooks from before 2007."""

import io
from collections.abc import Iterator

import xlrd

from jaxsee.io.workbooks.sheet import Area, Cell, Sheet, number_cell, uncomputed_cell

_RAISED = 1


def _text(source: xlrd.sheet.Sheet, row: int, place: int) -> str:
    """A raised run keeps its meaning: 10 and a raised 7 must not become 107."""
    text = str(source.cell_value(row, place))
    for start, font in reversed(source.rich_text_runlist_map.get((row, place), [])):
        raised = source.book.font_list[font].escapement == _RAISED
        if raised and text[start:].lstrip("-+−–")[:1].isdigit():
            text = f"{text[:start]}^{text[start:]}"
    return text.strip()


def _cell(source: xlrd.sheet.Sheet, row: int, place: int) -> Cell:
    cell, book = source.cell(row, place), source.book
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return number_cell(float(cell.value), (style and style.format_str) or "")
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return Cell(xlrd.error_text_from_code[cell.value])
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return Cell(str(bool(cell.value)))
    # Only a formula leaves an empty text, and a script stores that in place of a result.
    if cell.ctype == xlrd.XL_CELL_TEXT and cell.value == "":
        return uncomputed_cell("…")
    return Cell(_text(source, row, place))


def read(data: bytes) -> Iterator[Sheet]:
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    for number in range(book.nsheets):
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
        book.unload_sheet(number)
        yield sheet
