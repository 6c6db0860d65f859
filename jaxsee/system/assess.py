"""The rates, survival and risk of a whole parts list."""

import dataclasses
import math

import numpy as np

from jaxsee._core.checks import check_type
from jaxsee.batching import Progress
from jaxsee.notes import by_severity
from jaxsee.system.bounds import null_bounds
from jaxsee.system.caveats import Caveats
from jaxsee.system.details import AT_BOUNDS, AT_THE_END, TIMES, WITH_EVENT, Sampler, details_of
from jaxsee.system.dose_margins import dose_margins, margin_notes
from jaxsee.system.downtime import as_the_model_has_them
from jaxsee.system.loss import loss_notes, sample_losses, verdict
from jaxsee.system.mission import Mission
from jaxsee.system.model import model_of, posteriors_of
from jaxsee.system.protection_notes import availability_notes, protection_notes
from jaxsee.system.proton_notes import proton_run_notes
from jaxsee.system.results import RISK_CLASSES, Assessment, by_test_gain
from jaxsee.system.summaries import summarised
from jaxsee.system.tally import Tally

# By whether the availability is met, or cannot be judged.
_LEAST_CLASS = {True: "Low", None: "Medium", False: "High"}


def _mtbe_class(daily: np.ndarray, limits: list[float]) -> str:
    """By the mean time between events at the 90 % rate."""
    rate = np.quantile(daily, 0.9)
    return RISK_CLASSES[sum(rate * limit > 1 for limit in limits)]


def assess(mission: Mission, *, progress: Progress | None = None) -> Assessment:
    """The rates, the survival and the risk of a whole parts list.

    Each sample draws one curve for each part, from a prior that is conditioned on what is known of
    it. With one lognormal factor f on all fluxes, the rate of the system in a sample is

        R = f · Σ powered copies × duty × rate

    The chance of loss and the outages are those of ``mission_model``, which is the function to
    trace; this one cannot be traced. A part's draws depend only on the seed, its name and its
    effect, so other parts change nothing.

    Args:
        mission: The parts, the environment and the duration.
        progress: Called now and then with the steps done and the steps in all.

    Returns:
        The verdict, and the rates and the outages of the system and of each part.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [
        ...     see.Part("Regulator", "SEL", null_let=60.0, null_fluence=1e7),
        ...     see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02),
        ... ]
        >>> found = see.assess(see.Mission(parts, space, years=5, survival=0.99))
        >>> print(found.loss.met, found.test_ranking[0].part.name)
        False Sensor
    """
    check_type("mission", mission, Mission, "a Mission, such as read_mission gives")
    posteriors = posteriors_of(mission, progress)
    model, parts = model_of(mission, posteriors), mission.parts
    outcome = model.evaluate(model.design)
    sampler = Sampler(mission, model)
    rate_model = model._rate_model(sampler.spectra.whole)
    caveats = Caveats(mission, rate_model, sampler.spectra)
    nulls = (place for place, part in enumerate(parts) if part.category == "null")
    bounds = {place: null_bounds(parts[place], mission, rate_model) for place in nulls}

    tally, survivals, pulls = Tally(sampler), [], np.zeros(mission.samples)
    for places, found in details_of(sampler, {place: x.poisson for place, x in bounds.items()}):
        survivals.append(found.survivals)
        pulls += found.pulls
        for row, place in enumerate(places):
            result = tally.add(place, found, row, bounds.get(place))
            nominal = sampler.factors.nominal(np.asarray(found.rates[row])).sum(axis=0)
            caveats.add(result, nominal, np.asarray(found.weights[row]), posteriors.get(place))
        if progress:
            progress(max(len(tally.results), len(posteriors)), len(parts))

    results, sums = tally.results, tally.rates
    destructive, recoverable = (summarised(sums[kind], sampler.further, mission) for kind in sums)
    # A class counts only the events that the protection leaves.
    left = {"destructive": tally.fatal, "recoverable": tally.outages[False].outages[0]}
    mtbe_classes = {kind: _mtbe_class(left[kind], mission.priors["risk"][kind]) for kind in left}
    outages = tally.outages[True].plus(tally.outages[False]).summarised()
    outages = as_the_model_has_them(outages, outcome)
    classes = dict(mtbe_classes)
    if mission.availability is not None:
        # However rare the outages are, a target that they do not meet is never a low risk.
        least = _LEAST_CLASS[outages.meets(mission.availability)]
        classes["recoverable"] = max(classes["recoverable"], least, key=RISK_CLASSES.index)
    losses, probability = sample_losses(survivals, mission.samples), float(outcome.loss)
    # The noise of a survival that is far below it must not take a chance out of its range.
    curve = np.clip(1 - losses.mean(axis=1), 0.0, 1.0)
    curve[AT_THE_END] = survival = math.exp(outcome.log_survival)
    with_event = min(float(curve[WITH_EVENT]), survival) if mission.solar_event else None
    margins = dose_margins(mission)
    notes = [
        *protection_notes(mission, model._setting.features, sampler.sky.pattern is not None),
        *availability_notes(mission, outages),
        *proton_run_notes(mission, results),
        *margin_notes(mission, margins),
        *caveats.assumptions(),
        *caveats.warnings(),
    ]
    loss = None
    if lethal := [result for result in results if result.part.destructive]:
        at_bounds = float(np.clip(losses[AT_BOUNDS].mean(), 0.0, 1.0))
        has_bounds = any(result.bounds for result in lethal)
        # Each sample's own estimate of the loss, to first order in the noise of the others.
        estimates = losses[AT_THE_END] - (1 - losses[AT_THE_END]) * pulls
        error = float(estimates.std()) / math.sqrt(mission.samples)
        loss = verdict(mission, probability, error, at_bounds if has_bounds else None)
        if outcome.loss_from_ions is not None and outcome.loss_from_protons is not None:
            of_ions, of_protons = float(outcome.loss_from_ions), float(outcome.loss_from_protons)
            loss = dataclasses.replace(loss, from_ions=of_ions, from_protons=of_protons)
        notes = [*loss_notes(mission, loss, with_event), *notes]
    return Assessment(
        mission,
        tuple(sorted(results, key=lambda result: -result.rates.total.mean)),
        summarised(sums[True].plus(sums[False]), sampler.further, mission),
        destructive,
        recoverable,
        classes | ({"destructive": loss.risk_class} if loss else {}),
        survival,
        with_event,
        np.append(0.0, TIMES) * mission.years,
        np.append(1.0, curve[: TIMES.size]),
        {"destructive": sums[True].samples[0], "recoverable": sums[False].samples[0]},
        next((result.advice for result in by_test_gain(results) if result.advice), None),
        *by_severity(notes),
        loss=loss,
        mtbe_classes=mtbe_classes,
        dose_margins=margins,
        outages=outages,
        assemblies=tally.assemblies(),
    )
