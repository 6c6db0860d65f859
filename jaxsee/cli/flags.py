"""A field of a request as a flag: in a command's signature, and in a message."""

import inspect
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated

import typer

from jaxsee.jobs.fields import Description
from jaxsee.notes import Named, Spelling, as_keyword


def flag_names(field: Description) -> list[str]:
    """The usual one first."""
    return [f"--{name.replace('_', '-')}" for name in (field.also, field.name) if name]


def is_switch(field: Description) -> bool:
    return field.default is False


def parameter(field: Description) -> inspect.Parameter:
    """Values stay text. The request reads and checks them, as it does for every front."""
    kind, name = inspect.Parameter.KEYWORD_ONLY, field.name
    if field.required:
        argument = typer.Argument(metavar=name.upper())
        return inspect.Parameter(name, kind, annotation=Annotated[str, argument])
    option = typer.Option(*flag_names(field))
    annotation: object = Annotated[str | None, option]
    if is_switch(field):
        annotation = Annotated[bool | None, option]
    elif field.repeatable:
        annotation = Annotated[list[str] | None, option]
    return inspect.Parameter(name, kind, default=None, annotation=annotation)


def value_texts(value: object) -> Iterator[str]:
    """What follows a flag. A nested value is written as ``outer.inner=value``."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            sign = "." if isinstance(item, Mapping) else "="
            yield from (f"{key}{sign}{text}" for text in value_texts(item))
    elif isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        # A text may hold a comma, so each gets a flag of its own.
        yield from value
    elif isinstance(value, list | tuple):
        yield ",".join(map(str, value))
    else:
        yield "..." if value is None else str(value)


def spelling(fields: Sequence[Description]) -> Spelling:
    """What is not among ``fields``, such as a key of a mission file, stays as it is."""
    by_name = {field.name: field for field in fields}

    def spell(named: Named) -> str:
        if (field := by_name.get(named.field)) is None:
            return as_keyword(named)
        if field.required:
            return field.name.upper()
        flag = flag_names(field)[0]
        if named.value is None or is_switch(field):
            return flag
        return " ".join(f"{flag} {shlex.quote(text)}" for text in value_texts(named.value))

    return spell
