"""What the levers add to the time of an assessment."""

import dataclasses
import itertools

import jax

import jaxsee as see
from benchmarks.assessment import parts_list, protected_list
from benchmarks.harness import ROOT, row, seconds, timed
from jaxsee._core.caches.memory import MISSION_TABLES, RATE_TABLES


def main():
    jax.config.update("jax_enable_x64", True)
    space = see.space_environment("550km,98deg", 1.0)
    (protected, boards), examples = protected_list(100), ROOT / "examples"
    missions = {
        "CubeSat example": see.read_mission(examples / "cubesat.toml"),
        "small satellite example": see.read_mission(examples / "smallsat.toml"),
        "100 protected parts": see.Mission(protected, space, 5, assemblies=boards),
        "1,000 parts": see.Mission(parts_list(1000), space, 5),
    }

    def anew(mission, **options):
        """A user seldom assesses the same mission twice, so its tables are not kept."""
        MISSION_TABLES._results.clear()
        RATE_TABLES._results.clear()
        return see.assess(mission, **options).survival

    for (name, mission), samples in itertools.product(missions.items(), (10_000, 2_000)):
        mission = dataclasses.replace(mission, samples=samples)
        bare, whole = (
            timed(lambda m=mission, on=on: anew(m, levers=on), 3) for on in (False, True)
        )
        figure = f"{whole[0] / bare[0] - 1:.2f} of the assessment's {seconds(bare[0])}"
        row(f"Levers, {name}, {samples:,} samples", f"{figure} ({bare[1]:.0f} s)", whole[1])
