"""What a dose and a damage assume, and where they are too low."""

from collections.abc import Iterator

from jaxsee.environment.damage import Damage
from jaxsee.environment.dose import Dose
from jaxsee.environment.niel import NIEL_TABLES
from jaxsee.environment.shielded import THICK_G_CM2
from jaxsee.notes import Note, assumption, warning

# The least of OMERE's bremsstrahlung that comes out from 1 to 40 mm.
_BREMSSTRAHLUNG_REACHED = 0.73
# In free space; the most that is left out.
_COSMIC_RAY_RAD_A_YEAR = 20.0
_GEOMETRIES = {
    "sphere": "at the centre of a solid aluminium sphere",
    "slab": "in a thick aluminium slab, with particles from one side only",
    "finite-slab": "behind an aluminium plate, with particles from one side only",
}
# From this share on, an estimate or an omission is worth a warning.
_MUCH = 0.2
# In free space at solar minimum: 1.3e8 protons/cm² with their NIEL, and as much again for ions.
_COSMIC_RAY_MEV_G_A_YEAR = 4e5


def dose_notes(found: Dose, geometry: str, years: float) -> Iterator[Note]:
    yield assumption(
        "dose-method",
        f"The dose is in silicon {_GEOMETRIES[geometry]}, by the SHIELDOSE-2 method. It has no "
        "margin, and the belts' models are uncertain by a factor of 2 or more. Bremsstrahlung is "
        "about a fifth below OMERE's. Cosmic rays are left out.",
    )
    total, photons = float(found.dose_rad), float(found.bremsstrahlung_rad)
    if photons > _MUCH * total:
        higher = total + photons * (1 / _BREMSSTRAHLUNG_REACHED - 1)
        yield warning(
            "bremsstrahlung-low",
            f"Bremsstrahlung is {100 * photons / total:.0f} % of the dose. With as much of it as "
            f"OMERE gives, the dose would be up to {higher:.3g} rad.",
        )
    if (left_out := _COSMIC_RAY_RAD_A_YEAR * years) > _MUCH * total:
        yield warning(
            "cosmic-ray-dose",
            f"The dose is so low that the cosmic rays, which are left out, can matter: they add up "
            f"to about {left_out:.3g} rad.",
        )


def damage_notes(found: Damage, g_cm2: float, years: float) -> Iterator[Note]:
    """``g_cm2`` is the shield's mean thickness."""
    yield assumption(
        "damage-method",
        f"The displacement damage in {found.material} has no margin, and uses the NIEL of "
        f"{NIEL_TABLES[found.material]}; other tables differ by a fifth. That of electrons is "
        "estimated from their dose in silicon, and errs on the high side.",
    )
    total, electrons = float(found.damage_mev_g), float(found.electron_damage_mev_g)
    if electrons > _MUCH * total:
        yield warning(
            "damage-of-electrons",
            f"Electrons cause {100 * electrons / total:.0f} % of the damage in {found.material}. "
            "That share is a rough estimate, and many parts suffer less from electrons than from "
            "protons of the same damage.",
        )
    if (left_out := _COSMIC_RAY_MEV_G_A_YEAR * years) > _MUCH * total or g_cm2 > THICK_G_CM2:
        yield warning(
            "damage-low",
            f"The damage in {found.material} leaves out the neutrons that a thick shield makes, "
            f"and cosmic rays, which add up to about {left_out:.1g} MeV/g. Here those can matter.",
        )
