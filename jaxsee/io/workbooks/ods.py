"""OpenDocument spreadsheets, as LibreOffice writes them."""

import bisect
import itertools
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from jaxsee.io.workbooks.number_formats import number_cell
from jaxsee.io.workbooks.ods_formats import DATA_STYLES, Formats
from jaxsee.io.workbooks.sheet import Area, Cell, Sheet, raised, uncomputed_cell
from jaxsee.io.workbooks.xml_parts import attributes_of, local, refuse_too_many_cells, stream
from jaxsee.units import SECONDS_PER_DAY

_CELLS = ("table-cell", "covered-table-cell")
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_SECONDS = (86400, 3600, 60, 1)


def _text(element: Element, raised_styles: set[str]) -> str:
    if local(element.tag) in ("s", "tab", "line-break"):
        return " "
    inner = "".join(_text(child, raised_styles) + (child.tail or "") for child in element)
    text = (element.text or "") + inner
    is_raised = attributes_of(element).get("style-name") in raised_styles
    return raised(text) if is_raised else text


def _cell(element: Element, values: dict[str, str], raised_styles: set[str], code: str) -> Cell:
    kind = values.get("value-type")
    shown = " ".join(_text(one, raised_styles) for one in element.findall("{*}p")).strip()
    failed = "formula" in values and shown.startswith(("#", "Err:"))
    if kind in ("float", "currency", "percentage") and "value" in values and not failed:
        return number_cell(float(values["value"]), code or "0%" * (kind == "percentage"))
    if kind == "time" and (parts := _DURATION.fullmatch(values.get("time-value", ""))):
        seconds = (float(n or 0) * unit for n, unit in zip(parts.groups(), _SECONDS, strict=True))
        return number_cell(sum(seconds) / SECONDS_PER_DAY, code or "[h]")
    if kind == "date":
        return Cell(values.get("date-value", shown))
    if "formula" in values and kind != "string" and not failed:
        has_result = element.find("{*}p") is not None and kind is None and not shown
        if not has_result and kind != "boolean":
            return uncomputed_cell(values["formula"].partition("=")[2])
    return Cell(shown or values.get("string-value", "") or values.get("boolean-value", ""))


class _Reader:
    """Empty rows and cells are repeated to the edge of the sheet, so they are only counted."""

    def __init__(self) -> None:
        self.sheet, self.style = Sheet(""), ""
        self.raised_styles: set[str] = set()
        self.hidden_styles: set[str] = set()
        self.lines, self.place, self.hidden = range(1, 1), 0, False
        self.formats = Formats()
        # The style of the cells that name none: by the row, or by the place after its columns.
        self.row_style = ""
        self.column_styles: list[tuple[int, str]] = []

    def start(self, tag: str, values: dict[str, str]) -> None:
        hidden = values.get("visibility", "visible") != "visible"
        if tag == "style":
            self.style = values.get("name", "")
            self.formats.add_cell_style(values)
        elif tag == "table-properties" and values.get("display") == "false":
            self.hidden_styles.add(self.style)
        elif tag == "text-properties" and re.match("super|[1-9]", values.get("text-position", "")):
            self.raised_styles.add(self.style)
        elif tag == "table":
            self.sheet = Sheet(
                values.get("name", ""), values.get("style-name") in self.hidden_styles
            )
            self.lines, self.place, self.column_styles = range(1, 1), 0, []
        elif tag == "table-column":
            places = self.next_places(values)
            self.column_styles.append((places.stop, values.get("default-cell-style-name", "")))
            if hidden:
                self.sheet.hidden_places.append(places)
        elif tag == "table-row":
            first = self.lines.stop
            self.lines = range(first, first + int(values.get("number-rows-repeated", 1)))
            self.place, self.hidden = 0, hidden
            self.row_style = values.get("default-cell-style-name", "")

    def next_places(self, values: dict[str, str]) -> range:
        first = self.place
        self.place += max(int(values.get("number-columns-repeated", 1)), 1)
        return range(first, self.place)

    def default_style(self, place: int) -> str:
        at = bisect.bisect_right(self.column_styles, place, key=lambda column: column[0])
        return self.row_style or (self.column_styles[at][1] if at < len(self.column_styles) else "")

    def cell(self, element: Element) -> None:
        values, sheet = attributes_of(element), self.sheet
        places = self.next_places(values)
        code = self.formats.of(values.get("style-name") or self.default_style(places.start))
        cell = _cell(element, values, self.raised_styles, code)
        if not cell.text or local(element.tag) == "covered-table-cell":
            return
        spanned = int(values.get("number-rows-spanned", 1))
        sheet.repeat(self.lines, places, cell)
        if self.hidden:
            sheet.hidden_lines.update(self.lines)
        is_a_zero_formula = "formula" in values and cell.is_zero
        if spanned > 1 or is_a_zero_formula:
            for line, place in itertools.product(self.lines, places):
                sheet.merge(Area(line, line + spanned - 1, place, place))
                if is_a_zero_formula:
                    sheet.zero_formulas[line, place] = values["formula"].partition("=")[2]


def read(archive: ZipFile) -> Iterator[Sheet]:
    refuse_too_many_cells(archive, ["content.xml"], b" office:value-type=")
    reader = _Reader()
    parts = [name for name in ("styles.xml", "content.xml") if name in archive.namelist()]
    events = (event for name in parts for event in stream(archive, name, (*_CELLS, *DATA_STYLES)))
    for event, tag, element in events:
        if event == "start":
            reader.start(tag, attributes_of(element))
        elif tag in DATA_STYLES:
            reader.formats.add_data_style(element)
        elif tag in _CELLS:
            reader.cell(element)
        elif tag == "table":
            reader.sheet.doubt_zeros(never_computed=False)
            yield reader.sheet
