"""Parts lists, and bills of materials from circuit-board tools."""

import re
from collections.abc import Iterator

from jaxsee._core import defaults
from jaxsee._core.part_keys import FILES, OF_A_TEST, PART_KEYS, RATINGS
from jaxsee.errors import naming
from jaxsee.io.files import (
    InputFile,
    Readable,
    Resolver,
    base_name,
    read_bytes,
)
from jaxsee.io.parts.board import Board, Line, designator_column, designators_in, shortened
from jaxsee.io.parts.cells import Keys, check_unread, keys_of_rows, unguarded
from jaxsee.io.parts.entries import Entry, added_up, without_latch_up
from jaxsee.io.parts.making import make_part
from jaxsee.io.parts.roles import FACTS, ROLES
from jaxsee.io.tables.cells import MAX_TABLE_BYTES, Row
from jaxsee.io.tables.headings import bare_words
from jaxsee.io.tables.numbers import is_missing
from jaxsee.io.tables.quantities import is_number
from jaxsee.io.tables.table import Table, table_options
from jaxsee.notes import Named, Note, Remedy, assumption, warning
from jaxsee.system.parts import Part, check_part_count, effect_named

_OF_ANY_BOARD = ("redundancy", *(key.name for key in PART_KEYS.values() if key.on_any_board))


def _is_part(table: Table, row: Row) -> bool:
    """Anything but a remark or a repeated header, so that a half-filled row gets its error."""

    def cells(role: str) -> list[str]:
        return [row.cell(column.place) for column in table.candidates(role)]

    if any(map(effect_named, cells("effect"))) or any(map(designators_in, cells("designator"))):
        return True
    filled = list(filter(None, row.cells))
    text = " ".join(filled)
    remark = re.match(r"[*#†¹²(]|(notes?|source|totals?)\b", text, re.IGNORECASE)
    of_a_board = bool(table.candidates("designator") or table.candidates("footprint"))
    alone = len(filled) == 1 and (len(text.split()) > 2 or of_a_board)
    repeated = any(
        bare_words(row.cell(column.place)) == bare_words(column.heading)
        for role in ("effect", "designator")
        for column in table.candidates(role)
    )
    label = re.fullmatch(r"(?i)totals?|sum", filled[0]) or (of_a_board and filled[0].endswith(":"))
    return not (repeated or alone or label or (remark and sum(map(is_number, row.cells)) < 2))


def _is_a_board(table: Table) -> bool:
    if designator_column(table):
        return True
    of_radiation = any(table.candidates(role) for role in ("effect", *OF_A_TEST))
    counted = table.candidates("part_number") and table.candidates("quantity")
    return not of_radiation and bool(counted or table.candidates("footprint"))


def _plain_entries(table: Table) -> Iterator[tuple[Entry, list[Note]]]:
    name = table.find("name") or table.find("part_number") or table.require("name")
    if not any(map(table.candidates, RATINGS)) or table.candidates("effect"):
        table.require("effect")
    facts = keys_of_rows(table, list(FACTS))
    rows = zip(table.rows, table.texts(name), facts, strict=True)
    for row, text, (keys, notes) in rows:
        yield Entry({"name": unguarded(text), "effect": ""} | keys, row.line), notes


def _board_entry(line: Line, number: int, keys: Keys, notes: list[Note]) -> Entry:
    if line.copies and keys.setdefault("quantity", line.copies) != line.copies:
        text = f"its quantity, {keys['quantity']:g}, is used, but it has {line.copies} designators."
        notes.append(warning("quantity-differs", text))
    untested = not keys.keys() & {*OF_A_TEST, "technology"}
    untested &= effect_named(str(keys.get("effect", "SEL"))) == "SEL"
    effect = "" if keys.keys() & set(OF_A_TEST) else "SEL"
    keys = {"name": unguarded(line.name), "effect": effect} | keys
    return Entry(keys, number, unguarded(line.designators), unguarded(line.description), untested)


def _board_entries(table: Table) -> Iterator[tuple[Entry, list[Note]]]:
    effects = table.candidates("effect")
    all_described = effects and not any(
        is_missing(row.cell(effects[0].place)) for row in table.rows
    )
    board = Board(table, names_first=bool(all_described))
    with_data = any(table.candidates(role) for role in OF_A_TEST)
    roles = [role for role in FACTS if with_data or role.name in _OF_ANY_BOARD]
    for line, row, (keys, notes) in zip(
        board.lines, table.rows, keys_of_rows(table, roles), strict=True
    ):
        yield _board_entry(line, row.line, keys, notes), notes
    for note in board.notes():
        (table.warnings if note.severity == "warning" else table.notes).append(note)


def read_entries(source: Readable, **options: object) -> tuple[list[Entry], list[Note]]:
    """The rows of a parts list or the chips of a bill of materials, and how they were read."""
    with naming(source):
        table = Table(read_bytes(source, MAX_TABLE_BYTES), ROLES, table_options(options), _is_part)
        of_a_board = _is_a_board(table)
        if not of_a_board:
            check_part_count(len(table.rows), fewest=0)
        read = list(_board_entries(table) if of_a_board else _plain_entries(table))
        check_unread(table, of_a_board)
        entries = [entry for entry, _ in read]
        told = [note.prefixed(f"{one.name}: ") for one, notes in read for note in notes]
        notes = [*table.summary(base_name(source)), *table.doubts(), *told]
        if of_a_board:
            entries = added_up(entries)
            notes += without_latch_up(entries)
        return entries, notes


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
    for entry in entries:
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
