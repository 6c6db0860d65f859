"""The data styles of an OpenDocument spreadsheet, as the format codes that Excel would have."""

import math
from xml.etree.ElementTree import Element

from jaxsee.io.workbooks.xml_parts import attributes_of, local

# A format with a section for text is a text style, whose conditions lead to the others.
DATA_STYLES = ("number-style", "currency-style", "percentage-style", "time-style", "text-style")
_DEEPEST_INHERITANCE = 16


def _code_of(style: Element) -> str:
    if local(style.tag) == "time-style":
        return "[h]" if attributes_of(style).get("truncate-on-overflow") == "false" else "h"
    code = ""
    for piece in style:
        tag = local(piece.tag)
        if tag in ("number", "scientific-number", "fraction"):
            divisor = float(attributes_of(piece).get("display-factor", 1))
            code += "0" + "," * round(math.log(divisor, 1000))
        elif tag == "text-content":
            code += "@"
        elif tag in ("text", "currency-symbol"):
            code += "".join(f"\\{sign}" for sign in "".join(piece.itertext()))
    return code.replace("\\%", "%") if local(style.tag) == "percentage-style" else code


class Formats:
    def __init__(self) -> None:
        self._codes: dict[str, str] = {}
        # For each data style, its conditions with the style that holds under each.
        self._cases: dict[str, list[tuple[str, str]]] = {}
        self._cell_styles: dict[str, dict[str, str]] = {}

    def add_data_style(self, style: Element) -> None:
        name, cases = attributes_of(style)["name"], map(attributes_of, style.findall("{*}map"))
        self._codes[name] = _code_of(style)
        self._cases[name] = [
            (one["condition"].removeprefix("value()").replace("!=", "<>"), one["apply-style-name"])
            for one in cases
        ]

    def add_cell_style(self, attributes: dict[str, str]) -> None:
        self._cell_styles[attributes.get("name", "")] = attributes

    def of(self, cell_style: str) -> str:
        for _ in range(_DEEPEST_INHERITANCE):
            if (attributes := self._cell_styles.get(cell_style)) is None:
                break
            if (name := attributes.get("data-style-name", "")) in self._codes:
                cases = (f"[{when}]{self._codes.get(one, '')}" for when, one in self._cases[name])
                return ";".join([*cases, self._codes[name]])
            cell_style = attributes.get("parent-style-name", "")
        return ""
