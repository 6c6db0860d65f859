"""How much aluminium brings a rate down to a limit."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee import _defaults
from jaxsee._checks import check_type
from jaxsee._domains import POSITIVE, Real, between
from jaxsee._kernels import kernel_with
from jaxsee._numerics import safe_log, solve_increasing
from jaxsee._pytree import pytree, updated
from jaxsee.curves import Curve
from jaxsee.environment.shielded import THICKEST_G_CM2, Exposure
from jaxsee.rate.heavy_ion import checked_volume, heavy_ion_rate
from jaxsee.rate.proton import proton_rate
from jaxsee.rate.proton_estimate import estimate_proton_curve
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.spectra import NO_INFO

# Even a bare package has this much, and thinner shields are outside the models.
_THINNEST_G_CM2 = 0.05


@pytree
class ShieldSizing:
    """``shield_g_cm2`` is NaN unless ``reachable``. The scan shows what each thickness gives."""

    shield_g_cm2: Array
    reachable: Array
    scan_g_cm2: Array
    scan_per_day: Array


@kernel_with(6)
def _size(
    curve: Curve,
    exposure: Exposure,
    volume: SensitiveVolume,
    limit: Real,
    proton_curve: Curve | None,
    scan: Array,
    proton_ionisation: bool,
) -> ShieldSizing:
    def rate(g_cm2: Array) -> Array:
        inside = exposure.behind(
            jnp.clip(g_cm2, exposure.thinnest_g_cm2, THICKEST_G_CM2),
            proton_ionisation=proton_ionisation,
        )
        assert inside.ions is not None and inside.protons is not None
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
    return ShieldSizing(thickness, ~over[-1], scan, rates)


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
    proton_estimate: str = _defaults.PROTON_ESTIMATE,
) -> ShieldSizing:
    """The thinnest aluminium from which on the rate stays at or under ``limit`` per day.

    Cosmic rays pass almost any shield, so often no thickness reaches the limit; the result says so.
    """
    check_type("curve", curve, Curve, "a curve such as Weibull or Step")
    check_type("exposure", exposure, Exposure, "the result of space_exposure")
    thickest = between(1, THICKEST_G_CM2, "g/cm²").check("thickest_g_cm2", thickest_g_cm2)
    scan = np.geomspace(max(_THINNEST_G_CM2, exposure.thinnest_g_cm2), thickest, 16)
    if protons and proton_curve is None:
        proton_curve = estimate_proton_curve(curve, proton_estimate)
    return _size(
        curve,
        updated(exposure, info=NO_INFO, assumptions=(), phases=()),
        checked_volume(volume),
        POSITIVE.check("limit", limit),
        proton_curve if protons else None,
        scan,
        proton_ionisation,
    )
