"""The proton rate of a part that was tested at one energy."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jaxsee.curves import Weibull
from jaxsee.environment.shielded import Environment
from jaxsee.errors import JaxseeError
from jaxsee.fit.one_energy import OneEnergy
from jaxsee.notes import Note, Remedy, assumption, warning
from jaxsee.prediction.caveats import spread_note
from jaxsee.prediction.proton_scatter import scatter_factors
from jaxsee.prediction.uncertainty import RateDistribution, summarise
from jaxsee.rate.proton_estimate import HIGHEST_RECOIL_LET
from jaxsee.rate.proton_shapes import (
    DEFAULT_SHAPE,
    SHAPE_SPREAD,
    SHAPES,
    curve_through,
    rates_per_cm2,
    shape_in_words,
)
from jaxsee.spectra import ProtonSpectrum

LEAVES_IONS = warning(
    "proton-run-leaves-ions",
    "A proton test does not clear a part for heavy-ion latch-up. Its recoils stop within about "
    f"8 µm and reach LET {HIGHEST_RECOIL_LET:g} at most. Heavy ions add a rate of their own, which "
    "is often the larger one; in a mission file, a proton run gives both.",
)


def protons_of(environment: Environment) -> ProtonSpectrum:
    if environment.protons is None:
        raise JaxseeError(
            "a proton test needs a proton spectrum: give ",
            Remedy("protons"),
            " or ",
            Remedy("orbit"),
            ".",
            code="spectrum-missing",
        )
    return environment.protons


def shape_note(place: int, is_most_severe: bool) -> Note:
    which = f"most severe of {len(SHAPES)} in this spectrum" if is_most_severe else "default"
    text = f"One energy fixes no shape, so the curve has the {which}: {shape_in_words(place)}."
    return assumption("proton-shape", text)


@dataclasses.dataclass(frozen=True)
class OneEnergyRate:
    """``sigma`` is the measured one, or its upper limit if the runs had no event.

    ``per_cm2`` holds the events per day of each shape, for each cm² of it.
    """

    test: OneEnergy
    sigma: float
    per_cm2: np.ndarray

    @classmethod
    def of(
        cls, test: OneEnergy, environment: Environment, bits: float, confidence: float
    ) -> "OneEnergyRate":
        per_cm2 = bits * rates_per_cm2(test.energy_mev, protons_of(environment))
        return cls(test, test.sigma or test.upper_limit(confidence), per_cm2)

    @property
    def is_a_bound(self) -> bool:
        return not self.test.events

    @property
    def _shape(self) -> int:
        return int(self.per_cm2.argmax()) if self.is_a_bound else DEFAULT_SHAPE

    @property
    def curve(self) -> Weibull:
        return curve_through(self.test.energy_mev, self.sigma, self._shape)

    @property
    def range_per_day(self) -> tuple[float, float]:
        """Over all shapes."""
        return self.sigma * float(self.per_cm2.min()), self.sigma * float(self.per_cm2.max())

    def notes(self) -> Iterator[Note]:
        yield from (shape_note(self._shape, self.is_a_bound), LEAVES_IONS)

    def distribution(self, samples: int, environment_spread: float, seed: int) -> RateDistribution:
        """Each percentile of the count is its Poisson upper limit at that level."""
        test, generator = self.test, np.random.Generator(np.random.PCG64(seed))
        counts = test.dispersion * generator.gamma(test.events / test.dispersion + 1, size=samples)
        if self.is_a_bound and test.variance:
            counts = np.expm1(test.variance * counts) / test.variance
        per_cm2 = self.per_cm2.max()
        if not self.is_a_bound:
            per_cm2 = generator.choice(self.per_cm2, samples)
            per_cm2 *= scatter_factors(generator, SHAPE_SPREAD, samples)
        rates = counts / test.exposure * per_cm2
        rates *= scatter_factors(generator, environment_spread, samples)
        return RateDistribution(
            **vars(summarise(rates)),
            p05=float(np.quantile(rates, 0.05)),
            samples=rates,
            ess=float(samples),
            assumptions=(spread_note(environment_spread),),
            warnings=(),
        )
