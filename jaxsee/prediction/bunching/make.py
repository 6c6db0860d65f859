"""Make the maps of the sources of events from AP-8. It takes about three minutes on one core."""

from pathlib import Path
from typing import get_args

import numpy as np

from jaxsee._core.domains import BeltModel, Keywords
from jaxsee._core.pytree import updated
from jaxsee.curves import Weibull
from jaxsee.environment import field
from jaxsee.environment.orbit import EARTH_RADIUS_KM
from jaxsee.environment.track import orbit_track
from jaxsee.prediction.bunching import patterns
from jaxsee.prediction.track_rates import rates_along_track
from jaxsee.rate.volume import SensitiveVolume

# A commercial memory cell behind the walls of a small satellite stands for all parts.
_CELL, _VOLUME, _SHIELD_G_CM2 = Weibull(2e-9, 2.0, 20.0, 1.5), SensitiveVolume(depth_um=1.0), 1.0
# Of the rate with no cutoff. It keeps the logarithm finite where no solar particle arrives.
_LEAST_SHARE = 1e-6


def rates_by_cutoff() -> np.ndarray:
    """From cosmic rays and from the worst day, over their rate with no cutoff."""
    cutoffs = patterns.CUTOFFS_GV
    track = orbit_track("iss", "2000-01-01", 1.0, step_s=3600 / cutoffs.size, condition="worst-day")
    track = updated(track, cutoff_gv=cutoffs, solar_cutoff_gv=cutoffs, open_sky=1 + 0 * cutoffs)
    found = rates_along_track(_CELL, track, _SHIELD_G_CM2, _VOLUME, bits=1 / _CELL.sigma_sat)
    rates = np.array([found.cosmic_rays_per_day, found.solar_per_day], float)
    return np.maximum(rates / rates[:, :1], _LEAST_SHARE)


def codes_at(altitude_km: float, belt: BeltModel, by_cutoff: np.ndarray) -> np.ndarray:
    """By source, latitude and longitude."""
    angles = np.meshgrid(patterns.LATITUDES_DEG, patterns.LONGITUDES_DEG, indexing="ij")
    latitude, longitude = np.radians(angles)
    across = np.cos(latitude)
    directions = [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    positions = (EARTH_RADIUS_KM + altitude_km) * np.reshape(directions, (3, -1))
    levels = patterns.levels_at(field.field_points(positions, belt), belt, by_cutoff)
    codes = np.round(patterns.CODES_PER_E * np.log(levels)).astype(np.int16)
    return codes.reshape(-1, *latitude.shape)


if __name__ == "__main__":
    maps: Keywords = {"by_cutoff": rates_by_cutoff()}
    for model in get_args(BeltModel):
        maps[model] = [codes_at(km, model, maps["by_cutoff"]) for km in patterns.ALTITUDES_KM]
    np.savez_compressed(Path(__file__).with_name(patterns.FILE_NAME), **maps)
