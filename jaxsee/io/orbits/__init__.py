"""An orbit from two-line elements, or from a CCSDS mean-elements message (OMM)."""

import dataclasses
import re
from collections.abc import Iterator

from jaxsee._core.dates import stamp
from jaxsee._core.display import first_few
from jaxsee.environment.orbit import Orbit
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.files import Readable, as_written_by_a_tool, base_name, read_text
from jaxsee.io.orbits.found import Found, catalogue_number
from jaxsee.io.orbits.omm import messages_in
from jaxsee.io.orbits.two_lines import FIRST_LINE, element_sets_in
from jaxsee.notes import Note, Remedy, assumption, warning

_MOST_BYTES = 50 << 20
_NAMES_SHOWN = 5
# Below this perigee, drag changes an orbit within months.
_DECAYING_KM = 350.0


def _sets_of_one(found: list[Found], satellite: str | int | None) -> list[Found]:
    wanted = "" if satellite is None else str(satellite).strip().casefold()
    chosen = [
        one
        for one in found
        if not wanted or wanted == one.name.casefold() or catalogue_number(wanted) == one.number
    ]
    if len({one.number or one.name for one in chosen}) == 1:
        return chosen
    labels = list(dict.fromkeys(one.label for one in chosen or found))
    start = "it holds several satellites" if chosen else f"it holds no satellite {satellite!r}"
    raise JaxseeError(
        f"{start}. Choose by name or catalogue number with ",
        Remedy("satellite"),
        f": {first_few(labels, _NAMES_SHOWN)}.",
        code="choice-needed",
    )


def _notes(found: Found, orbit: Orbit, count: int, file_name: str) -> Iterator[Note]:
    latest = f", the latest of {count:,} sets" * (count > 1)
    yield assumption(
        "orbit-elements",
        f"{file_name}: {found.label} at {stamp(found.epoch)}{latest}, which is {orbit}. An average "
        "keeps these altitudes, with no decay and no manoeuvres.",
    )
    if orbit.perigee_km < _DECAYING_KM:
        yield warning(
            "orbit-decays",
            f"With a perigee of {orbit.perigee_km:g} km, {found.label} will not stay on this orbit "
            "for long. If it is being raised, give the orbit that it will fly.",
        )


def read_orbit(source: Readable, *, satellite: str | int | None = None) -> Orbit:
    r"""Read an orbit from two-line elements, or from a CCSDS OMM as KVN, XML, JSON or CSV.

    Of several sets of elements for one satellite, the latest is taken.

    Args:
        source: The file, as a path or an ``InputFile``.
        satellite: The name or the catalogue number of one, in a file with several.

    Returns:
        The orbit with its elements, which ``orbit_track`` follows.

    Examples:
        >>> import jaxsee as see
        >>> synthetic = (
        ...     b"1 99001U 25900A   25100.50000000  .00000100  00000-0  10000-4 0  9994\n"
        ...     b"2 99001  87.5000  40.0000 0013196  90.0000 270.0000 13.16009679  1208\n"
        ... )
        >>> print(see.read_orbit(see.InputFile("satellite.tle", synthetic)))
        1190 × 1210 km, 87.5°, argument of perigee 90°
    """
    with naming(source):
        text = as_written_by_a_tool(read_text(source, _MOST_BYTES))
        is_omm = re.search("(?i)eccentricity", text) or text.lstrip()[:1] in "[{<"
        if not is_omm and not re.search(rf"(?m)^\s*{FIRST_LINE}|^\s*2 ", text):
            raise JaxseeError("this holds neither two-line elements nor an OMM.", code="wrong-kind")
        sets = _sets_of_one(list(messages_in(text) if is_omm else element_sets_in(text)), satellite)
        found = max(sets, key=lambda one: one.epoch)
        with naming(found.label):
            orbit = found.orbit()
    notes = (*_notes(found, orbit, len(sets), base_name(source)), *orbit.notes)
    return dataclasses.replace(orbit, notes=notes)
