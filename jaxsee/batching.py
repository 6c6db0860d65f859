"""One way to run a function over many items: in bounded memory, on every device and host."""

import dataclasses
import functools
from collections.abc import Callable, Iterator

import jax
import numpy as np
from jax import Array
from jax.experimental import multihost_utils
from jax.sharding import Mesh, PartitionSpec

from jaxsee._core.domains import between
from jaxsee._core.kernels import kernel_with
from jaxsee._core.keys import key_bits, key_of, keys_to_words, words_to_keys
from jaxsee._core.platforms import in_blocks, usual_block
from jaxsee._core.tracing import is_staging, is_traced
from jaxsee._core.types import Key, PyTree, Real, Vector
from jaxsee.errors import JaxseeError

_SIZES = between(1, 2_000_000_000, whole=True)
# Called with the number of items done and the number in all.
Progress = Callable[[int, int], None]


def _map(
    fn: Callable[..., PyTree], block: int, items: PyTree, shared: tuple[object, ...]
) -> PyTree:
    return in_blocks(lambda item: fn(item, *shared), items, block)


def _block(block_size: int | None, most: int) -> int:
    if block_size is None:
        return min(usual_block(), most)
    return min(int(_SIZES.check("block_size", block_size)), most)


@kernel_with(0, 1, 2)
def _run_batch(
    fn: Callable[..., PyTree],
    block: int,
    mesh: Mesh | None,
    items: PyTree,
    shared: tuple[object, ...],
) -> PyTree:
    def shard(items: PyTree, shared: tuple[object, ...]) -> PyTree:
        return keys_to_words(_map(fn, block, *words_to_keys((items, shared))))

    if mesh is None:
        return shard(items, shared)
    split, whole = PartitionSpec("items"), PartitionSpec()
    run = jax.shard_map(shard, mesh=mesh, in_specs=(split, whole), out_specs=split, check_vma=False)
    return run(items, shared)


def _fetch(results: PyTree) -> PyTree:
    if jax.process_count() == 1:
        return jax.device_get(results)
    # Not in the kernel: in JAX 0.12 a gather there hangs if hosts call it from different lines.
    return multihost_utils.process_allgather(results, tiled=True)


def batches(
    fn: Callable[..., PyTree],
    take: Callable[[int, int], PyTree],
    count: int,
    shared: tuple[object, ...] = (),
    *,
    batch_size: int = 1 << 18,
    block_size: int | None = None,
    shrink: bool = True,
    filler: PyTree = None,
    progress: Progress | None = None,
) -> Iterator[tuple[int, PyTree]]:
    """Yield ``(start, results)`` of ``fn(item, *shared)`` for the items ``take(start, stop)``.

    A device gets up to ``batch_size`` items a call and vectorises ``block_size`` at a time. All
    calls have one shape, so ``fn`` compiles once; with ``shrink`` off, whatever the count. The
    last call is filled up with the item ``filler``, or else with its own last one.
    """
    _SIZES.check("batch_size", batch_size)
    devices = jax.devices()
    mesh = Mesh(np.array(devices), ("items",)) if len(devices) > 1 else None
    if shrink:
        batch_size = min(batch_size, 1 << (-(-count // len(devices)) - 1).bit_length())
    block = _block(block_size, batch_size)
    step = batch_size // block * block * len(devices)
    # Host arrays count as replicated on a mesh that spans hosts.
    shared = keys_to_words(shared)
    shared = jax.device_put(shared) if mesh is None else jax.device_get(shared)

    def launch(start: int) -> PyTree:
        items = take(start, min(start + step, count))
        last = jax.tree.map(lambda values: np.asarray(values)[-1], items)

        def pad(values: Vector, fill: Real) -> np.ndarray:
            values = np.asarray(values)
            extra = np.asarray(fill, values.dtype)[None].repeat(step - len(values), 0)
            return np.concatenate([values, extra]) if len(extra) else values

        padded = jax.tree.map(pad, items, last if filler is None else filler)
        return _run_batch(fn, block, mesh, padded, shared)

    running = launch(0)
    for start in range(0, count, step):
        finished = _fetch(running)
        if start + step < count:
            # The devices work on the next batch while the caller digests this one.
            running = launch(start + step)
        size = min(step, count - start)
        yield start, jax.tree.map(lambda values, size=size: values[:size], finished)
        if progress:
            progress(start + size, count)


def _collect(parts: Iterator[tuple[int, PyTree]], count: int) -> PyTree:
    whole = None
    for start, part in parts:
        if whole is None:
            whole = jax.tree.map(lambda x: np.empty((count, *x.shape[1:]), x.dtype), part)
        for target, values in zip(jax.tree.leaves(whole), jax.tree.leaves(part), strict=True):
            target[start : start + len(values)] = values
    return words_to_keys(whole)


def _under_transformation(
    fn: Callable[..., PyTree], item: PyTree, shared: tuple[object, ...]
) -> bool:
    """Whether JAX is tracing this call. Under ``grad`` or ``vmap``, ``fn`` may be all that shows
    it, by closing over a traced value."""
    if is_traced(shared) or is_staging():
        return True
    return is_traced(jax.make_jaxpr(fn)(item, *shared).consts)


def sweep(
    fn: Callable[..., PyTree],
    items: PyTree,
    *shared: object,
    batch_size: int = 1 << 18,
    block_size: int | None = None,
    progress: Progress | None = None,
) -> PyTree:
    """Apply a function to many items, like ``vmap``, in bounded memory and on every device.

    The batch size and the number of devices change no result. ``join_cluster`` extends the sweep
    over several hosts. Under ``jit``, ``grad`` or ``vmap`` it is ``lax.map`` on one device, and the
    function may close over a traced value.

    Args:
        fn: A traceable function, which is called as ``fn(item, *shared)``.
        items: An array or a pytree of arrays, with one item for each index of the first axis. Keys
            are passed on as they are, and JAX's draws from ``rbg`` keys do change with the batch.
        *shared: Pytrees that every call gets whole.
        batch_size: The most items that a device gets in one call. Lower it if memory runs out.
        block_size: The items that are vectorised at once within a batch; else 4,096 on a CPU,
            and 65,536 on other devices.
        progress: Called now and then with the steps done and the steps in all.

    Returns:
        The results as NumPy arrays, stacked along a new first axis.

    Examples:
        >>> import numpy as np
        >>> import jaxsee as see
        >>> see.sweep(lambda x, offset: x + offset, np.arange(3.0), 10.0).tolist()
        [10.0, 11.0, 12.0]
    """
    lengths = {np.shape(leaf)[0] if np.ndim(leaf) else 0 for leaf in jax.tree.leaves(items)}
    if len(lengths) != 1 or 0 in lengths:
        raise JaxseeError(
            "every array in items needs a first axis of the same length, 1 or more.",
            code="bad-shape",
        )
    count = lengths.pop()
    one_item = jax.eval_shape(lambda tree: jax.tree.map(lambda values: values[0], tree), items)
    if is_traced(items) or _under_transformation(fn, one_item, shared):
        return _map(fn, _block(block_size, count), items, shared)
    items = jax.device_get(keys_to_words(items))

    def take(start: int, stop: int) -> PyTree:
        return jax.tree.map(lambda values: values[start:stop], items)

    parts = batches(
        fn, take, count, shared, batch_size=batch_size, block_size=block_size, progress=progress
    )
    return _collect(parts, count)


@dataclasses.dataclass(frozen=True)
class _Keyed:
    """``fn`` of a sample's index. Equal for one ``fn``, so that it compiles once."""

    fn: Callable[..., PyTree]

    def __call__(self, index: Array, bits: Array, *shared: object) -> PyTree:
        return self.fn(jax.random.fold_in(key_of(bits), index), *shared)


def monte_carlo(
    fn: Callable[..., PyTree],
    key: Key,
    samples: int,
    *shared: object,
    batch_size: int = 1 << 18,
    block_size: int | None = None,
    progress: Progress | None = None,
) -> PyTree:
    """Draw many samples of a random function, in bounded memory and on every device.

    A sample's key depends on ``key`` and its index alone, so batches and devices change no result.
    It is a Threefry key, whichever generator ``key`` is of. Under ``jit``, ``grad`` or ``vmap`` the
    samples are a plain ``lax.map``.

    Args:
        fn: A traceable function, which is called as ``fn(key_of_the_sample, *shared)``.
        key: A seed or a JAX key. The same key gives the same draws.
        samples: The number of samples.
        *shared: Pytrees that every call gets whole.
        batch_size: The most items that a device gets in one call. Lower it if memory runs out.
        block_size: The items that are vectorised at once within a batch; else 4,096 on a CPU,
            and 65,536 on other devices.
        progress: Called now and then with the steps done and the steps in all.

    Returns:
        The samples as NumPy arrays, stacked along a new first axis.

    Examples:
        >>> import jax
        >>> import jaxsee as see
        >>> draws = see.monte_carlo(lambda key, top: top * jax.random.uniform(key), 0, 10_000, 4.0)
        >>> print(draws.shape, f"{draws.mean():.1f}")
        (10000,) 2.0
    """
    count = int(_SIZES.check("samples", samples))
    bits, indices = key_bits(key), functools.partial(np.arange, dtype=np.uint32)
    if is_traced(bits) or _under_transformation(fn, jax.eval_shape(key_of, bits), shared):
        return _map(_Keyed(fn), _block(block_size, count), indices(count), (bits, *shared))
    parts = batches(
        _Keyed(fn),
        indices,
        count,
        (bits, *shared),
        batch_size=batch_size,
        block_size=block_size,
        progress=progress,
    )
    return _collect(parts, count)
