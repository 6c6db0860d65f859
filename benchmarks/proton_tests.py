"""How often the true rate lies under the 90 % bound after a proton run at one energy.

No true curve comes from jaxsee's priors or from its shapes. The flux is taken as exact, so that its
spread cannot widen a bound.
"""

from typing import NamedTuple

import numpy as np

import jaxsee as see
from benchmarks.harness import row
from jaxsee._core import defaults
from jaxsee.curves import scaled
from jaxsee.fit.one_energy import OneEnergy
from jaxsee.prediction.one_energy_rate import OneEnergyRate
from tests.helpers import reference
from tests.published import WEIBULL_COLUMNS

VOLUME = see.SensitiveVolume(depth_um=2.0)
TESTS = 1200
# From a tenth of a usual test to ten times one.
LOG_FLUENCES = (9.0, 12.0)
# A memory is tested as a device of so many bits, or of as many as fit this cross section.
BITS, LARGEST_MEMORY_CM2 = 2.0**20, 0.1


class Truth(NamedTuple):
    """Both curves are per device. A Bendel curve has no ion curve."""

    effect: str
    protons: see.Curve
    ions: see.Weibull | None = None


def measured_pairs():
    """Where only one energy was measured, the curve through it is Bendel's with A = 10 MeV."""
    found = []
    for line in reference("proton_pairs"):
        fit = [float(number) for number in line["proton_fit"].split()] or [10.0]
        shape = see.Weibull(*fit) if len(fit) == 4 else see.Bendel(*fit)
        ions = see.Weibull(*(float(line[key]) for key in WEIBULL_COLUMNS))
        is_latch_up = line["group"] == "sel_per_device"
        bits = 1.0 if is_latch_up else min(BITS, LARGEST_MEMORY_CM2 / ions.sigma_sat)
        sigma = bits * float(line["proton_sigma_cm2"])
        protons = scaled(shape, sigma / float(shape(float(line["proton_mev"]))))
        found.append(Truth("SEL" if is_latch_up else "SEU", protons, scaled(ions, bits)))
    return found


def bendel_curves(random, count=60):
    """With A from 5 to 30 MeV, and from 1e-12 to 1e-8 cm² at 200 MeV."""
    shapes = (see.Bendel(a) for a in random.uniform(5, 30, count))
    return [
        Truth(effect, scaled(shape, 10 ** random.uniform(-12, -8) / float(shape(200.0))))
        for shape, effect in zip(shapes, ["SEL", "SEU"] * count, strict=False)
    ]


def simulated(truths, energy, random, tests=TESTS):
    """The truth, the fluence and the count of each test."""
    sigmas = [float(truth.protons(energy)) for truth in truths]
    fluences = 10 ** random.uniform(*LOG_FLUENCES, tests)
    counts = random.poisson(np.resize(sigmas, tests) * fluences)
    return [(n % len(truths), fluences[n], int(counts[n])) for n in range(tests)]


def bounds_of_rate(tests, energy, space):
    def bound(fluence, events):
        runs = see.Runs([energy], fluence, [events], particle="proton")
        found = OneEnergyRate.of(OneEnergy.of(runs), space, 1.0, 0.95)
        return found.distribution(4000, 1.0, 0).p90

    return np.array([bound(fluence, events) for _, fluence, events in tests])


def rates_of_assess(truths, tests, energy, space, samples, knows_the_ions):
    parts = [
        see.Part(
            str(number),
            truths[which].effect,
            proton_mev=energy,
            proton_fluence=fluence,
            proton_events=events,
            **(
                {key: float(x) for key, x in vars(truths[which].ions).items()}
                if knows_the_ions
                else {}
            ),
        )
        for number, (which, fluence, events) in enumerate(tests)
    ]
    mission = see.Mission(parts, space, 3, VOLUME, samples=samples, environment_spread=1.0)
    found = see.assess(mission, levers=False).parts
    return [one.rates for one in sorted(found, key=lambda one: int(one.part.name))]


def coverages(truths, energy, space, random, tests=TESTS, samples=defaults.SAMPLES):
    """By the name of each bound."""
    tests = simulated(truths, energy, random, tests)
    which = [test[0] for test in tests]
    protons = np.array([see.proton_rate(one.protons, space.protons) for one in truths])[which]
    alone = rates_of_assess(truths, tests, energy, space, samples, False)
    found = {
        "`rate`": protons <= bounds_of_rate(tests, energy, space),
        "`assess`": protons <= [one.protons.p90 for one in alone],
    }
    if truths[0].ions is not None:
        ions = np.array([see.heavy_ion_rate(one.ions, space.ions, VOLUME) for one in truths])[which]
        beside = rates_of_assess(truths, tests, energy, space, samples, True)
        found["`assess` with the ion curve"] = protons <= [one.protons.p90 for one in beside]
        found["ions, by `assess`"] = ions <= [one.ions.p90 for one in alone]
    return {name: float(np.mean(covered)) for name, covered in found.items()}


def main():
    random = np.random.default_rng(0)
    kinds = {"measured pairs": measured_pairs(), "Bendel curves": bendel_curves(random)}
    for orbit, energy in (("550km,98deg", 200.0), ("geo", 200.0), ("550km,98deg", 60.0)):
        space = see.space_environment(orbit, 1.0)
        for kind, truths in kinds.items():
            found = coverages(truths, energy, space, random).items()
            shares = "; ".join(f"{name} {100 * share:.1f} %" for name, share in found)
            row(f"Coverage of the 90 % bound: {kind}, {energy:g} MeV, {orbit}", shares)
