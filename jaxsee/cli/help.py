"""A command's help: an example, the few flags that most people need, and the rest in groups."""

import shutil
import textwrap
from collections.abc import Iterator

from jaxsee.cli.commands import Command
from jaxsee.cli.flags import flag_names, is_switch
from jaxsee.jobs.fields import Description

_FIRST = "Start with these"
_TEXT_COLUMN, _NARROWEST, _WIDEST = 30, 60, 120


def usage_of(field: Description) -> str:
    if field.required:
        return field.name.upper()
    flag = flag_names(field)[0]
    return (
        flag if is_switch(field) else f"{flag} {field.form or ('NAME' if field.choices else 'N')}"
    )


def _entry(field: Description, width: int) -> Iterator[str]:
    usage, indent = f"  {usage_of(field)}  ", " " * _TEXT_COLUMN
    if len(usage) > _TEXT_COLUMN:
        yield usage.rstrip()
        usage = indent
    yield textwrap.fill(
        field.explanation,
        width,
        initial_indent=usage.ljust(_TEXT_COLUMN),
        subsequent_indent=indent,
        break_on_hyphens=False,
    )


def _groups(command: Command) -> dict[str, list[Description]]:
    fields = {field.name: field for field in (*command.outputs, *command.inputs)}
    groups = {_FIRST: [fields.pop(name) for name in command.request.essentials]}
    for field in fields.values():
        groups.setdefault(field.heading, []).append(field)
    return groups


def help_text(command: Command) -> str:
    width = min(max(shutil.get_terminal_size().columns - 1, _NARROWEST), _WIDEST)
    arguments = "".join(f" {usage_of(field)}" for field in command.inputs if field.required)
    lines = [
        f"Usage: jaxsee {command.name}{arguments} [OPTIONS]",
        "",
        textwrap.fill(command.purpose, width),
        "",
        "Example:",
        f"  jaxsee {command.name} {command.example}",
    ]
    for heading, fields in _groups(command).items():
        lines += ["", f"{heading}:"]
        for field in fields:
            lines += _entry(field, width)
    lines += ["", "  -h, --help".ljust(_TEXT_COLUMN) + "Show this help."]
    return "\n".join(lines)
