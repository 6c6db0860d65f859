"""A document on disk, with the steps that Undo goes back through.

Each has a folder. Its ``document.json`` lists the steps, and is replaced whole at every change. The
state of a step, and each uploaded file, lies beside it under its SHA-256, and so is stored once.
"""

import contextlib
import dataclasses
import datetime
import functools
import hashlib
import json
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Generic, Literal, Protocol, TypeVar

import pydantic

from jaxsee.errors import JaxseeError
from jaxsee.io.files import write_files
from jaxsee.web import limits
from jaxsee.web.values import NAME, Values

INDEX = "document.json"
_DIGEST = "sha256"
# Keys that follow each other within this time, in one field, are one step.
_TYPING_SECONDS = 2.0
_Digest = Annotated[str, pydantic.StringConstraints(pattern="^[0-9a-f]{64}$")]


class HasValues(Protocol):
    """A dataclass with all that a user has entered. ``summary`` tells it from others in a list."""

    values: Values

    @property
    def summary(self) -> str: ...


Content = TypeVar("Content", bound=HasValues)


@dataclasses.dataclass(frozen=True)
class Kind(Generic[Content]):
    """``blank`` starts another document, from the one that is open."""

    folder: str
    noun: str
    content: type[Content]
    example: Callable[[], Content]
    blank: Callable[[Content], Content]

    @functools.cached_property
    def adapter(self) -> pydantic.TypeAdapter[Content]:
        return pydantic.TypeAdapter(self.content)


class _Step(pydantic.BaseModel):
    state: _Digest
    files: list[_Digest]


class Index(pydantic.BaseModel):
    """``number`` stands in for a missing name, and ``at`` is the place of the present step."""

    format: Literal[1] = 1
    number: int
    name: str = ""
    summary: str = ""
    changed: datetime.datetime | None = None
    steps: list[_Step] = []
    at: int = -1

    def numbered(self, noun: str) -> str:
        return f"{noun.capitalize()} {self.number}"


@functools.lru_cache(maxsize=32)
def _digest_of_a_file(content: bytes) -> str:
    """A large file would else be hashed again at every key."""
    return hashlib.sha256(content).hexdigest()


def _packed(kind: Kind[Content], content: Content) -> tuple[_Step, dict[str, bytes]]:
    """A step, and its state and its files by their digests."""
    files: dict[str, bytes] = {}

    def plain(value: bytes | set[str]) -> object:
        if isinstance(value, set):
            return sorted(value)
        files[digest := _digest_of_a_file(value)] = value
        return {_DIGEST: digest}

    state = json.dumps(kind.adapter.dump_python(content), default=plain).encode()
    step = _Step(state=hashlib.sha256(state).hexdigest(), files=list(files))
    return step, files | {step.state: state}


def _damaged(folder: Path, cause: object) -> JaxseeError:
    text = f"the work in {folder} is damaged, or of a later jaxsee, and is left as it is: {cause}"
    return JaxseeError(text, code="file-damaged")


def read_index(folder: Path) -> Index:
    try:
        return Index.model_validate_json((folder / INDEX).read_bytes())
    except (OSError, ValueError):
        raise _damaged(folder, f"{INDEX} cannot be read.") from None


class Document(Generic[Content]):
    """``content`` is edited in place, and then stored. A new one has no folder until then."""

    def __init__(self, kind: Kind[Content], folder: Path, index: Index, content: Content) -> None:
        self.kind, self.folder, self.index, self.content = kind, folder, index, content
        # What the first change of a new document is undone to.
        self._first = None if index.steps else _packed(kind, content)
        self._last_typed = "", 0.0

    @classmethod
    def read(cls, kind: Kind[Content], folder: Path) -> "Document[Content]":
        index = read_index(folder)
        return cls(kind, folder, index, _content_at(kind, folder, index))

    @property
    def key(self) -> str:
        return self.folder.name

    @property
    def is_stored(self) -> bool:
        return bool(self.index.steps)

    @property
    def title(self) -> str:
        return self._name or self.index.numbered(self.kind.noun)

    @property
    def _name(self) -> str:
        return str(self.content.values.get(NAME, "")).strip()

    def store(self, typed_in: str = "") -> None:
        """Add a step, if anything has changed. ``typed_in`` names the field of a key press."""
        step, blobs = _packed(self.kind, self.content)
        steps = self.index.steps[: self.index.at + 1]
        if steps and step == steps[-1]:
            return
        field, when = self._last_typed
        if typed_in and typed_in == field and time.monotonic() - when < _TYPING_SECONDS:
            steps.pop()
        if self._first and not steps:
            steps, blobs = [self._first[0]], blobs | self._first[1]
        is_a_new_step = steps[-1:] != [step]
        steps = [*steps, step][-1 - limits.UNDO_STEPS :] if is_a_new_step else steps
        self._write(self.index.model_copy(update={"steps": steps, "at": len(steps) - 1}), blobs)
        self._last_typed = typed_in if is_a_new_step else "", time.monotonic()

    def can_go(self, steps: int) -> bool:
        return 0 <= self.index.at + steps < len(self.index.steps)

    def go(self, steps: int) -> None:
        """Back by a negative number of steps, or forward. ``content`` is then a new object."""
        if self.can_go(steps):
            self._check_it_is_ours()
            index = self.index.model_copy(update={"at": self.index.at + steps})
            self.content, self._last_typed = _content_at(self.kind, self.folder, index), ("", 0.0)
            self._write(index, {})

    def _check_it_is_ours(self) -> None:
        try:
            on_disk = read_index(self.folder)
        except JaxseeError:
            on_disk = None
        if on_disk != (self.index if self.is_stored else None):
            text = f"another program has changed or erased this {self.kind.noun}."
            raise JaxseeError(text, code="changed-elsewhere")

    def _write(self, index: Index, blobs: dict[str, bytes]) -> None:
        index.name, index.summary = self._name, self.content.summary
        index.changed = datetime.datetime.now().astimezone()
        self._check_it_is_ours()
        try:
            for folder in (self.folder.parent.parent, self.folder.parent, self.folder):
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            new = {name: one for name, one in blobs.items() if not (self.folder / name).exists()}
        except OSError as error:
            text = f"{self.folder}: cannot write it: {error.strerror}."
            raise JaxseeError(text, code="output-unwritable") from None
        # The index comes last, so that it never names a file that is not there.
        contents = new | {INDEX: index.model_dump_json().encode()}
        write_files({str(self.folder / name): one for name, one in contents.items()})
        dropped, self.index = _digests_in(self.index) - _digests_in(index), index
        for name in dropped:
            with contextlib.suppress(OSError):
                (self.folder / name).unlink()


def _digests_in(index: Index) -> set[str]:
    return {digest for step in index.steps for digest in (step.state, *step.files)}


def _content_at(kind: Kind[Content], folder: Path, index: Index) -> Content:
    def blob(digest: str) -> bytes:
        content = (folder / digest).read_bytes()
        if hashlib.sha256(content).hexdigest() != digest:
            raise ValueError(f"{digest} has changed")
        return content

    def revived(table: dict[str, object]) -> object:
        digest = table.get(_DIGEST)
        return blob(str(digest)) if digest in step.files else table

    try:
        step = index.steps[index.at]
        return kind.adapter.validate_python(json.loads(blob(step.state), object_hook=revived))
    except (OSError, ValueError, IndexError) as error:
        raise _damaged(folder, f"{str(error).splitlines()[0]}.") from None


def erase(folder: Path) -> None:
    try:
        shutil.rmtree(folder)
    except FileNotFoundError:
        pass
    except OSError as error:
        text = f"{folder}: cannot erase it: {error.strerror}."
        raise JaxseeError(text, code="output-unwritable") from None
