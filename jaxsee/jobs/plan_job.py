"""Between two runs of a beam test: the verdict so far, and the next run."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Self

import pydantic

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.display import Block, rounded_up
from jaxsee._core.domains import NON_NEGATIVE
from jaxsee.jobs.base import Painter, Request, Result, Watcher, attributes, job
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.assumed_curve import CurveFields
from jaxsee.jobs.groups.fitting import RunFields, SpreadFields
from jaxsee.jobs.groups.geometry import GeometryFields
from jaxsee.jobs.groups.mission import RequirementFields
from jaxsee.jobs.groups.offer import OfferFields
from jaxsee.jobs.groups.part import Bits
from jaxsee.jobs.groups.proton_beam import ProtonBeamFields
from jaxsee.jobs.groups.protons import ProtonFields
from jaxsee.jobs.steps.beam_dose import BeamDose, beam_dose_notes, mission_dose_rad
from jaxsee.jobs.steps.environment import read_environment, share_options
from jaxsee.jobs.steps.offer import read_offer
from jaxsee.jobs.steps.part import proton_curve_of, volume_of
from jaxsee.jobs.steps.requirement import (
    caveats_of_a_limit,
    edge_warnings_of,
    flux_caveats,
    rate_limit,
)
from jaxsee.jobs.steps.runs import prior_of, read_run_table
from jaxsee.jobs.values import File
from jaxsee.notes import Named, Note, warning

if TYPE_CHECKING:
    from jaxsee.planning.next_run import NextRun
from jaxsee.units import LARGEST_DIE_CM2

_PASSED_ON = (
    "confidence",
    "bits",
    "assume_saturated",
    "calibration_error",
    "overhead_minutes",
    "max_fluence",
    "shift_hours",
    "proton_estimate",
    *SpreadFields.model_fields,
)
_OF_PROTONS = ("proton_flux", "dose_rating_krad")
_OF_IONS = (
    *("beam", "beams", "cocktail", "shift_hours", "max_fluence", "prior", "die_area_cm2"),
    *("min_onset", "assume_saturated"),
    *CurveFields.model_fields,
    *GeometryFields.model_fields,
    *ProtonFields.model_fields,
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
    "shift",
    "shift_hours",
    "onset_trades",
)


class PlanRequest(
    OfferFields,
    CurveFields,
    RequirementFields,
    GeometryFields,
    RunFields,
    SpreadFields,
    ProtonBeamFields,
    Request,
):
    """What ``plan`` takes: the runs so far, the requirement, the environment and the beams.

    Examples:
        >>> from jaxsee import jobs
        >>> request = jobs.PlanRequest(
        ...     runs="examples/clean_runs.csv", survival=0.99, years=7, orbit="geo", shield="2mm"
        ... )
        >>> request.confidence, request.shift_hours
        (0.95, 8.0)
    """

    _heading = "The verdict"
    essentials = ("runs", "survival", "years", "orbit", "shield", "depth_um", "beam")

    runs: Annotated[File, about("The runs so far.", form="FILE")]
    min_onset: Annotated[
        float | None,
        about(
            f"The lowest onset considered; else {defaults.MIN_ONSET:g} for clean runs, and 0 "
            "with events.",
            "MeV·cm²/mg",
        ),
        NON_NEGATIVE,
    ] = None
    assume_saturated: Annotated[bool, about("Take σ as level above the highest LET run.")] = False
    bits: Bits = None

    @pydantic.model_validator(mode="after")
    def _assumes_one_onset(self) -> Self:
        self._at_most_one("onset", "min_onset")
        return self

    def _lowest_clean_onset(self) -> float:
        return next(iter(self._values("onset", "min_onset").values()), defaults.MIN_ONSET)


def _assumed_curve(request: PlanRequest) -> see.Weibull | None:
    if request.width is None or request.shape is None:
        return None
    return see.Weibull(1.0, request._lowest_clean_onset(), request.width, request.shape)


@job(PlanRequest)
def plan(request: PlanRequest, *, progress: Watcher | None = None) -> PlanResult:
    """Between two runs: is the requirement met, and what should be run next?

    It says whether the requirement is met, failed or open, and plans the runs that would settle it,
    with their beam time. You may call it after every run. A clean run says nothing of higher LETs,
    so the verdict stays open until you accept that σ is level above the runs, or nothing within the
    die area could fail there.

    With proton runs the verdict is against protons alone, and comes with the dose so far.

    Args:
        request: The runs so far, the requirement, the environment and the beams on offer.
        progress: Called now and then with the name of a task, the steps done and the steps in all.

    Returns:
        The verdict and the plan.

    Examples:
        >>> from jaxsee import jobs
        >>> place = {"orbit": "geo", "shield": "1g/cm2", "depth_um": 2}
        >>> request = jobs.PlanRequest(runs="examples/clean_runs.csv", max_rate=0.01, **place)
        >>> plan = jobs.plan(request).plan
        >>> plan.verdict, plan.met_if_saturated
        ('open', True)
    """
    for_runs, for_spectra = share_options(request, "runs")
    runs, of_runs = read_run_table(request, "runs", for_runs)
    limit, of_limit = rate_limit(request)
    if runs.particle == "proton":
        environment = read_environment(request, progress, for_spectra).inside()
        return _against_protons(request, runs, limit, environment, [*of_runs, *of_limit], progress)
    offer = read_offer(request, runs)
    environment = read_environment(request, progress, for_spectra).inside()
    clean, shape = not runs.events.any(), _assumed_curve(request)
    min_onset = request.min_onset
    if clean:
        min_onset = None if shape else request._lowest_clean_onset()

    found = see.plan_campaign(
        runs,
        environment,
        volume_of(request),
        limit,
        beams=offer.beams,
        min_onset=min_onset,
        assumed_curve=shape,
        prior=prior_of(request),
        proton_curve=proton_curve_of(request),
        protons=not request.no_protons,
        key=request.seed,
        **request._values(*_PASSED_ON),
    )

    return PlanResult(
        request=request,
        notes=(
            *of_runs,
            *of_limit,
            *offer.notes,
            *offer.range_warnings(found.shift),
            *_caveats(request, found, environment),
            *request._ignored(_OF_PROTONS, "on heavy-ion runs"),
        ),
        runs=runs,
        environment=environment,
        plan=found,
    )


def _against_protons(
    request: PlanRequest,
    runs: see.Runs,
    limit: float,
    environment: see.Environment,
    notes: list[Note],
    progress: Watcher | None,
) -> PlanResult:
    options = ("confidence", "bits", "calibration_error", "overhead_minutes", "proton_flux")
    found = see.plan_campaign(runs, environment, None, limit, **request._values(*options))
    so_far, whose = BeamDose.of_runs(runs), "The test so far"
    dose_rad, mission_rad = so_far.dose_rad, mission_dose_rad(request, progress)
    if (run := found.next_run) and run.energy_mev:
        dose_rad += BeamDose.of(run.energy_mev, run.fluence).dose_rad
        whose = "With the next run, the test"
    notes += [
        *environment.assumptions,
        *environment.warnings,
        *found.assumptions,
        *found.warnings,
        *beam_dose_notes(whose, dose_rad, mission_rad, request.dose_rating_krad),
        *flux_caveats(request, "verdict", environment),
        *request._ignored(_OF_IONS, "on proton runs"),
    ]
    return PlanResult(
        request=request,
        notes=tuple(notes),
        runs=runs,
        environment=environment,
        plan=found,
        deposit=so_far,
    )


def _deciding_curve(
    request: PlanRequest, found: see.CampaignPlan, environment: see.Environment
) -> see.Curve | None:
    """A typical curve of the runs, or for clean runs the worst one that just meets the limit."""
    import jax
    import numpy as np

    if found.posterior is not None:
        return jax.tree.map(lambda draws: float(np.median(draws)), found.posterior.curves)
    if found.events_ruled_out is None or environment.ions is None:
        return None
    shape = _assumed_curve(request) or see.Step(1.0, request._lowest_clean_onset() or 1e-3)
    limit = found.limit_per_day / (request.bits or 1.0)
    sigma = float(see.max_sigma_sat(shape, environment.ions, volume_of(request), limit))
    return dataclasses.replace(shape, sigma_sat=sigma) if sigma <= LARGEST_DIE_CM2 else None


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
    yield geometry_note(volume_of(request))
    onset = request._lowest_clean_onset()
    if found.posterior is None:
        yield from request._ignored(SpreadFields.model_fields, "while there are no rates to show")
        if request.width is not None:
            yield from request._ignored(["assume_saturated"], "beside ", Named("width"))
    else:
        yield from request._ignored(CurveFields.model_fields, "once there are events")
        onset = float(np.median(found.posterior.curves.onset))
    if found.verdict == "met" and found.rate:
        over = float(np.mean(found.rate.samples > found.limit_per_day))
        if over > 1 - request.confidence:
            yield warning(
                "met-without-margin",
                "The requirement is met for the nominal flux, depth and protons. With their "
                f"spread, {100 * over:.0f} % of the rates are above it.",
            )
    if (curve := _deciding_curve(request, found, environment)) is not None:
        yield from edge_warnings_of(request, curve, environment, volume_of(request))
    yield from caveats_of_a_limit(request, "verdict", see.Step(1.0, onset), environment)


def _duration(hours: float) -> str:
    if hours >= 1.5:
        return f"{hours:.3g} h"
    minutes = 60 * hours
    return f"{minutes:.3g} min" if minutes >= 1.5 else f"{60 * minutes:.2g} s"


def _next_run_sentence(run: NextRun) -> str:
    if run.energy_mev is not None:
        return (
            f"Next run: {rounded_up(run.fluence, 3)} protons/cm² of {run.energy_mev:g} MeV. It "
            f"takes {_duration(run.hours)} and adds "
            f"{BeamDose.of(run.energy_mev, run.fluence).dose_rad / 1000:.3g} krad; {run.purpose}."
        )
    compared = "the same as"
    if run.hours_saved:
        compared = (
            f"{_duration(abs(run.hours_saved))} {'less' if run.hours_saved > 0 else 'more'} than"
        )
    return (
        f"Next run: {run.ion} at {run.tilt_deg:g}° (effective LET {run.effective_let:.3g}) to "
        f"{rounded_up(run.fluence, 3)} ions/cm². It takes {_duration(run.hours)}, {compared} "
        f"1e7 ions/cm²; {run.purpose}."
    )


def _shift_blocks(plan: see.CampaignPlan, overhead_minutes: float) -> Iterator[Block]:
    change_overs = f"with {overhead_minutes:g} min to change over before each run"
    if len(plan.shift) == 1:
        yield f"That is the whole plan: {_duration(plan.shift_hours)}, {change_overs}."
        return
    yield (
        f"The whole plan takes {_duration(plan.shift_hours)}, {change_overs}. Plan again after "
        "each."
    )
    yield [
        {
            "run": number,
            "beam": run.ion,
            "tilt": f"{run.tilt_deg:g}°",
            "effective LET": f"{run.effective_let:.3g}",
            "ions/cm²": rounded_up(run.fluence, 3),
            "beam time": _duration(run.hours),
        }
        for number, run in enumerate(plan.shift, 1)
    ]


def _trade_blocks(plan: see.CampaignPlan) -> Iterator[Block]:
    def in_words(run: NextRun | None) -> str:
        if run is None:
            return "nothing"
        return (
            f"{rounded_up(run.fluence, 3)} at LET {run.effective_let:.3g}, {_duration(run.hours)}"
        )

    yield ""
    yield (
        "An onset that is known to be higher leaves less to run. A clean run at that LET shows it, "
        "but saves time only in a beam of higher flux. Fluences are in ions/cm²."
    )
    yield [
        {
            "onset above": f"{trade.onset:.3g}",
            "left to run": in_words(trade.run),
            "the clean run that shows it": in_words(trade.settling_run),
            "with": trade.settling_run.ion,
        }
        for trade in plan.onset_trades
    ]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlanResult(Result):
    """The verdict that ``plan`` reached, and the runs to make.

    Attributes:
        runs: The runs, as they were read.
        environment: The spectra at the part.
        plan: The verdict, its reason and the runs to make.
        deposit: For proton runs, the ``dose_rad`` and the damage so far, in the unit that has most.

    Record:
        - ``verdict``, ``reason``, ``confidence``, ``limit_per_day``: ``met``, ``failed`` or
          ``open``, why, and against what.
        - ``met_if_saturated``, ``rate_bound_per_day``, ``onset_bound``, ``onset_trades``: What
          clean runs show.
        - ``distribution``: For runs with events, the percentiles of the rate per day.
        - ``next_run``, ``shift``, ``shift_hours``: The runs to make, and their time.
        - ``particle``: ``ion``, or ``proton`` where the verdict is against protons alone.
        - ``dose_rad``, ``damage_mev_g``, ``equivalent_fluence``: What proton runs have deposited so
          far, as for ``fluence``.

    Examples:
        >>> from jaxsee import jobs
        >>> place = {"orbit": "geo", "shield": "1g/cm2", "depth_um": 2}
        >>> request = jobs.PlanRequest(runs="examples/clean_runs.csv", max_rate=0.01, **place)
        >>> print(f"{jobs.plan(request).record()['rate_bound_per_day']:.1e}")
        2.2e-04
    """

    request: PlanRequest
    runs: see.Runs
    environment: see.Environment
    plan: see.CampaignPlan
    deposit: BeamDose | None = None

    def _numbers(self) -> Mapping[str, object]:
        return attributes(self.plan, *_RECORDED) | {
            "confidence": self.request.confidence,
            "distribution": self.plan.rate and self.plan.rate.record(),
            "particle": self.runs.particle,
            **(self.deposit._asdict() if self.deposit else {}),
        }

    def _blocks(self) -> Iterator[Block]:
        plan = self.plan
        yield (
            f"The requirement of at most {plan.limit_per_day:.4g} events a day is "
            f"{plan.verdict.upper()} at {100 * self.request.confidence:g} % confidence"
            + (", against protons alone." if self.deposit else ".")
        )
        yield plan.reason
        if self.deposit:
            yield f"The dose so far is {self.deposit.in_words()}."
        if plan.onset_bound is not None:
            yield f"A part that fails it would now need an onset of {plan.onset_bound:.3g} or more."
        if plan.rate:
            yield plan.rate.table()
        if plan.next_run:
            yield from ("", _next_run_sentence(plan.next_run))
            yield from _shift_blocks(plan, self.request.overhead_minutes)
            if plan.onset_trades:
                yield from _trade_blocks(plan)
        elif plan.verdict == "open":
            in_time = " in the time left" if plan.posterior else ""
            yield from ("", f"No run with the beams on offer can settle it{in_time}.")

    def _painters(self) -> Iterator[Painter]:
        from jaxsee.report import campaign_plots

        request, plan = self.request, self.plan
        if self.runs.particle == "proton":
            of_flight = self.environment, plan, self.runs, request.bits or 1.0
            yield lambda ax: campaign_plots.plot_proton_runs(*of_flight, ax)
            return
        yield lambda ax: campaign_plots.plot_runs_against_limit(
            plan,
            self.runs,
            self.environment,
            volume_of(request),
            proton_curve=proton_curve_of(request),
            protons=not request.no_protons,
            proton_estimate=request.proton_estimate,
            bits=request.bits or 1.0,
            min_onset=request._lowest_clean_onset(),
            shape=None if plan.posterior else _assumed_curve(request),
            ax=ax,
        )
        if rates := plan.rate:
            yield lambda ax: campaign_plots.plot_rates_against_limit(rates, plan.limit_per_day, ax)
