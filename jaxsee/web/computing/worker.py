"""The queue of jobs, which run one at a time, since JAX already uses every core.

A job that is no longer wanted is asked to stop, which keeps the code that the process has compiled.
One that does not, as in a compilation, is killed with its process, and a spare takes over.
"""

import asyncio
import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, cast

from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Watcher
from jaxsee.web import limits
from jaxsee.web.computing.process import Computer, Done, Failed, Report

Outcome = TypeVar("Outcome")
# It is pickled, so it is a function of a module, or a partial of one.
Work = Callable[[Watcher], Outcome]
_GRACE_SECONDS = 0.5
# The job that takes its place would only compile the same code again, in a cold process.
_GRACE_SECONDS_IF_REPLACED = 10.0
_POLL_SECONDS = 0.05


class Progress:
    """How far a job has come. ``is_replaced`` once its page has asked for a newer one."""

    def __init__(self) -> None:
        self.text = "Waiting for other work to finish"
        self.share: float | None = None
        self.is_replaced = False
        self.kill_at = math.inf

    def abandon(self, grace_seconds: float) -> None:
        self.kill_at = min(self.kill_at, time.monotonic() + grace_seconds)

    @property
    def is_abandoned(self) -> bool:
        return self.kill_at < math.inf


class Worker:
    """Use it from the event loop only. ``start`` makes a process that computes."""

    def __init__(self, start: Callable[[], Computer]) -> None:
        self._start = start
        self._queue = ThreadPoolExecutor(1, "jaxsee-job")
        # The first computes, and the second has imported everything and waits to replace it.
        self._computers: list[Computer] = []
        self._replacing, self._has_stopped = threading.Lock(), False
        self._accepted: set[Progress] = set()
        self._running = Progress()

    def start(self) -> None:
        with self._replacing:
            while len(self._computers) < 2 and not self._has_stopped:
                self._computers.append(self._start())

    def stop(self) -> None:
        """Every job then ends at once, with an error that says why."""
        with self._replacing:
            self._has_stopped = True
            for computer in self._computers:
                computer.kill()

    async def run(self, work: Work[Outcome], progress: Progress | None = None) -> Outcome:
        """Cancelling the awaiting task takes the job out of the queue, or stops it."""
        if len(self._accepted) >= limits.WAITING_JOBS:
            text = f"the server already has {limits.WAITING_JOBS} jobs in hand. Try again shortly."
            raise JaxseeError(text, code="server-busy")
        progress = progress or Progress()
        self._accepted.add(progress)
        try:
            return await asyncio.wrap_future(self._queue.submit(self._outcome, work, progress))
        except asyncio.CancelledError:
            progress.abandon(_GRACE_SECONDS_IF_REPLACED if progress.is_replaced else _GRACE_SECONDS)
            if self._running.is_abandoned and not progress.is_replaced:
                # It may have waited behind the job that it replaced.
                self._running.abandon(_GRACE_SECONDS)
            raise
        finally:
            self._accepted.discard(progress)

    def _outcome(self, work: Work[Outcome], progress: Progress) -> Outcome:
        self._running, progress.text = progress, "Computing. The first time takes longer"
        answer = self._answer(work, progress)
        if isinstance(answer, Done):
            return cast(Outcome, answer.outcome)
        if answer.details:
            logging.getLogger("jaxsee").error("A job failed.\n%s", answer.details)
        raise answer.error

    def _answer(self, work: Work[Outcome], progress: Progress) -> Done | Failed:
        try:
            if answer := self._awaited(work, progress):
                return answer
            text = f"the job passed the server's limit of {limits.JOB_MINUTES} minutes."
            error = JaxseeError(text, " The command line has none.", code="too-slow")
        except (EOFError, OSError):
            text = "the process that computes has ended, perhaps for lack of memory. Try again."
            error = JaxseeError(text, code="failed")
        with self._replacing:
            if self._has_stopped:
                return Failed(JaxseeError("the server is stopping.", code="server-stopping"))
            self._computers.pop(0).kill()
        self.start()
        return Failed(error)

    def _awaited(self, work: Work[Outcome], progress: Progress) -> Done | Failed | None:
        """``None`` if the time is over."""
        connection, is_told = self._computers[0].connection, False
        deadline = time.monotonic() + 60 * limits.JOB_MINUTES
        connection.send(work)
        while time.monotonic() < min(deadline, progress.kill_at):
            if progress.is_abandoned and not is_told:
                connection.send(None)
                is_told = True
            if connection.poll(_POLL_SECONDS):
                message: Report | Done | Failed = connection.recv()
                if not isinstance(message, Report):
                    return message
                task, done, total = message
                progress.text, progress.share = (
                    f"{task}: {done:,} of {total:,}",
                    done / (total or 1),
                )
        return None
