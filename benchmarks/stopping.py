"""How often a part that just fails its requirement is passed, with a look after every run."""

import functools
import itertools

import jax
import numpy as np

import jaxsee as see
from benchmarks.harness import row

VOLUME, LIMIT, CONFIDENCE = see.SensitiveVolume(depth_um=1.0), 1e-5, 0.9
BEAMS = [see.Beam("light", 5.7), see.Beam("middle", 20.4), see.Beam("heavy", 62.5)]
# The worst case passes almost as often as it may, so it takes the most campaigns to measure.
SHAPES = {
    "a step at the lowest onset, the worst case": (see.Step(1.0, 1.0), 400),
    "a Weibull with onset 3": (see.Weibull(1.0, 3.0, 10.0, 1.5), 50),
    "a Weibull with onset 25": (see.Weibull(1.0, 25.0, 8.0, 2.0), 50),
}


def verdict_and_next_run(history, environment):
    plan = see.plan_campaign(
        see.Runs(*map(list, zip(*history, strict=True))),
        environment,
        VOLUME,
        LIMIT,
        confidence=CONFIDENCE,
        beams=BEAMS,
        assume_saturated=True,
        protons=False,
        max_fluence=1e9,
    )
    return plan.verdict, plan.next_run


def passes(truth, look, random, most_runs, scatter):
    """Follow the planner, in half steps, so that it looks more often than it needs to.

    The fluences are off by ``scatter``, and the planner is not told.
    """
    history, let, fluence = (), 62.5, 1e4
    for _ in range(most_runs):
        delivered = fluence * (random.gamma(scatter**-2, scatter**2) if scatter else 1.0)
        history += ((let, fluence, random.poisson(delivered * float(truth(let)))),)
        verdict, run = look(history)
        if verdict != "open" or run is None:
            return verdict == "met"
        let, fluence = run.effective_let, run.fluence * (0.5 if len(history) < 3 else 1.0)
    return False


def wrong_passes(shape, campaigns, most_runs, scatter=0.0):
    environment = see.space_environment("interplanetary", 1.0)
    sigma = 1.001 * float(see.max_sigma_sat(shape, environment.ions, VOLUME, LIMIT))
    truth, random = type(shape)(**vars(shape) | {"sigma_sat": sigma}), np.random.default_rng(0)
    # With few events, many campaigns share their first runs.
    look = functools.cache(lambda history: verdict_and_next_run(history, environment))
    return sum(passes(truth, look, random, most_runs, scatter) for _ in range(campaigns))


def main():
    jax.config.update("jax_enable_x64", True)
    for scatter, (name, (shape, campaigns)) in itertools.product((0.0, 0.1, 0.3), SHAPES.items()):
        row(
            f"Wrong passes in up to 8 runs, {name}, fluences {scatter:.0%} off",
            f"{wrong_passes(shape, campaigns, 8, scatter)} of {campaigns:,}",
        )
