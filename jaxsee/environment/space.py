"""The environment of a mission: which sources each condition holds, and how the orbit cuts them."""

import dataclasses
from collections.abc import Sequence
from typing import TypedDict, Unpack, get_args

import numpy as np

from jaxsee._core import defaults
from jaxsee._core.checks import check_one_number
from jaxsee._core.dates import Moment, in_utc
from jaxsee._core.domains import SOLAR_MODULATION, BeltModel, Condition, check_choice
from jaxsee._core.pytree import updated
from jaxsee._core.tracing import is_traced
from jaxsee._core.types import Real, Vector
from jaxsee.batching import Progress
from jaxsee.environment import sources, timeline
from jaxsee.environment.departures import COSMIC_RAY_MODEL, SOLAR_CUTOFF_NOTE, STORM_NOTE
from jaxsee.environment.magnetosphere import orbit_average, passed, trapped_flux
from jaxsee.environment.orbit import Orbit
from jaxsee.environment.shielded import Exposure, ShieldedEnvironment
from jaxsee.environment.solar_cycle import Sun
from jaxsee.environment.timeline import Flight, Phase, Segments
from jaxsee.environment.transport import SectorShield
from jaxsee.notes import Named, Note, assumption, by_severity, warning
from jaxsee.spectra import SpectrumInfo

EVENT_DAYS = {"worst-week": 7.5, "worst-day": 0.75, "peak-5min": 5 / 1440}
_EVENT_SPANS = {"worst-week": "180 h", "worst-day": "18 h", "peak-5min": "5 minutes"}
_MINIMUM, _MAXIMUM = Sun.steady(20.0, active=0.0), Sun.steady(95.0, active=1.0)


def steady_sun(condition: str) -> Sun:
    return _MINIMUM if condition == "solar-min" else _MAXIMUM


def checked_modulation(w: Real | None) -> Real | None:
    if w is None:
        return None
    w = SOLAR_MODULATION.check("w", w)
    check_one_number("w", w)
    return w


def cosmic_rays(sun: Sun, w: Real | None, transmission: Real = 1.0) -> Vector:
    if w is None:
        return sources.mean_cosmic_rays(sun) * transmission
    return sources.cosmic_rays(w, transmission)


def event_sentence(condition: str) -> str:
    if condition not in EVENT_DAYS:
        return "No solar particles."
    span = _EVENT_SPANS[condition]
    return f"Solar event: the mean over the worst {span} of October 1989 (CREME96)."


def model_notes(
    suns: Sequence[Sun], shares: Sequence[float], w: Real | None, solar: str
) -> list[Note]:
    """``solar`` is a sentence on the solar particles."""
    rays = f"Cosmic rays: {COSMIC_RAY_MODEL}"
    if is_traced(suns):
        text = f"{rays}. Trapped protons: AP-8. Both follow the Sun. {solar}"
        return [assumption("environment-models", text)]
    every_w = np.concatenate([sun.w for sun in suns])
    if w is not None:
        modulation = "as given" if is_traced(w) else f"{w:g}"
    elif np.ptp(every_w) == 0:
        modulation = f"{every_w[0]:.3g}"
    else:
        mean = np.dot([sun.mean_w for sun in suns], shares)
        modulation = f"{every_w.min():.0f} to {every_w.max():.0f} by month, {mean:.0f} on average"
    active = round(float(np.dot([float(sun.active) for sun in suns], shares)), 9)
    belts = {0.0: "min", 1.0: "max"}.get(
        active, f"max for {100 * active:.0f} % of the time, else min"
    )
    text = f"{rays}, W = {modulation}. Trapped protons: AP-8 {belts}. {solar}"
    return [assumption("environment-models", text)]


def _on_one_orbit(
    orbit: Orbit,
    sun: Sun,
    w: Real | None,
    solar: Vector | None,
    stormy: bool,
    progress: Progress | None,
) -> tuple[Vector, ...]:
    """Cosmic rays, trapped protons and, if there are any, solar particles."""
    belts: dict[BeltModel, Real] = {"min": 1 - sun.active, "max": sun.active}
    averages = [
        (share, orbit_average(orbit, belt, progress))
        for belt, share in belts.items()
        if is_traced(share) or share > 1e-9
    ]
    for_rays, for_solar, trapped = (
        sum((share * of(one) for share, one in averages), np.zeros(()))
        for of in (
            lambda one: one.transmission,
            lambda one: one.solar_transmission,
            lambda one: trapped_flux(one.trapped_above),
        )
    )
    quiet = cosmic_rays(sun, w, passed(for_rays, sources.rigidity_gv(), stormy)), trapped[None, :]
    if solar is None:
        return quiet
    return *quiet, solar * passed(for_solar, sources.rigidity_gv(solar=True), stormy)


def space_exposure(
    orbit: Segments,
    *,
    condition: Condition | None = None,
    w: Real | None = None,
    stormy: bool = False,
    years: Real | None = None,
    start: Moment | None = None,
    active_years: float | None = None,
    solar_confidence: float = defaults.SOLAR_CONFIDENCE,
    progress: Progress | None = None,
) -> Exposure:
    """The particles outside a spacecraft on an orbit, averaged over time.

    Cosmic rays follow Matthiä et al. (2013), a variant of ISO 15390, and trapped protons follow
    AP-8. A solar event is that of October 1989, as in CREME96, and the solar particles of a whole
    mission follow ESP and PSYCHIC. The Earth's field and its shadow cut them all.

    Args:
        orbit: An ``Orbit``, or text for ``Orbit.parse``. A mission in phases is a list of (orbit,
            duration) pairs, with the durations in any one unit.
        condition: The state of the Sun. ``solar-min`` has the cosmic rays of a usual minimum, and
            ``w=0`` those of the deepest. ``solar-max`` has few, and neither has solar particles.
            ``worst-week``, ``worst-day`` and ``peak-5min`` are means over a solar event.
            ``mission-average`` follows the Sun through ``years``. The default is
            ``mission-average`` with a ``start``, and else ``solar-min``.
        w: The solar modulation of the cosmic rays, from 0 to 200, in place of the condition's own.
            It may be traced.
        stormy: Whether a magnetic storm halves the geomagnetic cutoff.
        years: The length of the mission in years, for ``mission-average``. It may be traced.
        start: The mission's first day, as a date or as text such as ``2027-03-01``.
        active_years: The years that lie in the active part of a solar cycle. By default they follow
            from ``start``, or without it are as many as there can be.
        solar_confidence: The chance that the solar particles stay under the fluence that is used.
        progress: Called now and then with the steps done and the steps in all.

    Returns:
        The exposure, whose ``behind`` gives the spectra inside.

    Examples:
        >>> import jaxsee as see
        >>> outside = see.space_exposure("geo", start="2027-01-01", years=5)
        >>> outside.names
        ('cosmic rays', 'trapped protons', 'solar particles')
    """
    if condition is None:
        condition = defaults.CONDITION if start is None else "mission-average"
    check_choice("condition", condition, get_args(Condition))
    phases, w = timeline.phases_of(orbit), checked_modulation(w)
    date = None if start is None else in_utc("start", start)
    flight = Flight(phases, years, date, active_years, solar_confidence, stormy, condition, w)
    return exposure_of(flight, progress)


def _solar_sentence(confidence: float | None, span: str) -> str:
    if confidence is None:
        return (
            "Solar particles: ESP protons, and PSYCHIC ions in proportion to them. Each sample "
            f"draws the fluence from ESP's distribution {span}"
        )
    return (
        f"Solar particles: ESP protons at {100 * confidence:g} %, and PSYCHIC ions in proportion "
        f"to them, {span}"
    )


def exposure_of(flight: Flight, progress: Progress | None = None) -> Exposure:
    phases, condition, date, w = flight.phases, flight.condition, flight.start, flight.w
    notes = timeline.orbit_notes(phases, flight.years) + [STORM_NOTE] * flight.stormy

    solar: Sequence[Vector | None]
    if condition == "mission-average":
        years = timeline.checked_years(flight.years, condition)
        found = timeline.solar_particles(flight, years)
        suns, mean_flux = found.suns, found.mean_flux()
        solar = [factor * mean_flux for factor in found.factors]
        sentence = _solar_sentence(flight.solar_confidence, found.span)
        notes += found.notes
        if date is None:
            text = "With no date, the cosmic rays are the mean over solar cycles 20 to 24."
            notes += [assumption("past-cycles", text)] * (w is None)
    else:
        suns, sentence = [steady_sun(condition)] * len(phases), event_sentence(condition)
        solar = [sources.solar_event(condition) if condition in EVENT_DAYS else None] * len(phases)
        if date is not None:
            reason = " has no effect on the rates with ", Named("condition", condition)
            notes.append(warning("no-effect", Named("start"), *reason, "."))
    if condition in EVENT_DAYS and len(phases) > 1:
        text = "An event falls in one phase, so its rate can be far above this mean over all."
        notes.append(warning("event-over-phases", text))
    if solar[0] is not None and not all(phase.orbit.outside_magnetosphere for phase in phases):
        notes.append(SOLAR_CUTOFF_NOTE)

    each = [
        _on_one_orbit(phase.orbit, sun, w, from_sun, flight.stormy, progress)
        for phase, sun, from_sun in zip(phases, suns, solar, strict=True)
    ]
    models = model_notes(suns, [phase.share for phase in phases], w, sentence)
    exposure = _exposure(phases, each, condition, flight.stormy, [*models, *notes])
    return exposure if is_traced(exposure) else updated(exposure, _flight=flight)


def _exposure(
    phases: Sequence[Phase],
    each: Sequence[tuple[Vector, ...]],
    condition: str,
    stormy: bool,
    notes: Sequence[Note],
) -> Exposure:
    """The mean of the fluxes of ``each`` phase."""
    where, is_event = timeline.in_words(phases), condition in EVENT_DAYS
    place = f"Orbit {where}; {condition}; {'stormy' if stormy else 'quiet'} magnetosphere."
    assumptions, warnings = by_severity([assumption("orbit", place), *notes])
    info = SpectrumInfo(
        "jaxsee models", where, notes=(condition,), warnings=warnings, solar=is_event
    )
    count = len(each[0])
    names = ("cosmic rays", "trapped protons", "solar event" if is_event else "solar particles")
    names_and_events = names[:count], (False, False, True)[:count]
    if len(phases) == 1:
        return Exposure(each[0], *names_and_events, info, assumptions)
    mean = tuple(
        sum(
            (phase.share * flux for phase, flux in zip(phases, of_source, strict=True)),
            np.zeros(()),
        )
        for of_source in zip(*each, strict=True)
    )
    parts = tuple(
        Exposure(fluxes, *names_and_events, dataclasses.replace(info, orbit=str(phase.orbit)))
        for phase, fluxes in zip(phases, each, strict=True)
    )
    return Exposure(mean, *names_and_events, info, assumptions, phases=parts)


class ExposureOptions(TypedDict, total=False):
    """The keywords that ``space_environment`` passes on to ``space_exposure``.

    Attributes:
        w: The solar modulation of the cosmic rays, from 0 to 200, in place of the condition's own.
            It may be traced.
        stormy: Whether a magnetic storm halves the geomagnetic cutoff.
        years: The length of the mission in years, for ``mission-average``. It may be traced.
        start: The mission's first day, as a date or as text such as ``2027-03-01``.
        active_years: The years that lie in the active part of a solar cycle. By default they follow
            from ``start``, or without it are as many as there can be.
        solar_confidence: The chance that the solar particles stay under the fluence that is used.
        progress: Called now and then with the steps done and the steps in all.

    Examples:
        >>> import jaxsee as see
        >>> dates = see.ExposureOptions(start="2027-01-01", years=5)
        >>> see.space_environment("geo", 1.0, **dates).ions.info.notes
        ('mission-average',)
    """

    w: Real | None
    stormy: bool
    years: Real | None
    start: Moment | None
    active_years: float | None
    solar_confidence: float
    progress: Progress | None


def space_environment(
    orbit: Segments,
    shield_g_cm2: Real | SectorShield,
    condition: Condition | None = None,
    *,
    proton_ionisation: bool = False,
    **options: Unpack[ExposureOptions],
) -> ShieldedEnvironment:
    """The LET and proton spectra on an orbit, behind an aluminium shield.

    It is ``space_exposure``, which names the models, and then ``Exposure.behind``. The spectra are
    differentiable in the shield, ``years`` and ``w``, and in the altitude and the inclination of a
    circular orbit from 250 to 3,000 km. Any other orbit takes a few seconds, and is then cached.

    Args:
        orbit: An ``Orbit``, or text for ``Orbit.parse``. A mission in phases is a list of (orbit,
            duration) pairs, with the durations in any one unit.
        shield_g_cm2: The aluminium in g/cm², or a ``SectorShield``. 1 mm is 0.27 g/cm².
        condition: The state of the Sun, as in ``space_exposure``. Without it and without a
            ``start``, it is ``solar-min``, which has no solar particles.
        proton_ionisation: Whether the LET spectrum also holds the protons themselves. That matters
            for an onset under about 2 MeV·cm²/mg.
        **options: The keywords of ``ExposureOptions``.

    Returns:
        The spectra as ``ions`` and ``protons``, with their assumptions and warnings.

    Examples:
        >>> import jaxsee as see
        >>> orbit = see.Orbit.circular(altitude_km=550, inclination_deg=98)
        >>> space = see.space_environment(orbit, shield_g_cm2=1.0)
        >>> print(f"{space.ions.integral(10.0):.2f} ions above LET 10 per cm² and day")
        0.19 ions above LET 10 per cm² and day
    """
    exposure = space_exposure(orbit, condition=condition, **options)
    return exposure.behind(shield_g_cm2, proton_ionisation=proton_ionisation)
