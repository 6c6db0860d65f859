"""Other tools' figures with their inputs, shared by the tests and the agreement benchmark."""

import numpy as np

import jaxsee as see
from jaxsee.environment.field import AP8_ENERGIES
from jaxsee.environment.magnetosphere import orbit_average
from jaxsee.spectra import ENERGIES, resample
from tests.helpers import reference, reference_columns

MIL_100, MM_5, DAY = 0.6855, 1.3495, 86400
WEIBULL_COLUMNS = ("sigma_sat_cm2", "onset", "width", "shape")

# One CREME96 run, behind 100 mil, with its .HUP and .PUP reports.
POLAR = see.Orbit.circular(800, 90)
HUP_CURVES = see.Weibull([2e-5, 5e-5], [0.5, 10], [30, 120], [1, 1.5])
HUP_VOLUME, HUP_RATES = see.SensitiveVolume(depth_um=1.0), [8.69132e-5, 2.19981e-6]
PUP_CURVE, PUP_RATE = see.Weibull(1e-11, 30.0, 10.0, 1.0), 9.55271e-5

# Rates a day at GEO, behind 5 mm.
OMERE_COSMIC_RAYS = {"4SEL": 9.62e-5, "6APB": 4.38e-5, "2SEU": 1.80e-4}
OMERE_COSMIC_PROTONS = {"4SEL": 2.86e-8, "6APB": 3.75e-8, "2SEU": 1.25e-6}

# SBOK044B: flux above LET 43, behind 100 mil.
WORST_WEEK = {"geo": 2.2e-3, "iss": 6.4e-4}

HELDENS_SIGMA_MAX = np.array([3e-7, 5e-6, 5e-5, 5e-4])


def our_heldens_sigma_max(with_protons):
    space = see.space_environment(see.Orbit.circular(550, 98), 1.0)
    curves, volume = see.Weibull(1.0, [1, 10, 30, 100], 5.0, 1.0), see.SensitiveVolume(depth_um=2.0)
    protons = space.protons if with_protons else None
    return see.max_sigma_sat(curves, space.ions, volume, see.max_rate(0.99, 7), protons=protons)


def trapped_fluxes(row, as_aep8=True):
    """Ours and the reference's, for a row of ap8_orbit_average.csv.

    The reference came from aep8 as it is, which puts a point lower by the ratio of two radii.
    """
    altitude, inclination, maximum, *fluxes = map(float, row.values())
    as_looked_up = (6378.137 + altitude) * 6371.2 / 6378.1 - 6378.137
    orbit = see.Orbit.circular(as_looked_up if as_aep8 else altitude, inclination)
    average = orbit_average(orbit, "max" if maximum else "min")
    return resample(AP8_ENERGIES, average.trapped_above, np.array([10.0, 30, 100])), fluxes


def _cosmic_rays(exposure, z, energy):
    """Per cm² s MeV/u, from the whole sky."""
    return (
        resample(ENERGIES, np.asarray(exposure.fluxes[0])[int(z) - 1], np.array([energy]))[0] / DAY
    )


def cosmic_rays_over_omeres(start):
    """The whole flux of H, He, O and Fe at GEO, over 15 years."""
    rays = see.space_exposure("geo", condition="mission-average", years=15, start=start).fluxes[0]
    totals = [list(row.values()) for row in reference("gcr_omere_geo_2019_15y")]
    return [
        np.trapezoid(rays[int(z) - 1], ENERGIES) / DAY / float(flux)
        for z, energy, flux in totals
        if energy == "all"
    ]


def iron_over_cris(phase):
    exposure = see.space_exposure("interplanetary", condition=f"solar-{phase}")
    rows = [list(row.values()) for row in reference("gcr_ace_cris")]
    return [
        _cosmic_rays(exposure, z, float(energy)) / (4 * np.pi * float(flux))
        for measured_at, z, energy, flux in rows
        if (measured_at, z) == (phase, "26")
    ]


def dated_oxygen_over_cris():
    found = []
    for first, last, energy, flux in (
        row.values() for row in reference("gcr_ace_cris_oxygen_dated")
    ):
        months = (np.datetime64(last) - np.datetime64(first)).astype(int) + 1
        exposure = see.space_exposure("interplanetary", start=first, years=months / 12)
        found.append(_cosmic_rays(exposure, 8, float(energy)) / (4e-4 * np.pi * float(flux)))
    return found


def solar_protons_over_omeres():
    """At GEO, above 5 to 100 MeV."""
    energy, _, above = reference_columns("omere_geo_solar_protons_10y_95pct")
    outside = see.space_environment("geo", 0.0, "mission-average", years=10, active_years=10)
    used = (energy >= 5) & (energy <= 100)
    return 3652.5 * outside.sources[2].protons.integral(energy[used]) / above[used]


def estimates_over_measurements(method):
    """By the name of the part, for those with both a heavy-ion curve and proton data."""
    found = {}
    for row in reference("proton_pairs"):
        curve = see.Weibull(*(float(row[key]) for key in WEIBULL_COLUMNS))
        estimate = see.estimate_proton_curve(curve, method)(float(row["proton_mev"]))
        found[row["group"], row["part"]] = float(estimate) / float(row["proton_sigma_cm2"])
    return found


def nist_fluences():
    """What NIST's program was given: OMERE's electrons for 15 years, and its solar protons."""
    energy, flux, _ = reference_columns("dose_omere_geo_input_electrons")
    protons = reference_columns("omere_geo_solar_protons_10y_95pct")[:2]
    return see.Fluences.from_spectra(
        electrons=(energy, flux * 15 * 365.25 * DAY), solar_protons=tuple(protons)
    )


def doses_over_nists(geometry):
    """A row each for electrons up to 6 mm, bremsstrahlung and protons, by depth."""
    depth, *columns = reference_columns("dose_nist_program_geo")
    first = 3 * ("finite-slab", "slab", "sphere").index(geometry)
    electrons, photons, protons = columns[first : first + 3]
    ours, near = see.ionising_dose(nist_fluences(), depth, geometry), depth <= 1.62
    return (
        ours.electron_rad[near] / electrons[near],
        ours.bremsstrahlung_rad / photons,
        ours.solar_proton_rad / protons,
    )


def dose_over_omeres(thinnest_mm, thickest_mm, longitude_deg=38.9):
    """The total and the bremsstrahlung at GEO, from the orbit alone."""
    mm, _, photons, _, total = reference_columns("dose_omere_geo_15y")
    fluences = see.mission_fluences("geo", 15, active_years=8.5, longitude_deg=longitude_deg)
    used = (mm >= thinnest_mm) & (mm <= thickest_mm)
    ours = see.ionising_dose(fluences, 0.2699 * mm[used])
    return ours.dose_rad / total[used], ours.bremsstrahlung_rad / photons[used]


def damage_over_spenvis():
    """Behind 2 and 10 mm, for the trapped protons of SPENVIS 4.6.11 with AP-8 MAX."""
    phases = [("1000km,0deg", 31), ("1000x35786km,0deg", 28), ("geo", 31)]
    fluences = see.mission_fluences(phases, 90 / 365.25, proton_model="max")
    found = see.displacement_damage(fluences, [0.5398, 2.699]).trapped_proton_damage_mev_g
    return np.asarray(found) / [6.149e7, 9.387e6]
