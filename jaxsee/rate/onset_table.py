"""The rates of all Weibulls that have one of a few pairs of width and shape.

Such a curve's rate for each cm² depends only on its onset and on its box. Tabulated in those, a
rate takes six look-ups where the kernel sums a hundred nodes, and its gradient is as much cheaper.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core.cpu.series import vector_exp, vector_log
from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import safe_log, spline_cell
from jaxsee._core.pytree import assemble
from jaxsee._core.types import Real, Vector
from jaxsee.curves import Weibull
from jaxsee.rate.box import Box
from jaxsee.rate.effective_flux import LOG_FLOOR, LOG_SHAPES, LOG_SHAPES_OF_ROWS, ROWS, row_cell
from jaxsee.rate.heavy_ion import RateTable
from jaxsee.rate.kernel import log_flux_at
from jaxsee.rate.proton_estimate import EstimatedProtons, profit_reach

# Thresholds are even in ln(1 + LET / _LINEAR_BELOW): 1.5 % apart, and yet they start at 0.
_LINEAR_BELOW, _HIGHEST_LET, _CELLS = 0.02, 2000.0, 768
_STEP = math.log1p(_HIGHEST_LET / _LINEAR_BELOW) / _CELLS
_EDGES = _LINEAR_BELOW * np.expm1(_STEP * np.arange(_CELLS + 1))
# Every second edge, after one node below 0 for the spline.
_ONSETS = _LINEAR_BELOW * np.expm1(2 * _STEP * np.arange(-1, _CELLS // 2 - 1))


class OnsetTable(NamedTuple):
    """ln of the events per day and cm², by pair and onset. That of ions is also by box.

    A spline would smear the onset at which an estimate of the protons falls to 0. So the figure of
    merit, which is cheap, is not tabulated, and PROFIT is tabulated in onset / (reach − onset).
    """

    of_ions: Array
    of_protons: Array
    estimate: EstimatedProtons


def _effective_fluxes(table: RateTable) -> Array:
    """In the middle of each cell of thresholds, for the box of each row."""

    def log_shape(log_sigma: float) -> Array:
        return Box(table.volume, log_sigma, table.highest_let).log_shape()

    def in_box(log_sigma: Vector) -> Array:
        row, level, track = Box(table.volume, log_sigma, table.highest_let).in_table()
        shares = (_EDGES[1:] + _EDGES[:-1]) / 2 / (table.highest_let * track)
        return jnp.exp(log_flux_at(table.log_flux, row, level, shares))

    # The logarithm of a box's shape is linear in that of its area.
    log_sigmas = (LOG_SHAPES_OF_ROWS.copy() - log_shape(0.0)) / (log_shape(1.0) - log_shape(0.0))
    return jax.vmap(in_box, out_axes=1)(log_sigmas)


@kernel
def threshold_shares(pairs: Vector) -> Array:
    """The share of σsat in each cell of thresholds, by pair of width and shape, and by onset."""
    onsets, edges = jax.lax.optimization_barrier((_ONSETS.copy(), _EDGES[1:-1]))
    width, shape = pairs.T[:, :, None, None]
    past = (edges[None, None, :] - onsets[None, :, None]) / width
    power = vector_exp(jnp.minimum(shape * vector_log(jnp.maximum(past, 1e-30)), 4.0))
    # The cells at the ends take all that lies beyond them.
    return -jnp.diff(jnp.where(past > 0, vector_exp(-power), 1.0), prepend=1.0, append=0.0)


@kernel
def onset_table(
    table: RateTable, protons: EstimatedProtons, pairs: Vector, shares: Array
) -> OnsetTable:
    """``table`` has a row for each box, and ``shares`` are the pairs' ``threshold_shares``."""

    def estimated(pair: Vector, onset: Vector) -> Array:
        curve = assemble(Weibull, sigma_sat=1.0, onset=onset, width=pair[0], shape=pair[1])
        return protons.per_cm2(curve)

    onsets = jax.lax.optimization_barrier(np.maximum(_ONSETS, 0.0))
    if protons.method == "profit":
        onsets = profit_reach() * onsets / (1 + onsets)
    rates = (
        jnp.dot(shares, _effective_fluxes(table), precision="highest"),
        jax.vmap(jax.vmap(estimated, (None, 0)), (0, None))(pairs, onsets),
    )
    of_ions, of_protons = (safe_log(one, LOG_FLOOR, math.exp(LOG_FLOOR)) for one in rates)
    return OnsetTable(of_ions, of_protons, protons)


def rates_per_cm2(
    table: OnsetTable, pair: Array, curves: Weibull, log_shape: Real
) -> tuple[Array, Array]:
    """Of ions and of protons, for curves in boxes with this ``Box.log_shape``."""
    row, up = row_cell(jnp.clip(log_shape, LOG_SHAPES[0], LOG_SHAPES[-1]))

    def read(logs: Array, index: Array) -> Array:
        return logs.ravel().at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)

    def in_box(node: Array) -> Array:
        below, above = (read(table.of_ions, node * ROWS + row + side) for side in (0, 1))
        return below + up * (above - below)

    def rate(at_node: Callable[[Array], Array], onset: Real) -> Array:
        position = 1 + vector_log(1 + onset / _LINEAR_BELOW) / (2 * _STEP)
        first, weights = spline_cell(jnp.minimum(position, _ONSETS.size - 1.5), _ONSETS.size)
        node = pair * _ONSETS.size + first
        log = sum(weight * at_node(node + step) for step, weight in enumerate(weights))
        return jnp.where(log <= LOG_FLOOR + 2, 0.0, vector_exp(log))

    of_ions, of_protons = rate(in_box, curves.onset), functools.partial(read, table.of_protons)
    if table.estimate.method == "fold":
        return of_ions, rate(of_protons, curves.onset)
    if table.estimate.method == "profit":
        left = profit_reach() - curves.onset
        stretched = curves.onset / jnp.where(left > 0, left, 1.0)
        return of_ions, jnp.where(left > 0, rate(of_protons, stretched), 0.0)
    return of_ions, jax.vmap(table.estimate.per_cm2)(curves)
