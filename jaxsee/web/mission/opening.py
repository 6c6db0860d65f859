"""The files of a mission as a draft."""

import re
from collections.abc import Sequence

import tomli_w

from jaxsee._core.part_keys import FILES
from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.io.files import InputFile, from_uploads
from jaxsee.jobs.mission.file import FORMAT, is_a_parts_list, read_keys, read_toml
from jaxsee.jobs.mission.writing import with_file_names
from jaxsee.web import limits
from jaxsee.web.archives import flat_name
from jaxsee.web.mission.draft import MissionDraft, read_list
from jaxsee.web.mission.form import (
    FIELDS,
    OTHER_KEYS,
    PRIORS,
    TECHNOLOGIES,
    Table,
    as_text,
    take,
)
from jaxsee.web.mission.part_rows import PartRow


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


class _Opener:
    """Every key of a mission file finds a place: a field, a row, or the other keys."""

    def __init__(self, file: InputFile, uploads: Sequence[InputFile]) -> None:
        self.draft, self._file, self._find = MissionDraft(), file, from_uploads(uploads)
        self._new_names: dict[str, str] = {}
        self._in_fields: set[str] = set()

    def _stored(self, name: str, named_in: InputFile) -> InputFile:
        found = self._find(name, named_in)
        self._new_names[name] = self.draft.add_file(found)
        return found

    def open(self) -> None:
        with naming(self._file):
            raw = read_toml(self._file)
            checked = read_keys(raw, self._file, self._stored)
        raw = _table(with_file_names(raw, lambda name: self._new_names.get(name, name)))
        raw.setdefault("name", flat_name(self._file.name).rpartition(".")[0] or None)
        del raw["format"]
        self._take_parts(raw)
        if checked.parts_list:
            named = raw["parts_list"]
            name = named.pop("file") if isinstance(named, dict) else raw.pop("parts_list")
            self.draft.parts_list = self._for_a_field(str(name))
        self._take_fields(raw)
        if checked.parts_list:
            self._take_list(checked.parts_list.file)
        self._keep_only_named_files()

    def _for_a_field(self, name: str) -> InputFile:
        self._in_fields.add(name)
        return self.draft.files[name]

    def _take_parts(self, raw: Table) -> None:
        parts = raw.pop("parts", [])
        assert isinstance(parts, list)
        if len(parts) > limits.GRID_ROWS:
            raise limits.too_many_parts(self._file.name)
        self.draft.rows = [PartRow.of(keys) for keys in parts]

    def _take_fields(self, raw: Table) -> None:
        draft = self.draft
        for field in FIELDS:
            if (value := take(raw, field)) is None or value == "":
                continue
            if field.form in ("FILE", "ORBIT") and isinstance(value, str) and value in draft.files:
                draft.values[field.name] = self._for_a_field(value)
            else:
                draft.values[field.name] = value if isinstance(value, bool) else as_text(value)
                draft.as_opened[field.name] = draft.values[field.name], value
        others = {key: value for key, value in raw.items() if value or key == "geometry"}
        draft.values[OTHER_KEYS] = tomli_w.dumps(others)
        if isinstance(priors := draft.values.get("priors"), InputFile):
            open_priors(draft, priors)

    def _take_list(self, file: InputFile) -> None:
        options, is_renamed = self.draft.list_options(), False
        read = read_list(file, options)
        for row in read.rows:
            for key in row.cells.keys() & set(FILES):
                name = self.draft.add_file(self._find(row.cells[key], file))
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


def draft_of(file: InputFile, uploads: Sequence[InputFile]) -> MissionDraft:
    opener = _Opener(file, uploads)
    opener.open()
    return opener.draft
