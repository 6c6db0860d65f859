"""Run tables from beam tests."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Unpack

import numpy as np

from jaxsee._core import defaults
from jaxsee._core.domains import COUNT, NON_NEGATIVE, POSITIVE, TILT
from jaxsee._core.types import Real
from jaxsee.environment.beam import Layer, stack_of
from jaxsee.environment.ions import cocktail_named
from jaxsee.errors import JaxseeError, naming
from jaxsee.fit.runs import MAX_RUNS, Runs
from jaxsee.io.files import Readable, base_name, read_bytes
from jaxsee.io.runs.doubts import physical_doubts
from jaxsee.io.runs.energies import Beamline, lets_at_the_die
from jaxsee.io.runs.particles import has_lets, particle_of
from jaxsee.io.runs.parts import parts_tested
from jaxsee.io.runs.pooled import pooling_notes
from jaxsee.io.runs.roles import ROLES
from jaxsee.io.runs.totals import is_running_total, of_each_run, without_running_totals
from jaxsee.io.tables.cells import MAX_TABLE_BYTES, line_list
from jaxsee.io.tables.headings import Qualifier, says
from jaxsee.io.tables.layout import ReadOptions
from jaxsee.io.tables.numbers import is_missing
from jaxsee.io.tables.table import Table, table_options
from jaxsee.io.tables.values import Column, Values
from jaxsee.notes import Named, Note, Remedy, assumption, by_severity, warning


def _effective(table: Table, column: Column) -> bool:
    named_so = column.role.name.startswith("effective")
    return named_so or Qualifier.EFFECTIVE in table.heading(column).qualifiers


def _nominal(table: Table, role: str, to_effective: Real) -> np.ndarray | None:
    """A LET or a fluence at normal incidence. Two columns are no choice if they say the same."""
    found = table.candidates(f"effective_{role}") or table.candidates(role)
    found = without_running_totals(table, found)
    if len(found) == 2 and _effective(table, found[0]) != _effective(table, found[1]):
        nominal, effective = sorted(found, key=lambda column: _effective(table, column))
        values = of_each_run(table, nominal, POSITIVE)
        if np.allclose(values * to_effective, of_each_run(table, effective, POSITIVE), rtol=0.02):
            table.used[effective.place] = f"{effective} as a check"
            return values
    if (column := table.one_of(found)) is None:
        return None
    values = of_each_run(table, column, POSITIVE)
    if _effective(table, column):
        table.used[column.place] += ", already effective"
        return values / to_effective
    return values


def _check_not_a_time_of_day(table: Table, column: Column) -> None:
    is_a_length = says(column.heading, "duration|run ?time|beam|exposure|irradiation|live")
    on_a_clock = any(":" in text for text in table.texts(column))
    if on_a_clock and not is_a_length and "duration" not in table.options.columns:
        raise JaxseeError(
            f"{column} could be the time of day. If it is how long each run took, say so with ",
            Remedy("columns", {"duration": column.heading}),
            ".",
            code="column-ambiguous",
        )


def _fluence(table: Table, cosine: Real) -> np.ndarray | None:
    if (fluence := _nominal(table, "fluence", cosine)) is not None:
        return fluence
    if (flux := table.find("flux")) is None:
        return None
    fluxes = table.values(flux, POSITIVE)
    durations = without_running_totals(table, table.candidates("duration"))
    duration = table.one_of(durations) or table.require("duration")
    _check_not_a_time_of_day(table, duration)
    fluence = fluxes.numbers * of_each_run(table, duration, POSITIVE)
    assumed = "" if fluxes.each_has("time").all() else ", with flux per s (assumed)"
    table.notes.append(assumption("fluence-from-flux", f"Fluence is flux × duration{assumed}."))
    return fluence / cosine if _effective(table, flux) else fluence


def _relative_error(table: Table, role: str, of: np.ndarray, scaled: bool) -> np.ndarray | None:
    """``scaled`` says that the values themselves were not printed in jaxsee's unit."""
    if (column := table.find(role)) is None:
        return None
    found = table.values(column, NON_NEGATIVE)
    values, per_cent = found.numbers, found.each_has("per cent") | (found.numbers == 0)
    could_be_absolute = role == "sigma_error" and np.all((values <= 3 * of) | (of == 0))
    if per_cent.all():
        relative, how = values, "relative"
    elif found.each_has("length").any() or (could_be_absolute and not scaled):
        relative, how = values / np.where(of > 0, of, np.inf), "absolute"
    elif np.all(values < 1) and (not scaled or says(column.heading, "rel|relative")):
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


def _event_columns(table: Table) -> list[Column]:
    if "events" in table.options.columns and (chosen := table.candidates("events")):
        return chosen
    events = without_running_totals(table, table.candidates("events"))
    flipped = table.candidates("flipped_bits")
    # Beside a count of some other effect, it is not clear which of the two is wanted.
    if not (
        flipped and len(events) == 1 and says(events[0].heading, "events?|errors?|upsets?|seus?")
    ):
        return [table.one_of(events + flipped) or table.require("events")]
    table.warnings.append(
        warning(
            "column-not-used",
            f"The events are those of {events[0]}. To count {flipped[0]} in their place, use ",
            Remedy("columns", {"events": flipped[0].heading}),
            ".",
        )
    )
    return events


def _counts(table: Table, column: Column) -> np.ndarray:
    if merged := [row for row in table.rows if column.place in row.merged]:
        text = f"In {column}, a merged cell gives its whole count to {line_list(merged)} as well."
        table.warnings.append(warning("merged-count", text))
    if is_running_total(table, column):
        return of_each_run(table, column, COUNT)
    counts = table.values(column, COUNT, bounds="<")
    below = counts.bounds == "<"
    if np.any(unclear := below & (counts.numbers != 1)):
        row = table.rows[np.argmax(unclear)]
        raise JaxseeError(
            f"line {row.line}, {column}: {row.cell(column.place)!r} is not a count; only <1 stands "
            "for none.",
            code="bad-cell",
        )
    return np.where(below, 0.0, counts.numbers)


def _events(table: Table) -> np.ndarray:
    columns = _event_columns(table)
    empty = np.any([list(map(is_missing, table.texts(column))) for column in columns], axis=0)
    table.drop(empty, "an empty count (missing, not zero)")
    return np.sum([_counts(table, column) for column in columns], axis=0)


def _layers_not_applied(particle: str) -> Note:
    if particle == "proton":
        return warning("layers-not-applied", Named("layer"), " has no effect on proton runs.")
    return warning(
        "layers-not-applied",
        "The LETs of the table are taken as those at the die, so ",
        Named("layer"),
        " does not change them. To compute them from each run's ion and energy, use ",
        Remedy("columns", {"let": "none"}),
        ".",
    )


def _abscissa(
    table: Table, particle: str, beamline: Beamline
) -> tuple[np.ndarray, np.ndarray | None]:
    """LET or energy, and tilt."""
    column = table.find("tilt")
    tilt = None if column is None else table.numbers(column, TILT)
    if particle == "ion" and not has_lets(table):
        return lets_at_the_die(table, tilt, beamline), tilt
    if beamline.stack:
        table.warnings.append(_layers_not_applied(particle))
    if particle == "proton":
        return table.numbers(table.require("energy"), POSITIVE), tilt
    let = _nominal(table, "let", 1.0 if tilt is None else 1 / np.cos(np.radians(tilt)))
    assert let is not None
    return let, tilt


def _bits_exposed(table: Table) -> np.ndarray | None:
    if (column := table.find("bits")) is None:
        return None
    bits = table.numbers(column, POSITIVE)
    unknown = table.heading(column).unknown
    if unknown and np.ptp(bits) and "bits" not in table.options.columns:
        raise JaxseeError(
            f"{column} changes from run to run, and {unknown[0].text!r} is not understood. If it "
            "holds the bits exposed, say so with ",
            Remedy("columns", {"bits": column.heading}),
            ", and if not with ",
            Remedy("columns", {"bits": "none"}),
            ".",
            code="column-ambiguous",
        )
    text = "The table gives the bits exposed, so cross sections and rates are per bit."
    table.notes.append(assumption("per-bit", text))
    return bits


def _from_counts(table: Table, beamline: Beamline, fluence_error: float | None) -> Runs:
    particle = particle_of(table, beamline.cocktail is not None)
    events = _events(table)
    x, tilt = _abscissa(table, particle, beamline)
    slant = 0.0 if tilt is None or particle == "proton" else tilt
    fluence = _fluence(table, np.cos(np.radians(slant)))
    if fluence is None:
        raise table.lacking("fluence", ", or ", Remedy("columns", {"flux": None, "duration": None}))
    bits = _bits_exposed(table)
    if np.any(slant):
        text = "With tilt θ, effective LET is L/cos θ and effective fluence F cos θ."
        table.notes.append(assumption("tilt", text))
    error: np.ndarray | float | None = fluence_error
    if error is None:
        error = _relative_error(table, "fluence_error", fluence, scaled=False)
    return Runs(x, fluence, events, tilt, bits, error, particle)


def _is_per_bit(table: Table, column: Column, printed: Values) -> bool:
    per_bit = printed.each_has("bit")[printed.numbers > 0]
    if per_bit.any() and not per_bit.all():
        raise JaxseeError(f"{column} is per bit on some lines only.", code="unit-unclear")
    if per_bit.any():
        text = "The cross sections are per bit, and so are the rates."
        table.notes.append(assumption("per-bit", text))
    return bool(per_bit.any())


def _from_sigmas(table: Table, beamline: Beamline, sigma_error: float | None) -> Runs:
    column, particle = table.require("sigma"), particle_of(table, beamline.cocktail is not None)
    table.drop(np.array(list(map(is_missing, table.texts(column)))), "an empty cross section")
    x, tilt = _abscissa(table, particle, beamline)
    if tilt is not None and particle == "ion":
        x = x / np.cos(np.radians(tilt))
        text = "The cross sections are taken as already corrected for tilt."
        table.notes.append(assumption("tilt-already-applied", text))
    printed = table.values(column, NON_NEGATIVE, bounds="<")
    limit = (printed.bounds == "<") & (printed.numbers > 0)
    sigma = np.where(limit, 0.0, printed.numbers)
    error: np.ndarray | float | None = sigma_error
    if error is None:
        scaled = any(unit.factor != 1 for unit in printed.units)
        error = _relative_error(table, "sigma_error", sigma, scaled)
    error = defaults.SIGMA_ERROR if error is None else error
    if isinstance(error, np.ndarray):
        error = np.where(sigma > 0, np.minimum(error, 1.0), np.min(error[sigma > 0], initial=1.0))
    runs = Runs.from_cross_sections(x, sigma, relative_error=error, particle=particle)
    return dataclasses.replace(
        runs,
        fluence=np.where(limit, 1 / np.where(limit, printed.numbers, 1.0), runs.fluence),
        bits=1.0 if _is_per_bit(table, column, printed) else None,
    )


def beamline_of(layer: Sequence[Layer | str], cocktail: str | None) -> Beamline:
    return Beamline(stack_of(layer), None if cocktail is None else cocktail_named(cocktail))


def run_table(path: Readable, options: Mapping[str, object]) -> Table:
    table = Table(read_bytes(path, MAX_TABLE_BYTES), ROLES, table_options(options))
    if len(table.rows) > MAX_RUNS:
        raise JaxseeError(
            f"{len(table.rows):,} rows are more than the limit of {MAX_RUNS:,} runs.",
            code="too-large",
        )
    return table


def runs_in(
    table: Table, beamline: Beamline, fluence_error: float | None, sigma_error: float | None
) -> Runs:
    chosen = table.options.columns
    exposed = any(table.candidates(role) for role in ("fluence", "effective_fluence", "flux"))
    counts = table.candidates("events") or table.candidates("flipped_bits")
    counted = counts and (exposed or not table.candidates("sigma"))
    if counted and ("sigma" not in chosen or "events" in chosen):
        return _from_counts(table, beamline, fluence_error)
    if table.candidates("sigma"):
        return _from_sigmas(table, beamline, sigma_error)
    raise table.lacking(
        "events", ", or ", Remedy("columns", {"sigma": None}), " for cross sections"
    )


def read_runs(
    path: Readable,
    *,
    fluence_error: float | None = None,
    sigma_error: float | None = None,
    layer: Sequence[Layer | str] = (),
    cocktail: str | None = None,
    **options: Unpack[ReadOptions],
) -> Runs:
    """Read the runs of a beam test from CSV, aligned text or a workbook.

    Columns are known by their headings, and units are converted. What is not understood stops the
    read or gets a warning, and ``notes`` says which column was read as what.

    Args:
        path: The table, as a path or an ``InputFile``.
        fluence_error: The relative error of each fluence, in place of a column; 0.1 is 10 %.
        sigma_error: The relative error of each cross section, for a table with no counts.
        layer: What the beam crosses before the die. Runs that give their ion and its energy, and no
            LET, get the LET behind these layers.
        cocktail: A facility's list of beams, such as ``lbnl-16``. It scales those LETs to the
            facility's, and stands in for the energies.
        **options: The keywords of ``ReadOptions``, which settle an ambiguous table.

    Returns:
        The runs, with the notes and warnings of the read.

    Examples:
        >>> import jaxsee as see
        >>> runs = see.read_runs("examples/good_runs.csv", exclude={"ion": "Rh"})
        >>> len(runs), float(runs.events.sum())
        (7, 701.0)
    """
    beamline = beamline_of(layer, cocktail)
    with naming(path):
        table = run_table(path, options)
        runs, parts = runs_in(table, beamline, fluence_error, sigma_error), parts_tested(table)
        of_pooling, doubts = by_severity(
            [*pooling_notes(table, runs), *physical_doubts(table, runs)]
        )
        return dataclasses.replace(
            runs,
            notes=(*table.summary(base_name(path)), *runs.notes, *of_pooling),
            warnings=(*table.doubts(), *doubts),
            parts=parts,
        )
