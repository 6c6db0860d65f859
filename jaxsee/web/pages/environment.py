"""What reaches a part: the spectra, the dose against depth, and the rate along the track."""

import dataclasses
import functools
from typing import Literal

from jaxsee import jobs
from jaxsee._core.display import format_cell
from jaxsee.jobs.base import Watcher
from jaxsee.web import examples
from jaxsee.web.forms import fields_of
from jaxsee.web.frame import example_form, introduction, side_by_side
from jaxsee.web.runner import Runner
from jaxsee.web.shown import Asked, Download, Section, Shown, charts_of
from jaxsee.web.values import Values
from jaxsee.web.worker import Worker

_FIRST = ("orbit", "shield", "condition", "years", "start", "weibull")
_FOR_THE_TRACK = ("weibull", "depth_um", "bits", "hours", "step_s", "proton_weibull", "bendel")
_SPECTRUM_FILES: dict[Literal["ions", "protons"], tuple[str, str]] = {
    "ions": ("Ions", "ions.csv"),
    "protons": ("Protons", "protons.csv"),
}
_OF_AN_ORBIT = ("years", "start")


def _spectra(asked: Asked, progress: Watcher) -> Shown:
    result = asked.result(jobs.EnvironmentResult, progress)
    downloads = [
        Download(label, name, functools.partial(result.spectrum_file, kind, name))
        for kind, (label, name) in _SPECTRUM_FILES.items()
        if kind in result._kinds()
    ]
    section = Section(
        "Spectra behind the shield",
        charts=charts_of(result),
        details=result.summary(),
        notes=result.notes,
        downloads=downloads,
    )
    return Shown(asked, [section])


def _dose(asked: Asked, progress: Watcher) -> Shown:
    result = asked.result(jobs.DoseResult, progress)
    blocks, damage = result.summary(), result.damage
    figures = {
        "Dose (krad in silicon)": result.dose.dose_rad / 1000,
        f"Damage (MeV/g in {damage.material})": damage.damage_mev_g,
        "As 50 MeV protons (per cm²)": damage.equivalent_fluence,
    }
    # The tables against depth come after the first gap.
    gap = blocks.index("")
    section = Section(
        "Dose and damage",
        figures={label: format_cell(float(value)) for label, value in figures.items()},
        blocks=blocks[:gap],
        charts=charts_of(result),
        details=blocks[gap:],
        notes=result.notes,
    )
    return Shown(asked, [section])


def _track(asked: Asked, progress: Watcher) -> Shown:
    result = asked.result(jobs.TrackResult, progress)
    section = Section(
        "Along the track",
        figures={
            "Mean (events per day)": format_cell(result.mean_per_day),
            "Peak (events per day)": format_cell(result.peak_per_day),
            "Share in the anomaly": f"{100 * result.anomaly_share:.3g} %",
        },
        charts=charts_of(result),
        details=result.summary(),
        notes=result.notes,
        downloads=[Download("Track", "track.csv", result.track_table)],
    )
    return Shown(asked, [section])


class EnvironmentPage:
    def __init__(self, values: Values, worker: Worker) -> None:
        self._values = values
        introduction("Environment", "The particles, the dose and the track of an orbit.")
        form_side, result_side = side_by_side()
        of_the_track = [
            dataclasses.replace(field, heading="The part on the track")
            for field in jobs.TrackRequest.descriptions()
            if field.name in _FOR_THE_TRACK
        ]
        fields = [*fields_of(jobs.EnvironmentRequest, jobs.DoseRequest), *of_the_track]
        with form_side:
            form = example_form(
                "the mission and the part on its track are made up.",
                lambda: values.get("weibull") == examples.environment()["weibull"],
                fields,
                values,
                _FIRST,
            )
        with result_side:
            self._runner = Runner(worker, form, "Compute", self._run, ["shield"], self._preview)
            self._outputs = [self._runner.output() for _ in range(3)]

    async def _preview(self) -> None:
        """A dose and a track need an orbit, since imported spectra have no electrons or places."""
        values, (spectra, dose, _) = self._values, self._outputs
        has_an_orbit = bool(values.get("orbit"))
        own = {key: one for key, one in values.items() if has_an_orbit or key not in _OF_AN_ORBIT}
        await self._runner.show(
            spectra, functools.partial(_spectra, Asked.of(jobs.environment, own))
        )
        if has_an_orbit:
            await self._runner.show(dose, functools.partial(_dose, Asked.of(jobs.dose, values)))

    async def _run(self) -> None:
        await self._preview()
        if self._values.get("orbit"):
            # The years of a track are those of its memory's protection.
            asked = Asked.of(jobs.track, self._values | {"years": ""})
            await self._runner.show(self._outputs[2], functools.partial(_track, asked))
