"""Results of pure functions, kept in memory for a caller that asks for the same again."""

import collections
import contextlib
import contextvars
import functools
import hashlib
from collections.abc import Callable, Hashable, Iterator
from typing import TypeVar, TypeVarTuple, cast

import jax
import numpy as np

from jaxsee._core.tracing import is_staging, is_traced

Arguments = TypeVarTuple("Arguments")
Outcome = TypeVar("Outcome")
_MOST_BYTES = 128 << 20


class Memory:
    """Beyond its size, it forgets what was used longest ago."""

    def __init__(self, most_results: int = 64) -> None:
        self._most_results = most_results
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
        return sum(getattr(leaf, "nbytes", 0) for leaf in leaves)

    def recall(self, key: Hashable, compute: Callable[[], Outcome]) -> Outcome:
        kept = self._results.pop(key, None)
        result = self._results[key] = compute() if kept is None else cast(Outcome, kept)
        while len(self._results) > self._most_results or self._bytes() > _MOST_BYTES:
            self._results.popitem(last=False)
        return result

    def call(self, function: Callable[[*Arguments], Outcome], *arguments: *Arguments) -> Outcome:
        """For a function of pytrees whose result nobody changes. Nothing traced is kept."""
        if is_traced(*arguments) or is_staging():
            return function(*arguments)
        key = function, jax.dtypes.canonicalize_dtype(float), _content(arguments)
        return self.recall(key, lambda: function(*arguments))


_in_use: contextvars.ContextVar[Memory | None] = contextvars.ContextVar("memory", default=None)
# The steps of one job each ask for the same table, which takes longer than any of them. A
# mission has up to ten, and its levers need most of those at three more designs.
RATE_TABLES = Memory(32)
# The same for the tables of a mission, of which there is one for each of its spectra.
MISSION_TABLES = Memory(32)
# An orbit's electrons ask for the same points in the field as its protons before them.
FIELD_POINTS = Memory(1)
ORBIT_AVERAGES = Memory()


def _content(tree: object) -> Hashable:
    leaves, structure = jax.tree.flatten(tree)
    arrays = map(np.asarray, leaves)
    return structure, *((x.shape, x.dtype, hashlib.sha256(x.tobytes()).digest()) for x in arrays)


def remembered(function: Callable[[*Arguments], Outcome]) -> Callable[[*Arguments], Outcome]:
    """Keep its results while a caller, such as a page with a slider, has a memory in use."""

    @functools.wraps(function)
    def call(*arguments: *Arguments) -> Outcome:
        memory = _in_use.get()
        return function(*arguments) if memory is None else memory.call(function, *arguments)

    return call
