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

# Within a band, a commercial memory cell in a small satellite stands for all parts.
_CELL, _VOLUME, _SHIELD_G_CM2 = Weibull(2e-9, 2.0, 20.0, 1.5), SensitiveVolume(depth_um=1.0), 1.0
# Of the rate with no cutoff. It keeps a source's mean above 0 where none arrives.
_LEAST_SHARE = 1e-6


def rates_by_cutoff() -> np.ndarray:
    """From each band of cosmic rays and from the worst day, over their rate with no cutoff."""
    cutoffs = np.maximum(patterns.CUTOFFS_GV, 0.0)
    track = orbit_track("iss", "2000-01-01", 1.0, step_s=3600 / cutoffs.size, condition="worst-day")
    of_solar = np.where(cutoffs < field.LOWEST_SOLAR_CUTOFF_GV, 0.0, cutoffs)
    track = updated(track, cutoff_gv=cutoffs, solar_cutoff_gv=of_solar, open_sky=1 + 0 * cutoffs)
    found = rates_along_track(_CELL, track, _SHIELD_G_CM2, _VOLUME, bits=1 / _CELL.sigma_sat)
    cosmic = np.asarray(found.cosmic_rays_per_day, float)
    above = [np.interp(np.maximum(cutoffs, x), cutoffs, cosmic) for x in patterns.BAND_EDGES_GV]
    rates = np.array([*-np.diff(above, axis=0, append=0.0), found.solar_per_day])
    return np.maximum(rates / rates[:, :1], _LEAST_SHARE)


def codes_at(altitude_km: float, belt: BeltModel) -> np.ndarray:
    """By quantity, latitude and longitude."""
    angles = np.meshgrid(patterns.LATITUDES_DEG, patterns.LONGITUDES_DEG, indexing="ij")
    latitude, longitude = np.radians(angles)
    across = np.cos(latitude)
    directions = [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    positions = (EARTH_RADIUS_KM + altitude_km) * np.reshape(directions, (3, -1))
    logs = patterns.logs_at(field.field_points(positions, belt), belt)
    codes = np.round(patterns.CODES_PER_E[:, None] * logs).astype(np.int16)
    return codes.reshape(-1, *latitude.shape)


if __name__ == "__main__":
    maps: Keywords = {"by_cutoff": rates_by_cutoff()}
    for model in get_args(BeltModel):
        maps[model] = [codes_at(km, model) for km in patterns.ALTITUDES_KM]
    np.savez_compressed(Path(__file__).with_name(patterns.FILE_NAME), **maps)
