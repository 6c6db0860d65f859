"""The parts of a mission: those of its list, and those that its own keys describe."""

import collections
import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

from jaxsee._core.board_kinds import CHIP, UNSURE
from jaxsee._core.domains import Keywords, nearest
from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.io.files import Resolver
from jaxsee.io.parts import parts_of, read_entries, with_technology
from jaxsee.io.parts.entries import Entry
from jaxsee.io.parts.making import make_part, with_its_sectors
from jaxsee.jobs.mission import keys
from jaxsee.notes import Note, assumption, under
from jaxsee.system.assemblies import Assembly
from jaxsee.system.board import BoardRow, board_notes
from jaxsee.system.parts import Part, check_part_count, effect_named

# A part's depth_um is not that of the table [geometry].
_AS_KEY_OF_A_PART = under("parts", keys.PartKeys.model_fields)


class MissionParts(NamedTuple):
    """``listed`` are the rows of the list as they were understood, and ``board`` says of each what
    it counts as, if the list is a bill of materials."""

    parts: list[Part]
    listed: list[Entry]
    board: tuple[BoardRow, ...]
    notes: list[Note]


def _described_inline(entries: list[Entry], inline: list[keys.PartKeys]) -> dict[int, list[Entry]]:
    """The rows with no data of which the mission file knows more, by the place of their part."""
    rows: dict[str, list[Entry]] = collections.defaultdict(list)
    own_names = {entry.name for entry in entries}
    for entry in (entry for entry in entries if entry.lacks_data):
        for name in {entry.name} | ({entry.alias} - own_names):
            rows[name].append(entry)
    found = {
        place: [
            entry
            for entry in rows[part.name]
            if not entry.untested or effect_named(part.effect or "") == "SEL"
        ]
        for place, part in enumerate(inline)
    }
    return {place: own for place, own in found.items() if own}


def _as_described(entry: Entry, name: str) -> BoardRow:
    row = entry.board_row()._replace(name=name, counted=True)
    is_settled = row.kind == UNSURE
    return row._replace(kind=CHIP, reason="the mission file has its data") if is_settled else row


def _check_for_chips(entries: list[Entry], given: keys.MissionKeys) -> Iterator[Note]:
    """Beside parts of its own, a mission may keep a list only to say what was left out."""
    if not entries or any(entry.is_counted for entry in entries):
        return
    kinds = collections.Counter(entry.kind for entry in entries)
    rows = ", ".join(f"{count} as {kind}" for kind, count in kinds.items())
    text = (
        f"it lists no chips. Of its rows it counts {rows}. If one is a chip, write chip for it in "
        "a column 'counts as'."
    )
    if not given.parts:
        raise JaxseeError(text, code="no-rows")
    yield assumption("not-chips", f"The parts list: {text}")


def _with_planned_tests(parts: list[Part], tests: list[keys.PlannedTestKeys]) -> list[Part]:
    places, found = {(part.name, part.effect): at for at, part in enumerate(parts)}, list(parts)
    for number, test in enumerate(tests, 1):
        with naming(f"planned_tests[{number}]"):
            place = places.get((test.part, effect_named(test.effect) or ""))
            if place is None:
                names = [part.name for part in parts]
                hint = "" if test.part in names else nearest(test.part, names)
                text = f"no part {test.part!r} has the effect {test.effect!r}. {hint}"
                raise JaxseeError(text.strip(), code="conflict")
            if found[place]._is_planned:
                text = f"part {test.part!r} has a planned test for {test.effect} already."
                raise JaxseeError(text, code="conflict")
            run: Keywords = {"planned_let": test.let, "planned_fluence": test.fluence}
            found[place] = dataclasses.replace(found[place], **run)
    return found


def mission_assemblies(given: keys.MissionKeys) -> tuple[list[Assembly], list[Note]]:
    assemblies, notes = [], []
    for one in given.assemblies:
        values = one._with_readings()
        with naming(f"assembly {one.name!r}"):
            notes += with_its_sectors(values)
        assemblies.append(Assembly(**values))
    return assemblies, notes


def mission_parts(given: keys.MissionKeys, resolve: Resolver) -> MissionParts:
    parts: list[Part] = []
    entries: list[Entry] = []
    notes: list[Note] = []
    if table := given.parts_list:
        as_key = under("parts_list", keys.TableKeys.model_fields)
        with renaming(as_key):
            entries, read = read_entries(table.file, **table._table_options())
        notes += [note.renamed(as_key) for note in read]
        with naming(table.file):
            notes += _check_for_chips(entries, given)
    described = _described_inline(entries, given.parts)
    names = {one.line: given.parts[place].name for place, own in described.items() for one in own}
    board = tuple(
        _as_described(entry, names[entry.line]) if entry.line in names else entry.board_row()
        for entry in entries
        if entry.kind
    )
    entries = [entry for entry in entries if entry.line not in names]
    check_part_count(sum(entry.is_counted for entry in entries) + len(given.parts), fewest=0)
    entries, of_prior = with_technology(entries, given.untested_technology)
    notes += of_prior
    if table:
        with renaming(_AS_KEY_OF_A_PART):
            parts, read = parts_of(entries, table.file, resolve)
        notes += read
    for place, inline in enumerate(given.parts):
        values = inline._with_readings()
        if place in described:
            values["quantity"] = inline.quantity or sum(
                float(entry.keys.get("quantity", 1)) for entry in described[place]
            )
            text = f"{inline.name}: the mission file's data count for its rows in the parts list."
            notes.append(assumption("chip-described", text))
        with renaming(_AS_KEY_OF_A_PART):
            part, read = make_part(values)
        parts.append(part)
        notes += read
    parts = _with_planned_tests(parts, given.planned_tests)
    return MissionParts(parts, entries, board, [*board_notes(board, parts), *notes])
