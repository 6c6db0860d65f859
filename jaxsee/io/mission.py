"""Mission files, in TOML."""

import dataclasses
import os
import re
import tomllib
from pathlib import Path
from typing import Any

import pydantic

from jaxsee._domains import nearest
from jaxsee.batching import Progress
from jaxsee.environment.space import EVENT_DAYS
from jaxsee.errors import JaxseeError
from jaxsee.io import mission_keys as keys
from jaxsee.io.environments import EnvironmentChoice
from jaxsee.io.files import PathLike, naming, read_text, recording
from jaxsee.io.parts import make_part, read_parts
from jaxsee.io.tables.cells import MAX_TABLE_BYTES
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.priors import PartPriors

FORMAT = 1
_AS_KEYS = (
    " In a mission file these flags are keys beside the file's name, such as "
    '{ file = "runs.csv", columns = { events = "SEU" }, decimal = "comma" }.'
)


def _toml(path: PathLike) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, MAX_TABLE_BYTES))
    except RecursionError:
        raise JaxseeError("the file is nested too deeply.") from None
    except JaxseeError:
        raise
    except ValueError as error:
        raise JaxseeError(f"this is not valid TOML: {error}.") from None


def _explain(error: pydantic.ValidationError, raw: dict[str, Any]) -> str:
    # A misspelt key also leaves the right one missing; the misspelling is the cause.
    problem = min(error.errors(), key=lambda one: one["type"] != "extra_forbidden")
    path, model = list(problem["loc"]), keys.MissionKeys
    for key in path[:-1]:
        model = keys.TABLES.get(str(key), model)  # type: ignore[assignment]
    place = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(
        "."
    )
    if (
        path[0] == "parts"
        and len(path) > 2
        and isinstance(name := raw["parts"][path[1]].get("name"), str)
    ):
        place += f" (part {name!r})"
    if problem["type"] == "missing":
        return f"the key {place} is missing."
    if problem["type"] != "extra_forbidden":
        return (
            f"{place}: {problem['msg'].lower().split(' or instance')[0]}, got "
            f"{problem['input']!r:.40}."
        )
    key = str(path[-1])
    homes = [name for name, table in keys.TABLES.items() if key in table.model_fields]
    if key in keys.MissionKeys.model_fields:
        return f"the key {place} belongs at the top of the file, before any table."
    if homes and model is keys.MissionKeys:
        return f"the key {place} belongs in the table {homes[0]!r}."
    return f"the key {place} is not known. {nearest(key, model.model_fields)}"


def _choice(given: keys.MissionKeys, folder: Path, progress: Progress | None) -> EnvironmentChoice:
    own = given.environment
    if own.orbit and own.segments:
        raise JaxseeError("give environment.orbit or environment.segments, not both.")
    values = own.model_dump(exclude={"orbit", "segments", "solar_event", "spread", "table"})
    values |= {
        key: folder / values[key]
        for key in ("ions", "protons", "particles", "sectors")
        if values[key]
    }
    orbits = [(own.orbit, 1.0)] if own.orbit else [(one.orbit, one.days) for one in own.segments]
    table = own.table.model_dump(exclude_none=True)
    return EnvironmentChoice(orbits, years=given.years, table=table, progress=progress, **values)


def _mission(given: keys.MissionKeys, path: Path, progress: Progress | None) -> Mission:
    folder = path.parent
    parts: list[Part] = []
    notes: list[str] = []
    warnings: list[str] = []
    if given.parts_list:
        options = given.parts_list.model_dump(exclude_none=True)
        parts, notes, warnings = read_parts(folder / options.pop("file"), **options)
    parts += [
        make_part(part.model_dump(exclude_none=True), folder, notes, warnings)
        for part in given.parts
    ]
    priors = PartPriors()
    if given.priors:
        with naming(folder / given.priors):
            priors = PartPriors(_toml(folder / given.priors))
    geometry = given.geometry.model_dump(exclude_none=True) if given.geometry else {}
    volume = SensitiveVolume(**geometry) if geometry else None
    choice, event = _choice(given, folder, progress), given.environment.solar_event
    if event is None:
        event = "worst-week" if choice.orbits and choice.condition not in EVENT_DAYS else "none"
    if event != "none" and not choice.orbits:
        raise JaxseeError("environment.solar_event needs an orbit, not imported spectra.")
    if (days := sum(one.days for one in given.environment.segments)) and abs(
        days / 365.25 / given.years - 1
    ) > 0.02:
        warnings.append(
            f"The segments add up to {days:g} days, not {given.years:g} years; only their shares "
            "are used."
        )
    return Mission(
        parts,
        choice.load(),
        given.years,
        volume,
        None if event == "none" else dataclasses.replace(choice, condition=event).load(),
        EVENT_DAYS.get(event, EVENT_DAYS["worst-week"]),
        given.environment.spread,
        given.protons,
        given.samples,
        given.seed,
        priors,
        given.name or path.stem,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def read_mission(path: PathLike, *, progress: Progress | None = None) -> Mission:
    """Read a mission file, and the files that it names by paths from its own folder."""
    with naming(path), recording() as files:
        raw = _toml(path)
        if isinstance(version := raw.get("format"), int) and version != FORMAT:
            raise JaxseeError(
                f"the file has format {version}, but this jaxsee reads format {FORMAT}."
            )
        try:
            mission = _mission(keys.MissionKeys.model_validate(raw), Path(path), progress)
        except pydantic.ValidationError as error:
            start = f" Start the file with format = {FORMAT}." if version is None else ""
            raise JaxseeError(_explain(error, raw) + start) from None
        except JaxseeError as error:
            flags = re.search(r"--(column|unit|decimal|sheet|extra|skip|encoding)", str(error))
            raise JaxseeError(str(error) + _AS_KEYS * bool(flags)) from None
    inputs = {os.path.relpath(file, Path(path).parent): digest for file, digest in files.items()}
    return dataclasses.replace(mission, inputs=inputs)
