"""Compiled code kept between commands."""

import os
import warnings

import jax

from jaxsee.environment.cache import cache_folder


def keep_compiled_code() -> None:
    """Switch on JAX's persistent cache. If it is damaged or unwritable, JAX compiles afresh."""
    folder = cache_folder() / "compiled"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    if not os.environ.get("JAX_COMPILATION_CACHE_DIR"):
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
