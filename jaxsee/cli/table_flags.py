"""Flags that say how to read a table, and how to fit the runs in it."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from jaxsee.cli import jax_settings
from jaxsee.cli.flags import named_numbers, numbers, option, pairs
from jaxsee.errors import JaxseeError

if TYPE_CHECKING:
    from jaxsee import Posterior, Prior, Runs, WeibullFit

_TABLE, _FIT = "Reading the table", "Fit and posterior"


@dataclasses.dataclass
class TableFlags:
    where: Annotated[
        list[str] | None,
        option(_TABLE, "Keep these rows; `!=` leaves them out. Repeatable.", "COLUMN=VALUE"),
    ] = None
    column: Annotated[
        list[str] | None,
        option(
            _TABLE, "Read a column (name or number) in a role, such as `events=SEU`.", "ROLE=NAME"
        ),
    ] = None
    unit: Annotated[
        list[str] | None,
        option(_TABLE, "The unit of a role, such as `let=MeV.cm2/g`.", "ROLE=UNIT"),
    ] = None
    sheet: Annotated[
        str | None, option(_TABLE, "The workbook's sheet, by name or number.", "NAME")
    ] = None
    decimal: Annotated[str | None, option(_TABLE, "The decimal mark.", "point|comma")] = None
    encoding: Annotated[str | None, option(_TABLE, "The code page, such as cp1251.", "NAME")] = None
    skip_lines: Annotated[str | None, option(_TABLE, "Line numbers to leave out.", "N,N")] = None
    extra_cells: Annotated[
        str | None, option(_TABLE, "For rows longer than the header.", "ignore|skip")
    ] = None

    def options(self) -> dict[str, Any]:
        filters: dict[str, dict[str, list[str]]] = {"where": {}, "exclude": {}}
        for name, value in pairs("--where", self.where, "COLUMN=VALUE"):
            filters["exclude" if name.endswith("!") else "where"].setdefault(
                name.rstrip("! "), []
            ).append(value)
        lines = self.skip_lines.split(",") if self.skip_lines else []
        if not all(line.strip().isdecimal() and len(line) < 12 for line in lines):
            raise JaxseeError(
                f"--skip-lines takes line numbers such as 4,14, got {self.skip_lines!r}."
            )
        return {
            **filters,
            **{
                name: getattr(self, name)
                for name in ("sheet", "decimal", "encoding", "extra_cells")
            },
            "columns": {
                role.lower(): name for role, name in pairs("--column", self.column, "ROLE=NAME")
            },
            "units": {role.lower(): unit for role, unit in pairs("--unit", self.unit, "ROLE=UNIT")},
            "skip_lines": [int(line) for line in lines],
        }


@dataclasses.dataclass
class RunFlags:
    fluence_error: Annotated[
        float | None, option(_FIT, "Relative fluence error from run to run, such as 0.1.")
    ] = None
    calibration_error: Annotated[
        float | None, option(_FIT, "Relative fluence error common to all runs.")
    ] = None
    sigma_error: Annotated[
        float | None, option(_FIT, "Relative error of cross sections with no counts (0.2).")
    ] = None
    die_area_cm2: Annotated[float | None, option(_FIT, "The die area, which bounds σsat (10).")] = (
        None
    )
    prior: Annotated[
        list[str] | None, option(_FIT, "Change the prior, such as `width_median=30`.", "NAME=VALUE")
    ] = None
    seed: Annotated[int, option(_FIT, "The seed of the draws.")] = 0

    def read(self, path: Path, table: dict[str, Any]) -> "Runs":
        from jaxsee import read_runs

        runs = read_runs(
            path, fluence_error=self.fluence_error, sigma_error=self.sigma_error, **table
        )
        if len(runs) > jax_settings.MANY_RUNS:
            jax_settings.optimise_from_now_on()
        return runs

    def make_prior(self) -> "Prior":
        from jaxsee import Prior
        from jaxsee._domains import check_choice

        values = named_numbers("--prior", self.prior)
        for name in values:
            check_choice("--prior", name, vars(Prior()))
        if self.die_area_cm2 is not None:
            values = {"die_area_cm2": self.die_area_cm2, "sigma_max": self.die_area_cm2} | values
        return Prior(**values)


@dataclasses.dataclass
class FitFlags(RunFlags):
    fix: Annotated[
        list[str] | None, option(_FIT, "Hold sigma_sat, onset, width or shape.", "NAME=VALUE")
    ] = None
    bound: Annotated[
        list[str] | None,
        option(_FIT, "Confine a parameter, such as `width=1,100`.", "NAME=LOW,HIGH"),
    ] = None

    def _limits(self) -> dict[str, Any]:
        bounds = {
            name: tuple(numbers("--bound", ends, "LOW,HIGH"))
            for name, ends in pairs("--bound", self.bound, "NAME=LOW,HIGH")
        }
        return {"fixed": named_numbers("--fix", self.fix), "bounds": bounds}

    def fit(self, runs: "Runs") -> "WeibullFit":
        from jaxsee import fit_runs

        return fit_runs(runs, **self._limits())

    def posterior(self, runs: "Runs") -> "Posterior":
        from jaxsee import weibull_posterior

        prior = self.make_prior().confined(**self._limits())
        return weibull_posterior(
            runs, prior=prior, key=self.seed, calibration_error=self.calibration_error or 0.0
        )

    def held(self) -> list[str]:
        return [
            f"{word}: {', '.join(texts)}."
            for word, texts in (("Fixed", self.fix), ("Bounded", self.bound))
            if texts
        ]
