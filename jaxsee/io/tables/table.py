"""A table whose columns are asked for by role, with a record of every choice made on the way."""

import dataclasses
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxsee._checks import check_type
from jaxsee._domains import FINITE, Domain, check_choice, nearest
from jaxsee.errors import JaxseeError
from jaxsee.io.tables.cells import Row
from jaxsee.io.tables.headers import Role, bare_words, role_of, unit_of, words
from jaxsee.io.tables.layout import TableOptions, find_layout, is_comment, is_number
from jaxsee.io.tables.numbers import Convention, is_missing, plain, read_number
from jaxsee.notes import Note, Piece, Remedy, assumption, warning

_MARKS = {".": "point", ",": "comma", "point": "point", "comma": "comma"}
_HIGHEST_PLAUSIBLE_LET = 200.0


class Column(NamedTuple):
    place: int
    heading: str
    role: Role

    def __str__(self) -> str:
        return f"column {self.heading!r}" if self.heading else f"column {self.place + 1}"


def table_options(given: Mapping[str, Any]) -> TableOptions:
    for name in given:
        check_choice("option", name, [field.name for field in dataclasses.fields(TableOptions)])
    options = TableOptions(**{name: value for name, value in given.items() if value is not None})
    for name in ("columns", "units", "where", "exclude"):
        check_type(name, getattr(options, name), Mapping, "a mapping")
    check_choice("decimal", options.decimal or "point", _MARKS)
    check_choice("extra_cells", options.extra_cells or "skip", ("ignore", "skip"))
    return options


def line_list(rows: Sequence[Row]) -> str:
    shown = ", ".join(str(row.line) for row in rows[:12])
    return f"line{'s' * (len(rows) > 1)} {shown}" + f" and {len(rows) - 12} more" * (len(rows) > 12)


class Table:
    """``is_data`` overrides the rule that a row of data has a number in some numeric column."""

    def __init__(
        self,
        data: bytes,
        roles: Sequence[Role],
        options: TableOptions,
        is_data: Callable[["Table", Row], bool] | None = None,
        bare_pairs: bool = False,
    ) -> None:
        self.roles, self.options = {role.name: role for role in roles}, options
        for name in (*options.columns, *options.units):
            check_choice("role", name, [name for name in self.roles if not name.startswith("_")])
        layout = find_layout(data, roles, options, bare_pairs)
        self.headings, self.above, self.notes = layout.headings, layout.above, layout.notes
        self.warnings: list[Note] = []
        self.used: dict[int, str] = {}
        self._chosen = {name: self._places(str(wanted)) for name, wanted in options.columns.items()}
        taken = {place for places in self._chosen.values() for place in places}
        self._found = [
            None if i in taken else role_of(text, roles) for i, text in enumerate(self.headings)
        ]
        numeric = [c.place for role in roles if role.numeric for c in self.candidates(role.name)]
        self._numeric = numeric or list(range(len(self.headings)))
        self.rows = self._data_rows(layout.rows, is_data)
        self._filter()
        self._check_widths(
            layout.separator, layout.rows[-1] if layout.last_line_open else None, is_data
        )
        cells = (
            self.cell(row, i) for row in self.rows for i in self._numeric if i not in row.exact
        )
        self._convention = Convention.of(map(read_number, set(cells)), layout.separator == ";")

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

    @staticmethod
    def cell(row: Row, place: int) -> str:
        return row.cells[place] if place < len(row.cells) else ""

    def _data_rows(self, rows: list[Row], is_data: Any) -> list[Row]:
        def has_number(row: Row) -> bool:
            cells = (self.cell(row, i) for i in self._numeric)
            return any(is_number(cell) or plain(cell) in ("nan", "inf") for cell in cells)

        # Run numbers are sometimes written #1, #2 …
        numbered = (
            all(is_comment(row) for row in rows if has_number(row)) and 0 not in self._numeric
        )
        kept: list[Row] = []
        skipped: list[Row] = []
        for row in rows:
            if not re.search(r"\w", "".join(row.cells)):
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
        def key(value: Any) -> Any:
            reading = read_number(str(value))
            return plain(str(value)) if reading is None else reading.point or reading.comma

        for keep, rules in ((True, self.options.where), (False, self.options.exclude)):
            for name, wanted in rules.items():
                values = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
                place = (self._places(str(name)) or self._places("?"))[0]
                present = {key(self.cell(row, place)): self.cell(row, place) for row in self.rows}
                for value in values:
                    if key(value) not in present:
                        choices = list(present.values())[:30]
                        raise JaxseeError(
                            f"no row has {name} = {value!r}. {nearest(str(value), choices)}",
                            code="unknown-choice",
                        )
                keys, before = set(map(key, values)), len(self.rows)
                self.rows = [
                    row for row in self.rows if (key(self.cell(row, place)) in keys) == keep
                ]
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

    def _check_widths(self, separator: str, open_row: Row | None, is_data: Any) -> None:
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
        found = (i for i, one in enumerate(self._found) if one and one.name == role)
        places = self._chosen.get(role, found)
        return [Column(place, self.headings[place], self.roles[role]) for place in places]

    def find(self, role: str) -> Column | None:
        found = self.candidates(role)
        if len(found) > 1:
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

    def texts(self, column: Column) -> list[str]:
        self.used.setdefault(column.place, f"{column} as {column.role.name}")
        return [self.cell(row, column.place) for row in self.rows]

    def _value(self, row: Row, column: Column, text: str, whole: bool) -> float:
        place = f"line {row.line}, {column}"
        if (reading := read_number(text)) is None:
            hint = (
                " It is a formula with no saved value; save the file from a spreadsheet program."
                * text.startswith("=")
            )
            raise JaxseeError(f"{place}: {text[:40]!r} is not a number.{hint}", code="bad-cell")
        mark = "point" if column.place in row.exact else _MARKS.get(self.options.decimal or "")
        if mark and (value := getattr(reading, mark)) is not None:
            return float(value)
        if mark:
            raise JaxseeError(
                f"{place}: {text!r} is not a number with a decimal {mark}.", code="bad-cell"
            )
        if not reading.ambiguous:
            return float(reading.comma or 0.0 if reading.point is None else reading.point)
        if (value := self._convention.settle(reading, whole)) is None:
            raise JaxseeError(
                f"{place}: {text!r} could be {reading.point:g} or {reading.comma:g}. Say which "
                "with ",
                Remedy("decimal", "point"),
                " or ",
                Remedy("decimal", "comma"),
                ".",
                code="decimal-ambiguous",
            )
        return value

    def numbers(
        self, column: Column, domain: Domain = FINITE, *, optional: bool = False, strip: str = ""
    ) -> np.ndarray:
        """In jaxsee's unit; NaN for an empty cell if ``optional``. Signs in ``strip`` go."""
        role = column.role
        factor, unit = unit_of(column.heading, role, self.options.units.get(role.name))
        values = np.full(len(self.rows), math.nan)
        for i, row in enumerate(self.rows):
            text = self.cell(row, column.place)
            if not is_missing(text):
                values[i] = factor * self._value(
                    row, column, text.strip(f"{strip} ").rstrip("*†"), domain.whole
                )
                if not domain.holds(values[i].item()):
                    raise JaxseeError(
                        f"line {row.line}, {column}: {role.name} must be {domain.wording}, got "
                        f"{text}.",
                        code="bad-cell",
                    )
            elif not optional:
                raise JaxseeError(
                    f"line {row.line}, {column}: there is no value. Fill it in, or leave the row "
                    "out with ",
                    self._skipping(row),
                    ".",
                    code="bad-cell",
                )
        # No particle loses under 1 MeV·cm²/g, so such a value proves the unit to be per milligram.
        per_gram = np.any(values > _HIGHEST_PLAUSIBLE_LET) and not np.any(
            (values > 0) & (values < 1)
        )
        if unit is None and role.default == "MeV·cm²/mg" and per_gram:
            raise JaxseeError(
                f"{column} has no unit and reaches {np.nanmax(values):g}, so it may be per gram. "
                "Say which with ",
                Remedy("units", {role.name: "MeV.cm2/g"}),
                " or ",
                Remedy("units", {role.name: "MeV.cm2/mg"}),
                ".",
                code="unit-unclear",
            )
        told = f" in {unit}" if unit else f" ({role.default} assumed)" * bool(role.default)
        self.used[column.place] = f"{column} as {role.name}{told}"
        return values

    def summary(self, name: str) -> list[Note]:
        """Which column was read as what, and the other notes."""
        unused = [repr(text) for i, text in enumerate(self.headings) if text and i not in self.used]
        rest = f" Not used: {', '.join(unused[:12])}{', …' * (len(unused) > 12)}." * bool(unused)
        read = "; ".join(self.used[place] for place in sorted(self.used))
        return [
            assumption("columns-read", f"Read {len(self.rows)} rows of {name}: {read}.{rest}"),
            *self.notes,
        ]
