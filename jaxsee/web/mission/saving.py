"""A draft as the files of a mission. The page assesses the very files that it saves."""

import contextlib
import dataclasses

import tomli_w

from jaxsee._core.part_keys import FILES
from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.io.files import InputFile
from jaxsee.io.parts.writing import parts_table
from jaxsee.jobs.mission.file import FORMAT, read_toml
from jaxsee.jobs.mission.writing import with_file_names
from jaxsee.notes import Named
from jaxsee.web.archives import flat_name, unused_name
from jaxsee.web.mission.draft import MISSION_FILE, MissionDraft, read_list
from jaxsee.web.mission.form import (
    LISTS,
    OTHER_KEYS,
    PRIORS,
    Table,
    put,
)
from jaxsee.web.mission.part_rows import PartRow
from jaxsee.web.values import NAME

BOARD_FILE = "parts.csv"
SYNTHETIC_SUFFIX = ", with synthetic parts"
# The rows of a board that no list can hold yet. A job refuses this key, and the page reads it.
UNFINISHED_BOARD = "unfinished_board"


class _Bundle:
    """The files that go with the mission file, each under a name of its own."""

    def __init__(self, draft: MissionDraft) -> None:
        self._stored = draft.files
        self.files: dict[str, InputFile] = {}

    def file_named(self, value: object) -> object:
        """A file joins the others, and its name takes its place."""
        if not isinstance(value, InputFile):
            return value
        name = unused_name(flat_name(value.name), [MISSION_FILE, *self._stored, *self.files])
        self.files[name] = InputFile(name, value.content)
        return name

    def named(self, name: str) -> str:
        """A text that names a stored file brings it along."""
        for stored in self._stored:
            if name == stored or name.startswith(f"{stored}:"):
                self.files[stored] = self._stored[stored]
        return name


def _with_other_keys(raw: Table, text: object) -> Table:
    with naming("the other keys"), renaming(field=OTHER_KEYS):
        others = read_toml(InputFile("", str(text).encode())) if text else {}
    for key in others.keys() & {"format", "parts", UNFINISHED_BOARD}:
        raise JaxseeError(Named(OTHER_KEYS), f" cannot hold {key}.", code="conflict")
    return _joined(raw, others)


def _joined(own: Table, others: Table, path: str = "") -> Table:
    joined = dict(own)
    for key, other in others.items():
        if (mine := own.get(key)) is None:
            joined[key] = other
        elif isinstance(mine, dict) and isinstance(other, dict):
            joined[key] = _joined(mine, other, f"{path}{key}.")
        elif key in LISTS and isinstance(mine, list) and isinstance(other, list):
            joined[key] = [*mine, *other]
        else:
            raise JaxseeError(Named(path + key), " is among the other keys too.", code="conflict")
    return joined


def _with_priors(given: dict[str, object]) -> dict[str, object]:
    """The chances in the form join the file of priors."""
    names = [name for name in given if name.startswith(f"{PRIORS}.")]
    file = given.get("priors")
    if not names:
        return given
    with naming(file), renaming(field="priors"):
        priors = read_toml(file) if isinstance(file, InputFile) else {}
    for name in names:
        if not put(priors, name, given[name]):
            raise JaxseeError(Named(name), " is in the file of priors too.", code="conflict")
    rest = {name: value for name, value in given.items() if name not in names}
    return rest | {"priors": InputFile("priors.toml", tomli_w.dumps(priors).encode())}


def _is_of_a_board(row: PartRow) -> bool:
    """Such rows stay a bill of materials, for the warnings that only a board gets."""
    return bool(row.kind) and not any(row.reading.values())


def _board_keys(rows: list[PartRow], left_out: list[PartRow], keep_gaps: bool) -> Table:
    try:
        entries = [row.entry(is_counted=True) for row in rows]
        entries += (row.entry(is_counted=False) for row in left_out)
        file = InputFile(BOARD_FILE, parts_table(entries))
        if keep_gaps:
            read_list(file, {})
    except JaxseeError:
        if not keep_gaps:
            raise
        return {UNFINISHED_BOARD: {"rows": _as_tables(rows), "left_out": _as_tables(left_out)}}
    return {"parts_list.file": file}


def _as_tables(rows: list[PartRow]) -> list[Table]:
    each = map(dataclasses.asdict, rows)
    return [{k: sorted(v) if isinstance(v, set) else v for k, v in row.items()} for row in each]


def _part_keys(draft: MissionDraft, keep_gaps: bool) -> Table:
    own = [row for row in draft.rows if not row.listed and not row.is_blank]
    board = [] if draft.parts_list else list(filter(_is_of_a_board, own))
    keys: Table = {}
    if draft.parts_list:
        keys["parts_list.file"] = draft.parts_list
    elif board or draft.left_out:
        keys = _board_keys(board, draft.left_out, keep_gaps)
    if parts := [row.keys(keep_gaps=keep_gaps) for row in own if row not in board]:
        keys["parts"] = parts
    return keys


def files_of(draft: MissionDraft, *, keep_gaps: bool = False) -> list[InputFile]:
    """The mission file, and then the files that it names.

    With ``keep_gaps`` any draft is written, and all its tables. What is unfinished then stays as it
    was typed, in a form that opens on the page and that a job refuses.
    """
    given, bundle = draft.keys(), _Bundle(draft)
    forgiving = contextlib.suppress(JaxseeError) if keep_gaps else contextlib.nullcontext()
    with forgiving:
        given = _with_priors(given)
    name = str(given.get(NAME, "Mission"))
    if any(row.made_up for row in draft.rows) and "synthetic" not in name.lower():
        given[NAME] = name + SYNTHETIC_SUFFIX
    raw: Table = {"format": FORMAT}
    for name, value in (given | _part_keys(draft, keep_gaps)).items():
        put(raw, name, bundle.file_named(value))
    raw.setdefault("environment", {})
    for key in LISTS:
        if tables := draft.tables(key):
            raw[key] = [{k: bundle.file_named(v) for k, v in one.items()} for one in tables]
    with forgiving:
        own = {key: value for key, value in raw.items() if key != OTHER_KEYS}
        raw = _with_other_keys(own, raw.get(OTHER_KEYS))
    with_file_names(raw, bundle.named)
    in_rows = [row.filled[key] for row in draft.rows for key in row.filled.keys() & set(FILES)]
    for name in draft.files if keep_gaps else in_rows:
        bundle.named(name)
    text = tomli_w.dumps(raw).encode(errors="replace")
    return [InputFile(MISSION_FILE, text), *bundle.files.values()]
