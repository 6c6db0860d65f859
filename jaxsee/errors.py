"""The one exception that jaxsee raises."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator

from jaxsee.notes import Named, Piece, Remedy, Wording


class JaxseeError(ValueError):
    """The ``ValueError`` that jaxsee raises for bad input.

    The message names the cause and, where there is one, the mend. Under ``jit``, where a value is
    not known and so cannot be refused, a bad one gives NaN instead.

    Args:
        *pieces: The words of the message, and the fields that it names.
        code: The kind of fault. It stays the same in later releases, while the words may change.
        field: The field of the request that is at fault, if one is.

    Examples:
        >>> import jaxsee as see
        >>> try:
        ...     see.max_rate(survival=99, years=7)
        ... except see.JaxseeError as error:
        ...     print(error.code, str(error).split(". ")[-1])
        bad-value For 99 % write 0.99.
    """

    def __init__(self, *pieces: Piece, code: str = "bad-input", field: str | None = None) -> None:
        self.wording, self.code = Wording(*pieces), code
        named = (piece.field for piece in self.wording.pieces if isinstance(piece, Named))
        self.field = field or next(named, None)
        super().__init__(str(self.wording))

    @property
    def remedy(self) -> Remedy | None:
        """A value for a field that would mend the fault, if one is known."""
        return self.wording.remedy

    def record(self) -> dict[str, object]:
        """The error as JSON data, with the keys ``code``, ``text``, ``field`` and ``remedy``."""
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
