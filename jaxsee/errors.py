"""The one exception that jaxsee raises."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator

from jaxsee.notes import Named, Piece, Remedy, Wording


class JaxseeError(ValueError):
    """Bad input. The message names the cause and, where there is one, the mend.

    ``code`` says what kind of fault it is, and stays the same in later releases. ``field`` is the
    field of the request that is at fault, if one is, and ``remedy`` a value that would mend it.
    """

    def __init__(self, *pieces: Piece, code: str = "bad-input", field: str | None = None) -> None:
        self.wording, self.code = Wording(*pieces), code
        named = (piece.field for piece in self.wording.pieces if isinstance(piece, Named))
        self.field = field or next(named, None)
        super().__init__(str(self.wording))

    @property
    def remedy(self) -> Remedy | None:
        return self.wording.remedy

    def record(self) -> dict[str, object]:
        remedy = self.remedy and dataclasses.asdict(self.remedy)
        return {"code": self.code, "text": str(self), "field": self.field, "remedy": remedy}


@contextlib.contextmanager
def naming(subject: object) -> Iterator[None]:
    """Put a file's name, or a place in it, in front of any error."""
    try:
        yield
    except JaxseeError as error:
        wording = error.wording.prefixed(f"{subject}: ")
        raise JaxseeError(wording, code=error.code, field=error.field) from None


@contextlib.contextmanager
def renaming(
    rename: Callable[[Named], Named] = lambda named: named, *, field: str | None = None
) -> Iterator[None]:
    """Rename the fields in any error. One that names no field is put down to ``field``."""
    try:
        yield
    except JaxseeError as error:
        at_fault = field if error.field is None else rename(Named(error.field)).field
        raise JaxseeError(error.wording.renamed(rename), code=error.code, field=at_fault) from None
