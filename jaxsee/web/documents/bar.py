"""The bar above a page: the name of its document, Undo, and the stored ones.

The tab itself remembers the key of its document, in the browser's storage for the session. That
outlasts a reload, a restart of the server and the discarding of the tab.
"""

import asyncio
import functools
import json
from collections.abc import Callable
from typing import Generic

from nicegui import Client, ui

from jaxsee.errors import JaxseeError
from jaxsee.web.computing.worker import Worker
from jaxsee.web.documents.desk import Desk
from jaxsee.web.documents.listing import list_of_documents
from jaxsee.web.documents.shelf import Shelf, is_a_key
from jaxsee.web.documents.store import Content, Document, Kind, erase
from jaxsee.web.errors import error_line
from jaxsee.web.inputs import quiet_button
from jaxsee.web.values import NAME

# The socket of a tab that is reloaded or discarded can outlive it by a moment.
_LINGERING_SECONDS = 1.0
_OFFERED_AT_THE_START = 3
ANSWER_SECONDS = 30


async def key_in_the_tab(kind: Kind[Content]) -> str:
    asking = f"jaxsee.documentKey({json.dumps(kind.folder)})"
    key = await ui.run_javascript(asking, timeout=ANSWER_SECONDS)
    return key if is_a_key(key) else ""


def remember_in_the_tab(client: Client, document: Document[Content]) -> None:
    client.run_javascript(f"jaxsee.setDocumentKey({document.kind.folder!r}, {document.key!r})")


class DocumentBar(Generic[Content]):
    """``build`` makes the page under it. ``start_label`` is on the button for a new document."""

    def __init__(
        self,
        kind: Kind[Content],
        start_label: str,
        build: Callable[[Desk[Content]], object],
        shelf: Shelf,
        worker: Worker,
    ) -> None:
        self._kind, self._build, self.shelf, self.worker = kind, build, shelf, worker
        self.client, self.document = ui.context.client, self._example()
        self._desk: Desk[Content] | None = None
        with ui.element().classes("document").props("role=toolbar aria-label=Document"):
            self._name = ui.input(f"Name of this {kind.noun}", on_change=self._renamed)
            self._name.props("outlined dense stack-label bg-color=white").classes("name")
            self._undo = quiet_button("Undo", lambda: self._go(-1), "undo").classes("repeats")
            self._redo = quiet_button("Redo", lambda: self._go(1), "redo").classes("repeats")
            quiet_button(start_label, self._start_another, "add")
            quiet_button("Stored work", self._show_the_list, "folder_open")
            self._state = ui.label().classes("hint").props("data-stored")
        self._message = ui.element().classes("stack").props("role=status data-message")
        self._page = ui.element().classes("stack")
        self.client.on_disconnect(self._stop_work)
        self.client.on_delete(self._let_go)

    async def open(self, key: str) -> None:
        """With no key, the example. A document is edited in one tab at a time."""
        try:
            is_elsewhere = await self._is_open_elsewhere(key)
            document = self.shelf.read(self._kind, key) if key else self._example()
        except JaxseeError as error:
            if not self._page.default_slot.children:
                self._show(self.document)
            self._tell(error_line(error), "problem")
            return
        if is_elsewhere and document.is_stored:
            self._lock(document)
        else:
            self._show(self._example() if is_elsewhere else document)

    def _example(self) -> Document[Content]:
        return self.shelf.new(self._kind, self._kind.example())

    async def _is_open_elsewhere(self, key: str) -> bool:
        def is_held() -> bool:
            holder = self.shelf.holders.get(key)
            return holder is not None and holder.client.tab_id not in (None, self.client.tab_id)

        if is_held():
            await asyncio.sleep(_LINGERING_SECONDS)
        return is_held()

    def _stop_work(self) -> None:
        if self._desk and not self.client.has_socket_connection:
            self._desk.stop_work()

    def _let_go(self) -> None:
        if self._desk:
            self._desk.close()
            self._desk = None
            if self.shelf.holders.get(self.document.key) is self:
                del self.shelf.holders[self.document.key]

    def _clear_for(self, document: Document[Content]) -> None:
        self._let_go()
        self.document = document
        remember_in_the_tab(self.client, document)
        # A dialog belongs to the whole page, but acts on what it was opened over.
        for dialog in [one for one in self.client.layout if isinstance(one, ui.dialog)]:
            dialog.delete()
        self._page.clear()
        self._message.clear()

    def _show(self, document: Document[Content], *, computes: bool = False) -> None:
        self._clear_for(document)
        self.shelf.take_from_its_tab(document.key)
        self.shelf.holders[document.key] = self
        self._desk = Desk(self, computes)
        self._show_state()
        if not document.is_stored:
            self._offer_the_latest()
        with self._page:
            self._build(self._desk)

    def give_way(self) -> None:
        if not self.client.is_deleted:
            self._lock(self.document)

    def _lock(self, document: Document[Content]) -> None:
        self._clear_for(document)
        self._show_state()
        with self._page, ui.element().classes("note warning").props("role=alert data-elsewhere"):
            ui.label(f"“{document.title}” is open in another tab. Only one tab can edit it.")
            with ui.element().classes("buttons"):
                quiet_button("Edit it here", functools.partial(self._reopen, as_a_copy=False))
                quiet_button("Work on a copy", functools.partial(self._reopen, as_a_copy=True))

    def _reopen(self, as_a_copy: bool) -> None:
        """From the disk, since the other tab has gone on meanwhile."""
        try:
            document = self.shelf.read(self._kind, self.document.key)
        except JaxseeError as error:
            self._tell(error_line(error), "problem")
            return
        if as_a_copy:
            document.content.values[NAME] = f"{document.title}, copy"
            self.start(document.content)
        else:
            self._show(document)

    def _offer_the_latest(self) -> None:
        if latest := self.shelf.listed(self._kind)[:_OFFERED_AT_THE_START]:
            with self._message, ui.element().classes("buttons"):
                ui.label("Go on with")
                for one in latest:
                    quiet_button(one.title, functools.partial(self.open, one.key)).props("dense")

    def _show_state(self) -> None:
        document, is_ours = self.document, self._desk is not None
        self._name.set_value(str(document.content.values.get(NAME, "")))
        # An update in the middle of typing could undo a key.
        if self._name.props.get("placeholder") != document.index.numbered(self._kind.noun):
            self._name.props["placeholder"] = document.index.numbered(self._kind.noun)
        self._name.set_enabled(is_ours)
        self._undo.set_enabled(is_ours and document.can_go(-1))
        self._redo.set_enabled(is_ours and document.can_go(1))
        changed = document.index.changed
        self._state.set_text(f"Stored {changed:%Y-%m-%d %H:%M:%S}" if changed else "")
        self.client.run_javascript(f"jaxsee.setTitle({json.dumps(document.title)})")

    def _renamed(self) -> None:
        values, name = self.document.content.values, self._name.value or ""
        if self._desk and name != values.get(NAME, ""):
            values[NAME] = name
            self._desk.changed(NAME)

    def _tell(self, text: str, classes: str) -> None:
        with self._message:
            ui.label(text).classes(classes)

    def store(self, typed_in: str = "") -> None:
        self._message.clear()
        if not self.document.is_stored:
            self.document.index.number = self.shelf.next_number(self._kind)
        self._writing(lambda: self.document.store(typed_in))
        self._show_state()

    def _writing(self, write: Callable[[], None]) -> None:
        try:
            try:
                write()
            except JaxseeError as error:
                if error.code != "changed-elsewhere":
                    raise
                self._go_on_as_a_copy()
                self._tell(
                    f"Warning: {error} What you see is now stored as a copy.", "note warning"
                )
        except JaxseeError as error:
            text = f"Warning: your last change is not stored, so download your work. {error}"
            self._tell(text, "problem")
            self.client.run_javascript(f"jaxsee.bringIntoView({self._message.html_id!r})")

    def _go_on_as_a_copy(self) -> None:
        """Neither this tab's work nor the other's is lost."""
        self.shelf.holders.pop(self.document.key, None)
        self.document = self.shelf.new(self._kind, self.document.content)
        self.shelf.holders[self.document.key] = self
        remember_in_the_tab(self.client, self.document)
        self.document.store()

    def _go(self, steps: int) -> None:
        if self._desk is None or not self.document.can_go(steps):
            return
        self._message.clear()
        self._writing(lambda: self.document.go(steps))
        if self.document.content is not self._desk.content:
            self._show(self.document)

    def start(self, content: Content, *, computes: bool = False) -> None:
        """A new document. The one that was open stays as it is."""
        earlier = self.document
        self._show(self.shelf.new(self._kind, content), computes=computes)
        self.store()
        if earlier.is_stored:
            text = f"This is a new {self._kind.noun}. “{earlier.title}” is under “Stored work”."
            self._tell(text, "note assumption")

    def _start_another(self) -> None:
        self.start(self._kind.blank(self.document.content))

    def _show_the_list(self) -> None:
        list_of_documents(self.shelf, self._kind, self.document.key, self.open, self._erase)

    def _erase(self, key: str) -> None:
        holder = self.shelf.holders.get(key)
        if holder and holder is not self and holder.client.has_socket_connection:
            raise JaxseeError("it is open in another tab. Close it there first.", code="conflict")
        erase(self.shelf.folder_of(self._kind, key))
        self.shelf.results_of(key).clear()
        if key == self.document.key:
            self._show(self._example())
