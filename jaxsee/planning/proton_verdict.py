"""Between two proton runs: is the requirement met against protons, and how much more does it take?

As with ions, the verdict may be asked for after every run. A clean test spends the whole risk of a
wrong pass. A tenth as much is shared among the counts n, as 1 / n(n + 1), which sums to 1.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxsee.environment.proton_beam import proton_let
from jaxsee.fit.one_energy import OneEnergy
from jaxsee.fit.runs import Runs
from jaxsee.notes import by_severity
from jaxsee.planning.clean_runs import AT_THE_LIMIT, fluence_note
from jaxsee.planning.next_run import NextRun
from jaxsee.planning.question import CampaignPlan, Verdict
from jaxsee.poisson import count_limits, events_ruled_out
from jaxsee.prediction.one_energy_rate import LEAVES_IONS, shape_note
from jaxsee.rate.proton_shapes import shares_seen, unit_rates
from jaxsee.spectra import ProtonSpectrum

_SHARE_FOR_EVENTS = 0.1
# The fluences at which a test with events is looked at again, as multiples of that so far.
_FURTHER = np.geomspace(1.0, 1000.0, 64)
_SECONDS_PER_HOUR = 3600.0


class ProtonQuestion(NamedTuple):
    """``bits`` are those in flight, and ``flux`` is that of the beam, per cm² and second."""

    runs: Runs
    protons: ProtonSpectrum
    limit: float
    risk: float
    bits: float
    calibration_error: float
    flux: float
    overhead_hours: float


def _count_limits(top: OneEnergy, events: float, risk: float) -> tuple[np.ndarray, np.ndarray]:
    """On the count that is expected of the runs so far, after each of the further fluences."""
    counts = np.ceil(events * _FURTHER)
    # The scatter of the fluence does not average out, so it weighs more as the count grows.
    dispersions = 1 + (top.dispersion - 1) * _FURTHER
    risks = _SHARE_FOR_EVENTS * risk / (counts * (counts + 1))
    low, high = np.asarray(count_limits(counts / dispersions, risks, 1 - risks), float)
    return low * dispersions / _FURTHER, high * dispersions / _FURTHER


def _next_run(asked: ProtonQuestion, top: OneEnergy, exposure: float, purpose: str) -> NextRun:
    bits_in_the_beam = 1.0 if asked.runs.bits is None else float(asked.runs.bits[-1])
    fluence, let = exposure / bits_in_the_beam, proton_let(top.energy_mev)
    hours = fluence / asked.flux / _SECONDS_PER_HOUR
    return NextRun("protons", let, 0.0, let, fluence, hours, 0.0, purpose, top.energy_mev)


def judge_protons(asked: ProtonQuestion) -> CampaignPlan:
    """It passes only for every shape, and fails only for every shape."""
    runs, limit = asked.runs, asked.limit
    top, events = OneEnergy.of(runs, asked.calibration_error), float(runs.events.sum())
    # Padded, so that another run compiles nothing.
    padded = runs._counts()
    exposures = np.asarray(padded.exposure) @ np.asarray(shares_seen(padded.x), float)
    of_shapes = asked.bits * np.asarray(unit_rates(asked.protons._padded()), float)
    per_event, at_the_top = of_shapes / exposures, np.asarray(shares_seen(top.energy_mev), float)
    notes = [shape_note(int(per_event.argmax()), True), *top.warnings(), LEAVES_IONS]
    verdict: Verdict
    if events:
        low, high = _count_limits(top, events, asked.risk)
        lowest, bounds, ruled_out = low * per_event.min(), high * per_event.max(), None
        verdict = "met" if bounds[0] <= limit else "failed" if lowest[0] > limit else "open"
        bound = float(bounds[0])
        reason = (
            f"With {events:,.0f} event{'s' * (events != 1)} so far, the proton rate lies between "
            f"{lowest[0]:.3g} and {bound:.3g} events a day."
        )
        settling = _FURTHER[(bounds <= limit) | (lowest > limit)]
        lacking = (settling[0] - 1) * np.max(exposures / at_the_top) if settling.size else 0.0
        purpose = "if events keep coming as they have, that settles it"
    else:
        ruled_out = events_ruled_out(asked.risk, top.variance)
        bound = ruled_out * float(per_event.max())
        verdict = "met" if bound <= limit * AT_THE_LIMIT else "open"
        reason = f"No events so far, and the runs allow at most {bound:.3g} proton events a day."
        lacking = np.max((ruled_out * of_shapes / limit - exposures) / at_the_top)
        purpose = "if it stays clean, the requirement is met against protons"
        notes.append(fluence_note(asked.risk, top.variance))
    plan = CampaignPlan(verdict, reason, limit, rate_bound_per_day=bound)
    assumptions, warnings = by_severity(notes)
    plan = dataclasses.replace(
        plan, events_ruled_out=ruled_out, assumptions=assumptions, warnings=warnings
    )
    if verdict != "open" or not lacking:
        return plan
    return plan.with_shift([_next_run(asked, top, float(lacking), purpose)], asked.overhead_hours)
