"""Displacement damage in silicon and GaAs behind aluminium."""

import functools
from typing import NamedTuple, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core import defaults
from jaxsee._core.checks import check_one_number
from jaxsee._core.domains import POSITIVE, DoseGeometry, Material, check_choice
from jaxsee._core.kernels import kernel
from jaxsee._core.pytree import pytree, static
from jaxsee._core.tracing import with_nan_slopes
from jaxsee._core.types import ArrayLike, Real, Vector
from jaxsee.environment import dose, niel
from jaxsee.environment.depth_curves import DEPTHS, LOG_STEP, Depths, curves_of, depth_for
from jaxsee.environment.dose import Fluences
from jaxsee.environment.tables import table
from jaxsee.environment.transport import SectorShield, proton_losses_cm2_g
from jaxsee.units import MG_PER_G, RAD_PER_MEV_G

# A slab is also lit at a slant, through the depths beyond those of the tables.
_SLANT_DEPTHS = DEPTHS[0] * np.exp(LOG_STEP * np.arange(DEPTHS.size + 30))
# In MeV·cm²/g. From 0.4 to 10 MeV, silicon and aluminium stay within about a tenth of this.
_ELECTRON_STOPPING = 1.55


@pytree
class Damage:
    """The displacement damage in one material, by source. ``displacement_damage`` gives it.

    Attributes:
        electron_damage_mev_g: From trapped electrons, in MeV/g.
        trapped_proton_damage_mev_g: From trapped protons, in MeV/g.
        solar_proton_damage_mev_g: From solar protons, in MeV/g.
        material: ``Si`` or ``GaAs``.

    Examples:
        >>> import jaxsee as see
        >>> fluences = see.mission_fluences("550km,98deg", years=5)
        >>> damage = see.displacement_damage(fluences, shield_g_cm2=0.5)
        >>> print(f"as from {damage.equivalent_fluence:.1e} protons/cm² of 50 MeV")
        as from 4.0e+10 protons/cm² of 50 MeV
    """

    electron_damage_mev_g: Array
    trapped_proton_damage_mev_g: Array
    solar_proton_damage_mev_g: Array
    material: str = static(default=defaults.MATERIAL)

    @property
    def damage_mev_g(self) -> Array:
        """The sum of all sources, in MeV/g."""
        protons = self.trapped_proton_damage_mev_g + self.solar_proton_damage_mev_g
        return self.electron_damage_mev_g + protons

    @property
    def equivalent_fluence(self) -> Real:
        """The protons of 50 MeV per cm² that do the same damage."""
        return niel.equivalent_fluence(self.damage_mev_g, self.material)

    def _by_source(self) -> dict[str, np.ndarray]:
        """By their names in words, and then ``all``."""
        amounts = jax.tree.leaves(self)
        names = ("trapped electrons", "trapped protons", "solar protons", "all")
        return dict(zip(names, np.array([*amounts, self.damage_mev_g], float), strict=True))

    def _record(self) -> dict[str, object]:
        sums = {"damage_mev_g": self.damage_mev_g, "equivalent_fluence": self.equivalent_fluence}
        return sums | vars(self) | {"niel_table": niel.NIEL_TABLES[self.material]}


class Tables(NamedTuple):
    """MeV/g for each particle per cm², with a row for each energy and a column for each depth."""

    electron: Vector
    proton: Vector


def _of_protons(material: str) -> np.ndarray:
    """In a sphere: the mean NIEL that is left at each slant depth, over each energy's bin.

    The NIEL soars in the last micrometres of a proton's path. Its integral along the path is
    smooth, so the mean is a difference of two of those.
    """
    known, stopping = np.log(table("stopping_Al_catima")[:, :2].T)
    energies = np.exp(np.linspace(known[0], known[-1], 4096))
    middles = np.sqrt(energies[1:] * energies[:-1])
    steps = np.diff(energies) / (np.exp(np.interp(np.log(middles), known, stopping)) * MG_PER_G)
    ranges = np.append(0.0, np.cumsum(steps))
    integrals = np.append(0.0, np.cumsum(steps * niel.proton_niel(middles, material)))

    centres = dose.proton_energies()
    edges = np.sqrt(centres[1:] * centres[:-1])
    of_edges = np.interp([centres[0], *edges, centres[-1]], energies, ranges)[:, None]
    left = np.interp(of_edges - _SLANT_DEPTHS, ranges, integrals)
    arriving = np.exp(-_SLANT_DEPTHS * proton_losses_cm2_g())
    return np.diff(left, axis=0) / np.diff(of_edges, axis=0) * arriving


def _of_electrons() -> np.ndarray:
    """In a sphere: the electrons that its ionising dose implies, with the NIEL of the energy that a
    straight path leaves them. Real paths are longer, so that errs on the high side."""
    slab, energies = dose.dose_tables("sphere").electron, dose.electron_energies()[:, None]
    sphere = np.maximum(2 * (slab - np.gradient(slab, LOG_STEP, axis=1)), 0.0)
    left = energies - _ELECTRON_STOPPING * DEPTHS
    found = sphere / RAD_PER_MEV_G / _ELECTRON_STOPPING * niel.electron_niel(left)
    return np.pad(found, ((0, 0), (0, _SLANT_DEPTHS.size - DEPTHS.size)))


@functools.cache
def damage_tables(material: str, geometry: str) -> Tables:
    """A slab at z has ½ ∫ sphere(z / cos θ) d cos θ."""
    shares = np.eye(_SLANT_DEPTHS.size, DEPTHS.size)
    if geometry != "sphere":
        steps = np.arange(_SLANT_DEPTHS.size)[:, None] - np.arange(DEPTHS.size)
        # Gregory's rule in the logarithm of the depth, which starts at the slab's own.
        weights = np.array([0, 3 / 8, 7 / 6, 23 / 24, 1])[np.clip(steps + 1, 0, 4)]
        shares = weights * LOG_STEP * DEPTHS / _SLANT_DEPTHS[:, None] / 2
    return Tables(_of_electrons() @ shares, _of_protons(material) @ shares)


def damage_curves(fluences: Fluences, tables: Tables) -> Array:
    fluences, tables = lax.optimization_barrier((fluences, tables))
    pairs = (
        (fluences.electrons, tables.electron),
        (fluences.trapped_protons, tables.proton),
        (fluences.solar_protons, tables.proton),
    )
    return curves_of(jnp.stack([jnp.matmul(*pair, precision="highest") for pair in pairs]))


@kernel
def _damages(fluences: Fluences, tables: Tables, depths: Depths) -> Array:
    return depths.amounts(damage_curves(fluences, tables))


def _checked_tables(fluences: Fluences, material: str, geometry: str) -> Tables:
    dose.check_inputs(fluences, geometry)
    return damage_tables(check_choice("material", material, get_args(Material)), geometry)


@with_nan_slopes
def displacement_damage(
    fluences: Fluences,
    shield_g_cm2: ArrayLike | SectorShield,
    material: Material = defaults.MATERIAL,
    geometry: DoseGeometry = defaults.DOSE_GEOMETRY,
) -> Damage:
    """The displacement damage behind aluminium, with no margin.

    Particles knock atoms out of the lattice, which wears out optocouplers, image sensors and
    bipolar parts. With the fluence Φ behind the shield, and the non-ionising energy loss:

        damage = ∫ Φ(E) · NIEL(E) dE

    It is differentiable in the thickness. The share of electrons is an estimate, which takes the
    NIEL of silicon for GaAs too. Cosmic rays, and neutrons from the shield, are left out.

    Args:
        fluences: The particles of the whole mission.
        shield_g_cm2: The aluminium, from 0.001 to 50 g/cm², as a number or an array. Each sector of
            a ``SectorShield`` counts as its share of a sphere.
        material: ``Si`` or ``GaAs``.
        geometry: As in ``ionising_dose``. Both slabs have the same damage.

    Returns:
        The damage of each source in MeV/g, in the shape of the thickness.

    Examples:
        >>> import jaxsee as see
        >>> fluences = see.mission_fluences("550km,98deg", years=5)
        >>> print(f"{see.displacement_damage(fluences, 1.0, 'GaAs').damage_mev_g:.1e} MeV/g")
        7.1e+07 MeV/g
    """
    tables = _checked_tables(fluences, material, geometry)
    electrons, trapped, solar = _damages(fluences, tables, Depths.checked(shield_g_cm2, geometry))
    return Damage(electrons, trapped, solar, material)


@kernel
def _shield_for(fluences: Fluences, tables: Tables, limit: Real) -> Array:
    return depth_for(damage_curves(fluences, tables), limit)


@with_nan_slopes
def shield_for_damage(
    fluences: Fluences,
    limit_mev_g: ArrayLike,
    material: Material = defaults.MATERIAL,
    geometry: DoseGeometry = defaults.DOSE_GEOMETRY,
) -> Array:
    """The thinnest aluminium from which on the displacement damage stays at or under a limit.

    It solves ``displacement_damage`` for the thickness, and is differentiated implicitly.

    Args:
        fluences: The particles of the whole mission.
        limit_mev_g: The most damage that is allowed, in MeV/g.
        material: ``Si`` or ``GaAs``.
        geometry: As in ``displacement_damage``.

    Returns:
        The thickness in g/cm², or NaN if 50 g/cm² are not enough.

    Examples:
        >>> import jaxsee as see
        >>> fluences = see.mission_fluences("550km,98deg", years=5)
        >>> print(f"{see.shield_for_damage(fluences, limit_mev_g=1e8):.2f} g/cm²")
        0.73 g/cm²
    """
    limit = POSITIVE.check("limit_mev_g", limit_mev_g)
    check_one_number("limit_mev_g", limit)
    return _shield_for(fluences, _checked_tables(fluences, material, geometry), limit)
