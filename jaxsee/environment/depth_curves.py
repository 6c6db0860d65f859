"""A dose or a damage against the depth in aluminium: reading it at a shield, and solving for one.

A curve is the logarithm of its amount on DEPTHS, with a row for each source.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core.domains import NON_NEGATIVE
from jaxsee._core.numerics import grid_cell, safe_log, solve_increasing
from jaxsee._core.tracing import is_traced, nan_unless, numpy_for
from jaxsee._core.types import ArrayLike, Real, Truth, Vector
from jaxsee.environment.transport import SectorShield
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named
from jaxsee.units import describe_shield

# The columns of the tables, in g/cm².
DEPTHS = np.geomspace(1e-3, 50.0, 71)
LOG_STEP = float(np.log(DEPTHS[1] / DEPTHS[0]))
# Amounts below this count as none.
NOTHING, _LOG_OF_NOTHING = 1e-25, -60.0


def curves_of(amounts: Array) -> Array:
    return safe_log(amounts, _LOG_OF_NOTHING, NOTHING)


def at_depths(curves: Array, depths: Real) -> Array:
    """By source, and then in the shape of the depths. Beyond the ends, the curves go on."""
    position = jnp.log(jnp.maximum(depths, DEPTHS[0] / 2) / DEPTHS[0].item()) / LOG_STEP
    left, right = grid_cell(position, DEPTHS.size)
    found = jnp.stack([row[left] + right * (row[left + 1] - row[left]) for row in curves])
    return jnp.where(found <= _LOG_OF_NOTHING + 1, 0.0, jnp.exp(found))


def within_the_tables(depths: Real) -> Truth:
    return (depths >= DEPTHS[0] * (1 - 1e-6)) & (depths <= DEPTHS[-1] * (1 + 1e-6))


def check_depths(depths: Real) -> None:
    if not is_traced(depths) and not np.all(inside := within_the_tables(depths)):
        shield = describe_shield(np.ravel(depths)[np.argmin(inside)], DEPTHS[0], DEPTHS[-1])
        raise JaxseeError(
            f"a shield of {shield} is outside the "
            f"dose tables, which run from {DEPTHS[0]:g} to {DEPTHS[-1]:g} g/cm².",
            code="out-of-range",
        )


class Depths(NamedTuple):
    """Any array of thicknesses, or those of some sectors with their ``shares`` of the sky."""

    g_cm2: Real
    shares: Vector | None

    @classmethod
    def checked(cls, shield: ArrayLike | SectorShield, geometry: str) -> "Depths":
        if not isinstance(shield, SectorShield):
            found = cls(NON_NEGATIVE.check("shield_g_cm2", shield), None)
        elif geometry != "sphere":
            raise JaxseeError(Named("sectors"), " need the geometry of a sphere.", code="conflict")
        else:
            xp = numpy_for(shield)
            shares = shield.weights / xp.sum(shield.weights)
            found = cls(xp.where(shares > 0, shield.g_cm2, 1.0), shares)
        check_depths(found.g_cm2)
        return found

    def amounts(self, curves: Array) -> Array:
        """By source."""
        found = nan_unless(within_the_tables(self.g_cm2), at_depths(curves, self.g_cm2))
        return found if self.shares is None else jnp.sum(found * self.shares[None, :], axis=1)


def depth_for(curves: Array, limit: Real) -> Array:
    """That from which on the sum of the sources stays under the limit; NaN if none is enough."""
    # A sphere's dose can rise with depth, so the last crossing counts.
    over = ~(at_depths(curves, jnp.asarray(DEPTHS.copy())).sum(axis=0) <= limit)
    last_over = DEPTHS.size - 1 - jnp.argmax(over[::-1])
    crosses = jnp.any(over) & ~over[-1]
    low = np.log(DEPTHS[0]).item() + LOG_STEP * jnp.minimum(last_over, DEPTHS.size - 2)
    middle = low + LOG_STEP / 2

    def excess(log_depth: Array) -> Array:
        gap = jnp.log(limit) - safe_log(at_depths(curves, jnp.exp(log_depth)).sum(), -80.0)
        return jnp.where(crosses, gap, log_depth - middle)

    root = jnp.exp(solve_increasing(excess, low, low + LOG_STEP, middle))
    return jnp.where(crosses, root, jnp.where(over[-1], jnp.nan, DEPTHS[0]))
