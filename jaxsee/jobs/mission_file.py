"""Mission files, in TOML."""

import dataclasses
import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pydantic

from jaxsee.batching import Progress
from jaxsee.environment.shielded import Environment
from jaxsee.environment.space import EVENT_DAYS
from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.io.files import (
    InputFile,
    Readable,
    Resolver,
    as_input,
    decode,
    from_folder,
    read_text,
    recording,
)
from jaxsee.io.parts import make_part, read_parts
from jaxsee.io.tables.cells import MAX_TABLE_BYTES
from jaxsee.jobs import mission_keys as keys
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.faults import explained, first_fault
from jaxsee.jobs.fields import Fields
from jaxsee.notes import Named, Note, by_severity, under, warning
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.priors import PartPriors
from jaxsee.units import DAYS_PER_YEAR

FORMAT = 1
# Segments whose days miss the mission's length by more than this share get a warning.
_SEGMENT_SLACK = 0.02


def _toml(file: InputFile) -> dict[str, Any]:
    text = read_text(file, MAX_TABLE_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise JaxseeError("the file is nested too deeply.", code="file-damaged") from None
    except ValueError as error:
        raise JaxseeError(f"this is not valid TOML: {error}.", code="file-damaged") from None


def _place(path: tuple[int | str, ...], raw: dict[str, Any]) -> str:
    """As in ``parts[2].onset (part 'ADC')``."""
    steps = (f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in path)
    place = "".join(steps).lstrip(".")
    if len(path) > 2 and path[0] == "parts":
        name = raw["parts"][path[1]].get("name")
        return f"{place} (part {name!r})" if isinstance(name, str) else place
    return place


def _takes(table: type[Fields], key: int | str) -> bool:
    return any(key in (field.name, field.also) for field in table.descriptions())


def _key_error(error: pydantic.ValidationError, raw: dict[str, Any]) -> JaxseeError:
    fault = first_fault(error)
    path, place = fault["loc"], _place(fault["loc"], raw)
    table: type[Fields] = keys.MissionKeys
    for key in path[:-1]:
        table = keys.TABLES.get(str(key), table)
    if fault["type"] == "extra_forbidden":
        homes = [name for name, other in keys.TABLES.items() if _takes(other, path[-1])]
        if path[-1] in keys.MissionKeys.model_fields:
            text = f"the key {place} belongs at the top of the file, before any table."
            return JaxseeError(text, code="unknown-field")
        if homes and table is keys.MissionKeys:
            text = f"the key {place} belongs in the table {homes[0]!r}."
            return JaxseeError(text, code="unknown-field")
    found = explained(fault, f"the key {place}", table.model_fields, None)
    if isinstance(fault.get("ctx", {}).get("error"), JaxseeError):
        return JaxseeError(f"{place}: ", found.wording, code=found.code)
    return found


def _read_keys(file: InputFile, resolve: Resolver) -> keys.MissionKeys:
    raw = _toml(file)
    if isinstance(version := raw.get("format"), int) and version != FORMAT:
        text = f"the file has format {version}, but this jaxsee reads format {FORMAT}."
        raise JaxseeError(text, code="format-version")
    try:
        return keys.MissionKeys.model_validate(raw, context=lambda name: resolve(name, file))
    except pydantic.ValidationError as error:
        found = _key_error(error, raw)
    start = f" Start the file with format = {FORMAT}." if version is None else ""
    raise JaxseeError(found.wording, start, code=found.code)


def _read_parts(given: keys.MissionKeys, resolve: Resolver) -> tuple[list[Part], list[Note]]:
    parts: list[Part] = []
    notes: list[Note] = []
    if listed := given.parts_list:
        as_key = under("parts_list", keys.TableKeys.model_fields)
        with renaming(as_key):
            parts, read = read_parts(listed.file, resolve, **listed._table_options())
        notes += [note.renamed(as_key) for note in read]
    for inline in given.parts:
        part, read = make_part(inline._for_make_part())
        parts.append(part)
        notes += read
    return parts, notes


def _read_priors(file: InputFile | None) -> PartPriors:
    if file is None:
        return PartPriors()
    with naming(file):
        return PartPriors(_toml(file))


def _read_environment(
    own: keys.EnvironmentKeys, years: float, progress: Watcher | None
) -> Environment:
    table = own.table._table_options() if own.table else {}
    return own._read_surroundings(table, years, progress).inside()


def _solar_event(own: keys.EnvironmentKeys) -> str:
    """An orbit gets the worst week beside it, unless its condition is an event already."""
    if own.solar_event is not None:
        return own.solar_event
    return "worst-week" if own._orbits() and own.condition not in EVENT_DAYS else "none"


def _environment_warnings(own: keys.EnvironmentKeys, years: float) -> Iterator[Note]:
    days = sum(segment.days for segment in own.segments)
    if days and abs(days / DAYS_PER_YEAR / years - 1) > _SEGMENT_SLACK:
        yield warning(
            "segments-differ",
            f"The segments add up to {days:g} days, not {years:g} years; only their shares are "
            "used.",
        )
    if own._orbits() and own.table and own.table._table_options():
        yield warning("no-effect", Named("table"), " has no effect on an orbit.")


def _mission(file: InputFile, resolve: Resolver, progress: Watcher | None) -> Mission:
    given = _read_keys(file, resolve)
    parts, notes = _read_parts(given, resolve)
    priors = _read_priors(given.priors)
    own, event = given.environment, _solar_event(given.environment)
    environment, during_event = _read_environment(own, given.years, progress), None
    if event != "none":
        during_event = _read_environment(own._during(event), given.years, progress)
    notes += _environment_warnings(own, given.years)
    if decode(file.content)[1]:
        text = "The mission file is not Unicode, so its names may be misread. Save it as UTF-8."
        notes.append(warning("encoding-guessed", text))
    assumptions, warnings = by_severity([note.renamed(keys.as_mission_key) for note in notes])
    return Mission(
        parts,
        environment,
        given.years,
        volume=given.geometry._volume() if given.geometry else None,
        solar_event=during_event,
        solar_event_days=EVENT_DAYS.get(event, EVENT_DAYS["worst-week"]),
        environment_spread=own.spread,
        protons=given.protons,
        samples=given.samples,
        seed=given.seed,
        priors=priors,
        name=given.name or Path(file.name).stem,
        notes=assumptions,
        warnings=warnings,
    )


def load_mission(file: InputFile, resolve: Resolver, progress: Watcher | None) -> Mission:
    with naming(file), renaming(keys.as_mission_key), recording() as read:
        mission = _mission(file, resolve, progress)
    folder = Path(file.name).parent
    inputs = {os.path.relpath(path, folder): digest for path, digest in read.items()}
    return dataclasses.replace(mission, inputs=inputs)


def read_mission(path: Readable, *, progress: Progress | None = None) -> Mission:
    """Read a mission file, and the files that it names by paths from its own folder."""
    watcher = None if progress is None else lambda _task, done, total: progress(done, total)
    return load_mission(as_input(path), from_folder, watcher)
