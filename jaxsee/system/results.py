"""What an assessment found. Rates are events per day."""

import dataclasses
import math

import numpy as np

from jaxsee._display import Tabular
from jaxsee.notes import Note
from jaxsee.prediction.uncertainty import RateSummary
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
    event."""

    total: RateSummary
    ions: RateSummary
    protons: RateSummary
    quiet_mean: float
    solar_mean: float
    event: RateSummary | None
    expected_events: float

    @property
    def mtbe_days(self) -> float:
        """Mean time between events at the 90 % rate."""
        return 1 / self.total.p90 if self.total.p90 > 0 else math.inf

    @property
    def mtbe_years(self) -> float:
        return self.mtbe_days / DAYS_PER_YEAR


@dataclasses.dataclass(frozen=True)
class PartResult:
    """``rates`` are those of all copies together."""

    part: Part
    rates: Rates
    bounds: NullBounds | None
    ess: float


@dataclasses.dataclass(frozen=True)
class BeamAdvice:
    """The untested part most worth testing, and the share of its risk that a clean run leaves."""

    part: str
    effect: str
    let: float
    fluence: float
    share_left: float


@dataclasses.dataclass(frozen=True)
class Assessment(Tabular):
    """``parts`` are ranked by mean rate. ``survival`` is against destructive effects."""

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
