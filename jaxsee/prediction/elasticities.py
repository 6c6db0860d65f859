"""What drives a rate."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.domains import ProtonEstimate
from jaxsee._core.kernels import kernel
from jaxsee._core.pytree import updated
from jaxsee.curves import Curve, Weibull
from jaxsee.rate.heavy_ion import RateTable, checked_volume, rate_table
from jaxsee.rate.proton import proton_rate
from jaxsee.rate.proton_estimate import EstimatedProtons
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.spectra import LetSpectrum, ProtonSpectrum


@kernel
def _estimated_protons(curve: Weibull, estimates: EstimatedProtons) -> tuple[Array, Weibull]:
    """The estimated proton rate, and its slopes."""
    return jax.value_and_grad(lambda one: one.sigma_sat * estimates.per_cm2(one))(curve)


def _ion_slope(name: str, curve: Weibull, ions: LetSpectrum, table: RateTable) -> float:
    """d rate / d ln(input), by differences of second order.

    They reuse the compiled rate, while a gradient takes longer to compile than a whole command.
    The steps go upwards, since ``cells`` cannot fall below 1.
    """
    volume = table.volume

    def rate(factor: float) -> float:
        if name in vars(curve):
            return float(table.rate(updated(curve, **{name: factor * getattr(curve, name)})))
        changed = updated(volume, **{name: factor * getattr(volume, name)})
        same_rows = name != "aspect" and volume.funnel_um is None
        other = updated(table, volume=changed) if same_rows else rate_table(ions, changed)
        return float(other.rate(curve))

    step = 1e-6 if jnp.result_type(table.highest_let) == jnp.float64 else 2e-3
    here, near, far = (rate(math.exp(steps * step)) for steps in range(3))
    return (4 * near - 3 * here - far) / (2 * step)


def rate_elasticities(
    curve: Weibull,
    ions: LetSpectrum,
    volume: SensitiveVolume | None = None,
    *,
    protons: ProtonSpectrum | None = None,
    proton_curve: Curve | None = None,
    proton_estimate: ProtonEstimate = defaults.PROTON_ESTIMATE,
) -> dict[str, float]:
    """Which inputs drive a rate, and so which are worth measuring better.

        elasticity = d ln(rate) / d ln(input)

    An elasticity of −2 means that 1 % more of that input gives 2 % fewer events. This function
    cannot be traced; ``jax.grad`` of ``heavy_ion_rate`` can.

    Args:
        curve: The heavy-ion Weibull.
        ions: The LET spectrum at the part.
        volume: The box that collects the charge. ``None`` stands for Z/√(XY) = 0.2.
        protons: The proton spectrum at the part. With it, the rate includes protons.
        proton_curve: The measured cross section in cm² against proton energy in MeV. Without it,
            one is estimated from the ion curve.
        proton_estimate: The method of ``estimate_proton_curve``, where protons are estimated.

    Returns:
        The elasticity of each parameter of the curve and the box, the largest in size first.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> volume = see.SensitiveVolume(depth_um=2.0)
        >>> drivers = see.rate_elasticities(curve, space.ions, volume)
        >>> {name: round(drivers[name], 1) for name in ("sigma_sat", "onset", "width")}
        {'sigma_sat': 1.1, 'onset': -0.9, 'width': -1.0}
    """
    check_type("curve", curve, Weibull, "a Weibull")
    curve, volume = jax.tree.map(float, (curve, checked_volume(volume)))
    table = updated(rate_table(ions, volume), volume=volume)
    names = [*vars(curve), *(["aspect"] if volume.depth_um is None else ["depth_um", "cells"])]
    slopes = {name: _ion_slope(name, curve, ions, table) for name in names}
    total = float(table.rate(curve))
    if protons is not None and proton_curve is not None:
        total += float(proton_rate(proton_curve, protons))
    elif protons is not None:
        estimates = EstimatedProtons.build(protons, proton_estimate)
        estimated, gradient = _estimated_protons(curve, estimates)
        total += float(estimated)
        for name, slope in vars(gradient).items():
            slopes[name] += float(slope) * getattr(curve, name)
    found = {name: slope / total if total else np.nan for name, slope in slopes.items()}
    return dict(sorted(found.items(), key=lambda item: -abs(item[1])))
