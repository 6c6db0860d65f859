"""A run table: how it was read, its curve, and the rate that follows."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from nicegui import ui

from jaxsee import jobs
from jaxsee._core.display import format_cell
from jaxsee.errors import naming
from jaxsee.io.runs.survey import Survey, survey_runs
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.groups.tables import TableFields
from jaxsee.notes import Note
from jaxsee.web import examples, limits
from jaxsee.web.documents.bar import key_in_the_tab
from jaxsee.web.documents.desk import Desk
from jaxsee.web.documents.kinds import MISSION
from jaxsee.web.forms import Form, fields_of
from jaxsee.web.frame import label_the_example, side_by_side
from jaxsee.web.inputs import quiet_button
from jaxsee.web.mission.fitted_part import FittedPart
from jaxsee.web.mission.sending import SendDialog
from jaxsee.web.run_table import RunTable
from jaxsee.web.runner import Runner
from jaxsee.web.shown import Asked, Section, Shown, charts_of
from jaxsee.web.values import Entries

_OTHER_CURVES = ("weibull", "step", "points", "device", "device_name")
_OF_ONE_TABLE = (*TableFields.model_fields, "bits")
_FIRST = ("runs", "fluence_error", "orbit", "shield", "depth_um", "bits", "years")


class _Fitted(NamedTuple):
    """``points`` are where each run is drawn."""

    asked: Asked
    shown: Shown
    part: FittedPart
    points: list[tuple[float, float]]


def _surveyed(asked: Asked, _progress: Watcher) -> Survey:
    request = limits.checked_request(jobs.FitRequest, asked.given)
    with naming(request.runs):
        return survey_runs(request.runs, request._table_options(), request.layer, request.cocktail)


def _fitted(asked: Asked, progress: Watcher) -> _Fitted:
    result = asked.result(jobs.FitResult, progress)
    section = Section(
        "Curve", blocks=result.summary(), charts=charts_of(result), notes=result.notes
    )
    runs = result.runs
    with result.request._computing():
        sigma, _, high = runs.cross_sections()
    heights = np.where(runs.events > 0, sigma, high)
    points = [(float(x), float(y)) for x, y in zip(runs.effective_let, heights, strict=True)]
    return _Fitted(asked, Shown(asked, [section]), FittedPart.of(result), points)


def _rated(asked: Asked, told: Sequence[Note], progress: Watcher) -> Shown:
    """``told`` are the notes that stand with the curve already."""
    result = asked.result(jobs.RateResult, progress)
    central = "Typical" if result.part.has_two_weibulls else "Best fit"
    if result.one_energy:
        central = "Upper bound, protons alone" if result._is_a_bound else "Protons alone"
    figures = {central: float(result.rates.total_per_day)}
    if (spread := result.distribution) and not result._is_a_bound:
        figures |= {"Mean": spread.mean, "90 %": spread.p90, "95 %": spread.p95, "99 %": spread.p99}
    *of_the_shield, _curve_again, histogram = result._painters()
    section = Section(
        f"Events per day, for {result.part.whose}",
        figures={label: format_cell(float(rate)) for label, rate in figures.items()},
        blocks=result.summary(),
        charts=charts_of(result, [*of_the_shield, histogram]),
        notes=[note for note in result.notes if note not in told],
    )
    return Shown(asked, [section])


class TestDataPage:
    def __init__(self, desk: Desk[Entries]) -> None:
        self._desk, self._values = desk, desk.content.values
        self._fit: _Fitted | None = None
        self._lines: list[int] = []
        form_side, result_side = side_by_side()
        with form_side:
            fields = fields_of(jobs.FitRequest, jobs.RateRequest, without=_OTHER_CURVES)
            self._form = Form(fields, self._values, _FIRST, desk.changed)
            label_the_example(desk, self._form, "these runs are made up.", self._is_the_example)
        with result_side:
            self._runner = Runner(desk, self._form, "Fit", self._run, ["shield"], self._rate)
            with self._runner.results:
                self._table = RunTable(self._form, self._runner)
            self._curve_output = self._runner.output(self._point_clicked)
            self._rate_output = self._runner.output()
        with self._runner.controls:
            self._send = quiet_button("Send the part to the mission", self._ask_to_send, "send")
        self._form.listeners.append(self._changed)
        self._changed("")
        if self._runner.show_kept():
            # For the table of runs. The worker still has the fit.
            self._runner.run()

    def _is_the_example(self) -> bool:
        return self._values.get("runs") == examples.RUNS

    def _changed(self, name: str) -> None:
        if name == "runs":
            # The lines, columns and bits of the last table mean nothing for this one.
            if cleared := [one for one in _OF_ONE_TABLE if self._values.pop(one, None)]:
                ui.notify(
                    f"Cleared with the last table: {', '.join(map(self._form.label, cleared))}."
                )
            self._form.refresh()
            self._table.show(None)
            self._runner.forget()
            if self._values["runs"]:
                self._runner.run()
        self._send.set_visibility(self._has_a_current_fit())

    def _has_a_current_fit(self) -> bool:
        return self._fit is not None and self._fit.asked == Asked.of(jobs.fit, self._values)

    async def _run(self) -> None:
        asked, runner = Asked.of(jobs.fit, self._values), self._runner
        if not self._has_a_current_fit():
            self._fit = None
            survey = await runner.call(functools.partial(_surveyed, asked))
            self._table.show(survey)
            self._fit, self._lines = (
                await runner.call(functools.partial(_fitted, asked)),
                survey.kept,
            )
        assert self._fit is not None
        runner.fill(self._curve_output, self._fit.shown)
        self._send.set_visibility(self._has_a_current_fit())
        await self._rate()

    async def _rate(self) -> None:
        if self._fit is not None and self._has_a_current_fit():
            told = self._fit.shown.sections[0].notes
            work = functools.partial(_rated, Asked.of(jobs.rate, self._values), told)
            await self._runner.show(self._rate_output, work)

    def _point_clicked(self, x: float, y: float) -> None:
        for line, point in zip(self._lines, self._fit.points if self._fit else (), strict=False):
            if all(map(functools.partial(math.isclose, rel_tol=1e-5), point, (x, y))):
                self._table.toggle(line)
                return

    async def _ask_to_send(self) -> None:
        if self._fit is not None:
            key = await key_in_the_tab(MISSION)
            SendDialog(self._desk, self._fit.part, self._form, key, self._table.events_heading)
