"""The verdict on runs with no event, and the quickest way from there to a pass."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from jaxsee._core.display import rounded_up
from jaxsee.curves import Weibull
from jaxsee.notes import Note, Remedy, Wording, assumption, warning
from jaxsee.planning import clean_runs
from jaxsee.planning.next_run import Beam, NextRun, Settings
from jaxsee.planning.question import CampaignPlan, OnsetTrade, Question
from jaxsee.poisson import events_ruled_out

# Above the iron edge; a campaign that stops short of it has not seen what space delivers.
THOROUGH_LET = 37.0
# The trade is shown at these onsets too, unless a beam on offer lies within the given factor.
_ROUND_ONSETS, _NEARBY = (5.0, 10.0, 20.0), 1.25
_MOST_TRADES = 8


def _variance(asked: Question) -> float:
    return asked.runs._declared_variance + asked.calibration_error**2


def _evidence(asked: Question) -> clean_runs.CleanRuns:
    counts = asked.runs._counts()
    count = events_ruled_out(asked.risk, _variance(asked))
    return clean_runs.CleanRuns(counts.x, counts.exposure, count)


def _fluences(asked: Question, settings: Settings) -> tuple[np.ndarray, np.ndarray, int]:
    """For each setting, its own fluence and then that of the top setting, which is named third."""
    found = clean_runs.clean_exposures(
        asked.model, *_evidence(asked), asked.floor, asked.limit, settings.lets
    )
    first, last = map(np.asarray, found)
    to_fluence = 1 / (asked.bits * settings.cosines)
    top = int(np.lexsort((to_fluence / settings.fluence_per_hour, -settings.lets))[0])
    return first * to_fluence, last * to_fluence[top], top


def _runs_to_a_pass(asked: Question, settings: Settings) -> list[NextRun]:
    first, last, top = _fluences(asked, settings)
    hours = first / settings.fluence_per_hour + last / settings.fluence_per_hour[top]
    hours += asked.overhead_hours * ((first > 0) * 1 + (last > 0))
    best = top if hours[top] <= hours.min() * 1.01 else int(np.argmin(hours))
    if not 0 < hours[best] < math.inf:
        return []
    settles = "if it stays clean, every failing curve that these beams can see is ruled out"
    at_top = settings.run(top, float(last[best]), settles)
    if best == top or first[best] == 0:
        return [at_top]
    if last[best] == 0:
        return [settings.run(best, float(first[best]), settles)]
    purpose = (
        "if it stays clean, it rules out the low onsets, and only "
        f"{rounded_up(at_top.fluence, 3)} ions/cm² at LET {at_top.effective_let:.3g} are left"
    )
    return [settings.run(best, float(first[best]), purpose), at_top]


def _onset_trades(asked: Question, offered: Settings) -> Iterator[OnsetTrade]:
    """One for each beam on offer at its least tilt, and for round LETs that none is near."""
    highest = int(np.lexsort((-offered.fluence_per_hour * offered.cosines, -offered.lets))[0])
    upright = {}
    for index in np.argsort(-np.abs(offered.tilts_deg)):
        upright[offered.beams[index].ion] = offered.one(int(index))
    beams = list(upright.values())
    lets = Settings.of(beams).lets
    for let in _ROUND_ONSETS:
        if np.all(np.abs(np.log(lets / let)) > math.log(_NEARBY)):
            beams.append(Beam("any ion", let))
    lower = [beam for beam in beams if asked.floor < beam._lowest_let < offered.lets[highest]]
    lower = sorted(lower, key=lambda beam: beam._lowest_let)[:_MOST_TRADES]

    settings = Settings.of([*lower, offered.one(highest)])
    first, last, top = _fluences(asked, settings)
    for index, let in enumerate(settings.lets[: len(lower)]):
        if 0 < first[index] < math.inf and last[index] < last[top]:
            shows = f"if it stays clean, a part that fails has an onset above {let:.3g}"
            rest = settings.run(top, float(last[index]), "if it stays clean, it rules out the rest")
            settling = settings.run(index, float(first[index]), shows)
            yield OnsetTrade(float(let), rest if last[index] > 0 else None, settling)


def _low_let_warnings(asked: Question) -> tuple[Note, ...]:
    if asked.top >= THOROUGH_LET or not (asked.saturated or asked.shape):
        return ()
    text = (
        f"The runs stop at LET {asked.top:.3g}, where many parts have not reached their onset. "
        f"Assuming {'the curve above it' if asked.shape else 'saturation there'} is unsafe."
    )
    return (warning("low-test-let", text),)


def _bounds(asked: Question, runs: clean_runs.CleanRuns) -> tuple[float, ...]:
    """The four figures of ``clean_bounds``."""
    limit = asked.limit * clean_runs.AT_THE_LIMIT
    found = clean_runs.clean_bounds(asked.model, *runs, asked.floor, limit, asked.die_cm2)
    return tuple(map(float, found))


def _saturation_warnings(asked: Question, planned: list[NextRun]) -> tuple[Note, ...]:
    """Judge the runs as they will stand once the planned ones have stayed clean."""
    if asked.saturated or not planned:
        return ()
    x, exposure, count = _evidence(asked)
    made = exposure > 0
    lets = np.append(x[made], [run.effective_let for run in planned])
    to_come = [asked.bits * run.fluence * math.cos(math.radians(run.tilt_deg)) for run in planned]
    # Padded as before, so that no new code is compiled.
    room = 0, max(x.size - lets.size, 0)
    exposures = np.pad(np.append(exposure[made], to_come), room)
    runs = clean_runs.CleanRuns(np.pad(lets, room, "edge"), exposures, count)
    bound, _, _, rate_above = _bounds(asked, runs)
    if bound + rate_above <= asked.limit * clean_runs.AT_THE_LIMIT:
        return ()
    text = (
        "If the whole plan stays clean, the verdict is still open, since no run shows σ above LET "
        f"{lets.max():.3g}. To pass, you must also take σ as level there, with "
    )
    return (warning("pass-needs-saturation", text, Remedy("assume_saturated", True), "."),)


def _of_any_shape(asked: Question) -> CampaignPlan:
    top, limit = asked.top, asked.limit * clean_runs.AT_THE_LIMIT
    bound, onset, sigma_above, rate_above = _bounds(asked, _evidence(asked))
    if top <= asked.floor:
        bound = math.inf
    passes = bound <= limit
    met = passes and (asked.saturated or bound + rate_above <= limit)
    if top <= asked.floor:
        reason = f"No run is above the lowest onset considered, {asked.floor:g}."
    elif not passes:
        reason = f"No events so far, but the runs still allow {bound:.3g} events a day."
    elif met:
        basis = f"given your assumption that σ is level above LET {top:.3g}"
        if not asked.saturated:
            basis = "and nothing within the die area can fail above them"
        reason = f"The clean runs hold the rate under {bound:.3g} a day, {basis}."
    else:
        reason = Wording(
            f"The requirement is met if σ does not rise above LET {top:.3g}, which no run shows. "
            f"A mechanism that starts there fails it with σ above {sigma_above:.3g} cm². Test "
            "higher, or take that assumption on yourself with ",
            Remedy("assume_saturated", True),
            ".",
        )
    plan = CampaignPlan(
        "met" if met else "open",
        reason,
        asked.limit,
        met_if_saturated=passes and not met,
        rate_bound_per_day=bound,
        onset_bound=onset if onset > asked.floor else None,
        assumptions=(
            assumption(
                "monotone-curve",
                f"σ never falls with LET, and the onset is {asked.floor:g} or more. No shape is "
                "assumed.",
            ),
            assumption(
                "level-above-runs",
                "A clean run bounds σ only at and below its own LET. The rate bound takes σ as "
                f"level above LET {top:.3g}.",
            ),
        ),
    )
    if passes or asked.settings is None:
        return plan
    planned = _runs_to_a_pass(asked, asked.settings)
    return dataclasses.replace(
        plan.with_shift(planned, asked.overhead_hours),
        onset_trades=tuple(_onset_trades(asked, asked.settings)),
        warnings=_saturation_warnings(asked, planned),
    )


def _of_one_shape(asked: Question, shape: Weibull) -> CampaignPlan:
    found = clean_runs.shaped_bound(asked.model, shape, *_evidence(asked), asked.limit)
    bound, lacking = map(float, found)
    met = bound <= asked.limit * clean_runs.AT_THE_LIMIT
    reason = f"No events so far, but the runs still allow {bound:.3g} events a day."
    if met:
        reason = f"The clean runs hold the rate under {bound:.3g} a day, for the curve assumed."
    elif asked.top <= shape.onset:
        reason = f"No run is above the onset assumed, {shape.onset:g}."
    curve = assumption(
        "curve",
        f"The curve is a Weibull with onset {shape.onset:g}, width {shape.width:g} and shape "
        f"{shape.shape:g}, also above the runs. Clean runs cannot show that it is.",
    )
    plan = CampaignPlan(
        "met" if met else "open",
        reason,
        asked.limit,
        rate_bound_per_day=bound,
        assumptions=(curve,),
    )
    if met or (settings := asked.settings) is None:
        return plan
    seen = asked.bits * settings.cosines * np.asarray(shape(settings.lets))
    best = int(np.argmax(seen * settings.fluence_per_hour))
    if seen[best] == 0:
        return plan
    run = settings.run(best, 1.001 * lacking / seen[best], "if it stays clean, the part passes")
    return plan.with_shift([run], asked.overhead_hours)


def judge_clean(asked: Question) -> CampaignPlan:
    plan = _of_any_shape(asked) if asked.shape is None else _of_one_shape(asked, asked.shape)
    warnings = (*plan.warnings, *_low_let_warnings(asked))
    if plan.shift_hours > asked.shift_hours:
        text = f"A pass takes {plan.shift_hours:.3g} h, and only {asked.shift_hours:g} h are left ("
        warnings += (warning("shift-too-short", text, Remedy("shift_hours"), ")."),)
    return dataclasses.replace(
        plan,
        assumptions=(*plan.assumptions, clean_runs.fluence_note(asked.risk, _variance(asked))),
        warnings=warnings,
        events_ruled_out=_evidence(asked).events,
    )
