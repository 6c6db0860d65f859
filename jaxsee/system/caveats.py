"""The assumptions and warnings of an assessment."""

import collections
import math
from collections.abc import Iterator

import jax
import numpy as np

from jaxsee._core.kernels import kernel
from jaxsee.curves import Curve, Weibull, scaled
from jaxsee.errors import JaxseeError
from jaxsee.fit.posterior import POOR_ESS, Posterior
from jaxsee.fit.runs import Runs
from jaxsee.fit.weibull import curve_for_rate, fit_runs
from jaxsee.notes import Note, Remedy, as_notes, assumption, warning
from jaxsee.planning.clean_verdict import THOROUGH_LET
from jaxsee.prediction.caveats import (
    PROTON_IONISATION_ONSET,
    geometry_note,
    held_event_warnings,
    spectrum_warnings,
    spread_note,
)
from jaxsee.prediction.iron_edge import STRETCHES, edge_warnings, stretched
from jaxsee.prediction.proton_scatter import estimate_note, scatter_note, spread_of
from jaxsee.prediction.rate_model import RateModel
from jaxsee.prediction.uncertainty import prior_warnings
from jaxsee.rate.heavy_ion import checked_volume
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part, named_few
from jaxsee.system.results import PartResult
from jaxsee.system.sampling import OwnBox, curve_rates
from jaxsee.system.surroundings import Spectra

# The relative sampling error of a mean from which on it gets a warning.
_ROUGH_MEAN = 0.15
_SAME_IN_AN_EVENT = ("shield", "proton-ionisation", "orbit-elements")
_USUAL_SIGMA, _USUAL_WIDTH, _USUAL_SHAPE = 1e-4, 20.0, 1.5
_ONLY_A_RATING = warning(
    "effect-not-assessed",
    "Only a rating is known, so this effect is in no rate. Give its test data, or for latch-up its "
    "technology.",
)
_NULL_RESULT = assumption(
    "null-rests-on-prior",
    "The mean and the 90 % rate of a null result rest on the prior, which says how often a part "
    "is immune and where its onset lies. The Poisson bound does not: it needs only the clean "
    "run, the prior's lowest onset, and a σ that is level above the test's LET.",
)


def _sampling_warnings(rates: np.ndarray, weights: np.ndarray, ess: float) -> list[Note]:
    found = []
    if ess < min(POOR_ESS, rates.size / 25):
        found.append(
            warning(
                "few-effective-samples",
                f"Only {ess:.0f} effective samples: the data are unlikely under the prior. "
                "Check them, or raise ",
                Remedy("samples"),
                ".",
            )
        )
    mean = np.average(rates, weights=weights)
    if np.std(weights * (rates - mean)) > _ROUGH_MEAN * mean * math.sqrt(rates.size):
        found.append(
            warning(
                "rough-mean",
                "A few rare, large draws set the mean rate, so it is rough; the percentiles are "
                "steadier.",
            )
        )
    return found


def _evidence_warnings(part: Part) -> list[Note]:
    found = part._let_doubts()
    if part.category == "null" and (top := max(part._clean_runs())[0]) < THOROUGH_LET:
        found.append(
            warning(
                "low-test-let",
                f"Tested only up to LET {top:.3g}. Its Poisson bound says nothing of higher LETs; "
                "its sampled rate does cover them.",
            )
        )
    if part.effect in ("SEB", "SEGR"):
        found.append(
            warning(
                "burnout-model",
                "Burnout and gate rupture depend on bias and angle; IRPP is only a rough guide.",
            )
        )
    return found


def planned_test_warnings(mission: Mission) -> Iterator[Note]:
    if planned := [part for part in mission.parts if part._is_planned]:
        yield warning(
            "tests-planned",
            f"The tests of {named_few(planned)} are planned, not done. Every figure here assumes "
            "that all of them come out clean.",
        )


def _fitted(posterior: Posterior) -> tuple[Curve | None, tuple[Note, ...]]:
    """The best fit and its warnings, as the rate of this one part would have them."""
    try:
        fit = fit_runs(posterior.runs)
    except JaxseeError as error:
        if error.code != "one-let":
            raise
        text = "All runs are at one LET, so the prior sets the curve's shape."
        return None, (warning("one-let", text),)
    return curve_for_rate(fit)[0], fit.warnings


def _stated_curve(part: Part) -> Curve | None:
    """Of a part with a known onset. What else is not known gets a usual value."""
    if part.onset is None:
        return None
    sigma = part.sigma_sat or part.sigma or _USUAL_SIGMA / (part.bits or 1.0)
    return Weibull(sigma, part.onset, part.width or _USUAL_WIDTH, part.shape or _USUAL_SHAPE)


@kernel
def _stretched_rates(
    model: RateModel, volume: SensitiveVolume, box: OwnBox, curve: Curve, factors: np.ndarray
) -> jax.Array:
    """The ion and the proton rate of a curve that is stretched by each of the factors."""
    return jax.lax.map(lambda one: curve_rates(model, volume, box, stretched(curve, one)), factors)


class Caveats:
    """Gathered part by part. Parts with the same warning share one."""

    def __init__(self, mission: Mission, model: RateModel, spectra: Spectra) -> None:
        self._mission, self._model, self._spectra = mission, model, spectra
        self._parts: dict[Note, list[Part]] = collections.defaultdict(list)
        self._assumed: dict[Note, list[Part]] = collections.defaultdict(list)
        self._lowest_onset = PROTON_IONISATION_ONSET

    def add(
        self,
        result: PartResult,
        rates: np.ndarray,
        weights: np.ndarray,
        posterior: Posterior | None,
    ) -> None:
        """``rates`` are those of its draws, at the nominal flux."""
        part = result.part
        if part._lacks_a_rate:
            self._parts[_ONLY_A_RATING].append(part)
        if part._is_derated or not part._has_a_rate:
            return
        curve = _stated_curve(part)
        found = [*_sampling_warnings(rates, weights, result.ess), *_evidence_warnings(part)]
        if posterior is not None:
            curve, of_fit = _fitted(posterior)
            of_rate = prior_warnings(posterior, rates)
            told = self._told_by_the_reader(part, posterior.runs)
            found += [note for note in (*of_fit, *posterior.warnings, *of_rate) if note not in told]
            for note in posterior.assumptions:
                if note.code != "prior":
                    self._assumed[note].append(part)
        if part.category == "null":
            self._assumed[_NULL_RESULT].append(part)
        if curve is not None:
            self._lowest_onset = min(self._lowest_onset, float(curve.onset))
            found += self._edge_warnings(part, scaled(curve, part.bits or 1.0))
        for note in found:
            self._parts[note].append(part)

    def _edge_warnings(self, part: Part, curve: Curve) -> list[Note]:
        volume, box = checked_volume(self._mission.volume), OwnBox.of_part(part)
        curve, factors = jax.tree.map(float, curve), np.array([1.0, *STRETCHES])
        found = _stretched_rates(self._model, volume, box, curve, factors)
        of_ions, of_protons = np.asarray(found).T
        return edge_warnings(*(of_ions + of_protons[0]).tolist())

    def _told_by_the_reader(self, part: Part, runs: Runs) -> list[Note]:
        """The warnings of a run table that came with the mission file."""
        told = {note.code for note in self._mission.warnings if note.startswith(f"{part.name}: ")}
        return [note for note in as_notes("warning", runs.warnings) if note.code in told]

    def warnings(self) -> tuple[Note, ...]:
        mission, environment = self._mission, self._mission.environment
        found = [*mission.warnings, *environment.warnings]
        if mission.solar_event:
            found += mission.solar_event.warnings
        found += spectrum_warnings(self._lowest_onset, environment)
        if environment.protons is None and mission.protons:
            text = "There is no proton spectrum, so proton reactions are not in the totals."
            found.append(warning("no-proton-spectrum", text))
        if self._spectra.solar is None and any(
            x.name == "solar particles" for x in environment.sources
        ):
            text = (
                "The environment is not as space_environment made it, so its solar fluence cannot "
                "be drawn. It counts as it is, which by default is a 95 % worst case, not a mean."
            )
            found.append(warning("solar-not-drawn", text))
        found += held_event_warnings(environment, mission.years)
        found += [note.prefixed(f"{named_few(parts)}: ") for note, parts in self._parts.items()]
        return tuple(dict.fromkeys(found))

    def assumptions(self) -> tuple[Note, ...]:
        mission = self._mission
        exceptions = ", unless a part has its own depth. A part with bits has one cell for each"
        # The model draws the solar fluence, where the mission's environment names a confidence.
        drawn = {
            x.code: x for x in self._spectra.whole.assumptions if x.code == "environment-models"
        }
        found = [drawn.get(note.code, note) for note in mission.environment.assumptions]
        found.append(geometry_note(mission.volume, exceptions))
        if mission.solar_event:
            event = mission.solar_event.assumptions
            told = [note for note in event if note.code not in _SAME_IN_AN_EVENT]
            found += [note.prefixed("Solar event: ") for note in told]
        found.append(spread_note(mission.environment_spread))
        if not mission.protons:
            found.append(assumption("protons-off", "Proton reactions are not in the totals."))
        elif mission.environment.protons is not None and any(
            part.proton_curve is None and part._has_a_rate for part in mission.parts
        ):
            spread = spread_of(mission.proton_estimate, mission.proton_spread)
            whose = (
                "no proton data that are not exact"
                if any(p.exact for p in mission.parts)
                else "no proton data"
            )
            found.append(
                estimate_note(mission.proton_estimate).prefixed("For parts with no proton data: ")
            )
            found.append(scatter_note(spread).prefixed(f"For parts with {whose}: "))
        if any(part.category == "weibull" and not part.exact for part in mission.parts):
            found.append(
                assumption(
                    "weibull-factor",
                    "The rate of a full Weibull is multiplied by a beta factor with mean 1, for "
                    "the uncertainty of the curve; ",
                    Remedy("exact", True),
                    " on a part leaves it out.",
                )
            )
        has_cold_spares = "cold" in {x.standby for x in mission.parts} | {
            x.standby for x in mission.assemblies
        }
        return (
            *found,
            *(note.prefixed(f"{named_few(parts)}: ") for note, parts in self._assumed.items()),
            assumption(
                "shared-draw",
                "Copies of a part share one draw of its curve, and redundant copies are all "
                f"powered{' unless they are cold spares' * has_cold_spares}.",
            ),
            assumption(
                "part-priors",
                "The onset distributions, (W, s) pairs, beta factors and risk limits are jaxsee's "
                "own assumptions. Technology chances and the latch-up σsat are from Space RHA, "
                "after Ladbury.",
            ),
            *mission.notes,
        )
