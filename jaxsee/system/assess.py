"""The rates, survival and risk of a whole parts list."""

import math

import jax
import numpy as np

from jaxsee._core.checks import check_type
from jaxsee._core.keys import key_bits, key_of
from jaxsee._core.types import Vector
from jaxsee.batching import Progress
from jaxsee.errors import JaxseeError
from jaxsee.notes import by_severity
from jaxsee.prediction.uncertainty import summarise
from jaxsee.system.bounds import null_bounds
from jaxsee.system.caveats import Caveats
from jaxsee.system.dose_margins import dose_margins, margin_notes
from jaxsee.system.loss import TIMES, Survival, judge_loss, loss_by, loss_notes, share_to_gain
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.results import (
    RISK_CLASSES,
    Assessment,
    BeamAdvice,
    PartResult,
    Rates,
    by_test_gain,
)
from jaxsee.system.sampling import (
    Sampled,
    build_models,
    sample_parts,
    spectra_of,
    with_proton_scatter,
)
from jaxsee.units import DAYS_PER_YEAR


def _summarise(rates: np.ndarray, mission: Mission) -> Rates:
    by_name = dict(zip(spectra_of(mission), rates, strict=True))
    total = summarise(by_name["mission"].sum(axis=0))
    solar = float(by_name["solar"].sum(axis=0).mean()) if "solar" in by_name else 0.0
    event = summarise(by_name["event"].sum(axis=0)) if "event" in by_name else None
    return Rates(
        total,
        summarise(by_name["mission"][0]),
        summarise(by_name["mission"][1]),
        max(total.mean - solar, 0.0),
        solar,
        event,
        total.mean * mission.years * DAYS_PER_YEAR,
        {
            name: event if event and name not in by_name else summarise(by_name[name].sum(axis=0))
            for name in mission.solar_events
        },
    )


def _advice(part: Part, share_left: Vector, mission: Mission) -> BeamAdvice:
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


def _check_sampled(part: Part, sampled: Sampled) -> None:
    if not np.isfinite(sampled.rates).all() or (part.category != "runs" and not sampled.ess > 0):
        raise JaxseeError(
            f"part {part.name!r}: no curve of the prior fits its data within the die area. "
            "Check its cross section, onset and die area.",
            code="prior-conflict",
        )


def _mtbe_class(rates: Rates, limits: list[float]) -> str:
    return RISK_CLASSES[sum(rates.mtbe_days < limit for limit in limits)]


def _at_stake(
    part: Part, nominal: np.ndarray, flux_factor: np.ndarray, days: float
) -> tuple[float | None, float]:
    """The chance that this effect alone ends the mission, and the gain from testing for it.

    No test shows the flux, so the share to gain is that at the nominal one.
    """
    if not part.destructive:
        return None, part.quantity * float(np.mean(nominal * flux_factor)) * share_to_gain(nominal)
    loss = float(loss_by(part, days * nominal * flux_factor).mean())
    return loss, loss * share_to_gain(loss_by(part, days * nominal))


def _held_at(bound: float, rates: np.ndarray) -> np.ndarray:
    """Rates of the same form whose ions and protons add up to the bound."""
    return np.full_like(rates, bound / 2)


def assess(mission: Mission, *, progress: Progress | None = None) -> Assessment:
    """The rates, the survival and the risk of a whole parts list.

    Each sample draws one curve for each part, from a prior that is conditioned on what is known of
    it. With one lognormal factor f on all fluxes, the rate of the system in a sample is

        R = f · Σ quantity × rate

    Survival is the mean of ``survival_probability`` over the samples. A part's draws depend only on
    the seed, its name and its effect, so other parts change nothing. This function cannot be
    traced.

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
    models = build_models(mission)
    caveats = Caveats(mission, models[0])
    normal = np.asarray(jax.random.normal(key_of(key_bits(mission.seed)), (mission.samples,)))
    flux_factor = np.exp(math.log(mission.environment_spread) * normal.astype(float))
    sums = {kind: np.zeros((len(models), 2, mission.samples)) for kind in (True, False)}
    survival, at_bounds = Survival(mission), Survival(mission, TIMES[-1:])
    results, days = [], mission.years * DAYS_PER_YEAR
    # A fixed order makes even the rounding of the sums independent of the list's order.
    ordered = sorted(mission.parts, key=lambda part: (part.name, part.effect))
    for part, sampled, posterior in sample_parts(ordered, mission, models, progress):
        _check_sampled(part, sampled)
        caveats.add(part, sampled, posterior)
        nominal = with_proton_scatter(part, sampled.rates, mission)
        per_device = nominal * flux_factor
        sums[bool(part.destructive)] += part.quantity * per_device
        bounds = null_bounds(part, mission, models[0]) if part.category == "null" else None
        if part.destructive:
            survival.add(part, per_device)
            at_bounds.add(part, _held_at(bounds.poisson, per_device) if bounds else per_device)
        results.append(
            PartResult(
                part,
                _summarise(part.quantity * per_device, mission),
                bounds,
                mission.samples if math.isnan(sampled.ess) else float(sampled.ess),
                *_at_stake(part, nominal[0].sum(axis=0, dtype=float), flux_factor, days),
                _advice(part, sampled.share_left, mission)
                if part.category == "technology"
                else None,
            )
        )
    destructive, recoverable = (_summarise(sums[kind], mission) for kind in (True, False))
    mtbe_classes = {
        "destructive": _mtbe_class(destructive, mission.priors["risk"]["destructive"]),
        "recoverable": _mtbe_class(recoverable, mission.priors["risk"]["recoverable"]),
    }
    survivals = survival.samples()
    curve = survivals.mean(axis=1)
    with_event = float(curve[-1]) if mission.solar_event else None
    margins = dose_margins(mission)
    loss, notes = (
        None,
        [*margin_notes(mission, margins), *caveats.assumptions(), *caveats.warnings()],
    )
    if lethal := [result for result in results if result.part.destructive]:
        has_bounds = any(result.bounds for result in lethal)
        loss = judge_loss(mission, survivals[-2], at_bounds.samples()[0] if has_bounds else None)
        notes = [*loss_notes(mission, loss, with_event), *notes]
    return Assessment(
        mission,
        tuple(sorted(results, key=lambda result: -result.rates.total.mean)),
        _summarise(sums[True] + sums[False], mission),
        destructive,
        recoverable,
        mtbe_classes | ({"destructive": loss.risk_class} if loss else {}),
        float(curve[-2]),
        with_event,
        np.append(0.0, TIMES) * mission.years,
        np.append(1.0, curve[:-1]),
        {"destructive": sums[True][0].sum(axis=0), "recoverable": sums[False][0].sum(axis=0)},
        next((result.advice for result in by_test_gain(results) if result.advice), None),
        *by_severity(notes),
        loss=loss,
        mtbe_classes=mtbe_classes,
        dose_margins=margins,
    )
