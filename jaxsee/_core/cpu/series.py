"""An exponential, a logarithm and an angle as short polynomials, good to 16 roundings or less.

On a CPU, XLA leaves ``arctan2`` and the float64 ``log`` to the C library, one number at a time, and
stores the result of any such function that is used twice. Polynomials vectorise, and stay inside
the loop that uses them. In float64 the angle is 6 times as fast as XLA's, and the logarithm 3
times. The exponential saves a tenth of the time of the rates in float64, and nothing in float32.
"""

import functools
import math
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.types import Real


def bits_of(x: Array) -> Array:
    """The bits of a float as an integer. For positive floats they rise with the value."""
    return lax.bitcast_convert_type(x, jnp.int64 if x.dtype == jnp.float64 else jnp.int32)


def _polynomial(coefficients: Sequence[float], x: Array) -> Array:
    total = jnp.full_like(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


@functools.cache
def _fitted(f: Callable[[np.ndarray], np.ndarray], degree: int, *ends: float) -> list[float]:
    """The coefficients of the polynomial that meets ``f`` at Chebyshev's points."""
    series = np.polynomial.Chebyshev.interpolate(f, degree, ends)
    return [float(term.real) for term in series.convert(kind=np.polynomial.Polynomial).coef]


@jax.custom_jvp
@jax.jit
def vector_exp(x: Array) -> Array:
    """eˣ for x below 88. It levels off at 1e-38 instead of reaching 0."""
    kind = jnp.finfo(x.dtype)
    octaves = jnp.where(x < -87.0, -87.0, x) * (1 / math.log(2))
    # Added to a number this large, the nearest whole number is left in the lowest bits.
    large = jnp.asarray(1.5 * 2.0**kind.nmant, x.dtype)
    whole = bits_of(octaves + large) - bits_of(large)
    rest = octaves - whole.astype(jnp.int32).astype(x.dtype)
    scale = lax.bitcast_convert_type((whole + (kind.maxexp - 1)) << kind.nmant, x.dtype)
    return scale * _polynomial(_fitted(np.exp2, 11 if kind.bits == 64 else 5, -0.5, 0.5), rest)


@vector_exp.defjvp
def _vector_exp_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    value = vector_exp(*primals)
    return value, value * tangents[0]


@jax.custom_jvp
@jax.jit
def _vector_log(x: Array) -> Array:
    kind, lowest = jnp.finfo(x.dtype), math.sqrt(0.5)
    octaves = (bits_of(x) - bits_of(jnp.asarray(lowest, x.dtype))) >> kind.nmant
    mantissa = lax.bitcast_convert_type(bits_of(x) - (octaves << kind.nmant), x.dtype)
    series = _fitted(np.log1p, 19 if kind.bits == 64 else 8, lowest - 1, 2 * lowest - 1)
    return octaves.astype(jnp.int32).astype(x.dtype) * math.log(2) + _polynomial(
        series, mantissa - 1
    )


_vector_log.defjvps(lambda tangent, _, x: tangent / x)


def vector_log(x: Real) -> Array:
    """ln x of a positive, finite x. Any other x gives a finite number with no meaning."""
    return _vector_log(jnp.asarray(x, float))


def acute_angle(sine: Array, cosine: Array) -> Array:
    """The angle from 0 to π/2 that has this sine and cosine, to full precision near 0 too."""
    tangent = sine / (1 + cosine)
    series = _fitted(_arctan_over_tangent, 19 if tangent.dtype == jnp.float64 else 8, 0.0, 1.0)
    return 2 * tangent * _polynomial(series, tangent**2)


def _arctan_over_tangent(square: np.ndarray) -> np.ndarray:
    return np.arctan(np.sqrt(square)) / np.sqrt(square)
