"""Reading a table whose rows have not been computed yet.

One box needs only the two rows around it, while ``vmap`` over curves should share one whole table.
"""

import functools
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxsee._core.columns import COLUMNS
from jaxsee._core.types import PyTree
from jaxsee.rate.effective_flux import BoxFamily, family_rows, whole_table

Table = Array | BoxFamily
R = TypeVar("R")


def read_rows(read: Callable[..., R], table: Table, row: Array, *arguments: object) -> R:
    """``read(array, flat index of the row, *arguments)``, which may use it and the next row."""
    if isinstance(table, BoxFamily):
        return _lazy_reader(read)(table, row, arguments)
    return read(table, row * COLUMNS, *arguments)


@functools.cache
def _lazy_reader(read: Callable[..., R]) -> Callable[..., R]:
    def from_two_rows(family: BoxFamily, row: Array, arguments: tuple[object, ...]) -> R:
        table = family_rows(family, jnp.stack([row, row + 1]))
        return read(table, jnp.zeros_like(row), *arguments)

    def from_whole_table(family: BoxFamily, row: Array, arguments: tuple[object, ...]) -> R:
        return read(whole_table(family), row * COLUMNS, *arguments)

    def batched(_: int, has_axis: PyTree, *inputs: PyTree) -> tuple[R, PyTree]:
        axes = jax.tree.map(lambda mapped: 0 if mapped else None, tuple(has_axis))
        own_family = any(jax.tree.leaves(has_axis[0]))
        found = jax.vmap(from_two_rows if own_family else from_whole_table, axes)(*inputs)
        return found, jax.tree.map(lambda _: True, found)

    choosing = jax.custom_batching.custom_vmap(from_two_rows)
    choosing.def_vmap(batched)

    # custom_vmap has no transpose, so derivatives go through the plain function.
    reader = jax.custom_jvp(lambda *inputs: choosing(*inputs))
    reader.defjvp(functools.partial(jax.jvp, from_two_rows))
    return reader
