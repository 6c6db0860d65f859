"""Protection and spares, against closed forms and against missions flown event by event."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxsee as see
from jaxsee._core.part_keys import CONTINUOUS, PROTECTION
from jaxsee._core.platforms import assuming
from tests.helpers import EXAMPLES, close, fails, refuses, says
from tests.jobs.cases import codes
from tests.system.simulation import simulate
from tests.system.test_model import changed, loss_after_a_clean_run

YEARS, DAYS, HOURS = 2, 730.5, 8766
SHAPE = {"onset": 2.0, "width": 20.0, "shape": 1.5}
# It has no events, and uses every feature, so that all missions here share their compiled code.
IDLE = {"sigma_sat": 1e-40, "exact": True, "recovery_s": 1.0, **SHAPE}
BALLAST = see.Part("Idle", "SEU", 2, 1, bits=64, ecc="secded", assembly="Idle", **IDLE)
IDLE_BOARDS = see.Assembly("Idle", 3, 1, "cold")


@pytest.fixture(scope="module")
def steady(ions):
    return see.Environment.from_spectra(ions)


@pytest.fixture(scope="module")
def part(ions):
    """Makes a part of which one copy has so many events a day."""
    per_cm2 = float(see.heavy_ion_rate(see.Weibull(1.0, **SHAPE), ions))

    def with_rate(name, effect, per_day, *counts, **keys):
        sigma = per_day / per_cm2 / keys.get("bits", 1)
        return see.Part(name, effect, *counts, sigma_sat=sigma, exact=True, **SHAPE, **keys)

    return with_rate


def mission_of(space, parts, *assemblies, **options):
    options = {"environment_spread": 1.0, "samples": 100} | options
    parts, assemblies = [*parts, BALLAST], [*assemblies, IDLE_BOARDS]
    return see.Mission(parts, space, YEARS, assemblies=assemblies, **options)


def outcome_of(*mission, **options):
    model = see.mission_model(mission_of(*mission, **options))
    return model.evaluate(model.design)


def by_name(found):
    return {(one.part.name, one.part.effect): one for one in found.parts}


def test_a_limiter_and_a_watchdog(steady, part):
    parts = [
        part("MCU", "SEL", 2e-3, 2, coverage=0.9, recovery_s=600, duty=0.5),
        part("Node", "SEFI", 0.5, 3, coverage=0.8, recovery_s=60, uncaught_recovery_s=43200),
    ]
    found = see.assess(mission_of(steady, parts, availability=0.9))
    odds = np.array([2e-3 * 0.9 * 600, 1.5 * (0.8 * 60 + 0.2 * 43200)]) / 86400
    close(found.loss.probability, -np.expm1(-2e-3 * 0.1 * DAYS), 2e-3)
    close(found.outages.per_year, 365.25 * (2e-3 * 0.9 + 1.5), 2e-3)
    close(found.outages.availability, 1 / (1 + odds.sum()), 1e-3)
    close(found.outages.downtime_hours_per_year, HOURS * odds.sum() / (1 + odds.sum()), 2e-3)
    assert found.availability_met is False and found.outages.worst_day is None
    node, mcu = found.downtime_ranking[:2]
    assert (node.part.name, mcu.part.name) == ("Node", "MCU")
    close(mcu.outages.downtime_hours_per_year, HOURS * odds[0], 2e-3)
    close([mcu.rates.total.mean, mcu.fatal_per_day], [2e-3, 2e-4], 2e-3)
    close(mcu.loss_probability, found.loss.probability, 1e-5)


def test_figures_are_means_over_the_flux_and_have_its_interval(steady, part):
    hang = part("Node", "SEFI", 1.0, recovery_s=86400)
    found = see.assess(mission_of(steady, [hang], environment_spread=3.0, samples=16000)).outages
    flux = stats.lognorm(np.log(3.0))
    close(found.per_year, 365.25 * flux.mean(), 0.01)
    close(found.availability, flux.expect(lambda f: 1 / (1 + f)), 0.01)
    close(found.per_year_interval, 365.25 * flux.ppf([0.05, 0.95]), 0.02)
    close(found.availability_interval, 1 / (1 + flux.ppf([0.95, 0.05])), 0.02)


@pytest.mark.parametrize(
    "precision", [pytest.param("float32", marks=pytest.mark.slow), "float64"], indirect=True
)
@pytest.mark.parametrize("events", [1e-6, 0.3, 300.0])
def test_cold_spares_and_spare_assemblies(events, steady, part, precision):
    def log_survival(parts, *assemblies):
        return outcome_of(steady, parts, *assemblies).log_survival

    def as_log(loss, log_alive):
        return np.log1p(-loss) if loss < 0.5 else log_alive

    def cold(spares, mean):
        return as_log(stats.poisson.sf(spares, mean), stats.poisson.logcdf(spares, mean))

    def one_of_two(events):
        return as_log(np.expm1(-events) ** 2, np.log(2 - np.exp(-events)) - events)

    rate = events / DAYS
    gyro = part("Gyro", "SEL", rate, 5, 2, standby="cold", duty=0.4)
    close(log_survival([gyro]), cold(3, 0.8 * events), 1e-2)
    chips = [part(name, "SEL", rate / 3, n, assembly="A") for name, n in (("U1", 1), ("U2", 2))]
    close(log_survival(chips, see.Assembly("A", 4, 2, "cold", 0.5)), cold(2, events), 1e-2)
    close(log_survival(chips, see.Assembly("A", 2, 1)), one_of_two(events), 1e-2)
    close(log_survival(chips, see.Assembly("A", 3)), -3 * events, 1e-2)
    close(log_survival(chips), -events, 1e-2)
    pair = part("U3", "SEL", rate, 2, 1, assembly="A", standby="cold")
    of_a_board = events - cold(1, events)
    close(log_survival([*chips, pair], see.Assembly("A", 2, 1)), one_of_two(of_a_board), 1e-2)


@pytest.mark.slow
def test_an_assembly_may_have_more_rows_than_a_group(steady, part):
    chips = [part(f"U{n}", "SEL", 1e-5, assembly="A") for n in range(70)]
    found = outcome_of(steady, chips, see.Assembly("A", 3, 2))
    close(found.loss, stats.binom.cdf(1, 3, np.exp(-70e-5 * DAYS)), 5e-3)


@pytest.mark.parametrize(
    ("keys", "words", "cells", "corrects"),
    [
        ({"ecc": "SEC-DED"}, 64, 72, 1),
        ({"ecc": "secded", "word_bits": 16}, 256, 22, 1),
        ({"ecc": "tmr"}, 4096, 3, 1),
        ({"ecc": "bch", "word_bits": 512, "corrects": 4, "check_bits": 40}, 8, 552, 4),
        ({"corrects": 2, "check_bits": 14}, 64, 78, 2),
    ],
)
def test_a_code(keys, words, cells, corrects, steady, part):
    memory = part("RAM", "SEU", 20.0, 3, bits=4096, scrub_hours=12, duty=0.5, **keys)
    lost = stats.binom.sf(corrects, cells, -np.expm1(-20.0 / 4096 * 0.5))
    close(outcome_of(steady, [memory]).outages_per_year, 1.5 * 730.5 * words * lost, 1e-2)


def test_strikes_on_several_bits_and_a_memory_that_is_never_scrubbed(steady, part):
    code = {"bits": 4096, "ecc": "secded", "recovery_s": 1}
    parts = [
        part("A", "SEU", 0.1, scrub_hours=1e-3, multi_bit_share=0.01, **code),
        part("B", "SEU", 0.1, **code),
    ]
    found = see.assess(mission_of(steady, parts))
    rows = by_name(found)
    close(rows["A", "SEU"].outages.per_year, 36.525 * 0.01 * 72 / 64, 5e-3)
    lost = stats.binom.sf(1, 72, -np.expm1(-0.1 / 4096 * DAYS))
    close(rows["B", "SEU"].outages.per_year, 64 * lost / YEARS, 5e-3)
    assert {"never-scrubbed", "no-multi-bit-upsets", "steady-rates"} <= set(codes(found.warnings))


def test_a_triplicated_design_and_the_class_of_what_is_left(steady, part):
    keys = {
        "tmr_domains": 50,
        "essential_share": 0.3,
        "unprotected_share": 1e-4,
        "scrub_hours": 0.1,
    }
    found = see.assess(
        mission_of(steady, [part("FPGA", "SEU", 30.0, bits=1e6, die_area_cm2=20, **keys)])
    )
    days = 0.1 / 24
    hit = -np.expm1(-0.3 * (1 - 1e-4) * 30 * days / 150)
    expected = 50 * (3 * hit**2 - 2 * hit**3) / days + 0.3 * 1e-4 * 30
    close(found.outages.per_year, 365.25 * expected, 5e-3)
    close(found.recoverable.total.mean, 30.0, 2e-3)
    # By its raw rate it would be Very High.
    assert 30 < 1 / expected < 365 and found.risk_classes["recoverable"] == "Medium"


def test_hot_spares_hide_an_outage_only_if_its_length_is_known(steady, part):
    def outages(**keys):
        return see.assess(
            mission_of(steady, [part("Node", "SEFI", 0.1, 3, 2, **keys)], availability=0.99)
        )

    hot, cold, untimed = (
        outages(recovery_s=8640),
        outages(recovery_s=8640, standby="cold"),
        outages(),
    )
    # The states with 0, 1 and 2 copies down have the odds 1 : 3u : 3u², with u = 0.01.
    close(hot.outages.per_year, 36.525 * 2 * 0.03 / 1.03, 5e-3)
    close(1 / hot.outages.availability - 1, 3e-4 / 1.03, 5e-3)
    close([cold.outages.per_year, untimed.outages.per_year], [2 * 36.525, 3 * 36.525], 2e-3)
    assert [one.availability_met for one in (hot, cold, untimed)] == [True, False, None]
    assert untimed.outages.downtime_hours_per_year is None
    assert "downtime-unknown" in codes(untimed.warnings)


def test_a_known_downtime_can_miss_the_target_while_another_is_unknown(steady, part):
    parts = [
        part("A", "SEFI", 0.1, recovery_s=8640),
        part("B", "SEFI", 0.1, coverage=0.5, recovery_s=1),
    ]
    found = see.assess(mission_of(steady, parts, availability=0.999))
    assert found.availability_met is False and found.outages.availability is None
    assert found.risk_classes["recoverable"] in ("High", "Very High")
    assert says(found.warnings, "B (SEFI): With no uncaught_recovery_s")
    assert outcome_of(steady, parts).availability is None


def test_a_design_that_brings_outages_of_no_known_length_has_no_availability(steady, part):
    model = see.mission_model(mission_of(steady, [part("U1", "SEL", 0.1, coverage=0.0)]))
    close(model.evaluate(model.design).availability, 1.0)
    assert np.isnan(model.evaluate(changed(model.design, "coverage", 0, 0.5)).availability)


@pytest.mark.parametrize(
    ("volts", "met", "warned"),
    [(42.0, True, []), (60.0, True, ["derating-thin"]), (61.0, False, ["safe-voltage-exceeded"])],
)
def test_a_mosfet_is_held_against_its_safe_voltage(volts, met, warned, steady, part):
    parts = [
        part("Q1", "SEB", 1e-9, vds_v=volts, safe_vds_v=60.0),
        see.Part("Q2", "SEGR", vds_v=volts, safe_vds_v=60.0),
    ]
    found = see.assess(mission_of(steady, parts))
    close(found.loss.probability, 0.0 if met else 1e-9 * DAYS, 2e-3, 1e-30)
    close(found.destructive.total.mean, 0.0 if met else 1e-9, 2e-3)
    assert found.loss.met is met and (found.risk_class == "Low") is met
    assert [code for code in codes(found.warnings) if code.startswith(("derat", "safe"))] == warned
    assert says(found.assumptions, "Derating avoids the effect") is met


def systems(part):
    limiter, code = {"coverage": 0.7, "recovery_s": 40000}, {"word_bits": 8, "scrub_hours": 48}
    watchdog = {"coverage": 0.8, "recovery_s": 20000, "uncaught_recovery_s": 200000}
    fpga = {"tmr_domains": 2, "essential_share": 0.7, "unprotected_share": 0.05, "scrub_hours": 96}
    memory = {"bits": 16, "ecc": "secded", "check_bits": 5, "multi_bit_share": 0.02, **code}
    strong = {"bits": 8, "ecc": "bch", "corrects": 2, "check_bits": 8, **code}
    return {
        "a cold computer beside a memory and gyros": (
            [
                part("MCU", "SEL", 4e-3, assembly="A", **limiter),
                part("MCU", "SEFI", 8e-3, assembly="A", **watchdog),
                part("FPGA", "SEU", 0.08, assembly="A", recovery_s=9000, **fpga),
                part("RAM", "SEU", 0.06, duty=0.5, recovery_s=9000, **memory),
                part("Gyro", "SEL", 1e-3, 4, 2, standby="cold", duty=0.5),
            ],
            [see.Assembly("A", 2, 1, "cold", 0.5)],
        ),
        "hot spares within hot spares": (
            [
                part("Switch", "SEL", 3e-3, 2, 1, assembly="A", **limiter),
                part("Switch", "SEB", 2e-4, 2, 1, assembly="A"),
                part("Switch", "SEFI", 0.01, 2, 1, assembly="A", **watchdog),
                part("Clock", "SEL", 2e-4, assembly="A"),
                part("Clock", "SEFI", 0.01, assembly="A", recovery_s=100000),
            ],
            [see.Assembly("A", 3, 2)],
        ),
        "two hot spares that get used up, and a strong code": (
            [
                part("Node", "SEL", 3e-3, 4, 2, **limiter),
                part("Node", "SEFI", 0.02, 4, 2, **watchdog),
                part("Flash", "SEU", 0.12, recovery_s=9000, **strong),
            ],
            [],
        ),
    }


@pytest.mark.slow
@pytest.mark.parametrize("system", range(3))
def test_systems_that_mix_the_features_fare_as_they_do_event_by_event(system, steady, part, ions):
    parts, assemblies = list(systems(part).values())[system]
    rates = [
        float(see.heavy_ion_rate(see.Weibull(one.sigma_sat * (one.bits or 1), **SHAPE), ions))
        for one in parts
    ]
    flown, errors = simulate(parts, rates, assemblies, DAYS, missions=2500)
    found = outcome_of(steady, parts, *assemblies)
    ours = np.array([found.loss, found.outages_per_year, 1 / found.availability - 1])
    assert np.all(errors < 0.07 * flown)
    assert np.all(np.abs(ours - flown) < 3.5 * errors), (ours, flown, errors)


@pytest.mark.slow
def test_the_code_for_a_gpu_gives_the_same_under_vmap_and_a_bad_value_gives_nan(steady, part):
    parts, assemblies = systems(part)["hot spares within hot spares"]
    model, coverages = see.mission_model(mission_of(steady, parts, *assemblies)), [0.0, 1.5]

    def figures(coverage):
        each = jnp.asarray(model.design.parts.coverage).at[0].set(coverage)
        keys = dataclasses.replace(model.design.parts, coverage=each)
        found = model.evaluate(dataclasses.replace(model.design, parts=keys))
        return jnp.stack([found.loss, found.outages_per_year, found.downtime_hours_per_year])

    with assuming("cuda"):
        found = jax.jit(jax.vmap(figures))(np.array(coverages))
    close(found[0], figures(coverages[0]), 1e-3)
    assert np.isnan(found[1]).all()


def test_each_assembly_has_its_own_loss_and_outages(steady, part):
    parts = [
        part("MCU", "SEL", 1e-3, assembly="Computer", coverage=0.5, recovery_s=10),
        part("RAM", "SEL", 5e-4, 2, assembly="Computer"),
        part("PA", "SEL", 1e-4, assembly="Radio"),
        part("PA", "SEFI", 0.1, recovery_s=10),
    ]
    found = see.assess(mission_of(steady, parts, see.Assembly("Computer", 2, 1, "cold")))
    computer, _, radio = found.assemblies
    losses = [stats.poisson.sf(1, 1.5e-3 * DAYS), -np.expm1(-1e-4 * DAYS)]
    close([computer.loss_probability, radio.loss_probability], losses, 3e-3)
    close([computer.outages.per_year, radio.outages.per_year], [365.25 * 5e-4, 36.525], 2e-3)
    close(by_name(found)["RAM", "SEL"].loss_probability, stats.poisson.sf(1, 1e-3 * DAYS), 3e-3)
    close(found.survival, np.prod(np.subtract(1, losses)), 3e-3)


WEIBULL = {"sigma_sat": 1e-9, **SHAPE}
MEMORY = {"effect": "SEU", "bits": 1e6}


@pytest.mark.parametrize(
    ("keys", "code", "field"),
    [
        ({"ecc": "secded", "bits": 1e6}, "conflict", "ecc"),
        ({"tmr_domains": 4, "scrub_hours": 1}, "conflict", "tmr_domains"),
        ({"recovery_s": 1}, "missing", "coverage"),
        ({"coverage": 95}, "bad-value", "coverage"),
        ({"duty": 0}, "bad-value", "duty"),
        ({"standby": "warm"}, "unknown-choice", "standby"),
        ({"coverage": 0.5, "uncaught_recovery_s": 1}, "conflict", "uncaught_recovery_s"),
        ({"vds_v": 1, "safe_vds_v": 2}, "conflict", "vds_v"),
        ({"effect": "SEB", "vds_v": 1}, "missing", "safe_vds_v"),
        ({"effect": "SEFI", "uncaught_recovery_s": 1}, "no-effect", "uncaught_recovery_s"),
        ({"effect": "SEU", "ecc": "secded"}, "missing", "bits"),
        (MEMORY | {"ecc": "secded", "destructive": True}, "conflict", "ecc"),
        (MEMORY | {"ecc": "parity"}, "unknown-choice", "ecc"),
        (MEMORY | {"scrub_hours": 1}, "no-effect", "scrub_hours"),
        (MEMORY | {"ecc": "secded", "essential_share": 0.1}, "no-effect", "essential_share"),
        (MEMORY | {"ecc": "tmr", "tmr_domains": 4, "scrub_hours": 1}, "conflict", "ecc"),
        (MEMORY | {"tmr_domains": 4}, "missing", "scrub_hours"),
        (MEMORY | {"ecc": "tmr", "corrects": 2}, "conflict", "corrects"),
        (MEMORY | {"ecc": "bch"}, "missing", "corrects"),
        (MEMORY | {"corrects": 2}, "missing", "check_bits"),
        (MEMORY | {"corrects": 2, "check_bits": 8}, "conflict", "check_bits"),
    ],
)
def test_keys_that_cannot_go_together_are_refused_by_name(keys, code, field):
    error = fails(code, field, see.Part, **{"name": "U1", "effect": "SEL"} | WEIBULL | keys)
    assert "'U1'" in str(error) and field in str(error)


def test_assemblies_that_cannot_be_are_refused_by_name(steady):
    def chip(effect="SEL", *counts, **keys):
        return see.Part("U1", effect, *counts, **WEIBULL, **keys)

    with refuses(r"'A': needed \(3\) is more than quantity \(2\)"):
        see.Assembly("A", 2, 3)
    pair = see.Assembly("Radio", 2, 1, "cold")
    for parts, assemblies, cause in (
        (
            [chip("SEL", 2, 1, assembly="Radio")],
            [pair],
            "'Radio' has cold spares, and its part 'U1'",
        ),
        ([chip(assembly="Radios")], [pair], "no part has the assembly 'Radio'. Did you mean"),
        ([chip(assembly="Radio")], [pair, pair], "'Radio' is listed twice"),
        ([chip(assembly="A"), chip("SEU", assembly="B")], [], "'U1' disagree on assembly"),
        ([chip(standby="hot"), chip("SEU", standby="cold")], [], "'U1' disagree on standby"),
    ):
        with refuses(cause):
            see.Mission(parts, steady, 1, assemblies=assemblies)


def test_what_a_slip_leaves_without_effect_gets_a_warning(steady, part):
    parts = [
        part("U1", "SEL", 1e-6, 2, standby="cold", duty=0.5, assembly="Computer"),
        part("U1", "SEFI", 1e-6, 2, recovery_s=1),
        part("U2", "SEL", 1e-6, assembly="computer "),
    ]
    found = see.assess(mission_of(steady, parts, see.Assembly("Computer", 2, 1)))
    assert {"no-effect", "duty-differs", "assembly-not-listed"} <= set(codes(found.warnings))


MEMORY_CELL = {"sigma_sat": 2e-9, "bits": 3e8, "exact": True, "recovery_s": 1.0, **SHAPE}


@pytest.mark.slow
@pytest.mark.parametrize("orbit", ["550km,98deg", "iss", "500x900km,70deg"])
def test_a_memory_in_low_orbit_agrees_with_its_track(orbit):
    volume, scrubs = see.SensitiveVolume(depth_um=1.0), (0.01, 0.1, 2.0, 24.0)
    parts = [see.Part(f"{h}", "SEU", ecc="secded", scrub_hours=h, **MEMORY_CELL) for h in scrubs]
    options = {"environment_spread": 1.0, "samples": 100}
    rows = by_name(
        see.assess(see.Mission(parts, see.space_environment(orbit, 1.0), 1, volume, **options))
    )
    track = see.orbit_track(orbit, "2027-01-01", 72, step_s=60)
    rates = see.rates_along_track(see.Weibull(2e-9, **SHAPE), track, 1.0, volume, bits=3e8)
    for hours in scrubs:
        ours = rows[f"{hours}", "SEU"]
        # The perigee of an ellipse turns over the months, so only the bunching is compared.
        scale = float(ours.rates.total.mean / rates.mean_per_day) ** 2 if "x" in orbit else 1.0
        theirs = see.uncorrectable_on_track(rates, 3e8, scrub_hours=hours, hours=HOURS)
        close(ours.outages.per_year, scale * theirs, 0.2)


@pytest.mark.slow
def test_many_weighted_parts_in_a_spare_assembly_cost_no_accuracy(space):
    """The copies share their draws, so the loss is 1 − 2 E[s] + E[s²] for a copy's survival s."""
    keys = {"null_let": 20.0, "null_fluence": 1e4, "assembly": "A"}
    parts = [see.Part(f"U{n}", "SEL", **keys) for n in range(30)]
    volume, pair = see.SensitiveVolume(depth_um=1.0), [see.Assembly("A", 2, 1)]
    mission = see.Mission(
        parts, space, 5, volume, environment_spread=1.0, protons=False, assemblies=pair
    )
    once, twice = (
        (1 - loss_after_a_clean_run(20.0, 1e4, space, copies)) ** 30 for copies in (1, 2)
    )
    loss = see.assess(mission).loss
    assert abs(loss.probability - (1 - 2 * once + twice)) < 3 * loss.sampling_error
    assert loss.sampling_error < 0.05 * loss.probability


@pytest.mark.slow
def test_every_slope_of_protection_is_that_of_finite_differences():
    """In float32, against differences in float64, on an orbit whose solar particles are drawn."""
    example = see.read_mission(EXAMPLES / "smallsat.toml")
    parts = [
        dataclasses.replace(one, duty=0.8, null_fluence=1e4, coverage=0.5, recovery_s=4e4)
        if one.category == "null"
        else one
        for one in example.parts
    ]
    space = see.space_environment("700km,62deg", 0.8, start="2027-01-10", years=5)
    mission = dataclasses.replace(example, parts=parts, environment=space, samples=1000)
    model = see.mission_model(mission)
    design = model.design

    def figures(design):
        found = model.evaluate(design)
        each = found.loss, found.outages_per_year, found.downtime_hours_per_year
        return jnp.log(jnp.stack(each))

    with jax.enable_x64(False):
        slopes = jax.device_get(jax.jacrev(figures)(design))

    def check(slope, moved, value):
        low, high = (figures(moved(value * step)) for step in (0.999, 1.001))
        close(slope * value, np.asarray(high - low) / 0.002, 0.03, 1e-4)

    for name in ("years", "shield_g_cm2", "altitude_km", "inclination_deg"):
        check(
            getattr(slopes, name),
            lambda x, name=name: dataclasses.replace(design, **{name: x}),
            getattr(design, name),
        )
    for key in (*(key for key in PROTECTION if key in CONTINUOUS), "null_fluence"):
        found = getattr(slopes.parts, key)
        assert np.any(found) or "vds" in key, key
        given = np.array([getattr(one, key) is not None for one in mission.parts])
        assert not np.any(found[:, ~given])
        # All rows move at once, each by a power of its own, so that no two errors cancel.
        values, powers = getattr(design.parts, key), given * np.linspace(1, 2, len(parts))

        def moved(factor, key=key, values=values, powers=powers):
            keys = dataclasses.replace(design.parts, **{key: values * factor**powers})
            return dataclasses.replace(design, parts=keys)

        check(found @ (values * powers), moved, 1.0)

    def with_duty(duty):
        assemblies = dataclasses.replace(design.assemblies, duty=np.array([1.0, 1.0, duty]))
        return dataclasses.replace(design, assemblies=assemblies)

    check(slopes.assemblies.duty[:, 2], with_duty, 0.2)
