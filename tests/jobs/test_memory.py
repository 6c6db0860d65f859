from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import jaxsee as see
from tests.helpers import close, fails
from tests.jobs.cases import codes, labelled, note, run, text

BITS = 2**32
CHIP = {"size": "512MiB", "hours": 24, "ser": 1e-12}
EXPECTED = 1e-12 * BITS * 24


def memory(**fields):
    return run("memory", **fields)


def test_upsets_are_poisson():
    result = memory(exactly=2, **CHIP)
    found = result.record()
    close(
        [found["expected_upsets"], found["fit"], found["bits"]], [EXPECTED, 1e-3 * BITS, BITS], 1e-3
    )
    mean = found["expected_upsets"]
    close(
        [found["probability"], found["probability_exactly"]],
        [stats.poisson.sf(0, mean), stats.poisson.pmf(2, mean)],
    )
    assert "24 h:  0.103 " in text(result) and "exactly 2:  0.0048" in text(result)
    assert "at least one:  0.0979" in text(result)
    assert "4.295e+06 FIT" in note(result, "reference-rate") and "uncorrectable_errors" not in found
    assert "New York" in note(result, "location-factor") and result.warnings == ()
    hours, chance = result.figure().axes[0].get_lines()[0].get_data()
    close(chance, stats.poisson.sf(0, EXPECTED * hours / 24), 1e-3)


@pytest.mark.parametrize(
    "rate",
    [
        {"fit_per_mbit": 1048.576},
        {"fit_per_device": 4294967.296},
        {"fit_per_device": 4294967.296, "size": None},
        {"cross_section": 1e-12 / 12.74},
        {"neutron_weibull": (1e-12 / 12.74, 10, 1e-3, 1)},
    ],
)
def test_every_way_to_give_the_rate(rate):
    result = memory(**CHIP | {"ser": None} | rate)
    close(result.record()["expected_upsets"], EXPECTED, 2e-3)
    assert result.warnings == () and (result.record()["bits"] is None) == ("size" in rate)


def test_a_rate_in_the_wrong_unit_is_warned_of():
    assert codes(memory(**CHIP | {"ser": 2e-7}).warnings) == ["implausible-rate"]


@pytest.mark.parametrize(
    ("place", "arguments", "words"),
    [
        ({"altitude_m": 3000}, {"altitude_m": 3000}, "3000 m, New York"),
        (
            {"latitude": 10, "longitude": 100},
            {"latitude_deg": 10, "longitude_deg": 100},
            "10° N, 100° E",
        ),
        ({"cutoff_gv": 12, "solar_activity": 1}, {"cutoff_gv": 12, "solar_activity": 1}, "12 GV"),
    ],
)
def test_the_place_scales_the_rate(place, arguments, words):
    result, factor = memory(**place, **CHIP), see.location_factor(**{"altitude_m": 0} | arguments)
    close([result.record()["location_factor"], result.expected_upsets], [factor, factor * EXPECTED])
    assert words in note(result, "location-factor")
    close(
        np.interp(place.get("altitude_m", 0), *labelled(result.figure().axes[1], "JESD89A")),
        factor,
        2e-3,
    )


def test_models_outside_their_range_are_warned_of():
    result = memory(altitude_m=12000, altitude_model="Exponential", **CHIP)
    close(result.location_factor, np.exp(2))
    assert f"gives {see.location_factor(12000.0):.3g}" in note(result, "exponential-model")
    assert codes(memory(altitude_m=18000, **CHIP).warnings) == ["above-airliners"]


def test_a_flight_sets_the_place_and_the_hours():
    Path("level.csv").write_text("time (min),altitude (km)\n60,10\n240,10\n")
    flown = memory(flight="level.csv", solar_activity=0, **CHIP | {"hours": None})
    close(
        flown.expected_upsets,
        memory(altitude_m=10000, solar_activity=0, **CHIP | {"hours": 3}).expected_upsets,
    )
    assert "3 h with New York's cutoff" in note(flown, "location-factor") and note(
        flown, "columns-read"
    )
    repeated = memory(flight="level.csv", **CHIP)
    assert repeated.record()["hours"] == 24 and not flown.warnings
    assert "24 h are 8 such flights" in note(repeated, "not-one-flight")
    close(
        memory(flight="level.csv", altitude_model="exponential", **CHIP).location_factor,
        np.exp(10 / 6),
    )
    Path("unclear.csv").write_text("time (h);altitude (km)\n0;10,000\n3;10,000\n")
    fails("decimal-ambiguous", "file_options", memory, flight="unclear.csv", **CHIP)


def test_a_certain_upset_does_not_hide_the_chance_of_an_uncorrectable_one():
    result = memory(ecc="secded", scrub_hours=1, **CHIP | {"ser": 1e-8})
    lost = 24 * BITS / 64 * stats.binom.sf(1, 72, 1e-8 * see.location_factor(0.0))
    assert "at least one:  over 0.999999999" in text(result)
    assert f"uncorrectable error:  {-np.expm1(-lost):.2g}" in text(result)


@pytest.mark.parametrize("field, typed", [("size", "2,5GiB"), ("hours", "2,5")])
def test_a_decimal_comma_is_named_as_the_fault(field, typed):
    assert "with a point" in str(fails("bad-value", field, memory, **CHIP | {field: typed}))


def test_a_stronger_code_loses_a_word_with_one_hit_more_than_it_corrects():
    code = {"ecc": "bch", "word_bits": 512, "corrects": 2, "check_bits": 20}
    result = memory(scrub_hours=2, **CHIP | code)
    expected = 12 * BITS / 512 * stats.binom.sf(2, 532, 2e-12 * see.location_factor(0.0))
    close(result.record()["uncorrectable_errors"], expected)
    assert "a code that corrects 2 of 512 data bits" in text(result)


@pytest.mark.parametrize(
    ("code", "cells", "words"),
    [
        ({"ecc": "SEC-DED"}, 72, BITS / 64),
        ({"ecc": "secded", "word_bits": 32}, 39, BITS / 32),
        ({"ecc": "tmr"}, 3, BITS),
    ],
)
def test_ecc_loses_the_words_hit_twice_at_the_rate_of_the_place(code, cells, words):
    case = CHIP | code | {"altitude_m": 10000}
    result = memory(scrub_hours=2, **case)
    found = result.record()
    hit = 2 * 1e-12 * see.location_factor(10000.0)
    errors = 12 * words * stats.binom.sf(1, cells, hit)
    close(
        [found["uncorrectable_errors"], found["uncorrectable_probability"]],
        [errors, -np.expm1(-errors)],
    )
    assert f"every 2 h: {errors:.4g} uncorrectable" in text(result)
    assert ("TMR" in text(result)) == (cells == 3) and codes(result.warnings) == [
        "no-multi-bit-upsets"
    ]
    solved = memory(target_errors=errors, **case)
    close(solved.record()["scrub_interval_hours"], 2, 1e-3)
    close(solved.record()["uncorrectable_errors"], 12 * errors, 1e-4)
    assert "and no scrubbing" in text(solved) and "scrub every 2 h." in text(solved)
    close(np.interp(2, *result.figure().axes[2].get_lines()[0].get_data()), errors, 0.02)


def test_multi_bit_strikes_defeat_any_scrubbing():
    result = memory(ecc="secded", multi_bit_share=0.01, target_errors=1e-6, **CHIP)
    close(result.record()["uncorrectable_errors"], 0.01 * EXPECTED * 72 / 64, 1e-3)
    assert result.record()["scrub_interval_hours"] == 0 and "no scrubbing is fast" in text(result)
    assert result.warnings == () and note(result, "ecc-model")
    assert "no scrubbing is needed" in text(memory(ecc="tmr", target_errors=1, **CHIP))
    assert note(memory(ecc="tmr", word_bits=8, **CHIP), "no-effect").startswith("word_bits")


@pytest.mark.parametrize(
    ("code", "field", "fields"),
    [
        ("missing", "ser", {"ser": None}),
        ("missing", "hours", {"hours": None}),
        ("missing", "size", {"size": None}),
        ("missing", "size", {"size": None, "ser": None, "fit_per_device": 1, "ecc": "tmr"}),
        ("missing", "latitude", {"latitude": 40}),
        ("unit-unclear", "size", {"size": "512Mb"}),
        ("conflict", "ser", {"fit_per_mbit": 1}),
        ("conflict", "flight", {"flight": "examples/flight.csv", "altitude_m": 1}),
        ("conflict", "latitude", {"latitude": 1, "longitude": 1, "cutoff_gv": 1}),
        ("no-effect", "scrub_hours", {"scrub_hours": 1}),
        ("bad-value", "altitude_m", {"altitude_m": 30000}),
    ],
)
def test_refusals(code, field, fields):
    fails(code, field, memory, **CHIP | fields)
