"""The pieces of a result that every front can show in its own way."""

from __future__ import annotations

import dataclasses
import importlib
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from jaxsee._core.display import Row, format_cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Only a plain "met" is green.
STATUS_COLOURS = {
    "not met": "#a31220",
    "not judged": "#4a5663",
    "met on assumptions": "#8a5d00",
    "met": "#1b7f4b",
}


def colour_of(verdict: str) -> str:
    """For a status, which a remark may follow."""
    status, _, remark = verdict.partition(";")
    return STATUS_COLOURS["met on assumptions" if remark else status]


def plots(subject: str = "system") -> ModuleType:
    """Only once a chart is drawn, since Matplotlib takes a second to load."""
    return importlib.import_module(f"jaxsee.report.{subject}_plots")


@dataclasses.dataclass(frozen=True)
class Table:
    """``widths`` are relative, and ``formats`` are for columns whose numbers need their own.

    Every front shows the ``most`` first rows, or fewer. The column that is ``judged`` holds
    verdicts, which get their colours. A table that is too wide for a terminal is there
    ``as_lines``, one for each row, and lies across the page on paper.
    """

    caption: str
    rows: Sequence[Row]
    widths: Sequence[float]
    formats: Mapping[str, str] = dataclasses.field(default_factory=dict)
    most: int | None = None
    judged: str = ""
    as_lines: Sequence[str] = ()

    def cut(self, most: int | None = None) -> Table:
        """With no more rows than are shown, and a caption that says so."""
        count = len(self.rows)
        shown = min(most or count, self.most or count)
        if shown >= count:
            return self
        caption = f"{self.caption} These are the first {shown} of {count:,}.".strip()
        rows, lines = self.rows[:shown], self.as_lines[:shown]
        return dataclasses.replace(self, caption=caption, rows=rows, as_lines=lines)

    @property
    def headings(self) -> list[str]:
        return [
            name[0].upper() + name[1:] if name[0].isascii() and "jaxsee" not in name else name
            for name in self.rows[0]
        ]

    @property
    def formatted(self) -> list[Row]:
        return [
            {**row, **{name: format(row[name], form) for name, form in self.formats.items()}}
            for row in self.rows
        ]

    @property
    def cells(self) -> list[list[str]]:
        return [list(map(format_cell, row.values())) for row in self.formatted]

    @property
    def colours(self) -> list[list[str]]:
        """For each cell; empty for the usual ink."""
        return [
            [colour_of(str(cell)) if name == self.judged else "" for name, cell in row.items()]
            for row in self.rows
        ]

    @property
    def are_numbers(self) -> list[bool]:
        """For each column. Numbers are set flush right."""
        return [not isinstance(value, str) for value in self.rows[0].values()]


@dataclasses.dataclass(frozen=True)
class Chart:
    """``height`` is in inches, on paper. A ``quick`` one is also drawn in a preview."""

    caption: str
    paint: Callable[[Axes], object]
    height: float
    quick: bool = False

    def figure(self) -> Figure:
        from jaxsee.report.figures import panels

        figure, (ax,) = panels(1, 8.0, self.height)
        self.paint(ax)
        return figure


@dataclasses.dataclass(frozen=True)
class Headline:
    """The page shows the ``figures`` as tiles, and the other fronts the ``sentence``."""

    figures: Mapping[str, str]
    sentence: str = ""


# A plain tuple is a list of sentences.
Printed = str | tuple[str, ...] | Table | Chart
Piece = Printed | Headline


class Section(NamedTuple):
    """The page puts the notes on its ``topic`` beside it. One ``for_reports`` is only in those."""

    title: str
    pieces: Sequence[Piece]
    topic: str = ""
    for_reports: bool = False

    def on_paper(self) -> list[Printed]:
        """For the fronts that have no tiles. A table's caption is a paragraph before it."""
        found: list[Printed] = []
        for piece in self.pieces:
            if isinstance(piece, Table):
                found += [piece.cut().caption, piece.cut()]
            else:
                found.append(piece.sentence if isinstance(piece, Headline) else piece)
        return list(filter(None, found))
