"""All the stored documents, which tab has which of them open, and their last results."""

import collections
import contextlib
import re
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

from nicegui import Client

from jaxsee.errors import JaxseeError
from jaxsee.web import limits
from jaxsee.web.documents.store import INDEX, Content, Document, Index, Kind, read_index
from jaxsee.web.shown import Kept

_KEY_DIGITS = 16


class Listed(NamedTuple):
    key: str
    title: str
    detail: str


class Holder(Protocol):
    """The tab that edits a document."""

    client: Client

    def give_way(self) -> None: ...


def is_a_key(text: object) -> bool:
    """A tab sends it, and it becomes the name of a folder."""
    return isinstance(text, str) and bool(re.fullmatch(f"[0-9a-f]{{{_KEY_DIGITS}}}", text))


def key_from(digest: str) -> str:
    return digest[:_KEY_DIGITS]


class Shelf:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.holders: dict[str, Holder] = {}
        self._results: collections.OrderedDict[str, dict[str, Kept]] = collections.OrderedDict()

    def folder_of(self, kind: Kind[Content], key: str) -> Path:
        assert is_a_key(key)
        return self.folder / kind.folder / key

    def has(self, kind: Kind[Content], key: str) -> bool:
        with contextlib.suppress(OSError):
            return (self.folder_of(kind, key) / INDEX).exists()
        return False

    def _indexes(self, kind: Kind[Content]) -> Iterator[tuple[str, Index | None]]:
        with contextlib.suppress(OSError):
            for path in (self.folder / kind.folder).glob(f"*/{INDEX}"):
                if is_a_key(key := path.parent.name):
                    try:
                        yield key, read_index(path.parent)
                    except JaxseeError:
                        yield key, None

    def listed(self, kind: Kind[Content]) -> list[Listed]:
        """The latest first."""
        found: list[tuple[float, Listed]] = []
        for key, index in self._indexes(kind):
            if index is None or index.changed is None:
                found.append((0.0, Listed(key, key, "It cannot be read.")))
            else:
                # The number tells two of one name apart.
                facts = f"No. {index.number}", index.summary, f"{index.changed:%Y-%m-%d %H:%M}"
                detail = ", ".join(filter(None, facts))
                title = index.name or index.numbered(kind.noun)
                found.append((index.changed.timestamp(), Listed(key, title, detail)))
        return [one for _, one in sorted(found, reverse=True)]

    def next_number(self, kind: Kind[Content]) -> int:
        return 1 + max((index.number for _, index in self._indexes(kind) if index), default=0)

    def new(self, kind: Kind[Content], content: Content, key: str = "") -> Document[Content]:
        """It is not stored yet."""
        folder = self.folder_of(kind, key or secrets.token_hex(_KEY_DIGITS // 2))
        return Document(kind, folder, Index(number=self.next_number(kind)), content)

    def read(self, kind: Kind[Content], key: str) -> Document[Content]:
        """A key under which nothing is stored stands for the example, which is as it came."""
        if self.has(kind, key):
            return Document.read(kind, self.folder_of(kind, key))
        return self.new(kind, kind.example(), key)

    def take_from_its_tab(self, key: str) -> None:
        if holder := self.holders.pop(key, None):
            holder.give_way()

    def results_of(self, key: str) -> dict[str, Kept]:
        """By the label of their button. They are in memory, for the documents used last."""
        results = self._results[key] = self._results.pop(key, {})
        if len(self._results) > limits.KEPT_RESULTS:
            self._results.popitem(last=False)
        return results
