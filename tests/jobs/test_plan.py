import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tests.helpers import close, fails
from tests.jobs.cases import (
    CLEAN,
    DAYS,
    GOOD,
    PLACE,
    codes,
    labelled,
    note,
    per_bit_runs,
    run,
    tables,
    text,
)


def plan(**fields):
    return run("plan", **PLACE, **fields)


def step_rate(sigma, onset, **fields):
    return run("rate", step=(sigma, onset), **PLACE, **fields).rates.total_per_day


@pytest.mark.parametrize(("factor", "verdict"), [(10, "met"), (1, "open"), (0.1, "failed")])
def test_the_verdict_follows_the_rate(factor, verdict):
    limit = factor * run("rate", runs=GOOD, **PLACE).rates.total_per_day
    result = plan(runs=GOOD, max_rate=limit)
    found = result.record()
    assert (found["verdict"], found["limit_per_day"], found["confidence"]) == (verdict, limit, 0.95)
    assert f"at most {limit:.4g} events a day is {verdict.upper()} at 95 %" in text(result)
    assert (found["next_run"] is not None) == ("Next run" in text(result)) == (verdict == "open")
    assert tables(result)[0][0]["90 %"] == found["distribution"]["p90"]
    assert result.warnings == () and "can settle" not in text(result)
    runs, rates = result.figure().axes
    assert runs.get_title().endswith(verdict)
    close(labelled(rates, "requirement")[0], limit)


def test_a_pass_that_the_uncertain_flux_could_undo_is_warned_of():
    limit = 1.5 * run("rate", runs=GOOD, **PLACE).distribution.median
    result, exact = (plan(runs=GOOD, max_rate=limit, environment_spread=x) for x in (1.5, 1))
    assert (result.plan.verdict, exact.plan.verdict, exact.warnings) == ("met", "met", ())
    # The limit lies one geometric deviation above the median.
    assert re.search(r" 1[5-7] % of the rates", note(result, "met-without-margin"))


def test_clean_runs_meet_a_requirement_only_up_to_their_let():
    bound = plan(runs=CLEAN, survival=0.99, years=7).record()
    close(bound["limit_per_day"], -np.log(0.99) / (7 * DAYS))
    # The worst step lies at the lowest onset.
    close(bound["rate_bound_per_day"], step_rate(-np.log(0.05) / 2.3e6, 1), 0.05)
    above, below = (bound["rate_bound_per_day"] * factor for factor in (1.01, 0.99))
    unproven = plan(runs=CLEAN, max_rate=above)
    assert (unproven.plan.verdict, unproven.record()["met_if_saturated"]) == ("open", True)
    assert unproven.plan.reason.remedy.field == "assume_saturated"
    assert unproven.plan.reason in text(unproven)
    assert "need an onset of 32.4 or more" in text(unproven)
    assert "No run with the beams on offer can settle it" in text(unproven)
    assert plan(runs=CLEAN, max_rate=above, assume_saturated=True).plan.verdict == "met"
    assert plan(runs=CLEAN, max_rate=below, assume_saturated=True).plan.verdict == "open"
    assert (
        plan(runs=CLEAN, max_rate=below, assume_saturated=True, confidence=0.9).plan.verdict
        == "met"
    )


def test_the_lowest_onset_sets_the_bound_and_the_warnings():
    low, high = (
        plan(runs=CLEAN, max_rate=1e-6, samples=5),
        plan(runs=CLEAN, max_rate=1e-6, min_onset=12),
    )
    close(high.plan.rate_bound_per_day, step_rate(-np.log(0.05) / 3e5, 12), 1e-3)
    assert codes(low.warnings) == [
        "pass-needs-saturation",
        "shift-too-short",
        "no-effect",
        "proton-ionisation-left-out",
    ]
    assert codes(high.warnings) == ["pass-needs-saturation"]
    assert {"orbit", "geometry", "columns-read", "default-beams", "nominal-flux"} <= set(
        codes(high.notes)
    )


def test_the_next_run_settles_it():
    case = {"max_rate": 1e-5, "assume_saturated": True}
    result = plan(runs=CLEAN, beam="Xe,62.5,2e3,0/60", **case)
    step = result.record()["next_run"]
    close(step["hours"], step["fluence"] / 2e3 / 3600)
    assert step["ion"] == "Xe" and "default-beams" not in codes(result.notes)
    printed = re.search(rf"to (\S+) ions/cm². It takes {step['hours']:.3g} h", text(result))
    assert 1 <= float(printed[1]) / step["fluence"] < 1.01
    assert f"{-step['hours_saved']:.3g} h more than 1e7" in text(result)
    for factor, verdict in ((1, "met"), (0.98, "open")):
        rows = f"9.9,0,2e6,0\n32.4,0,3e5,0\n62.5,{step['tilt_deg']},{factor * step['fluence']},0\n"
        Path("more.csv").write_text(f"LET,tilt,fluence,events\n{rows}")
        assert plan(runs="more.csv", **case).plan.verdict == verdict


def test_beams_from_a_table_and_from_the_runs():
    listed = plan(
        runs=CLEAN, max_rate=1e-4, beams="examples/beams.csv", file_options="beams.where.ion=Kr"
    )
    step = listed.plan.next_run
    assert step.ion == "Kr" and any("beams.csv" in one for one in listed.assumptions)
    assert f"takes {60 * step.hours:.3g} min, {60 * step.hours_saved:.3g} min less" in text(listed)
    assert plan(runs=CLEAN, max_rate=1e-4).plan.next_run.ion in ("LET 9.9", "LET 32.4")
    quick = plan(runs=CLEAN, max_rate=1e-4, beam="Kr,32.4,1e6")
    assert f"takes {3600 * quick.plan.next_run.hours:.2g} s" in text(quick)
    Path("unclear.csv").write_text("ion;LET;flux\nXe;62,500;1,000\n")
    fails("decimal-ambiguous", "file_options", plan, runs=CLEAN, max_rate=1, beams="unclear.csv")


@pytest.mark.parametrize("more", [{}, {"no_protons": True}, {"proton_weibull": (2e-11, 10, 5, 1)}])
def test_a_step_on_the_line_drawn_has_the_rate_required(more):
    (ax,) = plan(runs=CLEAN, max_rate=1e-5, **more).figure().axes
    lets, sigmas = labelled(ax, "requirement")
    for point in (0, 100):
        close(step_rate(sigmas[point], lets[point], **more), 1e-5, 1e-3)
    (stairs,) = (patch.get_data() for patch in ax.patches if "clean runs" in patch.get_label())
    close(stairs.values, -np.log(0.05) / np.array([2.3e6, 3e5]))
    close(stairs.edges, [1, 9.9, 32.4])


def test_the_line_is_per_bit_where_the_runs_are():
    ax = plan(runs=per_bit_runs(1000), bits=4000, max_rate=1e-3).figure().axes[0]
    lets, sigmas = labelled(ax, "requirement")
    close(step_rate(sigmas[80], lets[80], bits=4000), 1e-3, 1e-3)


def test_protons_alone_can_fail_it():
    result = plan(runs=CLEAN, max_rate=1e-5, proton_weibull=(1e-6, 10, 5, 1))
    assert result.plan.verdict == "failed" and result.figure().axes[0].get_title().endswith(
        "failed"
    )


@pytest.mark.parametrize(
    ("code", "field", "fields"),
    [
        ("bad-value", "beam", {"beam": "Xe,62.5"}),
        ("bad-value", "beam", {"beam": "Xe,62.5,1e4,0,45"}),
        ("bad-value", "beam", {"beam": "Xe,-1,1e4"}),
        ("bad-value", "beam", {"beam": "Xe,62.5,1e4,steep"}),
        ("bits-mismatch", "bits", {"bits": 8}),
    ],
)
def test_refusals(code, field, fields):
    fails(code, field, plan, runs=CLEAN, max_rate=1, **fields)


def clean_run(let, fluence):
    Path("clean.csv").write_text(f"LET,fluence,events\n{let},{fluence},0\n")
    return "clean.csv"


@pytest.mark.parametrize(
    "assumed",
    [
        {},
        {"onset": 10, "confidence": 0.9},
        {"onset": 10, "fluence_error": 0.3},
        {"onset": 5, "width": 40, "shape": 1.5},
    ],
)
def test_a_clean_run_of_the_fluence_required_is_a_pass_and_less_is_not(assumed):
    mission = {"survival": 0.99, "years": 7, "redundancy": 2} | assumed
    required = run("fluence", test_let=60, **PLACE, **mission)
    fluence = required.record()["fluence"]
    printed = float(re.search(r"Test fluence: +(\S+)", text(required))[1])
    saturated = {"assume_saturated": "width" not in assumed}
    for tested, passes in ((fluence, True), (printed, True), (0.995 * fluence, False)):
        found = plan(runs=clean_run(60, tested), **mission, **saturated).plan
        assert found.verdict == ("met" if passes else "open")
        assert run("fluence", test_let=60, tested=tested, **PLACE, **mission).enough == passes
    close(found.next_run.fluence, 0.005 * fluence, 0.03)
    needs = required.record()["pass_needs"]
    assert ("does not rise above" in needs[-1]) == saturated["assume_saturated"]
    assert all(need in text(required) for need in needs)


def test_an_error_of_the_fluence_keeps_the_risk_of_a_clean_run():
    found = run("fluence", tested=1e6, fluence_error=0.3).sigma_upper_limit
    close(stats.nbinom.pmf(0, 0.3**-2, 1 / (1 + 0.3**2 * 1e6 * found)), 0.05)
    fails("no-effect", "fluence_error", run, "fluence", tested=1e6, events=1, fluence_error=0.3)


def test_the_trade_between_the_onset_and_the_fluence():
    case = {"max_rate": 1e-5, "assume_saturated": True, "beam": "Xe,60,1e4"}
    result = plan(runs=clean_run(60, 1e3), **case)
    trade = next(one for one in result.record()["onset_trades"] if one["onset"] == 10)
    left, settling = trade["run"]["fluence"], trade["settling_run"]["fluence"]
    close(left + 1e3, run("fluence", onset=10, max_rate=1e-5, **PLACE).required.fluence, 2e-3)
    assert left < result.plan.next_run.fluence / 30 and trade["settling_run"]["let"] == 10
    assert [row["onset above"] for row in tables(result)[-1]] == ["5", "10", "20"]
    for factor, verdict in ((1, "met"), (0.98, "open")):
        Path("two.csv").write_text(
            f"LET,fluence,events\n60,{left + 1e3},0\n10,{factor * settling},0\n"
        )
        assert plan(runs="two.csv", **case).plan.verdict == verdict


def test_a_change_over_must_be_worth_its_time():
    case = {"runs": clean_run(60, 1e3), "max_rate": 1e-5, "beam": ["Ar,10,1e5", "Xe,60,1e4"]}
    quick, slow = (plan(overhead_minutes=minutes, **case) for minutes in (2, 600))
    assert [[one.ion for one in found.plan.shift] for found in (quick, slow)] == [
        ["Ar", "Xe"],
        ["Xe"],
    ]
    close(quick.record()["shift_hours"], sum(one.hours for one in quick.plan.shift) + 4 / 60)
    assert [row["beam"] for row in tables(quick)[0]] == ["Ar", "Xe"]
    assert "shift-too-short" in codes(slow.warnings) and "shift-too-short" not in codes(quick.notes)


def test_the_shift_with_events_fits_the_time_left():
    limit = run("rate", runs=GOOD, **PLACE).rates.total_per_day
    short, long = (plan(runs=GOOD, max_rate=limit, shift_hours=x, onset=3) for x in (0.4, 1.5))
    assert 0 < short.plan.shift_hours <= 0.4 < round(long.plan.shift_hours, 9) <= 1.5
    assert long.plan.next_run == long.plan.shift[0] and codes(long.warnings) == ["no-effect"]


def test_a_cocktail_is_offered_as_it_reaches_the_die():
    case = {"runs": CLEAN, "max_rate": 1e-5, "min_onset": 35, "cocktail": "tamu-15"}
    layers = ["air:100mm", "Si:40um"]
    result = plan(layer=layers, cocktail_flux=500, cocktail_tilts="0/70", **case)
    step = result.plan.shift[-1]
    beam = run("beam", ion=step.ion, cocktail="tamu-15", layer=layers, tilt=step.tilt_deg)
    close(step.effective_let, beam.record()["effective_let"])
    close(step.hours, step.fluence / 500 / 3600)
    assert "Xe-129 at 70°" in note(result, "ion-stops")
    assert note(result, "past-bragg-peak") == note(beam, "past-bragg-peak")
    fails("ion-stops", "layer", plan, layer="W:10mm", **case)
    fails("no-effect", "cocktail_flux", plan, runs=CLEAN, max_rate=1, cocktail_flux=500)
