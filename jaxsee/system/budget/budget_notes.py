"""The assumptions and warnings of a test budget."""

from collections.abc import Iterator
from typing import NamedTuple

from jaxsee._core import defaults
from jaxsee._core.display import format_chance
from jaxsee._core.domains import Rule
from jaxsee.notes import Note, Piece, Remedy, assumption, warning
from jaxsee.system.budget.board import Board
from jaxsee.system.budget.fluences import FOR_A_MARGIN
from jaxsee.system.budget.options import LEAST_CHANCE
from jaxsee.system.budget.result import Budget
from jaxsee.system.mission import Mission
from jaxsee.system.parts import named_few
from jaxsee.system.verdict import rests_on_the_prior

# The budget says these in its own words, with its own remedies.
_OF_AN_ASSESSMENT = ("tests-planned", "verdict-rests-on-prior", "verdict-within-noise")
# Clean runs that are shorter than this convince few reviews. It is a tenth of the standard one.
_USUAL_FLOOR = 1_000_000


class Asked(NamedTuple):
    rule: Rule
    setup_hours: float
    min_fluence: float
    max_fluence: float


def _of_the_tests(found: Budget, asked: Asked) -> Iterator[Note]:
    loss, chance = found.assessment.loss, found.chance_all_clean
    assert loss is not None and chance is not None
    allowed = 1 - loss.survival_target
    yield warning(
        "tests-may-fail",
        f"The chance that every test comes out clean is {format_chance(chance)}. If one does not, "
        "that part needs a limiter, spares or a replacement; enter what was measured, and plan "
        "again.",
    )
    if asked.rule == "prior" and (at_bounds := found.loss_at_poisson_bounds or 0.0) > allowed:
        floor: tuple[Piece, ...] = ()
        if any(test.fluence < _USUAL_FLOOR for test in found.tests):
            floor = ", and ", Remedy("min_fluence", _USUAL_FLOOR), " sets a floor"
        yield warning(
            "budget-rests-on-prior",
            "These runs meet the target only with the prior. At their Poisson bounds, which need "
            f"none, the chance of loss is {format_chance(at_bounds)}. ",
            Remedy("rule", "poisson"),
            " plans on those bounds",
            *floor,
            ".",
        )
    yield assumption(
        "budget-margin",
        f"The chance of loss has a sampling error of {format_chance(loss.sampling_error)}. Up to "
        f"{100 * FOR_A_MARGIN:g} % of the beam time goes into a margin for it. Another seed "
        "can still miss the target by about that error; ",
        Remedy("samples"),
        " narrows it.",
    )
    yield assumption(
        "budget-cost",
        f"Each part takes a set-up of {60 * asked.setup_hours:g} minutes (",
        Remedy("overhead_minutes"),
        "; a change of board often takes longer) and one run, which watches all its destructive "
        "effects. One sample stands for the flight lot.",
    )


def budget_notes(
    found: Budget, mission: Mission, board: Board, asked: Asked, has_beams: bool
) -> Iterator[Note]:
    """``mission`` is the one that was given, with any tests that it had planned."""
    if found.tests:
        yield from _of_the_tests(found, asked)
    if asked.rule == "poisson":
        yield assumption(
            "budget-poisson-rule",
            "Each part that can be tested counts at its Poisson bound: a step at the lowest onset "
            "of its prior, at the nominal flux, with σ level above the run. Only the highest LET "
            "is used, and the chances of a clean run still come from the prior.",
        )
    if earlier := [part for part in mission.parts if part._is_planned]:
        text = f"The tests that were planned for {named_few(earlier)} are dropped first."
        yield warning("plan-replaced", text)
    needed = [x.coverage_if_failed for x in found.tests] + [
        found.changes and found.changes.coverage
    ]
    if any(needed):
        yield assumption(
            "coverage-needed",
            "A coverage here is what a limiter would have to reach. No published figure shows "
            "that one does, and a latch-up that was caught can still leave damage.",
        )
    places = [x for one in board.devices for x in one.places if x not in one.testable]
    parts = (board.mission.parts[place] for place in places)
    if half_known := [x for x in parts if rests_on_the_prior(x) and not x._is_derated]:
        yield warning(
            "not-planned",
            f"No clean run is planned for {named_few(half_known)}, which had events. The prior "
            "fills in the rest of the curve, so a measured one may give a lower loss, or a higher.",
        )
    can_test = any(device.testable for device in board.devices)
    if can_test and (found.tests or not found.reachable):
        yield assumption(
            "budget-limits",
            f"A run has {asked.min_fluence:.3g} to {asked.max_fluence:.3g} ions/cm² (",
            Remedy("min_fluence"),
            ", ",
            Remedy("max_fluence"),
            f"), and a chance of at least {100 * LEAST_CHANCE:g} % to be clean.",
        )
        if not has_beams:
            yield assumption(
                "default-beams",
                f"No beams given, so one of LET {defaults.TEST_LET:g} at {defaults.BEAM_FLUX:g} "
                "ions/cm²/s and no tilt; ",
                Remedy("beam"),
                " offers others.",
            )
    left_out = _OF_AN_ASSESSMENT if found.tests else ()
    yield from (note for note in found.assessment.notes if note.code not in left_out)
