"""For runs with events: the best curve that fails the requirement, and the best that meets it.

The gap between their deviances is a likelihood-ratio test of the requirement. It uses no prior on
the curve, so it holds for a given part and not merely on average over parts. The scatter from run
to run is not known, and the likelihood of each curve is averaged over its prior.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.kernels import kernel_with
from jaxsee._core.pytree import assemble, pytree
from jaxsee._core.quadrature import Rise
from jaxsee._core.types import ArrayLike, Real, Truth, Vector
from jaxsee.curves import Curve, Weibull, weibull_fraction
from jaxsee.fit import likelihood
from jaxsee.fit.prior import Prior
from jaxsee.fit.runs import Counts
from jaxsee.fit.scatter import LARGEST_SCATTER, log_peak, with_scatter
from jaxsee.planning.inverse import sigma_at_limit
from jaxsee.prediction.rate_model import RateModel

WIDTHS, SHAPES = (0.01, 1000.0), (0.2, 10.0)
SEEDS = 32
_POPULATION, _GENERATIONS = 128, 60
_NO_SUCH_CURVE = 1e20
_SCATTERS, _LOWEST_SCORE, _HIGHEST_SCORE = 12, -3.5, 3.5


class Rules(NamedTuple):
    """``scatters`` has a row of scatters from run to run, and one of their ln prior chances."""

    limit: Real
    lowest_onset: Real
    largest_sigma: Real
    scatters: Vector


def scatters_of(prior: Prior) -> np.ndarray:
    highest = _HIGHEST_SCORE
    if prior.scatter_median and prior.scatter_spread:
        at_largest = np.log(LARGEST_SCATTER / prior.scatter_median) / prior.scatter_spread
        highest = min(highest, float(at_largest))
    scores = np.linspace(_LOWEST_SCORE, highest, _SCATTERS)
    chances = np.exp(-(scores**2) / 2)
    scatters = prior.scatter_median * np.exp(prior.scatter_spread * scores)
    return np.array([scatters, np.log(chances / chances.sum())])


@pytree
class _Levelled(Curve):
    """A Weibull up to ``top``, level above it. σsat is σ(top)."""

    sigma_sat: Real
    onset: Real
    rise: Weibull
    top: Real

    def __call__(self, x: ArrayLike) -> Array:
        return (
            self.rise(jnp.minimum(jnp.asarray(x), self.top)) * self.sigma_sat / self.rise(self.top)
        )

    def _valid(self) -> Truth:
        return self.rise._valid()

    def _quarter_point(self) -> Real:
        t = -jnp.log1p(-self.rise(self.top) / 4)
        return self.onset + self.rise.width * t ** (1 / self.rise.shape)

    def _rises(self) -> tuple[tuple[Real, Rise], ...]:
        return ((1 / self.rise(self.top), self.rise._rise()._replace(highest=self.top)),)

    def _steps(self, reach: Real) -> tuple[Array, Array]:
        thresholds, shares = self.rise._steps(self.top)
        return thresholds, shares / shares.sum()


def _deviance(
    counts: Counts, model: RateModel, rules: Rules, levelled: bool, failing: Array, point: Array
) -> Array:
    limit, floor, die, (scatters, log_chances) = rules
    first, top = likelihood.first_event(counts), counts.x.max()
    gap = (first - floor) * jnp.maximum(point[0] ** 2, 1e-6)
    log_width = np.log(WIDTHS[0]).item() + np.log(WIDTHS[1] / WIDTHS[0]).item() * point[1]
    log_shape = np.log(SHAPES[0]).item() + np.log(SHAPES[1] / SHAPES[0]).item() * point[2]
    onset, width, shape = jnp.maximum(first - gap, 0.0), jnp.exp(log_width), jnp.exp(log_shape)
    rise = assemble(Weibull, sigma_sat=1.0, onset=onset, width=width, shape=shape)
    curve: Curve = rise
    log_plateau: Real = 0.0
    if levelled:
        curve = _Levelled(1.0, onset, rise, top)
        log_plateau = jnp.log(weibull_fraction(top, onset, width, shape))
    log_edge = jnp.log(sigma_at_limit(model, curve, limit)) - log_plateau
    log_die = jnp.log(die) - log_plateau
    log_counts = likelihood.shape_at(
        counts, counts.x - first + gap, log_width, log_shape
    ).log_counts

    def deviance_with(scatter: Array) -> Array:
        widened = with_scatter(counts, scatter)
        best = jnp.minimum(likelihood.best_log_sigma(widened, log_counts), log_die)
        log_sigma = jnp.where(failing, jnp.maximum(best, log_edge), jnp.minimum(best, log_edge))
        price = log_peak(with_scatter(counts, 0.0)) - log_peak(widened)
        return likelihood.deviance(widened, log_counts, log_sigma) + 2 * price

    deviance = -2 * jax.nn.logsumexp(log_chances - jax.vmap(deviance_with)(scatters) / 2)
    possible = (~failing | (log_edge <= log_die)) & jnp.isfinite(deviance)
    return jnp.where(possible, jnp.minimum(deviance, _NO_SUCH_CURVE), _NO_SUCH_CURVE)


@kernel_with(4)
def rival_deviances(
    counts: Counts, model: RateModel, rules: Rules, seeds: Vector, levelled: bool
) -> Array:
    """The least deviance among failing curves, and among passing ones, by differential evolution.

    ``seeds`` are the onsets, widths and shapes of curves that fit well. The search takes the same
    random steps on every call.
    """
    first = likelihood.first_event(counts)
    known = jnp.stack(
        [
            jnp.sqrt(jnp.maximum(first - seeds[0], 0.0) / (first - rules.lowest_onset)),
            jnp.log(seeds[1] / WIDTHS[0]) / np.log(WIDTHS[1] / WIDTHS[0]).item(),
            jnp.log(seeds[2] / SHAPES[0]) / np.log(SHAPES[1] / SHAPES[0]).item(),
        ],
        axis=1,
    )
    random = np.random.default_rng(0)
    start = jnp.clip(jnp.concatenate([known, random.random((_POPULATION - SEEDS, 3))]), 0.0, 1.0)
    partners = random.integers(_POPULATION, size=(_GENERATIONS, 2, _POPULATION))
    leaders = random.integers(_POPULATION // 8, size=(_GENERATIONS, _POPULATION))
    strides = random.uniform(0.3, 1.0, (_GENERATIONS, _POPULATION, 1))
    # The first generation stands still, which scores the starting points.
    strides[0] = 0

    def search(failing: Array) -> Array:
        def generation(
            state: tuple[Array, Array], dice: tuple[Vector, Vector, Vector]
        ) -> tuple[tuple[Array, Array], None]:
            (points, values), (pair, leader, stride) = state, dice
            towards = points[jnp.argsort(values)[leader]] - points
            trial = jnp.clip(
                points + stride * (towards + points[pair[0]] - points[pair[1]]), 0.0, 1.0
            )
            found = jax.vmap(lambda at: _deviance(counts, model, rules, levelled, failing, at))(
                trial
            )
            better = found <= values
            return (jnp.where(better[:, None], trial, points), jnp.minimum(found, values)), None

        state = (start, jnp.full(_POPULATION, jnp.inf, start.dtype))
        return lax.scan(generation, state, (partners, leaders, strides))[0][1].min()

    return jax.vmap(search)(jnp.array([True, False]))
