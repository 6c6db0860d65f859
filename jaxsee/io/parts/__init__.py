"""Parts lists, and bills of materials from circuit-board tools."""

import contextlib
import copy
from collections.abc import Iterator

from jaxsee._core import defaults
from jaxsee._core.board_kinds import CAN_LATCH, OPTOCOUPLER
from jaxsee._core.part_keys import FILES, OF_A_TEST, PART_KEYS, RATINGS
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.files import (
    InputFile,
    Readable,
    Resolver,
    base_name,
    read_bytes,
)
from jaxsee.io.parts.board import Board, Line, cells_of
from jaxsee.io.parts.cells import (
    Keys,
    RowKeys,
    check_unread,
    keys_of_rows,
    unguarded,
)
from jaxsee.io.parts.designators import designators_in
from jaxsee.io.parts.entries import Entry, added_up, without_latch_up
from jaxsee.io.parts.making import make_part
from jaxsee.io.parts.recognising import designator_column, is_a_board, is_part
from jaxsee.io.parts.roles import FACTS, ROLES
from jaxsee.io.tables.cells import MAX_TABLE_BYTES, Row
from jaxsee.io.tables.headings import Role
from jaxsee.io.tables.table import Table, table_options
from jaxsee.io.tables.values import Column
from jaxsee.notes import Named, Note, Remedy, assumption, warning
from jaxsee.system.board import shortened
from jaxsee.system.parts import Part, check_part_count, effect_named

_OF_ANY_BOARD = ("redundancy", *(key.name for key in PART_KEYS.values() if key.on_any_board))


def _plain_entries(table: Table) -> Iterator[tuple[Entry, list[Note]]]:
    name = table.find("name") or table.find("part_number") or table.require("name")
    if not any(map(table.candidates, RATINGS)) or table.candidates("effect"):
        table.require("effect")
    facts = keys_of_rows(table, list(FACTS))
    for row, text, (keys, unread, notes) in zip(table.rows, table.texts(name), facts, strict=True):
        yield Entry({"name": unguarded(text), "effect": ""} | keys, row.line, unread=unread), notes


def _keys_left_out(table: Table, rows: list[Row], roles: list[Role]) -> Iterator[RowKeys]:
    """They are kept for the day that the row is overruled, but no fault in them stops the read."""
    # One copy serves all rows, since a table looks at every number once before it reads any.
    scratch, names = copy.copy(table), [role.name for role in roles]
    for row in rows:
        found = RowKeys({}, {}, [])
        if cells_of(table, row, *names):
            scratch.rows, scratch.warnings, scratch.used = [row], [], {}
            with contextlib.suppress(JaxseeError):
                found = next(keys_of_rows(scratch, roles))._replace(notes=[])
        yield found


def _board_entry(line: Line, found: RowKeys) -> Entry:
    keys, unread, notes = found
    if line.copies:
        unread.pop("quantity", None)
        stated = keys["quantity"] = keys.get("quantity") or line.copies
        if stated != line.copies and line.is_counted and designators_in(line.designators):
            text = f"its quantity, {stated:g}, is used, but it has {line.copies} designators."
            notes.append(warning("quantity-differs", text))
    elif "quantity" not in keys:
        unread.setdefault("quantity", "?")
    is_tested = bool(keys.keys() & set(OF_A_TEST))
    is_of_latch_up = not is_tested and effect_named(str(keys.get("effect", "SEL"))) == "SEL"
    if is_of_latch_up:
        keys["effect"] = "SEL" if line.kind in CAN_LATCH else ""
    if line.kind == OPTOCOUPLER and line.is_counted:
        keys.setdefault("optoelectronic", True)
    return Entry(
        {"name": unguarded(line.name), "effect": ""} | keys,
        line.row.line,
        unguarded(line.designators),
        unguarded(line.description),
        untested=is_of_latch_up and line.kind in CAN_LATCH and "technology" not in keys,
        kind=line.kind,
        reason=line.reason,
        is_counted=line.is_counted,
        alias=line.alias,
        unread=unread,
    )


def _board_entries(table: Table, designators: Column | None) -> Iterator[tuple[Entry, list[Note]]]:
    all_described = all(cells_of(table, row, "effect") for row in table.rows)
    names_first = all_described or bool(table.candidates("counts_as"))
    lines = list(Board(table, designators, names_first).lines())
    with_data = any(table.candidates(role) for role in OF_A_TEST)
    roles = [role for role in FACTS if with_data or role.name in _OF_ANY_BOARD]
    every_row, table.rows = table.rows, [line.row for line in lines if line.is_counted]
    counted = iter(list(keys_of_rows(table, roles)) if table.rows else ())
    left_out = _keys_left_out(table, [line.row for line in lines if not line.is_counted], roles)
    for line in lines:
        found = next(counted if line.is_counted else left_out)
        yield _board_entry(line, found), found.notes
    if table.rows:
        check_unread(table, of_a_board=True)
    table.rows = every_row


def _unknown_quantities(entries: list[Entry]) -> Iterator[Note]:
    if names := [one.name for one in entries if one.is_counted and "quantity" in one.unread]:
        text = f"No number gives the quantity of {shortened(names)}, so each such row counts as 1."
        yield warning("quantity-unknown", text)


def read_entries(source: Readable, **options: object) -> tuple[list[Entry], list[Note]]:
    """The rows of a parts list or of a bill of materials, and how they were read."""
    with naming(source):
        table = Table(read_bytes(source, MAX_TABLE_BYTES), ROLES, table_options(options), is_part)
        designators = designator_column(table)
        if of_a_board := bool(designators) or is_a_board(table):
            read = list(_board_entries(table, designators))
        else:
            check_part_count(len(table.rows), fewest=0)
            read = list(_plain_entries(table))
            check_unread(table, of_a_board=False)
        entries = [entry for entry, _ in read]
        told = [note.prefixed(f"{one.name}: ") for one, notes in read for note in notes]
        notes = [*table.summary(base_name(source)), *table.doubts(), *told]
        if of_a_board:
            entries = added_up(entries)
            notes += without_latch_up(entries)
        return entries, [*notes, *_unknown_quantities(entries)]


def with_technology(entries: list[Entry], technology: str | None) -> tuple[list[Entry], list[Note]]:
    """Give the chips of which nothing is known a prior."""
    names = [f"{one.name} × {one.keys.get('quantity', 1):g}" for one in entries if one.untested]
    if not names:
        idle = warning(
            "no-effect", Named("untested_technology"), " has no effect: every part has data."
        )
        return entries, [idle] * (technology is not None)
    assumed = technology or defaults.TECHNOLOGY
    notes = [
        assumption(
            "untested-chips",
            f"With no radiation data, and so taken as untested {assumed}: {shortened(names)}. ",
            Remedy("untested_technology"),
            " names another prior.",
        ),
        warning(
            "latch-up-only",
            f"{len(names)} of the parts have no radiation data. Their latch-up rates come from the "
            f"prior for {assumed} alone, and their upsets and other effects are not counted.",
        ),
    ]
    given: Keys = {"technology": assumed}
    return [one._replace(keys=one.keys | given) if one.untested else one for one in entries], notes


def parts_of(
    entries: list[Entry], file: InputFile, resolve: Resolver
) -> tuple[list[Part], list[Note]]:
    """``file`` is the list, from whose folder the names of other tables start."""
    parts, notes = [], []
    for entry in (entry for entry in entries if entry.is_counted):
        with naming(file), naming(f"line {entry.line}"):
            tables: dict[str, object] = {
                key: {"file": resolve(str(entry.keys[key]), file)}
                for key in FILES
                if key in entry.keys
            }
            part, told = make_part({**entry.keys, **tables})
        parts.append(part)
        notes += told
    return parts, notes
