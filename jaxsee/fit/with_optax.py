"""The fit by an optax optimiser of the caller's choice."""

import dataclasses

import jax
import jax.numpy as jnp
import optax
from jax import Array, lax

from jaxsee.fit.loss import WeibullLoss
from jaxsee.fit.optimise import Box, Optimum, global_search, starts
from jaxsee.fit.runs import Counts

_STARTS = 8
# An optimiser has converged if its deviance is this close to the global optimum's.
_CLOSE_ENOUGH = 0.01
# The point, the optimiser's state, and the best point so far with its deviance.
_Descent = tuple[Array, optax.OptState, Array, Array]


@dataclasses.dataclass(frozen=True)
class OptaxSearch:
    """The best curve that ``optimiser`` visits in ``steps`` steps from each of a few starts."""

    optimiser: optax.GradientTransformation
    steps: int

    def __call__(self, counts: Counts, box: Box) -> Optimum:
        loss = WeibullLoss(counts, box)
        chosen = jax.tree.map(lambda values: values[:_STARTS], starts(counts, box))
        guesses = chosen.point.at[:, 0].set(chosen.edge - jnp.exp(chosen.point[:, 0]))
        points, deviances = jax.vmap(lambda at: self._descend(loss, loss._point_of(at)))(guesses)
        point, deviance = points[jnp.argmin(deviances)], jnp.maximum(deviances.min(), 0.0)
        # An optimiser cannot tell that it has stalled, so the default search judges it.
        best = global_search(counts, box)
        valid = jnp.isfinite(best.deviance)
        return best._replace(
            parameters=jnp.where(valid, loss._parameters(point), jnp.nan),
            deviance=jnp.where(valid, deviance, jnp.nan),
            converged=deviance < best.deviance + _CLOSE_ENOUGH,
        )

    def _descend(self, loss: WeibullLoss, start: Array) -> tuple[Array, Array]:
        optimiser = optax.with_extra_args_support(self.optimiser)

        def step(_: Array, carry: _Descent) -> _Descent:
            point, state, best, least = carry
            value, gradient = jax.value_and_grad(loss)(point)
            # Line searches, as in L-BFGS, need the loss itself.
            extra = {"value": value, "grad": gradient, "value_fn": loss}
            updates, state = optimiser.update(gradient, state, point, **extra)
            best, least = jnp.where(value < least, point, best), jnp.fmin(value, least)
            return optax.apply_updates(point, updates), state, best, least

        carry = (start, optimiser.init(start), start, jnp.asarray(jnp.inf, start.dtype))
        # One more turn scores the point that the last step reached.
        return lax.fori_loop(0, self.steps + 1, step, carry)[2:]
