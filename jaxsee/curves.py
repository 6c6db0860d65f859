"""Cross section against LET (MeV·cm²/mg) or proton energy (MeV).

Every curve is a sum of steps: σ(x) = σsat Σ share_k [x > threshold_k]. The rate integrals need
nothing else from it.
"""

import abc
from collections.abc import Callable, Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._checks import NON_NEGATIVE, POSITIVE, Real, check_fields, is_traced, nan_unless
from jaxsee._numerics import one_minus_exp, safe_divide, safe_log, solve_increasing
from jaxsee._pytree import pytree, updated
from jaxsee.errors import JaxseeError

# Weibull quadrature, in u = ln t with t = ((x − onset)/W)^s. The nodes run down from the top of
# the window and thin out towards its foot, where the flux hardly changes any more.
WEIBULL_NODES = 32
HIGHEST_LOG_T = 2.7
LONGEST_WINDOW = 26.0
SMALLEST_EXCESS = 1e-3
_POSITION = np.linspace(0.0, 1.0, WEIBULL_NODES)
NODE_DEPTH = 0.4 * _POSITION + 0.6 * _POSITION**3
NODE_SPACING = (0.4 + 1.8 * _POSITION**2) / (WEIBULL_NODES - 1)
NODE_SPACING[[0, -1]] /= 2
NODES = np.array([NODE_DEPTH, NODE_SPACING, _POSITION == 1])


class Curve(abc.ABC):
    """A cross section in cm². Call it with a LET or an energy."""

    sigma_sat: Real
    onset: Real

    @abc.abstractmethod
    def __call__(self, x: Real) -> Array: ...

    @abc.abstractmethod
    def _steps(self, reach: Real) -> tuple[Array, Array]:
        """Thresholds and shares of σsat. No particle gets past a threshold above ``reach``."""

    @abc.abstractmethod
    def _valid(self) -> Array:
        """False for traced parameters outside their domain."""

    def _quarter_point(self) -> Array:
        """Where the curve reaches a quarter of σsat."""

        def excess(log_x: Array) -> Array:
            return self(jnp.exp(log_x)) / self.sigma_sat - 0.25

        return jnp.exp(solve_increasing(excess, -12.0, 14.0, 2.0))


def weibull_fraction(x: Real, onset: Real, width: Real, shape: Real) -> Array:
    """σ/σsat of a Weibull, with finite gradients at and below the onset."""
    log_t = shape * safe_log((x - onset) / width, 0.0)
    return jnp.where(x <= onset, 0.0, one_minus_exp(jnp.exp(jnp.minimum(log_t, 5.0))))


@pytree
class Weibull(Curve):
    """σ = σsat (1 − exp(−((x − onset)/width)^shape)) above the onset, and 0 below.

    >>> f"{Weibull(sigma_sat=2e-5, onset=0.5, width=30.0, shape=1.0)(30.5):.4e}"
    '1.2642e-05'
    """

    sigma_sat: Real
    onset: Real
    width: Real
    shape: Real

    def __post_init__(self) -> None:
        check_fields(
            self, sigma_sat=NON_NEGATIVE, onset=NON_NEGATIVE, width=POSITIVE, shape=POSITIVE
        )

    def __call__(self, x: Real) -> Array:
        x = NON_NEGATIVE.check("LET or energy", x)
        fraction = weibull_fraction(x, self.onset, self.width, self.shape)
        return nan_unless(self._valid(), self.sigma_sat * fraction)

    def _valid(self) -> Array:
        return (self.sigma_sat >= 0) & (self.onset >= 0) & (self.width > 0) & (self.shape > 0)

    def _quarter_point(self) -> Array:
        return self.onset + self.width * (-np.log(0.75)).item() ** (1 / self.shape)

    def _window(self, reach: Real) -> tuple[Array, Array]:
        """Top and length of the quadrature window in ln t.

        It does not move with the onset, so the computed rate falls strictly as the onset rises.
        """
        top = jnp.minimum(HIGHEST_LOG_T, self.shape * jnp.log(reach / self.width))
        flat_below = self.shape * jnp.log(SMALLEST_EXCESS / self.width)
        return top, jnp.clip(top - flat_below, 5.0, LONGEST_WINDOW)

    def _steps(self, reach: Real) -> tuple[Array, Array]:
        thresholds, weights, log_density = self._nodes(reach)(*jnp.asarray(NODES, float))
        return thresholds, weights * jnp.exp(log_density)

    def _nodes(self, reach: Real) -> Callable[..., tuple[Array, Array, Array]]:
        """A function from columns of ``NODES`` to thresholds, weights and ln of the density."""
        top, length = self._window(reach)
        # The last node also carries all that lies below the window, with the trapezoid rule's
        # end correction.
        foot = jnp.exp(jnp.maximum(top - length, -20.0))
        last_spacing = 2 * length * NODE_SPACING[-1].item()
        gain = jnp.expm1(foot) / foot + last_spacing**2 / 12 * (1 - foot)
        power = 1 / self.shape

        def at(depth: Array, spacing: Array, is_last: Array) -> tuple[Array, Array, Array]:
            log_t = top - length * depth
            threshold = self.onset + self.width * jnp.exp(log_t * power)
            return threshold, length * spacing + is_last * gain, log_t - jnp.exp(log_t)

        return at


@pytree
class Step(Curve):
    """σsat from the onset up and 0 below: the most severe curve with that onset and σsat."""

    sigma_sat: Real
    onset: Real

    def __post_init__(self) -> None:
        check_fields(self, sigma_sat=NON_NEGATIVE, onset=POSITIVE)

    def __call__(self, x: Real) -> Array:
        x = NON_NEGATIVE.check("LET or energy", x)
        sigma = jnp.where(x < self.onset, 0.0, self.sigma_sat)
        return nan_unless(self._valid() & (x >= 0), sigma)

    def _valid(self) -> Array:
        return (self.sigma_sat >= 0) & (self.onset > 0)

    def _quarter_point(self) -> Array:
        return self.onset

    def _steps(self, reach: Real) -> tuple[Array, Array]:
        return jnp.asarray([self.onset]), jnp.ones(1)


@pytree
class TabulatedCurve(Curve):
    """Measured points joined by straight lines: 0 below the first, level after the last."""

    x: Real
    sigma: Real

    def __post_init__(self) -> None:
        check_fields(self, x=POSITIVE, sigma=NON_NEGATIVE)
        if np.ndim(self.x) != 1 or np.shape(self.x) != np.shape(self.sigma) or len(self.x) < 2:
            raise JaxseeError("x and sigma must be lists of one length, with 2 points or more.")
        if not is_traced(self.x) and np.any(np.diff(self.x) <= 0):
            raise JaxseeError("x must rise strictly; sort the points and merge repeated ones.")

    @property
    def sigma_sat(self) -> Array:
        return jnp.max(self.sigma)

    @property
    def onset(self) -> Array:
        return jnp.asarray(self.x)[jnp.maximum(jnp.argmax(self.sigma > 0) - 1, 0)]

    def __call__(self, x: Real) -> Array:
        x = NON_NEGATIVE.check("LET or energy", x)
        return nan_unless(self._valid(), jnp.interp(x, self.x, self.sigma, left=0.0))

    def _valid(self) -> Array:
        return jnp.all(jnp.diff(self.x) > 0) & (self.x[0] > 0) & jnp.all(self.sigma >= 0)

    def _quarter_point(self) -> Array:
        level = self.sigma / self.sigma_sat
        after = jnp.argmax(level >= 0.25)
        before = jnp.maximum(after - 1, 0)
        x = jnp.asarray(self.x)
        part = safe_divide(0.25 - level[before], level[after] - level[before])
        return x[before] + part * (x[after] - x[before])

    def _steps(self, reach: Real) -> tuple[Array, Array]:
        # Flux falls as a power, so each line is cut into pieces of equal ratio.
        edges = jnp.geomspace(self.x[:-1], self.x[1:], 129, axis=1)
        slope = jnp.diff(self.sigma) / jnp.diff(self.x)
        rises = (slope[:, None] * jnp.diff(edges)).ravel()
        middles = ((edges[:, 1:] + edges[:, :-1]) / 2).ravel()
        shares = safe_divide(jnp.append(self.sigma[0], rises), self.sigma_sat)
        return jnp.append(self.x[0], middles), shares


@pytree
class WeibullSum(Curve):
    """A sum of Weibulls, for a curve with several plateaus. They share one sensitive volume."""

    terms: Sequence[Weibull]

    def __post_init__(self) -> None:
        object.__setattr__(self, "terms", tuple(self.terms))
        if not self.terms or not all(isinstance(term, Weibull) for term in self.terms):
            raise JaxseeError("terms must hold one Weibull or more, and nothing else.")

    @property
    def sigma_sat(self) -> Real:
        return sum(term.sigma_sat for term in self.terms)

    @property
    def onset(self) -> Array:
        return jnp.min(jnp.asarray([term.onset for term in self.terms]), axis=0)

    def __call__(self, x: Real) -> Array:
        return jnp.sum(jnp.stack([term(x) for term in self.terms]), axis=0)

    def _valid(self) -> Array:
        return jnp.all(jnp.asarray([term._valid() for term in self.terms]), axis=0)

    def _steps(self, reach: Real) -> tuple[Array, Array]:
        thresholds, shares = zip(*(term._steps(reach) for term in self.terms), strict=True)
        weights = [safe_divide(term.sigma_sat, self.sigma_sat) for term in self.terms]
        scaled = [weight * share for weight, share in zip(weights, shares, strict=True)]
        return jnp.concatenate(thresholds), jnp.concatenate(scaled)


@pytree
class Bendel(Curve):
    """Bendel's proton curve in cm² per bit. Leave ``b`` at 24 for the one-parameter form.

    σ = 1e-12 (b/a)^14 (1 − exp(−0.18 √y))⁴ with y = (E − a) √(18/a), and 0 for E ≤ a.
    """

    a: Real
    b: Real = 24.0

    def __post_init__(self) -> None:
        check_fields(self, a=POSITIVE, b=POSITIVE)

    @property
    def sigma_sat(self) -> Real:
        return 1e-12 * (self.b / self.a) ** 14

    @property
    def onset(self) -> Real:
        return self.a

    def _rise(self) -> Weibull:
        """The bracket of the formula, which is a Weibull of shape ½."""
        return updated(_UNIT, onset=self.a, width=jnp.sqrt(self.a / 18) / 0.18**2, shape=0.5)

    def __call__(self, x: Real) -> Array:
        return nan_unless(self._valid(), self.sigma_sat * self._rise()(x) ** 4)

    def _valid(self) -> Array:
        return (self.a > 0) & (self.b > 0)

    def _steps(self, reach: Real) -> tuple[Array, Array]:
        log_t, spacing = np.linspace(-6.0, 3.0, 128, retstep=True)
        t = np.exp(log_t)
        shares = spacing * 4 * (-np.expm1(-t)) ** 3 * np.exp(-t) * t
        return self.a + self._rise().width * jnp.asarray(t**2), jnp.asarray(shares)


def scaled(curve: Curve, factor: Real) -> Curve:
    """The same shape with ``factor`` times the cross section."""
    if isinstance(curve, WeibullSum):
        return updated(curve, terms=tuple(scaled(term, factor) for term in curve.terms))
    if isinstance(curve, TabulatedCurve):
        return updated(curve, sigma=factor * curve.sigma)
    if isinstance(curve, Bendel):
        return updated(curve, b=curve.b * factor ** (1 / 14))
    return updated(curve, sigma_sat=factor * curve.sigma_sat)


_UNIT = Weibull(1.0, 0.0, 1.0, 1.0)
