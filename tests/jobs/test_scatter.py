"""What the fit, rate and assess jobs show of the scatter, the lot and a second Weibull."""

from pathlib import Path

import numpy as np

import jaxsee as see
from benchmarks.calibration import LETS, TWO_PLATEAUS, USUAL
from tests.helpers import close
from tests.jobs.cases import (
    GOOD,
    PLACE,
    VOLUME,
    codes,
    labelled,
    mission,
    note,
    run,
    table_with,
    text,
)


def table_of(name, parts):
    """Runs with their expected counts, for each part's name and curve."""
    rows = [
        f"{part},{let},1e7,{round(1e7 * float(curve(let)))}"
        for part, curve in parts.items()
        for let in LETS
    ]
    Path(name).write_text("\n".join(["DUT,LET,fluence,events", *rows]) + "\n", "utf-8")
    return name


def test_two_weibulls_reach_the_rate_and_the_plot(ions):
    result = run("rate", runs=table_of("two.csv", {"A": TWO_PLATEAUS}), no_protons=True, **PLACE)
    found, truth = result.record(), float(see.heavy_ion_rate(TWO_PLATEAUS, ions, VOLUME))
    drawn = see.WeibullSum([see.Weibull(**term) for term in found["two_weibulls"]])
    close(found["total_per_day"], see.heavy_ion_rate(drawn, ions, VOLUME), 1e-4)
    assert found["distribution"]["p05"] < truth < found["distribution"]["p90"]
    assert found["two_weibull_share"] > 0.5 and text(result).startswith("Typical rate")
    lets, sigmas = labelled(result.figure().axes[0], "two Weibulls")
    close(sigmas[lets > 3], drawn(lets[lets > 3]), 1e-5)


def test_a_poor_fit_widens_the_profile_unless_it_is_declared_poisson():
    runs = table_of("two.csv", {"A": TWO_PLATEAUS})
    wide, exact = run("fit", runs=runs), run("fit", runs=runs, fluence_error=0)
    close(wide.fit.deviance, exact.fit.deviance)
    assert "profile-widened" in codes(wide.notes) and "profile-widened" not in codes(exact.notes)
    for end in wide.profile["shape"]:
        rise = see.fit_runs(wide.fit.runs, fixed={"shape": end}).deviance - wide.fit.deviance
        close(rise, 2.7055 * wide.fit.deviance / 4, 0.02)


def test_a_lot_is_read_shown_and_drawn():
    sizes = {"$A_1$": 0.7, "b": 1.0, "C": 1.4}
    parts = {name: lambda let, size=size: size * USUAL(let) for name, size in sizes.items()}
    result = run("fit", runs=table_of("lot.csv", parts))
    found = result.record()
    low, median, high = found["scatter"]["part_sigma"]
    assert found["parts_tested"] == 3 and low < np.log([*sizes.values()]).std(ddof=1) < high
    assert f"between parts, in σ: {100 * median:.0f} %" in text(result)
    labels = result.figure().axes[0].get_legend().get_texts()
    assert {f"part {name}, 95 %" for name in sizes} <= {label.get_text() for label in labels}
    assert not any(label.get_parse_math() for label in labels)


def test_assess_gives_the_chance_of_loss_against_the_target():
    file = mission(f'runs = "{GOOD}"', top="survival = 0.5")
    loose, strict = run("assess", mission=file), run("assess", mission=file, survival="99.99%")
    found = loose.record()
    close(found["loss"]["probability"], 1 - found["survival"])
    assert (found["risk_class"], found["loss"]["met"]) == ("Low", True)
    lead = f"The mean chance of losing the mission is {100 * (1 - found['survival']):.3g} %"
    assert lead in text(loose) and "50 % is allowed: the survival target is met" in text(loose)
    assert lead.encode() in loose.report("html") and "MISSED" in text(strict)
    classes = strict.record()["destructive"]
    assert classes["risk_class"] == "Very High" != classes["mtbe_class"]
    assert f"and {classes['mtbe_class']} by the 90 % rate" in text(strict)
    assert table_with(loose, "gain")[0]["gain"] == f"{100 * found['test_ranking'][0]['gain']:.3g} %"
    assert note(loose, "part-scatter-unknown").startswith("U1 (SEL)")
