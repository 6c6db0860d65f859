"""SPENVIS output: blocks of LET, proton and ion spectra for each mission segment."""

import collections
import csv
import dataclasses
import re
from collections.abc import Iterator
from typing import NamedTuple

from jaxsee.errors import JaxseeError
from jaxsee.io.spectra.found import SOLAR_EVENT, Found, number, number_rows, on_energy_grid
from jaxsee.io.tables import units
from jaxsee.io.tables.headings import Role, read_unit
from jaxsee.spectra import SpectrumInfo
from jaxsee.units import ALUMINIUM_G_CM3, SECONDS_PER_DAY

_EVENT = re.compile(r"worst[- ](week|day|5)|\bpeak\b|flare|solar (\w+ )?event", re.IGNORECASE)
_FLUX = Role("flux", measure=units.SPECTRAL_FLUX)
_ABSCISSA = {"LET": Role("LET", measure=units.LET), "Energy": Role("energy", measure=units.ENERGY)}


class _Block(NamedTuple):
    """``variables`` are (name, unit, columns, …); ``rows`` are (line, text)."""

    keys: dict[str, str]
    annotations: list[str]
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
        cells = _fields(lines[start])[1:]
        counts = [number(cell.lstrip("-"), start + 1) for cell in cells]
        if len(counts) != 8:
            raise JaxseeError(
                f"line {start + 1} should hold the 8 counts of a block.", code="file-damaged"
            )
        header, texts, keys, _, variables, _, rows, left = map(int, counts)
        # A program that writes as it computes gives −1 for what it cannot count yet.
        stated = None if cells[6].startswith("-") else rows
        body = start + header
        marks = (i for i in range(body, len(lines)) if lines[i].lstrip().startswith("'"))
        end = next(marks, None)
        is_closed = end is not None and lines[end].lstrip().startswith("'End of")
        if end is None or not is_closed or stated not in (None, end - body) or variables >= header:
            lacks = "its end" if stated is None else f"its {rows} rows"
            raise JaxseeError(
                f"the block on line {start + 1} does not have {lacks}. Is the file whole?",
                code="file-damaged",
            )
        if cells[7].startswith("-") and "End of File" in lines[end]:
            left = 0
        records = map(_fields, lines[start + 1 + texts : min(start + 1 + texts + keys, body)])
        yield _Block(
            {record[0]: record[2] for record in records if len(record) > 2},
            lines[start + 1 + texts + keys : body - variables],
            [_fields(line) + [""] * 3 for line in lines[body - variables : body]],
            list(enumerate(lines[body:end], body + 1)),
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


def _in_an_event(block: _Block) -> bool:
    """The names that a user gave to the project and its segments say nothing about that."""
    models = [value for key, value in block.keys.items() if key.endswith("_MOD")]
    remarks = [line for line in block.annotations if not line.startswith("'Segment")]
    title = block.keys.get("PLT_HDR", "")
    of_a_flare = block.keys.get("MOD_ABB") == "FLA" or "FLA_MOD" in block.keys
    return (
        of_a_flare
        or "worst" in title.lower()
        or any(map(_EVENT.search, [title, *models, *remarks]))
    )


def _info(block: _Block) -> SpectrumInfo:
    keys, orbit = block.keys, None
    perigee, apogee, inclination = (_value(keys, f"ORB_{name}") for name in ("PER", "APO", "INC"))
    if perigee is not None and apogee is not None and inclination is not None:
        orbit = f"{perigee:g}{f' × {apogee:g}' * (apogee != perigee)} km, {inclination:g}°"
    title, thickness = keys.get("PLT_HDR", ""), _value(keys, "LET_THK")
    shield = None if re.search(r"\bshielded", title.lower()) else 0.0
    if thickness is not None and shield is None:
        shield = thickness * ALUMINIUM_G_CM3
    module = keys.get("MOD_ABB", "")
    first, last = _value(keys, f"{module}_IEL"), _value(keys, f"{module}_JEL")
    event = _in_an_event(block)
    return SpectrumInfo(
        "SPENVIS",
        orbit,
        shield,
        (int(first), int(last)) if first and last else None,
        (" ".join(title.split()),),
        (SOLAR_EVENT,) if event else (),
        event or module == "SEP",
    )


def _unit(text: str, role: Role) -> units.Unit:
    found = read_unit(text, role)
    if found.fault or not found.unit.stated:
        cause = found.fault or "it is empty"
        raise JaxseeError(f"the unit {text!r} of the {role.name}: {cause}.", code="unit-unclear")
    return found.unit


def _scale(text: str) -> tuple[float, bool]:
    """The factor to per cm² (day, and MeV) over the whole sky, and whether it is a fluence."""
    unit = _unit(text, _FLUX)
    factor = unit.factor / (unit.per[1].size if unit.per else 1.0)
    return (factor * SECONDS_PER_DAY, False) if "time" in unit.kinds else (factor, True)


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
    info, grid = _info(block), table[0] * _unit(block.variables[0][1], _ABSCISSA[names[0]]).factor
    rest = (info, fluence, _value(keys, "MIS_DUR"), keys.get("ORB_HDR", ""))
    if names[0] == "LET":
        yield Found("let", grid, table[1] * scale, True, *rest)
    elif widths[1] == 1:
        yield Found("protons", grid, table[1] * scale, True, *rest)
    else:
        first = info.ion_range[0] if info.ion_range and widths[1] < 92 else 1
        fluxes = table[1 + widths[1] : 1 + 2 * widths[1]] * _scale(block.variables[2][1])[0]
        ions = on_energy_grid({first + row: (grid, flux) for row, flux in enumerate(fluxes)})
        yield Found("ions", grid, ions, False, *rest)


def _named(found: Found, place: int, count: int, segments: int) -> Found:
    """One of ``count`` blocks of a kind: one a segment, and then one for the whole mission."""
    if max(count, segments) == 1:
        return found
    has_an_orbit = bool(found.info.orbit or found.segment)
    if place == count and count in (1, segments + 1) and not has_an_orbit:
        info = dataclasses.replace(found.info, orbit="the whole mission")
        return found._replace(segment="mission", info=info)
    name = found.segment or f"{'segment' if count - segments in (0, 1) else 'block'} {place}"
    info = dataclasses.replace(found.info, notes=(*found.info.notes, name))
    # The duration that the file states is the mission's.
    return found._replace(segment=name, info=info, days=None)


def read(text: str) -> list[Found]:
    spectra = [
        ((found.kind, found.info.notes), found, int(_value(block.keys, "MIS_NTR") or 1))
        for block in _blocks(text.split("\n"))
        for found in _spectra(block)
    ]
    counts, named = collections.Counter(series for series, *_ in spectra), []
    places = collections.Counter[object]()
    for series, found, segments in spectra:
        places[series] += 1
        named.append(_named(found, places[series], counts[series], segments))
    return named
