"""The cheapest campaign by SciPy's SLSQP on every set of parts, and boards to try it on.

It enters each run as a null result of the public model, and shares no code with the budget.
"""

import dataclasses
import itertools
import math

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize

import jaxsee as see

LET, FLUX = 60.0, 1e4
LOG_ENDS = math.log(1e2), math.log(1e7)
TECHNOLOGIES = ("bulk CMOS", "SOI", "flash", "FPGA", "BiCMOS", "bipolar", "SiGe", "GaAs")


def unfitted_parts(count, seed=0):
    draw = np.random.default_rng(seed)
    return [
        see.Part(
            f"U{number}",
            "SEL",
            int(draw.integers(1, 4)),
            technology=str(draw.choice(TECHNOLOGIES)),
            die_area_cm2=float(10 ** draw.uniform(-3.5, 0)),
        )
        for number in range(count)
    ]


def hazard(log_fluences, model):
    parts = dataclasses.replace(model.design.parts, null_fluence=jnp.exp(log_fluences))
    return -model.evaluate(dataclasses.replace(model.design, parts=parts)).log_survival


_VALUE, _WITH_SLOPES = jax.jit(hazard), jax.jit(jax.value_and_grad(hazard))


def least_fluences(mission, chosen, *, finite_differences=False):
    """For the places of the parts that are tested; None if no fluences meet the target."""
    clean = {"null_let": LET, "null_fluence": 1.0}
    parts = [
        dataclasses.replace(part, **clean) if place in chosen else part
        for place, part in enumerate(mission.parts)
    ]
    model, chosen = see.mission_model(dataclasses.replace(mission, parts=parts)), list(chosen)
    allowed, known = -math.log(mission.survival), {}

    def room(logs):
        """ln of the allowed hazard over that found, and its slopes."""
        if logs.tobytes() not in known:
            whole = np.zeros(len(parts))
            whole[chosen] = logs
            found = (_VALUE(whole, model), whole) if finite_differences else None
            value, slopes = found or _WITH_SLOPES(whole, model)
            known[logs.tobytes()] = math.log(allowed / value), -np.asarray(slopes)[chosen] / value
        return known[logs.tobytes()]

    if room(np.full(len(chosen), LOG_ENDS[1]))[0] < 0:
        return None
    if not chosen:
        return np.zeros(0)
    constraint = {"type": "ineq", "fun": lambda logs: room(logs)[0]}
    if not finite_differences:
        constraint["jac"] = lambda logs: room(logs)[1]
    found = optimize.minimize(
        lambda logs: np.logaddexp.reduce(logs),
        np.full(len(chosen), math.log(1e5)),
        jac=lambda logs: np.exp(logs - np.logaddexp.reduce(logs)),
        method="SLSQP",
        bounds=[LOG_ENDS] * len(chosen),
        constraints=constraint,
        options={"ftol": 1e-4, "eps": 1e-5},
    )
    return np.exp(found.x) if room(found.x)[0] > -1e-3 else None


def least_hours(mission, overhead_minutes):
    """A set whose set-ups alone take longer than the best so far cannot win, and is skipped."""
    places = [place for place, part in enumerate(mission.parts) if part.category == "technology"]
    best = math.inf
    for count in range(len(places) + 1):
        for chosen in itertools.combinations(places, count):
            setups = count * overhead_minutes / 60
            if setups < best and (fluences := least_fluences(mission, chosen)) is not None:
                best = min(best, setups + fluences.sum() / FLUX / 3600)
    return best


def with_spares(parts, assembly):
    """The first half go into the assembly, and the last part gets a spare of its own."""
    half = len(parts) // 2
    inside = [dataclasses.replace(part, assembly=assembly.name) for part in parts[:half]]
    return [*inside, *parts[half:-1], dataclasses.replace(parts[-1], quantity=2, needed=1)]
