"""What drives a rate."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.domains import ProtonEstimate
from jaxsee._core.pytree import updated
from jaxsee.curves import Curve, Weibull
from jaxsee.rate.heavy_ion import RateTable, checked_volume, rate_table
from jaxsee.rate.proton import proton_rate
from jaxsee.rate.proton_estimate import estimate_proton_curve
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.spectra import LetSpectrum, ProtonSpectrum


def _log_slope(rate: Callable[[float], float], direction: int = 1) -> float:
    """d rate / d ln(factor) at a factor of 1, by differences of second order to one side.

    They reuse the compiled rate, while a gradient takes longer to compile than a whole command.
    """
    step = direction * (1e-6 if jnp.result_type(float) == jnp.float64 else 2e-3)
    here, near, far = (rate(math.exp(steps * step)) for steps in range(3))
    return (4 * near - 3 * here - far) / (2 * step)


def _scaled(curve: Weibull, name: str, factor: float) -> Weibull:
    return updated(curve, **{name: factor * getattr(curve, name)})


def _ion_slope(name: str, curve: Weibull, ions: LetSpectrum, table: RateTable) -> float:
    """The steps go upwards, since ``cells`` cannot fall below 1."""
    volume = table.volume

    def rate(factor: float) -> float:
        if name in vars(curve):
            return float(table.rate(_scaled(curve, name, factor)))
        changed = updated(volume, **{name: factor * getattr(volume, name)})
        same_rows = name != "aspect" and volume.funnel_um is None
        other = updated(table, volume=changed) if same_rows else rate_table(ions, changed)
        return float(other.rate(curve))

    return _log_slope(rate)


def _proton_slope(name: str, curve: Weibull, estimated: Callable[[Weibull], float]) -> float:
    """The figure of merit drops to 0 at one onset, so the side with the smaller change counts."""

    def rate(factor: float) -> float:
        return estimated(_scaled(curve, name, factor))

    return min(_log_slope(rate, 1), _log_slope(rate, -1), key=abs)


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

        def estimated(of_ions: Weibull) -> float:
            return float(proton_rate(estimate_proton_curve(of_ions, proton_estimate), protons))

        total += estimated(curve)
        for name in vars(curve):
            slopes[name] += _proton_slope(name, curve, estimated)
    found = {name: slope / total if total else np.nan for name, slope in slopes.items()}
    return dict(sorted(found.items(), key=lambda item: -abs(item[1])))
