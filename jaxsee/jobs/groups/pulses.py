"""The widths of the pulses that strikes make in logic."""

from __future__ import annotations

from typing import Annotated, Self

import pydantic

from jaxsee._core import defaults
from jaxsee._core.domains import POSITIVE
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.tables import FileOptionFields
from jaxsee.jobs.values import File
from jaxsee.notes import Named

OF_THE_CHARGE = ("depth_um", "supply_v", "resistance_kohm", "collection_ps", "rise_ps")


class PulseFields(FileOptionFields):
    _heading = "Pulse widths"

    width_mean_ps: Annotated[float, about("The mean of normal widths.", "ps"), POSITIVE] = (
        defaults.WIDTH_MEAN_PS
    )
    width_deviation_ps: Annotated[float, about("Their standard deviation.", "ps"), POSITIVE] = (
        defaults.WIDTH_DEVIATION_PS
    )
    let_spectrum: Annotated[
        File | None, about("Derive widths from these LETs instead.", form="FILE")
    ] = None
    mean_let: Annotated[
        float | None, about("Or from exponential LETs with this mean.", "MeV·cm²/mg"), POSITIVE
    ] = None
    depth_um: Annotated[float, about("The depth that collects charge.", "µm"), POSITIVE] = (
        defaults.COLLECTION_DEPTH_UM
    )
    supply_v: Annotated[float, about("The supply.", "V"), POSITIVE] = defaults.SUPPLY_V
    resistance_kohm: Annotated[float, about("The driver's resistance.", "kohm"), POSITIVE] = (
        defaults.RESISTANCE_KOHM
    )
    collection_ps: Annotated[float, about("The current's decay time.", "ps"), POSITIVE] = (
        defaults.COLLECTION_PS
    )
    rise_ps: Annotated[float, about("The current's rise time.", "ps"), POSITIVE] = defaults.RISE_PS

    @pydantic.model_validator(mode="after")
    def _is_one_kind_of_widths(self) -> Self:
        self._at_most_one("let_spectrum", "mean_let")
        if self._given("let_spectrum", "mean_let"):
            self._refuse(["width_mean_ps", "width_deviation_ps"], "without normal widths")
        else:
            self._refuse(
                OF_THE_CHARGE, "without ", Named("let_spectrum"), " or ", Named("mean_let")
            )
        return self
