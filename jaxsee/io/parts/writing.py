"""A parts list to fill in, from what was read."""

from collections.abc import Sequence

from jaxsee.io.parts.entries import Entry
from jaxsee.io.parts.roles import FACTS
from jaxsee.report.spreadsheet import csv_bytes

_ALWAYS = (
    "effect",
    "quantity",
    "needed",
    "technology",
    "runs",
    "sigma_sat",
    "onset",
    "width",
    "shape",
    "sigma",
    "sigma_let",
    "null_let",
    "null_fluence",
    "bits",
    "die_area_cm2",
    "dose_rating_krad",
)


def _cell(value: object) -> object:
    return f"{value:.12g}" if isinstance(value, float) else value


def parts_table(entries: Sequence[Entry]) -> bytes:
    """A CSV file that reads back as the same parts, with an empty cell for what is not known."""
    headings = {}
    for role in FACTS:
        if role.name in _ALWAYS or any(role.name in entry.keys for entry in entries):
            unit = role.measure.default if role.measure else ""
            stated = not unit or role.name.endswith(("_cm2", "_um", "_krad", "bits"))
            headings[role.name] = role.name if stated else f"{role.name} ({unit})"
    rows = [
        {"name": one.name, "designators": one.designators, "description": one.description}
        | {heading: _cell(one.keys.get(key)) for key, heading in headings.items()}
        for one in entries
    ]
    return csv_bytes(rows)
