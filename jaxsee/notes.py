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
    """The change to a request that a note or an error offers.

    The command line spells it as a flag, and the browser page as a button.

    Args:
        field: The field of the request. One with a dot, such as ``geometry.depth_um``, is a key of
            the mission file.
        value: The value to give it. ``None``, also within a mapping, is for you to choose.

    Examples:
        >>> from jaxsee import jobs
        >>> request = jobs.MemoryRequest(size="8GiB", hours=24, ser=1e-12, ecc="secded")
        >>> [note.remedy for note in jobs.memory(request).warnings]
        [Remedy(field='multi_bit_share', value=None)]
    """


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
        """Every change to the request that the text offers."""
        return tuple(piece for piece in self.pieces if isinstance(piece, Remedy))

    @property
    def remedy(self) -> Remedy | None:
        """The first of those, if there is one."""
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
    """An assumption or a warning that comes with a result. It is a string with a code.

    Pick notes by their code, which stays the same in later releases. Their words may change.

    Attributes:
        code: What the note is about, such as ``no-saturation``.
        severity: ``assumption`` for what was taken for granted, and ``warning`` where the result
            may mislead.
        remedy: The ``Remedy`` that the note offers, or ``None``.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=20.0)
        >>> [(note.code, note.severity) for note in space.warnings]
        [('thick-shield', 'warning')]
    """

    code: str
    severity: Severity

    @property
    def text(self) -> str:
        """The note as a plain string."""
        return str(self)

    def record(self) -> dict[str, object]:
        """The note as JSON data, with the keys ``code``, ``severity``, ``text`` and ``remedy``."""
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
