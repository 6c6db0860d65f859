"""Fitting a Weibull curve to the counts of a beam test."""

from __future__ import annotations

from typing import Annotated

import jaxsee as see
from jaxsee import _defaults
from jaxsee._domains import PROBABILITY
from jaxsee.errors import JaxseeError, naming
from jaxsee.jobs.base import Request, Watcher, job
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.fitting import FitFields
from jaxsee.jobs.groups.tables import TableFields
from jaxsee.jobs.results.fit import FitResult
from jaxsee.jobs.values import File
from jaxsee.notes import warning


class FitRequest(FitFields, TableFields, Request):
    """A run table, and how to read and fit it."""

    _heading = FitFields._heading
    essentials = ("runs", "fluence_error", "fix", "where")

    runs: Annotated[File, about("A run table: CSV, TSV, text or XLSX.", form="FILE")]
    confidence: Annotated[float, about("Of the intervals and the band."), PROBABILITY] = (
        _defaults.INTERVAL_CONFIDENCE
    )


@job(FitRequest)
def fit(request: FitRequest, *, progress: Watcher | None = None) -> FitResult:
    """Fit a Weibull curve to beam-test counts, with its uncertainty."""
    runs, notes = request._read_runs("runs", request._table_options())
    prior = request._prior()

    with naming(request.runs):
        best, of_fit = request._fit(runs)
    notes += of_fit
    profile = see.profile_intervals(best, request.confidence)
    posterior = None
    try:
        posterior = request._posterior(runs, prior)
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
