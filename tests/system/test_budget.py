import dataclasses
import math

import numpy as np
import pytest
from scipy import integrate, stats

import jaxsee as see
from jaxsee.errors import JaxseeError
from tests.system.brute_budget import least_fluences, least_hours, unfitted_parts, with_spares

DAYS = 2 * 365.25
MEASURED = {"sigma_sat": 1e-4, "onset": 10.0, "width": 20.0, "shape": 1.5, "exact": True}


def mission(space, parts, survival=0.95, **keys):
    return see.Mission(parts, space, 2, survival=survival, **{"samples": 4096} | keys)


def loss_of(found):
    return float((model := see.mission_model(found)).evaluate(model.design).loss)


def as_null_results(planned):
    def done(part):
        run = {"null_let": part.planned_let, "null_fluence": part.planned_fluence}
        return dataclasses.replace(part, planned_let=None, planned_fluence=None, **run)

    parts = [done(part) if part.planned_let else part for part in planned.parts]
    return dataclasses.replace(planned, parts=parts)


@pytest.fixture(scope="module")
def board(space):
    return mission(space, unfitted_parts(6, seed=3), 0.9)


@pytest.fixture(scope="module")
def budget(board):
    return see.plan_budget(board, overhead_minutes=1.0)


def test_the_plan_meets_the_target_as_real_null_results_would(board, budget):
    assert budget.reachable and 1 < len(budget.tests) < 6
    assert budget.loss_now == pytest.approx(loss_of(board), rel=1e-9)
    done = loss_of(as_null_results(budget.assessment.mission))
    assert budget.loss_after == pytest.approx(done, rel=1e-6)
    assert 0.1 - 3 * budget.assessment.loss.sampling_error < done <= 0.1
    in_the_beam = sum(test.fluence for test in budget.tests) / 1e4 / 3600
    assert budget.beam_hours == pytest.approx(len(budget.tests) / 60 + in_the_beam)
    for test in budget.tests:
        assert test.sigma_max * test.fluence == pytest.approx(-math.log(0.05))
        (result,) = (one for one in budget.assessment.parts if one.part.name == test.part)
        assert test.share == pytest.approx(result.loss_probability, rel=0.01)


def test_with_free_set_ups_more_parts_get_shorter_runs(board, budget):
    free = see.plan_budget(board, overhead_minutes=0.0)
    assert len(free.tests) > len(budget.tests)
    assert free.beam_hours < budget.beam_hours - len(budget.tests) / 60
    assert free.beam_hours + len(free.tests) / 60 > budget.beam_hours


def test_with_long_set_ups_the_fewest_parts_are_tested(space):
    found = mission(space, unfitted_parts(9, seed=1), 0.7)
    tested = {test.part for test in see.plan_budget(found, overhead_minutes=600).tests}
    worst = sorted(see.assess(found).parts, key=lambda one: -one.loss_probability)
    rest = [one.part for one in worst[len(tested) - 1 :]]
    # With one part fewer, not even perfect tests of the worst would do.
    assert 1 < len(tested) < 6 and loss_of(mission(space, rest)) > 0.3


def test_under_other_seeds_the_loss_is_within_its_sampling_error(budget):
    for seed in (1, 2, 3):
        planned = dataclasses.replace(budget.assessment.mission, seed=seed)
        loss = see.assess(planned, levers=False).loss
        assert loss.probability < 0.1 + 2 * loss.sampling_error


def test_a_planned_mission_never_passes_for_a_tested_one(budget):
    found = budget.assessment
    assert found.verdict.status == "met on assumptions"
    assert "planned, not done" in found.verdict.requirements[0].reasons[0]
    assert found.warnings[0].code == "tests-planned"
    evidence = {row["part"]: row["evidence"] for row in found.table()}
    assert {name for name in evidence if evidence[name] == "planned"} == {
        test.part for test in budget.tests
    }
    again = see.plan_budget(found.mission, overhead_minutes=1.0)
    assert again.tests == budget.tests
    assert "plan-replaced" in [note.code for note in again.warnings]


@pytest.mark.slow
@pytest.mark.parametrize(("copies", "minutes", "survival"), [(1, 0.05, 0.85), (2, 0.2, 0.93)])
def test_the_hours_are_within_5_per_cent_of_brute_force(space, copies, minutes, survival):
    parts, pair = unfitted_parts(5, seed=copies), see.Assembly("A", copies, 1)
    found = mission(space, with_spares(parts, pair), survival, assemblies=[pair], samples=2048)
    budget = see.plan_budget(found, overhead_minutes=minutes)
    assert budget.beam_hours / least_hours(found, minutes) == pytest.approx(1.02, abs=0.03)


@pytest.mark.slow
def test_the_fluences_are_those_of_slsqp(space):
    """With no set-up, all hours are in the fluences."""
    parts, pair = unfitted_parts(5, seed=2), see.Assembly("A", 2, 1)
    found = mission(space, with_spares(parts, pair), 0.99, assemblies=[pair], samples=2048)
    tests = sorted(see.plan_budget(found, overhead_minutes=0).tests, key=lambda test: test.part)
    theirs = least_fluences(found, [int(test.part[1:]) for test in tests])
    assert sum(test.fluence for test in tests) / theirs.sum() == pytest.approx(1.02, abs=0.025)
    np.testing.assert_allclose([test.fluence for test in tests], theirs, rtol=0.2)


def known_but_for_sigma(space, **keys):
    """σsat is then lognormal, and the rate is in proportion to it, so one integral gives all."""
    part = see.Part("U", "SEL", onset=20.0, width=20.0, shape=1.5, **keys)
    return mission(space, [part], 0.999, protons=False, environment_spread=1.0, samples=16_000)


@pytest.mark.slow
def test_the_chance_and_the_fallbacks_are_those_of_an_integral(space):
    (test,) = see.plan_budget(known_but_for_sigma(space)).tests
    unit = see.Weibull(1.0, 20.0, 20.0, 1.5)
    seen, events = test.fluence * float(unit(60.0)), DAYS * see.heavy_ion_rate(unit, space.ions)
    prior = stats.norm(math.log(0.012 * 20**-1.82), 2.545)

    def mean(function):
        def term(log_sigma):
            return prior.pdf(log_sigma) * function(min(math.exp(log_sigma), 1.0))

        return integrate.quad(term, -30, 5, limit=200)[0]

    def loss_if_failed(coverage=0.0, spares=0):
        def lost(sigma):
            one = -math.expm1(-(1 - coverage) * events * sigma)
            return -math.expm1(-seen * sigma) * one ** (1 + spares)

        return mean(lost) / (1 - clean)

    clean = mean(lambda sigma: math.exp(-seen * sigma))
    share = mean(lambda sigma: math.exp(-seen * sigma) * -math.expm1(-events * sigma)) / clean
    assert test.chance_clean == pytest.approx(clean, rel=0.03)
    assert test.share == pytest.approx(share, rel=0.03) and 0.00094 < share < 0.00103
    # A few large draws set this mean.
    assert loss_if_failed(test.coverage_if_failed) == pytest.approx(share, rel=0.2)
    assert (test.spares_if_failed is None) == (loss_if_failed(spares=15) > share)


@pytest.mark.slow
def test_spares_mend_a_failed_test_of_a_small_die(space):
    found = dataclasses.replace(known_but_for_sigma(space, die_area_cm2=1e-4), survival=0.998)
    (test,) = see.plan_budget(found).tests
    worst = 1e-4 * DAYS * float(see.heavy_ion_rate(see.Weibull(1.0, 20.0, 20.0, 1.5), space.ions))
    assert worst**2 < test.share < worst / 2 and test.spares_if_failed == 1


def test_a_floor_holds_for_every_run_and_can_spare_a_part(board, budget):
    floored = see.plan_budget(board, overhead_minutes=1.0, min_fluence=1e6)
    assert {test.fluence for test in floored.tests} == {1e6}
    assert len(floored.tests) <= len(budget.tests) and floored.loss_after <= 0.1


def test_the_poisson_rule_meets_the_target_with_no_prior(board):
    strict = see.plan_budget(board, rule="poisson")
    assert len(strict.tests) == 6 and 0.097 < strict.loss_at_poisson_bounds <= 0.1
    assert "budget-rests-on-prior" not in [note.code for note in strict.warnings]
    # The hazard of a bound is copies / fluence, so Lagrange gives fluences of √copies.
    copies = {part.name: part.quantity for part in board.parts}
    each = [test.fluence / math.sqrt(copies[test.part]) for test in strict.tests]
    assert len(set(copies.values())) > 1 and max(each) / min(each) < 1.12


def test_the_quicker_beam_wins_until_its_let_leaves_too_much(board):
    beams = [see.Beam("Kr", 32.0, 1e4, (0, 30)), see.Beam("Xe", 70.0, 1e1)]
    loose = see.plan_budget(board, beams)
    assert {test.ion for test in loose.tests} == {"Kr"}
    for test in loose.tests:
        cosine = math.cos(math.radians(test.tilt_deg))
        assert test.let == pytest.approx(32.0 / cosine)
        assert test.hours == pytest.approx(2 / 60 + test.fluence / cosine / 1e4 / 3600)
    least = see.plan_budget(dataclasses.replace(board, survival=1 - 1e-7), beams[:1]).least_loss
    tight = see.plan_budget(dataclasses.replace(board, survival=1 - least / 2), beams)
    assert tight.reachable and "Xe" in {test.ion for test in tight.tests}


def test_a_planned_run_adds_to_one_that_is_done(space):
    def loss(**keys):
        return loss_of(mission(space, [see.Part("U", "SEL", **keys)]))

    for done, planned in ((30.0, 60.0), (60.0, 30.0), (60.0, 60.0)):
        table = see.Runs([done, planned], [1e4, 3e4], [0, 0])
        both = loss(null_let=done, null_fluence=1e4, planned_let=planned, planned_fluence=3e4)
        assert both == pytest.approx(loss(runs=table), rel=1e-6)
        assert both < 0.8 * loss(null_let=done, null_fluence=1e4)


def test_the_effects_of_a_part_share_one_run_and_one_set_up(space):
    rows = [see.Part("U", effect, null_let=20.0, null_fluence=1e3) for effect in ("SEL", "SEB")]
    found = see.plan_budget(mission(space, rows, 0.99), overhead_minutes=30)
    first, second = found.tests
    assert first.fluence == second.fluence and {first.effect, second.effect} == {"SEL", "SEB"}
    assert found.beam_hours == pytest.approx(0.5 + first.fluence / 3.6e7)
    assert found.chance_all_clean == first.chance_clean * second.chance_clean


def test_where_measured_parts_miss_the_target_each_change_is_the_least(space):
    radio = see.Part("Radio", "SEL", **MEASURED)
    others = {"protons": False, "environment_spread": 1.0}
    events = DAYS * float(see.heavy_ion_rate(see.Weibull(1e-4, 10.0, 20.0, 1.5), space.ions))

    def changes(allowed_events):
        found = see.plan_budget(mission(space, [radio], math.exp(-allowed_events), **others))
        assert not found.reachable and not found.tests and found.chance_all_clean is None
        assert found.loss_of_measured == pytest.approx(-math.expm1(-events), rel=1e-3)
        return found.changes

    far = changes(events / 997)
    assert far.shield_g_cm2 is None and far.coverage == 0.999
    spares = math.ceil(math.log(events / 997) / math.log(-math.expm1(-events))) - 1
    assert far.spares == {"Radio": spares} and spares > 1

    def events_behind(g_cm2):
        ions = see.space_environment("interplanetary", g_cm2).ions
        return DAYS * float(see.heavy_ion_rate(see.Weibull(1e-4, 10.0, 20.0, 1.5), ions))

    shield = changes(0.7 * events).shield_g_cm2
    assert events_behind(shield) < 0.7 * events < events_behind(shield - 0.27)


@pytest.mark.slow
def test_an_assembly_with_spares_gets_more_copies(space):
    parts = [see.Part(name, "SEL", assembly="A", **MEASURED) for name in "UV"]
    keys = {"protons": False, "environment_spread": 1.0, "assemblies": [see.Assembly("A", 2, 1)]}
    events = DAYS * float(see.heavy_ion_rate(see.Weibull(1e-4, 10.0, 20.0, 1.5), space.ions))
    allowed = 1.5 * (-math.expm1(-2 * events)) ** 3
    found = see.plan_budget(mission(space, parts, 1 - allowed, **keys)).changes
    assert (found.spares, found.assembly_spares) == ({}, {"A": 1})


def test_a_target_that_is_met_needs_no_test(board):
    met = see.plan_budget(dataclasses.replace(board, survival=0.01))
    assert met.least_loss == pytest.approx(met.loss_now, rel=1e-4)
    assert (met.reachable, met.tests, met.beam_hours, met.chance_all_clean) == (True, (), 0, 1)
    assert met.loss_after == met.loss_now


@pytest.mark.slow
def test_an_unsafe_voltage_allows_no_plan(board):
    unsafe = see.Part("Switch", "SEB", vds_v=60, safe_vds_v=50)
    found = see.plan_budget(dataclasses.replace(board, parts=[*board.parts, unsafe]))
    assert not found.reachable and not found.tests and found.changes == see.DesignChanges()


@pytest.mark.slow
def test_it_solves_the_model_of_a_mission_with_protection_shields_and_protons():
    orbit = see.space_environment("geo", 1.0, condition="mission-average", years=2)
    parts = [
        see.Part("A", "SEL", technology="flash", coverage=0.5, recovery_s=1.0, assembly="Box"),
        see.Part("B", "SEL", proton_mev=200.0, proton_fluence=1e10, shield="10mm"),
        see.Part("C", "SEL", 2, needed=1, standby="cold", onset=5.0, duty=0.5),
        see.Part("D", "SEB", null_let=20.0, null_fluence=1e3, vds_v=20.0, safe_vds_v=50.0),
    ]
    found = mission(orbit, parts, 0.99, assemblies=[see.Assembly("Box", duty=0.3)], samples=2048)
    budget = see.plan_budget(found)
    assert {test.part for test in budget.tests} == {"A", "B", "C"}
    done = loss_of(as_null_results(budget.assessment.mission))
    assert 0.01 - 2 * budget.assessment.loss.sampling_error < done <= 0.01
    as_it_stands = see.plan_budget(dataclasses.replace(found, survival=0.01))
    assert as_it_stands.least_loss == pytest.approx(loss_of(found), rel=1e-4)


def test_one_fluence_for_all_and_no_destructive_effect(space, board):
    standard = see.plan_budget(board, min_fluence=1e7)
    assert standard.reachable and {test.fluence for test in standard.tests} == {1e7}
    upsets = see.plan_budget(mission(space, [see.Part("U", "SEU", **MEASURED)]))
    assert (upsets.reachable, upsets.tests, upsets.loss_now) == (True, (), 0)


def test_progress_ends_once_and_an_exception_from_it_stops_the_search(board):
    told = []
    see.plan_budget(board, progress=lambda *step: told.append(step))
    assert [done >= total for done, total in told] == [False] * (len(told) - 1) + [True]
    assert [done for done, _ in told] == sorted(done for done, _ in told) and len(told) > 15

    def cancel(done, _):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        see.plan_budget(board, progress=cancel)


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"rule": "strict"}, "rule"),
        ({"overhead_minutes": -1}, "overhead_minutes must be"),
        ({"min_fluence": 1e6, "max_fluence": 1e5}, "min_fluence must not be above max_fluence"),
        ({"max_fluence": math.nan}, "max_fluence must be"),
        ({"beams": ["Xe"]}, "each beam must be a Beam"),
    ],
)
def test_bad_options_are_named(board, options, told):
    with pytest.raises(JaxseeError, match=told):
        see.plan_budget(board, **options)


def test_a_plan_cannot_go_with_a_whole_curve_or_without_its_fluence():
    with pytest.raises(JaxseeError, match="can add nothing to a whole curve"):
        see.Part("U", "SEL", planned_let=60, planned_fluence=1e5, **MEASURED)
    with pytest.raises(JaxseeError, match="give planned_let and planned_fluence together"):
        see.Part("U", "SEL", technology="SOI", planned_let=60)
