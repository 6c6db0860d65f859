"""The state of the Sun by date: the modulation of cosmic rays, and the years of solar events."""

import datetime
import functools
from typing import NamedTuple

import numpy as np

from jaxsee._core.tracing import is_traced, nan_unless, numpy_for
from jaxsee._core.types import Real, Vector
from jaxsee.environment.tables import table
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named
from jaxsee.units import DAYS_PER_YEAR, SECONDS_PER_DAY

CYCLE_YEARS, ACTIVE_YEARS = 11.0, 7.0
_CYCLE_MONTHS = 132
# The modulation takes about this long to travel out through the heliosphere.
_LAG_MONTHS = 12
# Cycles 20 to 24, from minimum to minimum.
_PAST_CYCLES = (1964, 10), (2019, 12)
# Of the smoothed sunspot number, for cycles 19 to 25.
_MAXIMA = (1958, 3), (1968, 11), (1979, 12), (1989, 11), (2001, 11), (2014, 4), (2024, 10)
_ACTIVE_MONTHS_BEFORE, _ACTIVE_MONTHS_AFTER = 30, 54
_LAST_YEAR = 2200
# A traced length gets the months of this many years, and a longer one NaN.
_TRACED_YEARS = 50.0
_YEAR_S = DAYS_PER_YEAR * SECONDS_PER_DAY


class Sun(NamedTuple):
    """The modulations ``w`` with their shares of the time, and the share of active years."""

    w: np.ndarray
    shares: Vector
    active: Real

    @classmethod
    def steady(cls, w: float, active: float) -> "Sun":
        return cls(np.array([w]), np.ones(1), active)

    @property
    def mean_w(self) -> float:
        return float(self.w @ self.shares)


def _month_number(year: int, month: int) -> int:
    return 12 * year + month - 1


@functools.cache
def _record() -> tuple[int, np.ndarray]:
    """The number of the first month, and W from then on."""
    year, month, radio_flux = table("solar_f107_monthly").T
    return _month_number(int(year[0]), int(month[0])), np.clip(
        100 * np.log(radio_flux / 68), 0, 200
    )


def last_recorded() -> datetime.date:
    """The last month whose modulation rests on a measurement."""
    first, w = _record()
    year, month = divmod(first + w.size - 1 + _LAG_MONTHS, 12)
    return datetime.date(year, month + 1, 1)


def _modulation(months: np.ndarray) -> np.ndarray:
    first, w = _record()
    index = months - _LAG_MONTHS - first
    if index.min() < 0:
        year, month = divmod(first + _LAG_MONTHS, 12)
        raise JaxseeError(
            Named("start"),
            f" must be {year}-{month + 1:02d} or later, where the record of the Sun begins.",
            code="out-of-range",
        )
    repeated = w.size - _CYCLE_MONTHS + (index - w.size) % _CYCLE_MONTHS
    return w[np.where(index < w.size, index, repeated)]


def _is_active(months: np.ndarray) -> np.ndarray:
    maxima = [_month_number(*maximum) for maximum in _MAXIMA]
    maxima += range(maxima[-1] + _CYCLE_MONTHS, int(months.max()) + _CYCLE_MONTHS, _CYCLE_MONTHS)
    since = months[:, None] - np.array(maxima)
    return np.any((since >= -_ACTIVE_MONTHS_BEFORE) & (since < _ACTIVE_MONTHS_AFTER), axis=1)


def after(start: datetime.datetime, years: float) -> datetime.datetime:
    if start.year + years > _LAST_YEAR:
        raise JaxseeError(
            "from this ", Named("start"), f" the time runs past {_LAST_YEAR}.", code="out-of-range"
        )
    return start + datetime.timedelta(days=years * DAYS_PER_YEAR)


def sun_between(start: datetime.datetime, years: Real, delay_years: Real = 0.0) -> Sun:
    """Month by month, from the delay on. A month that is flown in part counts in part."""
    xp = numpy_for(years, delay_years)
    end = delay_years + xp.maximum(years, 1 / _YEAR_S)
    span = _TRACED_YEARS if is_traced(end) else float(end)
    first, last = (np.datetime64(time, "M") for time in (start, after(start, span)))
    firsts = np.arange(first, last + np.timedelta64(2, "M"))
    months = firsts[:-1].astype(int) + _month_number(1970, 1)
    edges = (firsts - np.datetime64(start, "us")) / np.timedelta64(1, "s") / _YEAR_S
    flown = xp.diff(xp.clip(edges, delay_years, end))
    if is_traced(flown):
        flown = nan_unless(end <= span, flown)
    else:
        months, flown = months[flown > 0], flown[flown > 0]
    active = xp.sum(xp.where(_is_active(months), flown, 0.0)) / flown.sum()
    return Sun(_modulation(months), flown / flown.sum(), active)


def sun_of_past_cycles() -> Sun:
    months = np.arange(*(_month_number(*month) for month in _PAST_CYCLES))
    shares = np.full(months.size, 1 / months.size)
    return Sun(_modulation(months), shares, ACTIVE_YEARS / CYCLE_YEARS)


def most_active_years(years: Real) -> Real:
    """Those of a mission that starts with the active part of a cycle."""
    xp = numpy_for(years)
    cycles = xp.floor(years / CYCLE_YEARS)
    return cycles * ACTIVE_YEARS + xp.minimum(years - cycles * CYCLE_YEARS, ACTIVE_YEARS)
