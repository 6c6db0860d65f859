"""The global maximum of the likelihood: damped natural-gradient descent from many starts.

Parameters are (ln σsat, onset, ln W, ln s), each within a box. The likelihood has a kink wherever
the onset passes a run with no events, so every start keeps to one stretch between such runs and
moves ln(end of the stretch − onset), in which the problem is smooth.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.types import PyTree, Vector
from jaxsee.fit import likelihood
from jaxsee.fit.runs import Counts

STARTS, RUNAWAY_STARTS = 24, 4
_STRETCHES = 4
FIRST_STEPS, _POLISH_STEPS, _MOST_STEPS = 24, 12, 400
FINALISTS = 3
# A low-discrepancy sequence in the unit cube.
_SPREAD = (0.5 + np.outer(np.arange(STARTS), 1.22074408460576 ** -np.arange(1.0, 4.0))) % 1


class Box(NamedTuple):
    low: Vector
    high: Vector


class Start(NamedTuple):
    """``point``, ``low`` and ``high`` hold (ln(edge − onset), ln W, ln s)."""

    point: Array
    low: Array
    high: Array
    edge: Array


class Optimum(NamedTuple):
    """``free`` marks parameters off every bound; the runaway deviance has W at its largest."""

    parameters: Array
    free: Array
    deviance: Array
    runaway_deviance: Array
    converged: Array


class _Trial(NamedTuple):
    point: Array
    deviance: Array
    score: Array
    information: Array
    log_sigma: Array


# The best trial of each start, and its damping.
_Damped = tuple[_Trial, Array]
# The steps taken, where they led, and what the last of them gained.
_Polishing = tuple[Array | int, _Damped, Array]


def starts(counts: Counts, box: Box) -> Start:
    first = likelihood.first_event(counts)
    lowest, highest = box.low[1], jnp.minimum(box.high[1], first)
    clean = (counts.events == 0) & (counts.exposure > 0) & (counts.x > lowest)
    edges = [first]
    for _ in range(_STRETCHES - 1):
        below = clean & (counts.x < jnp.minimum(edges[-1], highest))
        edges.append(jnp.max(jnp.where(below, counts.x, -1.0)))
    ends = jnp.stack(edges)
    stretch = np.arange(STARTS) % jnp.sum(ends > 0)
    edge = ends[stretch]
    widest_gap = edge - jnp.maximum(jnp.append(ends[1:], -1.0)[stretch], lowest)
    closest = max(1e-9, 8 * float(jnp.finfo(edge.dtype).eps)) * edge
    narrowest_gap = jnp.minimum(jnp.maximum(edge - highest, closest), widest_gap)
    runaway = np.arange(STARTS) >= STARTS - RUNAWAY_STARTS
    ones = jnp.ones(STARTS)
    low: list[Vector] = [
        jnp.log(narrowest_gap),
        jnp.where(runaway, box.high[2], box.low[2]),
        box.low[3] * ones,
    ]
    high = [jnp.log(widest_gap), box.high[2] * ones, box.high[3] * ones]
    point: list[Vector] = [
        jnp.log(widest_gap) - 5 * _SPREAD[:, 0] ** 2,
        jnp.log(counts.x.max() - edge + widest_gap) + 4 * _SPREAD[:, 1] - 3,
        3 * _SPREAD[:, 2] - 1,
    ]
    inside, lower, upper = (jnp.stack(columns, axis=1) for columns in (point, low, high))
    return Start(jnp.clip(inside, lower, upper), lower, upper, edge)


def _try(counts: Counts, box: Box, edge: Array, point: Array) -> _Trial:
    gap = jnp.exp(point[0])
    shape = likelihood.shape_at(counts, counts.x - edge + gap, point[1], point[2])
    shape = shape._replace(slopes=(shape.slopes[0] * gap, *shape.slopes[1:]))
    best = likelihood.best_log_sigma(counts, shape.log_counts)
    log_sigma = jnp.clip(best, box.low[0], box.high[0])
    score, information = likelihood.score_and_information(
        counts, shape, log_sigma, best == log_sigma
    )
    deviance = likelihood.deviance(counts, shape.log_counts, log_sigma)
    return _Trial(point, deviance, score, information, log_sigma)


def _step(counts: Counts, box: Box, start: Start, best: _Trial, damping: Array) -> _Damped:
    """Descend along the gradient, scaled by the inverse of the damped Fisher information."""
    pushing = jnp.where(best.score > 0, best.point >= start.high, best.point <= start.low)
    information = jnp.where(pushing[:, None] | pushing[None, :], 0.0, best.information)
    move = likelihood.solve(information + damping * jnp.eye(3), jnp.where(pushing, 0.0, best.score))
    move /= jnp.maximum(1.0, jnp.max(jnp.abs(move)) / 3)
    trial = _try(counts, box, start.edge, jnp.clip(best.point + move, start.low, start.high))
    better = (trial.deviance < best.deviance) & jnp.isfinite(trial.information.sum())
    best = jax.tree.map(lambda new, old: jnp.where(better, new, old), trial, best)
    return best, jnp.clip(jnp.where(better, damping / 4, damping * 6), 1e-9, 1e12)


def global_search(counts: Counts, box: Box) -> Optimum:
    every = starts(counts, box)
    step = jax.vmap(jax.jit(_step), in_axes=(None, None, 0, 0, 0))

    def advance(chosen: Start, state: _Damped, steps: int) -> _Damped:
        return lax.fori_loop(0, steps, lambda _, state: step(counts, box, chosen, *state), state)

    zero = jnp.zeros(STARTS)
    # An infinite deviance and a zero score make the first step evaluate the start itself.
    untried = _Trial(every.point, zero + jnp.inf, 0 * every.point, jnp.zeros((STARTS, 3, 3)), zero)
    state = advance(every, (untried, zero + 4.0), FIRST_STEPS)
    split = STARTS - RUNAWAY_STARTS
    ranked = lax.top_k(-state[0].deviance[:split], FINALISTS)[1]
    chosen = jnp.append(ranked, split + jnp.argmin(state[0].deviance[split:]))
    finalists, state = jax.tree.map(lambda values: values[chosen], (every, state))

    def polish(carry: _Polishing) -> _Polishing:
        count, state, _ = carry
        after = advance(finalists, state, _POLISH_STEPS)
        return count + _POLISH_STEPS, after, state[0].deviance - after[0].deviance

    def unfinished(carry: _Polishing) -> Array:
        return (carry[0] < _MOST_STEPS) & jnp.any(carry[2] > 1e-6)

    unpolished: _Polishing = (0, state, jnp.ones(chosen.size))
    _, (trials, _), gains = lax.while_loop(unfinished, polish, unpolished)
    # On a flat ridge the runaway end ties with its neighbours; prefer a finite width then.
    winner = jnp.argmin(trials.deviance + 1e-6 * (np.arange(FINALISTS + 1) == FINALISTS))
    best, start = jax.tree.map(lambda values: values[winner], (trials, finalists))
    onset = jnp.where(
        best.point[0] >= jnp.log(start.edge), 0.0, start.edge - jnp.exp(best.point[0])
    )
    parameters = jnp.stack([best.log_sigma, onset, best.point[1], best.point[2]])
    inside = (best.point > start.low) & (best.point < start.high)
    free = jnp.append((best.log_sigma > box.low[0]) & (best.log_sigma < box.high[0]), inside)
    # A start that creeps along a level valley has converged in deviance, which is what counts.
    converged = gains[winner] < 1e-3
    valid = jnp.isfinite(best.deviance) & jnp.isfinite(
        sum(jnp.sum(c) for c in jax.tree.leaves(counts))
    )
    parameters = jnp.where(valid, jnp.clip(parameters, box.low, box.high), jnp.nan)
    deviances = jnp.where(valid, jnp.maximum(trials.deviance, 0.0), jnp.nan)
    return Optimum(parameters, free, deviances[winner], deviances[-1], converged & valid)


def deviance_at(counts: Counts, parameters: Array) -> Array:
    shape = likelihood.shape_at(counts, counts.x - parameters[1], parameters[2], parameters[3])
    return likelihood.deviance(counts, shape.log_counts, parameters[0])


Search = Callable[[Counts, Box], Optimum]


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def optimum(search: Search, counts: Counts, box: Box) -> Optimum:
    """What ``search`` finds, differentiated implicitly."""
    return search(counts, box)


@optimum.defjvp
def _optimum_jvp(
    search: Search, primals: tuple[Counts, Box], tangents: tuple[Counts, Box]
) -> tuple[Optimum, Optimum]:
    """The gradient stays zero in the free parameters, and the others follow their bounds."""
    (counts, box), (counts_dot, box_dot) = primals, tangents
    found = optimum(search, counts, box)
    point, free = found.parameters, found.free
    nearer_low = point - box.low < box.high - point
    on_bound = ~free & (jnp.minimum(point - box.low, box.high - point) < 1e-5)
    held_dot = jnp.where(on_bound, jnp.where(nearer_low, box_dot.low, box_dot.high), 0.0)
    _, push = jax.jvp(jax.grad(deviance_at, 1), (counts, point), (counts_dot, held_dot))
    hessian = jnp.where(
        free[:, None] & free[None, :], jax.hessian(deviance_at, 1)(counts, point), 0
    )
    inverse = jnp.linalg.pinv(hessian, rtol=float(jnp.finfo(point.dtype).eps), hermitian=True)
    point_dot = held_dot - jnp.sum(inverse * jnp.where(free, push, 0.0)[None, :], axis=1)
    _, deviance_dot = jax.jvp(deviance_at, (counts, point), (counts_dot, held_dot))
    flags: PyTree = [np.zeros(flag.shape, jax.dtypes.float0) for flag in (free, found.converged)]
    return found, Optimum(point_dot, flags[0], deviance_dot, jnp.zeros_like(deviance_dot), flags[1])
