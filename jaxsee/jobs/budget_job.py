"""The cheapest campaign of clean tests for a whole mission."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.display import Block
from jaxsee._core.domains import NON_NEGATIVE, PLANNED_FLUENCE, Rule
from jaxsee.errors import renaming
from jaxsee.io.files import PathLike
from jaxsee.jobs.base import Painter, Request, Result, Watcher, attributes, job, task
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.offer import BeamFields
from jaxsee.jobs.groups.whole_mission import WholeMissionFields
from jaxsee.jobs.steps.offer import read_beams_on_offer
from jaxsee.notes import Named

if TYPE_CHECKING:
    from jaxsee.jobs.mission.writing import AsRead

_RECORDED = (
    *("reachable", "loss_now", "loss_after", "beam_hours", "chance_all_clean", "least_loss"),
    *("loss_of_measured", "loss_at_poisson_bounds", "poisson_hours", "changes"),
)


class BudgetRequest(WholeMissionFields, BeamFields, Request):
    """What ``budget`` takes: a mission as ``assess`` takes it, the beams, and the rule to plan by.

    Examples:
        >>> from jaxsee import jobs
        >>> request = jobs.BudgetRequest(mission="examples/board.toml", beam="Xe,62.5,3e3")
        >>> request.rule, request.overhead_minutes
        ('prior', 2.0)
    """

    _heading = "The campaign"
    essentials = ("mission", "beam", "overhead_minutes", "rule", "min_fluence")

    overhead_minutes: Annotated[
        float, about("The set-up of each part that is tested.", "minutes"), NON_NEGATIVE
    ] = defaults.OVERHEAD_MINUTES
    rule: Annotated[
        Rule,
        about("What a clean run shows: a weight on the prior, or the stricter Poisson bound."),
    ] = "prior"
    min_fluence: Annotated[
        float | None, about("The floor that every run is raised to.", "ions/cm²"), PLANNED_FLUENCE
    ] = None
    max_fluence: Annotated[
        float | None,
        about("The longest run; else 1e7, or 1e12 under the Poisson rule.", "ions/cm²"),
        PLANNED_FLUENCE,
    ] = None


@job(BudgetRequest)
def budget(request: BudgetRequest, *, progress: Watcher | None = None) -> BudgetResult:
    """The cheapest clean tests after which a whole mission meets its survival target.

    It chooses the parts to test, and for each the beam and the fluence. It gives the chance that
    each test comes out clean, what the part needs if it does not, and how much rests on the prior.
    Where no tests can meet the target, it gives the least shield, coverage or spares that would.

    Args:
        request: The mission, the beams on offer, and the set-up time.
        progress: Called now and then with the name of a task, the steps done and the steps in all.

    Returns:
        The campaign, which can write the mission with its tests as planned.

    Examples:
        >>> from jaxsee import jobs
        >>> found = jobs.budget(jobs.BudgetRequest(mission="examples/board.toml")).budget
        >>> found.reachable, len(found.tests), found.loss_after < 0.05 < found.loss_now
        (True, 5, True)
    """
    from jaxsee.jobs.mission.keys import as_mission_key

    def as_key(named: Named) -> Named:
        return named if named.field in BudgetRequest.model_fields else as_mission_key(named)

    offer = read_beams_on_offer(request)
    loaded = request._loaded(progress)
    options = request._values("overhead_minutes", "rule", "min_fluence", "max_fluence")
    with renaming(as_key):
        found = see.plan_budget(
            loaded.mission, offer.beams, progress=task(progress, "Campaign"), **options
        )
    notes = (
        *(note.renamed(as_key) for note in (*found.assumptions, *found.warnings)),
        *offer.notes,
        *offer.range_warnings(found.tests),
    )
    return BudgetResult(request=request, notes=notes, budget=found, _as_read=loaded.as_read)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BudgetResult(Result):
    """The campaign that ``budget`` found.

    Attributes:
        budget: The tests, their hours and their chances, or what would help instead.

    Record:
        - ``reachable``, ``survival_target``, ``rule``: Whether tests can meet that target.
        - ``loss_now``, ``loss_after``, ``sampling_error``: The chance of losing the mission as it
          stands, and if every test is clean.
        - ``beam_hours``, ``chance_all_clean``: Of the whole campaign, with its set-ups. The chance
          is null if the target is out of reach.
        - ``tests``: Each with its ``part``, ``effect``, ``ion``, ``tilt_deg``, effective ``let``
          and ``fluence``, ``beam_fluence``, ``hours``, ``sigma_max``, ``chance_clean``, ``share``,
          ``poisson_fluence``, ``coverage_if_failed`` and ``spares_if_failed``, as in a
          ``BudgetTest``.
        - ``loss_at_poisson_bounds``, ``poisson_hours``: With no prior: the loss after these tests,
          and the hours that would show the same shares.
        - ``least_loss``, ``loss_of_measured``: After the most thorough tests, and of the parts
          that no clean run can help.
        - ``changes``: If the target is out of reach, the least ``shield_g_cm2``, ``coverage``, or
          ``spares`` with ``assembly_spares``, that would each bring it within. Null is none.
        - ``verdict_after``: The verdict on all requirements if every test is clean, in one line.

    Examples:
        >>> from jaxsee import jobs
        >>> result = jobs.budget(jobs.BudgetRequest(mission="examples/board.toml"))
        >>> result.mission_file("planned.toml").count(b"[[planned_tests]]")
        5
    """

    request: BudgetRequest
    budget: see.Budget
    _as_read: AsRead

    def mission_file(self, path: PathLike = "mission.toml") -> bytes:
        """The mission with the request's changes, and with the tests entered as planned.

        Args:
            path: Where the file will lie, so that it can name its other files from there.

        Returns:
            The bytes of a TOML file. Nothing is written.
        """
        tests = [attributes(test, "part", "effect", "let", "fluence") for test in self.budget.tests]
        remark = "No test is planned, since the survival target is met without one."
        if tests:
            remark = "These tests are planned, not done. Take each out once its result is entered."
        elif not self.budget.reachable:
            remark = "No test is planned, since none would meet the survival target."
        return self._as_read.with_tests(tests, remark, Path(path).parent)

    def _numbers(self) -> Mapping[str, object]:
        after, tests = self.budget.assessment, self.budget.tests
        return attributes(self.budget, *_RECORDED) | {
            "survival_target": after.mission._survival_target,
            "rule": self.request.rule,
            "sampling_error": after.loss and after.loss.sampling_error,
            "verdict_after": after.verdict.summary,
            "tests": [vars(test) | attributes(test, "beam_fluence") for test in tests],
        }

    def _blocks(self) -> Iterator[Block]:
        from jaxsee.report.budget_sections import budget_blocks

        return budget_blocks(self.budget, self.request.rule)

    def _painters(self) -> Iterator[Painter]:
        from jaxsee.report import budget_plots

        if tests := self.budget.tests:
            yield lambda ax: budget_plots.plot_fluences(tests, ax)
            yield lambda ax: budget_plots.plot_chances(tests, ax)
        else:
            yield lambda ax: see.plot_contributions(self.budget.assessment, ax=ax)
