"""The dose and the displacement damage of a mission and of each of its rows."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsee._core.kernels import kernel
from jaxsee._core.tracing import numpy_for
from jaxsee._core.types import Vector
from jaxsee.environment import damage, dose
from jaxsee.environment.depth_curves import Depths, at_depths
from jaxsee.environment.dose import Fluences
from jaxsee.system.shields import Sectors


class DoseFields(NamedTuple):
    """As an ``Outcome`` has them."""

    dose_rad: Vector
    damage_mev_g: Vector
    parts_dose_rad: Vector
    parts_damage_mev_g: Vector


@kernel
def _amounts(
    fluences: Fluences,
    of_dose: dose.Tables,
    of_damage: list[damage.Tables],
    shield: Depths,
    sectors: Sectors | None,
) -> tuple[Array, Array]:
    """The dose and the two damages: behind the mission's shield, and by row."""
    curves = [dose.dose_curves(fluences, of_dose, True)]
    curves += [damage.damage_curves(fluences, one) for one in of_damage]
    shared = jnp.stack([shield.amounts(one).sum() for one in curves])
    if sectors is None:
        return shared, shared[:, None]
    each = [at_depths(one, sectors.g_cm2).sum(axis=0) for one in curves]
    return shared, jnp.sum(jnp.stack(each) * sectors.shares[None], axis=2)


def doses_of(
    fluences: Fluences, shield: Depths, sectors: Sectors | None, is_gaas: Vector
) -> DoseFields:
    """``sectors`` are those of each row, unless all lie behind the mission's ``shield``."""
    of_damage = [damage.damage_tables(material, "sphere") for material in ("Si", "GaAs")]
    shared, by_row = _amounts(fluences, dose.dose_tables("sphere"), of_damage, shield, sectors)
    xp = numpy_for(shared, is_gaas)
    rad, in_silicon, in_gaas = xp.broadcast_to(by_row, (3, len(is_gaas)))
    return DoseFields(shared[0], shared[1], rad, xp.where(is_gaas, in_gaas, in_silicon))
