"""A run table as it was understood, column by column and row by row, for a person to check."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile
from jaxsee.io.runs import beamline_of, run_table, runs_in
from jaxsee.io.runs.parts import parts_tested
from jaxsee.io.runs.roles import ROLES
from jaxsee.io.runs.totals import is_running_total
from jaxsee.io.tables.cells import Row
from jaxsee.io.tables.numbers import is_missing
from jaxsee.io.tables.table import Table

ROLE_NAMES = tuple(dict.fromkeys(role.name for role in ROLES if not role.name.startswith("_")))


class SurveyedColumn(NamedTuple):
    """``reading`` is such as ``let in MeV·cm²/mg``, and empty for a column that is not used."""

    heading: str
    role: str | None
    reading: str


class Survey(NamedTuple):
    """``kept`` are the lines of the runs, in their order.

    A running total needs every line, so there a run is left out by its cell in ``key_column``.
    """

    columns: list[SurveyedColumn]
    rows: list[Row]
    kept: list[int]
    key_column: int | None


def _column(table: Table, place: int) -> SurveyedColumn:
    roles = (name for name in ROLE_NAMES if any(c.place == place for c in table.candidates(name)))
    heading = table.headings[place]
    reading = table.used.get(place, "").rpartition(" as ")[2]
    return SurveyedColumn(heading, next(roles, None), reading)


def _key_column(table: Table) -> int | None:
    numeric = (role.name for role in ROLES if role.numeric)
    columns = [column for name in numeric for column in table.candidates(name)]
    if not any(is_running_total(table, column) for column in columns):
        return None
    for place in range(len(table.headings)):
        cells = {row.cell(place) for row in table.all_rows}
        if len(cells) == len(table.all_rows) and not any(map(is_missing, cells)):
            return place
    return None


def survey_runs(
    file: InputFile,
    options: Mapping[str, object],
    layer: Sequence[str] = (),
    cocktail: str | None = None,
) -> Survey:
    """It goes as far as the reader gets, since a table that is refused needs it most."""
    table = run_table(file, options)
    with contextlib.suppress(JaxseeError):
        runs_in(table, beamline_of(layer, cocktail), None, None)
        parts_tested(table)
    rows = sorted([*table.all_rows, *table.skipped], key=lambda row: row.line)
    return Survey(
        [_column(table, place) for place in range(len(table.headings))],
        # The default mapping of a row cannot be pickled for another process.
        [row._replace(divisors={}) for row in rows],
        [row.line for row in table.rows],
        _key_column(table),
    )
