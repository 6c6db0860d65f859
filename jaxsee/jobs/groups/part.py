"""The ways to describe one part: by a curve, by its runs, or by an old report."""

from __future__ import annotations

from typing import Annotated, Self

import pydantic

from jaxsee._core.domains import AT_LEAST_ONE
from jaxsee.errors import JaxseeError
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.beamline import BeamlineFields
from jaxsee.jobs.groups.fitting import FitFields
from jaxsee.jobs.groups.geometry import GeometryFields
from jaxsee.jobs.groups.protons import ProtonFields
from jaxsee.jobs.values import WEIBULL_FORM, File, Numbers, WeibullTerms, numbers_like
from jaxsee.notes import Named, Remedy, listed

_DESCRIPTIONS = ("weibull", "step", "runs", "points", "device")
Bits = Annotated[
    float | None,
    about("The data are per bit, and the device in flight has this many."),
    AT_LEAST_ONE,
]


class PartFields(ProtonFields, GeometryFields, FitFields):
    _heading = "The part"

    runs: Annotated[
        File | None, about("A run table: fit it, and carry its uncertainty.", form="FILE")
    ] = None
    weibull: Annotated[
        WeibullTerms,
        about(
            "A heavy-ion curve; several are added.",
            "cm² and MeV·cm²/mg",
            form=WEIBULL_FORM,
            repeatable=True,
        ),
    ] = ()
    step: Annotated[
        Numbers | None,
        about("Only the plateau and the threshold.", "cm² and MeV·cm²/mg", form="SIGMA,ONSET"),
        numbers_like("SIGMA,ONSET"),
    ] = None
    points: Annotated[
        File | None, about("A run table, its points joined by lines.", form="FILE")
    ] = None
    device: Annotated[
        File | None, about("A CREME96 .HUP or .PUP, or an OMERE .see report.", form="FILE")
    ] = None
    device_name: Annotated[
        str | int | None, about("Which device of that report, by name or number.", form="NAME")
    ] = None
    bits: Bits = None

    @pydantic.model_validator(mode="after")
    def _describes_one_part(self) -> Self:
        self._at_most_one(*_DESCRIPTIONS)
        if not self._given(*_DESCRIPTIONS, "proton_weibull", "bendel"):
            ways = listed(map(Remedy, _DESCRIPTIONS), "or")
            raise JaxseeError("describe the part with ", ways, ".", code="missing")
        if self.device is None:
            self._refuse(["device_name"], "without ", Named("device"))
        if self.runs is None:
            of_points = BeamlineFields.model_fields if self.points else ()
            of_a_fit = [name for name in FitFields.model_fields if name not in ("seed", *of_points)]
            self._refuse(of_a_fit, "without ", Named("runs"))
        return self

    def _table_field(self) -> str | None:
        return next(iter(self._given("runs", "points")), None)
