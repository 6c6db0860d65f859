"""The exact chord-length distribution of a box in an isotropic flux.

A chord longer than r exists for every entry point whose ray is still inside after r. Projecting
those rays onto the face of entry, with sides a and b and the box's third side c, gives

    P(chord > r) = 8 / (π S r²) Σ_faces ∬ (a − x)(b − y) dx dy

over the part of the ring r² − c² < x² + y² < r² that lies in the rectangle a × b.
"""

import math

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsee._core.cpu.series import acute_angle
from jaxsee._core.domains import NON_NEGATIVE, POSITIVE
from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import safe_divide, safe_sqrt
from jaxsee._core.types import ArrayLike, Real

_GAUSS_OFFSET = 0.5 / math.sqrt(3)


def _arc_and_disc(a: Array, b: Array, radius2: Array) -> tuple[Array, Array]:
    """The integrals of (a − x)(b − y) over angle on a circle, and over area inside it.

    Differences of nearly equal terms are written as quotients, so thin boxes keep their digits.
    """
    a2, b2 = a * a, b * b
    # Long side first, or the short one would be lost to rounding.
    beyond = (jnp.maximum(a2, b2) - radius2) + jnp.minimum(a2, b2)
    span = jnp.maximum(jnp.minimum(jnp.minimum(radius2, beyond), jnp.minimum(a2, b2)), 0.0)
    radius = safe_sqrt(radius2)
    x1, y1 = jnp.minimum(a, radius), jnp.minimum(b, radius)
    x0 = jnp.where(beyond <= 0, a, safe_sqrt(radius2 - b2))
    y0 = jnp.where(beyond <= 0, b, safe_sqrt(radius2 - a2))
    sine = safe_divide(span, x1 * y1 + x0 * y0)
    angle = acute_angle(sine, safe_divide(x1 * x0 + y1 * y0, radius2, 1.0))
    along_x, along_y = a * safe_divide(span, x1 + x0), b * safe_divide(span, y1 + y0)
    arc = a * b * angle - along_x - along_y + span / 2
    sector = radius2 * (a * b * angle / 2 - (along_x + along_y) / 3 + span / 8)
    triangles = b2 * x0 * (4 * a - x0) / 24 + a2 * y0 * (4 * b - y0) / 24
    return arc, sector + triangles


def _face(a: Array, b: Array, c: Array, r2: Array) -> Array:
    # A narrow ring is the difference of two nearly equal discs. Two Gauss points across it are
    # then closer to the truth than the closed form is in this precision.
    narrow = c * c < r2 * float(jnp.finfo(r2.dtype).eps) ** (2 / 7)
    outer = jnp.where(narrow, r2 - c * c * (0.5 - _GAUSS_OFFSET), r2)
    inner = jnp.where(narrow, r2 - c * c * (0.5 + _GAUSS_OFFSET), jnp.maximum(r2 - c * c, 0.0))
    arcs, discs = _arc_and_disc(a, b, jnp.stack([outer, inner]))
    signs = jnp.array([1.0, -1.0]).reshape((2,) + (1,) * r2.ndim)
    return jnp.where(narrow[None], c * c * arcs / 4, signs * discs).sum(axis=0)


def longer_than(length: Real, x: Real, y: Real, z: Real) -> Array:
    """P(chord > length) for scalar sides."""
    # In units of the shortest side, no power of a length is too small for float32.
    unit = lax.stop_gradient(jnp.minimum(jnp.minimum(x, y), z))
    length, x, y, z = (jnp.asarray(value / unit) for value in (length, x, y, z))
    short = length <= 1e-6
    diagonal2 = x * x + y * y + z * z
    r2 = jnp.minimum(jnp.where(short, 1.0, length) ** 2, diagonal2)
    sides = jnp.asarray([[x, y, z], [y, z, x], [z, x, y]])
    faces = jax.vmap(_face, in_axes=(0, 0, 0, None))(sides[0], sides[1], sides[2], r2)
    share = 4 / math.pi * faces.sum(axis=0) / r2 / (x * y + y * z + z * x)
    return jnp.where(short, 1.0, jnp.where(r2 >= diagonal2, 0.0, jnp.clip(share, 0.0, 1.0)))


@kernel
def _chord_survival(length: Real, x: Real, y: Real, z: Real) -> Array:
    # At the length of a side or a diagonal, branches meet whose slopes do not add up to that of
    # either. A few roundings less keep round numbers off those points.
    return longer_than(length * (1 - 8 * jnp.finfo(jnp.result_type(length)).eps), x, y, z)


def chord_survival(
    length_um: ArrayLike, x_um: ArrayLike, y_um: ArrayLike, z_um: ArrayLike
) -> Array:
    """The share of the tracks through a box that are longer than a given length.

    Tracks come from all directions alike, and all six faces count. The distribution is exact, and
    is the one in ``heavy_ion_rate``. For the surface S, and each face a × b with the third side c:

        P(chord > r) = 8 / (π S r²) Σ_faces ∬ (a − x)(b − y) dx dy

    The integral runs over the part of the ring r² − c² < x² + y² < r² that lies in the face.

    Args:
        length_um: The length r in µm, or an array of them.
        x_um: One side of the box, in µm.
        y_um: The second side, in µm.
        z_um: The third side, in µm.

    Returns:
        The share from 0 to 1, in the shape of ``length_um``.

    Examples:
        >>> import jaxsee as see
        >>> print(f"{see.chord_survival(1.0, x_um=1.0, y_um=1.0, z_um=1.0):.4f}")
        0.3103
    """
    sides = {"x_um": x_um, "y_um": y_um, "z_um": z_um}
    return _chord_survival(
        NON_NEGATIVE.check("length_um", length_um),
        *(POSITIVE.check(name, side) for name, side in sides.items()),
    )
