"""Plots of cross sections, spectra and rates."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatterSciNotation, LogLocator

from jaxsee._core import defaults
from jaxsee._core.display import printable
from jaxsee.curves import Curve
from jaxsee.fit.one_energy import OneEnergy
from jaxsee.fit.posterior import Posterior
from jaxsee.fit.runs import Runs
from jaxsee.fit.weibull import WeibullFit
from jaxsee.prediction.breakdown import RateBreakdown
from jaxsee.prediction.shielding import ShieldSizing
from jaxsee.prediction.uncertainty import RateDistribution
from jaxsee.rate.proton_shapes import DEFAULT_SHAPE, shares_seen
from jaxsee.report.figures import (
    BLUE,
    COLOURS,
    GREY,
    LET_LABEL,
    ORANGE,
    RED,
    Style,
    axes,
    label_rows,
    plain_legend,
    say,
)
from jaxsee.spectra import LetSpectrum, Spectrum

_MARKERS = "osD^PX"


def _by_part(runs: Runs) -> dict[str, np.ndarray]:
    """The runs of each part, if there are markers enough to tell them apart."""
    if not 1 < runs._part_count <= len(_MARKERS):
        return {"runs, 95 % interval": np.ones(len(runs), bool)}
    names = np.array(runs.parts)
    return {f"part {printable(name)[:30]}, 95 %": names == name for name in dict.fromkeys(names)}


def plot_fit(
    fit: WeibullFit | Runs,
    posterior: Posterior | None = None,
    *,
    confidence: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Draw the runs with exact 95 % error bars, the best fit, and the posterior's band around it.

    Args:
        fit: The fit, or the runs alone.
        posterior: The result of ``weibull_posterior``, for the band.
        confidence: The share of the posterior that the band holds.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> runs = see.Runs([2, 5, 10, 20, 40, 60], 1e7, [0, 19, 115, 380, 590, 610])
        >>> ax = see.plot_fit(see.fit_runs(runs), see.weibull_posterior(runs))
        >>> ax.get_ylabel()
        'cross section (cm²)'
    """
    runs = fit if isinstance(fit, Runs) else fit.runs
    ax = axes(
        ax,
        xlabel=f"effective {LET_LABEL}" if runs.particle == "ion" else "proton energy (MeV)",
        ylabel=f"cross section (cm²{'' if runs.bits is None else ' per bit'})",
        yscale="log",
    )
    x, (sigma, low, high), hit = runs.effective_let, runs.cross_sections(), runs.events > 0
    grid = np.linspace(0, 1.3 * x.max(), 600)
    top = high.max()
    if posterior is not None:
        lower, _, upper = posterior.band(grid, confidence)
        band = f"{100 * confidence:g} % of the {'lot' if runs._part_count > 1 else 'posterior'}"
        ax.fill_between(
            grid,
            np.maximum(lower, 1e-40),
            np.maximum(upper, 1e-40),
            color=BLUE,
            alpha=0.2,
            lw=0,
            label=band,
        )
        top = max(top, upper.max())
        if two := posterior.two_weibulls():
            ax.plot(grid, np.maximum(two(grid), 1e-40), color=ORANGE, lw=2, label="two Weibulls")
    if isinstance(fit, WeibullFit):
        curve, tested = np.maximum(np.asarray(fit.curve(grid)), 1e-40), grid <= x.max()
        ax.plot(
            grid[tested],
            curve[tested],
            color=BLUE,
            label="best fit" if fit.saturated else "best fit (no saturation seen)",
        )
        ax.plot(grid[~tested], curve[~tested], color=BLUE, ls=":")
    for (label, chosen), marker in zip(_by_part(runs).items(), _MARKERS, strict=False):
        if (shown := chosen & hit).any():
            bars = [(sigma - low)[shown], (high - sigma)[shown]]
            ax.errorbar(
                x[shown],
                sigma[shown],
                bars,
                fmt=marker,
                ms=4,
                c="black",
                capsize=2,
                lw=1,
                label=label,
            )
    if not hit.all():
        ax.plot(x[~hit], high[~hit], "v", color=RED, label="no events: upper limit")
    ax.set(xlim=(0, grid[-1]), ylim=(np.min(np.where(hit, sigma, high)) / 30, top * 3))
    plain_legend(ax, loc="lower right")
    return ax


def plot_one_energy(test: OneEnergy, ax: Axes) -> Axes:
    """The runs, and every shape through their cross section or its upper limit."""
    plot_fit(test.runs, ax=ax)
    sigma = test.sigma or test.upper_limit(defaults.TEST_CONFIDENCE)
    energies = np.linspace(0, max(400, 1.3 * test.energy_mev), 400)
    curves = (
        sigma * np.asarray(shares_seen(energies)) / np.asarray(shares_seen(test.energy_mev))[None]
    )
    curves = np.maximum(curves, 1e-40)
    label = "the shapes considered"
    if not test.events:
        label += ", at the one-sided 95 % limit"
    ends = curves.min(axis=1), curves.max(axis=1)
    ax.fill_between(energies, *ends, color=BLUE, alpha=0.2, lw=0, label=label)
    if test.events:
        ax.plot(energies, curves[:, DEFAULT_SHAPE], color=BLUE, label="the default shape")
    bottom, top = ax.get_ylim()
    ax.set(xlim=(0, energies[-1]), ylim=(min(bottom, sigma / 30), max(top, 2 * curves.max())))
    plain_legend(ax, loc="lower right")
    return ax


def plot_curve(curve: Curve, particle: str, ax: Axes) -> Axes:
    ion = particle == "ion"
    ax = axes(ax, xlabel=LET_LABEL if ion else "proton energy (MeV)", ylabel="cross section (cm²)")
    x = np.linspace(0, max(100 if ion else 250, 1.5 * float(curve.onset)), 600)
    ax.plot(x, np.asarray(curve(x)), color=BLUE)
    return ax


def plot_spectrum(
    spectrum: Spectrum, *, label: str | None = None, ax: Axes | None = None, **style: Style
) -> Axes:
    """Draw the integral flux of a LET or proton spectrum. Call it again with ``ax`` to add another.

    Args:
        spectrum: The spectrum.
        label: Its name in the legend.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.
        **style: Properties of Matplotlib's line, such as ``color``.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> see.plot_spectrum(space.ions, label="GEO").get_ylabel()
        'ions above that LET (cm⁻² day⁻¹)'
    """
    ion = isinstance(spectrum, LetSpectrum)
    ax = axes(
        ax,
        xlabel=LET_LABEL if ion else "proton energy (MeV)",
        ylabel=f"{'ions above that LET' if ion else 'protons above that energy'} (cm⁻² day⁻¹)",
        xscale="log",
        yscale="log",
    )
    grid, flux = np.asarray(spectrum.grid), np.asarray(spectrum.flux_above)
    shown = flux > flux[0] * (1e-17 if ion else 1e-9)
    if shown.any():
        ax.plot(grid[shown], flux[shown], label=label and printable(label), **style)
    if label and shown.any():
        plain_legend(ax)
    return ax


def plot_spectra(by_source: Mapping[str, Spectrum], ax: Axes) -> Axes:
    """The last of several is their total."""
    *sources, (name, total) = by_source.items()
    for (source, spectrum), colour in zip(sources, COLOURS, strict=False):
        plot_spectrum(spectrum, label=source, ax=ax, color=colour)
    if sources:
        return plot_spectrum(total, label=name, ax=ax, color="black", ls="--", lw=1)
    return plot_spectrum(total, label=name, ax=ax, color=BLUE)


def _space_log_labels(ax: Axes, ratio: float) -> None:
    """Over about a decade, the default labels at 3 and 4 run into each other."""
    if 4 < ratio < 100:
        ax.xaxis.set_minor_locator(LogLocator(subs=(2, 5)))
        ax.xaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(3, 3)))


def log_histogram(ax: Axes, rates: np.ndarray, **style: Style) -> None:
    """Shares of all samples in bins of equal ratio; the far tails join the outer bins."""
    rates = rates[:1_000_000]
    positive = rates[rates > 0].astype(float)
    low, high = np.quantile(positive, [0.002, 0.999])
    low = max(low, high * 1e-10)
    bins = np.geomspace(low / 1.05, high * 1.05, 61)
    counts, _ = np.histogram(np.clip(positive, low, high), bins)
    ax.stairs(100 * counts / rates.size, bins, fill=True, lw=0, **style)
    ax.set(xscale="log", ylabel="share of samples (%)")
    _space_log_labels(ax, high / low)


def plot_rate_distribution(
    rates: RateDistribution, *, best_fit: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the histogram of a rate over the posterior, with its median and its 90 % bound.

    Args:
        rates: The result of ``rate_distribution``.
        best_fit: The rate of the best-fit curve in events per day, to mark it too.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> runs = see.Runs([2, 5, 10, 20, 40, 60], 1e7, [0, 19, 115, 380, 590, 610])
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> posterior, volume = see.weibull_posterior(runs), see.SensitiveVolume(depth_um=2.0)
        >>> see.plot_rate_distribution(see.rate_distribution(posterior, space, volume)).get_xlabel()
        'events per day'
    """
    ax = axes(ax, xlabel="events per day")
    if not rates.samples.any():
        return say(ax, "Every rate is 0")
    log_histogram(ax, rates.samples, color=BLUE, alpha=0.45)
    marks = (
        ("median", rates.median, "black", "-"),
        ("90 % bound", rates.p90, RED, "-"),
        ("best fit", best_fit, GREY, ":"),
    )
    for name, value, colour, line in marks:
        if value:
            ax.axvline(value, color=colour, ls=line, label=f"{name}: {value:.2e}")
    ax.legend(fontsize=9)
    return ax


def paired_bars(ax: Axes, names: list[str], ions: list[float], protons: list[float]) -> Axes:
    """Ion and proton rates side by side on a logarithmic axis."""
    if not (positive := [value for value in (*ions, *protons) if value > 0]):
        return say(ax, "Every rate is 0")
    rows = np.arange(len(names))
    ax.barh(rows - 0.19, ions, 0.38, color=BLUE, label="heavy ions")
    ax.barh(rows + 0.19, protons, 0.38, color=ORANGE, label="protons")
    smallest = min(total for total in np.add(ions, protons) if total > 0)
    low, high = max(min(positive) / 5, smallest / 1000), max(positive) * 2
    ax.set(xscale="log", xlim=(low, high))
    _space_log_labels(ax, high / low)
    label_rows(ax, names)
    ax.legend(
        fontsize=9,
        ncols=2,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        frameon=False,
        borderaxespad=0,
    )
    return ax


def plot_sources(rates: RateBreakdown, ax: Axes) -> Axes:
    return paired_bars(
        axes(ax, xlabel="events per day"),
        [row.source for row in rates.sources],
        [row.heavy_ion_per_day or 0.0 for row in rates.sources],
        [row.proton_per_day or 0.0 for row in rates.sources],
    )


def plot_shielding(sizing: ShieldSizing, limit: float, *, ax: Axes | None = None) -> Axes:
    """Draw the rate against the shield, with the limit and the thickness that reaches it.

    Args:
        sizing: The result of ``shield_for_rate``.
        limit: The limit that it was asked for, in events per day.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> volume = see.SensitiveVolume(depth_um=2.0)
        >>> storm = see.space_exposure("geo", condition="worst-week")
        >>> see.plot_shielding(see.shield_for_rate(curve, storm, volume, 1e-3), 1e-3).get_xlabel()
        'aluminium (g/cm²)'
    """
    ax = axes(ax, xlabel="aluminium (g/cm²)", ylabel="events per day", xscale="log", yscale="log")
    ax.plot(sizing.scan_g_cm2, sizing.scan_per_day, "o-", ms=3, color=BLUE)
    ax.axhline(
        limit, color=RED, label="limit" if sizing.reachable else "limit: no thickness reaches it"
    )
    if sizing.reachable:
        ax.axvline(
            float(sizing.shield_g_cm2), color=GREY, ls=":", label=f"{sizing.shield_g_cm2:.3g} g/cm²"
        )
    ax.legend(fontsize=9)
    return ax
