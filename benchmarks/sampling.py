"""Time and memory of very many samples."""

import jaxsee as see
from benchmarks.harness import ROOT, once, peak_memory, row, seconds


def main():
    posterior = see.weibull_posterior(see.read_runs(ROOT / "examples/runs.csv"))
    environment = see.space_environment("interplanetary", 1.0)

    def run(samples):
        return once(
            lambda: (
                see.rate_distribution(
                    posterior, environment, environment_spread=1.5, samples=samples
                ).p90
            )
        )

    run(1_000_000)
    small, large = run(10_000_000), run(100_000_000)
    row(
        "1e8 rates with their quantiles",
        f"{seconds(large)}, {large / small:.3g}× the time of 1e7; {peak_memory()}",
    )
