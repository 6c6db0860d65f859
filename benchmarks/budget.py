"""The test budget against brute force and finite differences, and its scaling."""

import dataclasses

import jax

import jaxsee as see
from benchmarks.harness import ROOT, once, row, seconds, timed, versus
from tests.system.brute_budget import least_fluences, least_hours, untested_parts, with_spares

# By the seed of the board: its target, the minutes of a set-up, and the copies of its assembly.
CASES = (
    (0.95, 2.0, 1),
    (0.9, 30.0, 1),
    (0.99, 2.0, 1),
    (0.93, 0.02, 1),
    (0.97, 0.1, 1),
    (0.9, 2.0, 2),
    (0.97, 0.1, 2),
    (0.93, 0.1, 3),
)


def board(seed, survival, copies, space):
    parts, pair = untested_parts(8, seed), see.Assembly("A", copies, 1)
    mission = see.Mission(parts, space, 3, survival=survival, samples=2048)
    if copies == 1:
        return mission
    return dataclasses.replace(mission, parts=with_spares(parts, pair), assemblies=[pair])


def against_brute_force(space):
    ratios, times = [], [0.0, 0.0]
    for seed, (survival, minutes, copies) in enumerate(CASES):
        mission, hours = board(seed, survival, copies, space), []
        works = (
            lambda m=mission, t=minutes: see.plan_budget(m, overhead_minutes=t).beam_hours,
            lambda m=mission, t=minutes: least_hours(m, t),
        )
        works[0](), least_fluences(mission, ())
        for side, work in enumerate(works):
            times[side] += once(lambda work=work, hours=hours: hours.append(work()))
        ratios.append(hours[0] / hours[1])
    row("8 boards of 8 parts: hours over brute force's", f"{min(ratios):.3f} to {max(ratios):.3f}")
    versus("Those, against SLSQP on every set", (times[0], None), times[1])


def against_finite_differences(space):
    """SLSQP is given the set that the budget found, so it has less to do."""
    mission = see.Mission(untested_parts(30), space, 3, survival=0.9)
    tests = see.plan_budget(mission).tests
    chosen = [int(test.part[1:]) for test in tests]
    found = []
    least_fluences(mission, (), finite_differences=True)
    theirs = once(lambda: found.append(least_fluences(mission, chosen, finite_differences=True)))
    ours = timed(lambda: see.plan_budget(mission).beam_hours, 2)[0]
    versus(
        f"30 parts, against SLSQP with finite differences on {len(chosen)}", (ours, None), theirs
    )


def other_seeds():
    mission = see.read_mission(ROOT / "examples/board.toml")
    planned, excess = see.plan_budget(mission).assessment.mission, []
    for seed in range(1, 41):
        loss = see.assess(dataclasses.replace(planned, seed=seed), levers=False).loss
        excess.append((loss.probability - (1 - mission.survival)) / loss.sampling_error)
    missed = sum(one > 0 for one in excess)
    row("The example's plan under 40 other seeds", f"{missed} miss, by {max(excess):.2g} errors")


def scaling(space):
    missions = [see.Mission(untested_parts(n), space, 3, survival=0.9) for n in (100, 1000)]
    small, large = (timed(lambda m=m: see.plan_budget(m).beam_hours, 2) for m in missions)
    row("A budget for 100 untested parts", seconds(small[0]), small[1])
    row("For 1,000", f"{seconds(large[0])}; {large[0] / small[0]:.2g}× the time of 100", large[1])


def main():
    jax.config.update("jax_enable_x64", True)
    space = see.space_environment("550km,98deg", 1.0)
    scaling(space)
    other_seeds()
    against_finite_differences(space)
    against_brute_force(space)
