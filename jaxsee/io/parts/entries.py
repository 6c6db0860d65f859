"""The rows of a list before they become parts, and several rows of one part as one."""

import collections
import types
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from jaxsee._core.board_kinds import CAN_LATCH, THREATS, UNSURE
from jaxsee._core.part_keys import OF_A_REVIEW, PROTECTION, RATINGS
from jaxsee.errors import JaxseeError
from jaxsee.io.parts.cells import Keys
from jaxsee.io.parts.designators import designators_in
from jaxsee.notes import Note, warning
from jaxsee.system.board import BoardRow, shortened
from jaxsee.system.parts import DESTRUCTIVE, effect_named

_OF_THE_PLACE = (*PROTECTION, "shield", "sectors")
_OF_THE_TYPE = [key for key in (*RATINGS, *OF_A_REVIEW) if key not in _OF_THE_PLACE]
# A supplier may stand under the heading of a source.
_MAY_DIFFER = ("quantity", "effect", "source")


class Entry(NamedTuple):
    """A part as its row gives it. An ``untested`` one had no radiation data at all.

    Only the row of a board has a ``kind``, with its ``reason``, and may not be counted. ``unread``
    has the text of each cell that gave no key.
    """

    keys: Keys
    line: int
    designators: str = ""
    description: str = ""
    untested: bool = False
    kind: str = ""
    reason: str = ""
    is_counted: bool = True
    alias: str = ""
    unread: Mapping[str, str] = types.MappingProxyType({})

    @property
    def name(self) -> str:
        return str(self.keys["name"])

    @property
    def effect(self) -> str | None:
        return effect_named(str(self.keys["effect"]))

    @property
    def lacks_data(self) -> bool:
        """Whether it is an active part that would take the data of another row."""
        return self.untested or (not self.is_counted and self.kind in THREATS)

    def board_row(self) -> BoardRow:
        quantity = int(float(self.keys.get("quantity", 0))) or None
        return BoardRow(
            self.name, self.designators, quantity, self.kind, self.reason, self.is_counted
        )


def _joined(first: Entry, second: Entry) -> Entry:
    """The data are those of ``first``. A rating or the like may stand on either."""
    facts = {key: second.keys[key] for key in _OF_THE_TYPE if key in second.keys} | first.keys
    own, other = (
        {key: value for key, value in entry.keys.items() if key not in _MAY_DIFFER}
        for entry in (first, second)
    )
    # Test data hold for a part wherever it is, but its protection and its shield do not.
    protection_differs = any(own.get(key) != other.get(key) for key in _OF_THE_PLACE)
    ratings_differ = any(own.get(key, other[key]) != other[key] for key in other.keys() & RATINGS)
    data_differ = ratings_differ or (own != other and not second.lacks_data)
    if data_differ or protection_differs or "needed" in own | other:
        raise JaxseeError(
            f"lines {first.line} and {second.line} are both {first.name!r}, and cannot be added "
            "up. Give them the same data, or different names.",
            code="conflict",
        )
    quantity = sum(float(entry.keys.get("quantity", 1)) for entry in (first, second))
    unread = {**second.unread, **first.unread}
    if "quantity" in unread:
        unread["quantity"] = f"{quantity:g} or more"
    return first._replace(
        unread=unread,
        keys=facts | {"quantity": quantity},
        designators=", ".join(filter(None, [first.designators, second.designators])),
    )


def _are_other_copies(first: Entry, second: Entry) -> bool:
    own, other = (set(designators_in(entry.designators) or ()) for entry in (first, second))
    return not own & other


def added_up(entries: list[Entry]) -> list[Entry]:
    """The data of a part need stand on one of its rows only, and then hold for the others."""
    parts: dict[str, dict[str | None, Entry]] = collections.defaultdict(dict)
    left_out = []
    for entry in sorted(entries, key=lambda entry: (entry.lacks_data, entry.kind == UNSURE)):
        effects = parts[entry.name]
        shared = [
            effect
            for effect, known in effects.items()
            if (entry.is_counted and effect == entry.effect)
            or (entry.lacks_data and _are_other_copies(known, entry))
        ]
        effects |= {effect: _joined(effects[effect], entry) for effect in shared}
        if not shared and entry.is_counted:
            effects[entry.effect] = entry
        elif not shared:
            left_out.append(entry)
    joined = [entry for effects in parts.values() for entry in effects.values()]
    return sorted(joined + left_out, key=lambda entry: entry.line)


def without_latch_up(entries: list[Entry]) -> Iterator[Note]:
    """On a board every other chip gets a latch-up rate, so its lack must not pass unseen."""
    covered = {entry.name for entry in entries if entry.is_counted and entry.effect in DESTRUCTIVE}
    chips = dict.fromkeys(entry.name for entry in entries if entry.kind in CAN_LATCH)
    if others := [name for name in chips if name not in covered]:
        yield warning(
            "latch-up-not-listed",
            f"Only other effects are given for {shortened(others)}, so no latch-up is counted. To "
            "count it, add a row with the effect SEL.",
        )
