"""Particle spectra as omnidirectional flux in cm⁻² day⁻¹."""

import dataclasses
from typing import Self, overload

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxsee._core.checks import check_fields, checked_vector
from jaxsee._core.domains import NON_NEGATIVE, POSITIVE
from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import clamped, interpolated, safe_divide, safe_log, sorted_cell
from jaxsee._core.pytree import label, pytree, updated
from jaxsee._core.tracing import is_traced, nan_unless, numpy_for, with_nan_slopes
from jaxsee._core.types import ArrayLike, Converted, Real, Vector
from jaxsee.errors import JaxseeError
from jaxsee.notes import Note, as_notes
from jaxsee.units import describe_shield

ELEMENTS = 92
# MeV per nucleon; the grid of every ParticleFlux.
ENERGIES = np.geomspace(0.1, 1e5, 1201)
_SMALLEST_PADDED_SIZE = 2048


@dataclasses.dataclass(frozen=True)
class SpectrumInfo:
    """Where a spectrum comes from. ``None`` means that its source does not say.

    Args:
        source: The file or the model.
        orbit: The orbit, in words.
        shield_g_cm2: The aluminium that the spectrum lies behind, in g/cm².
        ion_range: The lowest and the highest atomic number that it holds.
        notes: Further facts, in words.
        warnings: Where the spectrum may mislead. Plain rate functions return only a number, so read
            these.
        solar: Whether it holds a solar event, alone or with other sources, or solar particles
            alone.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> space.ions.info.orbit, space.ions.info.ion_range
        ('35786 km, 0°', (2, 92))
    """

    source: str = "arrays"
    orbit: str | None = None
    shield_g_cm2: float | None = None
    ion_range: tuple[int, int] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[Note, ...] = ()
    solar: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", tuple(as_notes("warning", self.warnings)))

    def __str__(self) -> str:
        shield = self.shield_g_cm2
        parts = [
            self.source,
            f"orbit {self.orbit or 'not stated'}",
            "unshielded"
            if shield == 0
            else f"shield {'not stated' if shield is None else describe_shield(shield)}",
        ]
        if self.ion_range:
            parts.append("Z = {} to {}".format(*self.ion_range))
        return "; ".join([*parts, *self.notes])


NO_INFO = SpectrumInfo()


def _of_a_spectrum(info: SpectrumInfo) -> SpectrumInfo:
    """What is more than text in its info: rates are split into solar and quiet ones."""
    return SpectrumInfo(solar=info.solar)


def of_particles(info: SpectrumInfo) -> SpectrumInfo:
    """The same for energy spectra, where the range of ions also says which of them count."""
    return SpectrumInfo(ion_range=info.ion_range, solar=info.solar)


def _segment(grid: Vector, flux: Vector, x: Real) -> tuple[Array, Array]:
    """Flux above ``x`` and its density: a power law between points, a line where one is zero."""
    grid, flux = jnp.asarray(grid), jnp.asarray(flux)
    index = sorted_cell(grid, x)
    x0, x1, f0, f1 = grid[index], grid[index + 1], flux[index], flux[index + 1]
    inside = clamped(x, grid[0], grid[-1])
    # Below this, float32 could not hold the gradient of a logarithm.
    tiny = 1e-30
    power = safe_divide(safe_log(f1, 0.0, tiny) - safe_log(f0, 0.0, tiny), jnp.log(x1 / x0))
    curved = f0 * (inside / x0) ** jnp.where(f1 > tiny, power, 0.0)
    slope = safe_divide(f1 - f0, x1 - x0)
    above = jnp.where(f1 > tiny, curved, jnp.maximum(f0 + slope * (inside - x0), 0.0))
    density = jnp.where(f1 > tiny, -power * curved / inside, -slope)
    valid = (x >= 0) & jnp.all(flux >= 0) & jnp.all(grid > 0)
    return (
        nan_unless(valid, jnp.where(x > grid[-1], 0.0, above)),
        nan_unless(valid, jnp.where((x > grid[-1]) | (x < grid[0]), 0.0, density)),
    )


_look_up = kernel(_segment)


def resample(grid: Vector, density: Vector, onto: np.ndarray) -> Vector:
    """A differential flux on another grid: log-log, linear next to a zero, and 0 outside."""
    xp, grid = numpy_for(density), np.asarray(grid)
    onto = np.where(np.isclose(onto, grid[-1], rtol=1e-9, atol=0), grid[-1], onto)
    onto = np.where(np.isclose(onto, grid[0], rtol=1e-9, atol=0), grid[0], onto)
    positive = interpolated(onto, grid, xp.where(density > 0, 1.0, 0.0)) == 1
    logs = interpolated(np.log(onto), np.log(grid), xp.log(xp.where(density > 0, density, 1.0)))
    inside = xp.where(positive, xp.exp(logs), interpolated(onto, grid, density))
    return xp.where((onto < grid[0]) | (onto > grid[-1]), 0.0, inside)


def differential(above: Vector) -> Vector:
    """The flux for each MeV on ENERGIES, from the flux above each."""
    xp = numpy_for(above)
    # A copy, since JAX remembers the precision that it first gave an array.
    falls = xp.gradient(-above, ENERGIES.copy())
    # Not ``maximum``, which would halve the slope where the flux is level.
    return xp.where(falls < 0, 0.0, falls)


@overload
def sum_from_top(amounts: Array) -> Array: ...
@overload
def sum_from_top(amounts: np.ndarray) -> np.ndarray: ...
def sum_from_top(amounts: Vector) -> Vector:
    """The integral flux at the edges of bins that hold ``amounts``; 0 at the last edge."""
    xp = np if isinstance(amounts, np.ndarray) else jnp
    return xp.append(xp.cumsum(amounts[::-1])[::-1], 0.0)


@pytree
class Spectrum:
    """Integral flux: ``flux_above[i]`` particles per cm² and day lie above ``grid[i]``.

    It is level below the grid. Whatever lies above the last point is counted at that point.
    """

    grid: Converted[Vector]
    flux_above: Converted[Vector]
    info: SpectrumInfo = label(default=NO_INFO, stand_in=_of_a_spectrum)

    def __post_init__(self) -> None:
        check_fields(self, grid=POSITIVE, flux_above=NON_NEGATIVE)
        _check_grid(self.grid, self.flux_above)
        if not is_traced(self.grid, self.flux_above):
            # Files print four or five digits, so allow a rise of that size.
            rising = np.flatnonzero(self.flux_above[1:] > self.flux_above[:-1] * (1 + 1e-3))
            if rising.size:
                raise JaxseeError(
                    f"an integral flux cannot rise, but it does at {self.grid[rising[0] + 1]:g}. "
                    "Is this a differential spectrum?",
                    code="bad-value",
                )
            object.__setattr__(self, "flux_above", np.minimum.accumulate(self.flux_above))

    @classmethod
    def from_differential(
        cls, grid: ArrayLike, flux: ArrayLike, info: SpectrumInfo = NO_INFO
    ) -> Self:
        """Make a spectrum from a differential flux, taken as a power law between its points.

        Points under 1.5 % apart are joined by lines. A table that fine is a histogram, whose spikes
        at the Bragg peaks a power law would shave.

        Args:
            grid: Rising LETs in MeV·cm²/mg, or energies in MeV.
            flux: The particles per cm² and day from all directions, for each unit of the grid.
            info: Where the spectrum comes from.

        Returns:
            The integral spectrum.
        """
        grid, flux = (
            checked_vector(POSITIVE, "grid", grid),
            checked_vector(NON_NEGATIVE, "flux", flux),
        )
        _check_grid(grid, flux)
        xp = numpy_for(grid, flux)
        # Extra points keep the integral accurate between those of a coarse table.
        pieces = max(1, 1000 // (len(grid) - 1))
        part = (np.arange(pieces + 1) / pieces)[None, :]
        x0, x1, f0, f1 = grid[:-1, None], grid[1:, None], flux[:-1, None], flux[1:, None]
        x = x0 * (x1 / x0) ** part
        curved = (f0 > 0) & (f1 > 0) & (x1 > 1.015 * x0)
        growth = xp.log(xp.where(curved, f1, 1.0)) - xp.log(xp.where(curved, f0, 1.0))
        f = xp.where(curved, f0 * xp.exp(growth * part), f0 + (f1 - f0) * (x - x0) / (x1 - x0))
        step = xp.log(x1 / x0) / pieces
        exponent = growth / pieces + step
        flat = xp.abs(exponent) < 1e-12
        mean = xp.where(flat, 1.0, xp.expm1(exponent) / xp.where(flat, 1.0, exponent))
        lines = xp.maximum(f[:, 1:] + f[:, :-1], 0.0) / 2 * xp.diff(x)
        amounts = xp.where(curved, (f * x)[:, :-1] * step * mean, lines)
        return cls(xp.append(x[:, :-1].ravel(), grid[-1]), sum_from_top(amounts.ravel()), info)

    def integral(self, x: ArrayLike) -> Array:
        """The flux above a LET or an energy.

        Args:
            x: The LET in MeV·cm²/mg, or the energy in MeV.

        Returns:
            Particles per cm² and day from all directions, in the shape of ``x``.
        """
        return self._at(x)[0]

    def differential(self, x: ArrayLike) -> Array:
        """The flux for each unit of LET or energy.

        Args:
            x: The LET in MeV·cm²/mg, or the energy in MeV.

        Returns:
            Particles per cm² and day for each unit of ``x``, in its shape.
        """
        return self._at(x)[1]

    @with_nan_slopes
    def _at(self, x: ArrayLike) -> tuple[Array, Array]:
        bare = self._padded()
        return _look_up(bare.grid, bare.flux_above, NON_NEGATIVE.check("LET or energy", x))

    def _top(self) -> Real:
        """The value that no particle exceeds."""
        xp = numpy_for(self)
        last = xp.minimum(xp.sum(xp.asarray(self.flux_above) > 0), self.grid.size - 1)
        return xp.asarray(self.grid)[last]

    def _padded(self) -> Self:
        """The same spectrum in one of a few sizes and with no label, to share compiled code."""
        size = np.shape(self.grid)[-1]
        extra = max(_SMALLEST_PADDED_SIZE, 1 << (size - 1).bit_length()) - size

        def pad(values: Vector) -> Vector:
            if is_traced(values):
                return jnp.pad(values, (0, extra), mode="edge") if extra else values
            return np.pad(np.asarray(values), (0, extra), mode="edge")

        return updated(self, grid=pad(self.grid), flux_above=pad(self.flux_above), info=NO_INFO)


def _check_grid(grid: Vector, flux: Vector) -> None:
    if np.ndim(grid) != 1 or np.shape(grid) != np.shape(flux) or len(grid) < 2:
        raise JaxseeError(
            "a spectrum needs a grid and a flux of one length, 2 points or more.", code="bad-shape"
        )
    if not is_traced(grid) and np.any(np.diff(grid) <= 0):
        place = grid[np.argmax(np.diff(grid) <= 0) + 1]
        raise JaxseeError(
            f"the grid of a spectrum must rise strictly, but does not at {place:g}.",
            code="bad-value",
        )


@pytree
class LetSpectrum(Spectrum):
    """The ions that reach a part, by their LET in silicon.

    Between its points the flux is a power law, and below the first it is level. Whatever lies above
    the last point is counted at that point. ``space_environment`` computes such a spectrum, and
    ``read_let_spectrum`` reads one.

    Args:
        grid: Rising LETs in MeV·cm²/mg.
        flux_above: The ions per cm² and day from all directions whose LET is above each.
        info: Where the spectrum comes from.

    Examples:
        >>> import jaxsee as see
        >>> ions = see.LetSpectrum(grid=[0.1, 1.0, 100.0], flux_above=[1e4, 1e2, 1e-2])
        >>> print(f"{ions.integral(10.0):.3g} {ions.differential(10.0):.3g}")
        1 0.2
    """

    grid: Converted[Float[Vector, " points"]]
    flux_above: Converted[Float[Vector, " points"]]


@pytree
class ProtonSpectrum(Spectrum):
    """The protons that reach a part, by their energy.

    It is interpolated as a ``LetSpectrum`` is. ``space_environment`` computes one, and
    ``read_proton_spectrum`` reads one.

    Args:
        grid: Rising energies in MeV.
        flux_above: The protons per cm² and day from all directions whose energy is above each.
        info: Where the spectrum comes from.

    Examples:
        >>> import jaxsee as see
        >>> protons = see.ProtonSpectrum.from_differential([10.0, 1000.0], flux=[1e5, 1e1])
        >>> print(f"{protons.integral(100.0):.3g}")
        9e+04
    """

    grid: Converted[Float[Vector, " points"]]
    flux_above: Converted[Float[Vector, " points"]]


@pytree
class ParticleFlux:
    """The energy spectrum of each element, which is what a shield acts on.

    A LET spectrum no longer says which ions it holds, so it cannot be shielded.
    ``read_particle_spectra`` reads these spectra, and ``Exposure.from_flux`` takes them.

    Args:
        flux: The particles per cm², day and MeV per nucleon. It has a row for each of Z = 1, 2, …
            up to 92, and a column for each of ``ParticleFlux.energies``, in MeV per nucleon.
        info: Where the spectra come from.

    Examples:
        >>> import jaxsee as see
        >>> protons = see.ParticleFlux(1e7 * see.ParticleFlux.energies[None, :] ** -2)
        >>> inside = see.Exposure.from_flux(protons).behind(1.0)
        >>> print(f"{inside.protons.integral(10.0):.2e}")
        3.32e+05
    """

    flux: Converted[Float[Vector, "elements energies"]]
    info: SpectrumInfo = label(default=NO_INFO, stand_in=of_particles)
    energies = ENERGIES

    def __post_init__(self) -> None:
        check_fields(self, flux=NON_NEGATIVE)
        shape = np.shape(self.flux)
        if len(shape) != 2 or not 1 <= shape[0] <= ELEMENTS or shape[1] != ENERGIES.size:
            raise JaxseeError(
                f"flux must have 1 to 92 rows of {ENERGIES.size} values.", code="bad-shape"
            )
