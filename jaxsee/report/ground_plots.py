"""Plots of soft errors in memories and logic."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from jaxsee._core.types import Real
from jaxsee.ground.neutrons import AIRLINER_CEILING_M, location_factor
from jaxsee.logic.results import LogicResult
from jaxsee.report.figures import BLUE, GREY, ORANGE, RED, axes, label_rows


def plot_altitude(
    latitude_deg: float | None = None,
    longitude_deg: float | None = None,
    *,
    cutoff_gv: float | None = None,
    solar_activity: float = 0.5,
    ax: Axes | None = None,
) -> Axes:
    """Draw ``location_factor`` against altitude at one place, beside the popular exponential.

    Args:
        latitude_deg: The latitude, in degrees north. With no place given, the place is New York.
        longitude_deg: The longitude, in degrees east.
        cutoff_gv: The vertical cutoff rigidity in GV, in place of those two.
        solar_activity: From 0 for a quiet Sun, which gives the most neutrons, to 1.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> [line.get_label() for line in see.plot_altitude().lines]
        ['JESD89A', 'exp(h / 6000 m)']
    """
    ax = axes(
        ax, xlabel="altitude (m)", ylabel="neutron flux over New York at sea level", yscale="log"
    )
    heights = np.linspace(0, AIRLINER_CEILING_M, 100)
    factors = location_factor(
        heights, latitude_deg, longitude_deg, cutoff_gv=cutoff_gv, solar_activity=solar_activity
    )
    ax.plot(heights, factors, color=BLUE, label="JESD89A")
    ax.plot(
        heights,
        location_factor(heights, model="exponential"),
        color=GREY,
        ls="--",
        label="exp(h / 6000 m)",
    )
    ax.legend(fontsize=9)
    return ax


def plot_over_hours(
    hours: float, ylabel: str, xlabel: str, value: Callable[[np.ndarray], Real], ax: Axes
) -> Axes:
    ax = axes(ax, xlabel=xlabel, ylabel=ylabel, xscale="log", yscale="log")
    times = np.geomspace(hours / 1e4, hours, 120)
    ax.plot(times, np.asarray(value(times)), color=BLUE)
    return ax


def plot_logic_nodes(result: LogicResult, *, most: int = 15, ax: Axes | None = None) -> Axes:
    """Draw the nodes of a circuit that cause the most errors.

    Args:
        result: The result of ``logic_ser``.
        most: How many nodes to show.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> circuit = see.read_netlist("examples/counter.bench")
        >>> len(see.plot_logic_nodes(see.logic_ser(circuit), most=5).patches)
        5
    """
    ax = axes(ax, xlabel="FIT", title=f"Worst nodes of {result.fit:.3g} FIT in all")
    nodes = result.nodes()[:most]
    ax.barh(range(len(nodes)), np.array([node["fit"] for node in nodes]), color=BLUE)
    label_rows(ax, [f"{node['name']} ({node['kind']})" for node in nodes])
    return ax


def plot_logic_fates(result: LogicResult, *, ax: Axes | None = None) -> Axes:
    """Draw the share of strikes that each masking removes, and the share that reaches an output.

    Args:
        result: The result of ``logic_ser``.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> circuit = see.read_netlist("examples/counter.bench")
        >>> see.plot_logic_fates(see.logic_ser(circuit)).get_title()
        'What becomes of a strike'
    """
    ax = axes(ax, xlabel="share of strikes (%)", title="What becomes of a strike")
    shares = 100 * np.array(list(result.shares.values()))
    bars = ax.barh(range(shares.size), shares, color=[GREY] * 4 + [ORANGE, RED])
    ax.bar_label(bars, [f"{share:.3g}" for share in shares], padding=3, fontsize=9)
    ax.margins(x=0.12)
    label_rows(ax, list(result.shares))
    return ax


def plot_logic_frames(result: LogicResult, ax: Axes) -> Axes:
    ax = axes(
        ax, xlabel="clock cycles after the strike", ylabel="FIT so far", title="When errors show"
    )
    so_far = np.cumsum(np.asarray(result.fit_by_frame)[: max(int(result.frames), 2)])
    ax.step(range(so_far.size), so_far, where="post", color=BLUE, label="at an output")
    ax.axhline(
        float(result.fit + result.latent_fit), color=ORANGE, ls="--", label="with latent errors"
    )
    ax.set_ylim(bottom=0)
    ax.legend(fontsize=9, loc="lower right")
    return ax
