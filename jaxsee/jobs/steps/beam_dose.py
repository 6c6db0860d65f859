"""The dose of a proton test, against that of the mission and the rating of the part."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, Self

from jaxsee.jobs.base import Watcher
from jaxsee.jobs.groups.mission import MissionFields
from jaxsee.jobs.steps.environment import orbit_dose
from jaxsee.notes import Note, Remedy, assumption, warning

if TYPE_CHECKING:
    from jaxsee._core.types import Real
    from jaxsee.fit.runs import Runs

# From this share of another dose on, that of the test rivals it.
_RIVALS = 0.5


class BeamDose(NamedTuple):
    """In silicon. The ``equivalent_fluence`` is of 50 MeV protons, and does the same damage."""

    dose_rad: float
    damage_mev_g: float
    equivalent_fluence: float

    @classmethod
    def of(cls, energy_mev: Real, fluence: Real) -> Self:
        from jaxsee.environment import niel, proton_beam

        damage = proton_beam.beam_damage_mev_g(energy_mev, fluence)
        dose = proton_beam.beam_dose_rad(energy_mev, fluence)
        return cls(dose, damage, float(niel.equivalent_fluence(damage)))

    @classmethod
    def of_runs(cls, runs: Runs) -> Self:
        """In the part that has had the most, if the table names several."""
        import numpy as np

        names = np.array(runs.parts or [""] * len(runs))
        return max(cls.of(runs.let, runs.fluence * (names == name)) for name in set(names))

    def in_words(self) -> str:
        return (
            f"{self.dose_rad / 1000:.3g} krad(Si), and displacement damage of "
            f"{self.damage_mev_g:.3g} MeV/g, as from {self.equivalent_fluence:.3g} protons/cm² of "
            "50 MeV"
        )


def mission_dose_rad(asked: MissionFields, progress: Watcher | None) -> float | None:
    if asked.years is None:
        return None
    found = orbit_dose(asked, asked.years, asked.start, progress)
    return None if found is None else float(found.dose_rad)


def beam_dose_notes(
    whose: str, dose_rad: float, mission_rad: float | None, rating_krad: float | None
) -> Iterator[Note]:
    """``whose`` is the subject of a sentence, such as "The test"."""
    yield assumption(
        "beam-dose",
        "The dose and the damage are for silicon, at the energy given and on one unit. The damage "
        "uses the NIEL of Vasilescu and Lindström's compilation.",
    )
    start = f"{whose} deposits {dose_rad / 1000:.3g} krad, and the"
    if mission_rad is None:
        text = "Without an orbit, a shield within the dose tables and the years, the test's dose "
        yield assumption("beam-dose-alone", text, "is not held against the mission's.")
    elif dose_rad >= _RIVALS * mission_rad:
        yield warning(
            "beam-dose-rivals-mission",
            f"{start} whole mission {mission_rad / 1000:.3g} krad. The dose can change how the "
            "unit responds, or end it. Share the fluence among units that do not fly.",
        )
    if rating_krad is None:
        text = "The part's dose rating is not known, so the test may end it; "
        yield assumption("beam-dose-unrated", text, Remedy("dose_rating_krad"), " gives it.")
    elif (shares := dose_rad / (_RIVALS * 1000 * rating_krad)) >= 1:
        yield warning(
            "beam-dose-rivals-rating",
            f"{start} part is rated for {rating_krad:g} krad. Shared among "
            f"{math.floor(shares) + 1:,} units, the fluence leaves each under half of its rating.",
        )
