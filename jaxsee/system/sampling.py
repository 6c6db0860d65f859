"""The Monte Carlo of one part: curves, then rates, for all samples at once."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core.kernels import in_float32, kernel
from jaxsee._core.keys import key_of
from jaxsee._core.pytree import updated
from jaxsee._core.types import Real, Vector
from jaxsee.batching import Progress, batches
from jaxsee.curves import Curve, TwoWeibulls, Weibull, scaled, weibull_fraction
from jaxsee.environment.shielded import Environment, Source
from jaxsee.errors import JaxseeError, naming
from jaxsee.fit.posterior import Posterior, weibull_posterior
from jaxsee.fit.prior import Prior
from jaxsee.prediction.proton_scatter import scatter_factors, spread_of
from jaxsee.prediction.rate_model import RateModel
from jaxsee.rate.heavy_ion import checked_volume
from jaxsee.rate.proton import proton_rate
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.system.evidence import Evidence, draw_curves, evidence_of, stream_of
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.units import DAYS_PER_YEAR, LARGEST_DIE_CM2

_BETA_POINTS = 1025
_SAMPLES_A_CALL = 160_000
# A known curve takes one rate, where any other part takes one for each sample.
_QUICKEST_PART = Part("filler", "SEU", sigma_sat=1e-6, onset=1, width=1, shape=1, exact=True)


class Inputs(NamedTuple):
    """``draws`` replace the prior's curves for a part with a posterior."""

    evidence: Evidence
    factors: Vector
    measured_protons: Vector
    depth_um: Real
    cells: Real
    draws: Weibull | TwoWeibulls | None


class Sampled(NamedTuple):
    """``rates`` is (spectrum, ions or protons, sample), per device and before the flux factor."""

    rates: Vector
    ess: Real
    share_left: Vector


def spectra_of(mission: Mission) -> dict[str, Environment | Source]:
    """The mission's own spectra; then, where there are any, their solar part and the events'.

    The event that counts in the survival comes last.
    """
    found: dict[str, Environment | Source] = {"mission": mission.environment}
    for source in mission.environment.sources:
        if source.event:
            found["solar"] = source
    found |= {
        name: one for name, one in mission.solar_events.items() if one is not mission.solar_event
    }
    return found | ({"event": mission.solar_event} if mission.solar_event else {})


@functools.cache
def _beta_quantiles(a: float, b: float) -> np.ndarray:
    x = np.linspace(0, 1, 1 << 16)
    log_density = (a - 1) * np.log(np.maximum(x, 1e-300)) + (b - 1) * np.log(
        np.maximum(1 - x, 1e-300)
    )
    below = np.cumsum(np.exp(log_density - log_density.max()))
    levels = (np.arange(_BETA_POINTS) + 0.5) / _BETA_POINTS
    return np.interp(levels, below / below[-1], x) * (a + b) / a


def _factors(part: Part, mission: Mission) -> np.ndarray:
    if part.category != "weibull" or part.exact:
        return np.ones(_BETA_POINTS)
    rule = mission.priors["weibull_factor"]
    return _beta_quantiles(
        *rule["low_onset" if part.onset < rule["low_onset_below"] else "high_onset"]
    )


def part_volume(part: Part, mission: Mission) -> SensitiveVolume:
    """The mission's geometry, with the part's own depth and one cell for each bit."""
    volume = checked_volume(mission.volume)
    volume = updated(volume, cells=volume.cells * (part.bits or 1.0))
    if part.depth_um is None:
        return volume
    if volume.funnel_um is not None:
        raise JaxseeError(
            f"part {part.name!r}: its own depth_um cannot go with a funnel.", code="conflict"
        )
    return updated(volume, depth_um=part.depth_um, aspect=None)


def build_models(mission: Mission) -> list[RateModel]:
    """Without a funnel, a table over all aspects serves every part's depth or aspect."""
    volume = checked_volume(mission.volume)
    if volume.funnel_um is None:
        volume = updated(volume, depth_um=1.0, aspect=None)
    return [
        RateModel.build(spectra, volume, None, mission.protons, mission.proton_estimate)
        for spectra in spectra_of(mission).values()
    ]


def _stacked(models: list[RateModel]) -> RateModel:
    """As one tree, so that the rate is compiled once for all spectra."""
    estimates = [one.proton_estimates for one in models if one.proton_estimates is not None]
    if estimates:
        of_no_protons = jax.tree.map(np.zeros_like, estimates[0])
        models = [updated(x, proton_estimates=x.proton_estimates or of_no_protons) for x in models]
    return jax.tree.map(lambda *leaves: np.stack(leaves), *models)


def _rates_of(
    curve: Curve, model: RateModel, volume: SensitiveVolume, depth_um: Real, cells: Real
) -> Array:
    """The ion and the proton rate; a depth of NaN leaves the mission's geometry."""
    volume = updated(volume, cells=cells)
    if volume.funnel_um is None:
        usual = volume.box_um(jnp.maximum(curve.sigma_sat, 1e-30))[2]
        depth = jnp.where(jnp.isnan(depth_um), usual, depth_um)
        volume = updated(volume, depth_um=depth, aspect=None)
    return jnp.asarray(updated(model, table=updated(model.table, volume=volume)).rates(curve))


_rates_of_one = kernel(_rates_of)


def nominal_rates(curve: Curve, part: Part, mission: Mission, model: RateModel) -> np.ndarray:
    """The ion and the estimated proton rate of one curve, in this part's box."""
    depth_um = np.nan if part.depth_um is None else part.depth_um
    setting = checked_volume(mission.volume), depth_um, part_volume(part, mission).cells
    return np.asarray(_rates_of_one(jax.tree.map(float, curve), model, *setting))


def _rates_of_each(
    curves: Curve, models: RateModel, *setting: *tuple[SensitiveVolume, Real, Real]
) -> Array:
    """By spectrum, by ions or protons, and by curve."""

    def in_one(model: RateModel) -> Array:
        return jax.vmap(lambda curve: _rates_of(curve, model, *setting), out_axes=1)(curves)

    return jax.lax.map(in_one, models)


def _share_left(curves: Weibull | TwoWeibulls, risk: Array, lets: Array, fluences: Array) -> Array:
    """The share of the mean risk that remains after a clean run, for each LET and fluence."""
    seen = weibull_fraction(lets[:, None], curves.onset, curves.width, curves.shape)
    clean = jnp.exp(-fluences[None, :, None] * (curves.sigma_sat * seen)[:, None, :])
    after = jnp.sum(clean * risk, axis=2) / jnp.maximum(clean.sum(axis=2), 1e-30)
    return after / jnp.maximum(risk.mean(), 1e-35)


def _sample_part(
    inputs: Inputs,
    models: RateModel,
    volume: SensitiveVolume,
    pairs: Array,
    tests: tuple[Array, Array, Array],
    seed: Array,
    indices: Array,
) -> Sampled:
    evidence, (lets, fluences, days) = inputs.evidence, tests
    key = jax.random.fold_in(key_of(evidence.stream), seed)
    uniform = jax.random.uniform(key, (5, indices.size), jnp.float32, 1e-7, 1 - 1e-7)
    curves: Weibull | TwoWeibulls
    if inputs.draws is None:
        curves, ess = in_float32(draw_curves, evidence, pairs, uniform)
    else:
        curves, ess = inputs.draws, jnp.full((), jnp.nan)

    setting = (models, volume, inputs.depth_um, inputs.cells)

    def one_for_all() -> Array:
        return jnp.tile(_rates_of_each(Weibull(*evidence.weibull[:, None]), *setting), indices.size)

    free = jnp.isnan(evidence.weibull)
    rates = jax.lax.cond(
        free.any(), lambda: in_float32(_rates_of_each, curves, *setting), one_for_all
    )
    measured = inputs.measured_protons[:, None]
    rates = rates.at[:, 1].set(jnp.where(jnp.isnan(measured), rates[:, 1], measured))
    rates *= inputs.factors[(uniform[4] * _BETA_POINTS).astype(int)]
    # The chance of an event in one device, since a few huge draws would dominate a mean rate.
    risk = -jnp.expm1(-rates[0].sum(axis=0) * days)
    left = jax.lax.cond(
        free.all() & jnp.isnan(evidence.sigma_at_let[0]),
        lambda: in_float32(_share_left, curves, risk, lets, fluences),
        lambda: jnp.ones((lets.size, fluences.size)),
    )
    return Sampled(rates, ess, left)


def with_proton_scatter(part: Part, rates: Vector, mission: Mission) -> np.ndarray:
    """An estimate is off by the same factor in every spectrum."""
    if part.proton_curve is not None or part.exact:
        return np.asarray(rates)
    generator = np.random.Generator(np.random.PCG64([*stream_of(part).tolist(), mission.seed]))
    spread = spread_of(mission.proton_estimate, mission.proton_spread)
    scattered = np.array(rates)
    scattered[:, 1] *= scatter_factors(generator, spread, mission.samples)
    return scattered


def posterior_of(part: Part, mission: Mission) -> Posterior:
    assert part.runs is not None
    die = part.die_area_cm2 or LARGEST_DIE_CM2
    prior = Prior(sigma_max=die / (part.bits or 1.0), die_area_cm2=die)
    key = stream_of(part) ^ np.array([mission.seed, 0], np.uint32)
    with naming(f"part {part.name!r}"):
        return weibull_posterior(part.runs, prior=prior, key=key, samples=mission.samples)


def sample_parts(
    parts: Sequence[Part],
    mission: Mission,
    models: list[RateModel],
    progress: Progress | None,
) -> Iterator[tuple[Part, Sampled, Posterior | None]]:
    """Each part with its samples; the parts with a posterior come last."""
    spectra = spectra_of(mission).values()
    posteriors: dict[tuple[str, str], Posterior] = {}

    def inputs_of(part: Part) -> Inputs:
        draws, bits = None, part.bits or 1.0
        if part.category == "runs":
            posterior = jax.device_get(posterior_of(part, mission))
            posteriors[part.name, part.effect] = posterior
            draws = scaled(posterior.curves, bits)
        measured = [
            bits * float(proton_rate(part.proton_curve, one.protons))
            if part.proton_curve is not None and one.protons is not None and mission.protons
            else np.nan
            for one in spectra
        ]
        return Inputs(
            evidence_of(part, mission.priors),
            _factors(part, mission),
            np.array(measured),
            np.nan if part.depth_um is None else part.depth_um,
            part_volume(part, mission).cells,
            draws,
        )

    advice = mission.priors["advice"]
    shared = (
        _stacked(models),
        checked_volume(mission.volume),
        np.array(mission.priors["shapes"]["pairs"], float),
        (
            np.array(advice["lets"], float),
            np.array(advice["fluences"], float),
            mission.years * DAYS_PER_YEAR,
        ),
        np.uint32(mission.seed),
        np.arange(mission.samples, dtype=np.int32),
    )
    done = 0
    for from_runs in (False, True):
        group = [part for part in parts if (part.category == "runs") == from_runs]

        def take(start: int, stop: int, group: list[Part] = group) -> Inputs:
            return jax.tree.map(lambda *rows: np.stack(rows), *map(inputs_of, group[start:stop]))

        size = 1 if from_runs else min(16, max(1, _SAMPLES_A_CALL // mission.samples))
        calls = batches(
            _sample_part,
            take,
            len(group),
            shared,
            batch_size=size,
            block_size=1,
            shrink=False,
            filler=None if from_runs else inputs_of(_QUICKEST_PART),
        )
        for start, sampled in calls if group else ():
            for offset, row in enumerate(zip(*sampled, strict=True)):
                part = group[start + offset]
                yield part, Sampled(*row), posteriors.pop((part.name, part.effect), None)
            done += len(sampled.ess)
            if progress:
                progress(done, len(parts))
