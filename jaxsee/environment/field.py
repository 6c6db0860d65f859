"""Points in the Earth's field: their cutoff, and the particles that AP-8 and AE-8 trap there."""

import warnings
from typing import Literal, NamedTuple

import numpy as np

from jaxsee._core.domains import BeltModel
from jaxsee._core.types import Real
from jaxsee.batching import Progress
from jaxsee.environment.orbit import EARTH_RADIUS_KM
from jaxsee.errors import JaxseeError

_STORMER_GV = 14.5
# ECSS-E-ST-10-04C, 9.2.4a: beyond this L, solar particles meet no cutoff.
_OPEN_TO_THE_SUN = 5.0
LOWEST_SOLAR_CUTOFF_GV = _STORMER_GV / _OPEN_TO_THE_SUN**2
# aep8 counts in Earth radii of 6378.1 km, and hands them to IRBEM, whose radius is this.
_IRBEM_RADIUS_KM = 6371.2
_POINTS_A_CALL = 512
RIGIDITIES_GV = np.geomspace(0.005, 40.0, 1024)
# aep8 returns NaN outside these ranges.
AP8_ENERGIES = np.geomspace(0.1, 300.0, 81)
AE8_ENERGIES = np.geomspace(0.05, 7.0, 121)


class FieldPoints(NamedTuple):
    """McIlwain's L and B/B0. Near the poles no field line closes, and L is negative."""

    shell: np.ndarray
    field: np.ndarray

    def cutoff_gv(self, solar: bool = False) -> np.ndarray:
        closed = (self.shell > 0) & ((self.shell <= _OPEN_TO_THE_SUN) | (not solar))
        return np.where(closed, _STORMER_GV / self.shell**2, 0.0)


def open_sky(radius_km: Real) -> Real:
    """The share of the sky that the Earth leaves open, this far from its centre."""
    return (1 + (1 - (EARTH_RADIUS_KM / radius_km) ** 2) ** 0.5) / 2


def field_points(
    positions_km: np.ndarray, solar: BeltModel, progress: Progress | None = None
) -> FieldPoints:
    """For Earth-fixed positions (3 × N), in the field of that AP-8 model. AE-8 shares min's."""
    import aep8
    from astropy import units
    from astropy.coordinates import EarthLocation
    from astropy.time import Time
    from astropy.utils import iers

    model, radii = aep8.model("p", solar), positions_km / _IRBEM_RADIUS_KM
    count, found = radii.shape[1], []
    with iers.conf.set_temp("auto_download", False), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # Each model comes with its own field epoch, so the date changes nothing.
        time = Time("2000-01-01")
        for start in range(0, count, _POINTS_A_CALL):
            some = radii[:, start : start + _POINTS_A_CALL]
            place = EarthLocation.from_geocentric(*some, unit=units.earthRad)
            found.append(np.array(model.geomagnetic_coordinates(place, time)))
            if progress:
                progress(min(start + _POINTS_A_CALL, count), count)
    return FieldPoints(*np.concatenate(found, axis=1))


def field_points_on_a_path(
    positions_km: np.ndarray, every: int, solar: BeltModel, progress: Progress | None = None
) -> FieldPoints:
    """For even steps in time. Only one in ``every`` is traced, and the others follow a cubic."""
    knots = field_points(positions_km[:, ::every], solar, progress)
    if every == 1:
        return knots
    before, past = np.divmod(np.arange(positions_km.shape[1]), every)
    # 1/L and the field's strength, (B/B0) / L³, are smooth wherever the field lines close.
    inverse = np.where((knots.shell > 0) & (knots.field > 0), 1 / knots.shell, np.nan)
    smooth = np.log([inverse, knots.field * inverse**3])
    padded = np.pad(smooth, ((0, 0), (1, 2)), constant_values=np.nan)
    t = past / every
    weights = (
        -t * (t - 1) * (t - 2) / 6,
        (t + 1) * (t - 1) * (t - 2) / 2,
        -(t + 1) * t * (t - 2) / 2,
        (t + 1) * t * (t - 1) / 6,
    )
    inverse, strength = np.exp(sum(w * padded[:, before + k] for k, w in enumerate(weights)))
    found = np.stack([1 / inverse, strength / inverse**3])
    unknown = np.isnan(found).any(axis=0)
    found[:, unknown] = field_points(positions_km[:, unknown], solar)
    return FieldPoints(*found)


def trapped_above(
    points: FieldPoints, particle: Literal["p", "e"], solar: BeltModel, energies: np.ndarray
) -> np.ndarray:
    """Particles per cm² s above each energy, with a row for each point."""
    import aep8
    from astropy import units

    def look_up(chosen: np.ndarray, energies: np.ndarray) -> np.ndarray:
        model = aep8.model(particle, solar)
        # aep8 raises the invalid-value flag even where every flux it returns is finite.
        with np.errstate(invalid="ignore"):
            return model.integral_flux_for_geomagnetic_coordinates(
                points.shell[chosen, None], points.field[chosen, None], energies * units.MeV
            ).value

    # Most of a low orbit lies outside the belts, and one energy shows that.
    inside = points.shell > 0
    inside[inside] = look_up(inside, energies[:1])[:, 0] != 0
    flux = np.zeros((inside.size, energies.size))
    flux[inside] = look_up(inside, energies)
    if np.isnan(flux).any(axis=1).mean() > 0.01:
        raise JaxseeError(
            f"A{particle.upper()}-8 has no flux for part of this orbit; import a spectrum.",
            code="out-of-range",
        )
    return np.minimum.accumulate(np.nan_to_num(flux), axis=1)
