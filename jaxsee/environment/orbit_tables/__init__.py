"""The averages over circular orbits, from tables that are smooth in altitude and inclination.

``python -m jaxsee.environment.orbit_tables.make`` makes the tables.
"""

import functools
import math
from importlib import resources
from typing import Literal

import numpy as np

from jaxsee._core.domains import BeltModel
from jaxsee._core.numerics import spline_cell
from jaxsee._core.tracing import numpy_for
from jaxsee._core.types import Vector
from jaxsee.environment.field import RIGIDITIES_GV
from jaxsee.environment.orbit import TABULATED_KM, Orbit

Quantity = Literal["transmission", "protons", "electrons"]

FILE_NAME = "averages.npz"
# Steps of 5 %, since the trapped flux doubles within 50 km at the foot of the belts.
_LOG_STEP = math.log(TABULATED_KM.high / TABULATED_KM.low) / 47
# The spline reads one node beyond each end.
ALTITUDES_KM = TABULATED_KM.low * np.exp(_LOG_STEP * np.arange(-1, 49))
# The transmission has a kink at the inclination that first lets a rigidity in, and needs more.
INCLINATION_STEPS_DEG = {"transmission": 0.25, "protons": 1.0, "electrons": 1.0}
# The transmission is smooth in rigidity, so every fourth value is enough.
TABLE_RIGIDITIES_GV = RIGIDITIES_GV[3::4]
# A value x is kept as the whole number nearest to steps × ln(1 + x / floor). That is a relative
# scale above the floor, and keeps 0 exact. A flux of 0.01 per cm² s is far below the cosmic rays.
FLOORS = {"transmission": 0.1, "protons": 0.01, "electrons": 0.01}
STEPS = {"transmission": 2000, "protons": 1000, "electrons": 500}


@functools.cache
def _codes(name: str) -> np.ndarray:
    """By altitude, inclination and column. The file holds differences, which pack smaller."""
    with resources.files(__name__).joinpath(FILE_NAME).open("rb") as stream:
        codes = np.load(stream)[name]
    for axis in range(codes.ndim):
        codes = np.cumsum(codes, axis, np.int16)
    return codes


def looked_up(quantity: Quantity, model: BeltModel, orbit: Orbit) -> Vector:
    """The share of the time with a cutoff under each of TABLE_RIGIDITIES_GV, or the particles per
    cm² s above each energy of AP-8 or AE-8."""
    xp = numpy_for(orbit.perigee_km, orbit.inclination_deg)
    # A retrograde orbit covers the latitudes of its mirror image.
    inclination = xp.where(
        orbit.inclination_deg > 90, 180 - orbit.inclination_deg, orbit.inclination_deg
    )
    height = xp.log(orbit.perigee_km / ALTITUDES_KM[0]) / _LOG_STEP
    row, by_altitude = spline_cell(height, ALTITUDES_KM.size)
    codes = xp.asarray(_codes(f"{quantity}_{model}"))
    tilt = 1 + inclination / INCLINATION_STEPS_DEG[quantity]
    column, by_inclination = spline_cell(tilt, codes.shape[1])
    code = sum(
        up * across * codes[row + i, column + j].astype(float)
        for i, up in enumerate(by_altitude)
        for j, across in enumerate(by_inclination)
    )
    return FLOORS[quantity] * xp.expm1(code / STEPS[quantity])
