"""The results of a mission's rows, and their sums over the kinds of effect and the assemblies."""

import collections

import numpy as np

from jaxsee._core.types import Vector
from jaxsee.errors import JaxseeError
from jaxsee.system.assemblies import NO_ASSEMBLY, by_name
from jaxsee.system.blocks import Signed
from jaxsee.system.bounds import proton_bounds
from jaxsee.system.details import Details, Sampler
from jaxsee.system.downtime import OutageSamples
from jaxsee.system.loss import loss_by, sample_losses, share_to_gain
from jaxsee.system.margins import Doses
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.results import AssemblyResult, BeamAdvice, NullBounds, PartResult, ProtonTest
from jaxsee.system.summaries import RateSamples, rate_samples, summarised
from jaxsee.units import DAYS_PER_YEAR

# A further clean run that leaves more than this share of a part's risk is not worth its beam time.
_HARDLY_LESS = 0.8


def _advice(part: Part, clean: Vector, mission: Mission) -> BeamAdvice | None:
    """``clean`` is the part's row of ``Details.clean``."""
    risks = clean[1] / np.maximum(clean[0], 1e-30)
    share_left = risks[:, 1:] / np.maximum(risks[:, :1], 1e-35)
    rule = mission.priors["advice"]
    tests = [
        BeamAdvice(part.name, part.effect, let, fluence, float(share_left[i, j]))
        for i, let in enumerate(rule["lets"])
        for j, fluence in enumerate(rule["fluences"])
    ]
    enough = [test for test in tests if test.share_left <= rule["share_left"]]
    if enough:
        return min(enough, key=lambda test: (test.fluence, test.let))
    best = min(tests, key=lambda test: test.share_left)
    return None if part.category == "null" and best.share_left > _HARDLY_LESS else best


def _check_sampled(part: Part, rates: np.ndarray, fits: bool) -> None:
    if not np.isfinite(rates.sum()) or (part.category == "partial" and not fits):
        raise JaxseeError(
            f"part {part.name!r}: no curve of the prior fits its data within the die area. "
            "Check its cross section, onset and die area.",
            code="prior-conflict",
        )


class Tally:
    """Gathered row by row. The dictionaries of ``rates`` and ``outages`` are by ``destructive``.

    ``fatal`` are the events per day that end a copy, in each sample.
    """

    def __init__(self, sampler: Sampler, doses: Doses) -> None:
        self._sampler, self._mission, self._doses = sampler, sampler.mission, doses
        self._assemblies = by_name(self._mission.assemblies, self._mission.parts)
        self._cases = sampler.cases
        none, samples = OutageSamples.none(len(self._cases)), self._mission.samples
        self.results: list[PartResult] = []
        self.rates = dict.fromkeys((True, False), RateSamples.none(len(sampler.further), samples))
        self.outages = dict.fromkeys((True, False), none)
        self.fatal = np.zeros(samples)
        self._outages_of = dict.fromkeys(self._assemblies, none)
        self._survivals_of: dict[str, list[Signed]] = collections.defaultdict(list)

    def add(self, place: int, found: Details, row: int, bounds: NullBounds | None) -> PartResult:
        part, is_advised = self._mission.parts[place], self._mission._could_run_clean(place)
        rates, weights = np.asarray(found.rates[row]), np.asarray(found.weights[row])
        _check_sampled(part, rates, bool(found.fits[row]))
        exposed, fatal_share = (
            float(found.copies[row] * found.exposed[row]),
            float(found.fatal[row]),
        )
        samples = rate_samples(rates, weights, self._sampler.factors, exposed)
        outages, kind = self._outage_samples(part, found, row, samples), bool(part.destructive)
        self.rates[kind] = self.rates[kind].plus(samples)
        self.outages[kind] = self.outages[kind].plus(outages)
        if kind:
            self.fatal += fatal_share * samples.samples[0]
        if (name := part.assembly) is not None and found.at_the_end is not None:
            self._outages_of[name] = self._outages_of[name].plus(outages)
            self._survivals_of[name].append(Signed(*(one[row] for one in found.at_the_end)))
        result = PartResult(
            part,
            summarised(samples, self._sampler.further, self._mission),
            bounds,
            float(weights.sum() ** 2 / np.sum(weights**2)),
            *self._at_stake(part, found, row, float(outages.means[0])),
            _advice(part, found.clean[row], self._mission) if is_advised else None,
            outages.summarised(),
            fatal_share * float(samples.means[0]),
            exposed,
            self._proton_test(place, found, row),
            self._doses.by_part[part.name].dose_rad,
            self._doses.by_part[part.name].damage_mev_g,
        )
        self.results.append(result)
        return result

    def _outage_samples(
        self, part: Part, found: Details, row: int, rates: RateSamples
    ) -> OutageSamples:
        if not part._has_outages:
            return OutageSamples.none(len(self._cases))
        means = rates.means[self._cases]
        if found.left is None:
            no_time = OutageSamples.none(len(self._cases)).odds
            return OutageSamples(rates.samples[self._cases], no_time, means, False)
        return OutageSamples.of_left(np.asarray(found.left[row]), means, not part._missing_time)

    def _at_stake(
        self, part: Part, found: Details, row: int, outages_per_day: float
    ) -> tuple[float | None, float]:
        """The chance that this effect alone ends the mission, and the gain from testing for it.

        No test shows the flux, so the share to gain is that at the nominal one.
        """
        factors, weights = self._sampler.factors, np.asarray(found.weights[row])
        totals = np.asarray(found.rates[row])[:2].sum(axis=1, dtype=float)
        nominal = factors.nominal(totals)
        if not part.destructive or not part._has_a_rate:
            return None, outages_per_day * share_to_gain(nominal, weights)
        losses = self._losses(part, found, row, factors.applied(totals))
        loss = float(np.average(losses, weights=weights))
        return loss, loss * share_to_gain(self._losses(part, found, row, nominal), weights)

    def _losses(self, part: Part, found: Details, row: int, rates: np.ndarray) -> np.ndarray:
        days = self._mission.years * DAYS_PER_YEAR * float(found.exposed[row] * found.fatal[row])
        return loss_by(part, self._assemblies.get(part.assembly or "", NO_ASSEMBLY), days * rates)

    def _proton_test(self, place: int, found: Details, row: int) -> ProtonTest | None:
        if (runs := self._mission._proton_runs.get(place)) is None:
            return None
        part, sampler = self._mission.parts[place], self._sampler
        bounds = proton_bounds(runs, self._mission, sampler.spectra, sampler.shield_of(place))
        from_ions = from_protons = None
        if part.destructive:
            rates = self._sampler.factors.applied(np.asarray(found.rates[row], float))
            losses = [self._losses(part, found, row, of_one_cause) for of_one_cause in rates]
            from_ions, from_protons = np.average(losses, 1, found.weights[row]).tolist()
        return ProtonTest(
            max(run.energy_mev for run in runs.counted),
            sum(run.fluence * run.copies for run in runs.counted),
            runs.events,
            float(bounds.max()),
            (float(bounds.min()), float(bounds.max())),
            part.category in ("technology", "proton"),
            from_ions,
            from_protons,
        )

    def assemblies(self) -> tuple[AssemblyResult, ...]:
        def loss(name: str) -> float:
            mean = sample_losses(self._survivals_of[name], self._mission.samples).mean()
            return float(np.clip(mean, 0.0, 1.0)) + 0.0

        return tuple(
            AssemblyResult(assembly, loss(name), self._outages_of[name].summarised())
            for name, assembly in self._assemblies.items()
        )
