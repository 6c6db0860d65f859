"""Runs that can be read, but that physics makes unlikely."""

from collections.abc import Iterator

import numpy as np

from jaxsee._core.types import Vector
from jaxsee.fit.runs import Runs
from jaxsee.io.runs.particles import HIGHEST_PROTON_LET
from jaxsee.io.tables.cells import line_list
from jaxsee.io.tables.table import Table
from jaxsee.notes import Note, Remedy, warning
from jaxsee.units import HIGHEST_ION_LET, LARGE_DIE_CM2

# About one proton in 10⁵ makes a recoil in the sensitive layer of a die.
_LARGEST_PROTON_CM2 = 1e-5 * LARGE_DIE_CM2


def physical_doubts(table: Table, runs: Runs) -> Iterator[Note]:
    def lines(chosen: Vector) -> str:
        return line_list([row for row, one in zip(table.rows, chosen, strict=True) if one])

    with np.errstate(over="ignore"):
        sigma = runs.events / runs.fluence
    if np.any(large := sigma > LARGE_DIE_CM2):
        what = "events than the fluence puts particles on" if runs.counted else "area than"
        yield warning(
            "larger-than-die",
            f"On {lines(large)} the cross section is up to {sigma.max():.3g} cm²: more {what} a "
            "large die. Has a heading lost its unit or its scale? Give it with ",
            Remedy("units", {"fluence" if runs.counted else "sigma": None}),
            ".",
        )
    elif runs.particle == "proton" and sigma.max() > _LARGEST_PROTON_CM2:
        yield warning(
            "ions-or-protons",
            f"A cross section of {sigma.max():.3g} cm² is too large for the reactions of protons. "
            "If these runs are ions listed by energy, they need a column of their LET.",
        )
    if runs.particle == "ion" and runs.events.any() and runs.let.max() <= HIGHEST_PROTON_LET:
        yield warning(
            "ions-or-protons",
            f"No LET is above {runs.let.max():.3g}, which protons reach too. Proton runs are "
            "fitted against energy; for ions, check the unit of the LET.",
        )
    if runs.particle == "ion" and np.any(high := runs.let > HIGHEST_ION_LET):
        yield warning(
            "let-implausible",
            f"On {lines(high)} the LET is higher than that of any ion, unless it was tilted. Check "
            "its unit, and that it is not an energy in MeV.",
        )
    if runs.counted and runs.bits is not None and np.any(many := runs.events > runs.bits):
        yield warning(
            "more-events-than-bits",
            f"On {lines(many)} there are more events than bits. If that column is not the bits "
            "exposed, pass over it with ",
            Remedy("columns", {"bits": "none"}),
            ".",
        )
