import dataclasses
import math

import jax
import numpy as np
import pytest

import jaxsee as see

CURVE = {"sigma_sat": 1e-4, "onset": 3.0, "width": 20.0, "shape": 1.5}
STEP = 0.002


def with_part(mission, name, effect, **change):
    def changed(part):
        is_meant = part.name == name and effect in (None, part.effect)
        keys = {key: new(getattr(part, key)) for key, new in change.items() if is_meant}
        return dataclasses.replace(part, **keys)

    return dataclasses.replace(mission, parts=list(map(changed, mission.parts)))


def by_differences(mission_at):
    """The change of the loss and of the downtime for a tenth, from two whole missions."""

    def figures(step):
        model = see.mission_model(mission_at(step))
        outcome = model.evaluate(model.design)
        return np.array([outcome.loss, outcome.downtime_hours_per_year or 0.0])

    return 0.1 * (figures(STEP) - figures(-STEP)) / (2 * STEP)


def assert_as_by_differences(found, missions, rel=0.02):
    levers = {one.name: one for one in found.levers}
    # Smaller changes than these are lost in the rounding of the differences.
    least = 1e-6 * np.array([found.loss.probability, found.outages.known_hours_per_year])
    for name, mission_at in missions.items():
        ours = levers[name].loss_change, levers[name].downtime_change_hours_per_year or 0.0
        theirs = by_differences(mission_at)
        assert np.all(np.abs(ours - theirs) <= rel * np.abs(theirs) + least), (name, ours, theirs)


def in_orbit(parts, altitude_km=800.0, shield=1.0, years=3.0, **keys):
    space = see.space_environment(see.Orbit.circular(altitude_km, 98), shield)
    return see.Mission(parts, space, years, **{"samples": 2048} | keys)


BARE = [
    see.Part("Radio", "SEL", 2, needed=1, **CURVE),
    see.Part("Clean", "SEL", null_let=60.0, null_fluence=1e4),
    see.Part("Table", "SEL", runs=see.Runs([30.0, 60.0], [2e4, 1e4], [0, 0])),
    see.Part("Planned", "SEL", technology="flash", planned_let=60.0, planned_fluence=2e4),
]


def test_the_levers_of_a_bare_mission_are_its_finite_differences(precision):
    mission = in_orbit(BARE)
    found = see.assess(mission)

    def longer(name, key, scaled=lambda value, step: value * (1 + step)):
        return lambda step: with_part(mission, name, None, **{key: lambda x: scaled(x, step)})

    def table(runs, step):
        return see.Runs(runs.let, runs.fluence * (1 + step), runs.events)

    missions = {
        "Mission length": lambda step: in_orbit(BARE, years=3 * (1 + step)),
        "Altitude": lambda step: in_orbit(BARE, altitude_km=800 * (1 + step)),
        "Shield of the mission": lambda step: in_orbit(BARE, shield=1 + step),
        "Test fluence of Clean (SEL)": longer("Clean", "null_fluence"),
        "Test fluence of Planned (SEL)": longer("Planned", "planned_fluence"),
        "Test fluence of Table (SEL)": longer("Table", "runs", table),
    }
    with jax.enable_x64(True):
        assert_as_by_differences(found, missions)
    shields = {one.part: one.loss_change for one in found.levers if one.key == "shield"}
    assert shields.pop(None) == pytest.approx(sum(shields.values())) and len(shields) == 4
    changes = [abs(one.loss_change) for one in found.levers]
    assert changes == sorted(changes, reverse=True) and len(changes) == 10


def test_on_fewer_samples_they_stay_near_those_of_all():
    found = see.assess(in_orbit(BARE, samples=10_000))
    missions = {
        "Mission length": lambda step: in_orbit(BARE, years=3 * (1 + step), samples=10_000),
        "Altitude": lambda step: in_orbit(BARE, altitude_km=800 * (1 + step), samples=10_000),
    }
    assert_as_by_differences(found, missions, rel=0.05)
    assert "from 2,048 samples" in next(x for x in found.assumptions if x.code == "levers")


def test_a_closed_form_and_the_switch(space):
    part = see.Part("U", "SEL", exact=True, **CURVE)
    mission = see.Mission([part], space, 0.1, protons=False, environment_spread=1.0)
    events = 36.525 * float(see.heavy_ion_rate(see.Weibull(**CURVE), space.ions))
    (years,) = (one for one in see.assess(mission).levers if one.key == "years")
    assert years.loss_change == pytest.approx(0.1 * events * math.exp(-events), rel=0.005)
    without = see.assess(mission, levers=False)
    assert without.levers == () and "levers" not in [note.code for note in without.notes]


@pytest.mark.slow
def test_the_levers_of_protection_and_shields_are_its_finite_differences():
    caught = {"coverage": 0.9, "recovery_s": 60.0}
    memory = CURVE | {"sigma_sat": 1e-7, "bits": 1e8, "ecc": "secded", "scrub_hours": 24.0}
    parts = [
        see.Part("CPU", "SEL", assembly="Box", **CURVE, **caught),
        see.Part("CPU", "SEFI", uncaught_recovery_s=3600.0, **CURVE, **caught),
        see.Part("RAM", "SEU", assembly="Box", recovery_s=30.0, **memory),
        see.Part("ADC", "SEL", shield="2g/cm2", null_let=60.0, null_fluence=1e3, **caught),
        see.Part("Gyro", "SEL", proton_mev=200.0, proton_fluence=1e10, **caught),
    ]

    def boxed(step):
        box = see.Assembly("Box", 2, 1, "cold", shield=f"{0.5 * (1 + step)}g/cm2")
        return in_orbit(parts, assemblies=[box])

    def changed(name, effect, key, value):
        return lambda step: with_part(boxed(0), name, effect, **{key: lambda _: value(step)})

    def catching(step):
        return 0.9 + 0.1 * step

    missions = {
        "Shield of assembly Box": boxed,
        "Shield of RAM": changed("RAM", None, "shield", lambda x: f"{0.5 * (1 + x)}g/cm2"),
        "Shield of ADC": changed("ADC", None, "shield", lambda x: f"{2 * (1 + x)}g/cm2"),
        "Coverage of CPU (SEL)": changed("CPU", "SEL", "coverage", catching),
        "Coverage of CPU (SEFI)": changed("CPU", "SEFI", "coverage", catching),
        "Scrub period of RAM (SEU)": changed("RAM", "SEU", "scrub_hours", lambda x: 24 * (1 + x)),
        "Test fluence of Gyro (SEL)": changed(
            "Gyro", None, "proton_fluence", lambda x: 1e10 * (1 + x)
        ),
        "Test fluence of ADC (SEL)": changed("ADC", None, "null_fluence", lambda x: 1e3 * (1 + x)),
    }
    assert_as_by_differences(see.assess(boxed(0)), missions, rel=0.03)
