"""Spectra as plain tables: LET or energy against flux."""

import re

import numpy as np

from jaxsee._core.domains import NON_NEGATIVE, POSITIVE
from jaxsee.errors import JaxseeError
from jaxsee.io.spectra import titles
from jaxsee.io.spectra.found import SOLAR_EVENT, Found
from jaxsee.io.tables import units
from jaxsee.io.tables.cells import MAX_TABLE_BYTES
from jaxsee.io.tables.headings import Heading, Qualifier, Role, is_only_a_unit, words
from jaxsee.io.tables.layout import ReadOptions
from jaxsee.io.tables.numbers import read_number
from jaxsee.io.tables.table import Table, table_options
from jaxsee.io.tables.units import Unit
from jaxsee.io.tables.values import Column, Values
from jaxsee.io.tables.vocabulary import ENERGY_NAMES, IN_SILICON, LET_NAMES
from jaxsee.notes import Remedy, assumption, listed, warning
from jaxsee.spectra import LetSpectrum, Spectrum, SpectrumInfo
from jaxsee.units import SECONDS_PER_DAY

_KINDS_OF_FLUX = (Qualifier.INTEGRAL, Qualifier.DIFFERENTIAL, Qualifier.FLUENCE)
ROLES = (
    Role(
        "flux",
        rf"flux|fluence|intensity|^(diff?|differential|integ|integral|{Qualifier.DIFFERENTIAL.value}|"
        r"[fjn] >|protons|ions|particles)",
        units.SPECTRAL_FLUX,
        r"let|energy|spectrum|omni|omnidirectional|heavy|total|all|avg|average|averaged|mean|orbit|"
        r"mission|trapped|gcr|shielded|transported|density",
        _KINDS_OF_FLUX,
        by_unit=True,
    ),
    Role("let", LET_NAMES, units.LET, IN_SILICON, by_unit=True),
    Role("energy", ENERGY_NAMES, units.ENERGY, "protons?|kinetic", by_unit=True),
)


def _is_integral(table: Table, column: Column) -> bool:
    """Where no word says so, a unit does if it stands alone, or beside one that is per step."""
    heading = table.heading(column)
    if heading.qualifiers - {Qualifier.FLUENCE} or heading.unit.per or not heading.unit.stated:
        return Qualifier.INTEGRAL in heading.qualifiers
    beside = any(table.heading(one).unit.per for one in table.candidates("flux"))
    return beside or is_only_a_unit(column.heading, column.role)


def _columns(table: Table, kind: str) -> tuple[Column, Column]:
    fluxes = table.candidates("flux")
    fluxes = [one for one in fluxes if not titles.is_of_other_particles(one.heading)] or fluxes
    integrals = [column for column in fluxes if _is_integral(table, column)]
    flux = integrals[0] if len(fluxes) == 2 and len(integrals) == 1 else table.one_of(fluxes)
    wanted, other = ("let", "energy") if kind == "let" else ("energy", "let")
    x = table.find(wanted) or table.find(other)
    filled = sorted({i for row in table.rows for i, cell in enumerate(row.cells) if cell})
    if (x and flux) or len(filled) != 2:
        return x or table.require(wanted), flux or table.require("flux")
    if (x and x.place == filled[1]) or (flux and flux.place == filled[0]):
        filled.reverse()
    first, second = (
        Column(i, table.headings[i], table.roles[role])
        for i, role in zip(filled, (wanted, "flux"), strict=True)
    )
    return x or first, flux or second


def _is_zero(cell: str) -> bool:
    reading = read_number(cell)
    return reading is not None and reading.value == 0


def _one_unit(column: Column, values: Values) -> Unit:
    if len({unit._replace(scale=1.0) for unit in values.units}) > 1:
        raise JaxseeError(f"the cells of {column} are in several units.", code="unit-unclear")
    return values.units[0]


def _per_step(table: Table, x: Column, flux: Column, heading: Heading, of_x: Unit) -> float:
    """The step in LET or energy that a differential flux is per."""
    if heading.unit.per is None:
        if heading.unit.stated and Qualifier.DIFFERENTIAL not in heading.qualifiers:
            table.warnings.append(
                warning(
                    "integral-or-differential",
                    f"The flux of {flux} is taken as differential, although its unit is not per "
                    f"{x.role.name}. Say which it is with ",
                    listed(
                        [
                            Remedy("units", {"flux": f"{kind} {heading.unit.name}"})
                            for kind in ("integral", "differential")
                        ],
                        "or",
                    ),
                    ".",
                )
            )
        table.used[flux.place] += f", differential in the unit of the {x.role.name}"
        return of_x.size
    measure, step = heading.unit.per
    if measure is not x.role.measure:
        raise JaxseeError(
            f"{flux} is per {step.name}, which is no unit of {x.role.name}. Give its unit with ",
            Remedy("units", {"flux": None}),
            ".",
            code="unit-unclear",
        )
    table.used[flux.place] += f", differential per {step.name}"
    return step.size


def _check_integral(flux: Column, heading: Heading) -> None:
    if heading.unit.per or Qualifier.DIFFERENTIAL in heading.qualifiers:
        raise JaxseeError(
            f"{flux} is called integral, but is differential by its unit or its name. Say which "
            "it is with ",
            Remedy("units", {"flux": None}),
            ", as in 'integral /cm2/s'.",
            code="unit-unclear",
        )


def _info(table: Table) -> SpectrumInfo:
    notes = tuple(note.rstrip(".") for note in table.summary("the table"))
    in_an_event = titles.is_of_an_event(table)
    warnings = (*table.doubts(), *[SOLAR_EVENT] * in_an_event)
    return SpectrumInfo("table", notes=notes, warnings=warnings, solar=in_an_event)


def read(data: bytes, kind: str, options: ReadOptions) -> Found:
    if len(data) > MAX_TABLE_BYTES:
        raise JaxseeError(
            f"the file is larger than the limit of {MAX_TABLE_BYTES >> 20} MB for a table.",
            code="too-large",
        )
    table = Table(data, ROLES, table_options(options), bare_pairs=True)
    x, flux = _columns(table, kind)
    if x.role.name == "energy" and kind == "let":
        return Found("protons", np.empty(0), np.empty(0), False, SpectrumInfo())
    if x.role.name == "energy":
        titles.check_protons(table, x, flux)
    titles.take_units(table, x, flux)
    titles.check_units(table, x, flux)
    # A power law cannot reach down to 0, and nothing that far down causes an event.
    at_zero = np.array([_is_zero(row.cell(x.place)) for row in table.rows])
    if at_zero.any() and not at_zero.all():
        table.rows = [row for row, zero in zip(table.rows, at_zero, strict=True) if not zero]
        table.notes.append(assumption("rows-left-out", f"The row at {x.role.name} 0 is left out."))
    grid, fluxes = table.values(x, POSITIVE), table.values(flux, NON_NEGATIVE)
    titles.check_order(table, x, flux, grid.numbers)

    heading = table.heading(flux)._replace(unit=_one_unit(flux, fluxes))
    values, integral = fluxes.numbers, _is_integral(table, flux)
    if integral:
        _check_integral(flux, heading)
        table.used[flux.place] += ", integral"
    else:
        values = values / _per_step(table, x, flux, heading, _one_unit(x, grid))
    fluence = False
    if "time" in heading.unit.kinds:
        values = values * SECONDS_PER_DAY
    elif Qualifier.FLUENCE in heading.qualifiers or (
        heading.unit.stated and "flux" not in words(flux.heading)
    ):
        fluence = True
    else:
        table.used[flux.place] += ", per day (assumed)"
    order = np.argsort(grid.numbers, kind="stable")
    kind = "let" if x.role.name == "let" else "protons"
    return Found(kind, grid.numbers[order], values[order], integral, _info(table), fluence)


def csv_file(spectrum: Spectrum) -> bytes:
    if isinstance(spectrum, LetSpectrum):
        header = (
            "LET (MeV.cm2/mg),integral flux (/cm2/day),differential flux (/cm2/day per MeV.cm2/mg)"
        )
    else:
        header = "energy (MeV),integral flux (/cm2/day),differential flux (/cm2/day/MeV)"
    columns = np.array(
        [spectrum.grid, spectrum.flux_above, np.abs(spectrum.differential(spectrum.grid))]
    )
    label = re.sub(r'[\s,;"]+', " ", str(spectrum.info))
    rows = (",".join(f"{value:.6e}" for value in row) for row in columns.T)
    return "\n".join([f"# {label}", header, *rows, ""]).encode()
