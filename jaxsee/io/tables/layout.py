"""Finding the table in a file: its separator or sheet, its header, and which rows are data."""

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, TypedDict

from jaxsee._core.domains import nearest
from jaxsee.errors import JaxseeError
from jaxsee.io.files import decode
from jaxsee.io.tables.cells import MAX_COLUMNS, SEPARATORS, Row, split_text
from jaxsee.io.tables.header_rows import aligned, joined_headings, uncommented
from jaxsee.io.tables.headings import Role, is_only_a_unit, role_of, words
from jaxsee.io.tables.quantities import is_number, is_quantity
from jaxsee.io.workbooks import is_workbook, read_sheets
from jaxsee.notes import Named, Note, Remedy, assumption, warning

_HEADER_SEARCH = 300
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]{3,10}[!?])")
# From a cell to the name of the role that it would have as a heading.
Recogniser = Callable[[str], str | None]


class ReadOptions(TypedDict, total=False):
    """The keywords with which a reader settles an ambiguous table.

    Where a table needs one, the reader stops and names it.

    Attributes:
        sheet: The sheet of a workbook, by name or number.
        encoding: The code page, such as ``cp1251``, where it was guessed wrongly.
        decimal: The decimal mark, ``point`` or ``comma``.
        columns: The column that has a role, by name or number, as in ``{"events": "SEU"}``.
        units: The unit of a role, as in ``{"let": "MeV.cm2/g"}``.
        where: Keep only the rows with these values, as in ``{"DUT": [3, 4]}``.
        exclude: Leave out the rows with these values.
        skip_lines: The numbers of lines to leave out.
        extra_cells: For rows longer than the header, ``ignore`` the extra cells or ``skip`` the
            row.

    Examples:
        >>> import jaxsee as see
        >>> options = see.ReadOptions(where={"ion": ["Kr", "Xe"]})
        >>> see.read_runs("examples/good_runs.csv", **options).let.tolist()
        [32.4, 62.5]
    """

    sheet: str | int | None
    encoding: str | None
    decimal: Literal["point", "comma"] | None
    columns: Mapping[str, str | int]
    units: Mapping[str, str]
    where: Mapping[str, object]
    exclude: Mapping[str, object]
    skip_lines: Sequence[int]
    extra_cells: Literal["ignore", "skip"] | None


@dataclasses.dataclass(frozen=True)
class TableOptions:
    """The choices that settle an ambiguous table."""

    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str | int] = dataclasses.field(default_factory=dict)
    units: Mapping[str, str] = dataclasses.field(default_factory=dict)
    where: Mapping[str, object] = dataclasses.field(default_factory=dict)
    exclude: Mapping[str, object] = dataclasses.field(default_factory=dict)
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
    hidden_places: Sequence[range] = ()
    skipped: Sequence[Row] = ()


def is_comment(row: Row) -> bool:
    first = row.cells[0]
    return first.startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.fullmatch(first)


def _header(rows: Sequence[Row], recognise: Recogniser) -> tuple[int, int]:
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
        numeric = [one for one in below if any(map(is_quantity, one.cells[:50]))]
        data = [*numeric, *below, Row(0, [])][0]
        exact = len(roles) > 1 and len(data.cells) == len(uncommented(row).cells)
        if roles and width > 1 and (exact, len(roles), fits) > best:
            found, best = place, (exact, len(roles), fits)
    return found, best[1]


def _score(rows: list[Row], recognise: Recogniser) -> tuple[bool, int, int, int]:
    """A sign that splits every row as it does the header counts first, since the words of one
    heading, split at their spaces, may name several roles."""
    place, roles = _header(rows, recognise)
    body = [row for row in rows[place + 1 :] if not is_comment(row)]
    full = [row for row in body if len(row.cells) > 1 and all(map(is_number, row.cells[:50]))]
    if place < 0:
        return False, 0, len(full), 0
    width = len(uncommented(rows[place]).cells)
    even = [row for row in body if len(row.cells) == width]
    is_exact = roles > 1 and len(even) == len(body) > 0 and rows[place].spans is None
    return is_exact, roles * bool(even or len(body) < 2) or 1, len(even), len(full)


def _from_workbook(data: bytes, wanted: str | int | None, recognise: Recogniser) -> Layout:
    """The sheet with that name or number from 1, or else the only one that holds such a table."""
    sheets = every = read_sheets(data)
    if wanted is not None:
        keys = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        keys |= {sheet.name.lower(): sheet for sheet in sheets}
        if str(wanted).lower() not in keys:
            hint = nearest(str(wanted), [sheet.name for sheet in sheets])
            raise JaxseeError(f"there is no sheet {wanted!r}. {hint}", code="unknown-choice")
        sheets = [keys[str(wanted).lower()]]
    filled = [(sheet, sheet.rows()) for sheet in sheets if sheet.cells]
    if not filled:
        raise JaxseeError("no cells.", code="no-rows")
    likely = [pair for pair in filled if _header(pair[1][:_HEADER_SEARCH], recognise)[1] > 1]
    choices = likely or filled
    choices = [(sheet, rows) for sheet, rows in choices if not sheet.hidden] or choices
    if len(choices) > 1:
        names = ", ".join(repr(sheet.name) for sheet, _ in choices)
        raise JaxseeError(
            f"choose one of the sheets {names} with ", Remedy("sheet"), ".", code="choice-needed"
        )
    ((chosen, rows),) = choices
    notes = [assumption("sheet", f"Sheet {chosen.name!r}.")]
    for sheet in every:
        if sheet is chosen and sheet.hidden:
            notes.append(warning("hidden-sheet", f"Sheet {sheet.name!r} is hidden, but is read."))
        elif sheet.hidden and sheet.cells:
            text = f"Sheet {sheet.name!r} is hidden, and is not read. To read it, use "
            notes.append(warning("hidden-sheet", text, Remedy("sheet", sheet.name), "."))
    return Layout([], rows, [], "sheet", notes, hidden_places=chosen.hidden_places)


def _from_text(data: bytes, options: TableOptions, recognise: Recogniser) -> Layout:
    if options.sheet is not None:
        raise JaxseeError(Named("sheet"), " is for workbooks, and this is text.", code="no-effect")
    text, notes = decode(data, options.encoding)
    lines = text.split("\n")
    separators: Iterable[str] = SEPARATORS
    if declared := re.fullmatch(r'"?sep=([\t;,|])"?', lines[0]):
        separators, lines[0] = declared[1], ""

    def score(separator: str) -> tuple[bool, int, int, int]:
        head: list[Row] = []
        with contextlib.suppress(JaxseeError):
            head.extend(itertools.islice(split_text(lines, separator), _HEADER_SEARCH))
        return _score(head, recognise)

    separator = max(separators, key=score)
    rows = list(split_text(lines, separator))
    return Layout([], rows, [], separator, notes, last_line_open=bool(lines[-1].strip()))


def _all_rows(data: bytes, options: TableOptions, recognise: Recogniser) -> Layout:
    """The rows of the file, before any is taken for the header."""
    if is_workbook(data):
        whole = _from_workbook(data, options.sheet, recognise)
    else:
        whole = _from_text(data, options, recognise)
    if options.skip_lines:
        lines = ", ".join(map(str, sorted(options.skip_lines)))
        whole.notes.append(assumption("lines-skipped", f"Left out as asked: lines {lines}."))
    return whole._replace(
        rows=[row for row in whole.rows if row.line not in options.skip_lines],
        skipped=[row for row in whole.rows if row.line in options.skip_lines],
    )


def _first_numbers(rows: Sequence[Row]) -> int | None:
    numeric = (
        place
        for place, row in enumerate(rows)
        if sum(map(is_number, row.cells[:50])) > 1 and not is_comment(row)
    )
    return next(numeric, None)


def _heads_a_pair(header: Row, roles: int, first: Row, separator: str) -> bool:
    """Whether a line is the header of two columns, and not a title that names what they hold."""
    cells = list(filter(None, uncommented(header).cells))
    if len(cells) != 2 or sum(map(is_number, first.cells)) != 2:
        return False
    if not is_comment(header) and separator != "spaces":
        return True
    brief = (len(re.sub(r"[(\[].*[)\]]|^[#%]", "", cell).split()) <= 3 for cell in cells)
    return roles == 2 and all(brief)


def _heads_the_numbers(row: Row, width: int, roles: tuple[Role, ...]) -> bool:
    """A comment in which no role is named does so only if it gives each column its unit."""
    if not is_comment(row):
        return len(row.cells) == width
    cells = [cell.lstrip("#% ") for cell in uncommented(row).cells]
    by_unit = [role for role in roles if role.by_unit]
    are_units = (any(is_only_a_unit(cell, role) for role in by_unit) for cell in cells)
    return len(cells) == width and all(are_units)


def _check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise JaxseeError(f"a table may have {MAX_COLUMNS:,} columns at most.", code="too-large")


def _without_its_edge(layout: Layout) -> Layout:
    """A bar at the start of every row is the edge of the table, and no empty column."""
    framed = (row for row in layout.rows if len(row.cells) > 1 and not is_comment(row))
    if layout.separator != "|" or layout.headings[0] or any(row.cells[0] for row in framed):
        return layout

    def inside(rows: Sequence[Row]) -> list[Row]:
        return [row if row.cells[0] else row._replace(cells=row.cells[1:]) for row in rows]

    return layout._replace(
        headings=layout.headings[1:], rows=inside(layout.rows), skipped=inside(layout.skipped)
    )


def find_layout(
    data: bytes, roles: tuple[Role, ...], options: TableOptions, bare_pairs: bool = False
) -> Layout:
    """With ``bare_pairs``, two columns of numbers may stand under a title with no header."""
    return _without_its_edge(_layout(data, roles, options, bare_pairs))


def _layout(
    data: bytes, roles: tuple[Role, ...], options: TableOptions, bare_pairs: bool
) -> Layout:
    named = {
        words(part): part for name in options.columns.values() for part in str(name).split("+")
    }

    def recognise(cell: str) -> str | None:
        if not cell or is_number(cell):
            return None
        role = role_of(cell, roles)
        return role.name if role else named.get(words(cell))

    whole = _all_rows(data, options, recognise)
    rows = whole.rows
    place, named_roles = _header(rows[:_HEADER_SEARCH], recognise)
    if bare_pairs and place >= 0 and whole.separator != "sheet":
        by_numbers = _all_rows(data, options, lambda _: None)
        bare = by_numbers.rows
        pairs = (i for i, row in enumerate(bare) if all(map(is_number, filter(None, row.cells))))
        if (start := next(pairs, None)) is not None and len(bare[start].cells) == 2:
            same = next((row for row in rows if row.line == bare[start].line), Row(0, []))
            if not _heads_a_pair(rows[place], named_roles, same, whole.separator):
                return by_numbers._replace(headings=["", ""], rows=bare[start:], above=bare[:start])
    if place < 0:
        if (first := _first_numbers(rows)) is None:
            raise JaxseeError(
                "no table was found: no header is known, and no row has two numbers.",
                code="no-rows",
            )
        width = len(rows[first].cells)
        _check_width(width)
        if not first or not _heads_the_numbers(rows[first - 1], width, roles):
            return whole._replace(headings=[""] * width, rows=rows[first:], above=rows[:first])
        place = first - 1
    header = uncommented(rows[place])
    _check_width(len(header.cells))
    body = [aligned(row, header) for row in rows[place + 1 :]]
    headings, body = joined_headings(rows[place - 1] if place else None, header, body, roles)
    skipped = [aligned(row, header) for row in whole.skipped if row.line > header.line]
    return whole._replace(headings=headings, rows=body, above=rows[:place], skipped=skipped)
