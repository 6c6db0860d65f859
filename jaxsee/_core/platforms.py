"""The choice between the code that suits a CPU and the plain code that suits a GPU or a TPU.

A CPU is quickest on blocks that stay in its cache, and a branch costs it nothing. A GPU needs large
blocks to be busy, and waits for the host at each conditional.
"""

import contextlib
from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsee._core.types import PyTree

Arguments = TypeVarTuple("Arguments")
Found = TypeVar("Found")

# JAX keeps what it has traced and compiled apart by this value.
_ASSUMED = jax.make_user_context(None)


def assuming(platform: str) -> contextlib.AbstractContextManager[None]:
    """Trace only the code for this platform, on whichever device it then runs.

    A job names its own platform, and so saves tracing the others. The tests name a GPU.
    """
    return _ASSUMED(platform)


def platform_in_use() -> str:
    chosen = _ASSUMED.value or jax.default_device.value or jax.default_backend()
    return chosen if isinstance(chosen, str) else chosen.platform


def on_a_cpu() -> bool:
    return platform_in_use() == "cpu"


def by_platform(
    tuned: Callable[[*Arguments], Found],
    plain: Callable[[*Arguments], Found],
    *arguments: *Arguments,
) -> Found:
    """``tuned`` on a CPU and else ``plain``. Both are traced, and only one is compiled."""
    if _ASSUMED.value is None:
        return lax.platform_dependent(*arguments, cpu=tuned, default=plain)
    return (tuned if on_a_cpu() else plain)(*arguments)


def one_of(
    tuned: Callable[[*Arguments], Found], plain: Callable[[*Arguments], Found]
) -> Callable[[*Arguments], Found]:
    """``by_platform`` as a function of the arguments alone."""
    return lambda *arguments: by_platform(tuned, plain, *arguments)


def size_for_device(on_cpu: int, elsewhere: int) -> int:
    """Shapes are fixed before the platform is, so a size follows the default device."""
    return on_cpu if on_a_cpu() else elsewhere


def usual_block() -> int:
    """Items to vectorise at once: what fits a CPU's cache, or enough to fill a GPU."""
    return size_for_device(1 << 12, 1 << 16)


def for_each(step: Callable[[PyTree], Found], items: PyTree, *, cpu_block: int = 1) -> Found:
    """``step`` of each item along the first axis: in blocks on a CPU, and else all at once."""
    # Jitted, so that both versions share one trace.
    step = jax.jit(step)

    def in_turn(items: PyTree) -> Found:
        return in_blocks(step, items, cpu_block)

    return by_platform(in_turn, jax.vmap(step), items)


def summed(term: Callable[[PyTree], Array], items: PyTree, shape: tuple[int, ...]) -> Array:
    """Σ ``term`` over the first axis of the items. A CPU adds them in turn, within its cache."""
    term = jax.jit(term)

    def in_turn(items: PyTree) -> Array:
        return lax.scan(lambda total, item: (total + term(item), None), jnp.zeros(shape), items)[0]

    return by_platform(in_turn, lambda items: jax.vmap(term)(items).sum(axis=0), items)


def in_blocks(step: Callable[[PyTree], Found], items: PyTree, block: int) -> Found:
    """``step`` of each item along the first axis, ``block`` of them at a time."""
    # vmap over a block of one would turn the conditionals in ``step`` into selects.
    return lax.map(step, items, batch_size=block if block > 1 else None)
