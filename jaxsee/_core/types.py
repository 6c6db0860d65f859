"""The types of numbers and arrays: ``ArrayLike`` goes in, and ``Array`` comes out."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from jax import Array


class SupportsArray(Protocol):
    """What NumPy can make an array of, such as a pandas column."""

    def __array__(self) -> np.ndarray: ...


# Work on known values stays in NumPy, where it compiles nothing. A tracer counts as an Array.
Vector: TypeAlias = Array | np.ndarray
Real: TypeAlias = Vector | float
Truth: TypeAlias = Vector | np.bool_ | bool

ArrayLike: TypeAlias = Real | Sequence[Real] | Sequence[Sequence[Real]] | SupportsArray
"""A number, a NumPy or JAX array, a list, or a pandas column."""

Key: TypeAlias = Vector | int
"""A seed from 0 to 2³² − 1, or one JAX random key."""

# JAX takes any nesting of containers and registered classes, which no static type describes.
PyTree: TypeAlias = Any

Kept = TypeVar("Kept")


class Converted(Protocol[Kept]):
    """The type of a field that is given as any ``ArrayLike``, and is read back as ``Kept``."""

    def __get__(self, instance: object, owner: type | None = None) -> Kept: ...

    def __set__(self, instance: object, value: ArrayLike | Kept) -> None: ...
