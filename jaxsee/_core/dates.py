"""Dates and times, which jaxsee keeps in UTC with no time zone attached."""

import datetime
import re

from jaxsee.errors import JaxseeError
from jaxsee.notes import Named

Moment = str | datetime.date
_ISO = re.compile(r"(?P<month>\d{4}-\d\d)(?P<rest>-\d\d([T ].+)?)?")


def in_utc(name: str, given: object) -> datetime.datetime:
    """From a date, or from text in ISO 8601. A month starts on its first day."""
    if isinstance(given, str) and (match := _ISO.fullmatch(given.strip())):
        try:
            given = datetime.datetime.fromisoformat(match["month"] + (match["rest"] or "-01"))
        except ValueError as error:
            raise JaxseeError(
                Named(name), f" {given!r:.40} is no date: {error}.", code="bad-value"
            ) from None
    if not isinstance(given, datetime.date):
        raise JaxseeError(
            Named(name),
            f" must be a date such as 2027-03-01 or 2027-03-01T12:00, got {given!r:.40}.",
            code="bad-value",
        )
    if not isinstance(given, datetime.datetime):
        return datetime.datetime(given.year, given.month, given.day)
    return given.replace(tzinfo=None) - (given.utcoffset() or datetime.timedelta())


def stamp(start: datetime.datetime, seconds: float = 0.0, digits: str = "seconds") -> str:
    return (start + datetime.timedelta(seconds=float(seconds))).isoformat(timespec=digits) + "Z"
