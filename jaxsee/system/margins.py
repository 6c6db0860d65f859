"""Each part's ratings against the dose and the displacement damage behind its shield."""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np

from jaxsee._core import defaults
from jaxsee._core.display import first_few, rounded_down
from jaxsee.environment.damage import Damage, displacement_damage
from jaxsee.environment.dose import Dose, Fluences, ionising_dose
from jaxsee.environment.dose_notes import damage_notes, dose_notes
from jaxsee.environment.niel import damage_mev_g
from jaxsee.environment.shielded import mean_g_cm2
from jaxsee.environment.transport import SectorShield
from jaxsee.notes import Note, assumption, warning
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.tolerance_keys import material_of, materials_of

# Under this margin the flight lot is tested, by clauses 5.1y and 5.2z of ECSS-Q-ST-60-15C.
LOT_TEST_MARGIN = 2.0
_NAMES_SHOWN = 6
# A dose that is given may differ this much from that of the orbit without a warning.
_SAME_DOSE = 0.02


class _Margin:
    margin: float
    required_margin: float

    @property
    def met(self) -> bool:
        """Whether the margin is at least the one that is required."""
        return self.margin >= self.required_margin

    @property
    def verdict(self) -> str:
        """``exceeded`` under 1, ``low margin`` under 2 or the required one, and else ``met``."""
        if self.margin < 1:
            return "exceeded"
        return "met" if self.met and self.margin >= LOT_TEST_MARGIN else "low margin"


@dataclasses.dataclass(frozen=True)
class DoseMargin(_Margin):
    """A part's dose rating against the dose behind its shield.

    Attributes:
        part: The name of the part.
        rating_krad: The dose that it is rated for, in krad.
        margin: The rating over the dose, so a part under 1 is not rated for the mission.
        required_margin: The least that meets its requirement.

    Examples:
        >>> import jaxsee as see
        >>> margin = see.DoseMargin("SRAM", rating_krad=20.0, margin=1.5)
        >>> margin.met, margin.verdict
        (True, 'low margin')
    """

    part: str
    rating_krad: float
    margin: float
    required_margin: float = defaults.REQUIRED_MARGIN


@dataclasses.dataclass(frozen=True)
class DamageMargin(_Margin):
    """A part's damage rating against the displacement damage behind its shield.

    Attributes:
        part: The name of the part.
        rating_mev_g: The damage that it is rated for, in MeV/g of its material.
        margin: The rating over the damage.
        required_margin: The least that meets its requirement.

    Examples:
        >>> import jaxsee as see
        >>> see.DamageMargin("Optocoupler", rating_mev_g=1e8, margin=1.1).met
        False
    """

    part: str
    rating_mev_g: float
    margin: float
    required_margin: float = defaults.REQUIRED_MARGIN


class Levels(NamedTuple):
    """What one part gathers over the mission and what it is rated for; None where not known.

    ``shield`` is the one that it lies behind, in g/cm² or by sector.
    """

    part: Part
    shield: float | SectorShield | None
    dose_rad: float | None
    damage_mev_g: float | None
    dose_rating_krad: float | None
    damage_rating_mev_g: float | None
    required_margin: float

    @property
    def dose_margin(self) -> DoseMargin | None:
        if self.dose_rating_krad is None or self.dose_rad is None:
            return None
        margin = 1000 * self.dose_rating_krad / self.dose_rad if self.dose_rad else math.inf
        return DoseMargin(self.part.name, self.dose_rating_krad, margin, self.required_margin)

    @property
    def damage_margin(self) -> DamageMargin | None:
        if self.damage_rating_mev_g is None or self.damage_mev_g is None:
            return None
        margin = self.damage_rating_mev_g / self.damage_mev_g if self.damage_mev_g else math.inf
        return DamageMargin(self.part.name, self.damage_rating_mev_g, margin, self.required_margin)


class Doses(NamedTuple):
    """Of a mission. The ``dose`` and the ``damage`` in silicon are behind its own ``shield``."""

    by_part: dict[str, Levels]
    fluences: Fluences | None = None
    shield: float | SectorShield | None = None
    dose: Dose | None = None
    damage: Damage | None = None

    @property
    def dose_margins(self) -> tuple[DoseMargin, ...]:
        found = filter(None, (one.dose_margin for one in self.by_part.values()))
        return tuple(sorted(found, key=lambda one: (one.margin, one.part)))

    @property
    def damage_margins(self) -> tuple[DamageMargin, ...]:
        found = filter(None, (one.damage_margin for one in self.by_part.values()))
        return tuple(sorted(found, key=lambda one: (one.margin, one.part)))


def mission_doses(
    mission: Mission,
    fluences: Fluences | None,
    shield: float | SectorShield | None,
    by_row: np.ndarray | None,
) -> Doses:
    """With ``fluences`` come the dose and the damage ``by_row``."""
    ratings = {part.name: part.dose_rating_krad for part in mission.parts if part.dose_rating_krad}
    by_part = {}
    for place, part in enumerate(mission.parts):
        rad, mev_g = (None, None) if by_row is None else by_row[:, place].tolist()
        own = mission._own_shield(part)
        if own is None and mission.dose is not None:
            rad = float(mission.dose.dose_rad)
        by_part[part.name] = Levels(
            part,
            shield if own is None else own,
            rad,
            mev_g,
            ratings.get(part.name),
            damage_mev_g(part.damage_rating, material_of(part)) if part.damage_rating else None,
            part.required_margin or mission.required_margin or defaults.REQUIRED_MARGIN,
        )
    if fluences is None or shield is None:
        return Doses(by_part, None, shield, mission.dose)
    dose = mission.dose or ionising_dose(fluences, shield)
    amounts = jax.device_get((fluences, dose, displacement_damage(fluences, shield)))
    return Doses(by_part, amounts[0], shield, *amounts[1:])


def _of_the_models(mission: Mission, doses: Doses) -> Iterator[Note]:
    """They warn only for the part with the least margin, and not at all without a rating."""
    if (fluences := doses.fluences) is None or doses.shield is None:
        return
    yield from (note for note in fluences.notes if note.code != "orbit-elements")
    least = next((doses.by_part[one.part] for one in doses.dose_margins), None)
    dose = ionising_dose(fluences, (least and least.shield) or doses.shield)
    told = dose_notes(jax.device_get(dose), defaults.DOSE_GEOMETRY, mission.years)
    yield from (note for note in told if least or note.severity == "assumption")
    rated = [doses.by_part[one.part] for one in reversed(doses.damage_margins)]
    shields = {material_of(one.part): one.shield or doses.shield for one in rated}
    for material in materials_of(mission.parts):
        shield = shields.get(material, doses.shield)
        damage = jax.device_get(displacement_damage(fluences, shield, material))
        told = damage_notes(damage, mean_g_cm2(shield), mission.years)
        yield from (note for note in told if material in shields or note.severity == "assumption")


def _stale_dose(mission: Mission, doses: Doses) -> Iterator[Note]:
    if mission.dose is None or doses.fluences is None or doses.shield is None:
        return
    given, own = mission.dose.dose_rad, ionising_dose(doses.fluences, doses.shield).dose_rad
    if not math.isclose(given, own, rel_tol=_SAME_DOSE):
        yield warning(
            "dose-given",
            f"The mission's dose of {given / 1000:.3g} krad is used as it was given, but its "
            f"orbit, its length and its shield give {own / 1000:.3g} krad.",
        )


def margin_notes(mission: Mission, doses: Doses) -> Iterator[Note]:
    yield from (note.prefixed("Dose: ") for note in _of_the_models(mission, doses))
    yield from _stale_dose(mission, doses)
    parts = doses.by_part.values()
    if not any(one.dose_rating_krad or one.damage_rating_mev_g for one in parts):
        return
    ratings = sum(bool(one.dose_rating_krad) + bool(one.damage_rating_mev_g) for one in parts)
    if ratings > len(doses.dose_margins) + len(doses.damage_margins):
        text = "Some parts have a rating, but there is no dose or damage to hold it against: that "
        yield warning("no-dose", text, "needs an orbit and a shield within the dose tables.")
    required = mission.required_margin or defaults.REQUIRED_MARGIN
    unrated = sorted(one.part.name for one in parts if not one.dose_rating_krad)
    yield assumption(
        "dose-margins",
        f"A rating must be {required:g} times the dose or the damage, unless its part requires "
        "another margin. Spares and parts that are off get the whole dose. It enters the verdict, "
        "but not the risk class or the survival."
        + f" With no dose rating: {first_few(unrated, _NAMES_SHOWN)}."
        * bool(unrated),
    )
    for kind, margins in (("dose", doses.dose_margins), ("damage", doses.damage_margins)):
        if over := [one.part for one in margins if one.verdict == "exceeded"]:
            text = f"The {kind} is above the rating of {first_few(over, _NAMES_SHOWN)}."
            yield warning("dose-exceeded", text)
        if low := [one for one in margins if one.verdict == "low margin"]:
            each = [f"{one.part} ({rounded_down(one.margin, 3)})" for one in low]
            yield warning(
                "dose-margin-low",
                f"The {kind} margin is under {LOT_TEST_MARGIN:g}, or under the one required, for "
                f"{first_few(each, _NAMES_SHOWN)}.",
            )
