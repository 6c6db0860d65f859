"""What each row of a bill of materials counts as, with the buttons that overrule it."""

import functools
from collections.abc import Callable, Sequence

from nicegui import ui

from jaxsee._core.board_kinds import CHIP, NOT_ACTIVE, THREATS
from jaxsee.web.inputs import quiet_button
from jaxsee.web.mission.draft import MissionDraft
from jaxsee.web.mission.part_rows import PartRow

_MOST_SHOWN = 500


class BoardPanel:
    """``settle`` gets a row, and the kind that it is to count as."""

    def __init__(self, draft: MissionDraft, settle: Callable[[PartRow, str], object]) -> None:
        self._draft, self._settle = draft, settle
        self._unsure = ui.element().classes("stack")
        # They outlive their rows, so that they stay open from one click to the next.
        self._counted, self._left_out = (
            ui.expansion(on_value_change=self.refresh).props("dense").classes("folded")
            for _ in range(2)
        )

    def refresh(self) -> None:
        of_a_board = [row for row in self._draft.rows if row.kind]
        with self._unsure.clear():
            if unsure := [row for row in of_a_board if row.is_unsure]:
                with ui.element().classes("note warning").props("data-board=unsure"):
                    ui.label("Are these chips? They count as untested chips until you say.")
                    self._lines(unsure, {"A chip": CHIP, "Not a chip": NOT_ACTIVE})
        sure = [row for row in of_a_board if not row.is_unsure]
        self._fill(self._counted, "Counted", sure, {"Leave out": NOT_ACTIVE})
        self._fill(self._left_out, "Left out", self._draft.left_out, {"Count as a chip": CHIP})

    def _fill(
        self, fold: ui.expansion, title: str, rows: Sequence[PartRow], choices: dict[str, str]
    ) -> None:
        fold.set_visibility(bool(rows))
        fold.text = f"{title}: {len(rows)} of the bill of materials' rows"
        with fold.clear():
            if fold.value:
                self._lines(sorted(rows, key=lambda row: row.kind not in THREATS), choices)

    def _lines(self, rows: Sequence[PartRow], choices: dict[str, str]) -> None:
        for row in rows[:_MOST_SHOWN]:
            name = row.cells.get("name", "")
            needs_data = row.kind in THREATS and CHIP in choices.values()
            with ui.element().classes("board-row"):
                with ui.element():
                    ui.label(f"{row.designators}: {name}" if row.designators else name)
                    ui.label(f"{row.kind.capitalize()}: {row.reason}").classes("hint")
                if needs_data:
                    self._button("Enter its data", row, row.kind)
                for label, kind in choices.items():
                    self._button(label, row, kind)
        if len(rows) > _MOST_SHOWN:
            ui.label(f"The saved mission's parts list has {len(rows) - _MOST_SHOWN:,} more.")

    def _button(self, label: str, row: PartRow, kind: str) -> None:
        quiet_button(label, functools.partial(self._settle, row, kind)).props("dense")
