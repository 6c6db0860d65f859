"""When and where along its track a part has its events."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

import pydantic

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.dates import stamp
from jaxsee._core.display import Block, format_chance
from jaxsee._core.domains import POSITIVE
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Painter, Request, Result, Watcher, attributes, job, task
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.ecc import CodeFields
from jaxsee.jobs.groups.environment import ConditionFields
from jaxsee.jobs.groups.orbit import Date, Longitude, OrbitFields
from jaxsee.jobs.groups.part import PartFields
from jaxsee.jobs.groups.tables import TableFields
from jaxsee.jobs.steps.ecc import code_notes
from jaxsee.jobs.steps.environment import read_orbits, read_shield
from jaxsee.jobs.steps.part import DescribedPart, read_part
from jaxsee.notes import Named, Note, Remedy, assumption, warning
from jaxsee.units import DAYS_PER_YEAR, HOURS_PER_DAY

if TYPE_CHECKING:
    import numpy as np

    from jaxsee.prediction.track_events import Pass

_PASSES_SHOWN, _EVENTS_RECORDED = 12, 1000
_MOST_EXPECTED = 1e6


class TrackRequest(PartFields, CodeFields, OrbitFields, ConditionFields, TableFields, Request):
    """What ``track`` takes: a part, one orbit with its shield, and a stretch of time.

    Examples:
        >>> from jaxsee import jobs
        >>> request = jobs.TrackRequest(step="2e-5,15", orbit="iss", shield="2mm", start="2027-01")
        >>> request.hours, request.step_s
        (24.0, 30.0)
    """

    _heading = "The track"
    essentials = ("weibull", "orbit", "shield", "start", "hours", "depth_um", "bits")

    start: Annotated[
        Date | None,
        about("In UTC, such as 2027-01-01T06:00; else the epoch of the elements.", form="DATE"),
    ] = None
    hours: Annotated[float, about("The length of the track.", "hours"), POSITIVE] = (
        defaults.TRACK_HOURS
    )
    step_s: Annotated[float, about("The time from point to point.", "s"), POSITIVE] = (
        defaults.TRACK_STEP_S
    )
    longitude_deg: Longitude = None
    years: Annotated[
        float | None,
        about("Also the uncorrectable words of a mission that repeats this track.", "years"),
        POSITIVE,
    ] = None

    @pydantic.model_validator(mode="after")
    def _is_one_track(self) -> Self:
        if len(self.orbit) != 1 or self._days():
            code = "conflict" if self.orbit else "missing"
            raise JaxseeError("give one ", Remedy("orbit"), ", with no days.", code=code)
        if not self._given("shield", "sectors"):
            raise JaxseeError("give a ", Remedy("shield", "2mm"), ".", code="missing")
        if self.ecc is None:
            self._refuse(["years"], "without ", Named("ecc"))
        return self


class LostWords(NamedTuple):
    """The uncorrectable words expected in so many hours, and how many if the rate were steady."""

    hours: float
    expected: float
    if_steady: float

    def record(self) -> dict[str, float]:
        return {
            "uncorrectable_errors": self.expected,
            "uncorrectable_probability": -math.expm1(-self.expected),
            "uncorrectable_if_steady": self.if_steady,
        }

    def sentence(self, span: str) -> str:
        bunched = f", {self.expected / self.if_steady:.3g} times" if self.if_steady else ", and"
        return (
            f"Chance of an uncorrectable word in {span}: "
            f"{format_chance(-math.expm1(-self.expected))} ({self.expected:.3g} expected{bunched} "
            "as many as at a steady rate)."
        )


@job(TrackRequest)
def track(request: TrackRequest, *, progress: Watcher | None = None) -> TrackResult:
    """The rate against time and place, the passes through the anomaly, and event times.

    The rates are central values, and times are in UTC. The date places the satellite and the South
    Atlantic Anomaly, but the Sun stays at solar minimum unless you give another condition. For the
    passes of a real satellite, give a recent file of elements as the orbit.

    Args:
        request: The part, the orbit, the shield and the stretch of time.
        progress: Called now and then with the name of a task, the steps done and the steps in all.

    Returns:
        The rate at each step, and what follows from it.

    Examples:
        >>> from jaxsee import jobs
        >>> place = {"orbit": "550km,98deg", "shield": "1g/cm2", "start": "2027-01-01"}
        >>> request = jobs.TrackRequest(weibull="2e-5,5,20,1.5", depth_um=2, **place)
        >>> result = jobs.track(request)
        >>> print(f"{len(result.passes)} passes bring {result.anomaly_share:.0%} of the events")
        10 passes bring 46% of the events
    """
    import jax

    from jaxsee.prediction.track_events import passes_of

    table_field = request._table_field()
    options = request._options_for(table_field, request._table_options()) if table_field else {}
    part = read_part(request, options)
    if part.one_energy and not part.one_energy.events:
        text = "no run has an event, so there is no rate to follow. The rate job gives its bound."
        raise JaxseeError(text, code="no-events", field="runs")
    shield, of_shield = read_shield(request)
    assert shield is not None
    ((orbit, _),) = read_orbits(request)
    path = see.orbit_track(
        orbit,
        progress=task(progress, "Track"),
        **request._values("start", "hours", "step_s", "longitude_deg", "condition", "w", "stormy"),
    )
    of_part = list(_caveats(request, part, path, shield))

    rates = jax.device_get(
        see.rates_along_track(
            part.curve,
            path,
            shield,
            part.volume,
            proton_curve=part.proton_curve,
            protons=not request.no_protons,
            bits=part.bits,
            **request._values("proton_estimate", "proton_ionisation"),
        )
    )
    events, of_events = _events(request, rates)
    on_track, in_mission, of_code = _lost_words(request, part, rates)

    return TrackResult(
        request=request,
        notes=(*part.notes, *part.curve_notes(), *of_shield, *of_part, *of_events, *of_code),
        part=part,
        rates=rates,
        passes=tuple(passes_of(rates)),
        event_seconds=events,
        lost_words=on_track,
        lost_in_mission=in_mission,
    )


def _caveats(
    request: TrackRequest, part: DescribedPart, path: see.Track, shield: float | see.SectorShield
) -> Iterator[Note]:
    """Those that the rate of this part would get in the same particles."""
    from jaxsee.prediction.caveats import held_event_warnings

    inside = path.outside.behind(shield, proton_ionisation=request.proton_ionisation)
    rates = part.rates(inside, request)
    yield from (*rates.assumptions, *rates.warnings)
    track_years = request.hours / HOURS_PER_DAY / DAYS_PER_YEAR
    if held := held_event_warnings(inside, max(request.years or 0.0, track_years)):
        # A track's mission-average has no solar particles, so that remedy would not hold here.
        span = f"{request.years:g} years" if request.years else f"{request.hours:g} h"
        text = (
            f"The solar event is repeated for all {span}, which no mission sees: the worst week "
            "lasts 180 h. Take the storm from a short track, and the years from "
        )
        yield warning(held[0].code, text, Remedy("condition", defaults.CONDITION), ".")
    best = " of the runs' central curve" * (part.fit is not None)
    text = f"The rates are central values{best}, with no margin for the flux or the part."
    yield assumption("central-value", text)
    if request._table_field() is None:
        yield from request._ignored(TableFields.model_fields, "without a run table")


def _events(request: TrackRequest, rates: see.TrackRates) -> tuple[np.ndarray | None, list[Note]]:
    import numpy as np

    expected = float(rates.mean_per_day) * request.hours / HOURS_PER_DAY
    if expected > _MOST_EXPECTED:
        text = f"{expected:.3g} events are too many to draw their times. For those, lower "
        return None, [warning("too-many-events", text, Remedy("hours"), ".")]
    # Room for ten deviations more, in one of a few sizes so that compiled code is shared.
    room = 1 << max(10, math.ceil(math.log2(expected + 10 * math.sqrt(expected) + 50)))
    seconds = np.asarray(see.event_times(rates, request.seed, room), float)
    text = "The event times are one draw of a Poisson process with this rate; "
    note = assumption("event-times", text, Remedy("seed"), " gives another.")
    return seconds[np.isfinite(seconds)], [note]


def _lost_words(
    request: TrackRequest, part: DescribedPart, rates: see.TrackRates
) -> tuple[LostWords | None, LostWords | None, list[Note]]:
    if request.ecc is None:
        return None, None, []
    if part.bits <= 1:
        raise JaxseeError(
            Named("ecc"),
            " needs a curve per bit, and the memory's data ",
            Remedy("bits"),
            ".",
            code="missing",
        )
    code = request._code() | request._values("scrub_hours")
    per_bit_h = float(rates.mean_per_day) / part.bits / HOURS_PER_DAY

    def lost(hours: float) -> LostWords:
        return LostWords(
            hours,
            float(see.uncorrectable_on_track(rates, part.bits, hours=hours, **code)),
            float(see.uncorrectable_errors(per_bit_h, part.bits, hours, **code)),
        )

    notes = code_notes(request, "The scrubs are not timed to the passes")
    if request.ecc == "tmr":
        text = (
            "Three copies of each bit are voted. A triplicated FPGA votes whole domains, and fails "
            "far more often: give it tmr_domains in a mission's parts."
        )
        notes.append(warning("tmr-by-bit", text))
    in_mission = None
    if request.years is not None:
        in_mission = lost(request.years * DAYS_PER_YEAR * HOURS_PER_DAY)
        if request.hours < HOURS_PER_DAY:
            text = "A track of under a day does not stand for a mission. Raise "
            notes.append(warning("track-too-short", text, Remedy("hours"), "."))
    return lost(request.hours), in_mission, notes


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TrackResult(Result):
    """The rates that ``track`` found along the satellite's path.

    Attributes:
        part: The part's ``curve``, ``proton_curve``, ``volume`` and ``bits``.
        rates: The events per day at each step.
        passes: The ``start_s``, ``end_s``, ``peak_per_day`` and ``expected_events`` of each pass
            through the anomaly.
        event_seconds: One random stream of events in seconds from the start, or ``None`` if there
            are too many to draw.
        lost_words: For a protected memory, the uncorrectable words ``expected`` in the ``hours`` of
            the track, and how many ``if_steady``.
        lost_in_mission: The same for the whole mission.

    Record:
        - ``mean_per_day``, ``peak_per_day``, ``expected_events``, ``sources``: The rates.
        - ``anomaly_share``, ``anomaly_time_share``, ``passes``: The share of the events and of the
          time in the anomaly, and each pass.
        - ``events``, ``event_seconds``: The number of events that were drawn, and the times of the
          first 1,000.
        - ``uncorrectable_errors``, ``uncorrectable_probability``, ``uncorrectable_if_steady``,
          ``mission``: For a protected memory, on the track and over the mission.
        - ``start``, ``hours``, ``step_s``, ``per_bit``, ``bits``: What the rates are for.

    Examples:
        >>> from jaxsee import jobs
        >>> place = {"orbit": "550km,98deg", "shield": "1g/cm2", "start": "2027-01-01"}
        >>> request = jobs.TrackRequest(weibull="2e-5,5,20,1.5", depth_um=2, **place)
        >>> len(jobs.track(request).track_table().splitlines())
        2881
    """

    request: TrackRequest
    part: DescribedPart
    rates: see.TrackRates
    passes: tuple[Pass, ...]
    event_seconds: np.ndarray | None
    lost_words: LostWords | None
    lost_in_mission: LostWords | None

    @property
    def mean_per_day(self) -> float:
        """The mean rate, in events per day."""
        return float(self.rates.mean_per_day)

    @property
    def peak_per_day(self) -> float:
        """The rate in the worst step, in events per day."""
        return float(self.rates.total_per_day.max())

    @property
    def expected_events(self) -> float:
        """The mean number of events on the whole track."""
        return self.mean_per_day * self.request.hours / HOURS_PER_DAY

    @property
    def anomaly_share(self) -> float:
        """The share of the events that falls in the passes."""
        within = sum(one.expected_events for one in self.passes)
        return min(within / self.expected_events, 1.0) if within else 0.0

    @property
    def anomaly_time_share(self) -> float:
        """The share of the time that falls in the passes."""
        return float(self.rates.track.in_anomaly.mean())

    def track_table(self) -> bytes:
        """A CSV file with the place and the rates at each step."""
        from jaxsee.report.track_tables import steps_csv

        return steps_csv(self.rates)

    def events_table(self) -> bytes:
        """A CSV file with the time and the place of each event drawn."""
        from jaxsee.report.track_tables import events_csv

        if self.event_seconds is None:
            text = "there are too many events to write. Lower "
            raise JaxseeError(text, Remedy("hours"), ".", code="too-large")
        return events_csv(self.rates.track, self.event_seconds)

    def _by_source(self) -> dict[str, float]:
        rates = self.rates
        each = (rates.cosmic_rays_per_day, rates.trapped_per_day, rates.solar_per_day)
        return {n: float(x.mean()) for n, x in zip(rates.track.outside.names, each, strict=False)}

    def _numbers(self) -> Mapping[str, object]:
        start, seconds = self.rates.track.start, self.event_seconds
        record = {
            **attributes(self, "mean_per_day", "peak_per_day", "expected_events"),
            **attributes(self, "anomaly_share", "anomaly_time_share"),
            **attributes(self.part, "per_bit", "bits"),
            **attributes(self.rates.track, "hours", "step_s"),
            "start": stamp(start),
            "sources": self._by_source(),
            "passes": [
                {"start": stamp(start, one.start_s), "end": stamp(start, one.end_s)} | one._asdict()
                for one in self.passes
            ],
            "events": None if seconds is None else seconds.size,
            "event_seconds": None if seconds is None else seconds[:_EVENTS_RECORDED],
        }
        if self.lost_words:
            record |= self.lost_words.record()
        if self.lost_in_mission:
            record["mission"] = self.lost_in_mission.record()
        return record

    def _blocks(self) -> Iterator[Block]:
        path, hours = self.rates.track, f"{self.request.hours:g} h"
        peak = int(self.rates.total_per_day.argmax())
        yield (
            f"Mean rate of {self.part.whose} over {hours}: {self.mean_per_day:.3e} events per day"
        )
        yield [{"source": name, "mean /day": rate} for name, rate in self._by_source().items()]
        peak_time = stamp(path.start, float(path.seconds[peak]))
        yield (
            f"Peak: {self.peak_per_day:.3e} a day at {peak_time}, over "
            f"latitude {path.latitude_deg[peak]:.1f}°, longitude {path.longitude_deg[peak]:.1f}°."
        )
        drawn = (
            "" if self.event_seconds is None else f"; this seed draws {self.event_seconds.size:,}"
        )
        yield f"Events expected: {self.expected_events:.4g}{drawn}."
        if self.lost_words:
            yield self.lost_words.sentence(hours)
        if self.lost_in_mission:
            yield self.lost_in_mission.sentence(f"{self.request.years:g} years")
        yield from self._pass_blocks()

    def _pass_blocks(self) -> Iterator[Block]:
        if not self.passes:
            yield "The track does not pass through the anomaly."
            return
        cut = f"; the first {_PASSES_SHOWN}" * (len(self.passes) > _PASSES_SHOWN)
        yield ""
        yield (
            f"Passes through the anomaly: {len(self.passes):,}, with "
            f"{100 * self.anomaly_share:.0f} % of the events in "
            f"{100 * self.anomaly_time_share:.0f} % of the time{cut}"
        )
        yield [
            {
                "start": stamp(self.rates.track.start, one.start_s),
                "minutes": round((one.end_s - one.start_s) / 60, 1),
                "peak /day": one.peak_per_day,
                "events expected": one.expected_events,
            }
            for one in self.passes[:_PASSES_SHOWN]
        ]

    def _painters(self) -> Iterator[Painter]:
        yield lambda ax: see.plot_track_rates(self.rates, ax=ax)
        yield lambda ax: see.plot_track_map(self.rates, ax=ax)
