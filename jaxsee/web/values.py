"""What a user has typed or uploaded, by field, and how it becomes the fields of a request."""

import dataclasses
import re
from collections.abc import Iterable, Mapping

from jaxsee.cli.flags import value_texts
from jaxsee.io.files import InputFile
from jaxsee.jobs.fields import Description

Value = str | bool | InputFile | tuple[InputFile, ...]
Values = dict[str, Value]
# Beside its fields, a document's values hold its name, and a line for each field that is still as
# the example had it.
NAME, FROM_THE_EXAMPLE = "name", "from_the_example"

_UNIT_IN_A_NAME = re.compile(
    r"_(um2?|cm2|mev|deg|hours|minutes|days|per_m2_s|m|s|gv|ghz|ps|ff|v|kohm|krad)$"
)
_WORDS = {"let": "LET", "ecc": "ECC", "fit": "FIT", "mbit": "Mbit", "ser": "soft-error rate"}
_WORDS |= {"sigma": "σ", "sat": "saturated", "w": "solar modulation"}
_ELEMENTS = re.compile(r"(?m)^[12] +\w+ ?.* .* .*|[<{=]")


@dataclasses.dataclass
class Entries:
    """All that is entered on a page with one form."""

    values: Values = dataclasses.field(default_factory=dict)

    @property
    def summary(self) -> str:
        told = (self.values.get(name) for name in ("runs", "orbit", "shield"))
        return ", ".join(str(one) for one in told if one)


@dataclasses.dataclass
class GroundEntries(Entries):
    memory: Values = dataclasses.field(default_factory=dict)
    logic: Values = dataclasses.field(default_factory=dict)

    @property
    def summary(self) -> str:
        told = self.memory.get("size"), self.logic.get("netlist")
        return ", ".join(str(one) for one in told if one)


def label_of(field: Description) -> str:
    """``Depth (µm)`` for ``geometry.depth_um``."""
    name = field.name.rpartition(".")[2]
    if field.unit == name:
        return name.capitalize()
    name = _UNIT_IN_A_NAME.sub("", name) if field.unit else name
    words = " ".join(_WORDS.get(word, word) for word in name.split("_"))
    words = words[0].upper() + words[1:] if words.isascii() and words[1:2].islower() else words
    return f"{words} ({field.unit})" if field.unit else words


def is_an_orbit(field: Description) -> bool:
    return field.form == "ORBIT"


def lines_of(value: Value | None) -> list[str]:
    lines = value.splitlines() if isinstance(value, str) else []
    return [line.strip() for line in lines if line.strip()]


def as_typed(value: object) -> str:
    """A value as it would be typed, with a line for each of several."""
    return "\n".join(value_texts(value))


def is_set(field: Description, value: Value) -> bool:
    """A choice counts also if it is the default, which may else follow from other fields."""
    return value not in ("", ()) and not (isinstance(value, bool) and value is field.default)


def given_fields(fields: Iterable[Description], values: Mapping[str, Value]) -> dict[str, object]:
    """Those that are filled in. They stay text, which the request reads as it does a flag."""
    given: dict[str, object] = {}
    for field in fields:
        value = values.get(field.name, "")
        value = value.strip() if isinstance(value, str) else value
        if not is_set(field, value):
            continue
        if isinstance(value, str) and field.repeatable:
            is_whole = is_an_orbit(field) and _ELEMENTS.search(value)
            given[field.name] = value if is_whole else lines_of(value)
        else:
            given[field.name] = value
    return given


def with_entries(typed: Value | None, entries: Mapping[str, object]) -> str:
    """Lines such as ``ROLE=NAME``, of which those that the entries name are replaced."""
    added = [line.removesuffix("...") for line in value_texts(entries)]
    named = {line.partition("=")[0] for line in added}
    kept = [line for line in lines_of(typed) if line.partition("=")[0].strip() not in named]
    return "\n".join([*kept, *added])
