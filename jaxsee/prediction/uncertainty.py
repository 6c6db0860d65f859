"""The distribution of a rate over a posterior."""

import dataclasses
import functools
import math
from itertools import combinations_with_replacement

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.display import Tabular
from jaxsee._core.domains import AT_LEAST_ONE, POSITIVE, RATE_SAMPLES, ProtonEstimate
from jaxsee._core.keys import key_bits, key_of
from jaxsee._core.pytree import updated
from jaxsee._core.types import Key, Real, Vector
from jaxsee.batching import Progress, batches
from jaxsee.curves import Curve
from jaxsee.environment.shielded import Environment
from jaxsee.errors import JaxseeError
from jaxsee.fit.posterior import UNMOVED, Posterior
from jaxsee.notes import Named, Note, Remedy, assumption, warning
from jaxsee.prediction.caveats import spread_note
from jaxsee.prediction.proton_scatter import scatter_factors, scatter_note, spread_of
from jaxsee.prediction.rate_model import RateModel
from jaxsee.rate.heavy_ion import checked_volume, fold
from jaxsee.rate.proton import checked_protons
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.spectra import ProtonSpectrum

# Moving the prior by its own width may move the rate by this share of the rate's width.
_PRIOR_PULL = 0.5
# A change in ln(rate) that is not worth a warning.
_NEGLIGIBLE = 0.1
_PRIOR_DRAWS, _FLUX_DRAWS = 10_000, 1 << 20


@dataclasses.dataclass(frozen=True)
class RateSummary:
    """The mean and the percentiles of an uncertain rate, in events per day.

    Attributes:
        mean: The mean, which gives the expected number of events.
        median: The true rate is under it with a chance of 50 %.
        p90: The true rate is under it with a chance of 90 %.
        p95: The same with 95 %.
        p99: The same with 99 %.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [
        ...     see.Part("Regulator", "SEL", null_let=60.0, null_fluence=1e7),
        ...     see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02),
        ... ]
        >>> found = see.assess(see.Mission(parts, space, years=5, survival=0.99))
        >>> summary = found.system.total
        >>> summary.median <= summary.p90 <= summary.p99
        True
    """

    mean: float
    median: float
    p90: float
    p95: float
    p99: float


# Those of a ``RateSummary``.
LEVELS = (0.5, 0.9, 0.95, 0.99)


def summarise(rates: np.ndarray) -> RateSummary:
    levels = np.quantile(rates, LEVELS)
    return RateSummary(float(rates.mean(dtype=np.float64)), *map(float, levels))


@dataclasses.dataclass(frozen=True)
class RateDistribution(RateSummary, Tabular):
    """The rate of a part over all curves that fit its runs. ``rate_distribution`` gives it.

    Attributes:
        mean: The mean rate, in events per day like all the others.
        median: The true rate is under it with a chance of 50 %.
        p90: The true rate is under it with a chance of 90 %.
        p95: The same with 95 %.
        p99: The same with 99 %.
        p05: The same with 5 %.
        samples: Every rate that was drawn.
        ess: The effective number of independent curves behind them.
        assumptions: What the numbers take for granted.
        warnings: Where the numbers may mislead. Read them first.

    Examples:
        >>> import jaxsee as see
        >>> runs = see.Runs([2, 5, 10, 20, 40, 60], 1e7, [0, 19, 115, 380, 590, 610])
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> posterior, volume = see.weibull_posterior(runs), see.SensitiveVolume(depth_um=2.0)
        >>> rates = see.rate_distribution(posterior, space, volume)
        >>> print(f"{see.survival_probability(rates.samples, years=1).mean():.2f}")
        0.93
    """

    p05: float
    samples: np.ndarray = dataclasses.field(repr=False)
    ess: float
    assumptions: tuple[Note, ...]
    warnings: tuple[Note, ...]

    def record(self) -> dict[str, float]:
        """The mean, the percentiles and ``ess``, as JSON data."""
        return {
            key: getattr(self, key) for key in ("mean", "median", "p05", "p90", "p95", "p99", "ess")
        }

    def table(self) -> list[dict[str, object]]:
        names = ("5 %", "median", "mean", "90 %", "95 %", "99 %")
        values = (self.p05, self.median, self.mean, self.p90, self.p95, self.p99)
        return [{"": "events /day", **dict(zip(names, values, strict=True))}]


def _draw_rate(
    index: Array,
    curves: Curve,
    model: RateModel | ProtonSpectrum,
    bits: Array,
    log_spread: Real | None,
) -> Array:
    """Of ions and of protons, at the nominal flux. ``log_spread`` is the depth's, or None."""
    curve = jax.tree.map(lambda values: values[index % values.size], curves)
    if isinstance(model, ProtonSpectrum):
        return jnp.stack([0.0, fold(curve, model)]).astype(jnp.float32)
    depth_factor: Real = 1.0
    if log_spread is not None:
        key = jax.random.fold_in(key_of(bits), index)
        depth_factor = jnp.exp(log_spread * jax.random.normal(key))
    table, volume = model.table, model.table.volume
    if isinstance(table.log_flux, Array) and len(table.log_flux) > 1 and volume.funnel_um is None:
        # A table over all aspects serves any depth.
        depth = volume.box_um(curve.sigma_sat)[2] * depth_factor
        volume = updated(volume, depth_um=depth, aspect=None)
    elif volume.depth_um is not None:
        volume = updated(volume, depth_um=volume.depth_um * depth_factor)
    rates = updated(model, table=updated(table, volume=volume)).rates(curve)
    return jnp.stack(rates).astype(jnp.float32)


def _model(
    environment: Environment,
    volume: SensitiveVolume,
    varied: bool,
    *proton_options: *tuple[Curve | None, bool, str],
) -> RateModel:
    if not varied or volume.depth_um is not None:
        return RateModel.build(environment, volume, *proton_options)
    if volume.funnel_um is not None:
        raise JaxseeError(
            Named("depth_spread"), " with a funnel needs a depth, not an aspect.", code="conflict"
        )
    model = RateModel.build(
        environment, updated(volume, depth_um=1.0, aspect=None), *proton_options
    )
    return updated(model, table=updated(model.table, volume=volume))


def prior_warnings(posterior: Posterior, rates: Vector) -> list[Note]:
    """``rates`` follow the posterior's curves, at the nominal flux."""
    scores = np.asarray(posterior._scores, float)[:, : min(rates.size, _PRIOR_DRAWS)]
    log_rate = np.log(np.maximum(rates[: scores.shape[1]].astype(float), 1e-37))
    log_rate -= log_rate.mean()
    # Shifting a normal prior by one deviation moves the mean of ln(rate) by this covariance.
    pull = np.mean(scores * log_rate, axis=1)
    name = ("onset", "width", "shape")[np.argmax(np.abs(pull))]
    start = f"The rate depends mostly on the prior, above all that of the {name}"
    if (shift := np.linalg.norm(pull)) > max(_PRIOR_PULL * log_rate.std(), _NEGLIGIBLE):
        return [
            warning(
                "rate-from-prior",
                f"{start}: moving the prior by its own width moves the rate by a factor of "
                f"{math.exp(shift):.2g}.",
            )
        ]
    unmoved = [np.ones(log_rate.size), *scores[scores.std(axis=1) > UNMOVED]]
    terms = np.transpose([a * b * c for a, b, c in combinations_with_replacement(unmoved, 3)])
    explained = np.std(terms @ np.linalg.lstsq(terms, log_rate)[0])
    if explained > max(log_rate.std() / math.sqrt(2), _NEGLIGIBLE):
        return [
            warning(
                "rate-from-prior",
                f"{start}: most of its spread comes from parameters that the counts leave open.",
            )
        ]
    return []


def _vary_flux(rates: np.ndarray, spread: float, stream: np.ndarray) -> None:
    """In place, and in NumPy: a kernel for these draws would take a second to compile."""
    generator = np.random.Generator(np.random.PCG64(stream.tolist()))
    for start in range(0, rates.size, _FLUX_DRAWS):
        part = rates[start : start + _FLUX_DRAWS]
        part *= scatter_factors(generator, spread, part.size)


def _scope(depth_spread: float) -> Note:
    start = "The spread of the rate covers the counts"
    if depth_spread > 1:
        text = f"{start}, and a lognormal depth with geometric deviation {depth_spread:g}."
        return assumption("depth-spread", text)
    return assumption(
        "depth-spread", f"{start} but not the geometry; ", Remedy("depth_spread"), " adds it."
    )


def rate_distribution(
    posterior: Posterior,
    environment: Environment,
    volume: SensitiveVolume | None = None,
    *,
    proton_curve: Curve | None = None,
    protons: bool = True,
    bits: float = 1.0,
    depth_spread: float = 1.0,
    environment_spread: float = 1.0,
    samples: int | None = None,
    key: Key = 0,
    progress: Progress | None = None,
    proton_estimate: ProtonEstimate = defaults.PROTON_ESTIMATE,
    proton_spread: float | None = None,
) -> RateDistribution:
    """The rate with its uncertainty: that of every curve of a posterior, each in its own box.

    A spread is the geometric deviation of a lognormal factor with median 1, so 2 means a factor of
    2 either way at one deviation, and 1 means none. This function cannot be traced.

    Args:
        posterior: The result of ``weibull_posterior``.
        environment: The spectra at the part.
        volume: The box that collects the charge. ``None`` stands for Z/√(XY) = 0.2.
        proton_curve: The measured cross section in cm² against proton energy in MeV. Without it,
            one is estimated from the ion curve.
        protons: Whether to count the events that protons cause by nuclear reactions.
        bits: For curves per bit, the bits of the device, by which the rates are multiplied.
        depth_spread: The spread of the depth of the box, with its funnel.
        environment_spread: The spread of the flux. Here it is off by default, while the jobs give
            it 1.5.
        samples: The number of rates; else one for each curve. The curves are reused in turn.
        key: A seed or a JAX key. The same key gives the same draws.
        progress: Called now and then with the steps done and the steps in all.
        proton_estimate: The method of ``estimate_proton_curve``, where protons are estimated.
        proton_spread: The spread of an estimated proton rate; else the one measured for its method.

    Returns:
        The mean and the percentiles in events per day, with the samples and the notes.

    Examples:
        >>> import jaxsee as see
        >>> runs = see.Runs([2, 5, 10, 20, 40, 60], 1e7, [0, 19, 115, 380, 590, 610])
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> posterior, volume = see.weibull_posterior(runs), see.SensitiveVolume(depth_um=2.0)
        >>> rates = see.rate_distribution(posterior, space, volume, environment_spread=1.5)
        >>> print(f"median {rates.median:.1e}, 90 % under {rates.p90:.1e}")
        median 2.0e-04, 90 % under 3.4e-04
    """
    check_type("posterior", posterior, Posterior, "the result of weibull_posterior")
    depth_spread = AT_LEAST_ONE.check("depth_spread", depth_spread)
    environment_spread = AT_LEAST_ONE.check("environment_spread", environment_spread)
    count = jax.tree.leaves(posterior.curves)[0].size if samples is None else samples
    count = int(RATE_SAMPLES.check("samples", count))
    proton_spread, of_estimate = spread_of(proton_estimate, proton_spread), []
    model: RateModel | ProtonSpectrum
    if posterior.runs.particle == "proton":
        if environment.protons is None:
            raise JaxseeError(
                "proton runs need a proton spectrum, and there is none.", code="spectrum-missing"
            )
        model = checked_protons(environment.protons)
    else:
        proton_options = proton_curve, protons, proton_estimate
        model = _model(environment, checked_volume(volume), depth_spread > 1, *proton_options)
        if model.proton_estimates is not None:
            of_estimate.append(scatter_note(proton_spread))
    # A stream of its own, apart from the one that drew the posterior with the same key.
    stream = np.asarray(key_bits(key)) ^ np.uint32(0x5EE)
    bits = POSITIVE.check("bits", bits)
    shared = (posterior.curves, model, stream, np.log(depth_spread) if depth_spread > 1 else None)
    rates, nominal = np.empty(count, np.float32), np.empty(min(count, _PRIOR_DRAWS), np.float32)
    indices = functools.partial(np.arange, dtype=np.int32)
    generator = np.random.Generator(np.random.PCG64([*stream.tolist(), 1]))
    for start, part in batches(_draw_rate, indices, count, shared, progress=progress):
        of_ions, of_protons = bits * part.T
        stop = start + of_ions.size
        nominal[start:stop] = (of_ions + of_protons)[: nominal[start:stop].size]
        if of_estimate:
            of_protons *= scatter_factors(generator, proton_spread, of_protons.size)
        rates[start:stop] = of_ions + of_protons
    warnings = (*posterior.warnings, *prior_warnings(posterior, nominal))
    if environment_spread > 1:
        _vary_flux(rates, environment_spread, stream)
    return RateDistribution(
        **vars(summarise(rates)),
        p05=float(np.quantile(rates, 0.05)),
        samples=rates,
        ess=float(posterior.ess),
        assumptions=(
            *posterior.assumptions,
            _scope(depth_spread),
            spread_note(environment_spread),
            *of_estimate,
        ),
        warnings=warnings,
    )
