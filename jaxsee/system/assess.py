"""The rates, survival and risk of a whole parts list."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np

from jaxsee._core.checks import check_type
from jaxsee.batching import Progress
from jaxsee.fit.posterior import Posterior
from jaxsee.notes import Note, by_severity
from jaxsee.system.board import unsure_warning, with_and_without
from jaxsee.system.bounds import null_bounds, poisson_bounds
from jaxsee.system.caveats import Caveats, planned_test_warnings
from jaxsee.system.design import Outcome
from jaxsee.system.details import AT_BOUNDS, AT_THE_END, TIMES, WITH_EVENT, Sampler, details_of
from jaxsee.system.downtime import as_the_model_has_them
from jaxsee.system.levers.finding import levers_note, levers_of
from jaxsee.system.loss import against_the_target, loss_notes, sample_losses
from jaxsee.system.margins import Doses, margin_notes, mission_doses
from jaxsee.system.mission import Mission
from jaxsee.system.model import MissionModel, model_of, posteriors_of
from jaxsee.system.protection_notes import availability_notes, protection_notes
from jaxsee.system.proton_notes import proton_run_notes
from jaxsee.system.results import (
    RISK_CLASSES,
    AssemblyResult,
    Assessment,
    BeamAdvice,
    LossVerdict,
    PartResult,
    WithProtonMargin,
    by_test_gain,
    loss_shares,
)
from jaxsee.system.review import LEADING_SHARE
from jaxsee.system.review_rules import PROTON_MARGIN, has_estimated_protons
from jaxsee.system.shields import shield_notes
from jaxsee.system.stacking import Rows
from jaxsee.system.summaries import summarised
from jaxsee.system.tally import Tally

# By whether the availability is met, or cannot be judged.
_LEAST_CLASS = {True: "Low", None: "Medium", False: "High"}


def _mtbe_class(daily: np.ndarray, limits: list[float]) -> str:
    """By the mean time between events at the 90 % rate."""
    rate = np.quantile(daily, 0.9)
    return RISK_CLASSES[sum(rate * limit > 1 for limit in limits)]


def _outcomes(
    mission: Mission, model: MissionModel
) -> tuple[Outcome, WithProtonMargin | None, float | None]:
    """Also with the margin on estimated protons, and the loss without the unsure rows."""
    estimated = [has_estimated_protons(mission, place) for place in range(len(mission.parts))]
    margins = np.where(estimated, PROTON_MARGIN, 1.0)
    is_sure = np.array([part.name not in mission._unsure for part in mission.parts])

    def with_margins(rows: Rows) -> Rows:
        return rows._replace(proton_margin=margins[rows.place])

    def without_unsure(rows: Rows) -> Rows:
        return rows._replace(destructive=rows.destructive & is_sure[rows.place])

    changes = [with_margins] * any(estimated) + [without_unsure] * (not is_sure.all())
    outcome, *others = model._outcomes(model._checked(model.design), *changes)
    changed, with_margin = dict(zip(changes, others, strict=True)), None
    if (other := changed.get(with_margins)) is not None:
        up = other.availability
        with_margin = WithProtonMargin(float(other.loss), None if up is None else float(up))
    sure = changed.get(without_unsure)
    return outcome, with_margin, None if sure is None else float(sure.loss)


def _doses(mission: Mission, model: MissionModel) -> Doses:
    around, design = model._surroundings, model.design
    shield = around.sectors if design.shield_g_cm2 is None else float(design.shield_g_cm2)
    if not (found := model._doses(design)):
        return mission_doses(mission, None, shield, None)
    by_row = np.array([found["parts_dose_rad"], found["parts_damage_mev_g"]], float)
    return mission_doses(mission, around.fluences(design), shield, by_row)


def _loss(
    mission: Mission, outcome: Outcome, losses: np.ndarray, pulls: np.ndarray, has_bounds: bool
) -> LossVerdict:
    """``losses`` are by case and sample."""
    # Each sample's own estimate of the loss, to first order in the noise of the others.
    estimates = losses[AT_THE_END] - (1 - losses[AT_THE_END]) * pulls
    at_bounds, *at_more = np.clip(losses[AT_BOUNDS:].mean(axis=1), 0.0, 1.0).tolist()
    pairs = zip(mission.priors["advice"]["fluences"], at_more, strict=True)
    of_ions, of_protons = outcome.loss_from_ions, outcome.loss_from_protons
    return LossVerdict(
        float(outcome.loss),
        float(estimates.std()) / math.sqrt(mission.samples),
        **against_the_target(mission, float(outcome.loss)),
        at_poisson_bounds=at_bounds if has_bounds else None,
        from_ions=None if of_ions is None else float(of_ions),
        from_protons=None if of_protons is None else float(of_protons),
        at_more_fluence=tuple(pairs) if has_bounds else (),
    )


def _unsure_first(mission: Mission, loss: float, without: float, notes: list[Note]) -> list[Note]:
    """The warning on the unsure rows gets the loss with and without them, and comes first."""
    first = unsure_warning(mission._board, with_and_without(loss, without))
    return [*first, *(note for note in notes if note.code != "unsure-rows")]


def _first_test(
    results: Sequence[PartResult], assemblies: Sequence[AssemblyResult]
) -> BeamAdvice | None:
    """A part that has had a clean run is tested again only if it leads in the loss."""
    shares = loss_shares(results, assemblies)
    for one in by_test_gain(results):
        leads = shares.get((one.part.name, one.part.effect), 0.0) >= LEADING_SHARE
        if one.advice and (leads or one.part.category != "null"):
            return one.advice
    return None


def assess(
    mission: Mission, *, levers: bool = True, progress: Progress | None = None
) -> Assessment:
    """The rates, the survival and the risk of a whole parts list.

    Each sample draws one curve for each part, from a prior that is conditioned on what is known of
    it. With one lognormal factor f on all fluxes, the rate of the system in a sample is

        R = f · Σ powered copies × duty × rate

    The chance of loss and the outages are those of ``mission_model``, which is the function to
    trace; this one cannot be traced. A part's draws depend only on the seed, its name and its
    effect, so other parts change nothing.

    Args:
        mission: The parts, the environment and the duration.
        levers: Whether to find what moves the loss and the downtime most. That takes up to as long
            again.
        progress: Called now and then with the steps done and the steps in all.

    Returns:
        The verdict, and the rates, the outages and the doses of the system and of each part.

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
    return assessment_of(mission, posteriors_of(mission, progress), levers, progress)


def assessment_of(
    mission: Mission, posteriors: Mapping[int, Posterior], levers: bool, progress: Progress | None
) -> Assessment:
    model, parts = model_of(mission, posteriors), mission.parts
    outcome, with_proton_margin, without_unsure = _outcomes(mission, model)
    ranked, behind_levers = levers_of(mission, model, outcome) if levers else ([], 0)
    sampler, doses = Sampler(mission, model), _doses(mission, model)
    of_shields = list(shield_notes(mission, sampler.spectra))
    rate_model = model._rate_model(sampler.spectra.whole)
    caveats = Caveats(mission, rate_model, sampler.spectra)
    bounds = {
        place: poisson_bounds(part, mission, rate_model, sampler.shield_of(place))
        for place, part in enumerate(parts)
        if part.category == "null"
    }

    tally, survivals, pulls = Tally(sampler, doses), [], np.zeros(mission.samples)
    for places, found in details_of(sampler, bounds):
        survivals.append(found.survivals)
        pulls += found.pulls
        for row, place in enumerate(places):
            own = null_bounds(parts[place], mission, bounds[place]) if place in bounds else None
            result = tally.add(place, found, row, own)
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
    losses, assemblies = sample_losses(survivals, mission.samples), tally.assemblies()
    # The noise of a survival that is far below it must not take a chance out of its range.
    curve = np.clip(1 - losses.mean(axis=1), 0.0, 1.0)
    curve[AT_THE_END] = survival = math.exp(outcome.log_survival)
    with_event = min(float(curve[WITH_EVENT]), survival) if mission.solar_event else None
    notes = [
        *protection_notes(mission, model._setting.features, sampler.sky.pattern is not None),
        *availability_notes(mission, outages),
        *proton_run_notes(mission, results),
        *of_shields,
        *caveats.assumptions(),
        *margin_notes(mission, doses),
        *([levers_note(behind_levers)] if ranked else []),
        *caveats.warnings(),
    ]
    loss = None
    if lethal := [one for one in results if one.loss_probability is not None]:
        loss = _loss(mission, outcome, losses, pulls, any(one.bounds for one in lethal))
        notes = [*loss_notes(mission, loss, with_event), *notes]
        if without_unsure is not None:
            loss = dataclasses.replace(loss, without_unsure=without_unsure)
            notes = _unsure_first(mission, loss.probability, without_unsure, notes)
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
        _first_test(results, assemblies),
        *by_severity([*planned_test_warnings(mission), *notes]),
        loss=loss,
        mtbe_classes=mtbe_classes,
        dose_margins=doses.dose_margins,
        outages=outages,
        assemblies=assemblies,
        damage_margins=doses.damage_margins,
        levers=tuple(ranked),
        _doses=doses,
        _with_proton_margin=with_proton_margin,
    )
