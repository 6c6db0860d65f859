"""The slow orbit step: geomagnetic transmission and AP-8 trapped protons, averaged over time."""

import functools
import importlib.metadata
import warnings
from typing import NamedTuple

import numpy as np

from jaxsee.batching import Progress
from jaxsee.environment import cache
from jaxsee.environment.orbit import EARTH_RADIUS_KM, Orbit
from jaxsee.errors import JaxseeError
from jaxsee.spectra import ENERGIES, resample
from jaxsee.units import SECONDS_PER_DAY

RIGIDITIES_GV = np.geomspace(0.005, 40.0, 1024)
# aep8 returns NaN above 300 MeV.
AP8_ENERGIES = np.geomspace(0.1, 300.0, 81)
_STORMER_GV = 14.5
# Raise this whenever a change alters what is stored.
_CACHE_FORMAT = 1


class OrbitAverage(NamedTuple):
    """Transmission on RIGIDITIES_GV, and protons per cm² s above AP8_ENERGIES."""

    transmission: np.ndarray
    trapped_above: np.ndarray


def _compute(orbit: Orbit, solar: str, progress: Progress | None) -> np.ndarray:
    import aep8
    from astropy import units
    from astropy.coordinates import EarthLocation
    from astropy.time import Time
    from astropy.utils import iers

    model = aep8.model("p", "max" if solar == "max" else "min")
    positions, dwell = orbit._sample()
    shells, fields = [], []
    with iers.conf.set_temp("auto_download", False), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # AP-8 comes with its own field epoch, so the date changes nothing.
        time = Time("2000-01-01")
        for start in range(0, dwell.size, 512):
            place = EarthLocation.from_geocentric(*positions[:, start : start + 512], unit=units.km)
            shell, field = model.geomagnetic_coordinates(place, time)
            shells.append(np.asarray(shell))
            fields.append(np.asarray(field))
            if progress:
                progress(min(start + 512, dwell.size), dwell.size)
    shell, field = np.concatenate(shells), np.concatenate(fields)
    # Near the poles no field line closes: no cutoff there, and nothing trapped.
    closed = shell > 0
    # aep8 raises the invalid-value flag even where every flux it returns is finite.
    with np.errstate(invalid="ignore"):
        flux = model.integral_flux_for_geomagnetic_coordinates(
            shell[closed, None], field[closed, None], AP8_ENERGIES * units.MeV
        ).value
    unknown = np.isnan(flux).any(axis=1)
    if dwell[closed][unknown].sum() > 0.01:
        raise JaxseeError(
            f"AP-8 has no flux for part of the orbit {orbit}; import a spectrum.",
            code="out-of-range",
        )
    trapped = dwell[closed] @ np.nan_to_num(flux)
    cutoff = np.where(closed, _STORMER_GV / shell**2, 0.0)
    open_sky = (1 + np.sqrt(1 - EARTH_RADIUS_KM**2 / (positions**2).sum(axis=0))) / 2
    order = np.argsort(cutoff)
    passed = np.append(0.0, np.cumsum((dwell * open_sky)[order]))
    transmission = passed[np.searchsorted(cutoff[order], RIGIDITIES_GV)]
    return np.concatenate([transmission, np.minimum.accumulate(trapped)])


@functools.cache
def _aep8_version() -> str:
    return importlib.metadata.version("aep8")


_remembered: dict[str, bytes] = {}


def orbit_average(orbit: Orbit, solar: str, progress: Progress | None = None) -> OrbitAverage:
    """``solar`` is "min" or "max"; each AP-8 model has its own magnetic field."""
    if orbit.outside_magnetosphere:
        return OrbitAverage(np.ones(RIGIDITIES_GV.size), np.zeros(AP8_ENERGIES.size))
    key = f"{_CACHE_FORMAT} aep8 {_aep8_version()} {solar} {orbit!r}"
    stored = _remembered[key] if key in _remembered else cache.load("orbits", key)
    if stored is None:
        stored = _compute(orbit, solar, progress).astype("<f8").tobytes()
        cache.store("orbits", key, stored)
    _remembered[key] = stored
    return OrbitAverage(*np.split(np.frombuffer(stored, "<f8"), [RIGIDITIES_GV.size]))


def trapped_flux(trapped_above: np.ndarray) -> np.ndarray:
    """Differential flux on ENERGIES. Above 300 MeV, the fall from 200 MeV goes on exponentially."""
    above = resample(AP8_ENERGIES, trapped_above, ENERGIES)
    top, at_200 = trapped_above[-1], np.interp(200.0, AP8_ENERGIES, trapped_above)
    if top > 0:
        decay_per_mev = max(np.log(at_200 / top) / 100, 1e-3)
        beyond = np.maximum(ENERGIES - AP8_ENERGIES[-1], 0)
        above = np.where(beyond > 0, top * np.exp(-decay_per_mev * beyond), above)
    return np.maximum(-np.gradient(above, ENERGIES), 0.0) * SECONDS_PER_DAY
