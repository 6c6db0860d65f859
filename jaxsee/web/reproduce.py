"""The command and the Python that give a page's numbers."""

import re
import shlex
from collections.abc import Iterator, Mapping

from jaxsee.cli.commands import Command
from jaxsee.cli.flags import flag_names
from jaxsee.io.files import InputFile
from jaxsee.jobs.fields import Description
from jaxsee.jobs.values import several

_PYTHON_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?", re.ASCII)


def _words(field: Description, value: object) -> Iterator[str]:
    for one in several(value):
        if not field.required:
            yield flag_names(field)[0]
        if one is not True:
            yield shlex.quote(str(one))


def command_line(command: Command, given: Mapping[str, object]) -> str:
    fields = [field for field in command.inputs if field.name in given]
    fields.sort(key=lambda field: not field.required)
    words = (word for field in fields for word in _words(field, given[field.name]))
    return " ".join(["jaxsee", command.name, *words])


def _literal(field: Description, value: object) -> str:
    if isinstance(value, list | tuple):
        texts = [str(one) for one in value]
        return repr(texts[0] if len(texts) == 1 else texts)
    if value is True or (field.kind and _PYTHON_NUMBER.fullmatch(str(value))):
        return str(value)
    return repr(str(value))


def python_code(command: Command, given: Mapping[str, object]) -> str:
    fields = [field for field in command.inputs if field.name in given]
    return "\n".join(
        [
            "from jaxsee import jobs",
            "",
            f"request = jobs.{command.request.__name__}(",
            *(f"    {field.name}={_literal(field, given[field.name])}," for field in fields),
            ")",
            f"result = jobs.{command.name}(request)",
            "print(result.record())",
        ]
    )


def files_in(given: Mapping[str, object]) -> list[InputFile]:
    return [one for value in given.values() for one in several(value) if isinstance(one, InputFile)]
