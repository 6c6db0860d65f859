"""Random keys as plain words, which NumPy, a kernel and another host can all carry."""

from typing import TypeGuard, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core.domains import SEED
from jaxsee._core.pytree import pytree, static
from jaxsee._core.types import Key, PyTree, Vector
from jaxsee.errors import JaxseeError


def is_typed_key(value: object) -> TypeGuard[Array]:
    return isinstance(value, jax.Array) and jnp.issubdtype(value.dtype, jax.dtypes.prng_key)


def key_of(bits: Vector) -> Array:
    """Always Threefry: the draws of other generators change with the batch around them."""
    return jax.random.wrap_key_data(cast(Array, bits), impl="threefry2x32")


def key_bits(key: Key) -> Vector:
    """Two words that stand for a seed, or for one JAX key of any generator."""
    if isinstance(key, int | np.integer):
        SEED.check("seed", key)
        return np.array([0, key], np.uint32)
    words = jax.random.key_data(key) if is_typed_key(key) else key
    if (
        not isinstance(words, jax.Array | np.ndarray)
        or words.dtype != np.uint32
        or words.shape not in ((2,), (4,))
    ):
        raise JaxseeError(
            f"key must be one JAX key or a whole number, got {key!r:.40}.", code="bad-type"
        )
    if words.size == 2:
        return words
    folded = jax.random.fold_in(jax.random.fold_in(key_of(words[:2]), words[2]), words[3])
    return jax.random.key_data(folded)


@pytree
class _Words:
    words: Array
    generator: PyTree = static()


def keys_to_words(tree: PyTree) -> PyTree:
    def one(leaf: object) -> object:
        if not is_typed_key(leaf):
            return leaf
        return _Words(jax.random.key_data(leaf), jax.random.key_impl(leaf))

    return jax.tree.map(one, tree)


def words_to_keys(tree: PyTree) -> PyTree:
    def is_words(node: object) -> TypeGuard[_Words]:
        return isinstance(node, _Words)

    def one(node: object) -> object:
        return jax.random.wrap_key_data(node.words, impl=node.generator) if is_words(node) else node

    return jax.tree.map(one, tree, is_leaf=is_words)
