"""Mission files, in TOML."""

import dataclasses
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import pydantic

from jaxsee.batching import Progress
from jaxsee.environment.space import EVENT_DAYS
from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.io.files import (
    InputFile,
    Readable,
    Resolver,
    as_input,
    decode,
    from_folder,
    read_bytes,
    read_text,
    recording,
)
from jaxsee.io.parts.entries import Entry
from jaxsee.io.tables.cells import MAX_TABLE_BYTES
from jaxsee.io.workbooks import is_workbook
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.faults import explained, first_fault
from jaxsee.jobs.fields import Fields
from jaxsee.jobs.mission import keys
from jaxsee.jobs.mission.environment import mission_spectra
from jaxsee.jobs.mission.parts import mission_assemblies, mission_parts
from jaxsee.jobs.mission.writing import AsRead
from jaxsee.jobs.steps.environment import orbit_dose
from jaxsee.jobs.steps.part import volume_of
from jaxsee.notes import Remedy, by_severity, listed, warning
from jaxsee.system.mission import Mission
from jaxsee.system.parts import check_part_count
from jaxsee.system.priors import PartPriors, PriorValue

FORMAT = 1
_TABLE_OF_A_PART = re.compile(rb"(?m)^[ \t]*\[\[[ \t]*parts[ \t]*\]\]")
_NAMED_TABLES = {"parts": "part", "assemblies": "assembly"}
# As tomllib gives it, before any key is checked.
Toml = dict[str, Any]
# The keys that a request can replace, each with those that it takes the place of.
_OF_THE_ENVIRONMENT = {
    "orbit": ("segments", "phases", "satellite"),
    "shield": ("sectors",),
    "satellite": (),
    "environment_spread": ("spread",),
}


class Loaded(NamedTuple):
    """``listed`` are the rows of the mission's parts list, as they were understood."""

    mission: Mission
    listed: list[Entry]
    as_read: AsRead


class KeyPlace(str):
    """The words for a key in an error. A front that shows no file rewords them by the ``path``."""

    path: tuple[int | str, ...]

    @classmethod
    def at(cls, path: tuple[int | str, ...], words: str) -> Self:
        place = cls(words)
        place.path = path
        return place


def is_a_parts_list(file: InputFile) -> bool:
    """Every mission file has a key or a table at the start of some line."""
    if is_workbook(file.content):
        return True
    with naming(file):
        text = read_text(file, MAX_TABLE_BYTES)
    has_keys = re.search(r"(?m)^[ \t]*(\[|(?!sep=)[\w.-]+[ \t]*=|['\"]format['\"] *=)", text)
    return not has_keys and not file.name.lower().endswith(".toml")


def read_toml(file: InputFile) -> Toml:
    text = read_text(file, MAX_TABLE_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise JaxseeError("the file is nested too deeply.", code="file-damaged") from None
    except ValueError as error:
        raise JaxseeError(f"this is not valid TOML: {error}.", code="file-damaged") from None


def _place(path: tuple[int | str, ...], raw: Toml) -> str:
    """As in ``parts[2].onset (part 'ADC')``."""
    steps = (f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in path)
    place = "".join(steps).lstrip(".")
    if len(path) > 2 and (kind := _NAMED_TABLES.get(str(path[0]))):
        name = raw[str(path[0])][path[1]].get("name")
        return f"{place} ({kind} {name!r})" if isinstance(name, str) else place
    return place


def _takes(table: type[Fields], key: int | str) -> bool:
    return any(key in (field.name, field.also) for field in table.descriptions())


def _key_error(error: pydantic.ValidationError, raw: Toml) -> JaxseeError:
    fault = first_fault(error)
    path, place = fault["loc"], _place(fault["loc"], raw)
    table: type[Fields] = keys.MissionKeys
    for step in path[:-1]:
        table = keys.TABLES.get(str(step), table)
    if fault["type"] == "extra_forbidden":
        homes = [name for name, other in keys.TABLES.items() if _takes(other, path[-1])]
        if path[-1] in keys.MissionKeys.model_fields:
            text = f"the key {place} belongs at the top of the file, before any table."
            return JaxseeError(text, code="unknown-field")
        if homes and table is keys.MissionKeys:
            text = f"the key {place} belongs in the table {homes[0]!r}."
            return JaxseeError(text, code="unknown-field")
    key = re.sub(r"(\[\d+\])?( \((part|assembly) .*)?$", "", place) or None
    found = explained(fault, KeyPlace.at(path, f"the key {place}"), table.model_fields, key)
    if isinstance(fault.get("ctx", {}).get("error"), JaxseeError):
        where = (KeyPlace.at(path, place), ": ") if place else ()
        return JaxseeError(*where, found.wording, code=found.code, field=found.field)
    return found


def _around_a_parts_list(file: InputFile, changes: Mapping[str, object]) -> Toml:
    if missing := [name for name in ("years", "orbit", "shield") if name not in changes]:
        raise JaxseeError(
            f"{file} is not a mission file. As a parts list, it needs ",
            listed(map(Remedy, missing), "and"),
            ".",
            code="missing",
        )
    return {"format": FORMAT, "parts_list": Path(file.name).name, "environment": {}}


def _changed(raw: Toml, changes: Mapping[str, object]) -> Toml:
    own = {name: changes[name] for name in _OF_THE_ENVIRONMENT if name in changes}
    raw = raw | {name: value for name, value in changes.items() if name not in own}
    if own and isinstance(environment := raw.get("environment", {}), dict):
        replaced = [other for name in own for other in _OF_THE_ENVIRONMENT[name]]
        raw["environment"] = {k: v for k, v in environment.items() if k not in replaced} | own
    return raw


def read_keys(raw: Toml, file: InputFile, resolve: Resolver) -> keys.MissionKeys:
    if isinstance(version := raw.get("format"), int) and version != FORMAT:
        text = f"the file has format {version}, but this jaxsee reads format {FORMAT}."
        raise JaxseeError(text, code="format-version")
    try:
        return keys.MissionKeys.model_validate(raw, context=lambda name: resolve(name, file))
    except pydantic.ValidationError as error:
        found = _key_error(error, raw)
    start = f" Start the file with format = {FORMAT}." if version is None else ""
    raise JaxseeError(found.wording, start, code=found.code, field=found.field)


def default_priors() -> Mapping[str, Mapping[str, PriorValue]]:
    return PartPriors().values


def _read_priors(file: InputFile | None) -> PartPriors:
    if file is None:
        return PartPriors()
    with naming(file):
        return PartPriors(read_toml(file))


def _mission(
    given: keys.MissionKeys, file: InputFile, resolve: Resolver, progress: Watcher | None
) -> tuple[Mission, list[Entry]]:
    assemblies, of_sectors = mission_assemblies(given)
    parts, entries, board, notes = mission_parts(given, resolve)
    priors = _read_priors(given.priors)
    own, spectra = given.environment, mission_spectra(given, progress)
    notes += [*of_sectors, *spectra.notes]
    dose = None
    if any(part.dose_rating_krad or part.damage_rating for part in parts):
        # Here a fault in its options is an error, where the assessment would only give no dose.
        dose = orbit_dose(own, given.years, given.start, progress, own.longitude_deg)
    if not own._phases():
        notes += own._ignored(["longitude_deg"], "without an orbit")
    is_toml = given.parts_list is None or given.parts_list.file is not file
    if is_toml and decode(read_bytes(file))[1]:
        text = "The mission file is not Unicode, so its names may be misread. Save it as UTF-8."
        notes.append(warning("encoding-guessed", text))
    assumptions, warnings = by_severity([note.renamed(keys.as_mission_key) for note in notes])
    mission = Mission(
        parts,
        spectra.environment,
        given.years,
        volume=volume_of(given.geometry) if given.geometry else None,
        solar_event=spectra.solar_events.get(spectra.event),
        solar_event_days=EVENT_DAYS.get(spectra.event, EVENT_DAYS["worst-week"]),
        environment_spread=own.spread,
        protons=given.protons,
        samples=given.samples,
        seed=given.seed,
        priors=priors,
        name=given.name or Path(file.name).stem,
        notes=assumptions,
        warnings=warnings,
        survival=given.survival,
        start=given.start,
        solar_events=spectra.solar_events,
        proton_estimate=given.proton_estimate,
        proton_spread=given.proton_spread,
        dose=dose,
        longitude_deg=own.longitude_deg,
        assemblies=assemblies,
        availability=given.availability,
        required_margin=given.required_margin,
        revision=None if given.revision is None else str(given.revision),
        author=given.author,
        reference=given.reference,
        _board=board,
    )
    return mission, entries


def load_mission(
    file: InputFile, resolve: Resolver, progress: Watcher | None, **changes: object
) -> Loaded:
    """``changes`` replace keys of the file. With years, orbit and shield it may be a parts list."""
    names: set[str] = set()

    def named(name: str, named_in: InputFile) -> InputFile:
        names.add(name)
        return file if is_a_list else resolve(name, named_in)

    with recording() as read:
        if is_a_list := is_a_parts_list(file):
            raw = _changed(_around_a_parts_list(file, changes), changes)
            given = read_keys(raw, file, named)
            with renaming(keys.as_mission_key):
                mission, entries = _mission(given, file, resolve, progress)
        else:
            with naming(file), renaming(keys.as_mission_key):
                check_part_count(len(_TABLE_OF_A_PART.findall(file.content)), fewest=0)
                raw = _changed(read_toml(file), changes)
                given = read_keys(raw, file, named)
                mission, entries = _mission(given, file, resolve, progress)
    folder = Path(file.name).parent
    inputs = {os.path.relpath(path, folder): digest for path, digest in read.items()}
    as_read = AsRead(file, is_a_list, raw, names)
    return Loaded(dataclasses.replace(mission, inputs=inputs), entries, as_read)


def read_mission(path: Readable, *, progress: Progress | None = None) -> Mission:
    """Read a mission file, and compute its environment.

    The files that it names are found from its own folder.

    Args:
        path: The TOML file, as a path or an ``InputFile``.
        progress: Called now and then with the steps done and the steps in all.

    Returns:
        The mission, for ``assess``.

    Examples:
        >>> import jaxsee as see
        >>> mission = see.read_mission("examples/cubesat.toml")
        >>> mission.name, mission.years, len(mission.parts)
        ('Synthetic CubeSat', 3.0, 11)
    """
    watcher = None if progress is None else lambda _task, done, total: progress(done, total)
    return load_mission(as_input(path), from_folder, watcher).mission
