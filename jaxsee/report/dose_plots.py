"""The dose against depth."""

import jax
import numpy as np
from matplotlib.axes import Axes

from jaxsee._core import defaults
from jaxsee._core.domains import DoseGeometry
from jaxsee.environment.dose import DEPTHS, Fluences, ionising_dose
from jaxsee.report.figures import COLOURS, GREY, RED, axes, say
from jaxsee.units import shield_g_cm2 as parse_shield

_THINNEST_MM = 0.05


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
    ax = axes(ax, xlabel="aluminium (mm)", ylabel="dose (rad in silicon)")
    ax.set_title(f"Dose against depth: {geometry}")
    per_mm = parse_shield("1mm")
    depths = DEPTHS[min(_THINNEST_MM * per_mm, (shield_g_cm2 or np.inf) / 2) <= DEPTHS]
    dose = jax.device_get(ionising_dose(fluences, depths, geometry))
    if not dose.dose_rad.any():
        return say(ax, "No particles of these models arrive.")
    sources = {
        "trapped electrons": dose.electron_rad,
        "bremsstrahlung": dose.bremsstrahlung_rad,
        "trapped protons": dose.trapped_proton_rad,
        "solar protons": dose.solar_proton_rad,
    }
    lowest = min(dose.dose_rad[dose.dose_rad > 0].min() / 30, (limit_rad or np.inf) / 3)
    for (name, values), colour in zip(sources.items(), (*COLOURS[:3], COLOURS[4]), strict=True):
        if values.max() > lowest:
            ax.loglog(depths / per_mm, values, color=colour, label=name)
    ax.loglog(depths / per_mm, dose.dose_rad, color="black", lw=2, label="all")
    if shield_g_cm2 is not None:
        mm = shield_g_cm2 / per_mm
        ax.axvline(mm, color=GREY, ls="--", label=f"shield: {mm:.3g} mm")
    if limit_rad is not None:
        ax.axhline(limit_rad, color=RED, ls=":", lw=2, label=f"limit: {limit_rad / 1000:.3g} krad")
    ax.set_ylim(lowest, 3 * max(dose.dose_rad.max(), limit_rad or 0.0))
    ax.legend(fontsize=9, loc="upper right")
    return ax
