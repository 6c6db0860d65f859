"""The dose and the displacement damage against depth."""

from collections.abc import Mapping

import jax
import numpy as np
from matplotlib.axes import Axes

from jaxsee._core import defaults
from jaxsee._core.domains import DoseGeometry, Material
from jaxsee.environment.damage import displacement_damage
from jaxsee.environment.depth_curves import DEPTHS
from jaxsee.environment.dose import Fluences, ionising_dose
from jaxsee.report.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, axes, say
from jaxsee.units import G_CM2_PER_MM

_THINNEST_MM = 0.05
_COLOURS = {
    "trapped electrons": BLUE,
    "bremsstrahlung": ORANGE,
    "trapped protons": GREEN,
    "solar protons": PURPLE,
}


def _depths_around(shield_g_cm2: float | None) -> np.ndarray:
    return DEPTHS[min(_THINNEST_MM * G_CM2_PER_MM, (shield_g_cm2 or np.inf) / 2) <= DEPTHS]


def _against_depth(
    ax: Axes,
    depths: np.ndarray,
    sources: Mapping[str, np.ndarray],
    shield_g_cm2: float | None,
    limit: tuple[float, str] | None,
) -> Axes:
    """A ``limit`` comes with its words."""
    ax.set_xlabel("aluminium (mm)")
    if not (total := sources["all"]).any():
        return say(ax, "No particles of these models arrive.")
    mm, limits = depths / G_CM2_PER_MM, [limit[0]] if limit else []
    lowest = min([total[total > 0].min() / 30, *(one / 3 for one in limits)])
    for name, colour in _COLOURS.items():
        if name in sources and sources[name].max() > lowest:
            ax.loglog(mm, sources[name], color=colour, label=name)
    ax.loglog(mm, total, color="black", lw=2, label="all")
    if shield_g_cm2 is not None:
        shield_mm = shield_g_cm2 / G_CM2_PER_MM
        ax.axvline(shield_mm, color=GREY, ls="--", label=f"shield: {shield_mm:.3g} mm")
    if limit:
        ax.axhline(limit[0], color=RED, ls=":", lw=2, label=f"limit: {limit[1]}")
    ax.set_ylim(lowest, 3 * max([total.max(), *limits]))
    ax.legend(fontsize=9, loc="upper right")
    return ax


def plot_dose(
    fluences: Fluences,
    geometry: DoseGeometry = defaults.DOSE_GEOMETRY,
    *,
    shield_g_cm2: float | None = None,
    limit_rad: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the dose of each source against the thickness of aluminium.

    Args:
        fluences: The particles of the whole mission.
        geometry: As in ``ionising_dose``.
        shield_g_cm2: A thickness to mark, in g/cm².
        limit_rad: A dose to mark, in rad.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> fluences = see.mission_fluences("550km,98deg", years=5)
        >>> see.plot_dose(fluences, shield_g_cm2=0.54, limit_rad=5e3).get_title()
        'Dose against depth: sphere'
    """
    ax = axes(ax, ylabel="dose (rad in silicon)", title=f"Dose against depth: {geometry}")
    depths = _depths_around(shield_g_cm2)
    sources = jax.device_get(ionising_dose(fluences, depths, geometry))._by_source()
    limit = None if limit_rad is None else (limit_rad, f"{limit_rad / 1000:.3g} krad")
    return _against_depth(ax, depths, sources, shield_g_cm2, limit)


def plot_damage(
    fluences: Fluences,
    material: Material = defaults.MATERIAL,
    geometry: DoseGeometry = defaults.DOSE_GEOMETRY,
    *,
    shield_g_cm2: float | None = None,
    limit_mev_g: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the displacement damage of each source against the thickness of aluminium.

    Args:
        fluences: The particles of the whole mission.
        material: ``Si`` or ``GaAs``.
        geometry: As in ``displacement_damage``.
        shield_g_cm2: A thickness to mark, in g/cm².
        limit_mev_g: A damage to mark, in MeV/g.
        ax: The Matplotlib axes to draw on. Without them, pyplot makes new ones.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import jaxsee as see
        >>> fluences = see.mission_fluences("550km,98deg", years=5)
        >>> see.plot_damage(fluences, "GaAs", shield_g_cm2=0.54).get_ylabel()
        'damage (MeV/g in GaAs)'
    """
    ax = axes(ax, ylabel=f"damage (MeV/g in {material})", title=f"Damage against depth: {geometry}")
    depths = _depths_around(shield_g_cm2)
    sources = jax.device_get(displacement_damage(fluences, depths, material, geometry))._by_source()
    limit = None if limit_mev_g is None else (limit_mev_g, f"{limit_mev_g:.3g} MeV/g")
    return _against_depth(ax, depths, sources, shield_g_cm2, limit)
