"""A few steady states that stand for a whole track, in a rate that grows as a power of the flux."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.numerics import safe_divide, safe_log
from jaxsee._core.types import Real, Vector
from jaxsee.prediction.bunching.patterns import SOLAR, Pattern
from jaxsee.prediction.track_events import running_means

# A state gathers the steps whose rate lies near one of these powers of e, in units of its mean.
_LOG_LEVELS = np.arange(-3.0, 7.0)
# What lies below this share of a state's time or of its top is nothing, and keeps slopes finite.
_NEGLIGIBLE = 1e-12


class Storm(NamedTuple):
    """The solar particles of a whole mission come within so many of its hours."""

    hours: Real
    mission_hours: Real


class States(NamedTuple):
    """The share of the time in each, and by state and source the rate over its mean."""

    shares: Array
    levels: Array


def _of_a_phase(levels: Array, steps: Array, mix: Array, power: Array) -> States:
    means = jax.vmap(running_means, (0, None))(levels, steps)
    # In units of the largest, so that a tiny rate has slopes in float32. None is quite absent.
    mix = safe_divide(mix, lax.stop_gradient(mix.max())) + _NEGLIGIBLE
    total = jnp.sum(means * mix[:, None], axis=0)
    log_level = safe_log(total / total.mean(), _LOG_LEVELS[0], _NEGLIGIBLE)
    place = jnp.clip(log_level, _LOG_LEVELS[0], _LOG_LEVELS[-1])
    # A step counts for the two states around it, so that nothing jumps as the orbit moves.
    within = jnp.maximum(1 - jnp.abs(place[None, :] - _LOG_LEVELS[:, None].copy()), 0.0)
    shares = within.mean(axis=1)

    own = jnp.where(within[:, None, :] > 0, jnp.vstack([means, total[None]])[None], 0.0)
    # Over their top, the levels cannot overflow in a high power.
    top = lax.stop_gradient(jnp.maximum(own.max(axis=2), _NEGLIGIBLE))
    powers = jnp.maximum(own / top[:, :, None], _NEGLIGIBLE) ** power
    moments = jnp.mean(within[:, None, :] * powers, axis=2) / (shares[:, None] + _NEGLIGIBLE)
    roots = top * (moments + _NEGLIGIBLE) ** (1 / power)
    # Sources that peak at different steps of a state add up to less than their roots do.
    of_sources, of_total = roots[:, :-1], roots[:, -1]
    summed = jnp.sum(of_sources * mix[None, :], axis=1)
    return States(shares, of_sources * safe_divide(of_total, summed)[:, None])


def states_of(
    pattern: Pattern, mix: Vector, hours: Real, power: Real, storm: Storm | None = None
) -> States:
    """For the mean rate within so many hours, of a part with about this ``mix`` of sources.

    In each state, the rate of that mix is the root of its mean ``power``. So the mean over the
    states is exact for a figure that goes with that power, and for one that has levelled off.
    """

    def of_all_phases(mix: Array) -> States:
        steps = jnp.divide(hours, pattern.step_hours)
        found = jax.vmap(_of_a_phase, (0, 0, None, None))(
            jnp.asarray(pattern.levels), steps, mix, jnp.asarray(power)
        )
        shares = found.shares * jnp.asarray(pattern.shares)[:, None]
        return States(shares.ravel(), found.levels.reshape(shares.size, -1))

    if storm is None:
        return of_all_phases(jnp.asarray(mix))
    # A mean over a longer time than the storm spreads it over that time.
    stormy = jnp.minimum(jnp.maximum(storm.hours, hours) / storm.mission_hours, 1.0)
    factors = jnp.ones((2, len(mix))).at[:, SOLAR].set(jnp.stack([0 * stormy, 1 / stormy]))
    both = jax.vmap(of_all_phases)(factors * jnp.asarray(mix)[None, :])
    shares = both.shares * jnp.stack([1 - stormy, stormy])[:, None]
    return States(shares.ravel(), (both.levels * factors[:, None, :]).reshape(shares.size, -1))
