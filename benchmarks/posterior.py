"""A posterior with its rates."""

import jax

import jaxsee as see
from benchmarks.harness import ROOT, row, seconds, timed


def main():
    jax.config.update("jax_enable_x64", True)
    runs, environment = (
        see.read_runs(ROOT / "examples/runs.csv"),
        see.space_environment("interplanetary", 1.0),
    )
    volume = see.SensitiveVolume(depth_um=1.0)
    best, compiling = timed(
        lambda: see.rate_distribution(see.weibull_posterior(runs), environment, volume)
    )
    row("A posterior and 10,000 rates", seconds(best), compiling)
