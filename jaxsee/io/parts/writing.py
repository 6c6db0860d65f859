"""A parts list to fill in, from what was read."""

from collections.abc import Sequence

from jaxsee._core.board_kinds import UNSURE
from jaxsee._core.part_keys import PART_KEYS
from jaxsee.io.parts.entries import Entry
from jaxsee.io.parts.roles import FACTS, UNIT_ENDINGS
from jaxsee.report.spreadsheet import csv_bytes

_ALWAYS = [key.name for key in PART_KEYS.values() if key.offered in ("always", "list")]


def _cell(value: object) -> object:
    return f"{value:.12g}" if isinstance(value, float) else value


def parts_table(entries: Sequence[Entry]) -> bytes:
    """A CSV file that reads back as the same parts, with an empty cell for what is not known."""
    headings, given = {}, {key for entry in entries for key in (*entry.keys, *entry.unread)}
    for role in FACTS:
        if role.name in _ALWAYS or role.name in given:
            unit = role.measure.default if role.measure else ""
            stated = not unit or role.name.endswith((*UNIT_ENDINGS, "bits", "shield"))
            headings[role.name] = role.name if stated else f"{role.name} ({unit})"
    is_a_board = any(entry.kind for entry in entries)

    def row(entry: Entry) -> dict[str, object]:
        cells: dict[str, object] = {"name": entry.name, "designators": entry.designators}
        if is_a_board:
            cells |= {"counts as": entry.kind, "because": f"{entry.kind}: {entry.reason}"}
        facts = {**entry.keys, **entry.unread}
        cells["description"] = entry.description
        return cells | {heading: _cell(facts.get(key)) for key, heading in headings.items()}

    # What needs a decision comes first, and what is left out last.
    ordered = sorted(entries, key=lambda entry: (entry.kind != UNSURE, not entry.is_counted))
    return csv_bytes(list(map(row, ordered)))
