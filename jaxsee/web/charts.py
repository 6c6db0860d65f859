"""A Matplotlib plot as a Plotly chart, so that the pages show the very plots of the commands."""

import html
import itertools
import json
import math
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import StepPatch
from matplotlib.text import Annotation
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import Transform
from matplotlib.typing import ColorType

from jaxsee.jobs.base import Painter

Json = dict[str, object]
_DASHES = {"--": "dash", ":": "dot", "-.": "dashdot"}
# Series that differ only in colour get these as well.
_SPARE_DASHES = ("solid", "longdash", "dashdot", "dot", "longdashdot")
_HATCHES = ("", "/", "x", ".")
_SYMBOLS = {"o": "circle", ".": "circle", "s": "square", "D": "diamond", "P": "cross", "X": "x"}
_SYMBOLS |= {"^": "triangle-up", "v": "triangle-down"}
_GAP = np.full((1, 2), np.nan)
_LONGEST_LINE = 34
_HEIGHT, _ROW_HEIGHT = 350, 34
# The buttons are listed, since Plotly's own choice has one that uploads the chart to its makers.
_CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtons": [["toImage", "zoom2d", "resetScale2d"]],
}


class Chart(NamedTuple):
    """``figure`` is Plotly's JSON. A ``wide`` chart needs a row to itself."""

    figure: str
    title: str
    description: str
    height: int
    wide: bool


def _text(text: object) -> str:
    """Plotly reads some HTML in every text."""
    return html.escape(str(text), quote=False)


def _colour(colour: ColorType, alpha: float | None = None) -> str:
    *shares, opacity = to_rgba(colour, alpha)
    red, green, blue = (round(255 * share) for share in shares)
    return f"rgba({red},{green},{blue},{opacity:.2f})"


def _numbers(values: np.ndarray) -> list[float | None]:
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in values.tolist()]


def _xy(points: np.ndarray) -> Json:
    return {"x": _numbers(points[:, 0]), "y": _numbers(points[:, 1])}


def _joined(pieces: list[np.ndarray]) -> np.ndarray:
    return np.vstack([part for piece in pieces for part in (piece, _GAP)] or [_GAP])


def _named(label: object) -> Json:
    shown = bool(label) and not str(label).startswith("_")
    return {"name": _text(label) if shown else "", "showlegend": shown}


def _in_data(ax: Axes, points: np.ndarray, transform: Transform) -> np.ndarray:
    """A line across the plot has one coordinate in shares of the axes."""
    found = np.array(points, float)
    across = ((ax.get_yaxis_transform(), ax.get_xlim()), (ax.get_xaxis_transform(), ax.get_ylim()))
    for column, (in_shares, limits) in enumerate(across):
        if transform is in_shares:
            found[:, column] = np.where(found[:, column] > 0.5, limits[1], limits[0])
    return found


def _line(ax: Axes, line: Line2D, label: object, spare_dashes: Iterator[str]) -> Json:
    style, symbol = line.get_linestyle(), _SYMBOLS.get(str(line.get_marker()))
    named, colour = _named(label), _colour(line.get_color(), line.get_alpha())
    dash = _DASHES.get(str(style), "solid")
    if style == "-" and named["showlegend"] and line.get_color() != "black":
        dash = next(spare_dashes)
    shape = {"steps-post": "hv", "steps-pre": "vh"}.get(line.get_drawstyle(), "linear")
    modes = ["lines"] * (style != "None") + ["markers"] * (symbol is not None)
    return {
        **_xy(_in_data(ax, np.asarray(line.get_xydata()), line.get_transform())),
        **named,
        "mode": "+".join(modes),
        "line": {
            "color": colour,
            "width": 1.3 * line.get_linewidth(),
            "dash": dash,
            "shape": shape,
        },
        "marker": {"color": colour, "symbol": symbol, "size": line.get_markersize() + 4},
        "cliponaxis": False,
        **({} if named["showlegend"] else {"hoverinfo": "skip"}),
    }


def _filled(points: np.ndarray, colour: str, label: object, hatch: str = "") -> Json:
    return {
        **_xy(points),
        **_named(label),
        "mode": "none",
        "fill": "toself",
        "fillcolor": colour,
        "fillpattern": {"shape": hatch, "bgcolor": colour, "fgcolor": "white", "size": 6},
        "hoverinfo": "skip",
    }


def _bars(bars: BarContainer, hatch: str) -> Json:
    if bars.orientation != "horizontal":
        raise NotImplementedError("A chart cannot show upright bars.")
    boxes = [bar.get_bbox() for bar in bars.patches]
    colours = [_colour(bar.get_facecolor()) for bar in bars.patches]
    return {
        **_xy(np.array([(box.x1, (box.y0 + box.y1) / 2) for box in boxes])),
        **_named(bars.get_label()),
        "type": "bar",
        "orientation": "h",
        "width": boxes[0].height,
        "marker": {"color": colours, "pattern": {"shape": hatch, "size": 6, "solidity": 0.25}},
        "hovertemplate": "%{x:.4g}<extra></extra>",
    }


def _coloured_dots(dots: PathCollection) -> Json:
    """Their colours are on a logarithmic scale."""
    values, (low, high) = np.asarray(dots.get_array()), np.log10(dots.get_clim())
    ticks = np.geomspace(10**low, 10**high, 4)
    assert dots.colorbar is not None
    scale = {
        "title": {"text": _text(dots.colorbar.ax.get_xlabel()), "side": "top"},
        # Above the map, which needs the whole width of a phone.
        "orientation": "h",
        "tickvals": _numbers(np.log10(ticks)),
        "ticktext": [f"{tick:.1e}" for tick in ticks],
        "thickness": 12,
    }
    return {
        **_xy(np.asarray(dots.get_offsets())),
        **_named(None),
        "mode": "markers",
        "customdata": _numbers(values),
        "hovertemplate": "%{customdata:.3e} at %{x:.1f}°, %{y:.1f}°<extra></extra>",
        "marker": {
            "color": _numbers(np.log10(values)),
            "colorscale": [[at, _colour(dots.cmap(at))] for at in (0.0, 0.25, 0.5, 0.75, 1.0)],
            "size": 1 + math.sqrt(dots.get_sizes()[0]),
            "colorbar": scale,
        },
    }


def _other_trace(ax: Axes, artist: Artist, hatches: Iterator[str]) -> Json:
    if isinstance(artist, StepPatch) and artist.get_fill():
        outline = np.asarray(artist.get_path().vertices)
        return _filled(outline, _colour(artist.get_facecolor()), artist.get_label(), next(hatches))
    if isinstance(artist, PolyCollection):
        paths = [np.asarray(path.vertices) for path in artist.get_paths()]
        points = _joined([_in_data(ax, path, artist.get_transform()) for path in paths])
        return _filled(points, _colour(tuple(np.ravel(artist.get_facecolor()))), artist.get_label())
    if isinstance(artist, PathCollection):
        return _coloured_dots(artist)
    colour: ColorType
    if isinstance(artist, LineCollection):
        points, colour = _joined(artist.get_segments()), tuple(np.ravel(artist.get_color()))
    elif isinstance(artist, StepPatch):
        points, colour = np.asarray(artist.get_path().vertices), artist.get_edgecolor()
    else:
        raise NotImplementedError(f"A chart cannot show a {type(artist).__name__}.")
    line = {"color": _colour(colour), "width": 1.5}
    named = _named(artist.get_label())
    return {**_xy(points), **named, "mode": "lines", "line": line, "hoverinfo": "skip"}


def _traces(ax: Axes) -> Iterator[Json]:
    labels: dict[Artist, object] = {}
    # The caps of error bars are left out, and bars are drawn as a group.
    done: set[Artist] = set()
    hatches, dashes = itertools.cycle(_HATCHES), itertools.cycle(_SPARE_DASHES)
    for group in ax.containers:
        if isinstance(group, ErrorbarContainer):
            labels[group.lines[0]] = group.get_label()
            done.update(group.lines[1])
        elif isinstance(group, BarContainer) and group.patches:
            done.update(group.patches)
            yield _bars(group, next(hatches))
    artists: list[Artist] = [*ax.collections, *ax.patches, *ax.lines, *ax.images]
    for artist in sorted(artists, key=lambda one: one.get_zorder()):
        if isinstance(artist, Line2D) and artist not in done:
            yield _line(ax, artist, labels.get(artist, artist.get_label()), dashes)
        elif artist not in done:
            yield _other_trace(ax, artist, hatches)


def _axis(axis: Axis) -> Json:
    limits, is_log = np.array(axis.get_view_interval()), axis.get_scale() == "log"
    lines = textwrap.wrap(axis.get_label_text(), _LONGEST_LINE)
    found: Json = {
        "title": {"text": "<br>".join(map(_text, lines)), "standoff": 6, "font": {"size": 13}},
        "type": "log" if is_log else "linear",
        "range": (np.log10(limits) if is_log else limits).tolist(),
        "exponentformat": "power" if is_log else "e",
        "minexponent": 0 if is_log else 5,
        "minorloglabels": "complete",
        "automargin": True,
        "zeroline": False,
        "showline": True,
        "linecolor": "#888",
    }
    if is_log and (decades := math.log10(limits[1] / limits[0])) > 0.7:
        # D2 marks 1, 2 and 5 in each decade.
        found["dtick"] = math.ceil(decades / 7) if decades > 1.7 else "D2"
    if isinstance(axis.get_major_locator(), FixedLocator):
        places = list(axis.get_majorticklocs())
        texts = axis.get_major_formatter().format_ticks(places)
        found |= {"tickvals": _numbers(np.array(places)), "ticktext": list(map(_text, texts))}
    return found


def _annotations(ax: Axes) -> Iterator[Json]:
    for text in ax.texts:
        place: Json = {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}
        if isinstance(text, Annotation):
            place = {"x": float(text.xy[0]), "y": float(text.xy[1]), "xanchor": "left"}
        yield {"text": _text(text.get_text()), "showarrow": False, **place}


def chart_of(paint: Painter) -> Chart:
    """Nothing is drawn here, which is most of Matplotlib's time. Only the artists are read."""
    ax = Figure().add_subplot()
    paint(ax)
    x_axis, y_axis = _axis(ax.xaxis), _axis(ax.yaxis)
    rows = round(ax.get_ylim()[0] - ax.get_ylim()[1]) if ax.yaxis_inverted() else 0
    height = 140 + _ROW_HEIGHT * rows if rows else _HEIGHT
    layout = {
        "xaxis": x_axis,
        "yaxis": y_axis | {"showgrid": not rows},
        "annotations": list(_annotations(ax)),
        "barmode": "overlay",
        "hovermode": "closest",
        "dragmode": False,
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0},
        "showlegend": True,
        "margin": {"l": 10, "r": 16, "t": 28, "b": 10},
        "font": {"family": "Roboto, sans-serif", "size": 12, "color": "#222"},
    }
    described = ax.get_title() or " against ".join(filter(None, [ax.get_ylabel(), ax.get_xlabel()]))
    figure = json.dumps({"data": list(_traces(ax)), "layout": layout, "config": _CONFIG})
    return Chart(figure, ax.get_title(), described, height, wide="longitude" in ax.get_xlabel())
