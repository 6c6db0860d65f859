from pathlib import Path

import numpy as np
import pytest

import jaxsee as see
from tests.helpers import close, fails, refuses
from tests.jobs.cases import (
    FLUX,
    GOOD,
    IONS,
    PROTONS,
    SPACE,
    WEIBULL,
    codes,
    good_runs,
    labelled,
    note,
    run,
    tables,
)

LETS = np.array([0.1, 1, 10, 20, 40, 60])


def environment(**fields):
    return run("environment", **fields)


def flux(kind="ions", **fields):
    return np.array(environment(**fields).record()[kind]["flux_per_cm2_day"]["all"])


def test_imported_spectra_are_shown_and_written_as_they_are():
    result = environment(**IONS, **PROTONS)
    found = result.record()
    for kind, table in zip(("ions", "protons"), tables(result), strict=True):
        expected = FLUX / np.square(found[kind]["above"])
        close(found[kind]["flux_per_cm2_day"]["all"][:4], expected[:4], 2e-3)
        close([row["all"] for row in table[:4]], expected[:4], 2e-3)
    assert found["protons"]["above"] == [1, 10, 30, 100, 300] and found["ions"]["above"] == list(
        LETS
    )
    close(found["ions"]["shield_g_cm2"], 0.6855, 1e-3)
    again = see.InputFile("again.LET", result.spectrum_file("ions", "again.LET"))
    close(flux(ions=again)[:4], FLUX / LETS[:4] ** 2, 2e-3)
    x, y = labelled(result.figure().axes[0], "all")
    close(y[:3], FLUX / x[:3] ** 2, 2e-3)
    alone = environment(**IONS)
    assert alone.record()["protons"] is None and alone.summary()[0].startswith("Ions per cm² and")
    assert list(found["ions"]["flux_per_cm2_day"]) == ["all"]


@pytest.mark.parametrize(
    "options",
    [
        {"condition": "solar-max"},
        {"w": 100},
        {"proton_ionisation": True},
        {"condition": "mission-average", "years": 5, "active_years": 2, "solar_confidence": 0.8},
    ],
)
def test_the_options_of_an_orbit_reach_the_model(options):
    expected = see.space_environment("interplanetary", 1.0, **options)
    close(flux(**SPACE, **options), expected.ions.integral(LETS))
    close(flux("protons", **SPACE, **options)[1], expected.protons.integral(10.0))


def test_the_sources_add_up_and_empty_ones_are_left_out():
    by_source = environment(condition="worst-week", **SPACE).record()["ions"]["flux_per_cm2_day"]
    assert list(by_source) == ["cosmic rays", "solar event", "all"]
    close(np.add(by_source["cosmic rays"], by_source["solar event"]), by_source["all"], 1e-2)


def test_segments_are_weighted_by_their_days():
    result = environment(orbit=["interplanetary:30", "interplanetary:90"], shield="1g/cm2")
    assert "25 % of the time" in note(result, "orbit")


def test_sectors_average_the_flux_and_take_their_own_table_options():
    Path("sectors.csv").write_text("thickness (g/cm2);weight\n1,000;1\n5,000;3\n")
    storm = {"orbit": "interplanetary", "condition": "worst-week"}
    error = fails("decimal-ambiguous", "file_options", environment, sectors="sectors.csv", **storm)
    assert error.remedy.value["sectors"].keys() == {"decimal"}
    case = storm | {"sectors": "sectors.csv", "file_options": "sectors.decimal=,"}
    thin, thick = (flux("protons", shield=f"{x}g/cm2", **storm) for x in (1, 5))
    close(flux("protons", **case), (thin + 3 * thick) / 4, 1e-3)
    assert "sectors.csv" in note(environment(**case), "columns-read")


def test_a_shield_on_imported_protons_leaves_imported_ions_alone():
    result = environment(particles="omere.flx", shield="1g/cm2", **IONS)
    shielded = see.Exposure.from_flux(see.read_particle_spectra("omere.flx")).behind(1.0)
    close(result.environment.protons.integral(10.0), shielded.protons.integral(10.0))
    close(result.environment.ions.integral(1.0), FLUX, 1e-4)
    assert "shield" in codes(result.notes) and "proton-ionisation" not in codes(result.notes)


def test_options_that_reach_nothing_are_warned_of():
    result = environment(active_years=2, decimal="comma", **SPACE)
    assert [one.split()[0] for one in result.warnings] == ["active_years", "decimal"]
    assert "no-effect" not in codes(environment(ions="columns.txt", decimal="point").notes)


@pytest.mark.parametrize("job", ["rate", "plan"])
def test_a_unit_reaches_the_spectrum_beside_a_run_table(job):
    def median(**fields):
        more = {"max_rate": 1} if job == "plan" else {}
        return run(job, depth_um=1, no_protons=True, **more, **fields).record()["distribution"][
            "median"
        ]

    plain = median(runs=GOOD, ions="columns.txt")
    per_second = plain * 86400 * 4 * np.pi / 1e4
    close(median(runs=GOOD, ions="columns.txt", units="flux=/m2/s/sr"), per_second, 1e-4)
    close(
        median(runs=GOOD, ions="columns.txt", file_options="ions.units.flux=/m2/s/sr"),
        per_second,
        1e-4,
    )
    per_m2 = good_runs(
        "m2.csv",
        lambda line: line.replace(" (ions/cm2)", ""),
        lambda line: line.replace("e7", "e11").replace("e6", "e10"),
    )
    close(
        median(runs=per_m2, ions="columns.txt", units=["fluence=/m2", "flux=/m2/s/sr"]),
        per_second,
        1e-4,
    )


def test_on_an_orbit_every_unit_is_the_run_tables():
    bare = good_runs("bare.csv", lambda line: line.replace(" (ions/cm2)", ""))
    plain, per_m2 = (run("rate", runs=bare, units=x, **SPACE).rates for x in ({}, "fluence=/m2"))
    close(per_m2.total_per_day, 1e4 * plain.total_per_day, 1e-3)


def test_a_unit_that_could_mean_either_table_must_be_settled():
    bare = good_runs("bare.csv", lambda line: line.replace(" (MeV.cm2/mg)", ""))
    case = {"runs": bare, "ions": "columns.txt", "depth_um": 1}
    error = fails("unit-unclear", "units", run, "rate", units="let=pC/um", **case)
    assert error.remedy.value == {"runs": {"units": {"let": "pC/um"}}}


def test_the_table_options_are_the_spectrums_where_there_are_no_runs():
    case = {"weibull": WEIBULL, "ions": "columns.txt", "depth_um": 1}
    ratio = (
        run("rate", units="flux=/cm2/s", **case).rates.total_per_day
        / run("rate", **case).rates.total_per_day
    )
    close(ratio, 86400)


def test_a_unit_that_only_a_title_contradicts_goes_to_the_table_that_needs_it():
    Path("titled.txt").write_text("# LET in MeV cm2/g\n" + Path("columns.txt").read_text())
    case = {"runs": GOOD, "depth_um": 1}
    fails("unit-unclear", "file_options", run, "rate", ions="titled.txt", **case)
    settled = run("rate", ions="titled.txt", units="let=MeV.cm2/mg", **case)
    assert (
        settled.rates.total_per_day == run("rate", ions="columns.txt", **case).rates.total_per_day
    )
    fails("unit-unclear", "units", environment, ions="titled.txt")


def test_several_options_for_one_file():
    options = ["ions.units.flux=/cm2/s", "ions.units.let=MeV.cm2/mg"]
    close(flux(ions="columns.txt", file_options=options)[1], 86400 * FLUX, 0.05)
    for given, words in (
        ("ion.sheet=1", "Did you mean 'ions'"),
        ("ions.decimals=.", "ions.decimals is not"),
        ("ions=1", "FIELD.OPTION"),
    ):
        with refuses(words):
            environment(file_options=given, **IONS)


def test_particles_that_are_shielded_already_need_no_more():
    close(flux("protons", particles="creme96.TFX")[1:3], FLUX / np.array([10, 30]) ** 2, 0.02)


@pytest.mark.parametrize(
    ("code", "field", "fields"),
    [
        ("missing", "orbit", {}),
        ("missing", "shield", {"orbit": "interplanetary"}),
        ("conflict", "ions", SPACE | IONS),
        ("conflict", "shield", {"sectors": "columns.txt", **SPACE}),
        ("conflict", "particles", {"particles": "omere.flx", "shield": "1mm", **PROTONS}),
        ("conflict", "particles", {"particles": "creme96.TFX", "shield": "1mm", **IONS}),
        ("no-effect", "shield", {"shield": "2mm", **IONS}),
        ("no-effect", "stormy", {"stormy": True, **IONS}),
        ("no-effect", "segment", {"segment": 1, **SPACE}),
        ("no-effect", "file_options", {"file_options": "ion.decimal=comma", **IONS}),
        ("bad-value", "file_options", {"file_options": "ions.decimals=comma", **IONS}),
        ("bad-value", "file_options", {"file_options": "ions=comma", **IONS}),
        ("bad-value", "orbit", {"orbit": ["iss", "geo:10"]}),
        ("unit-unclear", "shield", {"orbit": "iss", "shield": "2"}),
        ("unknown-choice", "condition", {"condition": "solar-minimum"}),
    ],
)
def test_refusals(code, field, fields):
    fails(code, field, environment, **fields)
