"""Columns that hold a running total, and each run's share of it."""

import numpy as np

from jaxsee._core.domains import Domain
from jaxsee.errors import JaxseeError
from jaxsee.io.tables.headings import Qualifier
from jaxsee.io.tables.quantities import is_quantity
from jaxsee.io.tables.table import Table
from jaxsee.io.tables.values import Column
from jaxsee.notes import Remedy, warning

_ENOUGH_TO_SUSPECT = 4


def is_running_total(table: Table, column: Column) -> bool:
    return Qualifier.CUMULATIVE in table.heading(column).qualifiers


def without_running_totals(table: Table, columns: list[Column]) -> list[Column]:
    """Of a quantity that is there run by run and also added up, the former."""
    each = [column for column in columns if not is_running_total(table, column)] or columns
    summed = [one for one in each if Qualifier.TOTAL in table.heading(one).qualifiers]
    if len(each) == 2 and len(summed) == 1 and each[0].role.name == "fluence":
        (total,), (single,) = summed, set(each) - set(summed)
        totals, singles = (
            table.values(one, rows=table.all_rows).numbers for one in (total, single)
        )
        if np.allclose(np.cumsum(singles), totals, rtol=0.02):
            table.used[total.place] = f"{total} as a check"
            return [single]
    return each


def _as_each_run(column: Column) -> Remedy:
    return Remedy("units", {column.role.name: "per run"})


def _restarts(table: Table, column: Column, totals: np.ndarray) -> tuple[np.ndarray, str]:
    """Where the total starts again from 0: nowhere, or wherever the part or a condition changes."""
    falls = np.diff(totals) < 0
    if not falls.any():
        return falls, ""
    for condition in table.candidates("part") + table.candidates("_condition"):
        labels = np.array([row.cell(condition.place) for row in table.all_rows])
        changes = labels[1:] != labels[:-1]
        if changes[falls].all() and not changes.all():
            return changes, f", and from 0 again wherever {condition} changes"
    row = table.all_rows[1 + int(np.argmax(falls))]
    raise JaxseeError(
        f"line {row.line}, {column}: a running total cannot fall. Put the rows in the order of the "
        "runs. If each value is that of one run, say so with ",
        _as_each_run(column),
        ".",
        code="running-total",
    )


def _differences(table: Table, column: Column, domain: Domain) -> np.ndarray:
    """Over all the rows, since one that is filtered out has still added to the total."""
    rows = table.all_rows
    if skipped := [
        row.line
        for row in table.skipped
        if row.line < rows[-1].line
        and (row.line > rows[0].line or is_quantity(row.cell(column.place)))
    ]:
        raise JaxseeError(
            f"{column} is a running total, so the share of line {skipped[0]} would go to the next "
            "run. In place of skipping the line, use ",
            Remedy("exclude"),
            ".",
            code="running-total",
        )
    totals = table.values(column, domain, rows=rows).numbers
    restarts, again = _restarts(table, column, totals)
    shares = totals - np.append(0.0, np.where(restarts, 0.0, totals[:-1]))
    table.used[column.place] += ", a running total"
    table.warnings.append(
        warning(
            "running-total",
            f"The {column} is taken as a running total from 0 at the first row{again}, so each run "
            "gets its rise. If each value is that of one run, say so with ",
            _as_each_run(column),
            ".",
        )
    )
    share_of = {row.line: share for row, share in zip(rows, shares, strict=True)}
    for row in table.rows:
        if not domain.holds(share_of[row.line]):
            raise JaxseeError(
                f"line {row.line}, {column}: the running total does not rise. If each value is "
                "that of one run, say so with ",
                _as_each_run(column),
                ".",
                code="running-total",
            )
    return np.array([share_of[row.line] for row in table.rows])


def of_each_run(table: Table, column: Column, domain: Domain) -> np.ndarray:
    if is_running_total(table, column):
        return _differences(table, column, domain)
    values = table.numbers(column, domain)
    only_rises = len(values) >= _ENOUGH_TO_SUSPECT and np.all(np.diff(values) > 0)
    if only_rises and Qualifier.TOTAL in table.heading(column).qualifiers:
        table.warnings.append(
            warning(
                "running-total",
                f"The {column} rises from each row to the next, but is read run by run. If it is "
                "a running total, say so with ",
                Remedy("units", {column.role.name: "cumulative"}),
                ".",
            )
        )
    return values
