"""The result of the assess job."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import jaxsee as see
from jaxsee._display import Block
from jaxsee._domains import check_choice
from jaxsee.jobs.base import Painter, Result

if TYPE_CHECKING:
    from jaxsee.jobs.assess_job import AssessRequest

_PARTS_SHOWN = 10


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AssessResult(Result):
    """``assessment`` holds the rates of the system and of each part."""

    request: AssessRequest
    assessment: see.Assessment

    def report(self, kind: str) -> bytes:
        """The report as a file's content: ``pdf``, ``html``, ``json`` or ``csv``."""
        from jaxsee.report.outputs import REPORT_FORMATS, report_bytes

        with self.request._computing():
            return report_bytes(self.assessment, check_choice("kind", kind, REPORT_FORMATS))

    def _numbers(self) -> Mapping[str, object]:
        from jaxsee.report.records import assessment_record

        return assessment_record(self.assessment)

    def _blocks(self) -> Iterator[Block]:
        from jaxsee.report.records import advice_sentence, survival_sentence

        found = self.assessment
        yield f"{found.mission.name}: risk class {found.risk_class}"
        yield [
            {
                "effects": kind,
                "risk": found.risk_classes[kind],
                "mean /day": rates.total.mean,
                "90 %": rates.total.p90,
                "95 %": rates.total.p95,
                "99 %": rates.total.p99,
                "MTBE days": rates.mtbe_days,
                "expected": rates.expected_events,
            }
            for kind, rates in found.kinds.items()
        ]
        yield from (survival_sentence(found), advice_sentence(found))
        for kind in found.kinds:
            rows = [
                row for row in found.table() if row.pop("destructive") == (kind == "destructive")
            ]
            cut = f", the first {_PARTS_SHOWN} of {len(rows)}" if len(rows) > _PARTS_SHOWN else ""
            yield from (
                "",
                f"{kind.capitalize()} effects by contribution{cut}",
                rows[:_PARTS_SHOWN],
            )
        bounds = [
            {
                "null result": one.part.name,
                "Poisson bound /device/day": one.bounds.poisson,
                "empirical bound (GEO)": one.bounds.empirical,
            }
            for one in found.parts
            if one.bounds
        ]
        if bounds:
            yield bounds[:_PARTS_SHOWN]

    def _painters(self) -> Iterator[Painter]:
        found = self.assessment
        yield lambda ax: see.plot_contributions(
            found, destructive="destructive" in found.kinds, ax=ax
        )
        yield lambda ax: see.plot_system_rates(found, ax=ax)
        yield lambda ax: see.plot_survival(found, ax=ax)
