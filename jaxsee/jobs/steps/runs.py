"""From a run table and its beamline to a fit and a posterior."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING

import jaxsee as see
from jaxsee._core.domains import (
    check_choice,
)
from jaxsee.errors import renaming
from jaxsee.jobs.base import blaming
from jaxsee.jobs.groups.beamline import BeamlineFields
from jaxsee.jobs.groups.fitting import FitFields, RunFields
from jaxsee.jobs.groups.tables import TableOptions
from jaxsee.notes import Named, Note, assumption, warning
from jaxsee.units import LARGE_DIE_CM2

if TYPE_CHECKING:
    from jaxsee.environment.beam import Layer
    from jaxsee.environment.ions import Cocktail
    from jaxsee.fit.one_energy import OneEnergy


def layers_of(asked: BeamlineFields) -> tuple[Layer, ...]:
    from jaxsee.environment.beam import stack_of

    with blaming("layer"):
        return stack_of(asked.layer)


def cocktail_of(asked: BeamlineFields) -> Cocktail | None:
    from jaxsee.environment.ions import cocktail_named

    with blaming("cocktail"):
        return None if asked.cocktail is None else cocktail_named(asked.cocktail)


def read_run_table(
    asked: RunFields, field: str, options: TableOptions
) -> tuple[see.Runs, list[Note]]:
    own = asked._values("fluence_error", "sigma_error", "cocktail")
    # Checked here, so that a bad one is blamed on its own field and not on the table.
    own["layer"], _ = layers_of(asked), cocktail_of(asked)
    with renaming(field=field):
        runs = see.read_runs(getattr(asked, field), **own, **options)
    if runs.counted:
        unused = asked._ignored(["sigma_error"], "on a table of counts")
    else:
        unused = asked._ignored(["fluence_error"], "on a table with no counts")
    return runs, [*runs.notes, *runs.warnings, *unused, *_beyond_the_die(asked, runs)]


def _beyond_the_die(asked: RunFields, runs: see.Runs) -> Iterator[Note]:
    """The reader knows only how large a die can be, not how large this one is."""
    sigma = float((runs.events / runs.fluence).max())
    if asked.die_area_cm2 < sigma <= LARGE_DIE_CM2:
        yield warning(
            "larger-than-die",
            f"A run has a cross section of {sigma:.3g} cm², which is larger than ",
            Named("die_area_cm2", asked.die_area_cm2),
            ". Check the unit of the fluence.",
        )


def prior_of(asked: RunFields) -> see.Prior:
    die = {"die_area_cm2": asked.die_area_cm2, "sigma_max": asked.die_area_cm2}
    with blaming("prior"):
        for name in asked.prior:
            check_choice("name", name, [field.name for field in dataclasses.fields(see.Prior)])
        return see.Prior(**(die | asked.prior))


def one_energy_of(asked: FitFields, runs: see.Runs) -> tuple[OneEnergy | None, list[Note]]:
    """Of proton runs that give no curve, unless its whole shape is fixed."""
    from jaxsee.fit.one_energy import OneEnergy, gives_no_curve

    if not gives_no_curve(runs) or (len(asked.fix) >= 3 and runs.events.any()):
        return None, []
    test = OneEnergy.of(runs, asked.calibration_error)
    idle = asked._ignored(["fix", "bound", "prior"], "on proton runs that give no curve")
    return test, [*test.notes(), *idle]


def fit_with_notes(asked: FitFields, runs: see.Runs) -> tuple[see.WeibullFit, list[Note]]:
    fit = see.fit_runs(runs, fixed=asked.fix, bounds=asked.bound)
    notes = []
    if asked.fix:
        held = ", ".join(f"{name}={value:g}" for name, value in asked.fix.items())
        notes.append(assumption("fixed", f"Fixed: {held}."))
    if asked.bound:
        ranges = (f"{name} from {low:g} to {high:g}" for name, (low, high) in asked.bound.items())
        notes.append(assumption("bounded", f"Bounded: {', '.join(ranges)}."))
    return fit, [*notes, runs.likelihood, *fit.warnings]


def posterior_of(asked: FitFields, runs: see.Runs, prior: see.Prior) -> see.Posterior:
    return see.weibull_posterior(
        runs,
        prior=prior.confined(asked.fix, asked.bound),
        key=asked.seed,
        calibration_error=asked.calibration_error,
    )
