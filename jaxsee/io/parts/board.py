"""A bill of materials: which of its rows are chips that will fly, and how many of each."""

import collections
import re
from collections.abc import Iterator
from typing import NamedTuple

from jaxsee._core.part_keys import OF_A_TEST
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.tables.cells import Row
from jaxsee.io.tables.numbers import is_missing, plain
from jaxsee.io.tables.quantities import is_number
from jaxsee.io.tables.table import Table
from jaxsee.io.tables.values import Column
from jaxsee.notes import Note, assumption, warning

CHIP, NOT_FITTED, DISCRETE = "chips", "not fitted", "diodes and transistors"
_DESCRIBING = ("description", "symbol", "footprint", "value")
_MOST_IN_A_RANGE, _MOST_LISTED = 10_000, 200
_DESIGNATOR = re.compile(r"[A-Za-z]{1,6}_?(?:\d{1,6}|\?)(?:[A-Za-z]\d?|[._]\w{1,20})?")
_RANGE = re.compile(r"([A-Za-z]{1,6})(\d{1,6})(?:-|\.\.\.?|–)(?:\1)?(\d{1,6})")
# For each kind that is left out: the letters of its designators, and the words that describe it.
_KINDS = {
    "passives": (
        "R RN RA RP RV RT RS VAR TH NTC PTC MOV C CP CE L FB FL F FU Y X XT XTAL TR TF",
        r"res|resistors?|cap|capacitors?|mlcc|inductors?|ferrite|choke|fuse|crystal|thermistor|"
        r"transformer|[rcl] \d{4}",
    ),
    "connectors and mechanical parts": (
        "J P CN CON JP SJ TP XP XS USB H MH HS MP FID FD NT LOGO SW S K BT BAT ANT AE LS BZ PCB",
        r"conn|connectors?|headers?|pinheader|socket|receptacle|jumper|test ?point|fiducial|screw|"
        r"mounting ?hole|standoff|spacer|pcb|button",
    ),
    DISCRETE: (
        "D DS DZ ZD CR VD LED TVS Q T VT",
        r"diodes?|led|zener|tvs|schottky|transistors?|mosfets?|bjt|npn|pnp",
    ),
}
_BY_LETTERS = {name: kind for kind, (names, _) in _KINDS.items() for name in names.split()}
# Oscillators and filters share their letters with crystals and chokes.
_MAY_BE_ACTIVE = {
    "Y",
    "X",
    "XT",
    "XTAL",
    "FL",
    "S",
    "SW",
    "K",
    "T",
    "TR",
    "P",
    "Q",
    "D",
    "DS",
    "USB",
}
_ACTIVE = re.compile(
    r"\b(ic|osc|oscillators?|[tovc]{1,3}xo|mems|sensors?|regulators?|controllers?|drivers?|"
    r"transceivers?|amplifiers?|converters?|modules?)\b"
)
_ABSENT = (
    r"dn[pfim]|no ?(fit|load|stuff|pop)|"
    r"(do not|not|un) ?(fit|populat|plac|mount|install|load|stuff)\w*"
)
_YES, _NO = r"y|yes|true|1|x|✓|✔", r"n|no|false|0"
_PRESENT = r"fit|fitted|populated?|mount(ed)?|installed|placed?|smt|smd|tht"


class Line(NamedTuple):
    """``copies`` counts its designators, if it has any."""

    name: str
    designators: str
    description: str
    copies: int | None


def designators_in(cell: str) -> list[str] | None:
    """U1, U2 and U3 for ``U1-U3`` or ``U1, U2 U3``; None if the cell holds anything else."""
    found: list[str] = []
    for word in filter(None, re.split(r"[\s,;]+", re.sub(r" ?([-–]) ?", r"\1", cell))):
        if (span := _RANGE.fullmatch(word)) and 0 <= int(span[3]) - int(span[2]) < _MOST_IN_A_RANGE:
            found += [f"{span[1]}{number}" for number in range(int(span[2]), int(span[3]) + 1)]
        elif _DESIGNATOR.fullmatch(word) and len(found) < _MOST_IN_A_RANGE:
            found.append(word)
        else:
            return None
    return found


def designator_column(table: Table) -> Column | None:
    """A column of references may as well cite papers."""
    for column in table.candidates("designator"):
        cells = [cell for row in table.rows if (cell := row.cell(column.place))]
        fitting = sum(designators_in(cell) is not None for cell in cells)
        if 2 * fitting > len(cells) or "designator" in table.options.columns:
            return column
    return None


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|[✓✔]", plain(text)))


def has_evidence(table: Table, row: Row) -> bool:
    columns = (column for role in ("effect", *OF_A_TEST) for column in table.candidates(role))
    return any(not is_missing(row.cell(column.place)) for column in columns)


class Board:
    """Takes the rows that are no chips out of the table. ``lines`` describes the rest."""

    def __init__(self, table: Table, names_first: bool) -> None:
        self.table, self.designators = table, designator_column(table)
        self._naming = ("name", "part_number") if names_first else ("part_number", "name")
        self.lines: list[Line] = []
        self._left_out: dict[str, list[str]] = collections.defaultdict(list)
        self._seen: set[tuple[str, str, str]] = set()
        self._repeated: list[str] = []
        for role in (*self._naming, *_DESCRIBING, "not_fitted", "fitted"):
            for column in table.candidates(role):
                table.texts(column)
        if self.designators:
            table.texts(self.designators)
        kept = []
        for row in table.rows:
            with naming(f"line {row.line}"):
                if (line := self._line(row)) is not None:
                    kept.append(row)
                    self.lines.append(line)
        if not kept:
            raise JaxseeError(
                f"it lists no chip that is fitted, only {', '.join(self._left_out)}.",
                code="no-rows",
            )
        table.rows = kept

    def _cells(self, row: Row, *roles: str) -> list[str]:
        columns = (column for role in roles for column in self.table.candidates(role))
        cells = (row.cell(column.place) for column in columns)
        return [cell for cell in cells if not is_missing(cell) and cell != "~"]

    def _is_fitted(self, row: Row) -> bool:
        for role, absent, present in (("not_fitted", _YES, _NO), ("fitted", _NO, _YES)):
            for cell in self._cells(row, role):
                if re.fullmatch(rf"{_ABSENT}|{absent}|excluded.*", _words(cell)):
                    return False
                if not re.fullmatch(rf"{_PRESENT}|{present}", _words(cell)):
                    raise JaxseeError(
                        f"{cell[:40]!r} does not say whether the part is fitted. Write yes or no.",
                        code="bad-cell",
                    )
        # In a name the mark may stand beside the value. A remark that mentions it is no mark.
        names = map(_words, self._cells(row, "value", "name", "part_number"))
        marked = any(re.search(rf"^({_ABSENT})\b|\b({_ABSENT})$|^n[cm]$", name) for name in names)
        alone = any(re.fullmatch(_ABSENT, _words(cell)) for cell in row.cells)
        return not (marked or alone or self._cells(row, "quantity") == ["0"])

    def _kind(self, row: Row, designators: str) -> str:
        """Whatever is not known to be something else counts as a chip."""
        if not self._is_fitted(row):
            return NOT_FITTED
        if has_evidence(self.table, row):
            return CHIP
        told = _words(" ".join(self._cells(row, *_DESCRIBING, "name")))
        letters = set(re.findall(r"(?<![^\s,;])([A-Z]+)[\d_?]", designators.upper()))
        if _ACTIVE.search(told) and letters <= _MAY_BE_ACTIVE:
            return CHIP
        if letters:
            kinds = {_BY_LETTERS.get(one, CHIP) for one in letters}
            return CHIP if CHIP in kinds else min(kinds)
        described = (
            kind for kind, (_, words) in _KINDS.items() if re.search(rf"\b({words})\b", told)
        )
        return next(described, CHIP)

    def _line(self, row: Row) -> Line | None:
        written = row.cell(self.designators.place) if self.designators else ""
        # A name that is only a short number counts the rows.
        names = self._cells(row, *self._naming, "value", "symbol")
        name = next((one for one in names if len(one) > 3 or not is_number(one)), written)
        if (kind := self._kind(row, written)) != CHIP:
            shown = f"{written} ({name})" if written and name != written else name
            self._left_out[kind].append(shown)
            return None
        # Some tools list each part by itself, and then again in groups.
        designators, effect = designators_in(written) or [], "".join(self._cells(row, "effect"))
        keys = {(one, name, effect) for one in designators if "?" not in one}
        if keys and keys <= self._seen:
            self._repeated.append(written)
            return None
        self._seen |= keys
        description = next(iter(self._cells(row, "description")), "")
        return Line(name, written, description, len(designators) or None)

    def notes(self) -> Iterator[Note]:
        for kind, names in self._left_out.items():
            start = f"Left out as {kind}: {shortened(names)}."
            if kind == DISCRETE:
                yield warning(
                    "discretes-left-out",
                    f"{start} They do not latch up, but a power transistor can burn out or rupture "
                    "its gate. To count one, give it an effect and its data.",
                )
            else:
                yield assumption("not-chips", start)
        if self._repeated:
            text = f"Listed more than once, and counted once: {shortened(self._repeated)}."
            yield warning("designators-repeated", text)


def shortened(names: list[str]) -> str:
    more = f"; and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)
    return "; ".join(names[:_MOST_LISTED]) + more
