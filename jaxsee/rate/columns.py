"""The columns of the effective-flux table, which the bits of a float index directly.

A column stands for a threshold LET as a share of the box's reach, from 1 down. The columns divide
each octave evenly: finely in the top octaves, where the iron edge lies, and coarsely below. The
exponent and mantissa of a share then give its cell, with no logarithm.

In a table of many boxes, what is sharp should keep its column from row to row. Near the reach that
holds for a share of the reach. Far below it, the flux hardly depends on the box, and it holds for
the LET itself. So the low shares of each row are moved down by a gap that makes up for its reach.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.series import bits_of

_OCTAVES, _FINE_OCTAVES = 48, 3
# The highest of the low shares lies below the proton edge. The flattest box has no gap.
_LOW_SHARE, _LONGEST_TRACK = 2.0**-9, 2.0**21
# An octave has 2 to this power cells.
_FINE_BITS, _COARSE_BITS = 9, 6
_FINE_CELLS = _FINE_OCTAVES << _FINE_BITS
COLUMNS = _FINE_CELLS + ((_OCTAVES - _FINE_OCTAVES) << _COARSE_BITS) + 1


def _shares() -> np.ndarray:
    cells = [1 << (_FINE_BITS if n < _FINE_OCTAVES else _COARSE_BITS) for n in range(_OCTAVES)]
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


def _position(share: Array) -> tuple[Array, int]:
    """The position among the columns in fixed point, and the number of its fractional bits."""
    point = jnp.finfo(share.dtype).nmant - _FINE_BITS
    fine = bits_of(jnp.ones((), share.dtype)) - bits_of(share)
    fine_end = _FINE_CELLS << point
    coarse = fine_end + ((fine - fine_end) >> (_FINE_BITS - _COARSE_BITS))
    return jnp.minimum(fine, coarse), point


def column_cell(share: Array) -> tuple[Array, Array]:
    """The cell that holds a share, and how far into it. Beyond the columns both stay put."""
    position, point = _position(lax.stop_gradient(share))
    position = jnp.clip(position, 0, ((COLUMNS - 1) << point) - 1)
    # Under the exponent of 1, the fractional bits read as 1 + fraction.
    mantissa = (position & ((1 << point) - 1)) << _FINE_BITS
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
    cells = jnp.where(share > 0.5**_FINE_OCTAVES, 2.0**_FINE_BITS, 2.0**_COARSE_BITS)
    inside = (share <= 1) & (share > 0.5**_OCTAVES)
    return _following(fraction, share), jnp.where(inside, -cells * over_octave, 0.0) * tangents[1]
