"""Spectra from CREME96, OMERE, SPENVIS and plain tables, recognised by their content."""

import dataclasses
import re
from typing import TypeVar, Unpack

import numpy as np

from jaxsee._core.domains import POSITIVE
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.files import Readable, as_written_by_a_tool, base_name, decode, read_bytes
from jaxsee.io.spectra import columns, creme96, omere, spenvis
from jaxsee.io.spectra.found import Found
from jaxsee.io.tables.layout import ReadOptions
from jaxsee.io.workbooks import is_workbook
from jaxsee.notes import Named, Remedy, Wording, listed, warning
from jaxsee.spectra import (
    ENERGIES,
    LetSpectrum,
    ParticleFlux,
    ProtonSpectrum,
    Spectrum,
    SpectrumInfo,
    resample,
)

S = TypeVar("S", bound=Spectrum)
_KINDS = {"let": "a LET spectrum", "protons": "a proton spectrum", "ions": "energy spectra of ions"}
_FIELDS = {"let": "ions", "protons": "protons", "ions": "particles"}


def _contents(path: Readable, kind: str, options: ReadOptions) -> list[Found]:
    data = read_bytes(path)
    text = (
        "" if is_workbook(data) else as_written_by_a_tool(decode(data, options.get("encoding"))[0])
    )
    if creme96.FIRST_LINE.match(text):
        found = creme96.read(text)
    elif re.match(r"\s*'\*'\s*,", text):
        found = spenvis.read(text)
    elif omere.SIGNATURE.search(text[:600]):
        found = omere.read(text)
    else:
        return [columns.read(data, kind, options)]
    return [one._replace(info=_with_unused(one.info, options)) for one in found]


def _with_unused(info: SpectrumInfo, options: ReadOptions) -> SpectrumInfo:
    unused = [Named(name) for name, value in options.items() if value and name != "encoding"]
    if not unused:
        return info
    start = "this format has its own layout and units, so it is read without "
    note = warning("no-effect", start, listed(unused, "and"), ".")
    return dataclasses.replace(info, warnings=(*info.warnings, note))


def _pick(found: list[Found], kinds: tuple[str, ...], segment: str | int | None) -> Found:
    kind = next((kind for kind in kinds if any(one.kind == kind for one in found)), None)
    if kind is None:
        held = [kind for kind in _KINDS if any(one.kind == kind for one in found)]
        what = [Wording(f"{_KINDS[kind]} (for ", Named(_FIELDS[kind]), ")") for kind in held]
        raise JaxseeError(
            "this file holds ",
            listed(what or ["no flux spectrum"], "and"),
            f", not {_KINDS[kinds[0]]}.",
            code="wrong-kind",
        )
    choices = [one for one in found if one.kind == kind]
    if segment is None and len(choices) == 1:
        return choices[0]
    wanted = str(segment).strip().lower()
    named = [one for one in choices if one.segment.lower() == wanted]
    numbered = [one for number, one in enumerate(choices, 1) if str(number) == wanted]
    if len(matches := named or numbered) == 1:
        return matches[0]
    if len(choices) == 1 and not choices[0].segment:
        return choices[0]
    segments = "; ".join(
        f"{n} = {one.segment!r} ({one.info.orbit or 'orbit not stated'})"
        for n, one in enumerate(choices, 1)
    )
    raise JaxseeError(
        "choose a segment by name or number with ",
        Remedy("segment"),
        f": {segments}.",
        code="choice-needed",
    )


def _read(
    path: Readable,
    kinds: tuple[str, ...],
    segment: str | int | None,
    duration_days: float | None,
    options: ReadOptions,
) -> tuple[Found, float, SpectrumInfo]:
    """The spectrum, the factor that makes it a flux, and its label."""
    found = _pick(_contents(path, kinds[0], options), kinds, segment)
    info, factor = found.info, 1.0
    if found.fluence:
        if duration_days is None:
            stated = f" The file states {found.days:g} days." if found.days else ""
            raise JaxseeError(
                "this is a fluence, not a flux. For its mean flux, give the time over which it was "
                "gathered with ",
                Remedy("duration_days"),
                f".{stated}",
                code="fluence-spectrum",
            )
        factor = 1 / POSITIVE.check("duration_days", duration_days)
        info = dataclasses.replace(
            info, notes=(*info.notes, f"a fluence spread over {duration_days:g} days")
        )
    name = base_name(path)
    warnings = [note.prefixed(f"{name}: ") for note in info.warnings]
    if info.shield_g_cm2 == 0:
        warnings.append(
            warning(
                "unshielded-spectrum",
                f"{name} is an unshielded spectrum, so the rate is that of a bare die in open "
                "space. Give one from behind the shield, or pass energy spectra with ",
                Remedy("particles"),
                " and ",
                Remedy("shield"),
                ".",
            )
        )
    return (
        found,
        factor,
        dataclasses.replace(info, source=f"{name} ({info.source})", warnings=tuple(warnings)),
    )


def _spectrum(cls: type[S], found: Found, factor: float, info: SpectrumInfo) -> S:
    if not found.values.any():
        if cls is LetSpectrum:
            raise JaxseeError("every flux is 0.", code="file-damaged")
        info = dataclasses.replace(info, notes=(*info.notes, "every flux is 0"))
    make = cls if found.integral else cls.from_differential
    return make(found.grid, found.values * factor, info)


def read_let_spectrum(
    path: Readable,
    *,
    segment: str | int | None = None,
    duration_days: float | None = None,
    **options: Unpack[ReadOptions],
) -> LetSpectrum:
    r"""Read a LET spectrum of CREME96, OMERE or SPENVIS, or a table of two columns.

    The spectrum is used as it is, so it must be the one behind the shield.

    Args:
        path: The file, as a path or an ``InputFile``. Its format is known by its content.
        segment: The name or number of one spectrum, in a file that holds several.
        duration_days: The days over which a fluence was gathered. Without them a fluence is
            refused, since a rate needs a flux.
        **options: For a plain table, the keywords of ``ReadOptions``.

    Returns:
        The spectrum in jaxsee's units. Its ``info`` holds the orbit, the shield and any warnings.

    Examples:
        >>> import jaxsee as see
        >>> table = b"LET (MeV.cm2/mg),integral flux (/m2/s/sr)\n0.1,1e2\n1,1\n100,1e-4\n"
        >>> ions = see.read_let_spectrum(see.InputFile("ions.csv", table))
        >>> print(f"{ions.integral(1.0):.1f} per cm² and day")
        108.6 per cm² and day
    """
    with naming(path):
        found, factor, info = _read(path, ("let",), segment, duration_days, options)
        if info.ion_range and info.ion_range[0] == 1:
            info = dataclasses.replace(
                info, notes=(*info.notes, "includes direct ionisation by protons")
            )
        return _spectrum(LetSpectrum, found, factor, info)


def read_proton_spectrum(
    path: Readable,
    *,
    segment: str | int | None = None,
    duration_days: float | None = None,
    **options: Unpack[ReadOptions],
) -> ProtonSpectrum:
    r"""Read a proton spectrum of CREME96, OMERE or SPENVIS, or a table of two columns.

    The spectrum is used as it is, so it must be the one behind the shield.

    Args:
        path: The file, as a path or an ``InputFile``. Its format is known by its content.
        segment: The name or number of one spectrum, in a file that holds several.
        duration_days: The days over which a fluence was gathered. Without them a fluence is
            refused, since a rate needs a flux.
        **options: For a plain table, the keywords of ``ReadOptions``.

    Returns:
        The spectrum in jaxsee's units. Its ``info`` holds the orbit, the shield and any warnings.

    Examples:
        >>> import jaxsee as see
        >>> table = b"energy (MeV),integral flux (/cm2/s)\n1,100\n10,50\n100,10\n400,0.1\n"
        >>> protons = see.read_proton_spectrum(see.InputFile("protons.csv", table))
        >>> print(f"{protons.integral(100.0):.2e} per cm² and day")
        8.64e+05 per cm² and day
    """
    with naming(path):
        found, factor, info = _read(path, ("protons",), segment, duration_days, options)
        return _spectrum(ProtonSpectrum, found, factor, dataclasses.replace(info, ion_range=None))


def read_particle_spectra(
    path: Readable,
    *,
    segment: str | int | None = None,
    duration_days: float | None = None,
    **options: Unpack[ReadOptions],
) -> ParticleFlux:
    r"""Read the energy spectra of all ions in a file, or of its protons, to put a shield on them.

    Args:
        path: The file, as a path or an ``InputFile``. Its format is known by its content.
        segment: The name or number of one spectrum, in a file that holds several.
        duration_days: The days over which a fluence was gathered. Without them a fluence is
            refused, since a rate needs a flux.
        **options: For a plain table, the keywords of ``ReadOptions``.

    Returns:
        The flux of each element, for ``Exposure.from_flux``.

    Examples:
        >>> import jaxsee as see
        >>> table = b"energy (MeV),integral flux (/cm2/s)\n1,100\n10,50\n100,10\n400,0.1\n"
        >>> outside = see.read_particle_spectra(see.InputFile("protons.csv", table))
        >>> inside = see.Exposure.from_flux(outside).behind(1.0)
        >>> print(f"{inside.protons.integral(10.0):.1e} per cm² and day")
        2.0e+06 per cm² and day
    """
    with naming(path):
        found, factor, info = _read(path, ("ions", "protons"), segment, duration_days, options)
        if found.kind == "ions":
            if not found.values[0].any():
                text = f"{base_name(path)} holds no hydrogen, so it gives no proton rate."
                warnings = (*info.warnings, warning("no-hydrogen", text))
                info = dataclasses.replace(info, warnings=warnings)
            return ParticleFlux(found.values * factor, info)
        protons = _spectrum(ProtonSpectrum, found, factor, info)
        above = resample(protons.grid, protons.flux_above, np.maximum(ENERGIES, protons.grid[0]))
        flux = np.maximum(-np.gradient(above, ENERGIES), 0.0)
        return ParticleFlux(flux[None, :], dataclasses.replace(info, ion_range=(1, 1)))
