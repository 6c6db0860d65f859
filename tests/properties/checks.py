"""What every model must do, at points all over its domain."""

import dataclasses
import gc
import zlib
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

# The finite differences step this share of an argument. It is about ten roundings of float32, so
# what float64 gives within those steps is also what float32 may give.
STEP = 1e-6
STEPS = np.array([-2, -1, 1, 2])
ROUND = np.array([0.25, 0.5, 2, 5, 24, 90, *10.0 ** np.arange(-24, 19, 3), 0.01, 0.1, 10, 100])
# Float32 cannot hold what is far smaller than this, or larger than its inverse.
NOTHING = 1e-30


class Found(NamedTuple):
    """The values by point and result, and the slopes by point, result and argument."""

    values: np.ndarray
    slopes: np.ndarray


@dataclasses.dataclass(frozen=True)
class Span:
    """The values of one argument: from ``low`` to ``high``, and ``edges`` such as 0."""

    low: float
    usual: float
    high: float
    edges: tuple = ()
    outside: float = -1.0

    def special(self, rounds=ROUND):
        inside = [number for number in rounds if self.low < number < self.high]
        return np.unique([self.low, self.high, *self.edges, *inside])

    def draw(self, random):
        if random.random() < 0.25:
            return random.choice(self.special())
        if self.low <= 0:
            return random.uniform(self.low, self.high)
        return np.exp(random.uniform(np.log(self.low), np.log(self.high)))

    def size_at(self, value):
        """What a step is a share of."""
        if self.low <= 0:
            return np.full_like(value, self.high - self.low)
        return np.where(value == 0, self.low, value)


@dataclasses.dataclass(frozen=True)
class Model:
    """``function`` takes the ``spans`` as keywords, and stands for the public names it ``covers``.

    A value has the relative tolerance ``digits``, and a slope 1 %. Tables, solves and sums of many
    terms leave some noise in a slope that is next to 0: ``noise`` is its size as a share of the
    value, for a change of the argument by its own size. ``may_fail`` allows NaN for an answer that
    does not exist. A ``heavy`` model is left to the slow tests. A ``costly`` one takes a second for
    a slope, so it skips the round numbers, and gives only values at the steps of the differences.
    """

    covers: str
    function: Callable
    spans: dict
    digits: float = 2e-4
    noise: float = 0.0
    may_fail: bool = False
    draws: int = 200
    heavy: bool = False
    costly: bool = False

    def points(self, name):
        """Each special value among usual ones, and then seeded draws of all arguments together.

        Also the arguments in which each point takes differences: a special value takes its own.
        """
        spans, random = list(self.spans.values()), np.random.default_rng(zlib.crc32(name.encode()))
        usual, own = [span.usual for span in spans], np.eye(len(spans), dtype=bool)
        rounds = () if self.costly else ROUND
        special = [(own[at], x) for at, span in enumerate(spans) for x in span.special(rounds)]
        drawn = [usual, *([span.draw(random) for span in spans] for _ in range(self.draws))]
        points = [*(np.where(mask, value, usual) for mask, value in special), *drawn]
        varied = [*(mask for mask, _ in special), *np.ones(np.shape(drawn), bool)]
        return np.array(points, np.float32).astype(float), np.array(varied)

    def points_outside(self):
        usual, outside = np.transpose([(one.usual, one.outside) for one in self.spans.values()])
        return np.where(np.eye(len(usual), dtype=bool), outside, usual)

    def at(self, points, double, steps=()):
        """What it gives at the points, and after them at the steps."""

        def results(point):
            found = self.function(**dict(zip(self.spans, point, strict=True)))
            values = jnp.concatenate([jnp.ravel(leaf) for leaf in jax.tree.leaves(found)])
            return values, values

        def without_slopes(point):
            values, _ = results(point)
            return jnp.full((values.size, point.size), np.nan), values

        if self.heavy:
            # While a trace lives, JAX keeps the precision that it gave the arrays of the set-up.
            jax.clear_caches()
            gc.collect()
        # The suite compiles without optimising, which a heavy model would pay for at every point.
        options = {"xla_backend_optimization_level": 2} if self.heavy else None
        with jax.enable_x64(double):
            at_point = jax.jit(jax.jacrev(results, has_aux=True), compiler_options=options)
            at_step = jax.jit(without_slopes, compiler_options=options) if self.costly else at_point
            each = [*map(at_point, points.astype(float if double else np.float32))]
            each += map(at_step, steps)
        slopes, values = (np.array(column, float) for column in zip(*each, strict=True))
        return Found(values, slopes)


def _strays(found, allowed, share, slack):
    """Whether ``found`` lies beyond the range of ``allowed``, whose first axis lists them."""
    low, high = np.fmin.reduce(allowed), np.fmax.reduce(allowed)
    slack = slack + 1e-3 * (high - low)
    return ~(
        (found >= low - share * abs(low) - slack) & (found <= high + share * abs(high) + slack)
    )


def _wrong_places(model, sizes, varied, single, double, near):
    """For each kind of fault, a mask by point and result, and for a slope by argument too.

    ``near`` is what float64 gives by step and argument, and NaN where that was not asked.
    """
    value, size = double.values, np.abs(double.values)[..., None]
    # From here on a slope is the change for a move of the argument by its size.
    slope32, slope, near_slopes = (x.slopes * sizes[:, None, :] for x in (single, double, near))
    secants = np.moveaxis(near.values - value, 1, -1) / (STEP * STEPS[:, None, None, None])
    # On a kink or an edge the two sides differ. Each is also taken to a step of 0.
    differences = np.concatenate([secants[1:3], 2 * secants[1:3] - secants[[0, 3]]])
    values = np.concatenate([[value], *near.values])
    slopes = np.concatenate([[slope], *near_slopes])

    slack = model.noise * size + NOTHING * np.maximum(sizes[:, None, :], 1)
    # The differences themselves are only good to some roundings of the value.
    blur = 1e-14 / STEP * size
    both_fail = np.isnan(single.values) & np.isnan(value)
    value_fits = ~(np.abs(value) > 1 / NOTHING) | np.isinf(value)
    slope_fits = (size < 1 / NOTHING) & (np.abs(double.slopes) < 1 / NOTHING)
    return {
        "no value": np.isnan(value) & (not model.may_fail),
        "value in float32": _strays(single.values, values, model.digits, NOTHING)
        & value_fits
        & ~(both_fail | (single.values == value)),
        "slope": _strays(slope, differences, 0.01, slack + blur)
        & np.isfinite(size)
        & varied[:, None, :],
        "slope in float32": _strays(slope32, slopes, 0.01, slack) & slope_fits,
        "a slope of no value": np.isnan(size) & ~np.isnan(slope),
    }


def faults(name, model):
    """A line for each value or slope that is wrong."""
    (points, varied), names = model.points(name), list(model.spans)
    sizes = np.transpose(
        [s.size_at(x) for s, x in zip(model.spans.values(), points.T, strict=True)]
    )
    # By step, argument, point and coordinate.
    moved = points + STEP * STEPS[:, None, None, None] * np.eye(len(names))[:, None, :] * sizes
    asked = np.broadcast_to(varied.T, moved.shape[:3])
    first = np.concatenate([points, model.points_outside()])
    found32, found64 = model.at(first, False), model.at(first, True, moved[asked])
    single, double = (Found(*(x[: len(points)] for x in one)) for one in (found32, found64))
    near = Found(*(np.full((*asked.shape, *x.shape[1:]), np.nan) for x in double))
    for target, source in zip(near, found64, strict=True):
        target[asked] = source[len(first) :]

    with np.errstate(all="ignore"):
        wrong = _wrong_places(model, sizes, varied, single, double, near)
    for kind, places in wrong.items():
        for point, result, *argument in np.argwhere(places):
            where = ", ".join(f"{n}={x:.8g}" for n, x in zip(names, points[point], strict=True))
            shown = f"{single.values[point, result]:.7g} and {double.values[point, result]:.7g}"
            for at in argument:
                secants = near.values[1:3, at, point, result] - double.values[point, result]
                secants /= STEP * STEPS[1:3] * sizes[point, at]
                slopes = [one.slopes[point, result, at] for one in (single, double)]
                shown += f"; in {names[at]} {slopes[0]:.5g} and {slopes[1]:.5g} for {secants}"
            yield f"{kind}: result {result} at {where}: {shown}"
    for precision, found in (("float32", found32), ("float64", found64)):
        values, slopes = (x[len(points) : len(first)] for x in found)
        for argument, value, slope in zip(names, values, slopes, strict=True):
            if not (np.isnan(value).all() and np.isnan(slope).all()):
                yield f"{argument} out of its domain, {precision}: {value} with slopes {slope}"
