import jax
import numpy as np
import pytest

import jaxsee as see
from jaxsee.environment.dose import proton_energies
from tests import published
from tests.helpers import central_differences, close, refuses

GEO = published.nist_fluences()


def total(shield):
    return see.ionising_dose(GEO, shield).dose_rad


@pytest.mark.parametrize("geometry", ["sphere", "slab", "finite-slab"])
def test_against_nists_program(geometry, precision):
    electrons, photons, protons = published.doses_over_nists(geometry)
    # NIST's sphere needs the slope of its slab, which is one-sided at the last depth of its run.
    close([*electrons, *(photons[:-1] if geometry == "sphere" else photons), *protons], 1, 0.03)


@pytest.mark.parametrize("longitude", [38.9, None])
def test_the_total_at_geo_against_omere(longitude):
    close(published.dose_over_omeres(0.1, 5, longitude)[0], 1, 0.1)


def test_fast_protons_leave_their_stopping_power():
    """NIST's PSTAR gives 3.63 MeV·cm²/g for 200 MeV in silicon. A thin sphere stops none."""
    line = ([190.0, 210.0], [1e9 / 20, 1e9 / 20])
    found = see.ionising_dose(see.Fluences.from_spectra(trapped_protons=line), 0.05)
    close(found.trapped_proton_rad, 1e9 * 3.63 * 1.602e-8, 0.1)
    assert found.dose_rad == found.trapped_proton_rad


def test_sectors_are_a_weighted_mean_of_spheres():
    sectors = see.SectorShield([0.5, 4.0, 0.0], [1, 3, 0])
    close(total(sectors), (total(0.5) + 3 * total(4.0)) / 4)


def test_gradients(precision):
    depths = np.array([0.05, 0.54, 2.9, 20.0])
    slopes = jax.jit(jax.vmap(jax.grad(total)))(depths)
    with jax.enable_x64(True):
        close(slopes, np.diag(central_differences(total, depths)), 1e-3)


def test_the_shield_for_a_limit(precision):
    solve = jax.jit(jax.value_and_grad(lambda limit: see.shield_for_dose(GEO, limit)))
    shield, slope = solve(5e4)
    close(total(shield), 5e4, 1e-4)
    close(slope, 2e-3 * shield / (total(1.001 * shield) - total(0.999 * shield)), 5e-3)
    assert np.isnan(solve(1.0)[0])
    close(solve(1e12)[0], 1e-3)


def test_a_shield_outside_the_tables():
    with refuses("outside the dose tables"):
        total(60.0)
    assert np.isnan(jax.jit(total)(np.array([60.0, 0.0, -1.0]))).all()


def test_phases_add_up():
    def fluences(orbit, years):
        return see.mission_fluences(orbit, years, active_years=0)

    both, low, high = (
        fluences([("550km,98deg", 1), ("geo", 3)], 4),
        *map(fluences, ["550km,98deg", "geo"], [1, 3]),
    )
    close(both.electrons, low.electrons + high.electrons)
    close(both.trapped_protons, low.trapped_protons + high.trapped_protons)


def test_the_trapped_protons_are_those_of_the_rates():
    counts = see.mission_fluences("550km,98deg", 2).trapped_protons
    outside = see.space_environment("550km,98deg", 0.0).sources[1].protons
    above = counts[proton_energies() > 30].sum()
    close(above, 730.5 * outside.integral(30.0), 0.01)
