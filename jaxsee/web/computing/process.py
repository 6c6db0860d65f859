"""The process that computes, and the messages that it exchanges with the server.

The server sends a piece of work, or ``None`` to call off the one in hand. The process answers with
any number of ``Report``, and then one ``Done`` or ``Failed``.
"""

import ctypes
import itertools
import multiprocessing
import os
import platform
import signal
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import NamedTuple, Protocol

_JOBS_BETWEEN_TRIMS = 20


class Report(NamedTuple):
    task: str
    done: int
    total: int


class Done(NamedTuple):
    outcome: object


class Failed(NamedTuple):
    """``error`` is for the user. ``details`` are for the terminal, after a fault of our own."""

    error: Exception
    details: str = ""


class Computer(Protocol):
    """Something that runs ``do_jobs`` at the other end of its ``connection``."""

    connection: Connection

    def kill(self) -> None: ...


class _CalledOff(Exception):
    """Unwinds a job for which nobody waits any more."""


def _return_free_memory() -> None:
    """The GNU allocator keeps what is freed among live blocks, so the process would only grow."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def do_jobs(connection: Connection) -> None:
    """Until the server closes its end."""
    # A new process imports these only after it has begun to ignore Ctrl-C.
    from jaxsee._core.caches.memory import Memory
    from jaxsee.errors import JaxseeError
    from jaxsee.io.files import uploads_only
    from jaxsee.web.errors import own_fault

    def report(task: str, done: int, total: int) -> None:
        if connection.poll():
            raise _CalledOff
        connection.send(Report(task, int(done), int(total)))

    def answer(work: Callable[[Callable[[str, int, int], None]], object]) -> None:
        try:
            with uploads_only(), memory.in_use():
                connection.send(Done(work(report)))
        except (JaxseeError, _CalledOff) as error:
            connection.send(Failed(error))
        except Exception as error:
            connection.send(Failed(own_fault(error), traceback.format_exc()))

    memory = Memory()
    for count in itertools.count(1):
        if count % _JOBS_BETWEEN_TRIMS == 0:
            _return_free_memory()
        try:
            if (work := connection.recv()) is not None:
                answer(work)
        except (EOFError, OSError):
            return


def _end_with_the_server() -> None:
    """Also if the server is killed in the middle of a job."""
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(0)


def _main(connection: Connection, prepare: Callable[[], object]) -> None:
    # A terminal sends Ctrl-C to this process too, which the server ends itself.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    prepare()
    do_jobs(connection)


class ComputingProcess:
    """``prepare`` runs in it first. It is spawned, since JAX's threads do not survive a fork."""

    def __init__(self, prepare: Callable[[], object]) -> None:
        spawning = multiprocessing.get_context("spawn")
        self.connection, far_end = spawning.Pipe()
        self._process = spawning.Process(target=_main, args=(far_end, prepare), daemon=True)
        self._process.start()
        far_end.close()

    def kill(self) -> None:
        self._process.kill()
        self._process.join()
