"""The model behind a posterior, as a function of numbers that are standard normal under the prior.

These ``scores`` stand, in order, for the onset, width and shape of a Weibull; for those of a second
one and its size, if there is one; for the scatter from run to run; and for the two scatters between
parts, if several were tested. σsat has no score, since it is drawn around its best value.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtr

from jaxsee._core.numerics import one_minus_exp
from jaxsee._core.pytree import pytree, static
from jaxsee._core.types import Real
from jaxsee.fit import likelihood
from jaxsee.fit.prior import Prior
from jaxsee.fit.runs import Counts, Lot
from jaxsee.fit.scatter import LARGEST_SCATTER, PartFactors, log_peak, with_scatter


class Draw(NamedTuple):
    """``terms`` has a row for each Weibull: ln σsat, onset, ln W, ln s. ``scatters`` are those from
    run to run, and then between parts in σ and in LET."""

    terms: Array
    scatters: Array
    deviance: Array


class _Curve(NamedTuple):
    """For σsat = 1. ``steepness`` is d ln σ / d ln LET at each run."""

    terms: Array
    log_counts: Array
    steepness: Array


@pytree
class Model:
    counts: Counts
    lot: Lot | None
    prior: Prior
    weibulls: int = static()

    @property
    def scatter_score(self) -> int:
        """The place of the first score that is not the curve's."""
        return 4 * self.weibulls - 1

    @property
    def dimensions(self) -> int:
        return self.scatter_score + (1 if self.lot is None else 3)

    def _weibull(self, scores: Array, highest_onset: Real) -> tuple[_Curve, Array]:
        """With the slopes of its ln(counts) in its three scores."""
        counts, prior = self.counts, self.prior
        edge = jnp.minimum(highest_onset, prior.onset_max)
        span = jnp.log1p((edge - prior.onset_min) / (prior.onset_min + prior.onset_scale))
        gap = (edge + prior.onset_scale) * one_minus_exp(span * ndtr(-scores[0]))
        log_width = jnp.log(prior.width_median) + prior.width_spread * scores[1]
        log_shape = jnp.log(prior.shape_median) + prior.shape_spread * scores[2]
        shape = likelihood.shape_at(counts, counts.x - edge + gap, log_width, log_shape)
        density = jnp.exp(-(scores[0] ** 2) / 2) / math.sqrt(2 * math.pi)
        gap_slope = -(edge - gap + prior.onset_scale) * span * density
        chain = jnp.stack([gap_slope, prior.width_spread, prior.shape_spread])
        terms = jnp.stack([0.0, jnp.maximum(edge - gap, 0.0), log_width, log_shape])[None]
        curve = _Curve(terms, shape.log_counts, shape.slopes[0] * counts.x)
        return curve, jnp.stack(shape.slopes) * chain[:, None]

    def _curve(self, scores: Array) -> _Curve:
        first, _ = self._weibull(scores[:3], likelihood.first_event(self.counts))
        if self.weibulls == 1:
            return first
        # The ratio is set where both are measured, or it would run away with the widths.
        top, spread = jnp.argmax(self.counts.x), self.prior.second_ratio_spread
        second, _ = self._weibull(scores[3:6], self.counts.x[top])
        log_ratio = jnp.log(self.prior.second_ratio_median) + spread * scores[6]
        log_ratio += first.log_counts[top] - second.log_counts[top]
        log_sizes = jax.nn.log_sigmoid(jnp.stack([-log_ratio, log_ratio]))
        log_counts = jnp.logaddexp(
            log_sizes[0] + first.log_counts, log_sizes[1] + second.log_counts
        )
        share = jax.nn.sigmoid(log_ratio + second.log_counts - first.log_counts)
        return _Curve(
            jnp.concatenate([first.terms, second.terms]).at[:, 0].set(log_sizes),
            log_counts,
            (1 - share) * first.steepness + share * second.steepness,
        )

    def _scatters(self, scores: Array) -> Array:
        prior, own = self.prior, scores[self.scatter_score :]
        of_runs = prior.scatter_median * jnp.exp(prior.scatter_spread * own[:1])
        of_parts = prior.part_scatter_median * jnp.exp(prior.part_scatter_spread * own[1:])
        return jnp.concatenate([of_runs, of_parts])

    def _draw_sigma(
        self, counts: Counts, curve: _Curve, scatters: Array, uniform: Array
    ) -> tuple[Array, Array]:
        """ln σsat from a truncated logistic around its best value, and the density of that."""
        low, high = jnp.log(self.prior.sigma_min), jnp.log(self.prior.sigma_max)
        high = jnp.maximum(high, low + 1e-3)
        best = likelihood.best_log_sigma(counts, curve.log_counts)
        centre = jnp.clip(best, low, high)
        weight = jnp.sum(counts.events / (1 + counts.relative_variance * counts.events))
        if self.lot is not None:
            weight = 1 / (1 / weight + scatters[1] ** 2 / jnp.sum(self.lot.is_part))
        # Against a bound the likelihood falls off faster than it does around its peak.
        scale = 1 / (jnp.sqrt(weight) / 0.7 + weight * -jnp.expm1(-jnp.abs(best - centre)) / 2)
        first, last = (jax.nn.sigmoid((end - centre) / scale) for end in (low, high))
        level = jnp.clip(first + uniform * (last - first), 1e-6, 1 - 1e-6)
        log_sigma = centre + scale * (jnp.log(level) - jnp.log1p(-level))
        return log_sigma, jnp.log(level * (1 - level) / (scale * (last - first)))

    def _allows(self, draw: Draw) -> Array:
        prior, widths, shapes = self.prior, jnp.exp(draw.terms[:, 2]), jnp.exp(draw.terms[:, 3])
        allowed = (widths >= prior.width_min) & (widths <= prior.width_max)
        allowed &= (shapes >= prior.shape_min) & (shapes <= prior.shape_max)
        return allowed.all() & (draw.scatters <= LARGEST_SCATTER).all()

    def weigh_all(self, scores: Array, uniforms: Array) -> tuple[Draw, Array, Array]:
        """For each column of scores: the draw, the ln weight of its σsat, and its ln likelihood."""
        return jax.vmap(self._weigh, in_axes=(1, 0), out_axes=-1)(scores, uniforms)

    def _weigh(self, scores: Array, uniform: Array) -> tuple[Draw, Array, Array]:
        curve, scatters = self._curve(scores), self._scatters(scores)
        counts = with_scatter(self.counts, scatters[0])
        log_sigma, log_proposal = self._draw_sigma(counts, curve, scatters, uniform)
        if self.lot is None:
            deviance, price = (
                likelihood.deviance(counts, curve.log_counts, log_sigma),
                jnp.zeros(()),
            )
        else:
            factors = PartFactors.of(self.lot, curve.steepness, scatters[1:])
            deviance, price = factors.fitted(counts, curve.log_counts + log_sigma)
        log_likelihood = log_peak(counts) - (deviance + price) / 2
        draw = Draw(curve.terms.at[:, 0].add(log_sigma), scatters, deviance)
        allowed = self._allows(draw) & jnp.isfinite(log_likelihood + log_proposal)
        return (
            draw,
            jnp.where(allowed, -log_proposal, -jnp.inf),
            jnp.where(allowed, log_likelihood, 0.0),
        )

    def information(self, scores: Array) -> tuple[Array, Array]:
        """For one Weibull, the Fisher information about its scores and about each of the others."""
        prior, scatters = self.prior, self._scatters(scores)
        curve, slopes = self._weibull(scores, likelihood.first_event(self.counts))
        counts = with_scatter(self.counts, scatters[0])
        best = likelihood.best_log_sigma(counts, curve.log_counts)
        log_sigma = jnp.clip(best, jnp.log(prior.sigma_min), jnp.log(prior.sigma_max))
        mean = likelihood.expected(curve.log_counts, log_sigma)
        weight = mean / (1 + counts.relative_variance * mean)
        # A free σsat absorbs whatever change is common to all runs.
        common = jnp.sum(slopes * weight, axis=1) / jnp.maximum(weight.sum(), 1e-30)
        slopes = slopes - jnp.where(best == log_sigma, common, 0.0)[:, None]
        of_curve = jnp.sum(slopes[:, None] * slopes[None, :] * weight, axis=2)
        of_scatters = 2 * jnp.sum((prior.scatter_spread * scatters[0] ** 2 * weight) ** 2)[None]
        if self.lot is not None:
            factors = PartFactors.of(self.lot, curve.steepness, scatters[1:])
            of_curve -= factors.absorbed(slopes, weight)
            of_parts = prior.part_scatter_spread**2 * factors.information(weight)
            of_scatters = jnp.concatenate([of_scatters, of_parts])
        valid = jnp.isfinite(of_curve.sum() + of_scatters.sum())
        return jnp.where(valid, of_curve, 0.0), jnp.where(valid, of_scatters, 0.0)
