"""JAX's persistent cache of compiled code, in a folder that only this user can write.

JAX neither writes an entry atomically nor replaces a damaged one. So each entry gets a checksum
when a command ends, and the next command drops any entry that does not match.
"""

import atexit
import contextlib
import hashlib
import os
import platform
import re
import warnings
import zlib
from pathlib import Path

import jax
import jaxlib

from jaxsee._core.caches.disk import cache_folder

_CHECKSUM = ".crc32"


def _machine() -> str:
    """A home folder can be shared by machines with different instruction sets."""
    processor = [platform.machine(), platform.node()]
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open() as stream:
        processor = re.findall(r"(?m)^(?:flags|Features)\s*:.*", stream.read(8192))[:1] or processor
    return hashlib.sha256(repr(processor).encode()).hexdigest()[:12]


def _entries(folder: Path) -> list[tuple[Path, Path]]:
    """Each of JAX's files, with the file for its checksum."""
    entries = (path for path in folder.iterdir() if path.suffix != _CHECKSUM)
    return [(entry, entry.with_name(entry.name + _CHECKSUM)) for entry in entries]


def _checksum(entry: Path) -> bytes:
    return b"%08x" % zlib.crc32(entry.read_bytes())


def _drop_damaged(folder: Path) -> None:
    for entry, checksum in _entries(folder):
        with contextlib.suppress(OSError):
            if checksum.read_bytes() == _checksum(entry):
                continue
        entry.unlink(missing_ok=True)
        checksum.unlink(missing_ok=True)


def _add_checksums(folder: Path) -> None:
    with contextlib.suppress(OSError):
        for entry, checksum in _entries(folder):
            if not checksum.exists():
                checksum.write_bytes(_checksum(entry))


def _is_private(folder: Path) -> bool:
    status = folder.stat()
    return os.name != "posix" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


def _sound_folder() -> Path | None:
    folder = cache_folder() / f"xla-{jaxlib.__version__}-{_machine()}"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not _is_private(folder):
            return None
        _drop_damaged(folder)
    except OSError:
        return None
    return folder


def keep_compiled_code() -> None:
    """Switch the cache on. Whatever is wrong with it costs only the time to compile again."""
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    # An entry is found only after lowering, which is quicker with no tracebacks in the code.
    jax.config.update("jax_traceback_in_locations_limit", 0)
    if not os.environ.get("JAX_COMPILATION_CACHE_DIR") and (folder := _sound_folder()):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        atexit.register(_add_checksums, folder)
