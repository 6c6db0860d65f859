"""A facility's beams, and what they cross on their way to the die."""

from __future__ import annotations

from typing import Annotated

from jaxsee.jobs.fields import Fields, about
from jaxsee.jobs.values import Texts


class BeamlineFields(Fields):
    _heading = "The way to the die"

    layer: Annotated[
        Texts,
        about(
            "A layer before the die, in the beam's order, such as air:30mm. Those behind the last "
            "air tilt with the part, unless :fixed or :tilted follows.",
            form="MATERIAL:THICKNESS",
            repeatable=True,
        ),
    ] = ()
    cocktail: Annotated[
        str | None,
        about(
            "A facility's beams, by MeV a nucleon: lbnl-4.5, lbnl-10, lbnl-16, lbnl-20, lbnl-30, "
            "tamu-15, tamu-24.8 or tamu-40.",
            form="NAME",
        ),
    ] = None
