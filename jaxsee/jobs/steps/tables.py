"""Reading a file that has table options of its own."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeVar

from jaxsee.errors import renaming
from jaxsee.jobs.groups.tables import (
    FileOptionFields,
    TableFields,
)
from jaxsee.notes import Named, Note

Content = TypeVar("Content")


def for_file(field: str) -> Callable[[Named], Named]:
    def rename(named: Named) -> Named:
        if named.field not in TableFields.model_fields:
            return named
        return type(named)("file_options", {field: {named.field: named.value}})

    return rename


@contextlib.contextmanager
def reading(asked: FileOptionFields, field: str, *, alone: bool) -> Iterator[None]:
    """For a file that the common options do not reach, a remedy must name the file."""
    with renaming(for_file(field) if alone else lambda named: named, field=field):
        yield


def read_own_table(
    asked: FileOptionFields, field: str, reader: Callable[..., tuple[Content, list[Note]]]
) -> tuple[Content, list[Note]]:
    """For a table that takes only its own options, and a reader that also gives notes."""
    with reading(asked, field, alone=True):
        content, notes = reader(getattr(asked, field), **asked._options_for(field))
    return content, [note.renamed(for_file(field)) for note in notes]
