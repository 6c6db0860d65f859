"""The spectra that reach a part."""

from __future__ import annotations

from jaxsee.jobs.base import Request, Watcher, job
from jaxsee.jobs.groups.mission import MissionFields
from jaxsee.jobs.results.environment import EnvironmentResult


class EnvironmentRequest(MissionFields, Request):
    """An orbit and a shield, or files of spectra."""

    essentials = ("orbit", "shield", "condition", "ions", "protons")


@job(EnvironmentRequest)
def environment(
    request: EnvironmentRequest, *, progress: Watcher | None = None
) -> EnvironmentResult:
    """The LET and proton spectra on an orbit behind a shield, or in a file."""
    inside = request._read_environment(progress).inside()
    notes = (*inside.assumptions, *inside.warnings)
    return EnvironmentResult(request=request, notes=notes, environment=inside)
