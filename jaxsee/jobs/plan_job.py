"""Between two runs of a beam test: the verdict so far, and the next run."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated

import pydantic

import jaxsee as see
from jaxsee import _defaults
from jaxsee._display import Block
from jaxsee._domains import NON_NEGATIVE, POSITIVE
from jaxsee.jobs.base import Painter, Request, Result, Watcher, attributes, blaming, job
from jaxsee.jobs.fields import Fields, Unfit, about
from jaxsee.jobs.groups.fitting import RunFields, SpreadFields
from jaxsee.jobs.groups.geometry import GeometryFields
from jaxsee.jobs.groups.mission import RequirementFields
from jaxsee.jobs.groups.part import Bits
from jaxsee.jobs.values import File, Texts, numbers_in
from jaxsee.notes import Note, Remedy, assumption, warning

if TYPE_CHECKING:
    from jaxsee.planning.next_run import NextRun

_BEAM_FORM = "ION,LET,FLUX[,TILTS]"
_MOST_BEAMS_FROM_RUNS = 64
_PASSED_ON = (
    "confidence",
    "bits",
    "min_onset",
    "assume_saturated",
    "calibration_error",
    "overhead_minutes",
    "max_fluence",
    *SpreadFields.model_fields,
)
_RECORDED = (
    "verdict",
    "reason",
    "limit_per_day",
    "met_if_saturated",
    "rate_bound_per_day",
    "onset_bound",
    "next_run",
)


def _beam_parts(text: str) -> tuple[str, float, float, str]:
    ion, *rest = text.split(",")
    if len(rest) not in (2, 3):
        raise Unfit(f" takes {_BEAM_FORM}, such as Xe,62.5,1e4,0/45; got {text!r:.60}.")
    let, flux = numbers_in(",".join(rest[:2]), "LET,FLUX")
    return ion.strip(), let, flux, "".join(rest[2:])


class _BeamFields(Fields):
    _heading = "Beams on offer"

    beam: Annotated[
        Texts,
        about(
            "Such as Xe,62.5,1e4,0/45, with the flux per cm² and s.",
            form=_BEAM_FORM,
            repeatable=True,
        ),
    ] = ()
    beams: Annotated[File | None, about("A table with those columns.", form="FILE")] = None
    overhead_minutes: Annotated[
        float, about("The time lost between runs.", "minutes"), NON_NEGATIVE
    ] = _defaults.OVERHEAD_MINUTES
    max_fluence: Annotated[
        float, about("The longest run that only narrows the rate.", "ions/cm²"), POSITIVE
    ] = _defaults.STANDARD_FLUENCE

    @pydantic.field_validator("beam")
    @classmethod
    def _beams_are_well_formed(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        for text in texts:
            _beam_parts(text)
        return texts


class PlanRequest(_BeamFields, RequirementFields, GeometryFields, RunFields, SpreadFields, Request):
    """The runs so far, the requirement, the environment and the beams on offer."""

    _heading = "The verdict"
    essentials = ("runs", "survival", "years", "orbit", "shield", "depth_um", "beam")

    runs: Annotated[File, about("The runs so far.", form="FILE")]
    min_onset: Annotated[
        float | None,
        about(
            f"The lowest onset considered; else {_defaults.MIN_ONSET:g} for clean runs, and 0 "
            "with events.",
            "MeV·cm²/mg",
        ),
        NON_NEGATIVE,
    ] = None
    assume_saturated: Annotated[bool, about("Take σ as level above the highest LET run.")] = False
    bits: Bits = None

    def _lowest_clean_onset(self) -> float:
        return self.min_onset or _defaults.MIN_ONSET


@job(PlanRequest)
def plan(request: PlanRequest, *, progress: Watcher | None = None) -> PlanResult:
    """Between two runs: is the requirement met, and what should be run next?"""
    for_runs, for_spectra = request._share_options("runs")
    runs, of_runs = request._read_runs("runs", for_runs)
    limit, of_limit = request._limit()
    beams, of_beams = _read_beams(request, runs)
    environment = request._read_environment(progress, for_spectra).inside()

    found = see.plan_campaign(
        runs,
        environment,
        request._volume(),
        limit,
        beams=beams,
        prior=request._prior(),
        proton_curve=request._proton_curve(),
        protons=not request.no_protons,
        key=request.seed,
        **request._values(*_PASSED_ON),
    )

    return PlanResult(
        request=request,
        notes=(*of_runs, *of_limit, *of_beams, *_caveats(request, found, environment)),
        runs=runs,
        environment=environment,
        plan=found,
    )


def _read_beams(request: PlanRequest, runs: see.Runs) -> tuple[list[see.Beam], list[Note]]:
    from jaxsee.io.small_tables import parse_tilts, read_beams

    beams: list[see.Beam] = []
    notes: list[Note] = []
    if request.beams is not None:
        beams, notes = request._read_own_table("beams", read_beams)
    with blaming("beam"):
        for ion, let, flux, tilts in map(_beam_parts, request.beam):
            beams.append(see.Beam(ion, let, flux, parse_tilts(tilts)))
    if not beams:
        lets = sorted(set(runs.let.tolist()))[-_MOST_BEAMS_FROM_RUNS:]
        beams = [see.Beam(f"LET {let:.3g}", let) for let in lets]
        text = "No beams given, so those of the runs so far, at 1e4 ions/cm²/s and no tilt; "
        notes.append(assumption("default-beams", text, Remedy("beam"), " offers others."))
    return beams, notes


def _caveats(
    request: PlanRequest, found: see.CampaignPlan, environment: see.Environment
) -> Iterator[Note]:
    import numpy as np

    from jaxsee.prediction.caveats import geometry_note

    yield from (
        *environment.assumptions,
        *environment.warnings,
        *found.assumptions,
        *found.warnings,
    )
    yield geometry_note(request._volume())
    onset = request._lowest_clean_onset()
    if found.posterior is None:
        yield from request._ignored(SpreadFields.model_fields, "while there are no rates to show")
    else:
        onset = float(np.median(found.posterior.curves.onset))
    if found.verdict == "met" and found.rate:
        over = float(np.mean(found.rate.samples > found.limit_per_day))
        if over > 1 - request.confidence:
            yield warning(
                "met-without-margin",
                "The requirement is met for the nominal flux and depth. With their uncertainty, "
                f"{100 * over:.0f} % of the rates are above it.",
            )
    yield from request._caveats_of_a_limit("verdict", see.Step(1.0, onset), environment)


def _duration(hours: float) -> str:
    if hours >= 1.5:
        return f"{hours:.3g} h"
    minutes = 60 * hours
    return f"{minutes:.3g} min" if minutes >= 1.5 else f"{60 * minutes:.2g} s"


def _next_run_sentence(run: NextRun) -> str:
    compared = "the same as"
    if run.hours_saved:
        compared = (
            f"{_duration(abs(run.hours_saved))} {'less' if run.hours_saved > 0 else 'more'} than"
        )
    return (
        f"Next run: {run.ion} at {run.tilt_deg:g}° (effective LET {run.effective_let:.3g}) to "
        f"{run.fluence:.3g} ions/cm². It takes {_duration(run.hours)}, {compared} 1e7 ions/cm²; "
        f"{run.purpose}."
    )


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlanResult(Result):
    """``plan`` holds the verdict, its reason and the next run."""

    request: PlanRequest
    runs: see.Runs
    environment: see.Environment
    plan: see.CampaignPlan

    def _numbers(self) -> Mapping[str, object]:
        return attributes(self.plan, *_RECORDED) | {
            "confidence": self.request.confidence,
            "distribution": self.plan.rate and self.plan.rate.record(),
        }

    def _blocks(self) -> Iterator[Block]:
        plan = self.plan
        yield (
            f"The requirement of at most {plan.limit_per_day:.4g} events a day is "
            f"{plan.verdict.upper()} at {100 * self.request.confidence:g} % confidence."
        )
        yield plan.reason
        if plan.onset_bound is not None:
            yield f"A part that fails it would now need an onset of {plan.onset_bound:.3g} or more."
        if plan.rate:
            yield plan.rate.table()
        if plan.next_run:
            yield from ("", _next_run_sentence(plan.next_run))
        elif plan.verdict == "open":
            yield from ("", "No run with the beams on offer can settle it.")

    def _painters(self) -> Iterator[Painter]:
        from jaxsee.report import campaign_plots

        request, plan = self.request, self.plan
        yield lambda ax: campaign_plots.plot_runs_against_limit(
            plan,
            self.runs,
            self.environment,
            request._volume(),
            proton_curve=request._proton_curve(),
            protons=not request.no_protons,
            bits=request.bits or 1.0,
            min_onset=request._lowest_clean_onset(),
            ax=ax,
        )
        if rates := plan.rate:
            yield lambda ax: campaign_plots.plot_rates_against_limit(rates, plan.limit_per_day, ax)
