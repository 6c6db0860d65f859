"""The effective flux: events per day and cm² of top face, for a box with one threshold LET.

    Φ(L₀) = S/(4XY) ∫ |dF(L)| P(chord + f > (Z + f) L₀/L)

On one logarithmic grid for L and L₀ this is a convolution. The table has one row for each shape
that the box takes as σsat changes. Its columns count down from the box's reach: the highest
threshold that an ion can pass, on the longest chord.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core.columns import drops_of_columns, gap_for
from jaxsee._core.numerics import grid_cell, safe_log
from jaxsee._core.platforms import for_each
from jaxsee._core.pytree import pytree
from jaxsee._core.types import Real, Vector
from jaxsee.rate.chords import longer_than
from jaxsee.spectra import LetSpectrum

# Stands for "no flux" in the logarithmic table.
LOG_FLOOR = -69.0


class _Grid(NamedTuple):
    """Even cells in the drop, ln(reach/L₀). A finer grid serves those before ``first``."""

    step: float
    first: int
    cells: int

    def drops(self, offset: float) -> np.ndarray:
        return self.step * (np.arange(self.first, self.cells) + offset)


# They resolve the longest chords of a needle, the iron edge, the proton edge, and all the rest.
_GRIDS = (
    _Grid(0.00025, 0, 128),
    _Grid(0.002, 16, 896),
    _Grid(0.008, 224, 896),
    _Grid(0.016, 448, 1536),
)
_CELL_MIDDLES = np.concatenate([grid.drops(0.5) for grid in _GRIDS])
_CELL_EDGES = np.concatenate([[0.0], *(grid.drops(1.0) for grid in _GRIDS)])
# Chords are costly. Their distribution is sharp only near the longest, and elsewhere skips cells.
_CHORD_DROPS = np.concatenate(
    [
        _GRIDS[0].drops(0.5),
        _GRIDS[1].drops(0.5)[:192],
        _GRIDS[1].drops(0.5)[192::5],
        _GRIDS[2].drops(0.5)[::4],
        _GRIDS[3].drops(0.5)[::2],
    ]
)

# ln shape at the ends of three stretches of rows, and the rows there. They are closest around the
# cube, where the iron edge is sharp and moves against the reach.
LOG_SHAPES, ROWS_THERE = (-14.0, -0.5, 2.5, 9.0), (0, 132, 252, 319)
ROWS = ROWS_THERE[-1] + 1
LOG_SHAPES_OF_ROWS = np.interp(np.arange(ROWS), ROWS_THERE, LOG_SHAPES)
_ROWS_AT_ONCE, _BLOCK = 32, 128

# The flux in each cell of each grid, from the highest LET down.
IonBins = list[Array]


@pytree
class BoxFamily:
    """Ions, and boxes that differ in one number: Z/√(XY), or Z/f if the aspect is fixed."""

    ions: IonBins
    elongation: Real
    aspect: Array | None
    funnel_over_depth: Real


def longest_track(flatness: Real, elongation: Real, funnel: Real) -> Array:
    """(diagonal + f)/(Z + f), the most by which a track multiplies a LET.

    ``flatness`` is √(XY)/Z, and ``funnel`` is f/Z.
    """
    diagonal = jnp.sqrt(1 + (elongation + 1 / elongation) * flatness**2)
    return (diagonal + funnel) * (1 / (1 + funnel))


def bin_ions(ions: LetSpectrum) -> tuple[Real, IonBins]:
    """The LET from which the cells count down, and the ions in them.

    An ion is shared between the two cells around it, which keeps sharp edges in their place.
    """
    highest = ions._top() * math.exp(_GRIDS[1].step)
    around_edge = (np.arange(4) - 1.5) / 4
    drops = [grid.step * (np.arange(grid.cells)[:, None] + 1 + around_edge) for grid in _GRIDS]
    above = ions.integral(highest * np.exp(-np.concatenate(drops))).mean(axis=1)
    by_grid = jnp.split(above, np.cumsum([grid.cells for grid in _GRIDS[:-1]]))
    return highest, [jnp.diff(flux, prepend=0.0) for flux in by_grid]


def _convolve(reaching: Array, ions: Array, first: int) -> Array:
    """Σ_i ions[i] · reaching[j − i] for each j from ``first`` on, as a matrix product.

    All terms are positive. An FFT would be faster, but would drown the rare ions in rounding.
    """
    size = ions.size
    width = size + _BLOCK - 1
    repeated = jnp.tile(jnp.pad(ions[::-1], (0, _BLOCK)), _BLOCK)
    shifted = repeated[: _BLOCK * width].reshape(_BLOCK, width)
    padded = jnp.pad(reaching, (size - 1, 0))
    blocks = range(first - first % _BLOCK, size, _BLOCK)
    windows = jnp.stack([padded[at : at + width] for at in blocks])
    return jnp.einsum("bw,jw->bj", windows, shifted, precision="highest").ravel()[first % _BLOCK :]


def _floored_log(values: Array) -> Array:
    return safe_log(values, LOG_FLOOR, math.exp(LOG_FLOOR))


def _between(values: Array, left: Vector, right: Real) -> Array:
    """The share ``right`` of the way from each ``values[left]`` to the next."""
    low, high = (
        values.at[at].get(mode="promise_in_bounds", wrap_negative_indices=False)
        for at in (left, left + 1)
    )
    return low + right * (high - low)


def reaching_share(ratio: Vector, aspect: Real, elongation: Real, funnel: Real) -> Array:
    """S/(4XY) times the chance that an ion passes a threshold of ``ratio`` times its LET."""
    x, y = jnp.sqrt(elongation) / aspect, 1 / (jnp.sqrt(elongation) * aspect)
    return (1 + 1 / x + 1 / y) / 2 * longer_than(ratio + funnel * (ratio - 1), x, y, 1.0)


def _log_reaching(aspect: Real, elongation: Real, funnel: Real) -> Array:
    """ln of that at each of _CHORD_DROPS."""
    ratio = longest_track(1 / aspect, elongation, funnel) * np.exp(-_CHORD_DROPS)
    return _floored_log(reaching_share(ratio, aspect, elongation, funnel))


def _log_flux(ions: IonBins, log_reaching: Array) -> Array:
    """ln Φ at each of _CELL_EDGES."""
    position = np.interp(_CELL_MIDDLES, _CHORD_DROPS, np.arange(_CHORD_DROPS.size))
    left = np.minimum(position.astype(np.int32), _CHORD_DROPS.size - 2)
    reaching = jnp.exp(_between(log_reaching, left, position - left))
    own_cells = jnp.split(reaching, np.cumsum([grid.cells - grid.first for grid in _GRIDS[:-1]]))
    flux, on_grid = [jnp.zeros(1)], own_cells[0]
    for grid, own, binned in zip(_GRIDS, own_cells, ions, strict=True):
        if grid.first:
            on_grid = jnp.append(on_grid.reshape(grid.first, -1).mean(axis=1), own)
        flux.append(_convolve(on_grid, binned, grid.first))
    return _floored_log(jnp.concatenate(flux))


def _in_columns(at_edges: Array, gap: Array) -> Array:
    drops = drops_of_columns(gap)
    # The grids grow coarser, so a drop's position among the edges is the least of theirs.
    position, before = jnp.full_like(drops, _CELL_EDGES.size - 1), 0
    for grid in _GRIDS:
        position = jnp.minimum(position, before + drops / grid.step - grid.first)
        before += grid.cells - grid.first
    left, right = grid_cell(jnp.maximum(position, 0.0), _CELL_EDGES.size)
    return _between(at_edges, left, right)


def log_flux_rows(
    ions: IonBins, aspects: Array, elongation: Real, funnels: Array, *, gaps: bool = False
) -> Array:
    """ln Φ in each column, for each box; ``funnels`` are f/Z. Rows of one table need ``gaps``."""

    # On a CPU, a few rows at a time stay in the cache. One loop for each step also keeps XLA from
    # computing a step anew for each value that the next one interpolates.
    for_each_row = functools.partial(for_each, cpu_block=_ROWS_AT_ONCE)
    reaching = for_each_row(
        lambda box: _log_reaching(box[0], elongation, box[1]), (aspects, funnels)
    )
    at_edges = for_each_row(functools.partial(_log_flux, ions), reaching)
    gap = (
        gap_for(longest_track(1 / aspects, elongation, funnels)) if gaps else jnp.ones_like(aspects)
    )
    return jax.vmap(_in_columns)(at_edges, gap)


def family_rows(family: BoxFamily, rows: Array) -> Array:
    shapes = jnp.asarray(np.exp(LOG_SHAPES_OF_ROWS), float)[rows]
    if family.aspect is None:
        aspects, funnels = shapes, jnp.full_like(shapes, family.funnel_over_depth)
    else:
        aspects, funnels = jnp.full_like(shapes, family.aspect), 1 / shapes
    return log_flux_rows(family.ions, aspects, family.elongation, funnels, gaps=True)


def whole_table(family: BoxFamily) -> Array:
    return family_rows(family, jnp.arange(ROWS))


def row_cell(log_shape: Array) -> tuple[Array, Array]:
    """The row below a shape that lies within the table, and the share of the way to the next."""
    flat, deep, needle = (
        ROWS_THERE[at] + (log_shape - LOG_SHAPES[at]) * density
        for at, density in enumerate((np.diff(ROWS_THERE) / np.diff(LOG_SHAPES)).tolist())
    )
    position = jnp.where(log_shape < LOG_SHAPES[1], flat, jnp.minimum(deep, needle))
    # XLA may compute the row and the share apart, and round them differently. A cube lies exactly
    # on a row, and would then be read a whole row off.
    return grid_cell(position, ROWS, lead=2**-10)
