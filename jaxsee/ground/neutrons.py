"""The atmospheric neutron flux of JESD89A (Gordon et al. 2004), relative to New York."""

import functools
from importlib import resources
from typing import get_args

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.ndimage import map_coordinates

from jaxsee._core import defaults
from jaxsee._core.checks import checked_vector
from jaxsee._core.domains import (
    ALTITUDE,
    CUTOFF,
    FRACTION,
    LATITUDE,
    LONGITUDE,
    NON_NEGATIVE,
    AltitudeModel,
    between,
    check_choice,
)
from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import clamped, one_minus_exp, safe_log
from jaxsee._core.tracing import is_traced
from jaxsee._core.types import ArrayLike, Real
from jaxsee.curves import Curve
from jaxsee.errors import JaxseeError
from jaxsee.rate.heavy_ion import fold
from jaxsee.spectra import Spectrum

NEW_YORK_CUTOFF_GV = 2.08
AIRLINER_CEILING_M = 13_700.0
# The formula keeps rising where the real flux levels off.
_SEA_LEVEL_G_CM2 = 1033.2


@functools.cache
def _new_york() -> Spectrum:
    """Neutrons per cm² and hour; the fit holds from 0.1 MeV up."""
    energy = np.geomspace(0.1, 1e5, 2048)
    u = np.log(energy)
    per_second = 1.006e-6 * np.exp(-0.35 * u**2 + 2.1451 * u)
    per_second += 1.011e-3 * np.exp(-0.4106 * u**2 - 0.667 * u)
    return Spectrum.from_differential(energy, 3600 * per_second)


def neutron_flux_per_cm2_h(above_mev: ArrayLike = 10.0) -> Array:
    """The flux of atmospheric neutrons in New York at sea level, the reference for soft errors.

    It is the integral of the spectrum of JESD89A (Gordon et al. 2004). Per cm², second and MeV,
    with u = ln(E / MeV):

        1.006e-6 exp(−0.35 u² + 2.1451 u) + 1.011e-3 exp(−0.4106 u² − 0.667 u)

    Args:
        above_mev: The least energy that counts, from 0.1 MeV up.

    Returns:
        Neutrons per cm² and hour.

    Examples:
        >>> import jaxsee as see
        >>> print(f"{see.neutron_flux_per_cm2_h(above_mev=10.0):.2f}")
        12.74
    """
    return _new_york().integral(between(0.1, 1e5, "MeV").check("above_mev", above_mev))


def neutron_ser(cross_section: Curve | ArrayLike) -> Array:
    """The soft-error rate in New York at sea level, from a neutron cross section.

    With the spectrum Φ of JESD89A that ``neutron_flux_per_cm2_h`` gives:

        SER = ∫ σ(E) |dΦ(E)|

    Args:
        cross_section: In cm², of a bit or of a device. A number counts the neutrons above 10 MeV,
            and a curve against energy in MeV is folded with the whole spectrum.

    Returns:
        Upsets per hour, of a bit or of a device. Multiply them by 1e9 for FIT.

    Examples:
        >>> import jaxsee as see
        >>> print(f"{see.neutron_ser(1e-14) * 2**20 * 1e9:.0f} FIT per Mbit")
        134 FIT per Mbit
    """
    if isinstance(cross_section, Curve):
        return fold(cross_section, _new_york())
    return neutron_flux_per_cm2_h() * NON_NEGATIVE.check("cross_section", cross_section)


@functools.cache
def _cutoff_grid() -> np.ndarray:
    with resources.files(__package__).joinpath("cutoff_vertical_20km_2025.csv").open() as stream:
        grid = np.loadtxt(stream, delimiter=",", skiprows=1)[:, 2].reshape(37, 36)
    return np.column_stack([grid, grid[:, 0]])


def cutoff_rigidity_gv(latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Array:
    """The vertical geomagnetic cutoff for 2025, with longitude counted east."""
    latitude = LATITUDE.check("latitude_deg", latitude_deg)
    longitude = LONGITUDE.check("longitude_deg", longitude_deg)
    position = jnp.broadcast_arrays((latitude + 90) / 5, longitude % 360 / 10)
    return map_coordinates(jnp.asarray(_cutoff_grid(), float), position, order=1, mode="nearest")


@kernel
def _jesd89a(altitude_m: Real, cutoff_gv: Real, activity: Real) -> Array:
    # The standard atmosphere: a power law up to 11 km, and then an exponential.
    lower = clamped(altitude_m, high=11_000.0)
    pressure_hpa = 1013.25 * (1 - 2.25577e-5 * lower) ** 5.25588
    depth = pressure_hpa * jnp.exp((lower - altitude_m) / 6341.6) / 0.980665
    h = 9.8025e-4 * depth
    quiet = (
        jnp.exp(1.84 + 0.094 * h - 0.09 * jnp.exp(-11 * h)),
        1.4 - 0.56 * h + 0.24 * jnp.exp(-8.8 * h),
    )
    active = (
        jnp.exp(1.93 + 0.15 * h - 0.18 * jnp.exp(-10 * h)),
        1.32 - 0.49 * h + 0.18 * jnp.exp(-9.5 * h),
    )

    def passed(terms: tuple[Array, Array], rigidity: Real) -> Array:
        return one_minus_exp(terms[0] * jnp.exp(-terms[1] * safe_log(rigidity, -7.0, 1e-3)))

    at_maximum = passed(active, cutoff_gv) * passed(quiet, 50.0) / passed(active, 50.0)
    geomagnetic = 1.098 * ((1 - activity) * passed(quiet, cutoff_gv) + activity * at_maximum)
    return jnp.exp((_SEA_LEVEL_G_CM2 - depth) / 131.3) * geomagnetic


def location_factor(
    altitude_m: ArrayLike = 0.0,
    latitude_deg: ArrayLike | None = None,
    longitude_deg: ArrayLike | None = None,
    *,
    cutoff_gv: ArrayLike | None = None,
    solar_activity: ArrayLike = defaults.SOLAR_ACTIVITY,
    model: AltitudeModel = "jesd89a",
) -> Array:
    """The neutron flux at a place, over that of New York at sea level.

    It follows JESD89A. With the depth d of the standard atmosphere in g/cm², and that standard's
    factor B for the geomagnetic cutoff and the Sun:

        factor = exp((1033.2 − d) / 131.3) · B

    The formula keeps rising where the real flux levels off, so it is too high above about 13,700 m.
    Alpha particles and thermal neutrons do not scale this way.

    Args:
        altitude_m: The height over sea level in m, up to 20,000.
        latitude_deg: The latitude, in degrees north. With no place given, the place is New York.
        longitude_deg: The longitude, in degrees east.
        cutoff_gv: The vertical cutoff rigidity in GV, in place of those two.
        solar_activity: From 0 for a quiet Sun, which gives the most neutrons, to 1.
        model: ``jesd89a``, or ``exponential`` for the exp(h / 6000 m) of popular calculators, which
            is far too low aloft.

    Returns:
        The factor on a soft-error rate.

    Examples:
        >>> import jaxsee as see
        >>> print(f"{see.location_factor(1600.0, latitude_deg=39.7, longitude_deg=-105.0):.1f}")
        3.7
        >>> print(f"{see.location_factor(altitude_m=12_192.0):.0f}")
        513
    """
    altitude = ALTITUDE.check("altitude_m", altitude_m)
    if (latitude_deg is None) != (longitude_deg is None):
        raise JaxseeError(
            "give latitude and longitude together; the cutoff depends on both.", code="missing"
        )
    if check_choice("model", model, get_args(AltitudeModel)) == "exponential":
        return jnp.exp(altitude / 6000.0)
    if latitude_deg is not None and cutoff_gv is not None:
        raise JaxseeError("give a cutoff or a latitude and longitude, not both.", code="conflict")
    cutoff: Real
    if latitude_deg is not None and longitude_deg is not None:
        cutoff = cutoff_rigidity_gv(latitude_deg, longitude_deg)
    else:
        cutoff = CUTOFF.check("cutoff_gv", NEW_YORK_CUTOFF_GV if cutoff_gv is None else cutoff_gv)
    return _jesd89a(altitude, cutoff, FRACTION.check("solar_activity", solar_activity))


def flight_factor(
    hours: ArrayLike,
    altitude_m: ArrayLike,
    latitude_deg: ArrayLike | None = None,
    longitude_deg: ArrayLike | None = None,
    *,
    solar_activity: ArrayLike = defaults.SOLAR_ACTIVITY,
    model: AltitudeModel = "jesd89a",
) -> Array:
    """The mean of ``location_factor`` over the time of a flight.

    Between two waypoints, the aircraft follows a great circle and climbs steadily.

    Args:
        hours: The time at each waypoint in hours, rising.
        altitude_m: The height at each, in m.
        latitude_deg: The latitude of each, in degrees north; else the flight stays over New York.
        longitude_deg: The longitude of each, in degrees east.
        solar_activity: From 0 for a quiet Sun, which gives the most neutrons, to 1.
        model: ``jesd89a``, or ``exponential`` for the exp(h / 6000 m) of popular calculators, which
            is far too low aloft.

    Returns:
        The mean factor on a soft-error rate.

    Examples:
        >>> import jaxsee as see
        >>> factor = see.flight_factor(hours=[0, 0.5, 7.5, 8], altitude_m=[0, 11e3, 11e3, 0])
        >>> print(f"{factor:.0f}")
        350
    """
    hours = checked_vector(NON_NEGATIVE, "hours", hours)
    altitude = checked_vector(ALTITUDE, "altitude_m", altitude_m)
    shapes = {altitude.shape}
    if latitude_deg is not None:
        latitude_deg = checked_vector(LATITUDE, "latitude_deg", latitude_deg)
        shapes.add(latitude_deg.shape)
    if longitude_deg is not None:
        longitude_deg = checked_vector(LONGITUDE, "longitude_deg", longitude_deg)
        shapes.add(longitude_deg.shape)
    if hours.ndim != 1 or len(hours) < 2 or shapes != {hours.shape}:
        raise JaxseeError(
            "a flight needs 2 waypoints or more, each with a time and an altitude.",
            code="bad-shape",
        )
    if not is_traced(hours) and np.any(np.diff(hours) <= 0):
        raise JaxseeError("the hours of the waypoints must rise strictly.", code="bad-value")
    nodes, weights = np.polynomial.legendre.leggauss(32)
    part = (nodes[None, :] + 1) / 2
    place: tuple[ArrayLike | None, ArrayLike | None] = (latitude_deg, longitude_deg)
    if latitude_deg is not None and longitude_deg is not None:
        north, east = jnp.radians(latitude_deg), jnp.radians(longitude_deg)
        ends = jnp.stack(
            [jnp.cos(north) * jnp.cos(east), jnp.cos(north) * jnp.sin(east), jnp.sin(north)]
        )
        chord = jnp.sqrt(jnp.sum(jnp.diff(ends) ** 2, axis=0) + 1e-12)
        angle = 2 * jnp.arcsin(jnp.minimum(chord / 2, 1 - 1e-6))[:, None]
        x, y, z = ends[:, :-1, None] * jnp.sin((1 - part) * angle) + ends[:, 1:, None] * jnp.sin(
            part * angle
        )
        place = (
            jnp.clip(jnp.degrees(jnp.arctan2(z, jnp.hypot(x, y))), -90, 90),
            jnp.degrees(jnp.arctan2(y, x)) % 360,
        )
    heights = altitude[:-1, None] + part * (altitude[1:] - altitude[:-1])[:, None]
    factors = location_factor(heights, *place, solar_activity=solar_activity, model=model)
    legs = jnp.sum(factors * weights[None, :] / 2, axis=1)
    return jnp.sum(legs * jnp.diff(hours)) / (hours[-1] - hours[0])
