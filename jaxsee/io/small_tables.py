"""Beams on offer, shield sectors and flight profiles."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxsee._core.domains import NON_NEGATIVE, POSITIVE
from jaxsee.environment.transport import SectorShield
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.files import Readable, base_name, read_bytes
from jaxsee.io.tables import units
from jaxsee.io.tables.cells import MAX_TABLE_BYTES
from jaxsee.io.tables.headings import Qualifier, Role
from jaxsee.io.tables.table import Table, table_options
from jaxsee.io.tables.vocabulary import IN_SILICON, LET_NAMES
from jaxsee.notes import Note
from jaxsee.planning.next_run import Beam

MAX_SECTORS = 10_000
_BEAMS = (
    Role("let", LET_NAMES, units.LET, IN_SILICON),
    Role("flux", "flux", units.BEAM_FLUX, "beam|max|maximum|typical|nominal|avg|average|mean"),
    Role("tilts", "tilts?|angles?", also="deg|degrees?"),
    Role("ion", r"^(ion|species|beam|name|nuclide|isotope|element)"),
)
_SECTORS = (
    Role("_cumulative", Qualifier.CUMULATIVE.value),
    Role("weight", "weights?|share|fraction|solid angle|rays|^%$", units.SHARE, "n|no|number"),
    Role(
        "thickness",
        r"thickness|thick|shield\w*|areal|^g cm2$",
        units.THICKNESS,
        "al|alumini?um|eq|equiv|equivalent|density|sector",
    ),
)
_FLIGHT = (
    Role("time", r"time|elapsed|^(hours?|minutes)$", units.HOURS, "flight|hh? mm ss"),
    Role("altitude", r"alt|altitude|height", units.HEIGHT, "a?msl|asl|gps|baro|pressure"),
    Role("latitude", r"lat|latitude", units.LATITUDE, r"n s|positive|(s|south) negative|decimal"),
    Role(
        "longitude",
        r"lon|long|lng|longitude",
        units.LONGITUDE,
        r"e w|positive|(w|west) negative|decimal",
    ),
)


class Flight(NamedTuple):
    hours: np.ndarray
    altitude_m: np.ndarray
    latitude_deg: np.ndarray | None
    longitude_deg: np.ndarray | None


def _open(path: Readable, options: Mapping[str, object], roles: tuple[Role, ...]) -> Table:
    return Table(read_bytes(path, MAX_TABLE_BYTES), roles, table_options(options))


def _told(table: Table, path: Readable) -> list[Note]:
    return [*table.summary(base_name(path)), *table.doubts()]


def parse_tilts(text: str) -> list[float]:
    try:
        return [float(part) for part in re.split(r"[\s;,/°]+", text) if part] or [0.0]
    except ValueError:
        raise JaxseeError(
            f"tilts {text!r} must be angles in degrees, such as 0/30/45.", code="bad-value"
        ) from None


def read_beams(path: Readable, **options: object) -> tuple[list[Beam], list[Note]]:
    """Beams from the columns ion, LET, flux and optionally tilts, and what was read as what."""
    with naming(path):
        table = _open(path, options, _BEAMS)
        flux, tilts = table.require("flux"), table.find("tilts")
        if tilts is not None:
            table.checked_heading(tilts)
        rows = zip(
            table.texts(table.require("ion")),
            table.numbers(table.require("let"), POSITIVE),
            table.numbers(flux, POSITIVE),
            map(parse_tilts, table.texts(tilts) if tilts else [""] * len(table.rows)),
            strict=True,
        )
        return [Beam(*row) for row in rows], _told(table, path)


def read_sectors(path: Readable, **options: object) -> tuple[SectorShield, list[Note]]:
    """A shield from the columns thickness (with its unit) and weight, and what was read as what."""
    with naming(path):
        table = _open(path, options, _SECTORS)
        column, weight = table.require("thickness"), table.find("weight")
        if len(table.rows) > MAX_SECTORS:
            raise JaxseeError(
                f"more than {MAX_SECTORS:,} sectors; bin them by thickness first.", code="too-large"
            )
        if weight is None and len(list(filter(None, table.headings))) > 1:
            raise table.lacking("weight", " (not cumulative), or keep only the thicknesses")
        thickness = table.values(column, NON_NEGATIVE)
        if not any(unit.stated for unit in thickness.units):
            raise JaxseeError(
                f"{column} has no unit. Write mm, mil or g/cm2 in its heading.", code="unit-unclear"
            )
        weights = table.numbers(weight, NON_NEGATIVE) if weight else np.ones(len(table.rows))
        return SectorShield(thickness.numbers, weights), _told(table, path)


def read_flight(path: Readable, **options: object) -> tuple[Flight, list[Note]]:
    """Waypoints from the columns time, altitude and optionally latitude and longitude."""
    with naming(path):
        table = _open(path, options, _FLIGHT)
        place = [table.find("latitude"), table.find("longitude")]
        flight = Flight(
            table.numbers(table.require("time"), NON_NEGATIVE),
            table.numbers(table.require("altitude")),
            *(None if column is None else table.numbers(column) for column in place),
        )
        return flight, _told(table, path)
