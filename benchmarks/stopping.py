"""How often a part that just fails its requirement is passed, with a look after every run."""

import jax
import numpy as np

import jaxsee as see
from benchmarks.harness import row

VOLUME, LIMIT, CONFIDENCE = see.SensitiveVolume(depth_um=1.0), 1e-5, 0.9
BEAMS = [see.Beam("light", 5.7), see.Beam("middle", 20.4), see.Beam("heavy", 62.5)]
SHAPES = {
    "a step at the lowest onset, the worst case": see.Step(1.0, 1.0),
    "a Weibull with onset 3": see.Weibull(1.0, 3.0, 10.0, 1.5),
    "a Weibull with onset 25": see.Weibull(1.0, 25.0, 8.0, 2.0),
}


def passes(truth, environment, random, most_runs):
    """Follow the planner, in half steps, so that it looks more often than it needs to."""
    lets, fluences, events, step = [], [], [], (62.5, 1e4)
    for _ in range(most_runs):
        lets.append(step[0])
        fluences.append(step[1])
        events.append(random.poisson(step[1] * float(truth(step[0]))))
        runs = see.Runs(lets, fluences, events)
        plan = see.plan_campaign(
            runs,
            environment,
            VOLUME,
            LIMIT,
            confidence=CONFIDENCE,
            beams=BEAMS,
            assume_saturated=True,
            protons=False,
            max_fluence=1e9,
        )
        if plan.verdict != "open" or plan.next_run is None:
            return plan.verdict == "met"
        step = plan.next_run.effective_let, plan.next_run.fluence * (0.5 if len(lets) < 3 else 1.0)
    return False


def wrong_passes(shape, campaigns, most_runs):
    environment = see.space_environment("interplanetary", 1.0)
    sigma = 1.001 * float(see.max_sigma_sat(shape, environment.ions, VOLUME, LIMIT))
    truth, random = type(shape)(**vars(shape) | {"sigma_sat": sigma}), np.random.default_rng(0)
    return sum(passes(truth, environment, random, most_runs) for _ in range(campaigns))


def main():
    jax.config.update("jax_enable_x64", True)
    for name, shape in SHAPES.items():
        row(
            f"Wrong passes in up to 8 runs, {name}",
            f"{wrong_passes(shape, 50, 8)} of 50",
            "10 % at most",
        )
