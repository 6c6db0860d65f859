"""Jobs in a real process. How soon a cancelled one frees it is measured in ``benchmarks``."""

import asyncio
import functools
import multiprocessing
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from jaxsee import JaxseeError
from jaxsee.web.computing.process import ComputingProcess
from jaxsee.web.computing.worker import Progress, Worker

# Work is pickled by its name, which a new process must be able to import.
from tests.web.work import process_id, reporting, stuck


def with_a_worker(steps):
    worker = Worker(functools.partial(ComputingProcess, int))
    worker.start()
    try:
        # Playwright may have left an event loop in this thread.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, asyncio.wait_for(steps(worker), 300)).result()
    finally:
        worker.stop()
    assert multiprocessing.active_children() == []


async def cancel_once_begun(worker, work):
    progress = Progress()
    task = asyncio.create_task(worker.run(work, progress))
    while progress.share is None:
        await asyncio.sleep(0.01)
    task.cancel()


def test_a_cancelled_job_frees_the_worker_whatever_it_does():
    async def steps(worker):
        first = await worker.run(process_id)
        await cancel_once_begun(worker, reporting)
        assert await worker.run(process_id) == first, "one that stops keeps its compiled code"
        await cancel_once_begun(worker, stuck)
        second = await worker.run(process_id)
        with pytest.raises(ProcessLookupError):
            os.kill(first, 0)

        os.kill(second, signal.SIGKILL)
        with pytest.raises(JaxseeError, match="has ended"):
            await worker.run(process_id)
        assert await worker.run(process_id) not in (first, second)

    with_a_worker(steps)
