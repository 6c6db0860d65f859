"""Reading the effective-flux table by the bits of a float, with no logarithm.

The columns divide each octave evenly, so the exponent and the mantissa of a share are its cell.
That makes the rates 2.5 times as fast as ``columns.column_cell`` does.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsee._core.columns import (
    COARSE_BITS,
    COLUMNS,
    FINE_BITS,
    FINE_CELLS,
    FINE_OCTAVES,
    OCTAVES,
    Level,
    interpolated_flux,
)
from jaxsee._core.cpu.series import bits_of


@jax.jit
def log_flux(table: Array, row_start: Array, level: Level, threshold: Array) -> Array:
    """The same as ``columns.log_flux``."""
    return interpolated_flux(column_cell, _entries, table, row_start, level, threshold)


def _entries(table: Array, index: Array, offsets: tuple[int, ...]) -> list[Array]:
    """One unchecked index into shifted views of the table serves all four entries.

    XLA would else compute and clamp each index on its own. It saves a tenth of the time.
    """
    views = (table.ravel()[offset:][: table.size - offsets[-1]] for offset in offsets)
    return [
        view.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False) for view in views
    ]


def _position(share: Array) -> tuple[Array, int]:
    """The position among the columns in fixed point, and the number of its fractional bits."""
    point = jnp.finfo(share.dtype).nmant - FINE_BITS
    fine = bits_of(jnp.ones((), share.dtype)) - bits_of(share)
    fine_end = FINE_CELLS << point
    coarse = fine_end + ((fine - fine_end) >> (FINE_BITS - COARSE_BITS))
    return jnp.minimum(fine, coarse), point


def column_cell(share: Array) -> tuple[Array, Array]:
    """The same as ``columns.column_cell``."""
    position, point = _position(lax.stop_gradient(share))
    position = jnp.clip(position, 0, ((COLUMNS - 1) << point) - 1)
    # Under the exponent of 1, the fractional bits read as 1 + fraction.
    mantissa = (position & ((1 << point) - 1)) << FINE_BITS
    one = jnp.ones((), share.dtype)
    fraction = lax.bitcast_convert_type(mantissa | bits_of(one), share.dtype) - 1
    return (position >> point).astype(jnp.int32), _following(fraction, share)


@jax.custom_jvp
def _following(fraction: Array, share: Array) -> Array:
    """``fraction``, with the slope in ``share`` that its bits cannot carry."""
    return fraction


@_following.defjvp
def _following_jvp(
    primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    fraction, share = primals
    mantissa_bits = jnp.finfo(share.dtype).nmant
    one = bits_of(jnp.ones((), share.dtype))
    # A share on a column belongs to the cell below it.
    exponent = ((bits_of(lax.stop_gradient(share)) - 1) >> mantissa_bits) << mantissa_bits
    over_octave = lax.bitcast_convert_type(one + (one - exponent), share.dtype)
    cells = jnp.where(share > 0.5**FINE_OCTAVES, 2.0**FINE_BITS, 2.0**COARSE_BITS)
    inside = (share <= 1) & (share > 0.5**OCTAVES)
    return _following(fraction, share), jnp.where(inside, -cells * over_octave, 0.0) * tangents[1]
