"""The deviance of a Weibull as a loss with no bounds, for any gradient-based optimiser."""

import jax.numpy as jnp
from jax import Array

from jaxsee._core.pytree import assemble, pytree
from jaxsee._core.tracing import with_nan_slopes
from jaxsee._core.types import ArrayLike, Real
from jaxsee.curves import Weibull
from jaxsee.errors import JaxseeError
from jaxsee.fit import likelihood
from jaxsee.fit.optimise import Box, deviance_at
from jaxsee.fit.runs import Counts

# The onset stays this share below the first event, which it must leave possible.
_CLEARANCE = 1e-6


@pytree
class WeibullLoss:
    """The deviance of some runs, as a function of a point of three free numbers.

    ``weibull_loss`` makes one. The numbers stand for the onset, the width and the shape, and σsat
    takes its best value for them. Every point is a curve within the bounds, so an optimiser needs
    no projection. Call the loss with a point to get its deviance. That works under ``jit``,
    ``vmap`` and ``grad``, in the runs too.

    Examples:
        >>> import jax
        >>> import jaxsee as see
        >>> runs = see.Runs([2, 5, 10, 20, 40, 60], 1e7, [0, 19, 115, 380, 590, 610])
        >>> loss = see.weibull_loss(runs)
        >>> point = loss.start(see.Weibull(6e-5, onset=2.0, width=18.0, shape=1.8))
        >>> print(f"{jax.jit(loss)(point):.1f}")
        1.8
    """

    _counts: Counts
    _box: Box

    @with_nan_slopes
    def __call__(self, point: ArrayLike) -> Array:
        """The deviance at ``point``: twice the negative log-likelihood, less a constant."""
        return deviance_at(self._counts, self._parameters(point))

    def curve(self, point: ArrayLike) -> Weibull:
        """The curve that a point stands for.

        Args:
            point: Three numbers, such as ``start`` gives.

        Returns:
            The Weibull, with the best σsat for its shape.
        """
        return curve_of(self._parameters(point))

    def start(self, curve: Weibull | None = None) -> Array:
        """A point from which to start an optimiser.

        Args:
            curve: The Weibull to start from; else a guess from the LETs tested.

        Returns:
            Three numbers.
        """
        low, high = self._ends()
        guess: tuple[Real, Array, Array]
        if curve is None:
            guess = ((low[0] + high[0]) / 2, jnp.log(self._counts.x.max() / 3), jnp.log(1.5))
        else:
            guess = (curve.onset, jnp.log(curve.width), jnp.log(curve.shape))
        return self._point_of(jnp.asarray(guess))

    def _ends(self) -> tuple[Array, Array]:
        """The bounds of (onset, ln W, ln s)."""
        low, high = jnp.asarray(self._box.low)[1:], jnp.asarray(self._box.high)[1:]
        return low, high.at[0].min(likelihood.first_event(self._counts) * (1 - _CLEARANCE))

    def _scales(self) -> Array:
        """They make a step of 1 about a factor of e in the width or the shape."""
        low, high = self._ends()
        return jnp.maximum((high - low) / 2, 1.0).at[0].set(1.0)

    def _point_of(self, values: Array) -> Array:
        low, high = self._ends()
        share = (values - low) / jnp.maximum(high - low, 1e-20)
        # On a bound the slope is zero, and an optimiser would never leave it.
        return self._scales() * jnp.arcsin(jnp.clip(2 * share - 1, -0.9999, 0.9999))

    def _parameters(self, point: ArrayLike) -> Array:
        """(ln σsat, onset, ln W, ln s). Unlike a sigmoid, a sine reaches an optimum on a bound."""
        point = jnp.asarray(point, float)
        if point.shape != (3,):
            raise JaxseeError(
                f"point must be 3 numbers, as start() gives; got shape {point.shape}.",
                code="bad-shape",
            )
        low, high = self._ends()
        onset, log_width, log_shape = low + (high - low) * (1 + jnp.sin(point / self._scales())) / 2
        shape = likelihood.shape_at(self._counts, self._counts.x - onset, log_width, log_shape)
        best = likelihood.best_log_sigma(self._counts, shape.log_counts)
        log_sigma = jnp.clip(best, self._box.low[0], self._box.high[0])
        return jnp.stack([log_sigma, onset, log_width, log_shape])


def curve_of(parameters: Array) -> Weibull:
    """The curve of (ln σsat, onset, ln W, ln s)."""
    sigma_sat, _, width, shape = jnp.exp(parameters.at[1].set(0.0))
    return assemble(Weibull, sigma_sat=sigma_sat, onset=parameters[1], width=width, shape=shape)
