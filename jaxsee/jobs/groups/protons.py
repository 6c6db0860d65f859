"""What is known of a part's response to protons."""

from __future__ import annotations

from typing import Annotated, Self

import pydantic

from jaxsee._core import defaults
from jaxsee._core.domains import ProtonEstimate
from jaxsee.jobs.fields import Fields, about
from jaxsee.jobs.values import WEIBULL_FORM, Numbers, WeibullNumbers, numbers_like

PROTON_ESTIMATE = about("How a proton curve is estimated from a heavy-ion curve.")


class ProtonFields(Fields):
    _heading = "Protons (with no data, estimated from the heavy-ion curve)"

    proton_weibull: Annotated[
        WeibullNumbers | None, about("A measured curve.", "cm² and MeV", form=WEIBULL_FORM)
    ] = None
    bendel: Annotated[
        Numbers | None,
        about("Bendel's curve, per bit.", "MeV", form="A[,B]"),
        numbers_like("A or A,B", 1, 2),
    ] = None
    no_protons: Annotated[bool, about("Leave out proton reactions.")] = False
    proton_estimate: Annotated[ProtonEstimate, PROTON_ESTIMATE] = defaults.PROTON_ESTIMATE

    @pydantic.model_validator(mode="after")
    def _has_one_kind_of_proton_data(self) -> Self:
        self._at_most_one(*ProtonFields.model_fields)
        return self
