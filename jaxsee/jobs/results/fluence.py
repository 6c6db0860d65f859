"""The result of the fluence job."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import jaxsee as see
from jaxsee import _defaults
from jaxsee._display import Block
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Painter, Result, attributes
from jaxsee.notes import Remedy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jaxsee.jobs.fluence_job import FluenceRequest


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
        record: dict[str, object] = {}
        optional = attributes(self, "sigma_upper_limit", "enough")
        if self.required:
            record |= attributes(self.required, "max_rate_per_day", "sigma_max", "fluence")
            record |= attributes(self.request, "confidence", "test_let")
            optional |= attributes(self.required, "fluence_range")
        return record | {key: value for key, value in optional.items() if value is not None}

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
