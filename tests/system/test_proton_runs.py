"""Proton runs as evidence in a mission."""

import dataclasses
import functools

import jax
import numpy as np
import pytest
from scipy import special, stats

import jaxsee as see
from benchmarks import proton_tests
from jaxsee.system.proton_evidence import log_update
from tests.helpers import central_differences, close, refuses, says, weibull

VOLUME, YEARS = see.SensitiveVolume(depth_um=2.0), 3
CURVE = {"sigma_sat": 1e-3, "onset": 3.0, "width": 20.0, "shape": 1.5}
MEASURED = see.Weibull(1e-10, 10.0, 40.0, 1.2)
KNOWN = {
    "untested": {"technology": "bulk CMOS"},
    "null": {"null_let": 10.0, "null_fluence": 1e4},
    "onset": {"onset": 2.0},
    "weibull": CURVE,
    "high onset": CURVE | {"onset": 20.0},
    "measured": CURVE | {"proton_curve": MEASURED, "exact": True},
}


@pytest.fixture(scope="module")
def orbit():
    return see.space_environment("550km,98deg", 1.0)


def run_of(fluence, events=None):
    return {"proton_mev": 200.0, "proton_fluence": fluence, "proton_events": events}


def mission_of(orbit, parts, **options):
    return see.Mission(parts, orbit, YEARS, VOLUME, environment_spread=1.0, **options)


@pytest.fixture(scope="module")
def assessed(orbit):
    @functools.cache
    def assessed(**run):
        parts = [see.Part(name, "SEL", **known, **run) for name, known in KNOWN.items()]
        found = see.assess(mission_of(orbit, parts))
        return found, {one.part.name: one for one in found.parts}

    return assessed


@pytest.mark.parametrize(
    ("median", "events"), [(1e-3, 0), (1.0, 0), (300.0, 0), (1.0, 1), (30.0, 3), (20.0, 1000)]
)
def test_the_draws_follow_a_lognormal_prior_times_a_poisson_count(median, events):
    deviation, levels = np.log(3.2), np.array([0.1, 0.5, 0.9, 0.99])
    x = np.linspace(-14, 8, 400_001)
    log_density = stats.norm.logpdf(x, 0, deviation)
    log_density += stats.poisson.logpmf(events, median * np.exp(x))
    cumulative = np.cumsum(np.exp(log_density - log_density.max()))
    drawn = log_update(np.full(4, np.log(median)), deviation, float(events), stats.norm.ppf(levels))
    reached = np.interp(drawn, x, cumulative / cumulative[-1])
    # The map is not exact, and may only err on the high side.
    assert np.all((reached > levels - 1e-3) & (reached < levels + 0.06))


def test_more_clean_fluence_never_makes_a_part_look_worse(assessed):
    found = [assessed()[1]] + [assessed(**run_of(f))[1] for f in (1e3, 1e10, 1e13)]
    for name in KNOWN:
        figures = np.array(
            [
                [one.loss_probability, one.rates.ions.mean, one.rates.protons.mean]
                for one in (parts[name] for parts in found)
            ]
        )
        assert np.all(figures[1:] <= figures[:-1] * (1 + 1e-6)), name
        close(figures[1], figures[0], 0.02)
        if "sigma_sat" in KNOWN[name]:
            close(figures[-1, 1], figures[0, 1])
    before, after = found[0]["untested"], found[-1]["untested"]
    assert after.proton_test.loss_from_protons < 0.01 * before.loss_probability
    assert after.proton_test.loss_from_ions > 0.4 * before.loss_probability


def test_a_clean_run_moves_a_measured_curve_to_the_peak_of_its_posterior(orbit, assessed):
    expected_events = 1e11 * weibull(200, 1e-10, 10, 40, 1.2)
    factor = np.exp(-special.lambertw(0.2**2 * expected_events).real)
    found, parts = assessed(**run_of(1e11))
    rate = see.proton_rate(MEASURED, orbit.protons)
    close(parts["measured"].rates.protons.mean, factor * rate, 1e-4)
    assert says(found.warnings, "expects 9.98 events in a run that had 0")


def test_many_events_set_the_proton_rate_whatever_else_is_known(assessed):
    found, parts = assessed(**run_of(1e10, 400))
    low, high = np.array(parts["untested"].proton_test.bound_range_per_day)
    count = 400 / stats.chi2.ppf(0.95, 802) * 2
    for name, one in parts.items():
        assert 0.9 * count * low < one.rates.protons.median < count * high, name
    conflicts = " ".join(one for one in found.warnings if one.code == "proton-run-conflicts")
    assert "high onset (SEL): It had events" in conflicts and "expects 0.998 events" in conflicts
    assert parts["untested"].loss_probability > 0.99


def test_the_bound_is_poisson_and_the_risk_is_split(orbit, assessed):
    found, parts = assessed(**run_of(1e10))
    # The most severe shape rises from 5 MeV over 10, and is level at 200.
    severe = see.Weibull(-np.log(0.05) / 1e10, 5.0, 10.0, 1.0)
    close(parts["null"].proton_test.bound_per_day, see.proton_rate(severe, orbit.protons), 2e-3)
    loss = found.loss
    assert max(loss.from_ions, loss.from_protons) < loss.probability
    assert loss.probability < loss.from_ions + loss.from_protons
    (left,) = (one for one in found.warnings if one.code == "proton-run-leaves-ions")
    assert "does not clear a part for heavy-ion latch-up" in left and "untested (SEL)" in left
    assert "weibull" not in left
    assert assessed()[0].loss.from_ions is None


def runs_in_a_board(orbit, parts, events=None):
    board = see.Assembly("Board", **run_of(1e10, events))
    rows = [see.Part(*names, assembly="Board", onset=5.0, **keys) for *names, keys in parts]
    mission = mission_of(orbit, rows, assemblies=[board])
    return {
        (mission.parts[place].name, mission.parts[place].effect): (
            sum(run.fluence * run.copies for run in runs.counted),
            runs.events,
        )
        for place, runs in mission._proton_runs.items()
    }


def test_a_board_clears_what_it_would_have_shown_in_each_powered_copy(orbit):
    parts = [
        ("Flash", "SEL", {"quantity": 3}),
        ("ADC", "SEL", {"quantity": 3, "needed": 1, "standby": "cold"}),
        ("SRAM", "SEU", {}),
        ("Radio", "SEFI", run_of(1e10)),
        ("Clock", "SEL", run_of(5e10)),
    ]
    assert runs_in_a_board(orbit, parts) == {
        ("Flash", "SEL"): (3e10, 0),
        ("ADC", "SEL"): (1e10, 0),
        ("Radio", "SEFI"): (1e10, 0),
        ("Clock", "SEL"): (6e10, 0),
    }


def test_events_that_no_row_accounts_for_clear_nothing(orbit):
    parts = [("MCU", "SEL", {}), ("Radio", "SEFI", {}), ("Resets", "SEFI", run_of(1e10, 4))]
    resets = {("Resets", "SEFI"): (1e10, 4)}
    assert runs_in_a_board(orbit, parts, 4) == resets | {("MCU", "SEL"): (1e10, 0)}
    assert runs_in_a_board(orbit, parts, 6) == resets | {("Board as a whole", "SEL"): (1e10, 2)}
    assert runs_in_a_board(orbit, parts[1:2], 6) == {("Board as a whole", "SEFI"): (1e10, 6)}


def test_half_a_run_and_a_let_for_an_energy_are_refused():
    with refuses("needs both proton_mev and proton_fluence"):
        see.Part("U1", "SEL", proton_fluence=1e10)
    with refuses("assembly 'Board'.*needs both"):
        see.Assembly("Board", proton_mev=200, proton_events=2)
    with refuses("proton_mev"):
        see.Part("U1", "SEL", proton_mev=3, proton_fluence=1e10)


@pytest.mark.slow
def test_the_slopes_in_a_run_are_those_of_finite_differences(orbit):
    parts = [
        see.Part("Clean", "SEL", technology="bulk CMOS", **run_of(3e10)),
        see.Part("Events", "SEL", 2, 1, **run_of(1e11, 2)),
        see.Part("Within", "SEL", onset=2.0, assembly="Board"),
    ]
    board = see.Assembly("Board", **run_of(1e11))
    mission = mission_of(orbit, parts, assemblies=[board], samples=2000)

    def log_survival(factors, model):
        design = model.design
        rows = dataclasses.replace(
            design.parts,
            proton_fluence=design.parts.proton_fluence * factors[:3],
            proton_mev=design.parts.proton_mev * factors[3],
        )
        boards = dataclasses.replace(
            design.assemblies, proton_fluence=design.assemblies.proton_fluence * factors[4]
        )
        design = dataclasses.replace(design, parts=rows, assemblies=boards)
        return model.evaluate(design).log_survival

    model = see.mission_model(mission)
    expected = central_differences(lambda factors: log_survival(factors, model), np.ones(5))
    assert expected[2] == 0 and np.all(np.delete(expected, 2) > 1e-4)
    with jax.enable_x64(False):
        slopes = jax.grad(log_survival)(np.ones(5, np.float32), see.mission_model(mission))
    close(slopes, expected, 0.01)


@pytest.mark.slow
def test_the_bounds_cover_curves_that_are_not_from_the_prior(orbit):
    random = np.random.default_rng(1)
    for truths in (proton_tests.measured_pairs(), proton_tests.bendel_curves(random, 20)):
        found = proton_tests.coverages(truths, 200.0, orbit, random, tests=200, samples=1000)
        assert min(found.values()) >= 0.87, found
