"""A mission file written again, with changes."""

import os
import re
from collections.abc import Callable, Container, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import tomli_w

from jaxsee.io.files import InputFile, read_text
from jaxsee.io.tables.cells import MAX_TABLE_BYTES
from jaxsee.jobs.orbit_values import WRITTEN_ELEMENTS, OrbitFile

_NAMING_FILES = {
    *("file", "priors", "parts_list", "runs", "proton_runs"),
    *("orbit", "sectors", "ions", "protons", "particles"),
}
_OPENING_COMMENTS = re.compile(r"(#.*\n)*")


def with_file_names(value: object, rename: Callable[[str], str], key: str = "") -> object:
    """A copy in which every text that can name a file has passed through ``rename``."""
    if isinstance(value, Mapping):
        is_an_option = key in ("columns", "units", "where", "exclude", "column", "unit")
        if is_an_option or key == "file_options":
            return dict(value)
        return {name: with_file_names(one, rename, name) for name, one in value.items()}
    if isinstance(value, list):
        return [with_file_names(one, rename, key) for one in value]
    if not isinstance(value, str) or key not in _NAMING_FILES:
        return value
    name, colon, days = value.rpartition(":")
    if key == "orbit" and colon and rename(name) != name:
        return f"{rename(name)}:{days}"
    return rename(value)


def _seen_from(folder: Path, path: Path) -> str:
    try:
        found = os.path.relpath(path.parent.resolve() / path.name, folder.resolve())
    except ValueError:
        # No relative path leads to another drive.
        found = str(path.resolve())
    return Path(found).as_posix()


def _orbit_text(orbit: OrbitFile, folder: Path) -> str:
    if orbit.name == WRITTEN_ELEMENTS:
        return orbit.content.decode()
    name = orbit.name if orbit.path is None else _seen_from(folder, orbit.path)
    return name if orbit.days is None else f"{name}:{orbit.days!r}"


class AsRead(NamedTuple):
    """A mission's ``keys`` with a request's changes, and the ``names`` of the files in them."""

    file: InputFile
    is_a_list: bool
    keys: Mapping[str, object]
    names: Container[str]

    def with_tests(self, tests: Sequence[Mapping[str, object]], remark: str, folder: Path) -> bytes:
        """For a file in ``folder``. It keeps the opening comments, which may say what it is."""

        def moved(name: str) -> str:
            if self.file.path is None or name not in self.names or Path(name).is_absolute():
                return name
            return _seen_from(folder, self.file.path.parent / name.replace("\\", "/"))

        keys = with_file_names(self.keys, moved)
        assert isinstance(keys, dict)
        if isinstance(orbit := keys["environment"].get("orbit"), OrbitFile):
            keys["environment"]["orbit"] = _orbit_text(orbit, folder)
        # Its title would else change with the name of the file.
        keys = {"format": keys["format"], "name": Path(self.file.name).stem} | keys
        keys.pop("planned_tests", None)
        text = "" if self.is_a_list else read_text(self.file, MAX_TABLE_BYTES)
        opening = _OPENING_COMMENTS.match(text.replace("\r\n", "\n"))
        pieces = [(opening[0] if opening else "") + tomli_w.dumps(keys), f"# {remark}"]
        pieces += (f"[[planned_tests]]\n{tomli_w.dumps(test)}" for test in tests)
        return ("\n".join(pieces).rstrip() + "\n").encode(errors="replace")
