"""A mission in time: its phases, the Sun during each, and the solar particles that each gets."""

import datetime
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxsee._core.domains import POSITIVE, PROBABILITY, between
from jaxsee._core.tracing import is_traced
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


class SolarParticles(NamedTuple):
    """The mean flux over the mission, and for each phase its own flux over that.

    ``span`` ends a sentence with the years that the fluence is for.
    """

    flux: np.ndarray
    factors: list[float]
    span: str
    notes: list[Note]


def phases_of(orbit: Segments) -> list[Phase]:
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
    return [
        Phase(Orbit.parse(place) if isinstance(place, str) else place, duration / total)
        for place, duration in segments
    ]


def in_words(phases: Sequence[Phase]) -> str:
    if len(phases) == 1:
        return str(phases[0].orbit)
    return " + ".join(f"{orbit} for {100 * share:.3g} % of the time" for orbit, share in phases)


def _short_ellipses(phases: Sequence[Phase], years: float) -> Iterator[Note]:
    """An orbit's average is over a year, in which the perigee may turn much further."""
    for orbit, share in phases:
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


def orbit_notes(phases: Sequence[Phase], years: float | None) -> list[Note]:
    notes = [note for phase in phases for note in phase.orbit.notes]
    if years is not None and not is_traced(years):
        notes += _short_ellipses(phases, POSITIVE.check("years", years))
    return list(dict.fromkeys(notes))


def checked_years(years: float | None, needed_by: str) -> float:
    if years is None or is_traced(years):
        raise JaxseeError(
            f"{needed_by} needs the mission's length in ",
            Remedy("years"),
            ", as a plain number.",
            code="missing",
        )
    return POSITIVE.check("years", years)


def suns_of(phases: Sequence[Phase], start: datetime.datetime | None, years: float) -> list[Sun]:
    """With a date, the phases follow one another from it."""
    if start is None:
        return [solar_cycle.sun_of_past_cycles()] * len(phases)
    shares = np.array([phase.share for phase in phases])
    return [
        solar_cycle.sun_between(solar_cycle.after(start, years * before), years * share)
        for before, share in zip(np.cumsum(shares) - shares, shares, strict=True)
    ]


def _date_notes(start: datetime.datetime | None, years: float) -> Iterator[Note]:
    if start is None:
        return
    end, known = solar_cycle.after(start, years), solar_cycle.last_recorded()
    text = f"The Sun is followed month by month from {start:%Y-%m-%d} to {end:%Y-%m-%d}."
    if (end.year, end.month) > (known.year, known.month):
        text += f" After {known:%Y-%m}, the last 11 years are taken to repeat."
    yield assumption("mission-dates", text)


def solar_particles(
    phases: Sequence[Phase],
    start: datetime.datetime | None,
    years: float,
    active_years: float | None,
    confidence: float,
) -> SolarParticles:
    """The fluence is that of the whole mission, and falls in its active years."""
    active = np.array([sun.active for sun in suns_of(phases, start, years)])
    active_share = min(float(active @ [phase.share for phase in phases]), 1.0)
    notes = list(_date_notes(start, years))
    if active_years is None and start is None:
        active_years = solar_cycle.most_active_years(years)
        text = "With no date, the mission is taken to start with the active years of a cycle; "
        notes.append(assumption("mission-dates", text, Remedy("start"), " follows its own."))
    elif active_years is None:
        active_years = years * active_share
        if active_years == 0:
            text = (
                "The mission lies wholly in quiet years, so it gets no solar particles. But large "
                "events have come in such years, and a cycle can be early or late. For a margin, "
                "give "
            )
            remedy = Remedy("active_years", min(years, 1.0))
            notes.append(warning("no-active-years", text, remedy, "."))
    active_years = between(0, years, "years").check("active_years", active_years)
    confidence = PROBABILITY.check("solar_confidence", confidence)
    span = f"for {active_years:.3g} active years, spread over {years:g} years."
    if 0 < active_years < 1:
        span += " The models start at one active year, so a whole year's fluence is used."
    return SolarParticles(
        sources.solar_mission_average(years, active_years, confidence),
        list(active / active_share) if active_share else [1.0] * len(phases),
        span,
        notes,
    )
