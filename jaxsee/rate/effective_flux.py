"""The effective flux: events per day and cm² of top face, for a box with one threshold LET.

    Φ(L₀) = S/(4XY) ∫ |dF(L)| P(chord + f > (Z + f) L₀/L)

On one logarithmic grid for L and L₀ this is a convolution. It is tabulated against L₀, with one row
for each shape that the box takes as σsat changes.
"""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._checks import Real
from jaxsee._numerics import grid_cell, safe_log
from jaxsee._pytree import pytree
from jaxsee.rate.chords import longer_than
from jaxsee.spectra import LetSpectrum

LOG_LET_MIN = math.log(2e-4)
LOG_LET_STEP = 0.025
COLUMNS = 800
# Stands for "no flux" in the logarithmic table.
LOG_FLOOR = -69.0

# Rows are uniform in asinh((ln shape − centre)/scale): closest where the longest chord decides
# whether iron gets over the threshold, and sparse towards the slab and needle limits.
ROWS = 256
ROW_CENTRE, ROW_SCALE = -2.0, 3.0
ROW_MIN = math.asinh((-14.0 - ROW_CENTRE) / ROW_SCALE)
ROW_STEP = (math.asinh((9.0 - ROW_CENTRE) / ROW_SCALE) - ROW_MIN) / (ROWS - 1)
# From this many boxes on, the whole table is cheaper than two rows for each.
WHOLE_TABLE_FROM = 32
_BLOCK = 40


@pytree
class BoxFamily:
    """Ions, and boxes that differ in one number: Z/√(XY), or Z/f if the aspect is fixed."""

    ions_per_bin: Array
    elongation: Real
    aspect: Real
    funnel_over_depth: Real


def bin_ions(ions: LetSpectrum) -> Array:
    """Flux at each grid LET. An ion is shared between its two neighbours, which keeps sharp edges
    of the spectrum in their place."""
    offsets = np.arange(COLUMNS - 1)[:, None] + (np.arange(4)[None, :] + 0.5) / 4
    above = ions.integral(np.exp(LOG_LET_MIN + LOG_LET_STEP * offsets)).mean(axis=1)
    return -jnp.diff(above, prepend=ions.flux_above[0], append=0.0)


def _convolve(reaching: Array, ions_per_bin: Array) -> Array:
    """Σ_i ions[i] · reaching[row, j − i + COLUMNS − 1], as a matrix product over blocks of j.

    All terms are positive. An FFT would be faster, but would drown the rare ions in rounding.
    """
    width = COLUMNS + _BLOCK - 1
    padded = jnp.pad(ions_per_bin[::-1], (0, _BLOCK))
    shifted = jnp.tile(padded, _BLOCK)[: _BLOCK * width].reshape(_BLOCK, width)
    windows = jnp.stack([reaching[:, at : at + width] for at in range(0, COLUMNS, _BLOCK)], axis=1)
    return jnp.einsum("rbw,jw->rbj", windows, shifted, precision="highest").reshape(-1, COLUMNS)


def log_flux_rows(ions_per_bin: Array, aspect: Array, elongation: Real, funnel: Array) -> Array:
    """ln Φ on the LET grid for each box; ``funnel`` is f/Z."""
    ratio = jnp.asarray(np.exp(LOG_LET_STEP * np.arange(1 - COLUMNS, COLUMNS)))

    def reaching(aspect: Array, funnel: Array) -> Array:
        x, y = jnp.sqrt(elongation) / aspect, 1 / (jnp.sqrt(elongation) * aspect)
        return (1 + 1 / x + 1 / y) / 2 * longer_than(ratio + funnel * (ratio - 1), x, y, 1.0)

    flux = _convolve(jax.vmap(reaching)(aspect, funnel), ions_per_bin)
    return safe_log(flux, LOG_FLOOR, math.exp(LOG_FLOOR))


def family_rows(family: BoxFamily, rows: Array) -> Array:
    # The barrier stops XLA from folding a constant table at compile time, which takes minutes.
    rows = lax.optimization_barrier(rows).astype(float)
    shape = jnp.exp(ROW_CENTRE + ROW_SCALE * jnp.sinh(ROW_MIN + ROW_STEP * rows))
    if family.aspect is None:
        aspect, funnel = shape, jnp.full_like(shape, family.funnel_over_depth)
    else:
        aspect, funnel = jnp.full_like(shape, family.aspect), 1 / shape
    return log_flux_rows(family.ions_per_bin, aspect, family.elongation, funnel)


def row_cell(log_shape: Real) -> tuple[Array, Array]:
    scaled = (log_shape - ROW_CENTRE) / ROW_SCALE
    position = (jnp.arcsinh(scaled) - ROW_MIN) / ROW_STEP
    return grid_cell(jnp.clip(position, 0.0, ROWS - 1.0), ROWS)


def column_cell(let: Array, log: Callable[[Array], Array] = jnp.log) -> tuple[Array, Array]:
    """Level below the grid, and a power law above it."""
    position = (log(jnp.maximum(let, math.exp(LOG_LET_MIN))) - LOG_LET_MIN) / LOG_LET_STEP
    return grid_cell(position, COLUMNS)


def entries(table: Array, index: Array, offsets: tuple[int, ...]) -> tuple[Array, ...]:
    """The entry at each offset from ``index`` and its right neighbour.

    As one complex number a pair takes one gather, and gathers are what a rate costs on a CPU.
    """
    flat = table.ravel()
    both = lax.complex(flat[:-1], flat[1:])
    pairs = [
        both.at[index + offset].get(mode="promise_in_bounds", wrap_negative_indices=False)
        for offset in offsets
    ]
    return tuple(part for pair in pairs for part in (pair.real, pair.imag))


TWO_ROWS = (0, COLUMNS)


def _corners_from_rows(family: BoxFamily, row: Array, column: Array) -> tuple[Array, ...]:
    """The four table entries around each point, computing only the rows that they lie in."""
    if row.size >= WHOLE_TABLE_FROM:
        table, first = family_rows(family, jnp.arange(ROWS)), row
    else:
        table = family_rows(family, jnp.stack([row, row + 1], axis=-1).ravel())
        first = 2 * jnp.arange(row.size, dtype=row.dtype).reshape(row.shape)
    return entries(table, first[..., None] * COLUMNS + column, TWO_ROWS)


# ``vmap`` over curves must share one table, while a single rate should not pay for all of it. The
# batching rule hands the whole batch to the function above, which then picks the cheaper way.
_batched_corners = jax.custom_batching.custom_vmap(_corners_from_rows)


@_batched_corners.def_vmap
def _share_table(size: int, batched: Any, family: BoxFamily, row: Array, column: Array) -> Any:
    if any(jax.tree.leaves(batched[0])):
        axes = jax.tree.map(lambda has_axis: 0 if has_axis else None, tuple(batched))
        return jax.vmap(_corners_from_rows, axes)(family, row, column), (True,) * 4
    row, column = (
        index if has_axis else jnp.broadcast_to(index, (size, *index.shape))
        for index, has_axis in zip((row, column), batched[1:], strict=True)
    )
    return corners(family, row, column), (True,) * 4


@jax.custom_jvp
def corners(family: BoxFamily, row: Array, column: Array) -> tuple[Array, ...]:
    return _batched_corners(family, row, column)


@corners.defjvp
def _corners_jvp(primals: Any, tangents: Any) -> Any:
    # custom_vmap has no transpose, so derivatives in the spectrum go through the plain function.
    family, row, column = primals
    return jax.jvp(lambda tree: _corners_from_rows(tree, row, column), (family,), (tangents[0],))
