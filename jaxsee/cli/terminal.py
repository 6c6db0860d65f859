"""Results on standard output; warnings, errors and progress on standard error."""

import codecs
import io
import re
import shutil
import sys
import textwrap
import time
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from jaxsee import jobs
from jaxsee._core.display import Row, format_cell, printable
from jaxsee.notes import Spelling, Wording

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 0.5
_WIDEST = 110
_IN_ASCII = {
    "σ": "sigma",
    "θ": "theta",
    "Ω": "Ohm",
    "µ": "u",
    "μ": "u",
    "·": ".",
    "×": "x",
    "°": " deg",
    "–": "-",
    "⁻": "^-",
    "∞": "inf",
    "≥": ">=",
    "→": "->",
}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    plain = unicodedata.normalize("NFKD", "".join(_IN_ASCII.get(sign, sign) for sign in lacking))
    unaccented = "".join(sign for sign in plain if not unicodedata.combining(sign))
    return unaccented.encode("ascii", "replace").decode(), error.end


def suit_any_console() -> None:
    """Spell out the signs that a code page such as cp1252 lacks."""
    codecs.register_error("jaxsee", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="jaxsee")


def _paragraph(text: str, spell: Spelling, first: str = "", rest: str = "") -> str:
    text = printable(text.spelled(spell) if isinstance(text, Wording) else text)
    if not sys.stdout.isatty():
        return first + text
    width = min(shutil.get_terminal_size().columns, _WIDEST)
    return textwrap.fill(
        text, width, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def _table(rows: Sequence[Row]) -> Iterator[str]:
    from rich.cells import cell_len

    cells = [
        list(rows[0]),
        *([printable(format_cell(value)) for value in row.values()] for row in rows),
    ]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    worded = [isinstance(value, str) for value in rows[0].values()]

    def padded(text: str, width: int, left: bool) -> str:
        gap = " " * (width - cell_len(text))
        return text + gap if left else gap + text

    for row in cells:
        yield "  " + "  ".join(map(padded, row, widths, worded)).rstrip()


def as_text(result: jobs.Result, spell: Spelling, written: Iterable[object]) -> str:
    lines = []
    for block in result.summary():
        lines += [_paragraph(block, spell)] if isinstance(block, str) else ["", *_table(block), ""]
    lines += ["", "Assumptions"]
    lines += [_paragraph(note, spell, "  - ", "    ") for note in result.assumptions]
    lines += ["", *(f"Wrote {printable(str(path))}" for path in written)]
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip("\n")


def show_warnings(result: jobs.Result, spell: Spelling) -> None:
    for note in result.warnings:
        print(_paragraph(note, spell, "Warning: ", "  "), file=sys.stderr)


def show_error(text: str) -> None:
    print(f"Error: {printable(text)}", file=sys.stderr, flush=True)


class ProgressBar:
    """A bar for each task that has taken a moment. Pass it to a job as ``progress``."""

    def __init__(self) -> None:
        self._bar: Progress | None = None
        self._started: dict[str, float] = {}

    def __call__(self, task: str, done: int, total: int) -> None:
        now = time.monotonic()
        waited = now - self._started.setdefault(task, now)
        if self._bar is None and done < total and waited >= _QUIET_SECONDS:
            from rich import console, progress

            self._bar = progress.Progress(
                console=console.Console(stderr=True), redirect_stdout=False
            )
            self._bar.add_task(task, total=total)
            self._bar.start()
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=done, total=total)
        if done >= total:
            self.close()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
        self._bar = None
        self._started.clear()
