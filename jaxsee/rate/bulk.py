"""The Weibull quadrature in the order that is fastest for very many curves on a CPU."""

import math

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsee._checks import Real
from jaxsee._numerics import batch_size
from jaxsee.curves import NODES, Curve, Weibull
from jaxsee.rate import effective_flux as flux

BLOCK = 1 << 15
_FEWEST_CURVES = 1 << 14
_NODES_A_TURN = 4
_MANTISSA_BITS = 52
_BITS_OF_SQRT_HALF = 0x3FE6A09E667F3BCD


def pays(curve: Curve) -> bool:
    """From JAX 0.12 on, XLA runs this loop on one core, and the plain sum on all of them."""
    return (
        isinstance(curve, Weibull)
        and batch_size(curve) >= _FEWEST_CURVES
        and jax.default_backend() == "cpu"
        and jax.__version_info__ < (0, 12)
    )


@jax.custom_jvp
def vector_log(x: Array) -> Array:
    """ln x of a positive, normal x. In float64 XLA calls the C library, one number at a time."""
    if x.dtype != jnp.float64:
        return jnp.log(x)
    bits = lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - _BITS_OF_SQRT_HALF) >> _MANTISSA_BITS
    mantissa = lax.bitcast_convert_type(bits - (exponent << _MANTISSA_BITS), jnp.float64)
    # ln m = 2 artanh(ratio); with m from √½ to √2, ten terms of the series are exact to rounding.
    ratio, series = (mantissa - 1) / (mantissa + 1), jnp.zeros_like(x)
    for power in range(19, 0, -2):
        series = series * ratio**2 + 2 / power
    return exponent.astype(jnp.int32).astype(x.dtype) * math.log(2) + ratio * series


vector_log.defjvps(lambda tangent, _, x: tangent / x)


def folded(table: Array, log_shape: Array, curve: Weibull, reach: Real) -> Array:
    """Σ share × effective flux, a few nodes at a time: no array of curves × nodes is stored."""
    at, flat, (row, up) = curve._nodes(reach), table.ravel(), flux.row_cell(log_shape)

    def entry(index: Array) -> Array:
        return flat.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)

    def log_flux_in(column: Array) -> Array:
        if len(table) == 1:
            return entry(column)
        below, above = (entry((row + step) * flux.COLUMNS + column) for step in (0, 1))
        return below + up * (above - below)

    def add(total: Array, nodes: Array) -> tuple[Array, None]:
        for node in nodes:
            threshold, weight, log_density = at(*node)
            column, right = flux.column_cell(threshold, vector_log)
            low, high = log_flux_in(column), log_flux_in(column + 1)
            total += weight * jnp.exp(log_density + low + right * (high - low))
        return total, None

    turns = jnp.asarray(NODES.T.reshape(-1, _NODES_A_TURN, len(NODES)), float)
    # For a gradient, computing the nodes again is quicker than storing them.
    return lax.scan(jax.checkpoint(add, prevent_cse=False), jnp.zeros(()), turns)[0]
