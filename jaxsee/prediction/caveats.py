"""What every rate assumes about its box, its protons and its environment, and where it is weak."""

import numpy as np

from jaxsee.curves import Curve
from jaxsee.environment.shielded import Environment
from jaxsee.notes import Note, Remedy, assumption, warning
from jaxsee.prediction.plausibility import larger_than_a_die
from jaxsee.prediction.proton_scatter import estimate_note
from jaxsee.rate.heavy_ion import checked_volume
from jaxsee.rate.proton_estimate import HIGHEST_RECOIL_LET
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.units import LARGEST_DIE_CM2

# A proton's LET peaks at 0.54; a slanted track doubles the charge and more.
PROTON_IONISATION_ONSET = 2.0
# Somewhat more than the worst week.
_LONGEST_EVENT_YEARS = 0.03


def spectrum_warnings(onset: float, environment: Environment) -> list[Note]:
    """What a part with this onset could see that the LET spectrum does not hold."""
    ions, found = environment.ions, []
    if ions is None:
        return []
    if onset < PROTON_IONISATION_ONSET and ions.info.ion_range and ions.info.ion_range[0] > 1:
        # Only a spectrum that jaxsee has put behind a shield can be given its protons.
        shielded_here = any(
            getattr(note, "code", "") == "proton-ionisation" for note in environment.assumptions
        )
        other = Remedy("proton_ionisation", True) if shielded_here else "a spectrum from Z = 1"
        found.append(
            warning(
                "proton-ionisation-left-out",
                f"With an onset of {onset:.3g} MeV·cm²/mg, direct ionisation by protons can add "
                "much to the rate, and this LET spectrum leaves it out. Compare with ",
                other,
                ".",
            )
        )
    first, last = float(ions.grid[0]), float(ions._top())
    if first > max(0.02, onset / 10):
        found.append(
            warning(
                "spectrum-starts-late",
                f"The LET spectrum starts at {first:.3g}. Ions below that can still upset the "
                "part on long tracks and are missing, so the rate may be too low.",
            )
        )
    if last < 28:
        found.append(
            warning(
                "spectrum-ends-early",
                f"The LET spectrum ends at {last:.3g}, below iron, so the rate may be too low.",
            )
        )
    return found


def held_event_warnings(environment: Environment, years: float | None) -> list[Note]:
    during_event = any(source.name == "solar event" for source in environment.sources)
    if not during_event or years is None or years <= _LONGEST_EVENT_YEARS:
        return []
    return [
        warning(
            "solar-event-held",
            f"The flux of a solar event is held for all {years:g} years, which no mission sees. ",
            Remedy("condition", "mission-average"),
            " spreads the solar particles over the mission.",
        )
    ]


def proton_notes(
    curve: Curve | None,
    proton_curve: Curve | None,
    environment: Environment,
    protons: bool,
    estimate: str,
) -> list[Note]:
    if not protons:
        return [
            assumption(
                "protons-off", "Proton reactions are not in the total: they were switched off."
            )
        ]
    if environment.protons is not None:
        return [estimate_note(estimate)] if proton_curve is None else []
    sensitive = proton_curve is not None or (
        curve is not None and float(curve.onset) <= HIGHEST_RECOIL_LET
    )
    text = "Proton reactions are not in the total: there is no proton spectrum."
    return [(warning if sensitive else assumption)("no-proton-spectrum", text)]


def geometry_note(volume: SensitiveVolume | None, detail: str = "") -> Note:
    box = checked_volume(volume)
    if volume is None:
        start = f"No geometry given, so {box} (IRPP){detail}. "
        return assumption("default-geometry", start, Remedy("depth_um"), " sets the depth.")
    return assumption("geometry", f"Sensitive volume: {box} (IRPP){detail}.")


def box_notes(sigma_sat: float, volume: SensitiveVolume | None) -> list[Note]:
    """The box that this σsat gives, and a warning if it is no plausible one."""
    x, y, z = checked_volume(volume).box_um(sigma_sat)
    found = [geometry_note(volume, f", a box of {x:.3g} × {y:.3g} × {z:.3g} µm")]
    if sigma_sat > LARGEST_DIE_CM2:
        found.append(larger_than_a_die(sigma_sat))
    elif 0 < np.sqrt(x * y) < z / 3:
        found.append(
            warning(
                "needle-box",
                f"The box is {x:.3g} × {y:.3g} µm and {z:.3g} µm deep: a needle, which gives a low "
                "rate. Check the depth, the cells, and whether σsat is per bit or per device.",
            )
        )
    return found


def spread_note(environment_spread: float) -> Note:
    if environment_spread == 1:
        return assumption(
            "environment-spread",
            "The flux is taken as exact; ",
            Remedy("environment_spread"),
            " gives it an uncertainty.",
        )
    return assumption(
        "environment-spread",
        "In the means and bounds, all fluxes share one lognormal factor with median 1 and "
        f"geometric deviation {environment_spread:g}; ",
        Remedy("environment_spread", 1),
        " leaves it out.",
    )
