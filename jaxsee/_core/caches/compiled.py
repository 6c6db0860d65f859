"""JAX's persistent cache of compiled code, in a folder that only this user can write.

JAX neither writes an entry atomically nor replaces a damaged one. So each whole entry gets a
checksum when a command ends, and the next command drops any entry that does not match.
"""

import atexit
import contextlib
import hashlib
import importlib
import os
import platform
import re
import warnings
import zlib
from pathlib import Path

import jax
import jaxlib

from jaxsee._core.caches.disk import cache_folder, trim

_CHECKSUM = ".crc32"
# JAX packs an entry with one of these, by what is installed.
_PACKERS = "zlib", "compression.zstd", "zstandard"
# What JAX writes for any jaxlib, with the checksums, and what XLA learns by tuning for a GPU.
_ALL_FILES = "xla-*/*-cache*", "xla-*/xla_gpu_*/*"
# Each command reads its folder once for the checksums. This holds all commands several times over.
_MOST_BYTES = 256 << 20


def _machine() -> str:
    """A home folder can be shared by machines with different instruction sets."""
    processor = [platform.machine(), platform.node()]
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open() as stream:
        processor = re.findall(r"(?m)^(?:flags|Features)\s*:.*", stream.read(8192))[:1] or processor
    return hashlib.sha256(repr(processor).encode()).hexdigest()[:12]


def _entries(folder: Path) -> list[tuple[Path, Path]]:
    """Each of JAX's programs, with the file for its checksum."""
    return [(entry, entry.with_name(entry.name + _CHECKSUM)) for entry in folder.glob("*-cache")]


def _checksum(content: bytes) -> bytes:
    return b"%d bytes, %08x" % (len(content), zlib.crc32(content))


def _is_whole(content: bytes) -> bool:
    """False for an entry that a full disk cut short, or that another process is still writing."""
    for packer in _PACKERS:
        # Each packer has an error class of its own.
        with contextlib.suppress(Exception):
            importlib.import_module(packer).decompress(content)
            return True
    return False


def _drop_damaged(folder: Path) -> None:
    for entry, checksum in _entries(folder):
        with contextlib.suppress(OSError):
            if checksum.read_bytes() == _checksum(entry.read_bytes()):
                continue
        entry.unlink(missing_ok=True)
        checksum.unlink(missing_ok=True)


def _seal(folder: Path) -> None:
    """Make room, and give the new entries their checksums."""
    trim(_ALL_FILES, _MOST_BYTES)
    for entry, checksum in _entries(folder):
        with contextlib.suppress(OSError):
            if not checksum.exists() and _is_whole(content := entry.read_bytes()):
                checksum.write_bytes(_checksum(content))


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


def use_compiled_code(folder: Path | None) -> None:
    """For a process that leaves the care of the folder to another."""
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    # An entry is found only after lowering, which is quicker with no tracebacks in the code.
    jax.config.update("jax_traceback_in_locations_limit", 0)
    if folder:
        jax.config.update("jax_compilation_cache_dir", str(folder))


def keep_compiled_code() -> Path | None:
    """Switch the cache on. Whatever is wrong with it costs only the time to compile again."""
    folder = None if os.environ.get("JAX_COMPILATION_CACHE_DIR") else _sound_folder()
    use_compiled_code(folder)
    if folder:
        atexit.register(_seal, folder)
    return folder
