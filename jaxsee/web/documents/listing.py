"""The list of the stored documents of one kind, where one is opened or erased."""

import functools
from collections.abc import Awaitable, Callable

from nicegui import ui

from jaxsee.errors import JaxseeError
from jaxsee.web.documents.shelf import Listed, Shelf
from jaxsee.web.documents.store import Content, Kind
from jaxsee.web.errors import sentence
from jaxsee.web.inputs import main_button, open_dialog, quiet_button


def list_of_documents(
    shelf: Shelf,
    kind: Kind[Content],
    own_key: str,
    open_one: Callable[[str], Awaitable[None]],
    erase: Callable[[str], None],
) -> None:
    """The key of no document opens the example."""

    async def go_to(key: str) -> None:
        dialog.close()
        await open_one(key)

    def erase_for_good(one: Listed, question: ui.dialog) -> None:
        question.close()
        try:
            erase(one.key)
        except JaxseeError as error:
            problem.set_text(f"Error: “{one.title}” is not erased. {sentence(str(error))}")
        if not dialog.is_deleted:
            fill()

    def ask_to_erase(one: Listed) -> None:
        with open_dialog(f"Erase “{one.title}”?") as question:
            ui.label(f"{one.detail}. Its files go with it, and Undo cannot bring it back.")
            main_button("Erase it for good", functools.partial(erase_for_good, one, question))

    def fill() -> None:
        with rows.clear():
            for one in (listed := shelf.listed(kind)):
                with ui.element().classes("listed").props("role=listitem"):
                    with ui.element():
                        ui.label(one.title + " (open here)" * (one.key == own_key))
                        ui.label(one.detail).classes("hint")
                    quiet_button("Open", functools.partial(go_to, one.key)).props("dense")
                    quiet_button("Erase", functools.partial(ask_to_erase, one)).props("dense")
            if not listed:
                ui.label("Nothing is stored yet. Your first change will be.")

    with open_dialog("Stored work", wide=True) as dialog:
        rows = ui.element().classes("stack").props("role=list")
        problem = ui.label().classes("text-negative").props("role=alert")
        ui.label(f"It is kept in {shelf.folder}, on the server's machine.").classes("hint")
        quiet_button("Open the synthetic example", functools.partial(go_to, ""))
    fill()
