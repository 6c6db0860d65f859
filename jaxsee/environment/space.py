"""The environment of a mission: which sources each condition holds, and how the orbit cuts them."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from jaxsee import _defaults
from jaxsee._checks import is_traced
from jaxsee._domains import (
    POSITIVE,
    PROBABILITY,
    SOLAR_MODULATION,
    Condition,
    Real,
    between,
    check_choice,
)
from jaxsee.batching import Progress
from jaxsee.environment import sources
from jaxsee.environment.magnetosphere import RIGIDITIES_GV, orbit_average, trapped_flux
from jaxsee.environment.orbit import Orbit
from jaxsee.environment.shielded import Environment, Exposure
from jaxsee.errors import JaxseeError
from jaxsee.notes import Remedy, assumption, warning
from jaxsee.spectra import SpectrumInfo
from jaxsee.units import shield_g_cm2 as parse_shield

# The share of time at solar maximum; a cycle has 7 active years in 11.
_ACTIVE_YEARS, _CYCLE_YEARS = 7.0, 11.0
_PHASES = {
    "solar-min": {"min": 1.0},
    "solar-max": {"max": 1.0},
    "worst-week": {"max": 1.0},
    "worst-day": {"max": 1.0},
    "mission-average": {
        "min": 1 - _ACTIVE_YEARS / _CYCLE_YEARS,
        "max": _ACTIVE_YEARS / _CYCLE_YEARS,
    },
}
EVENT_DAYS = {"worst-week": 7.5, "worst-day": 0.75}
_MODULATION = {"min": 20.0, "max": 130.0}

Segments = Orbit | str | Sequence[tuple[Orbit | str, float]]


def _time_shares(orbit: Segments) -> list[tuple[Orbit, float]]:
    pairs: Any = [(orbit, 1.0)] if isinstance(orbit, Orbit | str) else orbit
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
        (Orbit.parse(place) if isinstance(place, str) else place, duration / total)
        for place, duration in segments
    ]


def _mission_solar(
    years: float | None, active_years: float | None, confidence: float
) -> tuple[np.ndarray, str]:
    if years is None or is_traced(years):
        raise JaxseeError(
            "mission-average needs the mission's length in ",
            Remedy("years"),
            ", as a plain number.",
            code="missing",
        )
    years = POSITIVE.check("years", years)
    if active_years is None:
        cycles, rest = divmod(years, _CYCLE_YEARS)
        active_years = cycles * _ACTIVE_YEARS + min(rest, _ACTIVE_YEARS)
    active_years = between(0, years, "years").check("active_years", active_years)
    confidence = PROBABILITY.check("solar_confidence", confidence)
    note = (
        f"Solar particles: ESP protons at {100 * confidence:g} % and PSYCHIC ions at 95 % for "
        f"{active_years:g} active years, spread over {years:g} years."
    )
    if 0 < active_years < 1:
        note += " The models start at one active year, so a whole year's fluence is used."
    if confidence != 0.95:
        note += " Levels other than 95 % are unconfirmed."
    return sources.solar_mission_average(years, active_years, confidence), note


def space_exposure(
    orbit: Segments,
    *,
    condition: str = _defaults.CONDITION,
    w: Real = None,
    stormy: bool = False,
    years: float | None = None,
    active_years: float | None = None,
    solar_confidence: float = _defaults.SOLAR_CONFIDENCE,
    progress: Progress | None = None,
) -> Exposure:
    """The particles outside the spacecraft; ``.behind(shield)`` gives the spectra inside.

    ``orbit`` may be a list of (orbit, duration) segments. ``w`` replaces the solar modulation of
    the cosmic rays, and may be traced. ``stormy`` halves the geomagnetic cutoff. ``years``,
    ``active_years`` and ``solar_confidence`` serve the condition ``mission-average``.
    """
    phases = _PHASES[check_choice("condition", condition, get_args(Condition))]
    segments = _time_shares(orbit)
    w = None if w is None else SOLAR_MODULATION.check("w", w)
    if np.ndim(w):
        raise JaxseeError("w must be one number; use vmap for many.", code="bad-shape")
    solar, solar_note = None, "No solar particles."
    if condition == "mission-average":
        solar, solar_note = _mission_solar(years, active_years, solar_confidence)
    elif condition in EVENT_DAYS:
        solar = sources.solar_event(condition)
        hours = 24 * EVENT_DAYS[condition]
        solar_note = f"Solar event: the mean over the worst {hours:g} h of October 1989 (CREME96)."

    def passed(transmission: np.ndarray, is_solar: bool) -> np.ndarray:
        rigidity = sources.rigidity_gv(is_solar) * (2 if stormy else 1)
        return np.interp(rigidity, RIGIDITIES_GV, transmission)

    cosmic: Real = None
    trapped: Real = 0.0
    for phase, phase_share in phases.items():
        averages = [(orbit_average(place, phase, progress), share) for place, share in segments]
        transmission: Real = sum(share * average.transmission for average, share in averages)
        rays = sources.cosmic_rays(
            _MODULATION[phase] if w is None else w, phase_share * passed(transmission, False)
        )
        cosmic = rays if cosmic is None else cosmic + rays
        for average, share in averages:
            trapped = trapped + phase_share * share * trapped_flux(average.trapped_above)
    fluxes = {"cosmic rays": cosmic, "trapped protons": trapped[None, :]}
    if solar is not None:
        name = "solar event" if condition in EVENT_DAYS else "solar particles"
        fluxes[name] = solar * passed(transmission, True)

    where = " + ".join(
        f"{place} for {100 * share:.3g} % of the time" if len(segments) > 1 else str(place)
        for place, share in segments
    )
    if w is None:
        modulation = " and ".join(f"{_MODULATION[phase]:g}" for phase in phases)
    else:
        modulation = "as given" if is_traced(w) else f"{w:g}"
    assumptions = [
        assumption(
            "orbit", f"Orbit {where}; {condition}; {'stormy' if stormy else 'quiet'} magnetosphere."
        ),
        assumption(
            "environment-models",
            f"Cosmic rays: ISO 15390, W = {modulation}. Trapped protons: AP-8 "
            f"{' and '.join(phases)}"
            f"{', weighted 4 : 7 as over a solar cycle' if len(phases) > 1 else ''}. "
            f"{solar_note}",
        ),
    ]
    warnings = []
    if solar is not None and any(30_000 < place.apogee_km < 1e5 for place, _ in segments):
        warnings.append(
            warning(
                "solar-protons-at-geo",
                "The cutoff model stops solar protons below about 60 MeV even at GEO, where in "
                "fact they arrive. For a proton rate there, use ",
                Remedy("orbit", "interplanetary"),
                ".",
            )
        )
    return Exposure(
        tuple(fluxes.values()),
        tuple(fluxes),
        tuple(name.startswith("solar") for name in fluxes),
        SpectrumInfo(
            "jaxsee models",
            where,
            notes=(condition,),
            warnings=tuple(warnings),
            solar=condition in EVENT_DAYS,
        ),
        tuple(assumptions),
        parse_shield("0.7mm") if condition == "worst-day" else 0.0,
    )


def space_environment(
    orbit: Segments,
    shield_g_cm2: Real,
    condition: str = _defaults.CONDITION,
    *,
    proton_ionisation: bool = False,
    **options: Any,
) -> Environment:
    """LET and proton spectra on an orbit behind aluminium, as ``.ions`` and ``.protons``.

    The shield is a number or a ``SectorShield``; ``options`` are those of ``space_exposure``. The
    result is differentiable in the shield and in ``w``.
    """
    exposure = space_exposure(orbit, condition=condition, **options)
    return exposure.behind(shield_g_cm2, proton_ionisation=proton_ionisation)
