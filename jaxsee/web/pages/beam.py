"""During a beam test: the fluence needed, the verdict so far, and the next run."""

import functools
import json

from nicegui import ui

from jaxsee import jobs
from jaxsee._core.display import format_cell, rounded_up
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.groups.tables import TableFields
from jaxsee.notes import Named
from jaxsee.web import examples
from jaxsee.web.beam_log import BeamLog
from jaxsee.web.beam_runs import BeamRuns
from jaxsee.web.forms import fields_of
from jaxsee.web.frame import example_form, introduction, side_by_side
from jaxsee.web.inputs import menu_button, quiet_button
from jaxsee.web.mission.part_rows import as_cell
from jaxsee.web.runner import Runner
from jaxsee.web.shown import Asked, Section, Shown, Tone, Verdict, charts_of
from jaxsee.web.tabs import Tab, Tabs
from jaxsee.web.worker import Worker

_FIRST = ("survival", "years", "orbit", "shield", "onset", "depth_um", "beam", "proton_mev")
# The page writes the run table itself, and the runs take the place of one that was tested.
_NOT_OFFERED = ("runs", "tested", "events", "sigma_error", "bits", *TableFields.model_fields)
_TONES: dict[str, Tone] = {"met": "good", "failed": "bad", "open": "open"}
_UNSAVED = "Warning: this browser does not store the runs. Download the run table after each one."


def _fluence_needed(asked: Asked, progress: Watcher) -> Shown:
    result = asked.result(jobs.FluenceResult, progress)
    needed = result.protons or result.required
    assert needed is not None
    particles, sigma = ("protons", "σ") if result.protons else ("ions", "σsat")
    figures = {
        f"Clean fluence ({particles}/cm²)": rounded_up(needed.fluence, 4),
        f"Largest {sigma} (cm²)": format_cell(needed.sigma_max),
        "Largest rate (per day)": format_cell(needed.max_rate_per_day),
    }
    if result.protons:
        figures["Its dose (krad)"] = f"{result.protons.deposit.dose_rad / 1000:.3g}"
    # Its first two lines hold only those figures.
    blocks = result.summary()[2:]
    section = Section("The fluence needed", figures=figures, blocks=blocks, notes=result.notes)
    return Shown(asked, [section])


def _planned(asked: Asked, progress: Watcher) -> Shown:
    result = asked.result(jobs.PlanResult, progress)
    plan, figures = result.plan, {}
    verdict = Verdict(f"The requirement is {plan.verdict}", _TONES[plan.verdict])
    if deposit := result.deposit:
        # Protons can fail a requirement by themselves, but cannot meet it.
        text = f"{verdict.text} against protons; heavy ions are not tested"
        verdict = Verdict(text, "bad" if plan.verdict == "failed" else "open")
        figures = {"Dose so far (krad)": f"{deposit.dose_rad / 1000:.3g}"}
        if run := plan.next_run:
            figures[f"Next run (protons/cm² of {run.energy_mev:g} MeV)"] = rounded_up(
                run.fluence, 3
            )
    elif run := plan.next_run:
        figures = {
            "Next run": f"{run.ion} at {run.tilt_deg:g}°",
            "Effective LET": f"{run.effective_let:.3g}",
            "To a fluence of (ions/cm²)": rounded_up(run.fluence, 3),
        }
    section = Section(
        "Verdict", verdict, figures, result.summary(), charts_of(result), notes=result.notes
    )
    return Shown(asked, [section])


class _BeamPage:
    def __init__(self, tab: Tab, log: BeamLog, others: list[BeamLog], worker: Worker) -> None:
        self._tab, self._log = tab, log
        introduction("At the beam", "How much fluence the mission needs, and what to run next.")
        self._log_buttons(others)
        form_side, result_side = side_by_side()
        with form_side:
            fields = fields_of(jobs.PlanRequest, jobs.FluenceRequest, without=_NOT_OFFERED)
            self._form = example_form(
                "this requirement and these beams are made up.",
                lambda: log.values == examples.beam(),
                fields,
                log.values,
                _FIRST,
            )
        with result_side:
            self._unsaved = ui.label(_UNSAVED).classes("note warning").set_visibility(False)
            BeamRuns(log, self._runs_changed)
            self._runner = Runner(worker, self._form, "Compute", self._run, ["shield", "survival"])
            self._plan_output, self._fluence_output = self._runner.output(), self._runner.output()
        self._form.listeners.append(self._field_changed)
        if log.runs:
            self._runner.run()

    def _log_buttons(self, others: list[BeamLog]) -> None:
        with ui.element().classes("buttons"):
            fresh = functools.partial(self._go_to, None)
            quiet_button("Start another test", fresh, "add")
            if others:
                with menu_button("Earlier tests"):
                    for log in others:
                        ui.menu_item(log.title, functools.partial(self._go_to, log))
            ui.label("This browser keeps every run, also when the tab is closed.").classes("hint")

    def _go_to(self, log: BeamLog | None) -> None:
        self._tab.beam_log = log or BeamLog(dict(self._log.values))
        ui.navigate.reload()

    def _field_changed(self, name: str) -> None:
        self._log.lost_files = [one for one in self._log.lost_files if one != name]
        if self._log.runs:
            self._save()

    def _runs_changed(self) -> None:
        self._save()
        self._runner.run()

    def _save(self) -> None:
        """Without waiting for an answer, so that nothing comes between a run and its saving."""
        saving = f"jaxsee.saveLog({json.dumps(self._log.key)}, {json.dumps(self._log.as_text())})"
        warning = f"getHtmlElement({self._unsaved.id}).classList.remove('hidden')"
        ui.run_javascript(f"{saving} || {warning}")

    async def _run(self) -> None:
        log, runner = self._log, self._runner
        if log.lost_files:
            name, log.lost_files = log.lost_files[0], log.lost_files[1:]
            text = " held a file, which a browser does not keep. Upload it again, or go on without."
            raise JaxseeError(Named(name), text, code="missing")
        values = dict(log.values)
        if log.runs:
            # The runs say which beam the test is in.
            values["proton_mev"] = as_cell(log.proton_mev or "")
            asked = Asked.of(jobs.plan, values | {"runs": log.table()})
            await runner.show(self._plan_output, functools.partial(_planned, asked))
        asked = Asked.of(jobs.fluence, values)
        await runner.show(self._fluence_output, functools.partial(_fluence_needed, asked))


async def beam_page(tab: Tab, tabs: Tabs, worker: Worker) -> None:
    """A new tab takes up the latest test that no other tab has open."""
    if (answer := await ui.run_javascript("jaxsee.savedLogs()", timeout=30)) is None:
        return
    own, stored = answer
    in_use = tabs.logs_in_use(apart_from=tab)
    read = [BeamLog.from_text(key, text) for key, text in stored if key not in in_use]
    free = [log for log in read if log is not None and log.runs]
    free.sort(key=lambda log: (log.key == own, log.changed), reverse=True)
    log = tab.beam_log
    if log is None or log.key in in_use:
        log = free[0] if free else BeamLog(examples.beam())
    # Another tab may have carried it on meanwhile.
    log = next((one for one in free if one.key == log.key and one.changed > log.changed), log)
    tab.beam_log = log
    _BeamPage(tab, log, [one for one in free if one.key != log.key], worker)
