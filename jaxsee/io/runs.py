"""Run tables from beam tests."""

import dataclasses
import re
from typing import Any

import numpy as np

from jaxsee import _defaults
from jaxsee._domains import COUNT, NON_NEGATIVE, POSITIVE, Real
from jaxsee.errors import JaxseeError, naming
from jaxsee.fit.runs import MAX_RUNS, TILT, Runs
from jaxsee.io.files import Readable, base_name, read_bytes
from jaxsee.io.tables import headers
from jaxsee.io.tables.cells import MAX_TABLE_BYTES
from jaxsee.io.tables.headers import Role, find_unit, words
from jaxsee.io.tables.numbers import is_missing, plain
from jaxsee.io.tables.table import Column, Table, table_options
from jaxsee.notes import Remedy, assumption, warning

_DOUBT = r"(uncert\w*|unc|err(or)?|tol\w*|accuracy|std|stdev)\b"
_SIGMA = r"(cross ?sections?|x ?sec\w*|\bxs\b|\bcs\b|sigma)"
_EFFECTS = r"(se[ulbt]|sefi|segr|[sm]bu|mcu)s?"
_LET = r"\b(eff\w*)?let(eff\w*)?\b|linear energy"
_BITS = (
    (r"\bgbit", 2.0**30, "Gbit"),
    (r"\bmbit", 2.0**20, "Mbit"),
    (r"\bkbit", 1024.0, "kbit"),
    (r"bit", 1.0, "bits"),
)
ROLES = (
    Role("fluence_error", rf"fluence.* {_DOUBT}|^{_DOUBT}.* fluence"),
    Role(
        "sigma_error",
        rf"{_SIGMA}.* {_DOUBT}|^(rel\w* )?(uncert\w*|error bars?)\b|^{_DOUBT} (of |on |"
        rf"in )?{_SIGMA}",
    ),
    Role(
        "_limit",
        rf"{_SIGMA}.*\b(upper|lower|low|high|min|max)\b|^(upper|lower)|let.* {_DOUBT}|\bper (run|"
        r"event)|to fail",
    ),
    Role("sigma", _SIGMA, headers.AREA_UNITS, "cm²"),
    Role("let", _LET, headers.LET_UNITS, "MeV·cm²/mg"),
    Role("effective_let", r"(?!)", headers.LET_UNITS, "MeV·cm²/mg"),
    Role("fluence", r"fluen[cz]", headers.PER_AREA_UNITS, "per cm²"),
    Role("effective_fluence", r"(?!)", headers.PER_AREA_UNITS, "per cm²"),
    Role("flux", r"flux", headers.PER_AREA_UNITS, "per cm²"),
    Role("energy", r"energy|^e( [kmg]ev)?$", headers.ENERGY_UNITS, "MeV"),
    Role(
        "_other",
        r"\b(rate|roll|azimuth\w*|rotation|start|stop|end|date|type|id|point|current)\b|"
        r"^run\b(?! (time|duration))",
        numeric=False,
    ),
    Role("tilt", r"tilt|angle|theta|incidence", headers.ANGLE_UNITS, "degrees"),
    Role("duration", r"duration|time\b|^t( s)?$", headers.SECONDS, "s"),
    Role(
        "events", rf"(events?|upsets?|errors?|latch ?ups?|flips|fails|failures)\b|\bn?{_EFFECTS}\b"
    ),
    Role("bits", r"\b[nkmg]?bits\b|bit count", _BITS),
    Role("events", r"\bcounts?\b|^n( obs\w*| ev\w*| err)?$"),
    Role("_ion", r"^(ion|species|particle|beam)\b", numeric=False),
    Role(
        "_group",
        r"^(name|dut|device|part|sample|board|memory|effect|mode|bias|v(dd|cc|oltage)|temp\w*)\b",
        numeric=False,
    ),
)


def _effective(column: Column) -> bool:
    return column.role.name.startswith("effective") or bool(
        re.search(r"\beff|eff\b", words(column.heading))
    )


def _nominal(table: Table, role: str, to_effective: Real) -> np.ndarray | None:
    """A LET or a fluence at normal incidence. Two columns are no choice if they say the same."""
    found = table.candidates(f"effective_{role}") or table.candidates(role)
    if len(found) == 2 and _effective(found[0]) != _effective(found[1]):
        nominal, effective = sorted(found, key=_effective)
        values = table.numbers(nominal, POSITIVE)
        if np.allclose(values * to_effective, table.numbers(effective, POSITIVE), rtol=0.02):
            table.used[effective.place] = f"{effective} as a check"
            return values
    if (column := found[0] if len(found) == 1 else table.find(role)) is None:
        return None
    values = table.numbers(column, POSITIVE)
    if _effective(column):
        table.used[column.place] += ", already effective"
        return values / to_effective
    return values


def _fluence(table: Table, cosine: Real) -> np.ndarray | None:
    if (fluence := _nominal(table, "fluence", cosine)) is not None:
        return fluence
    if (flux := table.find("flux")) is None:
        return None
    seconds, per = find_unit(table.options.units.get("flux", flux.heading), headers.SECONDS) or (
        1.0,
        "s (assumed)",
    )
    fluence = (
        table.numbers(flux, POSITIVE) / seconds * table.numbers(table.require("duration"), POSITIVE)
    )
    table.notes.append(
        assumption("fluence-from-flux", f"Fluence is flux × duration, with flux per {per}.")
    )
    return fluence / cosine if _effective(flux) else fluence


def _relative_error(table: Table, role: str, of: np.ndarray) -> np.ndarray | None:
    if (column := table.find(role)) is None:
        return None
    values = table.numbers(column, NON_NEGATIVE, strip="%±")
    unit = words(table.options.units.get(role, column.heading))
    percent = np.array(
        ["%" in text or "%" in unit or "percent" in unit for text in table.texts(column)]
    )
    area = find_unit(unit, headers.AREA_UNITS if role == "sigma_error" else headers.PER_AREA_UNITS)
    if percent.all():
        relative, how = values / 100, "per cent"
    elif area or (role == "sigma_error" and np.all((values <= 3 * of) | (of == 0))):
        relative, how = values * (area or (1.0, ""))[0] / np.where(of > 0, of, np.inf), "absolute"
    elif np.all(values < 1) and not percent.any():
        relative, how = values, "a fraction"
    else:
        raise JaxseeError(
            f"{column} could be in per cent or absolute. Say which with ",
            Remedy("units", {role: "%"}),
            " or ",
            Remedy("units", {role: "cm2"}),
            ".",
            code="unit-unclear",
        )
    table.used[column.place] += f", {how}"
    return relative


def _events(table: Table) -> np.ndarray:
    columns = (
        table.candidates("events")
        if "events" in table.options.columns
        else [table.require("events")]
    )
    empty = np.any([list(map(is_missing, table.texts(column))) for column in columns], axis=0)
    table.drop(empty, "an empty count (missing, not zero)")
    total = np.zeros(len(table.rows))
    for column in columns:
        counts = table.numbers(column, COUNT, strip="<")
        below = np.array([text.startswith("<") for text in table.texts(column)])
        if np.any(unclear := below & (counts != 1)):
            row = table.rows[np.argmax(unclear)]
            raise JaxseeError(
                f"line {row.line}, {column}: {table.cell(row, column.place)!r} is not a count; "
                "only <1 stands for none.",
                code="bad-cell",
            )
        total += np.where(below, 0.0, counts)
    return total


def _abscissa(table: Table) -> tuple[np.ndarray, np.ndarray | None, str]:
    """LET or energy, tilt, and the particle."""
    column = table.find("tilt")
    tilt = None if column is None else table.numbers(column, TILT, strip="°")
    chosen = table.options.columns
    if "energy" not in chosen or {"let", "effective_let"} & set(chosen):
        let = _nominal(table, "let", 1.0 if tilt is None else 1 / np.cos(np.radians(tilt)))
        if let is not None:
            return let, tilt, "ion"
    energy = table.find("energy")
    species = {
        plain(table.cell(row, one.place)) for one in table.candidates("_ion") for row in table.rows
    }
    heavy = species - {"p", "p+", "h", "h+", "1h", "proton", "protons", ""}
    if energy is None or (
        "energy" not in chosen and (heavy or re.search(r"ev (u|n|amu|nuc)", words(energy.heading)))
    ):
        raise table.lacking("let", ", or ", Remedy("columns", {"energy": None}), " for protons")
    table.notes.append(
        assumption(
            "proton-runs", "There is no LET, so these are taken as proton runs against energy."
        )
    )
    return table.numbers(energy, POSITIVE), tilt, "proton"


def _from_counts(table: Table, fluence_error: float | None) -> Runs:
    events = _events(table)
    x, tilt, particle = _abscissa(table)
    fluence = _fluence(
        table, 1.0 if tilt is None or particle == "proton" else np.cos(np.radians(tilt))
    )
    if fluence is None:
        raise table.lacking("fluence", ", or ", Remedy("columns", {"flux": None, "duration": None}))
    bits = table.find("bits")
    if bits is not None:
        table.notes.append(
            assumption(
                "per-bit",
                "The table gives the bits exposed, so cross sections and rates are per bit.",
            )
        )
    if tilt is not None and tilt.any() and particle == "ion":
        table.notes.append(
            assumption(
                "tilt", "With tilt θ, effective LET is L/cos θ and effective fluence F cos θ."
            )
        )
    error = (
        _relative_error(table, "fluence_error", fluence) if fluence_error is None else fluence_error
    )
    return Runs(
        x,
        fluence,
        events,
        tilt,
        None if bits is None else table.numbers(bits, POSITIVE),
        error,
        particle,
    )


def _from_sigmas(table: Table, sigma_error: float | None) -> Runs:
    column = table.require("sigma")
    table.drop(np.array(list(map(is_missing, table.texts(column)))), "an empty cross section")
    x, tilt, particle = _abscissa(table)
    if tilt is not None and particle == "ion":
        x = x / np.cos(np.radians(tilt))
        table.notes.append(
            assumption(
                "tilt-already-applied",
                "The cross sections are taken as already corrected for tilt.",
            )
        )
    printed = table.numbers(column, NON_NEGATIVE, strip="<")
    limit = np.array([text.startswith("<") for text in table.texts(column)]) & (printed > 0)
    sigma = np.where(limit, 0.0, printed)
    error: Real = (
        _relative_error(table, "sigma_error", sigma) if sigma_error is None else sigma_error
    )
    error = _defaults.SIGMA_ERROR if error is None else error
    if np.ndim(error):
        error = np.where(sigma > 0, np.minimum(error, 1.0), np.min(error[sigma > 0], initial=1.0))
    runs = Runs.from_cross_sections(x, sigma, relative_error=error, particle=particle)
    return dataclasses.replace(
        runs, fluence=np.where(limit, 1 / np.where(limit, printed, 1.0), runs.fluence)
    )


def read_runs(
    path: Readable,
    *,
    fluence_error: float | None = None,
    sigma_error: float | None = None,
    **options: Any,
) -> Runs:
    """Read beam runs from CSV, TSV, aligned text or XLSX. ``notes`` says what was read as what.

    ``options`` settle an ambiguous table: ``sheet``, ``encoding``, ``decimal``, ``columns``,
    ``units``, ``where``, ``exclude``, ``skip_lines`` and ``extra_cells``. The two errors are
    relative, and replace a column of the table; ``sigma_error`` serves a table with cross sections
    only.
    """
    with naming(path):
        table = Table(read_bytes(path, MAX_TABLE_BYTES), ROLES, table_options(options))
        if len(table.rows) > MAX_RUNS:
            raise JaxseeError(
                f"{len(table.rows):,} rows are more than the limit of {MAX_RUNS:,} runs.",
                code="too-large",
            )
        exposed = any(table.candidates(role) for role in ("fluence", "effective_fluence", "flux"))
        counted = table.candidates("events") and (exposed or not table.candidates("sigma"))
        if counted and ("sigma" not in table.options.columns or "events" in table.options.columns):
            runs = _from_counts(table, fluence_error)
        elif table.candidates("sigma"):
            runs = _from_sigmas(table, sigma_error)
        else:
            raise table.lacking(
                "events", ", or ", Remedy("columns", {"sigma": None}), " for cross sections"
            )
        for column in table.candidates("_group"):
            values = list(
                dict.fromkeys(filter(None, (table.cell(row, column.place) for row in table.rows)))
            )
            if 1 < len(values) < len(table.rows):
                table.warnings.append(
                    warning(
                        "runs-pooled",
                        f"Runs that differ in {column.heading} ({', '.join(values[:6])}) are "
                        "pooled. To pick one, use ",
                        Remedy("where", {column.heading: values[0]}),
                        ".",
                    )
                )
        notes = (*table.summary(base_name(path)), *runs.notes)
        return dataclasses.replace(runs, notes=notes, warnings=tuple(table.warnings))
