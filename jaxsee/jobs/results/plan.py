"""The result of the plan job."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import jaxsee as see
from jaxsee._display import Block
from jaxsee.jobs.base import Painter, Result, attributes

if TYPE_CHECKING:
    from jaxsee.jobs.plan_job import PlanRequest
    from jaxsee.planning.next_run import NextRun

_RECORDED = (
    "verdict",
    "reason",
    "limit_per_day",
    "met_if_saturated",
    "rate_bound_per_day",
    "onset_bound",
    "next_run",
)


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
            ax=ax,
        )
        if rates := plan.rate:
            yield lambda ax: campaign_plots.plot_rates_against_limit(rates, plan.limit_per_day, ax)
