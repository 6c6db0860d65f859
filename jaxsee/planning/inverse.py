"""From the highest allowed rate to the largest cross section, and on to the test fluence."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.domains import POSITIVE, ProtonEstimate
from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import solve_increasing
from jaxsee._core.pytree import updated
from jaxsee._core.tracing import is_traced, nan_unless, with_nan_slopes
from jaxsee._core.types import ArrayLike, Real
from jaxsee.curves import Curve, Step, TabulatedCurve, Weibull, WeibullSum
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named
from jaxsee.poisson import target_fluence
from jaxsee.prediction.rate_model import RateModel
from jaxsee.rate.heavy_ion import RateTable, checked_volume, for_each_curve, rate_table
from jaxsee.rate.proton import proton_rate
from jaxsee.rate.proton_estimate import EstimatedProtons, estimated_per_cm2
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.spectra import LetSpectrum, ProtonSpectrum

_LOG_SIGMA_RANGE = (-68.0, 20.0)
# The secant converges faster than linearly, so such a step leaves an error of about 1e-9.
_LAST_STEP = 1e-6
_ION_CURVES = (Weibull, Step, TabulatedCurve, WeibullSum)


def solve_sigma(table: RateTable, curve: Curve, limit: Real, protons_per_cm2: Real = 0.0) -> Array:
    """σsat at which one curve's rate is ``limit``; infinite if no σsat gets there."""
    limit = nan_unless(limit > 0, limit)

    def per_cm2(log_sigma: Real) -> Array:
        return table._rate_per_cm2(curve, log_sigma) + protons_per_cm2

    # A fixed aspect with no funnel keeps the box's shape, and the rate linear in σsat.
    of_ions = table._rate_per_cm2(curve, _LOG_SIGMA_RANGE[1])
    widest = of_ions + protons_per_cm2
    # The estimate of the protons never quite ends, however high the onset.
    unreachable = (of_ions == 0) & (widest * math.exp(_LOG_SIGMA_RANGE[1]) < limit)
    linear = limit / jnp.where(unreachable, 1.0, widest)
    if not table.volume._changes_shape:
        return jnp.where(unreachable, jnp.inf, linear)

    def excess(log_sigma: Array) -> Array:
        density = jnp.where(unreachable, 1.0, jnp.maximum(per_cm2(log_sigma), 1e-35))
        return log_sigma + jnp.log(density) - jnp.log(limit)

    root = solve_increasing(excess, *_LOG_SIGMA_RANGE, jnp.log(linear), last_step=_LAST_STEP)
    return jnp.where(unreachable, jnp.inf, jnp.exp(root))


def sigma_at_limit(model: RateModel, curve: Curve, limit: Real) -> Array:
    """σsat at which ions and protons together give ``limit``."""
    estimated = estimated_per_cm2(curve, model.proton_estimates)
    return solve_sigma(model.table, curve, limit - model.measured_protons, estimated)


@kernel
def _max_sigma(
    table: RateTable, curve: Curve, limit: Real, protons: EstimatedProtons | None
) -> Array:
    def one(curve: Curve, limit: Array) -> Array:
        return solve_sigma(table, curve, limit, estimated_per_cm2(curve, protons))

    return for_each_curve(one, curve, limit)


@with_nan_slopes
def max_sigma_sat(
    curve: Curve,
    ions: LetSpectrum,
    volume: SensitiveVolume | None,
    limit: ArrayLike,
    *,
    protons: ProtonSpectrum | None = None,
    proton_curve: Curve | None = None,
    proton_estimate: ProtonEstimate = defaults.PROTON_ESTIMATE,
) -> Array:
    """The largest saturated cross section that a mission can bear, for a curve of a given shape.

        rate(σmax) = limit

    The solve follows the box as σsat changes it, and is differentiated implicitly.
    ``target_fluence`` turns the result into the length of a test.

    Args:
        curve: A heavy-ion curve, which gives the onset and the shape. Its own σsat does not count.
        ions: The LET spectrum at the part.
        volume: The box that collects the charge. ``None`` stands for Z/√(XY) = 0.2.
        limit: The most events per day that are allowed, such as ``max_rate`` gives.
        protons: The proton spectrum at the part. Protons count only if you give it.
        proton_curve: The measured cross section in cm² against proton energy in MeV. Without it, an
            estimate that grows with σsat is used.
        proton_estimate: The method of ``estimate_proton_curve``, where protons are estimated.

    Returns:
        σmax in cm². It is infinite where no ion or proton can reach the onset.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> volume = see.SensitiveVolume(depth_um=2.0)
        >>> limit = see.max_rate(survival=0.99, years=7, redundancy=2)
        >>> sigma = see.max_sigma_sat(curve, space.ions, volume, limit, protons=space.protons)
        >>> print(f"{sigma:.2e} cm², shown by {see.target_fluence(sigma):.2e} ions/cm²")
        2.28e-05 cm², shown by 1.31e+05 ions/cm²
    """
    check_type("curve", curve, _ION_CURVES, "a heavy-ion curve such as Weibull or Step")
    limit = POSITIVE.check("limit", limit)
    if proton_curve is not None:
        if protons is None:
            raise JaxseeError(
                "proton_curve needs a proton spectrum; give protons too.", code="spectrum-missing"
            )
        measured = proton_rate(proton_curve, protons)
        if not is_traced(limit, measured) and np.any(measured >= limit):
            raise JaxseeError(
                f"protons alone give {np.max(measured):.3g} events a day, and the limit is "
                f"{np.min(limit):.3g}. No heavy-ion cross section meets it.",
                code="limit-unreachable",
            )
        limit, protons = limit - measured, None
    estimates = None if protons is None else EstimatedProtons.build(protons, proton_estimate)

    def solve(volume: SensitiveVolume, curve: Curve = curve, limit: Real = limit) -> Array:
        return _max_sigma(rate_table(ions, volume), curve, limit, estimates)

    volume = checked_volume(volume)
    if any(np.ndim(leaf) for leaf in jax.tree.leaves(volume)):
        sigma = for_each_curve(
            lambda one, box, most: solve(box, one, most), curve, volume, limit, block=1
        )
    else:
        sigma = solve(volume)
    if not is_traced(sigma) and np.any(np.isnan(sigma)):
        raise JaxseeError(
            "no σsat from 1e-29 to 1e8 cm² gives this limit. Check that it is in events per day.",
            code="limit-unreachable",
        )
    return sigma


def saturation_at(curve: Curve, let: Real) -> Array:
    """σ(let)/σsat."""
    unit = updated(curve, sigma_sat=1.0) if isinstance(curve, Weibull | Step) else curve
    return unit(let) / unit.sigma_sat


@with_nan_slopes
def required_fluence(
    curve: Curve,
    sigma_max: ArrayLike,
    *,
    confidence: ArrayLike = 0.95,
    test_let: ArrayLike | None = None,
) -> Array:
    """The clean fluence that rules out a σsat, for a test at a LET that may lie below the plateau.

    Such a test sees only the share w = σ(LET)/σsat, so it needs more than ``target_fluence``:

        F = −ln(1 − confidence) / (σmax · w)

    Args:
        curve: A heavy-ion curve, which gives the onset and the shape. Its own σsat does not count.
        sigma_max: The σsat to rule out, in cm², such as ``max_sigma_sat`` gives.
        confidence: The chance that a part at that limit fails the test.
        test_let: The effective LET of the test in MeV·cm²/mg; else it is on the plateau.

    Returns:
        The effective fluence in cm⁻².

    Examples:
        >>> import jaxsee as see
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> print(f"{see.required_fluence(curve, sigma_max=3e-7, test_let=25.0):.2e}")
        1.58e+07
    """
    if test_let is None:
        return target_fluence(sigma_max, confidence)
    test_let = POSITIVE.check("test_let", test_let)
    seen = saturation_at(curve, test_let)
    if not is_traced(seen) and np.any(seen == 0):
        raise JaxseeError(
            Named("test_let"),
            f" ({np.min(test_let):g}) is not above the onset ({np.max(curve.onset):g}), so "
            "no fluence at that LET can show anything. Test at a higher LET.",
            code="data-conflict",
        )
    # The slope of a quotient squares its divisor, which float32 would round to 0.
    return target_fluence(sigma_max, confidence) * jnp.exp(-jnp.log(nan_unless(seen > 0, seen)))
