"""Compiled code kept between commands, in a folder that only this user can write."""

import contextlib
import hashlib
import os
import pickle
import platform
import re
import warnings
from pathlib import Path
from typing import Any

import jax
import jaxlib

import jaxsee
from jaxsee._kernels import use_store
from jaxsee.environment import cache

_SHELF = "compiled"


def _fingerprint() -> str:
    """All that the code depends on, besides a kernel's name and the types of its arguments."""
    digest = hashlib.sha256()
    package = Path(jaxsee.__file__).parent
    for path in sorted([*package.rglob("*.py"), *package.rglob("*.csv")]):
        digest.update(path.read_bytes())
    # A home folder can be shared by machines with different instruction sets.
    processor = [platform.machine(), platform.node()]
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open() as stream:
        processor = re.findall(r"(?m)^(?:flags|Features)\s*:.*", stream.read(8192))[:1] or processor
    settings = {k: v for k, v in os.environ.items() if k.startswith(("XLA_", "JAX_"))}
    versions = (jax.__version__, jaxlib.__version__, platform.python_version())
    return repr(
        (
            digest.hexdigest(),
            processor,
            sorted(settings.items()),
            versions,
            jax.devices()[0].device_kind,
        )
    )


class _Kernels:
    def __init__(self) -> None:
        self._prefix = _fingerprint()

    def load(self, key: str) -> Any:
        payload = cache.load(_SHELF, self._prefix + key)
        return None if payload is None else pickle.loads(payload)

    def save(self, key: str, value: Any) -> None:
        cache.store(_SHELF, self._prefix + key, pickle.dumps(value))


def _is_private(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return False
    return os.name != "posix" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


def keep_compiled_code() -> None:
    """Store whole kernels, and leave the small steps between them to JAX's persistent cache."""
    folder = cache.cache_folder() / _SHELF
    use_store(None)
    if not _is_private(folder):
        return
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    if not os.environ.get("JAX_COMPILATION_CACHE_DIR"):
        jax.config.update("jax_compilation_cache_dir", str(folder / "jax"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    if jax.device_count() == 1:
        use_store(_Kernels())
