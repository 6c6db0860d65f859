import re

import numpy as np
import pytest

import jaxsee as see
from tests.helpers import FIXTURES, close, refuses, says

X = np.array([1.0, 2.0, 5.0])
LETS = np.geomspace(0.01, 1000, 11)


@pytest.mark.parametrize(
    "name", ["creme96.LET", "creme96.DLT", "omere.let", "spenvis.txt", "columns.txt"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_let_spectra_are_known_by_their_content(name, encoding, write):
    path = write((FIXTURES / name).read_text().replace("\n", "\r\n").encode(encoding), "wrong.flx")
    close(see.read_let_spectrum(path, segment="LEO").integral(X), 108.573 / X**2, 3e-3)


@pytest.mark.parametrize("name", ["creme96.TFX", "omere.flx", "spenvis.txt"])
def test_proton_spectra(name):
    close(see.read_proton_spectrum(FIXTURES / name).integral(X), 108.573 / X**2, 1e-3)


@pytest.mark.parametrize("name", ["creme96.LET", "omere.let", "spenvis.txt"])
def test_orbit_and_shield_are_kept(name):
    info = see.read_let_spectrum(FIXTURES / name, segment=1).info
    assert info.orbit == "400 km, 51.6°" and not info.warnings
    close(info.shield_g_cm2, 0.68, 0.01)


def test_segments_must_be_chosen():
    with refuses("segment: 1 = 'LEO'.*2 = 'HIGH'"):
        see.read_let_spectrum(FIXTURES / "spenvis.txt")
    close(
        see.read_let_spectrum(FIXTURES / "spenvis.txt", segment="high").integral(1.0),
        5 * 108.573,
        1e-4,
    )


def test_a_fluence_is_not_a_flux_and_no_shield_gets_a_warning():
    with refuses("fluence, not a flux.*730.5 days"):
        see.read_proton_spectrum(FIXTURES / "omere.fle")
    protons = see.read_proton_spectrum(FIXTURES / "omere.fle", duration_days=730.5)
    close(protons.integral(1.0), 108.573, 1e-4)
    assert says(protons.info.warnings, "unshielded")


@pytest.mark.parametrize(
    ("header", "scale", "flux"),
    [
        ("LET;flux", 1, 2 / LETS**3),
        ("LET (MeV cm2/g);Differential flux (/cm2/s)", 1000, 2 / LETS**3 / 1000 / 86400),
        ("LET [MeV·cm²/mg];Integral flux (m-2 s-1 sr-1)", 1, 1 / LETS**2 / 108.573),
    ],
)
def test_units_in_the_headings_of_a_table(header, scale, flux, write):
    rows = [f"{x:.5e};{y:.5e}".replace(".", ",") for x, y in zip(scale * LETS, flux, strict=True)]
    close(see.read_let_spectrum(write("\n".join([header, *rows]))).integral(X), 1 / X**2, 1e-3)


@pytest.mark.parametrize("name", ["out.LET", "out.csv"])
def test_written_spectra_read_back(name, space, tmp_path):
    see.write_spectrum(space.ions, tmp_path / name)
    again, curve = (
        see.read_let_spectrum(tmp_path / name),
        see.Weibull(1e-5, np.array([0.5, 10, 40]), 20, 1.5),
    )
    close(see.heavy_ion_rate(curve, again), see.heavy_ion_rate(curve, space.ions), 2e-3)
    assert name.endswith("csv") or (again.info.shield_g_cm2, again.info.ion_range) == (1.0, (2, 92))


def test_written_protons_read_back(space, tmp_path):
    see.write_spectrum(space.protons, tmp_path / "protons.csv")
    close(
        see.read_proton_spectrum(tmp_path / "protons.csv").integral(10 * X),
        space.protons.integral(10 * X),
        1e-5,
    )


@pytest.mark.parametrize("name", ["creme96.LET", "omere.let", "spenvis.txt"])
def test_a_file_cut_short_is_refused(name, write):
    with refuses("whole|cut short"):
        see.read_let_spectrum(write((FIXTURES / name).read_bytes()[:-40]), segment=1)


def test_the_wrong_kind_of_file_names_the_right_field():
    with refuses("for protons"):
        see.read_let_spectrum(FIXTURES / "omere.flx")
    with refuses("as its device"):
        see.read_let_spectrum(FIXTURES / "creme96.HUP")


def test_real_let_spectra(data):
    files = [
        *data.glob("creme96/*.[LD][EL]T"),
        *data.glob("omere/*.let"),
        data / "spenvis/spenvis_nlof_srimsi.txt",
    ]
    assert len(files) == 7
    for path in files:
        spectrum = see.read_let_spectrum(path, segment="GEO")
        assert (
            spectrum.integral(1.0) > spectrum.integral(20.0) > 0 and spectrum.info.shield_g_cm2 > 0
        )
    integral, differential = (
        see.read_let_spectrum(data / f"creme96/q800a90i100.{end}") for end in ("LET", "DLT")
    )
    close(differential.integral([0.01, 1, 10]), integral.integral([0.01, 1, 10]), 3e-3)
    with refuses("fluence, not a flux"):
        see.read_let_spectrum(data / "spenvis/longterm.txt", segment=1)


def test_devices_from_reports():
    (ion,), (proton,), (omere,) = (
        see.read_devices(FIXTURES / name) for name in ("creme96.HUP", "creme96.PUP", "omere.see")
    )
    close(list(vars(ion.curve).values()), [1e-2, 2, 20, 1.5])
    close(
        [*ion.volume.box_um(1e-2), ion.volume.funnel_um, ion.bits, ion.reported["total"]],
        [2000, 500, 2, 0.5, 10, 8.64e-4],
    )
    assert (proton.particle, proton.curve.sigma_sat, ion.name) == ("proton", 3e-12, "Made-up part")
    assert (omere.volume.cells, omere.volume.depth_um, vars(omere.curve)) == (4, 2, vars(ion.curve))


def test_a_real_report_runs_again_to_its_own_figures(data):
    ions = see.read_let_spectrum(data / "creme96/q800a90i100Z2.DLT")
    devices = see.read_devices(data / "creme96/q800a90i100Z2.HUP")
    close(
        [one.bits * see.heavy_ion_rate(one.curve, ions, one.volume) for one in devices],
        [one.reported["total"] for one in devices],
        5e-3,
    )


@pytest.mark.parametrize(
    "change", [(" - ", " – "), (" ", "\u00a0"), ("# OMERE 5.6 - Solar protons\n", "")]
)
def test_a_retyped_fluence_is_still_no_flux(change, write):
    path = write((FIXTURES / "omere.fle").read_text().replace(*change))
    with refuses("fluence, not a flux"):
        see.read_proton_spectrum(path)
    close(see.read_proton_spectrum(path, duration_days=730.5).integral(1.0), 108.573, 1e-4)


@pytest.mark.parametrize("header", [[], ["LET,flux"]])
def test_a_unit_that_only_a_title_states_must_be_confirmed(header, write):
    rows = [*header, *(f"{x:.5e},{2 / x**3:.5e}" for x in LETS)]
    path = write("\n".join(["# Values are per m2 s sr", *rows]))
    with refuses("line 1.*units=.'flux'"):
        see.read_let_spectrum(path)
    ions = see.read_let_spectrum(path, units={"flux": "/m2/s/sr"})
    close(ions.integral(X), 108.573 / X**2, 1e-3)
    close(see.read_let_spectrum(write("\n".join(["# A flux", *rows]))).integral(X), X**-2.0, 1e-3)


def titled(title, separator=",", columns=(LETS, 2 / LETS**3)):
    return "\n".join(
        [title, *(f"{a:.5e}{separator}{b:.5e}" for a, b in zip(*columns, strict=True))]
    )


@pytest.mark.parametrize(
    "title",
    [
        "# Flux spectrum",
        "Differential flux against LET",
        "# LET spectrum, flux behind 1 g/cm2",
        "# LET in MeV cm2/mg, differential flux per day",
        "# LET [MeV cm2/mg] diff flux [1/cm2/day]",
        "% heavy ion flux, energy > 1 MeV/u",
        "# column 1: LET\n# column 2: flux",
    ],
)
def test_a_title_is_no_header(title, write):
    for separator in (",", ";", " ", "   ", "\t"):
        close(see.read_let_spectrum(write(titled(title, separator))).integral(X), X**-2.0, 1e-3)


@pytest.mark.parametrize(
    ("title", "columns", "options"),
    [
        ("# Integral flux", (LETS, LETS**-2.0), {"units": {"flux": "integral /cm2/day"}}),
        ("# LET in MeV cm2/g", (1e3 * LETS, 2e-3 / LETS**3), {"units": {"let": "MeV.cm2/g"}}),
        ("# flux LET", (2 / LETS**3, LETS), {"columns": {"flux": 1}}),
    ],
)
def test_a_title_that_contradicts_the_default_names_the_option(title, columns, options, write):
    path = write(titled(title, columns=columns))
    with refuses("units=" if "units" in options else "columns="):
        see.read_let_spectrum(path)
    close(see.read_let_spectrum(path, **options).integral(X), X**-2.0, 1e-3)


ENERGY = np.geomspace(1, 1e4, 41)


def protons(head, *columns, separator=",", **options):
    """A flux of 1/E² per cm² and second above each energy, as ``I``, or its slope, as ``D``."""
    values = {"E": ENERGY, "I": ENERGY**-2, "D": 2 * ENERGY**-3, "1": ENERGY**0}
    rows = (separator.join(map(str, row)) for row in zip(*map(values.get, columns), strict=True))
    file = see.InputFile("flux.txt", "\n".join([head, *rows, ""]).encode())
    return see.read_proton_spectrum(file, **options)


@pytest.mark.parametrize(
    ("head", "columns", "separator"),
    [
        ("MeV,1/cm2/s,1/cm2/s/MeV", "EID", ","),
        ("(MeV),(cm-2 s-1 MeV-1),(cm-2 s-1)", "EDI", ","),
        ("/cm2/s;MeV", "IE", ";"),
        ("# MeV 1/cm2/s/MeV", "ED", " "),
        ("Energy,Flux (/cm2/s),Flux (/cm2/s/MeV)", "EID", ","),
        ("# Y data: Differential Flux (#/cm^2/MeV/sec)\n# Energy (MeV) 'Mean Flux'", "ED", " "),
        ("Integral flux [cm-2 s-1]\nEnergy,Flux", "EI", ","),
        ("Energy,Electron flux (/cm2/s/MeV),Proton flux (/cm2/s/MeV)", "E1D", ","),
        ("AP-8 and AE-8\nEnergy,Flux (/cm2/s/MeV)", "ED", ","),
    ],
)
def test_units_say_what_a_column_holds(head, columns, separator):
    close(protons(head, *columns, separator=separator).integral(10.0), 864.0, 2e-2)


@pytest.mark.parametrize(
    "head",
    [
        "Trapped electrons\nEnergy (MeV),Flux (/cm2/s/MeV)",
        "# AE9 mean\nEnergy (MeV),Flux (/cm2/s/MeV)",
        "Protons and others\nEnergy (MeV),Neutron flux (/cm2/s/MeV)",
        "Electron energy (MeV),Flux (/cm2/s/MeV)",
        "Energy (MeV),Alphas (/cm2/s/MeV)",
    ],
)
def test_other_particles_are_no_protons(head):
    with refuses("so it is no spectrum of protons"):
        protons(head, *"ED")
    if not head.endswith("Alphas (/cm2/s/MeV)"):
        close(protons(head, *"ED", units={"flux": "protons/cm2/s/MeV"}).integral(10.0), 864.0, 2e-2)


def test_a_title_with_two_units_of_flux_settles_nothing():
    with refuses("line 1 says"):
        protons("Flux (/cm2/s/MeV) or flux (/m2/s/sr/MeV)\nEnergy,Flux", *"ED")


def test_a_spenvis_block_that_does_not_count_its_rows(write):
    whole = (FIXTURES / "spenvis.txt").read_text()
    uncounted = re.sub(r"(?m)^('\*'.*,) *\d+(, *\d+)$", r"\1 -1\2", whole)
    assert uncounted != whole
    close(see.read_proton_spectrum(write(uncounted)).integral(X), 108.573 / X**2, 1e-3)
    with refuses("does not have its end"):
        see.read_proton_spectrum(write(uncounted.rpartition("'End of File'")[0]))


def test_spenvis_blocks_that_are_not_counted_must_reach_the_end_of_the_file(write):
    uncounted = re.sub(r"(?m)^('\*'.*,) *\d+$", r"\1 -1", (FIXTURES / "spenvis.txt").read_text())
    close(see.read_proton_spectrum(write(uncounted)).integral(X), 108.573 / X**2, 1e-3)
    with refuses("missing at the end"):
        see.read_proton_spectrum(write(uncounted.rpartition("'*'")[0]))
