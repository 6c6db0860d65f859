"""The chance of losing the mission to destructive events, and what that means for its target."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from jax import Array

from jaxsee._core.display import format_chance
from jaxsee._core.domains import Keywords
from jaxsee._core.kernels import kernel_with
from jaxsee._core.tails import log_survival
from jaxsee.notes import Note, Remedy, assumption, by_severity, warning
from jaxsee.system.assemblies import Assembly
from jaxsee.system.blocks import Signed
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.results import RISK_CLASSES, Assessment, LossVerdict
from jaxsee.system.stacking import CHUNKS, chunk_size, for_each_sample


@kernel_with(3)
def _log_survival(events: np.ndarray, copies: int, needed: int, cold: bool) -> Array:
    return log_survival(events, copies, needed, cold=cold)


def too_few_left(whole: Part | Assembly, events: np.ndarray) -> np.ndarray:
    if whole.needed is None or whole.needed == whole.quantity:
        return -np.expm1(-whole.quantity * events)
    if whole.needed == 1 and whole.standby != "cold":
        return (-np.expm1(-events)) ** whole.quantity
    # Padded, so that a new number of samples compiles nothing.
    padded = np.resize(events, CHUNKS * chunk_size(events.size))
    logs = _log_survival(padded, whole.quantity, whole.needed, whole.standby == "cold")
    return -np.expm1(np.asarray(logs, float)[: events.size])


def loss_by(part: Part, assembly: Assembly, events: np.ndarray) -> np.ndarray:
    """The chance that too few copies are left, where each expects ``events`` while it is in use."""
    if not part._has_spares:
        return too_few_left(assembly, part.quantity * events)
    loss = too_few_left(part, events)
    if assembly.quantity == 1:
        return loss
    return too_few_left(assembly, -np.log1p(-np.minimum(loss, np.nextafter(1.0, 0.0))))


def sample_losses(survivals: list[Signed], samples: int) -> np.ndarray:
    """For each sample, the loss of its block, from the factors of the survival."""
    logs, negatives = np.sum(survivals, axis=0, dtype=float)
    losses = np.where(negatives % 2, 1 + np.exp(logs), -np.expm1(logs))
    return for_each_sample(losses, samples)


def share_to_gain(samples: np.ndarray, weights: np.ndarray) -> float:
    """The expected share by which the mean falls once the truth is known; a rise counts as 0."""
    mean = np.average(samples, weights=weights)
    return float(np.average(np.maximum(mean - samples, 0), weights=weights) / mean) if mean else 0.0


def against_the_target(mission: Mission, probability: float) -> Keywords:
    """The fields of a ``LossVerdict`` that depend on the target."""
    survival, target = 1 - probability, mission._survival_target
    limits = [target**times for times in mission.priors["loss"]["times_allowed"]]
    # Above its safe voltage a MOSFET has no rate that could be trusted.
    is_unsafe = any(part._is_overstressed for part in mission.parts)
    return {
        "survival_target": target,
        "met": survival >= target and not is_unsafe,
        "risk_class": RISK_CLASSES[-1 if is_unsafe else sum(survival < limit for limit in limits)],
    }


def with_target(found: Assessment, survival: float) -> Assessment:
    """The assessment for another target. No rate depends on it, so nothing is drawn again."""
    mission = dataclasses.replace(found.mission, survival=survival)
    if (old := found.loss) is None:
        return dataclasses.replace(found, mission=mission)
    loss = dataclasses.replace(old, **against_the_target(mission, old.probability))
    outdated = {note.code for note in loss_notes(found.mission, old, found.survival_with_event)}
    kept = [note for note in found.notes if note.code not in outdated]
    notes = [*loss_notes(mission, loss, found.survival_with_event), *kept]
    assumptions, warnings = by_severity(notes)
    return dataclasses.replace(
        found,
        mission=mission,
        loss=loss,
        risk_classes=found.risk_classes | {"destructive": loss.risk_class},
        assumptions=assumptions,
        warnings=warnings,
    )


def _closing_the_gap(loss: LossVerdict) -> str:
    allowed = 1 - loss.survival_target
    if enough := [fluence for fluence, left in loss.at_more_fluence if left <= allowed]:
        return f"Clean runs of {min(enough):.0e} ions/cm² at the same LETs would close that gap."
    most = max(fluence for fluence, _ in loss.at_more_fluence)
    return (
        f"Even clean runs of {most:.0e} ions/cm² would not close that gap, since the bound allows "
        "a tiny cross section with a very low onset."
    )


def loss_notes(mission: Mission, loss: LossVerdict, with_event: float | None) -> Iterator[Note]:
    allowed = 1 - loss.survival_target
    if mission.survival is None:
        text = f"No target given, so a chance of survival of {loss.survival_target}; "
        yield assumption("default-survival", text, Remedy("survival"), " sets it.")
    if abs(loss.probability - allowed) < 2 * loss.sampling_error:
        yield warning(
            "verdict-within-noise",
            "The chance of loss is within two sampling errors of the target, so another seed can "
            "turn the verdict. Raise ",
            Remedy("samples"),
            ".",
        )
    if loss.met and (loss.at_poisson_bounds or 0.0) > allowed:
        yield warning(
            "verdict-rests-on-prior",
            "The survival target is met by the prior on the parts with null results, not by their "
            "tests alone. With each at its Poisson bound, the chance of loss is "
            f"{format_chance(loss.at_poisson_bounds or 0.0)}. {_closing_the_gap(loss)}",
        )
    if loss.met and with_event is not None and with_event < loss.survival_target:
        yield warning(
            "missed-with-solar-event",
            "The chance of loss leaves out the solar event. With one, it is "
            f"{format_chance(1 - with_event)}, which misses the target.",
        )
