"""A result as plain data for a page. It is made in the worker, so that a page computes nothing."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

from jaxsee import jobs
from jaxsee._core.display import Block
from jaxsee.cli.commands import COMMANDS, Command
from jaxsee.jobs.base import AnyResult, Painter, Watcher
from jaxsee.notes import Note
from jaxsee.web import limits
from jaxsee.web.charts import Chart, chart_of
from jaxsee.web.values import Value, given_fields

Tone = Literal["good", "bad", "open", "doubtful"]


class Verdict(NamedTuple):
    text: str
    tone: Tone


class Download(NamedTuple):
    """``make`` runs in the worker."""

    label: str
    name: str
    make: Callable[[], bytes]


@dataclasses.dataclass(frozen=True)
class Section:
    """``figures`` are the headline numbers by their labels. ``details`` start folded away.

    With ``None`` for ``charts``, those of the last result stay, faded. ``next_step`` is the label
    of a button under the verdict.
    """

    title: str
    verdict: Verdict | None = None
    figures: Mapping[str, str] = dataclasses.field(default_factory=dict)
    blocks: Sequence[Block] = ()
    charts: Sequence[Chart] | None = ()
    details: Sequence[Block] = ()
    notes: Sequence[Note] = ()
    downloads: Sequence[Download] = ()
    next_step: str = ""


class Asked(NamedTuple):
    """A job and the fields that are given to it."""

    command: Command
    given: Mapping[str, object]

    @classmethod
    def of(cls, job: Callable[..., jobs.Result], values: Mapping[str, Value]) -> "Asked":
        command = next(command for command in COMMANDS if command.job is job)
        return cls(command, given_fields(command.request.descriptions(), values))

    def result(self, kind: type[AnyResult], progress: Watcher) -> AnyResult:
        request = limits.checked_request(self.command.request, self.given)
        result = self.command.job(request, progress=progress)
        assert isinstance(result, kind)
        return result


class Shown(NamedTuple):
    asked: Asked
    sections: Sequence[Section]


def charts_of(result: jobs.Result, painters: Sequence[Painter] | None = None) -> list[Chart]:
    """By default the plots that the job's command draws."""
    with result.request._computing():
        return list(map(chart_of, result._painters() if painters is None else painters))
