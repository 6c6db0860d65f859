"""The grammar of headings and units. The sizes of the units come from Astropy."""

import math

import numpy as np
import pytest
from astropy import units as u
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxsee as see
from jaxsee.io.small_tables import read_beams, read_flight, read_sectors
from tests.helpers import close, fails, refuses, says
from tests.io.parts import read_parts

LET, FLUENCE, EVENTS = (
    np.array([3.3, 19.8, 62.5]),
    np.array([1e7, 2e6, 5e5]),
    np.array([2, 12, 1340]),
)
SPELLINGS = {
    u.cm: ["cm", "centimetre"],
    u.m: ["m", "meter"],
    u.mm: ["mm"],
    u.um: ["um", "µm", "μm", "micron"],
    u.MeV: ["MeV"],
    u.keV: ["keV"],
    u.GeV: ["GeV"],
    u.mg: ["mg"],
    u.g: ["g", "gram"],
    u.s: ["s", "sec", "second"],
    u.min: ["min"],
    u.h: ["h", "hr", "hour"],
    u.day: ["day"],
    u.sr: ["sr", "ster", "steradian"],
    u.bit: ["bit"],
    u.Kibit: ["kbit", "Kb", "kb", "kilobit"],
    u.Mibit: ["Mb", "Mbit", "Mibit", "megabit"],
    u.Kibyte: ["kB", "KiB", "kbyte"],
    u.Mibyte: ["MB", "MiB", "megabyte"],
}
AREAS, TIMES = [u.cm, u.m, u.mm, u.um], [u.s, u.min, u.h, u.day]
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
SCALE_WORDS = {3: ["thousand", "x1000", "k"], 6: ["million", "x1,000,000"]}


def table(**columns):
    rows = zip(*(values for _, values in columns.values()), strict=True)
    lines = [[heading for heading, _ in columns.values()], *rows]
    text = "".join("\t".join(str(cell) for cell in line) + "\n" for line in lines)
    return see.InputFile("table.txt", text.encode())


def runs_with(**columns):
    usual = {"let": ("LET", LET), "fluence": ("fluence", FLUENCE), "events": ("events", EVENTS)}
    return table(**(usual | columns))


@st.composite
def units(draw, *factors):
    """A product of units in some spelling. Each factor is the units to choose from, and a power."""
    chosen = [(draw(st.sampled_from(choices)), power) for choices, power in factors]
    style = draw(st.sampled_from(["slash", "per", "power"]))
    form = draw(st.sampled_from(["{}", "^{}", "**{}", "^({})", "^{{{}}}", None]))
    text = ""
    for unit, power in chosen:
        word = draw(st.sampled_from(SPELLINGS[unit]))
        shown = power if style == "power" else abs(power)
        raised = str(shown).translate(SUPERSCRIPTS) if form is None else form.format(shown)
        word += raised * (shown != 1)
        if power == -2 and style == "slash" and draw(st.booleans()):
            word = "/".join([draw(st.sampled_from(SPELLINGS[unit]))] * 2)
        if power < 0 and style != "power":
            text += ("/" if style == "slash" else " per ") + word
        else:
            text += draw(st.sampled_from([" ", "·", ".", "*"])) * bool(text) + word
    return text.strip(), math.prod((unit**power for unit, power in chosen), start=u.one)


@st.composite
def scales(draw, *powers):
    if (power := draw(st.sampled_from([0, *powers]))) == 0:
        return "", 1.0
    raised = str(power).translate(SUPERSCRIPTS)
    spellings = [f"1e{power}", f"x10^{power}", f"×10{raised}", f"10**{power}", f"1.0E{power:+03d}"]
    spellings += [f"x10{power}", f"10{power}"] if power < 0 else SCALE_WORDS.get(power, [])
    return draw(st.sampled_from(spellings)) + " ", 10.0**power


@st.composite
def columns(draw, name, values, own, unit, scale=None):
    """A heading and its cells, which hold ``values`` in the unit ``own``."""
    (text, size), (words, factor) = draw(unit), draw(scale if scale is not None else scales())
    printed = [f"{value:.12e}" for value in (values * own).to_value(size) / factor]
    place = draw(st.sampled_from(["{} ({})", "{} [{}]", "{}({})", "cells"]))
    if place == "cells" and not words:
        return name, [f"{number} {text}" for number in printed]
    return place.replace("cells", "{} ({})").format(name, words + text), printed


LET_UNITS = units(([u.MeV, u.keV, u.GeV], 1), ([u.cm], 2), ([u.mg, u.g], -1))
LETS = columns("LET", LET, u.MeV * u.cm**2 / u.mg, LET_UNITS)
MEMORIES = [u.bit, u.Kibit, u.Mibit, u.Kibyte, u.Mibyte]


@given(
    let=LETS,
    fluence=columns("Fluence", FLUENCE, u.cm**-2, units((AREAS, -2)), scales(3, 6, 7)),
    bits=columns("Bits tested", np.full(3, 2.0**24), u.bit, units((MEMORIES, 1))),
)
def test_counts_in_any_unit_and_spelling(let, fluence, bits):
    runs = see.read_runs(runs_with(let=let, fluence=fluence, bits=bits))
    close([runs.let, runs.fluence, runs.bits], [LET, FLUENCE, [2**24] * 3])
    assert runs.warnings == ()


@given(
    flux=columns("Flux", FLUENCE / 120, u.cm**-2 / u.s, units((AREAS, -2), (TIMES, -1)), scales(3)),
    duration=columns("Duration", np.full(3, 120.0), u.s, units((TIMES, 1))),
)
def test_flux_and_duration_in_any_unit_and_spelling(flux, duration):
    close(see.read_runs(runs_with(fluence=flux, duration=duration)).fluence, FLUENCE)


PER_BIT = units((AREAS, 2), (MEMORIES, -1))


@given(sigma=columns("Cross section", LET * 1e-12, u.cm**2 / u.bit, PER_BIT, scales(-5, -12)))
def test_cross_sections_in_any_unit_and_spelling(sigma):
    runs = see.read_runs(table(let=("LET", LET), sigma=sigma))
    close(runs.events / runs.exposure, LET * 1e-12)
    assert runs.bits is not None


ENERGY = np.geomspace(1, 1000, 7)
PER_SR = ((AREAS, -2), (TIMES, -1), ([u.sr], -1))
FLUX = 1 / (u.cm**2 * u.day * 4 * np.pi * u.sr)


@given(
    energy=columns("Energy", ENERGY, u.MeV, units(([u.keV, u.MeV, u.GeV], 1))),
    flux=columns("Int. flux", ENERGY**-2, FLUX, units(*PER_SR), scales(-5, 3))
    | columns("Flux", 2 / ENERGY**3, FLUX / u.MeV, units(*PER_SR, ([u.keV, u.MeV], -1))),
)
def test_spectra_in_any_unit_and_spelling(energy, flux):
    protons = see.read_proton_spectrum(table(energy=energy, flux=flux))
    close(protons.integral(ENERGY[1:3]), ENERGY[1:3] ** -2, 1e-3)


@given(
    onset=columns("LET threshold", LET, u.MeV * u.cm**2 / u.mg, LET_UNITS),
    sigma=columns("sigma_sat", LET * 1e-6, u.cm**2, units((AREAS, 2)), scales(-5)),
)
def test_parts_in_any_unit_and_spelling(onset, sigma):
    names = {"name": ("name", "ABC"), "effect": ("effect", ["SEL"] * 3)}
    parts, _ = read_parts(table(**names, onset=onset, sigma=sigma))
    close([[part.onset, part.sigma_sat] for part in parts], np.transpose([LET, LET * 1e-6]))


def told_of_runs(file):
    return see.read_runs(file).warnings


THREE = [1, 2, 3]
TABLES = [
    (told_of_runs, ["LET (MeV.cm2/mg)", "Fluence (1e6 /cm2)", "Events", "Tilt (deg)", "Bits (Mb)"]),
    (told_of_runs, ["Energy (MeV)", "Cross section (1e-12 cm2)"]),
    (told_of_runs, ["LET", "Flux (/cm2/s)", "Duration (h)", "No. of upsets"]),
    (lambda file: see.read_let_spectrum(file).info.warnings, ["LET", "Integral flux (/m2/s/sr)"]),
    (lambda file: read_flight(file)[1], ["Time (h)", "Altitude (ft)", "Lat (°N)", "Lon (°W)"]),
    (lambda file: read_sectors(file)[1], ["Thickness (mm)", "Weight"]),
    (lambda file: read_beams(file)[1], ["ion", "LET", "Flux (/cm2/s)", "Tilts (deg)"]),
    (lambda file: read_parts(file)[1], ["name", "effect", "Onset (MeV.cm2/mg)", "sigma_sat (um2)"]),
]
UNKNOWN = st.from_regex(r"[qz][a-z]{2,5}[qxz]", fullmatch=True) | st.sampled_from(
    ["‰", "17", "7.5"]
)


@pytest.mark.parametrize(("read", "headings"), TABLES, ids=lambda value: str(value)[:20])
@settings(max_examples=80)
@given(token=UNKNOWN, data=st.data())
def test_an_unknown_token_never_passes_in_silence(read, headings, token, data):
    def cells(heading):
        return {"name": "ABC", "ion": "ABC", "effect": ["SEL"] * 3}.get(
            heading, THREE[:: -1 if "Int" in heading else 1]
        )

    numeric = [heading for heading in headings if heading not in ("name", "ion", "effect")]
    chosen = data.draw(st.sampled_from(numeric))
    forms = [f"{token} {chosen}", f"{chosen} {token}", f"{chosen} [{token}]", f"{chosen}/{token}"]
    if "(" in chosen:
        forms += [chosen.replace("(", f"({token} "), chosen.replace(")", f" {token})")]
    changed = data.draw(st.sampled_from(forms))
    named = {one: (changed if one == chosen else one, cells(one)) for one in headings}
    try:
        warnings = [note for note in read(table(**named)) if note.severity == "warning"]
    except see.JaxseeError as error:
        warnings = [str(error)]
    assert says(warnings, token)


@pytest.mark.parametrize(
    ("role", "heading", "quoted"),
    [
        ("fluence", "Fluence (106 ions/cm2)", "'106'"),
        ("fluence", "Fluence (10E6/cm2)", "'10E6'"),
        ("fluence", "Fluence (ions/cm2/s)", "'s'"),
        ("fluence", "Fluence x 10^-6", "multiplied"),
        ("fluence", "Fluence (ions/cm)", "'ions cm'"),
        ("events", "Errors/s", "'s'"),
        ("events", "Errors per bit", "'bit'"),
        ("events", "Errors (%)", "'%'"),
        ("bits", "Bits (words)", "'words'"),
        ("bits", "Bits (mb)", "'mb'"),
        ("bits", "BITS (MB)", "'MB'"),
    ],
)
def test_a_token_that_could_change_the_numbers_stops_the_read(role, heading, quoted):
    file = runs_with(**{role: (heading, [8, 8, 8])})
    assert quoted in str(fails("unit-unclear", "units", see.read_runs, file))
    unit = {"fluence": "1e6/cm2", "events": "1e3", "bits": "Mbit"}[role]
    close(
        getattr(see.read_runs(file, units={role: unit}), role),
        8 * {"fluence": 1e6, "events": 1e3, "bits": 2**20}[role],
    )


def test_a_unit_that_is_given_must_be_understood_too():
    with refuses("in the unit 'ions/furlong2', 'furlong2' is not understood"):
        see.read_runs(runs_with(), units={"fluence": "ions/furlong2"})


def test_each_column_says_how_it_was_understood():
    file = runs_with(
        bits=("Bits (Mb)", [4] * 3), fluence=("Fluence (million)", THREE), n=("Operator", "ABC")
    )
    assert see.read_runs(file).notes[0] == (
        "Read 3 rows of table.txt: column 'LET' as let in MeV·cm²/mg (assumed); column 'Fluence "
        "(million)' as fluence in 1e+06 per cm² (assumed); column 'events' as events; column "
        "'Bits (Mb)' as bits in Mbit (× 1048576). Not used: 'Operator'."
    )


def test_a_unit_that_is_stated_twice_counts_once():
    close(
        see.read_runs(runs_with(fluence=("fluence_m2 (ions/m²)", FLUENCE))).fluence, 1e-4 * FLUENCE
    )
    text = b"LET,Fluence (1e6/cm2),N\n,1e6/cm2,\n5,2,3\n"
    assert see.read_runs(see.InputFile("runs", text)).fluence.tolist() == [2e6]


def test_a_rate_beside_the_count_is_no_second_count():
    close(see.read_runs(runs_with(rate=("Errors/s", THREE))).events, EVENTS)


@pytest.mark.parametrize(
    ("heading", "cells", "seconds"),
    [
        ("Duration", ["0:02:00", "1:00:30", "45 s"], [120, 3630, 45]),
        ("Duration (s)", ["2 min", "90", "1,5 h"], [120, 90, 5400]),
        ("Duration (s)", ["2k", "1 million", "5"], [2e3, 1e6, 5]),
    ],
)
def test_units_within_cells(heading, cells, seconds):
    runs = see.read_runs(runs_with(fluence=("Flux", [1e4] * 3), duration=(heading, cells)))
    close(runs.fluence, 1e4 * np.array(seconds))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["2 min", "3", "4 min"], "line 3.*no unit, and others are in min"),
        (["2 min", "3 kg", "4 min"], "line 3.*'kg' is not understood"),
        (["2:30", "3:00", "4:00"], "'2:30' is not a number"),
        ([">2", "3", "4"], "'>2' is a bound"),
        (["2-3", "3", "4"], "'2-3' is not a number"),
    ],
)
def test_cells_that_cannot_be_read(cells, message):
    with refuses(message):
        see.read_runs(runs_with(fluence=("Flux", THREE), duration=("Duration", cells)))


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [
        (("Lat (°S)", [33.5, -0.0]), ("Lon (deg W)", [70.25, 99])),
        (("latitude_south", ["33.5°", "0°"]), ("Longitude (degW)", ["70.25°", "99°"])),
        (("Lat (N/S)", ["33.5 S", "0 N"]), ("Lon (E/W)", ["70.25°W", "99W"])),
        (("Lat", ["33°30'S", "0"]), ("Long (°E)", ["70° 15' 00\" W", "-99"])),
    ],
)
def test_south_and_west_are_negative(latitude, longitude):
    file = table(t=("Time (min)", [0, 90]), h=("Alt (kft)", [0, 10]), a=latitude, b=longitude)
    close(read_flight(file)[0], [[0, 1.5], [0, 3048], [-33.5, 0], [-70.25, -99]])


def test_a_sign_and_a_direction_together_are_refused():
    with refuses("'-99' is negative and also"):
        read_flight(
            table(
                t=("time", [0, 1]), h=("alt", [0, 9]), a=("lat", [1, 2]), b=("Lon (°W)", [-99, -98])
            )
        )


@pytest.mark.parametrize(
    "heading", ["Flux above LET", "F(>L) (/cm2/day)", "Cum. flux", "Flux (int.)"]
)
def test_words_for_an_integral_flux(heading):
    ions = see.read_let_spectrum(table(x=("LET (MeV.cm2/mg)", ENERGY), y=(heading, ENERGY**-2)))
    close(ions.integral(ENERGY[:3]), ENERGY[:3] ** -2)


def test_integral_against_differential():
    def read(heading, **options):
        return see.read_proton_spectrum(
            table(x=("Energy", ENERGY), y=(heading, ENERGY**-2)), **options
        )

    with refuses("called integral, but is differential by its unit"):
        read("Integral flux (/cm2/day/MeV)")
    with refuses("no unit of energy"):
        read("Flux (/cm2/day per MeV.cm2/mg)")
    (doubt,) = read("Flux (/cm2/day)").info.warnings
    assert doubt.code == "integral-or-differential"
    close(read("Flux (/cm2/day)", units=doubt.remedy.value).integral(1.0), 1.0)
    assert read("dF/dE (/cm2/day)").info.warnings == ()


def test_an_uncertainty_beside_a_scaled_cross_section_needs_its_own_unit():
    def read(heading):
        return see.read_runs(
            table(x=("LET", LET), y=("σ (1e-5 cm2)", [2, 4, 8]), e=(heading, [0.5] * 3))
        )

    with refuses("per cent or absolute"):
        read("σ error")
    close(read("σ error (1e-5 cm2)").events ** -0.5, [1 / 4, 1 / 8, 1 / 16])
