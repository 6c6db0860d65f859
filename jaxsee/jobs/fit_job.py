"""Fitting a Weibull curve to the counts of a beam test."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.display import Block
from jaxsee._core.domains import PROBABILITY
from jaxsee._core.part_keys import WEIBULL
from jaxsee.errors import JaxseeError, naming
from jaxsee.jobs.base import Painter, Request, Result, Watcher, attributes, job
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.fitting import FitFields
from jaxsee.jobs.groups.tables import TableFields
from jaxsee.jobs.one_energy import one_energy_record, one_energy_sentence
from jaxsee.jobs.scatter import scatter_blocks, scatter_record
from jaxsee.jobs.steps.runs import (
    fit_with_notes,
    one_energy_of,
    posterior_of,
    prior_of,
    read_run_table,
)
from jaxsee.jobs.values import File
from jaxsee.notes import Note, assumption, warning

if TYPE_CHECKING:
    from jaxsee.fit.one_energy import OneEnergy

Intervals = Mapping[str, Sequence[float]]
_OF_A_FIT = ("deviance", "dof", "p_value", "converged", "saturated")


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

    Proton runs at one energy give their cross section and its Poisson interval, and proton runs
    with no event an upper limit.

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
        test, of_test = one_energy_of(request, runs)
        if test is not None:
            return _at_one_energy(request, test, [*notes, *of_test])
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
        runs=runs,
        fit=best,
        profile=profile,
        posterior=posterior,
        intervals=None if posterior is None else posterior.intervals(request.confidence),
    )


def _at_one_energy(request: FitRequest, test: OneEnergy, notes: list[Note]) -> FitResult:
    from jaxsee.prediction.one_energy_rate import shape_note
    from jaxsee.rate.proton_shapes import DEFAULT_SHAPE

    notes += [shape_note(DEFAULT_SHAPE, False)] if test.events else []
    return FitResult(
        request=request,
        notes=tuple(notes),
        runs=test.runs,
        fit=None,
        profile={},
        posterior=None,
        intervals=None,
        one_energy=test,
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
        runs: The runs, as they were read.
        fit: The best curve with its deviance, unless these are proton runs that give no curve.
        profile: The two ends of each parameter's profile-likelihood interval.
        posterior: The curves that fit the counts, unless none could be drawn.
        intervals: The lower end, the median and the upper end of each parameter in the posterior.
        one_energy: For proton runs that give no curve, their ``sigma`` at their ``energy_mev``.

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
        - ``one_energy``: For proton runs that give no curve, the ``sigma`` at their ``energy_mev``,
          its ``interval`` and its 95 % ``sigma_upper_limit``. The Weibull then has the default
          shape, or is null if there was no event.

    Examples:
        >>> from jaxsee import jobs
        >>> result = jobs.fit(jobs.FitRequest(runs="examples/good_runs.csv"))
        >>> [round(end, 1) for end in result.profile["onset"]]
        [2.4, 5.5]
    """

    request: FitRequest
    runs: see.Runs
    fit: see.WeibullFit | None
    profile: Intervals
    posterior: see.Posterior | None
    intervals: Intervals | None
    one_energy: OneEnergy | None = None

    def _parameters(self) -> dict[str, float | None]:
        from jaxsee.rate.proton_shapes import curve_through

        if self.fit is not None:
            curve = self.fit.curve
        elif (test := self.one_energy) and test.events:
            curve = curve_through(test.energy_mev, test.sigma)
        else:
            return dict.fromkeys(WEIBULL)
        return {name: float(value) for name, value in vars(curve).items()}

    def _numbers(self) -> Mapping[str, object]:
        runs, test = self.runs, self.one_energy
        columns = (runs.effective_let, runs.exposure, runs.events, *runs.cross_sections())
        keys = ("x", "exposure", "events", "sigma", "sigma_low", "sigma_high")
        uncounted = {} if runs.counted else {"exposure": None, "events": None}
        rows = [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]
        return {
            **self._parameters(),
            **(attributes(self.fit, *_OF_A_FIT) if self.fit else dict.fromkeys(_OF_A_FIT)),
            "one_energy": test and one_energy_record(test, self.request.confidence),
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
        if self.fit is not None:
            yield from self._of_the_fit(self.fit)
        elif (test := self.one_energy) is not None:
            yield one_energy_sentence(test, self.request.confidence)
            if (sigma_sat := self._parameters()["sigma_sat"]) is not None:
                yield f"With the default shape, σsat is {sigma_sat:.3g} {self.runs._sigma_unit}."
            if len(self.runs) > 1:
                yield self.runs.table()
            yield "The rate job gives the proton rate of these runs on an orbit."

    def _of_the_fit(self, fit: see.WeibullFit) -> Iterator[Block]:
        runs = self.runs
        events = f" with {runs.events.sum():,.0f} events" if runs.counted else ""
        yield f"Weibull fit to {len(runs)} runs{events}"
        axis = "MeV·cm²/mg" if runs.particle == "ion" else "MeV"
        units = {"sigma_sat": runs._sigma_unit, "onset": axis, "width": axis}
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
        from jaxsee.report.curve_plots import plot_one_energy

        confidence = self.request.confidence
        if fit := self.fit:
            yield lambda ax: see.plot_fit(fit, self.posterior, confidence=confidence, ax=ax)
        elif test := self.one_energy:
            yield lambda ax: plot_one_energy(test, ax)
