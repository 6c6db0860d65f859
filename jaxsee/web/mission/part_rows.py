"""A part as a row of text cells, of which its kind of evidence decides the ones that count."""

import dataclasses
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple, Self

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
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.mission.keys import PartKeys
from jaxsee.web.values import label_of

FIELDS = {field.name: field for field in PartKeys.descriptions()}
_KEYS_OF = {
    kind: {name for name, key in PART_KEYS.items() if kind in (key.evidence or EVIDENCE)}
    for kind in EVIDENCE
}
_WANTED = {"proton": "a proton run", "rating": "a dose or a damage rating"}
# As a part's source, this marks it as made up in a saved mission and in its report.
SYNTHETIC = "Synthetic example"
# A gap is saved as an empty text, but a job would take that for the default technology.
_SAVED_GAPS = {"technology": "?"}


def heading_of(key: str) -> str:
    """Of its column in the grid."""
    return PART_KEYS[key].heading or label_of(FIELDS[key])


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
    gave no value. A row of the example lists the cells that are still ``made_up``.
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
    made_up: set[str] = dataclasses.field(default_factory=set)

    @classmethod
    def of(cls, keys: Mapping[str, object], is_untested: bool = False) -> Self:
        """A chip of a board that ``is_untested`` gets the prior, also if it has a rating."""
        row = cls()
        for key, value in keys.items():
            if isinstance(value, Mapping):
                row.reading[key] = {name: one for name, one in value.items() if name != "file"}
                value = value.get("file", "")
            row.cells[key] = "" if value == _SAVED_GAPS.get(key) else as_cell(value)
        if row.cells.get("source") == SYNTHETIC:
            del row.cells["source"]
            row.made_up = {*row.cells, "evidence"}
        # An unfinished row is saved with a key for each cell that it lacks.
        row.evidence = evidence_in(row.cells)
        row.also = {key for key, text in row.cells.items() if text.strip()} - row.fields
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
        unread = self._still_unread
        read = dataclasses.replace(self, cells=self.cells | dict.fromkeys(unread, ""))
        given = read.keys() if is_counted else read.filled
        keys = {key: one for key, one in given.items() if isinstance(one, str | float | int)}
        facts = self.designators, self.description, False, self.kind, self.reason, is_counted
        return Entry(keys, 0, *facts, unread=unread)

    @property
    def _still_unread(self) -> dict[str, str]:
        return {key: text for key, text in self.unread.items() if self.cells.get(key) == text}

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
        return _KEYS_OF[self.evidence] | self.also

    @property
    def filled(self) -> dict[str, str]:
        counting = self.cells.keys() & self.fields
        texts = ((key, self.cells[key].strip()) for key in FIELDS if key in counting)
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
        """With a name of the user's, a row of the example loses all that was made up for it."""
        if key == "name" and self.made_up:
            own = {key: text for key, text in self.cells.items() if key not in self.made_up}
            self.cells = {"effect": "SEL"} | own
            if "evidence" in self.made_up:
                self.fit_evidence()
            self.made_up = set()
        self.made_up.discard(key)
        if key == "evidence":
            self.evidence, self.also = text, set()
            if text == "rating":
                self.cells["effect"] = NO_EFFECT
        else:
            self.cells[key] = text
            self.reading.pop(key, None)

    def _values_and_faults(self) -> tuple[dict[str, object], dict[str, CellError]]:
        """By cell. The faults of cells that are needed and empty come first."""
        filled, kind = self.filled, EVIDENCE[self.evidence]
        # On a bill of materials a chip with no data gets the mission's prior.
        is_untested = self.evidence == "technology" and self.kind
        required = ("name",) if self.evidence == "rating" else ("name", "effect")
        empty = [
            key for key in (*required, *(() if is_untested else kind.needs)) if key not in filled
        ]
        faults = {key: CellError(self, key, f"its {key} is empty.") for key in empty}
        if kind.any_of and not filled.keys() & set(kind.any_of):
            key, wanted = kind.any_of[0], _WANTED.get(self.evidence, "an onset or a cross section")
            faults.setdefault(key, CellError(self, key, f"give {wanted}."))
        values = {}
        for key, text in filled.items():
            try:
                values[key] = self._value(key, text)
            except CellError as error:
                faults[key] = error
        return values, faults

    def gaps(self, tables: Container[str]) -> list[str]:
        """The cells that stop an assessment. A list's own file may leave a cell unread."""
        absent = [key for key, text in self.filled.items() if key in FILES and text not in tables]
        if self.is_blank or self.listed:
            return absent
        tolerated = self._still_unread if self.kind else {}
        _, faults = self._values_and_faults()
        return [*(key for key in faults if key not in tolerated), *absent]

    def keys(self, *, keep_gaps: bool = False) -> dict[str, object]:
        """As a table of a mission file. A gap that is kept stays text, which a job refuses."""
        keys, faults = self._values_and_faults()
        if faults and not keep_gaps:
            raise next(iter(faults.values()))
        keys |= {key: self.filled.get(key, _SAVED_GAPS.get(key, "")) for key in faults}
        return keys | ({"source": SYNTHETIC} if self.made_up else {})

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


class Fault(NamedTuple):
    """``key`` is that of a cell to mark, in the row at this ``place``."""

    place: int
    key: str
    text: str


def first_fault(
    rows: Sequence[PartRow], files: Mapping[str, InputFile], _progress: Watcher | None = None
) -> Fault | None:
    """The first row that the job refuses when it is alone."""

    def find(name: str) -> InputFile:
        return from_uploads(list(files.values()))(name, InputFile("", b""))

    for place, row in enumerate(rows):
        try:
            if not row.is_blank:
                untested = {"technology": defaults.TECHNOLOGY} if row.kind else {}
                keys = PartKeys.model_validate(untested | row.keys(), context=find)
                make_part(keys._with_readings())
        except JaxseeError as error:
            # The options of a run table stand under its key, as in runs.units.
            key = (error.field or "").partition(".")[0]
            return Fault(place, key if key in PART_KEYS else "name", str(error))
        except pydantic.ValidationError as error:
            return Fault(place, str(error.errors()[0]["loc"][0]), error.errors()[0]["msg"])
    return None
