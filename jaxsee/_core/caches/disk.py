"""Bytes kept in the user's cache folder. A failure of the cache is only ever a miss."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

_DIGEST_BYTES = 32
# Room for some thousands of orbits.
_SHELF_BYTES = 32 << 20


def cache_folder() -> Path:
    import platformdirs

    return Path(os.environ.get("JAXSEE_CACHE_DIR") or platformdirs.user_cache_dir("jaxsee"))


def _path(shelf: str, key: str) -> Path:
    return cache_folder() / shelf / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.bin"


def _digest(key: str, payload: bytes) -> bytes:
    # With the key inside, a whole file under the wrong name is a miss too.
    return hashlib.sha256(key.encode() + payload).digest()


def load(shelf: str, key: str) -> bytes | None:
    try:
        stored = _path(shelf, key).read_bytes()
    except OSError:
        return None
    digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return payload if digest == _digest(key, payload) else None


def store(shelf: str, key: str, payload: bytes) -> None:
    """Write under a private name and rename, so that other processes see all or nothing."""
    path = _path(shelf, key)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch) / path.name
            draft.write_bytes(_digest(key, payload) + payload)
            draft.replace(path)
    trim([f"{shelf}/*.bin"], _SHELF_BYTES)


def trim(patterns: Iterable[str], most_bytes: int) -> None:
    """Of the cache's files that match, keep the newest that fit into this size."""
    files = []
    for path in (path for pattern in patterns for path in cache_folder().glob(pattern)):
        # Another process may be trimming too.
        with contextlib.suppress(OSError):
            status = path.stat()
            files.append((status.st_mtime, status.st_size, path))
    for _, size, path in sorted(files, reverse=True):
        most_bytes -= size
        if most_bytes < 0:
            with contextlib.suppress(OSError):
                path.unlink()
