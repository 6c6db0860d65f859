"""The chance of losing the mission to destructive events, and what that means for its target."""

import collections
import dataclasses
import math
from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core import defaults
from jaxsee._core.display import format_chance
from jaxsee._core.kernels import kernel
from jaxsee._core.types import Real, Vector
from jaxsee.notes import Note, Remedy, assumption, by_severity, warning
from jaxsee.prediction.survival import log_risk
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.results import RISK_CLASSES, Assessment, LossVerdict
from jaxsee.units import DAYS_PER_YEAR

TIMES = np.linspace(0.0, 1.0, 21)[1:] ** 2


@kernel
def _group_loss(events: Vector, devices: Real, needed: Real) -> Array:
    return jnp.exp(log_risk(events, devices, needed))


def loss_by(part: Part, events: np.ndarray) -> np.ndarray:
    """The chance that too few copies are left, where each expects ``events``."""
    if part.needed is None or part.needed == part.quantity:
        return -np.expm1(-part.quantity * events)
    return np.asarray(_group_loss(events, float(part.quantity), part.needed), float)


def share_to_gain(samples: np.ndarray) -> float:
    """The expected share by which the mean falls once the truth is known; a rise counts as 0."""
    mean = float(samples.mean())
    return float(np.maximum(mean - samples, 0).mean()) / mean if mean else 0.0


class Survival:
    """The chance, in each sample, of getting to each time, and through a solar event as well."""

    def __init__(self, mission: Mission, times: np.ndarray = TIMES) -> None:
        self._mission, self._times = mission, times
        self._series = np.zeros((2, mission.samples))
        self._redundant = np.ones((times.size + 1, mission.samples))
        self._waiting: dict[str, np.ndarray] = {}
        self._rows = collections.Counter(part.name for part in mission.parts if part.destructive)

    def _events(self, rates: np.ndarray) -> np.ndarray:
        days = self._mission.years * DAYS_PER_YEAR
        extra = np.maximum(rates[1] - rates[0], 0) * min(self._mission.solar_event_days, days)
        return np.vstack([self._times[:, None] * days * rates[0], days * rates[0] + extra])

    def add(self, part: Part, rates: np.ndarray) -> None:
        """Any destructive effect ends a device, so its effects are summed before redundancy."""
        totals = rates[[0, -1 if self._mission.solar_event else 0]].sum(axis=1)
        totals = totals + self._waiting.pop(part.name, 0.0)
        self._rows[part.name] -= 1
        if self._rows[part.name]:
            self._waiting[part.name] = totals
        elif part.needed == part.quantity:
            self._series += part.quantity * totals
        else:
            self._redundant *= 1 - loss_by(part, self._events(totals))

    def samples(self) -> np.ndarray:
        """A row for each time, and a last one for the end with a solar event."""
        return self._redundant * np.exp(-self._events(self._series))


def judge_loss(
    mission: Mission, survivals: np.ndarray, at_bounds: np.ndarray | None
) -> LossVerdict:
    """``at_bounds`` are the survivals with each null result at its Poisson bound."""
    survival = float(survivals.mean())
    error = float(survivals.std()) / math.sqrt(survivals.size)
    return _verdict(mission, survival, error, None if at_bounds is None else 1 - at_bounds.mean())


def _verdict(
    mission: Mission, survival: float, sampling_error: float, loss_at_bounds: float | None
) -> LossVerdict:
    target = mission.survival or defaults.SURVIVAL_TARGET
    limits = [target**times for times in mission.priors["loss"]["times_allowed"]]
    return LossVerdict(
        1 - survival,
        sampling_error,
        target,
        survival >= target,
        RISK_CLASSES[sum(survival < limit for limit in limits)],
        None if loss_at_bounds is None else float(loss_at_bounds),
    )


def with_target(found: Assessment, survival: float) -> Assessment:
    """The assessment for another target. No rate depends on it, so nothing is drawn again."""
    mission = dataclasses.replace(found.mission, survival=survival)
    if (old := found.loss) is None:
        return dataclasses.replace(found, mission=mission)
    loss = _verdict(mission, found.survival, old.sampling_error, old.at_poisson_bounds)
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
            "The target is met by the prior on the parts with null results, not by their tests "
            "alone. With each at its Poisson bound, the chance of loss is "
            f"{format_chance(loss.at_poisson_bounds or 0.0)}. More fluence would close that gap.",
        )
    if loss.met and with_event is not None and with_event < loss.survival_target:
        yield warning(
            "missed-with-solar-event",
            "The verdict leaves out the solar event. With one, the chance of loss is "
            f"{format_chance(1 - with_event)}, which misses the target.",
        )
