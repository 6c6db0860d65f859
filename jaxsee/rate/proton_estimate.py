"""Three estimates of a part's response to protons from its heavy-ion curve."""

import functools
from typing import get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.domains import ProtonEstimate, check_choice
from jaxsee._core.kernels import kernel_with
from jaxsee._core.numerics import batch_size, grid_cell, safe_divide
from jaxsee._core.pytree import assemble, pytree, static, updated
from jaxsee._core.tracing import nan_unless, with_nan_slopes
from jaxsee._core.types import Real
from jaxsee.curves import Curve, TabulatedCurve, Weibull
from jaxsee.environment.tables import table
from jaxsee.errors import JaxseeError
from jaxsee.rate.heavy_ion import fold, for_each_curve
from jaxsee.rate.proton import checked_protons
from jaxsee.spectra import ProtonSpectrum

HIGHEST_RECOIL_LET = 15.0
# exp of the root mean square of ln(estimate / measurement); `python -m benchmarks agreement`.
MEASURED_SPREAD = {"fold": 3.2, "figure-of-merit": 6.3, "profit": 4.4}

FOLD_SCALE, FOLD_LET = 8.3e-6, 4.0
_FIGURE_OF_MERIT_RATIO = 4.5e4
# No recoil reaches a threshold above this.
_REACH = 200.0
# jaxsee's own choice of threshold and rise.
_THRESHOLD_MEV, _THRESHOLD_MEV_PER_LET, _RISE_MEV = 5.0, 2.0, 20.0
# The table is even in ln(1 + LET).
_TABLE_SIZE = 481

_PROFIT_SCALE, _RECOIL_SHARE = 7.6e-6, 0.0666
_PROFIT_ENERGIES = np.geomspace(4.5, 1e5, 257)
_SILICON_Z, _SILICON_A = 14, 28


def checked_method(method: str) -> str:
    return check_choice("proton_estimate", method, get_args(ProtonEstimate))


def _share_and_let(curve: Curve, method: str) -> tuple[Array, Array]:
    """For one curve: the proton σsat over its own, and the LET that sets the threshold."""
    if method == "fold":
        lets, shares = curve._steps(_REACH)
        lets = jnp.minimum(lets, _REACH)
        # Counted from the onset, the weights of a high one stay within float32.
        onset = jax.lax.stop_gradient(jnp.minimum(curve.onset, _REACH))
        reached = shares * jnp.exp(-jnp.maximum(lets - onset, -1.0) / FOLD_LET)
        total = jnp.where(jnp.abs(reached.sum()) < 1e-15, 0.0, reached.sum())
        let = jnp.clip(safe_divide(jnp.sum(reached * lets), total), 0.0, _REACH)
        share = FOLD_SCALE * jnp.exp(-onset / FOLD_LET) * jnp.maximum(total, 0.0)
        share = jnp.where(onset < _REACH, share, 0.0)
    else:
        let = jnp.asarray(curve.onset)
        merit = 1 / (_FIGURE_OF_MERIT_RATIO * curve._quarter_point() ** 2)
        share = jnp.where(let > HIGHEST_RECOIL_LET, 0.0, merit)
    return nan_unless(curve._valid(), share), let


def _unit_curve(let: Array) -> Weibull:
    """The rise with energy, for σsat = 1 cm²."""
    threshold = _THRESHOLD_MEV + _THRESHOLD_MEV_PER_LET * let
    return assemble(Weibull, sigma_sat=1.0, onset=threshold, width=_RISE_MEV, shape=1.0)


@functools.cache
def _recoil_lets() -> np.ndarray:
    """In silicon, of the typical recoil from a proton of each of PROFIT's energies."""
    stopping = np.log(table("stopping_Si_catima"))
    per_nucleon = np.log(_RECOIL_SHARE * _PROFIT_ENERGIES / _SILICON_A)
    return np.exp(np.interp(per_nucleon, stopping[:, 0], stopping[:, _SILICON_Z]))


def profit_reach() -> float:
    """PROFIT gives no events to a curve with an onset above this LET."""
    return float(_recoil_lets().max())


def _profit_sigmas(curve: Curve) -> Array:
    return curve(_recoil_lets().copy()) * (_PROFIT_SCALE / np.sqrt(_PROFIT_ENERGIES))


@pytree
class EstimatedProtons:
    """One spectrum, prepared so that the estimated rate of a curve takes a few look-ups."""

    table: Array
    method: str = static()

    @classmethod
    def build(cls, protons: ProtonSpectrum, method: str) -> "EstimatedProtons":
        return cls(estimate_table(checked_protons(protons), checked_method(method)), method)

    def per_cm2(self, curve: Curve) -> Array:
        """The rate for each cm² of one curve's heavy-ion σsat."""
        if self.method == "profit":
            return safe_divide(jnp.sum(self.table * _profit_sigmas(curve)), curve.sigma_sat)
        share, let = _share_and_let(curve, self.method)
        position = jnp.log1p(jnp.minimum(let, _REACH)) / np.log1p(_REACH).item()
        index, part = grid_cell(position * (_TABLE_SIZE - 1), _TABLE_SIZE)
        return share * (self.table[index] * (1 - part) + self.table[index + 1] * part)


def estimated_per_cm2(curve: Curve, protons: EstimatedProtons | None) -> Real:
    return 0.0 if protons is None else protons.per_cm2(curve)


@kernel_with(1)
def estimate_table(protons: ProtonSpectrum, method: str) -> Array:
    """For PROFIT, the flux around each energy. Else the unit curve's rate against its LET."""
    if method == "profit":
        middles = np.sqrt(_PROFIT_ENERGIES[1:] * _PROFIT_ENERGIES[:-1])
        return -jnp.diff(protons.integral(np.append(_PROFIT_ENERGIES[0], middles)), append=0.0)
    lets = np.expm1(np.linspace(0.0, np.log1p(_REACH), _TABLE_SIZE))
    return fold(_unit_curve(jax.lax.optimization_barrier(jnp.asarray(lets, float))), protons)


@kernel_with(1)
def _estimate(curve: Curve, method: str) -> Weibull:
    share = for_each_curve(lambda one: _share_and_let(one, method)[0], curve)
    let = for_each_curve(lambda one: _share_and_let(one, method)[1], curve)
    return updated(_unit_curve(let), sigma_sat=curve.sigma_sat * share)


@with_nan_slopes
def estimate_proton_curve(curve: Curve, method: ProtonEstimate = defaults.PROTON_ESTIMATE) -> Curve:
    """A proton curve for a part that has heavy-ion data only.

    A proton upsets a part through the nuclear recoils that it makes, so the ion curve σ(L) says
    something of the proton curve. Measured parts scatter widely around each estimate, as the
    validation page shows, so use proton data where you have any.

        fold:             σsat,p = 8.3e-6 ∫ exp(−L/4) dσ(L)
        figure-of-merit:  σsat,p = σsat / (4.5e4 L25²),  and 0 for an onset above 15
        profit:           σp(E) = 7.6e-6 E^−0.5 σ(L),  at the LET of a silicon recoil of 0.0666 E

    The second is Petersen's, where the ion curve reaches a quarter of σsat at L25, and the third is
    that of OMERE's PROFIT. None was checked against its paper.

    Args:
        curve: The cross section in cm² against LET in MeV·cm²/mg.
        method: ``fold``, which is smooth in the whole curve, ``figure-of-merit`` or ``profit``.

    Returns:
        The cross section in cm² against energy in MeV: a ``Weibull``, or for ``profit`` a
        ``TabulatedCurve``.

    Examples:
        >>> import jaxsee as see
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> print(f"{see.estimate_proton_curve(curve).sigma_sat:.2e}")
        4.74e-12
    """
    check_type("curve", curve, Curve, "a curve such as Weibull or Step")
    if checked_method(method) != "profit":
        return Weibull(**vars(_estimate(curve, method)))
    if not isinstance(curve, TabulatedCurve) and batch_size(curve) > 1:
        raise JaxseeError("profit takes one curve; use vmap for many.", code="bad-shape")
    return TabulatedCurve(_PROFIT_ENERGIES, _profit_sigmas(curve))
