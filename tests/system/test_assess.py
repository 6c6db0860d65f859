import dataclasses

import numpy as np
import pytest
from scipy import stats

import jaxsee as see
from jaxsee.system import sampling
from tests.helpers import EXAMPLES, close, refuses, says, weibull

VOLUME, DRAWS = see.SensitiveVolume(depth_um=1.0), 200_000
FULL = {"sigma_sat": 1e-5, "onset": 8.0, "width": 20.0, "shape": 1.5}
PAIRS = np.array(see.PartPriors()["shapes"]["pairs"])


@pytest.fixture
def assess(space):
    def assess(*parts, **options):
        no_spread = {"environment_spread": 1.0, "proton_spread": 1.0}
        return see.assess(see.Mission(parts, space, 5, VOLUME, **no_spread | options))

    return assess


def rates_of(curves, space):
    return np.asarray(
        see.heavy_ion_rate(curves, space.ions, VOLUME)
        + see.proton_rate(see.estimate_proton_curve(curves), space.protons)
    )


def scipy_curves(known):
    """The documented priors, conditioned by rejection."""
    random = np.random.default_rng(0)
    onset = stats.lognorm(0.9, scale=15).rvs(DRAWS, random)
    onset = (
        onset[(onset > 1) & (onset < known.get("sigma_let", 120))]
        if "onset" not in known
        else np.full(DRAWS, known["onset"])
    )
    width, shape = PAIRS[random.integers(len(PAIRS), size=onset.size)].T
    log_prior = stats.norm(np.log(0.012 * onset**-1.82), 2.545)
    sigma, chance = np.minimum(np.exp(log_prior.rvs(random_state=random)), 1.0), np.ones(onset.size)
    if "sigma" in known:
        sigma = known["sigma"] / weibull(known["sigma_let"], 1.0, onset, width, shape)
        chance = log_prior.pdf(np.log(sigma)) * (sigma <= 1)
    if "technology" in known:
        sigma = sigma * (
            random.random(onset.size) < {"SOI": 0.1, "bulk CMOS": 0.7}[known["technology"]]
        )
    if "null_let" in known:
        chance = stats.poisson.pmf(
            0, known["null_fluence"] * weibull(known["null_let"], sigma, onset, width, shape)
        )
    keep = random.random(onset.size) < chance / chance.max()
    return see.Weibull(*(values[keep][:30_000] for values in (sigma, onset, width, shape)))


@pytest.mark.parametrize(
    "known",
    [
        {"technology": "SOI"},
        {"technology": "bulk CMOS"},
        {"onset": 12.0},
        {"sigma": 2e-5, "sigma_let": 40.0},
        {"onset": 5.0, "sigma": 2e-5, "sigma_let": 40.0},
        {"technology": "bulk CMOS", "null_let": 37.0, "null_fluence": 1e5},
    ],
    ids=str,
)
def test_each_category_against_scipy(known, assess, space):
    ours, theirs = (
        assess(see.Part("U1", "SEL", **known)).samples["destructive"],
        rates_of(scipy_curves(known), space),
    )
    levels = 1.001 * np.quantile(theirs, np.linspace(0.02, 0.98, 49))
    close(
        (ours[:, None] <= levels).mean(axis=0),
        (theirs[:, None] <= levels).mean(axis=0),
        0,
        atol=0.025,
    )


@pytest.mark.parametrize(("onset", "a", "b"), [(8.0, 2, 6), (20.0, 6, 6)])
def test_a_bare_weibull_has_a_beta_factor(onset, a, b, assess, space):
    known = FULL | {"onset": onset}
    factors = assess(see.Part("U1", "SEL", **known)).samples["destructive"] / rates_of(
        see.Weibull(**known), space
    )
    assert stats.kstest(factors * a / (a + b), stats.beta(a, b).cdf).statistic < 0.02


def test_a_run_table_uses_its_posterior(assess, space):
    runs = see.read_runs(EXAMPLES / "runs.csv")
    expected = rates_of(see.weibull_posterior(runs).curves, space)
    assert (
        stats.ks_2samp(
            assess(see.Part("U1", "SEL", runs=runs)).samples["destructive"], expected
        ).statistic
        < 0.035
    )


def test_one_part_with_no_spread_is_the_plain_rate(assess, space, precision):
    found, rates = (
        assess(see.Part("U1", "SEL", 3, 2, exact=True, **FULL)),
        see.event_rates(see.Weibull(**FULL), space, VOLUME),
    )
    system = found.system
    close(
        [system.total.mean, system.total.p99, 1 / system.mtbe_days], 3 * rates.total_per_day, 1e-4
    )
    close(
        [system.ions.mean, system.protons.mean],
        [3 * rates.heavy_ion_per_day, 3 * rates.proton_per_day],
        1e-4,
    )
    close(found.survival, stats.binom.sf(1, 3, np.exp(-rates.total_per_day * 5 * 365.25)), 1e-5)


@pytest.mark.parametrize("sigma_sat", [1e-15, 1e-5, 1e-2])
def test_sampling_in_float32_loses_nothing_that_matters(sigma_sat, assess, space):
    curve = see.Weibull(sigma_sat, 4.0, 25.0, 1.5)
    # All is known, but σsat only through one point, so the curve goes the way of drawn ones.
    known = {"onset": 4.0, "width": 25.0, "shape": 1.5, "sigma_let": 30.0}
    found = assess(see.Part("U1", "SEL", sigma=float(curve(30.0)), **known))
    close(found.system.total.mean, see.event_rates(curve, space, VOLUME).total_per_day, 1e-4)


def test_bits_depth_and_proton_data_of_a_part(assess, space):
    curve, protons = FULL | {"sigma_sat": 1e-8}, see.Bendel(18.0)
    found = assess(
        see.Part("RAM", "SEU", bits=1024, depth_um=0.3, proton_curve=protons, exact=True, **curve)
    )
    rates = see.event_rates(
        see.Weibull(**curve),
        space,
        see.SensitiveVolume(depth_um=0.3),
        proton_curve=protons,
        bits=1024,
    )
    close(
        [found.recoverable.ions.mean, found.recoverable.protons.mean],
        [rates.heavy_ion_per_day, rates.proton_per_day],
        1e-4,
    )
    assert found.survival == 1 and found.destructive.total.mean == 0


def test_the_environment_is_shared_and_survival_is_a_mean_over_samples(assess):
    found = assess(
        *(see.Part(name, "SEL", exact=True, **FULL) for name in "ABC"), environment_spread=2.0
    )
    rates = found.samples["destructive"]
    close(np.log(rates).std(), np.log(2), 0.03)
    close(found.survival, np.exp(-rates * 5 * 365.25).mean())


@pytest.mark.slow
def test_more_clean_evidence_never_raises_a_bound(assess):
    lets, fluences = [10, 37, 60, 85], [1e4, 6.5e5, 1e7]
    # One name gives the same draws, so that the noise between two parts cannot hide a small step.
    found = {
        (let, fluence): assess(see.Part("U1", "SEL", null_let=let, null_fluence=fluence)).parts[0]
        for let in lets
        for fluence in fluences
    }
    for figure in (
        lambda one: one.bounds.poisson,
        lambda one: one.bounds.empirical,
        lambda one: one.rates.total.p95,
    ):
        grid = np.reshape(list(map(figure, found.values())), (4, 3))
        assert np.all(grid[1:] <= grid[:-1] * (1 + 1e-9)) and np.all(grid[:, 1:] <= grid[:, :-1])
    close(found[37, 1e4].bounds.empirical, 4.02 * 37**-3.2 * 65)


def test_adding_or_reordering_parts_changes_no_other_part_and_compiles_nothing(
    assess, monkeypatch, use_shipped_groups
):
    use_shipped_groups()
    parts = [see.Part(f"U{n}", "SEL", onset=5.0 + n) for n in range(40)]
    few = {one.part.name: one.rates for one in assess(*parts[5:8], environment_spread=1.5).parts}
    monkeypatch.setattr(sampling, "draw_curves", lambda *_: pytest.fail("traced again"))
    many = {
        one.part.name: one.rates for one in assess(*reversed(parts), environment_spread=1.5).parts
    }
    assert few == {name: many[name] for name in few}


def test_ranking_risk_class_and_what_to_test(assess):
    found = assess(
        see.Part("safe", "SEL", technology="GaAs"), see.Part("risky", "SEL", 4, technology="FPGA")
    )
    assert [one.part.name for one in found.parts] == ["risky", "safe"]
    assert (found.advice.part, found.risk_class) == ("risky", "Very High")
    assert assess(see.Part("hard", "SEL", **FULL | {"onset": 70.0})).risk_class == "Low"
    assert says(found.assumptions, "jaxsee's own")


def test_the_solar_event_is_reported_apart(assess):
    event = see.space_environment("interplanetary", 1.0, "worst-week")
    quiet = assess(see.Part("U1", "SEL", exact=True, **FULL))
    found = see.assess(dataclasses.replace(quiet.mission, solar_event=event))
    close(
        [found.system.total.mean, found.system.event.mean],
        [quiet.system.total.mean, rates_of(see.Weibull(**FULL), event)],
        1e-4,
    )
    close(
        found.survival_with_event / found.survival,
        np.exp(-7.5 * (found.system.event.mean - found.system.total.mean)),
    )


def test_technology_priors_are_for_latch_up_only():
    with refuses("latch-up only"):
        see.Part("U1", "SEU", technology="SOI")
    with refuses("Did you mean 'median'"):
        see.PartPriors({"latchup_onset": {"medain": 3}})
