"""What an assessment found. Rates are events per day."""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from jaxsee._display import Tabular, format_chance, notebook_html
from jaxsee.notes import Note
from jaxsee.prediction.uncertainty import RateSummary
from jaxsee.system.dose_margins import DoseMargin
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.units import DAYS_PER_YEAR

RISK_CLASSES = ("Low", "Medium", "High", "Very High")


@dataclasses.dataclass(frozen=True)
class NullBounds:
    """Per device and day. ``poisson`` takes σ as level above the test's LET."""

    poisson: float
    empirical: float | None
    """For latch-up at GEO, whatever this mission's orbit is."""


@dataclasses.dataclass(frozen=True)
class Rates:
    """``quiet`` and ``solar`` split the mean of the total; ``event`` holds during the solar
    event, and ``events`` during each of those that the mission names."""

    total: RateSummary
    ions: RateSummary
    protons: RateSummary
    quiet_mean: float
    solar_mean: float
    event: RateSummary | None
    expected_events: float
    events: dict[str, RateSummary] = dataclasses.field(default_factory=dict)

    @property
    def mtbe_days(self) -> float:
        """Mean time between events at the 90 % rate."""
        return 1 / self.total.p90 if self.total.p90 > 0 else math.inf

    @property
    def mtbe_years(self) -> float:
        return self.mtbe_days / DAYS_PER_YEAR


@dataclasses.dataclass(frozen=True)
class BeamAdvice:
    """A test for an untested part, and the share of its risk that a clean run leaves."""

    part: str
    effect: str
    let: float
    fluence: float
    share_left: float


@dataclasses.dataclass(frozen=True)
class PartResult:
    """``rates`` are those of all copies together."""

    part: Part
    rates: Rates
    bounds: NullBounds | None
    ess: float
    loss_probability: float | None = None
    """The chance that this destructive effect alone ends the mission, with its spares."""
    test_gain: float = 0.0
    """The expected fall of that chance, or of a recoverable rate, if a test showed the curve."""
    advice: BeamAdvice | None = None


def by_test_gain(results: Iterable[PartResult]) -> list[PartResult]:
    """Destructive effects come first."""
    return sorted(results, key=lambda result: (not result.part.destructive, -result.test_gain))


@dataclasses.dataclass(frozen=True)
class LossVerdict:
    """The chance that destructive events end the mission, against its target."""

    probability: float
    sampling_error: float
    survival_target: float
    met: bool
    risk_class: str
    at_poisson_bounds: float | None
    """The same chance with each null result at its Poisson bound, where there are any."""


@dataclasses.dataclass(frozen=True)
class Assessment(Tabular):
    """``parts`` are ranked by mean rate. ``survival`` is against destructive effects.

    Of the ``risk_classes``, the destructive one follows the chance of ``loss``. The
    ``mtbe_classes`` both follow the mean time between events.
    """

    mission: Mission = dataclasses.field(repr=False)
    parts: tuple[PartResult, ...] = dataclasses.field(repr=False)
    system: Rates
    destructive: Rates
    recoverable: Rates
    risk_classes: dict[str, str]
    survival: float
    survival_with_event: float | None
    survival_years: np.ndarray = dataclasses.field(repr=False)
    survival_curve: np.ndarray = dataclasses.field(repr=False)
    samples: dict[str, np.ndarray] = dataclasses.field(repr=False)
    advice: BeamAdvice | None
    assumptions: tuple[Note, ...]
    warnings: tuple[Note, ...]
    loss: LossVerdict | None = None
    mtbe_classes: dict[str, str] = dataclasses.field(default_factory=dict)
    dose_margins: tuple[DoseMargin, ...] = ()

    @property
    def test_ranking(self) -> list[PartResult]:
        """The parts by what testing each would gain, destructive effects first."""
        return by_test_gain(self.parts)

    @property
    def notes(self) -> tuple[Note, ...]:
        return (*self.assumptions, *self.warnings)

    @property
    def risk_class(self) -> str:
        """The worse of the destructive and the recoverable class."""
        return max(self.risk_classes.values(), key=RISK_CLASSES.index)

    @property
    def kinds(self) -> dict[str, Rates]:
        """The rates of the destructive and of the recoverable effects, where any are listed."""
        present = {result.part.destructive for result in self.parts}
        both = {True: ("destructive", self.destructive), False: ("recoverable", self.recoverable)}
        return dict(pair for destructive, pair in both.items() if destructive in present)

    def share(self, result: PartResult) -> float:
        """A part's share of the mean rate of its own kind, destructive or recoverable."""
        whole = (self.destructive if result.part.destructive else self.recoverable).total.mean
        return result.rates.total.mean / whole if whole else 0.0

    def table(self) -> list[dict[str, object]]:
        return [
            {
                "part": result.part.name,
                "effect": result.part.effect,
                "destructive": result.part.destructive,
                "quantity": result.part.quantity,
                "evidence": result.part.category,
                "mean /day": result.rates.total.mean,
                "90 % /day": result.rates.total.p90,
                "share %": round(100 * self.share(result), 1),
            }
            for result in self.parts
        ]

    def _repr_html_(self) -> str:
        verdict = [loss_sentence(self, self.loss)] if self.loss else []
        return notebook_html([*verdict, self.table()], self.warnings, self.assumptions)


def loss_sentence(assessment: Assessment, loss: LossVerdict) -> str:
    error = f" (sampling error {format_chance(loss.sampling_error)})" * (
        loss.sampling_error >= 1e-6
    )
    return (
        f"The chance of losing the mission is {format_chance(loss.probability)}{error}, and "
        f"{100 * (1 - loss.survival_target):.6g} % is allowed: the target is "
        f"{'MET' if loss.met else 'MISSED'}. Destructive effects have the class {loss.risk_class}; "
        f"by their mean time between events it would be {assessment.mtbe_classes['destructive']}."
    )
