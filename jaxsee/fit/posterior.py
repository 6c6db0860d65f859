"""The posterior of a curve, given beam runs."""

from collections.abc import Iterator

import jax
import numpy as np
from jaxtyping import Float

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.display import Tabular
from jaxsee._core.domains import PROBABILITY, RELATIVE_ERROR, between
from jaxsee._core.keys import key_bits
from jaxsee._core.pytree import pytree, updated
from jaxsee._core.tracing import is_traced, numpy_for
from jaxsee._core.types import ArrayLike, Key, Real, Vector
from jaxsee.curves import TwoWeibulls, Weibull
from jaxsee.errors import JaxseeError
from jaxsee.fit import scatter_notes
from jaxsee.fit.draws import draw
from jaxsee.fit.model import Model
from jaxsee.fit.prior import Prior
from jaxsee.fit.runs import Runs
from jaxsee.fit.weibull import PARAMETERS, POOR_FIT_P_VALUE, chi2_tail, require_events
from jaxsee.notes import Note, Remedy, assumption, warning

MAX_DRAWS = 2_000_000
POOR_ESS = 400
# A parameter whose posterior is still this share of its prior's width was not measured.
UNMOVED = 0.7
_DRAWS_IN_A_BAND = 4000


@pytree
class Posterior(Tabular):
    """The curves that fit some runs, as equally weighted draws. ``weibull_posterior`` gives it.

    Attributes:
        curves: A Weibull whose parameters are arrays of draws. Where no Weibull fits, it is a sum
            of two. Where several parts were tested, the curves are those of another part of their
            lot.
        ess: The effective number of independent draws behind ``curves``.
        prior: The prior that was used.
        runs: The runs.
        scatters: A row of draws of the relative scatter from run to run, beyond the declared error.
            With several parts there are two more rows, for the scatter between them in σ and in
            LET.
        two_weibull_share: The share of the draws that have a second Weibull.

    Examples:
        >>> import jaxsee as see
        >>> runs = see.Runs([2, 5, 10, 20, 40, 60], 1e7, [0, 19, 115, 380, 590, 610])
        >>> posterior = see.weibull_posterior(runs)
        >>> lower, median, upper = posterior.band([10.0])[:, 0]
        >>> print(f"σ at LET 10: {lower:.1e} to {upper:.1e} cm²")
        σ at LET 10: 1.0e-05 to 1.4e-05 cm²
    """

    curves: Weibull | TwoWeibulls
    ess: Real
    prior: Prior
    runs: Runs
    _scores: Vector
    _least_deviance: Real
    scatters: Float[Vector, "kinds draws"] | None = None
    two_weibull_share: Real = 0.0

    def intervals(
        self, confidence: float = defaults.INTERVAL_CONFIDENCE
    ) -> dict[str, tuple[float, float, float]]:
        """The central interval of each parameter.

        Args:
            confidence: The share of the draws that it holds.

        Returns:
            The lower end, the median and the upper end of ``sigma_sat``, ``onset``, ``width`` and
            ``shape``, in their units.
        """
        levels = central_levels(confidence)
        found = {name: np.quantile(getattr(self.curves, name), levels) for name in PARAMETERS}
        return {name: (float(a), float(b), float(c)) for name, (a, b, c) in found.items()}

    def band(self, x: ArrayLike, confidence: float = defaults.INTERVAL_CONFIDENCE) -> np.ndarray:
        """The central band of the cross section.

        Args:
            x: The LETs in MeV·cm²/mg, or the energies in MeV.
            confidence: The share of the draws that the band holds.

        Returns:
            Its lower edge, its median and its upper edge in cm², as three rows.
        """
        curves = jax.tree.map(
            lambda values: np.asarray(values)[:_DRAWS_IN_A_BAND, None], self.curves
        )
        return np.quantile(
            curves(np.atleast_1d(np.asarray(x))[None, :]), central_levels(confidence), axis=0
        )

    def scatter_intervals(
        self, confidence: float = defaults.INTERVAL_CONFIDENCE
    ) -> dict[str, tuple[float, float, float]]:
        """The central intervals of the relative scatters that were inferred.

        Args:
            confidence: The share of the draws that each holds.

        Returns:
            The lower end, the median and the upper end for ``run``, and with several parts for
            ``part_sigma`` and ``part_let``.
        """
        rows = () if self.scatters is None else np.asarray(self.scatters)
        found = {}
        for name, row in zip(("run", "part_sigma", "part_let"), rows, strict=False):
            if row.any():
                low, median, high = map(float, np.quantile(row, central_levels(confidence)))
                found[name] = (low, median, high)
        return found

    @property
    def run_variance(self) -> float:
        """The relative variance of a further run's fluence: declared, and inferred."""
        inferred = 0.0 if self.scatters is None else np.mean(np.asarray(self.scatters)[0] ** 2)
        return self.runs._declared_variance + float(inferred)

    def two_weibulls(self) -> TwoWeibulls | None:
        """If most draws have a second Weibull: of those, the closest to their median."""
        if not isinstance(self.curves, TwoWeibulls) or self.two_weibull_share <= 0.5:
            return None
        x = self.runs.effective_let[self.runs.events > 0]
        grid = np.geomspace(x.min() / 2, x.max(), 32)
        both = np.minimum(*(np.asarray(term.sigma_sat) for term in self.curves.terms)) > 0
        chosen = np.flatnonzero(both)[:_DRAWS_IN_A_BAND]
        curves = jax.tree.map(lambda values: np.asarray(values)[chosen], self.curves)
        sigmas = np.asarray(jax.tree.map(lambda values: values[:, None], curves)(grid[None, :]))
        median = np.median(sigmas, axis=0)
        misses = (sigmas - median) / np.maximum(sigmas + median, 1e-30)
        closest = np.argmin(np.sum(misses**2, axis=1))
        return jax.tree.map(lambda values: float(values[closest]), curves)

    @property
    def assumptions(self) -> tuple[Note, ...]:
        """The prior, and what was taken of the scatter between runs and between parts."""
        prior = jax.device_get(self.prior)
        return (
            assumption("prior", f"Prior (jaxsee's own unless changed): {prior}."),
            scatter_notes.of_runs(self.runs, prior, self.scatter_intervals()),
            scatter_notes.of_parts(self.runs, prior, self.scatter_intervals()),
        )

    def _misfit_warnings(self) -> Iterator[Note]:
        if float(chi2_tail(float(len(self.runs)), self._least_deviance)) < POOR_FIT_P_VALUE:
            yield warning(
                "no-weibull-fits",
                "No Weibull that the prior allows explains the counts, so the intervals do not "
                "hold, and the true rate can lie above every bound. Look for a wrong run, or allow "
                "for more scatter with ",
                Remedy(self.runs._error_field),
                ".",
            )
        elif share := float(self.two_weibull_share):
            chance = "over 99" if share > 0.99 else f"{100 * share:.0f}"
            yield warning(
                "no-weibull-fits",
                f"No Weibull explains the counts well. With a chance of {chance} % the curve is a "
                "sum of two, as from a second mechanism, and the posterior and the bounds of the "
                "rate carry such curves.",
            )
        yield from scatter_notes.if_large(self.scatter_intervals())

    @property
    def warnings(self) -> tuple[Note, ...]:
        """Where no Weibull fits, the draws are too few, or a parameter rests on the prior."""
        found = list(self._misfit_warnings())
        if not float(self.ess) >= POOR_ESS:
            found.append(
                warning(
                    "few-effective-samples",
                    f"The posterior has an effective sample size of only {self.ess:.0f}, so its "
                    "tails are unreliable. The counts may conflict with the prior or with a "
                    "Weibull. With very many events, state the ",
                    Remedy(self.runs._error_field),
                    ", which then limits what is known.",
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


def largest_sigma(runs: Runs, prior: Prior) -> Real:
    """The die area, or its share for one bit."""
    xp = numpy_for(runs, prior)
    return xp.minimum(
        prior.sigma_max, prior.die_area_cm2 / (1 if runs.bits is None else runs.bits.max())
    )


def scatter_prior(runs: Runs, prior: Prior) -> Prior:
    """The prior with no scatter from run to run, if the fluences were declared exact."""
    xp = numpy_for(runs, prior)
    return updated(prior, scatter_median=xp.where(runs._is_poisson, 0.0, prior.scatter_median))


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
    key: Key = 0,
    samples: int = defaults.SAMPLES,
    calibration_error: ArrayLike = 0.0,
) -> Posterior:
    """Draw curves in proportion to how well they explain the runs.

        p(curve | counts) ∝ p(curve) ∫ p(counts | curve, scatter) p(scatter) d scatter

    Real runs scatter more than their counts explain, so the counts are negative binomial, with a
    scatter that is inferred on top of the runs' ``fluence_error``. Where the runs name several
    ``parts``, the curves are those of another part of their lot. Where no Weibull fits they are
    sums of two, except under ``jit`` or ``vmap``. The draws come from adaptive importance sampling.

    Args:
        runs: The runs. At least one must have an event.
        prior: What is believed before the runs; else the default ``Prior``.
        key: A seed or a JAX key. The same key gives the same draws.
        samples: The number of draws.
        calibration_error: A relative error that all fluences share; 0.1 is 10 %.

    Returns:
        The draws, which ``rate_distribution`` turns into rates.

    Examples:
        >>> import jaxsee as see
        >>> runs = see.Runs([2, 5, 10, 20, 40, 60], 1e7, [0, 19, 115, 380, 590, 610])
        >>> low, median, high = see.weibull_posterior(runs).intervals(0.9)["onset"]
        >>> print(f"onset {median:.1f}, from {low:.1f} to {high:.1f}")
        onset 2.5, from 1.0 to 3.9
    """
    check_type("runs", runs, Runs, "a Runs table")
    prior = Prior() if prior is None else prior
    check_type("prior", prior, Prior, "a Prior")
    prior = updated(scatter_prior(runs, prior), sigma_max=1.0 * largest_sigma(runs, prior))
    if not is_traced(runs, prior):
        prior = jax.tree.map(float, prior)
        _check_against_prior(runs, prior)
    counts = runs._counts()
    if counts.variance is None:
        counts = counts._replace(variance=np.zeros(counts.x.shape[-1]))
    drawn, share = draw(
        Model(counts, runs._lot(), prior, weibulls=1),
        key_bits(key),
        RELATIVE_ERROR.check("calibration_error", calibration_error),
        int(between(1, MAX_DRAWS, whole=True).check("samples", samples)),
    )
    if not is_traced(drawn) and not np.isfinite(drawn.ess):
        raise JaxseeError(
            "no curve that the prior allows explains these runs; widen the prior.",
            code="prior-conflict",
        )
    curves, scores = drawn.curves(), drawn.scores[:3]
    return Posterior(
        curves, drawn.ess, prior, runs, scores, drawn.least_deviance, drawn.scatters, share
    )
