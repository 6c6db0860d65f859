"""Bounds on the rate of a part that was tested and had no event."""

import math

import numpy as np

from jaxsee._core.domains import POSITIVE
from jaxsee._core.pytree import updated
from jaxsee.planning.clean_runs import clean_bounds
from jaxsee.prediction.rate_model import RateModel
from jaxsee.system.evidence import evidence_of
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.priors import PartPriors
from jaxsee.system.results import NullBounds
from jaxsee.system.sampling import part_volume


def empirical_bound(let: float, fluence: float, priors: PartPriors) -> float:
    """R = 4.02 L^−3.2, times 6.5e5/F below that fluence."""
    rule = priors["empirical_bound"]
    shortfall = max(1.0, rule["full_fluence"] / POSITIVE.check("fluence", fluence))
    return rule["scale"] * POSITIVE.check("let", let) ** rule["power"] * shortfall


def null_bounds(part: Part, mission: Mission, model: RateModel) -> NullBounds:
    """The Poisson bound is the rate of the worst curve that the clean runs allow."""
    evidence, clean = evidence_of(part, mission.priors), part._clean_runs()
    count = -math.log1p(-mission.priors["limits"]["confidence"])
    lets, fluences = evidence.clean_lets, evidence.clean_fluences
    floor = min(evidence.onset_prior[2], lets[fluences > 0].max() / 2)
    volume = part_volume(part, mission)
    if volume.depth_um is None and volume.funnel_um is None:
        # The table runs over all aspects, so name the depth that the largest allowed box has.
        largest = count / fluences[np.argmax(np.where(fluences > 0, lets, 0))]
        volume = updated(volume, depth_um=float(volume.box_um(largest)[2]), aspect=None)
    model = updated(model, table=updated(model.table, volume=volume))
    poisson = clean_bounds(model, lets, fluences, count, floor, 1.0, evidence.die_cm2)[0]
    empirical = min(empirical_bound(*run, mission.priors) for run in clean)
    return NullBounds(float(poisson), empirical if part.effect == "SEL" else None)
