"""The dose and the displacement damage that a proton beam leaves in silicon."""

import numpy as np

from jaxsee._core.types import Real
from jaxsee.environment.tables import table
from jaxsee.units import MG_PER_G

# 1 MeV is 1.602e-13 J, and 1 rad is 1e-5 J/g.
_RAD_PER_MEV_G = 1.602177e-8
# Damage ratings are usually given as a fluence of protons of this energy.
EQUIVALENT_MEV = 50.0


def _of_protons(name: str, energy_mev: Real) -> np.ndarray:
    """From the second column of a table against energy. Beyond its ends it is level."""
    energies, values = np.log(table(name)[:, :2].T)
    return np.exp(np.interp(np.log(energy_mev), energies, values))


def proton_let(energy_mev: float) -> float:
    return float(_of_protons("stopping_Si_catima", energy_mev))


def beam_dose_rad(energy_mev: Real, fluence: Real) -> float:
    """Of all runs together, at the energy that the protons have in the die."""
    mev_per_g = fluence * _of_protons("stopping_Si_catima", energy_mev) * MG_PER_G
    return float(np.sum(mev_per_g)) * _RAD_PER_MEV_G


def beam_damage_mev_g(energy_mev: Real, fluence: Real) -> float:
    return float(np.sum(fluence * _of_protons("niel", energy_mev)))


def equivalent_fluence(damage_mev_g: float) -> float:
    return damage_mev_g / beam_damage_mev_g(EQUIVALENT_MEV, 1.0)
