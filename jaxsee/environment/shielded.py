"""An environment outside the spacecraft, and the spectra that it gives behind a shield."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxsee._core.checks import check_type
from jaxsee._core.domains import NON_NEGATIVE, told_from
from jaxsee._core.pytree import assemble, label, pytree, static, updated
from jaxsee._core.tracing import is_traced, nan_unless, numpy_for
from jaxsee._core.types import Real, Vector
from jaxsee.environment.timeline import Flight
from jaxsee.environment.transport import LETS, THICKEST_G_CM2, SectorShield, spectra_behind
from jaxsee.errors import JaxseeError
from jaxsee.notes import Note, as_notes, assumption, warning
from jaxsee.spectra import (
    ENERGIES,
    LetSpectrum,
    ParticleFlux,
    ProtonSpectrum,
    SpectrumInfo,
    of_particles,
)
from jaxsee.units import describe_shield

THICK_G_CM2 = 10.0
# The range of 10 MeV/u helium; the cosmic-ray model does not hold below that energy.
_THIN_G_CM2 = 0.17
_NOTES_LOST = assumption(
    "notes-lost",
    "This environment was an argument of a JAX transformation, or is a stack of several, so it has "
    "lost its assumptions and warnings. Read them on the original.",
)


@pytree
class Source:
    """The spectra from one origin, such as the cosmic rays, within an ``Environment``.

    Attributes:
        ions: Its LET spectrum, if it has one.
        protons: Its proton spectrum, if it has one.
        name: The origin, in words.
        event: Whether it counts as solar, as against quiet time.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0, condition="worst-week")
        >>> [source.name for source in space.sources if source.event]
        ['solar event']
    """

    ions: LetSpectrum | None
    protons: ProtonSpectrum | None
    name: str = static()
    event: bool = static(default=False)


@pytree
class Environment:
    """The particles at a part, behind its shield.

    ``space_environment`` computes one, and ``from_spectra`` makes one of imported spectra.

    Attributes:
        ions: The LET spectrum of all sources, if there is one.
        protons: The proton spectrum of all sources, if there is one.
        sources: The same spectra, apart by their origin.
        assumptions: What the numbers take for granted.
        warnings: Where the numbers may mislead. Read them first.

    Examples:
        >>> import jaxsee as see
        >>> ions = see.LetSpectrum(grid=[0.1, 1.0, 100.0], flux_above=[1e4, 1e2, 1e-2])
        >>> imported = see.Environment.from_spectra(ions)
        >>> [source.name for source in imported.sources], imported.protons
        (['imported'], None)
    """

    ions: LetSpectrum | None
    protons: ProtonSpectrum | None
    sources: tuple[Source, ...]
    assumptions: tuple[Note, ...] = label(default=(), stand_in=lambda _: (_NOTES_LOST,))
    warnings: tuple[Note, ...] = label(default=())

    def __post_init__(self) -> None:
        vars(self).update(
            assumptions=tuple(as_notes("assumption", self.assumptions)),
            warnings=tuple(as_notes("warning", self.warnings)),
        )

    @classmethod
    def from_spectra(
        cls, ions: LetSpectrum | None = None, protons: ProtonSpectrum | None = None
    ) -> Self:
        """Wrap imported spectra, which already lie behind their shield.

        Args:
            ions: The LET spectrum.
            protons: The proton spectrum.

        Returns:
            The environment, with the warnings of the spectra.
        """
        check_type("ions", ions, LetSpectrum | None, "a LET spectrum")
        check_type("protons", protons, ProtonSpectrum | None, "a proton spectrum")
        named = (("Ions", ions), ("Protons", protons))
        given = {name: spectrum.info for name, spectrum in named if spectrum is not None}
        if not given:
            raise JaxseeError(
                "an environment needs ions, protons or both.", code="spectrum-missing"
            )
        warnings = [note for info in given.values() for note in info.warnings]
        shields = [info.shield_g_cm2 for info in given.values() if info.shield_g_cm2 is not None]
        if len(shields) == 2 and not np.isclose(shields[0], shields[1], rtol=0.05):
            warnings.append(
                warning(
                    "shields-differ", "The ion and proton spectra lie behind different shields."
                )
            )
        assumptions = tuple(
            assumption("imported-spectrum", f"{name}: {info}.") for name, info in given.items()
        )
        solar = [info.solar for info in given.values()]
        sources: tuple[Source, ...] = (Source(ions, protons, "imported", all(solar)),)
        if any(solar) and not all(solar):
            sources = (
                Source(ions, None, "imported ions", solar[0]),
                Source(None, protons, "imported protons", solar[1]),
            )
        return cls(ions, protons, sources, assumptions, tuple(warnings))


class Shielding(NamedTuple):
    """How an environment was made, so that a mission can make it again for another design."""

    exposure: "Exposure"
    shield: Real | SectorShield
    proton_ionisation: bool


@pytree
class ShieldedEnvironment(Environment):
    """An ``Environment`` that jaxsee has put behind a shield, and that so has both spectra.

    Attributes:
        ions: The LET spectrum of all sources.
        protons: The proton spectrum of all sources.
        sources: The same spectra, apart by their origin.
        assumptions: What the numbers take for granted.
        warnings: Where the numbers may mislead. Read them first.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> [source.name for source in space.sources]
        ['cosmic rays', 'trapped protons']
        >>> print(f"{space.protons.integral(100.0):.2e} protons above 100 MeV per cm² and day")
        3.59e+05 protons above 100 MeV per cm² and day
    """

    ions: LetSpectrum
    protons: ProtonSpectrum
    _shielding: Shielding | None = label(default=None)


def as_sectors(shield: Real | SectorShield) -> SectorShield:
    if isinstance(shield, SectorShield):
        return shield
    thickness = NON_NEGATIVE.check("shield_g_cm2", shield)
    if np.ndim(thickness):
        raise JaxseeError(
            "shield_g_cm2 must be one number or a SectorShield; use vmap for many.",
            code="bad-shape",
        )
    xp = numpy_for(thickness)
    return assemble(SectorShield, g_cm2=xp.reshape(thickness, 1), weights=np.ones(1))


def mean_g_cm2(shield: Real | SectorShield) -> float:
    sectors = as_sectors(shield)
    return float(np.average(sectors.g_cm2, weights=sectors.weights))


def _sum(values: Sequence[Array]) -> Array:
    return (
        sum(values[1:], values[0]) if is_traced(values) else jax.device_put(np.sum(values, axis=0))
    )


@pytree
class Exposure:
    """The particles that reach the outside of a spacecraft, by source.

    ``space_exposure`` computes one. Keep it to try many shields, since ``behind`` is quick and can
    be traced.

    Attributes:
        fluxes: For each source, the flux of each element, as in ``ParticleFlux``.
        names: The name of each source.
        events: For each source, whether it counts as solar.
        info: The orbit and the condition.
        assumptions: The models behind the fluxes.
        thinnest_g_cm2: The thinnest shield that the spectra allow, in g/cm².
        phases: For a mission on several orbits, the exposure in each, of which this is the mean.

    Examples:
        >>> import jaxsee as see
        >>> outside = see.space_exposure("geo", condition="worst-week")
        >>> for g_cm2 in (1.0, 3.0):
        ...     print(f"{outside.behind(g_cm2).ions.integral(10.0):.3g}")
        68
        5.46
    """

    fluxes: tuple[Float[Vector, "_elements energies"], ...]
    names: tuple[str, ...] = static()
    events: tuple[bool, ...] = static()
    info: SpectrumInfo = label(stand_in=of_particles)
    assumptions: tuple[Note, ...] = label(default=(), stand_in=lambda _: (_NOTES_LOST,))
    thinnest_g_cm2: float = static(default=0.0)
    phases: tuple["Exposure", ...] = ()
    _flight: Flight | None = label(default=None)

    @classmethod
    def from_flux(cls, particles: ParticleFlux) -> Self:
        """Take imported energy spectra, to put a shield or more shield in front of them.

        Args:
            particles: The spectra, such as ``read_particle_spectra`` gives.

        Returns:
            An exposure with that one source.
        """
        check_type("particles", particles, ParticleFlux, "a ParticleFlux")
        note = assumption("imported-particles", f"Particles: {particles.info}.")
        return cls(
            (particles.flux,), ("imported",), (particles.info.solar,), particles.info, (note,)
        )

    def behind(
        self, shield_g_cm2: Real | SectorShield, *, proton_ionisation: bool = False
    ) -> ShieldedEnvironment:
        """The spectra behind an aluminium shield. They are differentiable in its thickness t.

        With the stopping power S, and the length λ between nuclear reactions after Bradt and
        Peters:

            inside(E) = outside(E₀) · S(E₀)/S(E) · exp(−t/λ),   range(E₀) = range(E) + t

        Fragments and neutrons are dropped, so a shield over 10 g/cm² gets a warning.

        Args:
            shield_g_cm2: The aluminium in g/cm², or a ``SectorShield``. 1 mm is 0.27 g/cm².
            proton_ionisation: Whether the LET spectrum also holds the protons themselves. That
                matters for an onset under about 2 MeV·cm²/mg.

        Returns:
            The LET and proton spectra at the part.
        """
        shield = as_sectors(shield_g_cm2)
        info, notes, warnings = self._describe(shield)
        if is_traced(shield):
            inside = (shield.g_cm2 >= self.thinnest_g_cm2) & (shield.g_cm2 <= THICKEST_G_CM2)
            valid = jnp.all((inside | (shield.weights == 0)) & (shield.weights >= 0))
            shield = updated(shield, weights=nan_unless(valid, shield.weights))
        first, last = self.info.ion_range or (1, max(len(flux) for flux in self.fluxes))
        first = max(first, 1 if proton_ionisation else 2)
        ion_info = dataclasses.replace(info, ion_range=(first, last))
        proton_info = dataclasses.replace(info, ion_range=None)
        held = "includes" if first == 1 else "leaves out"
        notes.append(
            assumption(
                "proton-ionisation",
                f"The LET spectrum {held} direct ionisation by protons (Z ≥ {first}).",
            )
        )

        def spectra(ions: Array, protons: Array) -> tuple[LetSpectrum, ProtonSpectrum]:
            return (
                assemble(LetSpectrum, grid=LETS, flux_above=ions, info=ion_info),
                assemble(ProtonSpectrum, grid=ENERGIES, flux_above=protons, info=proton_info),
            )

        parts = [spectra_behind(flux, shield, first) for flux in self.fluxes]
        sources = tuple(
            Source(*spectra(*part), name, event)
            for part, name, event in zip(parts, self.names, self.events, strict=True)
        )
        total = spectra(*(_sum(column) for column in zip(*parts, strict=True)))
        made = Shielding(self, shield_g_cm2, proton_ionisation)
        return ShieldedEnvironment(
            *total,
            sources,
            (*self.assumptions, *notes),
            tuple(warnings),
            None if is_traced(total) else made,
        )

    def _describe(self, shield: SectorShield) -> tuple[SpectrumInfo, list[Note], list[Note]]:
        """Check a concrete shield against the models' range, and put it in words."""
        if is_traced(shield):
            return dataclasses.replace(self.info, shield_g_cm2=None, warnings=()), [], []
        used = np.asarray(shield.g_cm2)[np.asarray(shield.weights) > 0]
        if used.max() > THICKEST_G_CM2:
            raise JaxseeError(
                f"a shield of {told_from(used.max(), THICKEST_G_CM2)} g/cm² is outside the "
                "transport model, which drops fragments and neutrons; the limit is "
                f"{THICKEST_G_CM2:g} g/cm². Check the unit.",
                code="out-of-range",
            )
        if used.min() < self.thinnest_g_cm2:
            raise JaxseeError(
                f"a shield of {describe_shield(used.min())} is outside the range of these spectra. "
                f"Give {describe_shield(self.thinnest_g_cm2)} or more.",
                code="out-of-range",
            )
        already = self.info.shield_g_cm2 or 0.0
        mean = mean_g_cm2(shield)
        sectors = f"{used.size} sectors from {used.min():.3g} to {used.max():.3g} g/cm², mean "
        notes = [
            assumption(
                "shield",
                f"Shield: {sectors if used.size > 1 else ''}{describe_shield(mean)}"
                f"{' more' if already else ''}; slowing down only, with no fragments or neutrons.",
            )
        ]
        warnings = [note for note in self.info.warnings if note.code != "unshielded-spectrum"]
        if used.min() + already < _THIN_G_CM2:
            warnings.append(
                warning(
                    "thin-shield",
                    "The part is unshielded or behind under 0.6 mm of aluminium, so it sees "
                    "particles below 10 MeV/u, where the models are extrapolated. Count the "
                    "package and housing.",
                )
            )
        if mean + already > THICK_G_CM2:
            warnings.append(
                warning(
                    "thick-shield",
                    f"Behind more than {THICK_G_CM2:g} g/cm² the fragments and neutrons that the "
                    "model drops matter, so rates come out too low.",
                )
            )
        info = dataclasses.replace(self.info, shield_g_cm2=mean + already, warnings=tuple(warnings))
        return info, notes, warnings
