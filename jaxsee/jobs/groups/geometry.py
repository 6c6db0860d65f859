"""The sensitive volume."""

from __future__ import annotations

from typing import Annotated, Self

import pydantic

from jaxsee._core import defaults
from jaxsee._core.domains import AT_LEAST_ONE, NON_NEGATIVE, POSITIVE
from jaxsee.jobs.fields import Fields, about


class GeometryFields(Fields):
    _heading = "Sensitive volume"

    depth_um: Annotated[
        float | None,
        about(f"The depth Z. With no depth or aspect, Z/X = {defaults.ASPECT:g}.", "µm"),
        POSITIVE,
    ] = None
    aspect: Annotated[
        float | None, about("Z over the mean side, in place of a depth."), POSITIVE
    ] = None
    elongation: Annotated[float | None, about("X/Y, if the box is not square."), POSITIVE] = None
    cells: Annotated[
        float | None,
        about("The number of boxes, if several share the cross section."),
        AT_LEAST_ONE,
    ] = None
    funnel_um: Annotated[
        float | None, about("The length of a funnel, if there is one.", "µm"), NON_NEGATIVE
    ] = None

    @pydantic.model_validator(mode="after")
    def _has_one_size(self) -> Self:
        self._at_most_one("depth_um", "aspect")
        return self

    def _is_sized(self) -> bool:
        return bool(self._given("depth_um", "aspect"))
