"""Singular branches behind a double ``where``, and the one root finder."""

import functools
import math
from collections.abc import Callable
from typing import Literal, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.platforms import by_platform, usual_block
from jaxsee._core.tracing import is_traced, numpy_for
from jaxsee._core.types import Real, Truth, Vector

# Its multiples, taken modulo 1, spread evenly however many of them there are.
GOLDEN_RATIO = (math.sqrt(5) - 1) / 2
Found = TypeVar("Found")
Block = int | Literal["usual", "all"]

# The steps taken, the bracket, the next point, and the last point with its value.
_Search = tuple[Array | int, Array, Array, Array, Array, Array]


def safe_sqrt(x: Real) -> Array:
    """√x, and 0 with a zero gradient where x ≤ 0."""
    return jnp.where(x <= 0, 0.0, jnp.sqrt(jnp.where(x <= 0, 1.0, x)))


def safe_log(x: Real, fallback: Real, floor: float = 0.0) -> Array:
    """ln x, and ``fallback`` where x ≤ floor."""
    return jnp.where(x <= floor, fallback, jnp.log(jnp.where(x <= floor, 1.0, x)))


def clamped(x: Real, low: Real = -math.inf, high: Real = math.inf) -> Array:
    """``jnp.clip`` with the whole slope on a bound, where that would give half."""
    return jnp.where(x < low, low, jnp.where(x > high, high, x))


@jax.custom_jvp
def _quotient(top: Real, bottom: Array) -> Array:
    return jnp.divide(top, bottom)


# JAX's own slope squares the divisor, which in float32 is 0 for a cross section under 1e-19.
_quotient.defjvps(
    lambda move, found, _, bottom: jnp.broadcast_to(move / bottom, found.shape),
    lambda move, found, _, bottom: -found * (move / bottom),
)


def safe_divide(top: Real, bottom: Real, fallback: Real = 0.0) -> Array:
    return jnp.where(bottom == 0, fallback, _quotient(top, jnp.where(bottom == 0, 1.0, bottom)))


@jax.custom_jvp
def one_minus_exp(x: Real) -> Array:
    """1 − e^−x, exact for tiny x."""
    return -jnp.expm1(-x)


# JAX takes the slope of ``expm1`` from its value, which has rounded a small e^−x away.
one_minus_exp.defjvps(lambda tangent, _, x: tangent * jnp.exp(-x))


def log_one_minus_exp(x: Real) -> Array:
    """ln(1 − e^−x) for x > 0, exact at both ends."""
    small = x < 0.7
    return jnp.where(
        small,
        jnp.log(one_minus_exp(jnp.where(small, x, 1.0))),
        jnp.log1p(-jnp.exp(-jnp.where(small, 1.0, x))),
    )


def grid_cell(position: Vector, size: int, lead: float = 0.0) -> tuple[Array, Array]:
    """The cell of a uniform grid that holds ``position``, and the offset from its start.

    With a ``lead``, each cell takes over that much before its start.
    """
    index = jnp.clip((lax.stop_gradient(position) + lead).astype(jnp.int32), 0, size - 2)
    return index, jnp.asarray(position) - index.astype(position.dtype)


def sorted_cell(grid: Array, x: Real) -> Array:
    """The cell of a rising grid that holds ``x``, or the nearest one."""
    # Unrolled, the bisection is one kernel on a GPU. A CPU compiles the loop sooner.
    looped, unrolled = (
        functools.partial(jnp.searchsorted, side="right", method=method)
        for method in ("scan", "scan_unrolled")
    )
    above = by_platform(looped, unrolled, *lax.stop_gradient((grid, x)))
    return jnp.clip(above - 1, 0, grid.size - 2)


def interpolated_at(x: Real, grid: Vector, values: Vector) -> Array:
    """``jnp.interp`` on a strictly rising grid, with no loop on a GPU."""
    grid, values = jnp.asarray(grid), jnp.asarray(values)
    left = sorted_cell(grid, x)
    right = (clamped(x, grid[0], grid[-1]) - grid[left]) / (grid[left + 1] - grid[left])
    return values[left] + right * (values[left + 1] - values[left])


def interpolated(onto: np.ndarray, grid: np.ndarray, values: Vector) -> Vector:
    """``np.interp`` of values that may be traced. The cells are found once, outside the trace."""
    if not is_traced(values):
        return np.interp(onto, grid, values)
    position = np.interp(onto, grid, np.arange(grid.size))
    left = np.minimum(position.astype(np.int32), grid.size - 2)
    return values[left] + (position - left) * (values[left + 1] - values[left])


def spline_cell(position: Real, size: int) -> tuple[Vector, tuple[Vector, Vector, Vector]]:
    """The first of the three nodes around a position on a uniform grid, and their weights.

    This quadratic B-spline has a continuous slope, which lines between the nodes would not have,
    and it never overshoots. It holds from 0.5 to ``size`` − 1.5.
    """
    xp = numpy_for(position)
    # A NaN reads some node, and stays NaN through the weights.
    nearest = xp.clip(xp.floor(xp.nan_to_num(position) + 0.5), 1, size - 2)
    past = position - nearest
    weights = (0.5 - past) ** 2 / 2, 0.75 - past**2, (0.5 + past) ** 2 / 2
    return nearest.astype(np.int32) - 1, weights


def cubic_cell(position: Vector, size: int) -> tuple[Vector, Vector]:
    """The four nodes around each position on a uniform grid, along a new first axis, and the
    weights of a cubic through them."""
    xp = numpy_for(position)
    # A NaN reads some nodes, and stays NaN through the weights.
    first = xp.clip(xp.floor(xp.nan_to_num(position)) - 1, 0, size - 4)
    a, b, c, d = (position - first - node for node in range(4))
    weights = xp.stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
    return xp.stack([first.astype(np.int32) + node for node in range(4)]), weights


def solve_increasing(
    f: Callable[[Array], Array], low: Real, high: Real, guess: Real, *, last_step: float = 0.0
) -> Array:
    """The root of an increasing scalar function, differentiated implicitly.

    Secant steps, with bisection whenever one leaves the bracket. ``f`` should be a difference of
    logarithms, so that an absolute tolerance is a relative one. NaN if no root is in the bracket.
    A secant step shorter than ``last_step`` is taken unchecked, and ends the search.
    """
    guess = jnp.clip(jnp.asarray(guess, float), low, high)
    epsilon = float(jnp.finfo(guess.dtype).eps)

    def solve(g: Callable[[Array], Array], start: Array) -> Array:
        def unfinished(state: _Search) -> Array:
            count, lower, upper, _, x, value = state
            wide = upper - lower > 2 * epsilon * (1 + jnp.abs(x))
            return (count == 0) | ((count < 100) & wide & (jnp.abs(value) > 8 * epsilon))

        def advance(state: _Search) -> _Search:
            count, lower, upper, x, last_x, last_value = state
            value = g(x)
            lower, upper = jnp.where(value < 0, x, lower), jnp.where(value > 0, x, upper)
            slope = jnp.where(count == 0, 1.0, (value - last_value) / (x - last_x))
            secant = x - value / slope
            # A secant step too small to move x means that x is the root to rounding.
            short = jnp.abs(secant - x) <= jnp.maximum(epsilon * (1 + jnp.abs(x)), last_step)
            settled = (count > 0) & short & (jnp.abs(value) < 1e-3)
            trusted = (secant > lower) & (secant < upper) & ((count < 12) | (count % 2 == 0))
            following = jnp.where(trusted, secant, (lower + upper) / 2)
            x, value = jnp.where(settled, secant, x), jnp.where(settled, 0.0, value)
            return count + 1, lower, upper, following, x, value

        lower, upper = (jnp.asarray(end, start.dtype) for end in (low, high))
        state: _Search = (0, lower, upper, start, start, jnp.zeros_like(start))
        *_, root, value = lax.while_loop(unfinished, advance, state)
        return jnp.where(jnp.abs(value) < 1e-2, root, jnp.nan)

    def tangent_solve(linear: Callable[[Array], Array], y: Array) -> Array:
        return y / linear(jnp.ones_like(y))

    return lax.custom_root(f, lax.stop_gradient(guess), solve, tangent_solve)


def if_any(needed: Truth, compute: Callable[[], Found]) -> Found:
    """A result that may not be needed. A CPU then skips the work, and gives zeros in its place.

    The branch also makes XLA store the result, which it would else compute again for each use.
    """
    # Jitted, so that every use below shares one trace.
    compute = jax.jit(compute)

    def unless_unneeded() -> Found:
        zeros = jax.tree.map(jnp.zeros_like, jax.eval_shape(compute))
        return lax.cond(jnp.any(needed), compute, lambda: zeros)

    return by_platform(unless_unneeded, compute)


def batch_size(*trees: object) -> int:
    return math.prod(jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(trees))))


def elementwise(f: Callable[..., Array], *trees: object, block: Block = "usual") -> Array:
    """Apply a function of scalar-leaved trees over the broadcast shape of all leaves.

    Large arrays go ``block`` elements at a time, which bounds the memory and stays in the cache.
    With "all" they go at once, for a function that stores little for each element.
    """
    leaves, structure = jax.tree.flatten(trees)
    vectorised = jnp.vectorize(lambda *flat: f(*jax.tree.unflatten(structure, flat)))
    block = usual_block() if block == "usual" else block
    if block == "all" or (size := batch_size(trees)) <= 2 * block:
        return vectorised(*leaves)
    shape = jnp.broadcast_shapes(*map(jnp.shape, leaves))
    blocks = {
        place: jnp.pad(jnp.broadcast_to(leaf, shape).ravel(), (0, -size % block), "edge").reshape(
            -1, block
        )
        for place, leaf in enumerate(leaves)
        if jnp.ndim(leaf)
    }
    found = lax.map(
        lambda part: vectorised(*(part.get(i, leaf) for i, leaf in enumerate(leaves))), blocks
    )
    return found.ravel()[:size].reshape(shape)
