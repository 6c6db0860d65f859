"""A draft as the files of a mission, and back. The page assesses the very files that it saves."""

import re
from collections.abc import Mapping, Sequence

import tomli_w

from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.io.files import InputFile, from_uploads
from jaxsee.io.parts.entries import Entry
from jaxsee.io.parts.writing import parts_table
from jaxsee.jobs.mission_file import FORMAT, is_a_parts_list, read_keys, read_toml
from jaxsee.notes import Named
from jaxsee.web import limits
from jaxsee.web.archives import flat_name, unused_name
from jaxsee.web.mission_draft import MISSION_FILE, MissionDraft
from jaxsee.web.mission_form import (
    FIELDS,
    OTHER_KEYS,
    PRIORS,
    TECHNOLOGIES,
    Table,
    as_text,
    put,
    take,
    with_file_names,
)
from jaxsee.web.part_rows import TABLES, PartRow


class _Bundle:
    """The files that go with the mission file, each under a name of its own."""

    def __init__(self, draft: MissionDraft) -> None:
        self._stored = draft.files
        self.files: dict[str, InputFile] = {}

    def add(self, file: InputFile) -> str:
        name = unused_name(flat_name(file.name), [MISSION_FILE, *self._stored, *self.files])
        self.files[name] = InputFile(name, file.content)
        return name

    def named(self, name: str) -> str:
        """A text that names a stored file brings it along."""
        for stored in self._stored:
            if name == stored or name.startswith(f"{stored}:"):
                self.files[stored] = self._stored[stored]
        return name


def _other_keys(text: object) -> Table:
    with naming("the other keys"), renaming(field=OTHER_KEYS):
        return read_toml(InputFile("", str(text).encode())) if text else {}


def _with_priors(given: dict[str, object]) -> dict[str, object]:
    """The chances in the form join the file of priors."""
    names = [name for name in given if name.startswith(f"{PRIORS}.")]
    file = given.get("priors")
    if not names:
        return given
    with naming(file), renaming(field="priors"):
        priors = read_toml(file) if isinstance(file, InputFile) else {}
    for name in names:
        if not put(priors, name, given.pop(name)):
            raise JaxseeError(Named(name), " is in the file of priors too.", code="conflict")
    return given | {"priors": InputFile("priors.toml", tomli_w.dumps(priors).encode())}


def _is_of_a_board(row: PartRow) -> bool:
    """Such rows stay a bill of materials, for the warnings that only a board gets."""
    return bool(row.designators) and not any(row.reading.values())


def _board_list(rows: Sequence[PartRow]) -> InputFile:
    entries = []
    for row in rows:
        keys = {key: one for key, one in row.keys().items() if isinstance(one, str | float | int)}
        entries.append(Entry(keys, 0, row.designators, row.description))
    return InputFile("parts.csv", parts_table(entries))


def files_of(draft: MissionDraft) -> list[InputFile]:
    """The mission file, and then the files that it names."""
    given, bundle = _with_priors(draft.keys()), _Bundle(draft)
    own = [row for row in draft.rows if not row.listed and not row.is_blank]
    board = [] if draft.parts_list else list(filter(_is_of_a_board, own))
    if parts_list := _board_list(board) if board else draft.parts_list:
        given["parts_list.file"] = parts_list
    if parts := [row.keys() for row in own if row not in board]:
        given["parts"] = parts
    raw: Table = {"format": FORMAT, "environment": {}} | _other_keys(given.pop(OTHER_KEYS, ""))
    for name, value in given.items():
        if not put(raw, name, bundle.add(value) if isinstance(value, InputFile) else value):
            raise JaxseeError(Named(name), " is among the other keys too.", code="conflict")
    with_file_names(raw, bundle.named)
    for row in draft.rows:
        for key in row.filled.keys() & set(TABLES):
            bundle.named(row.filled[key])
    text = tomli_w.dumps(raw).encode(errors="replace")
    return [InputFile(MISSION_FILE, text), *bundle.files.values()]


def mission_among(uploads: Sequence[InputFile]) -> InputFile:
    """The last one, since the files of a mission may have come in several uploads."""
    for file in reversed(uploads):
        if re.search(rb"(?m)^\W*format\b", file.content[:1_000_000].replace(b"\0", b"")):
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


def _with_flat_names(file: InputFile, uploads: Sequence[InputFile], draft: MissionDraft) -> Table:
    """Check the keys as the job does, and store each file that they name in the draft."""
    names: dict[str, str] = {}

    def resolve(name: str, named_in: InputFile) -> InputFile:
        found = from_uploads(uploads)(name, named_in)
        names[name] = draft.add_file(found)
        return found

    with naming(file):
        raw = read_toml(file)
        read_keys(raw, file, resolve)
    return _table(with_file_names(raw, lambda name: names.get(name, name)))


def draft_of(file: InputFile, uploads: Sequence[InputFile]) -> MissionDraft:
    """Every key finds a place: a field, a row, or the other keys. The list is still to be read."""
    draft = MissionDraft()
    raw = _with_flat_names(file, uploads, draft)
    raw.setdefault("name", flat_name(file.name).rpartition(".")[0] or None)
    del raw["format"]
    parts = raw.pop("parts", [])
    assert isinstance(parts, list)
    if len(parts) > limits.GRID_ROWS:
        raise limits.too_many_parts(file.name)
    draft.rows = [PartRow.of(keys) for keys in parts]
    listed = raw.get("parts_list")
    name = (
        _table(listed).pop("file") if isinstance(listed, Mapping) else raw.pop("parts_list", None)
    )
    taken = [str(name)] if name else []
    for field in FIELDS:
        if (value := take(raw, field)) is None or value == "":
            continue
        if isinstance(value, str) and field.form in ("FILE", "ORBIT") and value in draft.files:
            draft.values[field.name] = draft.files[value]
            taken.append(value)
        else:
            draft.values[field.name] = value if isinstance(value, bool) else as_text(value)
            draft.as_opened[field.name] = draft.values[field.name], value
    draft.values[OTHER_KEYS] = tomli_w.dumps({key: one for key, one in raw.items() if one})
    if isinstance(priors := draft.values.get("priors"), InputFile):
        open_priors(draft, priors)
    draft.parts_list = draft.files[str(name)] if name else None
    _keep_for_the_list(draft, [one for one in uploads if one is not file], taken)
    return draft


def _keep_for_the_list(draft: MissionDraft, uploads: Sequence[InputFile], taken: list[str]) -> None:
    """Files that now stand in a field leave the store. Any other may be named by the list."""
    for upload in uploads if draft.parts_list else ():
        if draft.add_file(upload) != flat_name(upload.name):
            text = f"{flat_name(upload.name)}: several of the files given have this name."
            raise JaxseeError(text, " Rename one.", code="conflict")
    in_rows = {row.cells.get(key) for row in draft.rows for key in TABLES}
    for name in set(taken) - in_rows:
        if name not in str(draft.values[OTHER_KEYS]):
            del draft.files[name]
