"""The cheapest fluences for one set of tests, from the gradient of the mission's model."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import optax

from jaxsee._core.display import rounded_up
from jaxsee._core.kernels import kernel
from jaxsee._core.types import Vector
from jaxsee.system.budget.board import Campaign, Hazard

Judge = Callable[[Campaign], Hazard]
_MOST_STEPS = 12
# The hazard is brought to within this share under its limit.
_CLOSE = 2e-3
# No step is taken that would save less than this share of the hours.
_WORTH_A_STEP = 1e-3
# In ln of the fluences, the curvature is about twice each run's hours. So this is Newton's step.
_OPTIMISER = optax.chain(optax.clip(1.0), optax.sgd(0.5))
# A plan that just meets the target misses it under every second seed. Up to this share of more
# hours goes into a margin of one sampling error.
FOR_A_MARGIN = 0.02
# A larger error calls for more samples, and not for more beam.
_LARGEST_MARGIN = 0.1
_DIGITS = 3


class Problem(NamedTuple):
    """By device: the hours for each ion per cm², and the ends of its fluence, which are 0 for one
    that is not tested."""

    judge: Judge
    allowed: float
    setup_hours: float
    hours_per_fluence: np.ndarray
    least: np.ndarray
    most: np.ndarray

    def hours(self, campaign: Campaign) -> float:
        runs = np.count_nonzero(campaign.fluences)
        return float(runs * self.setup_hours + campaign.fluences @ self.hours_per_fluence)

    def moved(self, campaign: Campaign, log_factors: Vector) -> Campaign:
        fluences = campaign.fluences * np.exp(np.asarray(log_factors, float))
        return campaign._replace(fluences=np.clip(fluences, self.least, self.most))


class Solved(NamedTuple):
    campaign: Campaign
    hazard: Hazard


@kernel
def _descent(slopes: Vector) -> Vector:
    """This optimiser keeps no state."""
    return _OPTIMISER.update(slopes, _OPTIMISER.init(slopes))[0]


def _onto_the_limit(problem: Problem, at: Solved) -> np.ndarray:
    """Newton's step, as one factor on all runs that help and have room to move."""
    fluences, (hazard, slopes, _) = at.campaign.fluences, at.hazard
    excess = math.log(max(hazard, 1e-30) / (problem.allowed * (1 - _CLOSE / 2)))
    has_room = fluences < problem.most if excess > 0 else fluences > problem.least
    moves = has_room & (slopes < 0)
    return moves * np.clip(excess / max(-slopes[moves].sum(), 1e-9), -1.0, 1.0)


def _along_the_limit(problem: Problem, at: Solved) -> tuple[np.ndarray, float]:
    """A step down the Lagrangian, which moves beam time to where it does more. Also its saving."""
    fluences, slopes = at.campaign.fluences, at.hazard.slopes
    hours = fluences * problem.hours_per_fluence
    is_free = (fluences > problem.least) & (fluences < problem.most) & (slopes < 0)
    if not is_free.any():
        return np.zeros(hours.size), 0.0
    price = hours[is_free].sum() / -slopes[is_free].sum()
    gradient = hours + price * slopes
    relative = np.divide(gradient, hours, out=np.zeros(hours.size), where=hours > 0)
    moved = problem.moved(at.campaign, _descent(relative)).fluences
    step = np.log(np.divide(moved, fluences, out=np.ones(hours.size), where=hours > 0))
    return step, float(-gradient @ step / 2)


def cheapest_fluences(problem: Problem, start: Solved) -> Solved | None:
    """None if no fluences for this set meet the limit."""
    at, met = start, []
    for _ in range(_MOST_STEPS):
        met += [at] * (at.hazard.value <= problem.allowed)
        step, saving = _along_the_limit(problem, at)
        if saving < _WORTH_A_STEP * problem.hours(at.campaign):
            step = np.zeros(step.size)
            if 1 - _CLOSE <= at.hazard.value / problem.allowed <= 1:
                break
        # The step along the limit also changes the hazard, by what its slopes foretell.
        foretold = at.hazard._replace(value=at.hazard.value * math.exp(at.hazard.slopes @ step))
        stepped = Solved(problem.moved(at.campaign, step), foretold)
        campaign = problem.moved(stepped.campaign, _onto_the_limit(problem, stepped))
        if np.array_equal(campaign.fluences, at.campaign.fluences):
            break
        at = Solved(campaign, problem.judge(campaign))
    return min(met, key=lambda one: problem.hours(one.campaign), default=None)


def finished(problem: Problem, solved: Solved) -> Campaign:
    """With a margin, and in round figures."""
    campaign, hazard = solved
    if not campaign.fluences.any():
        return campaign
    margin = min(hazard.sampling_error, _LARGEST_MARGIN * problem.allowed)
    lower = problem._replace(allowed=problem.allowed - margin)
    in_the_beam = float(campaign.fluences @ problem.hours_per_fluence)
    affordable = math.log1p(FOR_A_MARGIN * problem.hours(campaign) / in_the_beam)
    longer = problem.moved(campaign, np.clip(_onto_the_limit(lower, solved), 0.0, affordable))
    rounded = np.array([float(rounded_up(fluence, _DIGITS)) for fluence in longer.fluences])
    longer = longer._replace(fluences=np.minimum(rounded, problem.most))
    return longer if problem.judge(longer).value <= problem.allowed else campaign
