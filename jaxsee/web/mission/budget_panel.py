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
from jaxsee.web.documents.desk import Desk
from jaxsee.web.forms import Form, fields_of
from jaxsee.web.frame import introduction
from jaxsee.web.mission.draft import MISSION_FILE, MissionDraft
from jaxsee.web.runner import Runner
from jaxsee.web.shown import Asked, Section, Shown, Tone, Verdict, charts_of
from jaxsee.web.values import Value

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
        names = "Mission with these tests", "planned-mission.zip"
        downloads = [asked.download(*names, jobs.BudgetResult, _planned_mission)]
    # The others stand with the assessment already.
    notes = [note for note in result.notes if note.code not in found.assessment._codes]
    charts = charts_of(result) if found.tests else []
    verdict = Verdict(headline(found), tone)
    return Shown(
        asked, [Section("Test budget", verdict, figures, blocks, charts, (), notes, downloads)]
    )


class BudgetPanel:
    """``mission`` gives the request's fields for the files, and ``state`` all that they rest on."""

    def __init__(
        self,
        desk: Desk[MissionDraft],
        mission: Callable[[], Mapping[str, Value]],
        state: Callable[[], object],
    ) -> None:
        self._values, self._mission, self._state = desk.content.budget, mission, state
        # The mission that the panel was opened for.
        self._opened_for: object = None
        with ui.element().classes("stack budget").set_visibility(False) as self.box:
            with ui.element().classes("card form in-a-row"):
                text = "Which parts to test, and for how long, to meet the survival target."
                introduction("The cheapest tests", text, "h2")
                form = Form(
                    _FIELDS, self._values, _FIRST, lambda name: desk.changed(f"budget.{name}")
                )
            self._runner = Runner(
                desk, form, "Plan the tests", self._plan, inputs=lambda: (form.given(), state())
            )
            self._output = self._runner.output()
        if self._runner.show_kept():
            self._show()
        else:
            self._runner.forget()
        desk.on_change.append(self._close_if_outdated)

    async def _plan(self) -> None:
        asked = Asked.of(jobs.budget, {**self._values, **self._mission()})
        await self._runner.show(self._output, functools.partial(_shown, asked))

    def _show(self) -> None:
        self._opened_for = self._state()
        self.box.set_visibility(True)

    def open(self) -> None:
        self._show()
        self.box.client.run_javascript(f"jaxsee.bringIntoView({self.box.html_id!r})")
        self._runner.run()

    def _close_if_outdated(self) -> None:
        """The plan would be another mission's. The beams are kept."""
        if self.box.visible and self._state() != self._opened_for:
            self._runner.forget()
            self.box.set_visibility(False)
