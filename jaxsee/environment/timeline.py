"""A mission in time: its phases, the Sun during each, and the solar particles that each gets."""

import dataclasses
import datetime
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxsee._core.checks import check_one_number
from jaxsee._core.domains import NON_NEGATIVE, POSITIVE, PROBABILITY, between
from jaxsee._core.tracing import is_traced, nan_unless, numpy_for
from jaxsee._core.types import Real, Vector
from jaxsee.environment import solar_cycle, sources
from jaxsee.environment.orbit import Orbit
from jaxsee.environment.solar_cycle import Sun
from jaxsee.errors import JaxseeError
from jaxsee.notes import Note, Remedy, assumption, warning
from jaxsee.units import DAYS_PER_YEAR, SECONDS_PER_DAY

_QUARTER_TURN_DEG = 90.0
Segments = Orbit | str | Sequence[tuple[Orbit | str, float]]


class Phase(NamedTuple):
    """``share`` is its part of the mission's time."""

    orbit: Orbit
    share: float


@dataclasses.dataclass(frozen=True)
class Flight:
    """Where and when a mission flies, as ``space_exposure`` takes it.

    A ``solar_confidence`` of None stands for the mean of the solar fluence.
    """

    phases: tuple[Phase, ...]
    years: Real | None
    start: datetime.datetime | None
    active_years: Real | None
    solar_confidence: float | None
    stormy: bool
    condition: str = "mission-average"
    w: Real | None = None


class SolarParticles(NamedTuple):
    """For each phase: the Sun, and its own flux over the mean of the mission.

    ``span`` ends a sentence with the years that the fluence is for.
    """

    suns: list[Sun]
    factors: list[Real]
    years: Real
    active_years: Real
    confidence: float | None
    span: str
    notes: list[Note]

    def mean_flux(self) -> Vector:
        return sources.solar_mission_average(self.years, self.active_years, self.confidence)


def phases_of(orbit: Segments) -> tuple[Phase, ...]:
    pairs = [(orbit, 1.0)] if isinstance(orbit, Orbit | str) else orbit
    try:
        segments = [(place, duration) for place, duration in pairs]
    except (TypeError, ValueError):
        segments = []
    if not segments or not all(isinstance(place, Orbit | str) for place, _ in segments):
        raise JaxseeError(
            "orbit must be an Orbit, or a list of (Orbit, duration) segments.", code="bad-type"
        )
    total = sum(POSITIVE.check("the duration of a segment", duration) for _, duration in segments)
    return tuple(
        Phase(Orbit.parse(place) if isinstance(place, str) else place, duration / total)
        for place, duration in segments
    )


def in_words(phases: Sequence[Phase]) -> str:
    if len(phases) == 1:
        return str(phases[0].orbit)
    return " + ".join(f"{orbit} for {100 * share:.3g} % of the time" for orbit, share in phases)


def _short_ellipses(phases: Sequence[Phase], years: float) -> Iterator[Note]:
    """An orbit's average is over a year, in which the perigee may turn much further."""
    for orbit, share in phases:
        if orbit._is_tabulated:
            continue
        days = share * years * DAYS_PER_YEAR
        turn_a_day = math.degrees(abs(orbit._perigee_rate())) * SECONDS_PER_DAY
        is_partial = turn_a_day * days < _QUARTER_TURN_DEG < turn_a_day * DAYS_PER_YEAR
        if orbit._is_eccentric() and is_partial and days < DAYS_PER_YEAR / 2:
            yield warning(
                "short-ellipse",
                f"The orbit {orbit} is averaged over a year, in which its perigee turns. In "
                f"{days:.3g} days the trapped particles can be twice or half that average, or "
                "further off, by where the perigee lies. A track gives the protons of those days.",
            )


def orbit_notes(phases: Sequence[Phase], years: Real | None) -> list[Note]:
    notes = [note for phase in phases for note in phase.orbit.notes]
    if years is not None and not is_traced(years):
        notes += _short_ellipses(phases, float(POSITIVE.check("years", years)))
    return list(dict.fromkeys(notes))


def checked_years(years: Real | None, needed_by: str) -> Real:
    if years is None:
        text = f"{needed_by} needs the mission's length in "
        raise JaxseeError(text, Remedy("years"), ".", code="missing")
    check_one_number("years", years)
    return POSITIVE.check("years", years)


def _suns_of(phases: Sequence[Phase], start: datetime.datetime | None, years: Real) -> list[Sun]:
    """With a date, the phases follow one another from it."""
    if start is None:
        return [solar_cycle.sun_of_past_cycles()] * len(phases)
    shares = np.array([phase.share for phase in phases])
    return [
        solar_cycle.sun_between(start, years * share, years * before)
        for before, share in zip(np.cumsum(shares) - shares, shares, strict=True)
    ]


def _date_notes(start: datetime.datetime | None, years: Real) -> Iterator[Note]:
    if start is None or is_traced(years):
        return
    end, known = solar_cycle.after(start, float(years)), solar_cycle.last_recorded()
    text = f"The Sun is followed month by month from {start:%Y-%m-%d} to {end:%Y-%m-%d}."
    if (end.year, end.month) > (known.year, known.month):
        text += f" After {known:%Y-%m}, the last 11 years are taken to repeat."
    yield assumption("mission-dates", text)


def _span(active_years: Real, years: Real) -> str:
    if is_traced(active_years, years):
        return "for the active years, spread over the mission."
    span = f"for {active_years:.3g} active years, spread over {years:g} years."
    if 0 < active_years < 1:
        span += " The models start at one active year, so a whole year's fluence is used."
    return span


def solar_particles(flight: Flight, years: Real) -> SolarParticles:
    """The fluence is that of the whole mission, and falls in its active years."""
    phases, start, active_years = flight.phases, flight.start, flight.active_years
    suns = _suns_of(phases, start, years)
    active = [sun.active for sun in suns]
    active_share = sum(one * phase.share for one, phase in zip(active, phases, strict=True))
    notes = list(_date_notes(start, years))
    if active_years is None and start is None:
        active_years = solar_cycle.most_active_years(years)
        text = "With no date, the mission is taken to start with the active years of a cycle; "
        notes.append(assumption("mission-dates", text, Remedy("start"), " follows its own."))
    elif active_years is None:
        active_years = years * active_share
        if not is_traced(active_years) and active_years == 0:
            text = (
                "The mission lies wholly in quiet years, so it gets no solar particles. But large "
                "events have come in such years, and a cycle can be early or late. For a margin, "
                "give "
            )
            remedy = Remedy("active_years", min(float(years), 1.0))
            notes.append(warning("no-active-years", text, remedy, "."))
    elif is_traced(years):
        active_years = NON_NEGATIVE.check("active_years", active_years)
        active_years = nan_unless(active_years <= years, active_years)
    else:
        active_years = between(0, float(years), "years").check("active_years", active_years)
    confidence = flight.solar_confidence
    if confidence is not None:
        confidence = PROBABILITY.check("solar_confidence", confidence)
    # Where no phase is active, a fluence that is asked for falls evenly on all.
    quiet = numpy_for(active_share).where(active_share == 0, 1.0, 0.0)
    return SolarParticles(
        suns,
        [(one + quiet) / (active_share + quiet) for one in active],
        years,
        active_years,
        confidence,
        _span(active_years, years),
        notes,
    )
