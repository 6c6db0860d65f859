from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import jaxsee as see
from tests.helpers import close, fails, weibull
from tests.jobs.cases import (
    CURVE,
    DAYS,
    GOOD,
    IONS,
    PLACE,
    POOR,
    PROTONS,
    SPACE,
    VOLUME,
    WEIBULL,
    codes,
    folded,
    good_runs,
    labelled,
    note,
    per_bit_runs,
    run,
    tables,
    text,
)

STORM = {"step": (2e-5, 15), "orbit": "interplanetary", "condition": "worst-week", "depth_um": 1}
PROTON_WEIBULL = (1e-9, 10.0, 5.0, 1.0)


def rate(**fields):
    return run("rate", **fields)


def total(**fields):
    return rate(**fields).record()["total_per_day"]


def test_ions_and_measured_protons_add_up():
    result = rate(weibull=WEIBULL, proton_weibull=PROTON_WEIBULL, depth_um=1, **IONS, **PROTONS)
    found = result.record()
    ions = see.heavy_ion_rate(CURVE, see.read_let_spectrum("creme96.LET"), VOLUME)
    close([found["heavy_ion_per_day"], found["total_per_day"] - found["proton_per_day"]], ions)
    close(found["proton_per_day"], folded(PROTON_WEIBULL), 2e-3)
    assert (found["proton_estimated"], found["per_bit"], found["bits"]) == (False, False, 1)
    assert found["sources"][0]["total_per_day"] == found["total_per_day"]
    assert text(result) == f"Rate of one device: {found['total_per_day']:.3e} events per day"
    assert codes(result.notes).count("curve") == 2 and "central-value" in codes(result.notes)
    assert not found.keys() & {"distribution", "elasticities", "survival", "upper_bound_per_day"}
    curve, sources = result.figure().axes
    assert sum(bar.get_width() for bar in sources.patches) == found["total_per_day"]
    x, y = curve.get_lines()[0].get_data()
    close(y, weibull(x, *WEIBULL), atol=1e-20)


def test_which_protons_count(space):
    estimated, off = (rate(weibull=WEIBULL, no_protons=flag, **PLACE) for flag in (False, True))
    close(
        estimated.rates.proton_per_day,
        see.proton_rate(see.estimate_proton_curve(CURVE), space.protons),
    )
    assert off.record()["proton_per_day"] is None and "protons-off" in codes(off.notes)
    close(off.rates.total_per_day, see.heavy_ion_rate(CURVE, space.ions, VOLUME))
    alone = rate(bendel="12,14", drivers=True, bounds=True, **SPACE)
    close(alone.rates.total_per_day, see.proton_rate(see.Bendel(12, 14), space.protons))
    assert codes(alone.warnings) == ["no-heavy-ions", "no-effect", "no-effect"]
    assert alone.figure().axes[0].get_xlabel() == "proton energy (MeV)"
    assert "no-proton-spectrum" in codes(rate(weibull=WEIBULL, depth_um=1, **IONS).warnings)


def test_with_no_geometry_there_is_a_default_and_a_range():
    result, ions = rate(weibull=WEIBULL, bits=10, **IONS), see.read_let_spectrum("creme96.LET")
    found = result.record()
    close(
        found["total_per_day"],
        10 * see.heavy_ion_rate(CURVE, ions, see.SensitiveVolume(aspect=0.2)),
    )
    assert note(result, "default-geometry").remedy.field == "depth_um"
    close(found["geometry_range_per_day"], 10 * np.array(see.geometry_range(CURVE, ions)))
    close(found["upper_bound_per_day"], 10 * see.upper_bound_rate(CURVE, ions))
    close(found["spectral_per_day"], 10 * folded(WEIBULL), 0.02)
    assert "{:.3e} to {:.3e} a day".format(*found["geometry_range_per_day"]) in text(result)
    assert "Rate of a device of 10 bits" in text(result)
    assert (
        rate(weibull=WEIBULL, bits=10, aspect=0.5, bounds=True, **IONS).geometries
        == result.geometries
    )
    assert rate(weibull=WEIBULL, aspect=0.5, **IONS).geometries is None


def test_curves_as_a_sum_and_as_points():
    half, place = (WEIBULL[0] / 2, *WEIBULL[1:]), IONS | {"depth_um": 1}
    summed = rate(weibull=[half, ",".join(map(str, half))], **place)
    close(summed.rates.total_per_day, total(weibull=WEIBULL, **place), 1e-3)
    assert note(summed, "curve").count("sigma_sat 5e-06") == 2
    Path("points.csv").write_text("LET;sigma\n10;1,000e-5\n60;1,000e-5\n")
    joined = rate(points="points.csv", decimal="comma", **place)
    close(joined.rates.total_per_day, total(step=(1e-5, 10), **place), 5e-3)
    assert "joined-points" in codes(joined.notes) and "2 points up to 1e-05" in note(
        joined, "curve"
    )


def test_an_old_report_keeps_its_box_and_bits_unless_they_are_given():
    (device,), ions = see.read_devices("creme96.HUP"), see.read_let_spectrum("creme96.LET")
    result = rate(device="creme96.HUP", **IONS)
    close(result.rates.total_per_day, 10 * see.heavy_ion_rate(device.curve, ions, device.volume))
    assert result.record()["reported_per_day"] == {"total": 8.64e-4} and result.geometries is None
    assert tables(result)[1][0]["/day"] == 8.64e-4 and device.name in note(result, "device")
    changed = rate(device="creme96.HUP", device_name=1, aspect=0.1, bits=3, **IONS).part
    assert (changed.volume.aspect, changed.volume.depth_um, changed.bits) == (0.1, None, 3)
    assert changed.volume.elongation == device.volume.elongation
    assert (
        rate(
            device="creme96.HUP", device_name=device.name.upper(), cells=2, **IONS
        ).part.volume.depth_um
        == device.volume.depth_um
    )
    fails("choice-needed", "device_name", rate, device="creme96.HUP", device_name="other", **IONS)
    fails("conflict", None, rate, device="creme96.PUP", bendel=12, **PROTONS)


def test_what_drives_the_rate():
    def changed(factor, **fields):
        return np.log(total(weibull=(1e-5, 5, 20 * factor, 1.5), **fields, **PLACE))

    for fields in ({}, {"no_protons": True}, {"proton_weibull": PROTON_WEIBULL}):
        result = rate(weibull=WEIBULL, drivers=True, **fields, **PLACE)
        slope = (changed(1.01, **fields) - changed(1 / 1.01, **fields)) / (2 * np.log(1.01))
        close(result.record()["elasticities"]["width"], slope, 2e-3)
        assert f"width {slope:+.2f}" in text(result)
    assert rate(weibull=(1e-5, 1e6, 20, 1), drivers=True, **PLACE).elasticities is None


@pytest.mark.parametrize(("devices", "needed"), [(1, 1), (3, 2)])
def test_survival_is_the_binomial_of_the_years(devices, needed):
    result = rate(weibull=WEIBULL, years=7, redundancy=devices, needed=needed, **PLACE)
    found = result.record()
    per_year = found["total_per_day"] * DAYS
    close(1 - found["survival"], stats.binom.cdf(needed - 1, devices, np.exp(-7 * per_year)))
    close(found["mttf_years"], sum(1 / k for k in range(needed, devices + 1)) / per_year)
    subject = "one device survives" if devices == 1 else "2 of 3 devices survive"
    assert f"{subject} 7 years with probability {found['survival']:.4f}"[:-1] in text(result)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"bits": 100, "bendel": 18},
        {"step": (1e-9, 0.3), "proton_ionisation": True, "no_protons": True},
    ],
)
@pytest.mark.slow
def test_the_shield_found_gives_the_rate_asked_for(more):
    case = STORM | more
    limit = total(shield="2g/cm2", **case)
    result = rate(shield_for=limit, **case)
    found = result.record()
    assert found["reachable"] and "shield-for-best-fit" not in codes(result.notes)
    close([found["total_per_day"], found["shield_g_cm2"]], [limit, 2], 1e-3)
    assert f"Shield for {limit:.3g} events a day: {found['shield_g_cm2']:.4g} g/cm²" in text(result)
    thinner = result.sizing.scan_g_cm2 < found["shield_g_cm2"]
    assert ((result.sizing.scan_per_day > limit) == thinner).all()


def test_a_shield_that_is_given_stays_and_one_out_of_reach_is_said_to_be():
    beside = rate(shield_for=1e-3, shield="10g/cm2", **STORM)
    close(beside.rates.total_per_day, total(shield="10g/cm2", **STORM))
    close(labelled(beside.figure().axes[0], "limit")[1], 1e-3)
    assert f"Solar particles: {beside.rates.solar_per_day:.3e}" in text(beside)
    never = rate(shield_for=1e-12, **STORM)
    assert (never.record()["reachable"], never.record()["shield_g_cm2"]) == (False, None)
    close(never.rates.total_per_day, total(shield="30g/cm2", **STORM))
    assert f"behind 30 g/cm² the rate is still {never.rates.total_per_day:.3g}" in text(never)
    assert "or even less" in text(rate(shield_for=1e3, **STORM)) and "or even" not in text(beside)


def test_a_shield_for_runs_is_that_of_the_best_fit():
    result = rate(runs=GOOD, shield_for=1e-2, **STORM | {"step": None})
    close(result.rates.total_per_day, 1e-2, 1e-3)
    assert note(result, "shield-for-best-fit")


def test_a_solar_event_held_for_years_is_warned_of():
    assert "solar-event-held" in codes(rate(years=1, shield="1g/cm2", **STORM).warnings)
    assert "solar-event-held" not in codes(rate(years=0.02, shield="1g/cm2", **STORM).warnings)


def test_runs_give_a_spread_that_holds_the_flux_unless_switched_off():
    result, exact = (
        rate(runs=GOOD, years=7, **PLACE),
        rate(runs=GOOD, environment_spread=1, **PLACE),
    )
    rates = result.distribution.samples.astype(float)
    assert rates.size == 10_000 and result.warnings == ()
    close(np.log(rates / exact.distribution.samples).std(), np.log(1.5), 0.03)
    remedy = note(result, "environment-spread").remedy
    assert (remedy.field, remedy.value) == ("environment_spread", 1)
    close(result.record()["distribution"]["p90"], np.quantile(rates, 0.9))
    close(result.record()["survival"], np.exp(-7 * DAYS * rates).mean())
    close(exact.distribution.median, exact.rates.total_per_day, 0.03)
    assert "uncertain flux" in text(result) and "uncertain flux" not in text(exact)
    assert text(result).startswith("Best-fit rate") and "years at the best fit" in text(result)
    assert result.elasticities and len(tables(result)) == 2
    close(labelled(result.figure().axes[1], "best fit")[0], result.rates.total_per_day)


def test_the_samples_the_seed_and_the_depth_spread_reach_the_draws():
    def drawn(**fields):
        no_spread = {"environment_spread": 1, "proton_spread": 1}
        return rate(runs=GOOD, **no_spread, **fields, **PLACE).distribution.samples

    assert drawn(samples=500).size == 500 and (drawn() != drawn(seed=1)).any()
    assert drawn(depth_spread=3).std() > 1.2 * drawn().std()


def test_every_warning_of_a_fit_reaches_its_rate():
    scattered = good_runs("scattered.csv", row=lambda line: line.replace(",207", ",700"))
    Path("line.csv").write_text(
        "LET,fluence,events\n"
        + "".join(f"{x},1e6,{10 * x}\n" for x in (2, 3, 5, 10, 20, 30, 45, 60))
    )
    for runs in (POOR, scattered, "line.csv"):
        of_fit, result = run("fit", runs=runs).warnings, rate(runs=runs, **PLACE)
        assert of_fit and set(of_fit) <= set(result.warnings)
    assert "refit-for-rate" in codes(result.warnings)
    close(result.part.curve.width, 60)


def test_runs_per_bit_need_the_bits_for_a_survival():
    one = rate(runs=per_bit_runs(1000), years=1, **PLACE)
    assert one.record()["per_bit"] and one.survival is None and "rate of one bit" in text(one)
    assert note(one, "rate-per-bit").remedy.field == "bits"
    device = rate(runs="per_bit.csv", bits=1000, years=1, **PLACE)
    close(device.rates.total_per_day, total(runs=GOOD, cells=1000, **PLACE), 1e-3)
    close(device.distribution.p90, 1000 * one.distribution.p90, 0.02)
    assert device.survival and device.warnings == ()
    # The highest point is 217 events in 5e6 ions/cm² on 1000 bits.
    assert "43.4 cm²" in note(rate(runs="per_bit.csv", bits=1e9, **PLACE), "larger-than-die")


def test_the_bits_in_flight_share_the_die():
    result = rate(runs=per_bit_runs(1000), bits=1e6, die_area_cm2=0.0435, **PLACE)
    close(result.part.posterior.curves.sigma_sat.max(), 0.0435 / 1e6, 1e-3)


def test_proton_runs_give_a_proton_rate():
    energies = (12, 14, 16, 20, 30, 60, 100, 200)
    rows = (f"{x},1e12,{round(1e12 * weibull(x, *PROTON_WEIBULL))}\n" for x in energies)
    Path("protons.csv").write_text("energy (MeV),fluence,events\n" + "".join(rows))
    result = rate(runs="protons.csv", environment_spread=1, **PROTONS)
    assert result.record()["heavy_ion_per_day"] is None
    close(result.rates.proton_per_day, folded(PROTON_WEIBULL), 0.01)
    assert result.distribution.p05 < folded(PROTON_WEIBULL) < result.distribution.p95


@pytest.mark.parametrize(
    ("code", "field", "fields"),
    [
        ("missing", "weibull", PLACE),
        ("conflict", "weibull", {"weibull": WEIBULL, "step": (1, 1)}),
        ("conflict", "bendel", {"bendel": 12, "no_protons": True}),
        ("conflict", "depth_um", {"weibull": WEIBULL, "aspect": 1, **PLACE}),
        ("bad-value", "weibull", {"weibull": "nan,5,20,1", **PLACE}),
        ("bad-value", "weibull", {"weibull": "1e-5,5,20"}),
        ("bad-value", "step", {"step": (-1, 5), **PLACE}),
        ("no-effect", "device_name", {"weibull": WEIBULL, "device_name": "A"}),
        ("no-effect", "fix", {"weibull": WEIBULL, "fix": "shape=1"}),
        ("no-effect", "samples", {"weibull": WEIBULL, "samples": 5}),
        ("no-effect", "environment_spread", {"weibull": WEIBULL, "environment_spread": 2}),
        ("no-effect", "redundancy", {"weibull": WEIBULL, "redundancy": 2}),
        ("conflict", "needed", {"weibull": WEIBULL, "years": 1, "needed": 2}),
        ("no-effect", "bits", {"runs": GOOD, "bits": 8, **PLACE}),
        ("no-effect", "drivers", {"step": (1e-5, 5), "drivers": True, **PLACE}),
        ("missing", "shield_for", {"weibull": WEIBULL, "shield_for": 1, **IONS}),
        ("missing", "shield_for", {"bendel": 12, "shield_for": 1, **SPACE}),
        (
            "missing",
            "shield_for",
            {"weibull": WEIBULL, "shield_for": 1, "particles": "omere.flx", **IONS},
        ),
    ],
)
def test_refusals(code, field, fields):
    fails(code, field, rate, **fields)
