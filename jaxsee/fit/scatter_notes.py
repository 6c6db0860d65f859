"""What a posterior took the scatter of its runs and of its parts to be, in words."""

from collections.abc import Iterator, Mapping

from jaxsee._core.types import Real
from jaxsee.fit.prior import Prior
from jaxsee.fit.runs import Runs
from jaxsee.notes import Note, Remedy, assumption, warning

Interval = tuple[float, float, float]

# Dosimetry does not explain more scatter than this.
_LARGE_SCATTER = 0.25
_ENOUGH_PARTS = 3


def per_cent(interval: Interval) -> str:
    low, median, high = (f"{100 * value:.{0 if value >= 0.01 else 1}f}" for value in interval)
    return f"{median} % ({low} to {high} %)"


def _lognormal(median: Real, spread: Real) -> str:
    return f"a lognormal prior (median {100 * median:g} %, σ_ln {spread:g})"


def of_runs(runs: Runs, prior: Prior, scatters: Mapping[str, Interval]) -> Note:
    known = "Poisson's"
    if not runs.counted or (runs.fluence_error is not None and not runs._is_poisson):
        known = "Poisson's and the declared error" if runs.counted else "the stated error"
    if "run" not in scatters:
        return assumption("run-scatter", f"The posterior allows no scatter beyond {known}.")
    text = (
        f"The posterior infers a scatter from run to run, beyond {known}, of "
        f"{per_cent(scatters['run'])}, under "
        f"{_lognormal(prior.scatter_median, prior.scatter_spread)}"
    )
    if not runs.counted:
        return assumption("run-scatter", f"{text}.")
    return assumption("run-scatter", f"{text}; ", Remedy("fluence_error", 0), " leaves it out.")


def of_parts(runs: Runs, prior: Prior, scatters: Mapping[str, Interval]) -> Note:
    if (count := runs._part_count) == 1:
        tested = "One part was tested" if runs.parts else "The runs are taken as those of one part"
        return assumption(
            "part-scatter-unknown",
            f"{tested}, so the scatter between parts is unknown, and no interval includes it. To "
            f"measure it, test {_ENOUGH_PARTS} parts or more, and name them in a column.",
        )
    if "part_sigma" not in scatters:
        return assumption("part-scatter", f"The {count} parts tested are taken to be alike.")
    lognormal = _lognormal(prior.part_scatter_median, prior.part_scatter_spread)
    few = " So few parts leave much to that prior." if count < _ENOUGH_PARTS else ""
    return assumption(
        "part-scatter",
        f"The posterior is for another part of the lot. The {count} parts tested show a scatter of "
        f"{per_cent(scatters['part_sigma'])} in σ and of {per_cent(scatters['part_let'])} in "
        f"{runs.axis_name}, each under {lognormal}.{few}",
    )


def if_large(scatters: Mapping[str, Interval]) -> Iterator[Note]:
    if "run" in scatters and scatters["run"][1] > _LARGE_SCATTER:
        yield warning(
            "large-scatter",
            f"The runs scatter around the curve by {per_cent(scatters['run'])}, which is more than "
            "dosimetry explains. The intervals allow for it as chance, but not for a wrong run or "
            "a curve of another form.",
        )
