"""Numbers as reports and spreadsheets print them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SIGNS = str.maketrans("−–‐‑’", "----'")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?:(?P<digits>[\d.,][\d.,' ]*?) ?"
    r"(?:(?:[ed] ?|[x×*·⋅∙] ?10 ?(?:\^|\*\*|(?=-)) ?)[({]?(?P<power>[-+]? ?\d{1,3})[)}]?)?"
    r"|10 ?(?:\^|\*\*) ?[({]?(?P<bare>[-+]?\d{1,3})[)}]?)",
    re.ASCII,
)
_LONGEST = 60
_MISSING = {"", "-", "--", "---", "—", "n/a", "na", "n.a.", "#n/a", "?", "tbd"}


class Reading(NamedTuple):
    """The value if the decimal mark is a point, and if it is a comma; None where it cannot be."""

    point: float | None
    comma: float | None
    grouped: bool

    @property
    def value(self) -> float:
        """With a decimal point, unless only a comma fits."""
        return (self.comma or 0.0) if self.point is None else self.point

    @property
    def ambiguous(self) -> bool:
        return self.point is not None and self.comma is not None and self.point != self.comma


def plain_signs(text: str) -> str:
    """With single spaces, plain signs, and superscripts written after a caret."""
    if not text.isascii():
        text = re.sub("[⁰¹²³⁴-⁻]+", lambda match: "^" + match[0].translate(_SUPERSCRIPTS), text)
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS).replace("\u200b", "")
    return " ".join(text.split())


def plain(text: str) -> str:
    return plain_signs(text).lower()


def is_missing(text: str) -> bool:
    return plain(text) in _MISSING


def read_number(text: str) -> Reading | None:
    match = _NUMBER.fullmatch(plain(text).lstrip("'")) if len(text) <= _LONGEST else None
    if not match:
        return None
    digits, power = (match["digits"] or "1").strip(), match["power"] or match["bare"] or "0"

    def value(mark: str, group: str) -> float | None:
        # A mantissa is never grouped, so 1,000E7 has a decimal comma.
        groups = "" if match["power"] else rf"|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+"
        if not re.fullmatch(rf"(?:\d+{groups})(?:[{mark}]\d*)?|[{mark}]\d+", digits):
            return None
        mantissa = re.sub(rf"[{group} ']", "", digits).replace(mark, ".")
        number = float(f"{match['sign']}{mantissa}e{power.replace(' ', '')}")
        return number if math.isfinite(number) else None

    point, comma = value(".", ","), value(",", ".")
    if point is None and comma is None:
        return None
    return Reading(point, comma, ("," if comma is None else ".") in digits)


class Convention(NamedTuple):
    """The decimal marks that a file's unambiguous numbers show, and those shown by grouping."""

    marks: frozenset[str]
    grouping: frozenset[str]
    semicolons: bool

    @classmethod
    def of(cls, readings: Iterable[Reading | None], semicolons: bool) -> "Convention":
        sure = [one for one in readings if one and None in one[:2]]
        marks = [("point" if one.comma is None else "comma", one.grouped) for one in sure]
        grouping = frozenset(mark for mark, grouped in marks if grouped)
        return cls(frozenset(mark for mark, _ in marks), grouping, semicolons)

    def settle(self, reading: Reading, whole: bool) -> float | None:
        """The value of a number such as 1,000 or 1.000, or None if the file does not say."""
        assert reading.point is not None and reading.comma is not None
        mark = "point" if abs(reading.point) < abs(reading.comma) else "comma"
        small, large = sorted((reading.point, reading.comma), key=abs)
        marks = self.marks or ({"point"} if mark == "point" and not self.semicolons else set())
        if marks == {mark}:
            # A count is not written with three decimals.
            return None if whole and mark == "comma" else small
        if len(marks) == 1 and (self.grouping or (whole and not small.is_integer())):
            return large
        return None
