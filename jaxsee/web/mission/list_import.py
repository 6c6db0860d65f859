"""Taking in a parts list. It is read, and any question is answered, before anything changes."""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager

from nicegui import ui

from jaxsee._core.part_keys import FILES
from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile
from jaxsee.web import examples
from jaxsee.web.documents.desk import Desk
from jaxsee.web.forms import Form
from jaxsee.web.inputs import main_button, open_dialog, quiet_button
from jaxsee.web.mission.draft import MissionDraft, ReadList, read_list
from jaxsee.web.mission.form import LIST_FIELDS
from jaxsee.web.results import show_error
from jaxsee.web.values import Values

_FIRST = ("parts_list.columns", "parts_list.units", "parts_list.skip_lines")


class ListImport:
    """The draft is changed within ``changing``, which gives a list for what to tell the user.

    A list that ``adds`` joins any parts of the user's without a question.
    """

    def __init__(
        self,
        desk: Desk[MissionDraft],
        file: InputFile,
        changing: Callable[[], AbstractContextManager[list[str]]],
        *,
        adds: bool = False,
    ) -> None:
        self._desk, self._draft, self._file, self._changing = desk, desk.content, file, changing
        self._adds = adds
        self._options: Values = {}

    async def _read(self) -> ReadList:
        options = MissionDraft(self._options).list_options()
        return await self._desk.call(functools.partial(read_list, self._file, options))

    async def start(self) -> None:
        try:
            self._take(await self._read())
        except JaxseeError as error:
            if not (error.field or "").startswith("parts_list."):
                raise
            self._ask_how_to_read(error)

    def _ask_how_to_read(self, error: JaxseeError) -> None:
        def show(error: JaxseeError) -> None:
            with problem.clear():
                show_error(error, form.worded(error), form)

        async def read_again() -> None:
            try:
                read = await self._read()
            except JaxseeError as error:
                show(error)
            else:
                dialog.close()
                self._take(read)

        with open_dialog(f"How is {self._file} to be read?", wide=True) as dialog:
            problem = ui.element().classes("problem").props("role=alert")
            ui.label("Your parts are as they were. Close this if it is the wrong file.")
            form = Form(LIST_FIELDS, self._options, _FIRST)
            main_button("Read it again", read_again)
        show(error)

    def _take(self, read: ReadList) -> None:
        if not (own := len(self._draft.own_rows)):
            self._use(read, adds=False)
        elif self._adds:
            self._use(read, adds=True)
        else:
            self._ask_whether_to_replace(read, own)

    def _ask_whether_to_replace(self, read: ReadList, own: int) -> None:
        def use(adds: bool) -> None:
            if dialog.value:
                dialog.close()
                self._use(read, adds)

        with open_dialog("Add or replace?") as dialog:
            ui.label(f"Rows that count: {len(read.rows)} in {self._file}, and {own} in your grid.")
            with ui.element().classes("buttons"):
                main_button("Add them to mine", functools.partial(use, True))
                quiet_button("Replace mine", functools.partial(use, False))

    def _use(self, read: ReadList, adds: bool) -> None:
        draft = self._draft
        with self._changing() as told:
            if adds:
                draft.add_parts(read)
            else:
                told += examples.leave_out(draft)
                draft.replace_parts(self._file, self._options, read)
            named = {row.cells[key] for row in read.rows for key in FILES if key in row.cells}
            if at_hand := sorted(named & draft.files.keys()):
                told.append(f"The list uses tables that were here before: {', '.join(at_hand)}.")
