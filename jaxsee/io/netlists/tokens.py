"""A cursor over the tokens of a Verilog or Liberty text."""

import contextlib
import re
from collections.abc import Iterator

from jaxsee.errors import JaxseeError

MAX_NESTING = 64


class Tokens:
    """``pattern`` matches a token in its group 1, and anything to pass over without it."""

    def __init__(self, text: str, pattern: re.Pattern[str], line: int = 1) -> None:
        self._text, self._matches, self._position, self._depth = text, pattern.finditer(text), 0, 0
        self.line, self.next = line, " "
        self.take()

    def take(self) -> str:
        """The next token; ``next`` is empty at the end."""
        if not (token := self.next):
            raise JaxseeError(
                f"line {self.line}: the text ends too early. Is the file whole?",
                code="file-damaged",
            )
        self.next = ""
        for match in self._matches:
            if match[1]:
                self.line += self._text.count("\n", self._position, match.start())
                self._position, self.next = match.start(), match[1]
                break
        return token

    def accept(self, token: str) -> bool:
        if found := self.next == token:
            self.take()
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected(repr(token))

    def unexpected(self, wanted: str) -> JaxseeError:
        found = repr(self.next[:30]) if self.next else "the end. Is the file whole?"
        return JaxseeError(
            f"line {self.line}: expected {wanted}, but found {found}" + "." * bool(self.next),
            code="netlist-syntax",
        )

    @contextlib.contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise JaxseeError(
                f"line {self.line}: nested more than {MAX_NESTING} deep.", code="too-large"
            )
        yield
        self._depth -= 1
