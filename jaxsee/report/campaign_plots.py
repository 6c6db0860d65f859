"""The runs of a campaign, and their rates, against the requirement."""

import numpy as np
from matplotlib.axes import Axes

from jaxsee._core.domains import ProtonEstimate
from jaxsee.curves import Curve, Step, Weibull
from jaxsee.environment.shielded import Environment
from jaxsee.fit.one_energy import OneEnergy
from jaxsee.fit.runs import Runs
from jaxsee.planning.inverse import max_sigma_sat
from jaxsee.planning.question import CampaignPlan
from jaxsee.prediction.one_energy_rate import protons_of
from jaxsee.prediction.uncertainty import RateDistribution
from jaxsee.rate.proton import proton_rate
from jaxsee.rate.proton_shapes import rates_per_cm2
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.report.curve_plots import plot_fit, plot_one_energy, plot_rate_distribution
from jaxsee.report.figures import BLUE, GREY, PURPLE, axes, plain_legend, say


def _draw_clean_bound(ax: Axes, runs: Runs, events_ruled_out: float, min_onset: float) -> None:
    """At each LET, all runs at or above it count."""
    x = runs.effective_let
    if (lets := np.unique(x[x > min_onset])).size == 0:
        return
    bounds = [events_ruled_out / runs.exposure[x >= let].sum() for let in lets]
    label = "the most that the clean runs allow"
    ax.stairs(bounds, [min_onset, *lets], baseline=None, color=BLUE, lw=1.5, label=label)
    ax.set_ylim(bottom=min(ax.get_ylim()[0], float(bounds[0]) / 10))


def _draw_limit(ax: Axes, lets: np.ndarray, sigmas: np.ndarray) -> None:
    bottom, top = ax.get_ylim()
    # The line rises by many decades. Show where it starts, and some way beyond the runs.
    bottom, top = min(bottom, sigmas[0] / 3), max(10 * top, 100 * sigmas[0])
    shown = np.minimum(sigmas, 10 * top)
    ax.plot(lets, shown, color=PURPLE, lw=2, label="requirement: a curve that enters here fails")
    ax.fill_between(lets, shown, 10 * top, color=PURPLE, alpha=0.15, lw=0)
    ax.set_ylim(bottom, top)


def _draw_shapes(ax: Axes, shape: Weibull, required: float, runs: Runs, ruled_out: float) -> None:
    """``required`` is the highest σsat that passes."""
    seen = float(np.sum(runs.exposure * shape(runs.effective_let)))
    lets = np.linspace(shape.onset, max(ax.get_xlim()[1], 1.5 * shape.onset), 400)[1:]
    lines = (
        (ruled_out / seen if seen else np.inf, BLUE, "-", "the most that the clean runs allow"),
        (required, PURPLE, "--", "requirement: a curve above this fails"),
    )
    for sigma_sat, colour, style, label in lines:
        if np.isfinite(sigma_sat):
            ax.plot(lets, sigma_sat * shape(lets), color=colour, ls=style, lw=2, label=label)
            bottom, top = ax.get_ylim()
            ax.set_ylim(min(bottom, sigma_sat / 100), max(top, 3 * sigma_sat))
    ax.set_xlim(right=lets[-1])


def plot_runs_against_limit(
    plan: CampaignPlan,
    runs: Runs,
    environment: Environment,
    volume: SensitiveVolume | None,
    *,
    proton_curve: Curve | None,
    protons: bool,
    proton_estimate: ProtonEstimate,
    bits: float,
    min_onset: float,
    shape: Weibull | None,
    ax: Axes,
) -> Axes:
    """The requirement is drawn as the σ at which a step at each LET has the highest rate allowed.

    A curve that never falls and crosses that line lies above such a step, so it fails. With
    an assumed ``shape``, it is drawn as the highest curve of that shape.
    """
    plot_fit(runs, plan.posterior, ax=ax)
    ax.set_title(f"At most {plan.limit_per_day:.3g} events a day: {plan.verdict}")
    for index, run in enumerate(plan.shift):
        label = {0: "next run", 1: "later runs"}.get(index)
        ax.axvline(run.effective_let, color=GREY, ls=":" if index else "--", label=label)
        ax.set_xlim(right=max(ax.get_xlim()[1], 1.05 * run.effective_let))
    if plan.events_ruled_out is not None and shape is None:
        _draw_clean_bound(ax, runs, plan.events_ruled_out, min_onset)
    spectrum, limit = environment.protons if protons else None, plan.limit_per_day / bits
    if spectrum is not None and proton_curve is not None:
        limit, spectrum = limit - float(proton_rate(proton_curve, spectrum)), None
    if limit > 0 and environment.ions is not None and shape is not None:
        required = max_sigma_sat(
            shape,
            environment.ions,
            volume,
            limit,
            protons=spectrum,
            proton_estimate=proton_estimate,
        )
        _draw_shapes(ax, shape, float(required), runs, plan.events_ruled_out or 0.0)
    elif limit > 0 and environment.ions is not None:
        lets = np.geomspace(0.5, ax.get_xlim()[1], 160)
        sigmas = np.asarray(
            max_sigma_sat(
                Step(1.0, lets),
                environment.ions,
                volume,
                limit,
                protons=spectrum,
                proton_estimate=proton_estimate,
            )
        )
        if np.isfinite(sigmas[0]):
            _draw_limit(ax, lets, sigmas)
    plain_legend(ax, loc="lower right")
    return ax


def plot_rates_against_limit(rates: RateDistribution, limit: float, ax: Axes) -> Axes:
    plot_rate_distribution(rates, ax=ax)
    ax.axvline(limit, color=PURPLE, lw=2, label=f"requirement: {limit:.2e}")
    ax.legend(fontsize=9)
    return ax


def plot_proton_fluence(needed: tuple[float, float], limit: float, ax: Axes) -> Axes:
    """``needed`` is the clean fluence of the mildest shape and of the most severe."""
    ax = axes(
        ax,
        xlabel="clean fluence (protons/cm²)",
        ylabel="bound on the proton rate (events per day)",
        xscale="log",
        yscale="log",
    )
    if not needed[1]:
        return say(ax, "No proton run is needed.")
    fluences = needed[1] * np.geomspace(1e-3, 10, 50)
    low, high = (limit * one / fluences for one in needed)
    ax.fill_between(fluences, low, high, color=BLUE, alpha=0.2, lw=0, label="milder shapes")
    ax.plot(fluences, high, color=BLUE, label="the most that a clean run allows")
    ax.axhline(limit, color=PURPLE, lw=2, label=f"requirement: {limit:.2e}")
    ax.axvline(needed[1], color=GREY, ls="--", label=f"needed: {needed[1]:.2e}")
    plain_legend(ax, loc="best")
    return ax


def plot_proton_runs(
    environment: Environment, plan: CampaignPlan, runs: Runs, bits: float, ax: Axes
) -> Axes:
    """The requirement is drawn as the largest cross section that passes at the highest energy."""
    top = OneEnergy.of(runs)
    plot_one_energy(top, ax)
    ax.set_title(f"At most {plan.limit_per_day:.3g} proton events a day: {plan.verdict}")
    if per_cm2 := bits * rates_per_cm2(top.energy_mev, protons_of(environment)).max():
        sigma_max, label = plan.limit_per_day / per_cm2, f"requirement, at {top.energy_mev:g} MeV"
        ax.axhline(sigma_max, color=PURPLE, lw=2, label=label)
        low, high = ax.get_ylim()
        ax.set_ylim(min(low, sigma_max / 10), max(high, 3 * sigma_max))
    plain_legend(ax, loc="lower right")
    return ax
