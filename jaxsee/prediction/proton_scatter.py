"""How far the proton rate of a real part lies from its estimate."""

import math
import statistics

import numpy as np

from jaxsee._core.domains import AT_LEAST_ONE
from jaxsee.notes import Note, Remedy, assumption
from jaxsee.rate.proton_estimate import MEASURED_SPREAD, checked_method

_METHODS = {
    "fold": "a fold with the deposits of nuclear recoils",
    "figure-of-merit": "the figure of merit, which gives none for an onset above 15",
    "profit": "PROFIT",
}


def spread_of(method: str, given: float | None = None) -> float:
    """The geometric deviation of the true rate around the estimate."""
    measured = MEASURED_SPREAD[checked_method(method)]
    return measured if given is None else AT_LEAST_ONE.check("proton_spread", given)


def likely_range(rate: float, spread: float) -> tuple[float, float]:
    """From the 5 % to the 95 % point."""
    factor = spread ** statistics.NormalDist().inv_cdf(0.95)
    return rate / factor, rate * factor


def scatter_factors(generator: np.random.Generator, spread: float, count: int) -> np.ndarray:
    return np.exp(math.log(spread) * generator.standard_normal(count, np.float32))


def estimate_note(method: str) -> Note:
    return assumption(
        "protons-estimated",
        f"The proton curve is estimated from the heavy-ion curve, by {_METHODS[method]}. Measured "
        f"parts scatter around it by a factor of {MEASURED_SPREAD[method]:g}, so use proton test "
        "data if you have any.",
    )


def scatter_note(spread: float) -> Note:
    if spread == 1:
        return assumption("proton-spread", "The estimated proton rate is taken as exact.")
    return assumption(
        "proton-spread",
        "In the means and bounds, an estimated proton rate has a lognormal factor with median 1 "
        f"and geometric deviation {spread:g}; ",
        Remedy("proton_spread", 1),
        " leaves it out.",
    )
