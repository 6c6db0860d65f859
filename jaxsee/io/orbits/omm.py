"""CCSDS orbit mean-elements messages (502.0-B), in each of their four forms."""

import csv
import dataclasses
import datetime
import functools
import json
import math
import re
from collections.abc import Iterable, Iterator
from xml.etree import ElementTree

from jaxsee._core.dates import in_utc
from jaxsee.environment.orbit import MeanElements, Orbit, revolutions_per_day
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.orbits.found import Found, catalogue_number
from jaxsee.io.workbooks.xml_parts import local
from jaxsee.notes import warning

# A value keeps its unit, written as in KVN: "98.2 [deg]".
Message = dict[str, str]
_ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_UNITS = dict.fromkeys(_ANGLES, "deg") | {
    "MEAN_MOTION": "rev/day",
    "SEMI_MAJOR_AXIS": "km",
    "ECCENTRICITY": "",
    "BSTAR": "1/er",
}
_OF_SGP4 = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "TLE"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "EPHEMERIS_TYPE": ("0", "2", "3"),
}
# Their equators lie within a fraction of a degree of the Earth's.
_EQUATORIAL = r"TEME|EME2000|J2000|GCRF|ICRF|TOD|MOD"
_FREE_TEXT = ("", "COMMENT", "USER_DEFINED")
_READ = {*_UNITS, *_OF_SGP4, "EPOCH", "CENTER_NAME", "OBJECT_NAME", "NORAD_CAT_ID"}
# The other keys of the standard, and those that Space-Track adds. None changes the orbit.
_NOT_NEEDED = re.compile(
    r"CCSDS_OMM_VERS|CREATION_DATE|ORIGINATOR|MESSAGE_ID|CLASSIFICATION(_TYPE)?|OBJECT_(ID|TYPE)"
    r"|REF_FRAME_EPOCH|GM|MASS|(SOLAR_RAD|DRAG)_(AREA|COEFF)|ELEMENT_SET_NO|REV_AT_EPOCH"
    r"|MEAN_MOTION_D?DOT|BTERM|AGOM|COV_REF_FRAME|C[XYZ](_DOT)?_[XYZ](_DOT)?|USER_DEFINED_\w+"
    r"|SEMIMAJOR_AXIS|PERIOD|APOAPSIS|PERIAPSIS|RCS_SIZE|COUNTRY_CODE|(LAUNCH|DECAY)_DATE|SITE"
    r"|FILE|GP_ID|TLE_LINE[012]"
)


def _message(pairs: Iterable[tuple[str, object]]) -> Message:
    message: Message = {}
    for name, value in pairs:
        key, text = name.strip().upper(), "" if value is None else str(value).strip()
        # A spreadsheet writes the whole number 0 as 0.0.
        text = re.sub(r"^(\d+)\.0+$", r"\1", text)
        if text and key not in _FREE_TEXT and message.setdefault(key, text) != text:
            raise JaxseeError(f"{key} is given twice, with different values.", code="conflict")
    return message


def _from_kvn(text: str) -> Iterator[Message]:
    pairs: list[tuple[str, str]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith("COMMENT"):
            continue
        key, sign, value = map(str.strip, line.partition("="))
        if not sign or not re.fullmatch(r"\w+", key):
            raise JaxseeError(
                f"line {number}: {line[:40]!r} is not written KEY = value.", code="file-damaged"
            )
        if key.upper() == "CCSDS_OMM_VERS" and pairs:
            yield _message(pairs)
            pairs = []
        pairs.append((key, value))
    yield _message(pairs)


def _from_xml(text: str) -> Iterator[Message]:
    def value(element: ElementTree.Element) -> str:
        unit = element.get("units")
        return (element.text or "") + (f" [{unit}]" if unit else "")

    if "<!ENTITY" in text:
        raise JaxseeError("an OMM defines no XML entities, and this does.", code="file-damaged")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise JaxseeError(f"this is not valid XML: {error}.", code="file-damaged") from None
    for segment in root.iterfind(".//{*}segment"):
        yield _message((local(one.tag), value(one)) for one in segment.iter() if len(one) == 0)


def _from_json(text: str) -> Iterator[Message]:
    try:
        read = json.loads(text, object_pairs_hook=_message)
    except (json.JSONDecodeError, RecursionError) as error:
        raise JaxseeError(f"this is not valid JSON: {error}.", code="file-damaged") from None
    for message in read if isinstance(read, list) else [read]:
        if not isinstance(message, dict):
            raise JaxseeError("each OMM must be one JSON object.", code="wrong-kind")
        yield message


def _from_csv(text: str) -> Iterator[Message]:
    lines = [line for line in text.split("\n") if line.strip(" ,;\t") and line[0] != "#"]
    if lines and "ECCENTRICITY" not in lines[0].upper():
        raise JaxseeError(
            f"it starts with {lines[0][:40]!r}, where the keys of an OMM should be.",
            code="file-damaged",
        )
    try:
        headings, *rows = csv.reader(lines, delimiter=max(",;\t", key=text.count))
    except (csv.Error, ValueError) as error:
        raise JaxseeError(f"this is not a table of OMMs: {error}.", code="file-damaged") from None
    for number, row in enumerate(rows, 1):
        if len(row) != len(headings):
            raise JaxseeError(
                f"row {number} has {len(row)} cells under {len(headings)} headings.",
                code="file-damaged",
            )
        yield _message(zip(headings, row, strict=True))


def _text(message: Message, key: str) -> str:
    if key not in message:
        raise JaxseeError(f"the OMM has no {key}.", code="missing")
    return message[key]


def _number(message: Message, key: str) -> float:
    text = _text(message, key)
    match = re.fullmatch(
        r"(?i)([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(?:\[\s*(.*?)\s*\])?", text
    )
    if not match or not math.isfinite(float(match[1])):
        raise JaxseeError(f"{key} must be a number, got {text[:40]!r}.", code="bad-value")
    if (match[2] or "").lower() not in ("", "n/a", _UNITS[key]):
        wanted = f"be in {_UNITS[key]}" if _UNITS[key] else "have no unit"
        raise JaxseeError(f"{key} must {wanted}, got {match[2]!r}.", code="unit-unclear")
    return float(match[1])


def _epoch(message: Message) -> datetime.datetime:
    text = _text(message, "EPOCH")
    try:
        if by_day := re.fullmatch(r"(\d{4}-\d{3})(T.*)", text):
            text = f"{datetime.datetime.strptime(by_day[1], '%Y-%j'):%Y-%m-%d}{by_day[2]}"
        return in_utc("start", text)
    except ValueError:
        raise JaxseeError(
            f"EPOCH {text[:40]!r} is not a date and time.", code="bad-value"
        ) from None


def _orbit(message: Message) -> Orbit:
    if (centre := message.get("CENTER_NAME", "EARTH")).upper() != "EARTH":
        raise JaxseeError(f"its orbit is around {centre}, not the Earth.", code="unsupported")
    if not re.fullmatch(_EQUATORIAL, (frame := message.get("REF_FRAME", "TEME")).upper()):
        raise JaxseeError(f"its REF_FRAME {frame!r} is not known.", code="unsupported")
    others = [
        f"{key} = {message[key]}"
        for key, usual in _OF_SGP4.items()
        if message.get(key, usual[0]).upper() not in usual
    ]
    if "MEAN_MOTION" in message or "SEMI_MAJOR_AXIS" not in message:
        revolutions = _number(message, "MEAN_MOTION")
    else:
        revolutions = revolutions_per_day(_number(message, "SEMI_MAJOR_AXIS"))
        others.append("SEMI_MAJOR_AXIS in place of MEAN_MOTION")
    inclination, node, argument, anomaly = (_number(message, key) for key in _ANGLES)
    orbit = Orbit._of_elements(
        MeanElements(
            message.get("OBJECT_NAME", ""),
            _epoch(message),
            revolutions,
            _number(message, "ECCENTRICITY"),
            inclination,
            node,
            argument,
            anomaly,
            0.0 if others else _number(message, "BSTAR"),
        )
    )
    notes = []
    if unknown := [key for key in message if key not in _READ and not _NOT_NEEDED.fullmatch(key)]:
        text = f"The OMM has keys that are not understood, and so not used: {', '.join(unknown)}."
        notes.append(warning("unknown-keys", text))
    if others:
        text = (
            f"The OMM does not hold the elements of SGP4 ({'; '.join(others)}). The orbit's "
            "altitudes and tilt are used, but not the satellite's place on it."
        )
        notes.append(warning("not-sgp4", text))
    elements = None if others else orbit.elements
    return dataclasses.replace(orbit, elements=elements, notes=tuple(notes))


def messages_in(text: str) -> Iterator[Found]:
    start = text.lstrip()[:1]
    if start == "<":
        messages = list(_from_xml(text))
    elif start in "[{":
        messages = list(_from_json(text))
    elif re.search(r"(?im)^\s*eccentricity\s*=", text):
        messages = list(_from_kvn(text))
    else:
        messages = list(_from_csv(text))
    if not messages:
        raise JaxseeError("it holds no OMM.", code="no-rows")
    for place, message in enumerate(messages, 1):
        with naming(f"message {place}"):
            epoch = _epoch(message)
        name = message.get("OBJECT_NAME", "")
        number = catalogue_number(message.get("NORAD_CAT_ID", ""))
        yield Found(name, number, epoch, functools.partial(_orbit, message))
