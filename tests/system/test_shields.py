"""A shield of its own must give a part what a mission with that shield all round gives it."""

import dataclasses

import jax
import numpy as np
import pytest

import jaxsee as see
from tests.helpers import close, refuses
from tests.system.shielded_parts import assessed, every_kind, mean_rates, weibull

SECTORS = see.SectorShield(np.geomspace(0.3, 8, 90), np.linspace(1, 3, 90))
A, B, C = (weibull(name, 2e-4, 9, 30, 1.6) for name in "ABC")


@pytest.mark.slow
def test_every_kind_of_evidence_behind_its_own_shield():
    """With drawn solar particles and a solar event, which a shield changes most."""
    parts = every_kind()
    outside = see.space_exposure("550km,98deg", condition="mission-average", years=2)
    event = see.space_exposure("550km,98deg", condition="worst-week")
    for shield, own in ((3.3, {"shield": "3.3g/cm2"}), (SECTORS, {"sectors": SECTORS})):
        found, whole = (
            assessed(parts, outside, 1.0, event, **own),
            assessed(parts, outside, shield, event),
        )
        close(mean_rates(found), mean_rates(whole), 0.02)
        for name, one in found.items():
            figures = [
                (
                    x.rates.event.mean,
                    x.rates.solar_mean,
                    x.loss_probability,
                    x.dose_rad,
                    x.damage_mev_g,
                )
                for x in (one, whole[name])
            ]
            close(*figures, 0.02)
        close(found["clean"].bounds.poisson, whole["clean"].bounds.poisson, 0.01)
        close(*(x["protons"].proton_test.bound_range_per_day for x in (found, whole)), 0.01)
    plain = mean_rates(assessed(parts, outside, 1.0, event))
    close(mean_rates(assessed(parts, outside, 1.0, event, shield="1g/cm2")), plain, 1e-4)
    assert np.all(abs(mean_rates(whole) / plain - 1)[:, 0] > 0.03), "else this test shows nothing"


@pytest.mark.slow
def test_the_slopes_in_each_shield():
    parts = [
        dataclasses.replace(A, shield="2mm", material="GaAs"),
        dataclasses.replace(B, assembly="Box"),
        C,
        see.Part("D", "SEL", technology="SOI", shield="1g/cm2"),
    ]
    space = see.space_environment("550km,98deg", 1.0, "mission-average", years=2)
    boxes = [see.Assembly("Box", sectors=SECTORS)]
    model = see.mission_model(see.Mission(parts, space, 2, assemblies=boxes, samples=1000))
    own = model.design

    def figures(x):
        """Of A, the box, the mission, D and the altitude."""
        design = dataclasses.replace(
            own,
            parts=dataclasses.replace(own.parts, shield_g_cm2=x[np.array([0, 0, 0, 3])]),
            assemblies=dataclasses.replace(own.assemblies, shield_g_cm2=x[1:2]),
            shield_g_cm2=x[2],
            altitude_km=x[4],
        )
        found = model.evaluate(design)
        return found.loss, jax.numpy.hstack([found.parts_dose_rad, found.parts_damage_mev_g])

    at = np.array([0.5398, own.assemblies.shield_g_cm2[0], 1.0, 1.0, 550.0])
    steps = 1e-4 * np.diag(at)
    changes = [np.hstack(figures(at + h)) - np.hstack(figures(at - h)) for h in steps]
    expected = np.transpose(changes) / (2e-4 * at)
    with jax.enable_x64(False):
        # Apart, so that the loss takes one gradient and not one for each dose.
        of_doses = jax.jacrev(lambda x: figures(x)[1])(at.astype(np.float32))
        slopes = np.vstack([jax.grad(lambda x: figures(x)[0])(at.astype(np.float32)), of_doses])
    close(slopes, expected, 0.01)
    assert np.all(expected[0, :4] < 0)
    np.testing.assert_array_equal(np.sign(slopes[1:, :4]), -np.tile(np.eye(4), (2, 1)))
    # Against the slopes of the single models, which take the shield by another way.
    fluences = see.mission_fluences("550km,98deg", 2)
    damage = jax.grad(lambda x: see.displacement_damage(fluences, x, "GaAs").damage_mev_g)(at[0])
    close(slopes[5, 0], damage, 1e-3)
    with refuses("from 0.001 to 50"):
        figures(at * [200, 1, 1, 1, 1])
    with refuses("outside the dose tables"):
        figures(at * [1, 10, 1, 1, 1])


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"shield": "2"}, "needs one of the units"),
        ({"shield": 2.0}, "a thickness with its unit"),
        ({"shield": "0mm"}, "outside the dose tables"),
        ({"sectors": see.SectorShield([1, 80], [1, 1])}, "outside the dose tables"),
        ({"shield": "2mm", "sectors": SECTORS}, "only one of"),
    ],
)
def test_a_shield_that_is_unfit(keys, named):
    for make in (lambda: dataclasses.replace(A, **keys), lambda: see.Assembly("Box", **keys)):
        with refuses(named):
            make()


def test_the_rows_of_a_part_share_its_shield(space):
    def mission(first, second):
        rows = dataclasses.replace(A, **first), dataclasses.replace(A, effect="SEFI", **second)
        return see.Mission(rows, space, 2)

    assert [one.shield for one in mission({}, {"shield": "5mm"}).parts] == ["5mm", "5mm"]
    mission({"shield": "5mm"}, {"shield": "0.5 cm"})
    with refuses("disagree on shield"):
        mission({"shield": "5mm"}, {"shield": "6mm"})
    with refuses("only one of"):
        mission({"shield": "5mm"}, {"sectors": SECTORS})


def test_a_let_spectrum_takes_no_other_shield(space):
    imported = see.Environment.from_spectra(space.ions, space.protons)
    with refuses("'A' lies behind a shield of its own"):
        see.assess(see.Mission([dataclasses.replace(A, shield="5mm")], imported, 2))
