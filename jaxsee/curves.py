"""Cross section against LET (MeV·cm²/mg) or proton energy (MeV).

Every curve is a sum of steps: σ(x) = σsat Σ share_k [x > threshold_k]. The rate integrals need
nothing else from it.
"""

import abc
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core.checks import check_fields
from jaxsee._core.domains import NON_NEGATIVE, POSITIVE
from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import one_minus_exp, safe_divide, safe_log, solve_increasing
from jaxsee._core.pytree import given, pytree, updated
from jaxsee._core.quadrature import Rise, place_window
from jaxsee._core.tracing import is_traced, nan_unless, with_nan_slopes
from jaxsee._core.types import ArrayLike, Converted, Real, Truth, Vector
from jaxsee.errors import JaxseeError

_STEPS_OF_A_WEIBULL = 64


class Curve(abc.ABC):
    """The base of all cross-section curves. Call one with a LET or an energy to get σ in cm².

    A cross section is the events that a part shows, over the particles per cm² that struck it.
    Every curve is a pytree, so ``jax.grad`` of a rate gives a curve of slopes. Use one of the
    subclasses: ``Weibull``, ``Step``, ``TabulatedCurve``, ``WeibullSum`` or ``Bendel``.

    Attributes:
        sigma_sat: The saturated cross section σsat, at which the curve levels off, in cm².
        onset: The LET in MeV·cm²/mg, or the energy in MeV, below which there are no events.

    Examples:
        >>> import jaxsee as see
        >>> curves: list[see.Curve] = [see.Weibull(2e-5, 5.0, 20.0, 1.5), see.Step(2e-5, 5.0)]
        >>> [f"{curve(25.0):.2e}" for curve in curves]
        ['1.26e-05', '2.00e-05']
    """

    # At run time a property would shut out the fields of the same name in a subclass.
    if TYPE_CHECKING:

        @property
        def sigma_sat(self) -> Real: ...

        @property
        def onset(self) -> Real: ...

    @abc.abstractmethod
    def __call__(self, x: ArrayLike) -> Array:
        """The cross section in cm² at ``x``, a LET in MeV·cm²/mg or an energy in MeV."""

    @abc.abstractmethod
    def _steps(self, reach: Real) -> tuple[Array, Array]:
        """Thresholds and shares of σsat. No particle gets past a threshold above ``reach``."""

    @abc.abstractmethod
    def _valid(self) -> Truth:
        """False for traced parameters outside their domain."""

    def _rises(self) -> tuple[tuple[Real, Rise], ...]:
        """The Weibulls that make up the curve, if any, each with its share of σsat."""
        return ()

    def _quarter_point(self) -> Real:
        """Where the curve reaches a quarter of σsat."""

        def excess(log_x: Array) -> Array:
            return self(jnp.exp(log_x)) / self.sigma_sat - 0.25

        return jnp.exp(solve_increasing(excess, -12.0, 14.0, 2.0))


SomeCurve = TypeVar("SomeCurve", bound=Curve)


def weibull_fraction(x: Real, onset: Real, width: Real, shape: Real) -> Array:
    """σ/σsat of a Weibull, with finite gradients at and below the onset."""
    log_t = shape * safe_log((x - onset) / width, 0.0)
    return jnp.where(x <= onset, 0.0, one_minus_exp(jnp.exp(jnp.minimum(log_t, 5.0))))


@pytree
class Weibull(Curve):
    """The four-parameter curve with which beam tests are usually summed up.

        σ(x) = σsat (1 − exp(−((x − onset) / width)^shape))  above the onset, and 0 below

    For ions, x is the LET in MeV·cm²/mg; for protons and neutrons it is the energy in MeV. The form
    is empirical, and is the one that CREME96 and OMERE take. The parameters may be arrays, which
    broadcast, so that one ``Weibull`` stands for many curves.

    Args:
        sigma_sat: The saturated cross section σsat in cm², of a device or of one bit.
        onset: The x below which there are no events, in the unit of x.
        width: How far above the onset the curve reaches 63 % of σsat, in the unit of x.
        shape: The exponent, with no unit. A larger one makes the rise steeper.

    Examples:
        >>> import jaxsee as see
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=0.5, width=30.0, shape=1.0)
        >>> print(f"{curve(30.5):.3e}")
        1.264e-05
        >>> see.Weibull(2e-5, onset=[1.0, 10.0, 40.0], width=30.0, shape=1.0)(20.0).shape
        (3,)
    """

    sigma_sat: Converted[Real]
    onset: Converted[Real]
    width: Converted[Real]
    shape: Converted[Real]

    def __post_init__(self) -> None:
        check_fields(
            self, sigma_sat=NON_NEGATIVE, onset=NON_NEGATIVE, width=POSITIVE, shape=POSITIVE
        )

    @with_nan_slopes
    def __call__(self, x: ArrayLike) -> Array:
        return self._at(NON_NEGATIVE.check("LET or energy", x))

    @kernel
    def _at(self, x: Real) -> Array:
        fraction = weibull_fraction(x, self.onset, self.width, self.shape)
        return nan_unless(self._valid(), self.sigma_sat * fraction)

    def _valid(self) -> Truth:
        return (self.sigma_sat >= 0) & (self.onset >= 0) & (self.width > 0) & (self.shape > 0)

    def _quarter_point(self) -> Real:
        return self.onset + self.width * (-np.log(0.75)).item() ** (1 / self.shape)

    def _rise(self) -> Rise:
        return Rise(self.onset, self.width, self.shape)

    def _rises(self) -> tuple[tuple[Real, Rise], ...]:
        return ((1.0, self._rise()),)

    def _steps(self, reach: Real) -> tuple[Array, Array]:
        window = place_window(self._rise(), reach, 2.0, _STEPS_OF_A_WEIBULL)
        index = jnp.arange(_STEPS_OF_A_WEIBULL) + 0.5
        thresholds, weights, log_density = window.node(index, window.tail(index))
        return thresholds * reach, weights * jnp.exp(log_density)


@pytree
class Step(Curve):
    """A curve that jumps from 0 to σsat: the most severe one with that onset and σsat.

        σ(x) = σsat  from the onset up, and 0 below

    Use it where a data sheet gives only those two figures. Its heavy-ion rate is that of the
    rectangular parallelepiped (RPP) method.

    Args:
        sigma_sat: The cross section above the onset, in cm².
        onset: The LET in MeV·cm²/mg, or the energy in MeV, at which events begin. It is above 0.

    Examples:
        >>> import jaxsee as see
        >>> curve = see.Step(sigma_sat=2e-5, onset=15.0)
        >>> print(f"{curve(14.0):.1e} {curve(15.0):.1e}")
        0.0e+00 2.0e-05
    """

    sigma_sat: Converted[Real]
    onset: Converted[Real]

    def __post_init__(self) -> None:
        check_fields(self, sigma_sat=NON_NEGATIVE, onset=POSITIVE)

    @with_nan_slopes
    def __call__(self, x: ArrayLike) -> Array:
        x = NON_NEGATIVE.check("LET or energy", x)
        sigma = jnp.where(x < self.onset, 0.0, self.sigma_sat)
        return nan_unless(self._valid() & (x >= 0), sigma)

    def _valid(self) -> Truth:
        return (self.sigma_sat >= 0) & (self.onset > 0)

    def _quarter_point(self) -> Real:
        return self.onset

    def _steps(self, reach: Real) -> tuple[Array, Array]:
        return jnp.asarray([self.onset]), jnp.ones(1)


@pytree
class TabulatedCurve(Curve):
    """Measured points joined by straight lines, for data that no Weibull describes.

    The curve is 0 below the first point, and level after the last. Its arrays are one curve, and do
    not broadcast as the parameters of a ``Weibull`` do.

    Args:
        x: The LETs in MeV·cm²/mg or the energies in MeV, rising, with 2 points or more.
        sigma: The cross section at each, in cm².

    Examples:
        >>> import jaxsee as see
        >>> curve = see.TabulatedCurve(x=[5.0, 10.0, 40.0], sigma=[0.0, 4e-6, 2e-5])
        >>> print(f"{curve(25.0):.2e} {curve.sigma_sat:.2e}")
        1.20e-05 2.00e-05
    """

    x: Converted[Vector]
    sigma: Converted[Vector]

    def __post_init__(self) -> None:
        check_fields(self, x=POSITIVE, sigma=NON_NEGATIVE)
        if np.ndim(self.x) != 1 or np.shape(self.x) != np.shape(self.sigma) or len(self.x) < 2:
            raise JaxseeError(
                "x and sigma must be lists of one length, with 2 points or more.", code="bad-shape"
            )
        if not is_traced(self.x) and np.any(np.diff(self.x) <= 0):
            raise JaxseeError(
                "x must rise strictly; sort the points and merge repeated ones.", code="bad-value"
            )

    @property
    def sigma_sat(self) -> Array:
        """The largest of the cross sections, in cm²."""
        return jnp.max(self.sigma)

    @property
    def onset(self) -> Array:
        """The x at which the curve leaves 0."""
        return jnp.asarray(self.x)[jnp.maximum(jnp.argmax(self.sigma > 0) - 1, 0)]

    @with_nan_slopes
    def __call__(self, x: ArrayLike) -> Array:
        x = NON_NEGATIVE.check("LET or energy", x)
        return nan_unless(self._valid(), jnp.interp(x, self.x, self.sigma, left=0.0))

    def _valid(self) -> Truth:
        return jnp.all(jnp.diff(self.x) > 0) & (self.x[0] > 0) & jnp.all(self.sigma >= 0)

    def _quarter_point(self) -> Real:
        level = safe_divide(self.sigma, self.sigma_sat)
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
    """A sum of Weibulls, for a part with several mechanisms and so several plateaus.

        σ(x) = Σ σₖ(x)

    In a rate the terms share one sensitive volume, whose area is the sum of their σsat.

    Args:
        terms: One ``Weibull`` or more.

    Examples:
        >>> import jaxsee as see
        >>> low, high = see.Weibull(1e-6, 1.0, 2.0, 2.0), see.Weibull(5e-5, 18.0, 12.0, 2.0)
        >>> curve = see.WeibullSum([low, high])
        >>> print(f"{curve(10.0):.2e} {curve(60.0):.2e}")
        1.00e-06 5.10e-05
    """

    terms: Sequence[Weibull]

    def __post_init__(self) -> None:
        object.__setattr__(self, "terms", tuple(self.terms))
        if not self.terms or not all(isinstance(term, Weibull) for term in self.terms):
            raise JaxseeError(
                "terms must hold one Weibull or more, and nothing else.", code="bad-type"
            )

    @property
    def sigma_sat(self) -> Real:
        """The sum of the terms' σsat, in cm²."""
        return sum(term.sigma_sat for term in self.terms)

    @property
    def onset(self) -> Array:
        """The lowest of the terms' onsets."""
        return jnp.min(jnp.asarray([term.onset for term in self.terms]), axis=0)

    @with_nan_slopes
    def __call__(self, x: ArrayLike) -> Array:
        return jnp.sum(jnp.stack([term(x) for term in self.terms]), axis=0)

    def _valid(self) -> Truth:
        return jnp.all(jnp.asarray([term._valid() for term in self.terms]), axis=0)

    def _rises(self) -> tuple[tuple[Real, Rise], ...]:
        return tuple(
            (safe_divide(term.sigma_sat, self.sigma_sat), term._rise()) for term in self.terms
        )

    def _steps(self, reach: Real) -> tuple[Array, Array]:
        thresholds, shares = zip(*(term._steps(reach) for term in self.terms), strict=True)
        scaled = [weight * share for (weight, _), share in zip(self._rises(), shares, strict=True)]
        return jnp.concatenate(thresholds), jnp.concatenate(scaled)


@pytree
class TwoWeibulls(WeibullSum):
    """The sum of two Weibulls that a ``Posterior`` holds where one does not fit the counts.

    It has a ``width`` and a ``shape``, so that it can stand in for a single ``Weibull``.

    Args:
        terms: The two Weibulls.

    Examples:
        >>> import jaxsee as see
        >>> low, high = see.Weibull(1e-6, 1.0, 2.0, 2.0), see.Weibull(5e-5, 18.0, 12.0, 2.0)
        >>> float(see.TwoWeibulls([low, high]).width)
        12.0
    """

    def _of_the_larger(self, name: str) -> Array:
        first, second = self.terms
        return jnp.where(
            first.sigma_sat >= second.sigma_sat, getattr(first, name), getattr(second, name)
        )

    @property
    def width(self) -> Array:
        """The width of the term with the larger σsat."""
        return self._of_the_larger("width")

    @property
    def shape(self) -> Array:
        """The shape of the term with the larger σsat."""
        return self._of_the_larger("shape")


@pytree
class Bendel(Curve):
    """The proton curve of Bendel and Petersen, in cm² per bit, as older reports give it.

        σ(E) = 1e-12 (b/a)^14 (1 − exp(−0.18 √y))⁴,   y = (E − a) √(18/a),   and 0 for E ≤ a

    Args:
        a: The parameter A, which is the threshold energy, in MeV.
        b: The parameter B, in MeV. Leave it at 24 for the one-parameter form.

    Examples:
        >>> import jaxsee as see
        >>> curve = see.Bendel(a=6.5, b=9.26)
        >>> print(f"{curve(200.0):.2e} {curve.sigma_sat:.2e}")
        1.21e-10 1.42e-10
    """

    a: Converted[Real]
    b: Converted[Real] = given(default=24.0)

    def __post_init__(self) -> None:
        check_fields(self, a=POSITIVE, b=POSITIVE)

    @property
    def sigma_sat(self) -> Real:
        """The cross section at infinite energy, in cm²."""
        return 1e-12 * (self.b / self.a) ** 14

    @property
    def onset(self) -> Real:
        """The threshold energy ``a``, in MeV."""
        return self.a

    def _rise(self) -> Weibull:
        """The bracket of the formula, which is a Weibull of shape ½."""
        return updated(_UNIT, onset=self.a, width=jnp.sqrt(self.a / 18) / 0.18**2, shape=0.5)

    @with_nan_slopes
    def __call__(self, x: ArrayLike) -> Array:
        return nan_unless(self._valid(), self.sigma_sat * self._rise()(x) ** 4)

    def _valid(self) -> Truth:
        return (self.a > 0) & (self.b > 0)

    def _steps(self, reach: Real) -> tuple[Array, Array]:
        log_t, spacing = np.linspace(-6.0, 3.0, 128, retstep=True)
        t = np.exp(log_t)
        shares = spacing * 4 * (-np.expm1(-t)) ** 3 * np.exp(-t) * t
        return jnp.asarray(t**2) * self._rise().width + self.a, jnp.asarray(shares)


def scaled(curve: SomeCurve, factor: Real) -> SomeCurve:
    """The same shape with ``factor`` times the cross section."""
    if isinstance(curve, WeibullSum):
        return updated(curve, terms=tuple(scaled(term, factor) for term in curve.terms))
    if isinstance(curve, TabulatedCurve):
        return updated(curve, sigma=factor * curve.sigma)
    if isinstance(curve, Bendel):
        return updated(curve, b=curve.b * factor ** (1 / 14))
    return updated(curve, sigma_sat=factor * curve.sigma_sat)


_UNIT = Weibull(1.0, 0.0, 1.0, 1.0)
