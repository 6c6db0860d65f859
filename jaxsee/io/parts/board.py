"""A bill of materials: for each row its name, its copies, and what it counts as."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from jaxsee._core.board_kinds import (
    CAN_LATCH,
    CHIP,
    KINDS,
    MECHANICAL,
    NOT_ACTIVE,
    NOT_FITTED,
    TRANSISTOR,
    UNSURE,
)
from jaxsee._core.domains import check_choice
from jaxsee._core.part_keys import OF_A_TEST, RATINGS
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.parts.clues import kind_of
from jaxsee.io.parts.designators import designators_in, places_in
from jaxsee.io.tables.cells import Row
from jaxsee.io.tables.headings import says
from jaxsee.io.tables.numbers import is_missing, plain, read_number
from jaxsee.io.tables.table import Table
from jaxsee.io.tables.values import Column
from jaxsee.notes import warning
from jaxsee.system.board import shortened
from jaxsee.system.parts import effect_named

# The roles whose cells say what a part is, the most telling first.
DESCRIBING = ("description", "value", "name", "part_number", "symbol", "footprint")
AS_STATED = "the list says so"
_OTHER_NAMES = {
    **dict.fromkeys(("active", "yes", "ic"), CHIP),
    **dict.fromkeys(("no", "no chip", "not a chip", "inactive"), NOT_ACTIVE),
    "mosfet": TRANSISTOR,
    "connector": MECHANICAL,
    "dnp": NOT_FITTED,
}
_ABSENT = (
    r"dn[pfim]|no ?(fit|load|stuff|pop|bom)|excluded?( from (bom|board))?|"
    r"(do not|not|un) ?(fit|populat|plac|mount|install|load|stuff|assembl)\w*"
)
_YES, _NO = r"y|yes|true|1|x|✓|✔", r"n|no|false|0"
_PRESENT = r"fit|fitted|populated?|mount(ed)?|installed|included?|p|placed?|smt|smd|tht"
_OF_THE_MAKER = r"man\w*|mf[rg]\w*|mpn"
# Those of Digi-Key, LCSC and Mouser.
_ORDER_CODE = re.compile(r".*-ND|C\d{4,}|\d{2,3}-[A-Z]+\d.*")


class Line(NamedTuple):
    """``copies`` counts its designators. A mission file may also know it by its ``alias``: the
    first of its number, name and value as they are written."""

    row: Row
    name: str
    alias: str
    designators: str
    description: str
    copies: int | None
    kind: str
    reason: str
    is_counted: bool


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|[✓✔]", plain(text)))


def cells_of(table: Table, row: Row, *roles: str, but: int | None = None) -> list[str]:
    """Those that are filled, ``but`` for the one at that place. KiCad writes ~ for an empty one."""
    places = (column.place for role in roles for column in table.candidates(role))
    cells = (row.cell(place) for place in places if place != but)
    return [cell for cell in cells if cell and not is_missing(cell) and cell != "~"]


def _is_a_part_number(text: str) -> bool:
    """Unlike a library's symbol, a rating such as 3.3V, or a label such as ``Main MCU``."""
    has_the_form = re.fullmatch(r"(?=.*\d)(?=.*[A-Za-z])[^\s_:]{5,}", text)
    is_a_rating = re.fullmatch(r"(?i)[\d.]+[kmgunp]?(hz|bit|b|ohm|[fhvaw])?", text)
    return bool(has_the_form) and not is_a_rating and not _ORDER_CODE.fullmatch(text)


def _visible(text: str) -> str:
    """A number that was copied from a shop's page may bring a mark of direction along."""
    return "".join(sign for sign in text if unicodedata.category(sign) != "Cf").strip()


class Board:
    """With ``names_first``, the list's own names count before the makers' numbers."""

    def __init__(self, table: Table, designators: Column | None, names_first: bool) -> None:
        self._table, self._designators, self._names_first = table, designators, names_first
        numbers = table.candidates("part_number")
        self._makers_places = [one.place for one in numbers if says(one.heading, _OF_THE_MAKER)]
        for role in (*DESCRIBING, "not_fitted", "fitted", "counts_as", "because"):
            for column in table.candidates(role):
                table.texts(column)
        if designators:
            table.used.pop(designators.place, None)
            table.texts(designators)

    def _cells(self, row: Row, *roles: str) -> list[str]:
        """Without the designators, which may stand under a heading such as Part."""
        place = self._designators.place if self._designators else None
        return cells_of(self._table, row, *roles, but=place)

    def _written(self, row: Row) -> str:
        return row.cell(self._designators.place) if self._designators else ""

    def _name(self, row: Row) -> str:
        """The maker's number, then whatever has the form of one."""
        makers = [row.cell(place) for place in self._makers_places]
        numbers = sorted(self._cells(row, "part_number"), key=lambda one: one not in makers)
        codes = [one for one in numbers if one not in makers and _ORDER_CODE.fullmatch(one)]
        others = self._cells(row, "value", "name")
        # A name that is only a short number counts the rows.
        others = [one for one in others if len(one) > 3 or read_number(one) is None]
        ranked = [
            *(cells_of(self._table, row, "name") if self._names_first else ()),
            *(one for one in numbers if one not in codes),
            *sorted(others, key=lambda one: not _is_a_part_number(one)),
            *(one.rpartition(":")[2] for one in self._cells(row, "symbol")),
            *codes,
            self._written(row),
            *self._cells(row, "description", "footprint"),
        ]
        return next(filter(None, map(_visible, ranked)), f"line {row.line}")

    def _says_fitted(self, row: Row) -> bool | None:
        """What a column for that purpose says, if there is one."""
        found = None
        for role, absent, present in (("not_fitted", _YES, _NO), ("fitted", _NO, _YES)):
            for cell in self._cells(row, role):
                if re.fullmatch(rf"{_ABSENT}|{absent}|excluded.*", _words(cell)):
                    return False
                if not re.fullmatch(rf"{_PRESENT}|{present}", _words(cell)):
                    raise JaxseeError(
                        f"{cell[:40]!r} does not say whether the part is fitted. Write yes or no.",
                        code="bad-cell",
                    )
                found = True
        return found

    def _marks(self, row: Row) -> tuple[list[str], list[str]]:
        """The cells that mark it as not fitted, and the remarks that only start like such a mark.

        In a name the mark may stand beside the value.
        """
        beside = rf"^({_ABSENT})\b|\b({_ABSENT})$|^n[cmp]$"
        names = self._cells(row, "value", "name", "part_number")
        marks = [one for one in names if re.search(beside, _words(one))]
        starts = {
            one: found
            for one in row.cells
            if one and (found := re.match(rf"({_ABSENT})\b(?! from)", _words(one[:100])))
        }
        marks += [one for one, found in starts.items() if found[0] == found.string]
        return marks, list(starts)

    def _stated(self, row: Row) -> tuple[str, str] | None:
        """A reason that was written for another kind is outdated."""
        for cell in self._cells(row, "counts_as"):
            kind = check_choice("counts as", _OTHER_NAMES.get(_words(cell), _words(cell)), KINDS)
            reason = next(iter(self._cells(row, "because")), "")
            is_current = reason.startswith(f"{kind}: ")
            return kind, reason.removeprefix(f"{kind}: ") if is_current else AS_STATED
        return None

    def _weighed(self, row: Row) -> tuple[str, str]:
        (marks, remarks), says_fitted = self._marks(row), self._says_fitted(row)
        if says_fitted is False or (marks and not says_fitted):
            return NOT_FITTED, f"marked {marks[0][:40]!r}" if marks else "its column says so"
        cells = {role: self._cells(row, role) for role in (*DESCRIBING, "technology")}
        kind, reason = kind_of(places_in(self._written(row)), cells)
        if list(map(effect_named, self._cells(row, "effect"))) == ["SEL"]:
            is_known = kind in CAN_LATCH and kind != UNSURE
            return (kind, reason) if is_known else (CHIP, "its effect is SEL")
        if kind in CAN_LATCH and (doubts := marks + remarks):
            return UNSURE, f"it is marked {doubts[0][:40]!r}, but may be fitted"
        return kind, reason

    def _line(self, row: Row) -> Line:
        kind, reason = self._stated(row) or self._weighed(row)
        quantities = map(read_number, self._cells(row, "quantity"))
        if any(one and one.value == 0 for one in quantities):
            kind, reason = NOT_FITTED, "its quantity is 0"
        effects = set(map(effect_named, self._cells(row, "effect")))
        is_tested = bool(effects - {"SEL"} or self._cells(row, *OF_A_TEST))
        if kind == UNSURE and is_tested:
            kind, reason = CHIP, "it has radiation data"
        has_data = is_tested or bool(self._cells(row, *RATINGS))
        is_counted = kind in CAN_LATCH or (has_data and kind not in (NOT_ACTIVE, NOT_FITTED))
        written, name = self._written(row), self._name(row)
        alias = next(iter(self._cells(row, "part_number", "name", "value", "symbol")), name)
        description = max(self._cells(row, "description"), key=len, default="")
        copies = len(places_in(written)) or None
        return Line(row, name, alias, written, description, copies, kind, reason, is_counted)

    def lines(self) -> Iterator[Line]:
        """Some tools list each part by itself, and then again in groups."""
        seen: set[tuple[str, ...]] = set()
        repeated: list[str] = []
        for row in self._table.rows:
            with naming(f"line {row.line}"):
                line = self._line(row)
            facts = line.name, line.kind, *self._cells(row, "effect")
            places = designators_in(line.designators) or ()
            own = {(place, *facts) for place in places if "?" not in place}
            if own and own <= seen:
                repeated += [line.designators] * line.is_counted
            else:
                seen |= own
                yield line
        if repeated:
            text = f"Listed more than once, and counted once: {shortened(repeated)}."
            self._table.warnings.append(warning("designators-repeated", text))
