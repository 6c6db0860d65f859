"""The Poisson bound on a part's rate against the fluence of a clean run. It needs no prior."""

from typing import NamedTuple

import numpy as np

from jaxsee._core.types import Vector
from jaxsee.system.bounds import bounds_after, lowest_onset
from jaxsee.system.details import Sampler
from jaxsee.system.evidence import clean_slots
from jaxsee.system.mission import Mission
from jaxsee.system.model import MissionModel
from jaxsee.system.parts import with_a_run

# One ion per cm² rules out no die, and so stands for no test. A bound is nearly a power of the
# fluence, so that three points a decade give it to 0.1 %.
LOG_FLUENCES = np.log(np.geomspace(1.0, 1e14, 43))


class BoundCurve(NamedTuple):
    """The daily rate with no further run, and ln of it after one to each of ``LOG_FLUENCES``."""

    untested: Vector
    logs: Vector


class BoundCurves:
    """Parts that are alike share one."""

    def __init__(self, mission: Mission, model: MissionModel) -> None:
        self._mission, self._sampler = mission, Sampler(mission, model)
        self._rate_model = model._rate_model(self._sampler.spectra.whole)
        self._known: dict[object, BoundCurve] = {}

    def of(self, place: int, let: float, with_its_runs: bool) -> BoundCurve:
        mission, part = self._mission, self._mission.parts[place]
        done = part._clean_runs_done() if with_its_runs else []
        box = part.bits, part.depth_um, mission._own_shield(part)
        key = let, tuple(done), lowest_onset(part, mission), box
        if key not in self._known:
            further = [with_a_run(done, let, fluence) for fluence in np.exp(LOG_FLUENCES)]
            cases = np.array([clean_slots(runs) for runs in (done or further[0], *further)])
            shield = self._sampler.shield_of(place)
            untested, *rates = bounds_after(cases, part, mission, self._rate_model, shield)
            if let <= lowest_onset(part, mission):
                # Such a run sees nothing.
                rates = [untested] * len(rates)
            self._known[key] = BoundCurve(untested, np.log(np.maximum(rates, 1e-35)))
        return self._known[key]
