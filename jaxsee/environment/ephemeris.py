"""Where a satellite is at given times, in Earth-fixed coordinates."""

import datetime
import math

import numpy as np

from jaxsee._core.dates import stamp
from jaxsee.environment.orbit import EARTH_RADIUS_KM, LOWEST_KM, Orbit
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named, Note, warning
from jaxsee.units import SECONDS_PER_DAY

SIDEREAL_DAY_S = 86164.0905
_SGP4_EPOCH, _SGP4_JULIAN_DAY = datetime.datetime(1949, 12, 31), 2433281.5
# Of WGS 84.
_FLATTENING = 1 / 298.257223563
# An orbit within this share of the Earth's own period keeps its longitude.
_SYNCHRONOUS = 1e-3
# The Earth's bulge swings a low orbit by some 15 km about its mean altitudes, and the Moon and the
# Sun move a high one by a share of its own.
_SWING_KM, _SWING_SHARE = 25.0, 0.02
# Nothing but a failure of the theory takes a satellite this many times above its apogee.
_RUNAWAY = 1.5
# After a re-entry SGP4 fails for at least a tenth as long again, so these steps cannot miss it.
_ON_THE_WAY = np.geomspace(1e-4, 1.0, 400)


def turned_east(positions: np.ndarray, angle: np.ndarray | float) -> np.ndarray:
    x, y, z = positions
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.stack([cosine * x - sine * y, sine * x + cosine * y, z])


def is_synchronous(orbit: Orbit) -> bool:
    return abs(orbit._mean_motion() * SIDEREAL_DAY_S / math.tau - 1) < _SYNCHRONOUS


def _altitudes_km(positions: np.ndarray) -> np.ndarray:
    return np.linalg.norm(positions, axis=0) - EARTH_RADIUS_KM


def _usual_altitudes_km(orbit: Orbit) -> tuple[float, float]:
    lowest = float(orbit.perigee_km) * (1 - _SWING_SHARE) - _SWING_KM
    return lowest, float(orbit.apogee_km) * (1 + _SWING_SHARE) + _SWING_KM


def drift_warnings(orbit: Orbit, positions: np.ndarray) -> list[Note]:
    """A result names the altitudes of the elements, so it must say where the track leaves them."""
    flown, (lowest, highest) = _altitudes_km(positions), _usual_altitudes_km(orbit)
    if lowest <= flown.min() and flown.max() <= highest:
        return []
    text = (
        f"The mean elements give {orbit.perigee_km:g} × {orbit.apogee_km:g} km, but at these dates "
        f"SGP4 has the satellite between {flown.min():,.0f} and {flown.max():,.0f} km, by decay or "
        "drift. The track follows SGP4. Take elements from nearer its start."
    )
    return [warning("orbit-drifted", text)]


def by_sgp4(orbit: Orbit, start: datetime.datetime, seconds: np.ndarray) -> np.ndarray:
    """Long after a decay SGP4 reports no error, and its orbit grows again through every altitude.

    So the way from the epoch to the track is checked too.
    """
    from sgp4.api import SGP4_ERRORS, WGS72, Satrec
    from sgp4.propagation import gstime

    def days(moment: datetime.datetime) -> float:
        return (moment - _SGP4_EPOCH).total_seconds() / SECONDS_PER_DAY

    elements, satellite = orbit.elements, Satrec()
    assert elements is not None
    satellite.sgp4init(
        WGS72,
        "i",
        0,
        days(elements.epoch),
        elements.drag_term,
        0.0,
        0.0,
        elements.eccentricity,
        math.radians(elements.perigee_argument_deg),
        math.radians(elements.inclination_deg),
        math.radians(elements.mean_anomaly_deg),
        elements.revolutions_per_day * math.tau / 1440,
        math.radians(elements.node_deg),
    )
    age_s = (start - elements.epoch).total_seconds()
    times = np.append((_ON_THE_WAY - 1) * age_s, seconds)
    whole = np.full(times.shape, _SGP4_JULIAN_DAY)
    errors, positions, _ = satellite.sgp4_array(whole, days(start) + times / SECONDS_PER_DAY)
    flown, (lowest, highest) = _altitudes_km(positions.T), _usual_altitudes_km(orbit)
    is_aloft = (flown > min(LOWEST_KM, lowest)) & (flown < _RUNAWAY * highest)
    if (failed := np.flatnonzero(~is_aloft | (errors != 0))).size:
        first = failed[0]
        cause = SGP4_ERRORS.get(errors[first], f"the satellite is at {flown[first]:,.0f} km")
        if flown[first] < lowest and age_s + times[first] > 0:
            cause = "the satellite has decayed"
        raise JaxseeError(
            f"the mean elements of {stamp(elements.epoch)}, with {orbit.perigee_km:g} × "
            f"{orbit.apogee_km:g} km, do not reach {stamp(start, seconds[-1])}: by "
            f"{stamp(start, times[first])}, SGP4 finds that {cause}. Take newer ones, or another ",
            Named("start"),
            ".",
            code="out-of-range",
        )
    greenwich = gstime(_SGP4_JULIAN_DAY + days(start)) + math.tau * seconds / SIDEREAL_DAY_S
    return turned_east(positions[_ON_THE_WAY.size :].T, -greenwich)


def by_kepler(orbit: Orbit, seconds: np.ndarray, longitude_deg: float) -> np.ndarray:
    """From the ascending node at that longitude, with the J2 drift of the node and the perigee."""
    axis_km, eccentricity = orbit._ellipse()
    inclination, argument = map(math.radians, (orbit.inclination_deg, orbit.perigee_argument_deg))
    squeeze = math.sqrt(1 - eccentricity**2)
    at_node = math.atan2(-squeeze * math.sin(argument), eccentricity + math.cos(argument))
    mean = (at_node - eccentricity * math.sin(at_node) + orbit._mean_motion() * seconds) % math.tau
    # From π, Newton's method solves Kepler's equation for every eccentricity.
    anomaly = np.full(seconds.shape, math.pi)
    for _ in range(20):
        anomaly -= (anomaly - eccentricity * np.sin(anomaly) - mean) / (
            1 - eccentricity * np.cos(anomaly)
        )
    in_plane = axis_km * np.stack(
        [np.cos(anomaly) - eccentricity, squeeze * np.sin(anomaly), 0 * mean]
    )
    x, y, _ = turned_east(in_plane, argument + orbit._perigee_rate() * seconds)
    tilted = np.stack([x, y * math.cos(inclination), y * math.sin(inclination)])
    node = math.radians(longitude_deg) - orbit._j2_rate() * seconds * math.cos(inclination)
    return turned_east(tilted, node - math.tau * seconds / SIDEREAL_DAY_S)


def geodetic(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Latitude and longitude in degrees, and the height over the ellipsoid in km."""
    x, y, z = positions
    across, squared = np.hypot(x, y), _FLATTENING * (2 - _FLATTENING)
    latitude = np.arctan2(z, across)
    for _ in range(4):
        normal = EARTH_RADIUS_KM / np.sqrt(1 - squared * np.sin(latitude) ** 2)
        latitude = np.arctan2(z + squared * normal * np.sin(latitude), across)
    height = across * np.cos(latitude) + z * np.sin(latitude) - EARTH_RADIUS_KM**2 / normal
    return np.degrees(latitude), np.degrees(np.arctan2(y, x)), height
