"""The settings of JAX and XLA that only the command line makes."""

import os

from jaxsee import jobs

_MEMORY_SHARES = {"XLA_PYTHON_CLIENT_MEM_FRACTION", "XLA_CLIENT_MEM_FRACTION"}
# XLA aborts on a flag that it does not know, so each comes with the jaxlibs that have it.
_QUICK_FLAGS = {
    # The older emitters compile sooner, and so does a small program that is not split in threads.
    "--xla_cpu_use_fusion_emitters=false": ((0, 8), (0, 9), (0, 10)),
    "--xla_cpu_parallel_codegen_split_count=1": ((0, 8), (0, 9), (0, 10)),
    # This saves a tenth of what is then left.
    "--xla_cpu_opt_preset=FAST_COMPILE": ((0, 10),),
}
# Above these sizes, optimised code saves more time than it takes to compile.
_MANY_SAMPLES, _MANY_LINES = 200_000, 40


def set_precision(name: str) -> None:
    import jax

    jax.config.update("jax_enable_x64", name == "float64")


def is_small(request: jobs.Request) -> bool:
    runs = getattr(request, "runs", None)
    lines = 0 if runs is None else runs.content.count(b"\n")
    return lines <= _MANY_LINES and getattr(request, "samples", 0) <= _MANY_SAMPLES


def share_the_gpu() -> None:
    """Take memory as it is needed, unless the user has asked JAX to reserve some."""
    if not os.environ.keys() & _MEMORY_SHARES:
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")


def compile_quickly() -> None:
    """For work that is over sooner than it could be optimised. Call it before any JAX work."""
    import jax
    from jaxlib.version import __version_info__ as jaxlib_version

    flags = os.environ.get("XLA_FLAGS", "")
    added = [
        flag
        for flag, jaxlibs in _QUICK_FLAGS.items()
        if jaxlib_version[:2] in jaxlibs and flag.partition("=")[0] not in flags
    ]
    os.environ["XLA_FLAGS"] = " ".join([flags, *added]).strip()
    if "JAX_DISABLE_MOST_OPTIMIZATIONS" not in os.environ and jax.default_backend() == "cpu":
        jax.config.update("jax_disable_most_optimizations", True)


def is_out_of_memory(error: Exception) -> bool:
    """XLA reports it as a runtime error, and under more than one status."""
    text = str(error).lower()
    return isinstance(error, MemoryError) or "resource_exhausted" in text or "out of memory" in text
