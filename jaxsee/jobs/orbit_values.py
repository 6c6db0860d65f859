"""An orbit as a field takes it: a name, numbers or a file, with the length of its phase."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Annotated, NamedTuple

import pydantic

from jaxsee.io.files import InputFile, is_on_disk
from jaxsee.jobs.fields import Unfit
from jaxsee.jobs.values import Upload, input_file
from jaxsee.units import DAYS_PER_YEAR

# The name of elements that come as text, and not as a file.
WRITTEN_ELEMENTS = "the elements given"
_DAYS_IN = {
    "|d|days?": 1.0,
    "h|hours?": 1 / 24,
    "w|weeks?": 7.0,
    "mo|months?": DAYS_PER_YEAR / 12,
    "y|yrs?|years?": DAYS_PER_YEAR,
}
_DURATION = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)\s*")
# A written orbit starts with a number and has a comma. A file has a folder or a suffix.
_WRITTEN = re.compile(r"\s*[-+]?[\d.]+[^/\\]*,[^/\\]*(?<!\.[a-z]{3})(?<!\.json)", re.IGNORECASE)
_FILE_NAME = re.compile(r".*([/\\].*|\.[a-z3]\w*)", re.IGNORECASE)
_NAMES = re.compile(r"iss|sso|geo|gto|gps|molniya|interplanetary", re.IGNORECASE)


@dataclasses.dataclass(frozen=True)
class OrbitFile(InputFile):
    """Two-line elements or an OMM, for a phase of so many ``days``."""

    days: float | None = None


class GivenPhase(NamedTuple):
    """``days`` is ``None`` for the one orbit of a whole mission."""

    place: str | InputFile
    days: float | None


def _days(text: str) -> float:
    if match := _DURATION.fullmatch(text.lower()):
        for unit, days in _DAYS_IN.items():
            if re.fullmatch(unit, match[2]) and 0 < float(match[1]) < 1e9:
                return float(match[1]) * days
    raise Unfit(f" takes a phase's length as days, or as in 6mo or 15y, got {text!r:.40}.")


def phase_of(given: str | OrbitFile) -> GivenPhase:
    if isinstance(given, OrbitFile):
        return GivenPhase(given, given.days)
    place, colon, length = given.rpartition(":")
    # A colon also follows the letter of a drive.
    if not colon or re.search(r"[/\\]", length):
        return GivenPhase(given, None)
    return GivenPhase(place, _days(length))


def _names_a_file(text: str, info: pydantic.ValidationInfo) -> bool:
    if _NAMES.fullmatch(text.strip()) or _WRITTEN.fullmatch(text):
        return False
    return bool(_FILE_NAME.fullmatch(text)) or (info.context is None and is_on_disk(text))


def _orbit(given: object, info: pydantic.ValidationInfo) -> str | OrbitFile:
    days = None
    if isinstance(given, OrbitFile):
        return given
    if isinstance(given, str) and "\n" in given.strip():
        return OrbitFile(WRITTEN_ELEMENTS, given.encode(errors="replace"))
    if isinstance(given, str):
        place, days = phase_of(given)
        if not _names_a_file(str(place), info):
            return given
        given = place
    elif isinstance(given, Mapping) and "days" in given:
        days = None if given["days"] is None else _days(str(given["days"]))
        given = {key: value for key, value in given.items() if key != "days"}
    file = input_file(given, info)
    return OrbitFile(file.name, file.content, days, path=file.path)


def _dumped(orbit: str | OrbitFile) -> object:
    if isinstance(orbit, str):
        return orbit
    return {"name": orbit.name, "content": orbit.content, "days": orbit.days}


class OrbitUpload(Upload):
    """A file of elements. Each of several phases has its length in ``days``."""

    days: float | None = None


OrbitValue = Annotated[
    str | OrbitFile,
    pydantic.PlainValidator(_orbit, json_schema_input_type=str | OrbitUpload),
    pydantic.PlainSerializer(_dumped),
]
