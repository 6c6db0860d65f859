"""The parts of a mission on its page: the grid, and the ways to fill it."""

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
from jaxsee.web import examples, limits
from jaxsee.web.archives import unzipped, zipped
from jaxsee.web.frame import example_label
from jaxsee.web.inputs import open_dialog, quiet_button
from jaxsee.web.mission.board_panel import BoardPanel
from jaxsee.web.mission.draft import MissionDraft, read_list
from jaxsee.web.mission.opening import draft_of, mission_among
from jaxsee.web.mission.part_rows import CellError, PartRow
from jaxsee.web.mission.parts_grid import FURTHER_COLUMNS, PartsGrid, cells_in
from jaxsee.web.mission.saving import files_of
from jaxsee.web.results import folded, heading
from jaxsee.web.runner import sentence
from jaxsee.web.uploads import upload_button
from jaxsee.web.values import Values
from jaxsee.web.worker import Worker

_HELP = (
    "Press Enter or double-click to edit a cell. The evidence of a row decides which cells it has. "
    "Paste cells from a spreadsheet, or a whole list with its headings. LET and width are in "
    "MeV·cm²/mg. A time may carry its unit, and a share its per cent sign. Assemblies with spares "
    "or a shield go under Other keys."
)
_PASTED = "pasted.tsv"


def _has_headings(cells: list[str]) -> bool:
    roles = {role.name for cell in cells if len(cell) < 100 and (role := role_of(cell, ROLES))}
    return len(roles) > 1 and not any(map(is_number, cells))


class PartsEditor:
    """``on_change`` follows every edit, and ``on_load`` a new list or mission."""

    def __init__(
        self,
        draft: MissionDraft,
        worker: Worker,
        on_change: Callable[[], object],
        on_load: Callable[[], object],
    ) -> None:
        self._draft, self._on_change, self._on_load = draft, on_change, on_load
        self._worker = worker
        self._earlier: MissionDraft | None = None
        self._values_after: Values = {}
        self._uploads: list[InputFile] = []
        with ui.element("section").classes("card").props("aria-label=Parts"):
            self._mission_buttons()
            self._example = example_label("every part in it is made up.")
            self.grid = PartsGrid(draft, self._edited)
            self._part_buttons()
            self._problem = ui.element().classes("problem").props("role=alert")
            ui.label(_HELP).classes("hint")
            self._board = BoardPanel(draft, self._settle)
            self._list_notes = ui.element().classes("stack")
        ui.on("pasted", self._pasted)
        self._show_state()

    def _mission_buttons(self) -> None:
        with ui.element().classes("headline"):
            heading("Parts")
            upload_button("Open a mission", self._open, several=True)
            quiet_button("Save the mission", self._save, "download")
            quiet_button("Start empty", self._clear)
            self._undo_button = quiet_button("Undo", self._undo, "undo")

    def _part_buttons(self) -> None:
        with ui.element().classes("buttons"):
            quiet_button("Add a part", self._add, "add")
            quiet_button("Remove selected", self._remove, "delete")
            quiet_button("Paste a list", self._ask_for_a_paste, "content_paste")
            upload_button("Parts list or BOM", self._load_list)
            upload_button("Run or sector tables", self._load_tables, several=True)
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
        self._example.set_visibility(any(row.example for row in draft.rows))
        self._undo_button.set_visibility(self._earlier is not None)
        self._board.refresh()
        # While the list is a file, these notes stand among the results.
        notes = () if draft.parts_list else draft.list_notes
        with self._list_notes.clear():
            for note in (note for note in notes if note.severity == "warning"):
                ui.label(f"Warning, from when the list was read: {note}").classes("note warning")
            if told := [note for note in notes if note.severity != "warning"]:
                folded("How the list was read", lambda: list(map(ui.label, told)))

    def _edited(self) -> None:
        self._earlier = None
        self._problem.clear()
        self._show_state()
        self._on_change()

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        self._problem.clear()
        try:
            yield
        except JaxseeError as error:
            with self._problem:
                ui.label(f"Error: {sentence(str(error))}").props["data-code"] = error.code
            if isinstance(error, CellError):
                self.grid.mark(error.row, error.key)

    @contextlib.contextmanager
    def _changing(self, then: Callable[[], object]) -> Iterator[None]:
        """A change that can be undone. What is refused must not have changed the draft."""
        before = copy.deepcopy(self._draft)
        with self._reporting():
            yield
            self._earlier, self._values_after = before, dict(self._draft.values)
            self.refresh()
            then()

    def _undo(self) -> None:
        """What was typed into the form since then stays."""
        if earlier := self._earlier:
            now = self._draft.values
            typed = {key: one for key, one in now.items() if one != self._values_after.get(key)}
            earlier.values |= typed
            with self._changing(self._on_change):
                self._draft.replace_with(earlier)
            self._earlier = None
            self._show_state()

    def _clear(self) -> None:
        with self._changing(self._on_change):
            self._draft.replace_with(MissionDraft())

    def _add(self) -> None:
        with self._reporting():
            self.grid.add_row()

    async def _remove(self) -> None:
        rows = await self.grid.selected()
        with self._changing(self._on_change):
            if not rows:
                raise JaxseeError("tick the rows to remove first.", code="missing")
            self._draft.before_changing(rows)
            self._draft.rows = [row for row in self._draft.rows if row not in rows]

    def _settle(self, row: PartRow, kind: str) -> None:
        """A part that waits for its data cannot be assessed yet."""
        with self._changing(self._on_change if kind in THREATS else self._on_load):
            self._draft.settle(row, kind)
        if kind in THREATS:
            self.grid.go_to(row, "vds_v" if kind == TRANSISTOR else "onset")

    def _save(self) -> None:
        with self._reporting():
            ui.download.content(zipped(files_of(self._draft)), "mission.zip")

    async def _open(self, files: list[InputFile]) -> None:
        with self._reporting():
            draft = await self._worker.run(lambda _: self._draft_of(files))
            with self._changing(self._on_load):
                self._draft.replace_with(draft)

    def _draft_of(self, files: list[InputFile]) -> MissionDraft:
        """A mission that lacks a file waits for it in the next upload."""
        arrived = [one for file in files for one in unzipped(file)]
        names = {one.name for one in arrived}
        uploads = [*(one for one in self._uploads if one.name not in names), *arrived]
        self._uploads = []
        if sum(len(one.content) for one in uploads) > limits.UPLOAD_BYTES:
            raise limits.too_large("what the mission's files hold")
        try:
            return draft_of(mission_among(uploads), uploads)
        except JaxseeError as error:
            if error.code != "file-unreadable":
                raise
            self._uploads = uploads
            text = error.wording.spelled(lambda _: "the files that were opened")
            raise JaxseeError(f"{text} Open that file next.", code=error.code) from None

    def _load_list(self, files: list[InputFile]) -> None:
        with self._changing(self._on_load):
            examples.leave_out(self._draft)
            self._draft.use_list(files[0])

    def _load_tables(self, files: list[InputFile]) -> None:
        with self._changing(self._on_change):
            for file in files:
                self._draft.store(file)
            ui.notify(f"Ready to be chosen in a row: {', '.join(map(str, files))}")

    async def _add_list(self, text: str) -> None:
        file, draft = InputFile(_PASTED, text.encode(errors="replace")), self._draft
        if all(row.example or not row.filled.get("name") for row in draft.rows):
            self._load_list([file])
            return
        read = await self._worker.run(lambda _: read_list(file, {}))
        with self._changing(self._on_load):
            draft.before_changing([*draft.rows, *draft.left_out])
            draft.adopt([*read.rows, *read.left_out])
            draft.rows += read.rows
            draft.left_out += read.left_out
            draft.list_notes = [*draft.list_notes, *read.notes]

    async def _pasted(self, event: events.GenericEventArguments) -> None:
        text, row, key = event.args
        with self._reporting():
            if (block := cells_in(text)) and _has_headings(block[0]):
                await self._add_list(text)
            elif block:
                with self._changing(self._on_change):
                    self.grid.paste(block, row, key)

    def _ask_for_a_paste(self) -> None:
        async def add() -> None:
            with self._reporting():
                await self._add_list(pasted.value or "")
                dialog.close()
                return
            ui.notify("The list was not taken. See the error under the grid.", type="negative")

        with open_dialog() as dialog:
            pasted = ui.textarea("A parts list, with its row of headings").props(
                "outlined autofocus"
            )
            ui.button("Add these parts", on_click=add).props("no-caps")
