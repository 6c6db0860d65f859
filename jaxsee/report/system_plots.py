"""Plots of an assessment."""

import numpy as np
from matplotlib.axes import Axes

from jaxsee._core.display import format_cell, format_probability
from jaxsee.report.curve_plots import log_histogram, paired_bars
from jaxsee.report.figures import BLUE, GREEN, GREY, ORANGE, RED, axes, label_rows, say
from jaxsee.system.results import Assessment, PartResult
from jaxsee.units import DAYS_PER_YEAR, HOURS_PER_DAY


def plot_contributions(
    assessment: Assessment, *, destructive: bool = True, most: int = 15, ax: Axes | None = None
) -> Axes:
    """Draw what each part contributes, the largest first.

    For destructive effects that is its share of the chance of loss. For recoverable ones it is its
    mean ion and proton rate.

    Args:
        assessment: The result of ``assess``.
        destructive: Whether to show the destructive effects, or else the recoverable ones.
        most: How many parts get a row of their own.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [
        ...     see.Part("Regulator", "SEL", null_let=60.0, null_fluence=1e7),
        ...     see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02),
        ... ]
        >>> found = see.assess(see.Mission(parts, space, years=5, survival=0.99))
        >>> [label.get_text() for label in see.plot_contributions(found).get_yticklabels()]
        ['Sensor (SEL)', 'Regulator (SEL)']
    """
    kind = "destructive" if destructive else "recoverable"
    label = (
        "share of the chance of loss (%)"
        if destructive
        else "mean recoverable events per day, all copies"
    )
    ax = axes(ax, xlabel=label)
    if not (results := assessment._of_a_kind(destructive)):
        return say(ax, f"No {kind} effects are listed")
    shown, rest = (results, []) if len(results) <= most + 1 else (results[:most], results[most:])
    names = [f"{result.part.name} ({result.part.effect})" for result in shown]
    groups = [[result] for result in shown]
    if rest:
        names.append(f"the other {len(rest)}")
        groups.append(rest)
    if destructive:
        shares = [100 * sum(map(assessment.loss_share, group)) for group in groups]
        if not any(shares):
            return say(ax, "No effect that is listed can end the mission")
        bars = ax.barh(range(len(names)), shares, 0.7, color=RED)
        ax.bar_label(bars, [f"{share:.1f} %" for share in shares], padding=3, size=9)
        ax.set_xlim(0, 1.2 * max(shares))
        label_rows(ax, names)
        return ax
    ions = [sum(result.rates.ions.mean for result in group) for group in groups]
    protons = [sum(result.rates.protons.mean for result in group) for group in groups]
    return paired_bars(ax, names, ions, protons)


def _downtime_label(known_hours: float, results: list[PartResult]) -> str:
    if all(one.outages.availability is not None for one in results):
        return format_cell(known_hours)
    return f"{format_cell(known_hours)} + unknown" if known_hours else "unknown"


def plot_downtime(assessment: Assessment, *, most: int = 15, ax: Axes | None = None) -> Axes:
    """Draw the mean downtime that each part causes, the largest first, beside what is allowed.

    Args:
        assessment: The result of ``assess``.
        most: How many parts get a row of their own.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("iss", shield_g_cm2=1.0)
        >>> radio = see.Part("Radio", "SEL", onset=5.0, coverage=0.99, recovery_s=10.0)
        >>> found = see.assess(see.Mission([radio], space, years=2))
        >>> [label.get_text() for label in see.plot_downtime(found).get_yticklabels()]
        ['Radio (SEL)']
    """
    ax = axes(ax, xlabel="mean downtime, hours a year")
    if not (results := assessment.downtime_ranking):
        return say(ax, "No effect that is listed causes an outage")
    shown, rest = (results, []) if len(results) <= most + 1 else (results[:most], results[most:])
    names = [f"{result.part.name} ({result.part.effect})" for result in shown]
    groups = [[result] for result in shown] + [rest] * bool(rest)
    hours = np.array([sum(one.outages.known_hours_per_year for one in group) for group in groups])
    caught = np.array([all(one.part.destructive for one in group) for group in groups])
    for kind, colour, chosen in (
        ("recoverable", BLUE, ~caught),
        ("caught destructive", ORANGE, caught),
    ):
        if (rows := np.flatnonzero(chosen)).size:
            bars = ax.barh(rows, hours[rows], 0.7, color=colour, label=f"{kind} events")
            labels = [_downtime_label(hours[row], groups[row]) for row in rows]
            ax.bar_label(bars, labels, padding=3, size=9)
    label_rows(ax, names + [f"the other {len(rest)}"] * bool(rest))
    right = 1.25 * hours.max() or 1.0
    if target := assessment.mission.availability:
        allowed = (1 - target) * DAYS_PER_YEAR * HOURS_PER_DAY
        # A limit that is far away would squeeze the bars to nothing.
        right = max(right, 1.05 * allowed) if allowed < 4 * right else right
        label = f"allowed in all: {format_cell(allowed)}" + " (off the scale)" * int(
            allowed > right
        )
        ax.axvline(allowed, color=GREY, ls="--", label=label)
    ax.set_xlim(0, right)
    ax.legend(fontsize=9, loc="lower right")
    return ax


def plot_levers(assessment: Assessment, *, most: int = 10, ax: Axes | None = None) -> Axes:
    """Draw what 10 % more of each thing does to the loss and the downtime, the strongest first.

    Args:
        assessment: The result of ``assess``.
        most: How many levers get a row.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02)]
        >>> found = see.assess(see.Mission(parts, space, years=5))
        >>> see.plot_levers(found).get_yticklabels()[0].get_text()
        'Mission length'
    """
    ax = axes(ax, xlabel="change for 10 % more (%)")
    if not (levers := assessment.levers[:most]):
        return say(ax, "The assessment has no levers")
    changes = 100 * np.array(list(map(assessment._lever_shares, levers))).T
    series = zip(("chance of loss", "downtime"), (RED, BLUE), changes, strict=True)
    shown = [one for one in series if one[2].any()]
    height = 0.76 / len(shown)
    for place, (label, colour, widths) in enumerate(shown):
        rows = np.arange(len(levers)) + height * (place - (len(shown) - 1) / 2)
        ax.barh(rows, widths, 0.95 * height, color=colour, label=label)
    ax.axvline(0, color="black", linewidth=0.8)
    low, high = min(changes.min(), 0.0), max(changes.max(), 0.0)
    ax.set_xlim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    label_rows(ax, [lever.name for lever in levers])
    ax.legend(fontsize=9, loc="lower right" if high > -low else "lower left")
    return ax


def plot_system_rates(assessment: Assessment, *, ax: Axes | None = None) -> Axes:
    """Draw the histograms of the destructive and the recoverable rate, with their 90 % bounds.

    Args:
        assessment: The result of ``assess``.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [
        ...     see.Part("Regulator", "SEL", null_let=60.0, null_fluence=1e7),
        ...     see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02),
        ... ]
        >>> found = see.assess(see.Mission(parts, space, years=5, survival=0.99))
        >>> see.plot_system_rates(found).get_xlabel()
        'system events per day'
    """
    ax = axes(ax, xlabel="system events per day")
    kinds = [
        (kind, colour)
        for kind, colour in (("destructive", RED), ("recoverable", GREEN))
        if assessment.samples[kind].any()
    ]
    for kind, colour in kinds:
        rates, bound = assessment.samples[kind], getattr(assessment, kind).total.p90
        none = f" (0 in {100 * (rates == 0).mean():.2g} % of samples)" * (not rates.all())
        log_histogram(ax, rates, color=colour, alpha=0.5, label=kind + none)
        if bound > 0:
            dashes = "--" if kind == "destructive" else ":"
            ax.axvline(bound, color=colour, ls=dashes, label=f"{kind}, 90 %: {bound:.2e}")
    if not kinds:
        return say(ax, "Every rate is 0")
    ax.set_ylim(top=1.35 * ax.get_ylim()[1])
    ax.legend(fontsize=9, ncols=2, loc="upper left", framealpha=1)
    return ax


def plot_survival(assessment: Assessment, *, ax: Axes | None = None) -> Axes:
    """Draw the chance that no destructive event has ended the mission, against time.

    Args:
        assessment: The result of ``assess``.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [
        ...     see.Part("Regulator", "SEL", null_let=60.0, null_fluence=1e7),
        ...     see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02),
        ... ]
        >>> found = see.assess(see.Mission(parts, space, years=5, survival=0.99))
        >>> see.plot_survival(found).get_xlabel()
        'years in orbit'
    """
    ax = axes(ax, xlabel="years in orbit", ylabel="survival")
    end = f"{format_probability(assessment.survival)} at the end"
    ax.plot(assessment.survival_years, assessment.survival_curve, color=BLUE, label=end)
    if (with_event := assessment.survival_with_event) is not None:
        label = f"{format_probability(with_event)} with one solar event"
        ax.plot(assessment.mission.years, with_event, "o", color=RED, label=label, clip_on=False)
    if loss := assessment.loss:
        ax.axhline(
            loss.survival_target, color=GREY, ls="--", label=f"target: {loss.survival_target}"
        )
    ax.set_xlim(0, assessment.mission.years)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.legend(fontsize=9)
    return ax
