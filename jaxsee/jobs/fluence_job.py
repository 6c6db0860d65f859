"""The clean test fluence that a mission requires."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Self

import pydantic

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.display import Block, rounded_up
from jaxsee._core.domains import COUNT, POSITIVE, PROTON_TEST_ENERGY, RELATIVE_ERROR, Keywords
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Painter, Request, Result, Watcher, attributes, job
from jaxsee.jobs.fields import about, present
from jaxsee.jobs.groups.assumed_curve import CurveFields
from jaxsee.jobs.groups.geometry import GeometryFields
from jaxsee.jobs.groups.mission import RequirementFields
from jaxsee.jobs.groups.proton_beam import ProtonBeamFields
from jaxsee.jobs.proton_fluence import ProtonFluence, proton_fluence, rates_per_cm2_of
from jaxsee.jobs.steps.beam_dose import BeamDose, beam_dose_notes, mission_dose_rad
from jaxsee.jobs.steps.environment import read_environment
from jaxsee.jobs.steps.part import proton_curve_of, volume_of
from jaxsee.jobs.steps.requirement import (
    assumed_curve,
    caveats_of_a_limit,
    edge_warnings_of,
    flux_caveats,
    rate_limit,
)
from jaxsee.notes import Named, Note, Remedy, assumption, listed, warning
from jaxsee.units import LARGEST_DIE_CM2

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ASPECTS = [10.0 ** (quarter / 4) for quarter in range(-8, 1)]
_OF_A_RUN_ALONE = (
    "tested",
    "events",
    "confidence",
    "fluence_error",
    "precision",
    "proton_mev",
    "dose_rating_krad",
)
_OF_IONS = (*CurveFields.model_fields, *GeometryFields.model_fields, "test_let", "proton_estimate")


class FluenceRequest(CurveFields, RequirementFields, GeometryFields, ProtonBeamFields, Request):
    """What ``fluence`` takes: a requirement, an environment and a curve's shape, or a run made.

    Examples:
        >>> from jaxsee import jobs
        >>> request = jobs.FluenceRequest(survival="99.9%", years=7, onset=10, orbit="geo")
        >>> request.survival
        0.999
    """

    _heading = "The test"
    essentials = ("survival", "years", "orbit", "shield", "onset", "redundancy", "depth_um")

    test_let: Annotated[
        float | None,
        about("The LET of the test, if it is below saturation.", "MeV·cm²/mg"),
        POSITIVE,
    ] = None
    proton_mev: Annotated[
        float | None,
        about("The energy of a proton test, to plan that in place of an ion test.", "MeV"),
        PROTON_TEST_ENERGY,
    ] = None
    tested: Annotated[
        float | None,
        about("A fluence already run: give its upper limit on σ.", "per cm²", form="FLUENCE"),
        POSITIVE,
    ] = None
    events: Annotated[int, about("The events seen in that fluence."), COUNT] = 0
    fluence_error: Annotated[
        float, about("The relative error of the fluence of a clean run."), RELATIVE_ERROR
    ] = 0.0

    @pydantic.model_validator(mode="after")
    def _events_have_their_fluence(self) -> Self:
        if self.tested is None:
            self._refuse(["events"], "without ", Named("tested"))
        if self.events:
            self._refuse(["fluence_error"], "on a run with ", Named("events"))
        if self.proton_mev is None:
            self._refuse(["dose_rating_krad"], "without ", Named("proton_mev"))
        self._at_most_one("proton_mev", "no_protons")
        return self


def _allowance(request: FluenceRequest) -> float:
    """The factor that the error of the fluence puts on it."""
    from jaxsee.poisson import events_ruled_out

    risk = 1 - request.confidence
    return events_ruled_out(risk, request.fluence_error**2) / events_ruled_out(risk, 0.0)


@job(FluenceRequest)
def fluence(request: FluenceRequest, *, progress: Watcher | None = None) -> FluenceResult:
    """The clean test fluence that a mission's survival target requires.

    It gives the largest rate, the largest σsat, and the fluence that shows a part to be below it.
    Without a width and a shape the curve is a step, the most severe shape. The fluence alone is not
    a pass, since no clean run shows the onset or the curve above its LET, so the result lists what
    else is needed. For a run already made, it gives the upper limit on σ.

    With a proton energy it gives the proton fluence, the dose and the damage that this deposits,
    and a warning where the dose rivals the mission's or the part's rating. That test meets the
    target against protons alone.

    Args:
        request: The requirement, the environment and the shape of the curve.
        progress: Called now and then with the name of a task, the steps done and the steps in all.

    Returns:
        The fluence per cm², with the rate and the cross section behind it.

    Examples:
        >>> from jaxsee import jobs
        >>> request = jobs.FluenceRequest(
        ...     survival=0.99, years=7, onset=10, orbit="geo", shield="1g/cm2", depth_um=2
        ... )
        >>> print(f"{jobs.fluence(request).required.fluence:.2e}")
        2.10e+06
    """
    from jaxsee.planning.clean_runs import AT_THE_LIMIT, fluence_note
    from jaxsee.planning.inverse import saturation_at

    upper_limit, notes = _limit_of_the_run_made(request)
    if not request.events:
        notes.append(fluence_note(1 - request.confidence, request.fluence_error**2))
    if upper_limit is not None and not request._given("survival", "max_rate"):
        idle = [name for name in FluenceRequest.model_fields if name not in _OF_A_RUN_ALONE]
        notes += request._ignored(idle, "without ", Named("survival"), " or ", Named("max_rate"))
        if made := _deposit_of_the_run_made(request):
            notes += beam_dose_notes("The run", made.dose_rad, None, request.dose_rating_krad)
        return FluenceResult(request=request, notes=tuple(notes), sigma_upper_limit=upper_limit)

    limit, of_limit = rate_limit(request)
    if request.proton_mev is not None:
        protons, of_protons = _against_protons(request, request.proton_mev, limit, progress)
        return FluenceResult(
            request=request,
            notes=(*notes, *of_limit, *of_protons),
            protons=protons,
            sigma_upper_limit=upper_limit,
            enough=None if upper_limit is None else upper_limit <= protons.sigma_max * AT_THE_LIMIT,
        )
    curve, of_curve = assumed_curve(request)
    environment = read_environment(request, progress).inside()

    required = _required_test(request, limit, curve, environment)
    seen = 1.0 if request.test_let is None else float(saturation_at(curve, request.test_let))
    largest_seen = required.sigma_max * seen * AT_THE_LIMIT

    return FluenceResult(
        request=request,
        notes=(
            *notes,
            *of_limit,
            *of_curve,
            *_caveats(request, required, seen),
            _same_in_a_plan(curve),
        ),
        required=required,
        sigma_upper_limit=upper_limit,
        enough=None if upper_limit is None else upper_limit <= largest_seen,
    )


def _against_protons(
    request: FluenceRequest, energy_mev: float, limit: float, progress: Watcher | None
) -> tuple[ProtonFluence, list[Note]]:
    from jaxsee.poisson import events_ruled_out

    environment = read_environment(request, progress).inside()
    per_cm2, notes = rates_per_cm2_of(request, energy_mev, environment)
    count = events_ruled_out(1 - request.confidence, request.fluence_error**2)
    found = proton_fluence(energy_mev, limit, count, per_cm2, mission_dose_rad(request, progress))
    doses = found.deposit.dose_rad, found.mission_dose_rad, request.dose_rating_krad
    return found, [
        *environment.assumptions,
        *environment.warnings,
        *notes,
        *beam_dose_notes("The test", *doses),
        *flux_caveats(request, "fluence", environment),
        *request._ignored(_OF_IONS, "on a proton test"),
    ]


def _deposit_of_the_run_made(request: FluenceRequest) -> BeamDose | None:
    if request.proton_mev is None or request.tested is None:
        return None
    return BeamDose.of(request.proton_mev, request.tested)


def _limit_of_the_run_made(request: FluenceRequest) -> tuple[float | None, list[Note]]:
    if request.tested is None:
        return None, []
    limit = see.sigma_upper_limit(request.events, request.tested, confidence=request.confidence)
    widened = ", widened for the error of the fluence" * bool(request.fluence_error)
    text = (
        f"The limit on σ is the exact one-sided Poisson limit{widened}, and holds at and below the "
        f"{'energy' if request.proton_mev else 'LET'} of that run."
    )
    return float(limit) * _allowance(request), [assumption("poisson-limit", text)]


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
    proton_curve = None if protons is None else proton_curve_of(request)

    def largest_sigma(volume: see.SensitiveVolume | None) -> float:
        return float(
            see.max_sigma_sat(
                curve,
                ions,
                volume,
                limit,
                protons=protons,
                proton_curve=proton_curve,
                proton_estimate=request.proton_estimate,
            )
        )

    def fluence_for(sigma: float) -> float:
        exact = see.required_fluence(curve, sigma, **request._values("confidence", "test_let"))
        return float(exact) * _allowance(request)

    sigma, ends = largest_sigma(volume_of(request)), None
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
        yield from box_notes(sigma, volume_of(request))
        at_the_limit = dataclasses.replace(curve, sigma_sat=sigma)
        yield from edge_warnings_of(request, at_the_limit, environment, volume_of(request))
    else:
        cause = "σmax is larger than any die"
        if math.isinf(sigma):
            cause = "No particle of this environment reaches the onset"
        yield geometry_note(volume_of(request))
        yield warning(
            "onset-decides",
            f"{cause}, so what the test must show is that the onset really is this high.",
        )
    yield from caveats_of_a_limit(request, "fluence", curve, environment)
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


def _what_a_pass_needs(curve: see.Weibull | see.Step, test_let: float | None) -> list[str]:
    where = f"a LET above {curve.onset:g}" if test_let is None else f"LET {test_let:g}"
    if isinstance(curve, see.Step):
        return [
            f"The run is made at {where}, and has no event.",
            f"The onset is {curve.onset:g} or more, which that run does not show.",
            "σ does not rise above the LET of that run, which it does not show either.",
        ]
    if test_let is None:
        nearly_level = curve.onset + curve.width * math.log(100) ** (1 / curve.shape)
        where = f"saturation (at LET {nearly_level:.3g} this curve still needs 1 % more)"
    return [
        f"The run is made at {where}, and has no event.",
        "The curve has the onset, width and shape assumed, which no clean run shows.",
    ]


def _same_in_a_plan(curve: see.Weibull | see.Step) -> Note:
    given = [Named(name, value) for name, value in vars(curve).items() if name != "sigma_sat"]
    if isinstance(curve, see.Step):
        given.append(Named("assume_saturated", True))
    text = "A plan passes a clean run of this fluence under the same assumptions: "
    return assumption("same-in-plan", text, listed(given, "and"), ".")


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
    """The test that ``fluence`` found to be needed, or what a run already made shows.

    Attributes:
        required: The ``max_rate_per_day``, the ``sigma_max`` in cm² and the ``fluence`` in cm⁻².
        sigma_upper_limit: The largest cross section that the run made leaves possible, in cm².
        enough: Whether that run meets the requirement.
        protons: For a proton test, the same as ``required``, and the ``deposit`` of its fluence.

    Record:
        - ``max_rate_per_day``, ``sigma_max``, ``fluence``: The largest rate, the largest σsat in
          cm², and the ions per cm².
        - ``confidence``, ``test_let``, ``pass_needs``: The test's conditions, and what else a pass
          needs.
        - ``fluence_range``: The fluence over Z/X from 0.01 to 1, where no geometry was given.
        - ``sigma_upper_limit``, ``enough``: For a run already made.
        - ``proton_mev``, ``dose_rad``, ``damage_mev_g``, ``equivalent_fluence``,
          ``mission_dose_rad``: For a proton test: what its fluence deposits, the 50 MeV protons per
          cm² that do the same damage, and the dose in flight. Its ``sigma_max`` is at that energy,
          and its ``fluence_range`` is over the shapes.

    Examples:
        >>> from jaxsee import jobs
        >>> result = jobs.fluence(jobs.FluenceRequest(tested=1.1e5, events=0))
        >>> print(f"{result.sigma_upper_limit:.2e} cm²")
        2.72e-05 cm²
    """

    request: FluenceRequest
    required: RequiredTest | None = None
    sigma_upper_limit: float | None = None
    enough: bool | None = None
    protons: ProtonFluence | None = None

    def _numbers(self) -> Mapping[str, object]:
        of_the_run_made = present(self, "sigma_upper_limit", "enough")
        if self.protons is not None:
            return self.protons.record() | attributes(self.request, "confidence") | of_the_run_made
        if self.required is None:
            made = _deposit_of_the_run_made(self.request)
            return of_the_run_made | (made._asdict() if made else {})
        return {
            **attributes(self.required, "max_rate_per_day", "sigma_max", "fluence"),
            **attributes(self.request, "confidence", "test_let"),
            "pass_needs": _what_a_pass_needs(self.required.curve, self.request.test_let),
            **of_the_run_made,
            **present(self.required, "fluence_range"),
        }

    def _blocks(self) -> Iterator[Block]:
        request, particles = self.request, "protons" if self.request.proton_mev else "ions"
        confidence = f"{100 * request.confidence:g} % confidence"
        verb = "is" if self.enough else "is not"
        if self.sigma_upper_limit is not None:
            yield (
                f"{request.events} events in {request.tested:.3g} {particles}/cm²: "
                f"σ < {self.sigma_upper_limit:.4g} cm² at {confidence}."
            )
        if made := _deposit_of_the_run_made(request):
            yield f"That run deposited {made.in_words()}."
        if self.protons is not None:
            yield from self.protons.sentences(confidence)
            if self.enough is not None:
                yield f"Against protons, the run already made {verb} enough."
        if (required := self.required) is None:
            return
        where = "at saturation" if request.test_let is None else f"at LET {request.test_let:g}"
        yield f"Largest rate:  {required.max_rate_per_day:.4g} events per device and day"
        yield f"Largest σsat:  {required.sigma_max:.4g} cm²"
        yield (
            f"Test fluence:  {rounded_up(required.fluence, 4)} ions/cm² with no event {where}, for "
            f"{confidence} ({required.fluence / defaults.STANDARD_FLUENCE:.2g} times the "
            "standard 1e7)"
        )
        if required.fluence_range:
            low, high = required.fluence_range
            yield f"Over Z/X from 0.01 to 1 the fluence is {low:.3g} to {high:.3g} ions/cm²."
        yield "A pass needs more than the fluence:"
        yield from (f"- {need}" for need in _what_a_pass_needs(required.curve, request.test_let))
        if self.enough is not None:
            yield f"The run already made {verb} enough for a curve of this shape."

    def figure(self) -> Figure:
        """The survival, the safe region and the fluence against the onset, in one figure."""
        figure = super().figure()
        if self.protons is not None:
            return figure
        captions = []
        if self.request._given("proton_weibull", "bendel"):
            captions.append(
                "Protons are estimated from each curve here, not taken from the data given."
            )
        if self.request.fluence_error:
            captions.append("The fluences are drawn with no allowance for their error.")
        if captions:
            figure.supxlabel(" ".join(captions), fontsize=10)
        return figure

    def _painters(self) -> Iterator[Painter]:
        request, target = self.request, self.request.survival
        if self.protons is not None:
            yield self.protons.painter()
            return
        if self.required is None or target is None:
            raise JaxseeError(
                "the plots show survival, so they need ", Remedy("survival"), ".", code="missing"
            )
        case = {
            "curve": self.required.curve,
            "environment": self.required.environment,
            "volume": volume_of(request),
            "protons": not request.no_protons,
            **request._values("years", "needed", "standby", "duty", "proton_estimate"),
        }
        counts = {*range(request.needed, request.needed + 3), request.redundancy}
        lines: Keywords = case | {
            "targets": sorted({0.9, 0.99, 0.999, target}),
            "redundancies": sorted(counts),
        }
        test = request._values("confidence", "test_let")
        yield lambda ax: see.plot_survival_map(
            target=target, redundancy=request.redundancy, ax=ax, **case
        )
        yield lambda ax: see.plot_safe_regions(ax=ax, **lines)
        yield lambda ax: see.plot_fluence_vs_onset(ax=ax, **test, **lines)
