"""The cheapest tests for a mission that misses its survival target."""

import functools
from collections.abc import Callable, Mapping

from nicegui import ui

from jaxsee import jobs
from jaxsee._core.display import format_chance
from jaxsee.io.files import InputFile
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.groups.whole_mission import WholeMissionFields
from jaxsee.report.budget_sections import beam_time, headline
from jaxsee.web.archives import zipped
from jaxsee.web.forms import Form, fields_of
from jaxsee.web.frame import introduction
from jaxsee.web.mission.draft import MISSION_FILE
from jaxsee.web.runner import Runner
from jaxsee.web.shown import Asked, Download, Section, Shown, Tone, Verdict, charts_of
from jaxsee.web.values import Value, Values
from jaxsee.web.worker import Worker

_FIELDS = fields_of(jobs.BudgetRequest, without=WholeMissionFields.model_fields)
_FIRST = [name for name in jobs.BudgetRequest.essentials if name != "mission"]


def _planned_mission(result: jobs.BudgetResult) -> bytes:
    return zipped([InputFile(MISSION_FILE, result.mission_file()), *result.request.files])


def _shown(asked: Asked, progress: Watcher) -> Shown:
    result = asked.result(jobs.BudgetResult, progress)
    found, (_, *blocks) = result.budget, result.summary()
    # A plan is never green, since its tests are not done.
    tone: Tone = "open" if found.reachable else "bad"
    figures, downloads = {}, []
    if found.tests:
        figures = {
            "Beam time": beam_time(found.beam_hours),
            "Chance that all are clean": format_chance(found.chance_all_clean or 0.0),
            "Chance of loss after them": format_chance(found.loss_after),
        }
        making = functools.partial(_planned_mission, result)
        downloads = [Download("Mission with these tests", "planned-mission.zip", making)]
    # The others stand with the assessment already.
    notes = [note for note in result.notes if note.code not in found.assessment._codes]
    charts = charts_of(result) if found.tests else []
    verdict = Verdict(headline(found), tone)
    return Shown(
        asked, [Section("Test budget", verdict, figures, blocks, charts, (), notes, downloads)]
    )


class BudgetPanel:
    """It is built when it is first opened. ``mission`` gives the request's fields for the files."""

    def __init__(self, worker: Worker, mission: Callable[[], Mapping[str, Value]]) -> None:
        self._worker, self._mission = worker, mission
        self._values: Values = {}
        self._runner: Runner | None = None
        self.box = ui.element().classes("stack budget").set_visibility(False)

    def _build(self) -> Runner:
        with self.box:
            with ui.element().classes("card form in-a-row"):
                text = "Which parts to test, and for how long, to meet the survival target."
                introduction("The cheapest tests", text, "h2")
                form = Form(_FIELDS, self._values, _FIRST)
            runner = Runner(self._worker, form, "Plan the tests", self._plan)
            self._output = runner.output()
        return runner

    async def _plan(self) -> None:
        assert self._runner is not None
        asked = Asked.of(jobs.budget, {**self._values, **self._mission()})
        await self._runner.show(self._output, functools.partial(_shown, asked))

    def open(self) -> None:
        self._runner = self._runner or self._build()
        self.box.set_visibility(True)
        self.box.client.run_javascript(f"jaxsee.bringIntoView({self.box.html_id!r})")
        self._runner.run()

    def close(self) -> None:
        """The mission has changed, so the plan is another mission's. The beams are kept."""
        if self._runner is not None:
            self._runner.cancel()
            self._output.hide()
        self.box.set_visibility(False)
