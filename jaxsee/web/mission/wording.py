"""The mission's form, which words an error by what the page shows, not by the files behind it."""

import re
from collections.abc import Callable, Iterator, Mapping

from jaxsee._core.part_keys import FILES, PART_KEYS
from jaxsee.errors import JaxseeError
from jaxsee.jobs.mission.file import KeyPlace
from jaxsee.notes import Named, Piece, Wording
from jaxsee.web.errors import sentence
from jaxsee.web.forms import Form
from jaxsee.web.mission.draft import MISSION_FILE, MissionDraft
from jaxsee.web.mission.form import FIELDS, LISTS, OTHER_KEYS
from jaxsee.web.mission.part_rows import heading_of
from jaxsee.web.mission.saving import BOARD_FILE
from jaxsee.web.values import NAME, label_of

_FIRST = (
    *("environment.orbit", "environment.shield", "years", "start"),
    *("survival", "availability", "geometry.depth_um"),
)
NOUNS = {"parts": "part", "assemblies": "assembly", "planned_tests": "planned test"}
# A key that is no plain word. What stands in quotes is the user's text, and is matched to be kept.
_PART_KEY = re.compile(rf"'[^']*'|\b({'|'.join(key for key in PART_KEYS if '_' in key)})\b(?!\.\w)")


def _quoted(label: str) -> str:
    return f"“{label.partition(' (')[0]}”"


class MissionForm(Form):
    def __init__(self, draft: MissionDraft, changed: Callable[[str], object]) -> None:
        self._draft = draft
        super().__init__([one for one in FIELDS if one.name != NAME], draft.values, _FIRST, changed)

    def spell(self, named: Named) -> str:
        table, _, key = named.field.partition(".")
        value = "" if named.value is None else f" = {named.value}"
        if self.offers(named.field) or not key:
            return super().spell(named)
        if table == "parts" and key in PART_KEYS:
            return f"the column {_quoted(heading_of(key))}{value}"
        if table in LISTS and (found := [one for one in LISTS[table] if one.name == key]):
            return _quoted(label_of(found[0]))
        if table in FILES:
            return f"{_quoted(key.replace('_', ' ').capitalize())} on the page “Test data”"
        return f"{named.field}{value} under “Other keys”"

    def _place(self, place: KeyPlace) -> Iterator[Piece]:
        table, *rest = place.path
        names = [step for step in place.path if isinstance(step, str)]
        if table in NOUNS and rest and isinstance(rest[0], int):
            named = re.search(r"\((\w+ .*)\)$", place)
            yield named[1] if named else f"{NOUNS[str(table)]} {rest[0] + 1}"
            yield from (": ", Named(".".join(names[:2]))) if names[1:] else ()
        elif self.offers(".".join(names)):
            yield Named(".".join(names))
        elif names in (["environment"], ["geometry"], ["parts_list"]):
            yield f"the {names[0].replace('_', ' ')}"
        else:
            yield from (Named(OTHER_KEYS), ": ", str(place))

    def _in_the_pages_words(self, text: str, labels: Mapping[str, str]) -> str:
        if self._draft.parts_list is None:
            # The page has written this list itself, so its name and its lines mean nothing.
            text = re.sub(rf"^({BOARD_FILE}|line \d+): $", "", text)
            text = re.sub(r"^lines \d+ and \d+ are both", "two rows are both", text)
        text = re.sub(r"^planned_tests\[(\d+)\]", r"planned test \1", text)
        text = _PART_KEY.sub(lambda key: f"“{labels[key[1]]}”" if key[1] else key[0], text)
        return "" if text == f"{MISSION_FILE}: " else text

    def worded(self, error: JaxseeError) -> str:
        labels = {key: heading_of(key) for key in PART_KEYS}
        if any(str(piece).startswith("assembly ") for piece in error.wording.pieces):
            labels |= {field.name: label_of(field) for field in LISTS["assemblies"]}
        pieces: list[Piece] = []
        for piece in error.wording.pieces:
            if isinstance(piece, KeyPlace):
                pieces += self._place(piece)
            elif isinstance(piece, str) and " Choose from: " not in piece:
                pieces.append(self._in_the_pages_words(piece, labels))
            else:
                pieces.append(piece)
        if error.code == "no-rows" and self._draft.left_out:
            pieces.append(" Or open “Left out” under the grid.")
        # An error within a field may start with that field's name again.
        return sentence(re.sub(r"^(“[^”]+”): \1", r"\1", Wording(*pieces).spelled(self.spell)))

    def gaps(self) -> list[str]:
        """The fields without which there is no assessment."""
        has_phases = any(key in str(self.values.get(OTHER_KEYS)) for key in ("phases", "segments"))
        needed = ["environment.orbit"] * (not has_phases) + ["environment.shield", "years"]
        given = self.given()
        return [name for name in needed if name not in given and not self.replacement_of(name)]
