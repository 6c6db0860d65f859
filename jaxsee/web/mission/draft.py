"""A mission while it is edited."""

import dataclasses
import tomllib
from collections.abc import Sequence
from typing import NamedTuple

import tomli_w

from jaxsee._core import defaults
from jaxsee._core.board_kinds import NOT_ACTIVE
from jaxsee._core.part_keys import FILES
from jaxsee.errors import JaxseeError, renaming
from jaxsee.io.files import InputFile
from jaxsee.io.parts import read_entries
from jaxsee.io.runs import run_table
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.faults import checked
from jaxsee.jobs.fields import Description
from jaxsee.jobs.groups.tables import TableFields
from jaxsee.notes import under
from jaxsee.web import limits
from jaxsee.web.archives import flat_name, unused_name
from jaxsee.web.mission.form import FIELDS, LIST_FIELDS, LISTS, as_key
from jaxsee.web.mission.part_rows import PartRow
from jaxsee.web.values import Value, Values, given_fields

MISSION_FILE = "mission.toml"
_LIST = "parts_list"


class ListNote(NamedTuple):
    text: str
    is_a_warning: bool


class ReadList(NamedTuple):
    rows: list[PartRow]
    left_out: list[PartRow]
    notes: list[ListNote]


def _is_a_run_table(file: InputFile) -> bool:
    try:
        table = run_table(file, {})
    except JaxseeError:
        return False
    return all(table.candidates(role) for role in ("fluence", "events"))


def read_list(
    file: InputFile, options: dict[str, object], _progress: Watcher | None = None
) -> ReadList:
    try:
        with renaming(under(_LIST, TableFields.model_fields)):
            entries, notes = read_entries(file, **checked(TableFields, options)._table_options())
    except JaxseeError as error:
        if error.code != "column-missing" or not _is_a_run_table(file):
            raise
        text = f"{file} is a run table, not a parts list. Upload it with “Run or sector tables”."
        raise JaxseeError(text, code="wrong-kind") from None
    if sum(entry.is_counted for entry in entries) > limits.GRID_ROWS:
        raise limits.too_many_parts(file.name)
    rows = [PartRow.of_entry(entry) for entry in entries if entry.is_counted]
    left_out = [PartRow.of_entry(entry) for entry in entries if not entry.is_counted]
    return ReadList(rows, left_out, [ListNote(str(x), x.severity == "warning") for x in notes])


@dataclasses.dataclass
class MissionDraft:
    """``files`` are the run tables, and whatever else is named in a text.

    A parts list stays the file that it was until one of its rows is edited, so that the report
    keeps the notes on how it was read. ``as_opened`` keeps the exact value of each key, in TOML,
    for as long as its text is unchanged. The rows of a board that are ``left_out`` are saved with
    the others. ``lists`` are the assemblies and the planned tests, and ``budget`` is the form of
    the test budget.
    """

    values: Values = dataclasses.field(default_factory=dict)
    rows: list[PartRow] = dataclasses.field(default_factory=list)
    left_out: list[PartRow] = dataclasses.field(default_factory=list)
    lists: dict[str, list[Values]] = dataclasses.field(
        default_factory=lambda: {key: [] for key in LISTS}
    )
    files: dict[str, InputFile] = dataclasses.field(default_factory=dict)
    parts_list: InputFile | None = None
    list_read_with: str | None = None
    list_notes: list[ListNote] = dataclasses.field(default_factory=list)
    as_opened: dict[str, tuple[Value, str]] = dataclasses.field(default_factory=dict)
    budget: Values = dataclasses.field(default_factory=dict)
    is_the_example: bool = False

    @property
    def summary(self) -> str:
        parts = len({row.cells.get("name") for row in self.rows if not row.is_blank})
        planned = ", with planned tests" * bool(self.lists["planned_tests"])
        return f"{parts} {'made-up ' * self.is_the_example}part{'s' * (parts != 1)}{planned}"

    @property
    def own_rows(self) -> list[PartRow]:
        """Those that are neither the example's nor empty."""
        return [row for row in self.rows if not row.made_up and not row.is_blank]

    def add_file(self, file: InputFile) -> str:
        """Its name, which is changed if another file has it."""
        name = flat_name(file.name)
        if name not in self.files or self.files[name].content != file.content:
            name = unused_name(name, [MISSION_FILE, *self.files])
        files = self.files | {name: InputFile(name, file.content)}
        if sum(len(one.content) for one in files.values()) > limits.UPLOAD_BYTES:
            raise limits.too_large("what the mission's files hold")
        self.files = files
        return name

    def list_options(self) -> dict[str, object]:
        return {name.partition(".")[2]: value for name, value in self.keys(LIST_FIELDS).items()}

    def replace_parts(self, file: InputFile, typed_options: Values, read: ReadList) -> None:
        self._forget_list()
        self.parts_list, self.rows, self.left_out = file, [], []
        self.values |= typed_options
        self.take_list(read, self.list_options())

    def add_parts(self, read: ReadList) -> None:
        """A mission has one list, so the rows of both then stand by themselves."""
        if len(self.rows) + len(read.rows) > limits.GRID_ROWS:
            raise limits.too_many_parts("the grid")
        self.before_changing([*self.rows, *self.left_out])
        self.adopt([*read.rows, *read.left_out])
        self.rows += read.rows
        self.left_out += read.left_out
        self.list_notes += read.notes

    def take_list(self, read: ReadList, options: dict[str, object]) -> None:
        for row in (*read.rows, *read.left_out):
            row.listed = True
        self.left_out = [*read.left_out, *(row for row in self.left_out if not row.listed)]
        self.rows = [*read.rows, *(row for row in self.rows if not row.listed)]
        self.list_read_with, self.list_notes = repr(options), read.notes
        tables = [row.cells[key] for row in read.rows for key in FILES if key in row.cells]
        if any(name != flat_name(name) for name in tables):
            self.before_changing(read.rows)

    def before_changing(self, rows: Sequence[PartRow]) -> None:
        """From now on the grid, and not the list's file, says what the listed parts are."""
        if any(row.listed for row in rows):
            listed = [row for row in (*self.rows, *self.left_out) if row.listed]
            self._forget_list()
            self.adopt(listed)

    def settle(self, row: PartRow, kind: str) -> None:
        """Move a board's row into the grid or out of it, by what it is to count as."""
        if kind != NOT_ACTIVE and row in self.left_out and len(self.rows) >= limits.GRID_ROWS:
            raise limits.too_many_parts("the grid")
        self.before_changing([row])
        row.count_as(kind)
        source, target = self.left_out, self.rows
        if kind == NOT_ACTIVE:
            source, target = target, source
        if row in source:
            source.remove(row)
            target.append(row)

    def adopt(self, rows: Sequence[PartRow]) -> None:
        """Make rows that were read from a list stand by themselves."""
        assumed = str(self.values.get("untested_technology") or defaults.TECHNOLOGY)
        for row in rows:
            row.listed = False
            row.cells |= {key: flat_name(row.cells[key]) for key in FILES if key in row.cells}
            if row.evidence == "technology" and not row.kind:
                row.cells.setdefault("technology", assumed)

    def _forget_list(self) -> None:
        self.parts_list = self.list_read_with = None
        for name in [name for name in self.values if name.startswith(f"{_LIST}.")]:
            del self.values[name]

    def keys(self, fields: Sequence[Description] = FIELDS) -> dict[str, object]:
        """What is filled in, with the types of a mission file."""
        given = given_fields(fields, self.values)
        for field in (field for field in fields if field.name in given):
            text, exact = self.as_opened.get(field.name, (None, ""))
            if text == self.values[field.name]:
                given[field.name] = tomllib.loads(exact)["value"]
            else:
                given[field.name] = as_key(field, given[field.name])
        return given

    def keep_exactly(self, name: str, value: object) -> None:
        """For a key whose text in the form might read back as something else."""
        self.as_opened[name] = self.values[name], tomli_w.dumps({"value": value})

    def tables(self, key: str) -> list[dict[str, object]]:
        """Of one of the ``lists``. An entry with nothing filled in is left out."""
        fields = {field.name: field for field in LISTS[key]}
        each = (given_fields(fields.values(), values) for values in self.lists[key])
        return [{name: as_key(fields[name], x) for name, x in one.items()} for one in each if one]
