"""``jax.jit`` for the package's kernels."""

import functools
from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import jit
from jax.typing import DTypeLike

Arguments = TypeVarTuple("Arguments")
R = TypeVar("R")
T = TypeVar("T")


def _uniform(leaf: object) -> object:
    """A Python float would count as another type than an array, and compile the kernel again.

    An array gets a new view: JAX remembers the precision that it gave one, even after float64 is
    switched.
    """
    if isinstance(leaf, float):
        return np.float64(leaf)
    return leaf.view() if isinstance(leaf, np.ndarray) else leaf


def kernel_with(*static: int) -> Callable[[Callable[[*Arguments], R]], Callable[[*Arguments], R]]:
    """Jit a function of positional arguments, of which those at ``static`` are not traced."""

    def decorate(function: Callable[[*Arguments], R]) -> Callable[[*Arguments], R]:
        jitted = jit(function, static_argnums=static)

        @functools.wraps(function)
        def call(*arguments: *Arguments) -> R:
            return jitted(*jax.tree.map(_uniform, arguments))

        return call

    return decorate


def kernel(function: Callable[[*Arguments], R]) -> Callable[[*Arguments], R]:
    return kernel_with()(function)


def in_float32(function: Callable[[*Arguments], R], *arguments: *Arguments) -> R:
    """Float32 takes half the time, and its rounding is far below a sampling error."""

    def cast(tree: T, dtype: DTypeLike) -> T:
        return jax.tree.map(
            lambda x: x.astype(dtype) if jnp.issubdtype(x.dtype, jnp.floating) else x, tree
        )

    rounded = cast(arguments, jnp.float32)
    with jax.enable_x64(False):
        results = function(*rounded)
    return cast(results, float)
