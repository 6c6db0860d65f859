"""What an assessment found. Rates are events per day."""

import collections
import dataclasses
import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxsee._core.display import Block, Tabular, notebook_html
from jaxsee.notes import Note
from jaxsee.prediction.uncertainty import RateSummary
from jaxsee.system.assemblies import Assembly
from jaxsee.system.downtime import Outages
from jaxsee.system.levers.lever import Lever
from jaxsee.system.margins import DamageMargin, DoseMargin, Doses
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.sentences import loss_sentence, outage_sentence
from jaxsee.system.verdict import MissionVerdict, verdict_of
from jaxsee.units import DAYS_PER_YEAR

RISK_CLASSES = ("Low", "Medium", "High", "Very High")
_NO_OUTAGES = Outages(0.0, (0.0, 0.0), 0.0, (0.0, 0.0), 1.0, (1.0, 1.0), 0.0)


@dataclasses.dataclass(frozen=True)
class NullBounds:
    """Bounds on the rate of a part that was tested and had no event, per device and day.

    Attributes:
        poisson: The rate of the worst curve that the run allows, if σ is level above its LET. It
            rests on no prior but the lowest onset.
        empirical: For latch-up, the bound of Space RHA after Ladbury. It is for GEO, whatever this
            mission's orbit is.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [
        ...     see.Part("Regulator", "SEL", null_let=60.0, null_fluence=1e7),
        ...     see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02),
        ... ]
        >>> found = see.assess(see.Mission(parts, space, years=5, survival=0.99))
        >>> [f"{result.bounds.poisson:.1e}" for result in found.parts if result.bounds]
        ['4.9e-05']
    """

    poisson: float
    empirical: float | None


@dataclasses.dataclass(frozen=True)
class ProtonTest:
    """What the proton runs of a part show, and what they leave open.

    Attributes:
        energy_mev: The highest energy of its runs, in MeV.
        fluence: The protons per cm², summed over its runs and the copies in them.
        events: The events in those runs.
        bound_per_day: The Poisson bound on the proton rate of one device, for the most severe
            shape. It rests on no prior.
        bound_range_per_day: That bound over all shapes.
        ions_from_prior: Whether its heavy-ion rate rests on the prior alone.
        loss_from_ions: For a destructive effect, the chance that it ends the mission if heavy ions
            were the only cause.
        loss_from_protons: The same for protons.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("iss", shield_g_cm2=1.0)
        >>> board = see.Part("Board", "SEL", proton_mev=200, proton_fluence=1e11)
        >>> test = see.assess(see.Mission([board], space, years=2)).parts[0].proton_test
        >>> test.loss_from_ions > test.loss_from_protons
        True
    """

    energy_mev: float
    fluence: float
    events: float
    bound_per_day: float
    bound_range_per_day: tuple[float, float]
    ions_from_prior: bool
    loss_from_ions: float | None
    loss_from_protons: float | None


@dataclasses.dataclass(frozen=True)
class Rates:
    """The uncertain rate of a part or of a whole system, in events per day.

    Attributes:
        total: From ions and protons together.
        ions: From ions alone.
        protons: From the reactions of protons alone.
        quiet_mean: The part of the mean that comes from cosmic rays and trapped protons.
        solar_mean: The rest, which comes from the solar particles of the mission.
        event: The rate during the mission's ``solar_event``, if it has one.
        expected_events: The mean number of events in the whole mission.
        events: The rate during each of the mission's ``solar_events``, by name.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [
        ...     see.Part("Regulator", "SEL", null_let=60.0, null_fluence=1e7),
        ...     see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02),
        ... ]
        >>> found = see.assess(see.Mission(parts, space, years=5, survival=0.99))
        >>> rates = found.destructive
        >>> rates.mtbe_days == 1 / rates.total.p90
        True
    """

    total: RateSummary
    ions: RateSummary
    protons: RateSummary
    quiet_mean: float
    solar_mean: float
    event: RateSummary | None
    expected_events: float
    events: dict[str, RateSummary] = dataclasses.field(default_factory=dict)

    @property
    def mtbe_days(self) -> float:
        """The mean time between events at the 90 % rate, in days."""
        return 1 / self.total.p90 if self.total.p90 > 0 else math.inf

    @property
    def mtbe_years(self) -> float:
        """The same in years."""
        return self.mtbe_days / DAYS_PER_YEAR


@dataclasses.dataclass(frozen=True)
class BeamAdvice:
    """The lightest beam test that would clear a part of most of its risk, if it came out clean.

    Attributes:
        part: The name of the part.
        effect: The effect to test for.
        let: The LET of the run, in MeV·cm²/mg.
        fluence: Its fluence, in ions per cm².
        share_left: The share of the part's chance of an event that a clean run leaves.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [
        ...     see.Part("Regulator", "SEL", null_let=60.0, null_fluence=1e7),
        ...     see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02),
        ... ]
        >>> found = see.assess(see.Mission(parts, space, years=5, survival=0.99))
        >>> found.advice.part, found.advice.effect
        ('Sensor', 'SEL')
    """

    part: str
    effect: str
    let: float
    fluence: float
    share_left: float


@dataclasses.dataclass(frozen=True)
class PartResult:
    """What an ``Assessment`` found for one effect in one type of part.

    Attributes:
        part: The part, as it was given.
        rates: The raw rates of all its powered copies together, before any protection. They are 0
            for a row that has only a rating.
        bounds: For a part whose test had no event, the bounds on one device.
        ess: The effective number of samples that fit its data.
        loss_probability: The chance that this destructive effect alone ends the mission, with its
            spares.
        test_gain: The expected fall of that chance, or of the outages per day of a recoverable
            effect, if a test showed the curve.
        advice: For an untested part, or a destructive effect with clean runs, the test to make.
        outages: Those that its protection and its spares leave.
        fatal_per_day: The mean rate of the events that end a copy, since nothing catches them.
        exposed_copies: The mean number of copies that can have an event, for which the rates are.
        proton_test: What its proton runs show, if it has any.
        dose_rad: The ionising dose behind its shield in rad, where the mission has one.
        damage_mev_g: The same for the displacement damage in its material, in MeV/g.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [
        ...     see.Part("Regulator", "SEL", null_let=60.0, null_fluence=1e7),
        ...     see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02),
        ... ]
        >>> found = see.assess(see.Mission(parts, space, years=5, survival=0.99))
        >>> [(result.part.name, result.part.category) for result in found.parts]
        [('Sensor', 'technology'), ('Regulator', 'null')]
    """

    part: Part
    rates: Rates
    bounds: NullBounds | None
    ess: float
    loss_probability: float | None = None
    test_gain: float = 0.0
    advice: BeamAdvice | None = None
    outages: Outages = _NO_OUTAGES
    fatal_per_day: float = 0.0
    exposed_copies: float = 1.0
    proton_test: ProtonTest | None = None
    dose_rad: float | None = None
    damage_mev_g: float | None = None


@dataclasses.dataclass(frozen=True)
class AssemblyResult:
    """What an ``Assessment`` found for all copies of a board or a box.

    Attributes:
        assembly: The assembly, as it was given or named.
        loss_probability: The chance that it ends the mission, with its spares.
        outages: Those of all its parts.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("iss", shield_g_cm2=1.0)
        >>> chip = see.Part("MCU", "SEL", technology="bulk CMOS", assembly="Computer")
        >>> found = see.assess(see.Mission([chip], space, years=2))
        >>> print(f"{found.assemblies[0].loss_probability / found.loss.probability:.2f}")
        1.00
    """

    assembly: Assembly
    loss_probability: float
    outages: Outages


def loss_shares(
    results: Iterable[PartResult], assemblies: Iterable[AssemblyResult]
) -> dict[tuple[str, str], float]:
    """By name and effect. An assembly with spares is also lost to two different parts, which the
    chance of neither alone holds."""
    alone = [(result.part, result.loss_probability or 0.0) for result in results]
    within: dict[str | None, float] = collections.defaultdict(float)
    for part, loss in alone:
        within[part.assembly] += loss
    factors: dict[str | None, float] = {
        one.assembly.name: max(one.loss_probability / within[one.assembly.name], 1.0)
        for one in assemblies
        if one.assembly._has_spares and within[one.assembly.name]
    }
    losses = {(x.name, x.effect): loss * factors.get(x.assembly, 1.0) for x, loss in alone if loss}
    total = sum(losses.values())
    return {row: loss / total for row, loss in losses.items()}


def by_test_gain(results: Iterable[PartResult]) -> list[PartResult]:
    """Destructive effects come first."""
    with_rates = (result for result in results if result.part._has_a_rate)
    return sorted(with_rates, key=lambda result: (not result.part.destructive, -result.test_gain))


@dataclasses.dataclass(frozen=True)
class LossVerdict:
    """The chance that destructive events end the mission, against its target.

    Attributes:
        probability: That chance, from 0 to 1.
        sampling_error: Its standard error from the finite number of samples.
        survival_target: The chance of survival that is required.
        met: Whether the target is met. It is not if a MOSFET is above its safe voltage.
        risk_class: ``Low`` if it is, and else ``Medium``, ``High`` or ``Very High``.
        at_poisson_bounds: The same chance with each null result at its Poisson bound, where there
            are any.
        from_ions: The same chance if heavy ions were the only cause, where there is a proton run.
        from_protons: The same for protons.
        at_more_fluence: Pairs of a fluence in ions per cm², and the chance at the Poisson bounds if
            each null result had stayed clean up to that fluence.
        without_unsure: The same chance without the rows of a bill of materials that may be no
            chips, where there are any.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [
        ...     see.Part("Regulator", "SEL", null_let=60.0, null_fluence=1e7),
        ...     see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02),
        ... ]
        >>> found = see.assess(see.Mission(parts, space, years=5, survival=0.99))
        >>> found.loss.met == (found.loss.probability <= 1 - found.loss.survival_target)
        True
    """

    probability: float
    sampling_error: float
    survival_target: float
    met: bool
    risk_class: str
    at_poisson_bounds: float | None
    from_ions: float | None = None
    from_protons: float | None = None
    at_more_fluence: tuple[tuple[float, float], ...] = ()
    without_unsure: float | None = None

    @property
    def _of_sure_rows(self) -> float:
        return self.probability if self.without_unsure is None else self.without_unsure


class WithProtonMargin(NamedTuple):
    """The mission's figures with the margin that a review puts on estimated proton rates."""

    loss: float
    availability: float | None

    def misses_the_survival(self, mission: Mission) -> bool:
        return self.loss > 1 - mission._survival_target

    def misses_the_availability(self, mission: Mission) -> bool:
        return self.availability is not None and self.availability < (mission.availability or 0.0)


@dataclasses.dataclass(frozen=True)
class Assessment(Tabular):
    """The risk of a parts list on a mission. ``assess`` gives it, and ``write_report`` writes it.

    Read its ``verdict`` first. That covers every requirement, where ``loss`` and ``risk_class``
    concern single events alone.

    Attributes:
        mission: The mission that was assessed.
        parts: The result of each part, the highest mean rate first.
        system: The rates of all effects together.
        destructive: The rates of the effects that end a device.
        recoverable: The rates of the others.
        risk_classes: The class of ``destructive`` effects by the chance of loss, and of
            ``recoverable`` ones by the mean time between their outages. The latter is at least
            ``High`` if the availability is missed, and ``Medium`` if it cannot be judged.
        survival: The chance that no destructive event ends the mission.
        survival_with_event: The same with one solar event, if the mission has one.
        survival_years: Times in years, from the launch to the end.
        survival_curve: The chance of getting to each.
        samples: The ``destructive`` and the ``recoverable`` events per day in each sample.
        advice: The first test to make: of an untested part, or of one whose clean runs leave it
            a large share of the loss.
        assumptions: What the numbers take for granted.
        warnings: Where the numbers may mislead. Read them first.
        loss: The chance of loss against its target, if any destructive effect is listed.
        mtbe_classes: The classes of both kinds by the mean time between the events that the
            protection leaves.
        dose_margins: The margin of each part that has a dose rating, the least first.
        outages: How often and how long the mission is down.
        assemblies: The result of each board or box.
        damage_margins: The margin of each part that has a damage rating, the least first.
        levers: What moves the loss or the downtime, by the largest share of either first.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [
        ...     see.Part("Regulator", "SEL", null_let=60.0, null_fluence=1e7),
        ...     see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02),
        ... ]
        >>> found = see.assess(see.Mission(parts, space, years=5, survival=0.99))
        >>> found.risk_class, [row["part"] for row in found.table()]
        ('Medium', ['Sensor', 'Regulator'])
    """

    mission: Mission = dataclasses.field(repr=False)
    parts: tuple[PartResult, ...] = dataclasses.field(repr=False)
    system: Rates
    destructive: Rates
    recoverable: Rates
    risk_classes: dict[str, str]
    survival: float
    survival_with_event: float | None
    survival_years: np.ndarray = dataclasses.field(repr=False)
    survival_curve: np.ndarray = dataclasses.field(repr=False)
    samples: dict[str, np.ndarray] = dataclasses.field(repr=False)
    advice: BeamAdvice | None
    assumptions: tuple[Note, ...]
    warnings: tuple[Note, ...]
    loss: LossVerdict | None = None
    mtbe_classes: dict[str, str] = dataclasses.field(default_factory=dict)
    dose_margins: tuple[DoseMargin, ...] = ()
    outages: Outages = _NO_OUTAGES
    assemblies: tuple[AssemblyResult, ...] = ()
    damage_margins: tuple[DamageMargin, ...] = ()
    levers: tuple[Lever, ...] = dataclasses.field(default=(), repr=False, kw_only=True)
    _doses: Doses = dataclasses.field(default=Doses({}), repr=False)
    _with_proton_margin: WithProtonMargin | None = dataclasses.field(default=None, repr=False)

    @functools.cached_property
    def verdict(self) -> MissionVerdict:
        """Over the survival, the availability, each rating and each safe operating area."""
        return verdict_of(self)

    @functools.cached_property
    def _codes(self) -> set[str]:
        return {note.code for note in self.notes}

    @functools.cached_property
    def _loss_shares(self) -> dict[tuple[str, str], float]:
        return loss_shares(self.parts, self.assemblies)

    def _lever_shares(self, lever: Lever) -> tuple[float, float]:
        loss = self.loss.probability if self.loss else 0.0
        return lever._shares(loss, self.outages.downtime_hours_per_year or 0.0)

    def _of_a_kind(self, destructive: bool) -> list[PartResult]:
        """The rows that have a rate, the largest share first."""
        own = [x for x in self.parts if x.part.destructive == destructive and x.part._has_a_rate]
        return sorted(own, key=self.loss_share, reverse=True)

    @property
    def availability_met(self) -> bool | None:
        """Against the mission's target. It is ``None`` without one, or if it cannot be judged."""
        return self.outages.meets(self.mission.availability)

    @property
    def downtime_ranking(self) -> list[PartResult]:
        """The parts that have outages: the most downtime first, and then the most outages."""
        return sorted(
            (result for result in self.parts if result.part._has_outages),
            key=lambda result: (-result.outages.known_hours_per_year, -result.outages.per_year),
        )

    @property
    def test_ranking(self) -> list[PartResult]:
        """The parts by what testing each would gain, destructive effects first."""
        return by_test_gain(self.parts)

    @property
    def notes(self) -> tuple[Note, ...]:
        """The assumptions, and then the warnings."""
        return (*self.assumptions, *self.warnings)

    @property
    def risk_class(self) -> str:
        """The worse of the destructive and the recoverable class."""
        return max(self.risk_classes.values(), key=RISK_CLASSES.index)

    @property
    def kinds(self) -> dict[str, Rates]:
        """The rates of the destructive and of the recoverable effects, where any are listed."""
        present = {result.part.destructive for result in self.parts if result.part._has_a_rate}
        both = {True: ("destructive", self.destructive), False: ("recoverable", self.recoverable)}
        return dict(pair for destructive, pair in both.items() if destructive in present)

    def share(self, result: PartResult) -> float:
        """A part's share of the mean rate of its own kind, destructive or recoverable.

        A rate says little of the loss where there are spares or limiters; see ``loss_share``.

        Args:
            result: One of ``parts``.

        Returns:
            The share, from 0 to 1.
        """
        whole = (self.destructive if result.part.destructive else self.recoverable).total.mean
        return result.rates.total.mean / whole if whole else 0.0

    def loss_share(self, result: PartResult) -> float:
        """A destructive effect's share of the chance of losing the mission.

        It is in proportion to the chance that this effect alone ends the mission. The parts of an
        assembly with spares divide the assembly's chance in that way.

        Args:
            result: One of ``parts``.

        Returns:
            The share, from 0 to 1. It is 0 for a recoverable effect.
        """
        return self._loss_shares.get((result.part.name, result.part.effect), 0.0)

    def table(self) -> list[dict[str, object]]:
        return [
            {
                "part": result.part.name,
                "effect": result.part.effect,
                "destructive": result.part.destructive,
                "quantity": result.part.quantity,
                "evidence": result.part._evidence,
                "mean /day": result.rates.total.mean,
                "90 % /day": result.rates.total.p90,
                "share %": round(100 * self.share(result), 1),
                "share of loss %": round(100 * self.loss_share(result), 1),
            }
            for result in self.parts
            if result.part._has_a_rate
        ]

    def _repr_html_(self) -> str:
        verdict = [f"Verdict: {self.verdict.summary}."]
        verdict += [loss_sentence(self, self.loss)] if self.loss else []
        if self.downtime_ranking or self.mission.availability:
            verdict.append(outage_sentence(self))
        blocks: list[Block] = [*verdict, self.table()] if self.kinds else [*verdict]
        return notebook_html(blocks, self.warnings, self.assumptions)
