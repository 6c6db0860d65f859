"""Equally weighted draws from a posterior: of one Weibull, or of two where one does not fit."""

import math
from statistics import NormalDist
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsee._core.caches.memory import remembered
from jaxsee._core.kernels import in_float32, kernel_with
from jaxsee._core.keys import key_of
from jaxsee._core.numerics import GOLDEN_RATIO
from jaxsee._core.pytree import assemble, updated
from jaxsee._core.tracing import is_traced
from jaxsee._core.types import Real, Vector
from jaxsee.curves import TwoWeibulls, Weibull
from jaxsee.fit.importance import pick, uniforms_needed, weighted_draws
from jaxsee.fit.model import Model
from jaxsee.fit.prior import Prior
from jaxsee.fit.walkers import walked_draws
from jaxsee.fit.weibull import PARAMETERS, chi2_tail

# One Weibull is put to the test against two from this p-value down.
_DOUBTFUL_FIT = 0.05
# A second Weibull that is less likely than this is left out.
_WORTH_CARRYING = 0.25


class Draws(NamedTuple):
    """The draws run along the last axis. ``terms`` has each Weibull's four parameters.

    Of the ``scores``, these are the first Weibull's and that of the scatter from run to run.
    """

    terms: Vector
    scatters: Vector
    scores: Vector
    ess: Real
    log_evidence: Real
    least_deviance: Real

    def curves(self) -> Weibull | TwoWeibulls:
        made = [
            assemble(Weibull, **dict(zip(PARAMETERS, term, strict=True))) for term in self.terms
        ]
        return made[0] if len(made) == 1 else assemble(TwoWeibulls, terms=tuple(made))


def _sample(model: Model, bits: Vector, calibration_error: Real, samples: int) -> Draws:
    # One call for all random numbers, since each call is slow to compile.
    count = uniforms_needed(model) if model.weibulls == 1 else 0
    uniform = jax.random.uniform(key_of(bits), (count + 4 * samples,), minval=1e-7, maxval=1 - 1e-7)
    for_order, for_normal = uniform[count : count + samples], uniform[count + samples :]
    normal = math.sqrt(2) * jax.lax.erf_inv(2 * for_normal.reshape(3, samples) - 1)
    if model.weibulls == 1:
        found = weighted_draws(model, uniform[:count])
    else:
        found = walked_draws(model, key_of(~bits))
    log_total = jax.nn.logsumexp(found.log_weights)
    # Shuffled, so that any leading part of the draws is a fair sample too.
    chosen = pick(jnp.exp(found.log_weights - log_total), samples)[jnp.argsort(for_order)]
    drawn = jax.tree.map(lambda values: values[..., chosen], found.draws)

    # An error common to all runs cannot be told from σsat, so it simply widens σsat.
    log_sigma, onset, log_width, log_shape = drawn.terms.swapaxes(0, 1)
    log_sigma += calibration_error * normal[0]
    if model.lot is not None:
        # The part that flies is another one of the lot.
        on_sigma, on_let = drawn.scatters[1:] * normal[1:]
        log_sigma += on_sigma
        onset, log_width = onset * jnp.exp(on_let), log_width + on_let
    terms = jnp.stack([jnp.exp(log_sigma), onset, jnp.exp(log_width), jnp.exp(log_shape)], axis=1)

    valid = jnp.isfinite(log_total + sum(map(jnp.sum, jax.tree.leaves(model.counts))))
    return Draws(
        jnp.where(valid, terms, jnp.nan),
        drawn.scatters,
        found.scores[np.array([0, 1, 2, model.scatter_score])][:, chosen],
        jnp.where(valid, found.ess, jnp.nan),
        log_total - math.log(found.log_weights.size),
        drawn.deviance.min(),
    )


@kernel_with(3)
def _draw(model: Model, bits: Vector, calibration_error: Real, samples: int) -> Draws:
    def sample(model: Model, bits: Vector, calibration_error: Real) -> Draws:
        return _sample(model, bits, calibration_error, samples)

    found = in_float32(sample, model, bits, calibration_error)
    sigmas = found.terms[:, 0]
    largest = model.prior.sigma_max * (sigmas / sigmas.sum(axis=0))
    return found._replace(terms=jnp.asarray(found.terms).at[:, 0].min(largest))


def _fits_well(model: Model, one: Draws) -> bool:
    """Not if the deviance is large, nor if it takes scatter to keep the deviance small."""
    dof = max(int(np.count_nonzero(model.counts.events)) - len(PARAMETERS), 1)
    if float(chi2_tail(float(dof), one.least_deviance)) < _DOUBTFUL_FIT:
        return False
    return bool(np.mean(one.scores[-1] < -1) > NormalDist().cdf(-1) / 2)


def _chance_of_two(one: Draws, two: Draws, prior: Prior) -> float:
    prior_odds = prior.second_chance / (1 - prior.second_chance)
    log_odds = math.log(prior_odds) + float(two.log_evidence) - float(one.log_evidence)
    return (1 + math.tanh(log_odds / 2)) / 2


def _mixed(one: Draws, two: Draws, share: float) -> Draws:
    """``share`` of the draws from ``two``, evenly spread. The others get an empty second term."""
    from_two = (np.arange(one.terms.shape[-1]) * GOLDEN_RATIO) % 1 < share
    empty = one.terms * np.array([0, 1, 1, 1], one.terms.dtype)[:, None]
    return Draws(
        np.where(from_two, two.terms, np.concatenate([one.terms, empty])),
        np.where(from_two, two.scatters, one.scatters),
        np.where(from_two, two.scores, one.scores),
        1 / (share**2 / two.ess + (1 - share) ** 2 / one.ess),
        two.log_evidence,
        np.minimum(one.least_deviance, two.least_deviance),
    )


@remembered
def draw(model: Model, bits: Vector, calibration_error: Real, samples: int) -> tuple[Draws, float]:
    """The draws, and the share of them that has two Weibulls.

    A traced model gets one Weibull, since the shape of a result cannot depend on traced values.
    """

    def sample(model: Model, weibulls: int) -> Draws:
        found = _draw(updated(model, weibulls=weibulls), bits, calibration_error, samples)
        return found if is_traced(found) else jax.device_get(found)

    one, prior = sample(model, 1), model.prior
    if is_traced(one) or not np.isfinite(one.ess):
        return one, 0.0
    if prior.second_chance == 0 or _fits_well(model, one):
        return one, 0.0
    if prior.scatter_median == 0:
        # Two Weibulls pass through almost any few points, so they must beat scatter as the cause.
        lenient = updated(model, prior=updated(prior, scatter_median=Prior.scatter_median))
        if not _chance_of_two(sample(lenient, 1), sample(lenient, 2), prior) >= _WORTH_CARRYING:
            return one, 0.0
    two = sample(model, 2)
    share = _chance_of_two(one, two, prior)
    return (_mixed(one, two, share), share) if share >= _WORTH_CARRYING else (one, 0.0)
