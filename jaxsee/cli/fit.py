"""jaxsee fit"""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxsee.cli.flags import option
from jaxsee.cli.output import Output
from jaxsee.cli.table_flags import FitFlags, TableFlags
from jaxsee.errors import JaxseeError


def _span(ends: Any) -> str:
    return "–" if ends is None else f"{ends[0]:.3g} to {ends[-1]:.3g}".replace("inf", "∞")


def run(
    runs_file: Annotated[
        Path, typer.Argument(metavar="RUNS", help="A run table: CSV, TSV, text or XLSX.")
    ],
    table: TableFlags,
    flags: FitFlags,
    output: Output,
    confidence: Annotated[float, option(None, "Of the intervals and the band.")] = 0.9,
) -> None:
    """Fit a Weibull curve to beam-test counts, with its uncertainty."""
    import jaxsee as see
    from jaxsee.fit.weibull import PARAMETERS
    from jaxsee.io.files import naming

    runs = flags.read(runs_file, table.options())
    with naming(runs_file):
        fit = flags.fit(runs)
    flags.make_prior()
    profile = see.profile_intervals(fit, confidence)
    output.assumptions += [*runs.notes, *flags.held(), runs.likelihood]
    output.note(fit)
    posterior, intervals = None, {}
    try:
        posterior = flags.posterior(runs)
        intervals = posterior.intervals(confidence)
        output.note(posterior)
    except JaxseeError as error:
        if flags.calibration_error is not None or flags.seed:
            raise
        output.warnings.append(f"There is no posterior: {error}")
    values = {name: float(getattr(fit.curve, name)) for name in PARAMETERS}
    axis, level = "MeV·cm²/mg" if runs.particle == "ion" else "MeV", f"{100 * confidence:g} %"
    units = ("cm²" if runs.bits is None else "cm²/bit", axis, axis, "")
    output.say(
        f"Weibull fit to {len(runs)} runs" + f" with {runs.events.sum():,.0f} events" * runs.counted
    )
    output.table(
        [
            {
                "parameter": name,
                "best fit": value,
                "unit": unit,
                f"{level} profile likelihood": _span(profile[name]),
                f"{level} posterior": _span(intervals.get(name)),
            }
            for (name, value), unit in zip(values.items(), units, strict=True)
        ]
    )
    test = f"p = {fit.p_value:.2g}" if fit.dof > 0 else "too few to test the fit"
    output.say(f"Deviance {fit.deviance:.4g} for {max(fit.dof, 0)} degrees of freedom ({test}).")
    if posterior:
        output.say(f"Effective sample size of the posterior: {posterior.ess:,.0f}.")
    output.draw([lambda ax: see.plot_fit(fit, posterior, confidence=confidence, ax=ax)])
    columns = (runs.effective_let, runs.exposure, runs.events, *runs.cross_sections())
    keys = ("x", "exposure", "events", "sigma", "sigma_low", "sigma_high")
    uncounted = {} if runs.counted else {"exposure": None, "events": None}
    output.finish(
        {
            **values,
            **{
                key: getattr(fit, key)
                for key in ("deviance", "dof", "p_value", "converged", "saturated")
            },
            "particle": runs.particle,
            "per_bit": runs.bits is not None,
            "confidence": confidence,
            "profile": profile,
            "posterior": intervals or None,
            "ess": posterior and posterior.ess,
            "runs": [
                dict(zip(keys, row, strict=True)) | uncounted for row in zip(*columns, strict=True)
            ],
        }
    )
