"""Fitting a Weibull curve to the counts of a beam test."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.display import Block
from jaxsee._core.domains import PROBABILITY
from jaxsee.errors import JaxseeError, naming
from jaxsee.jobs.base import Painter, Request, Result, Watcher, attributes, job
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.fitting import FitFields
from jaxsee.jobs.groups.tables import TableFields
from jaxsee.jobs.scatter import scatter_blocks, scatter_record
from jaxsee.jobs.steps.runs import fit_with_notes, posterior_of, prior_of, read_run_table
from jaxsee.jobs.values import File
from jaxsee.notes import Note, assumption, warning

Intervals = Mapping[str, Sequence[float]]


class FitRequest(FitFields, TableFields, Request):
    """What ``fit`` takes: a run table, and how to read and fit it.

    Examples:
        >>> from jaxsee import jobs
        >>> jobs.FitRequest(runs="examples/good_runs.csv", fix="shape=1.5").fix
        {'shape': 1.5}
    """

    _heading = FitFields._heading
    essentials = ("runs", "fluence_error", "fix", "where")

    runs: Annotated[File, about("A run table: CSV, TSV, text or a workbook.", form="FILE")]
    confidence: Annotated[float, about("Of the intervals and the band."), PROBABILITY] = (
        defaults.INTERVAL_CONFIDENCE
    )


@job(FitRequest)
def fit(request: FitRequest, *, progress: Watcher | None = None) -> FitResult:
    """Fit a Weibull curve to beam-test counts, with its uncertainty.

    It gives the best Weibull and its deviance, and for each parameter a profile-likelihood and a
    posterior interval. The posterior infers the scatter from run to run, and between parts where a
    column names them. Where no Weibull fits it holds sums of two, and the plot draws a typical one.

    Args:
        request: The run table, and how to read and fit it.
        progress: Called now and then with the name of a task, the steps done and the steps in all.

    Returns:
        The curve and its intervals.

    Examples:
        >>> from jaxsee import jobs
        >>> result = jobs.fit(jobs.FitRequest(runs="examples/good_runs.csv"))
        >>> print(f"{result.fit.curve.sigma_sat:.2e} cm²")
        4.23e-05 cm²
    """
    runs, notes = read_run_table(request, "runs", request._table_options())
    prior = prior_of(request)

    with naming(request.runs):
        best, of_fit = fit_with_notes(request, runs)
    notes += of_fit
    dispersion, of_dispersion = _dispersion(best)
    notes += of_dispersion
    profile = see.profile_intervals(best, request.confidence, dispersion=dispersion)
    posterior = None
    try:
        posterior = posterior_of(request, runs, prior)
        notes += [*posterior.assumptions, *posterior.warnings]
    except JaxseeError as error:
        # The best fit and its profile need no prior, and still stand.
        notes.append(warning("no-posterior", "There is no posterior: ", error.wording))

    return FitResult(
        request=request,
        notes=tuple(notes),
        fit=best,
        profile=profile,
        posterior=posterior,
        intervals=None if posterior is None else posterior.intervals(request.confidence),
    )


def _dispersion(best: see.WeibullFit) -> tuple[float, list[Note]]:
    from jaxsee.fit.weibull import POOR_FIT_P_VALUE

    if best.runs._is_poisson or not best.p_value < POOR_FIT_P_VALUE:
        return 1.0, []
    dispersion = float(best.deviance) / best.dof
    text = (
        f"The profile intervals are widened for {dispersion:.3g} times the variance, which is the "
        "deviance for each degree of freedom."
    )
    return dispersion, [assumption("profile-widened", text)]


def _span(intervals: Intervals | None, name: str) -> str:
    if intervals is None or intervals.get(name) is None:
        return "–"
    return f"{intervals[name][0]:.3g} to {intervals[name][-1]:.3g}".replace("inf", "∞")


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FitResult(Result):
    """The curve that ``fit`` found, and how well the counts determine it.

    Attributes:
        fit: The best curve, with its deviance and its runs.
        profile: The two ends of each parameter's profile-likelihood interval.
        posterior: The curves that fit the counts, unless none could be drawn.
        intervals: The lower end, the median and the upper end of each parameter in the posterior.

    Record:
        - ``sigma_sat``, ``onset``, ``width``, ``shape``: The best Weibull, in cm² and MeV·cm²/mg,
          or MeV for protons.
        - ``deviance``, ``dof``, ``p_value``, ``converged``, ``saturated``: How well it fits, and
          whether the counts show a plateau.
        - ``profile``, ``posterior``, ``confidence``, ``ess``: The intervals, their level, and the
          effective draws.
        - ``scatter``, ``parts_tested``, ``two_weibull_share``, ``two_weibulls``: The scatters that
          were inferred, and a second Weibull if one is needed.
        - ``runs``, ``particle``, ``per_bit``: The runs as they were read, with their cross
          sections.

    Examples:
        >>> from jaxsee import jobs
        >>> result = jobs.fit(jobs.FitRequest(runs="examples/good_runs.csv"))
        >>> [round(end, 1) for end in result.profile["onset"]]
        [2.4, 5.5]
    """

    request: FitRequest
    fit: see.WeibullFit
    profile: Intervals
    posterior: see.Posterior | None
    intervals: Intervals | None

    def _parameters(self) -> dict[str, float]:
        return {name: float(value) for name, value in vars(self.fit.curve).items()}

    def _numbers(self) -> Mapping[str, object]:
        runs = self.fit.runs
        columns = (runs.effective_let, runs.exposure, runs.events, *runs.cross_sections())
        keys = ("x", "exposure", "events", "sigma", "sigma_low", "sigma_high")
        uncounted = {} if runs.counted else {"exposure": None, "events": None}
        rows = [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]
        return {
            **self._parameters(),
            **attributes(self.fit, "deviance", "dof", "p_value", "converged", "saturated"),
            "particle": runs.particle,
            "per_bit": runs.bits is not None,
            "confidence": self.request.confidence,
            "profile": self.profile,
            "posterior": self.intervals,
            "ess": self.posterior and self.posterior.ess,
            **scatter_record(self.posterior, self.request.confidence),
            "runs": [row | uncounted for row in rows],
        }

    def _blocks(self) -> Iterator[Block]:
        fit, runs = self.fit, self.fit.runs
        events = f" with {runs.events.sum():,.0f} events" if runs.counted else ""
        yield f"Weibull fit to {len(runs)} runs{events}"
        axis = "MeV·cm²/mg" if runs.particle == "ion" else "MeV"
        units = {
            "sigma_sat": "cm²" if runs.bits is None else "cm²/bit",
            "onset": axis,
            "width": axis,
        }
        level = f"{100 * self.request.confidence:g} %"
        yield [
            {
                "parameter": name,
                "best fit": value,
                "unit": units.get(name, ""),
                f"{level} profile likelihood": _span(self.profile, name),
                f"{level} posterior": _span(self.intervals, name),
            }
            for name, value in self._parameters().items()
        ]
        test = f"p = {fit.p_value:.2g}" if fit.dof > 0 else "too few to test the fit"
        yield f"Deviance {fit.deviance:.4g} for {max(fit.dof, 0)} degrees of freedom ({test})."
        if self.posterior:
            yield from scatter_blocks(self.posterior, self.request.confidence)
            yield f"Effective sample size of the posterior: {self.posterior.ess:,.0f}."

    def _painters(self) -> Iterator[Painter]:
        confidence = self.request.confidence
        yield lambda ax: see.plot_fit(self.fit, self.posterior, confidence=confidence, ax=ax)
