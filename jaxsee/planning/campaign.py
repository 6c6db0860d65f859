"""Between two runs: is the requirement met, failed or still open, and what should be run next?"""

import dataclasses
import functools
from collections.abc import Sequence

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.domains import (
    NON_NEGATIVE,
    POSITIVE,
    RELATIVE_ERROR,
    VERDICT_CONFIDENCE,
    ProtonEstimate,
)
from jaxsee._core.pytree import updated
from jaxsee._core.types import Key
from jaxsee.curves import Curve, Weibull, scaled
from jaxsee.environment.shielded import Environment
from jaxsee.errors import JaxseeError
from jaxsee.fit.posterior import largest_sigma, weibull_posterior
from jaxsee.fit.prior import Prior
from jaxsee.fit.runs import Runs
from jaxsee.notes import Named
from jaxsee.planning.clean_verdict import judge_clean
from jaxsee.planning.event_verdict import judge_events
from jaxsee.planning.next_run import Beam, Settings
from jaxsee.planning.proton_verdict import ProtonQuestion, judge_protons
from jaxsee.planning.question import CampaignPlan, Question
from jaxsee.prediction.one_energy_rate import protons_of
from jaxsee.prediction.rate_model import RateModel
from jaxsee.prediction.uncertainty import rate_distribution
from jaxsee.rate.heavy_ion import checked_volume
from jaxsee.rate.volume import SensitiveVolume


def plan_campaign(
    runs: Runs,
    environment: Environment,
    volume: SensitiveVolume | None,
    limit: float,
    *,
    confidence: float = defaults.TEST_CONFIDENCE,
    beams: Sequence[Beam] = (),
    bits: float | None = None,
    min_onset: float | None = None,
    assume_saturated: bool = False,
    prior: Prior | None = None,
    proton_curve: Curve | None = None,
    protons: bool = True,
    calibration_error: float = 0.0,
    overhead_minutes: float = defaults.OVERHEAD_MINUTES,
    max_fluence: float = defaults.STANDARD_FLUENCE,
    environment_spread: float = 1.0,
    depth_spread: float = 1.0,
    samples: int | None = None,
    key: Key = 0,
    shift_hours: float = defaults.SHIFT_HOURS,
    assumed_curve: Weibull | None = None,
    proton_estimate: ProtonEstimate = defaults.PROTON_ESTIMATE,
    proton_spread: float | None = None,
    proton_flux: float = defaults.PROTON_FLUX,
) -> CampaignPlan:
    """Between two runs of a test: is the requirement met, and what should be run next?

    You may call it after every run. Over the whole campaign, clean runs pass a part that fails the
    limit with a chance of at most 1 − confidence, and runs with events with a tenth of that. Clean
    runs are held against the worst curve that they allow, and runs with events are judged by a
    likelihood-ratio test. The verdict is for the nominal flux, depth and estimate of the protons.

    With proton runs the verdict is against protons alone, and the next run is at their highest
    energy. The box, the beams and what is assumed of an ion curve then have no effect.

    Args:
        runs: The runs so far, of heavy ions or of protons.
        environment: The spectra at the part.
        volume: The box that collects the charge. ``None`` stands for Z/√(XY) = 0.2.
        limit: The most events per device and day that are allowed, such as ``max_rate`` gives.
        confidence: The confidence of the verdict.
        beams: The beams on offer. Without them no runs are planned.
        bits: For runs per bit, the bits of the device in flight.
        min_onset: The lowest onset considered, in MeV·cm²/mg; else 1 while the runs are clean, and
            0 once there are events.
        assume_saturated: Whether to take σ as level above the highest LET tested, which no run can
            show.
        prior: The prior of the rates that are shown, with the die area; else the default ``Prior``.
        proton_curve: The measured cross section in cm² against proton energy in MeV. Without it,
            one is estimated from the ion curve.
        protons: Whether to count the events that protons cause by nuclear reactions.
        calibration_error: A relative error that all fluences share; 0.1 is 10 %.
        overhead_minutes: The change-over before each run, in minutes.
        max_fluence: The cap on a run that only narrows the rate, in ions per cm².
        environment_spread: As in ``rate_distribution``, for the rates that are shown.
        depth_spread: As in ``rate_distribution``, for the rates that are shown.
        samples: The number of those rates.
        key: A seed or a JAX key. The same key gives the same draws.
        shift_hours: The beam time that is left, in hours.
        assumed_curve: While the runs are clean, a Weibull whose onset, width and shape take the
            place of ``min_onset`` and ``assume_saturated``.
        proton_estimate: The method of ``estimate_proton_curve``, where protons are estimated.
        proton_spread: As in ``rate_distribution``, for the rates that are shown.
        proton_flux: For proton runs, the flux of the beam per cm² and second.

    Returns:
        The verdict with its reason, and the runs that would settle it.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> clean = see.Runs(let=[9.9, 32.4], fluence=[2e6, 3e5], events=[0, 0])
        >>> volume, beams = see.SensitiveVolume(depth_um=2.0), [see.Beam("Xe", 62.5, 3e3)]
        >>> plan = see.plan_campaign(clean, space, volume, limit=1e-5, beams=beams)
        >>> print(plan.verdict, f"{plan.shift_hours:.2f} h")
        open 3.78 h
    """
    check_type("assumed_curve", assumed_curve, Weibull | None, "a Weibull")
    check_type("runs", runs, Runs, "a Runs table")
    if not runs.counted:
        raise JaxseeError("planning needs runs with fluences and event counts.", code="wrong-kind")
    if (runs.bits is None) != (bits is None):
        raise JaxseeError(
            "the limit is per device, so runs per bit need the bits in flight (",
            Named("bits"),
            "), and runs per device take none.",
            code="bits-mismatch",
        )
    bits = 1.0 if bits is None else POSITIVE.check("bits", bits)
    limit, risk = (
        POSITIVE.check("limit", limit),
        1 - VERDICT_CONFIDENCE.check("confidence", confidence),
    )
    calibration_error = RELATIVE_ERROR.check("calibration_error", calibration_error)
    overhead_hours = NON_NEGATIVE.check("overhead_minutes", overhead_minutes) / 60
    if runs.particle == "proton":
        spectrum, flux = protons_of(environment), POSITIVE.check("proton_flux", proton_flux)
        return judge_protons(
            ProtonQuestion(
                runs, spectrum, limit, risk, bits, calibration_error, flux, overhead_hours
            )
        )
    prior = Prior() if prior is None else prior
    in_flight = runs
    if runs.bits is not None:
        # The question is about the device in flight, with one cell for each bit.
        volume = checked_volume(volume)
        volume = updated(volume, cells=volume.cells * bits)
        in_flight = updated(runs, bits=runs.bits / bits)
        prior = updated(prior, sigma_max=min(prior.sigma_max, prior.die_area_cm2 / bits))
    clean = not runs.events.any()
    floor = defaults.MIN_ONSET if clean else 0.0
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
    model = RateModel.build(environment, volume, proton_curve, protons, proton_estimate)
    if (measured := float(model.measured_protons)) >= limit:
        return CampaignPlan("failed", f"Protons alone give {measured:.3g} events a day.", limit)
    asked = Question(
        in_flight,
        model,
        limit,
        risk,
        bits * float(largest_sigma(runs, prior)),
        floor,
        assumed_curve and updated(assumed_curve, sigma_sat=1.0),
        assume_saturated,
        calibration_error,
        Settings.of(beams) if beams else None,
        overhead_hours,
        POSITIVE.check("shift_hours", shift_hours),
        POSITIVE.check("max_fluence", max_fluence),
    )
    if clean:
        return judge_clean(asked)
    prior = updated(prior, onset_min=max(prior.onset_min, floor))
    posterior = weibull_posterior(runs, prior=prior, key=key, calibration_error=calibration_error)
    of_device = updated(posterior, curves=scaled(posterior.curves, bits), runs=in_flight)

    rates = functools.partial(
        rate_distribution,
        of_device,
        environment,
        volume,
        proton_curve=proton_curve,
        protons=protons,
        proton_estimate=proton_estimate,
        key=key,
    )
    shown = rates(
        environment_spread=environment_spread,
        depth_spread=depth_spread,
        proton_spread=proton_spread,
        samples=samples,
    )
    plan = judge_events(asked, of_device, rates(proton_spread=1.0).samples)
    return dataclasses.replace(
        plan,
        rate=shown,
        posterior=posterior,
        assumptions=(*plan.assumptions, *shown.assumptions),
        warnings=(*shown.warnings, *plan.warnings),
    )
