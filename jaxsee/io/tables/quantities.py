"""A cell that holds more than a number: a bound before it, or a unit after it."""

import re
from typing import NamedTuple

from jaxsee.io.tables.numbers import Reading, plain_signs, read_number
from jaxsee.io.tables.tokens import tokens_of
from jaxsee.io.tables.units import atoms_of

_LONGEST = 80
_BOUND = re.compile(
    r"(?:(?P<above>>=?|≥|above |over |greater than )|(?P<below><=?|≤|below |under |less than )|"
    r"±|\+/-)? ?",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d):([0-5]\d(?:\.\d+)?)", re.ASCII)
_ARC = re.compile(
    r"""(\d{1,3}) ?° ?([0-5]?\d(?:\.\d+)?) ?['′](?: ?([0-5]?\d(?:\.\d+)?) ?(?:"|′′|''))?(.*)""",
    re.ASCII,
)


class Printed(NamedTuple):
    """``bound`` is <, > or nothing."""

    number: str
    reading: Reading
    unit: str = ""
    bound: str = ""


def _sexagesimal(whole: str, sixtieths: str, seconds: str | None) -> float:
    return float(whole) + float(sixtieths) / 60 + float(seconds or 0) / 3600


def _exactly(value: float) -> Reading:
    return Reading(value, value, grouped=False)


def split_cell(cell: str) -> Printed | None:
    """The longest start of the cell that is a number, and what stands around it."""
    if len(cell) > _LONGEST:
        return None
    if (reading := read_number(cell)) is not None:
        return Printed(cell, reading)
    text = plain_signs(cell.replace("º", "°")).rstrip("*† ")
    start = _BOUND.match(text)
    assert start
    bound, text = ">" if start["above"] else "<" if start["below"] else "", text[start.end() :]
    if clock := _CLOCK.fullmatch(text):
        return Printed(text, _exactly(3600 * _sexagesimal(*clock.groups())), "s", bound)
    if arc := _ARC.fullmatch(text):
        return Printed(text, _exactly(_sexagesimal(*arc.groups()[:3])), f"° {arc[4]}", bound)
    if not re.match(r"['+-]? ?[\d.,]", text):
        return None
    for stop in range(len(text), 0, -1):
        if (reading := read_number(text[:stop])) is not None:
            rest = text[stop:].strip()
            # More digits or an operator mean a date, a range or a sum, and no unit.
            is_a_unit = not re.match(r"[-+.,:^*]|/ ?\d|(?!1/)\d", rest)
            return Printed(text[:stop], reading, rest, bound) if is_a_unit else None
    return None


def is_number(cell: str) -> bool:
    return read_number(cell.strip("<%*† ")) is not None


def is_quantity(cell: str) -> bool:
    """A number, alone or with a unit of whatever quantity."""
    if is_number(cell):
        return True
    if (printed := split_cell(cell)) is None:
        return False
    unit = tokens_of(printed.unit)
    return all(one.scale or one.text in ("k", "K") or atoms_of(one) for one in unit)
