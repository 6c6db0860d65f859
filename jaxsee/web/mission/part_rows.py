"""A part as a row of text cells, of which its kind of evidence decides the ones that count."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Self

import pydantic

from jaxsee._core import defaults
from jaxsee._core.board_kinds import CHIP, THREATS, TRANSISTOR, UNSURE
from jaxsee._core.part_keys import EVIDENCE, FILES, NO_EFFECT, PART_KEYS, PROTECTION, evidence_in
from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile, from_uploads
from jaxsee.io.parts.board import AS_STATED
from jaxsee.io.parts.cells import TRUTH, with_its_unit
from jaxsee.io.parts.entries import Entry
from jaxsee.io.parts.making import make_part
from jaxsee.io.tables.numbers import plain, read_number
from jaxsee.jobs.mission.keys import PartKeys

FIELDS = {field.name: field for field in PartKeys.descriptions()}
_WANTED = {"proton": "a proton run", "rating": "a dose or a damage rating"}


class CellError(JaxseeError):
    """A fault in the grid. ``key`` is that of the cell."""

    def __init__(self, row: "PartRow", key: str, text: str) -> None:
        super().__init__(f"part {row.cells.get('name', '')!r}: {text}", code="bad-cell", field=key)
        self.row, self.key = row, key


def as_cell(value: object) -> str:
    """A number reads back exactly."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        short = f"{value:.0f}" if value.is_integer() and value % 1e5 else f"{value:g}"
        return short if float(short) == value else repr(value)
    return str(value)


@dataclasses.dataclass(eq=False)
class PartRow:
    """A cell that the evidence does not need keeps its text, but is neither shown nor used.

    ``also`` are cells that count all the same, because a file gave them. ``reading`` holds the
    options of each run table. A ``listed`` row still stands unchanged in the parts list's file.
    That of a board has a ``kind`` and its ``reason``. ``unread`` are the texts in its list that
    gave no value.
    """

    evidence: str = "technology"
    cells: dict[str, str] = dataclasses.field(default_factory=dict)
    also: set[str] = dataclasses.field(default_factory=set)
    reading: dict[str, dict[str, object]] = dataclasses.field(default_factory=dict)
    designators: str = ""
    description: str = ""
    kind: str = ""
    reason: str = ""
    unread: dict[str, str] = dataclasses.field(default_factory=dict)
    listed: bool = False
    example: bool = False

    @classmethod
    def of(cls, keys: Mapping[str, object], is_untested: bool = False) -> Self:
        """A chip of a board that ``is_untested`` gets the prior, also if it has a rating."""
        row = cls()
        for key, value in keys.items():
            if isinstance(value, Mapping):
                row.reading[key] = {name: one for name, one in value.items() if name != "file"}
                value = value["file"]
            row.cells[key] = as_cell(value)
        row.fit_evidence()
        if is_untested and row.evidence == "rating":
            row.evidence = "technology"
        return row

    @classmethod
    def of_entry(cls, entry: Entry) -> Self:
        return dataclasses.replace(
            cls.of({**entry.keys, **entry.unread}, entry.untested),
            designators=entry.designators,
            description=entry.description,
            kind=entry.kind,
            reason=entry.reason,
            unread=dict(entry.unread),
        )

    def entry(self, is_counted: bool) -> Entry:
        """For a board's list. The cells of a row that is left out need not be in order."""
        unread = {key: text for key, text in self.unread.items() if self.cells.get(key) == text}
        read = dataclasses.replace(self, cells=self.cells | dict.fromkeys(unread, ""))
        given = read.keys() if is_counted else read.filled
        keys = {key: one for key, one in given.items() if isinstance(one, str | float | int)}
        facts = self.designators, self.description, False, self.kind, self.reason, is_counted
        return Entry(keys, 0, *facts, unread=unread)

    @property
    def is_unsure(self) -> bool:
        """Test data settle it."""
        return self.kind == UNSURE and self.evidence == "technology"

    def count_as(self, kind: str) -> None:
        """A transistor or an optocoupler keeps its kind, and gets the cells for its own threat."""
        if kind in THREATS:
            self.cells["effect"] = THREATS[kind][0]
            self.enter("evidence", "derating" if kind == TRANSISTOR else "partial")
            return
        self.kind, self.reason = kind, AS_STATED
        if kind == CHIP and self.evidence in ("technology", "rating"):
            self.evidence, self.cells["effect"] = "technology", "SEL"

    @property
    def fields(self) -> set[str]:
        keys = PART_KEYS.values()
        return {key.name for key in keys if self.evidence in (key.evidence or EVIDENCE)} | self.also

    @property
    def filled(self) -> dict[str, str]:
        texts = ((key, self.cells.get(key, "").strip()) for key in FIELDS if key in self.fields)
        return {key: text for key, text in texts if text}

    @property
    def is_blank(self) -> bool:
        """A new row comes with an effect."""
        return self.filled.keys() <= {"effect"}

    def fit_evidence(self) -> None:
        """Take the evidence from the cells, all of which then count."""
        given = {key: text for key, text in self.cells.items() if text.strip()}
        self.evidence, self.also = evidence_in(given), set()
        self.also = given.keys() - self.fields

    def enter(self, key: str, text: str) -> None:
        if key == "evidence":
            self.evidence, self.also = text, set()
            if text == "rating":
                self.cells["effect"] = NO_EFFECT
        else:
            self.cells[key] = text
            self.reading.pop(key, None)
        self.example = False

    def keys(self) -> dict[str, object]:
        """As a table of a mission file."""
        filled, kind = self.filled, EVIDENCE[self.evidence]
        # On a bill of materials a chip with no data gets the mission's prior.
        is_untested = self.evidence == "technology" and self.kind
        required = ("name",) if self.evidence == "rating" else ("name", "effect")
        for key in (*required, *(() if is_untested else kind.needs)):
            if key not in filled:
                raise CellError(self, key, f"its {key} is empty.")
        if kind.any_of and not filled.keys() & set(kind.any_of):
            wanted = _WANTED.get(self.evidence, "an onset or a cross section")
            raise CellError(self, kind.any_of[0], f"give {wanted}.")
        return {key: self._value(key, text) for key, text in filled.items()}

    def _value(self, key: str, text: str) -> object:
        kind = FIELDS[key].kind
        if key in FILES:
            return {"file": text, **self.reading[key]} if self.reading.get(key) else text
        if kind is None:
            return text
        if kind is bool:
            if plain(text) not in TRUTH:
                raise CellError(self, key, f"{key} must be yes or no, got {text!r:.40}.")
            return TRUTH[plain(text)]
        if (reading := read_number(text)) is None:
            if (
                kind is float
                and key in PROTECTION
                and (value := with_its_unit(key, text)) is not None
            ):
                return value
            unit = f" in {FIELDS[key].unit}" * bool(FIELDS[key].unit)
            raise CellError(self, key, f"{key} must be a plain number{unit}, got {text!r:.40}.")
        # The grid writes its own numbers with a point, so only a comma leaves a doubt.
        if reading.ambiguous and "," in text:
            raise CellError(self, key, f"write {text!r} with a decimal point, and no commas.")
        if kind is int and not reading.value.is_integer():
            raise CellError(self, key, f"{key} must be a whole number, got {text!r}.")
        return kind(reading.value)


def first_fault(
    rows: Sequence[PartRow], files: Mapping[str, InputFile]
) -> tuple[PartRow, str] | None:
    """The first row that the job refuses when it is alone, and a cell to mark."""

    def find(name: str) -> InputFile:
        return from_uploads(list(files.values()))(name, InputFile("", b""))

    for row in rows:
        try:
            if not row.is_blank:
                untested = {"technology": defaults.TECHNOLOGY} if row.kind else {}
                keys = PartKeys.model_validate(untested | row.keys(), context=find)
                make_part(keys._with_readings())
        except JaxseeError as error:
            # The options of a run table stand under its key, as in runs.units.
            key = (error.field or "").partition(".")[0]
            return row, key if key in PART_KEYS else "name"
        except pydantic.ValidationError as error:
            return row, str(error.errors()[0]["loc"][0])
    return None
