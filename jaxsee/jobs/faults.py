"""Saying in jaxsee's words what pydantic found wrong."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

import pydantic
from pydantic_core import ErrorDetails

from jaxsee._core.domains import nearest
from jaxsee.errors import JaxseeError
from jaxsee.jobs.fields import Fields, Unfit
from jaxsee.notes import Named, Piece

Group = TypeVar("Group", bound=Fields)
_WANTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "list": "a list",
    "tuple": "a list",
    "dict": "a table of keys",
    "model": "a table of keys",
}


def first_fault(error: pydantic.ValidationError) -> ErrorDetails:
    # A misspelt name also leaves the right one missing; the misspelling is the cause.
    return min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")


def explained(
    fault: ErrorDetails, subject: Piece, known: Iterable[str], field: str | None
) -> JaxseeError:
    """``subject`` names the place of the fault, and ``known`` are the names allowed there."""
    kind, given, details = fault["type"], fault["input"], fault.get("ctx", {})
    cause = details.get("error")
    if isinstance(cause, JaxseeError):
        return JaxseeError(cause.wording, code=cause.code, field=cause.field or field)
    if isinstance(cause, Unfit):
        code, complaint = "bad-value", str(cause)
    elif kind == "missing":
        code, complaint = "missing", " is missing."
    elif kind == "extra_forbidden":
        code, complaint = "unknown-field", f" is not known. {nearest(str(fault['loc'][-1]), known)}"
    elif kind == "literal_error":
        choices = re.findall(r"'([^']*)'", details["expected"])
        code = "unknown-choice"
        complaint = f" {given!r:.40} is not known. {nearest(str(given), choices)}"
    else:
        wanted = _WANTED.get(kind.split("_")[0], f"valid ({fault['msg'].lower()})")
        code, complaint = "bad-value", f" must be {wanted}, got {given!r:.40}."
        if kind == "float_parsing" and re.search(r"\d,\d", str(given)):
            complaint += " Write decimals with a point, and thousands with no mark."
    return JaxseeError(subject, complaint, code=code, field=field)


def request_error(error: pydantic.ValidationError, known: Iterable[str]) -> JaxseeError:
    fault = first_fault(error)
    if not fault["loc"]:
        return explained(fault, "the request", known, None)
    field = str(fault["loc"][0])
    return explained(fault, Named(field), known, field)


def checked(group: type[Group], given: Mapping[str, object]) -> Group:
    """A group of fields by itself, with its faults said as a request says them."""
    try:
        return group.model_validate(given)
    except pydantic.ValidationError as error:
        raise request_error(error, group.model_fields) from None
