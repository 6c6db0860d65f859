"""The rates, survival and risk of a whole parts list."""

import collections
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._checks import check_type
from jaxsee._kernels import kernel
from jaxsee._keys import key_bits, key_of
from jaxsee.batching import Progress
from jaxsee.errors import JaxseeError
from jaxsee.prediction.survival import log_risk
from jaxsee.prediction.uncertainty import summarise
from jaxsee.system.bounds import null_bounds
from jaxsee.system.caveats import Caveats
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.results import RISK_CLASSES, Assessment, BeamAdvice, PartResult, Rates
from jaxsee.system.sampling import Sampled, build_models, sample_parts, spectra_of
from jaxsee.units import DAYS_PER_YEAR

_TIMES = np.linspace(0.0, 1.0, 21)[1:] ** 2


def _summarise(rates: np.ndarray, mission: Mission) -> Rates:
    by_name = dict(zip(spectra_of(mission), rates, strict=True))
    total = summarise(by_name["mission"].sum(axis=0))
    solar = float(by_name["solar"].sum(axis=0).mean()) if "solar" in by_name else 0.0
    return Rates(
        total,
        summarise(by_name["mission"][0]),
        summarise(by_name["mission"][1]),
        max(total.mean - solar, 0.0),
        solar,
        summarise(by_name["event"].sum(axis=0)) if "event" in by_name else None,
        total.mean * mission.years * DAYS_PER_YEAR,
    )


@kernel
def _group_survival(events: Array, devices: Array, needed: Array) -> Array:
    return -jnp.expm1(log_risk(events, devices, needed))


class _Survival:
    """The chance, in each sample, of getting to each time, and through a solar event as well."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._series = np.zeros((2, mission.samples))
        self._redundant = np.ones((_TIMES.size + 1, mission.samples))
        self._waiting: dict[str, np.ndarray] = {}
        self._rows = collections.Counter(part.name for part in mission.parts if part.destructive)

    def _events(self, rates: np.ndarray) -> np.ndarray:
        days = self._mission.years * DAYS_PER_YEAR
        extra = np.maximum(rates[1] - rates[0], 0) * min(self._mission.solar_event_days, days)
        return np.vstack([_TIMES[:, None] * days * rates[0], days * rates[0] + extra])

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
            group = _group_survival(self._events(totals), float(part.quantity), part.needed)
            self._redundant *= np.asarray(group)

    def mean(self) -> np.ndarray:
        return np.mean(self._redundant * np.exp(-self._events(self._series)), axis=1)


def _advice(part: Part, share_left: np.ndarray, mission: Mission) -> BeamAdvice:
    rule = mission.priors["advice"]
    tests = [
        BeamAdvice(part.name, part.effect, let, fluence, float(share_left[i, j]))
        for i, let in enumerate(rule["lets"])
        for j, fluence in enumerate(rule["fluences"])
    ]
    enough = [test for test in tests if test.share_left <= rule["share_left"]]
    if enough:
        return min(enough, key=lambda test: (test.fluence, test.let))
    return min(tests, key=lambda test: test.share_left)


def _check_sampled(part: Part, sampled: Sampled) -> None:
    if not np.isfinite(sampled.rates).all() or (part.category != "runs" and not sampled.ess > 0):
        raise JaxseeError(
            f"part {part.name!r}: no curve of the prior fits its data within the die area. "
            "Check its cross section, onset and die area.",
            code="prior-conflict",
        )


def _risk_class(rates: Rates, limits: list[float]) -> str:
    return RISK_CLASSES[sum(rates.mtbe_days < limit for limit in limits)]


def assess(mission: Mission, *, progress: Progress | None = None) -> Assessment:
    """Sample every part's rate from what is known about it, and add them up sample by sample."""
    check_type("mission", mission, Mission, "a Mission, such as read_mission gives")
    models, caveats = build_models(mission), Caveats(mission)
    normal = np.asarray(jax.random.normal(key_of(key_bits(mission.seed)), (mission.samples,)))
    flux_factor = np.exp(math.log(mission.environment_spread) * normal.astype(float))
    sums = {kind: np.zeros((len(models), 2, mission.samples)) for kind in (True, False)}
    survival, results, advices = _Survival(mission), [], []
    # A fixed order makes even the rounding of the sums independent of the list's order.
    ordered = sorted(mission.parts, key=lambda part: (part.name, part.effect))
    for part, sampled, posterior in sample_parts(ordered, mission, models, progress):
        _check_sampled(part, sampled)
        caveats.add(part, sampled, posterior)
        per_device = sampled.rates * flux_factor
        sums[bool(part.destructive)] += part.quantity * per_device
        if part.destructive:
            survival.add(part, per_device)
        rates = _summarise(part.quantity * per_device, mission)
        bounds = null_bounds(part, mission, models[0]) if part.category == "null" else None
        ess = mission.samples if math.isnan(sampled.ess) else float(sampled.ess)
        results.append(PartResult(part, rates, bounds, ess))
        if part.category == "technology":
            # A spare hides a failure, so such a part is worth less to test.
            events = per_device[0].sum(axis=0) * mission.years * DAYS_PER_YEAR
            loss = 1 - np.mean(
                np.asarray(_group_survival(events, float(part.quantity), part.needed))
            )
            worth = (bool(part.destructive), loss if part.destructive else rates.total.mean)
            advices.append((worth, _advice(part, sampled.share_left, mission)))
    destructive, recoverable = (_summarise(sums[kind], mission) for kind in (True, False))
    curve, limits = survival.mean(), mission.priors["risk"]
    return Assessment(
        mission,
        tuple(sorted(results, key=lambda result: -result.rates.total.mean)),
        _summarise(sums[True] + sums[False], mission),
        destructive,
        recoverable,
        {
            "destructive": _risk_class(destructive, limits["destructive"]),
            "recoverable": _risk_class(recoverable, limits["recoverable"]),
        },
        float(curve[-2]),
        float(curve[-1]) if mission.solar_event else None,
        np.append(0.0, _TIMES) * mission.years,
        np.append(1.0, curve[:-1]),
        {"destructive": sums[True][0].sum(axis=0), "recoverable": sums[False][0].sum(axis=0)},
        max(advices, key=lambda pair: pair[0])[1] if advices else None,
        caveats.assumptions(),
        caveats.warnings(),
    )
