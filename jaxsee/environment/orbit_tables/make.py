"""Make the orbit tables from AP-8 and AE-8. It takes about half an hour on one core.

The Earth's turning spreads a circular orbit evenly over all longitudes. So each altitude is
averaged over longitude once, and an orbit is then a mean over the latitudes that it passes.
"""

import concurrent.futures
import multiprocessing
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import numpy as np

from jaxsee._core.domains import BeltModel, Keywords
from jaxsee._core.numerics import GOLDEN_RATIO
from jaxsee.environment import field, orbit_tables
from jaxsee.environment.orbit import EARTH_RADIUS_KM

# Half a degree resolves the edge of the anomaly, which an orbit near the equator just touches.
_LATITUDES_DEG = np.linspace(-90, 90, 361)
_LONGITUDES = 144
_POINTS_ON_AN_ORBIT = 4096


def means_over_longitude(altitude_km: float) -> dict[str, np.ndarray]:
    """Each table's columns, with a row for each latitude."""
    # Each latitude starts at another longitude, so that the errors of neighbours cancel.
    starts = np.arange(_LATITUDES_DEG.size) * GOLDEN_RATIO % 1
    longitude = 2 * np.pi * (np.arange(_LONGITUDES)[None, :] + starts[:, None]) / _LONGITUDES
    latitude = np.broadcast_to(np.radians(_LATITUDES_DEG)[:, None], longitude.shape)
    across = np.cos(latitude)
    directions = [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    positions = (EARTH_RADIUS_KM + altitude_km) * np.reshape(directions, (3, -1))
    points = {model: field.field_points(positions, model) for model in get_args(BeltModel)}
    at_points: dict[str, np.ndarray] = {}
    of_ae8 = points["min"]
    for model, own in points.items():
        at_points |= {
            f"transmission_{model}": own.cutoff_gv()[:, None] < orbit_tables.TABLE_RIGIDITIES_GV,
            f"protons_{model}": field.trapped_above(own, "p", model, field.AP8_ENERGIES),
            f"electrons_{model}": field.trapped_above(of_ae8, "e", model, field.AE8_ENERGIES),
        }
    return {name: x.reshape(*longitude.shape, -1).mean(axis=1) for name, x in at_points.items()}


def _time_at_latitudes(inclination_deg: float) -> np.ndarray:
    """The share of an orbit at each latitude. A point counts for the two around it."""
    anomaly = 2 * np.pi * (np.arange(_POINTS_ON_AN_ORBIT) + 0.5) / _POINTS_ON_AN_ORBIT
    latitude = np.degrees(np.arcsin(np.sin(anomaly) * np.sin(np.radians(inclination_deg))))
    steps_away = np.abs(latitude[:, None] - _LATITUDES_DEG) / np.diff(_LATITUDES_DEG)[0]
    return np.maximum(1 - steps_away, 0).mean(axis=0)


def orbit_codes(shells: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """From the means over longitude: the tables, by altitude, inclination and column."""
    tables = {}
    for name in shells[0]:
        quantity = name.partition("_")[0]
        step = orbit_tables.INCLINATION_STEPS_DEG[quantity]
        dwell = np.stack([_time_at_latitudes(one) for one in np.arange(-step, 90 + 2 * step, step)])
        averages = np.stack([dwell @ shell[name] for shell in shells])
        codes = orbit_tables.STEPS[quantity] * np.log1p(averages / orbit_tables.FLOORS[quantity])
        tables[name] = np.round(codes).astype(np.int16)
    return tables


def write(tables: dict[str, np.ndarray]) -> None:
    packed: Keywords = {}
    for name, codes in tables.items():
        for axis in range(codes.ndim):
            codes = np.diff(codes, axis=axis, prepend=np.int16(0))
        packed[name] = codes
    np.savez_compressed(Path(__file__).with_name(orbit_tables.FILE_NAME), **packed)


if __name__ == "__main__":
    # JAX has threads, which a forked process would not survive.
    spawn = multiprocessing.get_context("spawn")
    with concurrent.futures.ProcessPoolExecutor(mp_context=spawn) as pool:
        write(orbit_codes(list(pool.map(means_over_longitude, orbit_tables.ALTITUDES_KM))))
