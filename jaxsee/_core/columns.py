"""The columns of the effective-flux table, and how to read between them.

A column stands for a threshold LET as a share of the box's reach, from 1 down. The columns divide
each octave evenly: finely in the top octaves, where the iron edge lies, and coarsely below.

In a table of many boxes, what is sharp should keep its column from row to row. Near the reach that
holds for a share of the reach. Far below it, the flux hardly depends on the box, and it holds for
the LET itself. So the low shares of each row are moved down by a gap that makes up for its reach.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

OCTAVES, FINE_OCTAVES = 48, 3
# The highest of the low shares lies below the proton edge. The flattest box has no gap.
_LOW_SHARE, _LONGEST_TRACK = 2.0**-9, 2.0**21
# An octave has 2 to this power cells.
FINE_BITS, COARSE_BITS = 9, 6
FINE_CELLS = FINE_OCTAVES << FINE_BITS
COLUMNS = FINE_CELLS + ((OCTAVES - FINE_OCTAVES) << COARSE_BITS) + 1


class Level(NamedTuple):
    """How far a box lies on the way to the table's next row, and the gap in its columns."""

    up: Array
    gap: Array


def _shares() -> np.ndarray:
    cells = [1 << (FINE_BITS if n < FINE_OCTAVES else COARSE_BITS) for n in range(OCTAVES)]
    octaves = [np.linspace(1, 0.5, count + 1)[1:] / 2**n for n, count in enumerate(cells)]
    return np.concatenate([[1.0], *octaves])


SHARES = _shares()


def gap_for(track: Array) -> Array:
    """The factor on the low shares of a box with this longest track."""
    return jnp.minimum(track * (1 / _LONGEST_TRACK), 1.0)


def across_gap(share: Array, gap: Array) -> Array:
    """Where among the columns a share is kept."""
    return jnp.where(share > _LOW_SHARE, share, share * gap)


def drops_of_columns(gap: Array) -> Array:
    """−ln of the share that each column keeps."""
    return -np.log(SHARES) + (SHARES < _LOW_SHARE).astype(float) * jnp.log(gap)


def column_cell(share: Array) -> tuple[Array, Array]:
    """The cell that holds a share, and how far into it. Beyond the columns both stay put."""
    share = jnp.clip(share, SHARES[-1].item(), 1.0)
    octave = jnp.floor(-jnp.log2(lax.stop_gradient(share)))
    is_fine = octave < FINE_OCTAVES
    coarse_start = FINE_CELLS + (octave - FINE_OCTAVES) * 2**COARSE_BITS
    start = jnp.where(is_fine, octave * 2**FINE_BITS, coarse_start)
    # Counted from the start of its octave, the position keeps all its digits.
    within = 2 * (1 - share * 2**octave) * jnp.where(is_fine, 2**FINE_BITS, 2**COARSE_BITS)
    cell = jnp.clip(start + jnp.floor(lax.stop_gradient(within)), 0, COLUMNS - 2)
    return cell.astype(jnp.int32), within - (cell - start)


def _entries(table: Array, index: Array, offsets: tuple[int, ...]) -> list[Array]:
    return [table.ravel()[index + offset] for offset in offsets]


def interpolated_flux(
    cell_of: Callable[[Array], tuple[Array, Array]],
    entries: Callable[[Array, Array, tuple[int, ...]], list[Array]],
    table: Array,
    row_start: Array,
    level: Level,
    threshold: Array,
) -> Array:
    """Linear between two columns, and between two rows if the table has more than one."""
    if len(table) == 1:
        column, right = cell_of(threshold)
        near, far = entries(table, column, (0, 1))
    else:
        column, right = cell_of(across_gap(threshold, level.gap))
        a, b, c, d = entries(table, row_start + column, (0, 1, COLUMNS, COLUMNS + 1))
        near, far = a + level.up * (c - a), b + level.up * (d - b)
    return near + right * (far - near)


def log_flux(table: Array, row_start: Array, level: Level, threshold: Array) -> Array:
    """ln of the effective flux at a share of the reach. ``row_start`` indexes the flat table."""
    return interpolated_flux(column_cell, _entries, table, row_start, level, threshold)
