"""The maximum-likelihood Weibull, and in plain words how far the counts determine it."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import jax
import numpy as np
from jax import Array
from jax.scipy.special import gammaincc

from jaxsee._core.checks import check_type
from jaxsee._core.display import Tabular
from jaxsee._core.domains import NON_NEGATIVE, POSITIVE, Particle, between, check_choice, told_from
from jaxsee._core.kernels import kernel, kernel_with
from jaxsee._core.pytree import pytree, static
from jaxsee._core.tracing import is_traced, numpy_for, tied_to
from jaxsee._core.types import ArrayLike, Real, Truth
from jaxsee.curves import Weibull, weibull_fraction
from jaxsee.errors import JaxseeError
from jaxsee.fit.loss import WeibullLoss, curve_of
from jaxsee.fit.optimise import Box, Search, global_search, optimum
from jaxsee.fit.runs import Counts, Runs
from jaxsee.notes import Note, Remedy, warning
from jaxsee.poisson import sigma_upper_limit

if TYPE_CHECKING:
    import optax

PARAMETERS = ("sigma_sat", "onset", "width", "shape")
SEARCH_BOX = {
    "sigma_sat": (1e-30, 1e30),
    "onset": (0.0, 1e6),
    "width": (0.01, 1e4),
    "shape": (0.1, 20.0),
}
POOR_FIT_P_VALUE = 0.01
_SATURATED_FRACTION = 0.8
# The 90 % point of χ² with one degree of freedom.
_RUNAWAY_EXCLUDED = 2.71
_DEFAULT_STEPS = 2000

Fixed = Mapping[str, Real] | None
Bounds = Mapping[str, tuple[Real | None, Real | None]] | None


@pytree
class WeibullFit(Tabular):
    """The best Weibull for some runs, with its diagnostics. Read ``warnings`` before you use it.

    Attributes:
        curve: The Weibull of the highest likelihood. Where it is not ``saturated``, its σsat is an
            extrapolation, and ``curve_for_rate`` gives a curve that can size a box.
        deviance: Twice the log-likelihood that is lost against a curve through every point. It is
            about ``dof`` for a good fit.
        converged: Whether the search ended on the optimum.
        saturation: σ/σsat at the highest LET tested.
        runs: The runs that were fitted.

    Examples:
        >>> import jaxsee as see
        >>> runs = see.Runs([2, 5, 10, 20, 40, 60], 1e7, [0, 19, 115, 380, 590, 610])
        >>> fit = see.fit_runs(runs)
        >>> print(f"deviance {fit.deviance:.1f} for {fit.dof} degrees of freedom")
        deviance 0.1 for 2 degrees of freedom
        >>> bool(fit.saturated), [note.code for note in fit.warnings]
        (True, [])
    """

    curve: Weibull
    deviance: Array
    converged: Array
    saturation: Array
    runs: Runs
    _runaway_deviance: Array
    _box: Box
    _fixed: tuple[str, ...] = static()

    @property
    def dof(self) -> int:
        """The degrees of freedom: the runs less the free parameters."""
        return len(self.runs) - len(PARAMETERS) + len(self._fixed)

    @property
    def p_value(self) -> Real:
        """The chance of a deviance this large, by χ². It is rough where counts are few."""
        return chi2_tail(float(self.dof), self.deviance) if self.dof > 0 else math.nan

    @property
    def saturated(self) -> Truth:
        """Whether the counts show a plateau, so that σsat is measured and not extrapolated."""
        xp = numpy_for(self)
        excluded = xp.subtract(self._runaway_deviance, self.deviance) > _RUNAWAY_EXCLUDED
        held = self._box.high[..., 2] < math.log(SEARCH_BOX["width"][1]) - 1e-4
        return (xp.asarray(self.saturation) >= _SATURATED_FRACTION) & (excluded | held)

    @property
    def warnings(self) -> tuple[Note, ...]:
        """What the counts leave open, and what looks wrong in them."""
        if np.ndim(self.deviance):
            raise JaxseeError(
                "warnings belong to one fit; pick it from the batch with jax.tree.map.",
                code="bad-shape",
            )
        return tuple(_warnings(jax.device_get(self)))

    def table(self) -> list[dict[str, object]]:
        values = {name: float(getattr(self.curve, name)) for name in PARAMETERS}
        return [{**values, "deviance": float(self.deviance), "dof": self.dof}]


@kernel
def chi2_tail(dof: Real, deviance: Real) -> Array:
    return gammaincc(dof / 2, deviance / 2)


def _warnings(fit: WeibullFit) -> list[Note]:
    runs, curve, found = fit.runs, fit.curve, list(fit.runs.warnings)
    x, axis = runs.effective_let, runs.axis_name
    hit = np.unique(x[runs.events > 0])
    free = [name for name in PARAMETERS if name not in fit._fixed]
    if not fit.converged:
        found.append(warning("not-converged", "The fit did not converge; do not use this curve."))
    if not fit.saturated and "sigma_sat" in free:
        if fit.saturation < _SATURATED_FRACTION:
            detail = f"the curve reaches only {100 * fit.saturation:.2g} % of it there"
        else:
            detail = "a curve that never levels off fits about as well"
        found.append(
            warning(
                "no-saturation",
                f"No saturation up to {axis} {x.max():.3g}; σsat is an extrapolation ({detail}).",
            )
        )
    if hit.size < len(free):
        found.append(
            warning(
                "too-few-lets",
                f"Events were seen at only {hit.size} value{'s' * (hit.size > 1)} of {axis}, too "
                f"few for {len(free)} parameters: many curves fit equally well.",
            )
        )
    clean = x[(runs.events == 0) & (x < hit[0])]
    if "onset" in free:
        if curve.onset <= 1e-5 * hit[0]:
            found.append(
                warning(
                    "onset-at-zero",
                    "The onset is at its bound of 0: the counts do not show a threshold.",
                )
            )
        elif np.any(np.isclose(clean, curve.onset, rtol=1e-4)):
            found.append(
                warning(
                    "onset-on-clean-run",
                    f"The onset sits on the run with no events at {axis} {curve.onset:.3g}, a "
                    "kink in the likelihood: that one run sets it.",
                )
            )
        if not clean.size:
            found.append(
                warning(
                    "onset-not-bracketed",
                    f"The lowest {axis} tested, {hit[0]:.3g}, already has events, so the onset is "
                    "not bracketed. Rates depend strongly on it.",
                )
            )
    for index, name in ((0, "sigma_sat"), (2, "width"), (3, "shape")):
        value = float(getattr(curve, name))
        gaps = np.abs(np.log(value) - np.array([fit._box.low[index], fit._box.high[index]]))
        if name in free and gaps.min() < 1e-4:
            found.append(
                warning(
                    "parameter-at-bound",
                    f"{name} ran to its bound of {value:.3g}; the counts do not determine it.",
                )
            )
    if float(fit.p_value) < POOR_FIT_P_VALUE:
        found.append(
            warning(
                "poor-fit",
                f"Poor fit: deviance {fit.deviance:.4g} for {fit.dof} degrees of freedom. The "
                "points scatter more than their errors allow, so the best fit gives the longest "
                "runs too much weight. Look for a wrong run or a second mechanism, or state a "
                "larger ",
                Remedy(runs._error_field),
                ".",
            )
        )
    expected = np.asarray(curve(runs._counts().x))[: len(runs)]
    suspect = x[(runs.events == 0) & (expected * runs.exposure > 10)]
    if suspect.size:
        found.append(
            warning(
                "suspect-clean-run",
                f"No events at {axis} {', '.join(f'{value:.3g}' for value in suspect[:5])}, where "
                "the curve expects more than 10. If nothing was measured there, leave the run out.",
            )
        )
    return found


def parameter_ranges(fixed: Fixed, bounds: Bounds) -> dict[str, tuple[Real, Real]]:
    """The checked range of each parameter that the user fixed or bounded."""
    given = dict(bounds or {})
    for name, value in (fixed or {}).items():
        if name in given:
            raise JaxseeError(
                f"{name} is both fixed and bounded; give one of the two.", code="conflict"
            )
        given[name] = (value, value)
    ranges = {}
    for name, pair in given.items():
        check_choice("parameter", name, PARAMETERS)
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise JaxseeError(f"the bounds of {name} must be a pair (low, high).", code="bad-type")
        domain = NON_NEGATIVE if name == "onset" else POSITIVE
        low, high = (
            default
            if end is None or (name not in (fixed or {}) and not is_traced(end) and end == open_end)
            else domain.check(name, end)
            for end, default, open_end in zip(pair, SEARCH_BOX[name], (0, math.inf), strict=True)
        )
        if not is_traced(low, high) and low > high:
            low, high = float(low), float(high)
            raise JaxseeError(
                f"the lower bound of {name} ({told_from(low, high)}) is above the upper "
                f"({told_from(high, low)}).",
                code="conflict",
            )
        ranges[name] = (low, high)
    return ranges


def require_events(runs: Runs) -> None:
    if not is_traced(runs) and not runs.events.any():
        top = runs.effective_let.max()
        exposure = runs.exposure[runs.effective_let == top].sum()
        raise JaxseeError(
            "no run has an event, so there is no curve to fit. What the runs show: σ < "
            f"{sigma_upper_limit(0, exposure):.3g} {runs._sigma_unit} at {runs.axis_name} "
            f"{top:.3g} and below, at 95 % confidence. The plan job says whether that is enough "
            "for a mission.",
            code="no-events",
        )


def _check_fittable(runs: Runs, ranges: dict[str, tuple[Real, Real]], fixed: int) -> None:
    require_events(runs)
    x, axis = runs.effective_let, runs.axis_name
    if np.unique(x).size == 1 and fixed < 3:
        raise JaxseeError(
            f"every run is at {axis} {x[0]:.3g}, where σ = "
            f"{runs.events.sum() / runs.exposure.sum():.3g} {runs._sigma_unit}. One {axis} cannot "
            "give a curve: add runs at others, or fix three of the four parameters.",
            code="one-let",
        )
    first = x[runs.events > 0].min()
    if "onset" in ranges and not is_traced(ranges) and ranges["onset"][0] >= first:
        raise JaxseeError(
            f"an onset of {ranges['onset'][0]:g} is impossible: there are events at {axis} "
            f"{first:g}.",
            code="data-conflict",
        )


@kernel_with(2)
def _fit(counts: Counts, box: Box, search: Search) -> tuple[Weibull, Array, Array, Array, Array]:
    found = optimum(search, counts, box)
    curve = curve_of(found.parameters)
    saturation = weibull_fraction(counts.x.max(), curve.onset, curve.width, curve.shape)
    return curve, found.deviance, found.converged, saturation, found.runaway_deviance


def _checked_box(runs: Runs, fixed: Fixed, bounds: Bounds) -> Box:
    check_type("runs", runs, Runs, "a Runs table")
    ranges = parameter_ranges(fixed, bounds)
    if not is_traced(runs):
        _check_fittable(runs, ranges, len(fixed or {}))
    xp = numpy_for(ranges)
    ends = [xp.asarray(ranges.get(name, SEARCH_BOX[name])) for name in PARAMETERS]
    return Box(*xp.stack([end if i == 1 else xp.log(end) for i, end in enumerate(ends)], axis=1))


def _checked_search(optimiser: "optax.GradientTransformation | None", steps: int | None) -> Search:
    if optimiser is None:
        if steps is not None:
            raise JaxseeError("steps has no effect without an optimiser.", code="no-effect")
        return global_search
    # Imported here, since optax is slow to load and the default search does not need it.
    import optax

    from jaxsee.fit.with_optax import OptaxSearch

    wording = "an optax optimiser, such as optax.adam(0.05)"
    check_type("optimiser", optimiser, optax.GradientTransformation, wording)
    count = between(1, 1e7, whole=True).check("steps", _DEFAULT_STEPS if steps is None else steps)
    return OptaxSearch(optimiser, int(count))


def weibull_loss(runs: Runs, *, fixed: Fixed = None, bounds: Bounds = None) -> WeibullLoss:
    """The deviance of some runs, as a loss for an optimiser of your own or for a larger loss.

    One start can end in a local minimum, which is why ``fit_weibull`` tries several.

    Args:
        runs: The runs to fit.
        fixed: Parameters to hold, as in ``{"shape": 2}``. The names are those of ``Weibull``.
        bounds: Parameters to confine, as in ``{"width": (1, 100)}``. ``None`` leaves an end open.

    Returns:
        The loss, a function of three free numbers.

    Examples:
        >>> import jax, optax
        >>> import jaxsee as see
        >>> runs = see.Runs([2, 5, 10, 20, 40, 60], 1e7, [0, 19, 115, 380, 590, 610])
        >>> loss = see.weibull_loss(runs)
        >>> point, adam, slope = loss.start(), optax.adam(0.05), jax.jit(jax.grad(loss))
        >>> state = adam.init(point)
        >>> for _ in range(300):
        ...     updates, state = adam.update(slope(point), state)
        ...     point = optax.apply_updates(point, updates)
        >>> print(f"{loss.curve(point).sigma_sat:.1e}")
        6.1e-05
    """
    box = _checked_box(runs, fixed, bounds)
    return WeibullLoss(runs._counts(), box)


def fit_runs(
    runs: Runs,
    *,
    fixed: Fixed = None,
    bounds: Bounds = None,
    optimiser: "optax.GradientTransformation | None" = None,
    steps: int | None = None,
) -> WeibullFit:
    """Fit a Weibull to a table of runs, such as ``read_runs`` gives. It works as ``fit_weibull``.

    Args:
        runs: The runs to fit. At least one must have an event.
        fixed: Parameters to hold, as in ``{"shape": 2}``. The names are those of ``Weibull``.
        bounds: Parameters to confine, as in ``{"width": (1, 100)}``. ``None`` leaves an end open.
        optimiser: An optax optimiser in place of the default search, which is much faster. The
            curve is then the best that it visits from 8 starts, and ``converged`` says whether its
            deviance is within 0.01 of the default search's.
        steps: The steps of that optimiser from each start; else 2,000.

    Returns:
        The best curve, with its deviance and its warnings.

    Examples:
        >>> import jaxsee as see
        >>> runs = see.Runs([2, 5, 10, 20, 40, 60], 1e7, [0, 19, 115, 380, 590, 610])
        >>> curve = see.fit_runs(runs, fixed={"shape": 2.0}).curve
        >>> print(f"σsat {curve.sigma_sat:.1e} cm², onset {curve.onset:.1f}")
        σsat 6.0e-05 cm², onset 1.8
    """
    box, search = _checked_box(runs, fixed, bounds), _checked_search(optimiser, steps)
    found = tied_to((runs, box), _fit(runs._counts(), box, search))
    curve, deviance, converged, saturation, runaway = found
    return WeibullFit(
        curve, deviance, converged, saturation, runs, runaway, box, tuple(fixed or ())
    )


def fit_weibull(
    let: ArrayLike,
    fluence: ArrayLike,
    events: ArrayLike,
    *,
    tilt_deg: ArrayLike | None = None,
    bits: ArrayLike | None = None,
    fluence_error: ArrayLike | None = None,
    particle: Particle = "ion",
    fixed: Fixed = None,
    bounds: Bounds = None,
    optimiser: "optax.GradientTransformation | None" = None,
    steps: int | None = None,
) -> WeibullFit:
    """Fit a Weibull to the counts of a beam test. No start values are needed.

    The counts n are Poisson with the means μ = σ(LET) × fluence, or negative binomial with a
    fluence error. The fit is the maximum of that likelihood, which is the least deviance:

        D = 2 Σ (μ − n + n ln(n/μ))

    So runs with few events or none count for what they are worth. The fit is differentiable in the
    runs. For the uncertainty of the curve, use ``weibull_posterior``.

    Args:
        let: The LET of each run in MeV·cm²/mg at normal incidence, or for protons the energy in
            MeV.
        fluence: The particles per cm² across the beam, for each run or one number for all.
        events: The events that each run counted. A zero is data, so keep such runs.
        tilt_deg: The angle between the beam and the normal of the die, in degrees.
        bits: The bits that were exposed. With them, cross sections are per bit.
        fluence_error: The relative error of a fluence, new in each run; 0.1 is 10 %. A posterior
            infers any scatter beyond it, unless it is given as 0.
        particle: ``ion`` or ``proton``.
        fixed: Parameters to hold, as in ``{"shape": 2}``. The names are those of ``Weibull``.
        bounds: Parameters to confine, as in ``{"width": (1, 100)}``. ``None`` leaves an end open.
        optimiser: An optax optimiser in place of the default search, which is much faster. The
            curve is then the best that it visits from 8 starts, and ``converged`` says whether its
            deviance is within 0.01 of the default search's.
        steps: The steps of that optimiser from each start; else 2,000.

    Returns:
        The best curve, with its deviance and its warnings.

    Examples:
        >>> import jaxsee as see
        >>> fit = see.fit_weibull([2, 5, 10, 20, 40, 60], 1e7, [0, 19, 115, 380, 590, 610])
        >>> print(f"σsat {fit.curve.sigma_sat:.1e} cm², onset {fit.curve.onset:.1f}")
        σsat 6.1e-05 cm², onset 2.2
    """
    runs = Runs(let, fluence, events, tilt_deg, bits, fluence_error, particle)
    return fit_runs(runs, fixed=fixed, bounds=bounds, optimiser=optimiser, steps=steps)


def curve_for_rate(fit: WeibullFit) -> tuple[Weibull, Note | None]:
    """The curve of a fit, made fit to size a box.

    Where the counts show no plateau, σsat and the width can run away together, and such a σsat
    would give a box of any size. The fit is then repeated with a width no larger than the highest
    LET tested.

    Args:
        fit: The result of ``fit_weibull`` or ``fit_runs``.

    Returns:
        The curve, and a warning that says what was changed, or ``None`` if nothing was.

    Examples:
        >>> import jaxsee as see
        >>> rising = see.fit_weibull([2, 5, 10, 20, 40, 60], 1e7, [0, 20, 70, 170, 370, 570])
        >>> curve, change = see.curve_for_rate(rising)
        >>> print(f"{curve.width:.0f}", change.code)
        60 refit-for-rate
    """
    top = float(fit.runs.effective_let.max())
    if fit.saturated or float(fit.curve.width) <= top or {"sigma_sat", "width"} & set(fit._fixed):
        return fit.curve, None
    low, high = np.array(fit._box.low), np.array(fit._box.high)
    high[2] = max(math.log(top), low[2])
    curve, deviance, *_ = _fit(fit.runs._counts(), Box(low, high), global_search)
    return curve, (
        warning(
            "refit-for-rate",
            f"The fit's σsat of {fit.curve.sigma_sat:.3g} cm² is an extrapolation, so the "
            "best-fit rate and its box do not use it. They use a refit with W held to at most "
            f"{np.exp(high[2]):.3g}: σsat {curve.sigma_sat:.3g} cm², deviance {deviance:.4g} "
            f"against {fit.deviance:.4g}. The posterior rates cover the wider curves.",
        )
    )
