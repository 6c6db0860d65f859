import jax
import numpy as np
import pytest

import jaxsee as see
from tests.helpers import central_differences, close, refuses, says

CURVE, LETS = see.Weibull(1e-5, 3.0, 20.0, 1.5), np.array([0.1, 1.0, 10.0, 40.0])


def flux(orbit="interplanetary", shield=1.0, **options):
    return np.asarray(see.space_environment(orbit, shield, **options).ions.integral(LETS))


def test_gradients_in_shield_and_modulation():
    def both(values):
        inside = see.space_environment("interplanetary", values[0], w=values[1])
        return jax.numpy.stack(
            [
                see.heavy_ion_rate(CURVE, inside.ions),
                see.max_sigma_sat(CURVE, inside.ions, None, 1e-6),
            ]
        )

    point = np.array([1.0, 40.0])
    close(jax.jit(jax.jacrev(both))(point).T, central_differences(both, point), 5e-3)


def test_segments_and_sectors_are_weighted_means():
    close(flux([("geo", 100), ("interplanetary", 300)]), (flux("geo") + 3 * flux()) / 4)
    close(
        flux(shield=see.SectorShield([0.5, 4.0], [1, 3])),
        (flux(shield=0.5) + 3 * flux(shield=4.0)) / 4,
    )


@pytest.mark.parametrize(("thinnest", "thickest"), [(0.01, 100), (0.3, 5), (2, 2.001)])
@pytest.mark.parametrize("condition", ["solar-min", "worst-week"])
def test_binned_sectors_are_the_mean_of_the_single_ones(thinnest, thickest, condition):
    outside = see.space_exposure("iss", condition=condition)
    random = np.random.default_rng(0)
    g_cm2, weights = np.geomspace(thinnest, thickest, 50), random.random((200, 50)) ** 8

    def behind(shield):
        inside = outside.behind(shield)
        return np.append(inside.ions.integral(LETS[:3]), inside.protons.integral([10.0, 100.0]))

    expected = np.average(list(map(behind, g_cm2)), axis=0, weights=weights.sum(axis=0))
    close(behind(see.SectorShield(np.tile(g_cm2, 200), weights.ravel())), expected, 5e-3)


def test_the_slope_in_one_of_many_sectors():
    outside, g_cm2 = see.space_exposure("interplanetary"), np.geomspace(0.2, 20, 500)

    def protons(shield):
        return outside.behind(shield).protons.integral(50.0)

    slopes = jax.grad(lambda g_cm2: protons(see.SectorShield(g_cm2, np.ones(500))))(g_cm2)
    for at in (100, 250, 400):
        close(
            500 * slopes[at], central_differences(lambda x: protons(x[0]), [g_cm2[at]], 0.05), 0.02
        )


def test_the_conditions_rank_as_they_must():
    names = ["solar-max", "solar-min", "mission-average", "worst-week", "worst-day", "peak-5min"]
    assert np.all(np.diff([flux(condition=name, years=5)[1] for name in names]) > 0)
    assert np.all(flux("550km,98deg") < flux("550km,98deg", stormy=True))


def test_sources_add_up_with_quiet_time_and_event_apart():
    environment = see.space_environment("interplanetary", 1.0, "worst-week")
    rates = see.event_rates(CURVE, environment)
    close(rates.heavy_ion_per_day, see.heavy_ion_rate(CURVE, environment.ions), 2e-3)
    close(
        rates.quiet_per_day,
        see.event_rates(
            CURVE, see.space_environment("interplanetary", 1.0, "solar-max")
        ).total_per_day,
    )
    close(rates.quiet_per_day + rates.solar_per_day, rates.total_per_day)


def test_proton_ionisation_is_an_option_with_a_warning(space):
    with_protons, low = (
        see.space_environment("interplanetary", 1.0, proton_ionisation=True),
        see.Step(1e-8, 0.3),
    )
    assert (space.ions.info.ion_range, with_protons.ions.info.ion_range) == ((2, 92), (1, 92))
    close(with_protons.ions.integral(0) - space.ions.integral(0), space.protons.integral(0))
    assert says(see.event_rates(low, space).warnings, "direct ionisation")
    assert not says(see.event_rates(low, with_protons).warnings, "direct ionisation")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"orbit": "90km,50deg"}, "meets the atmosphere"),
        ({"orbit": "isss"}, "Did you mean 'iss'"),
        ({"shield": -1.0}, "shield_g_cm2"),
        ({"shield": 500.0}, "outside the transport model"),
        ({"start": "1950-01-01", "years": 1}, "1958-10 or later"),
        ({"start": "01/02/2027", "years": 1}, "must be a date"),
        ({"start": "2027-02-30", "years": 1}, "is no date"),
        ({"condition": "mission-average"}, "years"),
        ({"w": 300}, "w must"),
    ],
)
def test_inputs_outside_the_models(options, cause):
    with refuses(cause):
        flux(**options)


def test_a_traced_shield_outside_the_model_gives_nan():
    rate = jax.jit(
        lambda shield: see.heavy_ion_rate(
            CURVE, see.space_environment("interplanetary", shield).ions
        )
    )
    assert np.isnan([rate(-1.0), rate(500.0)]).all()
