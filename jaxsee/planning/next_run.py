"""Which run to make next."""

import dataclasses
import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee import _defaults
from jaxsee._checks import check_fields
from jaxsee._domains import POSITIVE, Real
from jaxsee._kernels import kernel
from jaxsee.curves import Weibull, weibull_fraction
from jaxsee.errors import JaxseeError
from jaxsee.fit.runs import TILT
from jaxsee.prediction.rate_model import RateModel

MAX_SETTINGS = 256
DRAWS, _OUTCOMES = 4096, 48
# Shares of the largest fluence allowed in one run.
_FLUENCE_STEPS = np.geomspace(1e-4, 1.0, 13)
# No run is trusted beyond this relative error, or a few draws would carry all the weight.
_LEAST_VARIANCE = 0.02**2


@dataclasses.dataclass(frozen=True)
class Beam:
    """An ion on offer: its LET at normal incidence, its flux, and the tilts that can be set."""

    ion: str
    let: float
    flux_per_cm2_s: float = 1e4
    tilts_deg: Sequence[float] = (0.0,)

    def __post_init__(self) -> None:
        check_fields(self, let=POSITIVE, flux_per_cm2_s=POSITIVE)
        tilts = np.atleast_1d(TILT.check("tilts_deg", self.tilts_deg))
        object.__setattr__(self, "tilts_deg", tuple(tilts.tolist()) or (0.0,))


@dataclasses.dataclass(frozen=True)
class NextRun:
    """``fluence`` is measured across the beam. ``hours`` is beam time, without the change-over."""

    ion: str
    let: float
    tilt_deg: float
    effective_let: float
    fluence: float
    hours: float
    hours_saved: float
    """Against 1e7 ions/cm² of the same beam; negative if this run is longer."""
    purpose: str


@dataclasses.dataclass(frozen=True)
class Settings:
    """Every beam at every tilt, padded by repeats to a power of two."""

    beams: list[Beam]
    tilts_deg: np.ndarray

    @classmethod
    def of(cls, beams: Sequence[Beam]) -> "Settings":
        pairs = [(beam, tilt) for beam in beams for tilt in beam.tilts_deg]
        if not 1 <= len(pairs) <= MAX_SETTINGS:
            raise JaxseeError(
                f"give 1 to {MAX_SETTINGS} settings of beam and tilt, not {len(pairs)}.",
                code="bad-value",
            )
        pairs += pairs[-1:] * (max(16, 1 << (len(pairs) - 1).bit_length()) - len(pairs))
        return cls([beam for beam, _ in pairs], np.array([tilt for _, tilt in pairs]))

    @property
    def cosines(self) -> np.ndarray:
        return np.cos(np.radians(self.tilts_deg))

    @property
    def lets(self) -> np.ndarray:
        return np.array([beam.let for beam in self.beams]) / self.cosines

    @property
    def fluence_per_hour(self) -> np.ndarray:
        return np.array([beam.flux_per_cm2_s for beam in self.beams]) * 3600

    def run(self, index: int, fluence: float, purpose: str) -> NextRun:
        beam, per_hour = self.beams[index], float(self.fluence_per_hour[index])
        return NextRun(
            beam.ion,
            beam.let,
            float(self.tilts_deg[index]),
            float(self.lets[index]),
            fluence,
            fluence / per_hour,
            (_defaults.STANDARD_FLUENCE - fluence) / per_hour,
            purpose,
        )


@kernel
def _variance_left(
    model: RateModel, curves: Weibull, lets: Array, exposures: Array, variance: Real
) -> Array:
    """The share of the variance of ln(rate) expected to remain after each run on offer."""
    log_rate = jnp.log(jnp.maximum(sum(jax.vmap(model.rates)(curves)), 1e-35))
    log_rate -= log_rate.mean()
    order = 1 / jnp.maximum(variance, _LEAST_VARIANCE)
    # Outcomes at even steps through the predictive distribution, each with its own Poisson scatter.
    ranks = ((np.arange(_OUTCOMES) + 0.5) / _OUTCOMES * DRAWS).astype(int)
    scatter = jax.scipy.special.ndtri((np.arange(_OUTCOMES) * 0.618034 + 0.51) % 1)

    def setting(arguments: tuple[Array, Array]) -> Array:
        sigma = curves.sigma_sat * weibull_fraction(
            arguments[0], curves.onset, curves.width, curves.shape
        )
        likely = jnp.sort(sigma)[ranks]

        def run(exposure: Array) -> Array:
            mean, centre = jnp.maximum(sigma * exposure, 1e-12), likely * exposure
            # The normal approximation with its skewness term, which holds down to small means.
            spread = scatter * jnp.sqrt(centre * (1 + centre / order))
            events = jnp.round(
                jnp.maximum(centre + spread + (scatter**2 - 1) / 6 * jnp.minimum(centre, 1), 0)
            )
            log_odds, log_none = -jnp.log1p(order / mean), -order * jnp.log1p(mean / order)
            weights = jax.nn.softmax(events[:, None] * log_odds[None, :] + log_none[None, :])
            after = jnp.sum(weights * log_rate[None, :], axis=1)
            return 1 - jnp.var(after) / jnp.maximum(jnp.mean(log_rate**2), 1e-20)

        return jax.lax.map(run, arguments[1])

    return jnp.clip(jax.lax.map(setting, (lets, exposures)), 0.02, 1.0)


def most_informative(
    model: RateModel,
    curves: Weibull,
    settings: Settings,
    bits: float,
    variance: float,
    overhead_hours: float,
    max_fluence: float,
) -> NextRun:
    """The run that narrows ln(rate) most for each hour, change-over included."""
    fluences = max_fluence * _FLUENCE_STEPS
    draws = jax.tree.map(lambda values: np.resize(np.asarray(values), DRAWS), curves)
    exposures = bits * settings.cosines[:, None] * fluences
    left = np.asarray(_variance_left(model, draws, settings.lets, exposures, variance))
    hours = overhead_hours + fluences / settings.fluence_per_hour[:, None]
    index, step = np.unravel_index(np.argmax(-np.log(left) / hours), left.shape)
    narrowing = 100 * (1 - math.sqrt(left[index, step]))
    purpose = f"expected to narrow the interval of ln(rate) by {narrowing:.0f} %"
    return settings.run(int(index), float(f"{fluences[step]:.2g}"), purpose)
