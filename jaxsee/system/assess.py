"""The rates, survival and risk of a whole parts list."""

import math

import numpy as np

from jaxsee._core.checks import check_type
from jaxsee._core.types import Vector
from jaxsee.batching import Progress
from jaxsee.errors import JaxseeError
from jaxsee.notes import by_severity
from jaxsee.system.bounds import null_bounds
from jaxsee.system.caveats import Caveats
from jaxsee.system.combining import Signed
from jaxsee.system.details import (
    AT_BOUNDS,
    AT_THE_END,
    TIMES,
    WITH_EVENT,
    Details,
    Sampler,
    details_of,
)
from jaxsee.system.dose_margins import dose_margins, margin_notes
from jaxsee.system.loss import loss_by, loss_notes, share_to_gain, verdict
from jaxsee.system.mission import Mission
from jaxsee.system.model import model_of, posteriors_of
from jaxsee.system.parts import Part
from jaxsee.system.results import (
    RISK_CLASSES,
    Assessment,
    BeamAdvice,
    NullBounds,
    PartResult,
    Rates,
    by_test_gain,
)
from jaxsee.system.stacking import for_each_sample
from jaxsee.system.summaries import Factors, RateSamples, rate_samples, summarised
from jaxsee.units import DAYS_PER_YEAR


def _advice(part: Part, clean: Vector, mission: Mission) -> BeamAdvice:
    """``clean`` is the part's row of ``Details.clean``."""
    risks = clean[1] / np.maximum(clean[0], 1e-30)
    share_left = risks[:, 1:] / np.maximum(risks[:, :1], 1e-35)
    rule = mission.priors["advice"]
    tests = [
        BeamAdvice(part.name, part.effect, let, fluence, float(share_left[i, j]))
        for i, let in enumerate(rule["lets"])
        for j, fluence in enumerate(rule["fluences"])
    ]
    enough = [test for test in tests if test.share_left <= rule["share_left"]]
    if enough:
        return min(enough, key=lambda test: (test.fluence, test.let))
    return min(tests, key=lambda test: test.share_left)


def _check_sampled(part: Part, rates: np.ndarray, fits: bool) -> None:
    if not np.isfinite(rates.sum()) or (part.category == "partial" and not fits):
        raise JaxseeError(
            f"part {part.name!r}: no curve of the prior fits its data within the die area. "
            "Check its cross section, onset and die area.",
            code="prior-conflict",
        )


def _mtbe_class(rates: Rates, limits: list[float]) -> str:
    return RISK_CLASSES[sum(rates.mtbe_days < limit for limit in limits)]


def _at_stake(
    part: Part, rates: np.ndarray, weights: np.ndarray, factors: Factors, days: float
) -> tuple[float | None, float]:
    """The chance that this effect alone ends the mission, and the gain from testing for it.

    No test shows the flux, so the share to gain is that at the nominal one.
    """
    totals = rates[:2].sum(axis=1, dtype=float)
    nominal = factors.nominal(totals)
    if not part.destructive:
        mean = part.quantity * np.average(nominal, weights=weights) * factors.flux.mean()
        return None, float(mean) * share_to_gain(nominal, weights)
    loss = float(np.average(loss_by(part, days * factors.applied(totals)), weights=weights))
    return loss, loss * share_to_gain(loss_by(part, days * nominal), weights)


def _part_result(
    part: Part, found: Details, row: int, sampler: Sampler, bounds: NullBounds | None
) -> tuple[PartResult, RateSamples]:
    mission, factors = sampler.mission, sampler.factors
    rates, weights = np.asarray(found.rates[row]), np.asarray(found.weights[row])
    _check_sampled(part, rates, bool(found.fits[row]))
    samples = rate_samples(rates, weights, factors, part.quantity)
    result = PartResult(
        part,
        summarised(samples, sampler.further, mission),
        bounds,
        float(weights.sum() ** 2 / np.sum(weights**2)),
        *_at_stake(part, rates, weights, factors, mission.years * DAYS_PER_YEAR),
        _advice(part, found.clean[row], mission) if part.category == "technology" else None,
    )
    return result, samples


def _sample_losses(survivals: list[Signed], samples: int) -> np.ndarray:
    """By case and sample: the loss of the sample's block, from the survivals of all groups."""
    logs, negatives = np.sum(survivals, axis=0, dtype=float)
    losses = np.where(negatives % 2, 1 + np.exp(logs), -np.expm1(logs))
    return for_each_sample(losses, samples)


def assess(mission: Mission, *, progress: Progress | None = None) -> Assessment:
    """The rates, the survival and the risk of a whole parts list.

    Each sample draws one curve for each part, from a prior that is conditioned on what is known of
    it. With one lognormal factor f on all fluxes, the rate of the system in a sample is

        R = f · Σ quantity × rate

    The chance of loss is that of ``mission_model``, which is the function to trace; this one cannot
    be traced. A part's draws depend only on the seed, its name and its effect, so other parts
    change nothing.

    Args:
        mission: The parts, the environment and the duration.
        progress: Called now and then with the steps done and the steps in all.

    Returns:
        The verdict, and the rates of the system and of each part.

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

    results: list[PartResult] = []
    survivals, pulls = [], np.zeros(mission.samples)
    sums = dict.fromkeys((True, False), RateSamples.none(len(sampler.further), mission.samples))
    for places, found in details_of(sampler, {place: x.poisson for place, x in bounds.items()}):
        survivals.append(found.survivals)
        pulls += found.pulls
        for row, place in enumerate(places):
            part = parts[place]
            result, own = _part_result(part, found, row, sampler, bounds.get(place))
            nominal = sampler.factors.nominal(np.asarray(found.rates[row])).sum(axis=0)
            caveats.add(result, nominal, np.asarray(found.weights[row]), posteriors.get(place))
            sums[bool(part.destructive)] = sums[bool(part.destructive)].plus(own)
            results.append(result)
        if progress:
            progress(max(len(results), len(posteriors)), len(parts))

    destructive, recoverable = (summarised(sums[kind], sampler.further, mission) for kind in sums)
    mtbe_classes = {
        "destructive": _mtbe_class(destructive, mission.priors["risk"]["destructive"]),
        "recoverable": _mtbe_class(recoverable, mission.priors["risk"]["recoverable"]),
    }
    losses, probability = _sample_losses(survivals, mission.samples), float(outcome.loss)
    # The noise of a survival that is far below it must not take a chance out of its range.
    curve = np.clip(1 - losses.mean(axis=1), 0.0, 1.0)
    curve[AT_THE_END] = survival = math.exp(outcome.log_survival)
    with_event = min(float(curve[WITH_EVENT]), survival) if mission.solar_event else None
    margins = dose_margins(mission)
    notes = [*margin_notes(mission, margins), *caveats.assumptions(), *caveats.warnings()]
    loss = None
    if lethal := [result for result in results if result.part.destructive]:
        at_bounds = float(np.clip(losses[AT_BOUNDS].mean(), 0.0, 1.0))
        has_bounds = any(result.bounds for result in lethal)
        # Each sample's own estimate of the loss, to first order in the noise of the others.
        estimates = losses[AT_THE_END] - (1 - losses[AT_THE_END]) * pulls
        error = float(estimates.std()) / math.sqrt(mission.samples)
        loss = verdict(mission, probability, error, at_bounds if has_bounds else None)
        notes = [*loss_notes(mission, loss, with_event), *notes]
    return Assessment(
        mission,
        tuple(sorted(results, key=lambda result: -result.rates.total.mean)),
        summarised(sums[True].plus(sums[False]), sampler.further, mission),
        destructive,
        recoverable,
        mtbe_classes | ({"destructive": loss.risk_class} if loss else {}),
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
    )
