"""One sheet of a workbook, as the cells that are in use."""

import dataclasses
import re
from typing import NamedTuple

from jaxsee.errors import JaxseeError
from jaxsee.io.tables.cells import MAX_ROWS, Row, check_size

MAX_CELLS = 2_000_000
# Rows are lists, so the gaps between the cells of a row take some room too.
_MAX_WITH_GAPS = 5 * MAX_CELLS
_REFERENCE = r"([A-Z]{1,3})(\d{1,7})"


class Cell(NamedTuple):
    """An ``exact`` cell holds a number. An ``uncomputed`` one is a formula with no result.

    Its format shows the ``stored`` number over ``divisor``, and ``text`` is what is shown.
    """

    text: str
    exact: bool = False
    uncomputed: bool = False
    divisor: float = 1.0
    stored: float | None = None

    @property
    def is_zero(self) -> bool:
        return self.stored == 0


class Area(NamedTuple):
    """Lines count from 1 and places from 0; both ends are included."""

    first_line: int
    last_line: int
    first_place: int
    last_place: int


def check_cells(count: int, holder: str = "workbook") -> None:
    if count > MAX_CELLS:
        raise JaxseeError(f"a {holder} may have {MAX_CELLS:,} cells at most.", code="too-large")


def place_of(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def area_of(reference: str) -> Area:
    """From ``B2`` or ``B2:C5``."""
    corners = re.findall(_REFERENCE, reference)
    (left, top), (right, bottom) = corners[0], corners[-1]
    return Area(int(top), int(bottom), place_of(left), place_of(right))


def raised(text: str) -> str:
    """A superscript keeps its meaning: 10 and a raised 7 must not become 107."""
    return f"^{text}" if re.match(r"[-+−–]?\d", text) else text


def uncomputed_cell(formula: str) -> Cell:
    return Cell("=" + formula.lstrip("=")[:100], uncomputed=True)


@dataclasses.dataclass
class Sheet:
    """``zero_formulas`` are those whose stored result is 0, which a script writes for any."""

    name: str
    hidden: bool = False
    cells: dict[int, dict[int, Cell]] = dataclasses.field(default_factory=dict)
    merged: list[Area] = dataclasses.field(default_factory=list)
    hidden_lines: set[int] = dataclasses.field(default_factory=set)
    hidden_places: list[range] = dataclasses.field(default_factory=list)
    zero_formulas: dict[tuple[int, int], str] = dataclasses.field(default_factory=dict)
    size: int = 0

    def _spend(self, cells: int) -> None:
        self.size += cells
        check_cells(self.size, "sheet")

    def put(self, line: int, place: int, cell: Cell) -> None:
        if cell.text:
            self._spend(1)
            self.cells.setdefault(line, {})[place] = cell
            check_size(len(self.cells))

    def repeat(self, lines: range, places: range, cell: Cell) -> None:
        self._spend(len(lines) * len(places))
        for line in lines:
            self.cells.setdefault(line, {}).update(dict.fromkeys(places, cell))
            check_size(len(self.cells))

    def merge(self, area: Area) -> None:
        if area.last_line > area.first_line:
            self._spend(min(area.last_line - area.first_line, MAX_ROWS // 10))
            self.merged.append(area)

    def _adds_up_to_more(self, formula: str) -> bool:
        """Whether this is a plain sum with a term above 0, so that 0 cannot be its result."""
        terms = re.sub(r"^\w*:?=|SUM\(|[\s$\[\].)]", "", formula.upper())
        term = rf"{_REFERENCE}(:{_REFERENCE})?"
        if len(terms) > 200 or not re.fullmatch(rf"{term}([+,;]{term})*", terms):
            return False
        numbers = [
            cell.stored or 0.0
            for area in map(area_of, re.split("[+,;]", terms))
            for line in range(area.first_line, area.last_line + 1)[:100]
            for place, cell in self.cells.get(line, {}).items()
            if area.first_place <= place <= area.last_place
        ]
        return sum(numbers) > 1e-9 * sum(map(abs, numbers))

    def doubt_zeros(self, never_computed: bool) -> None:
        for (line, place), formula in self.zero_formulas.items():
            if never_computed or self._adds_up_to_more(formula):
                self.cells[line][place] = uncomputed_cell(formula)

    def _fill_merged(self) -> dict[int, set[int]]:
        """Copy each merged cell down to its other rows, and say where the copies are."""
        copies: dict[int, set[int]] = {}
        last_in_use = max(self.cells, default=0)
        for area in self.merged:
            if (cell := self.cells.get(area.first_line, {}).get(area.first_place)) is None:
                continue
            for line in range(area.first_line + 1, min(area.last_line, last_in_use) + 1):
                if line in self.cells:
                    self.put(line, area.first_place, cell)
                    copies.setdefault(line, set()).add(area.first_place)
        return copies

    def rows(self) -> list[Row]:
        copies = self._fill_merged()
        if sum(max(cells) for cells in self.cells.values()) > _MAX_WITH_GAPS:
            raise JaxseeError(
                f"the rows of sheet {self.name!r} span over {_MAX_WITH_GAPS:,} cells.",
                code="too-large",
            )
        rows = []
        for line, cells in sorted(self.cells.items()):
            texts = [""] * (max(cells) + 1)
            for place, cell in cells.items():
                texts[place] = cell.text
            rows.append(
                Row(
                    line,
                    texts,
                    exact=frozenset(place for place, cell in cells.items() if cell.exact),
                    uncomputed=tuple(place for place, cell in cells.items() if cell.uncomputed),
                    merged=tuple(copies.get(line, ())),
                    hidden=line in self.hidden_lines,
                    divisors={place: x.divisor for place, x in cells.items() if x.divisor != 1},
                )
            )
        return rows
