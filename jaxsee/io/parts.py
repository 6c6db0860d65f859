"""Parts, from the keys of a mission file or the columns of a parts list."""

import dataclasses
import difflib
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxsee._domains import COUNT, NON_NEGATIVE
from jaxsee.curves import Bendel, Curve, Weibull
from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.fit.weibull import curve_for_rate, fit_runs
from jaxsee.io.files import Readable, Resolver, as_input, base_name, from_folder, read_bytes
from jaxsee.io.runs import read_runs
from jaxsee.io.tables import headers
from jaxsee.io.tables.cells import MAX_TABLE_BYTES, Row
from jaxsee.io.tables.headers import Role, bare_words, words
from jaxsee.io.tables.layout import TableOptions, is_number
from jaxsee.io.tables.numbers import is_missing, plain
from jaxsee.io.tables.table import Table, table_options
from jaxsee.notes import Note, Remedy, under, warning
from jaxsee.system.parts import EFFECTS, Part

_RUN_OPTIONS = [field.name for field in dataclasses.fields(TableOptions)]
_PROTON_WEIBULL = ("proton_sigma_sat", "proton_onset", "proton_width", "proton_shape")
_SATURATED = r"(sigma ?(sat|0)|sat\w* (cross section|sigma|xs)|(cross section|xs) sat\w*|plateau)"
_UNIT = r"( (x?1?e ?\d+|mev|kev|[cmun]?m2|mg|g|um|nm|per|bit|device|ions?))*$"
_LET: Any = (headers.LET_UNITS, "MeV·cm²/mg")
_AREA: Any = (headers.AREA_UNITS, "cm²")
_MEV: Any = (headers.ENERGY_UNITS, "MeV")
_DEPTH = ((r"\bnm\b", 1e-3, "nm"), (r"\bum\b|micron", 1.0, "µm"))


def _role(name: str, spellings: str, *unit: Any, numeric: bool = True) -> Role:
    units, default = unit or ((), "")
    return Role(name, rf"^({name.replace('_', ' ')}|{spellings}){_UNIT}", units, default, numeric)


_ROLES = (
    _role("name", r"(part|device|component)( name)?", numeric=False),
    _role("part_number", r"part no|p n|mpn", numeric=False),
    _role("effect", r"(see|effect|event) type|see", numeric=False),
    _role("quantity", r"qty|count|copies|number of (parts|devices)"),
    _role("needed", r"required|k"),
    _role("redundancy", r"k of n", numeric=False),
    _role("destructive", r"is destructive", numeric=False),
    _role("technology", r"tech|process", numeric=False),
    _role("runs", r"run (table|file)|runs file", numeric=False),
    _role("exact", r"no spread", numeric=False),
    _role("sigma_sat", _SATURATED, *_AREA),
    _role("onset", r"(onset|threshold) let|let (onset|threshold|th)|threshold|letth|l ?0", *_LET),
    _role("width", r"w|weibull (w|width)", *_LET),
    _role("shape", r"s|power|weibull (s|shape)"),
    _role("sigma_let", r"let of sigma|at let|measured let", *_LET),
    _role("sigma", r"(measured )?(cross section|sigma)|sigma at let", *_AREA),
    _role("null_let", r"(test|clean) let", *_LET),
    _role("null_fluence", r"(test|clean) fluence", headers.PER_AREA_UNITS, "per cm²"),
    _role("bits", r"number of bits"),
    _role("die_area_cm2", r"die( area)?", *_AREA),
    _role("depth_um", r"(sensitive )?depth", _DEPTH, "µm"),
    _role("proton_sigma_sat", f"proton {_SATURATED}", *_AREA),
    _role("proton_onset", r"proton threshold", *_MEV),
    _role("proton_width", r"proton w", *_MEV),
    _role("proton_shape", r"proton s"),
    _role("bendel_a", r"proton a", *_MEV),
    _role("bendel_b", r"proton b", *_MEV),
    _role("proton_runs", r"proton run (table|file)", numeric=False),
)
_TRUTH = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(
    ("no", "n", "false", "0"), False
)


def _proton_curve(values: dict[str, Any], notes: list[Note]) -> Curve | None:
    weibull = [values.pop(key, None) for key in _PROTON_WEIBULL]
    a, b, runs = (values.pop(key, None) for key in ("bendel_a", "bendel_b", "proton_runs"))
    if (weibull != [None] * 4) + (a is not None) + (runs is not None) > 1 or (b and a is None):
        raise JaxseeError(
            "give one kind of proton data: a Weibull, bendel_a (and bendel_b), or runs.",
            code="conflict",
        )
    if runs is not None:
        if runs.particle != "proton":
            raise JaxseeError("proton_runs must be against energy, not LET.", code="wrong-kind")
        if (runs.bits is None) != (values.get("bits") is None) and runs.counted:
            raise JaxseeError(
                "its proton runs and the part must both be per bit, or neither.",
                code="bits-mismatch",
            )
        fit = fit_runs(runs)
        curve, change = curve_for_rate(fit)
        # The fit repeats the warnings of its runs, which the reader has given.
        found = [note for note in (*fit.warnings, change) if note and note not in runs.warnings]
        notes += [note.prefixed(f"{values['name']}, proton fit: ") for note in found]
        return curve
    if a is not None:
        return Bendel(a, 24.0 if b is None else b)
    if None in weibull and weibull != [None] * 4:
        raise JaxseeError(
            f"a proton Weibull needs all of {', '.join(_PROTON_WEIBULL)}.", code="missing"
        )
    return None if None in weibull else Weibull(*weibull)


def make_part(given: Mapping[str, Any]) -> tuple[Part, list[Note]]:
    """``runs`` and ``proton_runs`` hold a ``file`` and the options to read it with."""
    values = {key: value for key, value in given.items() if value is not None}
    notes: list[Note] = []
    with naming(f"part {values.get('name', '')!r}"):
        for key in ("runs", "proton_runs"):
            if key in values:
                options, as_key = dict(values[key]), under(key, _RUN_OPTIONS)
                with renaming(as_key):
                    runs = values[key] = read_runs(options.pop("file"), **options)
                told = (note.renamed(as_key) for note in (*runs.notes, *runs.warnings))
                notes += [note.prefixed(f"{values['name']}: ") for note in told]
        curve = _proton_curve(values, notes)
    return Part(**values, proton_curve=curve), notes


def _is_part(table: Table, row: Row) -> bool:
    """Anything but a remark or a repeated header, so that a half-filled row gets its error."""
    effect = next((table.cell(row, one.place) for one in table.candidates("effect")), "")
    if effect.upper() in EFFECTS:
        return True
    text = " ".join(filter(None, row.cells))
    remark = re.match(r"[*#†¹²(]|(notes?|source|totals?)\b", text, re.IGNORECASE)
    alone = sum(map(bool, row.cells)) == 1 and len(text.split()) > 2
    repeated = bare_words(effect) in [bare_words(one.heading) for one in table.candidates("effect")]
    return not (repeated or alone or (remark and sum(map(is_number, row.cells)) < 2))


def _cell_value(role: str, text: str) -> Any:
    if role == "name":
        # A spreadsheet's guard against formulas is not part of the name.
        return text[1:] if re.match(r"'[-=+@]", text) else text
    if is_missing(text):
        return None
    if role in ("destructive", "exact"):
        if plain(text) not in _TRUTH:
            raise JaxseeError(f"{role} must be yes or no, got {text!r}.", code="bad-cell")
        return _TRUTH[plain(text)]
    return text


def _with_redundancy(values: dict[str, Any]) -> dict[str, Any]:
    if (text := values.pop("redundancy", None)) is None or words(text) in ("none", "no"):
        return values
    if not (match := re.fullmatch(r"([0-9]{1,6}) ?(?:of|oo|out of) ?([0-9]{1,6})", words(text))):
        raise JaxseeError(f"redundancy {text!r} must be written like '1 of 2'.", code="bad-cell")
    for key, number in zip(("needed", "quantity"), map(int, match.groups()), strict=True):
        if values.get(key) not in (None, number):
            raise JaxseeError(
                f"redundancy {text!r} disagrees with {key} = {values[key]:g}.", code="conflict"
            )
        values[key] = number
    return values


def _check_unread(table: Table) -> None:
    known = [role.name.replace("_", " ") for role in _ROLES]
    for place, heading in enumerate(table.headings):
        if place in table.used or not any(table.cell(row, place) for row in table.rows):
            continue
        close = difflib.get_close_matches(bare_words(heading), known, n=1, cutoff=0.8)
        role = close[0].replace(" ", "_") if close else None
        if (
            role
            and role != "part_number"
            and role not in table.options.columns
            and not table.candidates(role)
        ):
            raise JaxseeError(
                f"column {heading!r} is not known. Did you mean {role!r}? Rename it, or pass over "
                "it with ",
                Remedy("columns", {role: "none"}),
                ".",
                code="column-missing",
            )
        if any(is_number(table.cell(row, place)) for row in table.rows):
            table.warnings.append(
                warning(
                    "column-not-used",
                    f"The parts list's column {heading!r} holds numbers, but is not used.",
                )
            )


def read_parts(
    source: Readable, resolve: Resolver = from_folder, **options: Any
) -> tuple[list[Part], list[Note]]:
    """The parts of a CSV or XLSX list, and notes on how it was read."""
    file = as_input(source)
    with naming(file):
        table = Table(read_bytes(file, MAX_TABLE_BYTES), _ROLES, table_options(options), _is_part)
        name = table.find("name") or table.find("part_number") or table.require("name")
        table.require("effect")
        columns: dict[str, Any] = {"name": table.texts(name)}
        for role in _ROLES[2:]:
            if (column := table.find(role.name)) is not None and role.numeric:
                domain = COUNT if role.name in ("quantity", "needed", "bits") else NON_NEGATIVE
                numbers = table.numbers(column, domain, optional=True)
                columns[role.name] = [
                    None if np.isnan(value) else float(value) for value in numbers
                ]
            elif column is not None:
                columns[role.name] = table.texts(column)
        _check_unread(table)
        notes, parts = [*table.summary(base_name(file)), *table.warnings], []
        for index, row in enumerate(table.rows):
            with naming(f"line {row.line}"):
                cells = {key: values[index] for key, values in columns.items()}
                values = {
                    key: _cell_value(key, v) if isinstance(v, str) else v
                    for key, v in cells.items()
                }
                values["effect"] = values["effect"] or ""
                for key in ("runs", "proton_runs"):
                    if values.get(key):
                        values[key] = {"file": resolve(values[key], file)}
                part, told = make_part(_with_redundancy(values))
            parts.append(part)
            notes += told
        return parts, notes
