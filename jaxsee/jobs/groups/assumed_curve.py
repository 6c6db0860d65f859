"""The shape that a curve is taken to have, where no event shows it."""

from __future__ import annotations

from typing import Annotated, Self

import pydantic

from jaxsee._core import defaults
from jaxsee._core.domains import NON_NEGATIVE, POSITIVE
from jaxsee.errors import JaxseeError
from jaxsee.jobs.fields import Fields, about
from jaxsee.notes import Named


class CurveFields(Fields):
    _heading = "The curve assumed"

    onset: Annotated[
        float | None,
        about(f"The onset LET; with none, {defaults.MIN_ONSET:g}.", "MeV·cm²/mg"),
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
