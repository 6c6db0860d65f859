"""Beam time of the planner against equal fluence at each LET, to the same interval of the rate."""

import jax
import numpy as np

import jaxsee as see
from benchmarks.harness import row
from jaxsee.planning.next_run import Settings, most_informative
from jaxsee.prediction.rate_model import RateModel

LETS = np.array([1.3, 3.3, 5.7, 9.9, 20.4, 32.4, 46.1, 62.5])
FLUX, FLUENCE, OVERHEAD_HOURS, MOST_RUNS = 1e4, 1e7, 2 / 60, 60
VOLUME = see.SensitiveVolume(depth_um=1.0)


def campaign(truth, model, random):
    """The planner's time over that of 1e7 at every LET: in the beam, and with change-overs."""

    def look(lets, fluences, events):
        # Runs at one LET are pooled, which loses nothing and keeps the table short.
        place = np.searchsorted(LETS, lets)
        totals, counts = (np.bincount(place, values, LETS.size) for values in (fluences, events))
        posterior = see.weibull_posterior(
            see.Runs(LETS[totals > 0], totals[totals > 0], counts[totals > 0])
        )
        low, high = np.quantile(model.table.rate(posterior.curves), [0.05, 0.95])
        return posterior, np.log(high / low)

    def count(let, fluence):
        return random.poisson(fluence * np.asarray(truth(let)))

    _, goal = look(LETS, np.full(LETS.size, FLUENCE), count(LETS, FLUENCE))
    settings = Settings.of([see.Beam("", let, FLUX) for let in LETS])
    lets, fluences, events, step = [], [], [], (LETS[-1], FLUENCE / 10)
    while len(lets) < MOST_RUNS:
        lets.append(step[0])
        fluences.append(step[1])
        events.append(count(*step))
        if any(events):
            posterior, width = look(lets, fluences, events)
            if width <= goal:
                break
            run = most_informative(
                model, posterior.curves, settings, 1.0, 0.0, OVERHEAD_HOURS, FLUENCE
            )
            step = run.effective_let, run.fluence
    hours, usual = sum(fluences) / FLUX / 3600, LETS.size * FLUENCE / FLUX / 3600
    return hours / usual, (hours + len(lets) * OVERHEAD_HOURS) / (
        usual + LETS.size * OVERHEAD_HOURS
    )


def main():
    jax.config.update("jax_enable_x64", True)
    model = RateModel.build(see.space_environment("interplanetary", 1.0), VOLUME, protons=False)
    random = np.random.default_rng(0)
    draws = random.uniform([-5.5, 0.5, 5, 0.8], [-4, 20, 50, 3], (30, 4))
    ratios = np.array(
        [campaign(see.Weibull(10 ** draw[0], *draw[1:]), model, random) for draw in draws]
    )
    for name, column in zip(("beam time", "time with 2 min between runs"), ratios.T, strict=True):
        low, median, high = np.quantile(column, [0.25, 0.5, 0.75])
        row(
            f"Planner over equal fluence, {name}, 30 parts",
            f"median {median:.2f}, quartiles {low:.2f} and {high:.2f}, mean {column.mean():.2f}",
            "0.5",
        )
