"""Particle spectra as omnidirectional flux in cm⁻² day⁻¹."""

import dataclasses
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._checks import check_fields, is_traced, nan_unless
from jaxsee._domains import NON_NEGATIVE, POSITIVE, Real
from jaxsee._kernels import kernel
from jaxsee._numerics import safe_divide, safe_log
from jaxsee._pytree import pytree, static, updated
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

    ``solar`` marks a solar event, alone or with other sources, and solar particles alone.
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


def _segment(grid: Real, flux: Real, x: Real) -> tuple[Array, Array]:
    """Flux above ``x`` and its density: a power law between points, a line where one is zero."""
    grid, flux = jnp.asarray(grid), jnp.asarray(flux)
    index = jnp.clip(jnp.searchsorted(grid, x, side="right") - 1, 0, grid.size - 2)
    x0, x1, f0, f1 = grid[index], grid[index + 1], flux[index], flux[index + 1]
    inside = jnp.clip(x, grid[0], grid[-1])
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


def resample(grid: np.ndarray, density: np.ndarray, onto: np.ndarray) -> np.ndarray:
    """A differential flux on another grid: log-log, linear next to a zero, and 0 outside."""
    onto = np.where(np.isclose(onto, grid[-1], rtol=1e-9, atol=0), grid[-1], onto)
    onto = np.where(np.isclose(onto, grid[0], rtol=1e-9, atol=0), grid[0], onto)
    positive = np.interp(onto, grid, density > 0, left=0, right=0) == 1
    logs = np.interp(np.log(onto), np.log(grid), np.log(np.where(density > 0, density, 1.0)))
    return np.where(positive, np.exp(logs), np.interp(onto, grid, density, left=0, right=0))


def sum_from_top(amounts: Real) -> Real:
    """The integral flux at the edges of bins that hold ``amounts``; 0 at the last edge."""
    xp = np if isinstance(amounts, np.ndarray) else jnp
    return xp.append(xp.cumsum(amounts[::-1])[::-1], 0.0)


@pytree
class Spectrum:
    """Integral flux: ``flux_above[i]`` particles per cm² and day lie above ``grid[i]``.

    It is level below the grid. Whatever lies above the last point is counted at that point.
    """

    grid: Real
    flux_above: Real
    info: SpectrumInfo = static(default=NO_INFO)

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
    def from_differential(cls, grid: Real, flux: Real, info: SpectrumInfo = NO_INFO) -> Self:
        """Integrate a differential flux, taken as a power law between its points.

        Points under 1.5 % apart are joined by lines. A table that fine is a histogram, whose spikes
        at the Bragg peaks a power law would shave.
        """
        grid, flux = POSITIVE.check("grid", grid), NON_NEGATIVE.check("flux", flux)
        _check_grid(grid, flux)
        xp = jnp if is_traced(grid, flux) else np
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

    def integral(self, x: Real) -> Array:
        """Flux above ``x``, in cm⁻² day⁻¹."""
        return self._at(x)[0]

    def differential(self, x: Real) -> Array:
        """Flux per unit of ``x``, in cm⁻² day⁻¹."""
        return self._at(x)[1]

    def _at(self, x: Real) -> tuple[Array, Array]:
        bare = self._padded()
        return _look_up(bare.grid, bare.flux_above, NON_NEGATIVE.check("LET or energy", x))

    def _top(self) -> Real:
        """The value that no particle exceeds."""
        xp = jnp if is_traced(self) else np
        last = xp.minimum(xp.sum(xp.asarray(self.flux_above) > 0), self.grid.size - 1)
        return xp.asarray(self.grid)[last]

    def _padded(self) -> Self:
        """The same spectrum in one of a few sizes and with no label, to share compiled code."""
        size = np.shape(self.grid)[-1]
        extra = max(_SMALLEST_PADDED_SIZE, 1 << (size - 1).bit_length()) - size

        def pad(values: Real) -> Real:
            if is_traced(values):
                return jnp.pad(values, (0, extra), mode="edge") if extra else values
            return np.pad(np.asarray(values), (0, extra), mode="edge")

        return updated(self, grid=pad(self.grid), flux_above=pad(self.flux_above), info=NO_INFO)


def _check_grid(grid: Real, flux: Real) -> None:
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
    """Ion flux against LET in silicon (MeV·cm²/mg)."""


@pytree
class ProtonSpectrum(Spectrum):
    """Proton flux against energy (MeV)."""


@pytree
class ParticleFlux:
    """Differential flux of the elements Z = 1, 2, … in cm⁻² day⁻¹ (MeV/u)⁻¹, one row each.

    The columns lie on ``ParticleFlux.energies``. This is what a shield acts on; a LET spectrum no
    longer says which ions it holds, so it cannot be shielded.
    """

    flux: Real
    info: SpectrumInfo = static(default=NO_INFO)
    energies = ENERGIES

    def __post_init__(self) -> None:
        check_fields(self, flux=NON_NEGATIVE)
        shape = np.shape(self.flux)
        if len(shape) != 2 or not 1 <= shape[0] <= ELEMENTS or shape[1] != ENERGIES.size:
            raise JaxseeError(
                f"flux must have 1 to 92 rows of {ENERGIES.size} values.", code="bad-shape"
            )
