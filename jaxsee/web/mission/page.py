"""A parts list on an orbit: the verdict, the rates and the report."""

import copy
import dataclasses
import functools

from nicegui import ui

from jaxsee import jobs
from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile
from jaxsee.jobs.base import Watcher
from jaxsee.web.documents.desk import Desk
from jaxsee.web.documents.kinds import MISSION
from jaxsee.web.frame import label_the_example, side_by_side
from jaxsee.web.mission.budget_panel import BudgetPanel
from jaxsee.web.mission.draft import MissionDraft, read_list
from jaxsee.web.mission.opening import open_priors
from jaxsee.web.mission.part_rows import CellError, first_fault
from jaxsee.web.mission.parts_editor import PartsEditor
from jaxsee.web.mission.saving import files_of
from jaxsee.web.mission.sections import mission_sections
from jaxsee.web.mission.wording import MissionForm
from jaxsee.web.results import NextStep
from jaxsee.web.runner import Runner
from jaxsee.web.shown import Asked, Shown
from jaxsee.web.values import FROM_THE_EXAMPLE, Values

_SLIDERS = ("environment.shield", "survival")
_FOR_A_PREVIEW: Values = {"samples": "1000", "environment.solar_event": "none"}


def _files(draft: MissionDraft) -> Values:
    mission, *others = files_of(draft)
    return {"mission": mission, "files": tuple(others)}


def _asked(draft: MissionDraft, is_preview: bool = False) -> Asked:
    return Asked.of(jobs.assess, _files(draft) | {"no_levers": is_preview})


def _assessed(asked: Asked, is_preview: bool, progress: Watcher) -> Shown:
    result = asked.result(jobs.AssessResult, progress)
    return Shown(asked, mission_sections(asked, result, is_preview))


def _retargeted(asked: Asked, earlier: Asked, target: float, progress: Watcher) -> Shown:
    """It has no reports, since those name the mission file by a checksum that has changed."""
    result = earlier.result(jobs.AssessResult, progress)._with_target(target)
    verdict, *rest = mission_sections(asked, result, is_preview=False)
    return Shown(asked, [dataclasses.replace(verdict, downloads=()), *rest])


class MissionPage:
    def __init__(self, desk: Desk[MissionDraft]) -> None:
        self._desk, self._draft = desk, desk.content
        # The last whole assessment, and all that it rests on but the survival target.
        self._whole: tuple[Asked, object] | None = None
        self._parts = PartsEditor(desk, self._assess_if_finished)
        form_side, result_side = side_by_side()
        with form_side:
            self._form = MissionForm(self._draft, desk.changed)
            label_the_example(desk, self._form, "", lambda: self._draft.is_the_example)
        with result_side:
            self._gaps = ui.label().classes("note warning").props("data-gaps")
            self._runner = Runner(
                desk, self._form, "Assess", self._assess, _SLIDERS, self._preview, self._state
            )
            self._output = self._runner.output()
            budget = BudgetPanel(desk, lambda: _files(self._draft), self._state)
            self._output.next_step = NextStep(budget.open, budget.box)
        self._form.listeners.append(self._field_changed)
        desk.on_change += self._form.refresh, self._show_gaps
        self._runner.show_kept()
        self._show_gaps()
        if desk.computes:
            self._assess_if_finished()

    def _state(self, *apart_from: str) -> object:
        """A copy of all that an assessment rests on."""
        values = {FROM_THE_EXAMPLE, *apart_from}
        return MISSION.adapter.dump_python(self._draft, exclude={"budget": True, "values": values})

    def _show_gaps(self) -> None:
        draft = self._draft
        gaps = [f"“{self._form.label(name)}”" for name in self._form.gaps()]
        if cells := self._parts.grid.gap_count:
            gaps.append(f"{cells:,} marked cell{'s' * (cells > 1)} of the grid")
        if all(row.is_blank for row in draft.rows) and not draft.parts_list:
            gaps.append("the parts")
        self._gaps.set_text(f"Still to fill in: {', '.join(gaps)}.")
        self._gaps.set_visibility(bool(gaps))

    def _assess_if_finished(self) -> None:
        if not self._gaps.visible:
            self._runner.run()

    def _field_changed(self, name: str) -> None:
        if name == "priors" and isinstance(file := self._draft.values[name], InputFile):
            try:
                open_priors(self._draft, file)
            except JaxseeError as error:
                self._runner.report(error)

    async def _preview(self) -> None:
        target = self._draft.keys().get("survival")
        if self._whole and self._whole[1] == self._state("survival") and isinstance(target, float):
            work = functools.partial(_retargeted, _asked(self._draft), self._whole[0], target)
            await self._runner.show(self._output, work)
        else:
            await self._assess(is_preview=True)

    async def _assess(self, is_preview: bool = False) -> None:
        await self._read_the_list()
        self._parts.grid.unmark()
        draft, state = self._draft, self._state("survival")
        if is_preview:
            draft = dataclasses.replace(draft, values=draft.values | _FOR_A_PREVIEW)
        try:
            asked = _asked(draft, is_preview)
            await self._runner.show(self._output, functools.partial(_assessed, asked, is_preview))
        except JaxseeError as error:
            await self._mark(error)
            raise
        self._whole = None if is_preview else (asked, state)

    async def _mark(self, error: JaxseeError) -> None:
        """The cell or the entry at fault. The form marks its own fields."""
        if isinstance(error, CellError):
            self._parts.grid.mark(error.row, error.key)
        elif error.code not in ("failed", "server-busy", "too-slow"):
            for editor in self._parts.lists:
                editor.mark(error, self._form.worded(error))
            rows = list(self._draft.rows)
            finding = functools.partial(first_fault, copy.deepcopy(rows), self._draft.files)
            if fault := await self._runner.call(finding):
                self._parts.grid.mark(rows[fault.place], fault.key)

    async def _read_the_list(self) -> None:
        """Again, if its options have changed."""
        draft, options = self._draft, self._draft.list_options()
        if (file := draft.parts_list) and repr(options) != draft.list_read_with:
            read = await self._runner.call(functools.partial(read_list, file, options))
            if draft.parts_list is file:
                draft.take_list(read, options)
                self._parts.refresh()
                self._desk.changed()
            self._runner.take_the_inputs()
