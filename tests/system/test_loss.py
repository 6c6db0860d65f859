"""The verdict on destructive effects, and the ranking of what to test."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import jaxsee as see
from jaxsee.system.results import RISK_CLASSES
from tests.helpers import close, refuses
from tests.jobs.cases import codes

VOLUME, DAYS = see.SensitiveVolume(depth_um=1.0), 5 * 365.25
FULL = {"sigma_sat": 1e-5, "onset": 8.0, "width": 20.0, "shape": 1.5}
NULL = {"null_let": 60, "null_fluence": 1e7}
EVIDENCE = (FULL, NULL, {"onset": 30.0}, {"technology": "SOI"}, {"technology": "GaAs"})


@pytest.fixture(scope="module")
def assess(space):
    def assess(*parts, **options):
        return see.assess(see.Mission(parts, space, 5, VOLUME, **options))

    return assess


@pytest.mark.parametrize(
    ("times", "risk"), [(0.99, "Low"), (1.01, "Medium"), (3.03, "High"), (10.1, "Very High")]
)
def test_the_class_follows_the_binomial_chance_of_loss(assess, times, risk):
    part = see.Part("U1", "SEL", 3, needed=2, exact=True, **FULL)
    rate = assess(part, environment_spread=1).destructive.total.mean / 3
    loss = stats.binom.cdf(1, 3, np.exp(-rate * DAYS))
    found = assess(part, environment_spread=1, survival=(1 - loss) ** (1 / times))
    close([found.loss.probability, found.parts[0].loss_probability], loss)
    assert (found.risk_class, found.loss.met) == (risk, risk == "Low")
    assert "default-survival" not in codes(found.notes) and found.parts[0].test_gain < 1e-12


@pytest.mark.parametrize(("technology", "quantity"), [("SOI", 1), ("GaAs", 100)])
def test_a_rare_latch_up_is_not_low_because_its_90_per_cent_rate_is(assess, technology, quantity):
    found = assess(see.Part("U1", "SEL", quantity, technology=technology))
    assert found.mtbe_classes["destructive"] == "Low" != found.risk_class
    losses = -np.expm1(-DAYS * found.samples["destructive"])
    close(
        [found.loss.probability, found.loss.sampling_error],
        [losses.mean(), stats.sem(losses)],
        1e-4,
    )
    assert f"losing the mission is {100 * losses.mean():.3g} %" in found._repr_html_()
    assert not found.loss.met and "default-survival" in codes(found.assumptions)


@st.composite
def parts(draw, name):
    needed, spares = draw(st.integers(1, 3)), draw(st.integers(0, 2))
    return see.Part(name, "SEL", needed + spares, needed, **draw(st.sampled_from(EVIDENCE)))


@pytest.mark.slow
@settings(max_examples=25)
@given(parts("A"), parts("B"), parts("C"), st.sampled_from([0.9, 0.99, 0.999]))
def test_a_spare_never_worsens_and_a_part_in_series_never_improves(assess, a, b, further, target):
    spared = dataclasses.replace(a, quantity=a.quantity + 1)
    verdicts = [
        assess(*listed, survival=target, samples=1000).loss
        for listed in ((spared, b), (a, b), (a, b, further))
    ]
    assert np.all(np.diff([loss.probability for loss in verdicts]) >= 0)
    assert np.all(np.diff([RISK_CLASSES.index(loss.risk_class) for loss in verdicts]) >= 0)


def test_a_pass_that_rests_on_the_prior_says_so(assess):
    found = assess(see.Part("U1", "SEL", 2, **NULL))
    close(found.loss.at_poisson_bounds, -np.expm1(-2 * found.parts[0].bounds.poisson * DAYS))
    assert found.loss.met and {"verdict-rests-on-prior", "null-rests-on-prior"} <= set(
        codes(found.notes)
    )
    thorough = assess(see.Part("U1", "SEL", 2, null_let=60, null_fluence=1e10))
    assert thorough.loss.met and "verdict-rests-on-prior" not in codes(thorough.notes)


def test_a_verdict_that_another_seed_could_turn_says_so(assess):
    part = see.Part("U1", "SEL", technology="SOI")
    found = assess(part)
    assert "verdict-within-noise" not in codes(found.warnings)
    assert "verdict-within-noise" in codes(assess(part, survival=found.survival).warnings)


def test_parts_rank_by_what_a_test_gains_and_not_by_their_rate(assess):
    found = assess(
        see.Part("known", "SEL", exact=True, **FULL | {"sigma_sat": 1e-1}),
        see.Part("upsets", "SEU", onset=2.0),
        see.Part("rare", "SEL", technology="GaAs"),
        see.Part("open", "SEL", technology="bulk CMOS"),
    )
    assert [one.part.name for one in found.test_ranking] == ["open", "rare", "known", "upsets"]
    assert found.advice.part == "open"
    alone = assess(see.Part("open", "SEL", technology="bulk CMOS"), environment_spread=1)
    losses = -np.expm1(-DAYS * alone.samples["destructive"])
    close(alone.parts[0].test_gain, np.abs(losses - losses.mean()).mean() / 2)


def test_the_limits_of_the_classes_cannot_call_a_missed_target_low():
    with refuses("start at 1 or less"):
        see.PartPriors({"loss": {"times_allowed": [2, 3, 10]}})
