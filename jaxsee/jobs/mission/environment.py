"""What the environment keys of a mission file give: its spectra, its solar events and its dose."""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxsee.environment.shielded import Environment
from jaxsee.environment.space import EVENT_DAYS
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.mission import keys
from jaxsee.jobs.steps.environment import (
    phase_warnings,
    read_surroundings,
)
from jaxsee.notes import Named, Note, assumption, warning


class Spectra(NamedTuple):
    """Of the ``solar_events``, the one named ``event`` also counts in the survival."""

    environment: Environment
    solar_events: dict[str, Environment]
    event: str
    notes: list[Note]


def _event_named(own: keys.EnvironmentKeys) -> str:
    """An orbit gets the worst week beside it, unless its condition is an event already."""
    if own.solar_event is not None:
        return own.solar_event
    return "worst-week" if own._phases() and own.condition not in EVENT_DAYS else "none"


def _during(own: keys.EnvironmentKeys, event: str, progress: Watcher | None) -> Environment:
    """Of several phases, the event falls in the one that is most open to it."""
    found = read_surroundings(own._during(event), {}, None, None, progress)
    if found.exposure is None or not found.exposure.phases:
        return found.inside()
    worst = max(found.exposure.phases, key=lambda phase: float(np.sum(phase.fluxes[-1])))
    told = [note for note in found.exposure.assumptions if note.code != "orbit"]
    where = assumption(
        "orbit", f"It falls in the phase that is most open to it: {worst.info.orbit}."
    )
    info = dataclasses.replace(worst.info, warnings=())
    exposure = dataclasses.replace(worst, info=info, assumptions=(where, *told))
    return dataclasses.replace(found, exposure=exposure).inside()


def mission_spectra(given: keys.MissionKeys, progress: Watcher | None) -> Spectra:
    own, event = given.environment, _event_named(given.environment)
    table = own.table._table_options() if own.table else {}
    environment = read_surroundings(own, table, given.years, given.start, progress).inside()
    names = () if event == "none" else EVENT_DAYS
    notes = list(phase_warnings(own, given.years))
    if own._phases() and table:
        notes.append(warning("no-effect", Named("table"), " has no effect on an orbit."))
    return Spectra(
        environment, {name: _during(own, name, progress) for name in names}, event, notes
    )
