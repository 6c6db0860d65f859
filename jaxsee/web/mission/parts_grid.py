"""The editable grid of a mission's parts."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence

from nicegui import ui

from jaxsee._core.domains import EFFECTS
from jaxsee._core.part_keys import (
    EVIDENCE,
    FILES,
    NO_EFFECT,
    OF_A_REVIEW,
    PART_KEYS,
    PROTECTION,
    PROTON_RUN,
    RATINGS,
)
from jaxsee.errors import JaxseeError
from jaxsee.web import limits
from jaxsee.web.charts import Json
from jaxsee.web.mission.draft import MissionDraft
from jaxsee.web.mission.form import TECHNOLOGIES
from jaxsee.web.mission.part_rows import FIELDS, PartRow, heading_of

_OPTIONAL = [key.name for key in PART_KEYS.values() if key.offered != "always"]
_OF_RATINGS = [RATINGS[0], *OF_A_REVIEW]
# The columns that each tick box shows.
FURTHER_COLUMNS = {
    "Depth and proton columns": [
        key for key in _OPTIONAL if key not in (*PROTECTION, *_OF_RATINGS)
    ],
    "Rating and shield columns": _OF_RATINGS,
    "Protection and spares columns": list(PROTECTION),
}
_OF_EVERY_ROW = [
    name for name, key in PART_KEYS.items() if not key.evidence and name not in _OPTIONAL
]
_ORDER = dict.fromkeys([*_OF_EVERY_ROW, "evidence", *PART_KEYS])
_KINDS = {kind.label: name for name, kind in EVIDENCE.items()}
_ROW_PX, _HEADER_PX, _MOST_ROWS_SEEN = 30, 52, 12
# These say which row it is, so they stay in sight while the others scroll.
_PINNED_PX = {"name": 130, "effect": 70}
_OPTIONS: Json = {
    "defaultColDef": {
        ":editable": "cell => cell.data.fields.includes(cell.colDef.field)",
        ":cellClassRules": """{
            unused: cell => !cell.data.fields.includes(cell.colDef.field),
            faulty: cell => cell.data.faults.includes(cell.colDef.field),
        }""",
        # The grid's own event for an edit comes late, and so after a click that ends the edit.
        ":valueSetter": "cell => jaxsee.enterInTheGrid(cell)",
        ":tooltipValueGetter": "cell => cell.value",
        "cellDataType": False,
        "sortable": False,
        "suppressMovable": True,
        "wrapHeaderText": True,
    },
    ":getRowId": "row => row.data.id",
    # The arrow keys move within the grid, so Tab is free to leave it.
    ":tabToNextCell": "move => move.editing ? move.nextCellPosition : false",
    ":tabToNextHeader": "() => false",
    # A menu opens by itself after Enter, but after a click it would need another.
    ":onCellEditingStarted": """edit => edit.event?.key
        || setTimeout(() => edit.api.getCellEditorInstances()[0]?.eEditor?.showPicker?.())""",
    "rowSelection": {"mode": "multiRow"},
    "selectionColumnDef": {"width": 36, "pinned": "left"},
    "stopEditingWhenCellsLoseFocus": True,
    "enterNavigatesVerticallyAfterEdit": True,
    "tooltipShowDelay": 500,
    "animateRows": False,
    "rowHeight": _ROW_PX,
    "headerHeight": _HEADER_PX,
    "overlayNoRowsTemplate": "No parts yet",
}


def cells_in(text: str) -> list[list[str]]:
    """As a spreadsheet puts them on the clipboard."""
    try:
        return list(csv.reader(io.StringIO(text.rstrip("\r\n"), newline=""), delimiter="\t"))
    except csv.Error as error:
        raise JaxseeError(f"the paste cannot be read: {error}.", code="bad-cell") from None


class PartsGrid:
    """``on_paste`` gets the text, and the place of the row and the key of the cell in focus."""

    def __init__(
        self,
        draft: MissionDraft,
        on_change: Callable[[], object],
        on_paste: Callable[[str, int, str], object],
    ) -> None:
        self._draft, self._on_change = draft, on_change
        self._opened: set[str] = set()
        self.gap_count = 0
        self._fault: tuple[PartRow, str] | None = None
        self._columns, self._rows = self._column_definitions(), self._row_data()
        options = _OPTIONS | {"columnDefs": self._columns, "rowData": self._rows}
        with ui.element().classes("parts-grid") as self._box:
            self._grid = ui.aggrid(options, auto_size_columns=False)
        its_details = "(event) => emit(...event.detail)"
        self._box.on("entered", lambda event: self._edited(*event.args), js_handler=its_details)
        self._box.on("pasted", lambda event: on_paste(*event.args), js_handler=its_details)
        self._fit_height()

    def _keys_shown(self) -> list[str]:
        rows = self._draft.rows
        needed = {*_OF_EVERY_ROW, "evidence"}.union(*(row.fields - set(_OPTIONAL) for row in rows))
        needed = needed.union(*(EVIDENCE[row.evidence].needs for row in rows))
        filled = set().union(*(row.filled for row in rows))
        if filled.intersection(PROTON_RUN) or any(row.evidence == "proton" for row in rows):
            needed.update(PROTON_RUN)
        if any(row.evidence == "rating" for row in rows):
            needed.update(RATINGS)
        return [key for key in _ORDER if key in needed | filled | self._opened]

    def _choices(self, key: str) -> list[str]:
        if key == "evidence":
            return list(_KINDS)
        usual = {"effect": (*EFFECTS, NO_EFFECT), "technology": ("", *TECHNOLOGIES)}.get(key, ())
        if key in FILES:
            usual = ("", *self._draft.files)
        elif PART_KEYS[key].choices:
            usual = ("", *PART_KEYS[key].choices)
        elif FIELDS[key].kind is bool:
            usual = ("", "yes", "no")
        present = (row.cells[key] for row in self._draft.rows if key in row.cells)
        return list(dict.fromkeys([*usual, *present])) if usual else []

    def _column(self, key: str) -> Json:
        heading, text, pixels = "Evidence", "What is known of the part.", 90
        if declared := PART_KEYS.get(key):
            heading, text = heading_of(key), declared.text
            pixels = declared.pixels or (84 if key in _OPTIONAL else 66)
        column: Json = {
            "field": key,
            "headerName": heading,
            "headerTooltip": text,
            "minWidth": pixels,
            "flex": 2 if key == "name" else 1,
        }
        if choices := self._choices(key):
            column |= {"cellEditor": "agSelectCellEditor", "cellEditorParams": {"values": choices}}
        return column | ({"pinned": "left", "width": _PINNED_PX[key]} if key in _PINNED_PX else {})

    def _column_definitions(self) -> list[Json]:
        columns = list(map(self._column, self._keys_shown()))
        if any(row.designators for row in self._draft.rows):
            columns.append({"field": "designators", "headerName": "Designators", "width": 120})
        return columns

    def _data_of(self, row: PartRow, gaps: list[str]) -> Json:
        refused = [self._fault[1]] if self._fault and self._fault[0] is row else []
        return {
            **row.filled,
            "id": str(id(row)),
            "evidence": EVIDENCE[row.evidence].label,
            "designators": row.designators,
            "fields": ["evidence", *sorted(row.fields)],
            "faults": [*refused, *gaps],
        }

    def _row_data(self) -> list[Json]:
        gaps = [row.gaps(self._draft.files) for row in self._draft.rows]
        self.gap_count = sum(map(len, gaps))
        return list(map(self._data_of, self._draft.rows, gaps))

    def _fit_height(self) -> None:
        rows = min(max(len(self._draft.rows), 3), _MOST_ROWS_SEEN)
        self._box.style(f"height: {_HEADER_PX + _ROW_PX * rows + 20}px")

    def refresh(self) -> None:
        """Through the grid's own methods, since drawing it anew would lose the focus."""
        if (columns := self._column_definitions()) != self._columns:
            self._columns = columns
            self._grid.run_grid_method("setGridOption", "columnDefs", columns)
        earlier, self._rows = self._rows, self._row_data()
        if [row["id"] for row in earlier] != [row["id"] for row in self._rows]:
            self._grid.run_grid_method("setGridOption", "rowData", self._rows)
        elif changed := [new for old, new in zip(earlier, self._rows, strict=True) if new != old]:
            self._grid.run_grid_method("applyTransaction", {"update": changed})
        self._fit_height()

    def show_columns(self, keys: Sequence[str], wanted: bool) -> None:
        """Also while they are empty. They come after the common ones, so the grid scrolls there."""
        self._opened = self._opened | set(keys) if wanted else self._opened - set(keys)
        self.refresh()
        if wanted:
            self._grid.run_grid_method("ensureColumnVisible", keys[0], "start")

    def mark(self, row: PartRow, key: str) -> None:
        self._fault = row, key
        self.refresh()
        self.go_to(row, key)

    def go_to(self, row: PartRow, key: str) -> None:
        if row in self._draft.rows:
            place = self._draft.rows.index(row)
            self._grid.run_grid_method("ensureIndexVisible", place)
            self._grid.run_grid_method("ensureColumnVisible", key)
            self._grid.run_grid_method("setFocusedCell", place, key)

    def unmark(self) -> None:
        if self._fault is not None:
            self._fault = None
            self.refresh()

    def _row(self, identity: str) -> PartRow | None:
        return next((row for row in self._draft.rows if str(id(row)) == identity), None)

    def _edited(self, identity: str, key: str, text: str) -> None:
        if (row := self._row(identity)) is not None and (key in FIELDS or text in _KINDS):
            self._draft.before_changing([row])
            row.enter(key, _KINDS[text] if key == "evidence" else text)
            self._fault = None
            self._on_change()

    def add_row(self) -> PartRow:
        if len(self._draft.rows) >= limits.GRID_ROWS:
            raise limits.too_many_parts("the grid")
        self._draft.rows.append(row := PartRow(cells={"effect": "SEL"}))
        return row

    async def selected(self) -> list[PartRow]:
        chosen = await self._grid.client.run_javascript(
            f"getElement({self._grid.id}).api.getSelectedRows().map(row => row.id)", timeout=10
        )
        return [row for row in map(self._row, chosen) if row is not None]

    def untick(self) -> None:
        self._grid.run_grid_method("deselectAll")

    def _entries(self, cells: list[str], keys: list[str]) -> Iterator[tuple[str, str]]:
        if any(cell.strip() for cell in cells[len(keys) :]):
            text = "the paste is wider than the grid. Paste it with its row of headings."
            raise JaxseeError(text, code="bad-cell")
        for key, cell in zip(keys, map(str.strip, cells), strict=False):
            if key == "evidence" and cell and cell not in _KINDS:
                text = f"{cell!r:.40} would land under Evidence. Paste it with its row of headings."
                raise JaxseeError(text, code="bad-cell")
            yield key, _KINDS.get(cell, "") if key == "evidence" else cell

    def paste(self, block: list[list[str]], first_row: int, first_key: str) -> None:
        """Cell by cell from one corner. Nothing changes if any cell is refused."""
        shown, rows = self._keys_shown(), self._draft.rows
        keys = shown[shown.index(first_key) if first_key in shown else 0 :]
        entered = [dict(self._entries(cells, keys)) for cells in block]
        if (last := first_row + len(block)) > limits.GRID_ROWS:
            raise limits.too_many_parts("the grid")
        rows += [PartRow(cells={"effect": "SEL"}) for _ in range(last - len(rows))]
        self._draft.before_changing(rows[first_row:last])
        for row, entries in zip(rows[first_row:last], entered, strict=True):
            row.cells = row.filled
            for key, text in entries.items():
                if text or key != "evidence":
                    row.enter(key, text)
            if any(text and key not in {"evidence", *row.fields} for key, text in entries.items()):
                row.fit_evidence()
        self._grid.run_grid_method("stopEditing", True)
