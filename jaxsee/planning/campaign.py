"""Between two runs: is the requirement met, failed or still open, and what should be run next?"""

import dataclasses
import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, Literal

import jax
import numpy as np
from jax import Array

from jaxsee import _defaults
from jaxsee._checks import check_type
from jaxsee._display import Tabular
from jaxsee._domains import NON_NEGATIVE, POSITIVE, RELATIVE_ERROR, VERDICT_CONFIDENCE
from jaxsee._pytree import updated
from jaxsee.curves import Curve, scaled
from jaxsee.environment.shielded import Environment
from jaxsee.errors import JaxseeError
from jaxsee.fit.posterior import Posterior, largest_sigma, weibull_posterior
from jaxsee.fit.prior import Prior
from jaxsee.fit.runs import Runs
from jaxsee.fit.weibull import POOR_FIT_P_VALUE, chi2_tail
from jaxsee.notes import Named, Note, Remedy, Wording, assumption, warning
from jaxsee.planning import rivals
from jaxsee.planning.clean_runs import clean_bounds, clean_exposures
from jaxsee.planning.next_run import Beam, NextRun, Settings, most_informative
from jaxsee.prediction.rate_model import RateModel
from jaxsee.prediction.uncertainty import RateDistribution, rate_distribution
from jaxsee.rate.heavy_ion import checked_volume
from jaxsee.rate.volume import SensitiveVolume

# A part can pass with no events or with some. The two ways share the risk of a wrong pass.
CLEAN_SHARE = 0.9
# Above the iron edge; a campaign that stops short of it has not seen what space delivers.
THOROUGH_LET = 37.0

Verdict = Literal["met", "failed", "open"]


@dataclasses.dataclass(frozen=True)
class CampaignPlan(Tabular):
    """``met_if_saturated`` marks an open verdict that lacks only the assumption above the runs."""

    verdict: Verdict
    reason: str
    limit_per_day: float
    next_run: NextRun | None = None
    met_if_saturated: bool = False
    rate_bound_per_day: float | None = None
    """For clean runs: the highest rate that they allow, if σ is level above them."""
    onset_bound: float | None = None
    """For clean runs: a part that fails the requirement has no onset below this."""
    rate: RateDistribution | None = None
    posterior: Posterior | None = dataclasses.field(default=None, repr=False)
    assumptions: tuple[Note, ...] = ()
    warnings: tuple[Note, ...] = ()
    events_ruled_out: float | None = None
    """For clean runs: a curve that would have given this many events is ruled out."""

    def table(self) -> list[dict[str, object]]:
        rows: dict[str, object] = {"verdict": self.verdict, "because": self.reason}
        if self.next_run:
            rows |= {f"next run: {name}": value for name, value in vars(self.next_run).items()}
        return [{"item": name, "value": value} for name, value in rows.items()]


@dataclasses.dataclass(frozen=True)
class _Question:
    runs: Runs
    model: RateModel
    limit: float
    risk: float
    die_cm2: float
    floor: float
    saturated: bool
    calibration_error: float
    settings: Settings | None
    overhead_hours: float

    @property
    def bits(self) -> float:
        return 1.0 if self.runs.bits is None else float(self.runs.bits[-1])

    @property
    def run_variance(self) -> float:
        return 0.0 if self.runs.fluence_error is None else float(self.runs.fluence_error.max() ** 2)


def _next_clean_run(asked: _Question, evidence: tuple[Any, ...]) -> NextRun | None:
    if (settings := asked.settings) is None:
        return None
    to_fluence = 1 / (asked.bits * settings.cosines)
    first, last = map(np.asarray, clean_exposures(*evidence, settings.lets))
    hours_per_exposure = to_fluence / settings.fluence_per_hour
    top = int(np.lexsort((hours_per_exposure, -settings.lets))[0])
    hours = first * hours_per_exposure + last * hours_per_exposure[top]
    hours += asked.overhead_hours * ((first > 0) * 1 + (last > 0))
    best = top if hours[top] <= hours.min() * 1.01 else int(np.argmin(hours))
    if not 0 < hours[best] < math.inf:
        return None
    purpose = "if it stays clean, every failing curve that these beams can see is ruled out"
    if best == top or first[best] == 0:
        return settings.run(top, float(last[best] * to_fluence[top]), purpose)
    if last[best] > 0:
        purpose = (
            f"if it stays clean, it rules out the low onsets, and only "
            f"{last[best] * to_fluence[top]:.3g} ions/cm² at LET {settings.lets[top]:.3g} are left"
        )
    return settings.run(best, float(first[best] * to_fluence[best]), purpose)


def _plan_clean(asked: _Question) -> CampaignPlan:
    counts, top = asked.runs._counts(), float(asked.runs.effective_let.max())
    count = -math.log(CLEAN_SHARE * asked.risk)
    if variance := asked.run_variance + asked.calibration_error**2:
        # With an uncertain fluence, no event is likelier than e^−count.
        count = math.expm1(variance * count) / variance
    evidence = (asked.model, counts.x, counts.exposure, count, asked.floor, asked.limit)
    bound, onset, sigma_above, rate_above = map(float, clean_bounds(*evidence, asked.die_cm2))
    passes = bound <= asked.limit
    met = passes and (asked.saturated or bound + rate_above <= asked.limit)
    if top <= asked.floor:
        reason, bound = f"No run is above the lowest onset considered, {asked.floor:g}.", math.inf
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
    warnings = []
    if asked.saturated and top < THOROUGH_LET:
        warnings.append(
            warning(
                "low-test-let",
                f"The runs stop at LET {top:.3g}, where many parts have not even reached their "
                "onset. Assuming saturation there is unsafe.",
            )
        )
    return CampaignPlan(
        "met" if met else "open",
        reason,
        asked.limit,
        None if met else _next_clean_run(asked, evidence),
        passes and not met,
        bound,
        onset if onset > asked.floor else None,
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
        warnings=tuple(warnings),
        events_ruled_out=count,
    )


def _plan_with_events(asked: _Question, seeds: Any, rate: RateDistribution) -> CampaignPlan:
    runs, top = asked.runs, float(asked.runs.effective_let.max())
    # Two deviations of an error common to all runs count against whichever verdict is given.
    margin = math.exp(2 * asked.calibration_error)

    def deviances(limit: float) -> np.ndarray:
        rules = (limit, asked.floor, asked.die_cm2)
        found = rivals.rival_deviances(runs._counts(), asked.model, rules, seeds, asked.saturated)
        return np.asarray(found)

    failing, passing = deviances(asked.limit / margin)
    best, dof = min(failing, passing), len(runs) - 4
    if margin > 1:
        passing = deviances(asked.limit * margin)[1]
    warnings, scatter = list(rate.warnings), 1.0
    if chi2_tail(float(max(dof, 1)), float(best)) < POOR_FIT_P_VALUE:
        scatter = best / max(dof, 1)
        warnings.append(
            warning(
                "verdict-allows-scatter",
                f"No Weibull fits these runs well (deviance {best:.4g}). The verdict allows for "
                "that scatter, but the rates shown do not. Look for a wrong run, or state a ",
                Remedy("fluence_error"),
                ".",
            )
        )
    # Look k may use 1/(k(k + 1)) of the risk, so all looks together use no more than the whole.
    risk = asked.risk / (len(runs) * (len(runs) + 1))
    to_pass, to_fail = (NormalDist().inv_cdf(1 - share * risk) for share in (1 - CLEAN_SHARE, 1))
    against_failing, against_passing = (
        math.sqrt(max(deviance - best, 0) / scatter) for deviance in (failing, passing)
    )
    above = "is level" if asked.saturated else "follows the same Weibull"
    verdict: Verdict = "open"
    reason = "Curves that meet the requirement and curves that fail it both fit the counts."
    if against_failing >= to_pass:
        verdict = "met"
        reason = f"No failing curve fits the counts, given that σ {above} above LET {top:.3g}."
    elif against_passing >= to_fail:
        verdict, reason = "failed", "No curve that meets the requirement fits the counts."
    family = assumption(
        "verdict-family",
        f"The verdict compares Weibulls with onset from {asked.floor:g}, width up to "
        f"{rivals.WIDTHS[1]:g}, shape {rivals.SHAPES[0]:g} to {rivals.SHAPES[1]:g} and σsat up to "
        f"{asked.die_cm2:.3g} cm², with no prior; σ {above} above LET {top:.3g}.",
    )
    return CampaignPlan(
        verdict,
        reason,
        asked.limit,
        rate=rate,
        assumptions=(family, *rate.assumptions),
        warnings=tuple(warnings),
    )


def plan_campaign(
    runs: Runs,
    environment: Environment,
    volume: SensitiveVolume | None,
    limit: float,
    *,
    confidence: float = _defaults.TEST_CONFIDENCE,
    beams: Sequence[Beam] = (),
    bits: float | None = None,
    min_onset: float | None = None,
    assume_saturated: bool = False,
    prior: Prior | None = None,
    proton_curve: Curve | None = None,
    protons: bool = True,
    calibration_error: float = 0.0,
    overhead_minutes: float = _defaults.OVERHEAD_MINUTES,
    max_fluence: float = _defaults.STANDARD_FLUENCE,
    environment_spread: float = 1.0,
    depth_spread: float = 1.0,
    samples: int | None = None,
    key: Array | int = 0,
) -> CampaignPlan:
    """Judge the runs so far against ``limit`` events a day, and choose the next among ``beams``.

    It may be called after every run: a part that fails the limit is passed with a chance of at most
    1 − confidence over the whole campaign. ``min_onset`` is the lowest onset considered (1 while
    the runs are clean, 0 once there are events). ``assume_saturated`` takes σ as level above the
    highest LET tested. ``max_fluence`` caps a run that only narrows the rate. Runs per bit need the
    ``bits`` of the device in flight. The spreads and ``samples`` are those of
    ``rate_distribution``, and act on the rates shown. The verdict is for the nominal flux and
    depth.
    """
    check_type("runs", runs, Runs, "a Runs table")
    if runs.particle != "ion" or not runs.counted:
        raise JaxseeError(
            "planning needs heavy-ion runs with fluences and event counts.", code="wrong-kind"
        )
    if (runs.bits is None) != (bits is None):
        raise JaxseeError(
            "the limit is per device, so runs per bit need the bits in flight (",
            Named("bits"),
            "), and runs per device take none.",
            code="bits-mismatch",
        )
    bits = 1.0 if bits is None else POSITIVE.check("bits", bits)
    prior = Prior() if prior is None else prior
    if runs.bits is not None:
        # From here on the part is the device in flight, with one cell for each bit.
        volume = checked_volume(volume)
        volume, runs = (
            updated(volume, cells=volume.cells * bits),
            updated(runs, bits=runs.bits / bits),
        )
        largest = min(prior.sigma_max * bits, prior.die_area_cm2)
        prior = updated(prior, sigma_min=prior.sigma_min * bits, sigma_max=largest)
    limit, clean = POSITIVE.check("limit", limit), not runs.events.any()
    floor = _defaults.MIN_ONSET if clean else 0.0
    if min_onset is not None:
        floor = (POSITIVE if clean else NON_NEGATIVE).check("min_onset", min_onset)
        if not clean and floor >= (first := runs.effective_let[runs.events > 0].min()):
            raise JaxseeError(
                Named("min_onset"),
                f" is {floor:g}, but there are events at LET {first:g}.",
                code="data-conflict",
            )
    if proton_curve is not None and bits > 1:
        proton_curve = scaled(proton_curve, bits)
    model = RateModel.build(environment, volume, proton_curve, protons)
    if (measured := float(model.measured_protons)) >= limit:
        return CampaignPlan("failed", f"Protons alone give {measured:.3g} events a day.", limit)
    asked = _Question(
        runs,
        model,
        limit,
        1 - VERDICT_CONFIDENCE.check("confidence", confidence),
        float(largest_sigma(runs, prior)),
        floor,
        assume_saturated,
        RELATIVE_ERROR.check("calibration_error", calibration_error),
        Settings.of(beams) if beams else None,
        NON_NEGATIVE.check("overhead_minutes", overhead_minutes) / 60,
    )
    if clean:
        return _plan_clean(asked)
    prior = updated(prior, onset_min=max(prior.onset_min, floor))
    posterior = weibull_posterior(runs, prior=prior, key=key, calibration_error=calibration_error)
    rate = rate_distribution(
        posterior,
        environment,
        volume,
        proton_curve=proton_curve,
        protons=protons,
        environment_spread=environment_spread,
        depth_spread=depth_spread,
        samples=samples,
        key=key,
    )
    seeds = jax.tree.map(lambda values: np.asarray(values)[: rivals.SEEDS], posterior.curves)
    as_tested = updated(posterior, curves=scaled(posterior.curves, 1 / bits))
    plan = dataclasses.replace(_plan_with_events(asked, seeds, rate), posterior=as_tested)
    if asked.settings is None or plan.verdict != "open":
        return plan
    run = most_informative(
        model,
        posterior.curves,
        asked.settings,
        asked.bits,
        asked.run_variance,
        asked.overhead_hours,
        POSITIVE.check("max_fluence", max_fluence),
    )
    return dataclasses.replace(plan, next_run=run)
