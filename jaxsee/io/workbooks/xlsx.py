"""Excel workbooks since 2007."""

import posixpath
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from jaxsee.errors import JaxseeError
from jaxsee.io.workbooks.number_formats import BUILT_IN, number_cell, text_cell
from jaxsee.io.workbooks.sheet import MAX_CELLS, Cell, Sheet, area_of, raised, uncomputed_cell
from jaxsee.io.workbooks.xml_parts import attributes_in, local, refuse_too_many_cells, stream

_YES = ("1", "true")


def _linked(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part that this one links to, by the link's name."""
    folder, name = posixpath.split(part)
    links = {}
    for tag, link in attributes_in(archive, posixpath.join(folder, "_rels", f"{name}.rels")):
        if tag == "Relationship":
            path = posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/")
            links[link["Id"]] = (posixpath.basename(link["Type"]), path)
    return links


def _rich_text(element: Element) -> str:
    pieces = []
    for run in (element, *element.findall("{*}r")):
        is_raised = run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None
        text = "".join(one.text or "" for one in run.findall("{*}t"))
        pieces.append(raised(text) if is_raised else text)
    return re.sub("_x000[9AD]_", " ", "".join(pieces)).strip()


def _shared_texts(archive: ZipFile, path: str | None) -> list[str]:
    texts: list[str] = []
    for _, tag, element in stream(archive, path, {"si"}) if path else ():
        if tag == "si":
            texts.append(_rich_text(element))
        if len(texts) > MAX_CELLS:
            raise JaxseeError(f"the workbook has over {MAX_CELLS:,} texts.", code="too-large")
    return texts


def _number_formats(archive: ZipFile, path: str) -> list[str]:
    """That of each cell style."""
    codes, formats, section = dict(BUILT_IN), [], ""
    for tag, values in attributes_in(archive, path):
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[int(values["numFmtId"])] = values.get("formatCode", "")
        elif (section, tag) == ("cellXfs", "xf"):
            formats.append(codes.get(int(values.get("numFmtId", 0)), ""))
    return formats


class _Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self.main = dict(_linked(archive, "").values())["officeDocument"]
        if self.main.endswith(".bin"):
            raise JaxseeError("this is an XLSB workbook; save it as XLSX.", code="unsupported")
        self.links = _linked(archive, self.main)
        sheets = [path for kind, path in self.links.values() if kind == "worksheet"]
        refuse_too_many_cells(archive, sheets, b"</v>", b"</is>", b"</x:v>", b"</x:is>")
        paths = dict(self.links.values())
        self.texts = _shared_texts(archive, paths.get("sharedStrings"))
        self.formats = _number_formats(archive, paths.get("styles", ""))
        self.contents = list(attributes_in(archive, self.main))
        self.asks_to_be_computed = any(
            tag == "calcPr" and values.get("fullCalcOnLoad") in _YES
            for tag, values in self.contents
        )
        self.from_1904 = any(values.get("date1904") in _YES for _, values in self.contents)
        # Excel keeps the order in which it computed, and LibreOffice signs its files.
        self.shows_computing = "calcChain" in paths or any(
            "Office" in values.get("appName", "") or values.get("appName") == "Calc"
            for _, values in self.contents
        )

    def cell(self, element: Element) -> Cell:
        kind, value = element.get("t", "n"), (element.findtext("{*}v") or "").strip()
        style = int(element.get("s", 0))
        code = self.formats[style] if style < len(self.formats) else ""
        if (inline := element.find("{*}is")) is not None:
            return text_cell(_rich_text(inline), code)
        if not value:
            formula = element.findtext("{*}f")
            empty_text = kind == "str" and not self.asks_to_be_computed
            return Cell("") if formula is None or empty_text else uncomputed_cell(formula)
        if kind == "s":
            return text_cell(self.texts[int(value)], code)
        if kind == "b":
            return Cell(str(value in _YES))
        if kind != "n":
            return Cell(value)
        return number_cell(float(value), code, self.from_1904)

    def fill(self, sheet: Sheet, path: str) -> None:
        line, place, hidden, any_result = 0, -1, False, False
        for event, tag, element in stream(self.archive, path, {"c"}):
            if tag == "c":
                place = area_of(element.attrib["r"]).first_place if element.get("r") else place + 1
                cell = self.cell(element)
                sheet.put(line, place, cell)
                if hidden and cell.text:
                    sheet.hidden_lines.add(line)
                formula = next((one for one in element if local(one.tag) == "f"), None)
                if formula is not None and cell.is_zero:
                    sheet.zero_formulas[line, place] = formula.text or ""
                elif formula is not None and not cell.uncomputed:
                    any_result = True
            elif (event, tag) == ("start", "row"):
                line, place = int(element.get("r", line + 1)), -1
                hidden = element.get("hidden") in _YES or element.get("ht") == "0"
            elif (event, tag) == ("start", "col") and element.get("hidden") in _YES:
                first, last = int(element.attrib["min"]), int(element.attrib["max"])
                sheet.hidden_places.append(range(first - 1, last))
            elif (event, tag) == ("start", "mergeCell"):
                sheet.merge(area_of(element.attrib["ref"]))
        sheet.doubt_zeros(self.asks_to_be_computed or not (any_result or self.shows_computing))


def read(archive: ZipFile) -> Iterator[Sheet]:
    workbook = _Workbook(archive)
    for tag, values in workbook.contents:
        if tag == "sheet":
            kind, path = workbook.links[values["id"]]
            if kind == "worksheet":
                sheet = Sheet(values["name"], hidden=values.get("state", "visible") != "visible")
                workbook.fill(sheet, path)
                yield sheet
