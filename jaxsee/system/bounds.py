"""Bounds on the rate of a part that was tested and had no event, or that protons tested."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core.domains import POSITIVE
from jaxsee._core.kernels import kernel
from jaxsee._core.types import Real, Vector
from jaxsee.planning.clean_runs import step_bounds
from jaxsee.poisson import upper_count
from jaxsee.prediction.rate_model import RateModel
from jaxsee.rate.heavy_ion import checked_volume
from jaxsee.rate.proton_shapes import SHAPES, shares_seen, unit_rates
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


@kernel
def _poisson_bound(
    model: RateModel, volume: SensitiveVolume, box: OwnBox, runs: Vector, count: Real, lowest: Real
) -> Array:
    lets, fluences = runs
    # The table runs over all aspects, so take the largest box that the highest run allows.
    model = box.model(model, volume, count / fluences[0])
    return step_bounds(model, lets, fluences, count, jnp.minimum(lowest, lets[0] / 2))[1].max()


def proton_bounds(runs: RunsOfARow, mission: Mission, spectra: Spectra) -> np.ndarray:
    """The Poisson bound on the proton rate of one device, for each shape."""
    if not mission.protons or (protons := spectra.whole.protons) is None:
        return np.zeros(len(SHAPES))
    seen = (
        run.fluence * run.copies * np.asarray(shares_seen(run.energy_mev)) for run in runs.counted
    )
    count = upper_count(runs.events, mission.priors["limits"]["confidence"])
    return float(count) * np.asarray(unit_rates(protons._padded()), float) / sum(seen)


def null_bounds(part: Part, mission: Mission, model: RateModel) -> NullBounds:
    """The Poisson bound is the rate of the worst curve that the clean runs allow."""
    count = -math.log1p(-mission.priors["limits"]["confidence"])
    lowest = float(mission.priors._of_effect(part.effect, "onset")["lowest"])
    volume, box = checked_volume(mission.volume), OwnBox.of_part(part)
    poisson = _poisson_bound(model, volume, box, clean_slots(part), count, lowest)
    empirical = min(empirical_bound(*run, mission.priors) for run in part._clean_runs())
    return NullBounds(float(poisson), empirical if part.effect == "SEL" else None)
