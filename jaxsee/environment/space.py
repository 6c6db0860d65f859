"""The environment of a mission: which sources each condition holds, and how the orbit cuts them."""

import dataclasses
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from jaxsee import _defaults
from jaxsee._checks import is_traced
from jaxsee._dates import Moment, in_utc
from jaxsee._domains import SOLAR_MODULATION, BeltModel, Condition, Real, check_choice
from jaxsee.batching import Progress
from jaxsee.environment import sources, timeline
from jaxsee.environment.magnetosphere import orbit_average, passed, trapped_flux
from jaxsee.environment.orbit import Orbit
from jaxsee.environment.shielded import Environment, Exposure
from jaxsee.environment.solar_cycle import Sun
from jaxsee.environment.timeline import Phase, Segments
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named, Note, assumption, by_severity, warning
from jaxsee.spectra import SpectrumInfo

EVENT_DAYS = {"worst-week": 7.5, "worst-day": 0.75, "peak-5min": 5 / 1440}
_EVENT_SPANS = {"worst-week": "180 h", "worst-day": "18 h", "peak-5min": "5 minutes"}
_MINIMUM, _MAXIMUM = Sun.steady(20.0, active=0.0), Sun.steady(95.0, active=1.0)


def steady_sun(condition: str) -> Sun:
    return _MINIMUM if condition == "solar-min" else _MAXIMUM


def checked_modulation(w: Real) -> Real:
    w = None if w is None else SOLAR_MODULATION.check("w", w)
    if np.ndim(w):
        raise JaxseeError("w must be one number; use vmap for many.", code="bad-shape")
    return w


def cosmic_rays(sun: Sun, w: Real, transmission: Real = 1.0) -> Real:
    if w is None:
        return sources.mean_cosmic_rays(sun) * transmission
    return sources.cosmic_rays(w, transmission)


def event_sentence(condition: str) -> str:
    if condition not in EVENT_DAYS:
        return "No solar particles."
    span = _EVENT_SPANS[condition]
    return f"Solar event: the mean over the worst {span} of October 1989 (CREME96)."


def model_notes(suns: Sequence[Sun], shares: Sequence[float], w: Real, solar: str) -> list[Note]:
    """``solar`` is a sentence on the solar particles."""
    every_w = np.concatenate([sun.w for sun in suns])
    if w is not None:
        modulation = "as given" if is_traced(w) else f"{w:g}"
    elif np.ptp(every_w) == 0:
        modulation = f"{every_w[0]:.3g}"
    else:
        mean = np.dot([sun.mean_w for sun in suns], shares)
        modulation = f"{every_w.min():.0f} to {every_w.max():.0f} by month, {mean:.0f} on average"
    active = round(float(np.dot([sun.active for sun in suns], shares)), 9)
    belts = {0.0: "min", 1.0: "max"}.get(
        active, f"max for {100 * active:.0f} % of the time, else min"
    )
    text = f"Cosmic rays: ISO 15390, W = {modulation}. Trapped protons: AP-8 {belts}. {solar}"
    return [assumption("environment-models", text)]


SOLAR_CUTOFF_NOTE = assumption(
    "solar-cutoff",
    "Solar particles meet no cutoff beyond L = 5, as ECSS allows. Within it, solar ions carry the "
    "charge min(Z, 14), which lets more of them in than the full stripping that ECSS asks for.",
)


def _on_one_orbit(
    orbit: Orbit,
    sun: Sun,
    w: Real,
    solar: np.ndarray | None,
    stormy: bool,
    progress: Progress | None,
) -> tuple[Real, ...]:
    """Cosmic rays, trapped protons and, if there are any, solar particles."""
    belts: dict[BeltModel, float] = {"min": 1 - sun.active, "max": sun.active}
    averages = [
        (share, orbit_average(orbit, belt, progress))
        for belt, share in belts.items()
        if share > 1e-9
    ]
    for_rays: Real = sum(share * one.transmission for share, one in averages)
    for_solar: Real = sum(share * one.solar_transmission for share, one in averages)
    trapped: Real = sum(share * trapped_flux(one.trapped_above) for share, one in averages)
    quiet = cosmic_rays(sun, w, passed(for_rays, sources.rigidity_gv(), stormy)), trapped[None, :]
    if solar is None:
        return quiet
    return *quiet, solar * passed(for_solar, sources.rigidity_gv(solar=True), stormy)


def space_exposure(
    orbit: Segments,
    *,
    condition: str | None = None,
    w: Real = None,
    stormy: bool = False,
    years: float | None = None,
    start: Moment | None = None,
    active_years: float | None = None,
    solar_confidence: float = _defaults.SOLAR_CONFIDENCE,
    progress: Progress | None = None,
) -> Exposure:
    """The particles outside the spacecraft; ``.behind(shield)`` gives the spectra inside.

    ``orbit`` may be a list of (orbit, duration) phases. ``w`` replaces the solar modulation of the
    cosmic rays, and may be traced. ``stormy`` halves the geomagnetic cutoff. ``years``, the date
    ``start``, ``active_years`` and ``solar_confidence`` serve the condition ``mission-average``.
    That is the condition of a mission with a date; without one it is ``solar-min``.
    """
    if condition is None:
        condition = _defaults.CONDITION if start is None else "mission-average"
    check_choice("condition", condition, get_args(Condition))
    phases, w = timeline.phases_of(orbit), checked_modulation(w)
    date = None if start is None else in_utc("start", start)
    notes = timeline.orbit_notes(phases, years)

    solar: Sequence[np.ndarray | None]
    if condition == "mission-average":
        years = timeline.checked_years(years, condition)
        suns = timeline.suns_of(phases, date, years)
        found = timeline.solar_particles(phases, date, years, active_years, solar_confidence)
        solar = [factor * found.flux for factor in found.factors]
        sentence = (
            f"Solar particles: ESP protons at {100 * solar_confidence:g} % and PSYCHIC ions at "
            f"95 % {found.span}"
        )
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
        _on_one_orbit(phase.orbit, sun, w, from_sun, stormy, progress)
        for phase, sun, from_sun in zip(phases, suns, solar, strict=True)
    ]
    models = model_notes(suns, [phase.share for phase in phases], w, sentence)
    return _exposure(phases, each, condition, stormy, [*models, *notes])


def _exposure(
    phases: Sequence[Phase],
    each: Sequence[tuple[Real, ...]],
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
        sum(phase.share * flux for phase, flux in zip(phases, of_source, strict=True))
        for of_source in zip(*each, strict=True)
    )
    parts = tuple(
        Exposure(fluxes, *names_and_events, dataclasses.replace(info, orbit=str(phase.orbit)))
        for phase, fluxes in zip(phases, each, strict=True)
    )
    return Exposure(mean, *names_and_events, info, assumptions, phases=parts)


def space_environment(
    orbit: Segments,
    shield_g_cm2: Real,
    condition: str | None = None,
    *,
    proton_ionisation: bool = False,
    **options: Any,
) -> Environment:
    """LET and proton spectra on an orbit behind aluminium, as ``.ions`` and ``.protons``.

    The shield is a number or a ``SectorShield``; the condition and the ``options`` are those of
    ``space_exposure``. The result is differentiable in the shield and in ``w``.
    """
    exposure = space_exposure(orbit, condition=condition, **options)
    return exposure.behind(shield_g_cm2, proton_ionisation=proton_ionisation)
