"""Earth orbits, and points that sample a mission on one."""

import dataclasses
import datetime
import math
import re
from typing import Self, cast

import numpy as np

from jaxsee._core.checks import check_fields
from jaxsee._core.domains import FINITE, Domain, between, nearest, told_from
from jaxsee._core.tracing import is_traced, numpy_for
from jaxsee._core.types import Real
from jaxsee.errors import JaxseeError
from jaxsee.notes import Note
from jaxsee.units import DAYS_PER_YEAR, SECONDS_PER_DAY

EARTH_RADIUS_KM = 6378.137
_MU_KM3_S2 = 398600.4418
_J2 = 1.08263e-3
LOWEST_KM, HIGHEST_KM = 150.0, 500_000.0
_NEARLY_CIRCULAR_KM = 50.0
# The circular orbits whose averages ship as tables.
TABULATED_KM = between(250, 3000, "km")
_INCLINATION = between(0, 180, "degrees")

# Consecutive Fibonacci numbers make the best lattice on a torus.
_POINTS, _LATTICE_STEP = 10946, 6765

_NUMBER = r"([-+]?[\d.]+(?:e[-+]?\d+)?)"
_ANGLE = rf"{_NUMBER}(?:deg|°)?"
_WRITTEN = re.compile(rf"{_NUMBER}(?:km)?(?:[x×]{_NUMBER}(?:km)?)?,{_ANGLE}(?:,{_ANGLE})?")


@dataclasses.dataclass(frozen=True)
class MeanElements:
    """The elements of SGP4, which place a satellite on its orbit at the ``epoch`` in UTC."""

    name: str
    epoch: datetime.datetime
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_argument_deg: float
    mean_anomaly_deg: float
    drag_term: float

    def __post_init__(self) -> None:
        angle = between(-360, 360, "degrees")
        check_fields(
            self,
            revolutions_per_day=between(1e-3, 1e3),
            eccentricity=Domain("a number from 0 to below 1", 0, 1, low_included=True),
            node_deg=angle,
            perigee_argument_deg=angle,
            mean_anomaly_deg=angle,
            drag_term=between(-1e3, 1e3),
        )


def revolutions_per_day(axis_km: float) -> float:
    cubed = between(1, 1e9, "km").check("the semi-major axis", axis_km) ** 3
    return math.sqrt(_MU_KM3_S2 / cubed) * SECONDS_PER_DAY / math.tau


@dataclasses.dataclass(frozen=True)
class Orbit:
    """An orbit around the Earth. Only a ``circular`` one can be traced.

    Most functions also take the text that ``parse`` reads. ``read_orbit`` reads an orbit from a
    file.

    Args:
        perigee_km: The lowest altitude above the equatorial radius, in km.
        apogee_km: The highest altitude, in km.
        inclination_deg: The inclination, from 0 to 180 degrees.
        perigee_argument_deg: The angle from the ascending node to the perigee, in degrees.
        outside_magnetosphere: True for interplanetary space, where the other fields do not count.
        elements: For an orbit from a file, the mean elements that place the satellite on it.
        notes: What that file said.

    Examples:
        >>> import jaxsee as see
        >>> print(see.Orbit.circular(altitude_km=550, inclination_deg=98))
        550 km, 98°
        >>> print(see.Orbit.sso(800))
        800 km, 98.6°
        >>> see.Orbit.parse("geo") == see.Orbit.geo()
        True
    """

    perigee_km: float
    apogee_km: float
    inclination_deg: float
    perigee_argument_deg: float = 0.0
    outside_magnetosphere: bool = False
    elements: MeanElements | None = dataclasses.field(default=None, repr=False, compare=False)
    notes: tuple[Note, ...] = dataclasses.field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        values = (self.perigee_km, self.apogee_km, self.inclination_deg, self.perigee_argument_deg)
        if any(np.ndim(value) for value in values):
            raise JaxseeError(
                "an orbit takes single numbers; use vmap for many.", code="not-traceable"
            )
        if is_traced(values):
            self._check_traced()
            return
        check_fields(
            self,
            perigee_km=FINITE,
            apogee_km=FINITE,
            inclination_deg=_INCLINATION,
            perigee_argument_deg=FINITE,
        )
        if self.perigee_km < LOWEST_KM:
            raise JaxseeError(
                f"an orbit that comes down to {told_from(self.perigee_km, LOWEST_KM)} km meets the "
                f"atmosphere. Give an altitude of {LOWEST_KM:g} km or more.",
                code="out-of-range",
            )
        if self.apogee_km < self.perigee_km:
            raise JaxseeError(
                f"apogee_km ({told_from(self.apogee_km, self.perigee_km)}) is below perigee_km "
                f"({told_from(self.perigee_km, self.apogee_km)}).",
                code="conflict",
            )
        if self.apogee_km > HIGHEST_KM:
            raise JaxseeError(
                f"an altitude of {self.apogee_km:g} km is beyond the Moon. "
                "Check the unit, or use the orbit 'interplanetary'.",
                code="out-of-range",
            )

    def _check_traced(self) -> None:
        altitude = self.perigee_km
        known_outside = not is_traced(altitude) and not TABULATED_KM.holds(altitude)
        if altitude is not self.apogee_km or known_outside or is_traced(self.perigee_argument_deg):
            raise JaxseeError(
                f"only a circular orbit from {TABULATED_KM.low:g} to {TABULATED_KM.high:g} km can "
                "be traced; any other takes plain numbers.",
                code="not-traceable",
            )
        check_fields(self, perigee_km=TABULATED_KM, inclination_deg=_INCLINATION)
        vars(self).update(apogee_km=self.perigee_km)

    @property
    def _is_traced(self) -> bool:
        return is_traced(self.perigee_km, self.inclination_deg)

    @property
    def _is_tabulated(self) -> bool:
        if self._is_traced:
            return True
        is_circle = self.perigee_km == self.apogee_km and not self.outside_magnetosphere
        return is_circle and bool(TABULATED_KM.holds(self.perigee_km))

    @classmethod
    def circular(cls, altitude_km: Real, inclination_deg: Real) -> Self:
        """A circular orbit.

        From 250 to 3,000 km its environment and its dose come from tables, and both numbers may be
        traced. A traced altitude outside that range gives NaN.

        Args:
            altitude_km: The altitude, in km.
            inclination_deg: The inclination, in degrees.

        Returns:
            The orbit.
        """
        # The fields are typed for the set-up code, which only ever sees plain numbers.
        altitude, inclination = cast(float, altitude_km), cast(float, inclination_deg)
        return cls(altitude, altitude, inclination)

    @classmethod
    def elliptical(
        cls,
        perigee_km: float,
        apogee_km: float,
        inclination_deg: float,
        perigee_argument_deg: float = 0.0,
    ) -> Self:
        """An elliptical orbit.

        Args:
            perigee_km: The lowest altitude, in km.
            apogee_km: The highest altitude, in km.
            inclination_deg: The inclination, in degrees.
            perigee_argument_deg: The angle from the ascending node to the perigee, in degrees.

        Returns:
            The orbit.
        """
        return cls(perigee_km, apogee_km, inclination_deg, perigee_argument_deg)

    @classmethod
    def _of_elements(cls, elements: MeanElements) -> Self:
        motion = 2 * math.pi * elements.revolutions_per_day / SECONDS_PER_DAY
        axis_km = (_MU_KM3_S2 / motion**2) ** (1 / 3)
        perigee_km, apogee_km = (
            round(axis_km * (1 + sign * elements.eccentricity) - EARTH_RADIUS_KM, 1)
            for sign in (-1, 1)
        )
        angles = elements.inclination_deg, elements.perigee_argument_deg
        return cls(perigee_km, apogee_km, *angles, elements=elements)

    @classmethod
    def sso(cls, altitude_km: float = 550.0) -> Self:
        """The sun-synchronous orbit: the circle whose node J2 turns once a year.

        Args:
            altitude_km: The altitude, in km.

        Returns:
            The orbit, with the inclination that this altitude needs.
        """
        equatorial = cls.circular(between(LOWEST_KM, 5900).check("altitude_km", altitude_km), 0)
        wanted = 2 * math.pi / (DAYS_PER_YEAR * SECONDS_PER_DAY)
        xp = numpy_for(altitude_km)
        return cls.circular(altitude_km, xp.degrees(xp.arccos(-wanted / equatorial._j2_rate())))

    @classmethod
    def iss(cls) -> Self:
        """The orbit of the International Space Station: 420 km, 51.6°."""
        return cls.circular(420, 51.6)

    @classmethod
    def geo(cls) -> Self:
        """The geostationary orbit: 35,786 km, 0°."""
        return cls.circular(35786, 0)

    @classmethod
    def gto(cls) -> Self:
        """A transfer to the geostationary orbit: 250 × 35,786 km, 27°."""
        return cls(250, 35786, 27, 180)

    @classmethod
    def gps(cls) -> Self:
        """The orbit of the GPS satellites: 20,200 km, 55°."""
        return cls.circular(20200, 55)

    @classmethod
    def molniya(cls) -> Self:
        """A Molniya orbit: 600 × 39,750 km, 63.4°, with its perigee in the south."""
        return cls(600, 39750, 63.4, 270)

    @classmethod
    def interplanetary(cls) -> Self:
        """1 AU from the Sun, with no geomagnetic shielding and no trapped particles."""
        return cls(HIGHEST_KM, HIGHEST_KM, 0, outside_magnetosphere=True)

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read an orbit from text.

        Args:
            text: ``550km,98deg``, or ``250x35786km,27deg`` with an optional argument of perigee
                after another comma, or one of ``iss``, ``sso``, ``geo``, ``gto``, ``gps``,
                ``molniya`` and ``interplanetary``.

        Returns:
            The orbit.
        """
        written = re.sub(r"\s", "", text.lower())
        if written in ORBIT_NAMES:
            return getattr(cls, written)()
        match = _WRITTEN.fullmatch(written)
        try:
            numbers = [float(part) if part else None for part in match.groups()] if match else []
            low, high, inclination, argument = numbers
        except ValueError:
            raise JaxseeError(
                f"orbit {text!r} is not a known name, nor written like 550km,98deg or "
                f"250x35786km,27deg. {nearest(written, ORBIT_NAMES)}",
                code="bad-value",
            ) from None
        assert low is not None and inclination is not None
        return cls(low, low if high is None else high, inclination, argument or 0.0)

    def __str__(self) -> str:
        if self.outside_magnetosphere:
            return "interplanetary (1 AU)"
        if self._is_traced:
            return "circular, as given"
        if self.perigee_km == self.apogee_km:
            return f"{self.perigee_km:g} km, {self.inclination_deg:.4g}°"
        return (
            f"{self.perigee_km:g} × {self.apogee_km:g} km, {self.inclination_deg:.4g}°, "
            f"argument of perigee {self.perigee_argument_deg:g}°"
        )

    def _ellipse(self) -> tuple[float, float]:
        axis_km = EARTH_RADIUS_KM + (self.perigee_km + self.apogee_km) / 2
        return axis_km, (self.apogee_km - self.perigee_km) / (2 * axis_km)

    def _mean_motion(self) -> float:
        """In rad/s."""
        return (_MU_KM3_S2 / self._ellipse()[0] ** 3) ** 0.5

    def _j2_rate(self) -> float:
        """(3/2) n J2 (Re/p)², the scale of the drift of node and perigee, in rad/s."""
        axis_km, eccentricity = self._ellipse()
        latus_km = axis_km * (1 - eccentricity**2)
        return 1.5 * self._mean_motion() * _J2 * (EARTH_RADIUS_KM / latus_km) ** 2

    def _perigee_rate(self) -> float:
        """How fast J2 turns the perigee, in rad/s."""
        return self._j2_rate() * (2 - 2.5 * math.sin(math.radians(self.inclination_deg)) ** 2)

    def _is_eccentric(self) -> bool:
        """Whether the place of the perigee can move the trapped flux by a tenth."""
        return self.apogee_km - self.perigee_km > _NEARLY_CIRCULAR_KM

    def _sample(self) -> tuple[np.ndarray, np.ndarray]:
        """Earth-fixed positions (3 × N, km) over a year, and the share of time at each.

        The Earth's turning and the J2 drift of the node spread the ground track over all
        longitudes, so a lattice in anomaly and longitude stands in for a far longer time series.
        The perigee drifts at its J2 rate. Even steps in eccentric anomaly resolve the perigee pass.
        """
        axis_km, eccentricity = self._ellipse()
        index = np.arange(_POINTS)
        anomaly = 2 * np.pi * (index + 0.5) / _POINTS
        longitude = 2 * np.pi * (index * _LATTICE_STEP % _POINTS) / _POINTS
        inclination = math.radians(self.inclination_deg)
        latitude_argument = np.arctan2(
            math.sqrt(1 - eccentricity**2) * np.sin(anomaly), np.cos(anomaly) - eccentricity
        )
        if eccentricity > 0:
            seconds = (index * math.sqrt(2) % 1) * DAYS_PER_YEAR * SECONDS_PER_DAY
            drift = self._perigee_rate() * seconds
            latitude_argument += math.radians(self.perigee_argument_deg) + drift
        dwell = 1 - eccentricity * np.cos(anomaly)
        north = np.sin(latitude_argument) * math.sin(inclination)
        across = np.sqrt(1 - north**2)
        directions = np.stack([across * np.cos(longitude), across * np.sin(longitude), north])
        return axis_km * dwell * directions, dwell / dwell.sum()


ORBIT_NAMES = ("iss", "sso", "geo", "gto", "gps", "molniya", "interplanetary")
