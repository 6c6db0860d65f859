"""What every spectrum reader gives, and the steps that they share."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxsee.errors import JaxseeError
from jaxsee.notes import warning
from jaxsee.spectra import ELEMENTS, ENERGIES, SpectrumInfo, resample

SOLAR_EVENT = warning(
    "solar-event-spectrum",
    "this is the flux during a solar event, not the mean over a mission. All of its rate is "
    "counted as solar, and none as quiet time.",
)


class Found(NamedTuple):
    """``kind`` is let, protons or ions. ``values`` are per cm², and per day unless a ``fluence``.

    For ions they are differential, with a row for each element on ENERGIES.
    """

    kind: str
    grid: np.ndarray
    values: np.ndarray
    integral: bool
    info: SpectrumInfo
    fluence: bool = False
    days: float | None = None
    segment: str = ""


def number(text: str, line: int | None = None) -> float:
    """A finite number that is not negative, as programs print them."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < 1e200:
        place = "" if line is None else f"line {line}: "
        raise JaxseeError(
            f"{place}{text.strip()[:30]!r} is not a number of 0 or more. Is the file whole?",
            code="file-damaged",
        )
    return value


def number_rows(rows: Sequence[tuple[int, Sequence[str]]], width: int) -> np.ndarray:
    """Rows of (line, cells) as an array."""
    for line, cells in rows:
        if len(cells) != width:
            raise JaxseeError(
                f"line {line} has {len(cells)} values, not {width}. Is the file whole?",
                code="file-damaged",
            )
    return np.array([[number(cell, line) for cell in cells] for line, cells in rows]).reshape(
        -1, width
    )


def on_energy_grid(elements: Mapping[int, tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Rows for Z = 1 upward from each element's energies and differential flux."""
    if not elements or not 1 <= min(elements) <= max(elements) <= ELEMENTS:
        raise JaxseeError(f"the elements must lie from Z = 1 to {ELEMENTS}.", code="file-damaged")
    flux = np.zeros((max(elements), ENERGIES.size))
    for z, (energy, values) in elements.items():
        if energy.size < 2 or energy[0] <= 0 or np.any(np.diff(energy) <= 0):
            raise JaxseeError(
                f"the energies of Z = {z} must be above 0 and rise strictly.", code="file-damaged"
            )
        flux[z - 1] = resample(energy, values, ENERGIES)
    return flux
