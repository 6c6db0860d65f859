"""An environment from the choices that the command line and a mission file share."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxsee._domains import Real
from jaxsee._pytree import updated
from jaxsee.batching import Progress
from jaxsee.environment.shielded import Environment, Exposure
from jaxsee.environment.space import space_exposure
from jaxsee.errors import JaxseeError
from jaxsee.io.files import PathLike, write_files
from jaxsee.io.small_tables import read_sectors
from jaxsee.io.spectra import read_let_spectrum, read_particle_spectra, read_proton_spectrum
from jaxsee.io.spectra.columns import csv_file
from jaxsee.io.spectra.creme96 import let_file
from jaxsee.spectra import LetSpectrum, Spectrum
from jaxsee.units import shield_g_cm2

_ORBIT_ONLY = ("condition", "w", "stormy", "active_years", "solar_confidence")


@dataclasses.dataclass(frozen=True)
class EnvironmentChoice:
    """Either ``orbits`` with their durations, or files. ``table`` holds the options for those."""

    orbits: Sequence[tuple[str, float]] = ()
    shield: str | None = None
    sectors: PathLike | None = None
    condition: str | None = None
    w: float | None = None
    stormy: bool | None = None
    years: float | None = None
    active_years: float | None = None
    solar_confidence: float | None = None
    proton_ionisation: bool = False
    ions: PathLike | None = None
    protons: PathLike | None = None
    particles: PathLike | None = None
    segment: str | int | None = None
    duration_days: float | None = None
    table: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    progress: Progress | None = None

    def _check(self) -> None:
        files = self.ions or self.protons or self.particles
        if self.orbits and files:
            raise JaxseeError("give an orbit or spectrum files, not both.")
        if not self.orbits and not files:
            raise JaxseeError(
                "no environment: give an orbit and a shield (--orbit iss --shield 2mm), or "
                "spectra (--ions FILE)."
            )
        for name in _ORBIT_ONLY if files else ("segment", "duration_days"):
            if getattr(self, name) is not None and getattr(self, name) is not False:
                raise JaxseeError(
                    f"{name} has no effect on {'imported spectra' if files else 'an orbit'}; "
                    "leave it out."
                )
        if self.shield is not None and self.sectors:
            raise JaxseeError("give a shield or its sectors, not both.")
        shielded = self.shield is not None or self.sectors
        if not (self.orbits or self.particles) and (shielded or self.proton_ionisation):
            raise JaxseeError(
                "an imported LET or proton spectrum is used as it is, with no shield and no "
                "change of "
                "ions. To apply those, pass energy spectra with --particles."
            )

    def _reading(self, path: PathLike) -> dict[str, Any]:
        return {
            "path": path,
            "segment": self.segment,
            "duration_days": self.duration_days,
            **self.table,
        }

    @functools.cached_property
    def exposure(self) -> Exposure | None:
        """The particles outside, if a shield can be put on them."""
        self._check()
        if self.orbits:
            given = {name: getattr(self, name) for name in (*_ORBIT_ONLY, "years", "progress")}
            return space_exposure(self.orbits, **{k: v for k, v in given.items() if v is not None})
        if self.particles:
            return Exposure.from_flux(read_particle_spectra(**self._reading(self.particles)))
        return None

    def load(self) -> Environment:
        exposure = self.exposure
        ions = read_let_spectrum(**self._reading(self.ions)) if self.ions else None
        protons = read_proton_spectrum(**self._reading(self.protons)) if self.protons else None
        if exposure is None:
            return Environment.from_spectra(ions, protons)
        shield: Real
        shield, notes = read_sectors(self.sectors) if self.sectors else (0.0, [])
        if self.shield is not None:
            shield = shield_g_cm2(self.shield)
        elif not self.sectors and not exposure.info.shield_g_cm2:
            raise JaxseeError(
                "the particles are unshielded; give a shield, such as --shield 2mm or 1g/cm2."
            )
        inside = exposure.behind(shield, proton_ionisation=self.proton_ionisation)
        if self.particles:
            only_protons = len(exposure.fluxes[0]) == 1
            if protons or (ions and not only_protons):
                raise JaxseeError(
                    f"{self.particles} already holds those particles; give them once."
                )
            if only_protons:
                both = Environment.from_spectra(ions, inside.protons)
                inside = updated(both, assumptions=(*both.assumptions, *inside.assumptions[1:-1]))
        return updated(inside, assumptions=(*inside.assumptions, *notes))


def spectrum_file(spectrum: Spectrum | None, path: PathLike) -> bytes:
    suffix = Path(path).suffix.lower()
    if not isinstance(spectrum, Spectrum):
        raise JaxseeError(f"{path}: there is no such spectrum to write.")
    if suffix == ".let" and isinstance(spectrum, LetSpectrum):
        return let_file(spectrum)
    if suffix != ".csv":
        raise JaxseeError(f"{path}: a spectrum is written as .csv, or for ions also as .LET.")
    return csv_file(spectrum)


def write_spectrum(spectrum: Spectrum, path: PathLike) -> None:
    """Write a spectrum as .csv, or a LET spectrum in CREME96's .LET layout. Both read back."""
    write_files({path: spectrum_file(spectrum, path)})
