"""Geomagnetic transmission and trapped particles, averaged over the time on an orbit.

Low circular orbits are looked up in tables. Any other is sampled, which is slow, and so is cached.
"""

import functools
import importlib.metadata
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxsee._core.caches import disk
from jaxsee._core.caches.memory import FIELD_POINTS, ORBIT_AVERAGES
from jaxsee._core.domains import BeltModel
from jaxsee._core.numerics import interpolated
from jaxsee._core.tracing import numpy_for
from jaxsee._core.types import Vector
from jaxsee.batching import Progress
from jaxsee.environment import field
from jaxsee.environment.field import AE8_ENERGIES, AP8_ENERGIES, RIGIDITIES_GV
from jaxsee.environment.orbit import EARTH_RADIUS_KM, Orbit
from jaxsee.environment.orbit_tables import TABLE_RIGIDITIES_GV, looked_up
from jaxsee.spectra import ENERGIES, differential, resample
from jaxsee.units import SECONDS_PER_DAY

# Raise this whenever a change alters what is stored.
_CACHE_FORMAT = 2


class OrbitAverage(NamedTuple):
    """Transmissions on RIGIDITIES_GV, and protons per cm² s above AP8_ENERGIES."""

    transmission: Vector
    solar_transmission: Vector
    trapped_above: Vector


def _points(orbit: Orbit, solar: BeltModel, progress: Progress | None) -> field.FieldPoints:
    return FIELD_POINTS.recall(
        (orbit, solar), lambda: field.field_points(orbit._sample()[0], solar, progress)
    )


def _compute(orbit: Orbit, solar: BeltModel, progress: Progress | None) -> np.ndarray:
    (positions, dwell), points = orbit._sample(), _points(orbit, solar, progress)
    seen = dwell * field.open_sky(np.linalg.norm(positions, axis=0))

    def transmission(cutoff: np.ndarray) -> np.ndarray:
        order = np.argsort(cutoff)
        passed = np.append(0.0, np.cumsum(seen[order]))
        return passed[np.searchsorted(cutoff[order], RIGIDITIES_GV)]

    return np.concatenate(
        [
            transmission(points.cutoff_gv()),
            transmission(points.cutoff_gv(solar=True)),
            dwell @ field.trapped_above(points, "p", solar, AP8_ENERGIES),
        ]
    )


@functools.cache
def _aep8_version() -> str:
    return importlib.metadata.version("aep8")


def kept(name: str, compute: Callable[[], np.ndarray]) -> np.ndarray:
    key = f"{_CACHE_FORMAT} aep8 {_aep8_version()} {name}"

    def from_disk() -> np.ndarray:
        if (stored := disk.load("orbits", key)) is None:
            disk.store("orbits", key, stored := compute().astype("<f8").tobytes())
        return np.frombuffer(stored, "<f8")

    return ORBIT_AVERAGES.recall(key, from_disk)


def _from_the_tables(orbit: Orbit, solar: BeltModel) -> OrbitAverage:
    sky = field.open_sky(EARTH_RADIUS_KM + orbit.perigee_km)
    passing = sky * looked_up("transmission", solar, orbit)
    # Wherever the cutoff is lower than this, solar particles meet none.
    of_solar = np.maximum(RIGIDITIES_GV, field.LOWEST_SOLAR_CUTOFF_GV)
    return OrbitAverage(
        interpolated(RIGIDITIES_GV, TABLE_RIGIDITIES_GV, passing),
        interpolated(of_solar, TABLE_RIGIDITIES_GV, passing),
        looked_up("protons", solar, orbit),
    )


def orbit_average(orbit: Orbit, solar: BeltModel, progress: Progress | None = None) -> OrbitAverage:
    """Each AP-8 model has its own magnetic field."""
    size = RIGIDITIES_GV.size
    if orbit.outside_magnetosphere:
        return OrbitAverage(np.ones(size), np.ones(size), np.zeros(AP8_ENERGIES.size))
    if orbit._is_tabulated:
        return _from_the_tables(orbit, solar)
    found = kept(f"{solar} {orbit!r}", lambda: _compute(orbit, solar, progress))
    return OrbitAverage(*np.split(found, [size, 2 * size]))


def electron_average(orbit: Orbit, solar: BeltModel, progress: Progress | None = None) -> Vector:
    """Electrons per cm² s above AE8_ENERGIES."""
    if orbit.outside_magnetosphere:
        return np.zeros(AE8_ENERGIES.size)
    if orbit._is_tabulated:
        return looked_up("electrons", solar, orbit)

    def compute() -> np.ndarray:
        points = _points(orbit, "min", progress)
        return orbit._sample()[1] @ field.trapped_above(points, "e", solar, AE8_ENERGIES)

    return kept(f"electrons {solar} {orbit!r}", compute)


def passed(transmission: Vector, rigidity_gv: np.ndarray, stormy: bool) -> Vector:
    """The share of particles of each rigidity that arrives. A storm halves the cutoff."""
    return interpolated(rigidity_gv * (2 if stormy else 1), RIGIDITIES_GV, transmission)


def trapped_flux(trapped_above: Vector) -> Vector:
    """Differential flux on ENERGIES. Above 300 MeV, the fall from 200 MeV goes on exponentially."""
    xp = numpy_for(trapped_above)
    top, at_200 = trapped_above[-1], interpolated(np.array(200.0), AP8_ENERGIES, trapped_above)
    fall = xp.log(xp.where(top > 0, at_200, 1.0)) - xp.log(xp.where(top > 0, top, 1.0))
    beyond = np.maximum(ENERGIES - AP8_ENERGIES[-1], 0)
    tail = top * xp.exp(-xp.maximum(fall / 100, 1e-3) * beyond)
    above = xp.where(beyond > 0, tail, resample(AP8_ENERGIES, trapped_above, ENERGIES))
    return differential(above) * SECONDS_PER_DAY
