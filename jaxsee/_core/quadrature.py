"""Where the nodes of a Weibull lie, for ∫ flux(x) dw(x).

In u = ln t, with t = ((x − onset)/W)^s, every Weibull has the density exp(u − eᵘ). The rule is the
midpoint rule in the node's index k. From the top of a window the nodes go down in even steps, and
past its foot the steps grow geometrically, so that a few nodes take in all that lies below:

    u(k) = top − step · k − exp(GROWTH · k − bend)

The sum is smooth in every parameter, also where the number of nodes changes.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsee._core.columns import Level
from jaxsee._core.cpu.series import vector_exp, vector_log
from jaxsee._core.types import Real, Truth

# Enough for the sharpest box, a needle. A flat one takes about 32, and the rest add nothing.
MOST_NODES = 256
# Beyond this u lies 5e-5 of σsat.
_HIGHEST_LOG_T = 2.3
GROWTH = 0.75
# ln of the longest tail. The cap keeps the nodes that add nothing finite.
LOG_TAIL_CAP = 5.0
# The last node lies this far below the foot, in u.
_TAIL_LENGTH = 16.0
# Enough for the tail to reach its length from the shortest step.
_TAIL_NODES = 16
_FEWEST_STEPS = 24.0
# The longest step in ln x that resolves a smooth flux. The density needs steps under 1 in u.
_LONGEST_LOG_STEP = 0.4
# No spectrum has features below this LET or energy.
_SMALLEST_X = 1e-3


class Rise(NamedTuple):
    """The shape of a Weibull. With ``highest``, thresholds above that are left out."""

    onset: Real
    width: Real
    shape: Real
    highest: Real | None = None


class Window(NamedTuple):
    """The constants of u(k), and those of x/reach = onset + exp(log_width + power · u)."""

    top: Array
    step: Array
    bend: Array
    onset: Real
    log_width: Array
    power: Real

    def tail(self, index: Real) -> Array:
        log_tail = GROWTH * index - self.bend
        return vector_exp(jnp.where(log_tail > LOG_TAIL_CAP, LOG_TAIL_CAP, log_tail))

    def node(self, index: Real, tail: Array) -> tuple[Array, Array, Array]:
        """A node's threshold over the reach, its weight in u, and ln of the density there."""
        log_t = self.top - self.step * index - tail
        threshold = self.onset + vector_exp(self.log_width + self.power * log_t)
        return threshold, self.step + GROWTH * tail, log_t - vector_exp(log_t)


class Placement(NamedTuple):
    """The nodes of a Weibull in one box, and that box's place between two rows of the table."""

    window: Window
    level: Level


def adds_something(index: Real, bend: Real) -> Truth:
    """False from the node on whose tail is longer than it needs to be."""
    return GROWTH * index - math.log(_TAIL_LENGTH) < bend


def place_window(rise: Rise, reach: Real, fineness: Real, most_nodes: int) -> Window:
    """The window of one Weibull, for a flux that is zero above ``reach``.

    ``fineness`` is 1 for a smooth flux, and multiplies the nodes for one with sharp edges. The
    margins are empirical: ``python -m benchmarks accuracy`` measures the error that they leave.
    """
    onset, shape, highest = rise.onset, rise.shape, reach
    if rise.highest is not None:
        # The midpoint rule needs short steps where the sum ends abruptly.
        highest, fineness = jnp.minimum(reach, rise.highest), fineness + 4
    log_width, power, per_reach = vector_log(rise.width), 1 / shape, 1 / reach

    top = shape * (vector_log(jnp.maximum(highest - onset, 1e-9)) - log_width)
    top = jnp.minimum(top, _HIGHEST_LOG_T)
    peak = jnp.minimum(top, 0.0)
    peak_x = onset + vector_exp(log_width + power * peak)
    # 1 if the curve still rises at the iron edge, which lies at about a quarter of the reach.
    at_edge = jnp.minimum(1.0, 4 * peak_x * per_reach)

    # The window ends where the flux is level, or where the density has fallen by more than the
    # flux can have risen. It always takes in the density's peak.
    level = shape * (vector_log(0.2 * onset + _SMALLEST_X) - 2 * vector_log(fineness) - log_width)
    flux_rise = 2 * (vector_log(peak_x + 0.03) - vector_log(onset + 0.03)) + 6 * at_edge + fineness
    highest_foot = jnp.minimum(top - 3 * jnp.minimum(shape, 1.0), -1.0)
    length = top - jnp.minimum(jnp.maximum(level, peak - 2 - flux_rise), highest_foot)

    # An onset near 0 takes in the edges of the light ions, and a steep curve that of iron.
    for_range = length * jnp.maximum(1 + power, power * (1 / _LONGEST_LOG_STEP))
    for_range *= 1 + 0.5 * jnp.maximum(1 - 2 * onset, 0.0)
    for_edge = _FEWEST_STEPS * (fineness + (at_edge * jnp.minimum(1.0, shape * (1 / 7))) ** 2)
    steps = jnp.minimum(jnp.maximum(fineness * for_range, for_edge), most_nodes - _TAIL_NODES)
    # A NaN here would reach the other curves of a batch, which share one loop.
    steps = jnp.where(jnp.isnan(steps), _FEWEST_STEPS, steps)
    step = length / steps
    bend = GROWTH * steps - vector_log(step) + math.log(GROWTH)
    return Window(top, step, bend, onset * per_reach, log_width - vector_log(reach), power)
