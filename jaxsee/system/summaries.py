"""The weighted samples of a part's rates as means and percentiles."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxsee.prediction.uncertainty import LEVELS, RateSummary
from jaxsee.system.mission import Mission
from jaxsee.system.results import Rates
from jaxsee.units import DAYS_PER_YEAR


class Factors(NamedTuple):
    """In each sample: on all fluxes, and on the solar particles if those are drawn."""

    flux: np.ndarray
    solar: np.ndarray | None

    def applied(self, rates: np.ndarray) -> np.ndarray:
        """To rates whose first axis is the spectrum. Drawn solar particles join the first."""
        own = rates[0] if self.solar is None else rates[0] + self.solar * rates[1]
        return own * self.flux

    def nominal(self, rates: np.ndarray) -> np.ndarray:
        """The same with every factor at 1."""
        return rates[0] if self.solar is None else rates[0] + rates[1]


class RateSamples(NamedTuple):
    """Rows for the total, the ions, the protons, and then the total in each further spectrum.

    The samples weigh the same. The means are of the weighted draws, which are more exact.
    """

    samples: np.ndarray
    means: np.ndarray

    @classmethod
    def none(cls, further: int, samples: int) -> "RateSamples":
        return cls(np.zeros((3 + further, samples)), np.zeros(3 + further))

    @staticmethod
    def row_of(spectrum: int) -> int:
        """Of the total in that spectrum."""
        return 2 + spectrum if spectrum else 0

    def plus(self, other: "RateSamples") -> "RateSamples":
        return RateSamples(self.samples + other.samples, self.means + other.means)


def _resampled(rates: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Systematic resampling. Percentiles need no slope, and parts can then be added up."""
    if np.ptp(weights) < 1e-6:
        return rates
    total = np.cumsum(weights, dtype=float)
    reached = np.floor(total * (weights.size / total[-1]) + 0.5).astype(int)
    return np.repeat(rates, np.diff(reached, prepend=0), axis=-1)


def rate_samples(
    rates: np.ndarray, weights: np.ndarray, factors: Factors, copies: float
) -> RateSamples:
    """Of all copies, from the rates of one by spectrum, ions or protons, and sample."""

    def rows(own: np.ndarray, further: np.ndarray) -> np.ndarray:
        return copies * np.concatenate([own[:1] + own[1:], own, further], dtype=float)

    equal = _resampled(rates, weights)
    samples = rows(factors.applied(equal), equal[1:].sum(axis=1) * factors.flux)
    # The fluxes are independent of the part, so their means multiply.
    means = np.einsum("...n,n", rates, weights, dtype=float) / weights.sum() * factors.flux.mean()
    return RateSamples(samples, rows(factors.nominal(means), means[1:].sum(axis=1)))


def summarised(found: RateSamples, further: Iterable[str], mission: Mission) -> Rates:
    """``further`` names the spectra after the first."""
    # As ``np.quantile``, which takes four times as long as this sort.
    ordered = np.sort(found.samples)
    position = np.array(LEVELS) * (mission.samples - 1)
    below = position.astype(int)
    levels = ordered[:, below] + (position - below) * (ordered[:, below + 1] - ordered[:, below])
    total, ions, protons, *others = (
        RateSummary(*row) for row in np.column_stack([found.means, levels]).tolist()
    )
    by_name = dict(zip(further, others, strict=True))
    solar = by_name["solar"].mean if "solar" in by_name else 0.0
    return Rates(
        total,
        ions,
        protons,
        max(total.mean - solar, 0.0),
        solar,
        by_name.get("event"),
        total.mean * mission.years * DAYS_PER_YEAR,
        {name: by_name.get(name) or by_name["event"] for name in mission.solar_events},
    )
