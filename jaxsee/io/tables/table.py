"""A table whose columns are asked for by role, with a record of every choice made on the way."""

import dataclasses
import functools
import re
from collections.abc import Callable, Mapping, Sequence
from typing import cast

import numpy as np

from jaxsee._core.checks import check_type
from jaxsee._core.display import first_few
from jaxsee._core.domains import FINITE, Domain, check_choice, nearest
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.tables.cells import Row, line_list
from jaxsee.io.tables.headings import (
    Heading,
    Qualifier,
    Role,
    bare_words,
    is_only_a_unit,
    read_heading,
    read_unit,
    role_of,
    says,
    words,
)
from jaxsee.io.tables.layout import ReadOptions, TableOptions, find_layout, is_comment
from jaxsee.io.tables.numbers import Convention, is_missing, plain, read_number
from jaxsee.io.tables.quantities import is_number, is_quantity, split_cell
from jaxsee.io.tables.units import LET
from jaxsee.io.tables.values import MARKS, CellReader, Column, Values, in_words, uncomputed_formula
from jaxsee.notes import Note, Piece, Remedy, assumption, by_severity, warning

_HIGHEST_PLAUSIBLE_LET = 200.0
_MOST_LISTED = 60
# A unit that is given with one of a group overrides what the heading says of the whole group.
_EXCLUSIVE = (
    {Qualifier.CUMULATIVE, Qualifier.PER_RUN, Qualifier.TOTAL},
    {Qualifier.INTEGRAL, Qualifier.DIFFERENTIAL},
)
RowTest = Callable[["Table", Row], bool]


def table_options(given: Mapping[str, object]) -> TableOptions:
    for name in given:
        check_choice("option", name, [field.name for field in dataclasses.fields(TableOptions)])
    stated = {name: value for name, value in given.items() if value is not None}
    options = TableOptions(**cast(ReadOptions, stated))
    for name in ("columns", "units", "where", "exclude"):
        check_type(name, getattr(options, name), Mapping, "a mapping")
    check_choice("decimal", options.decimal or "point", MARKS)
    check_choice("extra_cells", options.extra_cells or "skip", ("ignore", "skip"))
    return options


class Table:
    """``is_data`` overrides the rule that a row of data has a number in some numeric column.

    ``all_rows`` keeps the rows that a filter or a reader has taken out of ``rows``, but not
    those that were ``skipped`` by their line number.
    """

    def __init__(
        self,
        data: bytes,
        roles: tuple[Role, ...],
        options: TableOptions,
        is_data: RowTest | None = None,
        bare_pairs: bool = False,
    ) -> None:
        self.roles, self.options = {role.name: role for role in roles}, options
        for name in (*options.columns, *options.units):
            check_choice("role", name, [name for name in self.roles if not name.startswith("_")])
        layout = find_layout(data, roles, options, bare_pairs)
        self.headings, self.above, self.skipped = layout.headings, layout.above, layout.skipped
        self.notes, self.warnings = map(list, by_severity(layout.notes))
        self.used: dict[int, str] = {}
        self._hidden_places = layout.hidden_places
        self._chosen = {name: self._places(str(wanted)) for name, wanted in options.columns.items()}
        self._taken = {place for places in self._chosen.values() for place in places}
        self._found = [
            None if i in self._taken else role_of(text, roles)
            for i, text in enumerate(self.headings)
        ]
        self._candidates = {name: self._columns_for(name) for name in self.roles}
        numeric = [c.place for role in roles if role.numeric for c in self.candidates(role.name)]
        self._numeric = numeric or list(range(len(self.headings)))
        self.all_rows = self.rows = self._data_rows(layout.rows, is_data)
        self._filter()
        self._check_widths(
            layout.separator, layout.rows[-1] if layout.last_line_open else None, is_data
        )
        self._mention_hidden_rows()
        self._filtered_rows, self._separator = self.rows, layout.separator

    @functools.cached_property
    def _cells(self) -> CellReader:
        """It reads every number, so it waits until a reader has accepted the table's size."""
        rows = self._filtered_rows
        cells = {row.cell(i) for row in rows for i in self._numeric if i not in row.exact}
        readings = (printed.reading for printed in map(split_cell, cells) if printed)
        return CellReader(
            MARKS.get(self.options.decimal or ""), Convention.of(readings, self._separator == ";")
        )

    def _places(self, wanted: str) -> list[int]:
        if wanted.lower() in ("", "none"):
            return []
        for form in (str.strip, words, bare_words):
            found = [
                i for i, text in enumerate(self.headings) if text and form(text) == form(wanted)
            ]
            if len(found) > 1:
                raise JaxseeError(
                    f"columns {found[0] + 1} and {found[1] + 1} are both {wanted!r}; give its "
                    "number.",
                    code="column-ambiguous",
                )
            if found:
                return found
        if re.fullmatch(r"[0-9]{1,4}", wanted) and 1 <= int(wanted) <= len(self.headings):
            return [int(wanted) - 1]
        if "+" in wanted:
            return [place for part in wanted.split("+") for place in self._places(part)]
        raise JaxseeError(
            f"there is no column {wanted!r}. {nearest(wanted, filter(None, self.headings))}",
            code="column-missing",
        )

    def _data_rows(self, rows: list[Row], is_data: RowTest | None) -> list[Row]:
        def has_number(row: Row) -> bool:
            return any(
                is_quantity(cell) or plain(cell) in ("nan", "inf") or re.match(r"=[^=\s]", cell)
                for cell in map(row.cell, self._numeric)
            )

        # Run numbers are sometimes written #1, #2 … This may read every cell, so it comes last.
        numbered = (
            is_data is None
            and 0 not in self._numeric
            and all(is_comment(row) for row in rows if has_number(row))
        )
        kept: list[Row] = []
        skipped: list[Row] = []
        for row in rows:
            if not (row.uncomputed or re.search(r"\w", "".join(row.cells))):
                continue
            first = next(filter(None, row.cells))
            if is_data is not None:
                data = is_data(self, row)
            else:
                prose = row.spans is not None and 2 * sum(map(is_number, row.cells)) < len(
                    row.cells
                ) != len(self.headings)
                summary = re.fullmatch(r"totals?|sum|mean|average", words(first)) is not None
                data = (
                    has_number(row) and (numbered or not is_comment(row)) and not (summary or prose)
                )
            (kept if data else skipped).append(row)
        if not kept:
            raise JaxseeError(
                "there is no row of data under the header. Is the file whole?", code="no-rows"
            )
        early = [
            row for row in self.above if not is_comment(row) and sum(map(is_number, row.cells)) > 1
        ]
        for row in (*early, *skipped)[:20]:
            text = " ".join(filter(None, row.cells))[:50]
            told = f"Line {row.line} is not read as data: {text!r}."
            if row.line < kept[-1].line or any(map(is_number, row.cells)):
                self.warnings.append(warning("line-not-read", told))
            else:
                self.notes.append(assumption("footnote-not-read", told))
        if more := (*early, *skipped)[20:]:
            told = f"Also not read as data: {line_list(more)}."
            self.warnings.append(warning("line-not-read", told))
        return kept

    def _filter(self) -> None:
        def key(value: object) -> str | float | None:
            reading = read_number(str(value))
            return plain(str(value)) if reading is None else reading.point or reading.comma

        for keep, rules in ((True, self.options.where), (False, self.options.exclude)):
            for name, wanted in rules.items():
                values = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
                place = (self._places(str(name)) or self._places("?"))[0]
                self.texts(Column(place, self.headings[place], Role("a filter")))
                present = {key(row.cell(place)): row.cell(place) for row in self.rows}
                for value in values:
                    if key(value) not in present:
                        choices = list(present.values())[:30]
                        raise JaxseeError(
                            f"no row has {name} = {value!r}. {nearest(str(value), choices)}",
                            code="unknown-choice",
                        )
                keys, before = set(map(key, values)), len(self.rows)
                if (blank := [row for row in self.rows if not row.cell(place)]) and "" not in keys:
                    text = (
                        f"The filter takes {name} to be empty on {line_list(blank)}. If the value "
                        "above holds for them too, as in a merged cell, fill it in."
                    )
                    self.warnings.append(warning("filter-on-empty-cells", text))
                self.rows = [row for row in self.rows if (key(row.cell(place)) in keys) == keep]
                if not self.rows:
                    raise JaxseeError(
                        f"no row is left after leaving out those values of {name}.", code="no-rows"
                    )
                listed = " or ".join(map(str, values))
                self.notes.append(
                    assumption(
                        "rows-filtered",
                        f"Kept {len(self.rows)} of {before} rows, where {name} "
                        f"is{' not' * (not keep)} {listed}.",
                    )
                )

    def _check_widths(self, separator: str, open_row: Row | None, is_data: RowTest | None) -> None:
        width = max(
            (i + 1 for i, text in enumerate(self.headings) if text), default=len(self.headings)
        )
        long = [row for row in self.rows if any(row.cells[width:])]
        if long and self.options.extra_cells is None:
            raise JaxseeError(
                f"{line_list(long)}: more cells than the {width} headings, so values may have "
                "moved to the wrong column. Use ",
                Remedy("extra_cells", "ignore"),
                " to read them from the left, or ",
                Remedy("extra_cells", "skip"),
                " to leave those rows out.",
                code="extra-cells",
            )
        if long and self.options.extra_cells == "skip":
            self.drop(np.array([any(row.cells[width:]) for row in self.rows]), "extra cells")
        elif long:
            self.notes.append(
                assumption("extra-cells-ignored", f"Extra cells ignored on {line_list(long)}.")
            )
        for row in self.rows:
            short = len(row.cells) <= max(self._numeric) and separator != "sheet"
            if short and (is_data is None or row is open_row):
                raise JaxseeError(
                    f"line {row.line} has only {len(row.cells)} of {width} cells. Is the file cut "
                    "short? Mend it, or leave it out with ",
                    self._skipping(row),
                    ".",
                    code="file-damaged",
                )

    def _mention_hidden_rows(self) -> None:
        if hidden := [row for row in self.rows if row.hidden]:
            lines = [*self.options.skip_lines, *(row.line for row in hidden[:_MOST_LISTED])]
            self.warnings.append(
                warning(
                    "hidden-rows",
                    f"The sheet has hidden rows, which are read like the others: "
                    f"{line_list(hidden)}. To leave them out, use ",
                    Remedy("skip_lines", lines),
                    ".",
                )
            )

    def _skipping(self, row: Row) -> Remedy:
        return Remedy("skip_lines", [*self.options.skip_lines, row.line])

    def drop(self, unwanted: np.ndarray, reason: str) -> None:
        dropped = [row for row, drop in zip(self.rows, unwanted, strict=True) if drop]
        if len(dropped) == len(self.rows):
            raise JaxseeError(f"every row has {reason}.", code="no-rows")
        if dropped:
            self.warnings.append(
                warning("rows-left-out", f"Left out {line_list(dropped)}, with {reason}.")
            )
            self.rows = [row for row, drop in zip(self.rows, unwanted, strict=True) if not drop]

    def candidates(self, role: str) -> list[Column]:
        return list(self._candidates.get(role, ()))

    def _columns_for(self, role: str) -> list[Column]:
        """A heading that is understood counts before one such as ``Errors/s``, which is not."""
        if role in self._chosen:
            return [Column(i, self.headings[i], self.roles[role]) for i in self._chosen[role]]
        found = [
            Column(place, self.headings[place], one)
            for place, one in enumerate(self._found)
            if one and one.name == role
        ]
        if not found and (own := self.roles[role]).by_unit:
            free = (i for i, one in enumerate(self._found) if not one and i not in self._taken)
            columns = (Column(place, self.headings[place], own) for place in free)
            return [one for one in columns if is_only_a_unit(one.heading, own)]
        named = [column for column in found if says(column.heading, column.role.names)] or found
        named = [column for column in named if not column.role.second_choice] or named
        return [one for one in named if not read_heading(one.heading, one.role).fault] or named

    def role_at(self, place: int) -> Role | None:
        """The role that the heading of a column names."""
        return self._found[place]

    def find(self, role: str) -> Column | None:
        return self.one_of(self.candidates(role))

    @staticmethod
    def one_of(found: Sequence[Column]) -> Column | None:
        if len(found) > 1:
            role = found[0].role.name
            names = ", ".join(repr(column.heading) for column in found)
            raise JaxseeError(
                f"several columns could be {role}: {names}. Choose one with ",
                Remedy("columns", {role: None}),
                ".",
                code="column-ambiguous",
            )
        return found[0] if found else None

    def require(self, role: str) -> Column:
        if (column := self.find(role)) is None:
            raise self.lacking(role)
        return column

    def lacking(self, role: str, *other: Piece) -> JaxseeError:
        names = ", ".join(repr(text) for text in self.headings[:40] if text)
        have = f"The columns are {names}" if names else "There is no header, so give its number"
        return JaxseeError(
            f"no column is known to be {role}. Name it with ",
            Remedy("columns", {role: None}),
            *other,
            f". {have}.",
            code="column-missing",
        )

    def heading(self, column: Column) -> Heading:
        """What the heading says, with the unit of the options in place of its own."""
        found = read_heading(column.heading, column.role)
        if (forced := self.options.units.get(column.role.name)) is None:
            return found
        given, qualifiers = read_unit(forced, column.role), set(found.qualifiers)
        for group in _EXCLUSIVE:
            qualifiers -= group if group & given.qualifiers else set()
        qualifiers |= given.qualifiers
        if given.qualifiers and not (given.unit.kinds or given.unit.scale != 1 or given.fault):
            return found._replace(qualifiers=frozenset(qualifiers))
        fault = given.fault and f"in the unit {forced!r}, {given.fault}"
        return Heading(given.unit, frozenset(qualifiers), (), fault)

    def checked_heading(self, column: Column) -> Heading:
        found, role = self.heading(column), column.role
        if found.fault:
            example = role.measure and role.measure.default
            raise JaxseeError(
                f"{column}, as {role.name}: {found.fault}. Give its unit with ",
                Remedy("units", {role.name: None}),
                f" (such as {example})" if example else "",
                ", or name another column with ",
                Remedy("columns", {role.name: None}),
                ".",
                code="unit-unclear",
            )
        # Whoever names a column has read its name, but maybe not its brackets.
        unknown = [one for one in found.unknown if one.group or role.name not in self._chosen]
        if unknown:
            quoted = ", ".join(repr(token.text) for token in unknown)
            note = warning(
                "heading-not-understood",
                f"In {column}, {quoted} is not understood, and is taken to change nothing. If it "
                f"is a unit or a scale of {role.name}, give that with ",
                Remedy("units", {role.name: None}),
                ".",
            )
            self.warnings += [note] * (note not in self.warnings)
        return found

    def texts(self, column: Column) -> list[str]:
        self.used.setdefault(column.place, f"{column} as {column.role.name}")
        for row in self.rows:
            if column.place in row.uncomputed:
                with naming(f"line {row.line}, {column}"):
                    raise uncomputed_formula(row.cell(column.place))
        return [row.cell(column.place) for row in self.rows]

    def values(
        self,
        column: Column,
        domain: Domain = FINITE,
        *,
        optional: bool = False,
        bounds: str = "",
        rows: Sequence[Row] | None = None,
    ) -> Values:
        """In jaxsee's unit; NaN for an empty cell if ``optional``. ``bounds`` may hold < and >."""
        rows, unit = self.rows if rows is None else rows, self.checked_heading(column).unit
        found = self._cells.column(rows, column, unit, domain, bounds)
        for row in () if optional else rows:
            if is_missing(row.cell(column.place)):
                raise JaxseeError(
                    f"line {row.line}, {column}: there is no value. Fill it in, or leave the row "
                    "out with ",
                    self._skipping(row),
                    ".",
                    code="bad-cell",
                )
        if column.role.measure is LET and not any(one.stated for one in found.units):
            _check_not_per_gram(column, found.numbers)
        self.used[column.place] = f"{column} as {column.role.name}{in_words(found, column.role)}"
        return found

    def numbers(self, column: Column, domain: Domain = FINITE) -> np.ndarray:
        return self.values(column, domain).numbers

    def summary(self, name: str) -> list[Note]:
        """Which column was read as what, and the other notes."""
        unused = [repr(text) for i, text in enumerate(self.headings) if text and i not in self.used]
        rest = f" Not used: {first_few(unused, _MOST_LISTED)}." * bool(unused)
        read = "; ".join(self.used[place] for place in sorted(self.used))
        return [
            assumption("columns-read", f"Read {len(self.rows)} rows of {name}: {read}.{rest}"),
            *self.notes,
        ]

    def doubts(self) -> list[Note]:
        """The warnings, once every column has been asked for."""
        hidden = [
            warning("hidden-column", f"Column {self.headings[place]!r} is hidden, but is read.")
            for place in self.used
            if any(place in places for places in self._hidden_places)
        ]
        return [*self.warnings, *hidden]


def _check_not_per_gram(column: Column, lets: np.ndarray) -> None:
    # No particle loses under 1 MeV·cm²/g, so such a value proves the unit to be per milligram.
    if np.any(lets > _HIGHEST_PLAUSIBLE_LET) and not np.any((lets > 0) & (lets < 1)):
        raise JaxseeError(
            f"{column} has no unit and reaches {np.nanmax(lets):g}, so it may be per gram. "
            "Say which with ",
            Remedy("units", {column.role.name: "MeV.cm2/g"}),
            " or ",
            Remedy("units", {column.role.name: "MeV.cm2/mg"}),
            ".",
            code="unit-unclear",
        )
