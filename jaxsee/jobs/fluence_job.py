"""The clean test fluence that a mission requires."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

import pydantic

import jaxsee as see
from jaxsee import _defaults
from jaxsee._display import Block
from jaxsee._domains import COUNT, NON_NEGATIVE, POSITIVE
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Painter, Request, Result, Watcher, attributes, job
from jaxsee.jobs.fields import Fields, about, present
from jaxsee.jobs.groups.geometry import GeometryFields
from jaxsee.jobs.groups.mission import RequirementFields
from jaxsee.notes import Named, Note, Remedy, assumption, warning
from jaxsee.units import LARGEST_DIE_CM2

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ASPECTS = [10.0 ** (quarter / 4) for quarter in range(-8, 1)]
_OF_A_RUN_ALONE = ("tested", "events", "confidence", "precision")


class _CurveFields(Fields):
    _heading = "The curve assumed"

    onset: Annotated[
        float | None,
        about(f"The onset LET; with none, {_defaults.MIN_ONSET:g}.", "MeV·cm²/mg"),
        NON_NEGATIVE,
    ] = None
    width: Annotated[
        float | None,
        about("The Weibull width; with no width and shape, a step.", "MeV·cm²/mg"),
        POSITIVE,
    ] = None
    shape: Annotated[float | None, about("The Weibull shape."), POSITIVE] = None

    @pydantic.model_validator(mode="after")
    def _is_a_whole_curve(self) -> Self:
        if len(self._given("width", "shape")) == 1:
            raise JaxseeError(
                "give ",
                Named("width"),
                " and ",
                Named("shape"),
                " together, or neither for a conservative step.",
                code="missing",
            )
        return self

    def _curve(self) -> tuple[see.Weibull | see.Step, list[Note]]:
        """With a σsat of 1 cm²."""
        onset, notes = self.onset, []
        if onset is None:
            onset = _defaults.MIN_ONSET
            text = f"No onset given, so {onset:g} MeV·cm²/mg. A lower one needs more fluence; "
            notes.append(assumption("default-onset", text, Remedy("onset"), " sets it."))
        if self.width is None or self.shape is None:
            text = f"No shape given, so the conservative one: a step to σsat at LET {onset:g}."
            return see.Step(1.0, onset), [*notes, assumption("default-shape", text)]
        text = (
            f"The curve is a Weibull with onset {onset:g}, width {self.width:g} and shape "
            f"{self.shape:g}."
        )
        return see.Weibull(1.0, onset, self.width, self.shape), [*notes, assumption("curve", text)]


class FluenceRequest(_CurveFields, RequirementFields, GeometryFields, Request):
    """A requirement, an environment and the shape of the curve; or only a run already made."""

    _heading = "The test"
    essentials = ("survival", "years", "orbit", "shield", "onset", "redundancy", "depth_um")

    test_let: Annotated[
        float | None,
        about("The LET of the test, if it is below saturation.", "MeV·cm²/mg"),
        POSITIVE,
    ] = None
    tested: Annotated[
        float | None,
        about("A fluence already run: give its upper limit on σ.", "ions/cm²", form="FLUENCE"),
        POSITIVE,
    ] = None
    events: Annotated[int, about("The events seen in that fluence."), COUNT] = 0

    @pydantic.model_validator(mode="after")
    def _events_have_their_fluence(self) -> Self:
        if self.tested is None:
            self._refuse(["events"], "without ", Named("tested"))
        return self


@job(FluenceRequest)
def fluence(request: FluenceRequest, *, progress: Watcher | None = None) -> FluenceResult:
    """The clean test fluence that a mission's survival target requires."""
    from jaxsee.planning.inverse import saturation_at

    upper_limit, notes = _limit_of_the_run_made(request)
    if upper_limit is not None and not request._given("survival", "max_rate"):
        idle = [name for name in FluenceRequest.model_fields if name not in _OF_A_RUN_ALONE]
        notes += request._ignored(idle, "without ", Named("survival"), " or ", Named("max_rate"))
        return FluenceResult(request=request, notes=tuple(notes), sigma_upper_limit=upper_limit)

    limit, of_limit = request._limit()
    curve, of_curve = request._curve()
    environment = request._read_environment(progress).inside()

    required = _required_test(request, limit, curve, environment)
    seen = 1.0 if request.test_let is None else float(saturation_at(curve, request.test_let))

    return FluenceResult(
        request=request,
        notes=(*notes, *of_limit, *of_curve, *_caveats(request, required, seen)),
        required=required,
        sigma_upper_limit=upper_limit,
        enough=None if upper_limit is None else upper_limit <= required.sigma_max * seen,
    )


def _limit_of_the_run_made(request: FluenceRequest) -> tuple[float | None, list[Note]]:
    if request.tested is None:
        return None, []
    limit = see.sigma_upper_limit(request.events, request.tested, confidence=request.confidence)
    text = (
        "The limit on σ is the exact one-sided Poisson limit, and holds at and below the LET of "
        "that run."
    )
    return float(limit), [assumption("poisson-limit", text)]


def _required_test(
    request: FluenceRequest,
    limit: float,
    curve: see.Weibull | see.Step,
    environment: see.Environment,
) -> RequiredTest:
    if (ions := environment.ions) is None:
        raise JaxseeError(
            "a test fluence needs a LET spectrum: give ",
            Remedy("ions"),
            " or ",
            Remedy("orbit"),
            ".",
            code="spectrum-missing",
        )
    protons = None if request.no_protons else environment.protons
    proton_curve = None if protons is None else request._proton_curve()

    def largest_sigma(volume: see.SensitiveVolume | None) -> float:
        return float(
            see.max_sigma_sat(
                curve, ions, volume, limit, protons=protons, proton_curve=proton_curve
            )
        )

    def fluence_for(sigma: float) -> float:
        return float(
            see.required_fluence(curve, sigma, **request._values("confidence", "test_let"))
        )

    sigma, ends = largest_sigma(request._volume()), None
    if not request._is_sized():
        sigmas = [largest_sigma(see.SensitiveVolume(aspect=aspect)) for aspect in _ASPECTS]
        ends = fluence_for(max(sigmas)), fluence_for(min(sigmas))
    return RequiredTest(limit, sigma, fluence_for(sigma), ends, curve, environment)


def _caveats(request: FluenceRequest, required: RequiredTest, seen: float) -> Iterator[Note]:
    """``seen`` is the share of σsat that the curve has at the LET of the test."""
    from jaxsee.prediction.caveats import box_notes, geometry_note

    curve, environment, sigma = required.curve, required.environment, required.sigma_max
    yield from (*environment.assumptions, *environment.warnings)
    if sigma <= LARGEST_DIE_CM2:
        yield from box_notes(sigma, request._volume())
    else:
        cause = "σmax is larger than any die"
        if math.isinf(sigma):
            cause = "No particle of this environment reaches the onset"
        yield geometry_note(request._volume())
        yield warning(
            "onset-decides",
            f"{cause}, so what the test must show is that the onset really is this high.",
        )
    yield from request._caveats_of_a_limit("fluence", curve, environment)
    if request.test_let is None:
        text = "The test's LET is high enough to saturate the curve; if not, give "
        yield assumption("test-saturates", text, Remedy("test_let"), ".")
    elif isinstance(curve, see.Step):
        yield warning(
            "level-above-test",
            f"A run at LET {request.test_let:g} says nothing of higher LETs; σ is taken as level "
            "above it.",
        )
    else:
        yield assumption(
            "test-below-saturation",
            f"At LET {request.test_let:g} the curve is at {100 * seen:.3g} % of σsat.",
        )


@dataclasses.dataclass(frozen=True)
class RequiredTest:
    """``fluence_range`` is over Z/X from 0.01 to 1, where no geometry was given."""

    max_rate_per_day: float
    sigma_max: float
    fluence: float
    fluence_range: tuple[float, float] | None
    curve: see.Weibull | see.Step
    environment: see.Environment = dataclasses.field(repr=False)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FluenceResult(Result):
    """``sigma_upper_limit`` is that of a run already made, and ``enough`` its verdict."""

    request: FluenceRequest
    required: RequiredTest | None = None
    sigma_upper_limit: float | None = None
    enough: bool | None = None

    def _numbers(self) -> Mapping[str, object]:
        of_the_run_made = present(self, "sigma_upper_limit", "enough")
        if self.required is None:
            return of_the_run_made
        return {
            **attributes(self.required, "max_rate_per_day", "sigma_max", "fluence"),
            **attributes(self.request, "confidence", "test_let"),
            **of_the_run_made,
            **present(self.required, "fluence_range"),
        }

    def _blocks(self) -> Iterator[Block]:
        request = self.request
        confidence = f"{100 * request.confidence:g} % confidence"
        if self.sigma_upper_limit is not None:
            yield (
                f"{request.events} events in {request.tested:.3g} ions/cm²: "
                f"σ < {self.sigma_upper_limit:.4g} cm² at {confidence}."
            )
        if (required := self.required) is None:
            return
        where = "at saturation" if request.test_let is None else f"at LET {request.test_let:g}"
        yield f"Largest rate:  {required.max_rate_per_day:.4g} events per device and day"
        yield f"Largest σsat:  {required.sigma_max:.4g} cm²"
        yield (
            f"Test fluence:  {required.fluence:.4g} ions/cm² with no event {where}, for "
            f"{confidence} ({required.fluence / _defaults.STANDARD_FLUENCE:.2g} times the "
            "standard 1e7)"
        )
        if required.fluence_range:
            low, high = required.fluence_range
            yield f"Over Z/X from 0.01 to 1 the fluence is {low:.3g} to {high:.3g} ions/cm²."
        if self.enough is not None:
            verb = "is" if self.enough else "is not"
            yield f"The run already made {verb} enough for a curve of this shape."

    def figure(self) -> Figure:
        figure = super().figure()
        if self.request._given("proton_weibull", "bendel"):
            caption = "Protons are estimated from each curve here, not taken from the data given."
            figure.supxlabel(caption, fontsize=10)
        return figure

    def _painters(self) -> Iterator[Painter]:
        request, target = self.request, self.request.survival
        if self.required is None or target is None:
            raise JaxseeError(
                "the plots show survival, so they need ", Remedy("survival"), ".", code="missing"
            )
        case = {
            "curve": self.required.curve,
            "environment": self.required.environment,
            "volume": request._volume(),
            "protons": not request.no_protons,
            **request._values("years", "needed"),
        }
        counts = {*range(request.needed, request.needed + 3), request.redundancy}
        lines: dict[str, Any] = case | {
            "targets": sorted({0.9, 0.99, 0.999, target}),
            "redundancies": sorted(counts),
        }
        test = request._values("confidence", "test_let")
        yield lambda ax: see.plot_survival_map(
            target=target, redundancy=request.redundancy, ax=ax, **case
        )
        yield lambda ax: see.plot_safe_regions(ax=ax, **lines)
        yield lambda ax: see.plot_fluence_vs_onset(ax=ax, **test, **lines)
