"""SPENVIS output: blocks of LET, proton and ion spectra for each mission segment."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxsee.errors import JaxseeError
from jaxsee.io.spectra.found import Found, number, number_rows, on_energy_grid
from jaxsee.notes import warning
from jaxsee.spectra import SpectrumInfo
from jaxsee.units import ALUMINIUM_G_CM3, MG_PER_G, SECONDS_PER_DAY


class _Block(NamedTuple):
    """``variables`` are (name, unit, columns, …); ``rows`` are (line, text)."""

    keys: dict[str, str]
    variables: list[list[str]]
    rows: list[tuple[int, str]]


def _fields(line: str) -> list[str]:
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], quotechar="'", skipinitialspace=True), [])
        ]
    except csv.Error:
        return []


def _blocks(lines: list[str]) -> Iterator[_Block]:
    left = 0.0
    for start in (i for i, line in enumerate(lines) if line.lstrip().startswith("'*'")):
        counts = [number(cell.lstrip("-"), start + 1) for cell in _fields(lines[start])[1:]]
        if len(counts) != 8:
            raise JaxseeError(
                f"line {start + 1} should hold the 8 counts of a block.", code="file-damaged"
            )
        header, texts, keys, _, variables, _, rows, left = map(int, counts)
        body = start + header
        if (
            body + rows >= len(lines)
            or not lines[body + rows].lstrip().startswith("'End of")
            or variables >= header
        ):
            raise JaxseeError(
                f"the block on line {start + 1} does not have its {rows} rows. Is the file whole?",
                code="file-damaged",
            )
        records = map(_fields, lines[start + 1 + texts : min(start + 1 + texts + keys, body)])
        yield _Block(
            {record[0]: record[2] for record in records if len(record) > 2},
            [_fields(line) + [""] * 3 for line in lines[body - variables : body]],
            list(enumerate(lines[body : body + rows], body + 1)),
        )
    if left:
        raise JaxseeError(
            f"{left:g} blocks are missing at the end. Is the file whole?", code="file-damaged"
        )


def _value(keys: dict[str, str], name: str) -> float | None:
    """Metadata can overflow to asterisks."""
    try:
        return number(keys.get(name, ""))
    except JaxseeError:
        return None


def _info(keys: dict[str, str]) -> SpectrumInfo:
    perigee, apogee, inclination = (_value(keys, f"ORB_{name}") for name in ("PER", "APO", "INC"))
    orbit = "the whole mission" if (_value(keys, "MIS_NTR") or 0) > 1 else None
    if perigee is not None and apogee is not None and inclination is not None:
        orbit = f"{perigee:g}{f' × {apogee:g}' * (apogee != perigee)} km, {inclination:g}°"
    title, thickness = keys.get("PLT_HDR", ""), _value(keys, "LET_THK")
    shield = None if re.search(r"\bshielded", title.lower()) else 0.0
    if thickness is not None and shield is None:
        shield = thickness * ALUMINIUM_G_CM3
    module = keys.get("MOD_ABB", "")
    first, last = _value(keys, f"{module}_IEL"), _value(keys, f"{module}_JEL")
    event = warning(
        "solar-event-spectrum",
        "this is the flux during a solar event, not the mean over a mission.",
    )
    return SpectrumInfo(
        "SPENVIS",
        orbit,
        shield,
        (int(first), int(last)) if first and last else None,
        (" ".join(title.split()),),
        (event,) if re.search("worst|peak|flare", title.lower()) else (),
    )


def _scale(unit: str) -> tuple[float, bool]:
    """The factor to per cm² (and day) over the whole sky, and whether it is a fluence."""
    powers = dict(re.findall(r"([a-z]+)!u(-\d)", unit.lower()))
    if "-2" not in (powers.get("m"), powers.get("cm")):
        raise JaxseeError(f"the unit {unit!r} is not a flux or a fluence.", code="unit-unclear")
    area = 1e-4 if "m" in powers else 1.0
    return area * (4 * np.pi if "sr" in powers else 1) * (
        SECONDS_PER_DAY if "s" in powers else 1
    ), "s" not in powers


def _spectra(block: _Block) -> Iterator[Found]:
    names, keys = [variable[0] for variable in block.variables], block.keys
    if names[1:3] != ["IFlux", "DFlux"] or names[0] not in ("LET", "Energy"):
        return
    widths = [int(number(variable[2])) for variable in block.variables]
    title, species = keys.get("PLT_HDR", "").lower(), keys.get("SPECIES", "").lower()
    if names[0] == "Energy" and widths[1] == 1 and "proton" not in title + species:
        return
    if min(widths) < 1 or widths[0] != 1 or widths[1] != widths[2] or sum(widths) > 1000:
        raise JaxseeError("the variables of a block do not match its columns.", code="file-damaged")
    table = number_rows([(line, row.split(",")) for line, row in block.rows], sum(widths)).T
    scale, fluence = _scale(block.variables[1][1])
    info = _info(keys)
    segment = keys.get("ORB_HDR", "mission" if info.orbit else "")
    rest = (info, fluence, _value(keys, "MIS_DUR"), segment)
    if names[0] == "LET":
        per_mg = 1.0 if "mg" in block.variables[0][1] else MG_PER_G
        yield Found("let", table[0] / per_mg, table[1] * scale, True, *rest)
    elif widths[1] == 1:
        yield Found("protons", table[0], table[1] * scale, True, *rest)
    else:
        first = info.ion_range[0] if info.ion_range and widths[1] < 92 else 1
        fluxes = table[1 + widths[1] : 1 + 2 * widths[1]] * _scale(block.variables[2][1])[0]
        ions = on_energy_grid({first + row: (table[0], flux) for row, flux in enumerate(fluxes)})
        yield Found("ions", table[0], ions, False, *rest)


def read(text: str) -> list[Found]:
    return [found for block in _blocks(text.split("\n")) for found in _spectra(block)]
