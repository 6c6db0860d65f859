"""Float32 against float64 and slopes against finite differences, for every public model."""

import collections
import inspect

import pytest

import jaxsee as see
from tests.properties.checks import faults
from tests.properties.models import MODELS

LEFT_OUT = {
    "It reads, writes or draws, and computes nothing of its own.": (
        "__version__ jobs join_cluster write_report write_spectrum InputFile ReadOptions "
        + " ".join(name for name in see.__all__ if name.startswith(("read_", "plot_")))
    ),
    "It is a result or a type. The function that makes it is checked, or named here.": (
        "Assessment BeamAdvice BeamAtDie CampaignPlan Curve Dose DoseMargin Environment GateAdvice "
        "Hardening JaxseeError LogicResult LossVerdict NextRun NodeRate Note NullBounds OnsetTrade "
        "Outcome PartResult Posterior RateBreakdown RateDistribution RateSummary RateTable Rates "
        "Remedy ShieldSizing ShieldedEnvironment Source SourceRate SpectrumInfo Track TrackRates "
        "WeibullFit WeibullLoss AssemblyResult Outages ProtonTest Damage DamageMargin "
        "MissionVerdict Requirement Budget BudgetTest DesignChanges Lever"
    ),
    "It is set-up, which takes plain numbers only.": (
        "Assembly Beam Circuit Device ExposureOptions Mission Part PartPriors Prior orbit_track"
    ),
    "It cannot be traced, and gives plain numbers from models that are checked.": (
        "assess curve_for_rate event_rates hardening_advice plan_campaign profile_intervals "
        "plan_budget rate_distribution rate_elasticities"
    ),
    "It draws at random, and float32 draws other numbers. Its own tests check its statistics.": (
        "event_times weibull_posterior"
    ),
    "It only calls the function that it is given.": "monte_carlo sweep",
}
HELD_FIXED = {
    "It is a count or a key.": "sigma_upper_limit.events target_fluence.events "
    "upset_probability.exactly logic_ser.key",
    "It is set-up, which takes plain numbers only.": "Orbit.perigee_km Orbit.apogee_km "
    "Orbit.perigee_argument_deg mission_fluences.longitude_deg Exposure.thinnest_g_cm2 "
    "mission_fluences.solar_confidence space_exposure.solar_confidence "
    "shield_for_rate.thickest_g_cm2 fit_runs.fixed fit_runs.bounds fit_weibull.fixed "
    "fit_weibull.bounds weibull_loss.fixed weibull_loss.bounds",
    "It varies through the object that holds it.": "Exposure.fluxes space_environment.orbit "
    "space_exposure.orbit mission_fluences.orbit",
}


def named_in(reasons):
    return {name for names in reasons.values() for name in names.split()}


def varied_arguments():
    varied = collections.defaultdict(set)
    for model in MODELS.values():
        for name in model.covers.split():
            varied[name].update(model.spans)
    return varied


@pytest.mark.parametrize(
    "name",
    # The longest comes first, so that no worker is left to finish it alone.
    [
        pytest.param(name, marks=[pytest.mark.slow] * MODELS[name].heavy)
        for name in sorted(MODELS, key=lambda name: not MODELS[name].costly)
    ],
)
def test_values_and_slopes_hold_over_the_whole_domain(name):
    found = list(faults(name, MODELS[name]))
    assert not found, "\n".join([f"{len(found)} faults", *found[:12]])


def test_every_public_name_is_checked_or_left_out_for_a_reason():
    assert set(see.__all__) - set(varied_arguments()) == named_in(LEFT_OUT)


def test_every_continuous_argument_is_varied_or_held_for_a_reason():
    held = {
        f"{name}.{argument}"
        for name, varied in varied_arguments().items()
        for argument, parameter in inspect.signature(getattr(see, name)).parameters.items()
        if "float" in str(parameter.annotation).lower() or "Array" in str(parameter.annotation)
        if argument not in varied and not argument.startswith("_")
    }
    assert held == named_in(HELD_FIXED)
