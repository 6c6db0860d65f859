"""Beams on offer, shield sectors and flight profiles."""

import re
from typing import Any, NamedTuple

import numpy as np

from jaxsee._domains import NON_NEGATIVE, POSITIVE, Real
from jaxsee.environment.transport import SectorShield
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.files import Readable, base_name, read_bytes
from jaxsee.io.tables import headers
from jaxsee.io.tables.cells import MAX_TABLE_BYTES
from jaxsee.io.tables.headers import Role, find_unit
from jaxsee.io.tables.table import Table, table_options
from jaxsee.notes import Note
from jaxsee.planning.next_run import Beam
from jaxsee.units import shield_g_cm2

MAX_SECTORS = 10_000
_THICKNESS = tuple(
    (rf"\b{pattern}\b", shield_g_cm2(f"1{unit}"), unit)
    for pattern, unit in (("g cm2", "g/cm2"), ("mm", "mm"), ("mils?", "mil"), ("cm", "cm"))
)
_HEIGHT = (
    (r"\bkm\b", 1000.0, "km"),
    (r"\b(ft|feet)\b", 0.3048, "ft"),
    (r"\b(m|met(er|re)s)\b", 1.0, "m"),
)
_HOURS = tuple((pattern, seconds / 3600, name) for pattern, seconds, name in headers.SECONDS)


class Flight(NamedTuple):
    hours: Real
    altitude_m: Real
    latitude_deg: Real
    longitude_deg: Real


def _open(path: Readable, options: dict[str, Any], *roles: Role) -> Table:
    return Table(read_bytes(path, MAX_TABLE_BYTES), roles, table_options(options))


def _told(table: Table, path: Readable) -> list[Note]:
    return [*table.summary(base_name(path)), *table.warnings]


def parse_tilts(text: str) -> list[float]:
    try:
        return [float(part) for part in re.split(r"[\s;,/°]+", text) if part] or [0.0]
    except ValueError:
        raise JaxseeError(
            f"tilts {text!r} must be angles in degrees, such as 0/30/45.", code="bad-value"
        ) from None


def read_beams(path: Readable, **options: Any) -> tuple[list[Beam], list[Note]]:
    """Beams from the columns ion, LET, flux and optionally tilts, and what was read as what."""
    with naming(path):
        table = _open(
            path,
            options,
            Role("let", r"\blet\b", headers.LET_UNITS, "MeV·cm²/mg"),
            Role("flux", "flux", headers.PER_AREA_UNITS, "per cm²"),
            Role("tilts", "tilt|angle", numeric=False),
            Role("ion", r"^(ion|species|beam|name)\b", numeric=False),
        )
        flux, tilts = table.require("flux"), table.find("tilts")
        seconds = (find_unit(flux.heading, headers.SECONDS) or (1.0, ""))[0]
        rows = zip(
            table.texts(table.require("ion")),
            table.numbers(table.require("let"), POSITIVE),
            table.numbers(flux, POSITIVE) / seconds,
            map(parse_tilts, table.texts(tilts) if tilts else [""] * len(table.rows)),
            strict=True,
        )
        return [Beam(*row) for row in rows], _told(table, path)


def read_sectors(path: Readable, **options: Any) -> tuple[SectorShield, list[Note]]:
    """A shield from the columns thickness (with its unit) and weight, and what was read as what."""
    with naming(path):
        table = _open(
            path,
            options,
            Role("_cumulative", "cumul"),
            Role("weight", "weight|share|fraction|solid angle|percent|rays"),
            Role("thickness", r"thick|shield|areal|^g cm2$", _THICKNESS),
        )
        column, weight = table.require("thickness"), table.find("weight")
        if not find_unit(table.options.units.get("thickness", column.heading), _THICKNESS):
            raise JaxseeError(
                f"{column} has no unit. Write mm, mil or g/cm2 in its heading.", code="unit-unclear"
            )
        if len(table.rows) > MAX_SECTORS:
            raise JaxseeError(
                f"more than {MAX_SECTORS:,} sectors; bin them by thickness first.", code="too-large"
            )
        if weight is None and len(list(filter(None, table.headings))) > 1:
            raise table.lacking("weight", " (not cumulative), or keep only the thicknesses")
        weights = (
            table.numbers(weight, NON_NEGATIVE, strip="%") if weight else np.ones(len(table.rows))
        )
        return SectorShield(table.numbers(column, NON_NEGATIVE), weights), _told(table, path)


def read_flight(path: Readable, **options: Any) -> tuple[Flight, list[Note]]:
    """Waypoints from the columns time, altitude and optionally latitude and longitude."""
    with naming(path):
        table = _open(
            path,
            options,
            Role("time", r"time|hours?|minutes|elapsed", _HOURS, "h"),
            Role("altitude", r"\balt|height", _HEIGHT, "m"),
            Role("latitude", r"\blat"),
            Role("longitude", r"\blon"),
        )
        place = [table.find("latitude"), table.find("longitude")]
        flight = Flight(
            table.numbers(table.require("time"), NON_NEGATIVE),
            table.numbers(table.require("altitude")),
            *(None if column is None else table.numbers(column, strip="°") for column in place),
        )
        return flight, _told(table, path)
