"""A result as plain data for a page. It is made in the worker, so that a page computes nothing."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

from jaxsee import jobs
from jaxsee._core.caches.memory import Memory
from jaxsee._core.display import Block
from jaxsee.cli.commands import COMMANDS, Command
from jaxsee.jobs.base import AnyResult, Painter, Watcher
from jaxsee.jobs.values import several
from jaxsee.notes import Note, Piece, Wording
from jaxsee.web import limits
from jaxsee.web.charts import Chart, chart_of
from jaxsee.web.computing.worker import Work
from jaxsee.web.values import Value, given_fields

Tone = Literal["good", "bad", "open", "doubtful"]
# A result stays in the process that computed it. If that has lost it, the job runs again.
_RESULTS = Memory(most_results=6)


class Verdict(NamedTuple):
    text: str
    tone: Tone


class Download(NamedTuple):
    label: str
    name: str
    make: Work[bytes]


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
        def compute() -> jobs.Result:
            request = limits.checked_request(self.command.request, self.given)
            return self.command.job(request, progress=progress)

        fields = ((name, several(value)) for name, value in self.given.items())
        result = _RESULTS.recall((self.command.name, *fields), compute)
        assert isinstance(result, kind)
        return result

    def download(
        self, label: str, name: str, kind: type[AnyResult], make: Callable[[AnyResult], bytes]
    ) -> Download:
        return Download(label, name, functools.partial(self._made, kind, make))

    def _made(
        self, kind: type[AnyResult], make: Callable[[AnyResult], bytes], progress: Watcher
    ) -> bytes:
        return make(self.result(kind, progress))


class Shown(NamedTuple):
    """Nothing was ``asked`` for a job that is skipped."""

    asked: Asked | None
    sections: Sequence[Section]


class Kept(NamedTuple):
    """What each output of a page showed, and the ``inputs`` that gave it."""

    inputs: object
    shown: Sequence[Shown | None]


def skipped(title: str, *reason: Piece) -> Shown:
    return Shown(None, [Section(title, blocks=[Wording("This is skipped: ", *reason)])])


def charts_of(result: jobs.Result, painters: Sequence[Painter] | None = None) -> list[Chart]:
    """By default the plots that the job's command draws."""
    with result.request._computing():
        return list(map(chart_of, result._painters() if painters is None else painters))
