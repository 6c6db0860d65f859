"""From a run table to a fit, a posterior and the spread of a rate."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Annotated

import pydantic

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.domains import (
    AT_LEAST_ONE,
    POSITIVE,
    RATE_SAMPLES,
    RELATIVE_ERROR,
    SEED,
    SIGMA_ERROR,
    check_choice,
)
from jaxsee.errors import renaming
from jaxsee.jobs.base import blaming
from jaxsee.jobs.fields import Fields, about
from jaxsee.jobs.groups.beamline import BeamlineFields
from jaxsee.jobs.groups.tables import TableOptions
from jaxsee.jobs.values import AnyNumber, NamedNumbers, Numbers, numbers_in, pairs_in
from jaxsee.notes import Named, Note, assumption, warning
from jaxsee.units import LARGE_DIE_CM2, LARGEST_DIE_CM2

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

    def _read_runs(self, field: str, options: TableOptions) -> tuple[see.Runs, list[Note]]:
        own = self._values("fluence_error", "sigma_error", "cocktail")
        # Checked here, so that a bad one is blamed on its own field and not on the table.
        own["layer"], _ = self._stack(), self._cocktail()
        with renaming(field=field):
            runs = see.read_runs(getattr(self, field), **own, **options)
        if runs.counted:
            unused = self._ignored(["sigma_error"], "on a table of counts")
        else:
            unused = self._ignored(["fluence_error"], "on a table with no counts")
        return runs, [*runs.notes, *runs.warnings, *unused, *self._beyond_the_die(runs)]

    def _beyond_the_die(self, runs: see.Runs) -> Iterator[Note]:
        """The reader knows only how large a die can be, not how large this one is."""
        sigma = float((runs.events / runs.fluence).max())
        if self.die_area_cm2 < sigma <= LARGE_DIE_CM2:
            yield warning(
                "larger-than-die",
                f"A run has a cross section of {sigma:.3g} cm², which is larger than ",
                Named("die_area_cm2", self.die_area_cm2),
                ". Check the unit of the fluence.",
            )

    def _prior(self) -> see.Prior:
        die = {"die_area_cm2": self.die_area_cm2, "sigma_max": self.die_area_cm2}
        with blaming("prior"):
            for name in self.prior:
                check_choice("name", name, [field.name for field in dataclasses.fields(see.Prior)])
            return see.Prior(**(die | self.prior))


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

    def _fit(self, runs: see.Runs) -> tuple[see.WeibullFit, list[Note]]:
        fit = see.fit_runs(runs, fixed=self.fix, bounds=self.bound)
        notes = []
        if self.fix:
            held = ", ".join(f"{name}={value:g}" for name, value in self.fix.items())
            notes.append(assumption("fixed", f"Fixed: {held}."))
        if self.bound:
            ranges = (
                f"{name} from {low:g} to {high:g}" for name, (low, high) in self.bound.items()
            )
            notes.append(assumption("bounded", f"Bounded: {', '.join(ranges)}."))
        return fit, [*notes, runs.likelihood, *fit.warnings]

    def _posterior(self, runs: see.Runs, prior: see.Prior) -> see.Posterior:
        return see.weibull_posterior(
            runs,
            prior=prior.confined(self.fix, self.bound),
            key=self.seed,
            calibration_error=self.calibration_error,
        )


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
