"""The particles along a satellite's track, step by step in time."""

import datetime
import math
from collections.abc import Iterator
from typing import get_args

import numpy as np
from jaxtyping import Bool, Float

from jaxsee._core import defaults
from jaxsee._core.dates import Moment, in_utc, stamp
from jaxsee._core.domains import LONGITUDE, POSITIVE, BeltModel, Condition, check_choice
from jaxsee._core.pytree import pytree, static
from jaxsee._core.types import Real, Vector
from jaxsee.batching import Progress
from jaxsee.environment import ephemeris, field, solar_cycle, sources, space
from jaxsee.environment.departures import SOLAR_CUTOFF_NOTE, STORM_NOTE
from jaxsee.environment.field import AP8_ENERGIES
from jaxsee.environment.magnetosphere import orbit_average, trapped_flux
from jaxsee.environment.orbit import Orbit
from jaxsee.environment.shielded import Exposure
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named, Note, Remedy, assumption, by_severity, warning
from jaxsee.spectra import SpectrumInfo
from jaxsee.units import DAYS_PER_YEAR, HOURS_PER_DAY, SECONDS_PER_DAY

# The lower edges of the bands in which trapped protons are followed.
_BANDS = slice(None, None, 4)
BAND_ENERGIES = AP8_ENERGIES[_BANDS]
# ECSS-E-ST-10-04C, 9.2.1.1e.
_DRIFT_DEG_A_YEAR, _DRIFT_FROM = 0.3, 1960
# The anomaly is where AP-8 has this many protons per cm² s above this energy.
_ANOMALY_FLUX, _ANOMALY_MEV = 1.0, 10.0
_SHORT_GAP_S = 180.0
_MOST_STEPS = 1_000_000
# A pass through the anomaly takes about ten minutes.
_COARSE_STEP_S = 120.0
# Tracing a field line is slow, and the field changes smoothly over this time on any orbit.
_TRACED_STEP_S = 120.0
_FRESH_DAYS = 14.0
# Above this energy, a track's protons should be within this share of the orbit's average.
_UPSETTING_MEV, _LIKE_THE_AVERAGE = 30.0, 0.1


@pytree
class Track:
    """A satellite's path and the particles along it. ``orbit_track`` gives it.

    Attributes:
        seconds: The middle of each step, in seconds after ``start``.
        latitude_deg: The geodetic latitude at each step, in degrees.
        longitude_deg: The longitude, in degrees east.
        altitude_km: The height over the ellipsoid, in km.
        cutoff_gv: The least rigidity at which a cosmic ray arrives, in GV.
        solar_cutoff_gv: The same for a solar particle.
        open_sky: The share of the sky that the Earth leaves open.
        bands: The trapped protons in each band of energy, over their mean along the track.
        in_anomaly: Whether the step lies in the South Atlantic Anomaly, or in a high orbit in the
            belt.
        outside: The cosmic rays and solar particles before the field cuts them, and the mean of the
            trapped protons. It also holds the notes.
        start: The time at which the track begins, in UTC.
        step_s: The length of a step, in seconds.

    Examples:
        >>> import jaxsee as see
        >>> track = see.orbit_track("550km,98deg", start="2027-01-01", hours=24)
        >>> print(f"{track.in_anomaly.mean():.0%} of the time in the anomaly")
        8% of the time in the anomaly
    """

    seconds: Float[Vector, " steps"]
    latitude_deg: Float[Vector, " steps"]
    longitude_deg: Float[Vector, " steps"]
    altitude_km: Float[Vector, " steps"]
    cutoff_gv: Float[Vector, " steps"]
    solar_cutoff_gv: Float[Vector, " steps"]
    open_sky: Float[Vector, " steps"]
    bands: Float[Vector, "steps bands"]
    in_anomaly: Bool[Vector, " steps"]
    outside: Exposure
    start: datetime.datetime = static()
    step_s: float = static()

    @property
    def hours(self) -> float:
        """The length of the track, in hours."""
        return self.seconds.size * self.step_s / 3600


def _positions(
    orbit: Orbit, start: datetime.datetime, seconds: np.ndarray, longitude_deg: float | None
) -> tuple[np.ndarray, list[Note]]:
    if orbit.elements is None:
        longitude = (
            0.0 if longitude_deg is None else LONGITUDE.check("longitude_deg", longitude_deg)
        )
        note = assumption(
            "track-start",
            f"The track starts northwards over the equator at {longitude:g}° east (",
            Remedy("longitude_deg"),
            "). For the passes of a real satellite, give its elements as the orbit.",
        )
        return ephemeris.by_kepler(orbit, seconds, longitude), [note]
    if longitude_deg is not None:
        reason = " has no effect on an orbit from elements."
        raise JaxseeError(Named("longitude_deg"), reason, code="no-effect")
    positions = ephemeris.by_sgp4(orbit, start, seconds)
    notes = [assumption("track-start", "The positions follow from the elements by SGP4.")]
    since = (start - orbit.elements.epoch).total_seconds() + seconds[[0, -1]]
    if (age_days := np.abs(since).max() / SECONDS_PER_DAY) > _FRESH_DAYS:
        text = (
            f"The track reaches {age_days:,.0f} days from the epoch of its elements, which lose "
            "their accuracy within weeks. Do not rely on the times of its passes."
        )
        notes.append(warning("elements-old", text))
    return positions, [*notes, *ephemeris.drift_warnings(orbit, positions)]


def _steps(hours: float, step_s: float) -> tuple[np.ndarray, float]:
    """The step is shortened until a whole number of them fills the time."""
    span_s = 3600 * POSITIVE.check("hours", hours)
    count = span_s / POSITIVE.check("step_s", step_s)
    if count > _MOST_STEPS:
        raise JaxseeError(
            f"the track would have {np.ceil(count):,.15g} steps, and the limit is {_MOST_STEPS:,}. "
            "Lower ",
            Named("hours"),
            " or raise ",
            Named("step_s"),
            ".",
            code="too-large",
        )
    count = max(math.ceil(count - 1e-9), 2)
    return (np.arange(count) + 0.5) * (span_s / count), span_s / count


def _in_anomaly(above: np.ndarray, step_s: float) -> np.ndarray:
    """The rim of the anomaly is ragged, so a short gap does not end a pass."""
    inside = above[:, np.searchsorted(AP8_ENERGIES, _ANOMALY_MEV)] >= _ANOMALY_FLUX
    changes = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    for left, entered in changes[1:-1].reshape(-1, 2):
        inside[left:entered] = (entered - left) * step_s <= _SHORT_GAP_S
    return inside


def _track_notes(condition: str, drift_deg: float, step_s: float) -> Iterator[Note]:
    yield assumption(
        "anomaly",
        f"The field, and with it the South Atlantic Anomaly, has drifted {drift_deg:.1f}° west "
        f"since {_DRIFT_FROM}, as ECSS prescribes. A pass is where AP-8 has {_ANOMALY_FLUX:g} "
        f"proton per cm² s or more above {_ANOMALY_MEV:g} MeV; in a high orbit that is the belt.",
    )
    if condition == defaults.CONDITION:
        text = "The date places the track but does not set the Sun; "
        remedy = Remedy("condition", "mission-average")
        yield assumption("track-sun", text, remedy, " takes the Sun of that date.")
    if condition in space.EVENT_DAYS:
        yield SOLAR_CUTOFF_NOTE
    if step_s > _COARSE_STEP_S:
        text = f"A step of {step_s:.0f} s can miss the peaks and whole passes. Lower "
        yield warning("coarse-steps", text, Remedy("step_s"), ".")


def _ellipse_warnings(orbit: Orbit, belt: BeltModel, mean_above: np.ndarray) -> Iterator[Note]:
    """A circle's days are all alike, but an ellipse takes months to turn."""
    if not orbit._is_eccentric():
        return
    index = np.searchsorted(AP8_ENERGIES, _UPSETTING_MEV)
    average = orbit_average(orbit, belt).trapped_above[index]
    if average > 0 and abs(mean_above[index] / average - 1) > _LIKE_THE_AVERAGE:
        yield warning(
            "track-not-average",
            f"These days have {mean_above[index] / average:.2g} times the trapped protons above "
            f"{_UPSETTING_MEV:g} MeV of the orbit's average, since on an ellipse they depend on "
            "where the perigee lies. The track does not stand for a whole mission.",
        )


def orbit_track(
    orbit: Orbit | str,
    start: Moment | None = None,
    hours: float = defaults.TRACK_HOURS,
    *,
    step_s: float = defaults.TRACK_STEP_S,
    longitude_deg: float | None = None,
    condition: Condition = defaults.CONDITION,
    w: Real | None = None,
    stormy: bool = False,
    progress: Progress | None = None,
) -> Track:
    """Follow a satellite step by step: its places, its cutoffs and its trapped protons.

    An orbit from a file follows its elements by SGP4. Any other is an ellipse that drifts with J2.
    The South Atlantic Anomaly drifts by 0.3° a year, as ECSS-E-ST-10-04C prescribes. This is the
    set-up of ``rates_along_track``, and only ``w`` can be traced.

    Args:
        orbit: An ``Orbit``, or text for ``Orbit.parse``.
        start: The time in UTC, such as ``2027-03-01T12:00``. For an orbit from a file, the default
            is the epoch of its elements.
        hours: The length of the track, in hours.
        step_s: The longest step, in seconds.
        longitude_deg: Where an orbit with no elements starts northwards over the equator, in
            degrees east; else 0.
        condition: The state of the Sun, as in ``space_exposure``. With ``mission-average``, the
            cosmic rays and the belt are those of the date, and there are no solar particles.
        w: The solar modulation of the cosmic rays, from 0 to 200, in place of the condition's own.
            It may be traced.
        stormy: Whether a magnetic storm halves the geomagnetic cutoff.
        progress: Called now and then with the steps done and the steps in all.

    Returns:
        The track, with one value for the middle of each step.

    Examples:
        >>> import jaxsee as see
        >>> track = see.orbit_track("550km,98deg", start="2027-01-01", hours=24)
        >>> print(track.seconds.shape, f"{track.latitude_deg.max():.0f}° north")
        (2880,) 82° north
    """
    orbit = orbit if isinstance(orbit, Orbit) else Orbit.parse(orbit)
    check_choice("condition", condition, get_args(Condition))
    if orbit.outside_magnetosphere:
        raise JaxseeError("a track needs an orbit around the Earth.", code="unsupported")
    if start is None and orbit.elements is None:
        raise JaxseeError("give the date with ", Remedy("start"), ".", code="missing")
    date = in_utc("start", orbit.elements.epoch if start is None and orbit.elements else start)
    (seconds, step_s), w = _steps(hours, step_s), space.checked_modulation(w)
    years = hours / HOURS_PER_DAY / DAYS_PER_YEAR
    middle = solar_cycle.after(date, years / 2)
    sun = space.steady_sun(condition)
    if condition == "mission-average":
        sun = solar_cycle.sun_between(date, years)
        sun = sun._replace(active=np.round(sun.active))

    positions, of_positions = _positions(orbit, date, seconds, longitude_deg)
    year = middle.year + middle.timetuple().tm_yday / DAYS_PER_YEAR
    drift_deg = _DRIFT_DEG_A_YEAR * (year - _DRIFT_FROM)
    belt: BeltModel = "max" if sun.active else "min"
    moved = ephemeris.turned_east(positions, math.radians(drift_deg))
    every = max(1, int(_TRACED_STEP_S / step_s + 1e-6))
    points = field.field_points_on_a_path(moved, every, belt, progress)
    above = field.trapped_above(points, "p", belt, AP8_ENERGIES)
    bands, mean_above = -np.diff(above[:, _BANDS], axis=1, append=0.0), above.mean(axis=0)

    where = f"Track on {orbit}, from {stamp(date)} for {hours:g} h in steps of {step_s:.3g} s"
    field_state = "stormy" if stormy else "quiet"
    assumptions, warnings = by_severity(
        [
            assumption("orbit", f"{where}; {condition}; {field_state} magnetosphere."),
            *space.model_notes([sun], [1.0], w, space.event_sentence(condition)),
            *orbit.notes,
            *[STORM_NOTE] * stormy,
            *of_positions,
            *_track_notes(condition, drift_deg, step_s),
            *(_ellipse_warnings(orbit, belt, mean_above) if hours >= HOURS_PER_DAY else ()),
        ]
    )
    fluxes = {
        "cosmic rays": space.cosmic_rays(sun, w),
        "trapped protons": trapped_flux(mean_above)[None, :],
    }
    if condition in space.EVENT_DAYS:
        fluxes["solar event"] = sources.solar_event(condition)
    info = SpectrumInfo("jaxsee models", str(orbit), notes=(condition,), warnings=warnings)
    events = tuple(name == "solar event" for name in fluxes)
    storm = 0.5 if stormy else 1.0
    return Track(
        seconds,
        *ephemeris.geodetic(positions),
        storm * points.cutoff_gv(),
        storm * points.cutoff_gv(solar=True),
        np.asarray(field.open_sky(np.linalg.norm(positions, axis=0))),
        bands / np.maximum(bands.mean(axis=0), 1e-300),
        _in_anomaly(above, step_s),
        Exposure(tuple(fluxes.values()), tuple(fluxes), events, info, assumptions),
        date,
        step_s,
    )
