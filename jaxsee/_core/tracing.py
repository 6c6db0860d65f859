"""Telling traced values from known ones."""

import functools
from collections.abc import Callable
from types import ModuleType
from typing import ParamSpec, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxsee._core.types import Real, Truth

Arguments = ParamSpec("Arguments")
Found = TypeVar("Found")


def is_traced(*trees: object) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def is_staging() -> bool:
    """True inside ``jit`` or a loop of JAX's, where even work on plain numbers is traced."""
    return is_traced(jax.device_put(np.zeros(())))


def numpy_for(*trees: object) -> ModuleType:
    """JAX's NumPy for traced values. Known ones stay in NumPy, where they compile nothing."""
    return jnp if is_traced(*trees) else np


def nan_unless(valid: Truth, value: Real) -> jax.Array:
    """Multiply, not select, so that the gradient is NaN too."""
    return jnp.where(valid, 1.0, jnp.nan) * value


@jax.custom_jvp
def _tied(value: jax.Array, inputs: list[jax.Array]) -> jax.Array:
    return value


@_tied.defjvp
def _tied_jvp(
    primals: tuple[jax.Array, list[jax.Array]], tangents: tuple[jax.Array, list[jax.Array]]
) -> tuple[jax.Array, jax.Array]:
    value, (change, moves) = _tied(*primals), tangents
    # In a batch, one NaN leaves the slopes of the other items alone.
    moved = sum(move if move.shape == value.shape else move.sum() for move in moves)
    return value, change + (jnp.where(jnp.isnan(value), jnp.nan, 0.0) * moved).astype(change.dtype)


def tied_to(inputs: object, results: Found) -> Found:
    """The same results, but where one is NaN so are its slopes in all the inputs.

    A ``where``, a clip or a table's index would else turn those slopes into a plausible 0.
    """

    def is_traced_float(leaf: object) -> bool:
        return isinstance(leaf, jax.core.Tracer) and jnp.issubdtype(leaf.dtype, jnp.floating)

    traced = list(filter(is_traced_float, jax.tree.leaves(inputs)))
    if not traced:
        return results
    return jax.tree.map(lambda x: _tied(x, traced) if is_traced_float(x) else x, results)


def with_nan_slopes(model: Callable[Arguments, Found]) -> Callable[Arguments, Found]:
    """Tie the results of a model to its arguments, as ``tied_to`` does."""

    @functools.wraps(model)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Found:
        return tied_to((arguments, keywords), model(*arguments, **keywords))

    return call
