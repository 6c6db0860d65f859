"""What runs with no event rule out, for any curve that never falls with LET.

Such a curve is a sum of steps, and both the rate and the expected count are sums over them, so the
worst curve that the runs allow is a single step. Between two tested LETs the worst step lies just
above the lower one: it has the highest rate there, and only the runs above it see it.

The risk of a wrong pass does not grow with the number of looks. A part passes only if it has had no
event by the time its expected count reaches −ln(risk).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import solve_increasing
from jaxsee._core.pytree import assemble, updated
from jaxsee._core.types import Real, Vector
from jaxsee.curves import Step, Weibull
from jaxsee.notes import Note, Remedy, assumption
from jaxsee.planning.inverse import sigma_at_limit
from jaxsee.prediction.rate_model import RateModel

# A bound this close to the limit is at it, within the error of the rate itself.
AT_THE_LIMIT = 1 + 1e-4
_LOG_FLUENCES = (-5.0, 60.0)
_USUAL_FLUENCE_ERROR = 0.1


class CleanRuns(NamedTuple):
    """A curve that would have given ``events`` in these runs is ruled out."""

    x: Vector
    exposure: Vector
    events: float


def fluence_note(risk: float, variance: float) -> Note:
    if variance:
        text = f"The risk allows for clean fluences that are off by {100 * variance**0.5:.3g} %."
        return assumption("clean-fluence", text)
    usual = _USUAL_FLUENCE_ERROR**2
    raised = (1 - usual * math.log(risk)) ** (-1 / usual)
    return assumption(
        "clean-fluence",
        "A clean run cannot show an error in its fluence, which is taken as exact. One of "
        f"{100 * _USUAL_FLUENCE_ERROR:g} % would raise the risk from {100 * risk:.3g} to "
        f"{100 * raised:.3g} %; ",
        Remedy("fluence_error", _USUAL_FLUENCE_ERROR),
        " allows for it.",
    )


def step_bounds(
    model: RateModel, x: Vector, exposure: Vector, count: Real, floor: Real
) -> tuple[Array, Array]:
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
    model: RateModel, x: Vector, exposure: Vector, count: Real, floor: Real, limit: Real, die: Real
) -> tuple[Array, Array, Array, Real]:
    """The rate bound if σ is level above the runs; the lowest onset that a failing part can still
    have; the σ at which a step just above the runs fails; and that step's rate at the die area."""
    thresholds, rates = step_bounds(model, x, exposure, count, floor)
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
    model: RateModel,
    x: Vector,
    exposure: Vector,
    count: Real,
    floor: Real,
    limit: Real,
    lets: Vector,
) -> tuple[Array, Array]:
    """For each LET on offer, the clean exposure there and then at the highest LET that passes.

    The first takes all that it can off the second. Infinite where these beams cannot pass.
    """
    both = jnp.append(x, jnp.stack([lets.max(), lets.max()]))

    def least(let: Vector, exposures: Callable[[Array], Array]) -> Array:
        def margin(amount: Array) -> Array:
            runs = both.at[-2].set(let), jnp.append(exposure, exposures(amount))
            worst = step_bounds(model, *runs, count, floor)[1].max()
            return jnp.log(limit - model.measured_protons) - jnp.log(jnp.maximum(worst, 1e-35))

        found = jnp.exp(solve_increasing(lambda y: margin(jnp.exp(y)), *_LOG_FLUENCES, 14.0))
        enough = margin(jnp.zeros(())) >= 0
        return jnp.where(enough, 0.0, jnp.where(jnp.isnan(found), jnp.inf, 1.001 * found))

    def pair(let: Vector) -> tuple[Array, Array]:
        plenty = jnp.where(let < lets.max(), 1e25, 0.0)
        last = least(let, lambda amount: jnp.stack([plenty, amount]))
        return least(let, lambda amount: jnp.stack([amount, jnp.minimum(last, 1e25)])), last

    return jax.vmap(pair)(lets)


@kernel
def shaped_bound(
    model: RateModel, shape: Weibull, x: Vector, exposure: Vector, count: Real, limit: Real
) -> tuple[Array, Vector]:
    """For a known shape: the rate bound, and the exposure at saturation that a pass lacks."""
    seen = jnp.sum(exposure * shape(x))
    rate = sum(model.rates(updated(shape, sigma_sat=count / jnp.maximum(seen, 1e-20))))
    return jnp.where(seen > 0, rate, jnp.inf), count / sigma_at_limit(model, shape, limit) - seen
