"""What an assessment found. Rates are events per day."""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from jaxsee._core.display import (
    Tabular,
    format_availability,
    format_cell,
    format_chance,
    notebook_html,
)
from jaxsee.notes import Note
from jaxsee.prediction.uncertainty import RateSummary
from jaxsee.system.assemblies import Assembly
from jaxsee.system.dose_margins import DoseMargin
from jaxsee.system.downtime import Outages
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part, named_few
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
    """The lightest beam test that would clear an untested part of most of its risk.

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
        rates: The raw rates of all its powered copies together, before any protection.
        bounds: For a part whose test had no event, the bounds on one device.
        ess: The effective number of samples that fit its data.
        loss_probability: The chance that this destructive effect alone ends the mission, with its
            spares.
        test_gain: The expected fall of that chance, or of the outages per day of a recoverable
            effect, if a test showed the curve.
        advice: For an untested part, the test to make.
        outages: Those that its protection and its spares leave.
        fatal_per_day: The mean rate of the events that end a copy, since nothing catches them.
        exposed_copies: The mean number of copies that can have an event, for which the rates are.
        proton_test: What its proton runs show, if it has any.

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


def by_test_gain(results: Iterable[PartResult]) -> list[PartResult]:
    """Destructive effects come first."""
    return sorted(results, key=lambda result: (not result.part.destructive, -result.test_gain))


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


@dataclasses.dataclass(frozen=True)
class Assessment(Tabular):
    """The risk of a parts list on a mission. ``assess`` gives it, and ``write_report`` writes it.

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
        advice: The first test to make among the untested parts.
        assumptions: What the numbers take for granted.
        warnings: Where the numbers may mislead. Read them first.
        loss: The verdict, if any destructive effect is listed.
        mtbe_classes: The classes of both kinds by the mean time between the events that the
            protection leaves.
        dose_margins: The margin of each part that has a dose rating, the least first.
        outages: How often and how long the mission is down.
        assemblies: The result of each board or box.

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
        present = {result.part.destructive for result in self.parts}
        both = {True: ("destructive", self.destructive), False: ("recoverable", self.recoverable)}
        return dict(pair for destructive, pair in both.items() if destructive in present)

    def share(self, result: PartResult) -> float:
        """A part's share of the mean rate of its own kind, destructive or recoverable.

        Args:
            result: One of ``parts``.

        Returns:
            The share, from 0 to 1.
        """
        whole = (self.destructive if result.part.destructive else self.recoverable).total.mean
        return result.rates.total.mean / whole if whole else 0.0

    def table(self) -> list[dict[str, object]]:
        return [
            {
                "part": result.part.name,
                "effect": result.part.effect,
                "destructive": result.part.destructive,
                "quantity": result.part.quantity,
                "evidence": result.part.category,
                "mean /day": result.rates.total.mean,
                "90 % /day": result.rates.total.p90,
                "share %": round(100 * self.share(result), 1),
            }
            for result in self.parts
        ]

    def _repr_html_(self) -> str:
        verdict = [loss_sentence(self, self.loss)] if self.loss else []
        if self.downtime_ranking or self.mission.availability:
            verdict.append(outage_sentence(self))
        return notebook_html([*verdict, self.table()], self.warnings, self.assumptions)


def loss_sentence(assessment: Assessment, loss: LossVerdict) -> str:
    error = f" (sampling error {format_chance(loss.sampling_error)})" * (
        loss.sampling_error >= 1e-6
    )
    unsafe = [part for part in assessment.mission.parts if part._is_overstressed]
    why = f", since the safe voltage of {named_few(unsafe)} is exceeded" if unsafe else ""
    return (
        f"The chance of losing the mission is {format_chance(loss.probability)}{error}, and "
        f"{100 * (1 - loss.survival_target):.6g} % is allowed: the target is "
        f"{'MET' if loss.met else 'MISSED'}{why}. Destructive effects have the class "
        f"{loss.risk_class}; by their mean time between events it would be "
        f"{assessment.mtbe_classes['destructive']}."
    )


def _judged(outages: Outages, target: float | None) -> str:
    if target is None:
        return ""
    word = {True: "MET", False: "MISSED", None: "NOT JUDGED"}[outages.meets(target)]
    return f", and {100 * target:.10g} % is required: the target is {word}"


def outage_sentence(assessment: Assessment) -> str:
    found, target = assessment.outages, assessment.mission.availability
    count = f"The mission has {format_cell(found.per_year)} outages a year"
    if found.availability is None:
        known = f"at least {format_cell(found.known_hours_per_year)} hours a year, but "
        state = f"Their downtime is {known * (found.known_hours_per_year > 0)}unknown"
        return f"{count}. {state}{_judged(found, target)}."
    text = (
        f"{count}, which take {format_cell(found.downtime_hours_per_year)} hours. Its availability "
        f"is {format_availability(found.availability)}{_judged(found, target)}."
    )
    if (day := found.worst_day) is None or day.availability is None:
        return text
    word = {True: ", which meets it too", False: ", which misses it", None: ""}[day.meets(target)]
    return f"{text} On the worst day it is {format_availability(day.availability)}{word}."
