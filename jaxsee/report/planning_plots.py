"""Plots over the onset: survival, the safe region, and the fluence that shows a part is in it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from jaxsee._core import defaults
from jaxsee._core.domains import ProtonEstimate, Standby
from jaxsee._core.kernels import kernel
from jaxsee._core.types import Real
from jaxsee.curves import Step, Weibull
from jaxsee.environment.shielded import Environment
from jaxsee.errors import JaxseeError
from jaxsee.planning.inverse import max_sigma_sat, required_fluence, saturation_at
from jaxsee.prediction.survival import max_rate, survival_probability
from jaxsee.rate.heavy_ion import for_each_curve, heavy_ion_rate
from jaxsee.rate.proton_estimate import EstimatedProtons
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.report.figures import COLOURS, GREY, RED, axes
from jaxsee.spectra import LetSpectrum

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


def _ions(environment: Environment) -> LetSpectrum:
    if environment.ions is None:
        raise JaxseeError("this plot needs a LET spectrum.", code="spectrum-missing")
    return environment.ions


@kernel
def _protons_per_cm2(curves: Weibull | Step, estimated: EstimatedProtons) -> Real:
    return for_each_curve(estimated.per_cm2, curves)


def _powering(standby: Standby, duty: float) -> str:
    """A second line for a title, if the devices are not all on all the time."""
    told = ["cold spares"] * (standby == "cold") + [f"duty {100 * duty:g} %"] * (duty != 1)
    return f"\n({', '.join(told)})" if told else ""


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
    proton_estimate: ProtonEstimate = defaults.PROTON_ESTIMATE,
    standby: Standby = "hot",
    duty: float = 1.0,
) -> Axes:
    """Draw the chance of survival over onset and σsat, with the contour of the target.

    Args:
        curve: Gives the width and the shape. Its onset and σsat are varied.
        environment: The spectra at the part.
        volume: The box that collects the charge. ``None`` stands for Z/√(XY) = 0.2.
        years: The length of the mission, in years.
        target: The chance of survival whose contour is drawn.
        redundancy: The number of devices that fly.
        needed: How many of them must survive.
        protons: Whether to count the estimated protons.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.
        proton_estimate: The method of ``estimate_proton_curve``, where protons are estimated.
        standby: ``hot`` spares are powered. A ``cold`` one has no events until it is needed.
        duty: The share of the time that a device is powered.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> volume = see.SensitiveVolume(depth_um=2.0)
        >>> see.plot_survival_map(curve, space, volume, years=7, redundancy=2).get_title()
        'Survival over 7 years, 1 of 2 needed'
    """
    title = f"Survival over {years:g} years, {needed} of {redundancy} needed"
    title += _powering(standby, duty)
    ax = axes(ax, **_ONSET_AXIS, ylabel="σsat (cm²)", title=title)
    curves = _like(curve, _SIGMAS[:, None], _ONSETS[None, :])
    rate = heavy_ion_rate(curves, _ions(environment), volume)
    if protons and environment.protons is not None:
        estimated = EstimatedProtons.build(environment.protons, proton_estimate)
        rate += _SIGMAS[:, None] * _protons_per_cm2(_like(curve, 1.0, _ONSETS), estimated)
    survival = np.asarray(
        survival_probability(
            rate, years, redundancy=redundancy, needed=needed, standby=standby, duty=duty
        ),
        float,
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


class _Plan(NamedTuple):
    years: float
    targets: Sequence[float]
    redundancies: Sequence[int]
    needed: int
    protons: bool
    proton_estimate: ProtonEstimate
    standby: Standby
    duty: float


def _boundaries(
    ax: Axes,
    curve: Weibull | Step,
    environment: Environment,
    volume: SensitiveVolume | None,
    plan: _Plan,
    convert: Callable[[Weibull | Step, np.ndarray], np.ndarray],
) -> list[Line2D]:
    """A line of ``convert(curves, σmax)`` for each target and redundancy, and their legend."""
    years, targets, redundancies, needed, protons, proton_estimate, standby, duty = plan
    ax.set_title(ax.get_title() + _powering(standby, duty))
    curves, keys = _like(curve, 1.0, _ONSETS), []
    for index, target in enumerate(targets):
        colour = COLOURS[index % len(COLOURS)]
        keys.append(Line2D([], [], color=colour, label=_percent(target)))
        for place, count in enumerate(redundancies):
            limit = max_rate(target, years, count, needed=needed, standby=standby, duty=duty)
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
    proton_estimate: ProtonEstimate = defaults.PROTON_ESTIMATE,
    standby: Standby = "hot",
    duty: float = 1.0,
) -> Axes:
    """Draw ``max_sigma_sat`` against the onset. A part under a line meets that target.

    Args:
        curve: Gives the width and the shape. Its onset and σsat are varied.
        environment: The spectra at the part.
        volume: The box that collects the charge. ``None`` stands for Z/√(XY) = 0.2.
        years: The length of the mission, in years.
        targets: The chances of survival, each of which gets a colour.
        redundancies: The numbers of devices that fly, each of which gets a style of line.
        needed: How many of them must survive.
        protons: Whether to count the estimated protons.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.
        proton_estimate: The method of ``estimate_proton_curve``, where protons are estimated.
        standby: ``hot`` spares are powered. A ``cold`` one has no events until it is needed.
        duty: The share of the time that a device is powered.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> volume = see.SensitiveVolume(depth_um=2.0)
        >>> len(see.plot_safe_regions(curve, space, volume, years=7, targets=[0.99]).lines)
        3
    """
    ax = axes(ax, **_ONSET_AXIS, ylabel="largest σsat (cm²)", title="Safe under the line")
    plan = _Plan(years, targets, redundancies, needed, protons, proton_estimate, standby, duty)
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
    proton_estimate: ProtonEstimate = defaults.PROTON_ESTIMATE,
    standby: Standby = "hot",
    duty: float = 1.0,
) -> Axes:
    """Draw the clean fluence that a mission requires against the onset, beside the usual 1e7.

    Args:
        curve: Gives the width and the shape. Its onset and σsat are varied.
        environment: The spectra at the part.
        volume: The box that collects the charge. ``None`` stands for Z/√(XY) = 0.2.
        years: The length of the mission, in years.
        targets: The chances of survival, each of which gets a colour.
        redundancies: The numbers of devices that fly, each of which gets a style of line.
        needed: How many of them must survive.
        confidence: The confidence of the test.
        test_let: The effective LET of the test in MeV·cm²/mg; else it is on the plateau.
        protons: Whether to count the estimated protons.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.
        proton_estimate: The method of ``estimate_proton_curve``, where protons are estimated.
        standby: ``hot`` spares are powered. A ``cold`` one has no events until it is needed.
        duty: The share of the time that a device is powered.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> volume = see.SensitiveVolume(depth_um=2.0)
        >>> see.plot_fluence_vs_onset(curve, space, volume, years=7, targets=[0.99]).get_title()
        'Clean run at saturation, 95 % confidence'
    """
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
        _Plan(years, targets, redundancies, needed, protons, proton_estimate, standby, duty),
        fluence,
    )
    keys.append(ax.axhline(defaults.STANDARD_FLUENCE, color="black", lw=1, label="standard 1e7"))
    ax.set_ylim(bottom=max(ax.get_ylim()[0], 1.0))
    ax.legend(handles=keys, ncols=2, fontsize=9, loc="lower left")
    return ax
