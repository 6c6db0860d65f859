"""A new orbit, and another shield on a known one."""

import jax

import jaxsee as see
from benchmarks.harness import once, row, seconds, timed


def main():
    jax.config.update("jax_enable_x64", True)
    first = once(lambda: see.space_environment(see.Orbit.circular(613, 74), 1.0))
    row("A new orbit, with imports and compiling", seconds(first))
    row(
        "Another new orbit",
        seconds(once(lambda: see.space_environment(see.Orbit.gto(), 1.0))),
    )
    shield = timed(lambda: see.space_environment(see.Orbit.circular(613, 74), 0.7), 20)
    row("Another shield on a known orbit", seconds(shield[0]))
