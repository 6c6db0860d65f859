"""Heavy-ion rates: the integral rectangular parallelepiped (IRPP) method and two simpler ones."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.caches.memory import RATE_TABLES
from jaxsee._core.checks import check_type
from jaxsee._core.columns import SHARES, Level
from jaxsee._core.cpu.series import vector_log
from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import Block, batch_size, elementwise
from jaxsee._core.platforms import size_for_device
from jaxsee._core.pytree import pytree, updated
from jaxsee._core.tracing import nan_unless, with_nan_slopes
from jaxsee._core.types import Real
from jaxsee.curves import Curve, TabulatedCurve
from jaxsee.rate import effective_flux as flux
from jaxsee.rate.box import Box, fixed_aspect, funnel_over_depth
from jaxsee.rate.kernel import log_flux_at, mean_flux
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.spectra import LetSpectrum, Spectrum

BOUND_ASPECTS = np.geomspace(0.01, 1.0, 128)


def for_each_curve(
    f: Callable[..., Array], curve: Curve, *others: object, block: Block = "usual"
) -> Array:
    """Broadcast ``f`` over array-valued parameters; the arrays of a table are one curve."""
    if isinstance(curve, TabulatedCurve):
        return (
            elementwise(lambda *rest: f(curve, *rest), *others, block=block) if others else f(curve)
        )
    return elementwise(f, curve, *others, block=block)


@pytree
class RateTable:
    """One spectrum and one geometry, prepared for the rates of any number of curves.

    ``rate_table`` makes one. It is a pytree, so it can be passed into ``jit`` and ``sweep``.

    Attributes:
        log_flux: The logarithm of the effective flux, which is the rate of a step for each cm².
        volume: The box that it was made for.
        highest_let: The highest LET in the spectrum, in MeV·cm²/mg.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> table = see.rate_table(space.ions, see.SensitiveVolume(depth_um=2.0))
        >>> print(f"{table.rate(see.Weibull(2e-5, 5.0, 20.0, 1.5)):.2e}")
        3.40e-05
    """

    log_flux: Array | flux.BoxFamily
    volume: SensitiveVolume
    highest_let: Real

    @with_nan_slopes
    def rate(self, curve: Curve) -> Array:
        """The heavy-ion rate of a curve: the same number as ``heavy_ion_rate`` gives.

        Args:
            curve: The cross section in cm² against LET in MeV·cm²/mg.

        Returns:
            Events per day, in the shape of the curve's parameters.
        """
        check_type("curve", curve, Curve, "a curve such as Weibull or Step")
        return _table_rate(self, curve)

    def _rate(self, curve: Curve) -> Array:
        # σsat = 0 has no box, and no rate whichever box stands in.
        log_sigma = vector_log(jnp.maximum(curve.sigma_sat, 1e-30))
        return self._rate_per_cm2(curve, log_sigma) * curve.sigma_sat

    def _rate_per_cm2(self, curve: Curve, log_sigma: Real) -> Array:
        """Rate over σsat for the shape of ``curve``, in the box of area exp(log_sigma)."""
        # Where σsat cannot change the box's shape, a gradient is spared the sum for it.
        box = Box(self.volume, log_sigma if self.volume._changes_shape else 0.0, self.highest_let)
        if rises := curve._rises():
            total = sum(share * mean_flux(self.log_flux, box, rise) for share, rise in rises)
        else:
            row, level, track = box.in_table()
            reach = self.highest_let * track
            thresholds, shares = curve._steps(reach)
            total = jnp.sum(
                shares * jnp.exp(log_flux_at(self.log_flux, row, level, thresholds / reach))
            )
        # One test on the sum, since one on each node would keep XLA from vectorising the rest.
        total = jnp.where(total <= math.exp(flux.LOG_FLOOR + 2), 0.0, total)
        return nan_unless(curve._valid() & self.volume._valid(), total)


@kernel
def _table_rate(table: RateTable, curve: Curve) -> Array:
    return for_each_curve(table._rate, curve, block="all")


def _lazy_table(ions: LetSpectrum, volume: SensitiveVolume) -> RateTable:
    """A table whose rows are computed when they are looked up, if it has more than one."""
    # The barrier stops XLA from folding a constant table at compile time, which takes minutes.
    highest, bins = flux.bin_ions(lax.optimization_barrier(ions))
    aspect = None if volume.aspect is None else fixed_aspect(volume)
    shape = (volume.elongation, aspect, funnel_over_depth(volume))
    shape = lax.optimization_barrier(jax.tree.map(lambda x: jnp.asarray(x, float), shape))
    family = flux.BoxFamily(bins, *shape)
    if family.aspect is not None and not volume._changes_shape:
        row = flux.log_flux_rows(bins, family.aspect[None], family.elongation, jnp.zeros(1))
        return RateTable(row, volume, highest)
    return RateTable(family, volume, highest)


@kernel
def _whole_table(ions: LetSpectrum, volume: SensitiveVolume) -> RateTable:
    table = _lazy_table(ions, volume)
    if isinstance(table.log_flux, flux.BoxFamily):
        return updated(table, log_flux=flux.whole_table(table.log_flux))
    return table


def checked_ions(ions: LetSpectrum) -> LetSpectrum:
    check_type("ions", ions, LetSpectrum, "a LET spectrum")
    return ions._padded()


def checked_volume(volume: SensitiveVolume | None) -> SensitiveVolume:
    volume = SensitiveVolume() if volume is None else volume
    check_type("volume", volume, SensitiveVolume, "a SensitiveVolume")
    return volume


def rate_table(ions: LetSpectrum, volume: SensitiveVolume | None = None) -> RateTable:
    """Do the work of ``heavy_ion_rate`` that depends only on the spectrum and the geometry.

    After this, a rate is a short sum of look-ups, so use it for rates in a loop. The last four
    tables are kept, and asking for one of them again costs nothing.

    Args:
        ions: The LET spectrum at the part.
        volume: The box that collects the charge. ``None`` stands for Z/√(XY) = 0.2.

    Returns:
        The table, whose ``rate`` takes a curve.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> table = see.rate_table(space.ions, see.SensitiveVolume(depth_um=2.0))
        >>> for onset in (1.0, 10.0):
        ...     print(f"{table.rate(see.Weibull(2e-5, onset, 20.0, 1.5)):.2e}")
        1.06e-04
        1.62e-05
    """
    return RATE_TABLES.call(_whole_table, checked_ions(ions), checked_volume(volume))


@kernel
def _heavy_ion_rate(curve: Curve, ions: LetSpectrum, volume: SensitiveVolume) -> Array:
    def one(curve: Curve, box: SensitiveVolume) -> Array:
        return _lazy_table(ions, box)._rate(curve)

    # Boxes that differ only in depth or cells share one table. Others each need rows of their own.
    own_rows = batch_size(
        volume.aspect, volume.elongation, volume.funnel_um, funnel_over_depth(volume)
    )
    # The rows of one box take a few MB while they are made.
    block: Block = size_for_device(16, 256) if own_rows > 1 else "all"
    return for_each_curve(one, curve, volume, block=block)


@with_nan_slopes
def heavy_ion_rate(curve: Curve, ions: LetSpectrum, volume: SensitiveVolume | None = None) -> Array:
    """The rate of the events that ions cause by their own charge.

    This is the integral rectangular parallelepiped (IRPP) method of ECSS-E-ST-10-12 and CREME96.
    For a box of depth Z, surface S and funnel f, in the integral flux F:

        rate = cells · (S/4) ∫ |dF(L)| · E_chord[ w(L · (chord + f) / (Z + f)) ],   w = σ/σsat

    The mean is over the chords of ``chord_survival``. With a ``Step`` it is the RPP method. The
    rate is differentiable in the curve, the spectrum and the volume. It comes with no notes, and
    leaves out the reactions of protons; ``event_rates`` gives both.

    Args:
        curve: The cross section in cm² against LET in MeV·cm²/mg.
        ions: The LET spectrum at the part.
        volume: The box that collects the charge. ``None`` stands for Z/√(XY) = 0.2.

    Returns:
        Events per day, in the shape to which the parameters of the curve and the volume broadcast.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> volume = see.SensitiveVolume(depth_um=2.0)
        >>> print(f"{see.heavy_ion_rate(curve, space.ions, volume):.2e}")
        3.40e-05
    """
    check_type("curve", curve, Curve, "a curve such as Weibull or Step")
    return _heavy_ion_rate(curve, checked_ions(ions), checked_volume(volume))


@kernel
def fold(curve: Curve, spectrum: Spectrum) -> Array:
    """∫ σ(x) |dF(x)|."""

    def one(curve: Curve) -> Array:
        thresholds, shares = curve._steps(spectrum._top())
        rate = curve.sigma_sat * jnp.sum(shares * spectrum.integral(thresholds))
        return nan_unless(curve._valid(), rate)

    return for_each_curve(one, curve)


@with_nan_slopes
def spectral_rate(curve: Curve, ions: LetSpectrum) -> Array:
    """The heavy-ion rate with no geometry, as a spreadsheet would compute it.

        rate = ∫ σ(L) |dF(L)|

    Every ion counts as if it came at normal incidence. That misses the long slanted tracks, so the
    rate is far too low for a high onset. Use it to compare, and ``heavy_ion_rate`` to decide.

    Args:
        curve: The cross section in cm² against LET in MeV·cm²/mg.
        ions: The LET spectrum at the part.

    Returns:
        Events per day.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> print(f"{see.spectral_rate(curve, space.ions):.2e}")
        6.56e-06
    """
    check_type("curve", curve, Curve, "a curve such as Weibull or Step")
    return fold(curve, checked_ions(ions))


@kernel
def _rates_over_aspects(curve: Curve, ions: LetSpectrum) -> tuple[Array, Array, Array]:
    ions, aspects = lax.optimization_barrier((ions, jnp.asarray(BOUND_ASPECTS, float)))
    highest, bins = flux.bin_ions(ions)
    rows = flux.log_flux_rows(bins, aspects, 1.0, jnp.zeros_like(aspects))[:, None]

    def in_widest_columns(row: Array, track: Array) -> Array:
        first, level = jnp.zeros((), jnp.int32), Level(jnp.zeros(()), jnp.ones(()))
        return log_flux_at(row, first, level, tracks[0] / track * SHARES.copy())

    @with_nan_slopes
    def rate(row: Array, aspect: Array) -> Array:
        return _table_rate(RateTable(row, SensitiveVolume(aspect=aspect), highest), curve)

    tracks = flux.longest_track(1 / aspects, 1.0, 0.0)
    envelope = jax.vmap(in_widest_columns)(rows, tracks).max(axis=0)
    rows = jnp.concatenate([rows, envelope[None, None]])
    rates = jax.vmap(rate)(rows, jnp.append(aspects, aspects[0]))
    # Each aspect has its own nodes, so the quadrature alone could put one above the bound.
    return rates[:-1].min(axis=0), rates[:-1].max(axis=0), rates.max(axis=0)


@with_nan_slopes
def geometry_range(curve: Curve, ions: LetSpectrum) -> tuple[Array, Array]:
    """How far the heavy-ion rate can move if the depth of the box is not known.

    It is ``heavy_ion_rate`` in square boxes with no funnel, over Z/X from 0.01 to 1.

    Args:
        curve: The cross section in cm² against LET in MeV·cm²/mg.
        ions: The LET spectrum at the part.

    Returns:
        The lowest and the highest rate, in events per day.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> [f"{rate:.2e}" for rate in see.geometry_range(curve, space.ions)]
        ['5.69e-06', '3.85e-05']
    """
    check_type("curve", curve, Curve, "a curve such as Weibull or Step")
    return _rates_over_aspects(curve, checked_ions(ions))[:2]


@with_nan_slopes
def upper_bound_rate(curve: Curve, ions: LetSpectrum) -> Array:
    """A heavy-ion rate that no box with Z/X from 0.01 to 1 exceeds.

    At each threshold it takes the highest effective flux Φ of any such box, so it also holds for a
    part whose cells differ in shape.

        rate = ∫ max over boxes of Φ(L) · dσ(L)

    Args:
        curve: The cross section in cm² against LET in MeV·cm²/mg.
        ions: The LET spectrum at the part.

    Returns:
        Events per day.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> print(f"{see.upper_bound_rate(curve, space.ions):.2e}")
        3.85e-05
    """
    check_type("curve", curve, Curve, "a curve such as Weibull or Step")
    return _rates_over_aspects(curve, checked_ions(ions))[2]
