"""``jax.jit`` for the package's kernels, with an optional store of their compiled code.

JAX's persistent cache saves compiling, but finds its entry only after tracing, which takes seconds
for a fit. The store finds it from the arguments' types alone. Only the command line switches it on.
"""

import functools
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import jax
import numpy as np
from jax.experimental import serialize_executable

from jaxsee._checks import is_traced

R = TypeVar("R")


class Store(Protocol):
    def load(self, key: str) -> Any: ...

    def save(self, key: str, value: Any) -> None: ...


_stores: list[Store] = []
_loaded: dict[str, Any] = {}


def use_store(store: Store | None) -> None:
    _stores[:] = [] if store is None else [store]
    _loaded.clear()


def _afresh(leaf: Any) -> Any:
    """JAX remembers the precision that it gave a NumPy array, even after float64 is switched."""
    return leaf.view() if isinstance(leaf, np.ndarray) else leaf


def _stable_name(value: Any) -> str | None:
    """None for a function that may hold state or lies outside the package, and so has no name."""
    if not callable(value):
        return repr(value)
    name = f"{value.__module__}.{getattr(value, '__qualname__', '<')}"
    return name if name.startswith("jaxsee.") and "<" not in name else None


def _stored(store: Store, key: str, flat: Callable[..., Any], leaves: list[Any]) -> Any:
    if key not in _loaded:
        try:
            _loaded[key] = serialize_executable.deserialize_and_load(*store.load(key))
        # Whatever is missing or wrong with a stored kernel, compiling it again is right.
        except Exception:
            _loaded[key] = jax.jit(flat).lower(*leaves).compile()
            try:
                store.save(key, serialize_executable.serialize(_loaded[key]))
            except (ValueError, NotImplementedError, jax.errors.JaxRuntimeError):
                return _loaded[key]
    return _loaded[key]


def kernel_with(*static: int) -> Callable[[Callable[..., R]], Callable[..., R]]:
    """Jit a function of positional arguments, of which those at ``static`` are not traced."""

    def decorate(function: Callable[..., R]) -> Callable[..., R]:
        jitted = jax.jit(function, static_argnums=static)

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            arguments = jax.tree.map(_afresh, arguments)
            if not _stores:
                return jitted(*arguments)
            fixed = {place: arguments[place] for place in static}
            leaves, tree = jax.tree.flatten(
                [None if i in fixed else x for i, x in enumerate(arguments)]
            )
            names = [_stable_name(value) for value in (function, *fixed.values())]
            if None in names or is_traced(leaves):
                return jitted(*arguments)

            def flat(*values: Any) -> Any:
                return function(
                    *(fixed.get(i, x) for i, x in enumerate(jax.tree.unflatten(tree, values)))
                )

            key = repr((names, tree, [jax.typeof(leaf) for leaf in leaves]))
            return _stored(_stores[0], key, flat, leaves)(*leaves)

        return call

    return decorate


def kernel(function: Callable[..., R]) -> Callable[..., R]:
    return kernel_with()(function)
