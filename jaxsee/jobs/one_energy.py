"""Proton runs that give no curve, as ``fit`` and ``rate`` show them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from jaxsee._core import defaults

if TYPE_CHECKING:
    from jaxsee.fit.one_energy import OneEnergy


def one_energy_record(test: OneEnergy, confidence: float) -> dict[str, object]:
    counted = test.runs.counted
    return {
        "energy_mev": test.energy_mev,
        "exposure": test.exposure if counted else None,
        "events": test.events if counted else None,
        "sigma": test.sigma,
        "interval": test.interval(confidence),
        "confidence": confidence,
        "sigma_upper_limit": test.upper_limit(defaults.TEST_CONFIDENCE),
    }


def one_energy_sentence(test: OneEnergy, confidence: float) -> str:
    fluence = f"{test.exposure:.3g} {'protons' if test.runs.bits is None else 'bit·protons'}/cm²"
    where, unit = f"At {test.energy_mev:g} MeV", test.runs._sigma_unit
    if not test.events:
        return (
            f"{where}, no event in {fluence}: σ < {test.upper_limit(defaults.TEST_CONFIDENCE):.3g} "
            f"{unit} at {100 * defaults.TEST_CONFIDENCE:g} % confidence."
        )
    count = f", {test.events:,.0f} event{'s' * (test.events != 1)} in {fluence}" * test.runs.counted
    low, high = test.interval(confidence)
    return (
        f"{where}{count}: σ = {test.sigma:.3g} {unit}, with a {100 * confidence:g} % interval "
        f"of {low:.3g} to {high:.3g}."
    )
