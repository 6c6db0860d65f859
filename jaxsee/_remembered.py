"""Results of pure functions, kept for a caller that will ask for much the same again.

Nothing is kept unless a caller, such as a page with a slider, switches it on.
"""

import collections
import contextlib
import contextvars
import functools
import hashlib
from collections.abc import Callable, Hashable, Iterator
from typing import TypeVar, TypeVarTuple, cast

import jax
import numpy as np

from jaxsee._checks import is_traced

Arguments = TypeVarTuple("Arguments")
Outcome = TypeVar("Outcome")
_MOST_BYTES, _MOST_RESULTS = 64 << 20, 64


class Memory:
    """Beyond its size, it forgets what was used longest ago."""

    def __init__(self) -> None:
        self._results: collections.OrderedDict[Hashable, object] = collections.OrderedDict()

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        token = _in_use.set(self)
        try:
            yield
        finally:
            _in_use.reset(token)

    def _bytes(self) -> int:
        leaves = jax.tree.leaves(list(self._results.values()))
        return sum(np.asarray(leaf).nbytes for leaf in leaves)

    def recall(self, key: Hashable, compute: Callable[[], Outcome]) -> Outcome:
        result = cast(Outcome, self._results.pop(key)) if key in self._results else compute()
        self._results[key] = result
        while len(self._results) > _MOST_RESULTS or self._bytes() > _MOST_BYTES:
            self._results.popitem(last=False)
        return result


_in_use: contextvars.ContextVar[Memory | None] = contextvars.ContextVar("memory", default=None)


def _content(tree: object) -> Hashable:
    leaves, structure = jax.tree.flatten(tree)
    arrays = map(np.asarray, leaves)
    return structure, *((x.shape, x.dtype, hashlib.sha256(x.tobytes()).digest()) for x in arrays)


def remembered(function: Callable[[*Arguments], Outcome]) -> Callable[[*Arguments], Outcome]:
    """For a function of pytrees whose result nobody changes."""

    @functools.wraps(function)
    def call(*arguments: *Arguments) -> Outcome:
        if (memory := _in_use.get()) is None or is_traced(*arguments):
            return function(*arguments)
        key = function, jax.dtypes.canonicalize_dtype(float), _content(arguments)
        return memory.recall(key, lambda: function(*arguments))

    return call
