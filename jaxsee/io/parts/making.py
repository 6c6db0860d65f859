"""One part, from the keys of a mission file or the cells of a row."""

import dataclasses
from collections.abc import Iterator, Mapping

from jaxsee._core.domains import Keywords
from jaxsee._core.part_keys import BENDEL, PART_KEYS, PROTON_WEIBULL, RUN_TABLES
from jaxsee.curves import Bendel, Curve, Weibull
from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.fit.one_energy import OneEnergy, gives_no_curve
from jaxsee.fit.weibull import curve_for_rate, fit_runs
from jaxsee.io.runs import read_runs
from jaxsee.io.small_tables import read_sectors
from jaxsee.io.tables.layout import TableOptions
from jaxsee.notes import Note, under, warning
from jaxsee.prediction.plausibility import curve_doubts, larger_than_a_die
from jaxsee.system.parts import Part, proton_table_faults
from jaxsee.units import LARGE_DIE_CM2

_RUN_OPTIONS = [field.name for field in dataclasses.fields(TableOptions)]
_AS_OPTION = under("proton_runs", _RUN_OPTIONS)


def _proton_curve(values: Keywords, notes: list[Note]) -> Curve | None:
    for key in (*PROTON_WEIBULL, *BENDEL):
        if key in values:
            with renaming(field=key):
                PART_KEYS[key].domain.check(key, values[key])
    weibull = [values.pop(key, None) for key in PROTON_WEIBULL]
    a, b = (values.pop(key, None) for key in BENDEL)
    if (runs := values.get("proton_runs")) is not None:
        for _, code, text in proton_table_faults(runs, values.get("bits")):
            raise JaxseeError(text, code=code)
        if gives_no_curve(runs):
            told = (note.renamed(_AS_OPTION) for note in OneEnergy.of(runs).notes())
            notes += [note.prefixed(f"{values['name']}: ") for note in told]
            runs = None
    if (weibull != [None] * 4) + (a is not None) + (runs is not None) > 1 or (b and a is None):
        raise JaxseeError(
            "give one kind of proton data: a Weibull, bendel_a (and bendel_b), or runs.",
            code="conflict",
            field="bendel_a" if runs is None else "proton_runs",
        )
    if runs is not None:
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
            f"a proton Weibull needs all of {', '.join(PROTON_WEIBULL)}.",
            code="missing",
            field=PROTON_WEIBULL[weibull.index(None)],
        )
    if None in weibull:
        return None
    doubts = curve_doubts(weibull, None, particle="proton")
    notes += [note.prefixed(f"{values['name']}, protons: ") for note in doubts]
    return Weibull(*weibull)


def _doubts(part: Part) -> Iterator[Note]:
    weibull = [part.sigma_sat, part.onset, part.width, part.shape]
    if part.category == "weibull":
        found = curve_doubts([float(x or 0) for x in weibull], None, part.bits or 1.0)
        # A stated die area has been held against the cross section already.
        yield from (
            note for note in found if not (part.die_area_cm2 and note.code == "larger-than-die")
        )
    elif part._measured_cm2 > LARGE_DIE_CM2 and part.die_area_cm2 is None:
        yield larger_than_a_die(part._measured_cm2)
    if part.runs is not None and part.runs.bits is not None and part.bits is None:
        yield rate_of_one_bit()


def rate_of_one_bit() -> Note:
    text = "its cross section is per bit, and no bits are given, so its rate is that of one bit."
    return warning("rate-per-bit", text)


def with_its_sectors(values: Keywords) -> list[Note]:
    """Read them for a part or an assembly, from the ``file`` and the options that they hold."""
    if values.get("sectors") is None:
        return []
    options, as_key = dict(values["sectors"]), under("sectors", _RUN_OPTIONS)
    with renaming(as_key, field="sectors"):
        values["sectors"], notes = read_sectors(options.pop("file"), **options)
    return [note.renamed(as_key) for note in notes]


def make_part(given: Mapping[str, object]) -> tuple[Part, list[Note]]:
    """The keys of tables hold a ``file`` and the options to read it with."""
    values: Keywords = {key: value for key, value in given.items() if value is not None}
    notes: list[Note] = []
    with naming(f"part {values.get('name', '')!r}"):
        notes += with_its_sectors(values)
        for key in RUN_TABLES:
            if key in values:
                options, as_key = dict(values[key]), under(key, _RUN_OPTIONS)
                with renaming(as_key, field=key):
                    runs = values[key] = read_runs(options.pop("file"), **options)
                told = (note.renamed(as_key) for note in (*runs.notes, *runs.warnings))
                notes += [note.prefixed(f"{values['name']}: ") for note in told]
        with renaming(field="proton_runs"):
            curve = _proton_curve(values, notes)
    part = Part(**values, proton_curve=curve)
    return part, [*notes, *(note.prefixed(f"{part.name}: ") for note in _doubts(part))]
