"""Proton rates, from a measured curve or from one estimated from the heavy-ion curve."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxsee._checks import check_type, nan_unless
from jaxsee._domains import Real
from jaxsee._kernels import kernel
from jaxsee._numerics import grid_cell
from jaxsee._pytree import assemble, updated
from jaxsee.curves import Curve, Weibull
from jaxsee.notes import assumption
from jaxsee.rate.heavy_ion import fold, for_each_curve
from jaxsee.spectra import ProtonSpectrum

HIGHEST_RECOIL_LET = 15.0
_FIGURE_OF_MERIT_RATIO = 4.5e4
# jaxsee's own choice of threshold and rise.
_THRESHOLD_MEV, _THRESHOLD_MEV_PER_LET = 5.0, 2.0
_RISE_MEV = 20.0
_TABLE_SIZE = 481

ESTIMATE_NOTE = assumption(
    "protons-estimated",
    "The proton curve is an order-of-magnitude estimate from the heavy-ion curve (figure of merit; "
    "threshold 5 MeV + 2 × onset; none for an onset above 15). Use proton test data if you have "
    "any.",
)


def checked_protons(protons: ProtonSpectrum) -> ProtonSpectrum:
    check_type("protons", protons, ProtonSpectrum, "a proton spectrum")
    return protons._padded()


def proton_rate(curve: Curve, protons: ProtonSpectrum) -> Array:
    """Events per day from nuclear reactions: ∫ σ(E) |dΦ(E)|, for a curve in MeV."""
    check_type("curve", curve, Curve, "a curve such as Weibull or Bendel")
    return fold(curve, checked_protons(protons))


def proton_share(curve: Curve) -> Array:
    """The estimated proton σsat over the heavy-ion σsat."""
    quarter_point = for_each_curve(lambda one: jnp.asarray(one._quarter_point()), curve)
    share = 1 / (_FIGURE_OF_MERIT_RATIO * quarter_point**2)
    return nan_unless(curve._valid(), jnp.where(curve.onset > HIGHEST_RECOIL_LET, 0.0, share))


def unit_proton_curve(onset: Array) -> Weibull:
    """The estimated rise with energy, for σsat = 1 cm²."""
    threshold = _THRESHOLD_MEV + _THRESHOLD_MEV_PER_LET * onset
    return assemble(Weibull, sigma_sat=1.0, onset=threshold, width=_RISE_MEV, shape=1.0)


@kernel
def estimate_table(protons: ProtonSpectrum) -> Array:
    """The unit proton curve's rate against the ion onset, so that a sample is one look-up."""
    onsets = jax.lax.optimization_barrier(jnp.linspace(0.0, HIGHEST_RECOIL_LET, _TABLE_SIZE))
    return fold(unit_proton_curve(onsets), protons)


def estimated_per_cm2(curve: Curve, table: Array | None) -> Real:
    """The estimated proton rate for each cm² of one curve's heavy-ion σsat."""
    if table is None:
        return 0.0
    onset = jnp.minimum(curve.onset, HIGHEST_RECOIL_LET)
    index, part = grid_cell(onset / HIGHEST_RECOIL_LET * (_TABLE_SIZE - 1), _TABLE_SIZE)
    return proton_share(curve) * (table[index] * (1 - part) + table[index + 1] * part)


@kernel
def _estimate(curve: Curve) -> Weibull:
    return updated(unit_proton_curve(curve.onset), sigma_sat=curve.sigma_sat * proton_share(curve))


def estimate_proton_curve(curve: Curve) -> Weibull:
    """An order-of-magnitude proton curve for a part that has heavy-ion data only.

    σsat,p = σsat / (4.5e4 L25²) by Petersen's figure of merit, where the ion curve reaches a
    quarter of σsat at L25. It is 0 for an onset above 15 MeV·cm²/mg, which recoils do not reach.
    """
    check_type("curve", curve, Curve, "a curve such as Weibull or Step")
    return Weibull(**vars(_estimate(curve)))
