"""The XML inside a zipped workbook, read as a stream so that only one cell is held at a time."""

import urllib.parse
from collections.abc import Container, Iterable, Iterator
from typing import Literal
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from jaxsee.errors import JaxseeError
from jaxsee.io.workbooks.sheet import check_cells

_DEEPEST = 64
_MOST_WITHIN_A_CELL = 100_000
Event = tuple[Literal["start", "end"], str, Element]


def local(name: str) -> str:
    """Without its namespace, which differs between versions of a format."""
    return name.rpartition("}")[2]


def attributes_of(element: Element) -> dict[str, str]:
    # The standard's own attribute comes before a program's extension of the same name.
    return {local(name): value for name, value in reversed(element.attrib.items())}


def _stored_name(archive: ZipFile, name: str) -> str | None:
    """The names of parts are the same in any letter case, and some programs write backslashes."""

    def plain(path: str) -> str:
        return urllib.parse.unquote(path).replace("\\", "/").lstrip("/").lower()

    if name in archive.NameToInfo:
        return name
    return next((one for one in archive.namelist() if plain(one) == plain(name)), None)


def refuse_too_many_cells(archive: ZipFile, names: Iterable[str], *marks: bytes) -> None:
    """Count the marks of filled cells in the bytes, which is far quicker than parsing them.

    A mark that is spelled otherwise or split between two reads is missed. The parser then refuses.
    """
    cells = 0
    for name in filter(None, {_stored_name(archive, name) for name in names}):
        with archive.open(name) as source:
            while piece := source.read(1 << 24):
                cells += sum(map(piece.count, marks))
                check_cells(cells)


def stream(archive: ZipFile, name: str, whole: Container[str] = ()) -> Iterator[Event]:
    """The start and the end of each element. Of those in ``whole``, the end with all they hold."""
    parents: list[Element] = []
    held: Element | None = None
    within = 0
    with archive.open(_stored_name(archive, name) or name) as source:
        for event, element in iterparse(source, ("start", "end")):
            if held is not None and element is not held:
                within += 1
            elif event == "start":
                parents.append(element)
                if (tag := local(element.tag)) in whole:
                    held, within = element, 0
                else:
                    yield "start", tag, element
            else:
                held = None
                parents.pop()
                yield "end", local(element.tag), element
                if parents:
                    parents[-1].remove(element)
            if len(parents) > _DEEPEST or within > _MOST_WITHIN_A_CELL:
                raise JaxseeError("the workbook's XML is nested too deeply.", code="too-large")


def attributes_in(archive: ZipFile, name: str) -> Iterator[tuple[str, dict[str, str]]]:
    """The tag and the attributes of each element of a part, if the archive has it."""
    if _stored_name(archive, name):
        for event, tag, element in stream(archive, name):
            if event == "start":
                yield tag, attributes_of(element)
