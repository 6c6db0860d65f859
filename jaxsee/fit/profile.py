"""Profile-likelihood intervals, which need no prior."""

import math
from statistics import NormalDist

import jax
import numpy as np
from jax import Array

from jaxsee._core.checks import check_type
from jaxsee._core.domains import AT_LEAST_ONE, PROBABILITY
from jaxsee._core.kernels import kernel
from jaxsee._core.platforms import size_for_device
from jaxsee.fit.optimise import Box, global_search
from jaxsee.fit.runs import Counts
from jaxsee.fit.weibull import PARAMETERS, SEARCH_BOX, WeibullFit

_POINTS, _PASSES = 7, 3


@kernel
def _deviances(counts: Counts, boxes: Box) -> Array:
    # The fits go in groups of about this many runs in all, which bounds the memory.
    runs_at_once = size_for_device(1 << 10, 1 << 16)
    # A divisor of their number, or the rest would be compiled a second time.
    at_once = math.gcd(len(boxes.low), max(1, runs_at_once // counts.x.size))
    return jax.lax.map(lambda box: global_search(counts, box).deviance, boxes, batch_size=at_once)


def profile_intervals(
    fit: WeibullFit, confidence: float = 0.9, *, dispersion: float = 1.0
) -> dict[str, tuple[float, float]]:
    """An interval for each parameter of a fit that needs no prior.

    It is the range over which the deviance rises by less than the quantile χ²(confidence, 1), while
    the other three parameters are fitted again. This function cannot be traced.

    Args:
        fit: The result of ``fit_weibull`` or ``fit_runs``.
        confidence: The chance that an interval holds the true value.
        dispersion: How many times the variance of the runs exceeds what the fit took it to be. It
            multiplies the rise.

    Returns:
        The two ends for ``sigma_sat``, ``onset``, ``width`` and ``shape``, in their units. An end
        is 0 or infinite where the counts set no limit.

    Examples:
        >>> import jaxsee as see
        >>> runs = see.Runs([2, 5, 10, 20, 40, 60], 1e7, [0, 19, 115, 380, 590, 610])
        >>> low, high = see.profile_intervals(see.fit_runs(runs))["sigma_sat"]
        >>> print(f"{low:.1e} to {high:.1e} cm²")
        5.8e-05 to 6.4e-05 cm²
    """
    check_type("fit", fit, WeibullFit, "the result of fit_weibull")
    rise = NormalDist().inv_cdf((1 + PROBABILITY.check("confidence", confidence)) / 2) ** 2
    rise *= AT_LEAST_ONE.check("dispersion", dispersion)
    fit = jax.device_get(fit)
    runs, which = fit.runs, np.repeat(np.arange(4), 2)
    values = np.array([float(getattr(fit.curve, name)) for name in PARAMETERS])
    best = np.where(np.arange(4) == 1, values, np.log(np.maximum(values, 1e-300)))[which]
    ends = np.stack(fit._box, axis=1).astype(float)
    ends[1, 1] = min(ends[1, 1], runs.effective_let[runs.events > 0].min() * (1 - 1e-6))
    # Beyond this, a limit on σsat would only reflect the search box of the width.
    ends[0] = np.clip(ends[0], best[0] - 30, best[0] + 30)
    ends = ends.ravel()

    def excess(fractions: np.ndarray) -> np.ndarray:
        held = best[:, None] + fractions * (ends - best)[:, None]
        is_held = (which[:, None] == np.arange(4))[:, None, :]
        boxes = Box(*(np.where(is_held, held[:, :, None], end).reshape(-1, 4) for end in fit._box))
        gained = np.asarray(_deviances(runs._counts(), boxes)).reshape(held.shape) - fit.deviance
        return np.sqrt(np.maximum(np.nan_to_num(gained, nan=1e6), 0)) - math.sqrt(rise)

    rows = np.arange(which.size)
    inner, outer = np.zeros(which.size), np.ones(which.size)
    inner_excess, outer_excess = np.full(which.size, -math.sqrt(rise)), np.ones(which.size)
    steps = np.geomspace(1e-3, 1, _POINTS)
    for _ in range(_PASSES):
        fractions = inner[:, None] + (outer - inner)[:, None] * steps
        found = np.column_stack([inner_excess, excess(fractions), outer_excess])
        fractions = np.column_stack([inner, fractions, outer])
        # The outermost point that is still inside, since a profile can dip again.
        last = _POINTS - np.argmax(found[:, _POINTS::-1] <= 0, axis=1)
        inner, inner_excess = fractions[rows, last], found[rows, last]
        outer, outer_excess = fractions[rows, last + 1], found[rows, last + 1]
        steps = np.arange(1, _POINTS + 1) / (_POINTS + 1)
    crossing = inner + (outer - inner) * inner_excess / (inner_excess - outer_excess)
    limits = best + crossing * (ends - best)
    limits = np.where(which == 1, limits, np.exp(np.where(which == 1, 0, limits))).reshape(4, 2)
    for index in (2, 3):
        at_box = np.isclose(limits[index], SEARCH_BOX[PARAMETERS[index]], rtol=1e-4)
        if PARAMETERS[index] not in fit._fixed:
            limits[index] = np.where(at_box, (0.0, math.inf), limits[index])
    if math.isinf(limits[2, 1]) and fit._box.high[0] >= math.log(SEARCH_BOX["sigma_sat"][1]) - 1e-3:
        limits[0, 1] = math.inf
    return {
        name: (float(low), float(high))
        for name, (low, high) in zip(PARAMETERS, limits, strict=True)
    }
