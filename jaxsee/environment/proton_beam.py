"""The dose and the displacement damage that a proton beam leaves in silicon."""

import numpy as np

from jaxsee._core.types import Real
from jaxsee.environment.niel import proton_niel
from jaxsee.environment.tables import table
from jaxsee.units import MG_PER_G, RAD_PER_MEV_G


def _lets(energy_mev: Real) -> np.ndarray:
    """Beyond the ends of their table they are level."""
    energies, values = np.log(table("stopping_Si_catima")[:, :2].T)
    return np.exp(np.interp(np.log(energy_mev), energies, values))


def proton_let(energy_mev: float) -> float:
    return float(_lets(energy_mev))


def beam_dose_rad(energy_mev: Real, fluence: Real) -> float:
    """Of all runs together, at the energy that the protons have in the die."""
    return float(np.sum(fluence * _lets(energy_mev) * MG_PER_G)) * RAD_PER_MEV_G


def beam_damage_mev_g(energy_mev: Real, fluence: Real) -> float:
    return float(np.sum(fluence * proton_niel(energy_mev)))
