"""Assumptions and warnings as data, and sentences that name the fields of a request."""

import dataclasses
import json
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Literal, Self

Severity = Literal["assumption", "warning"]


@dataclasses.dataclass(frozen=True)
class Named:
    """A field of a request, as part of a sentence."""

    field: str
    value: object = None


class Remedy(Named):
    """A value to give to a field. ``None``, also within a mapping, is for the user to choose."""


Piece = str | Named
Spelling = Callable[[Named], str]


def _python_value(value: object) -> str:
    if isinstance(value, Mapping):
        items = (f"{key!r}: {_python_value(item)}" for key, item in value.items())
        return "{" + ", ".join(items) + "}"
    return "..." if value is None else repr(value)


def _toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        items = (f"{key} = {_toml_value(item)}" for key, item in value.items())
        return "{ " + ", ".join(items) + " }"
    return "..." if value is None else json.dumps(value, ensure_ascii=False)


def as_keyword(named: Named) -> str:
    """A field with a dot is a key of a mission file, and is spelled as it stands there."""
    if named.value is None:
        return named.field
    if "." in named.field:
        return f"{named.field} = {_toml_value(named.value)}"
    return f"{named.field}={_python_value(named.value)}"


def under(table: str, fields: Container[str]) -> Callable[[Named], Named]:
    """A renaming that makes these fields keys of one table in a mission file."""

    def rename(named: Named) -> Named:
        key = f"{table}.{named.field}" if named.field in fields else named.field
        return dataclasses.replace(named, field=key)

    return rename


def _spelled(pieces: Iterable[Piece], spell: Spelling) -> str:
    return "".join(spell(piece) if isinstance(piece, Named) else str(piece) for piece in pieces)


class Wording(str):
    """Text that keeps the fields it names apart, so that each front can spell them its own way.

    As a plain string it spells them as Python keywords.
    """

    pieces: tuple[Piece, ...]

    def __new__(cls, *pieces: Piece) -> Self:
        flat: list[Piece] = []
        for piece in pieces:
            flat += piece.pieces if isinstance(piece, Wording) else [piece]
        made = super().__new__(cls, _spelled(flat, as_keyword))
        made.pieces = tuple(flat)
        return made

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        return tuple(piece for piece in self.pieces if isinstance(piece, Remedy))

    @property
    def remedy(self) -> Remedy | None:
        return next(iter(self.remedies), None)

    def spelled(self, spell: Spelling) -> str:
        return _spelled(self.pieces, spell)

    def prefixed(self, prefix: str) -> Self:
        return self._with([prefix, *self.pieces])

    def renamed(self, rename: Callable[[Named], Named]) -> Self:
        """For text from a function whose arguments have other names in the request."""
        return self._with(rename(one) if isinstance(one, Named) else one for one in self.pieces)

    def _with(self, pieces: Iterable[Piece]) -> Self:
        made = type(self)(*pieces)
        vars(made).update(vars(self) | vars(made))
        return made


def listed(pieces: Iterable[Piece], conjunction: str) -> Wording:
    """As in ``a, b or c``."""
    *others, last = pieces
    joined: list[Piece] = []
    for piece in others:
        joined += [piece, ", "]
    return Wording(*joined[:-1], f" {conjunction} " if others else "", last)


class Note(Wording):
    """An assumption or a warning: a string with a ``code``, a ``severity`` and maybe a ``remedy``.

    Pick notes by their code, which stays the same in later releases. Their words may change.
    """

    code: str
    severity: Severity

    @property
    def text(self) -> str:
        return str(self)

    def record(self) -> dict[str, object]:
        remedy = self.remedy and dataclasses.asdict(self.remedy)
        return {"code": self.code, "severity": self.severity, "text": self.text, "remedy": remedy}


def _note(severity: Severity, code: str, pieces: Iterable[Piece]) -> Note:
    note = Note(*pieces)
    note.code, note.severity = code, severity
    return note


def assumption(code: str, *pieces: Piece) -> Note:
    return _note("assumption", code, pieces)


def warning(code: str, *pieces: Piece) -> Note:
    return _note("warning", code, pieces)


def as_notes(severity: Severity, texts: Iterable[str]) -> list[Note]:
    """Plain strings, which a caller may put on an object of their own, get the code ``given``."""
    return [text if isinstance(text, Note) else _note(severity, "given", [text]) for text in texts]


def by_severity(notes: Sequence[Note]) -> tuple[tuple[Note, ...], tuple[Note, ...]]:
    """The assumptions, and the warnings."""
    return (
        tuple(note for note in notes if note.severity == "assumption"),
        tuple(note for note in notes if note.severity == "warning"),
    )


def notes_record(notes: Sequence[Note]) -> dict[str, object]:
    """The keys that every record holds."""
    assumptions, warnings = by_severity(notes)
    return {
        "assumptions": [note.text for note in assumptions],
        "warnings": [note.text for note in warnings],
        "notes": [note.record() for note in notes],
    }
