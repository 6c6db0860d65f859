"""Two-line elements, each pair with or without a line for the name."""

import datetime
import functools
import math
import re
from collections.abc import Iterator

from sgp4 import earth_gravity, io
from sgp4.model import Satellite

from jaxsee.environment.orbit import MeanElements, Orbit
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.orbits.found import Found, catalogue_number

FIRST_LINE = r"1 +[A-Z]?\d+[UCS ] "
_SECOND_LINE = r"2 +[A-Z]?\d+ +\d+\.\d"
_LENGTH = 69
_TYPE_COLUMN, _SGP4_TYPES = 62, " 023"


def _own_columns(line: str) -> str:
    """Some files add fields after the checksum, such as the times to propagate to."""
    has_more = re.match(f"{FIRST_LINE}|{_SECOND_LINE}", line) and line[_LENGTH:][:1].isspace()
    return line[:_LENGTH] if has_more else line


def _check_line(line: str) -> None:
    if len(line) != _LENGTH or not line.isascii():
        raise JaxseeError(
            f"a line of elements has {_LENGTH} plain characters, each in its own column, and this "
            f"has {len(line)}. Copy it again with all its spaces.",
            code="file-damaged",
        )
    if line[-1] != str(checksum := io.compute_checksum(line)):
        raise JaxseeError(
            f"its checksum is {line[-1]}, but its digits give {checksum}, so one has changed.",
            code="file-damaged",
        )


def _parsed(first: str, second: str) -> Satellite:
    """The library's reader in plain Python is the one that checks the columns."""
    try:
        return io.twoline2rv(first, second, earth_gravity.wgs72)
    except (ValueError, ArithmeticError, TypeError):
        raise JaxseeError(
            "these two lines are not the elements of one satellite in their fixed columns.",
            code="file-damaged",
        ) from None


def _orbit(name: str, epoch: datetime.datetime, first: str, second: str) -> Orbit:
    if first[_TYPE_COLUMN] not in _SGP4_TYPES:
        raise JaxseeError(
            f"its elements are of type {first[_TYPE_COLUMN]}, and not those of SGP4.",
            code="unsupported",
        )
    read = _parsed(first, second)
    angles = (round(math.degrees(x), 4) for x in (read.inclo, read.nodeo, read.argpo, read.mo))
    inclination, node, argument, anomaly = angles
    revolutions = read.no_kozai * 1440 / math.tau
    return Orbit._of_elements(
        MeanElements(
            name, epoch, revolutions, read.ecco, inclination, node, argument, anomaly, read.bstar
        )
    )


def _epoch(first: str) -> datetime.datetime:
    if not (match := re.fullmatch(r"(\d\d)([ \d]{2}\d\.\d{8})", first[18:32])):
        raise JaxseeError(f"{first[18:32]!r} is not an epoch.", code="file-damaged")
    # The format's years run from 1957 to 2056.
    year = 1957 + (int(match[1]) - 57) % 100
    return datetime.datetime(year, 1, 1) + datetime.timedelta(float(match[2].replace(" ", "0")) - 1)


def element_sets_in(text: str) -> Iterator[Found]:
    numbered = enumerate(text.split("\n"), 1)
    lines = ((number, _own_columns(line.strip())) for number, line in numbered if line.strip())
    name = ""
    for number, line in lines:
        if not re.match(FIRST_LINE, line):
            if re.match(_SECOND_LINE, line) or re.match(r"1 .{50}", line):
                raise JaxseeError(
                    f"line {number}: these elements have no whole line 1.", code="file-damaged"
                )
            name = name if line.startswith("#") else line.removeprefix("0 ").strip()
            continue
        following, second = next(lines, (number + 1, ""))
        with naming(f"line {number}"):
            _check_line(line)
            epoch = _epoch(line)
        with naming(f"line {following}"):
            if not re.match(_SECOND_LINE, second):
                raise JaxseeError("line 2 of the elements is missing.", code="file-damaged")
            _check_line(second)
        catalogue = catalogue_number(line[2:7])
        yield Found(name, catalogue, epoch, functools.partial(_orbit, name, epoch, line, second))
        name = ""
