"""The rows of a bill of materials: what each counts as, and what the result says of them."""

import collections
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxsee._core.board_kinds import (
    CAN_LATCH,
    INACTIVE,
    MODULE,
    OPTOCOUPLER,
    OSCILLATOR,
    THREATS,
    TRANSISTOR,
    UNSURE,
)
from jaxsee._core.display import format_chance
from jaxsee.notes import Note, assumption, warning
from jaxsee.system.parts import Part

_MOST_LISTED = 200


class BoardRow(NamedTuple):
    """``reason`` says why it is of that ``kind``. A row that is ``counted`` is among the parts."""

    name: str
    designators: str
    quantity: int | None
    kind: str
    reason: str
    counted: bool

    def __str__(self) -> str:
        is_named = self.designators and self.name != self.designators
        return f"{self.designators} ({self.name})" if is_named else self.name


def shortened(names: Sequence[object]) -> str:
    more = f"; and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)
    return "; ".join(map(str, names[:_MOST_LISTED])) + more


def without_a_rate(board: Sequence[BoardRow], parts: Sequence[Part], kind: str) -> list[BoardRow]:
    """The transistors or the optocouplers whose own threat is in no figure."""
    covered = {part.name for part in parts if part.effect in THREATS[kind]}
    return [row for row in board if row.kind == kind and row.name not in covered]


def with_and_without(loss: float, loss_without: float) -> str:
    return (
        f"The chance of loss is {format_chance(loss)} with the unsure rows, and "
        f"{format_chance(loss_without)} without them."
    )


def unsure_warning(board: Sequence[BoardRow], figures: str = "") -> Iterator[Note]:
    """``figures`` is a sentence on what they change."""
    if rows := [row for row in board if row.kind == UNSURE]:
        yield warning(
            "unsure-rows",
            f"It is not clear whether these rows are chips, so they count as untested ones: "
            f"{shortened(rows)}. {figures}{' ' * bool(figures)}To settle one, write chip or not "
            "active under 'counts as' in the parts list, which assess can write out with that "
            "column.",
        )


def board_notes(board: Sequence[BoardRow], parts: Sequence[Part]) -> Iterator[Note]:
    by_kind: dict[str, list[BoardRow]] = collections.defaultdict(list)
    for row in board:
        if row.kind in CAN_LATCH or not row.counted:
            by_kind[row.kind].append(row)
    yield from unsure_warning(board)
    if rows := without_a_rate(board, parts, TRANSISTOR):
        yield warning(
            "discretes-left-out",
            f"No rate counts these transistors: {shortened(rows)}. They do not latch up, but a "
            "power transistor can burn out (SEB), and a MOSFET can rupture its gate (SEGR). To "
            "count one, give it that effect, with its safe voltage or its test data.",
        )
    if rows := without_a_rate(board, parts, OPTOCOUPLER):
        yield warning(
            "optocouplers-left-out",
            f"No rate counts these optocouplers: {shortened(rows)}. Displacement damage dims them, "
            "and particles cause transients (SET) at their outputs. Give each a damage rating and "
            "its SET data. One with a logic output can also latch up, and should count as a chip.",
        )
    modules = {row.name for row in by_kind[MODULE]}
    tested = {x.name for x in parts if x.name in modules and x.category != "technology"}
    if rows := [row for row in by_kind[MODULE] if row.name not in tested]:
        yield warning(
            "modules-as-one-chip",
            f"Each of these modules counts as one chip that can latch up (SEL): {shortened(rows)}. "
            "A module often holds several, so its risk may be too low. List its chips instead.",
        )
    if rows := by_kind[OSCILLATOR]:
        text = f"These oscillators hold a chip, which can latch up (SEL): {shortened(rows)}."
        yield assumption("oscillators", text)
    for kind, plural in INACTIVE.items():
        if rows := by_kind[kind]:
            yield assumption("not-chips", f"Left out as {plural}: {shortened(rows)}.")
