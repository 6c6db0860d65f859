"""Shields of parts: the error of their rates, and what fifty of them cost."""

import dataclasses

import jax
import numpy as np

import jaxsee as see
from benchmarks.assessment import parts_list, protected_list
from benchmarks.harness import row, seconds, timed
from tests.system.shielded_parts import assessed, every_kind, mean_rates

PLACES = (
    ("550km,98deg", "solar-min"),
    ("550km,28deg", "solar-min"),
    ("interplanetary", "solar-min"),
    ("geo", "worst-day"),
    ("iss", "worst-week"),
)


def errors():
    parts = every_kind()
    outside = [see.space_exposure(orbit, condition=condition) for orbit, condition in PLACES]
    for shared, own in ((1.0, 3.3), (1.0, 0.21), (0.3, 9.0)):
        ratios = [
            mean_rates(assessed(parts, one, shared, shield=f"{own}g/cm2"))
            / mean_rates(assessed(parts, one, own))
            for one in outside
        ]
        of_ions, of_protons = np.abs(np.array(ratios) - 1).max(axis=(0, 1))
        row(f"{own} in place of {shared} g/cm²", f"ions {of_ions:.1%}, protons {of_protons:.1%}")


def times(mission):
    model = see.mission_model(mission)
    value = jax.jit(lambda design: model.evaluate(design).loss)
    slopes = jax.jit(jax.grad(value))
    calls = lambda: see.assess(mission, levers=False).survival, lambda: value(model.design)
    return np.array([timed(call, 5)[0] for call in (*calls, lambda: slopes(model.design))])


def cost():
    orbit = see.space_environment("550km,98deg", 1.0)
    for name, (parts, boards) in (
        ("bare", (parts_list(50), [])),
        ("protected", protected_list(50)),
    ):
        shields = (f"{mm}mm" for mm in np.linspace(1, 20, 50))
        own = [dataclasses.replace(x, shield=mm) for x, mm in zip(parts, shields, strict=True)]
        one, fifty = (times(see.Mission(x, orbit, 5, assemblies=boards)) for x in (parts, own))
        for work, alone, each in zip(
            ("assess", "the model", "its slopes"), one, fifty, strict=True
        ):
            row(f"50 {name} parts, 50 shields: {work}", f"{seconds(each)}; {each / alone:.2g}× one")


def main():
    jax.config.update("jax_enable_x64", True)
    errors()
    cost()
