"""Circular orbits from the tables, and the environment as a function that JAX can trace."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsee as see
from jaxsee.environment import orbit_tables
from jaxsee.environment.orbit_tables import make
from tests.helpers import central_differences, close, refuses, says
from tests.jobs.cases import codes

SLOW = pytest.mark.slow


def figures(orbit, shield=1.0, years=5.0, start=None):
    space = see.space_environment(orbit, shield, "mission-average", years=years, start=start)
    dose = see.ionising_dose(see.mission_fluences(orbit, years, start=start), shield)
    fluxes = space.protons.integral([10.0, 100.0]), space.ions.integral([1.0, 10.0])
    return jnp.concatenate([*fluxes, jnp.stack([dose.electron_rad, dose.dose_rad])])


@pytest.mark.parametrize(
    ("km", "degrees"),
    [
        (600, 5),
        *(
            pytest.param(*orbit, marks=SLOW)
            for orbit in ((250, 51.6), (400, 28.5), (550, 98), (1000, 130), (1336, 66), (3000, 0))
        ),
    ],
)
def test_the_tables_give_what_sampling_the_orbit_gives(km, degrees, monkeypatch):
    orbit = see.Orbit.circular(km, degrees)
    tabulated = figures(orbit)
    monkeypatch.setattr(see.Orbit, "_is_tabulated", False)
    sampled = figures(orbit)
    close(tabulated, sampled, 0.03)
    assert not np.array_equal(tabulated, sampled)


@SLOW
def test_the_script_makes_the_tables_that_ship():
    row = 20
    made = make.orbit_codes([make.means_over_longitude(orbit_tables.ALTITUDES_KM[row])])
    assert len(made) == 6
    for name, codes_made in made.items():
        close(codes_made[0], orbit_tables._codes(name)[row], 0, atol=2)


@pytest.mark.parametrize(
    ("point", "start"),
    [
        pytest.param((700.0, 62.0, 0.8, 4.3), "2027-01-10", marks=SLOW),
        pytest.param((1400.0, 120.0, 2.0, 7.0), None, marks=SLOW),
    ],
)
def test_slopes_in_the_orbit_the_shield_and_the_years(point, start, precision):
    def of(x):
        return figures(see.Orbit.circular(x[0], x[1]), x[2], x[3], start)

    slopes = jax.jit(jax.jacrev(of))(np.array(point))
    with jax.enable_x64(True):
        expected = central_differences(lambda x: np.asarray(of(x)), point, 1e-3).T
    close(slopes, expected, 0.03)


def test_a_traced_orbit_gives_the_plain_one_and_nan_outside_the_tables():
    def protons(km, degrees):
        return see.space_environment(see.Orbit.circular(km, degrees), 1.0).protons.integral(30.0)

    orbits = np.array([[550, 98], [3000, 180], [240, 98], [3100, 0], [550, 181]], float)
    found, slopes = jax.jit(jax.vmap(jax.value_and_grad(protons, (0, 1))))(*orbits.T)
    close(found[:2], [protons(*orbit) for orbit in orbits[:2]])
    assert np.isnan(found[2:]).all()
    expected = central_differences(lambda x: protons(*x), orbits[0])
    close([slope[0] for slope in slopes], expected, 0.01)
    for make_orbit in (lambda x: see.Orbit.circular(20200, x), lambda x: see.Orbit(x, 900, 10)):
        with refuses("only a circular orbit from 250 to 3000 km"):
            jax.make_jaxpr(make_orbit)(50.0)


def test_notes_are_no_part_of_the_structure():
    spaces = [see.space_environment("iss", shield) for shield in (0.1, 1.0, 3.0, 20.0)]
    spaces.append(see.space_environment("800km,98deg", 1.0, "solar-max"))
    seen = []

    @jax.jit
    def flux(space):
        seen.append(space.assumptions)
        return space.ions.integral(10.0), space

    found = [flux(space) for space in spaces]
    assert [codes(notes) for notes in seen] == [["notes-lost"]]
    # The last result must not come back with the notes of the first.
    assert codes(found[-1][1].assumptions) == ["notes-lost"] and not found[-1][1].warnings
    stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *spaces)
    assert codes(stacked.assumptions) == ["notes-lost"]
    close(jax.vmap(flux)(stacked)[0], [space.ions.integral(10.0) for space in spaces])
    assert says(jax.device_get(spaces[0]).warnings, "under 0.6 mm")


def test_the_solar_ions_follow_the_protons():
    def solar(confidence):
        options = {"years": 7, "solar_confidence": confidence}
        return see.space_exposure("interplanetary", condition="mission-average", **options).fluxes[
            2
        ]

    # ECSS gives ESP's relative variance above 50 MeV as 63.674 for one year.
    close(solar(0.5)[1:], solar(0.95)[1:] * np.exp(-1.6449 * np.sqrt(np.log1p(63.674 / 7))), 1e-4)
