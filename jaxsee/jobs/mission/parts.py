"""The parts of a mission: those of its list, and those that its own keys describe."""

import dataclasses

from jaxsee._core.domains import Keywords, nearest
from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.io.files import Resolver
from jaxsee.io.parts import parts_of, read_entries, with_technology
from jaxsee.io.parts.entries import Entry
from jaxsee.io.parts.making import make_part, with_its_sectors
from jaxsee.jobs.mission import keys
from jaxsee.notes import Note, assumption, under
from jaxsee.system.assemblies import Assembly
from jaxsee.system.parts import Part, check_part_count, effect_named

# A part's depth_um is not that of the table [geometry].
_AS_KEY_OF_A_PART = under("parts", keys.PartKeys.model_fields)


def _described_inline(entries: list[Entry], inline: list[keys.PartKeys]) -> dict[int, Entry]:
    """The untested chips of which the mission file knows more, by the place of their part."""
    untested = {entry.name: entry for entry in entries if entry.untested}
    return {
        place: untested[part.name]
        for place, part in enumerate(inline)
        if part.name in untested and effect_named(part.effect or "") == "SEL"
    }


def _with_planned_tests(parts: list[Part], tests: list[keys.PlannedTestKeys]) -> list[Part]:
    places, found = {(part.name, part.effect): at for at, part in enumerate(parts)}, list(parts)
    for number, test in enumerate(tests, 1):
        with naming(f"planned_tests[{number}]"):
            place = places.get((test.part, effect_named(test.effect) or ""))
            if place is None:
                names = [part.name for part in parts]
                hint = "" if test.part in names else nearest(test.part, names)
                text = f"no part {test.part!r} has the effect {test.effect!r}. {hint}"
                raise JaxseeError(text.strip(), code="conflict")
            if found[place]._is_planned:
                text = f"part {test.part!r} has a planned test for {test.effect} already."
                raise JaxseeError(text, code="conflict")
            run: Keywords = {"planned_let": test.let, "planned_fluence": test.fluence}
            found[place] = dataclasses.replace(found[place], **run)
    return found


def mission_assemblies(given: keys.MissionKeys) -> tuple[list[Assembly], list[Note]]:
    assemblies, notes = [], []
    for one in given.assemblies:
        values = one._with_readings()
        with naming(f"assembly {one.name!r}"):
            notes += with_its_sectors(values)
        assemblies.append(Assembly(**values))
    return assemblies, notes


def mission_parts(
    given: keys.MissionKeys, resolve: Resolver
) -> tuple[list[Part], list[Entry], list[Note]]:
    """The parts, the rows of the list as they were understood, and notes on both."""
    parts: list[Part] = []
    entries: list[Entry] = []
    notes: list[Note] = []
    if table := given.parts_list:
        as_key = under("parts_list", keys.TableKeys.model_fields)
        with renaming(as_key):
            entries, read = read_entries(table.file, **table._table_options())
        notes += [note.renamed(as_key) for note in read]
    described = _described_inline(entries, given.parts)
    entries = [entry for entry in entries if entry not in described.values()]
    check_part_count(len(entries) + len(given.parts), fewest=0)
    entries, of_prior = with_technology(entries, given.untested_technology)
    notes += of_prior
    if table:
        with renaming(_AS_KEY_OF_A_PART):
            parts, read = parts_of(entries, table.file, resolve)
        notes += read
    for place, inline in enumerate(given.parts):
        values = inline._with_readings()
        if place in described:
            values["quantity"] = inline.quantity or described[place].keys.get("quantity")
            text = f"{inline.name}: the mission file's data take the place of the prior."
            notes.append(assumption("chip-described", text))
        with renaming(_AS_KEY_OF_A_PART):
            part, read = make_part(values)
        parts.append(part)
        notes += read
    return _with_planned_tests(parts, given.planned_tests), entries, notes
