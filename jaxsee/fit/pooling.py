"""Whether groups of runs share one curve: a quick test in NumPy, made before any fit."""

import math
from typing import NamedTuple

import numpy as np

from jaxsee.fit.runs import Runs

_POINTS, _ROUNDS = 7, 9
_CURVE_PARAMETERS = 4
# Until the runs show more scatter than Poisson's, that of this many runs is taken to be Poisson's.
_PRIOR_DOF = 4
# No two fluences agree better than this, however many events there are.
_LEAST_FLUENCE_ERROR = 0.02


class Split(NamedTuple):
    """``p_value`` is None if the runs are too few. The group ``highest`` has ``ratio`` times the
    cross section of the lowest."""

    p_value: float | None
    ratio: float
    highest: int


class _Counts(NamedTuple):
    x: np.ndarray
    exposure: np.ndarray
    events: np.ndarray

    def of(self, chosen: np.ndarray) -> "_Counts":
        return _Counts(*(column[chosen] for column in self))

    def parameters(self) -> int:
        return min(_CURVE_PARAMETERS, len(np.unique(self.x)))


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, 1e-300))


def _best_fit(counts: _Counts, groups: np.ndarray) -> tuple[float, np.ndarray]:
    """The least deviance of one Weibull shape with a plateau for each group, and those plateaus."""
    # Runs within half a per cent of LET share one value of the curve, so long tables stay quick.
    steps, point = np.unique(np.round(200 * np.log(counts.x)), return_inverse=True)
    x, (exposure, events) = np.exp(steps / 200), np.zeros((2, len(steps), groups.max() + 1))
    np.add.at(exposure, (point, groups), counts.exposure)
    np.add.at(events, (point, groups), counts.events)
    perfect = _log(counts.events / counts.exposure) @ counts.events
    lowest = x[events.any(axis=1)].min(initial=x.max())
    # The onset over the lowest LET with events, and the logarithms of the width and the shape.
    limits = np.array([[0, 0.999], np.log([0.02 * lowest, 20 * x.max()]), np.log([0.3, 8])])
    low, high = limits.T
    for _ in range(_ROUNDS):
        grid = np.stack(np.meshgrid(*np.linspace(low, high, _POINTS).T), -1).reshape(-1, 3)
        onset, width, shape = lowest * grid[:, :1], np.exp(grid[:, 1:2]), np.exp(grid[:, 2:])
        curves = -np.expm1(-((np.maximum(x - onset, 0) / width) ** shape))
        plateaus = events.sum(axis=0) / np.maximum(curves @ exposure, 1e-300)
        fitted = _log(curves) @ events.sum(axis=1) + _log(plateaus) @ events.sum(axis=0)
        deviances = 2 * (perfect - fitted)
        best = int(np.argmin(deviances))
        reach = (high - low) / 3
        low, high = (
            np.maximum(grid[best] - reach, limits[:, 0]),
            np.minimum(grid[best] + reach, limits[:, 1]),
        )
    return max(float(deviances[best]), 0.0), plateaus[best]


def f_tail(ratio: float, first: int, second: int) -> float:
    """P(F > ratio), from the beta integral, in an angle that makes it smooth."""
    top = math.atan2(math.sqrt(second), math.sqrt(first * max(ratio, 0.0)))
    angles = top * (np.arange(4000) + 0.5) / 4000
    beta = math.lgamma(first / 2) + math.lgamma(second / 2) - math.lgamma((first + second) / 2)
    logs = (second - 1) * np.log(np.sin(angles)) + (first - 1) * np.log(np.cos(angles))
    return min(float(2 * top * np.exp(logs - beta).mean()), 1.0)


def _p_value(pooled: float, apart: float, added: int, left: int) -> float:
    """The gain is judged against the scatter that is left, so a poor fit does not raise it."""
    scatter = max((apart + _PRIOR_DOF) / (left + _PRIOR_DOF), 1.0)
    return f_tail((pooled - apart) / added / scatter, added, left + _PRIOR_DOF)


def compare_groups(runs: Runs, groups: np.ndarray) -> Split:
    """Test one curve for all against a plateau for each group, and against a curve for each."""
    error = np.maximum(
        0.0 if runs.fluence_error is None else runs.fluence_error, _LEAST_FLUENCE_ERROR
    )
    weight = 1 / (1 + runs.events * error**2)
    counts = _Counts(*np.array([runs.effective_let, weight * runs.exposure, weight * runs.events]))
    if not counts.events.any():
        return Split(None, 1.0, 0)
    size, together = groups.max() + 1, np.zeros_like(groups)
    with np.errstate(all="ignore"):
        pooled, (scaled, plateaus) = _best_fit(counts, together)[0], _best_fit(counts, groups)
        each = [counts.of(groups == group) for group in range(size)]
        own = sum(one.parameters() for one in each)
        shared = counts.parameters()
        tests = []
        if (left := len(runs) - shared - (size - 1)) >= 1:
            tests.append(_p_value(pooled, scaled, size - 1, left))
        if len(runs) - own >= size and own > shared + size - 1:
            apart = sum(_best_fit(one, together[: len(one.x)])[0] for one in each)
            tests.append(_p_value(pooled, min(apart, scaled), own - shared, len(runs) - own))
        ratio = float(plateaus.max() / plateaus.min())
    p_value = min(min(tests) * len(tests), 1.0) if tests else None
    return Split(p_value, ratio, int(np.argmax(plateaus)))
