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

from jaxsee._dates import in_utc
from jaxsee.environment.orbit import MeanElements, Orbit, revolutions_per_day
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.orbits.found import Found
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
_FREE_TEXT = ("COMMENT", "USER_DEFINED")


def _message(pairs: Iterable[tuple[str, object]]) -> Message:
    message: Message = {}
    for name, value in pairs:
        key, text = name.strip().upper(), "" if value is None else str(value).strip()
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
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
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
    if not others:
        return orbit
    text = (
        f"The OMM does not hold the elements of SGP4 ({'; '.join(others)}). The orbit's altitudes "
        "and tilt are used, but not the satellite's place on it."
    )
    return dataclasses.replace(orbit, elements=None, notes=(warning("not-sgp4", text),))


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
        name, number = message.get("OBJECT_NAME", ""), message.get("NORAD_CAT_ID", "").lstrip("0")
        yield Found(name, number, epoch, functools.partial(_orbit, message))
