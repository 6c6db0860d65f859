"""A run table: how it was read, its curve, and the rate that follows."""

import functools
import math
from typing import NamedTuple

import numpy as np

from jaxsee import jobs
from jaxsee._core.display import format_cell
from jaxsee.errors import naming
from jaxsee.io.runs.survey import Survey, survey_runs
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.groups.tables import TableFields
from jaxsee.web import examples, limits
from jaxsee.web.forms import fields_of
from jaxsee.web.frame import example_form, introduction, side_by_side
from jaxsee.web.inputs import quiet_button
from jaxsee.web.run_table import RunTable
from jaxsee.web.runner import Runner
from jaxsee.web.sending import ask_to_send
from jaxsee.web.shown import Asked, Section, Shown, charts_of
from jaxsee.web.tabs import Tab
from jaxsee.web.worker import Worker

_OTHER_CURVES = ("weibull", "step", "points", "device", "device_name")
_FIRST = ("runs", "fluence_error", "orbit", "shield", "depth_um", "bits", "years")


class _Fitted(NamedTuple):
    """``points`` are where each run is drawn."""

    shown: Shown
    result: jobs.FitResult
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
    return _Fitted(Shown(asked, [section]), result, points)


def _rated(asked: Asked, fit: jobs.FitResult, progress: Watcher) -> Shown:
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
        notes=[note for note in result.notes if note not in fit.notes],
    )
    return Shown(asked, [section])


class TestDataPage:
    def __init__(self, tab: Tab, worker: Worker) -> None:
        self._tab, self._values = tab, tab.test_data
        self._fit: _Fitted | None = None
        self._lines: list[int] = []
        introduction("Test data", "From the counts of a beam test to a curve and a rate on orbit.")
        form_side, result_side = side_by_side()
        with form_side:
            fields = fields_of(jobs.FitRequest, jobs.RateRequest, without=_OTHER_CURVES)
            self._form = example_form(
                "these runs are made up.",
                lambda: self._values.get("runs") == examples.RUNS,
                fields,
                self._values,
                _FIRST,
            )
        with result_side:
            self._runner = Runner(worker, self._form, "Fit", self._run, ["shield"], self._rate)
            with self._runner.results:
                self._table = RunTable(self._form, self._runner)
            self._curve_output = self._runner.output(self._point_clicked)
            self._rate_output = self._runner.output()
        with self._runner.controls:
            self._send = quiet_button("Send the part to the mission", self._ask_to_send, "send")
        self._form.listeners.append(self._changed)
        self._changed("")

    def _changed(self, name: str) -> None:
        if name == "runs":
            # Line numbers and columns of the last table mean nothing in this one.
            for option in TableFields.model_fields:
                self._values.pop(option, None)
            self._form.refresh()
            self._table.show(None)
            if self._values["runs"]:
                self._runner.run()
        self._send.set_visibility(self._has_a_current_fit())

    def _has_a_current_fit(self) -> bool:
        return self._fit is not None and self._fit.shown.asked == Asked.of(jobs.fit, self._values)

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
            work = functools.partial(_rated, Asked.of(jobs.rate, self._values), self._fit.result)
            await self._runner.show(self._rate_output, work)

    def _point_clicked(self, x: float, y: float) -> None:
        for line, point in zip(self._lines, self._fit.points if self._fit else (), strict=False):
            if all(map(functools.partial(math.isclose, rel_tol=1e-5), point, (x, y))):
                self._table.toggle(line)
                return

    def _ask_to_send(self) -> None:
        if self._fit is not None:
            ask_to_send(self._tab.mission, self._fit.result, self._form)
