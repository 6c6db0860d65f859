"""The models against other tools. docs/validation.md has the measured figures."""

import numpy as np
import pytest

import jaxsee as see
from jaxsee.environment import sources
from jaxsee.spectra import ENERGIES, resample
from tests import published
from tests.helpers import close, reference, reference_columns
from tests.published import MIL_100, MM_5, POLAR


def test_let_flux_against_creme96(data):
    lets = np.array([1.0, 10, 20, 40, 60])
    theirs = see.read_let_spectrum(data / "creme96/q800a90i100.LET")
    close(see.space_environment(POLAR, MIL_100).ions.integral(lets), theirs.integral(lets), 0.15)


def test_rates_against_creme96(precision):
    environment = see.space_environment(POLAR, MIL_100)
    rates = see.heavy_ion_rate(published.HUP_CURVES, environment.ions, published.HUP_VOLUME)
    close(rates, published.HUP_RATES, 0.05)
    close(see.proton_rate(published.PUP_CURVE, environment.protons), published.PUP_RATE, 0.2)


@pytest.mark.parametrize("name", ["4SEL", "6APB"])
def test_cosmic_ray_rates_against_omere(data, name):
    (device,) = see.read_devices(data / f"omere/seeRates{name}.see")
    close(
        see.heavy_ion_rate(device.curve, see.space_environment("geo", MM_5).ions, device.volume),
        published.OMERE_COSMIC_RAYS[name],
        0.1,
    )


@pytest.mark.parametrize(("orbit", "tolerance"), [("geo", 0.2), ("iss", 0.35)])
def test_worst_week_against_the_creme96_figures_of_sbok044b(orbit, tolerance):
    week = see.space_environment(orbit, MIL_100, "worst-week")
    close(week.ions.integral(43.0), published.WORST_WEEK[orbit], tolerance)


@pytest.mark.parametrize(
    "row", reference("ap8_orbit_average"), ids=lambda row: " ".join(list(row.values())[:3])
)
@pytest.mark.slow
def test_trapped_protons_against_a_ten_day_time_series(row):
    close(*published.trapped_fluxes(row), 0.02)


def test_the_worked_example_of_heldens():
    sigma = published.our_heldens_sigma_max(with_protons=True)
    assert np.all(np.abs(np.log2(sigma / published.HELDENS_SIGMA_MAX)) < 1)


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
    table = reference_columns("esp_protons_95pct")
    energies = np.array([5.0, 10, 30, 100])
    close(
        resample(*sources.esp_fluence_above(years, 0.95), energies),
        resample(table[0], table[years - 1], energies),
        0.02,
    )


@pytest.mark.parametrize("start", [None, "2019-01-01"])
def test_the_cosmic_rays_of_a_mission_against_omere(start):
    close(published.cosmic_rays_over_omeres(start), np.ones(4), 0.15)


@pytest.mark.parametrize("phase", ["min", "max"])
def test_iron_against_cris(phase):
    close(published.iron_over_cris(phase), np.ones(7), 0.1)


def test_oxygen_by_date_against_cris():
    close(published.dated_oxygen_over_cris(), np.ones(21), 0.18)


def test_solar_protons_reach_geo_as_in_omere():
    close(published.solar_protons_over_omeres(), 1, 0.03)


@pytest.mark.parametrize(
    ("condition", "fluxes"),
    [
        ("worst-week", [170.2, 2.09e-3]),
        ("worst-day", [561.6, 4.78e-3]),
        ("peak-5min", [2019, 1.73e-2]),
    ],
)
def test_the_solar_events_as_a_regression(condition, fluxes):
    event = see.space_environment("interplanetary", MIL_100, condition).sources[2]
    close(event.ions.integral(np.array([10.0, 43])), fluxes, 5e-3)


def test_the_peak_has_the_protons_of_the_ecss_table():
    protons = see.space_exposure("interplanetary", condition="peak-5min").fluxes[2][0]
    close(resample(ENERGIES, protons, np.array([1.0, 5.0])) / 108.573, [1.36e9, 1.83e8], 1e-3)
