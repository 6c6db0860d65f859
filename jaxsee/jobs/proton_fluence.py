"""The clean proton fluence that a mission requires, as a step of ``fluence``."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import jaxsee as see
from jaxsee._core.display import rounded_up
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Painter
from jaxsee.jobs.groups.protons import ProtonFields
from jaxsee.jobs.steps.beam_dose import BeamDose
from jaxsee.jobs.steps.part import proton_curve_of, proton_doubts
from jaxsee.notes import Note, assumption, warning

if TYPE_CHECKING:
    from jaxsee.environment.shielded import Environment

PASS_NEEDS = (
    "The run has no event, with the board biased, running and as warm as in flight.",
    "Heavy ions are judged apart, since a proton test does not clear a part for them.",
)


@dataclasses.dataclass(frozen=True)
class ProtonFluence:
    """``sigma_max`` is at the energy of the test, and ``fluence_range`` is over the shapes."""

    proton_mev: float
    max_rate_per_day: float
    sigma_max: float
    fluence: float
    fluence_range: tuple[float, float]
    mission_dose_rad: float | None

    @property
    def deposit(self) -> BeamDose:
        return BeamDose.of(self.proton_mev, self.fluence)

    def record(self) -> dict[str, object]:
        return {**vars(self), **self.deposit._asdict(), "pass_needs": PASS_NEEDS}

    def sentences(self, confidence: str) -> Iterator[str]:
        yield f"Largest rate:  {self.max_rate_per_day:.4g} events per device and day"
        yield f"Largest σ:     {self.sigma_max:.4g} cm² at {self.proton_mev:g} MeV"
        yield (
            f"Test fluence:  {rounded_up(self.fluence, 4)} protons/cm² with no event, for "
            f"{confidence} against protons alone"
        )
        low, high = self.fluence_range
        if low < high:
            yield f"Over the shapes that a proton curve may have, it is {low:.3g} to {high:.3g}."
        yield f"That fluence deposits {self.deposit.in_words()}."
        if self.mission_dose_rad is not None:
            yield f"The mission's own dose is {self.mission_dose_rad / 1000:.3g} krad(Si)."
        yield "A pass needs more than the fluence:"
        yield from (f"- {need}" for need in PASS_NEEDS)

    def painter(self) -> Painter:
        from jaxsee.report.campaign_plots import plot_proton_fluence

        return lambda ax: plot_proton_fluence(self.fluence_range, self.max_rate_per_day, ax)


def rates_per_cm2_of(
    asked: ProtonFields, energy_mev: float, environment: Environment
) -> tuple[tuple[float, float], list[Note]]:
    """The least and the most events per day, for each cm² of cross section at that energy."""
    from jaxsee.fit.one_energy import low_energy_warnings
    from jaxsee.prediction.one_energy_rate import LEAVES_IONS, protons_of, shape_note
    from jaxsee.rate.proton_shapes import rates_per_cm2

    protons, notes = protons_of(environment), [LEAVES_IONS, *proton_doubts(asked)]
    if (curve := proton_curve_of(asked)) is None:
        rates = rates_per_cm2(energy_mev, protons)
        notes += [shape_note(int(rates.argmax()), True), *low_energy_warnings(energy_mev)]
        ends = float(rates.min()), float(rates.max())
    elif (sigma := float(curve(energy_mev))) > 0:
        text = "The proton curve that was given sets the shape; its height is not used."
        notes.append(assumption("proton-shape", text))
        rate = float(see.proton_rate(curve, protons)) / sigma
        ends = rate, rate
    else:
        text = f"the proton curve is 0 at {energy_mev:g} MeV, so no run there can show anything."
        raise JaxseeError(text, code="data-conflict", field="proton_mev")
    if not ends[1]:
        text = "No proton of this environment can cause an event, so no proton run is needed."
        notes.append(warning("no-proton-spectrum", text))
    return ends, notes


def proton_fluence(
    energy_mev: float,
    limit: float,
    count: float,
    per_cm2: tuple[float, float],
    mission_dose_rad: float | None,
) -> ProtonFluence:
    """A clean run rules out a part that would have had ``count`` events."""
    least, most = (count * rate / limit for rate in per_cm2)
    sigma_max = limit / per_cm2[1] if per_cm2[1] else math.inf
    return ProtonFluence(energy_mev, limit, sigma_max, most, (least, most), mission_dose_rad)
