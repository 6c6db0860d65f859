"""The pattern of each source of events along an orbit, for any part.

A low circular orbit is flown over maps, so that its pattern is smooth in altitude and inclination.
``python -m jaxsee.prediction.bunching.make`` makes the maps. Any other orbit is traced, and cached.
"""

import functools
import math
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import numpy as np

from jaxsee._core.domains import BeltModel
from jaxsee._core.numerics import spline_cell
from jaxsee._core.tracing import numpy_for
from jaxsee._core.types import Vector
from jaxsee.environment import ephemeris, field, sources
from jaxsee.environment.magnetosphere import kept
from jaxsee.environment.orbit import TABULATED_KM, Orbit
from jaxsee.environment.shielded import Exposure
from jaxsee.environment.timeline import Phase
from jaxsee.units import SECONDS_PER_DAY

FILE_NAME = "maps.npz"
# The sources are the cosmic rays above each of these rigidities and up to the next, the trapped
# protons, and the solar particles. A part with a high onset feels only the slow ions of the first
# bands, which arrive near the poles alone.
BAND_EDGES_GV = (0.0, 0.9, 1.2, 1.7, 3.5)
BAND_NAMES = tuple(f"cosmic rays above {edge:g} GV" for edge in BAND_EDGES_GV)
SOLAR = -1
# Each axis has one node beyond its ends, for the spline. The longitudes go round.
_LOG_STEP = math.log(TABULATED_KM.high / TABULATED_KM.low) / 20
ALTITUDES_KM = TABULATED_KM.low * np.exp(_LOG_STEP * np.arange(-1, 22))
LATITUDES_DEG = np.arange(-92.0, 93.0, 2.0)
LONGITUDES_DEG = np.arange(0.0, 360.0, 4.0)
# The maps hold whole numbers, so many for a factor of e in the cutoff and in the trapped flux.
CODES_PER_E = np.array([64.0, 16.0])
# Even in ln(cutoff + offset), from one node below no cutoff to more than any on the equator.
_OFFSET_GV, _CUTOFF_STEP = 0.25, 0.05
CUTOFFS_GV = _OFFSET_GV * np.expm1(_CUTOFF_STEP * np.arange(-1, 92))

# A track of 44 turns in 3 days closes on itself, and so has no ends that move with the altitude.
# Those are the days of an orbit at 670 km; at others only the length of a step changes.
_TURNS, _DAYS = 44, 3
# About a minute each in low orbit, where a pass through the anomaly takes ten.
_STEPS = 4096
# Trapped protons of about this energy get through a box and upset a chip.
_UPSETTING_MEV = np.array([50.0])
# In protons per cm² s, where the cosmic rays have about 1. It keeps the logarithm finite.
_LEAST_TRAPPED = 0.01


class Pattern(NamedTuple):
    """``levels`` are rates over their mean in the mission, by phase, source and step.

    Each phase has the length of its steps, and its share of the mission's time.
    """

    levels: Vector
    step_hours: Vector
    shares: Vector


@functools.cache
def _stored(name: str) -> np.ndarray:
    with resources.files(__package__).joinpath(FILE_NAME).open("rb") as stream:
        return np.load(stream)[name]


def logs_at(points: field.FieldPoints, belt: BeltModel) -> np.ndarray:
    """What the maps hold, by point: logarithms of the cutoff and of the trapped flux."""
    trapped = field.trapped_above(points, "p", belt, _UPSETTING_MEV)[:, 0]
    return np.log([1 + points.cutoff_gv() / _OFFSET_GV, trapped + _LEAST_TRAPPED])


def _over_the_maps(orbit: Orbit, belt: BeltModel) -> Vector:
    xp = numpy_for(orbit.perigee_km, orbit.inclination_deg)
    elapsed = (np.arange(_STEPS) + 0.5) / _STEPS
    turned, tilt = math.tau * (_TURNS * elapsed % 1), xp.radians(orbit.inclination_deg)
    x, y, z = np.cos(turned), np.sin(turned) * xp.cos(tilt), np.sin(turned) * xp.sin(tilt)
    latitude = xp.degrees(xp.arctan2(z, xp.hypot(x, y)))
    longitude = (xp.degrees(xp.arctan2(y, x)) - 360 * (_DAYS * elapsed % 1)) % 360

    height = xp.log(orbit.perigee_km / ALTITUDES_KM[0]) / _LOG_STEP
    shell, by_altitude = spline_cell(height, ALTITUDES_KM.size)
    codes = xp.asarray(_stored(belt))
    low, middle, high = (up * codes[shell + i].astype(float) for i, up in enumerate(by_altitude))
    at_height = low + middle + high
    north = (latitude - LATITUDES_DEG[0]) / (LATITUDES_DEG[1] - LATITUDES_DEG[0])
    row, by_latitude = spline_cell(north, LATITUDES_DEG.size)
    column, by_longitude = spline_cell(1 + longitude / LONGITUDES_DEG[1], LONGITUDES_DEG.size + 3)
    code = sum(
        (down * across)[None] * at_height[:, row + i, (column + j - 1) % LONGITUDES_DEG.size]
        for i, down in enumerate(by_latitude)
        for j, across in enumerate(by_longitude)
    )
    return code / CODES_PER_E[:, None]


def _step_s(orbit: Orbit) -> float:
    """The track is a whole number of turns, and takes three days or more."""
    period_s = math.tau / orbit._mean_motion()
    turns = _TURNS if orbit._is_tabulated else math.ceil(_DAYS * SECONDS_PER_DAY / period_s)
    return turns * period_s / _STEPS


def _logs_on(orbit: Orbit, belt: BeltModel) -> Vector:
    if orbit._is_tabulated:
        return _over_the_maps(orbit, belt)

    def traced() -> np.ndarray:
        if orbit.outside_magnetosphere:
            points = field.FieldPoints(np.full(_STEPS, -1.0), np.ones(_STEPS))
        else:
            positions = ephemeris.by_kepler(orbit, _step_s(orbit) * np.arange(_STEPS), 0.0)
            points = field.field_points_on_a_path(positions, 2, belt)
        return logs_at(points, belt)

    return kept(f"pattern {belt} {orbit!r}", traced).reshape(-1, _STEPS)


def _levels_on(orbit: Orbit, belt: BeltModel) -> Vector:
    """By source and step, each in a unit of its own. The Earth's shadow is left out."""
    log_cutoff, log_trapped = _logs_on(orbit, belt)
    xp = numpy_for(log_cutoff)
    node, weights = spline_cell(1 + log_cutoff / _CUTOFF_STEP, CUTOFFS_GV.size)
    by_cutoff = xp.asarray(_stored("by_cutoff"))
    low, middle, high = (one[None] * by_cutoff[:, node + i] for i, one in enumerate(weights))
    *cosmic, solar = low + middle + high
    return xp.stack([*cosmic, xp.exp(log_trapped), solar])


def _over_their_mean(levels: Vector, step_hours: Vector, shares: Vector) -> Pattern:
    means = (levels.mean(axis=2) * shares[:, None]).sum(axis=0)
    return Pattern(levels / means[None, :, None], step_hours, shares)


def pattern_of(phases: Sequence[Phase], belt: BeltModel) -> Pattern:
    each = [_levels_on(phase.orbit, belt) for phase in phases]
    xp = numpy_for(each)
    step_hours = xp.stack([_step_s(phase.orbit) / 3600 for phase in phases])
    return _over_their_mean(xp.stack(each), step_hours, np.array([one.share for one in phases]))


def above_the_edges(exposure: Exposure) -> Exposure:
    """Its cosmic rays above each of BAND_EDGES_GV, as sources. A band's rate is a difference."""
    fluxes = tuple(exposure.fluxes[0] * (sources.rigidity_gv() >= edge) for edge in BAND_EDGES_GV)
    return Exposure(fluxes, BAND_NAMES, (False,) * len(fluxes), exposure.info)


def in_the_most_open_phase(pattern: Pattern) -> Pattern:
    """With all of the time in the phase that lets the most solar particles in."""
    solar = np.mean(pattern.levels[:, SOLAR], axis=1)
    return _over_their_mean(pattern.levels, pattern.step_hours, np.eye(solar.size)[solar.argmax()])
