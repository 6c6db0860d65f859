"""The non-ionising energy loss (NIEL) in MeV·cm²/g, and damage ratings that are written as text."""

import re

import numpy as np

from jaxsee._core.types import Real
from jaxsee.environment.tables import table
from jaxsee.errors import JaxseeError
from jaxsee.units import split_quantity

# Damage ratings are usually given as a fluence of protons of this energy.
EQUIVALENT_MEV = 50.0
NIEL_TABLES = {
    "Si": "Vasilescu and Lindström's compilation",
    "GaAs": "SR-NIEL 11.0 with a threshold of 21 eV",
}
_PROTON_COLUMNS, _ELECTRON_COLUMN = {"Si": 1, "GaAs": 3}, 2
# The reference values of ASTM E722 for 1 MeV neutrons: 95 and 70 MeV·mb for each atom.
_OF_NEUTRONS = {"Si": 2.04e-3, "GaAs": 5.8e-4}
# Ratings at these energies are usually of neutrons, and protons would do far more damage there.
_NEUTRON_MEV = (1.0, 14.0)
_EXAMPLES = "1e8MeV/g or 2e10/cm2@50MeV"
_FLUENCE = re.compile(
    r"(?P<particle>p\+?|protons?|n(?:eq)?|neutrons?)?(?:/cm2|cm-2)(?:@|at)"
    r"(?P<mev>\d+\.?\d*|\.\d+)mev(?P<named_last>protons?|neutrons?)?"
)


def proton_niel(energy_mev: Real, material: str = "Si") -> np.ndarray:
    """Beyond the ends of its table it is level."""
    energies, values = np.log(table("niel")[:, [0, _PROTON_COLUMNS[material]]].T)
    return np.exp(np.interp(np.log(energy_mev), energies, values))


def electron_niel(energy_mev: np.ndarray) -> np.ndarray:
    """In silicon. It rises from 0 at the energy that first displaces an atom."""
    return np.interp(energy_mev, *table("niel")[:, [0, _ELECTRON_COLUMN]].T)


def equivalent_fluence(damage_mev_g: Real, material: str = "Si") -> Real:
    return damage_mev_g / float(proton_niel(EQUIVALENT_MEV, material))


def _niel_of_a_rating(text: str, unit: str, material: str) -> float:
    if not (match := _FLUENCE.fullmatch(unit)):
        raise JaxseeError(
            f"damage {text!r} needs the unit MeV/g, or a fluence with its energy, such as "
            f"{_EXAMPLES}.",
            code="unit-unclear",
        )
    particles = {name[0] for name in (match["particle"], match["named_last"]) if name}
    mev, energies = float(match["mev"]), table("niel")[:, 0]
    if len(particles) > 1 or (not particles and mev in _NEUTRON_MEV):
        raise JaxseeError(
            f"damage {text!r} could be of protons or of neutrons. Write p/cm2 or n/cm2.",
            code="unit-unclear",
        )
    if particles == {"n"} and mev == 1:
        return _OF_NEUTRONS[material]
    if particles == {"n"} or not energies[0] <= mev <= energies[-1]:
        raise JaxseeError(
            f"damage {text!r} must be of protons up to {energies[-1]:g} MeV, or of 1 MeV neutrons. "
            "Give any other in MeV/g.",
            code="out-of-range",
        )
    return float(proton_niel(mev, material))


def damage_mev_g(text: str, material: str) -> float:
    """A damage written as ``1e8MeV/g``, ``2e10/cm2@50MeV`` or ``1e12n/cm2@1MeV``."""
    value, unit = split_quantity(text, "damage", _EXAMPLES)
    if value <= 0:
        raise JaxseeError(f"damage {text!r} must be above 0.", code="bad-value")
    unit = re.sub(r"[\s^]", "", unit.lower().replace("²", "2").replace("⁻", "-"))
    if unit in ("mev/g", f"mev/g({material.lower()})"):
        return value
    if unit in ("mev/g(si)", "mev/g(gaas)"):
        raise JaxseeError(f"damage {text!r} is not for the material {material}.", code="conflict")
    return value * _niel_of_a_rating(text, unit, material)
