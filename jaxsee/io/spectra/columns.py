"""Spectra as plain tables: LET or energy against flux."""

import dataclasses
import math
import re
from typing import Any

import numpy as np

from jaxsee._domains import NON_NEGATIVE, POSITIVE
from jaxsee.errors import JaxseeError
from jaxsee.io.spectra.found import Found
from jaxsee.io.tables import headers
from jaxsee.io.tables.cells import MAX_TABLE_BYTES
from jaxsee.io.tables.headers import Role, find_unit, unit_of, words
from jaxsee.io.tables.numbers import plain
from jaxsee.io.tables.table import Column, Table, table_options
from jaxsee.notes import Remedy, listed
from jaxsee.spectra import LetSpectrum, Spectrum, SpectrumInfo
from jaxsee.units import SECONDS_PER_DAY

ROLES = (
    Role(
        "flux",
        r"flux|fluence|^(diff|integ)|^d ?(f|n|phi)\b|^(protons|ions|particles)\b",
        headers.PER_AREA_UNITS,
        "per cm²",
    ),
    Role("let", r"\blet\b", headers.LET_UNITS, "MeV·cm²/mg"),
    Role("energy", r"energy|^e( [kmg]ev)?$", headers.ENERGY_UNITS, "MeV"),
)

_PER_DAY = r"(/ ?|per |cm\S{0,4} )day|day\^?-1"
# Role; a heading that settles it; titles that confirm the default; titles that do not; the mend.
_DOUBTS = (
    (
        "flux",
        r"m\W{0,2}2|fluence|day|sec|/ ?s\b",
        _PER_DAY,
        r"fluence|\bsr\b|steradian|(/ ?|per )(s|sec\w*|h|hour|year)\b|\bs\^?-1|\bm\^?-?2",
        ("/cm2/day", "/m2/s/sr", "fluence /cm2"),
    ),
    (
        "flux",
        r"diff|integ|above|cumul|>|mev|^d ?[fn]",
        "differential",
        r"\b(integral|integrated|cumulative)",
        ("integral /cm2/day", "differential /cm2/day"),
    ),
    (
        "let",
        "ev|pc|fc",
        "mg",
        r"mev\W{0,3}cm\S{0,3} ?(/ ?|per )?g\b|kev|pc/",
        ("MeV.cm2/g", "MeV.cm2/mg"),
    ),
    ("energy", "ev", "mev", r"\b[kg]ev\b", ("keV", "MeV")),
)


def _is_integral(text: str) -> bool:
    return bool(re.search(r"\b(integ|above|cumul)", words(text))) or ">" in text


def _columns(table: Table, kind: str) -> tuple[Column, Column]:
    fluxes = table.candidates("flux")
    integrals = [column for column in fluxes if _is_integral(column.heading)]
    flux = integrals[0] if len(fluxes) == 2 and len(integrals) == 1 else table.find("flux")
    wanted, other = ("let", "energy") if kind == "let" else ("energy", "let")
    x = table.find(wanted) or table.find(other)
    filled = sorted({i for row in table.rows for i, cell in enumerate(row.cells) if cell})
    if (x and flux) or len(filled) != 2:
        return x or table.require(wanted), flux or table.require("flux")
    if (x and x.place == filled[1]) or (flux and flux.place == filled[0]):
        filled.reverse()
    first, second = (
        Column(i, table.headings[i], table.roles[role])
        for i, role in zip(filled, (wanted, "flux"), strict=True)
    )
    return x or first, flux or second


def _check_titles(table: Table, x: Column, flux: Column) -> None:
    """Refuse to assume what a line above the table contradicts, unless a heading or unit says."""
    told = [(row.line, plain(" ".join(row.cells))[:300]) for row in table.above]
    whole = " ".join(text for _, text in told)
    for role, settled, usual, other, units in _DOUBTS:
        column = flux if role == "flux" else x
        if role != column.role.name or role in table.options.units:
            continue
        if re.search(settled, plain(column.heading)) or (usual and re.search(usual, whole)):
            continue
        for line, text in told:
            if match := re.search(other, text):
                choices = [Remedy("units", {role: unit}) for unit in units]
                raise JaxseeError(
                    f"line {line} says {match[0]!r}, and the heading of {column} does not. Say "
                    "what the column holds, as in ",
                    listed(choices, "or"),
                    ".",
                    code="unit-unclear",
                )


def read(data: bytes, kind: str, options: dict[str, Any]) -> Found:
    if len(data) > MAX_TABLE_BYTES:
        raise JaxseeError(
            f"the file is larger than the limit of {MAX_TABLE_BYTES >> 20} MB for a table.",
            code="too-large",
        )
    table = Table(data, ROLES, table_options(options), bare_pairs=True)
    x, flux = _columns(table, kind)
    if x.role.name == "energy" and kind == "let":
        return Found("protons", np.empty(0), np.empty(0), False, SpectrumInfo())
    _check_titles(table, x, flux)
    # The cm² of "per MeV·cm²/mg" is not the area that the flux falls on.
    unit = table.options.units.get("flux", flux.heading)
    area = re.sub(r"(?i)mev\W{0,3}cm\W{0,2}[2²]", "mev", unit)
    if per_area := find_unit(area, headers.PER_AREA_UNITS):
        table.options = dataclasses.replace(
            table.options, units={**table.options.units, "flux": area}
        )
    else:
        flux = flux._replace(role=dataclasses.replace(flux.role, units=()))
    grid, values = table.numbers(x, POSITIVE), table.numbers(flux, NON_NEGATIVE)
    title = " ".join(words(cell) for row in table.above for cell in row.cells)
    unnamed = not (flux.heading or table.options.columns)
    if unnamed and grid[0] > grid[-1] and re.search(rf"flux.*\b{x.role.name}\b", title):
        raise JaxseeError(
            "the first column falls, and the title names the flux first. Say which column is "
            "the flux with ",
            Remedy("columns", {"flux": 1}),
            " or ",
            Remedy("columns", {"flux": 2}),
            ".",
            code="column-ambiguous",
        )
    integral = _is_integral(unit) or _is_integral(flux.heading)
    time = find_unit(re.sub(r"(?i)\bd\w{0,3} ?/ ?d\w+", "", unit), headers.SECONDS)
    said = words(f"{flux.heading} {unit}")
    fluence = time is None and ("fluence" in said or (per_area is not None and "flux" not in said))
    values *= SECONDS_PER_DAY / time[0] if time else 1.0
    steradian = bool(re.search(r"\bsr\b|sterad", words(unit)))
    values *= 4 * math.pi if steradian else 1.0
    if not integral:
        own = find_unit(unit, x.role.units)
        values /= (
            own[0] if own else unit_of(x.heading, x.role, table.options.units.get(x.role.name))[0]
        )
    per = "" if fluence else f" per {time[1]}" if time else " per day (assumed)"
    table.used[flux.place] += (
        f", {'integral' if integral else 'differential'}{per}{' and sr' * steradian}"
    )
    order = np.argsort(grid, kind="stable")
    notes = tuple(note.rstrip(".") for note in table.summary("the table"))
    info = SpectrumInfo("table", notes=notes, warnings=tuple(table.warnings))
    return Found(
        "let" if x.role.name == "let" else "protons",
        grid[order],
        values[order],
        integral,
        info,
        fluence,
    )


def csv_file(spectrum: Spectrum) -> bytes:
    if isinstance(spectrum, LetSpectrum):
        header = (
            "LET (MeV.cm2/mg),integral flux (/cm2/day),differential flux (/cm2/day per MeV.cm2/mg)"
        )
    else:
        header = "energy (MeV),integral flux (/cm2/day),differential flux (/cm2/day/MeV)"
    columns = np.array(
        [spectrum.grid, spectrum.flux_above, np.abs(spectrum.differential(spectrum.grid))]
    )
    label = re.sub(r'[\s,;"]+', " ", str(spectrum.info))
    rows = (",".join(f"{value:.6e}" for value in row) for row in columns.T)
    return "\n".join([f"# {label}", header, *rows, ""]).encode()
