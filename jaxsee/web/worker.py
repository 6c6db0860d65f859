"""The one thread that computes, so that the pages stay alive meanwhile.

There is only one because the belt models and Matplotlib are not safe in several, and JAX already
uses every core.
"""

import asyncio
import ctypes
import itertools
import platform
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from jaxsee._core.caches.memory import Memory
from jaxsee.errors import JaxseeError
from jaxsee.io.files import uploads_only
from jaxsee.jobs.base import Watcher
from jaxsee.web import limits

Outcome = TypeVar("Outcome")
_JOBS_BETWEEN_TRIMS = 20


class _Abandoned(Exception):
    """Unwinds a job for which nobody waits any more."""


def _return_free_memory() -> None:
    """The GNU allocator keeps what is freed among live blocks, so the process would only grow."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


class Progress:
    """How far a job has come. A job that is no longer wanted stops at its next report."""

    def __init__(self) -> None:
        self.text = "Waiting for other work to finish"
        self.share: float | None = None
        self._abandoned = threading.Event()
        self._deadline = float("inf")

    def start(self) -> None:
        self.text = "Computing. The first time takes longer"
        self._deadline = time.monotonic() + 60 * limits.JOB_MINUTES

    def abandon(self) -> None:
        self._abandoned.set()

    def __call__(self, task: str, done: int, total: int) -> None:
        if self._abandoned.is_set():
            raise _Abandoned
        if time.monotonic() > self._deadline:
            text = f"the job passed the server's limit of {limits.JOB_MINUTES} minutes."
            raise JaxseeError(text, " The command line has none.", code="too-slow")
        self.text, self.share = f"{task}: {done:,} of {total:,}", done / max(total, 1)


class Worker:
    """Use it from the event loop only."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "jaxsee-job")
        self._memory = Memory()
        self._started = itertools.count(1)
        self._accepted: set[Progress] = set()

    async def run(
        self, work: Callable[[Watcher], Outcome], progress: Progress | None = None
    ) -> Outcome:
        """Cancelling the awaiting task takes the job out of the queue, or stops it."""
        if len(self._accepted) >= limits.WAITING_JOBS:
            text = f"the server already has {limits.WAITING_JOBS} jobs in hand. Try again shortly."
            raise JaxseeError(text, code="server-busy")
        watcher = progress or Progress()

        def in_the_thread() -> Outcome:
            if next(self._started) % _JOBS_BETWEEN_TRIMS == 0:
                _return_free_memory()
            watcher.start()
            with uploads_only(), self._memory.in_use():
                return work(watcher)

        self._accepted.add(watcher)
        try:
            return await asyncio.wrap_future(self._thread.submit(in_the_thread))
        finally:
            watcher.abandon()
            self._accepted.discard(watcher)

    def stop(self) -> None:
        for progress in self._accepted:
            progress.abandon()
        self._thread.shutdown(wait=False, cancel_futures=True)
