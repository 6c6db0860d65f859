"""The slow orbit step: geomagnetic transmission and trapped particles, averaged over time."""

import functools
import importlib.metadata
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxsee._core.caches import disk
from jaxsee._core.caches.memory import FIELD_POINTS, ORBIT_AVERAGES
from jaxsee._core.domains import BeltModel
from jaxsee.batching import Progress
from jaxsee.environment import field
from jaxsee.environment.orbit import Orbit
from jaxsee.spectra import ENERGIES, resample
from jaxsee.units import SECONDS_PER_DAY

RIGIDITIES_GV = np.geomspace(0.005, 40.0, 1024)
# aep8 returns NaN outside these ranges.
AP8_ENERGIES = np.geomspace(0.1, 300.0, 81)
AE8_ENERGIES = np.geomspace(0.05, 7.0, 121)
# Raise this whenever a change alters what is stored.
_CACHE_FORMAT = 2


class OrbitAverage(NamedTuple):
    """Transmissions on RIGIDITIES_GV, and protons per cm² s above AP8_ENERGIES."""

    transmission: np.ndarray
    solar_transmission: np.ndarray
    trapped_above: np.ndarray


def _points(orbit: Orbit, solar: BeltModel, progress: Progress | None) -> field.FieldPoints:
    return FIELD_POINTS.recall(
        (orbit, solar), lambda: field.field_points(orbit._sample()[0], solar, progress)
    )


def _compute(orbit: Orbit, solar: BeltModel, progress: Progress | None) -> np.ndarray:
    (positions, dwell), points = orbit._sample(), _points(orbit, solar, progress)
    seen = dwell * field.open_sky(positions)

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


def _kept(name: str, compute: Callable[[], np.ndarray]) -> np.ndarray:
    key = f"{_CACHE_FORMAT} aep8 {_aep8_version()} {name}"

    def from_disk() -> np.ndarray:
        if (stored := disk.load("orbits", key)) is None:
            disk.store("orbits", key, stored := compute().astype("<f8").tobytes())
        return np.frombuffer(stored, "<f8")

    return ORBIT_AVERAGES.recall(key, from_disk)


def orbit_average(orbit: Orbit, solar: BeltModel, progress: Progress | None = None) -> OrbitAverage:
    """Each AP-8 model has its own magnetic field."""
    size = RIGIDITIES_GV.size
    if orbit.outside_magnetosphere:
        return OrbitAverage(np.ones(size), np.ones(size), np.zeros(AP8_ENERGIES.size))
    found = _kept(f"{solar} {orbit!r}", lambda: _compute(orbit, solar, progress))
    return OrbitAverage(*np.split(found, [size, 2 * size]))


def electron_average(
    orbit: Orbit, solar: BeltModel, progress: Progress | None = None
) -> np.ndarray:
    """Electrons per cm² s above AE8_ENERGIES."""
    if orbit.outside_magnetosphere:
        return np.zeros(AE8_ENERGIES.size)

    def compute() -> np.ndarray:
        points = _points(orbit, "min", progress)
        return orbit._sample()[1] @ field.trapped_above(points, "e", solar, AE8_ENERGIES)

    return _kept(f"electrons {solar} {orbit!r}", compute)


def passed(transmission: np.ndarray, rigidity_gv: np.ndarray, stormy: bool) -> np.ndarray:
    """The share of particles of each rigidity that arrives. A storm halves the cutoff."""
    return np.interp(rigidity_gv * (2 if stormy else 1), RIGIDITIES_GV, transmission)


def trapped_flux(trapped_above: np.ndarray) -> np.ndarray:
    """Differential flux on ENERGIES. Above 300 MeV, the fall from 200 MeV goes on exponentially."""
    above = resample(AP8_ENERGIES, trapped_above, ENERGIES)
    top, at_200 = trapped_above[-1], np.interp(200.0, AP8_ENERGIES, trapped_above)
    if top > 0:
        decay_per_mev = max(np.log(at_200 / top) / 100, 1e-3)
        beyond = np.maximum(ENERGIES - AP8_ENERGIES[-1], 0)
        above = np.where(beyond > 0, top * np.exp(-decay_per_mev * beyond), above)
    return np.maximum(-np.gradient(above, ENERGIES), 0.0) * SECONDS_PER_DAY
