"""Cosmic rays and solar particles outside the magnetosphere, in cm⁻² day⁻¹ (MeV/u)⁻¹."""

import functools
import statistics
from types import ModuleType

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import interpolated
from jaxsee._core.tracing import numpy_for
from jaxsee._core.types import Real, Vector
from jaxsee.environment.solar_cycle import Sun
from jaxsee.environment.tables import mass_numbers, table
from jaxsee.spectra import ELEMENTS, ENERGIES, differential, resample
from jaxsee.units import DAYS_PER_YEAR, PER_M2_S_SR

CHARGES = np.arange(1.0, ELEMENTS + 1)
# Solar ions keep some of their electrons, so the field bends them less.
SOLAR_CHARGES = np.minimum(CHARGES, 14.0)
_IRON = 25
# The columns of the ECSS tables, and the powers of the energy that continue them below 1 MeV/u.
_ECSS_ELEMENTS = {1: -1.07, 2: -1.3, 6: -1.3, 7: -1.3, 8: -1.3, 26: -1.3}
_PSYCHIC_YEARS, _PSYCHIC_EXPONENT, _PSYCHIC_CONFIDENCE = 10.0, 0.64, 0.95
# About what crosses a spacecraft's wall and still makes recoils. The solar ions follow the protons
# above this energy, and a mission draws all solar particles with their spread.
_LEADING_MEV = 50.0


def _momentum_and_speed() -> tuple[np.ndarray, np.ndarray]:
    rest = np.where(CHARGES == 1, 938.0, 939.0)[:, None]
    momentum = np.sqrt(ENERGIES * (ENERGIES + 2 * rest))
    return momentum, momentum / (ENERGIES + rest)


@functools.cache
def rigidity_gv(solar: bool = False) -> np.ndarray:
    charges = SOLAR_CHARGES if solar else CHARGES
    return (mass_numbers() / charges)[:, None] * _momentum_and_speed()[0] / 1000


@functools.cache
def _unmodulated() -> tuple[np.ndarray, np.ndarray]:
    """Interstellar flux and rigidity. Elements above nickel follow iron at equal energy."""
    z, a, scale, gamma, alpha = table("gcr_iso15390_z1_28").T[:, :, None]
    rigidity, beta = rigidity_gv()[: z.size], _momentum_and_speed()[1][: z.size]
    flux = scale * beta ** (alpha - 1) * rigidity**-gamma * a / z * 1e-3 * PER_M2_S_SR
    ratios = table("gcr_ratio_to_fe_z29_92")[:, 2:]
    return (
        np.vstack([flux, ratios * flux[_IRON]]),
        np.vstack([rigidity, np.tile(rigidity[_IRON], (ratios.size, 1))]),
    )


def _log_modulation(rigidity: Vector, w: Real, xp: ModuleType) -> Vector:
    return -(4.7 + 0.02 * w) * xp.log1p((0.37 + 3e-4 * w**1.45) / rigidity)


@kernel
def _modulate(flux: Vector, rigidity: Vector, w: Real) -> Array:
    flux, rigidity = jax.lax.optimization_barrier((flux, rigidity))
    return jnp.exp(_log_modulation(rigidity, w, jnp)) * flux


def cosmic_rays(w: Real, transmission: Real = 1.0) -> Array:
    """The variant of ISO 15390 by Matthiä et al. (2013), for solar modulation ``w``."""
    flux, rigidity = _unmodulated()
    return _modulate(flux * transmission, rigidity, w)


def mean_cosmic_rays(sun: Sun) -> Vector:
    """The mean of the fluxes. That of the mean W would be lower."""
    flux, rigidity = _unmodulated()
    grid = np.geomspace(rigidity.min(), rigidity.max(), 4096)
    xp = numpy_for(sun.shares)
    mean = xp.sum(np.exp(_log_modulation(grid[:, None], sun.w, np)) * sun.shares[None, :], axis=1)
    return flux * xp.exp(interpolated(np.log(rigidity), np.log(grid), xp.log(mean)))


def _extended(energy: np.ndarray, flux: Vector) -> Vector:
    """A table on ENERGIES, carried on above its top as the power law of its last two points."""
    xp = numpy_for(flux)
    before, last = xp.where(flux[-1] > 0, flux[-2:], 1.0)
    power = xp.minimum(xp.log(last / before) / np.log(energy[-1] / energy[-2]), -2.0)
    tail = flux[-1] * np.maximum(ENERGIES / energy[-1], 1) ** power
    return xp.where(energy[-1] < ENERGIES, tail, resample(energy, flux, ENERGIES))


@functools.cache
def _by_element(name: str) -> np.ndarray:
    energy, *columns = table(name).T
    return np.stack([_extended(energy, column) for column in columns])


@functools.cache
def _from_six_elements(name: str) -> np.ndarray:
    """The other elements follow oxygen or iron."""
    lowest = table(name)[0]
    powers = np.array(list(_ECSS_ELEMENTS.values()))[:, None]
    below = lowest[1:, None] * (ENERGIES / lowest[0]) ** powers
    rows = np.where(lowest[0] > ENERGIES, below, _by_element(name))
    by_charge = dict(zip(_ECSS_ELEMENTS, rows, strict=True))
    return np.stack([ratio * by_charge[int(z)] for _, z, ratio in table("sep_element_scaling")])


def solar_event(condition: str) -> np.ndarray:
    """CREME96's October 1989 event, as the mean flux over its worst week, day or five minutes."""
    if condition == "worst-week":
        return _by_element("sep_creme96_worst_week") * PER_M2_S_SR
    name = "sep_ecss_worst_day" if condition == "worst-day" else "sep_ecss_peak_5min"
    return _from_six_elements(name) * PER_M2_S_SR


def _esp_deviations(active_years: Real) -> Vector:
    """Of the logarithm of the fluence above each of ESP's energies."""
    xp = numpy_for(active_years)
    return xp.sqrt(xp.log1p(table("esp_ecss")[:, 2] / active_years))


def _over_the_mean(deviation: Real, confidence: float | None) -> Real:
    """A lognormal's value at a confidence over its mean. None stands for the mean."""
    if confidence is None:
        return 1.0
    normal = statistics.NormalDist().inv_cdf(confidence)
    return numpy_for(deviation).exp(normal * deviation - deviation**2 / 2)


def solar_deviation(active_years: Real) -> Real:
    """Of the logarithm of a mission's solar fluence. The models start at one active year."""
    deviations = _esp_deviations(numpy_for(active_years).maximum(active_years, 1.0))
    return deviations[np.searchsorted(table("esp_ecss")[:, 0], _LEADING_MEV)]


def esp_fluence_above(active_years: Real, confidence: float | None) -> tuple[np.ndarray, Vector]:
    """Energies, and the solar protons per cm² above each that a mission does not exceed."""
    energy, mean, _ = table("esp_ecss").T
    above = active_years * mean * _over_the_mean(_esp_deviations(active_years), confidence)
    return energy, numpy_for(above).minimum.accumulate(above)


def solar_mission_average(years: Real, active_years: Real, confidence: float | None) -> Vector:
    """ESP protons and PSYCHIC ions, spread evenly over the mission."""
    xp = numpy_for(years, active_years)
    counted = xp.maximum(active_years, 1.0)
    energy, above = esp_fluence_above(counted, confidence)
    # The table starts at 1 MeV; its first power law continues down to the foot of the grid.
    foot = above[0] * (above[1] / above[0]) ** (np.log(ENERGIES[0]) / np.log(energy[1]))
    protons = differential(_extended(np.append(ENERGIES[0], energy), xp.append(foot, above)))
    deviation = solar_deviation(counted)
    level = _over_the_mean(deviation, confidence) / _over_the_mean(deviation, _PSYCHIC_CONFIDENCE)
    growth = (counted / _PSYCHIC_YEARS) ** _PSYCHIC_EXPONENT
    # A copy, since JAX remembers the precision that it first gave an array.
    ions = _by_element("psychic_ions_10y_95pct").copy()
    fluence = xp.vstack([protons, ions * (level * growth)])
    return fluence * (xp.where(active_years == 0, 0.0, 1.0) / (years * DAYS_PER_YEAR))
