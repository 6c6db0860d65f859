"""How much aluminium brings a rate down to a limit."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.domains import POSITIVE, ProtonEstimate, between
from jaxsee._core.kernels import kernel_with
from jaxsee._core.numerics import safe_log, solve_increasing
from jaxsee._core.pytree import pytree, updated
from jaxsee._core.tracing import with_nan_slopes
from jaxsee._core.types import Real, Vector
from jaxsee.curves import Curve
from jaxsee.environment.shielded import Exposure
from jaxsee.environment.transport import THICKEST_G_CM2
from jaxsee.rate.heavy_ion import checked_volume, heavy_ion_rate
from jaxsee.rate.proton import proton_rate
from jaxsee.rate.proton_estimate import estimate_proton_curve
from jaxsee.rate.volume import SensitiveVolume

# Even a bare package has this much, and thinner shields are outside the models.
_THINNEST_G_CM2 = 0.05


@pytree
class ShieldSizing:
    """The shield that a rate needs, and the rate behind others. ``shield_for_rate`` gives it.

    Attributes:
        shield_g_cm2: The aluminium in g/cm². It is NaN unless the limit is ``reachable``.
        reachable: Whether any thickness that was tried meets the limit.
        scan_g_cm2: The thicknesses that were tried, in g/cm².
        scan_per_day: The events per day behind each.

    Examples:
        >>> import jaxsee as see
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> volume = see.SensitiveVolume(depth_um=2.0)
        >>> storm = see.space_exposure("geo", condition="worst-week")
        >>> sizing = see.shield_for_rate(curve, storm, volume, limit=1e-9)
        >>> print(bool(sizing.reachable), f"{sizing.scan_per_day.min():.1e}")
        False 4.0e-05
    """

    shield_g_cm2: Float[Array, ""]
    reachable: Bool[Array, ""]
    scan_g_cm2: Float[Array, " scan"]
    scan_per_day: Float[Array, " scan"]


@kernel_with(6)
def _size(
    curve: Curve,
    exposure: Exposure,
    volume: SensitiveVolume,
    limit: Real,
    proton_curve: Curve | None,
    scan: Vector,
    proton_ionisation: bool,
) -> ShieldSizing:
    def rate(g_cm2: Array) -> Array:
        inside = exposure.behind(
            jnp.clip(g_cm2, exposure.thinnest_g_cm2, THICKEST_G_CM2),
            proton_ionisation=proton_ionisation,
        )
        total = heavy_ion_rate(curve, inside.ions, volume)
        return total if proton_curve is None else total + proton_rate(proton_curve, inside.protons)

    # Under a high cutoff a shield slows fast ions and the rate can rise, so scan first, and take
    # the thickness after which the rate stays under the limit.
    rates = lax.map(rate, scan)
    over = ~(rates <= limit)
    last_over = scan.size - 1 - jnp.argmax(over[::-1])
    crosses = jnp.any(over) & ~over[-1]
    low, high = jnp.log(lax.dynamic_slice_in_dim(scan, jnp.minimum(last_over, scan.size - 2), 2))

    def excess(log_g_cm2: Array) -> Array:
        gap = jnp.log(limit) - safe_log(rate(jnp.exp(log_g_cm2)), -80.0)
        return jnp.where(crosses, gap, log_g_cm2 - (low + high) / 2)

    root = jnp.exp(solve_increasing(excess, low, high, (low + high) / 2))
    thickness = jnp.where(crosses, root, jnp.where(over[-1], jnp.nan, scan[0]))
    return ShieldSizing(thickness, ~over[-1], jnp.asarray(scan), rates)


@with_nan_slopes
def shield_for_rate(
    curve: Curve,
    exposure: Exposure,
    volume: SensitiveVolume | None,
    limit: Real,
    *,
    proton_curve: Curve | None = None,
    protons: bool = True,
    proton_ionisation: bool = False,
    thickest_g_cm2: float = 30.0,
    proton_estimate: ProtonEstimate = defaults.PROTON_ESTIMATE,
) -> ShieldSizing:
    """The thinnest aluminium from which on a part's rate stays at or under a limit.

    It solves the central rate for the thickness, and is differentiated implicitly. Cosmic rays pass
    almost any shield, so often no thickness reaches the limit, and the result then says so.

    Args:
        curve: The cross section in cm² against LET in MeV·cm²/mg.
        exposure: The particles outside the spacecraft, from ``space_exposure``.
        volume: The box that collects the charge. ``None`` stands for Z/√(XY) = 0.2.
        limit: The most events per day that are allowed.
        proton_curve: The measured cross section in cm² against proton energy in MeV. Without it,
            one is estimated from the ion curve.
        protons: Whether to count the events that protons cause by nuclear reactions.
        proton_ionisation: Whether the LET spectrum also holds the protons themselves. That matters
            for an onset under about 2 MeV·cm²/mg.
        thickest_g_cm2: The thickest shield to try, in g/cm².
        proton_estimate: The method of ``estimate_proton_curve``, where protons are estimated.

    Returns:
        The thickness, and the rates behind those that were tried.

    Examples:
        >>> import jaxsee as see
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> volume = see.SensitiveVolume(depth_um=2.0)
        >>> storm = see.space_exposure("geo", condition="worst-week")
        >>> print(f"{see.shield_for_rate(curve, storm, volume, limit=1e-3).shield_g_cm2:.1f} g/cm²")
        2.4 g/cm²
    """
    check_type("curve", curve, Curve, "a curve such as Weibull or Step")
    check_type("exposure", exposure, Exposure, "the result of space_exposure")
    thickest = between(1, THICKEST_G_CM2, "g/cm²").check("thickest_g_cm2", thickest_g_cm2)
    scan = np.geomspace(max(_THINNEST_G_CM2, exposure.thinnest_g_cm2), thickest, 16)
    if protons and proton_curve is None:
        proton_curve = estimate_proton_curve(curve, proton_estimate)
    return _size(
        curve,
        updated(exposure, phases=()),
        checked_volume(volume),
        POSITIVE.check("limit", limit),
        proton_curve if protons else None,
        scan,
        proton_ionisation,
    )
