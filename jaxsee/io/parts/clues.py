"""What a row of a bill of materials is, by the weight of all that it says.

Each cell gives clues, and each clue counts for one kind of part. The kinds that can latch up stand
against all the others. One side decides if it weighs twice as much; else the row is unsure.
"""

import collections
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from jaxsee._core.board_kinds import CAN_LATCH, CHIP, PASSIVE, THREATS, UNSURE
from jaxsee.io.parts import vocabulary
from jaxsee.io.parts.designators import letters_of
from jaxsee.io.tables.numbers import plain

# A description is written to say what a part is. The other cells may be labels, or borrowed.
_OF_A_DESCRIPTION, _OF_ANOTHER_CELL = 6, 3
# A vague noun decides nothing by itself, but is enough to cast doubt on a designator.
_VAGUE, _LEAST_TO_DECIDE = 1.5, 2
_LONGEST = 300


def _whole_words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})s?\b")


_NOUNS = [
    (kind, is_vague, _whole_words(pattern))
    for is_vague, nouns in enumerate((vocabulary.NOUNS, vocabulary.VAGUE_NOUNS))
    for kind, pattern in nouns.items()
]
_PACKAGES = [(kind, weight, _whole_words(one)) for kind, weight, one in vocabulary.PACKAGES]
_NUMBER = re.compile(r"\b\d")
_LEADING = _whole_words(vocabulary.LEADING_NOUNS)
# What follows these says what the part has or serves, and not what it is.
_ASIDE = re.compile(r"\b(?:with|without|using|for|from|of|(?:to|on) the|integrated(?! circuit))\b")
# Nor does the noun in "transistor output" or "capacitor free".
_ADJECTIVE = re.compile(r" (output|out|input|free|less|based|compatible|mount\w*|network)s?\b")


class Clue(NamedTuple):
    """``cell`` is the role of the cell that gives it."""

    kind: str
    weight: float
    cell: str
    text: str

    def __str__(self) -> str:
        return f"{self.cell.replace('_', ' ')} {self.text!r}"


class _Noun(NamedTuple):
    start: int
    end: int
    kind: str
    is_vague: bool
    text: str


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", plain(text)))


def _package_words(text: str) -> str:
    """With letters and digits apart, as in ``SOIC8``, and without sizes such as 2x5mm."""
    bare = re.sub(r"[\d.x]+ ?mm|[\dx]*\d\.\d[\d.x]*", " ", plain(text))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", bare))


def _nouns(words: str) -> list[_Noun]:
    """In their order. The capacitor of "switched capacitor" is none, since a phrase holds it."""
    found = [
        _Noun(*match.span(), kind, bool(is_vague), match[0])
        for kind, is_vague, pattern in _NOUNS
        for match in pattern.finditer(words)
    ]
    kept: list[_Noun] = []
    for noun in sorted(found, key=lambda one: (one.start, -one.end)):
        if not kept or noun.end > kept[-1].end:
            kept.append(noun)
    return kept


def _heads(words: str, nouns: Sequence[_Noun]) -> list[_Noun]:
    """The noun that says what a phrase names: the last one, before any particulars follow.

    So a MOSFET driver is a driver, and an IC socket a socket. A distributor puts the noun first
    instead. Where a phrase starts like that, both readings are given.
    """
    own = [one for one in nouns if not _ADJECTIVE.match(words, one.end)] or nouns[:1]
    if not own:
        return []
    first, number = own[0], _NUMBER.search(words, own[0].end)
    last = [one for one in own if not number or one.start < number.start()][-1]
    leads = first.start == 0 and _LEADING.fullmatch(first.text) and last.text != "socket"
    return [first, last] if leads and first != last else [last]


def _of_the_words(cell: str, text: str) -> Iterator[Clue]:
    """The first head of the first phrase weighs fully, other heads half, and the rest less."""
    full = _OF_A_DESCRIPTION
    if cell != "description":
        # The names in a library run their words together, as in PinHeader.
        full, text = _OF_ANOTHER_CELL, re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    for place, phrase in enumerate(re.split(r"[,;:(]|\s[-–]\s|\.\s", text)):
        words, *aside = _ASIDE.split(_words(phrase), maxsplit=1)
        nouns = _nouns(words)
        shares = dict.fromkeys(_nouns("".join(aside)), 1 / 6) | dict.fromkeys(nouns, 1 / 3)
        for rank, head in enumerate(_heads(words, nouns)):
            shares[head] = 1 / 2 if place or rank else 1
        for noun, share in shares.items():
            weight = min(full * share, _VAGUE) if noun.is_vague else full * share
            yield Clue(noun.kind, weight, cell, noun.text)


def _of_a_cell(cell: str, text: str) -> Iterator[Clue]:
    yield from _of_the_words(cell, text)
    if cell in ("footprint", "description"):
        for kind, weight, pattern in _PACKAGES:
            if found := pattern.search(_package_words(text)):
                yield Clue(kind, weight, "package", found[0])
    value = re.match(vocabulary.PASSIVE_VALUE, plain(text))
    if value and cell in ("value", "name", "description"):
        yield Clue(PASSIVE, _OF_ANOTHER_CELL, "rating", value[0])
    number = text.rpartition(":")[2].upper()
    families = [kind for kind, start in vocabulary.FAMILIES.items() if re.match(start, number)]
    if families and cell != "footprint":
        yield Clue(families[0], _OF_ANOTHER_CELL, "number", number.split()[0][:40])


def _of_the_designators(places: Sequence[str]) -> Iterator[Clue]:
    """A freely named place says nothing."""
    for letters in dict.fromkeys(map(letters_of, places)):
        if letters in vocabulary.LETTERS:
            yield Clue(*vocabulary.LETTERS[letters], "designator", letters)


def _strongest(clues: Iterable[Clue]) -> list[Clue]:
    """One for each cell's role and each side, since tools repeat a text in several columns."""
    best: dict[tuple[str, bool], Clue] = {}
    for clue in sorted(clues, key=lambda clue: (-clue.weight, clue.kind == CHIP)):
        best.setdefault((clue.cell, clue.kind in CAN_LATCH), clue)
    return list(best.values())


def _kind_among(clues: Sequence[Clue]) -> str:
    """A module shows all the signs of a chip too, so on that side the strongest clue decides."""
    if clues[0].kind in CAN_LATCH:
        return clues[0].kind
    totals: dict[str, float] = collections.defaultdict(float)
    for clue in clues:
        totals[clue.kind] += clue.weight
    return max(totals, key=lambda kind: (totals[kind], kind in THREATS))


def _told(clues: Sequence[Clue]) -> str:
    return ", ".join(map(str, clues[:3]))


def kind_of(places: Sequence[str], cells: dict[str, list[str]]) -> tuple[str, str]:
    """From a row's designators, and its texts by role. The second is the reason."""
    # A text that stands under two roles is one clue.
    roles = {text[:_LONGEST]: cell for cell, texts in reversed(cells.items()) for text in texts}
    of_the_texts = (clue for text, cell in roles.items() for clue in _of_a_cell(cell, text))
    clues = _strongest([*_of_the_designators(places), *of_the_texts])
    chips = [clue for clue in clues if clue.kind in CAN_LATCH]
    others = [clue for clue in clues if clue.kind not in CAN_LATCH]
    for side, against in ((chips, others), (others, chips)):
        weight, counter = (sum(clue.weight for clue in one) for one in (side, against))
        if weight >= max(_LEAST_TO_DECIDE, 2 * counter):
            kind = _kind_among(side)
            # To drop a row with no warning hides a risk, so there twice is not quite enough.
            if kind in (*CAN_LATCH, *THREATS) or weight > 2 * counter:
                return kind, _told(side)
    if chips and others:
        return UNSURE, f"{_told(chips)}, against {_told(others)}"
    return UNSURE, f"only {_told(clues)}" if clues else "nothing in the row says what it is"
