"""Values that a field takes either as text, as a flag or a form has them, or as Python objects."""

import base64
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Literal

import pydantic

from jaxsee.io.files import InputFile
from jaxsee.jobs.fields import Unfit

WEIBULL_FORM = "SIGMA,ONSET,WIDTH,SHAPE"
# Such a number is checked by what it goes into, which can name the parameter.
AnyNumber = Annotated[float, pydantic.AllowInfNan(True)]


def input_file(given: object, info: pydantic.ValidationInfo) -> InputFile:
    """In a mission file, the context finds the file that a name means."""
    if info.context is not None:
        if not isinstance(given, str):
            raise Unfit(f" must be the name of a file, got {given!r:.40}.")
        find: Callable[[str], InputFile] = info.context
        return find(given)
    if isinstance(given, InputFile):
        return given
    if isinstance(given, str | os.PathLike):
        return InputFile.read(given)
    if isinstance(given, Mapping) and given.keys() - {"encoding"} == {"name", "content"}:
        return InputFile(given["name"], _content(given["content"], given.get("encoding", "text")))
    raise Unfit(f" must be a path, or a name and content, got {given!r:.40}.")


def _content(given: object, encoding: object) -> bytes:
    if encoding not in ("text", "base64"):
        raise Unfit(f" takes the encoding text or base64, got {encoding!r:.40}.")
    if not isinstance(given, str | bytes):
        raise Unfit(f" needs its content as text, got {given!r:.40}.")
    try:
        content = given.encode() if isinstance(given, str) else given
        if encoding == "base64":
            return base64.b64decode(b"".join(content.split()), validate=True)
    except ValueError:
        raise Unfit(f" has content that is not valid {encoding}.") from None
    return content


class Upload(pydantic.BaseModel, defer_build=True):
    """A file. A workbook, or text that is not UTF-8, is sent in base64."""

    name: str
    content: str
    encoding: Literal["text", "base64"] = "text"


File = Annotated[
    InputFile,
    pydantic.PlainValidator(input_file, json_schema_input_type=Upload),
    pydantic.PlainSerializer(lambda file: {"name": file.name, "content": file.content}),
]


def several(given: object) -> tuple[object, ...]:
    """One value stands for a list of one."""
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping):
        return tuple(given)
    return (given,)


def numbers_in(given: object, form: str, *counts: int) -> tuple[float, ...]:
    """From a list, or from text with commas; as many as ``form`` has, or one of ``counts``."""
    parts = given.split(",") if isinstance(given, str) else several(given)
    try:
        values = tuple(float(str(part)) for part in parts)
    except ValueError:
        values = ()
    if len(values) not in (counts or (form.count(",") + 1,)):
        raise Unfit(f" takes the numbers {form}, got {given!r:.60}.")
    return values


def pairs_in(given: object, form: str) -> list[tuple[str, object]]:
    """From a mapping, or from texts such as ``NAME=VALUE``."""
    if isinstance(given, Mapping):
        return [(str(name), value) for name, value in given.items()]
    pairs: list[tuple[str, object]] = []
    for text in several(given):
        name, sign, value = str(text).partition("=")
        if not sign or not name.strip():
            raise Unfit(f" takes {form}, got {text!r:.60}.")
        pairs.append((name.strip(), value.strip()))
    return pairs


def numbers_like(form: str, *counts: int) -> pydantic.BeforeValidator:
    return pydantic.BeforeValidator(lambda given: numbers_in(given, form, *counts))


def _named_numbers(given: object) -> dict[str, float]:
    pairs = pairs_in(given, "NAME=VALUE")
    return {name: numbers_in(value, "NAME=VALUE")[0] for name, value in pairs}


def _weibulls(given: object) -> tuple[tuple[float, ...], ...]:
    terms = several(given)
    if terms and all(isinstance(term, numbers.Real) for term in terms):
        terms = (terms,)
    return tuple(numbers_in(term, WEIBULL_FORM) for term in terms)


def _lower_case(given: object) -> object:
    return given.lower() if isinstance(given, str) else given


Numbers = tuple[AnyNumber, ...]
WeibullNumbers = Annotated[Numbers, numbers_like(WEIBULL_FORM)]
WeibullTerms = Annotated[tuple[Numbers, ...], pydantic.BeforeValidator(_weibulls)]
NamedNumbers = Annotated[dict[str, AnyNumber], pydantic.BeforeValidator(_named_numbers)]
Texts = Annotated[tuple[str, ...], pydantic.BeforeValidator(several)]
ANY_CASE = pydantic.BeforeValidator(_lower_case)
