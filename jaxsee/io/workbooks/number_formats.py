"""What a number format makes of a cell, by the codes of ECMA-376 part 1, 18.8.30 and 18.8.31.

A number keeps all its digits. Only what changes its meaning is applied: a date, a time, a share, a
scale, and words such as a unit.
"""

import datetime
import enum
import functools
import operator
import re
from typing import NamedTuple

from jaxsee.io.workbooks.sheet import Cell
from jaxsee.units import SECONDS_PER_DAY

# The built-in formats that change a number's meaning, with the East Asian and the Thai ones. Some
# are a time in one language and a date in another, and a time of over a day is read as a date.
BUILT_IN = {
    **dict.fromkeys((9, 10, 67, 68), "0%"),
    **dict.fromkeys((*range(14, 18), 22, *range(27, 32), 36, 50, 51, 54, 57, 58), "d"),
    **dict.fromkeys((*range(71, 75), 77, 81), "d"),
    **dict.fromkeys((*range(18, 22), *range(32, 36), 45, 47, 52, 53, 55, 56, 75, 76, 78, 80), "h"),
    **dict.fromkeys((46, 79), "[h]"),
}
# Day 0 of each date system. That of 1900 has a 29 February, before which it is a day later.
_DAY_ZERO = {False: datetime.datetime(1899, 12, 30), True: datetime.datetime(1904, 1, 1)}
_FALSE_LEAP_DAY = 60
# The year 9995, so that a date of either system can be written.
_LAST_DAY = 2_957_000
# Excel allows 255 characters.
_LONGEST_CODE = 1000
_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"?|[\\!](?P<escaped>.)|(?P<padding>[_*].)'
    r"|\[(?P<comparison>[<>=]{1,2}) ?(?P<limit>[-+]?\d*\.?\d+(?:e[-+]?\d+)?)\]"
    r"|\[(?P<elapsed>h+|m+|s+)\]|\[\$(?P<currency>[^\]-]*)(?P<locale>[^\]]*)\]|\[[^\]]*\]"
    r"|(?P<number>general|standard|g/[^\W\d]+|@|t?(?:[0#?.,]*[0#?]|[0#?])[.,]*(?:e[-+][0#?]+)?"
    r"(?: ?/ ?[\d#?]+)?)"
    r"|(?P<time>am/pm|a/p|[hs]|[ชนท])|(?P<date>[ydmegbวดป]|aaa)|(?P<sign>.)",
    re.IGNORECASE | re.DOTALL,
)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
# By how many sections a format has for numbers. The last takes all that are left.
_USUAL_CONDITIONS: dict[int, list[tuple[str, float] | None]] = {
    1: [None],
    2: [(">=", 0.0), None],
    3: [(">", 0.0), ("<", 0.0), None],
}
# These stand for the date and the time as the system writes them, whatever codes follow.
_OF_THE_SYSTEM = {"-f800": "d", "-x-sysdate": "d", "-f400": "h", "-x-systime": "h"}


class _Shows(enum.Enum):
    NUMBER = enum.auto()
    DATE = enum.auto()
    TIME_OF_DAY = enum.auto()
    ELAPSED_TIME = enum.auto()


class _Section(NamedTuple):
    """``texts`` stand before, between and after its groups of ``digits``."""

    condition: tuple[str, float] | None
    shows: _Shows
    digits: list[str]
    texts: list[str]
    per_cent_signs: int
    divisor: float


def _divisor(digits: list[str]) -> float:
    """Each comma that no digit follows divides by a thousand."""
    commas = re.findall(r",+(?![0#?,])", digits[-1]) if digits else []
    return 1000.0 ** min(sum(map(len, commas)), 10)


def _what_it_shows(tokens: list[re.Match[str]]) -> _Shows:
    if any(token["elapsed"] for token in tokens):
        return _Shows.ELAPSED_TIME
    of_the_system = {_OF_THE_SYSTEM.get((token["locale"] or "").lower()) for token in tokens}
    dates = {token["date"].lower() for token in tokens if token["date"]}
    has_a_time = "h" in of_the_system or any(token["time"] for token in tokens)
    # Beside hours or seconds, m means minutes.
    if "d" in of_the_system or dates - {"m"} or (dates and not has_a_time):
        return _Shows.DATE
    return _Shows.TIME_OF_DAY if has_a_time else _Shows.NUMBER


def _section(tokens: list[re.Match[str]]) -> _Section:
    condition, digits, texts = None, [], [""]
    for token in tokens:
        if token["comparison"] in _COMPARISONS:
            condition = token["comparison"], float(token["limit"])
        elif token["number"]:
            digits.append(token["number"])
            texts.append("")
        else:
            written = token.group("quoted", "escaped", "currency", "sign")
            texts[-1] += " " if token["padding"] else "".join(filter(None, written))
    per_cent_signs = min(sum(token["sign"] == "%" for token in tokens), 10)
    return _Section(
        condition, _what_it_shows(tokens), digits, texts, per_cent_signs, _divisor(digits)
    )


@functools.lru_cache(maxsize=1024)
def _sections(code: str) -> list[_Section]:
    each: list[list[re.Match[str]]] = [[]]
    for token in _TOKEN.finditer(code[:_LONGEST_CODE]):
        if token["sign"] == ";":
            each.append([])
        else:
            each[-1].append(token)
    return list(map(_section, each))


def _section_for(value: float, sections: list[_Section]) -> _Section:
    of_numbers = [one for one in sections[:3] if one.digits != ["@"]] or sections[:1]
    for section, otherwise in zip(of_numbers, _USUAL_CONDITIONS[len(of_numbers)], strict=True):
        condition = section.condition or otherwise
        if condition is None or _COMPARISONS[condition[0]](value, condition[1]):
            return section
    return _sections("")[0]


def _clock(days: float) -> Cell:
    minutes, rest = divmod(round(abs(days) * SECONDS_PER_DAY, 3), 60)
    text = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:06.3f}".removesuffix(".000")
    return Cell("-" * (days < 0) + text, stored=days)


def _date(days: float, from_1904: bool) -> Cell:
    days += not from_1904 and days < _FALSE_LEAP_DAY
    seconds = datetime.timedelta(seconds=round(days * SECONDS_PER_DAY))
    return Cell((_DAY_ZERO[from_1904] + seconds).isoformat(" "))


def _with_text_inside(value: float, section: _Section) -> str:
    """As in a part's number: the digits fill the places from the right."""
    widths = [len(re.findall("[0#?]", group)) for group in section.digits]
    left, text = f"{value:0{sum(widths)}.0f}", ""
    for width, before in zip(widths[:0:-1], section.texts[-2:0:-1], strict=True):
        cut = len(left) - width
        left, text = left[:cut], before + left[cut:] + text
    return left + text


def _number(value: float, section: _Section) -> Cell:
    before, after = section.texts[0], section.texts[-1]
    if not section.digits or (value == 0 and not "".join(section.digits).strip("?")):
        # A dash or a blank in place of 0 is only its look. A word such as n/a is not.
        is_a_word = any(map(str.isalpha, before))
        return Cell(before.strip(), stored=value) if is_a_word else number_cell(value, "0")
    shown = value * 100.0**section.per_cent_signs / section.divisor
    text = repr(value).removesuffix(".0") if shown == value else f"{shown:.12g}"
    # Spaces and apostrophes between the digits only group them.
    if is_patterned := any(one.strip(" \xa0'’") for one in section.texts[1:-1]):
        text = _with_text_inside(shown, section)
    if value < 0:
        # The number has its own sign.
        before, after = (re.sub(r"^\s*[-−(]|[-−)]\s*$", "", one) for one in (before, after))
    text = f"{before}{text}{after}".strip()
    return Cell(text, exact=not is_patterned, divisor=section.divisor, stored=value)


def number_cell(value: float, code: str = "", from_1904: bool = False) -> Cell:
    """``from_1904`` says from which year the workbook counts its days."""
    section = _section_for(value, _sections(code))
    if section.shows is _Shows.NUMBER:
        return _number(value, section)
    if section.shows is _Shows.ELAPSED_TIME or (section.shows is _Shows.TIME_OF_DAY and value < 1):
        return _clock(value)
    # No date that was typed gives a number outside the calendar.
    return _date(value, from_1904) if 0 <= value < _LAST_DAY else number_cell(value)


def text_cell(text: str, code: str = "") -> Cell:
    """The sign @ of a format stands for the text."""
    last = _sections(code)[-1]
    return Cell(text.join(last.texts).strip() if text and last.digits == ["@"] else text)
