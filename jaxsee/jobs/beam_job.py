"""The LET, energy and range of a beam at the die."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

import pydantic

import jaxsee as see
from jaxsee._core.display import Block
from jaxsee._core.domains import POSITIVE, TILT
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Painter, Request, Result, Watcher, blaming, job
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.beamline import BeamlineFields
from jaxsee.jobs.steps.runs import cocktail_of, layers_of
from jaxsee.notes import Named, Note, Remedy, assumption, listed, warning

if TYPE_CHECKING:
    from jaxsee.environment.ions import Ion

_ENERGY_SOURCES = ("energy_mev", "energy_mev_u", "cocktail")
# The stopping tables stay within this factor of every LET that the facilities list.
_MOST_SCALING = 1.25


class BeamRequest(BeamlineFields, Request):
    """What ``beam`` takes: an ion, its energy or its cocktail, the layers and the tilt.

    Examples:
        >>> from jaxsee import jobs
        >>> jobs.BeamRequest(ion="Kr", cocktail="lbnl-16", layer="air:10mm").layer
        ('air:10mm',)
    """

    _heading = "The beam"
    essentials = ("ion", "energy_mev", "cocktail", "layer", "tilt_deg")

    ion: Annotated[str, about("Such as Xe-129.", form="ION")] = ""
    energy_mev: Annotated[
        float | None, about("The energy of the whole ion, before the first layer.", "MeV"), POSITIVE
    ] = None
    energy_mev_u: Annotated[float | None, about("The same for each nucleon.", "MeV"), POSITIVE] = (
        None
    )
    surface_let: Annotated[
        float | None,
        about("The LET that the facility lists; every LET is scaled to agree.", "MeV·cm²/mg"),
        POSITIVE,
    ] = None
    tilt_deg: Annotated[float, about("The tilt of the part.", "degrees", also="tilt"), TILT] = 0.0

    @pydantic.model_validator(mode="after")
    def _is_one_beam(self) -> Self:
        if not self.ion:
            raise JaxseeError("give the ", Remedy("ion"), ", such as Xe-129.", code="missing")
        self._at_most_one(*_ENERGY_SOURCES)
        if not self._given(*_ENERGY_SOURCES):
            ways = listed(map(Remedy, _ENERGY_SOURCES), "or")
            raise JaxseeError("give the energy with ", ways, ".", code="missing")
        return self


class _Delivered(NamedTuple):
    ion: Ion
    energy_mev: float
    surface_let: float | None


@job(BeamRequest)
def beam(request: BeamRequest, *, progress: Watcher | None = None) -> BeamResult:
    """The LET, energy and range of an ion at the die, behind windows, air and overlayers.

    An ion that stops before the die is refused, and one whose range is too short for a latch-up
    test gets a warning. The plot shows the LET against depth.

    Args:
        request: The ion, its energy, the layers and the tilt.
        progress: Called now and then with the name of a task, the steps done and the steps in all.

    Returns:
        The beam behind each layer, and at the die.

    Examples:
        >>> from jaxsee import jobs
        >>> layers = ["kapton:25.4um", "air:30mm"]
        >>> request = jobs.BeamRequest(ion="Xe-129", energy_mev=1934, layer=layers)
        >>> print(f"{jobs.beam(request).at_die.let:.1f}")
        50.9
    """
    import jax

    from jaxsee.environment import beam_notes

    delivered, of_source = _delivered(request)
    ion, energy, surface_let = delivered
    stack, tilt = layers_of(request), request.tilt_deg

    def behind(layers: int) -> see.BeamAtDie:
        return see.beam_at_die(
            str(ion), energy, stack[:layers], tilt_deg=tilt, surface_let=surface_let
        )

    stages = jax.device_get([behind(layers) for layers in range(len(stack) + 1)])

    return BeamResult(
        request=request,
        notes=(
            *of_source,
            *beam_notes.mass_notes([ion]),
            beam_notes.stack_note(stack, tilted=tilt != 0),
            *_scaling_notes(delivered),
            *beam_notes.range_warnings({(ion, tilt): stages[-1]}),
        ),
        ion=str(ion),
        layers=stack,
        stages=tuple(stages),
    )


def _delivered(request: BeamRequest) -> tuple[_Delivered, list[Note]]:
    from jaxsee.environment.ions import ion_named

    cocktail = cocktail_of(request)
    with blaming("ion"):
        ion = ion_named(request.ion)
        if cocktail is None:
            energy = request.energy_mev or ion.mass * (request.energy_mev_u or 0.0)
            return _Delivered(ion, energy, request.surface_let), []
        found = cocktail.beam_of(ion)
    inferred = " Its mass number is inferred, and may be off by 2." * found.mass_inferred
    text = (
        f"{cocktail.name} lists {found.ion} at {found.energy_mev:g} MeV, with LET {found.let:g} "
        f"and a range of {found.range_um:g} µm. Check this second-hand list with the facility."
    )
    delivered = _Delivered(found.ion, found.energy_mev, request.surface_let or found.surface_let)
    return delivered, [assumption("cocktail", text + inferred)]


def _scaling_notes(delivered: _Delivered) -> Iterator[Note]:
    from jaxsee.environment.beam_notes import TABLE_ACCURACY

    if delivered.surface_let is None:
        yield assumption(
            "stopping-tables",
            f"LETs are in silicon, from CATIMA. {TABLE_ACCURACY}; ",
            Remedy("surface_let"),
            " scales them to your facility's.",
        )
        return
    computed = float(see.beam_at_die(str(delivered.ion), delivered.energy_mev).let)
    factor = delivered.surface_let / computed
    yield assumption(
        "stopping-tables",
        f"LETs are in silicon, from CATIMA, times {factor:.3f} to agree with the listed "
        f"{delivered.surface_let:g}. Energies and ranges are not scaled.",
    )
    if abs(math.log(factor)) > math.log(_MOST_SCALING):
        yield warning(
            "let-disagrees",
            Named("surface_let", delivered.surface_let),
            f" is far from the {computed:.3g} of this ion and energy. Check all three.",
        )


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BeamResult(Result):
    """The beam that ``beam`` followed to the die.

    Attributes:
        ion: The ion, with its mass number.
        layers: The layers, in the beam's order.
        stages: The beam before the first layer, and then behind each.

    Record:
        - ``let``, ``energy_mev``, ``range_um``, ``effective_let``, ``depth_um``: The beam at the
          die, with its LET in MeV·cm²/mg.
        - ``surface``, ``layers``: The beam before the first layer, and behind each.
        - ``ion``, ``tilt_deg``: What was asked for.

    Examples:
        >>> from jaxsee import jobs
        >>> layers = ["kapton:25.4um", "air:30mm"]
        >>> request = jobs.BeamRequest(ion="Xe-129", energy_mev=1934, layer=layers)
        >>> [round(float(stage.energy_mev)) for stage in jobs.beam(request).stages]
        [1934, 1736, 1536]
    """

    request: BeamRequest
    ion: str
    layers: tuple[see.Layer, ...]
    stages: tuple[see.BeamAtDie, ...]

    @property
    def at_die(self) -> see.BeamAtDie:
        """The last of the ``stages``."""
        return self.stages[-1]

    def _numbers(self) -> Mapping[str, object]:
        def along_the_track(stage: see.BeamAtDie) -> dict[str, object]:
            return {"let": stage.let, "energy_mev": stage.energy_mev, "range_um": stage.range_um}

        return {
            **vars(self.at_die),
            "ion": self.ion,
            "tilt_deg": self.request.tilt_deg,
            "surface": along_the_track(self.stages[0]),
            "layers": [
                vars(layer) | along_the_track(stage)
                for layer, stage in zip(self.layers, self.stages[1:], strict=True)
            ],
        }

    def _blocks(self) -> Iterator[Block]:
        found, tilt = self.at_die, self.request.tilt_deg
        yield (
            f"{self.ion} at the die: LET {found.let:.4g} MeV·cm²/mg, {found.energy_mev:.4g} MeV, "
            f"range {found.range_um:.4g} µm in silicon"
        )
        if tilt:
            yield (
                f"At a tilt of {tilt:g}° the effective LET is {found.effective_let:.4g}, and the "
                f"ion stops {found.depth_um:.3g} µm below the surface."
            )
        if self.layers:
            places = ["as delivered", *(f"behind {layer}" for layer in self.layers)]
            yield [
                {
                    "": place,
                    "LET": float(stage.let),
                    "MeV": float(stage.energy_mev),
                    "range µm": float(stage.range_um),
                }
                for place, stage in zip(places, self.stages, strict=True)
            ]

    def _painters(self) -> Iterator[Painter]:
        from jaxsee.report.beam_plots import plot_let_against_depth

        yield lambda ax: plot_let_against_depth(self.ion, self.layers, self.stages, ax)
