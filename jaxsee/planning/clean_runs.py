"""What runs with no event rule out, for any curve that never falls with LET.

Such a curve is a sum of steps, and both the rate and the expected count are sums over them, so the
worst curve that the runs allow is a single step. Between two tested LETs the worst step lies just
above the lower one: it has the highest rate there, and only the runs above it see it.

The risk of a wrong pass does not grow with the number of looks. A part passes only if it has had no
event by the time its expected count reaches −ln(risk).
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxsee._domains import Real
from jaxsee._kernels import kernel
from jaxsee._numerics import solve_increasing
from jaxsee._pytree import assemble
from jaxsee.curves import Step
from jaxsee.planning.inverse import sigma_at_limit
from jaxsee.prediction.rate_model import RateModel

_LOG_FLUENCES = (-5.0, 60.0)


def _step_bounds(model: RateModel, x: Array, exposure: Array, count: Real, floor: Real) -> Any:
    """Thresholds, and the highest rate that the runs allow a step at each."""
    top = jnp.max(jnp.where(exposure > 0, x, 0.0))
    thresholds = jnp.maximum(jnp.append(floor, x), floor)
    seeing = jnp.sum(jnp.where(x[None, :] > thresholds[:, None], exposure[None, :], 0.0), axis=1)
    seeing = jnp.maximum(seeing, 1e-20)
    # All steps share the largest box that the runs allow, since a larger box has longer chords.
    log_box = jnp.log(count / jnp.maximum(jnp.sum(jnp.where(x == top, exposure, 0.0)), 1e-20))

    def per_cm2(onset: Array) -> Array:
        return model.per_cm2(assemble(Step, sigma_sat=1.0, onset=onset), log_box)

    rates = count / seeing * jax.vmap(per_cm2)(thresholds)
    return thresholds, jnp.where((thresholds < top) | (thresholds == floor), rates, 0.0)


@kernel
def clean_bounds(
    model: RateModel, x: Array, exposure: Array, count: Real, floor: Real, limit: Real, die: Real
) -> tuple[Array, Array, Array, Array]:
    """The rate bound if σ is level above the runs; the lowest onset that a failing part can still
    have; the σ at which a step just above the runs fails; and that step's rate at the die area."""
    thresholds, rates = _step_bounds(model, x, exposure, count, floor)
    rates += model.measured_protons
    above = assemble(Step, sigma_sat=die, onset=x.max())
    return (
        rates.max(),
        jnp.min(jnp.where(rates > limit, thresholds, x.max())),
        sigma_at_limit(model, above, limit),
        sum(model.rates(above)) - model.measured_protons,
    )


@kernel
def clean_exposures(
    model: RateModel, x: Array, exposure: Array, count: Real, floor: Real, limit: Real, lets: Array
) -> tuple[Array, Array]:
    """For each LET on offer, the clean exposure there and then at the highest LET that passes.

    The first takes all that it can off the second. Infinite where these beams cannot pass.
    """
    both = jnp.append(x, jnp.stack([lets.max(), lets.max()]))

    def least(let: Array, exposures: Any) -> Array:
        def margin(amount: Array) -> Array:
            runs = both.at[-2].set(let), jnp.append(exposure, exposures(amount))
            worst = _step_bounds(model, *runs, count, floor)[1].max()
            return jnp.log(limit - model.measured_protons) - jnp.log(jnp.maximum(worst, 1e-35))

        found = jnp.exp(solve_increasing(lambda y: margin(jnp.exp(y)), *_LOG_FLUENCES, 14.0))
        enough = margin(jnp.zeros(())) >= 0
        return jnp.where(enough, 0.0, jnp.where(jnp.isnan(found), jnp.inf, 1.001 * found))

    def pair(let: Array) -> tuple[Array, Array]:
        plenty = jnp.where(let < lets.max(), 1e25, 0.0)
        last = least(let, lambda amount: jnp.stack([plenty, amount]))
        return least(let, lambda amount: jnp.stack([amount, jnp.minimum(last, 1e25)])), last

    return jax.vmap(pair)(lets)
