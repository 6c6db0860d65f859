"""The parts of a mission on its page: the grid, and the ways to fill it."""

import asyncio
import contextlib
import copy
import functools
from collections.abc import Callable, Iterator

from nicegui import events, ui

from jaxsee._core.board_kinds import THREATS, TRANSISTOR
from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile
from jaxsee.io.parts.roles import ROLES
from jaxsee.io.tables.headings import role_of
from jaxsee.io.tables.quantities import is_number
from jaxsee.web import examples
from jaxsee.web.archives import download_name, zipped
from jaxsee.web.documents.desk import Desk
from jaxsee.web.errors import error_line
from jaxsee.web.frame import example_label
from jaxsee.web.inputs import heading, main_button, open_dialog, quiet_button
from jaxsee.web.mission.board_panel import BoardPanel
from jaxsee.web.mission.draft import MissionDraft
from jaxsee.web.mission.list_import import ListImport
from jaxsee.web.mission.lists_editor import ListEditor
from jaxsee.web.mission.opening import draft_of
from jaxsee.web.mission.part_rows import PartRow
from jaxsee.web.mission.parts_grid import FURTHER_COLUMNS, PartsGrid, cells_in
from jaxsee.web.mission.saving import files_of
from jaxsee.web.results import folded
from jaxsee.web.uploads import upload_button

_HELP = (
    "Press Enter or double-click to edit a cell. The evidence of a row decides which cells it has, "
    "and a red frame marks a gap. Paste cells from a spreadsheet, or a whole list with its "
    "headings. LET and width are in MeV·cm²/mg. A time may carry its unit, and a share its per "
    "cent sign. An assembly is a board or a box with spares, a proton run or a shield."
)
_EXAMPLE = "every part in it is made up. They go as soon as you name a part of your own."
_PASTED = "pasted.tsv"


def _has_headings(cells: list[str]) -> bool:
    roles = {role.name for cell in cells if len(cell) < 100 and (role := role_of(cell, ROLES))}
    return len(roles) > 1 and not any(map(is_number, cells))


class PartsEditor:
    """``assess`` is called after a change that leaves nothing to fill in."""

    def __init__(self, desk: Desk[MissionDraft], assess: Callable[[], object]) -> None:
        self._desk, self._draft, self._assess = desk, desk.content, assess
        self._awaiting_files: list[InputFile] = []
        with ui.element("section").classes("card").props("aria-label=Parts") as self._card:
            with ui.element().classes("headline"):
                heading("Parts")
                upload_button("Open a mission", self._open, several=True)
                quiet_button("Save the mission", self._save, "download")
            self._example = example_label(_EXAMPLE)
            self.grid = PartsGrid(self._draft, self._edited, self._pasted)
            buttons = ui.element().classes("buttons")
            self._problem = ui.element().classes("problem").props("role=alert")
            self._told = ui.element().classes("stack").props("role=status data-told")
            ui.label(_HELP).classes("hint")
            assemblies = ListEditor(desk, "assemblies", self._put_into)
            self.lists = assemblies, ListEditor(desk, "planned_tests")
            self._board = BoardPanel(self._draft, self._settle)
            self._list_notes = ui.element().classes("stack")
        with buttons:
            self._part_buttons()
        self._show_state()

    def _part_buttons(self) -> None:
        quiet_button("Add a part", self._add, "add").classes("repeats")
        quiet_button("Remove selected", self._remove, "delete")
        quiet_button("Paste a list", self._ask_for_a_paste, "content_paste")
        upload_button("Parts list or BOM", self._load_list)
        upload_button("Run or sector tables", self._load_tables, several=True)
        for label, editor in zip(("an assembly", "a planned test"), self.lists, strict=True):
            quiet_button(f"Add {label}", editor.add, "add")
        for label, keys in FURTHER_COLUMNS.items():
            show = functools.partial(self._show_columns, keys)
            ui.checkbox(label, on_change=show).props("dense")

    def _show_columns(self, keys: list[str], event: events.ValueChangeEventArguments) -> None:
        self.grid.show_columns(keys, bool(event.value))

    def refresh(self) -> None:
        self.grid.refresh()
        self._show_state()

    def _show_state(self) -> None:
        draft = self._draft
        self._example.set_visibility(any(row.made_up for row in draft.rows))
        self._board.refresh()
        # While the list is a file, these notes stand among the results.
        notes = [] if draft.parts_list else draft.list_notes
        with self._list_notes.clear():
            for text in (note.text for note in notes if note.is_a_warning):
                ui.label(f"Warning, from when the list was read: {text}").classes("note warning")
            if told := [note.text for note in notes if not note.is_a_warning]:
                folded("How the list was read", lambda: list(map(ui.label, told)))

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        self._problem.clear()
        try:
            with self._card:
                yield
        except JaxseeError as error:
            with self._problem:
                ui.label(error_line(error)).props["data-code"] = error.code
            self._card.client.run_javascript(f"jaxsee.bringIntoView({self._problem.html_id!r})")

    @contextlib.contextmanager
    def _changing(self, *, assesses: bool = False) -> Iterator[list[str]]:
        """One step for Undo, with what to tell of it. What is refused must have changed nothing."""
        told: list[str] = []
        with self._reporting():
            yield told
            if any(row.cells.get("name") for row in self._draft.own_rows):
                told += examples.leave_out(self._draft)
            with self._told.clear():
                for text in told:
                    ui.label(text).classes("note assumption")
            self.refresh()
            self._desk.changed()
            if assesses:
                self._assess()

    def _edited(self) -> None:
        """The grid has changed the row already."""
        with self._changing():
            pass

    def _add(self) -> None:
        with self._reporting():
            row = self.grid.add_row()
            self._edited()
            self.grid.go_to(row, "name")

    async def _ticked(self) -> list[PartRow]:
        if not (rows := await self.grid.selected()):
            raise JaxseeError("tick some rows of the grid first.", code="missing")
        return rows

    async def _remove(self) -> None:
        with self._changing():
            rows = await self._ticked()
            self._draft.before_changing(rows)
            self._draft.rows = [row for row in self._draft.rows if row not in rows]

    async def _put_into(self, assembly: str) -> None:
        """With the other effects of the same parts."""
        with self._changing():
            if not assembly:
                raise JaxseeError("give the assembly a name first.", code="missing")
            names = {row.cells.get("name") for row in await self._ticked()}
            rows = [row for row in self._draft.rows if row.cells.get("name") in names]
            self._draft.before_changing(rows)
            for row in rows:
                row.enter("assembly", assembly)
            self.grid.untick()

    def _settle(self, row: PartRow, kind: str) -> None:
        """A part that waits for its data cannot be assessed yet."""
        with self._changing(assesses=kind not in THREATS):
            self._draft.settle(row, kind)
        if kind in THREATS:
            self.grid.go_to(row, "vds_v" if kind == TRANSISTOR else "onset")

    async def _save(self) -> None:
        """Not through the worker, so that saving never waits for a job."""
        draft, name = copy.deepcopy(self._draft), download_name(self._desk.title, "mission.zip")
        client = self._card.client
        client.download(
            await asyncio.to_thread(lambda: zipped(files_of(draft, keep_gaps=True))), name
        )

    async def _open(self, files: list[InputFile]) -> None:
        """As a document of its own. A mission that lacks a file waits for it in the next upload."""
        uploads, self._awaiting_files = [*self._awaiting_files, *files], []
        with self._reporting():
            try:
                draft = await self._desk.call(functools.partial(draft_of, uploads))
            except JaxseeError as error:
                if error.code != "file-unreadable":
                    raise
                self._awaiting_files = uploads
                text = error.wording.spelled(lambda _: "the files that were opened")
                raise JaxseeError(f"{text} Open that file next.", code=error.code) from None
            self._desk.keeper.start(draft, computes=True)

    async def _import(self, file: InputFile, adds: bool) -> None:
        changing = functools.partial(self._changing, assesses=True)
        with self._reporting():
            await ListImport(self._desk, file, changing, adds=adds).start()

    async def _load_list(self, files: list[InputFile]) -> None:
        await self._import(files[0], adds=False)

    def _load_tables(self, files: list[InputFile]) -> None:
        with self._changing() as told:
            trial = MissionDraft(files=self._draft.files)
            for file in files:
                if (name := trial.add_file(file)) == file.name:
                    told.append(f"{name} is ready to be chosen in a row.")
                else:
                    told.append(
                        f"The mission has another {file.name}, which stays as it is. The new one "
                        f"is ready to be chosen in a row as {name}."
                    )
            self._draft.files = trial.files

    async def _add_list(self, text: str) -> None:
        await self._import(InputFile(_PASTED, text.encode(errors="replace")), adds=True)

    async def _pasted(self, text: str, row: int, key: str) -> None:
        with self._reporting():
            if (block := cells_in(text)) and _has_headings(block[0]):
                await self._add_list(text)
            elif block:
                with self._changing():
                    self.grid.paste(block, row, key)

    def _ask_for_a_paste(self) -> None:
        async def add() -> None:
            dialog.close()
            await self._add_list(pasted.value or "")

        with open_dialog("Paste a list") as dialog:
            pasted = ui.textarea("A parts list, with its row of headings")
            pasted.props("outlined autofocus")
            main_button("Add these parts", add)
