"""A new orbit, and other shields on a known one."""

import jax
import numpy as np

import jaxsee as see
from benchmarks.harness import in_turn, once, row, seconds, timed


def main():
    jax.config.update("jax_enable_x64", True)
    first = once(lambda: see.space_environment(see.Orbit.circular(613, 74), 1.0))
    row("A circular orbit, with compiling", seconds(first))
    row("Another one", seconds(once(lambda: see.space_environment("834km,51deg", 1.0))))
    row("An ellipse, with imports", seconds(once(lambda: see.space_environment("gto", 1.0))))
    row("Another one", seconds(once(lambda: see.space_environment("molniya", 1.0))))

    def dose(km, degrees):
        fluences = see.mission_fluences(see.Orbit.circular(km, degrees), 5)
        return see.ionising_dose(fluences, 1.0).dose_rad

    slopes = jax.jit(jax.vmap(jax.value_and_grad(dose, (0, 1))))
    orbits = np.linspace(300, 2900, 1000), np.linspace(0, 100, 1000)
    best, compiling = timed(lambda: slopes(*orbits))
    row("The dose on 1,000 circular orbits, with both slopes", seconds(best), compiling)
    shield = timed(lambda: see.space_environment(see.Orbit.circular(613, 74), 0.7), 20)
    row("Another shield on a known orbit", seconds(shield[0]))

    outside, random = see.space_exposure("613km,74deg"), np.random.default_rng(0)
    shields = [see.SectorShield(np.geomspace(0.1, 20, n), random.random(n)) for n in (100, 10_000)]
    few, many = in_turn([lambda one=one: outside.behind(one).ions for one in shields])
    row("Behind 100 and 10,000 sectors", f"{seconds(few[0])} and {seconds(many[0])}", few[1])
