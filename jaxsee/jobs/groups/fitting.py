"""From a run table to a fit, a posterior and the spread of a rate."""

from __future__ import annotations

from typing import Annotated

import pydantic

from jaxsee._core import defaults
from jaxsee._core.domains import (
    AT_LEAST_ONE,
    POSITIVE,
    RATE_SAMPLES,
    RELATIVE_ERROR,
    SEED,
    SIGMA_ERROR,
)
from jaxsee.jobs.fields import Fields, about
from jaxsee.jobs.groups.beamline import BeamlineFields
from jaxsee.jobs.values import AnyNumber, NamedNumbers, Numbers, numbers_in, pairs_in
from jaxsee.units import LARGEST_DIE_CM2

PROTON_SPREAD = about("An estimated proton rate is uncertain by this factor; else as measured.")
ENVIRONMENT_SPREAD = about(
    "The flux is uncertain by this factor, at one standard deviation; 1 takes it as exact."
)
FluenceError = Annotated[
    float | None,
    about("Known relative fluence error from run to run. More is inferred, unless this is 0."),
    RELATIVE_ERROR,
]
SigmaError = Annotated[
    float | None,
    about(
        "Relative error of cross sections with no counts; "
        f"else the table's, or {defaults.SIGMA_ERROR:g}."
    ),
    SIGMA_ERROR,
]


class RunFields(BeamlineFields):
    _heading = "Fit and posterior"

    fluence_error: FluenceError = None
    calibration_error: Annotated[
        float, about("Relative fluence error common to all runs."), RELATIVE_ERROR
    ] = 0.0
    sigma_error: SigmaError = None
    die_area_cm2: Annotated[
        float, about("The die area, which bounds the cross section.", "cm²"), POSITIVE
    ] = LARGEST_DIE_CM2
    prior: Annotated[
        NamedNumbers,
        about("Change the prior, such as width_median=30.", form="NAME=VALUE", repeatable=True),
    ] = {}
    seed: Annotated[int, about("The seed of the draws."), SEED] = 0


def _bounds(given: object) -> dict[str, Numbers]:
    return {name: numbers_in(ends, "LOW,HIGH") for name, ends in pairs_in(given, "NAME=LOW,HIGH")}


class FitFields(RunFields):
    fix: Annotated[
        NamedNumbers,
        about("Hold sigma_sat, onset, width or shape.", form="NAME=VALUE", repeatable=True),
    ] = {}
    bound: Annotated[
        dict[str, tuple[AnyNumber, AnyNumber]],
        about("Confine a parameter, such as width=1,100.", form="NAME=LOW,HIGH", repeatable=True),
        pydantic.BeforeValidator(_bounds),
    ] = {}


class SpreadFields(Fields):
    _heading = "Spread of the rate from runs"

    environment_spread: Annotated[float, ENVIRONMENT_SPREAD, AT_LEAST_ONE] = (
        defaults.ENVIRONMENT_SPREAD
    )
    depth_spread: Annotated[
        float, about("The depth is uncertain by this factor."), AT_LEAST_ONE
    ] = 1.0
    proton_spread: Annotated[float | None, PROTON_SPREAD, AT_LEAST_ONE] = None
    samples: Annotated[int, about("How many rates to draw."), RATE_SAMPLES] = defaults.SAMPLES
