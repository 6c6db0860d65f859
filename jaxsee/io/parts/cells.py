"""The cells of a parts list, as the keys of each part."""

import difflib
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxsee._core.domains import COUNT, NON_NEGATIVE
from jaxsee._core.part_keys import OF_A_REVIEW, PART_KEYS, PROTECTION
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.parts import review_cells
from jaxsee.io.parts.making import rate_of_one_bit
from jaxsee.io.parts.roles import FACTS
from jaxsee.io.tables.headings import Role, bare_words, read_unit, says, words
from jaxsee.io.tables.numbers import is_missing, plain
from jaxsee.io.tables.quantities import is_quantity, split_cell
from jaxsee.io.tables.table import Table
from jaxsee.io.tables.values import Values
from jaxsee.notes import Note, Remedy, assumption, warning

Keys = dict[str, str | float | bool]
TRUTH = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(
    ("no", "n", "false", "0"), False
)
_CROSS_SECTIONS = [key.name for key in PART_KEYS.values() if key.is_a_cross_section]
_OF_RADIATION = (
    r"se[elutb]|sefi|segr|let|mev|sigma|fluence|weibull|latch ?up|cross section|tid|dose|krad"
    r"|tnid|niel|damage"
)
_OF_PROTECTION = (
    r"mitigat\w*|protect\w*|limiter|watchdog|spares?|redundan\w*|derat\w*|scrub\w*|tmr|ecc|edac"
)
# Columns that only say which part a row is.
_LABELS = ("designator", "description", "part_number")


class RowKeys(NamedTuple):
    """What a row's cells say, the texts of those left ``unread``, and what was assumed."""

    keys: Keys
    unread: dict[str, str]
    notes: list[Note]


def is_of_radiation(heading: str) -> bool:
    return says(heading, _OF_RADIATION)


def unguarded(text: str) -> str:
    """A spreadsheet's guard against formulas is not part of the text."""
    return text[1:] if re.match(r"'[-=+@]", text) else text


def _as_typed(number: float) -> float:
    """Without the rounding error of a change of unit, which makes 95 % 0.9500000000000001."""
    return float(f"{number:.15g}")


def with_its_unit(key: str, text: str) -> float | None:
    """A lone cell such as ``1 h`` or ``95 %`` in the unit of its key, or None if it is unclear."""
    role, printed = next((role for role in FACTS if role.name == key), None), split_cell(text)
    if role is None or printed is None or printed.bound or "," in printed.number:
        return None
    found = read_unit(printed.unit, role)
    if found.fault or found.qualifiers:
        return None
    return _as_typed(printed.reading.value * found.unit.factor)


def _text_value(role: str, text: str) -> str | bool:
    if role not in PART_KEYS or PART_KEYS[role].kind is not bool:
        return unguarded(text)
    if plain(text) not in TRUTH:
        raise JaxseeError(f"{role} must be yes or no, got {text!r}.", code="bad-cell")
    return TRUTH[plain(text)]


def _settle_redundancy(keys: Keys) -> None:
    if words(text := str(keys.pop("redundancy", "none"))) in ("none", "no"):
        return
    if not (match := re.fullmatch(r"([0-9]{1,6}) ?(?:of|oo|out of) ?([0-9]{1,6})", words(text))):
        raise JaxseeError(f"redundancy {text!r} must be written like '1 of 2'.", code="bad-cell")
    for key, number in zip(("needed", "quantity"), map(int, match.groups()), strict=True):
        if keys.setdefault(key, number) != number:
            raise JaxseeError(
                f"redundancy {text!r} disagrees with {key} = {keys[key]:g}.", code="conflict"
            )


def _settle_bound(keys: Keys, role: str, sign: str) -> Note:
    told = f"{role} {sign} {keys[role]:g}"
    if (role, sign) == ("onset", "<"):
        keys["onset"] = 0.0
        return warning("bound-in-list", f"{told} gives no lowest value, so it is taken as 0.")
    if role == "onset" and "null_fluence" in keys and "null_let" not in keys:
        keys["null_let"] = keys.pop("onset")
        return assumption("bound-in-list", f"{told} is taken as a run with no event at that LET.")
    more = " With the fluence of its test as null_fluence, it counts as a run with no event."
    return assumption(
        "bound-in-list", f"{told} is taken at its limit, the worst case.{more * (role == 'onset')}"
    )


def _settle_row(keys: Keys, index: int, numbers: dict[str, Values]) -> Iterator[Note]:
    _settle_redundancy(keys)
    for role in [role for role in numbers if role in keys]:
        kinds = numbers[role].units[index].kinds
        if role in _CROSS_SECTIONS and "bit" in kinds and "bits" not in keys:
            yield rate_of_one_bit()
        if role in _CROSS_SECTIONS and "device" in kinds and keys.get("bits"):
            keys[role] = float(keys[role]) / float(keys["bits"])
        if sign := numbers[role].bounds[index]:
            yield _settle_bound(keys, role, sign)


def keys_of_rows(table: Table, roles: list[Role]) -> Iterator[RowKeys]:
    numbers: dict[str, Values] = {}
    texts: dict[str, list[str]] = {}
    for role in (role for role in roles if role.name not in review_cells.ROLES):
        if (column := table.find(role.name)) is not None and role.numeric:
            key = PART_KEYS[role.name]
            domain = COUNT if key.kind is int or key.name == "bits" else NON_NEGATIVE
            numbers[role.name] = table.values(column, domain, optional=True, bounds=key.bounds)
        elif column is not None:
            texts[role.name] = table.texts(column)
    of_a_review = review_cells.columns_of(table, _text_value, len(roles) == len(FACTS))
    quantity = table.find("quantity")
    for index, row in enumerate(table.rows):
        with naming(f"line {row.line}"):
            keys: Keys = {
                role: _text_value(role, cells[index])
                for role, cells in texts.items()
                if not is_missing(cells[index])
            }
            for name, values in numbers.items():
                if not np.isnan(number := float(values.numbers[index])):
                    keys[name] = _as_typed(number) if name in PROTECTION else number
            unread = {}
            for name, column_cells in of_a_review.items():
                if isinstance(value := column_cells[index], review_cells.Unread):
                    unread[name] = value.text
                elif value is not None:
                    keys[name] = value
            notes = list(_settle_row(keys, index, numbers))
        # An empty cell means 1, where TBD or a question mark means that nobody knows yet.
        if "quantity" not in keys and quantity and row.cell(quantity.place).strip("-—"):
            unread["quantity"] = row.cell(quantity.place)
        yield RowKeys(keys, unread, notes)


def _is_a_label(table: Table, place: int) -> bool:
    return any(column.place == place for role in _LABELS for column in table.candidates(role))


def _why_it_matters(heading: str, cells: list[str], of_a_board: bool) -> str | None:
    """A bill of materials has many columns, such as prices, that cannot bear on a rate."""
    holds_numbers = any(map(is_quantity, cells))
    if is_of_radiation(heading):
        return "holds numbers" if holds_numbers else "is about radiation"
    if says(heading, _OF_PROTECTION):
        return "is about protection"
    if of_a_board:
        return None
    return "holds numbers" if holds_numbers else "holds text"


def check_unread(table: Table, of_a_board: bool) -> None:
    known = [name.replace("_", " ") for name in ("name", *(role.name for role in FACTS))]
    for place, heading in enumerate(table.headings):
        cells = [row.cell(place) for row in table.rows]
        own = table.role_at(place)
        is_of_the_board = of_a_board and own and own.name not in PROTECTION
        if place in table.used or not any(cells) or is_of_the_board or _is_a_label(table, place):
            continue
        close = difflib.get_close_matches(bare_words(heading), known, n=1, cutoff=0.8)
        role = close[0].replace(" ", "_") if close else None
        is_missed = role and role not in table.options.columns and not table.candidates(role)
        # A list counts no protection that it does not read, so there a warning is enough.
        is_optional = role in (*PROTECTION, *OF_A_REVIEW) or (of_a_board and role == "name")
        if role and is_missed and not is_optional:
            raise JaxseeError(
                f"column {heading!r} is not known. Did you mean {role!r}? Rename it, or pass over "
                "it with ",
                Remedy("columns", {role: "none"}),
                ".",
                code="column-missing",
            )
        why, hint = _why_it_matters(heading, cells, of_a_board), ""
        if role in PROTECTION and is_missed:
            why, hint = "is about protection", f" Did you mean {role!r}?"
        elif role in OF_A_REVIEW and is_missed:
            hint = f" Did you mean {role!r}?"
        elif own and own.name in PROTECTION:
            why = "is about protection"
        elif why == "is about protection":
            hint = " Protection counts through columns such as coverage, ecc and standby."
        if why:
            text = f"The parts list's column {heading!r} {why}, but is not used.{hint}"
            table.warnings.append(warning("column-not-used", text))
