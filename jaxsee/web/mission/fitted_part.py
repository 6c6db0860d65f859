"""A part that was fitted on the page "Test data", and how it enters a mission."""

import re
from collections.abc import Iterator
from typing import NamedTuple, Self

from jaxsee import jobs
from jaxsee._core.domains import EFFECTS
from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile
from jaxsee.jobs.mission.keys import RunsKeys, as_mission_key
from jaxsee.notes import Named
from jaxsee.web import examples
from jaxsee.web.mission.draft import MissionDraft
from jaxsee.web.mission.form import FIELDS
from jaxsee.web.mission.part_rows import PartRow
from jaxsee.web.values import FROM_THE_EXAMPLE, NAME, Values, lines_of

_READING = [name for name in RunsKeys.model_fields if name != "file"]
_OF_THE_PART = ("die_area_cm2", "depth_um")
# These change no rate of the part, or are not the mission's to have.
_IDLE = (NAME, FROM_THE_EXAMPLE, "runs", "bits", "years", "samples", "seed", "precision")


class FittedPart(NamedTuple):
    """``reading`` are the options of its table."""

    table: InputFile
    reading: dict[str, object]
    is_of_ions: bool
    has_one_energy: bool
    is_per_bit: bool

    @classmethod
    def of(cls, fit: jobs.FitResult) -> Self:
        request, runs = fit.request, fit.runs
        reading = request.model_dump(mode="json", include=set(request._given(*_READING)))
        facts = runs.particle == "ion", fit.one_energy is not None, runs.bits is not None
        return cls(request.runs, reading, *facts)

    @property
    def is_made_up(self) -> bool:
        return self.table.content == examples.RUNS.content


class Destination(NamedTuple):
    """What the user chose. ``shield`` is one of the part's own, or empty."""

    name: str
    effect: str
    bits: str = ""
    shield: str = ""


def suggested_effect(events_heading: str, is_per_bit: bool) -> str | None:
    """Only upsets are counted per bit. A guess at any other would go unnoticed."""
    named = set(re.findall("[A-Z]+", events_heading.upper())) & set(EFFECTS)
    return named.pop() if len(named) == 1 else "SEU" if is_per_bit else None


def _own_keys(typed: Values) -> list[str]:
    """Those that go with the part. The example's depth is not among them."""
    made_up = lines_of(typed.get(FROM_THE_EXAMPLE))
    return [key for key in _OF_THE_PART if typed.get(key) and key not in made_up]


def mission_around(typed: Values) -> MissionDraft:
    """One with no parts, in the environment that is set for the part."""
    keys = {name: as_mission_key(Named(name)).field for name in typed if name not in _READING}
    names = {field.name for field in FIELDS if field.name.startswith("environment.")}
    taken = {name: key for name, key in keys.items() if key in {*names, "years", "start"}}
    made_up = [taken[name] for name in lines_of(typed.get(FROM_THE_EXAMPLE)) if name in taken]
    values = {key: typed[name] for name, key in taken.items()}
    return MissionDraft(values | {FROM_THE_EXAMPLE: "\n".join(made_up)})


def differences(draft: MissionDraft, typed: Values) -> Iterator[tuple[str, object]]:
    """Each field that is set for the part and does not go with it, and the mission's own value."""
    in_the_mission = {field.name for field in FIELDS}
    for name, value in typed.items():
        if value and name not in (*_IDLE, *_READING, *_own_keys(typed)):
            key = as_mission_key(Named(name)).field
            theirs = draft.values.get(key) if key in in_the_mission else None
            if theirs != value:
                yield name, theirs or None


def _row_for(draft: MissionDraft, part: FittedPart, to: Destination) -> PartRow:
    for row in draft.rows:
        if (row.filled.get("name"), row.filled.get("effect")) == (to.name, to.effect):
            return row
    if not part.is_of_ions and not part.has_one_energy:
        text = "proton runs join a part that the mission has already. Give its name and effect."
        raise JaxseeError(text, code="missing")
    draft.rows.append(row := PartRow(cells={"name": to.name, "effect": to.effect}))
    return row


def send_part(draft: MissionDraft, part: FittedPart, typed: Values, to: Destination) -> PartRow:
    """A row of that name and effect gets the runs in place of its evidence."""
    if not to.name or not to.effect:
        raise JaxseeError("give the part's name, and choose its effect.", code="missing")
    if part.is_per_bit and not to.bits:
        raise JaxseeError("the runs are per bit, so give the bits in flight.", code="missing")
    if not part.is_made_up:
        examples.leave_out(draft)
    elif not draft.is_the_example:
        text = "these runs are made up, so they can join only the synthetic example."
        raise JaxseeError(text, code="conflict")
    row, table = _row_for(draft, part, to), draft.add_file(part.table)
    draft.before_changing([row])
    key = "runs" if part.is_of_ions else "proton_runs"
    if part.is_of_ions or (part.has_one_energy and row.evidence in ("technology", "proton")):
        row.enter("evidence", "runs" if part.is_of_ions else "proton")
        row.cells |= {one: str(typed[one]) for one in _own_keys(typed)}
        row.cells["bits"] = to.bits
    row.enter(key, table)
    row.reading[key] = part.reading
    if to.shield:
        row.cells |= {"shield": to.shield, "sectors": ""}
    if part.is_made_up:
        row.made_up = {*row.cells, "evidence"}
    return row
