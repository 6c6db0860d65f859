"""One way to run a function over many items: in bounded memory, on every device and host."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from jax import Array, lax
from jax.experimental import multihost_utils
from jax.sharding import Mesh, PartitionSpec

from jaxsee._checks import between, is_traced
from jaxsee._kernels import kernel_with
from jaxsee._numerics import BLOCK
from jaxsee.errors import JaxseeError

MAX_SAMPLES = 2_000_000_000
# Called with the number of items done and the number in all.
Progress = Callable[[int, int], None]


def _map(fn: Any, block: int, items: Any, shared: Any) -> Any:
    # vmap over a block of one would turn the conditionals in ``fn`` into selects.
    return lax.map(lambda item: fn(item, *shared), items, batch_size=block if block > 1 else None)


@kernel_with(0, 1, 2)
def _run_batch(fn: Any, block: int, mesh: Mesh | None, items: Any, shared: Any) -> Any:
    if mesh is None:
        return _map(fn, block, items, shared)
    shard = functools.partial(_map, fn, block)
    split, whole = PartitionSpec("items"), PartitionSpec()
    run = jax.shard_map(shard, mesh=mesh, in_specs=(split, whole), out_specs=split, check_vma=False)
    return run(items, shared)


def _fetch(results: Any) -> Any:
    if jax.process_count() == 1:
        return jax.device_get(results)
    # Not in the kernel: in JAX 0.12 a gather there hangs if hosts call it from different lines.
    return multihost_utils.process_allgather(results, tiled=True)


def batches(
    fn: Any,
    take: Callable[[int, int], Any],
    count: int,
    shared: tuple[Any, ...] = (),
    *,
    batch_size: int = 1 << 18,
    block_size: int = BLOCK,
    shrink: bool = True,
    progress: Progress | None = None,
) -> Iterator[tuple[int, Any]]:
    """Yield ``(start, results)`` of ``fn(item, *shared)`` for the items ``take(start, stop)``.

    A device gets up to ``batch_size`` items a call and vectorises ``block_size`` at a time. All
    calls have one shape, so ``fn`` compiles once; with ``shrink`` off, whatever the count.
    """
    for name, size in (("batch_size", batch_size), ("block_size", block_size)):
        between(1, MAX_SAMPLES, whole=True).check(name, size)
    devices = jax.devices()
    mesh = Mesh(np.array(devices), ("items",)) if len(devices) > 1 else None
    if shrink:
        batch_size = min(batch_size, 1 << (-(-count // len(devices)) - 1).bit_length())
    block = min(block_size, batch_size)
    step = batch_size // block * block * len(devices)
    # Host arrays count as replicated on a mesh that spans hosts.
    shared = jax.device_put(shared) if mesh is None else jax.device_get(shared)

    def launch(start: int) -> Any:
        stop = min(start + step, count)

        def pad(values: Any) -> np.ndarray:
            values = np.asarray(values)
            extra = step - len(values)
            return np.concatenate([values, values[-1:].repeat(extra, 0)]) if extra else values

        return _run_batch(fn, block, mesh, jax.tree.map(pad, take(start, stop)), shared)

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


def _collect(parts: Iterator[tuple[int, Any]], count: int) -> Any:
    whole = None
    for start, part in parts:
        if whole is None:
            whole = jax.tree.map(lambda x: np.empty((count, *x.shape[1:]), x.dtype), part)
        for target, values in zip(jax.tree.leaves(whole), jax.tree.leaves(part), strict=True):
            target[start : start + len(values)] = values
    return whole


def sweep(
    fn: Any,
    items: Any,
    *shared: Any,
    batch_size: int = 1 << 18,
    block_size: int = BLOCK,
    progress: Progress | None = None,
) -> Any:
    """``fn(item, *shared)`` for each item along the first axis of a pytree, like ``vmap``.

    Results come back as NumPy arrays. Under ``jit`` or ``grad`` it is a plain ``lax.map``.

    >>> sweep(lambda x, offset: x + offset, np.arange(3.0), 10.0).tolist()
    [10.0, 11.0, 12.0]
    """
    lengths = {np.shape(leaf)[0] if np.ndim(leaf) else 0 for leaf in jax.tree.leaves(items)}
    if len(lengths) != 1 or 0 in lengths:
        raise JaxseeError("every array in items needs a first axis of the same length, 1 or more.")
    count = lengths.pop()
    if is_traced(items, shared, jax.numpy.zeros(())):
        return _map(fn, min(block_size, count), items, shared)
    items = jax.device_get(items)

    def take(start: int, stop: int) -> Any:
        return jax.tree.map(lambda values: values[start:stop], items)

    sizes = {"batch_size": batch_size, "block_size": block_size}
    return _collect(
        batches(fn, take, count, shared, progress=progress, shrink=True, **sizes), count
    )


def key_bits(key: Array | int) -> Any:
    """The raw words of a JAX key or of a seed."""
    if isinstance(key, int | np.integer):
        between(0, 2**32 - 1, whole=True).check("seed", key)
        return np.array([0, key], np.uint32)
    if not isinstance(key, jax.Array | np.ndarray):
        raise JaxseeError(f"key must be a JAX key or a whole number, got {key!r:.40}.")
    return (
        jax.random.key_data(key) if jax.dtypes.issubdtype(key.dtype, jax.dtypes.prng_key) else key
    )


@functools.lru_cache(maxsize=64)
def _keyed(fn: Any) -> Any:
    def sample(index: Array, bits: Array, *shared: Any) -> Any:
        return fn(jax.random.fold_in(jax.random.wrap_key_data(bits), index), *shared)

    return sample


def monte_carlo(
    fn: Any,
    key: Array | int,
    samples: int,
    *shared: Any,
    batch_size: int = 1 << 18,
    block_size: int = BLOCK,
    progress: Progress | None = None,
) -> Any:
    """``fn(key_i, *shared)`` for each sample i, as NumPy arrays.

    A sample's key depends on ``key`` and i alone, so batches and devices change no result.
    """
    count = int(between(1, MAX_SAMPLES, whole=True).check("samples", samples))
    shared = (key_bits(key), *shared)
    indices = functools.partial(np.arange, dtype=np.uint32)
    if is_traced(shared, jax.numpy.zeros(())):
        return _map(_keyed(fn), min(block_size, count), indices(count), shared)
    parts = batches(
        _keyed(fn),
        indices,
        count,
        shared,
        batch_size=batch_size,
        block_size=block_size,
        progress=progress,
    )
    return _collect(parts, count)


def finish_together() -> bool:
    """Wait until every process has got this far; True in the one that writes the results."""
    if jax.process_count() > 1:
        multihost_utils.sync_global_devices("finish")
    return jax.process_index() == 0


def join_cluster(
    coordinator: str | None = None,
    processes: int | None = None,
    process_id: int | None = None,
    *,
    timeout_s: int = 120,
) -> None:
    """Spread later sweeps over several hosts. Call it in every process, before any JAX work.

    With no arguments, JAX reads them from the SLURM or Open MPI variables. Every process must then
    make the same calls, and each gets the whole result.
    """
    if processes is not None:
        between(1, 65536, whole=True).check("processes", processes)
        between(0, processes - 1, whole=True).check("process_id", process_id)
    local = coordinator is not None and coordinator.startswith(("localhost:", "127."))
    try:
        jax.distributed.initialize(
            coordinator,
            processes,
            process_id,
            initialization_timeout=timeout_s,
            heartbeat_timeout_seconds=20,
            coordinator_bind_address=coordinator if local else None,
        )
    except (ValueError, RuntimeError) as error:
        raise JaxseeError(
            f"could not join the cluster: {str(error).splitlines()[0]} Start under srun or mpirun, "
            "or give the coordinator's HOST:PORT, the number of processes and this one's id."
        ) from error
