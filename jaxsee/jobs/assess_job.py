"""The rates, survival and risk of a whole parts list."""

from __future__ import annotations

import dataclasses
from typing import Annotated

import pydantic

import jaxsee as see
from jaxsee._domains import AT_LEAST_ONE, MISSION_SAMPLES, SEED
from jaxsee.errors import renaming
from jaxsee.io.files import from_folder, from_uploads
from jaxsee.jobs.base import Request, Watcher, job, precision_notes, task
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.fitting import ENVIRONMENT_SPREAD
from jaxsee.jobs.results.assess import AssessResult
from jaxsee.jobs.values import File, several
from jaxsee.notes import by_severity


class AssessRequest(Request):
    """A mission file. The files that it names lie in its folder, or else are among ``files``."""

    _heading = "In place of the mission file's values"
    essentials = ("mission",)

    mission: Annotated[File, about("The mission and its parts, in TOML.", form="FILE")]
    files: Annotated[
        tuple[File, ...],
        about(
            "The files that the mission names, if it has no folder.", form="FILE", repeatable=True
        ),
        pydantic.BeforeValidator(several),
    ] = ()
    samples: Annotated[
        int | None, about("How many rates to draw for each part."), MISSION_SAMPLES
    ] = None
    seed: Annotated[int | None, about("The seed of the draws."), SEED] = None
    environment_spread: Annotated[float | None, ENVIRONMENT_SPREAD, AT_LEAST_ONE] = None


@job(AssessRequest)
def assess(request: AssessRequest, *, progress: Watcher | None = None) -> AssessResult:
    """The rates, survival and risk of a whole parts list, with a report."""
    from jaxsee.jobs.mission_file import load_mission
    from jaxsee.jobs.mission_keys import as_mission_key

    resolve = from_uploads(request.files) if request.files else from_folder
    mission = load_mission(request.mission, resolve, progress)
    mission = dataclasses.replace(
        mission, **request._values("samples", "seed", "environment_spread")
    )

    with renaming(as_mission_key):
        found = see.assess(mission, progress=task(progress, "Parts"))

    # The reports are made from the assessment, so it must hold the same notes as the result.
    notes = (*precision_notes(request), *(note.renamed(as_mission_key) for note in found.notes))
    assumptions, warnings = by_severity(list(dict.fromkeys(notes)))
    found = dataclasses.replace(found, assumptions=assumptions, warnings=warnings)
    return AssessResult(request=request, notes=found.notes, assessment=found)
