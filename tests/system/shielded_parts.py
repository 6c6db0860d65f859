"""Parts with every kind of evidence, for the tests and the benchmark of their own shields."""

import dataclasses

import numpy as np

import jaxsee as see
from tests.helpers import EXAMPLES


def weibull(name, sigma_sat, onset, width, shape, **more):
    curve = {"sigma_sat": sigma_sat, "onset": onset, "width": width, "shape": shape}
    return see.Part(name, "SEL", **curve, **more)


def every_kind():
    table = see.TabulatedCurve([20, 50, 200], [1e-12, 1e-10, 2e-10])
    return [
        weibull("low onset", 2e-5, 0.5, 30, 1),
        weibull("high onset", 1e-4, 35, 20, 2),
        weibull("sharp", 1e-5, 25, 3, 5),
        weibull("cubes", 9e-9, 2.1, 18, 1.4, bits=1e6),
        weibull("needles", 2e-11, 2.5, 20, 1.5, bits=1e9),
        weibull("deep", 2e-4, 9, 30, 1.6, depth_um=30),
        weibull("Bendel", 1e-5, 4, 20, 1, proton_curve=see.Bendel(15.0, 24.0)),
        weibull("table", 1e-5, 4, 20, 1, proton_curve=table),
        see.Part("untested", "SEL", technology="bulk CMOS"),
        see.Part("clean", "SEL", null_let=37, null_fluence=1e6),
        see.Part("onset", "SEL", onset=45.0),
        see.Part("shape", "SEL", onset=12.0, width=20.0, shape=2.0),
        see.Part("runs", "SEL", runs=see.read_runs(EXAMPLES / "good_runs.csv")),
        see.Part("protons", "SEL", proton_mev=200, proton_fluence=1e10, proton_events=3),
    ]


def assessed(parts, outside, shared, event=None, **own):
    """By name. Each part gets the keys ``own``."""
    mission = see.Mission(
        [dataclasses.replace(part, **own) for part in parts],
        outside.behind(shared),
        2,
        see.SensitiveVolume(depth_um=2.0),
        event and event.behind(shared),
        samples=2000,
    )
    return {one.part.name: one for one in see.assess(mission).parts}


def mean_rates(results):
    """By part, and ions or protons."""
    by_name = (results[name].rates for name in sorted(results))
    return np.array([[rates.ions.mean, rates.protons.mean] for rates in by_name])
