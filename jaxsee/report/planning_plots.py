"""Plots over the onset: survival, the safe region, and the fluence that shows a part is in it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from jaxsee import _defaults
from jaxsee._domains import Real
from jaxsee._kernels import kernel
from jaxsee.curves import Step, Weibull
from jaxsee.environment.shielded import Environment
from jaxsee.errors import JaxseeError
from jaxsee.planning.inverse import max_sigma_sat, required_fluence, saturation_at
from jaxsee.prediction.survival import max_rate, survival_probability
from jaxsee.rate.heavy_ion import for_each_curve, heavy_ion_rate
from jaxsee.rate.proton_estimate import EstimatedProtons
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.report.figures import COLOURS, GREY, RED, axes

_ONSETS = np.geomspace(0.5, 100, 160)
_SIGMAS = np.geomspace(1e-11, 1.0, 111)
_LINES = ("-", "--", ":", "-.")
_ONSET_AXIS = {"xlabel": "onset (MeV·cm²/mg)", "xscale": "log", "yscale": "log"}


def _like(curve: Weibull | Step, sigma_sat: Real, onset: Real) -> Weibull | Step:
    if isinstance(curve, Weibull):
        return Weibull(sigma_sat, onset, curve.width, curve.shape)
    return Step(sigma_sat, onset)


def _percent(probability: float) -> str:
    return f"{100 * probability:.8g} %"


def _ions(environment: Environment) -> Any:
    if environment.ions is None:
        raise JaxseeError("this plot needs a LET spectrum.", code="spectrum-missing")
    return environment.ions


@kernel
def _protons_per_cm2(curves: Weibull | Step, estimated: EstimatedProtons) -> Real:
    return for_each_curve(estimated.per_cm2, curves)


def plot_survival_map(
    curve: Weibull | Step,
    environment: Environment,
    volume: SensitiveVolume | None,
    *,
    years: float,
    target: float = 0.99,
    redundancy: int = 1,
    needed: int = 1,
    protons: bool = True,
    ax: Axes | None = None,
    proton_estimate: str = _defaults.PROTON_ESTIMATE,
) -> Axes:
    """Survival over onset and σsat for curves of this shape, with the target's contour."""
    title = f"Survival over {years:g} years, {needed} of {redundancy} needed"
    ax = axes(ax, **_ONSET_AXIS, ylabel="σsat (cm²)", title=title)
    curves = _like(curve, _SIGMAS[:, None], _ONSETS[None, :])
    rate = heavy_ion_rate(curves, _ions(environment), volume)
    if protons and environment.protons is not None:
        estimated = EstimatedProtons.build(environment.protons, proton_estimate)
        rate += _SIGMAS[:, None] * _protons_per_cm2(_like(curve, 1.0, _ONSETS), estimated)
    survival = np.asarray(
        survival_probability(rate, years, redundancy=redundancy, needed=needed), float
    )
    # Nines spread out the range near 1, where targets lie.
    nines = -np.log10(np.maximum(1 - survival, 1e-12))
    filled = ax.contourf(
        _ONSETS, _SIGMAS, np.minimum(nines, 6), np.linspace(0, 6, 25), cmap="viridis"
    )
    bar = ax.figure.colorbar(filled, ax=ax, label="survival")
    bar.set_ticks(range(7), labels=[_percent(1 - 10.0**-n) for n in range(7)])
    ax.contour(_ONSETS, _SIGMAS, nines, [-np.log10(1 - target)], colors=[RED], linewidths=2)
    ax.legend(
        [Line2D([], [], color=RED, lw=2)],
        [f"target {_percent(target)}"],
        loc="lower right",
        fontsize=9,
    )
    return ax


def _boundaries(
    ax: Axes,
    curve: Weibull | Step,
    environment: Environment,
    volume: SensitiveVolume | None,
    plan: tuple[float, Sequence[float], Sequence[int], int, bool, str],
    convert: Any,
) -> list[Line2D]:
    """A line of ``convert(curves, σmax)`` for each target and redundancy, and their legend."""
    years, targets, redundancies, needed, protons, proton_estimate = plan
    curves, keys = _like(curve, 1.0, _ONSETS), []
    for index, target in enumerate(targets):
        colour = COLOURS[index % len(COLOURS)]
        keys.append(Line2D([], [], color=colour, label=_percent(target)))
        for place, count in enumerate(redundancies):
            limit = max_rate(target, years, count, needed=needed)
            sigma = max_sigma_sat(
                curves,
                _ions(environment),
                volume,
                limit,
                protons=environment.protons if protons else None,
                proton_estimate=proton_estimate,
            )
            ax.plot(_ONSETS, convert(curves, np.asarray(sigma)), color=colour, ls=_LINES[place % 4])
    for place, count in enumerate(redundancies):
        keys.append(Line2D([], [], color=GREY, ls=_LINES[place % 4], label=f"{needed} of {count}"))
    ax.set_xlim(_ONSETS[0], _ONSETS[-1])
    return keys


def plot_safe_regions(
    curve: Weibull | Step,
    environment: Environment,
    volume: SensitiveVolume | None,
    *,
    years: float,
    targets: Sequence[float] = (0.9, 0.99, 0.999),
    redundancies: Sequence[int] = (1, 2, 3),
    needed: int = 1,
    protons: bool = True,
    ax: Axes | None = None,
    proton_estimate: str = _defaults.PROTON_ESTIMATE,
) -> Axes:
    """σmax against the onset, by target and redundancy. A part under a line meets that target."""
    ax = axes(ax, **_ONSET_AXIS, ylabel="largest σsat (cm²)", title="Safe under the line")
    plan = (years, targets, redundancies, needed, protons, proton_estimate)
    keys = _boundaries(ax, curve, environment, volume, plan, lambda _, sigma: sigma)
    ax.set_ylim(top=min(ax.get_ylim()[1], 10.0))
    ax.legend(handles=keys, ncols=2, fontsize=9, loc="upper left")
    return ax


def plot_fluence_vs_onset(
    curve: Weibull | Step,
    environment: Environment,
    volume: SensitiveVolume | None,
    *,
    years: float,
    targets: Sequence[float] = (0.9, 0.99, 0.999),
    redundancies: Sequence[int] = (1, 2, 3),
    needed: int = 1,
    confidence: float = 0.95,
    test_let: float | None = None,
    protons: bool = True,
    ax: Axes | None = None,
    proton_estimate: str = _defaults.PROTON_ESTIMATE,
) -> Axes:
    """The clean fluence against the onset, by target and redundancy, beside the usual 1e7."""
    where = "at saturation" if test_let is None else f"at LET {test_let:g}"
    ax = axes(
        ax,
        **_ONSET_AXIS,
        ylabel="fluence (ions/cm²)",
        title=f"Clean run {where}, {_percent(confidence)} confidence",
    )

    def fluence(curves: Weibull | Step, sigma: np.ndarray) -> np.ndarray:
        seen = 1.0 if test_let is None else np.asarray(saturation_at(curves, test_let))
        found = np.asarray(required_fluence(curves, sigma, confidence=confidence))
        return np.where(found * seen > 0, found / np.maximum(seen, 1e-30), np.nan)

    keys = _boundaries(
        ax,
        curve,
        environment,
        volume,
        (years, targets, redundancies, needed, protons, proton_estimate),
        fluence,
    )
    keys.append(ax.axhline(_defaults.STANDARD_FLUENCE, color="black", lw=1, label="standard 1e7"))
    ax.set_ylim(bottom=max(ax.get_ylim()[0], 1.0))
    ax.legend(handles=keys, ncols=2, fontsize=9, loc="lower left")
    return ax
