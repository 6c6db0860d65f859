"""The rate along a track, against time and on a map."""

from importlib import resources

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from jaxsee._core.dates import stamp
from jaxsee.prediction.track_rates import TrackRates
from jaxsee.report.figures import BLUE, GREY, ORANGE, axes, say

_RATE_LABEL = "events per day"
# How far under its peak a rate is still drawn.
_DYNAMIC_RANGE = 1e6


def _range(total: np.ndarray) -> tuple[float, float]:
    highest = float(total.max())
    return min(max(float(total.min()), highest / _DYNAMIC_RANGE), highest / 2), highest


def plot_track_rates(rates: TrackRates, *, ax: Axes | None = None) -> Axes:
    """Draw the rate against time, with its mean, and the passes through the anomaly shaded.

    Args:
        rates: The result of ``rates_along_track``.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> track = see.orbit_track("550km,98deg", start="2027-01-01", hours=24)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> rates = see.rates_along_track(curve, track, 1.0, see.SensitiveVolume(depth_um=2.0))
        >>> see.plot_track_rates(rates).get_xlabel()
        'hours after 2027-01-01T00:00:00Z'
    """
    track, total = rates.track, np.asarray(rates.total_per_day)
    ax = axes(ax, xlabel=f"hours after {stamp(track.start)}", ylabel=_RATE_LABEL)
    ax.set_title("Rate along the track")
    if not total.any():
        return say(ax, "No particle on this track upsets the part.")
    hours, (lowest, highest) = np.asarray(track.seconds) / 3600, _range(total)
    ax.semilogy(hours, total, color=BLUE, lw=1 if track.hours < 72 else 0.4, label="rate")
    ax.axhline(total.mean(), color="black", ls="--", lw=1, label=f"mean: {total.mean():.2e}")
    if np.any(track.in_anomaly):
        passes, height = track.in_anomaly, ax.get_xaxis_transform()
        ax.fill_between(
            hours, 0, 1, passes, fc=ORANGE, alpha=0.25, transform=height, label="anomaly"
        )
    # The top fifth is left to the legend.
    ax.set(xlim=(0, track.hours), ylim=(lowest / 1.3, highest * (highest / lowest) ** 0.2))
    ax.legend(fontsize=9, loc="upper right", ncols=3)
    return ax


def plot_track_map(rates: TrackRates, *, ax: Axes | None = None) -> Axes:
    """Draw the ground track on a map, coloured by the rate. The coasts are from Natural Earth.

    Args:
        rates: The result of ``rates_along_track``.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> track = see.orbit_track("550km,98deg", start="2027-01-01", hours=24)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> rates = see.rates_along_track(curve, track, 1.0, see.SensitiveVolume(depth_um=2.0))
        >>> see.plot_track_map(rates).get_title()
        'Rate by place'
    """
    track, total = rates.track, np.asarray(rates.total_per_day)
    ax = axes(ax, xlabel="longitude (° east)", ylabel="latitude (° north)", title="Rate by place")
    ax.set(xlim=(-180, 180), ylim=(-90, 90), xticks=range(-180, 181, 60), yticks=range(-90, 91, 30))
    with resources.files(__package__).joinpath("coastlines.csv").open() as stream:
        coasts = np.loadtxt(stream, delimiter=",", skiprows=1)
    ax.plot(*coasts.T, color=GREY, lw=0.5, zorder=3)
    if not total.any():
        ax.plot(track.longitude_deg, track.latitude_deg, ".", color=BLUE, ms=1)
        return ax
    # The highest rates are drawn last, so that none is hidden.
    order, (lowest, highest) = np.argsort(total), _range(total)
    dots = ax.scatter(
        np.asarray(track.longitude_deg)[order],
        np.asarray(track.latitude_deg)[order],
        c=np.maximum(total[order], lowest),
        s=30 if np.ptp(np.asarray(track.latitude_deg)) < 1 else 6,
        lw=0,
        cmap="viridis_r",
        norm=LogNorm(lowest, highest),
        rasterized=True,
    )
    ax.figure.colorbar(dots, ax=ax, label=_RATE_LABEL, location="bottom", shrink=0.7, aspect=30)
    return ax
