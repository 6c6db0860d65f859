"""OMERE spectra: .let, .flx and .fle."""

import re

import numpy as np

from jaxsee.environment.orbit import EARTH_RADIUS_KM
from jaxsee.errors import JaxseeError
from jaxsee.io.spectra.found import SOLAR_EVENT, Found, number, number_rows, on_energy_grid
from jaxsee.spectra import SpectrumInfo
from jaxsee.units import ALUMINIUM_G_CM3, DAYS_PER_YEAR, MG_PER_G, SECONDS_PER_DAY

SIGNATURE = re.compile(r"^[#%] *OMERE +[vV]?\d[^\n]*? - *([^\n]*)", re.MULTILINE)
_DECIMAL = r"(\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)"


def field(text: str, name: str) -> float | None:
    match = re.search(rf"{name} *: *{_DECIMAL}", text, re.IGNORECASE)
    return number(match[1]) if match else None


def read_header(header: str, may_be_shielded: bool) -> SpectrumInfo:
    perigee, apogee, axis = (
        field(header, name) for name in ("[#%] *Perigee", "Apogee", "Semi-major axis")
    )
    if axis is not None:
        eccentricity = field(header, "Eccentricity") or 0.0
        perigee, apogee = (axis * (1 + side * eccentricity) - EARTH_RADIUS_KM for side in (-1, 1))
    inclination, orbit = field(header, "Inclination"), None
    if perigee is not None and apogee is not None and inclination is not None:
        orbit = f"{perigee:.0f}{f' × {apogee:.0f}' * (apogee != perigee)} km, {inclination:g}°"
        if segments := re.search(r"Orbit \d+/([2-9]|\d\d+)", header):
            orbit += f" (the first of {segments[1]})"
    shield = (
        None if may_be_shielded or re.search("transport|shielding", header, re.IGNORECASE) else 0.0
    )
    if layer := re.search(rf"Shielding thickness[^:\n]*: *{_DECIMAL} *(mm|g/cm)", header):
        density = field(header, "Density") or ALUMINIUM_G_CM3
        shield = number(layer[1]) * (density / 10 if layer[2] == "mm" else 1)
    lightest, heaviest = (
        [int(z) for z in re.findall(rf"{end} element *: *(\d{{1,3}})", header)]
        for end in ("lightest", "heaviest")
    )
    sources = [
        name.lower() for name in re.findall(r"^[#%]=+ ([A-Za-z ]+?) =+ *$", header, re.MULTILINE)
    ]
    sources = [
        name for name in dict.fromkeys(sources) if name != "cutoff" and not name.startswith("orbit")
    ]
    notes = [f"sources: {', '.join(sources)}"] if sources else []
    if activity := re.search(r"Solar activity *: *([a-z ]+)\n", header):
        notes.append(f"solar activity {activity[1].strip()}")
    flare = "solar flare" in header.lower()
    signature = SIGNATURE.search(header)
    names = sources or [signature[1].lower() if signature else ""]
    return SpectrumInfo(
        "OMERE",
        orbit,
        shield,
        (min(lightest), max(heaviest)) if lightest and heaviest else None,
        tuple(notes),
        (SOLAR_EVENT,) if flare else (),
        flare or all(name.startswith("solar") for name in names),
    )


def read(text: str) -> list[Found]:
    signature = SIGNATURE.search(text)
    assert signature
    title = signature[1].lower()
    if "see rate" in title:
        raise JaxseeError(
            "this is an OMERE rate report, not a spectrum. The rate job takes it as its device.",
            code="wrong-kind",
        )
    if "electron" in title or not re.search(r"\blet\b|proton|\bions?\b", title):
        raise JaxseeError(
            f"an OMERE file of {signature[1].strip()!r} holds no LET, proton or ion spectrum.",
            code="wrong-kind",
        )
    comments: list[str] = []
    blocks: dict[int, list[tuple[int, list[str]]]] = {}
    element, labels = 1, ""
    for line, row in enumerate(text.split("\n"), 1):
        if row.lstrip().startswith(("#", "%")):
            comments.append(row[:300])
            if match := re.search(r"with atomic number *: *(\d{1,3})", row):
                element = int(match[1])
        elif row.strip():
            labels = (
                labels or " ".join([one for one in comments if one.strip("#%= -")][-2:]).lower()
            )
            blocks.setdefault(element, []).append((line, row.split()))
    if not blocks or text.rstrip(" \t")[-1] != "\n":
        raise JaxseeError(
            "the table is missing or ends in mid-line. Is the file whole?", code="file-damaged"
        )
    header, is_let = "\n".join(comments) + "\n", bool(re.search(r"\blet\b", title))
    info = read_header(header, is_let)
    if "integ" not in labels or "diff" not in labels or "cm-2" not in labels:
        raise JaxseeError(
            "the two lines that name the columns and their units are missing.", code="file-damaged"
        )
    integral = 1 if labels.index("integ") < labels.index("diff") else 2
    fluence = "s-1" not in labels
    scale = (1.0 if fluence else SECONDS_PER_DAY) * (4 * np.pi if "sr-1" in labels else 1.0)
    years = field(header, "Lifetime")
    days = years * DAYS_PER_YEAR if years else None
    tables = {z: number_rows(rows, 3).T for z, rows in blocks.items()}
    if is_let:
        table = next(iter(tables.values()))
        lets = table[0] / (1 if "mg-1" in labels else MG_PER_G)
        if table[integral, -1] > 0 and lets[-1] < 100:
            raise JaxseeError(
                f"the table stops at LET {lets[-1]:.3g} with flux left. Is the file whole?",
                code="file-damaged",
            )
        return [Found("let", lets, table[integral] * scale, True, info, fluence, days)]
    found = []
    if 1 in tables:
        found.append(
            Found("protons", tables[1][0], tables[1][integral] * scale, True, info, fluence, days)
        )
    if "with atomic number" in header:
        if info.ion_range and element < info.ion_range[1]:
            raise JaxseeError(
                f"the tables stop at Z = {element}, not {info.ion_range[1]}. Is the file whole?",
                code="file-damaged",
            )
        ions = on_energy_grid(
            {z: (table[0], table[3 - integral] * scale) for z, table in tables.items()}
        )
        found.append(Found("ions", np.empty(0), ions, False, info, fluence, days))
    return found
