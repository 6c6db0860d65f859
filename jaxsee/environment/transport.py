"""Slowing down in aluminium, and the LET spectrum in silicon behind it."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from jaxsee._core.checks import check_fields
from jaxsee._core.domains import NON_NEGATIVE
from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import cubic_cell, grid_cell, interpolated_at
from jaxsee._core.platforms import summed
from jaxsee._core.pytree import assemble, pytree
from jaxsee._core.tracing import is_traced, numpy_for
from jaxsee._core.types import Converted, Vector
from jaxsee.environment.tables import mass_numbers, table
from jaxsee.errors import JaxseeError
from jaxsee.spectra import ELEMENTS, ENERGIES, sum_from_top
from jaxsee.units import MG_PER_G

LETS = np.geomspace(1e-3, 150.0, 1002)
THICKEST_G_CM2 = 100.0
# More sectors than this are binned by their thickness, since each costs a pass over all energies.
_BINS = 64
# The bins are even in ln(thickness + this), which is about the range of the slowest particles.
_LINEAR_BELOW_G_CM2 = 1e-3
# Sectors of one thickness still get bins that float32 tells apart.
_NARROWEST_RANGE = 0.5
_ALUMINIUM_A, _AVOGADRO = 26.98, 6.022e23


@pytree
class SectorShield:
    """A shield whose thickness differs by direction, as a ray trace of the spacecraft gives it.

    The flux behind it is the weighted mean of the fluxes behind each thickness. Thin sectors can
    let in far more than the mean thickness would. More than 64 sectors are binned by their
    thickness, so that any number of them takes the same time.

    Args:
        g_cm2: The aluminium in each sector, in g/cm².
        weights: Each sector's share of the sky. They need not add up to 1.

    Examples:
        >>> import jaxsee as see
        >>> shield = see.SectorShield(g_cm2=[0.3, 3.0], weights=[1, 3])
        >>> print(f"{see.space_environment('geo', shield).ions.integral(10.0):.2f}")
        0.65
    """

    g_cm2: Converted[Float[Vector, " sectors"]]
    weights: Converted[Float[Vector, " sectors"]]

    def __post_init__(self) -> None:
        check_fields(self, g_cm2=NON_NEGATIVE, weights=NON_NEGATIVE)
        if np.ndim(self.g_cm2) != 1 or np.shape(self.g_cm2) != np.shape(self.weights):
            raise JaxseeError("g_cm2 and weights must be lists of one length.", code="bad-shape")
        if not is_traced(self.weights) and self.weights.sum() == 0:
            raise JaxseeError("weights must not all be 0.", code="bad-value")


class Matter(NamedTuple):
    """One row an element, on some energies. The last two are for the bins between those."""

    stopping: Vector
    range_g_cm2: Vector
    losses_cm2_g: Vector
    let_position: Vector
    widths_mev: Vector


@functools.cache
def _matter() -> Matter:
    def on(name: str, energies: np.ndarray) -> np.ndarray:
        energy, *columns = np.log(table(name).T)
        return np.exp([np.interp(np.log(energies), energy, column) for column in columns])

    middles, masses = np.sqrt(ENERGIES[1:] * ENERGIES[:-1]), mass_numbers()[:, None]
    steps = masses * np.diff(ENERGIES) / (on("stopping_Al_catima", middles) * MG_PER_G)
    # Bradt-Peters: an ion that meets a nucleus is lost, and its fragments are not followed.
    reaction_cm2 = np.pi * 1.35e-13**2 * (np.cbrt(masses) + np.cbrt(_ALUMINIUM_A) - 0.83) ** 2
    return Matter(
        on("stopping_Al_catima", ENERGIES),
        np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0))),
        reaction_cm2 * _AVOGADRO / _ALUMINIUM_A,
        np.log(on("stopping_Si_catima", middles) / LETS[0]) / np.log(LETS[1] / LETS[0]),
        np.diff(ENERGIES)[None, :],
    )


@functools.cache
def coarse_matter(stride: int) -> Matter:
    """On every so many of the energies."""
    fine = _matter()
    return Matter(
        fine.stopping[:, ::stride],
        fine.range_g_cm2[:, ::stride],
        fine.losses_cm2_g,
        fine.let_position.reshape(ELEMENTS, -1, stride).mean(axis=2),
        np.diff(ENERGIES[::stride])[None, :],
    )


def proton_losses_cm2_g() -> float:
    """The share of protons that nuclear reactions take out of each g/cm²."""
    return float(_matter().losses_cm2_g[0, 0])


def _slowed(outside: Vector, matter: Matter, g_cm2: Vector) -> Array:
    """inside(E) = outside(E₀) S(E₀)/S(E) e^(−t/λ), where range(E₀) = range(E) + t."""

    def element(flux_times_stopping: Vector, range_g_cm2: Vector) -> Array:
        return interpolated_at(range_g_cm2 + g_cm2, range_g_cm2, flux_times_stopping)

    arriving = jax.vmap(element)(outside * matter.stopping, matter.range_g_cm2)
    return arriving / matter.stopping * jnp.exp(-g_cm2 * matter.losses_cm2_g)


@kernel
def _spectra(
    outside: Vector, matter: Matter, shield: SectorShield, in_let: Vector
) -> tuple[Array, Array]:
    outside, matter = lax.optimization_barrier((outside, matter))

    def through(sector: tuple[Vector, Vector]) -> Array:
        g_cm2, share = sector
        return _slowed(outside, matter, g_cm2) * share

    inside = summed(through, (shield.g_cm2, shield.weights / shield.weights.sum()), outside.shape)
    # The weights of ``few_sectors`` can undershoot where a flux ends.
    return _integral_fluxes(jnp.where(inside < 0, 0.0, inside), matter, in_let)


def _integral_fluxes(inside: Array, matter: Matter, in_let: Vector) -> tuple[Array, Array]:
    per_bin = (inside[:, 1:] + inside[:, :-1]) / 2 * matter.widths_mev
    # Each energy bin goes to the two LET points around it, whichever side of the peak it is on.
    index, upper = grid_cell(matter.let_position, LETS.size)
    counted = per_bin * in_let[:, None]
    at_let = jnp.zeros(LETS.size).at[index].add(counted * (1 - upper))
    at_let = at_let.at[index + 1].add(counted * upper)
    return sum_from_top(at_let)[1:] + at_let / 2, sum_from_top(per_bin[0])


def _in_let(elements: int, lightest_z: int) -> np.ndarray:
    return (np.arange(1, elements + 1) >= lightest_z).astype(float)


def spectra_through(
    outside: Vector, matter: Matter, g_cm2: Vector, lightest_z: int
) -> tuple[Array, Array]:
    """As ``spectra_behind``, for one thickness and on the energies of the matter."""
    inside = _slowed(outside, matter, g_cm2)
    return _integral_fluxes(inside, matter, _in_let(len(outside), lightest_z))


def few_sectors(shield: SectorShield) -> SectorShield:
    """More than _BINS sectors as that many, evenly spread in the logarithm of their range.

    Each sector is shared among the four around it by the weights of a cubic through them. So the
    flux is smooth in its thickness, and has its own slope, which a plain histogram would lose.
    """
    if len(shield.g_cm2) <= _BINS:
        return shield
    xp = numpy_for(shield)
    logs = xp.log(xp.minimum(shield.g_cm2, THICKEST_G_CM2) + _LINEAR_BELOW_G_CM2)
    known = lax.stop_gradient(logs) if is_traced(logs) else logs
    lowest, step = known.min(), xp.maximum(xp.ptp(known), _NARROWEST_RANGE) / (_BINS - 1)
    nodes, cubic = cubic_cell((logs - lowest) / step, _BINS)
    bins, shares = nodes.ravel(), (cubic * shield.weights[None, :]).ravel()
    if xp is np:
        weights: Vector = np.bincount(bins, shares, _BINS)
    else:
        weights = jnp.bincount(bins, shares, length=_BINS)
    g_cm2 = xp.exp(lowest + step * np.arange(_BINS)) - _LINEAR_BELOW_G_CM2
    return assemble(SectorShield, g_cm2=xp.maximum(g_cm2, 0.0), weights=weights)


def spectra_behind(outside: Vector, shield: SectorShield, lightest_z: int) -> tuple[Array, Array]:
    """Integral flux of ions on LETS, and of protons on ENERGIES."""
    if not is_traced(outside):
        # Padded to all elements, so that every source runs the same compiled code.
        outside = np.pad(outside, ((0, ELEMENTS - len(outside)), (0, 0)))
    matter = Matter(*(rows[: len(outside)] for rows in _matter()))
    return _spectra(outside, matter, few_sectors(shield), _in_let(len(outside), lightest_z))
