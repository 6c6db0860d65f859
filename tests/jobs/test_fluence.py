import re

import numpy as np
import pytest
from scipy import stats

from tests.helpers import close, fails
from tests.jobs.cases import DAYS, IONS, PLACE, PROTONS, SPACE, codes, note, run, text

TARGET = {"survival": 0.99, "years": 7}
SHAPE = {"onset": 5, "width": 20, "shape": 1.5}


def fluence(**fields):
    return run("fluence", **fields)


@pytest.mark.parametrize(("devices", "needed"), [(1, 1), (2, 1), (3, 2)])
def test_the_largest_rate_gives_back_the_survival(devices, needed):
    result = fluence(redundancy=devices, needed=needed, **TARGET, **SHAPE, **PLACE)
    found = result.record()
    one_survives = np.exp(-found["max_rate_per_day"] * 7 * DAYS)
    close(stats.binom.cdf(needed - 1, devices, one_survives), 0.01)
    close(found["fluence"], -np.log(0.05) / found["sigma_max"])
    assert ("independently" in note(result, "requirement")) == (devices > 1)
    printed = re.search(r"(\S+) ions/cm² with no event at saturation, for 95 %", text(result))
    assert found["fluence"] <= float(printed[1]) < 1.001 * found["fluence"]
    assert f"({found['fluence'] / 1e7:.2g} times" in text(result)
    assert f"rate:  {found['max_rate_per_day']:.4g} events" in text(result)
    assert f"σsat:  {found['sigma_max']:.4g} cm²" in text(result)
    assert result.warnings == () and not found.keys() & {"enough", "fluence_range"}
    assert {"orbit", "geometry", "test-saturates", "nominal-flux", "curve"} <= set(
        codes(result.notes)
    )


def test_a_cold_spare_and_a_duty_lower_the_fluence():
    keys = TARGET | SHAPE | SPACE | {"redundancy": 2}
    hot, result = fluence(**keys).record(), fluence(standby="cold", duty="30%", **keys)
    allowed = stats.gamma.ppf(0.01, 2) / (0.3 * 7 * DAYS)
    close(result.record()["max_rate_per_day"], allowed)
    close(result.record()["fluence"], hot["fluence"] * hot["max_rate_per_day"] / allowed, 1e-4)
    assert "the spares cold, powered 30 % of the time" in note(result, "requirement")
    fails("no-effect", "standby", fluence, standby="cold", **TARGET, **PLACE)
    fails("no-effect", "duty", fluence, duty=0.3, max_rate=1e-5, **PLACE)


def test_a_test_below_saturation_and_a_higher_confidence_need_more():
    plain = fluence(**TARGET, **SHAPE, **PLACE).record()["fluence"]
    lower = fluence(test_let=25, **TARGET, **SHAPE, **PLACE)
    close(lower.record()["fluence"], plain / (1 - 1 / np.e))
    assert "63.2 %" in note(lower, "test-below-saturation") and "at LET 25" in text(lower)
    surer = fluence(confidence=0.99, **TARGET, **SHAPE, **PLACE).record()
    close([surer["fluence"], surer["confidence"]], [plain * np.log(0.01) / np.log(0.05), 0.99])


def test_what_is_not_known_is_taken_at_its_worst():
    step, bare = fluence(onset=5, test_let=40, **TARGET, **PLACE), fluence(**TARGET, **PLACE)
    shaped = fluence(**TARGET, **SHAPE, **PLACE)
    assert bare.required.fluence > step.required.fluence > shaped.required.fluence
    assert bare.required.fluence == fluence(onset=1, **TARGET, **PLACE).required.fluence
    assert {"default-onset", "default-shape", "proton-ionisation-left-out"} <= set(
        codes(bare.notes)
    )
    assert codes(step.warnings) == ["level-above-test"]


def test_with_no_geometry_the_range_holds_every_aspect():
    result = fluence(**TARGET, **SHAPE, **SPACE)
    each = [
        fluence(aspect=x, **TARGET, **SHAPE, **SPACE).required.fluence
        for x in np.logspace(-2, 0, 9)
    ]
    close(result.record()["fluence_range"], [min(each), max(each)])
    assert f"{min(each):.3g} to {max(each):.3g}" in text(result) and note(
        result, "default-geometry"
    )


def test_a_run_already_made():
    alone = fluence(tested=1e5, events=2, confidence=0.9, **IONS)
    close(alone.record()["sigma_upper_limit"], stats.chi2.ppf(0.9, 6) / 2e5)
    assert alone.record().keys() == {"sigma_upper_limit", "assumptions", "warnings", "notes"}
    assert text(alone) == "2 events in 1e+05 ions/cm²: σ < 5.322e-05 cm² at 90 % confidence."
    assert codes(alone.notes) == ["poisson-limit", "no-effect"]
    for result in (alone, fluence(max_rate=1e-5, **PLACE)):
        fails("missing", "survival", result.figure)


@pytest.mark.parametrize("test_let", [None, 25])
def test_the_fluence_required_is_just_enough(test_let):
    case = {"max_rate": 1e-5, "test_let": test_let, **SHAPE, **PLACE}
    required = fluence(**case).required.fluence
    more, less = (fluence(tested=factor * required, **case) for factor in (1.001, 0.999))
    assert (more.record()["enough"], less.record()["enough"]) == (True, False)
    assert "is enough" in text(more) and "is not enough" in text(less)


def test_a_cross_section_beyond_any_die_leaves_only_the_onset_to_show():
    large, never = (
        fluence(max_rate=3, onset=50, **PLACE),
        fluence(max_rate=1, onset=1e6, aspect=0.2, **SPACE),
    )
    assert large.required.sigma_max > 10 and "larger than any die" in note(large, "onset-decides")
    assert never.record()["sigma_max"] is None and "No particle" in note(never, "onset-decides")
    assert note(never, "geometry")


def test_proton_data_with_no_proton_spectrum_are_warned_of():
    given, none = (
        fluence(**more, **TARGET, **SHAPE, **IONS, depth_um=1) for more in ({"bendel": 12}, {})
    )
    assert given.required.fluence == none.required.fluence
    assert "no-proton-spectrum" in codes(given.warnings)
    assert "estimated" in given.figure().get_supxlabel() and not none.figure().get_supxlabel()


def test_the_plots_pass_through_the_answer():
    case = {
        "survival": 0.95,
        "years": 7,
        "redundancy": 6,
        "needed": 2,
        "no_protons": True,
        "test_let": 40,
        "confidence": 0.9,
    }
    result = fluence(**case, **SHAPE, **PLACE)
    survival, safe, test = result.figure().axes[:3]
    assert survival.get_title() == "Survival over 7 years, 2 of 6 needed"
    assert survival.get_legend().get_texts()[0].get_text() == "target 95 %"
    labels = [one.get_text() for one in safe.get_legend().get_texts()]
    assert labels == ["90 %", "95 %", "99 %", "99.9 %", "2 of 2", "2 of 3", "2 of 4", "2 of 6"]
    for ax, answer in ((safe, result.required.sigma_max), (test, result.required.fluence)):
        close(np.interp(5, *ax.get_lines()[7].get_data()), answer, 2e-3)


@pytest.mark.parametrize(
    ("code", "field", "fields"),
    [
        ("missing", "survival", PLACE),
        ("missing", "years", {"survival": 0.99, **PLACE}),
        ("conflict", "survival", {"max_rate": 1, **TARGET}),
        ("no-effect", "redundancy", {"max_rate": 1, "redundancy": 2}),
        ("missing", "width", {"width": 5}),
        ("no-effect", "events", {"events": 1}),
        ("spectrum-missing", "ions", {**TARGET, **PROTONS}),
        ("data-conflict", "test_let", {"test_let": 4, **TARGET, **SHAPE, **PLACE}),
    ],
)
def test_refusals(code, field, fields):
    fails(code, field, fluence, **fields)
