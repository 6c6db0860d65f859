"""What all plots share."""

import io
import warnings
from pathlib import Path
from typing import Any, Literal, TypeAlias

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxsee._core.display import printable
from jaxsee.errors import JaxseeError
from jaxsee.io.files import PathLike
from jaxsee.report import fonts

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE = COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7")
GREY = "#555555"
LET_LABEL = "LET (MeV·cm²/mg)"
# Matplotlib types the properties of an artist no further.
Style: TypeAlias = Any

IMAGE_FORMATS = ("png", "pdf", "svg")


def axes(ax: Axes | None, **labels: object) -> Axes:
    """The given axes, or new ones from pyplot, with labels, scales and a light grid."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, 4.5), layout="constrained")[1]
    ax.set(**labels)
    ax.grid(alpha=0.25)
    ax.set_axisbelow(True)
    return ax


class _Panels(Figure):
    def _repr_png_(self) -> bytes:
        """Jupyter shows a plain figure only once pyplot has drawn one."""
        return image_bytes(self, "png", 100)


def panels(count: int, width: float = 6.0, height: float = 4.4) -> tuple[Figure, list[Axes]]:
    """A figure that needs no display and that pyplot does not track."""
    figure = _Panels(figsize=(width * count, height), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def label_rows(ax: Axes, names: list[str]) -> None:
    """Names from the top down, as typed: a $ starts no mathematics."""
    shown = [printable(name if len(name) <= 44 else f"{name[:28]}…{name[-15:]}") for name in names]
    # A browser that shows the same plot has fonts of its own.
    if isinstance(ax.figure, _Panels):
        shown = list(map(fonts.drawable, shown))
    style: Style = {"fontsize": 9, "fontfamily": fonts.families_for("".join(shown))}
    ax.set_yticks(range(len(names)), shown, parse_math=False, usetex=False, **style)
    ax.set_ylim(max(len(names), 3) - 0.4, -0.6)
    ax.grid(False, axis="y")


def plain_legend(ax: Axes, loc: Literal["best", "lower right"] = "best") -> None:
    """For labels that hold a user's text, in which a dollar sign is no formula."""
    for text in ax.legend(loc=loc, fontsize=9).get_texts():
        text.set(parse_math=False, fontfamily=fonts.families_for(text.get_text()))


def say(ax: Axes, text: str) -> Axes:
    """In place of a plot that has nothing to show."""
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes, color=GREY)
    ax.set(xticks=[], yticks=[])
    return ax


def image_format(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower().lstrip(".")) not in IMAGE_FORMATS:
        raise JaxseeError(f"{path}: a plot is written as .png, .pdf or .svg.", code="output-format")
    return suffix


def image_bytes(figure: Figure, kind: str, dpi: int = 130) -> bytes:
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=dpi)
    return stream.getvalue()
