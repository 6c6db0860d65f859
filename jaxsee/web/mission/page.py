"""A parts list on an orbit: the verdict, the rates and the report."""

import dataclasses
import functools

from jaxsee import jobs
from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile
from jaxsee.jobs.base import Watcher
from jaxsee.web.forms import Form
from jaxsee.web.frame import introduction, side_by_side
from jaxsee.web.mission.budget_panel import BudgetPanel
from jaxsee.web.mission.draft import MissionDraft, read_list
from jaxsee.web.mission.form import FIELDS
from jaxsee.web.mission.opening import open_priors
from jaxsee.web.mission.part_rows import CellError, first_fault
from jaxsee.web.mission.parts_editor import PartsEditor
from jaxsee.web.mission.saving import files_of
from jaxsee.web.mission.sections import mission_sections
from jaxsee.web.results import NextStep
from jaxsee.web.runner import Runner
from jaxsee.web.shown import Asked, Shown
from jaxsee.web.values import Values
from jaxsee.web.worker import Worker

_SLIDERS = ("environment.shield", "survival")
_FIRST = (
    "name",
    "environment.orbit",
    "environment.shield",
    "years",
    "start",
    "survival",
    "availability",
)
_FOR_A_PREVIEW: Values = {"samples": "1000", "environment.solar_event": "none"}


def _files(draft: MissionDraft) -> Values:
    mission, *others = files_of(draft)
    return {"mission": mission, "files": tuple(others)}


def _asked(draft: MissionDraft, is_preview: bool = False) -> Asked:
    return Asked.of(jobs.assess, _files(draft) | {"no_levers": is_preview})


def _assessed(asked: Asked, is_preview: bool, progress: Watcher) -> tuple[jobs.AssessResult, Shown]:
    result = asked.result(jobs.AssessResult, progress)
    return result, Shown(asked, mission_sections(result, is_preview))


def _retargeted(asked: Asked, result: jobs.AssessResult, target: float, _: Watcher) -> Shown:
    """It has no reports, since those name the mission file by a checksum that has changed."""
    verdict, *rest = mission_sections(result._with_target(target), is_preview=False)
    return Shown(asked, [dataclasses.replace(verdict, downloads=()), *rest])


class MissionPage:
    def __init__(self, draft: MissionDraft, worker: Worker) -> None:
        self._draft = draft
        # The last whole result, while nothing but the survival target has changed since.
        self._result: jobs.AssessResult | None = None
        self._changes = 0
        introduction("Mission", "Will these parts survive this orbit, and which to test first?")
        self._parts = PartsEditor(draft, worker, self._parts_changed, self._parts_loaded)
        form_side, result_side = side_by_side()
        with form_side:
            self._form = Form(FIELDS, draft.values, (*_FIRST, "geometry.depth_um"))
        with result_side:
            self._runner = Runner(
                worker, self._form, "Assess", self._assess, _SLIDERS, self._preview
            )
            self._output = self._runner.output()
            self._budget = BudgetPanel(worker, lambda: _files(draft))
            self._output.next_step = NextStep(self._budget.open, self._budget.box)
        self._form.listeners.append(self._field_changed)

    def _parts_changed(self) -> None:
        self._field_changed("parts")
        self._form.refresh()
        for slider in self._runner.sliders:
            slider.follow()
        self._runner.inputs_changed()

    def _parts_loaded(self) -> None:
        self._parts_changed()
        self._runner.run()

    def _field_changed(self, name: str) -> None:
        self._budget.close()
        if name != "survival":
            self._result, self._changes = None, self._changes + 1
        if name == "priors" and isinstance(file := self._draft.values[name], InputFile):
            try:
                open_priors(self._draft, file)
            except JaxseeError as error:
                self._runner.report(error)
            self._form.refresh()

    async def _preview(self) -> None:
        target = self._draft.keys().get("survival")
        if self._result is not None and isinstance(target, float):
            work = functools.partial(_retargeted, _asked(self._draft), self._result, target)
            await self._runner.show(self._output, work)
        else:
            await self._assess(is_preview=True)

    async def _assess(self, is_preview: bool = False) -> None:
        await self._read_the_list()
        self._parts.grid.unmark()
        draft, changes = self._draft, self._changes
        if is_preview:
            draft = dataclasses.replace(draft, values=draft.values | _FOR_A_PREVIEW)
        try:
            work = functools.partial(_assessed, _asked(draft, is_preview), is_preview)
            result, shown = await self._runner.call(work)
        except CellError as error:
            self._parts.grid.mark(error.row, error.key)
            raise
        except JaxseeError:
            rows, files = list(self._draft.rows), self._draft.files
            if fault := await self._runner.call(lambda _: first_fault(rows, files)):
                self._parts.grid.mark(*fault)
            raise
        self._runner.fill(self._output, shown)
        self._result = result if not is_preview and changes == self._changes else None

    async def _read_the_list(self) -> None:
        draft, options = self._draft, self._draft.list_options()
        if (file := draft.parts_list) and options != draft.list_read_with:
            draft.take_list(await self._runner.call(lambda _: read_list(file, options)), options)
            self._parts.refresh()
            self._form.refresh()
