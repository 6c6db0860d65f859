"""The shape that a curve is taken to have, where no event shows it."""

from __future__ import annotations

from typing import Annotated, Self

import pydantic

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.domains import NON_NEGATIVE, POSITIVE
from jaxsee.errors import JaxseeError
from jaxsee.jobs.fields import Fields, about
from jaxsee.notes import Named, Note, Remedy, assumption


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

    def _curve(self) -> tuple[see.Weibull | see.Step, list[Note]]:
        """With a σsat of 1 cm²."""
        onset, notes = self.onset, []
        if onset is None:
            onset = defaults.MIN_ONSET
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
