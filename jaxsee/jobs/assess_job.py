"""The rates, survival and risk of a whole parts list."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated

import jaxsee as see
from jaxsee._core.display import Block
from jaxsee._core.domains import (
    check_choice,
)
from jaxsee.errors import JaxseeError, renaming
from jaxsee.jobs.base import Painter, Request, Result, Watcher, job, precision_notes, task
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.whole_mission import WholeMissionFields
from jaxsee.notes import by_severity

if TYPE_CHECKING:
    from jaxsee.io.parts.entries import Entry


class AssessRequest(WholeMissionFields, Request):
    """What ``assess`` takes: a mission file, or a parts list with years, orbit and shield.

    The files that it names lie in its folder. A mission that comes as an ``InputFile`` has no
    folder, so pass them as ``files``.

    Examples:
        >>> from jaxsee import jobs
        >>> jobs.AssessRequest(mission="examples/cubesat.toml", years=5).mission.name
        'examples/cubesat.toml'
    """

    _heading = "The assessment"
    essentials = ("mission",)

    no_levers: Annotated[
        bool, about("Leave out what moves the loss and the downtime most, which saves time.")
    ] = False


@job(AssessRequest)
def assess(request: AssessRequest, *, progress: Watcher | None = None) -> AssessResult:
    """One verdict on a whole parts list, with a report for a design review.

    The verdict covers the survival, the availability, each dose and damage rating and each safe
    operating area. Each part gets a verdict too, and what to do next. The parts are ranked by their
    share of the loss, by their downtime and by what testing each would gain. On an orbit it also
    gives the rates during a solar event. A field of the request replaces the key of the same name
    in the mission file.

    Args:
        request: The mission file, or a parts list with the years, the orbit and the shield.
        progress: Called now and then with the name of a task, the steps done and the steps in all.

    Returns:
        The assessment, which can write its report.

    Examples:
        >>> from jaxsee import jobs
        >>> result = jobs.assess(jobs.AssessRequest(mission="examples/cubesat.toml"))
        >>> result.assessment.verdict.status, result.assessment.risk_class
        ('not met', 'Very High')
    """
    from jaxsee.jobs.mission.keys import as_mission_key

    mission, listed, as_read = request._loaded(progress)
    levers = not request.no_levers and bool(as_read.keys.get("levers", True))
    with renaming(as_mission_key):
        found = see.assess(mission, levers=levers, progress=task(progress, "Parts"))

    # The reports are made from the assessment, so it must hold the same notes as the result.
    notes = (*precision_notes(request), *(note.renamed(as_mission_key) for note in found.notes))
    assumptions, warnings = by_severity(list(dict.fromkeys(notes)))
    found = dataclasses.replace(found, assumptions=assumptions, warnings=warnings)
    return AssessResult(request=request, notes=found.notes, assessment=found, _listed=listed)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AssessResult(Result):
    """The risk that ``assess`` found.

    Attributes:
        assessment: The verdict, and the rates of the system and of each part.

    Record:
        - ``verdict``: Whether all is ``met``, the ``status``, a ``summary``, what is
          ``not_covered``, and the ``requirements``. Each of those has a ``name``, ``met`` (null if
          it is not judged), its ``status`` and its ``reasons``.
        - ``review``: The table of a design review, with a row for each part.
        - ``loss``: The ``probability`` of losing the mission, its ``sampling_error``, the
          ``survival_target``, ``met``, ``at_poisson_bounds`` and ``without_unsure``.
        - ``risk_class``, ``survival``, ``survival_with_event``, ``survival_curve``: The worse of
          the two classes, and the chance of getting through.
        - ``system``, ``destructive``, ``recoverable``: Rates per day, each with ``mean``, ``p90``,
          ``p95``, ``p99`` and its ``solar_events`` by name. The last two have a ``risk_class`` and
          an ``mtbe_class``.
        - ``outages``: ``per_year``, ``downtime_hours_per_year`` and ``availability``, each with its
          interval, the ``target``, whether it is ``met``, and the same for the ``worst_day``. What
          is not known, or cannot be judged, is null.
        - ``parts``: The raw rates of all powered copies of each part, with its evidence, its
          bounds, its ``share`` of the mean rate and its ``loss_share``. Its protection leaves
          ``fatal_per_day`` and ``outages_per_year``, and ``outages`` has the rest. Behind its
          shield it gets ``dose_rad`` and ``damage_mev_g``, each with its margin.
        - ``board``: Each row of a bill of materials, with its ``name``, ``designators`` and
          ``quantity``, its ``kind`` and the ``reason`` for that, and whether it is ``counted``.
        - ``assemblies``: For each, its copies, its ``loss_probability`` and its ``outages``.
        - ``downtime_ranking``: The parts that have outages, the most downtime first.
        - ``levers``: What 10 % more of each thing does, the strongest first. Each has its ``name``,
          ``key``, ``part``, ``effect`` and ``assembly``, its ``loss_change``, and its
          ``downtime_change_hours_per_year``, which is null where the downtime is unknown.
        - ``test_next``, ``test_ranking``: The first test to make, and what testing each part would
          gain.
        - ``dose``: The dose and the damage by source behind the mission's shield, the
          ``margins`` of the dose, and the ``damage_margins``.
        - ``reference``, ``revision``, ``author``: The title block.
        - ``name``, ``version``, ``years``, ``start``, ``samples``, ``seed``, ``inputs``,
          ``priors``: What is needed to repeat it.

    Examples:
        >>> from jaxsee import jobs
        >>> request = jobs.AssessRequest(
        ...     mission="examples/board_bom.csv", years=3, orbit="550km,98deg", shield="2mm"
        ... )
        >>> sorted(part["name"] for part in jobs.assess(request).record()["parts"])
        ['CAN-22', 'LDO-33', 'MCU-410']
    """

    request: AssessRequest
    assessment: see.Assessment
    _listed: Sequence[Entry] = ()

    def parts_table(self) -> bytes:
        """The parts list as it was understood: a CSV file with empty cells to fill in."""
        from jaxsee.io.parts.writing import parts_table

        if not self._listed:
            raise JaxseeError("the mission has no parts list to write.", code="missing")
        return parts_table(self._listed)

    def review_table(self) -> bytes:
        """The table of a design review, with a row for each part, as a CSV file."""
        from jaxsee.report.records import review_csv

        with self.request._computing():
            return review_csv(self.assessment)

    def report(self, kind: str) -> bytes:
        """The report as the content of a file.

        Args:
            kind: ``pdf``, ``html``, ``json`` or ``csv``.

        Returns:
            The bytes. Nothing is written.
        """
        from jaxsee.report.outputs import REPORT_FORMATS, report_bytes

        with self.request._computing():
            return report_bytes(self.assessment, check_choice("kind", kind, REPORT_FORMATS))

    def _with_target(self, survival: float) -> AssessResult:
        from jaxsee.system.loss import with_target

        found = with_target(self.assessment, survival)
        request = self.request.model_copy(update={"survival": survival})
        return dataclasses.replace(self, request=request, notes=found.notes, assessment=found)

    def _numbers(self) -> Mapping[str, object]:
        from jaxsee.report.records import assessment_record

        return assessment_record(self.assessment)

    def _blocks(self) -> Iterator[Block]:
        from jaxsee.report.sections import summary_of

        return summary_of(self.assessment)

    def _painters(self) -> Iterator[Painter]:
        found = self.assessment
        if not found.kinds and (fluences := found._doses.fluences):
            yield lambda ax: see.plot_dose(fluences, ax=ax)
            return
        yield lambda ax: see.plot_contributions(
            found, destructive="destructive" in found.kinds, ax=ax
        )
        yield lambda ax: see.plot_system_rates(found, ax=ax)
        yield lambda ax: see.plot_survival(found, ax=ax)
        if found.outages.known_hours_per_year:
            yield lambda ax: see.plot_downtime(found, ax=ax)
        if found.levers:
            yield lambda ax: see.plot_levers(found, ax=ax)
