"""A document as one page has it open: all that the page needs to change it and to compute."""

import asyncio
from collections.abc import Callable
from typing import Generic, Protocol

from jaxsee.web.computing.worker import Outcome, Progress, Work, Worker
from jaxsee.web.documents.shelf import Shelf
from jaxsee.web.documents.store import Content, Document


class Keeper(Protocol[Content]):
    """What stores the document, and can put another in its place."""

    shelf: Shelf
    worker: Worker
    document: Document[Content]

    def store(self, typed_in: str = "") -> None: ...
    def start(self, content: Content, *, computes: bool = False) -> None: ...


class Desk(Generic[Content]):
    """A page is built anew on a new desk after an Undo, or for another document.

    The old desk is then closed, so that work which was still under way on it changes nothing. With
    ``computes``, the page is to start its job at once.
    """

    def __init__(self, keeper: Keeper[Content], computes: bool) -> None:
        self.keeper, self.computes = keeper, computes
        self.content = keeper.document.content
        self.results = keeper.shelf.results_of(keeper.document.key)
        self.on_change: list[Callable[[], object]] = []
        self.on_leaving: list[Callable[[], object]] = []
        self._waiting: set[asyncio.Task[object]] = set()
        self._is_closed = False

    @property
    def title(self) -> str:
        return self.keeper.document.title

    def changed(self, typed_in: str = "") -> None:
        """Call it once for each step that Undo is to take back."""
        if not self._is_closed:
            self.keeper.store(typed_in)
            for listener in self.on_change:
                listener()

    async def call(self, work: Work[Outcome], progress: Progress | None = None) -> Outcome:
        task = asyncio.current_task()
        if self._is_closed or task is None:
            raise asyncio.CancelledError
        self._waiting.add(task)
        try:
            return await self.keeper.worker.run(work, progress)
        finally:
            self._waiting.discard(task)

    def stop_work(self) -> None:
        """Nobody is there to see its results."""
        for listener in self.on_leaving:
            listener()
        for task in self._waiting:
            task.cancel()

    def close(self) -> None:
        self._is_closed = True
        self.stop_work()
