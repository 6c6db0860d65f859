"""The files of a mission as a draft."""

import contextlib
import re
from collections.abc import Sequence

import pydantic
import tomli_w

from jaxsee._core.domains import nearest
from jaxsee._core.part_keys import FILES, PART_KEYS
from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.io.files import InputFile, from_uploads
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.fields import Description
from jaxsee.jobs.mission.file import FORMAT, is_a_parts_list, read_keys, read_toml
from jaxsee.jobs.mission.writing import with_file_names
from jaxsee.web import limits
from jaxsee.web.archives import flat_name, is_an_archive, unzipped
from jaxsee.web.mission.draft import MISSION_FILE, MissionDraft, read_list
from jaxsee.web.mission.form import (
    FIELDS,
    LISTS,
    OTHER_KEYS,
    PRIORS,
    TECHNOLOGIES,
    Table,
    as_text,
    put,
    take,
)
from jaxsee.web.mission.part_rows import PartRow
from jaxsee.web.mission.saving import UNFINISHED_BOARD
from jaxsee.web.values import Value, Values


def mission_among(uploads: Sequence[InputFile]) -> InputFile:
    """The last one, since the files of a mission may have come in several uploads."""
    for file in reversed(uploads):
        if re.search(
            rb"(^|[\r\n])[^\w\r\n]*format\b", file.content[:1_000_000].replace(b"\0", b"")
        ):
            with naming(file):
                if not is_a_parts_list(file):
                    return file
    text = f"there is no mission file among the uploads. One starts with format = {FORMAT}."
    raise JaxseeError(text, code="missing")


def _table(value: object) -> Table:
    return value if isinstance(value, dict) else {}


def open_priors(draft: MissionDraft, file: InputFile) -> None:
    """Its chances move into the form, which would otherwise show those that they replace."""
    with naming(file), renaming(field="priors"):
        priors = read_toml(file)
    chances = _table(priors.get(PRIORS))
    moved = {name: as_text(chances.pop(name)) for name in TECHNOLOGIES if name in chances}
    draft.values |= {f"{PRIORS}.{name}": text for name, text in moved.items()}
    rest = tomli_w.dumps({name: table for name, table in priors.items() if table != {}})
    if moved:
        draft.values["priors"] = InputFile(file.name, rest.encode()) if rest else ""


def _unfinished_board(table: object) -> dict[str, list[PartRow]]:
    try:
        return pydantic.TypeAdapter(dict[str, list[PartRow]]).validate_python(table)
    except pydantic.ValidationError:
        raise JaxseeError(f"its {UNFINISHED_BOARD} is damaged.", code="file-damaged") from None


class _Opener:
    """Every key of a mission file finds a place: a field, a row, or the other keys.

    A mission need not be finished, so its values are not checked here. If it ``is_whole``, no more
    of its files will come, and a table that it lacks is a gap like any other.
    """

    def __init__(self, file: InputFile, uploads: Sequence[InputFile], is_whole: bool) -> None:
        self.draft, self._file, self._is_whole = MissionDraft(), file, is_whole
        self._find = from_uploads(uploads)
        self._unnamed = {one.name: one for one in uploads if one.name != file.name}
        self._in_fields: set[str] = set()

    def _stored(self, name: str, named_in: InputFile) -> str:
        """The name under which the draft has that file. Any other text stays as it is."""
        try:
            found = self._find(name, named_in)
        except JaxseeError as error:
            if error.code != "file-unreadable":
                raise
            return name
        self._unnamed.pop(found.name, None)
        return self.draft.add_file(found)

    def open(self) -> None:
        draft, file = self.draft, self._file
        with naming(file):
            raw = read_toml(file)
            self._check(raw)
            named_list = raw.get("parts_list")
            raw = _table(with_file_names(raw, lambda name: self._stored(name, file)))
            self._take_parts(raw)
        raw.setdefault("name", flat_name(file.name).rpartition(".")[0] or None)
        del raw["format"]
        self._take_the_list_file(raw)
        self._take_lists(raw)
        self._take_fields(raw)
        if draft.parts_list:
            self._take_list(self._find(str(_table(named_list).get("file", named_list)), file))
        self._keep_only_named_files()
        for table in self._unnamed.values() if self._is_whole else ():
            draft.add_file(table)
        draft.is_the_example = any(row.made_up for row in draft.rows)

    def _check(self, raw: Table) -> None:
        try:
            read_keys(raw, self._file, self._find)
        except JaxseeError as error:
            is_awaited = error.code == "file-unreadable" and not self._is_whole
            if is_awaited or raw.get("format") != FORMAT:
                raise

    def _for_a_field(self, name: str) -> InputFile:
        self._in_fields.add(name)
        return self.draft.files[name]

    def _take_parts(self, raw: Table) -> None:
        parts = raw.pop("parts", [])
        if not isinstance(parts, list) or not all(isinstance(keys, dict) for keys in parts):
            raise JaxseeError("each part needs a table, headed [[parts]].", code="bad-value")
        if len(parts) > limits.GRID_ROWS:
            raise limits.too_many_parts("it")
        for number, keys in enumerate(parts, 1):
            for key in keys.keys() - PART_KEYS.keys():
                place = f"parts[{number}].{key}"
                text = f"the key {place} is not known. {nearest(key, PART_KEYS)}"
                raise JaxseeError(text, code="unknown-field", field=place)
        board = _unfinished_board(raw.pop(UNFINISHED_BOARD)) if UNFINISHED_BOARD in raw else {}
        self.draft.rows = [*board.get("rows", ()), *map(PartRow.of, parts)]
        self.draft.left_out = board.get("left_out", [])

    def _take_the_list_file(self, raw: Table) -> None:
        if isinstance(raw.get("parts_list"), str):
            raw["parts_list"] = {"file": raw["parts_list"]}
        if str(_table(raw.get("parts_list")).get("file")) in self.draft.files:
            self.draft.parts_list = self._for_a_field(str(_table(raw["parts_list"]).pop("file")))

    def _in_the_form(self, field: Description, value: object) -> Value | None:
        """``None`` for what its input cannot show."""
        if field.form in ("FILE", "ORBIT") and isinstance(value, str) and value in self.draft.files:
            return self._for_a_field(value)
        if field.form == "FILE" or (field.kind is bool) != isinstance(value, bool):
            return None
        if field.kind is float and isinstance(value, int):
            value = float(value)
        return value if isinstance(value, bool) else as_text(value)

    def _take_lists(self, raw: Table) -> None:
        """A table with a key that its form cannot show stays among the other keys."""
        for key, fields in LISTS.items():
            if isinstance(tables := raw.get(key), list):
                forms = [self._as_a_form(fields, table) for table in tables]
                self.draft.lists[key] = [values for values in forms if values]
                raw[key] = [one for one, values in zip(tables, forms, strict=True) if not values]

    def _as_a_form(self, fields: Sequence[Description], table: object) -> Values:
        keys, values = _table(table), {}
        for field in (field for field in fields if field.name in keys):
            if (shown := self._in_the_form(field, keys[field.name])) is not None:
                values[field.name] = shown
        return values if values.keys() == keys.keys() else {}

    def _take_fields(self, raw: Table) -> None:
        draft = self.draft
        typed_keys = str(raw.pop(OTHER_KEYS, ""))
        for field in FIELDS:
            if (value := take(raw, field)) is None or value == "":
                continue
            if (shown := self._in_the_form(field, value)) is None:
                put(raw, field.name, value)
                continue
            draft.values[field.name] = shown
            if not isinstance(shown, InputFile):
                draft.keep_exactly(field.name, value)
        # An empty table of these means nothing, but one of the geometry does.
        idle = [key for key in ("environment", "parts_list", *LISTS) if raw.get(key) in ({}, [])]
        others = {key: value for key, value in raw.items() if key not in idle and value is not None}
        draft.values[OTHER_KEYS] = tomli_w.dumps(others) + typed_keys
        if isinstance(priors := draft.values.get("priors"), InputFile):
            # The assessment says what is wrong with the file.
            with contextlib.suppress(JaxseeError):
                open_priors(draft, priors)

    def _take_list(self, file: InputFile) -> None:
        options, is_renamed = self.draft.list_options(), False
        try:
            read = read_list(file, options)
        except JaxseeError as error:
            if error.code == "too-large":
                raise
            # The assessment reads it again, and says which of its options to mend.
            return
        for row in read.rows:
            for key in row.cells.keys() & set(FILES):
                if not self._is_whole:
                    self._find(row.cells[key], file)
                name = self._stored(row.cells[key], file)
                is_renamed |= name != row.cells[key]
                row.cells[key] = name
        self.draft.take_list(read, options)
        if is_renamed:
            self.draft.before_changing(read.rows)

    def _keep_only_named_files(self) -> None:
        """A field holds its own file."""
        draft = self.draft
        in_rows = {row.cells.get(key) for row in draft.rows for key in FILES}
        for name in self._in_fields - in_rows:
            if name not in str(draft.values[OTHER_KEYS]):
                del draft.files[name]


def draft_of(uploads: Sequence[InputFile], _progress: Watcher | None = None) -> MissionDraft:
    """From a ZIP file, or from a mission file and its other files."""
    named = {one.name: one for file in uploads for one in unzipped(file)}
    files = list(named.values())
    if sum(len(one.content) for one in files) > limits.UPLOAD_BYTES:
        raise limits.too_large("what the mission's files hold")
    is_whole = any(map(is_an_archive, uploads))
    saved = named.get(MISSION_FILE) if is_whole else None
    opener = _Opener(saved or mission_among(files), files, is_whole)
    opener.open()
    return opener.draft
