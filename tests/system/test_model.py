"""The mission as one function."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special, stats

import jaxsee as see
from jaxsee._core.part_keys import CONTINUOUS, PROTECTION, PROTON_RUN
from tests.helpers import EXAMPLES, close, refuses, says, weibull
from tests.jobs.cases import codes

VOLUME, DAYS = see.SensitiveVolume(depth_um=1.0), 5 * 365.25
FULL = {"sigma_sat": 1e-5, "onset": 8.0, "width": 20.0, "shape": 1.5}
NO_SPREAD = {"environment_spread": 1.0, "proton_spread": 1.0}


def model_of(parts, space, **options):
    return see.mission_model(see.Mission(parts, space, 5, VOLUME, **options))


def changed(design, key, row, value):
    values = np.array(getattr(design.parts, key))
    values[row] = value
    return dataclasses.replace(design, parts=dataclasses.replace(design.parts, **{key: values}))


def rate_of(known, space):
    return float(see.event_rates(see.Weibull(**known), space, VOLUME).total_per_day)


def test_both_destructive_effects_of_a_part_end_the_same_copies(space):
    burnout = FULL | {"sigma_sat": 3e-5}
    parts = [
        see.Part("Switch", "SEL", 3, 2, exact=True, **FULL),
        see.Part("Memory", "SEU", 4, exact=True, **FULL),
        see.Part("Switch", "SEB", 3, 2, exact=True, **burnout),
        see.Part("Clock", "SEL", 2, exact=True, **FULL),
    ]
    model, one = model_of(parts, space, **NO_SPREAD), rate_of(FULL, space)
    switch = stats.binom.sf(1, 3, np.exp(-DAYS * (one + rate_of(burnout, space))))
    survival = switch * np.exp(-2 * DAYS * one)
    outcome = model.evaluate(model.design)
    close([outcome.loss, outcome.log_survival], [1 - survival, np.log(survival)], 1e-4)
    close(outcome.outages_per_year, 4 * 365.25 * one, 1e-4)
    assert outcome.availability is None and model.rows[2] == ("Switch", "SEB")
    found = see.assess(see.Mission(parts, space, 5, VOLUME, **NO_SPREAD))
    assert found.loss.probability == outcome.loss
    half = np.argmin(np.abs(found.survival_years - 2.5))
    earlier = dataclasses.replace(model.design, years=found.survival_years[half])
    close(found.survival_curve[half], 1 - model.evaluate(earlier).loss, 1e-5)


@pytest.mark.parametrize("sigma_sat", [1e-14, 1e-1])
def test_a_tiny_loss_and_a_tiny_survival_keep_their_digits(sigma_sat, space, precision):
    known = FULL | {"sigma_sat": sigma_sat}
    model = model_of([see.Part("U1", "SEL", 2, 1, exact=True, **known)], space, **NO_SPREAD)
    events = DAYS * rate_of(known, space)
    expected = np.log1p(-(np.expm1(-events) ** 2)) if events < 1 else np.log(2) - events
    close(model.evaluate(model.design).log_survival, expected, 2e-4)


def loss_after_a_clean_run(let, fluence, space, copies=1):
    """By quadrature over the documented prior, with the plain rate kernel."""
    edges = np.unique(np.append(np.geomspace(1, 120, 81), let + np.array([-1, -0.3, -0.1, 0])))
    onset, mass = np.sqrt(edges[1:] * edges[:-1]), np.diff(stats.lognorm.cdf(edges, 0.9, scale=15))
    normal = np.linspace(-7, 5, 49)[:, None, None]
    width, shape = np.array(see.PartPriors()["shapes"]["pairs"]).T[:, :, None]
    sigma = np.minimum(0.012 * onset**-1.82 * np.exp(2.545 * normal), 1.0) + 0 * width
    prior = stats.norm.pdf(normal) * mass + 0 * width
    weights = (
        0.7 * prior / prior.sum() * np.exp(-fluence * weibull(let, sigma, onset, width, shape))
    )
    curves = see.Weibull(*np.broadcast_arrays(sigma, onset, width, shape))
    rates = see.rate_table(space.ions, VOLUME).rate(curves)
    return np.sum(weights * -np.expm1(-copies * DAYS * rates)) / (0.3 + weights.sum())


def test_weights_cost_no_accuracy_after_a_long_clean_run(space):
    part = see.Part("U1", "SEL", null_let=37.0, null_fluence=1e7)
    found = see.assess(see.Mission([part], space, 5, VOLUME, protons=False, **NO_SPREAD))
    expected = loss_after_a_clean_run(37.0, 1e7, space)
    assert abs(found.loss.probability - expected) < 3 * found.loss.sampling_error
    assert found.loss.sampling_error < 0.1 * expected
    assert found.parts[0].ess > 3000


@pytest.mark.slow
def test_the_slopes_in_a_clean_run_are_those_of_the_exact_posterior(space):
    part = see.Part("U1", "SEL", null_let=37.0, null_fluence=1e4)
    model = model_of([part], space, protons=False, samples=1_000_000, **NO_SPREAD)
    slopes = jax.grad(lambda design: model.evaluate(design).loss)(model.design).parts
    by_let = [loss_after_a_clean_run(37.0 + move, 1e4, space) for move in (-1, 1)]
    by_fluence = [loss_after_a_clean_run(37.0, 1e4 + move, space) for move in (-500, 500)]
    close(slopes.null_let, np.diff(by_let) / 2, 0.03)
    close(slopes.null_fluence, np.diff(by_fluence) / 1000, 0.03)


@pytest.mark.slow
def test_the_sampling_error_of_a_weighted_list_is_the_scatter_between_seeds(space):
    known = {"sigma": 1e-5, "sigma_let": 20.0}, {"null_let": 20.0, "null_fluence": 1e6}
    parts = [see.Part(f"U{n}", "SEL", **known[n % 2]) for n in range(6)]
    missions = (
        see.Mission(parts, space, 5, VOLUME, samples=2000, seed=seed, **NO_SPREAD)
        for seed in range(40)
    )
    losses, errors = np.transpose(
        [(x.loss.probability, x.loss.sampling_error) for x in map(see.assess, missions)]
    )
    close(errors.mean(), losses.std(ddof=1), 0.3)


def test_the_solar_fluence_is_drawn_from_its_distribution():
    def environment(confidence):
        return see.space_environment(
            "interplanetary", 1.0, "mission-average", years=5, solar_confidence=confidence
        )

    part = see.Part("U1", "SEL", exact=True, **FULL)
    worst, median = (
        see.assess(see.Mission([part], environment(level), 5, VOLUME, **NO_SPREAD))
        for level in (0.95, 0.5)
    )
    assert worst.loss == median.loss and says(worst.assumptions, "draws the fluence")
    assert [x.code for x in worst.assumptions if "at 95 %" in x] == ["dose-sources"]
    # ECSS gives ESP's relative variance above 50 MeV as 63.674 for one year.
    deviation = np.sqrt(np.log1p(63.674 / 5))
    at_95 = see.event_rates(see.Weibull(**FULL), environment(0.95), VOLUME)
    solar_95 = at_95.solar_per_day
    rates = worst.system
    close(rates.total.p95, at_95.total_per_day, 0.01)
    close(rates.solar_mean, solar_95 / np.exp(1.6449 * deviation - deviation**2 / 2), 0.01)
    normal, weights = special.roots_hermitenorm(120)
    daily = rates.quiet_mean + rates.solar_mean * np.exp(deviation * normal - deviation**2 / 2)
    close(worst.loss.probability, np.average(-np.expm1(-DAYS * daily), weights=weights), 0.01)


def test_an_environment_that_was_changed_counts_as_it_is(space):
    part, doubled = see.Part("U1", "SEL", exact=True, **FULL), {}
    average = see.space_environment("interplanetary", 1.0, "mission-average", years=5)
    for name, one in (("quiet", space), ("average", average)):
        ions = see.LetSpectrum(one.ions.grid, 2 * one.ions.flux_above)
        doubled[name] = dataclasses.replace(one, ions=ions)
    model = model_of([part], doubled["quiet"], **NO_SPREAD)
    outcome = model.evaluate(model.design)
    as_it_is = see.Environment.from_spectra(doubled["quiet"].ions, space.protons)
    close(outcome.log_survival, -DAYS * rate_of(FULL, as_it_is), 1e-4)
    assert model.design.shield_g_cm2 is None and outcome.dose_rad is None
    found = see.assess(see.Mission([part], doubled["average"], 5, VOLUME))
    assert "solar-not-drawn" in codes(found.warnings)


def test_another_design_is_the_mission_that_has_those_numbers():
    def model(km, degrees, shield, years, **known):
        space = see.space_environment(see.Orbit.circular(km, degrees), shield, "solar-max")
        parts = [see.Part("A", "SEL", **known), see.Part("B", "SEL", **FULL)]
        return see.mission_model(see.Mission(parts, space, years, VOLUME))

    first = model(550, 98, 1.0, 5, null_let=37.0, null_fluence=1e5)
    second = model(1200, 60, 0.4, 2, null_let=20.0, null_fluence=1e6)
    ours, theirs = first.evaluate(second.design), second.evaluate(second.design)
    assert ours.loss == theirs.loss != first.evaluate(first.design).loss
    close(ours.dose_rad, see.ionising_dose(see.mission_fluences("1200km,60deg", 2), 0.4).dose_rad)
    assert ours.availability == 1 and ours.outages_per_year == 0


def test_what_cannot_vary_is_none_and_a_bad_design_is_refused(space):
    part = see.Part("U1", "SEL", sigma=1e-5, sigma_let=20.0, onset=5.0)
    sectors = see.space_environment("iss", see.SectorShield([0.5, 2.0], [1, 1]))
    design = model_of([part], sectors).design
    assert (design.shield_g_cm2, design.altitude_km, design.inclination_deg) == (None, 420, 51.6)
    model = model_of([part], space)
    design = model.design
    assert (design.shield_g_cm2, design.altitude_km, design.inclination_deg) == (1, None, None)
    for bad, cause in (
        (dataclasses.replace(design, altitude_km=500.0), "cannot vary altitude_km"),
        (dataclasses.replace(design, years=-1.0), "years must be"),
        (dataclasses.replace(design, years=np.ones(2)), "use vmap"),
        (dataclasses.replace(design, shield_g_cm2=-1.0), "shield_g_cm2 must be"),
        (changed(design, "sigma", 0, -1.0), "parts.sigma must be"),
        (changed(design, "onset", 0, 25.0), "above the onset"),
        (changed(design, "sigma", 0, 20.0), "exceeds the die"),
    ):
        with refuses(cause):
            model.evaluate(bad)
    assert model.evaluate(changed(design, "width", 0, -1.0)).loss == model.evaluate(design).loss


def test_a_new_number_of_parts_or_samples_compiles_nothing_and_moves_no_other_part(
    space, use_shipped_groups
):
    def assess(count, samples):
        parts = [see.Part(f"U{n}", "SEL", 3, 2, onset=10.0 + n % 7) for n in range(count)]
        found = see.assess(see.Mission(parts, space, 5, VOLUME, samples=samples))
        return next(one.rates for one in found.parts if one.part.name == "U2")

    in_small_groups = assess(20, 1500)
    use_shipped_groups()
    traced, alone = [], assess(3, 1500)
    close(alone.total.mean, in_small_groups.total.mean)

    def listen(event, *_, **__):
        traced.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        assert assess(70, 1500) == alone != assess(4, 2100)
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
    assert [event for event in traced if "compile" in event] == []


WITHOUT_A_SLOPE = "dose_rating_krad", "required_margin"
TESTED_ELSEWHERE = *PROTECTION, *PROTON_RUN, "shield_g_cm2"


@pytest.fixture(scope="module")
def board():
    """Every continuous key of a part's evidence but a proton run's, on an orbit that can vary."""
    runs = see.read_runs(EXAMPLES / "runs.csv")
    per_bit = {"sigma_sat": 1e-10, "onset": 2.0, "width": 15.0, "shape": 1.2, "bits": 1e5}
    parts = [
        see.Part("Radio", "SEL", null_let=37.0, null_fluence=1e5, die_area_cm2=1e-4),
        see.Part("Radio", "SEB", onset=25.0, depth_um=3.0, dose_rating_krad=10.0),
        see.Part("Computer", "SEL", 3, 2, runs=runs, die_area_cm2=2e-5),
        see.Part("ADC", "SEL", 2, 1, sigma=2e-5, sigma_let=30.0, die_area_cm2=1e-4),
        see.Part("Sensor", "SEL", sigma_sat=1e-5, width=10.0, shape=2.0),
        see.Part("Flash", "SEL", proton_curve=see.Weibull(1e-16, 20.0, 30.0, 1.5), **per_bit),
        see.Part("SRAM", "SEU", proton_curve=see.Bendel(20.0, 14.0), **per_bit),
        see.Part("Clock", "SEL", technology="flash", planned_let=45.0, planned_fluence=3e4),
    ]
    orbit = see.Orbit.circular(700, 62)
    space = see.space_environment(orbit, 0.8, start="2027-01-10", years=4)
    return parts, see.Mission(parts, space, 4, VOLUME, samples=2000)


def figures(outcome):
    """In one number, since a gradient of each would take three times as long."""
    return jnp.log(outcome.loss) + jnp.log(outcome.dose_rad) + jnp.log(outcome.outages_per_year)


@pytest.fixture(scope="module")
def differences(board):
    """In float64, by the design's field or by a key and its row."""
    model = see.mission_model(board[1])
    design, found = model.design, {}

    def slope(moved, value):
        low, high = (figures(model.evaluate(moved(value * step))) for step in (0.999, 1.001))
        return np.asarray(high - low) / (0.002 * value)

    for name in ("years", "shield_g_cm2", "altitude_km", "inclination_deg"):
        found[name] = slope(
            lambda x, name=name: dataclasses.replace(design, **{name: x}), getattr(design, name)
        )
    for row, part in enumerate(board[0]):
        for key, value in part._numbers().items():
            found[key, row] = slope(lambda x, at=(key, row): changed(design, *at, x), value)
    return found


@pytest.mark.slow
def test_every_slope_is_that_of_finite_differences(board, differences, precision):
    model = see.mission_model(board[1])
    slopes = jax.grad(lambda design: figures(model.evaluate(design)))(model.design)
    for name in ("years", "shield_g_cm2", "altitude_km", "inclination_deg"):
        close(getattr(slopes, name), differences[name], 0.03)
    for key in CONTINUOUS:
        expected = [differences.get((key, row), 0.0) for row in range(len(model.rows))]
        assert np.any(expected) or key in (*WITHOUT_A_SLOPE, *TESTED_ELSEWHERE), key
        close(getattr(slopes.parts, key), expected, 0.03)


@pytest.mark.slow
def test_the_model_runs_under_jit_and_vmap_and_a_bad_value_gives_nan(board):
    mission = dataclasses.replace(board[1], parts=board[0][:2])
    traces, altitudes = [], np.array([400.0, 900.0, 5000.0, 700.0, 700.0])
    fluences = np.array([1e5, 1e6, 1e5, -1.0, np.nan])

    @jax.jit
    def losses(model):
        def loss(km, fluence):
            parts = dataclasses.replace(model.design.parts, null_fluence=jnp.full(2, fluence))
            return model.evaluate(
                dataclasses.replace(model.design, altitude_km=km, parts=parts)
            ).loss

        traces.append(model.rows)
        return jax.vmap(loss)(altitudes, fluences)

    renamed = [dataclasses.replace(part, name="Other") for part in mission.parts]
    for one in (mission, dataclasses.replace(mission, parts=renamed, samples=3000, seed=4)):
        model = see.mission_model(one)
        designs = (
            changed(dataclasses.replace(model.design, altitude_km=km), "null_fluence", 0, fluence)
            for km, fluence in zip(altitudes[:2], fluences, strict=False)
        )
        found = losses(model)
        close(found[:2], [model.evaluate(design).loss for design in designs])
        assert np.isnan(found[2:]).all()
    assert len(traces) == 1
