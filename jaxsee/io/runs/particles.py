"""Whether a table's runs are ions against LET or protons against energy."""

import re

import numpy as np

from jaxsee._core.domains import POSITIVE, Particle
from jaxsee.environment.ions import NAMES
from jaxsee.errors import JaxseeError
from jaxsee.io.tables.headings import says
from jaxsee.io.tables.numbers import is_missing, plain
from jaxsee.io.tables.table import Table
from jaxsee.io.tables.values import Column
from jaxsee.notes import Remedy, assumption, warning

# The peak of a proton's LET in silicon.
HIGHEST_PROTON_LET = 0.54
_PROTON = re.compile(r"(\d+(\.\d+)? ?mev )?(p|\^?1?h|h-?1|protons?|hydrogen) ?\^?(1?\+)?")
_SYMBOLS = (
    "He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge Se Br Kr "
    "Y Zr Nb Mo Rh Pd Ag Cd I Xe Cs Pr Tb Ho Ta W Ir Pt Au Pb Bi U"
)
_NAMES = [name for name, symbol in NAMES.items() if symbol != "H"]
_NUCLIDE = re.compile(
    rf"\^?\d{{0,3}}[- ]?({'|'.join([*_SYMBOLS.lower().split(), *_NAMES])})"
    r"([- ]?\d{1,3})? ?(\^?\d{0,2}\+\d{0,2})?"
)


def _is_proton(cell: str) -> bool:
    # A P is phosphorus only with its mass number.
    return _PROTON.fullmatch(plain(cell)) is not None


def species_column(table: Table) -> Column | None:
    """The one that is headed so, or else one whose cells are all nuclides or protons."""
    headed = table.candidates("species")
    if "species" in table.options.columns:
        return next(iter(headed), None)
    for place, heading in enumerate(table.headings):
        if (role := table.role_at(place)) and role.name not in ("species", "_other"):
            continue
        cells = {plain(cell) for row in table.rows if not is_missing(cell := row.cell(place))}
        named = all(_is_proton(cell) or _NUCLIDE.fullmatch(cell) for cell in cells)
        # Single letters, with or without a number, are as likely to be the names of parts.
        if named and any(re.search(r"[^\W\d]{2}", cell) for cell in cells):
            return Column(place, heading, table.roles["species"])
    lettered = (
        column
        for column in headed
        if any(re.search(r"[^\W\d]", row.cell(column.place)) for row in table.rows)
    )
    return next(lettered, None)


def _beam_is_called(table: Table, pattern: str) -> Column | None:
    """The column of the beam whose heading names such particles."""
    roles = ("fluence", "effective_fluence", "flux", "energy", "sigma")
    columns = (column for role in roles for column in table.candidates(role))
    return next((column for column in columns if says(column.heading, pattern)), None)


def _has_the_let_of_protons(table: Table, let: Column) -> bool:
    """From 1 to 500 MeV, a proton's LET in silicon is 0.22 E^-0.8 to within a factor of 2."""
    energies, used = table.candidates("energy"), dict(table.used)
    try:
        lets, energy = (table.numbers(column, POSITIVE) for column in (let, energies[0]))
    except JaxseeError:
        return False
    finally:
        # Only one of the two will be fitted against.
        table.used = used
    return bool(np.all(np.abs(np.log2(lets * energy**0.8 / 0.22)) < 1))


def _as_protons(table: Table, reason: str) -> Particle:
    if not table.candidates("energy"):
        raise JaxseeError(
            f"{reason}, and proton runs are fitted against energy, not LET. Name its column with ",
            Remedy("columns", {"energy": None}),
            ", or for direct ionisation that of the LET with ",
            Remedy("columns", {"let": None}),
            ".",
            code="column-missing",
        )
    table.warnings.append(
        warning(
            "protons-with-let",
            f"These are taken as proton runs against energy, since {reason}. For direct "
            "ionisation, name the column of the LET with ",
            Remedy("columns", {"let": None}),
            ".",
        )
    )
    return "proton"


def _without(table: Table, protons: np.ndarray) -> Particle:
    table.drop(protons, "protons, which are fitted apart from ions and against energy")
    return "ion"


def _with_a_let(table: Table, let: Column, species: Column | None, protons: np.ndarray) -> Particle:
    if species and protons.all():
        return _as_protons(table, f"{species} names protons")
    if species:
        return _without(table, protons)
    if column := _beam_is_called(table, "protons?"):
        return _as_protons(table, f"{column} names protons")
    if table.candidates("energy") and _has_the_let_of_protons(table, let):
        return _as_protons(table, "their LETs are those of protons")
    return "ion"


def _ions_by_energy(table: Table, species: Column | None) -> str:
    """What shows that runs with no LET are not protons, if anything does."""
    if column := _beam_is_called(table, "ions?|heavy|nuclei|neutrons?"):
        return "" if species else f"{column} names other particles"
    energy = table.require("energy")
    if "nucleon" in table.heading(energy).unit.kinds and not species:
        return f"{energy} is per nucleon"
    return ""


def _named_by_the_user(table: Table) -> set[str]:
    roles = ("let", "effective_let", "energy")
    return {role for role in roles if role in table.options.columns and table.candidates(role)}


def has_lets(table: Table) -> bool:
    """Not if the user has named the column of the energy in their place."""
    found = table.candidates("let") or table.candidates("effective_let")
    return bool(found) and _named_by_the_user(table) != {"energy"}


def particle_of(table: Table, has_cocktail: bool) -> Particle:
    """``ion`` or ``proton``. A column of the LET that the user has named settles it."""
    named = _named_by_the_user(table)
    if named - {"energy"}:
        return "ion"
    species = species_column(table)
    cells = table.texts(species) if species else []
    protons = np.array(list(map(_is_proton, cells)))
    if has_lets(table):
        return _with_a_let(table, table.candidates("let")[0], species, protons)
    has_energies = bool(table.candidates("energy"))
    names_ions = any(not (_is_proton(cell) or is_missing(cell)) for cell in cells)
    if names_ions and (has_energies or has_cocktail):
        return _without(table, protons)
    if not has_energies:
        or_cocktail = (", or give the ions' ", Remedy("cocktail")) if names_ions else ()
        of_protons = (", or ", Remedy("columns", {"energy": None}), " for protons")
        raise table.lacking("let", *(or_cocktail or of_protons))
    if named:
        return "proton"
    if sign := _ions_by_energy(table, species):
        raise JaxseeError(
            f"{sign}, so these are not proton runs, and ions need their LET. Add a column of it or "
            "of the ion, or name that with ",
            Remedy("columns", {"let": None}),
            ". To fit against energy all the same, use ",
            Remedy("columns", {"energy": table.require("energy").heading}),
            ".",
            code="column-missing",
        )
    text = "There is no LET, so these are taken as proton runs against energy."
    table.notes.append(assumption("proton-runs", text))
    return "proton"
