"""The posterior of a Weibull's parameters, given beam runs."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee import _defaults
from jaxsee._checks import check_type, is_traced
from jaxsee._display import Tabular
from jaxsee._domains import PROBABILITY, RELATIVE_ERROR, Real, between
from jaxsee._kernels import kernel_with
from jaxsee._keys import key_bits, key_of
from jaxsee._pytree import assemble, pytree, updated
from jaxsee.curves import Weibull
from jaxsee.errors import JaxseeError
from jaxsee.fit.importance import UNIFORMS, effective_size, pick, weighted_draws
from jaxsee.fit.prior import Prior
from jaxsee.fit.runs import Counts, Runs
from jaxsee.fit.weibull import PARAMETERS, POOR_FIT_P_VALUE, chi2_tail, require_events
from jaxsee.notes import Note, Remedy, assumption, warning

MAX_DRAWS = 2_000_000
POOR_ESS = 400
# A parameter whose posterior is still this share of its prior's width was not measured.
UNMOVED = 0.7


@pytree
class Posterior(Tabular):
    """Equally weighted draws: ``curves`` is a Weibull whose parameters are arrays."""

    curves: Weibull
    ess: Array
    """The effective number of independent draws behind ``curves``."""
    prior: Prior
    runs: Runs
    _scores: Array
    _least_deviance: Array

    def intervals(
        self, confidence: float = _defaults.INTERVAL_CONFIDENCE
    ) -> dict[str, tuple[float, float, float]]:
        """Lower end, median and upper end of each parameter's central interval."""
        levels = central_levels(confidence)
        found = {name: np.quantile(getattr(self.curves, name), levels) for name in PARAMETERS}
        return {name: (float(a), float(b), float(c)) for name, (a, b, c) in found.items()}

    def band(self, x: Real, confidence: float = _defaults.INTERVAL_CONFIDENCE) -> np.ndarray:
        """Lower edge, median and upper edge of σ(x), as three rows."""
        curves = jax.tree.map(lambda values: np.asarray(values)[:4000, None], self.curves)
        return np.quantile(curves(np.atleast_1d(x)[None, :]), central_levels(confidence), axis=0)

    @property
    def assumptions(self) -> tuple[Note, ...]:
        return (
            assumption(
                "prior", f"Prior (jaxsee's own unless changed): {jax.device_get(self.prior)}."
            ),
        )

    @property
    def warnings(self) -> tuple[Note, ...]:
        found = []
        if not float(self.ess) >= POOR_ESS:
            found.append(
                warning(
                    "few-effective-samples",
                    f"The posterior has an effective sample size of only {self.ess:.0f}, so its "
                    "tails are unreliable. The counts may conflict with the prior or with a "
                    "Weibull. With very many events, state the ",
                    Remedy("fluence_error"),
                    ", which then limits what is known.",
                )
            )
        if float(chi2_tail(float(len(self.runs)), self._least_deviance)) < POOR_FIT_P_VALUE:
            found.append(
                warning(
                    "no-weibull-fits",
                    "No Weibull that the prior allows explains the counts, so the intervals do "
                    "not hold, and the true rate can lie above every bound. For a curve with two "
                    "plateaus use a table of the measured points or a sum of Weibulls.",
                )
            )
        spreads = np.std(np.asarray(self._scores), axis=1)
        open_priors = (self.prior.width_spread, self.prior.shape_spread)
        for name, spread, is_open in zip(PARAMETERS[2:], spreads[1:], open_priors, strict=True):
            if is_open and spread > UNMOVED:
                found.append(
                    warning(
                        "parameter-from-prior",
                        f"The {name} depends mostly on the prior, not on the counts.",
                    )
                )
        return tuple(found)

    def table(self) -> list[dict[str, object]]:
        return [
            {"parameter": name, "5 %": low, "median": median, "95 %": high}
            for name, (low, median, high) in self.intervals().items()
        ]


def central_levels(confidence: float) -> list[float]:
    tail = (1 - PROBABILITY.check("confidence", confidence)) / 2
    return [tail, 0.5, 1 - tail]


@kernel_with(4)
def _draw(
    counts: Counts, prior: Prior, bits: Array, calibration_error: Real, samples: int
) -> tuple[Weibull, Array, Array, Array]:
    # One call for all random numbers, since each call is slow to compile.
    count = math.prod(UNIFORMS)
    uniform = jax.random.uniform(key_of(bits), (count + 2 * samples,), minval=1e-7, maxval=1 - 1e-7)
    for_search, for_order, for_scale = jnp.split(uniform, [count, count + samples])
    drawn, weights = weighted_draws(counts, prior, for_search.reshape(UNIFORMS))
    # Shuffled, so that any leading part of the draws is a fair sample too.
    chosen = pick(weights, samples)[jnp.argsort(for_order)]
    valid = jnp.isfinite(weights.sum() + sum(jnp.sum(part) for part in jax.tree.leaves(counts)))
    log_sigma, onset, log_width, log_shape = jnp.where(valid, drawn.parameters[:, chosen], jnp.nan)
    # An error common to all runs cannot be told from σsat, so it simply widens σsat.
    log_sigma += calibration_error * math.sqrt(2) * jax.lax.erf_inv(2 * for_scale - 1)
    curves = assemble(
        Weibull,
        sigma_sat=jnp.minimum(jnp.exp(log_sigma), prior.sigma_max),
        onset=onset,
        width=jnp.exp(log_width),
        shape=jnp.exp(log_shape),
    )
    least = -2 * jnp.max(drawn.log_likelihood[chosen])
    return curves, effective_size(weights), drawn.scores[:, chosen], least


def largest_sigma(runs: Runs, prior: Prior) -> Real:
    """The die area, or its share for one bit."""
    xp = jnp if is_traced(runs, prior) else np
    return xp.minimum(
        prior.sigma_max, prior.die_area_cm2 / (1 if runs.bits is None else runs.bits.max())
    )


def _check_against_prior(runs: Runs, prior: Prior) -> None:
    require_events(runs)
    first = runs.effective_let[runs.events > 0].min()
    if prior.onset_min >= first:
        raise JaxseeError(
            f"the prior's onset starts at {prior.onset_min:g}, but there are events at "
            f"{runs.axis_name} {first:g}.",
            code="prior-conflict",
        )
    seen = np.max((runs.events - 5 * np.sqrt(runs.events)) / runs.exposure)
    if seen > 1.5 * prior.sigma_max or prior.sigma_max < prior.sigma_min:
        raise JaxseeError(
            f"the runs show a cross section of {np.max(runs.events / runs.exposure):.3g} cm², "
            f"above the {prior.sigma_max:.3g} cm² that the die area or the prior allows. Check "
            "the units.",
            code="prior-conflict",
        )


def weibull_posterior(
    runs: Runs,
    *,
    prior: Prior | None = None,
    key: Array | int = 0,
    samples: int = _defaults.SAMPLES,
    calibration_error: Real = 0.0,
) -> Posterior:
    """Draw curves in proportion to how well they explain the runs.

    The runs' ``fluence_error`` varies from run to run; ``calibration_error`` is a relative error
    common to all of them.
    """
    check_type("runs", runs, Runs, "a Runs table")
    prior = Prior() if prior is None else prior
    check_type("prior", prior, Prior, "a Prior")
    prior = updated(prior, sigma_max=1.0 * largest_sigma(runs, prior))
    if not is_traced(runs, prior):
        prior = jax.tree.map(float, prior)
        _check_against_prior(runs, prior)
    curves, ess, scores, least = _draw(
        runs._counts(),
        prior,
        key_bits(key),
        RELATIVE_ERROR.check("calibration_error", calibration_error),
        int(between(1, MAX_DRAWS, whole=True).check("samples", samples)),
    )
    if not is_traced(ess) and not np.isfinite(ess):
        raise JaxseeError(
            "no curve that the prior allows explains these runs; widen the prior.",
            code="prior-conflict",
        )
    return Posterior(curves, ess, prior, runs, scores, least)
