"""A draft as the files of a mission. The page assesses the very files that it saves."""

import tomli_w

from jaxsee._core.part_keys import FILES
from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.io.files import InputFile
from jaxsee.io.parts.writing import parts_table
from jaxsee.jobs.mission.file import FORMAT, read_toml
from jaxsee.jobs.mission.writing import with_file_names
from jaxsee.notes import Named
from jaxsee.web.archives import flat_name, unused_name
from jaxsee.web.mission.draft import MISSION_FILE, MissionDraft
from jaxsee.web.mission.form import (
    OTHER_KEYS,
    PRIORS,
    Table,
    put,
)
from jaxsee.web.mission.part_rows import PartRow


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
    return bool(row.kind) and not any(row.reading.values())


def files_of(draft: MissionDraft) -> list[InputFile]:
    """The mission file, and then the files that it names."""
    given, bundle = _with_priors(draft.keys()), _Bundle(draft)
    own = [row for row in draft.rows if not row.listed and not row.is_blank]
    board = [] if draft.parts_list else list(filter(_is_of_a_board, own))
    if draft.parts_list:
        given["parts_list.file"] = draft.parts_list
    elif board or draft.left_out:
        entries = [row.entry(is_counted=True) for row in board]
        entries += (row.entry(is_counted=False) for row in draft.left_out)
        given["parts_list.file"] = InputFile("parts.csv", parts_table(entries))
    if parts := [row.keys() for row in own if row not in board]:
        given["parts"] = parts
    raw: Table = {"format": FORMAT, "environment": {}} | _other_keys(given.pop(OTHER_KEYS, ""))
    for name, value in given.items():
        if not put(raw, name, bundle.add(value) if isinstance(value, InputFile) else value):
            raise JaxseeError(Named(name), " is among the other keys too.", code="conflict")
    with_file_names(raw, bundle.named)
    for row in draft.rows:
        for key in row.filled.keys() & set(FILES):
            bundle.named(row.filled[key])
    text = tomli_w.dumps(raw).encode(errors="replace")
    return [InputFile(MISSION_FILE, text), *bundle.files.values()]
