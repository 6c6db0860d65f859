"""What a test budget found."""

import dataclasses
import math
from collections.abc import Mapping

from jaxsee._core.display import Tabular
from jaxsee.notes import Note
from jaxsee.system.results import Assessment


@dataclasses.dataclass(frozen=True)
class BudgetTest:
    """One clean test of a ``Budget``. The effects of one part share a run.

    Attributes:
        part: The name of the part.
        effect: The effect to watch for.
        ion: The name of the beam.
        tilt_deg: The tilt to set, in degrees.
        let: The effective LET, in MeV·cm²/mg.
        fluence: The effective fluence, in ions per cm².
        hours: The set-up and the run, in hours. They stand with one effect of a part.
        sigma_max: The cross section in cm² that a clean run rules out at that LET.
        chance_clean: The chance that it has no event, by the prior and the part's earlier tests.
        share: The chance that the effects tested in this part alone end the mission, after that.
        poisson_fluence: The fluence that shows the same share with no prior, as ``jaxsee fluence``
            asks for it.
        coverage_if_failed: The least coverage of a limiter that keeps that share if the run has an
            event. It is ``None`` if none does, or if the effect is not latch-up.
        spares_if_failed: The same for the further spares of the part, or of its assembly if that
            has spares.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("iss", shield_g_cm2=1.0)
        >>> parts = [see.Part("MCU", "SEL", technology="bulk CMOS")]
        >>> (test,) = see.plan_budget(see.Mission(parts, space, years=2)).tests
        >>> test.part, test.let, test.poisson_fluence > 100 * test.fluence
        ('MCU', 60.0, True)
    """

    part: str
    effect: str
    ion: str
    tilt_deg: float
    let: float
    fluence: float
    hours: float
    sigma_max: float
    chance_clean: float
    share: float
    poisson_fluence: float
    coverage_if_failed: float | None
    spares_if_failed: int | None

    @property
    def beam_fluence(self) -> float:
        """The ions per cm² across the beam, which the facility counts."""
        return self.fluence / math.cos(math.radians(self.tilt_deg))


@dataclasses.dataclass(frozen=True)
class DesignChanges:
    """The least changes that would each, on its own, bring a survival target within reach.

    Each holds if the parts that can be tested get their most thorough run, and is ``None`` if no
    change of its kind does.

    Attributes:
        shield_g_cm2: The least that every shield must have, in g/cm².
        coverage: The least that a limiter must catch of every latch-up.
        spares: The further copies by the name of their part, with the fewest in all.
        assembly_spares: Those of the assemblies that have spares already, which go with them.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("iss", shield_g_cm2=1.0)
        >>> radio = see.Part("Radio", "SEL", sigma_sat=1e-4, onset=10, width=20, shape=1.5)
        >>> see.plan_budget(see.Mission([radio], space, years=2)).changes.spares
        {'Radio': 1}
    """

    shield_g_cm2: float | None = None
    coverage: float | None = None
    spares: Mapping[str, int] | None = None
    assembly_spares: Mapping[str, int] | None = None


@dataclasses.dataclass(frozen=True)
class Budget(Tabular):
    """The cheapest clean tests that meet a mission's survival target. ``plan_budget`` gives it.

    Attributes:
        reachable: Whether any tests within the limits do. If not, none is planned.
        tests: The runs, the one that is likeliest to fail first.
        loss_now: The chance of losing the mission as it stands.
        loss_after: The same if every test is clean.
        least_loss: The same after the most thorough run of every part that can have one, by the
            rule that was asked for.
        loss_of_measured: The same if those parts had no events at all.
        loss_at_poisson_bounds: The same as ``loss_after``, with no prior for the parts with clean
            runs or planned ones.
        poisson_hours: The beam time if each test ran to its ``poisson_fluence``, in hours.
        changes: What would bring the target within reach, if it is not.
        assessment: That of the mission with the tests planned, which is its ``mission``.
        assumptions: What the numbers take for granted.
        warnings: Where the numbers may mislead. Read them first.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("iss", shield_g_cm2=1.0)
        >>> parts = [see.Part("MCU", "SEL", technology="bulk CMOS")]
        >>> budget = see.plan_budget(see.Mission(parts, space, years=2))
        >>> budget.loss_after < 0.01 < budget.loss_now, budget.assessment.verdict.status
        (True, 'met on assumptions')
    """

    reachable: bool
    tests: tuple[BudgetTest, ...]
    loss_now: float
    loss_after: float
    least_loss: float
    loss_of_measured: float
    loss_at_poisson_bounds: float | None
    poisson_hours: float
    changes: DesignChanges | None
    assessment: Assessment = dataclasses.field(repr=False)
    assumptions: tuple[Note, ...] = ()
    warnings: tuple[Note, ...] = ()

    @property
    def beam_hours(self) -> float:
        """The set-ups and the runs together, in hours."""
        return math.fsum(test.hours for test in self.tests)

    @property
    def chance_all_clean(self) -> float | None:
        """The chance that no test has an event; ``None`` if the target is out of reach."""
        chances = (test.chance_clean for test in self.tests)
        return float(math.prod(chances)) if self.reachable else None

    def table(self) -> list[dict[str, object]]:
        return [dict(vars(test)) for test in self.tests]
