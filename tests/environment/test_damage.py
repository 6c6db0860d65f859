import jax
import numpy as np
import pytest
from scipy import integrate

import jaxsee as see
from jaxsee.environment import niel
from jaxsee.environment.dose import electron_energies
from jaxsee.environment.tables import table
from jaxsee.spectra import ENERGIES
from jaxsee.units import RAD_PER_MEV_G
from tests import published
from tests.helpers import central_differences, close, refuses

GEO = published.nist_fluences()


def total(shield, geometry="sphere"):
    return see.displacement_damage(GEO, shield, "Si", geometry).damage_mev_g


def test_trapped_protons_against_spenvis(precision):
    close(published.damage_over_spenvis(), 1, 0.15)


@pytest.mark.parametrize(("material", "at_200_mev"), [("Si", 2.014e-3), ("GaAs", 3.188e-3)])
def test_fast_protons_leave_their_niel(material, at_200_mev):
    line = see.Fluences.from_spectra(solar_protons=([190.0, 210.0], [5e7, 5e7]))
    found = see.displacement_damage(line, 0.05, material)
    close(found.solar_proton_damage_mev_g, at_200_mev * line.solar_protons.sum(), 0.01)
    close(
        found.equivalent_fluence, found.damage_mev_g / {"Si": 3.65e-3, "GaAs": 4.004e-3}[material]
    )


@pytest.mark.parametrize("material", ["Si", "GaAs"])
@pytest.mark.parametrize("g_cm2", [0.3, 2.0, 8.0])
def test_it_is_the_fold_of_the_shielded_spectrum(material, g_cm2):
    """That spectrum comes from the transport of the rates. Under 0.1 MeV, where it ends, protons
    that slow down have a flux in inverse proportion to the stopping power."""
    trapped = see.space_environment("800km,98deg", g_cm2).sources[1].protons
    middles = np.sqrt(ENERGIES[1:] * ENERGIES[:-1])
    a_day = -np.diff(trapped.flux_above) @ niel.proton_niel(middles, material)
    slow = np.geomspace(0.01, 0.1)
    stopping = np.interp(slow, *table("stopping_Al_catima")[:, :2].T)
    flux = -np.diff(trapped.flux_above)[0] / np.diff(ENERGIES)[0] * stopping[-1] / stopping
    a_day += integrate.trapezoid(flux * niel.proton_niel(slow, material), slow)
    found = see.displacement_damage(see.mission_fluences("800km,98deg", 1), g_cm2, material)
    close(found.trapped_proton_damage_mev_g, 365.25 * a_day, 0.03)


def simulated_damage_over_dose(counts, g_cm2):
    """Electrons that fall on a slab from all sides, step by step with Gaussian scattering."""
    generator, energies, size = np.random.default_rng(0), electron_energies(), 40_000
    chances = counts * energies**4 / (counts @ energies**4)
    drawn = generator.choice(energies.size, size, p=chances)
    mev, weight = energies[drawn], energies[drawn] ** -4.0
    cosine, depth, damage, dose = np.sqrt(generator.random(size)), np.zeros(size), 0.0, 0.0
    while mev.size:
        # The stopping power of aluminium, from NIST's ESTAR.
        stopping = np.interp(
            mev, [0.05, 0.1, 0.2, 0.5, 1, 10], [5.04, 3.18, 2.17, 1.59, 1.47, 1.64]
        )
        step = np.minimum(0.02 * mev / stopping, 0.03)
        passing = weight * step * (abs(depth + cosine * step / 2 - g_cm2) < 0.1 * g_cm2)
        damage, dose = damage + passing @ niel.electron_niel(mev), dose + passing @ stopping
        # After Highland, for a radiation length of 24 g/cm².
        mean_square = (12 * (mev + 0.511) / (mev * (mev + 1.022))) ** 2 * step / 24
        turn = np.cos(np.sqrt(mean_square * generator.exponential(size=mev.size)))
        across = np.sqrt((1 - cosine**2) * (1 - turn**2)) * np.cos(
            np.pi * generator.random(mev.size)
        )
        depth, mev = depth + cosine * step, mev - step * stopping
        cosine = np.clip(cosine * turn + across, -1, 1)
        mev, weight, cosine, depth = np.array([mev, weight, cosine, depth])[
            :, (depth > 0) & (mev > 0.05)
        ]
    return damage / dose / RAD_PER_MEV_G


@pytest.mark.parametrize("g_cm2", [0.27, 1.08])
def test_electrons_err_on_the_high_side_of_a_simulation(g_cm2):
    found = see.mission_fluences("geo", 15)
    damage = see.displacement_damage(found, g_cm2, geometry="slab").electron_damage_mev_g
    ours = damage / see.ionising_dose(found, g_cm2, "slab").electron_rad
    assert 1 < ours / simulated_damage_over_dose(np.asarray(found.electrons, float), g_cm2) < 2


def test_a_slab_is_a_mean_of_slanted_spheres_and_sectors_one_of_spheres():
    cosines = np.linspace(0.01, 1, 400)
    close(total(0.5, "slab"), integrate.simpson(total(0.5 / cosines), x=cosines) / 2, 0.02)
    close(total(see.SectorShield([0.5, 4.0], [1, 3])), (total(0.5) + 3 * total(4.0)) / 4)


def test_the_slope_and_the_shield_for_a_limit(precision):
    depths = np.array([0.05, 0.54, 2.9, 20.0])
    slopes = jax.jit(jax.vmap(jax.grad(total)))(depths)
    with jax.enable_x64(True):
        close(slopes, np.diag(central_differences(total, depths)), 1e-3)
    solve = jax.jit(jax.value_and_grad(lambda limit: see.shield_for_damage(GEO, limit)))
    close(solve(total(2.9)), [2.9, 1 / slopes[2]], 1e-3)
    assert np.isnan(solve(1.0)[0])


@pytest.mark.parametrize(
    ("text", "material", "mev_g"),
    [
        ("1e8MeV/g", "Si", 1e8),
        ("1e8 MeV/g (GaAs)", "GaAs", 1e8),
        ("2e10/cm2@50MeV", "Si", 2e10 * 3.65e-3),
        ("2e10 p/cm² at 10 MeV", "GaAs", 2e10 * 6.961e-3),
        ("2e10 cm^-2 @ 200 MeV protons", "Si", 2e10 * 2.014e-3),
        ("1e12 n/cm2 @ 1 MeV", "Si", 1e12 * 95e-27 * 6.022e23 / 28.086),
    ],
)
def test_a_rating_as_text(text, material, mev_g):
    close(niel.damage_mev_g(text, material), mev_g, 2e-3)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("1e8", "needs the unit"),
        ("2e10/cm2", "needs the unit"),
        ("30krad", "needs the unit"),
        ("1e12/cm2@1MeV", "protons or of neutrons"),
        ("1e12n/cm2@14MeV", "1 MeV neutrons"),
        ("1e10/cm2@24000MeV", "up to 1000 MeV"),
        ("1e8MeV/g(GaAs)", "not for the material Si"),
        ("-1MeV/g", "above 0"),
    ],
)
def test_a_rating_that_is_not_clear(text, named):
    with refuses(named):
        niel.damage_mev_g(text, "Si")
