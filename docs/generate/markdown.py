"""Tables, and the parts of a docstring, as Markdown."""

import inspect
import re
import textwrap


def table(headings, rows):
    def line(cells):
        return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"

    return "\n".join([line(headings), "|" + "---|" * len(headings), *map(line, rows)])


def plain(text):
    """Text that Markdown shows as it is."""
    return re.sub(r"([*_\[\]`\\])", r"\\\1", text).replace("<", "&lt;")


def _docstring(owner):
    return inspect.getdoc(owner).replace("``", "`")


def summary(owner):
    return _docstring(owner).splitlines()[0]


def prose(owner):
    """The paragraphs before the first section."""
    return re.split(r"\n\n\w+:\n", _docstring(owner))[0]


def section(owner, name):
    return textwrap.dedent(re.search(rf"\n{name}:\n(.*?)(\n\n|$)", _docstring(owner), re.DOTALL)[1])


def field_cells(field):
    """The meaning, the unit and the default of a field."""
    meaning = plain(field.text)
    if field.choices:
        meaning += " One of " + ", ".join(f"`{choice}`" for choice in field.choices) + "."
    default = "required" if field.required else ""
    if isinstance(field.default, str):
        default = f"`{field.default}`"
    elif isinstance(field.default, bool):
        default = "true" if field.default else ""
    elif isinstance(field.default, int | float):
        default = f"{field.default:g}"
    return meaning, field.unit, default
