"""Where one box, and the nodes of a curve in it, lie in the table of the effective flux."""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsee._core.columns import Level, gap_for
from jaxsee._core.cpu.series import vector_exp
from jaxsee._core.quadrature import MOST_NODES, Placement, Rise, place_window
from jaxsee._core.types import Real
from jaxsee.rate.effective_flux import LOG_SHAPES, longest_track, row_cell
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.units import CM2_PER_UM2


class Box(NamedTuple):
    """The cells of a volume when σsat is exp(log_sigma), among ions up to ``highest_let``."""

    volume: SensitiveVolume
    log_sigma: Real
    highest_let: Real

    def log_shape(self) -> Array:
        """ln of the one number in which the boxes of a table differ: Z/√(XY), or else Z/f."""
        volume = self.volume
        log_side = (self.log_sigma - jnp.log(volume.cells) - math.log(CM2_PER_UM2)) / 2
        if volume.depth_um is not None:
            return jnp.log(volume.depth_um) - log_side
        if volume.funnel_um is None:
            return jnp.log(volume._size)
        return jnp.log(volume._size) + log_side - jnp.log(jnp.maximum(volume.funnel_um, 1e-12))

    def in_table(self) -> tuple[Array, Level, Array]:
        """The row below the box, its level above that row, and its longest track."""
        volume, log_shape = self.volume, jnp.clip(self.log_shape(), LOG_SHAPES[0], LOG_SHAPES[-1])
        if volume.depth_um is not None:
            flatness, funnel = vector_exp(-log_shape), funnel_over_depth(volume)
        elif volume.funnel_um is not None:
            flatness, funnel = 1 / fixed_aspect(volume), vector_exp(-log_shape)
        else:
            log_shape, flatness, funnel = jnp.zeros(()), 1 / fixed_aspect(volume), 0.0
        (row, up), track = row_cell(log_shape), longest_track(flatness, volume.elongation, funnel)
        return row, Level(up, gap_for(track)), track

    def place(self, rise: Rise) -> tuple[Array, Placement]:
        """The row below the box, and the nodes of a Weibull in the box."""
        row, level, track = self.in_table()
        # The shorter the longest track, the less the chords smooth the edges of the spectrum.
        fineness = 1 + 8 * (1 / track) ** 8
        window = place_window(rise, self.highest_let * track, fineness, MOST_NODES)
        return row, Placement(window, level)


def funnel_over_depth(volume: SensitiveVolume) -> Real:
    """f/Z where both are fixed, and else 0."""
    if volume.depth_um is None or volume.funnel_um is None:
        return 0.0
    return volume.funnel_um / volume.depth_um


def fixed_aspect(volume: SensitiveVolume) -> Array:
    """A box flatter than the table's first row has the same rate for each cm²."""
    return jnp.maximum(volume._size, math.exp(LOG_SHAPES[0]))
