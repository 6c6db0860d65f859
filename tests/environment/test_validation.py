"""The models against other tools. docs/validation.md has the measured figures."""

import numpy as np
import pytest

import jaxsee as see
from jaxsee.environment import sources
from jaxsee.environment.magnetosphere import AP8_ENERGIES, orbit_average
from jaxsee.spectra import ENERGIES, resample
from tests.helpers import close, reference

MIL_100, MM_5 = 0.6855, 1.3495
POLAR = see.Orbit.circular(800, 90)


def test_let_flux_against_creme96(data):
    lets = np.array([1.0, 10, 20, 40, 60])
    theirs = see.read_let_spectrum(data / "creme96/q800a90i100.LET")
    close(see.space_environment(POLAR, MIL_100).ions.integral(lets), theirs.integral(lets), 0.15)


def test_rates_against_creme96(precision):
    environment = see.space_environment(POLAR, MIL_100)
    curves = see.Weibull([2e-5, 5e-5], [0.5, 10], [30, 120], [1, 1.5])
    close(
        see.heavy_ion_rate(curves, environment.ions, see.SensitiveVolume(depth_um=1.0)),
        [8.69132e-5, 2.19981e-6],
        0.05,
    )
    close(
        see.proton_rate(see.Weibull(1e-11, 30.0, 10.0, 1.0), environment.protons), 9.55271e-5, 0.2
    )


@pytest.mark.parametrize(("name", "rate"), [("4SEL", 9.62e-5), ("6APB", 4.38e-5)])
def test_cosmic_ray_rates_against_omere(data, name, rate):
    (device,) = see.read_devices(data / f"omere/seeRates{name}.see")
    close(
        see.heavy_ion_rate(device.curve, see.space_environment("geo", MM_5).ions, device.volume),
        rate,
        0.1,
    )


@pytest.mark.parametrize(
    ("orbit", "flux", "tolerance"), [("geo", 2.2e-3, 0.2), ("iss", 6.4e-4, 0.35)]
)
def test_worst_week_against_the_creme96_figures_of_sbok044b(orbit, flux, tolerance):
    close(see.space_environment(orbit, MIL_100, "worst-week").ions.integral(43.0), flux, tolerance)


@pytest.mark.parametrize(
    "row", reference("ap8_orbit_average"), ids=lambda row: " ".join(list(row.values())[:3])
)
def test_trapped_protons_against_a_ten_day_time_series(row):
    altitude, inclination, maximum, *fluxes = map(float, row.values())
    average = orbit_average(see.Orbit.circular(altitude, inclination), "max" if maximum else "min")
    close(resample(AP8_ENERGIES, average.trapped_above, np.array([10.0, 30, 100])), fluxes, 0.05)


def test_the_worked_example_of_heldens():
    environment = see.space_environment(see.Orbit.circular(550, 98), 1.0)
    curves, volume = see.Weibull(1.0, [1, 10, 30, 100], 5.0, 1.0), see.SensitiveVolume(depth_um=2.0)
    sigma = see.max_sigma_sat(
        curves, environment.ions, volume, see.max_rate(0.99, 7), protons=environment.protons
    )
    assert np.all(np.abs(np.log2(sigma / np.array([3e-7, 5e-6, 5e-5, 5e-4]))) < 1)


def test_transport_of_creme96s_outside_spectrum(data):
    inside = see.Exposure.from_flux(
        see.read_particle_spectra(data / "creme96/q800a90i.FLX")
    ).behind(MIL_100)
    lets, energies = np.array([1.0, 10, 40, 60]), np.array([10.0, 30, 100])
    close(
        inside.ions.integral(lets),
        see.read_let_spectrum(data / "creme96/q800a90i100.LET").integral(lets),
        0.05,
    )
    close(
        inside.protons.integral(energies),
        see.read_proton_spectrum(data / "creme96/q800a90i100.TFX").integral(energies),
        0.05,
    )


def test_the_check_value_of_iso_15390():
    iron = np.asarray(sources.cosmic_rays(0.0))[25]
    close(resample(ENERGIES, iron, np.array([1000.0])) / 108.573, 3.2426689e-4, 1e-4)


@pytest.mark.parametrize("years", [2, 3])
def test_solar_protons_against_spenvis(years):
    table = np.array([list(map(float, row.values())) for row in reference("esp_protons_95pct")]).T
    energies = np.array([5.0, 10, 30, 100])
    close(
        resample(*sources.esp_fluence_above(years, 0.95), energies),
        resample(table[0], table[years - 1], energies),
        0.02,
    )
