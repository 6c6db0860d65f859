"""Other tools' figures with their inputs, shared by the tests and the agreement benchmark."""

import numpy as np

import jaxsee as see
from jaxsee.environment.magnetosphere import AP8_ENERGIES, orbit_average
from jaxsee.spectra import resample

MIL_100, MM_5 = 0.6855, 1.3495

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


def trapped_fluxes(row):
    """Ours and the reference's, for a row of ap8_orbit_average.csv."""
    altitude, inclination, maximum, *fluxes = map(float, row.values())
    average = orbit_average(see.Orbit.circular(altitude, inclination), "max" if maximum else "min")
    return resample(AP8_ENERGIES, average.trapped_above, np.array([10.0, 30, 100])), fluxes
