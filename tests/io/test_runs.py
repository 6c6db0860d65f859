import io

import numpy as np
import openpyxl
import pytest

import jaxsee as see
from tests.helpers import close, refuses, says

CLEAN = "ion,LET,tilt,fluence,events\nNe,3.3,0,1e7,0\nAr,9.9,60,2e6,12\nXe,62.5,0,5e5,1340\n"
BODY = CLEAN.split("\n", 1)[1]
UNITS = "Ion,LET [MeV·cm²/mg],Angle (°),Fluence (ions/cm²),Upsets\n" + BODY
FORMS = {
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": "".join(
        "".join(f"{cell:>10}" for cell in line.split(",")) + "\n" for line in CLEAN.split()
    ),
    "markdown": "".join(
        f"| {line.replace(',', ' | ')} |\n"
        for line in CLEAN.replace("\nNe", "\n-,-,-,-,-\nNe").split()
    ),
    "capitals": CLEAN.upper(),
    "byte-order mark": UNITS.encode("utf-8-sig"),
    "utf-16": UNITS.encode("utf-16"),
    "utf-16 with no mark": UNITS.encode("utf-16-le"),
    "western code page": UNITS.replace("\n", "\r\n").encode("cp1252"),
    "cyrillic code page": ("Испытания микросхемы\n" + CLEAN).encode("cp1251"),
    "decimal commas": (
        "ion;LET;tilt;fluence;events\nNe;3,3;0;1,0E7;0\nAr;9,9;60;2,0E6;12\nXe;62,5;0;5,0E5;1340\n"
    ),
    "title, units and footnote": (
        "Test of lot 7, May 2024\n\nion,LET,tilt,fluence,events\n,MeV.cm2/mg,deg,cm-2,\n\n"
        f"{BODY}\n* measured at 25 C\n"
    ),
    "as printed": (
        'ion,LET,tilt,fluence,events\nNe,3.3,0°,"10,000,000",<1\n'
        'Ar,9.9,60°,2×10^6,12\nXe,62.5,0°,5.0 E+05,"1,340"\n'
    ),
    "superscripts": CLEAN.replace("1e7", "1×10⁷"),
    "per gram": (
        "LET (MeV cm2/g),tilt,fluence (1e6 /cm2),N\n3300,0,10,0\n9900,60,2,12\n62500,0,0.5,1340\n"
    ),
    "flux and duration": (
        "LET,tilt,flux (/cm2/s),duration (min),SEL\n3.3,0,1e4,16.666666667,0\n"
        "9.9,60,1e4,3.3333333333,12\n62.5,0,1e3,8.3333333333,1340\n"
    ),
    "already effective": (
        "LETeff,tilt,Eff. fluence,errors\n3.3,0,1e7,0\n19.8,60,1e6,12\n62.5,0,5e5,1340\n"
    ),
    "both LETs": (
        "LET,effective LET,tilt,fluence,events\n3.3,3.3,0,1e7,0\n"
        "9.9,19.8,60,2e6,12\n62.5,62.5,0,5e5,1340\n"
    ),
}


def assert_same_as_clean(runs):
    close(
        [runs.effective_let, runs.exposure, runs.events],
        [[3.3, 19.8, 62.5], [1e7, 1e6, 5e5], [0, 12, 1340]],
    )


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([float(cell) if cell[:1].isdigit() else cell for cell in line.split(",")])
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(form, write):
    assert_same_as_clean(see.read_runs(write(FORMS[form])))


def test_workbooks_and_the_choice_of_sheet(write):
    assert_same_as_clean(see.read_runs(write(workbook(Notes="see the log", Runs=CLEAN))))
    two = write(workbook(Cold=CLEAN.replace("1340", "7"), Hot=CLEAN))
    with refuses("'Cold', 'Hot' with sheet"):
        see.read_runs(two)
    assert_same_as_clean(see.read_runs(two, sheet="Hot"))


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (
            "LET a,LET b,tilt,fluence,events\n3,3.3,0,1e7,0\n9,9.9,60,2e6,12\n60,62.5,0,5e5,1340\n",
            "columns=.'let'",
            {"columns": {"let": "LET b"}},
        ),
        (
            "LET,tilt,fluence,SEU,SEFI\n3.3,0,1e7,0,0\n9.9,60,2e6,10,2\n62.5,0,5e5,1300,40\n",
            "columns=.'events'",
            {"columns": {"events": "SEU+SEFI"}},
        ),
        (
            CLEAN.replace("12", "12,3"),
            "line 3: more cells.*extra_cells",
            {"extra_cells": "ignore"},
        ),
        (
            CLEAN.replace("2e6", '"2,000"')
            .replace("fluence", "fluence (1e3/cm2)")
            .replace("1e7", "1e4")
            .replace("5e5", "500"),
            "line 3.*decimal=",
            {"decimal": "point"},
        ),
        (
            CLEAN.replace("3.3", "3300").replace("9.9", "9900").replace("62.5", "62500"),
            "per gram.*units=.'let'",
            {"units": {"let": "MeV.cm2/g"}},
        ),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(text, message, options, write):
    with refuses(message):
        see.read_runs(write(text))
    assert_same_as_clean(see.read_runs(write(text), **options))


def test_no_row_is_dropped_silently_and_columns_are_named(write):
    runs = see.read_runs(write(CLEAN.replace("Xe", "Kr,32,0,1e6,\nbeam lost\nXe")))
    assert_same_as_clean(runs)
    assert says(runs.warnings, "line 4, with an empty count") and says(
        runs.warnings, "Line 5 is not read"
    )
    assert says(runs.notes, "column 'LET' as let")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("2e6", "NaN"), "line 3, column 'fluence': 'NaN' is not a number"),
        (CLEAN.replace("12", "-12"), "line 3, column 'events'.*0 or more"),
        (CLEAN.replace("12", "1.5"), "whole number"),
        (CLEAN.replace("60", "90"), "tilt"),
        (CLEAN[:-8], "line 4 has only"),
        ("", "empty"),
        (CLEAN + "Xe,62.5,0,5e5,1\n" * 5000, "limit of 4,096 runs"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_tables_name_the_file_and_the_cause(text, message, write):
    with refuses(f"input.txt: .*{message}"):
        see.read_runs(write(text))


def test_cross_sections_protons_and_bits(write):
    runs = see.read_runs(write("Energy (MeV),cross section (um2/bit)\n30,2e-6\n200,4e-6\n"))
    assert (runs.particle, runs.counted) == ("proton", False)
    close(runs.events / runs.exposure, [2e-14, 4e-14])
    close(
        see.read_runs(write("LET,fluence,bits (Mbit),events\n10,1e3,4,8\n")).exposure, [4e3 * 2**20]
    )


def test_real_tables_load_or_name_the_choice(data):
    with refuses("extra_cells"):
        see.read_runs(data / "beam/cic2_Results.txt")
    with refuses("columns=.'events'"):
        see.read_runs(data / "beam/versal_vc1902_heavy_ion_2025.csv")
    with refuses("columns=.'sigma'"):
        see.read_runs(data / "beam/polarfire_xs.csv")
    close(
        see.read_runs(data / "beam/polarfire_xs.csv", columns={"sigma": "LSRAM"}).cross_sections()[
            0
        ][0],
        5.44e-10,
    )
    protons = see.read_runs(data / "beam/elmb_proton_60mev.csv")
    assert protons.particle == "proton" and says(protons.warnings, "pooled")
    assert np.array_equal(protons.events[:4], [2320, 0, 0, 23])


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#REF!", "#NAME?"])
def test_a_spreadsheet_error_in_the_first_column_is_no_comment(error, write):
    with refuses("line 3, column 'LET'"):
        see.read_runs(write(f"LET,fluence,events\n5,1e6,2\n{error},1e6,9\n40,1e6,20\n"))


@pytest.mark.parametrize("separator", [",", " ", "\t"])
@pytest.mark.parametrize(
    "title",
    ["Heavy ion test: LET, fluence and events for DUT 3", "Sigma, LET, fluence, events, tilt: all"],
)
def test_a_title_that_names_roles_is_not_the_header(title, separator, write):
    table = "LET,fluence,events\n5,1e6,2\n20,2e6,9\n".replace(",", separator)
    runs = see.read_runs(write(f"{title}\n{table}"))
    close([runs.let, runs.fluence, runs.events], [[5, 20], [1e6, 2e6], [2, 9]])


@pytest.mark.parametrize("bar", ["|", "│"])
def test_the_edge_of_a_table_between_bars_is_no_column(bar, write):
    rows = "| LET | Sigma A | Sigma B |\n|---|---|---|\n| 2 | 1e-8 | 3e-7 |\n| 9 | 2e-8 | 4e-7 |\n"
    runs = see.read_runs(
        write("Table 1 | synthetic\n" + rows.replace("|", bar)), columns={"sigma": 3}
    )
    close(runs.cross_sections()[0], [3e-7, 4e-7])


def test_headings_that_are_only_units(write):
    runs = see.read_runs(write("MeV.cm2/g,1/m2,events\n3000,1e10,4\n"))
    close([runs.let, runs.fluence], [[3], [1e6]])


def test_a_unit_with_a_capital_is_no_month(write):
    close(see.read_runs(write("LET,flux,duration,events\n3,1e4,5 Min,2\n")).fluence, [3e6])
    with refuses("'5-Mar' is a date"):
        see.read_runs(write("LET,fluence,events\n3,1e7,5-Mar\n"))
