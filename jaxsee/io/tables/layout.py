"""Finding the table in a file: its separator or sheet, its header, and which rows are data."""

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from jaxsee.errors import JaxseeError
from jaxsee.io.files import decode
from jaxsee.io.tables.cells import MAX_COLUMNS, SEPARATORS, Row, read_sheets, split_text
from jaxsee.io.tables.headers import UNIT_WORDS, Role, role_of, words
from jaxsee.io.tables.numbers import read_number
from jaxsee.notes import Named, Note, Remedy, assumption

_HEADER_SEARCH = 300
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]{3,10}[!?])")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclasses.dataclass(frozen=True)
class TableOptions:
    """The choices that settle an ambiguous table."""

    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str | int] = dataclasses.field(default_factory=dict)
    units: Mapping[str, str] = dataclasses.field(default_factory=dict)
    where: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    exclude: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    skip_lines: Sequence[int] = ()
    extra_cells: str | None = None


class Layout(NamedTuple):
    """``headings`` are blank for a table with no header; ``above`` are the rows before it."""

    headings: list[str]
    rows: list[Row]
    above: list[Row]
    separator: str
    notes: list[Note]
    last_line_open: bool = False


def is_number(cell: str) -> bool:
    return read_number(cell.strip("<%*† ")) is not None


def is_comment(row: Row) -> bool:
    first = row.cells[0]
    return first.startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.fullmatch(first)


def _header(rows: Sequence[Row], recognise: Callable[[str], str | None]) -> tuple[int, int]:
    """The place of the header and how many roles it names; (-1, 0) if there is none."""
    found, best = -1, (False, 0, False)
    for place, row in enumerate(rows):
        numbers = sum(map(is_number, row.cells[:50]))
        if numbers >= 2 and 2 * numbers >= sum(map(bool, row.cells)) and found >= 0:
            if best[1] >= 2 and best[2]:
                break
            continue
        roles = {recognise(cell) for cell in row.cells[:MAX_COLUMNS] if len(cell) < 100} - {None}
        below = [other for other in rows[place + 1 : place + 6] if not is_comment(other)]
        width = sum(map(bool, row.cells))
        fits = width > 1 and any(abs(len(one.cells) - len(row.cells)) <= 1 for one in below)
        # A title can name more roles than the header does, but is seldom as wide as the numbers.
        data = next((one for one in below if any(map(is_number, one.cells[:50]))), Row(0, []))
        exact = len(roles) > 1 and len(data.cells) == len(_uncommented(row).cells)
        if roles and width > 1 and (exact, len(roles), fits) > best:
            found, best = place, (exact, len(roles), fits)
    return found, best[1]


def _uncommented(row: Row) -> Row:
    """A header that is written as a comment."""
    if row.spans and row.cells[0] in ("#", "%", "//"):
        return Row(row.line, row.cells[1:], row.spans[1:])
    return row


def _score(rows: list[Row], recognise: Callable[[str], str | None]) -> tuple[int, int, int]:
    place, roles = _header(rows, recognise)
    body = [row for row in rows[place + 1 :] if not is_comment(row)]
    full = [row for row in body if len(row.cells) > 1 and all(map(is_number, row.cells[:50]))]
    if place < 0:
        return 0, len(full), 0
    width = len(_uncommented(rows[place]).cells)
    even = [row for row in body if len(row.cells) == width]
    return roles * bool(even or len(body) < 2) or 1, len(even), len(full)


def _split(
    data: bytes, options: TableOptions, recognise: Any
) -> tuple[list[Row], str, list[Note], bool]:
    if data.startswith(_OLD_EXCEL):
        raise JaxseeError(
            "this is an old or encrypted Excel file; save it as XLSX or CSV.", code="unsupported"
        )
    if data.startswith(b"PK\x03\x04"):
        sheets = {name: rows for name, rows in read_sheets(data, options.sheet).items() if rows}
        likely = [
            name
            for name, rows in sheets.items()
            if _header(rows[:_HEADER_SEARCH], recognise)[1] > 1
        ]
        choices = likely or list(sheets)
        if not choices:
            raise JaxseeError("no cells.", code="no-rows")
        if len(choices) > 1:
            names = ", ".join(map(repr, choices))
            raise JaxseeError(
                f"choose one of the sheets {names} with ",
                Remedy("sheet"),
                ".",
                code="choice-needed",
            )
        return sheets[choices[0]], "sheet", [assumption("sheet", f"Sheet {choices[0]!r}.")], False
    if options.sheet is not None:
        raise JaxseeError(
            Named("sheet"), " is for XLSX workbooks, and this is text.", code="no-effect"
        )
    text, notes = decode(data, options.encoding)
    lines = text.split("\n")
    separators: Iterable[str] = SEPARATORS
    if declared := re.fullmatch(r'"?sep=([\t;,|])"?', lines[0]):
        separators, lines[0] = declared[1], ""

    def score(separator: str) -> tuple[int, int, int]:
        head: list[Row] = []
        with contextlib.suppress(JaxseeError):
            head.extend(itertools.islice(split_text(lines, separator), _HEADER_SEARCH))
        return _score(head, recognise)

    separator = max(separators, key=score)
    return list(split_text(lines, separator)), separator, notes, bool(lines[-1].strip())


def _aligned(row: Row, header: Row) -> Row:
    """Put the cells of a short row of aligned text under the headings that they overlap."""
    if not row.spans or not header.spans or len(row.cells) >= len(header.cells):
        return row
    cells = [""] * len(header.cells)
    for cell, (start, stop) in zip(row.cells, row.spans, strict=True):
        under = [i for i, (left, right) in enumerate(header.spans) if start < right and left < stop]
        if len(under) != 1 or cells[under[0]]:
            return row
        cells[under[0]] = cell
    return Row(row.line, cells)


def _first_numbers(rows: Sequence[Row]) -> int | None:
    numeric = (
        place
        for place, row in enumerate(rows)
        if sum(map(is_number, row.cells[:50])) > 1 and not is_comment(row)
    )
    return next(numeric, None)


def _heads_a_pair(header: Row, roles: int, first: Row, separator: str) -> bool:
    """Whether a line is the header of two columns, and not a title that names what they hold."""
    cells = list(filter(None, _uncommented(header).cells))
    if len(cells) != 2 or sum(map(is_number, first.cells)) != 2:
        return False
    if not is_comment(header) and separator != "spaces":
        return True
    brief = (len(re.sub(r"[(\[].*[)\]]|^[#%]", "", cell).split()) <= 3 for cell in cells)
    return roles == 2 and all(brief)


def find_layout(
    data: bytes, roles: Sequence[Role], options: TableOptions, bare_pairs: bool = False
) -> Layout:
    """With ``bare_pairs``, two columns of numbers may stand under a title with no header."""
    named = {
        words(part): part for name in options.columns.values() for part in str(name).split("+")
    }

    def recognise(cell: str) -> str | None:
        if not cell or is_number(cell):
            return None
        role = role_of(cell, roles)
        return role.name if role else named.get(words(cell))

    rows, separator, notes, last_line_open = _split(data, options, recognise)
    rows = [row for row in rows if row.line not in options.skip_lines]
    if options.skip_lines:
        lines = ", ".join(map(str, sorted(options.skip_lines)))
        notes.append(assumption("lines-skipped", f"Left out as asked: lines {lines}."))
    place, named_roles = _header(rows[:_HEADER_SEARCH], recognise)
    if bare_pairs and place >= 0 and separator != "sheet":
        bare, by_numbers, *_ = _split(data, options, lambda _: None)
        bare = [row for row in bare if row.line not in options.skip_lines]
        pairs = (i for i, row in enumerate(bare) if all(map(is_number, filter(None, row.cells))))
        if (start := next(pairs, None)) is not None and len(bare[start].cells) == 2:
            same = next((row for row in rows if row.line == bare[start].line), Row(0, []))
            if not _heads_a_pair(rows[place], named_roles, same, separator):
                return Layout(
                    ["", ""], bare[start:], bare[:start], by_numbers, notes, last_line_open
                )
    if place < 0:
        if (first := _first_numbers(rows)) is None:
            raise JaxseeError(
                "no table was found: no header is known, and no row has two numbers.",
                code="no-rows",
            )
        width = len(rows[first].cells)
        if not first or is_comment(rows[first - 1]) or len(rows[first - 1].cells) != width:
            return Layout(
                [""] * width, rows[first:], rows[:first], separator, notes, last_line_open
            )
        place = first - 1
    header = _uncommented(rows[place])
    if len(header.cells) > MAX_COLUMNS:
        raise JaxseeError(f"a table may have {MAX_COLUMNS:,} columns at most.", code="too-large")
    headings = [" ".join(cell.split()) for cell in header.cells]
    headings[0] = headings[0].lstrip("#% ") or headings[0]
    body = [_aligned(row, header) for row in rows[place + 1 :]]
    if place:
        for i, cell in enumerate(_aligned(rows[place - 1], header).cells[: len(headings)]):
            if re.fullmatch(r"eff(ective)?", words(cell)):
                headings[i] = f"{cell} {headings[i]}"
    while body and not re.search(r"\w|%|°", "".join(body[0].cells)):
        body.pop(0)
    units = _aligned(_uncommented(body[0]), header) if body else Row(0, [])
    worded = not any(is_number(cell) for cell in units.cells)
    numeric_columns = [
        i for i, text in enumerate(headings) if (role := role_of(text, roles)) and role.numeric
    ]
    if worded and any(
        UNIT_WORDS.search(words(units.cells[i])) for i in numeric_columns if i < len(units.cells)
    ):
        if units.spans and len(units.cells) != len(headings):
            raise JaxseeError(
                f"line {units.line}: the units do not line up with the headings. Leave the line "
                "out with ",
                Remedy("skip_lines", [units.line]),
                ", and give them with ",
                Remedy("units"),
                ".",
                code="unit-unclear",
            )
        for i, cell in enumerate(units.cells[: len(headings)]):
            if unit := cell.lstrip("#").strip("()[] -"):
                headings[i] += f" [{unit}]"
        body.pop(0)
    return Layout(headings, body, rows[:place], separator, notes, last_line_open)
