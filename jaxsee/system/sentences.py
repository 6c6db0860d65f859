"""The survival and the availability of an assessment, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from jaxsee._core.display import (
    format_allowed_loss,
    format_availability,
    format_cell,
    format_chance,
)
from jaxsee.system.parts import named_few

if TYPE_CHECKING:
    from jaxsee.system.results import Assessment, LossVerdict

_WORDS = {
    "not met": "MISSED",
    "not judged": "NOT JUDGED",
    "met on assumptions": "met on assumptions",
}


def _judged(assessment: Assessment, kind: str) -> str:
    requirement = assessment.verdict._of(kind)
    assert requirement is not None
    return f"the {kind} target is {_WORDS.get(requirement.status, 'met')}"


def loss_sentence(assessment: Assessment, loss: LossVerdict) -> str:
    error = f" (sampling error {format_chance(loss.sampling_error)})" * (
        loss.sampling_error >= 1e-6
    )
    unsafe = [part for part in assessment.mission.parts if part._is_overstressed]
    why = f", since the safe voltage of {named_few(unsafe)} is exceeded" if unsafe else ""
    return (
        f"The mean chance of losing the mission is {format_chance(loss.probability)}{error}, and "
        f"{format_allowed_loss(loss.survival_target)} is allowed: "
        f"{_judged(assessment, 'survival')}{why}."
    )


def outage_sentence(assessment: Assessment) -> str:
    found, target = assessment.outages, assessment.mission.availability
    count, judged = f"The mission has a mean of {format_cell(found.per_year)} outages a year", ""
    if target is not None:
        judged = f", and {100 * target:.10g} % is required: {_judged(assessment, 'availability')}"
    if found.availability is None:
        known = f"at least {format_cell(found.known_hours_per_year)} hours a year, but "
        return (
            f"{count}. Their downtime is {known * (found.known_hours_per_year > 0)}unknown{judged}."
        )
    text = (
        f"{count}, which take {format_cell(found.downtime_hours_per_year)} hours. Its availability "
        f"is {format_availability(found.availability)}{judged}."
    )
    if (day := found.worst_day) is None or day.availability is None:
        return text
    word = {True: ", which is above the target", False: ", which misses it", None: ""}[
        day.meets(target)
    ]
    return f"{text} On the worst day it is {format_availability(day.availability)}{word}."
