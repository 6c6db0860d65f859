"""CREME96 spectra: .LET, .DLT, .FLX and .TFX."""

import re

import numpy as np

from jaxsee._core.version import __version__
from jaxsee.errors import JaxseeError
from jaxsee.io.spectra.found import SOLAR_EVENT, Found, number, on_energy_grid
from jaxsee.notes import warning
from jaxsee.spectra import LetSpectrum, SpectrumInfo
from jaxsee.units import MG_PER_G, PER_M2_S_SR, shield_g_cm2

# The count of comment lines, the file's name, the version and the type; the last two can touch.
FIRST_LINE = re.compile(r"[ \t]*(\d{1,4}) [^\n]{1,200}? \d{3}([ \d]\d)[ \t]*\n[ \t]*%")
FLX, TFX, LET, DLT, PUP, HUP = 3, 4, 5, 6, 9, 10
_WRITTEN_GRID = (1.0, 1.1e5, 1002)


def read_header(text: str) -> tuple[int, SpectrumInfo, int]:
    """The file's type, what its provenance chain says, and the number of lines that those take."""
    first = FIRST_LINE.match(text)
    assert first
    count, kind = int(first[1]), int(first[2])
    header = "\n".join(line[:200] for line in text.split("\n", count + 1)[1 : count + 1])
    # The newest module comes first, so the first ZMIN is the one that counts.
    ions = re.search(r"ZMIN *= *(\d+) +ZMAX *= *(\d+)", header)
    orbit = re.search(r"Incl *= *(\S+) deg +Apo *= *(\S+) +Peri *= *(\S+)", header)
    layers = re.findall(r"Thickness *= *(\S+) +(mils|cm|g/cm\S*)", header)
    shield = sum(
        shield_g_cm2(f"{number(size)}{'g/cm2' if '/' in unit else unit}") for size, unit in layers
    )
    own, place = "Created by jaxsee" in header, None
    if orbit:
        inclination, apogee, perigee = map(number, orbit.groups())
        place = f"{perigee:g}{f' × {apogee:g}' * (apogee != perigee)} km, {inclination:g}°"
    elif named := re.search(r"%ORBIT: (.+)", header):
        place = named[1].strip()
    elif re.search(r"ITRANS *= *0", header):
        place = "outside the magnetosphere"
    mode = re.search(r"IMODE *= *\d+ +(.+)|%CONDITION: (.+)", header)
    notes = [" ".join((mode[1] or mode[2]).lower().split())] if mode else []
    solar = bool(notes and re.search("worst|peak|solar.energetic|solar event|flare", notes[0]))
    warnings = [SOLAR_EVENT] * solar
    dwell = re.search(r"Relative dwell time *= *(\S+)", header)
    if dwell and number(dwell[1]) < 0.99:
        warnings.append(
            warning(
                "orbit-section",
                f"this covers only a section of the orbit, {100 * number(dwell[1]):.2g} % of its "
                "time.",
            )
        )
    unshielded = (
        not own and "TRANSPORT_DRIVER" not in header and ("FLUX_DRIVER" in header or kind == FLX)
    )
    info = SpectrumInfo(
        "written by jaxsee" if own else "CREME96",
        place,
        shield if layers else 0.0 if unshielded else None,
        (int(ions[1]), int(ions[2])) if ions else None,
        tuple(notes),
        tuple(warnings),
        solar,
    )
    return kind, info, count + 1


def read(text: str) -> list[Found]:
    kind, info, start = read_header(text)
    if kind in (PUP, HUP):
        raise JaxseeError(
            "this is a CREME96 rate report, not a spectrum. The rate job takes it as its device.",
            code="wrong-kind",
        )
    if kind not in (FLX, TFX, LET, DLT):
        raise JaxseeError(
            f"CREME96 files of type {kind} are not read; use .LET, .DLT, .FLX or .TFX.",
            code="unsupported",
        )
    lines = text.split("\n")
    fields = lines[start].split() if start < len(lines) else []
    if len(fields) < 5:
        raise JaxseeError(
            f"line {start + 1} should give the grid. Is the file whole?", code="file-damaged"
        )
    low, high, size, first, last = (number(field, start + 1) for field in fields[:5])
    cells = [
        (cell, line)
        for line, row in enumerate(lines[start + 1 :], start + 2)
        for cell in row.split()
    ]
    blocks = int(last - first) + 1 if kind in (FLX, TFX) else 1
    if not 0 < low < high or size < 2 or size % 1 or len(cells) != blocks * size or blocks < 1:
        raise JaxseeError(
            f"the grid on line {start + 1} calls for {blocks * size:.15g} values from {low:g} to "
            f"{high:g}, "
            f"but {len(cells)} follow. Is the file whole?",
            code="file-damaged",
        )
    if not re.search(r"[eE][-+]\d\d", cells[-1][0]) and "e" in cells[0][0].lower():
        raise JaxseeError(f"line {cells[-1][1]}: the last value is cut short.", code="file-damaged")
    values = np.array([number(*cell) for cell in cells]).reshape(blocks, -1) * PER_M2_S_SR
    grid = np.geomspace(low, high, int(size))
    if kind in (LET, DLT):
        return [
            Found(
                "let",
                grid / MG_PER_G,
                values[0] * (1 if kind == LET else MG_PER_G),
                kind == LET,
                info,
            )
        ]
    ions = on_energy_grid({int(first) + row: (grid, flux) for row, flux in enumerate(values)})
    protons = [Found("protons", grid, values[0], False, info)] if first == 1 else []
    return [*protons, Found("ions", grid, ions, False, info)]


def let_file(ions: LetSpectrum) -> bytes:
    """An integral spectrum in the layout of a .LET file."""
    info, (low, high, size) = ions.info, _WRITTEN_GRID
    first, last = info.ion_range or (0, 0)
    comments = [f"Created by jaxsee {__version__}, not by CREME96; from {info.source}"]
    if info.ion_range:
        comments.append(f"ZMIN = {first:2d} ZMAX = {last:2d}")
    if info.shield_g_cm2 is not None:
        comments.append(f"Thickness = {info.shield_g_cm2:10.6g} g/cm2 ALUMINUM")
    if info.orbit:
        comments.append(f"ORBIT: {info.orbit}")
    if info.notes:
        comments.append(f"CONDITION: {'; '.join(info.notes)}")
    flux = np.asarray(ions.integral(np.geomspace(low, high, size) / MG_PER_G), float) / PER_M2_S_SR
    flux = np.where(flux < 1e-99, 0.0, flux)
    lines = [
        f"{len(comments):3d} {'jaxsee.LET':<71}200{LET:2d}",
        *(
            " %" + " ".join(text.replace("°", " deg").replace("×", "x").split())
            for text in comments
        ),
        f"{low:11.4E}{high:12.4E}{size:7d}{first:7d}{last:7d}  {'SILICON':<29}200{LET:2d}",
        "",
        *("".join(f"{value:12.4E}" for value in flux[at : at + 6])[1:] for at in range(0, size, 6)),
    ]
    return "\n".join([*lines, ""]).encode("ascii", "replace")
