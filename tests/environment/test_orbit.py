import numpy as np

import jaxsee as see
from tests.helpers import close


def test_written_orbits():
    assert see.Orbit.parse("550 km, 98°") == see.Orbit.circular(550, 98)
    assert see.Orbit.parse("250x35786km,27deg,180deg") == see.Orbit.parse("GTO")


def test_the_sun_synchronous_inclination():
    close(see.Orbit.sso(705).inclination_deg, 98.2, 1e-3)


def test_time_on_an_ellipse_is_keplers():
    positions, dwell = see.Orbit.gto()._sample()
    axis = 6378.137 + (250 + 35786) / 2
    eccentricity, radius = (35786 - 250) / (2 * axis), np.linalg.norm(positions, axis=0)
    close([dwell @ radius, dwell @ (1 / radius)], [axis * (1 + eccentricity**2 / 2), 1 / axis])


def test_j2_turns_the_perigee_except_at_the_critical_inclination():
    def time_north(inclination):
        positions, dwell = see.Orbit.elliptical(600, 8000, inclination, 270)._sample()
        return dwell @ (positions[2] > 0)

    assert time_north(63.4) > 0.7 and abs(time_north(20) - 0.5) < 0.03
