"""What the lines above a plain spectrum say of its particles and its units."""

import dataclasses
import re
from collections.abc import Iterator

import numpy as np

from jaxsee.errors import JaxseeError
from jaxsee.io.tables.headings import Qualifier, read_heading, read_unit, says, words
from jaxsee.io.tables.numbers import plain
from jaxsee.io.tables.table import Table
from jaxsee.io.tables.values import Column
from jaxsee.notes import Remedy, assumption, listed

_PER_DAY = r"(/ ?|per |cm\S{0,4} )day|day\^?-1"
# Titles that confirm a default, titles that contradict it, and the units that would settle it.
_UNIT_OF_FLUX = (
    _PER_DAY,
    r"fluence|\bsr\b|steradian|(/ ?|per )(s|sec\w*|h|hour|year)\b|\bs\^?-1|\bm\^?-?2",
    ("/cm2/day", "/m2/s/sr", "fluence /cm2"),
)
_KIND_OF_FLUX = (
    "differential",
    r"\b(integral|integrated|cumulative)",
    ("integral /cm2/day", "differential /cm2/day"),
)
_UNIT_OF_X = {
    "let": ("mg", r"mev\W{0,3}cm\S{0,3} ?(/ ?|per )?g\b|kev|pc/", ("MeV.cm2/g", "MeV.cm2/mg")),
    "energy": ("mev", r"\b[kg]ev\b", ("keV", "MeV")),
}
_EVENT = re.compile(r"worst[- ](week|day|5)|peak[- ]?5|flare|solar (\w+ )?event")
# By their names, or by those of their models. An electron volt is a unit.
_OTHER_PARTICLES = re.compile(
    r"\b((electron(?! ?volt)|elektron|positron|neutron|photon|gamma|x ray|muon|pion|alpha|"
    r"heavy ion)(s|en)?|helium|oxygen|iron|ae ?[89]\w*|ige 2006)\b"
)
_PROTONS = re.compile(r"\b(proton\w*|hydrogen|ap ?[89]\w*)\b")


def _title(table: Table) -> list[tuple[int, str]]:
    return [(row.line, " ".join(row.cells)[:300]) for row in table.above]


def is_of_an_event(table: Table) -> bool:
    return any(_EVENT.search(plain(text)) for _, text in _title(table))


def is_of_other_particles(heading: str) -> bool:
    return bool(_OTHER_PARTICLES.search(words(heading))) and not _PROTONS.search(words(heading))


def check_protons(table: Table, x: Column, flux: Column) -> None:
    """The unit that is given counts first, then the headings, then the title."""
    title = " ".join(words(text) for _, text in _title(table))
    for text in (table.options.units.get("flux", ""), words(flux.heading), words(x.heading), title):
        if _PROTONS.search(text):
            return
        if found := _OTHER_PARTICLES.search(text):
            raise JaxseeError(
                f"this table says {found[0]!r}, so it is no spectrum of protons. If it is one all "
                "the same, say so in the unit of its flux, as in ",
                Remedy("units", {"flux": "protons/cm2/s/MeV"}),
                ".",
                code="wrong-kind",
            )


def _stated_units(table: Table, column: Column) -> Iterator[tuple[str, int]]:
    """With its line, each unit in brackets after the column's quantity, as a heading has it."""
    role = column.role
    for line, text in _title(table):
        for name, unit in re.findall(r"([^(\[,;:=]*)[(\[]([^)\]]*)[)\]]", text):
            alone, whole = read_unit(unit, role), read_heading(f"{name} ({unit})", role)
            if says(name, role.names) and alone.unit.stated and not (alone.fault or whole.fault):
                kinds = sorted(one.name.lower() for one in whole.qualifiers)
                yield " ".join([*kinds, unit]), line


def take_units(table: Table, x: Column, flux: Column) -> None:
    """For a column with no unit of its own, if the title gives one and no other."""
    for column in (x, flux):
        role, stated = column.role.name, dict(_stated_units(table, column))
        own = table.heading(column)
        if len(stated) != 1 or role in table.options.units or own.unit.kinds - {"particle"}:
            continue
        ((unit, line),) = stated.items()
        of_the_title = read_unit(unit, column.role).qualifiers
        if own.unit.scale == 1 and (not own.qualifiers or of_the_title <= own.qualifiers):
            units = {**table.options.units, role: unit}
            table.options = dataclasses.replace(table.options, units=units)
            text = f"The unit of the {role}, {unit!r}, is from line {line}."
            table.notes.append(assumption("unit-from-title", text))


def check_units(table: Table, x: Column, flux: Column) -> None:
    """Refuse to assume what a line above the table contradicts, unless a heading or unit says."""
    title = [(line, plain(text)) for line, text in _title(table)]
    heading = table.heading(flux)
    has_a_unit = heading.unit.kinds & {"length", "time"} or Qualifier.FLUENCE in heading.qualifiers
    has_a_kind = heading.unit.per or heading.qualifiers - {Qualifier.FLUENCE}
    doubts = (
        (flux, has_a_unit, *_UNIT_OF_FLUX),
        (flux, has_a_kind, *_KIND_OF_FLUX),
        (x, table.heading(x).unit.stated, *_UNIT_OF_X[x.role.name]),
    )
    for column, settled, usual, other, choices in doubts:
        role = column.role.name
        if settled or role in table.options.units or any(re.search(usual, one) for _, one in title):
            continue
        for line, text in title:
            if match := re.search(other, text):
                raise JaxseeError(
                    f"line {line} says {match[0]!r}, and the heading of {column} does not. Say "
                    "what the column holds, as in ",
                    listed([Remedy("units", {role: unit}) for unit in choices], "or"),
                    ".",
                    code="unit-unclear",
                )


def check_order(table: Table, x: Column, flux: Column, grid: np.ndarray) -> None:
    title = " ".join(words(text) for _, text in _title(table))
    unnamed = not (flux.heading or table.options.columns)
    if unnamed and grid[0] > grid[-1] and re.search(rf"flux.*\b{x.role.name}\b", title):
        raise JaxseeError(
            "the first column falls, and the title names the flux first. Say which column is "
            "the flux with ",
            Remedy("columns", {"flux": 1}),
            " or ",
            Remedy("columns", {"flux": 2}),
            ".",
            code="column-ambiguous",
        )
