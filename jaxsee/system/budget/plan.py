"""From a mission and the beams on offer to its cheapest campaign."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import get_args

import numpy as np

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.domains import NON_NEGATIVE, PLANNED_FLUENCE, Rule, check_choice
from jaxsee._core.pytree import updated
from jaxsee.batching import Progress
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named, by_severity
from jaxsee.planning.next_run import Beam
from jaxsee.system.assess import assessment_of
from jaxsee.system.bounds import count_ruled_out
from jaxsee.system.budget.board import Board, Campaign, Hazard, Samples
from jaxsee.system.budget.bound_curves import LOG_FLUENCES, BoundCurves
from jaxsee.system.budget.budget_notes import Asked, budget_notes
from jaxsee.system.budget.changes import if_it_fails, least_changes
from jaxsee.system.budget.fluences import Problem, Solved, cheapest_fluences, finished
from jaxsee.system.budget.options import BeamSetting, Options, options_of, useful_settings
from jaxsee.system.budget.result import Budget, BudgetTest, DesignChanges
from jaxsee.system.budget.search import Choice, cheapest_set
from jaxsee.system.loss import loss_by
from jaxsee.system.mission import Mission
from jaxsee.system.model import posteriors_of

# The search holds a table of all parts by all parts.
_MOST_PARTS = 3000
_MOST_SETS = 6
# Another set is solved only if the table expects it to save this share of the hours.
_WORTH_A_SET = 0.005
# The plan is solved in float32, and must still hold in float64.
_ROUNDING = 1e-4
# About so many steps follow the table of options.
_LATER_STEPS = 16


class _Steps:
    """Progress of work whose length is only known roughly. It ends only when it is told to."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._done, self._total = progress, 0, _LATER_STEPS

    def __call__(self, passes: int | None = None) -> None:
        self._done += 1
        self._total = max(self._total, (passes or 0) + _LATER_STEPS, self._done + 1)
        self.again()

    def again(self, *_: int) -> None:
        """Only so that the work can be cancelled."""
        if self._progress:
            self._progress(self._done, self._total)

    def end(self) -> None:
        self._done = self._total
        self.again()


def _cheapest_campaign(
    board: Board, options: Options, asked: Asked, allowed: float, step: _Steps
) -> Campaign:
    """The table proposes sets, and the model solves them. The most thorough one must do."""

    def judge(campaign: Campaign) -> Hazard:
        step()
        return board.hazard(campaign)

    def solve(chosen: np.ndarray) -> tuple[Problem, Solved | None, float]:
        per_hour = np.array([one.fluence_per_hour for one in options.settings])
        ends = asked.min_fluence * (chosen > 0), options.longest(chosen) * (chosen > 0)
        hours = 1 / per_hour[options.setting[chosen]]
        problem = Problem(judge, allowed, asked.setup_hours, hours, *ends)
        start = Solved(options.campaign(chosen), judge(options.campaign(chosen)))
        on_the_table = options.hazard(chosen) / max(start.hazard.value, 1e-30)
        return problem, cheapest_fluences(problem, start), on_the_table

    found: list[tuple[float, Problem, Solved]] = []
    tried: set[bytes] = set()
    correction = 1.0
    for number in range(1 + _MOST_SETS):
        least = min((hours for hours, *_ in found), default=math.inf)
        choice = cheapest_set(options, allowed * correction, tried)
        if number == _MOST_SETS or choice.hours >= least * (1 - _WORTH_A_SET):
            if found:
                break
            choice = Choice(options.most_thorough(), math.inf)
        tried.add(choice.key)
        problem, solved, correction = solve(choice.chosen)
        if solved is not None:
            found.append((problem.hours(solved.campaign), problem, solved))
    return finished(*min(found, key=lambda one: one[0])[1:])


def _poisson_fluence(
    board: Board, curves: BoundCurves, samples: Samples, let: float, share: float
) -> float:
    """Infinite if no fluence shows that share."""
    device, fatal_days = samples.device, board.fatal_days
    events = sum(fatal_days[x] * np.exp(curves.of(x, let, False).logs) for x in device.testable)
    losses = np.maximum(loss_by(device.part, device.assembly, np.asarray(events)), 1e-300)
    at_share = np.interp(-math.log(max(share, 1e-300)), -np.log(losses), LOG_FLUENCES, right=np.inf)
    return float(np.exp(at_share))


def _tests(
    board: Board, campaign: Campaign, settings: Sequence[BeamSetting], asked: Asked, step: _Steps
) -> Iterator[BudgetTest]:
    if not campaign.fluences.any():
        return
    mission, curves = board.mission, BoundCurves(board.mission, board.model)
    shares = {number: x.of_the_testable().loss() for number, x in board.samples(campaign)}
    before = campaign._replace(fluences=0 * campaign.fluences)
    for number, samples in board.changed(bounds={}).samples(before):
        let, fluence = (float(one[number]) for one in campaign)
        if not fluence:
            continue
        own, share = samples.of_the_testable(), shares[number]
        setting = next(one for one in settings if one.let == let)
        hours = asked.setup_hours + fluence / setting.fluence_per_hour
        poisson_fluence = _poisson_fluence(board, curves, own, let, share)
        coverage, spares = if_it_fails(board, own, fluence, share)
        for place, sigmas in zip(own.device.testable, own.sigmas, strict=True):
            yield BudgetTest(
                part=own.device.part.name,
                effect=mission.parts[place].effect,
                ion=setting.ion,
                tilt_deg=setting.tilt_deg,
                let=let,
                fluence=fluence,
                hours=hours if place == own.device.testable[0] else 0.0,
                sigma_max=count_ruled_out(mission) / fluence,
                chance_clean=float(own.mean(np.exp(-fluence * sigmas))),
                share=share,
                poisson_fluence=poisson_fluence,
                coverage_if_failed=coverage,
                spares_if_failed=spares,
            )
        step.again()


def _with_tests(mission: Mission, tests: Sequence[BudgetTest]) -> Mission:
    """In place of any that it had."""
    runs = {(test.part, test.effect): (test.let, test.fluence) for test in tests}
    each = (runs.get((part.name, part.effect), (None, None)) for part in mission.parts)
    parts = [
        updated(part, planned_let=let, planned_fluence=fluence)
        for part, (let, fluence) in zip(mission.parts, each, strict=True)
    ]
    return dataclasses.replace(mission, parts=parts)


def _checked(
    rule: Rule, overhead_minutes: float, min_fluence: float | None, max_fluence: float | None
) -> Asked:
    check_choice("rule", rule, get_args(Rule))
    setup_hours = float(NON_NEGATIVE.check("overhead_minutes", overhead_minutes)) / 60
    least = PLANNED_FLUENCE.low if min_fluence is None else min_fluence
    least = float(PLANNED_FLUENCE.check("min_fluence", least))
    usual = max(defaults.STANDARD_FLUENCE, least) if rule == "prior" else PLANNED_FLUENCE.high
    most = float(
        PLANNED_FLUENCE.check("max_fluence", usual if max_fluence is None else max_fluence)
    )
    if least > most:
        text = Named("min_fluence"), " must not be above ", Named("max_fluence"), "."
        raise JaxseeError(*text, code="conflict", field="min_fluence")
    return Asked(rule, setup_hours, least, most)


def _board_of(mission: Mission, asked: Asked, highest_let: float, step: _Steps) -> Board:
    board = Board(mission, posteriors_of(mission, step.again))
    if len(board.devices) > _MOST_PARTS:
        text = f"a budget takes up to {_MOST_PARTS:,} parts with destructive effects, not "
        raise JaxseeError(f"{text}{len(board.devices):,}.", code="too-large")
    if asked.rule == "prior":
        return board
    curves, bounds = BoundCurves(mission, board.model), {}
    for place in (place for device in board.devices for place in device.testable):
        bounds[place] = curves.of(place, highest_let, True)
        step.again()
    return board.changed(bounds=bounds)


def _loss(hazard: Hazard) -> float:
    return abs(math.expm1(-hazard.value))


def plan_budget(
    mission: Mission,
    beams: Sequence[Beam] = (),
    *,
    overhead_minutes: float = defaults.OVERHEAD_MINUTES,
    rule: Rule = "prior",
    min_fluence: float | None = None,
    max_fluence: float | None = None,
    progress: Progress | None = None,
) -> Budget:
    """The cheapest campaign of clean tests after which a mission meets its survival target.

        minimise  Σ over the parts tested of (set-up + fluence / flux)
        so that   the loss of ``mission_model``, if every run is clean, is at most 1 − survival

    It searches the sets of parts, and solves for the fluences with the model's gradient. A part can
    be tested for a destructive effect of which no cross section is measured. Tests that the mission
    has as planned are dropped first. This function cannot be traced.

    Args:
        mission: The parts, the environment, the duration and the survival target.
        beams: The ions on offer; else one of LET 60 at 1e4 ions/cm²/s.
        overhead_minutes: The set-up of each part that is tested, in minutes.
        rule: With ``prior``, a clean run weights the part's prior, as in ``assess``. With
            ``poisson``, every part that can be tested counts at the Poisson bound of its runs.
        min_fluence: The shortest run, in ions per cm²; else 100.
        max_fluence: The longest one; else 1e7, or 1e12 under the Poisson rule.
        progress: Called now and then with the steps done and the steps in all. An exception from
            it stops the search.

    Returns:
        The tests with their hours and their chances, or what would help if no tests do.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("iss", shield_g_cm2=1.0)
        >>> parts = [
        ...     see.Part("MCU", "SEL", technology="bulk CMOS"),
        ...     see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=1e-4),
        ... ]
        >>> budget = see.plan_budget(see.Mission(parts, space, years=2, survival=0.99))
        >>> budget.reachable, [test.part for test in budget.tests]
        (True, ['MCU'])
    """
    check_type("mission", mission, Mission, "a Mission, such as read_mission gives")
    for beam in beams:
        check_type("each beam", beam, Beam, "a Beam")
    asked, step = _checked(rule, overhead_minutes, min_fluence, max_fluence), _Steps(progress)
    settings = useful_settings(beams or [Beam(f"LET {defaults.TEST_LET:g}", defaults.TEST_LET)])
    # A bound takes σ as level above its LET, so it would always choose the quickest beam.
    settings = settings[:1] if rule == "poisson" else settings
    board = _board_of(_with_tests(mission, ()), asked, settings[0].let, step)
    allowed = -math.log(mission._survival_target) * (1 - _ROUNDING)

    campaign = thorough = board.all_alike(settings[0].let, 0.0)
    least = board.hazard(thorough)
    if least.value > allowed:
        ends = asked.min_fluence, asked.max_fluence
        options = options_of(board, settings, ends, asked.setup_hours, step)
        thorough = options.campaign(options.most_thorough())
        least = board.hazard(thorough)
    changes = None
    if any(part._is_overstressed for part in mission.parts):
        changes = DesignChanges()
    elif not least.value <= allowed:
        changes = least_changes(board, thorough, allowed, step)
    elif thorough.fluences.any():
        campaign = _cheapest_campaign(board, options, asked, allowed, step)

    tests = sorted(_tests(board, campaign, settings, asked, step), key=lambda x: x.chance_clean)
    after = assessment_of(_with_tests(mission, tests), board.posteriors, False, step.again)
    caught = board.coverage.copy()
    caught[[place for device in board.devices for place in device.testable]] = 1.0
    per_hour = {one.let: one.fluence_per_hour for one in settings}
    runs = (test for test in tests if test.hours)
    found = Budget(
        changes is None,
        tuple(tests),
        float(board.model._outcomes(board.model._checked(board.model.design))[0].loss),
        after.loss.probability if after.loss else 0.0,
        _loss(least),
        _loss(board.changed(coverage=caught).hazard(campaign)),
        after.loss.at_poisson_bounds if after.loss else None,
        math.fsum(asked.setup_hours + x.poisson_fluence / per_hour[x.let] for x in runs),
        changes,
        after,
    )
    assumptions, warnings = by_severity([*budget_notes(found, mission, board, asked, bool(beams))])
    step.end()
    return dataclasses.replace(found, assumptions=assumptions, warnings=warnings)
