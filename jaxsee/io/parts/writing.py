"""A parts list to fill in, from what was read."""

from collections.abc import Sequence

from jaxsee._core.part_keys import PART_KEYS
from jaxsee.io.parts.entries import Entry
from jaxsee.io.parts.roles import FACTS, UNIT_ENDINGS
from jaxsee.report.spreadsheet import csv_bytes

_ALWAYS = [key.name for key in PART_KEYS.values() if key.offered in ("always", "list")]


def _cell(value: object) -> object:
    return f"{value:.12g}" if isinstance(value, float) else value


def parts_table(entries: Sequence[Entry]) -> bytes:
    """A CSV file that reads back as the same parts, with an empty cell for what is not known."""
    headings = {}
    for role in FACTS:
        if role.name in _ALWAYS or any(role.name in entry.keys for entry in entries):
            unit = role.measure.default if role.measure else ""
            stated = not unit or role.name.endswith((*UNIT_ENDINGS, "bits", "shield"))
            headings[role.name] = role.name if stated else f"{role.name} ({unit})"
    rows = [
        {"name": one.name, "designators": one.designators, "description": one.description}
        | {heading: _cell(one.keys.get(key)) for key, heading in headings.items()}
        for one in entries
    ]
    return csv_bytes(rows)
