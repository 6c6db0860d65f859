"""What a run table means: running totals, the kind of particle, and runs that are pooled."""

import numpy as np
import pytest
from scipy import optimize, stats

import jaxsee as see
from jaxsee.fit import pooling
from tests.helpers import close, fails, refuses, weibull

LETS = np.array([2.6, 6.1, 10.4, 18.5, 32, 45, 60])
CURVE = (2e-4, 1.5, 15, 1.4)


def read(*lines, **options):
    return see.read_runs(see.InputFile("runs.csv", "\n".join([*lines, ""]).encode()), **options)


def warned(runs):
    return {note.code: note for note in runs.warnings}


TOTALS = ("DUT,LET,Accum. fluence,Errors so far", "A,5,1e6,2", "A,20,3e6,30", "A,60,4e6,80")


def test_running_totals_are_taken_apart_before_any_row_is_left_out():
    close([read(*TOTALS).fluence, read(*TOTALS).events], [[1e6, 2e6, 1e6], [2, 28, 50]])
    some = read(*TOTALS, exclude={"LET": 20})
    close([some.fluence, some.events], [[1e6, 1e6], [2, 50]])
    for line in (2, 3):
        fails("running-total", "exclude", read, *TOTALS, skip_lines=[line])
    close(read(*TOTALS, skip_lines=[4]).fluence, [1e6, 2e6])
    close(read(*TOTALS, units={"events": "per run"}).events, [2, 30, 80])


def test_a_running_total_starts_again_with_another_part_and_never_else():
    runs = read(*TOTALS, "B,5,2e6,3", "B,20,3e6,20", where={"DUT": "B"})
    close([runs.fluence, runs.events], [[2e6, 1e6], [3, 17]])
    with refuses("line 5.*a running total cannot fall"):
        read(*TOTALS, "A,5,2e6,3")


@pytest.mark.parametrize("total", ["Cumulative fluence", "Total fluence", "Σ fluence"])
def test_a_total_beside_the_fluence_of_each_run(total):
    runs = read(f"LET,{total},Fluence,events", "5,1e6,1e6,2", "20,3e6,2e6,28")
    assert runs.fluence.tolist() == [1e6, 2e6] and not runs.warnings


def test_a_total_that_only_rises_is_suspected():
    lines = ("LET,Total fluence,events", *(f"{5 * n},{n}e6,9" for n in range(1, 6)))
    doubt = warned(read(*lines))["running-total"]
    close(read(*lines, units=doubt.remedy.value).fluence, [1e6] * 5)


def test_a_time_of_day_is_no_duration():
    lines = ("LET,Flux,Time,events", "5,1e4,14:05:00,2")
    remedy = fails("column-ambiguous", "columns", read, *lines).remedy
    close(read(*lines, columns=remedy.value).fluence, [1e4 * 50700])


def test_flipped_bits_are_never_the_bits_exposed():
    for heading in ("Bits in error", "Corrupted bits", "No. of failed bits"):
        runs = read(f"LET,fluence,upsets,{heading}", "5,1e6,2,3", "20,1e6,9,14")
        assert runs.bits is None and runs.events.tolist() == [2, 9]
        assert read(f"LET,fluence,{heading}", "5,1e6,3", "20,1e6,14").events.tolist() == [3, 14]
    fails("column-ambiguous", "columns", read, "LET,fluence,SEFI,Bits flipped", "5,1e6,2,3")
    fails("column-ambiguous", "columns", read, "LET,fluence,N,Bits hit", "5,1e6,2,3", "9,1e6,4,7")


@pytest.mark.parametrize(
    "lines",
    [
        ("Strahl,Energy,fluence,events", "20Ne,216,1e6,2", "Xe-129,1217,1e6,9"),
        ("Cocktail,Energy,fluence,events", "neon,216,1e6,2", "⁸⁴Kr²⁵⁺,1217,1e6,9"),
        ("Energy (MeV/u),fluence,events", "10,1e6,2", "25,1e6,9"),
        ("Energy,Fluence (ions/cm2),events", "216,1e6,2", "1217,1e6,9"),
    ],
)
def test_ions_listed_by_energy_are_not_protons(lines):
    with refuses("not proton runs|could be that of the ion or of a nucleon"):
        read(*lines)


@pytest.mark.parametrize(
    "lines",
    [
        ("Beam,Energy,LET,fluence,events", "H+,20,0.0203,1e11,2", "p,100,0.00578,1e11,9"),
        ("Energy,LET,Fluence (protons/cm2),events", "20,0.02,1e11,2", "100,0.01,1e11,9"),
        ("Energy,LET (keV/um),fluence,events", "20,4.73,1e11,2", "100,1.35,1e11,9"),
    ],
)
def test_protons_listed_with_a_let_are_not_ions(lines):
    runs = read(*lines)
    assert (runs.particle, runs.let.tolist(), list(warned(runs))) == (
        "proton",
        [20, 100],
        ["protons-with-let"],
    )
    assert read(*lines, columns={"let": "LET"}).particle == "ion"


def test_of_an_energy_and_a_let_only_one_is_said_to_be_read():
    for let, unused in (("0.0203", "LET"), ("3.3", "Energy")):
        runs = read("Energy,LET,fluence,events", f"20,{let},1e11,2")
        assert runs.notes[0].endswith(f"Not used: '{unused}'.")


def test_protons_among_ions_are_left_out_by_name():
    lines = (
        "Ion,Energy,LET,fluence,events",
        "Ne,216,3.3,1e6,2",
        "proton,60,,1e11,5",
        "Xe,995,62,1e6,9",
    )
    assert (
        read(*lines).let.tolist() == [3.3, 62] and "line 3" in warned(read(*lines))["rows-left-out"]
    )
    assert read(*lines, where={"Ion": "proton"}).particle == "proton"


@pytest.mark.parametrize(
    ("code", "lines"),
    [
        ("larger-than-die", ("LET,fluence,events", "5,2,0", "60,2,405")),
        ("larger-than-die", ("LET,cross section", "5,0.4", "60,3.2")),
        ("ions-or-protons", ("Energy,fluence,events", "216,2e6,9", "1217,2e6,405")),
        ("ions-or-protons", ("LET,fluence,events", "0.004,1e11,9", "0.03,1e11,40")),
        ("let-implausible", ("LET (MeV.cm2/mg),fluence,events", "3300,1e6,9")),
        ("more-events-than-bits", ("LET,fluence,events,bits", "30,1e6,90,16")),
    ],
)
def test_numbers_that_physics_rules_out(code, lines):
    assert list(warned(read(*lines))) == [code]


def campaign(random, heading, labels, factors, lets=(LETS, LETS), scatter=0.0):
    lines = [f"{heading},LET,fluence,events"]
    for label, factor, own in zip(labels, factors, lets, strict=True):
        mean = factor * 2e6 * weibull(own, *CURVE) * random.lognormal(0, scatter, len(own))
        lines += [
            f"{label()},{let},2e6,{n}" for let, n in zip(own, random.poisson(mean), strict=True)
        ]
    return lines


@pytest.mark.parametrize("heading", ["Vdd (V)", "Serial no.", "Platine"])
@pytest.mark.parametrize("lets", [(LETS, LETS), (LETS[::2], LETS[1::2])], ids=["same", "others"])
def test_a_column_that_explains_the_counts_is_named_with_its_split(heading, lets):
    lines = campaign(np.random.default_rng(0), heading, (lambda: 7, lambda: 8), (1, 3), lets)
    doubt = warned(read(*lines))["runs-pooled"]
    assert heading in doubt and doubt.remedy.value == {heading: "8"}
    apart = read(*lines, where=doubt.remedy.value)
    assert apart.let.tolist() == lets[1].tolist() and not apart.warnings


def test_a_condition_that_is_written_only_where_it_changes():
    first, second = iter(["A1"]), iter(["A2"])
    labels = (lambda: next(first, ""), lambda: next(second, ""))
    lines = campaign(np.random.default_rng(0), "DUT", labels, (1, 3))
    assert "DUT (A1, A2)" in warned(read(*lines))["runs-pooled"]
    assert "lines 3, 4" in warned(read(*lines, where={"DUT": "A2"}))["filter-on-empty-cells"]


def test_readings_of_a_temperature_fall_into_its_settings():
    random = np.random.default_rng(0)
    labels = (lambda: round(random.normal(25, 0.4), 1), lambda: round(random.normal(85, 0.4), 1))
    lines = campaign(random, "Temp (C)", labels, (1, 2))
    hot = read(*lines, where=warned(read(*lines))["runs-pooled"].remedy.value)
    assert hot.events.tolist() == read(*lines).events[7:].tolist()


@pytest.mark.parametrize("scatter", [0.0, 0.1])
def test_a_column_that_explains_nothing_seldom_gets_a_warning(scatter):
    random, labels = np.random.default_rng(1), (lambda: "A1", lambda: "A2")
    tables = (campaign(random, "DUT", labels, (1, 1), scatter=scatter) for _ in range(150))
    alarms = sum("runs-pooled" in warned(read(*lines)) for lines in tables)
    assert stats.binomtest(alarms, 150, 0.01, alternative="greater").pvalue > 0.01


def test_the_quick_fit_and_the_tail_against_scipy():
    events = np.random.default_rng(2).poisson(2e6 * weibull(LETS, *CURVE)).astype(float)

    def deviance(point):
        mean = 2e6 * weibull(LETS, 1e-4 * point[0], *point[1:])
        return 2 * np.sum(events * np.log(events / mean) - events + mean)

    bounds = [(0.1, 10), (0, 2.59), (1, 100), (0.3, 8)]
    least = optimize.differential_evolution(deviance, bounds, seed=0, tol=1e-6).fun
    counts = pooling._Counts(LETS, np.full(7, 2e6), events)
    assert abs(pooling._best_fit(counts, np.zeros(7, int))[0] - least) < 0.5
    for case in ((0.3, 1, 5), (9.0, 1, 13), (4.0, 3, 40), (300.0, 2, 9), (1.5, 11, 4000)):
        close(pooling.f_tail(*case), stats.f.sf(*case), 1e-3)
