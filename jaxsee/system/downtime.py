"""How often and how long a part, an assembly or a mission is down, from the samples."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxsee._core import defaults
from jaxsee.system.design import Outcome
from jaxsee.units import DAYS_PER_YEAR, HOURS_PER_DAY

_HOURS_PER_YEAR = DAYS_PER_YEAR * HOURS_PER_DAY
Interval = tuple[float, float]


@dataclasses.dataclass(frozen=True)
class Outages:
    """How often and how long a part, an assembly or a whole mission is down.

    An outage is a destructive event that is caught, or a recoverable one that gets past the
    protection and the spares. Each figure is a mean, and its interval holds 90 % of the samples.
    Those of a part or an assembly are for all its copies, as if nothing else had outages.

    Attributes:
        per_year: The outages in a year of being up.
        per_year_interval: Their interval.
        downtime_hours_per_year: The hours of a year that they take, or ``None`` if the length of
            any is not given.
        downtime_interval: Its interval, in hours a year.
        availability: The rest of the time as a share, or ``None`` likewise.
        availability_interval: Its interval.
        known_hours_per_year: The downtime from those outages whose length is given.
        worst_day: The same at the rates of the worst day of October 1989, if the mission has that
            among its solar events. A year of such days is only a unit.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("iss", shield_g_cm2=1.0)
        >>> radio = see.Part("Radio", "SEL", onset=5.0, coverage=0.99, recovery_s=10.0)
        >>> outages = see.assess(see.Mission([radio], space, years=2)).outages
        >>> print(f"{3600 * outages.downtime_hours_per_year / outages.per_year:.0f} s each")
        10 s each
    """

    per_year: float
    per_year_interval: Interval
    downtime_hours_per_year: float | None
    downtime_interval: Interval | None
    availability: float | None
    availability_interval: Interval | None
    known_hours_per_year: float
    worst_day: Outages | None = None

    def meets(self, availability: float | None) -> bool | None:
        """Whether the mean availability reaches a target.

        Args:
            availability: The share of the time that is required.

        Returns:
            ``None`` without a target, or if a downtime that is not known decides it.
        """
        if availability is None:
            return None
        if self.known_hours_per_year > (1 - availability) * _HOURS_PER_YEAR:
            return False
        return None if self.availability is None else True


class OutageSamples(NamedTuple):
    """By case and sample: the outages per day, and the time down over the time up.

    The cases are the mission and, if it has one, the worst day. ``means`` are those of the outages.
    """

    outages: np.ndarray
    odds: np.ndarray
    means: np.ndarray
    is_timed: bool

    @classmethod
    def none(cls, cases: int) -> OutageSamples:
        """With a single sample, which adds to any number of them."""
        return cls(np.zeros((cases, 1)), np.zeros((cases, 1)), np.zeros(cases), True)

    @classmethod
    def of_left(cls, left: np.ndarray, raw: np.ndarray, is_timed: bool) -> OutageSamples:
        """From a row of ``Details.left``, scaled to the weighted means of its ``raw`` rate."""
        drawn = left[:, 0].mean(axis=1, dtype=float)
        scaled = left * np.divide(raw, drawn, np.zeros_like(raw), where=drawn > 0)[:, None, None]
        return cls(scaled[:, 1], scaled[:, 2], scaled[:, 1].mean(axis=1), is_timed)

    def plus(self, other: OutageSamples) -> OutageSamples:
        return OutageSamples(
            self.outages + other.outages,
            self.odds + other.odds,
            self.means + other.means,
            self.is_timed and other.is_timed,
        )

    def summarised(self) -> Outages:
        mission, *worst = map(self._of_a_case, range(len(self.means)))
        return dataclasses.replace(mission, worst_day=worst[0]) if worst else mission

    def _of_a_case(self, case: int) -> Outages:
        count = DAYS_PER_YEAR * float(self.means[case])
        counts = _interval(DAYS_PER_YEAR * self.outages[case])
        down = self.odds[case] / (1 + self.odds[case])
        hours = _HOURS_PER_YEAR * float(down.mean())
        if not self.is_timed:
            return Outages(count, counts, None, None, None, None, hours)
        low, high = _interval(down)
        in_hours = _HOURS_PER_YEAR * low, _HOURS_PER_YEAR * high
        up = 1 - hours / _HOURS_PER_YEAR
        return Outages(count, counts, hours, in_hours, up, (1 - high, 1 - low), hours)


def _interval(samples: np.ndarray) -> Interval:
    # ``np.quantile`` takes four times as long as this sort.
    ordered, tail = np.sort(samples), (1 - defaults.INTERVAL_CONFIDENCE) / 2
    outer = round(tail * (samples.size - 1))
    return float(ordered[outer]), float(ordered[-1 - outer])


def as_the_model_has_them(outages: Outages, outcome: Outcome) -> Outages:
    """A whole mission's means are its model's, to the last digit."""
    outages = dataclasses.replace(outages, per_year=float(outcome.outages_per_year))
    if outcome.downtime_hours_per_year is None:
        return outages
    hours = float(outcome.downtime_hours_per_year)
    return dataclasses.replace(
        outages,
        downtime_hours_per_year=hours,
        known_hours_per_year=hours,
        availability=1 - hours / _HOURS_PER_YEAR,
    )
