"""Telling traced values from known ones."""

from types import ModuleType

import jax
import jax.numpy as jnp
import numpy as np

from jaxsee._core.types import Real, Truth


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
