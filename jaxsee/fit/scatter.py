"""The likelihood of counts whose scatter is not known: from run to run, and from part to part.

The scatter from run to run is the variance of a negative binomial. Each part has a factor of its
own on σ and another on the LET axis. Both act on ln(counts) to first order, and are integrated out
by Laplace's method.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsee._core.types import Real
from jaxsee.fit import likelihood
from jaxsee.fit.runs import Counts, Lot

# More than this is no scatter around a curve, and Stirling's series would lose its accuracy.
LARGEST_SCATTER = 1.0
# Just above the onset, d ln σ / d ln LET grows without limit, and first order no longer holds.
_STEEPEST = 10.0
_NEWTON_STEPS = 3


def with_scatter(counts: Counts, scatter: Real) -> Counts:
    """``scatter`` adds to the declared fluence error in quadrature."""
    return counts._replace(variance=counts.relative_variance + scatter**2)


def log_peak(counts: Counts) -> Array:
    """ln likelihood of a model that hits every count, over the same for Poisson counts.

    It is the price of a wider scatter, which the deviance leaves out.
    """

    def stirling(inverse: Real) -> Real:
        return inverse / 12 - inverse**3 / 360

    variance = counts.relative_variance
    widening = variance * counts.events
    terms = stirling(variance / (1 + widening)) - stirling(variance) - jnp.log1p(widening) / 2
    return jnp.sum(terms)


class PartFactors(NamedTuple):
    """What one deviation in each of a part's two factors does to ln(counts) of each run."""

    lot: Lot
    on_sigma: Array
    on_let: Array

    @classmethod
    def of(cls, lot: Lot, steepness: Array, spreads: Array) -> "PartFactors":
        """``steepness`` is d ln σ / d ln LET at each run."""
        on_let = spreads[1] * jnp.minimum(steepness, _STEEPEST)
        return cls(lot, jnp.full_like(on_let, spreads[0]), on_let)

    def _sums(self, values: Array) -> Array:
        """Σ over each part's runs, along the last axis."""
        return jax.ops.segment_sum(values.T, self.lot.part_of_run, self.lot.is_part.size).T

    def _project(self, values: Array) -> tuple[Array, Array]:
        return self._sums(values * self.on_sigma), self._sums(values * self.on_let)

    def _curvature(self, weight: Array) -> tuple[Array, Array, Array]:
        """Each part's symmetric 2 × 2 matrix (a, b; b, c), with the prior's share."""
        a, b = self._project(weight * self.on_sigma)
        return 1 + a, b, 1 + self._sums(weight * self.on_let**2)

    def _shift(self, factors: Array) -> Array:
        of_each_run = factors[:, self.lot.part_of_run]
        return self.on_sigma * of_each_run[0] + self.on_let * of_each_run[1]

    def fitted(self, counts: Counts, log_means: Array) -> tuple[Array, Array]:
        """The deviance with each part's best factors, and what those cost in the same measure."""

        def step(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            factors = state[0]
            mean = likelihood.expected(log_means, self._shift(factors))
            damping = 1 / (1 + counts.relative_variance * mean)
            # Weights halfway between counts and means keep a first step from overshooting.
            curvature = self._curvature((counts.events + mean) / 2 * damping)
            slope = jnp.stack(self._project((counts.events - mean) * damping)) - factors
            return factors + _solve(curvature, slope), _determinant(curvature)

        parts = self.lot.is_part.size
        start = (jnp.zeros((2, parts)), jnp.ones(parts))
        factors, determinants = lax.fori_loop(0, _NEWTON_STEPS, step, start)
        deviance = likelihood.deviance(counts, log_means + self._shift(factors), 0.0)
        return deviance, jnp.sum(factors**2) + jnp.sum(jnp.log(determinants))

    def absorbed(self, slopes: Array, weight: Array) -> Array:
        """The Fisher information about ``slopes`` that goes into the parts' own factors."""
        projected = jnp.stack(self._project(slopes * weight))
        solved = _solve(self._curvature(weight), projected)
        return jnp.sum(projected[:, :, None] * solved[:, None], axis=(0, 3))

    def information(self, weight: Array) -> Array:
        """The Fisher information about the logarithms of the two spreads."""
        a, _, c = curvature = self._curvature(weight)
        measured = 1 - jnp.stack([c, a]) / _determinant(curvature)
        return 2 * jnp.sum(measured**2, axis=1)


def _determinant(matrix: tuple[Array, Array, Array]) -> Array:
    a, b, c = matrix
    # The floor is exact, and stands in where float32 loses the difference.
    return jnp.maximum(a * c - b * b, a + c - 1)


def _solve(matrix: tuple[Array, Array, Array], y: Array) -> Array:
    a, b, c = matrix
    return jnp.stack([c * y[0] - b * y[1], a * y[1] - b * y[0]]) / _determinant(matrix)
