"""Declaring flags, and reading the ones that hold several values."""

from collections.abc import Iterable
from typing import Any

import typer

from jaxsee.errors import JaxseeError


def option(panel: str | None, text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def numbers(flag: str, text: str, form: str, *counts: int) -> list[float]:
    """The values of a flag written like ``form``, with commas between them."""
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) not in (counts or (form.count(",") + 1,)):
        raise JaxseeError(f"{flag} takes the numbers {form}, got {text!r}.")
    return values


def pairs(flag: str, texts: Iterable[str] | None, form: str) -> list[tuple[str, str]]:
    found = [text.partition("=") for text in texts or ()]
    for name, sign, _ in found:
        if not sign or not name.strip():
            raise JaxseeError(f"{flag} takes {form}, got {name!r}.")
    return [(name.strip(), value.strip()) for name, _, value in found]


def named_numbers(flag: str, texts: Iterable[str] | None) -> dict[str, float]:
    return {
        name: numbers(flag, value, "NAME=VALUE")[0]
        for name, value in pairs(flag, texts, "NAME=VALUE")
    }


def at_most_one(**flags: Any) -> str | None:
    """The name of the flag that was given."""
    given = [f"--{name.replace('_', '-')}" for name, value in flags.items() if value is not None]
    if len(given) > 1:
        raise JaxseeError(f"give only one of {' and '.join(given)}.")
    return given[0] if given else None


def needs(other: str, present: Any, **flags: Any) -> None:
    """Refuse flags that would be ignored without ``other``."""
    for name, value in flags.items():
        if not present and value is not None and value is not False:
            raise JaxseeError(f"--{name.replace('_', '-')} has no effect without {other}.")
