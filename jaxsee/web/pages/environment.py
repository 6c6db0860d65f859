"""What reaches a part: the spectra, the dose against depth, and the rate along the track."""

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import Literal

from jaxsee import jobs
from jaxsee._core import defaults
from jaxsee._core.display import format_cell
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.groups.environment import with_dated_condition
from jaxsee.notes import Named, Note, Remedy, listed, warning
from jaxsee.report.spreadsheet import csv_bytes
from jaxsee.web.documents.desk import Desk
from jaxsee.web.forms import Form, fields_of
from jaxsee.web.frame import is_still_made_up, label_the_example, side_by_side
from jaxsee.web.runner import Runner
from jaxsee.web.shown import Asked, Section, Shown, Verdict, charts_of, skipped
from jaxsee.web.values import Entries, Values

_FIRST = ("orbit", "shield", "shield_for", "condition", "years", "start", "weibull")
_FOR_THE_TRACK = ("weibull", "depth_um", "bits", "hours", "step_s", "proton_weibull", "bendel")
_SPECTRUM_FILES: dict[Literal["ions", "protons"], tuple[str, str]] = {
    "ions": ("Ions", "ions.csv"),
    "protons": ("Protons", "protons.csv"),
}
_BY_THE_DATES = "mission-average"
# With these errors, as codes and fields, the spectra can still be computed.
_NO_DOSE = (("missing", "years"), ("out-of-range", "shield"))
_OF_AN_ORBIT = ("years", "start")
_DOSE, _SPECTRA, _TRACK = "Dose and damage", "Spectra behind the shield", "Along the track"


def _spectrum(kind: Literal["ions", "protons"], name: str, result: jobs.EnvironmentResult) -> bytes:
    return result.spectrum_file(kind, name)


def _spectra(asked: Asked, progress: Watcher) -> Shown:
    result = asked.result(jobs.EnvironmentResult, progress)
    downloads = [
        asked.download(
            label, name, jobs.EnvironmentResult, functools.partial(_spectrum, kind, name)
        )
        for kind, (label, name) in _SPECTRUM_FILES.items()
        if kind in result._kinds()
    ]
    section = Section(
        _SPECTRA,
        charts=charts_of(result),
        details=result.summary(),
        notes=result.notes,
        downloads=downloads,
    )
    return Shown(asked, [section])


def _depth_table(result: jobs.DoseResult) -> bytes:
    columns = result.record()["against_depth"]
    lists = {name: column for name, column in columns.items() if isinstance(column, list)}
    rows = zip(*lists.values(), strict=True)
    return csv_bytes([dict(zip(lists, row, strict=True)) for row in rows])


def _condition(values: Values) -> str:
    """That of the spectra, which the track is to share."""
    dated = with_dated_condition(values) if values.get("start") else values
    return str(dated.get("condition") or defaults.CONDITION)


def _sun_of_the_dose(values: Values) -> Iterator[Note]:
    chosen = [Named("w")] if values.get("w") else []
    if (condition := _condition(values)) != _BY_THE_DATES:
        chosen.insert(0, Named("condition", condition))
    if chosen:
        yield warning(
            "no-effect",
            "The dose does not follow ",
            listed(chosen, "or"),
            ", as the rest of this page does. It is that of the whole mission, with the solar "
            "particles of its years and the belts of ",
            listed([Named("electron_model"), Named("proton_model")], "and"),
            ".",
        )


def _dose(values: Values, progress: Watcher) -> tuple[Shown, float | None]:
    """With the shield in g/cm² that the dose is for, if that was found and not given."""
    asked = Asked.of(jobs.dose, values)
    result = asked.result(jobs.DoseResult, progress)
    blocks, damage, needed = result.summary(), result.damage, result.shield_needed_g_cm2
    figures = {
        "Dose (krad in silicon)": result.dose.dose_rad / 1000,
        f"Damage (MeV/g in {damage.material})": damage.damage_mev_g,
        "As 50 MeV protons (per cm²)": damage.equivalent_fluence,
    }
    headline, behind, found = None, "", None
    if needed is not None:
        headline = Verdict(str(blocks.pop(0)), "bad" if math.isnan(needed) else "open")
        behind = f", behind {result.request.shield or 'the sectors'}"
        if result.request.shield is None and isinstance(result.shield, float):
            found, behind = result.shield, f", behind {result.shield:.4g} g/cm²"
    # The tables against depth come after the first gap.
    gap = blocks.index("")
    section = Section(
        _DOSE,
        headline,
        {label + behind: format_cell(float(value)) for label, value in figures.items()},
        blocks[:gap],
        charts_of(result),
        details=blocks[gap:],
        notes=[*_sun_of_the_dose(values), *result.notes],
        downloads=[asked.download("Dose against depth", "dose.csv", jobs.DoseResult, _depth_table)],
    )
    return Shown(asked, [section]), found


def _track(values: Values, progress: Watcher) -> Shown:
    # The years of a track are those of its memory's protection.
    asked = Asked.of(jobs.track, values | {"years": "", "condition": _condition(values)})
    if not asked.given.keys() & {"weibull", "proton_weibull", "bendel"}:
        return skipped(
            _TRACK, "a track is that of one part. Give its curve in ", Remedy("weibull"), "."
        )
    try:
        result = asked.result(jobs.TrackResult, progress)
    except JaxseeError as error:
        if (error.code, error.field) == ("conflict", "orbit"):
            return skipped(_TRACK, "a track follows one orbit, and not the phases of a mission.")
        if error.code not in ("missing", "unsupported"):
            raise
        return skipped(_TRACK, error.wording)
    sun = (
        "The track has the Sun of its own date, and no solar particles. The spectra above are the "
        "mean over all the years, with those particles."
    )
    section = Section(
        _TRACK,
        figures={
            "Mean (events per day)": format_cell(result.mean_per_day),
            "Peak (events per day)": format_cell(result.peak_per_day),
            "Share in the anomaly": f"{100 * result.anomaly_share:.3g} %",
        },
        blocks=[sun] if result.request.condition == _BY_THE_DATES else [],
        charts=charts_of(result),
        details=result.summary(),
        notes=result.notes,
        downloads=[
            asked.download("Track", "track.csv", jobs.TrackResult, jobs.TrackResult.track_table)
        ],
    )
    return Shown(asked, [section])


class EnvironmentPage:
    def __init__(self, desk: Desk[Entries]) -> None:
        self._values = desk.content.values
        form_side, result_side = side_by_side()
        of_the_track = [
            dataclasses.replace(field, heading="The part on the track")
            for field in jobs.TrackRequest.descriptions()
            if field.name in _FOR_THE_TRACK
        ]
        fields = [*fields_of(jobs.EnvironmentRequest, jobs.DoseRequest), *of_the_track]
        with form_side:
            form = Form(fields, self._values, _FIRST, desk.changed)
            what = "the part on the track is made up."
            label_the_example(desk, form, what, lambda: is_still_made_up(form, "weibull"))
        with result_side:
            self._runner = Runner(desk, form, "Compute", self._run, ["shield"], self._preview)
            self._dose, self._spectra, self._track = (self._runner.output() for _ in range(3))
        self._runner.show_kept()

    async def _dose_and_spectra(self) -> Values:
        """It gives the values for the track, which have any shield that was found."""
        values, runner = dict(self._values), self._runner
        if not values.get("orbit"):
            values = {key: one for key, one in values.items() if key not in _OF_AN_ORBIT}
            dose = skipped(_DOSE, "a dose needs an orbit. Uploaded spectra hold no electrons.")
        else:
            try:
                dose, found = await runner.call(functools.partial(_dose, values))
            except JaxseeError as error:
                if (error.code, error.field) not in _NO_DOSE:
                    raise
                dose, found = skipped(_DOSE, error.wording), None
            values |= {"shield": f"{found:.6g}g/cm2"} if found else {}
        await runner.show(
            self._spectra, functools.partial(_spectra, Asked.of(jobs.environment, values))
        )
        runner.fill(self._dose, dose)
        return values

    async def _preview(self) -> None:
        await self._dose_and_spectra()

    async def _run(self) -> None:
        if (values := await self._dose_and_spectra()).get("orbit"):
            await self._runner.show(self._track, functools.partial(_track, values))
        else:
            reason = "a track needs an orbit. Uploaded spectra hold no places."
            self._runner.fill(self._track, skipped(_TRACK, reason))
