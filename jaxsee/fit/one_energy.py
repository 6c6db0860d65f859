"""Proton runs that give a cross section but no curve: they have one energy, or no event."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jaxsee._core.domains import PROTON_TEST_ENERGY
from jaxsee.errors import JaxseeError
from jaxsee.fit.runs import Runs
from jaxsee.fit.weibull import POOR_FIT_P_VALUE, chi2_tail
from jaxsee.notes import Note, Remedy, assumption, warning
from jaxsee.poisson import events_ruled_out, poisson_interval, upper_count

# Energies within this factor count as one. No fit could tell a shape from them.
_SAME_ENERGY = 1.1
# Below it, many curves are far from level and some latch-ups have not begun.
_THOROUGH_MEV = 150.0


def has_one_energy(runs: Runs) -> bool:
    return bool(runs.let.max() < _SAME_ENERGY * runs.let.min())


def gives_no_curve(runs: Runs) -> bool:
    return runs.particle == "proton" and (has_one_energy(runs) or not runs.events.any())


def low_energy_warnings(energy_mev: float) -> Iterator[Note]:
    if energy_mev < _THOROUGH_MEV:
        yield warning(
            "low-proton-energy",
            f"At {energy_mev:g} MeV a cross section can be far from its plateau, and some "
            f"latch-ups begin only at {_THOROUGH_MEV:g} MeV. The rate can then exceed that of "
            "every shape considered. Test at 200 MeV if you can.",
        )


@dataclasses.dataclass(frozen=True)
class OneEnergy:
    """The runs of a table at its highest energy, added up.

    ``dispersion`` is the variance of the count over that of a Poisson count, and ``variance`` the
    relative one of the fluence. ``disagree`` says that the runs scatter more than that explains.
    """

    runs: Runs = dataclasses.field(repr=False)
    energy_mev: float
    exposure: float
    events: float
    dispersion: float = 1.0
    variance: float = 0.0
    disagree: bool = False

    @classmethod
    def of(cls, runs: Runs, calibration_error: float = 0.0) -> "OneEnergy":
        used = _SAME_ENERGY * runs.let > runs.let.max()
        energies, exposures, counts = runs.let[used], runs.exposure[used], runs.events[used]
        energy = float(f"{np.average(energies, weights=exposures):.12g}")
        if not PROTON_TEST_ENERGY.holds(energy):
            text = f"the energy of a test at one energy{PROTON_TEST_ENERGY.complaint(energy)}"
            raise JaxseeError(text, code="bad-value")
        total, shares = counts.sum(), exposures / exposures.sum()
        errors = 0.0 if runs.fluence_error is None else runs.fluence_error[used]
        variance = np.sum((errors * shares) ** 2) + calibration_error**2
        dispersion, disagree = 1 + variance * total, False
        if total and (dof := counts.size - 1):
            expected = total * shares
            chi2 = np.sum((counts - expected) ** 2 / (expected + (errors * expected) ** 2))
            disagree = bool(chi2_tail(float(dof), chi2) < POOR_FIT_P_VALUE)
            dispersion *= chi2 / dof if disagree else 1.0
        exposure, events = float(exposures.sum()), float(total)
        return cls(runs, energy, exposure, events, float(dispersion), float(variance), disagree)

    @property
    def sigma(self) -> float:
        return self.events / self.exposure

    def upper_limit(self, confidence: float) -> float:
        """One-sided, on σ."""
        if not self.events:
            return events_ruled_out(1 - confidence, self.variance) / self.exposure
        count = upper_count(self.events / self.dispersion, confidence)
        return float(count) * self.dispersion / self.exposure

    def interval(self, confidence: float) -> tuple[float, float]:
        """Central, on σ. A count that scatters more weighs as a smaller Poisson count."""
        low, _ = poisson_interval(self.events / self.dispersion, confidence=confidence)
        high = self.upper_limit((1 + confidence) / 2)
        return float(low) * self.dispersion / self.exposure, high

    def notes(self) -> Iterator[Note]:
        if not has_one_energy(self.runs):
            yield assumption(
                "highest-energy",
                f"Only the runs at the highest energy count, which is {self.energy_mev:g} MeV.",
            )
        if self.variance:
            text = f"The limits allow for a fluence error of {100 * self.variance**0.5:.3g} %."
            yield assumption("count-scatter", text)
        elif not self.disagree:
            yield assumption("count-scatter", "The count is Poisson, and the fluence exact.")
        yield from self.warnings()

    def warnings(self) -> Iterator[Note]:
        if self.disagree:
            yield warning(
                "runs-disagree",
                "The runs do not share one cross section, so their sum describes none of them. "
                f"The limits are widened for {self.dispersion:,.1f} times the variance. If they "
                "are different parts, memories or conditions, choose one with ",
                Remedy("where"),
                ".",
            )
        yield from low_energy_warnings(self.energy_mev)
