"""Bounds on the rate of a part that was tested and had no event, or that protons tested."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core.domains import POSITIVE
from jaxsee._core.kernels import kernel
from jaxsee._core.pytree import pytree
from jaxsee._core.types import Real, Vector
from jaxsee.curves import Curve
from jaxsee.planning.clean_runs import step_bounds
from jaxsee.poisson import upper_count
from jaxsee.prediction.rate_model import RateModel
from jaxsee.rate.box import Box
from jaxsee.rate.heavy_ion import checked_volume
from jaxsee.rate.proton_estimate import estimated_per_cm2
from jaxsee.rate.proton_shapes import SHAPES, shares_seen, unit_rates
from jaxsee.rate.shield_ratios import Ratios
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.system.evidence import clean_slots
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.priors import PartPriors
from jaxsee.system.proton_runs import RunsOfARow
from jaxsee.system.results import NullBounds
from jaxsee.system.sampling import OwnBox
from jaxsee.system.surroundings import Spectra


def empirical_bound(let: float, fluence: float, priors: PartPriors) -> float:
    """R = 4.02 L^−3.2, times 6.5e5/F below that fluence."""
    rule = priors["empirical_bound"]
    shortfall = max(1.0, rule["full_fluence"] / POSITIVE.check("fluence", fluence))
    return rule["scale"] * POSITIVE.check("let", let) ** rule["power"] * shortfall


@pytree
class _BehindItsShield(RateModel):
    ratios: Ratios

    def per_cm2(self, curve: Curve, log_sigma: Real) -> Array:
        log_shape = Box(self.table.volume, log_sigma, 0.0).log_shape()
        ((on_ions, on_protons),) = self.ratios.of_curve(curve, log_shape)
        of_protons = estimated_per_cm2(curve, self.proton_estimates)
        return on_ions * self.table._rate_per_cm2(curve, log_sigma) + on_protons * of_protons


@kernel
def _poisson_bounds(
    model: RateModel,
    volume: SensitiveVolume,
    box: OwnBox,
    ratios: Ratios | None,
    cases: Vector,
    count: Real,
    lowest: Real,
) -> Array:
    def bound(runs: Vector) -> Array:
        lets, fluences = runs
        # The table runs over all aspects, so take the largest box that the highest run allows.
        own = box.model(model, volume, count / fluences[0])
        if ratios:
            own = _BehindItsShield(own.table, own.proton_estimates, own.measured_protons, ratios)
        return step_bounds(own, lets, fluences, count, jnp.minimum(lowest, lets[0] / 2))[1].max()

    return jax.vmap(bound)(cases)


@kernel
def _shape_ratios(ratios: Ratios) -> Array:
    return ratios.of_shapes()[0]


def proton_bounds(
    runs: RunsOfARow, mission: Mission, spectra: Spectra, ratios: Ratios | None
) -> np.ndarray:
    """The Poisson bound on the proton rate of one device, for each shape."""
    if not mission.protons or (protons := spectra.whole.protons) is None:
        return np.zeros(len(SHAPES))
    seen = (
        run.fluence * run.copies * np.asarray(shares_seen(run.energy_mev)) for run in runs.counted
    )
    count = upper_count(runs.events, mission.priors["limits"]["confidence"])
    found = float(count) * np.asarray(unit_rates(protons._padded()), float) / sum(seen)
    return found * np.asarray(_shape_ratios(ratios)) if ratios else found


def count_ruled_out(mission: Mission) -> float:
    """A clean run rules out the curves that expect more events than this."""
    return -math.log1p(-mission.priors["limits"]["confidence"])


def lowest_onset(part: Part, mission: Mission) -> float:
    """That which a Poisson bound allows."""
    return max(part.onset or 0.0, mission.priors._of_effect(part.effect, "onset")["lowest"])


def bounds_after(
    cases: np.ndarray, part: Part, mission: Mission, model: RateModel, ratios: Ratios | None
) -> np.ndarray:
    """The rate of the worst curve that clean runs allow. Each case holds their ``clean_slots``."""
    volume, box = checked_volume(mission.volume), OwnBox.of_part(part)
    count, lowest = count_ruled_out(mission), float(lowest_onset(part, mission))
    return np.asarray(_poisson_bounds(model, volume, box, ratios, cases, count, lowest), float)


def poisson_bounds(
    part: Part, mission: Mission, model: RateModel, ratios: Ratios | None
) -> np.ndarray:
    """For its own clean runs, and then if the highest of them had gone on to each fluence that may
    be advised."""
    fluences = [0.0, *mission.priors["advice"]["fluences"]]
    cases = np.tile(clean_slots(part._clean_runs()), (len(fluences), 1, 1))
    cases[:, 1, 0] = np.maximum(cases[:, 1, 0], fluences)
    return bounds_after(cases, part, mission, model, ratios)


def null_bounds(part: Part, mission: Mission, poisson: np.ndarray) -> NullBounds:
    empirical = min(empirical_bound(*run, mission.priors) for run in part._clean_runs())
    return NullBounds(float(poisson[0]), empirical if part.effect == "SEL" else None)
