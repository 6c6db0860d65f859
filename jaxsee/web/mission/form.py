"""The keys of a mission file as the fields of a form, named as in ``environment.shield``."""

import dataclasses
import datetime
from collections.abc import Iterator, Mapping

from jaxsee._core.domains import EFFECTS
from jaxsee.jobs.fields import Description, Fields, from_per_cent
from jaxsee.jobs.mission import keys
from jaxsee.jobs.mission.file import default_priors
from jaxsee.web.mission.part_rows import as_cell
from jaxsee.web.values import as_typed

Table = dict[str, object]
OTHER_KEYS = "other_keys"
PRIORS = "susceptible"
TECHNOLOGIES: Mapping[str, float] = default_priors()[PRIORS]
_PRIORS_HEADING = "Technology priors"
_TABLES: dict[str, type[Fields]] = {
    "": keys.MissionKeys,
    "environment.": keys.EnvironmentKeys,
    "geometry.": keys.GeometryKeys,
    "environment.table.": keys.TableKeys,
    "parts_list.": keys.TableKeys,
}
_HEADINGS = {"environment.table.": "Reading the spectra", "parts_list.": "Reading the parts list"}


def _listed_fields(table: type[Fields], heading: str) -> list[Description]:
    fields = [dataclasses.replace(one, heading=heading) for one in table.descriptions()]
    return [dataclasses.replace(x, choices=EFFECTS) if x.name == "effect" else x for x in fields]


# The keys that hold a list of tables, beside the parts, each with the fields of one table.
LISTS = {
    "assemblies": _listed_fields(keys.AssemblyKeys, "A proton run, or a shield of its own"),
    "planned_tests": _listed_fields(keys.PlannedTestKeys, ""),
}
_NOT_IN_THE_FORM = {
    "format",
    "parts",
    *LISTS,
    "environment.segments",
    *(name[:-1] for name in _TABLES),
}


def _fields() -> Iterator[Description]:
    for prefix, table in _TABLES.items():
        for field in table.descriptions():
            name, heading = prefix + field.name, _HEADINGS.get(prefix, field.heading)
            if name in ("priors", "untested_technology"):
                heading = _PRIORS_HEADING
            if name in ("reference", "revision", "author"):
                heading = "Title block of the report"
            if name == "environment.file_options":
                heading = _HEADINGS["environment.table."]
            if name not in _NOT_IN_THE_FORM:
                yield dataclasses.replace(field, name=name, heading=heading)
    for name, chance in TECHNOLOGIES.items():
        text = "The chance that such a part can latch up."
        yield Description(f"{PRIORS}.{name}", _PRIORS_HEADING, text, chance, kind=float)
    text = "The rare keys of an opened mission file that have no field here, in TOML."
    yield Description(OTHER_KEYS, "Other keys", text, form="TOML")


FIELDS = list(_fields())
LIST_FIELDS = [field for field in FIELDS if field.name.startswith("parts_list.")]


def take(raw: Table, field: Description) -> object:
    """Remove a key from nested tables, with any table that this empties."""

    def within(table: Table, path: list[str]) -> object:
        first, *rest = path
        if not rest:
            return table.pop(first if first in table else field.also, None)
        if not isinstance(inner := table.get(first), dict):
            return None
        value = within(inner, rest)
        if not inner:
            del table[first]
        return value

    return within(raw, field.name.split("."))


def put(raw: Table, name: str, value: object) -> bool:
    """False if the place is taken."""
    *path, last = name.split(".")
    for key in path:
        if not isinstance(inner := raw.setdefault(key, {}), dict):
            return False
        raw = inner
    return raw.setdefault(last, value) is value


def as_text(value: object) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    return as_cell(value) if isinstance(value, float) else as_typed(value)


def as_key(field: Description, given: object) -> object:
    """Text as the type of its key. What does not fit stays text, for the job to refuse."""
    if isinstance(given, list) and len(given) == 1 and field.form == "ORBIT":
        return given[0]
    if field.kind not in (int, float) or not isinstance(given, str):
        return given
    is_a_chance = field.name.endswith(
        ("survival", "availability", "confidence", "duty")
    ) or field.name.startswith(PRIORS)
    try:
        number = float(str(from_per_cent(given)) if is_a_chance else given)
    except ValueError:
        return given
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
