"""During a beam test: the fluence needed, the verdict so far, and the next run."""

import functools

from jaxsee import jobs
from jaxsee._core.display import format_cell, rounded_up
from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.groups.tables import TableFields
from jaxsee.notes import Named, Note, Remedy, warning
from jaxsee.web import examples
from jaxsee.web.archives import download_name
from jaxsee.web.beam.log import BeamLog
from jaxsee.web.beam.runs import RUN_TABLE, BeamRuns
from jaxsee.web.documents.desk import Desk
from jaxsee.web.forms import Form, fields_of
from jaxsee.web.frame import label_the_example, side_by_side
from jaxsee.web.mission.part_rows import as_cell
from jaxsee.web.runner import Runner
from jaxsee.web.shown import Asked, Section, Shown, Tone, Verdict, charts_of, skipped
from jaxsee.web.values import FROM_THE_EXAMPLE

# The assumption on which most passes rest stays in sight.
_FIRST = (
    *("survival", "years", "orbit", "shield", "onset", "depth_um", "assume_saturated"),
    *("beam", "proton_mev"),
)
# The page writes the run table itself, and the runs take the place of one that was tested.
_NOT_OFFERED = ("runs", "tested", "events", "sigma_error", "bits", *TableFields.model_fields)
_TONES: dict[str, Tone] = {"met": "good", "failed": "bad", "open": "open"}
_FLUENCE = "The fluence needed"


def _saturation_warning() -> Note:
    """With runs, the plan itself says whether it needs this."""
    return warning(
        "pass-needs-saturation",
        "A clean run of this fluence leaves the verdict open, unless nothing within the die area "
        "could fail above its LET. No run shows σ at higher LETs, so a pass needs you to take it "
        "as level there, with ",
        Remedy("assume_saturated", True),
        ".",
    )


def _fluence_needed(asked: Asked, warns_of_saturation: bool, progress: Watcher) -> Shown:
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
    notes = list(result.notes)
    if warns_of_saturation and not result.protons and result.request.width is None:
        notes.insert(0, _saturation_warning())
    return Shown(asked, [Section(_FLUENCE, figures=figures, blocks=blocks, notes=notes)])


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


class BeamPage:
    def __init__(self, desk: Desk[BeamLog]) -> None:
        self._desk, self._log = desk, desk.content
        form_side, result_side = side_by_side()
        with form_side:
            fields = fields_of(jobs.PlanRequest, jobs.FluenceRequest, without=_NOT_OFFERED)
            self._form = Form(fields, self._log.values, _FIRST, desk.changed)
            what = "this requirement and these beams are made up."
            label_the_example(desk, self._form, what, self._is_the_example)
        with result_side:
            BeamRuns(desk, lambda: self._runner.run())
            self._runner: Runner = Runner(
                desk, self._form, "Compute", self._run, ["shield", "survival"], inputs=self._inputs
            )
            self._plan_output, self._fluence_output = self._runner.output(), self._runner.output()
        self._form.listeners.append(self._field_changed)
        if not self._runner.show_kept() and self._log.runs:
            self._runner.run()

    def _is_the_example(self) -> bool:
        untouched = examples.beam().values[FROM_THE_EXAMPLE]
        return not self._log.runs and self._log.values.get(FROM_THE_EXAMPLE) == untouched

    def _inputs(self) -> object:
        return self._form.given(), self._log.counted

    def _field_changed(self, name: str) -> None:
        self._log.lost_files = [one for one in self._log.lost_files if one != name]

    async def _run(self) -> None:
        log, runner = self._log, self._runner
        if log.lost_files:
            name, log.lost_files = log.lost_files[0], log.lost_files[1:]
            text = (
                " held a file, which the browser did not keep. Upload it again, or go on without."
            )
            raise JaxseeError(Named(name), text, code="missing")
        values, has_runs = dict(log.values), bool(log.counted)
        if has_runs:
            # The runs say which beam the test is in.
            values["proton_mev"] = as_cell(log.proton_mev or "")
            table = InputFile(download_name(self._desk.title, RUN_TABLE), log.table())
            asked = Asked.of(jobs.plan, values | {"runs": table})
            await runner.show(self._plan_output, functools.partial(_planned, asked))
        warns = not has_runs and not values.get("assume_saturated")
        work = functools.partial(_fluence_needed, Asked.of(jobs.fluence, values), warns)
        try:
            await runner.show(self._fluence_output, work)
        except JaxseeError as error:
            if error.code != "missing" or not has_runs:
                raise
            runner.fill(self._fluence_output, skipped(_FLUENCE, error.wording))
