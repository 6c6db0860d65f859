"""What every job has: a request, a result, and the precision that it runs in."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import inspect
import textwrap
import typing
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, ClassVar, Concatenate, Literal, ParamSpec, TypeVar

import pydantic

from jaxsee._core.display import Block, notebook_html
from jaxsee.errors import JaxseeError
from jaxsee.jobs.faults import request_error
from jaxsee.jobs.fields import Fields, about
from jaxsee.notes import Named, Note, Remedy, assumption, by_severity, notes_record
from jaxsee.prediction.plausibility import let_doubts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from jaxsee.batching import Progress

# Called with the name of a task, the steps done, and the steps in all.
Watcher = Callable[[str, int, int], None]
Painter = Callable[["Axes"], object]


def _precision_name(given: object) -> object:
    return f"float{given}" if str(given) in ("32", "64") else str(given).lower()


class Request(Fields):
    """The inputs of one job, as a frozen pydantic model. Each job has a subclass.

    The fields are the flags of the job's command, with ``_`` for ``-``. Each takes the flag's text
    or a Python value, as in ``fix="shape=1.5"`` or ``fix={"shape": 1.5}``. A file is a path or an
    ``InputFile``, and is read at once. A bad field raises ``JaxseeError``.

    Examples:
        >>> from jaxsee import jobs
        >>> fields = {field.name: field for field in jobs.RateRequest.descriptions()}
        >>> fields["depth_um"].unit, fields["precision"].default
        ('µm', 'float64')
    """

    _heading = "Computing"
    essentials: ClassVar[tuple[str, ...]] = ()
    """The fields that most people need, which a front offers first."""

    precision: Annotated[
        Literal["float32", "float64"],
        about("Float32 is good to about four digits, and many times faster on most GPUs."),
        pydantic.BeforeValidator(_precision_name),
    ] = "float64"

    def __init__(self, /, **fields: object) -> None:
        try:
            super().__init__(**fields)
        except pydantic.ValidationError as error:
            raise request_error(error, type(self).model_fields) from None

    @classmethod
    def __pydantic_init_subclass__(cls, **options: object) -> None:
        """List the fields in the docstring, for ``help`` and for editors."""
        entries = (
            textwrap.fill(
                f"{field.name}: {field.explanation}",
                width=96,
                initial_indent=" " * 4,
                subsequent_indent=" " * 8,
            )
            for field in cls.descriptions()
        )
        cls.__doc__ = "\n".join([inspect.cleandoc(cls.__doc__ or ""), "", "Args:", *entries])

    @contextlib.contextmanager
    def _computing(self) -> Iterator[None]:
        """A job runs where it is traced, so it need not trace the code for other platforms."""
        import jax

        from jaxsee._core.platforms import assuming, platform_in_use

        with jax.enable_x64(self.precision == "float64"), assuming(platform_in_use()):
            yield


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """What a job found. It is complete before anything is shown, and each job has a subclass.

    Attributes:
        request: The request that it answers.
        notes: Every assumption and warning.

    Record:
        - ``notes``: Every assumption and warning, each with ``code``, ``severity``, ``text`` and
          ``remedy``.
        - ``assumptions``, ``warnings``: Their texts alone.

    Examples:
        >>> from jaxsee import jobs
        >>> result = jobs.memory(jobs.MemoryRequest(size="512MiB", hours=24, ser=1e-12))
        >>> [note.code for note in result.notes]
        ['memory-size', 'reference-rate', 'location-factor']
    """

    request: Request
    notes: tuple[Note, ...]

    @property
    def assumptions(self) -> tuple[Note, ...]:
        """The notes on what the numbers take for granted."""
        return by_severity(self.notes)[0]

    @property
    def warnings(self) -> tuple[Note, ...]:
        """The notes on where the numbers may mislead. Read them first."""
        return by_severity(self.notes)[1]

    def record(self) -> dict[str, typing.Any]:
        """The result as JSON data, which the command prints too. What is not finite is ``None``."""
        from jaxsee.report.json_data import plain_data

        with self.request._computing():
            return plain_data({**self._numbers(), **notes_record(self.notes)})

    def summary(self) -> list[Block]:
        """The result for a reader: sentences, and tables as lists of rows."""
        with self.request._computing():
            return list(self._blocks())

    def figure(self) -> Figure:
        """The result's plots, side by side in one Matplotlib figure."""
        from jaxsee.report.figures import panels

        with self.request._computing():
            painters = list(self._painters())
            figure, axes = panels(len(painters))
            for paint, ax in zip(painters, axes, strict=True):
                paint(ax)
        return figure

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.summary()[0]} (warnings: {len(self.warnings)})>"

    def _repr_html_(self) -> str:
        return notebook_html(self.summary(), self.warnings, self.assumptions)

    def _numbers(self) -> Mapping[str, object]:
        raise NotImplementedError

    def _blocks(self) -> Iterator[Block]:
        raise NotImplementedError

    def _painters(self) -> Iterator[Painter]:
        raise NotImplementedError


def attributes(owner: object, *names: str) -> dict[str, object]:
    return {name: getattr(owner, name) for name in names}


AnyRequest = TypeVar("AnyRequest", bound=Request)
AnyResult = TypeVar("AnyResult", bound=Result)
Options = ParamSpec("Options")


def job(
    kind: type[AnyRequest],
) -> Callable[
    [Callable[Concatenate[AnyRequest, Options], AnyResult]],
    Callable[Concatenate[AnyRequest, Options], AnyResult],
]:
    """Run a job's steps in the request's precision, and give each of their notes once."""

    def decorate(
        steps: Callable[Concatenate[AnyRequest, Options], AnyResult],
    ) -> Callable[Concatenate[AnyRequest, Options], AnyResult]:
        @functools.wraps(steps)
        def run(request: AnyRequest, *args: Options.args, **options: Options.kwargs) -> AnyResult:
            if not isinstance(request, kind):
                got = type(request).__name__
                raise JaxseeError(f"request must be a {kind.__name__}, got {got}.", code="bad-type")
            with request._computing():
                result = steps(request, *args, **options)
            notes = [*precision_notes(request), *_let_doubts(request), *result.notes]
            return dataclasses.replace(result, notes=tuple(dict.fromkeys(notes)))

        return run

    return decorate


def _let_doubts(request: Request) -> Iterator[Note]:
    """A Weibull's width has the unit of a LET, and can be any size."""
    of_protons = Named("proton_mev") if "proton_mev" in type(request).model_fields else ""
    for field in request.descriptions():
        if field.unit == "MeV·cm²/mg" and field.name != "width":
            yield from let_doubts(Named(field.name), getattr(request, field.name), of_protons)


def precision_notes(request: Request) -> list[Note]:
    if request.precision == "float64":
        return []
    text = "Computed in float32, to about four digits; "
    return [assumption("float32", text, Remedy("precision", "float64"), " gives more.")]


def task(progress: Watcher | None, name: str) -> Progress | None:
    return None if progress is None else functools.partial(progress, name)


@contextlib.contextmanager
def blaming(field: str) -> Iterator[None]:
    """Put the field whose value is being used in front of any error."""
    try:
        yield
    except JaxseeError as error:
        raise JaxseeError(Named(field), ": ", error.wording, code=error.code, field=field) from None
