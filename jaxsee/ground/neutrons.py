"""The atmospheric neutron flux of JESD89A (Gordon et al. 2004), relative to New York."""

import functools
from importlib import resources
from typing import get_args

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.ndimage import map_coordinates

from jaxsee import _defaults
from jaxsee._checks import is_traced
from jaxsee._domains import (
    ALTITUDE,
    CUTOFF,
    FRACTION,
    LATITUDE,
    LONGITUDE,
    NON_NEGATIVE,
    AltitudeModel,
    Real,
    between,
    check_choice,
)
from jaxsee._kernels import kernel
from jaxsee._numerics import one_minus_exp, safe_log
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


def neutron_flux_per_cm2_h(above_mev: Real = 10.0) -> Array:
    """Neutrons per cm² and hour above an energy, in New York at sea level.

    >>> round(float(neutron_flux_per_cm2_h()), 2)
    12.74
    """
    return _new_york().integral(between(0.1, 1e5, "MeV").check("above_mev", above_mev))


def neutron_ser(cross_section: Curve | Real) -> Array:
    """Upsets per hour in New York, per bit or device as the cross section (cm²) is.

    A number counts the neutrons above 10 MeV; a curve in MeV is folded with the whole spectrum.
    """
    if isinstance(cross_section, Curve):
        return fold(cross_section, _new_york())
    return NON_NEGATIVE.check("cross_section", cross_section) * neutron_flux_per_cm2_h()


@functools.cache
def _cutoff_grid() -> np.ndarray:
    with resources.files(__package__).joinpath("cutoff_vertical_20km_2025.csv").open() as stream:
        grid = np.loadtxt(stream, delimiter=",", skiprows=1)[:, 2].reshape(37, 36)
    return np.column_stack([grid, grid[:, 0]])


def cutoff_rigidity_gv(latitude_deg: Real, longitude_deg: Real) -> Array:
    """The vertical geomagnetic cutoff for 2025, with longitude counted east."""
    latitude = LATITUDE.check("latitude_deg", latitude_deg)
    longitude = LONGITUDE.check("longitude_deg", longitude_deg)
    position = jnp.broadcast_arrays((latitude + 90) / 5, longitude % 360 / 10)
    return map_coordinates(jnp.asarray(_cutoff_grid(), float), position, order=1, mode="nearest")


@kernel
def _jesd89a(altitude_m: Real, cutoff_gv: Real, activity: Real) -> Array:
    low = 1013.25 * (1 - 2.25577e-5 * jnp.minimum(altitude_m, 11_000.0)) ** 5.25588
    high = 226.32 * jnp.exp(-(altitude_m - 11_000) / 6341.6)
    depth = jnp.where(altitude_m <= 11_000, low, high) / 0.980665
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
    altitude_m: Real = 0.0,
    latitude_deg: Real = None,
    longitude_deg: Real = None,
    *,
    cutoff_gv: Real = None,
    solar_activity: Real = _defaults.SOLAR_ACTIVITY,
    model: str = "jesd89a",
) -> Array:
    """Neutron flux over that of New York at sea level. With no place given, the place is New York.

    ``solar_activity`` runs from 0 (quiet Sun, most neutrons) to 1. The model "exponential" is the
    e^(h/6000 m) of popular calculators, which is far too low aloft.

    >>> round(float(location_factor(12_192.0)))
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
    if latitude_deg is not None:
        cutoff = cutoff_rigidity_gv(latitude_deg, longitude_deg)
    else:
        cutoff = CUTOFF.check("cutoff_gv", NEW_YORK_CUTOFF_GV if cutoff_gv is None else cutoff_gv)
    return _jesd89a(altitude, cutoff, FRACTION.check("solar_activity", solar_activity))


def flight_factor(
    hours: Real,
    altitude_m: Real,
    latitude_deg: Real = None,
    longitude_deg: Real = None,
    *,
    solar_activity: Real = _defaults.SOLAR_ACTIVITY,
    model: str = "jesd89a",
) -> Array:
    """The mean location factor along waypoints, flown on great circles with a steady climb."""
    hours, altitude = NON_NEGATIVE.check("hours", hours), ALTITUDE.check("altitude_m", altitude_m)
    given = [value for value in (altitude, latitude_deg, longitude_deg) if value is not None]
    if np.ndim(hours) != 1 or len(hours) < 2 or any(np.shape(v) != hours.shape for v in given):
        raise JaxseeError(
            "a flight needs 2 waypoints or more, each with a time and an altitude.",
            code="bad-shape",
        )
    if not is_traced(hours) and np.any(np.diff(hours) <= 0):
        raise JaxseeError("the hours of the waypoints must rise strictly.", code="bad-value")
    nodes, weights = np.polynomial.legendre.leggauss(32)
    part = (nodes[None, :] + 1) / 2
    place: tuple[Real, Real] = (latitude_deg, longitude_deg)
    if latitude_deg is not None and longitude_deg is not None:
        north = jnp.radians(LATITUDE.check("latitude_deg", latitude_deg))
        east = jnp.radians(LONGITUDE.check("longitude_deg", longitude_deg))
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
