"""Heavy-ion rates: the integral rectangular parallelepiped (IRPP) method and two simpler ones."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._checks import Real, check_type, nan_unless
from jaxsee._kernels import kernel
from jaxsee._numerics import BLOCK, batch_size, elementwise
from jaxsee._pytree import pytree, updated
from jaxsee.curves import Curve, TabulatedCurve, Weibull
from jaxsee.rate import bulk
from jaxsee.rate import effective_flux as flux
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.spectra import LetSpectrum, Spectrum
from jaxsee.units import CM2_PER_UM2

BOUND_ASPECTS = np.geomspace(0.01, 1.0, 129)
_BOXES_AT_ONCE = 16


def for_each_curve(f: Real, curve: Curve, *others: Real, block: int = BLOCK) -> Array:
    """Broadcast ``f`` over array-valued parameters; the arrays of a table are one curve."""
    if isinstance(curve, TabulatedCurve):
        return (
            elementwise(lambda *rest: f(curve, *rest), *others, block=block) if others else f(curve)
        )
    return elementwise(f, curve, *others, block=block)


@pytree
class RateTable:
    """The effective flux of one spectrum and geometry, ready for any number of curves.

    Build it once with ``rate_table`` when rates are computed in a loop or in batches.
    """

    log_flux: Array | flux.BoxFamily
    volume: SensitiveVolume
    highest_let: Array

    def rate(self, curve: Curve) -> Array:
        """Events per day; the same number as ``heavy_ion_rate`` gives."""
        check_type("curve", curve, Curve, "a curve such as Weibull or Step")
        return _table_rate(self, curve)

    def _rate(self, curve: Curve, in_bulk: bool = False) -> Array:
        # σsat = 0 has no box, and no rate whichever box stands in.
        log_sigma = jnp.log(jnp.maximum(curve.sigma_sat, 1e-30))
        return curve.sigma_sat * self._rate_per_cm2(curve, log_sigma, in_bulk)

    def _rate_per_cm2(self, curve: Curve, log_sigma: Real, in_bulk: bool = False) -> Array:
        """Rate over σsat for the shape of ``curve``, in the box of area exp(log_sigma)."""
        volume = self.volume
        log_side = (log_sigma - jnp.log(volume.cells) - math.log(CM2_PER_UM2)) / 2
        if volume.depth_um is not None:
            log_shape = log_aspect = jnp.log(volume.depth_um) - log_side
        else:
            log_shape = log_aspect = jnp.log(volume.aspect)
            if volume.funnel_um is not None:
                log_shape = log_aspect + log_side - jnp.log(jnp.maximum(volume.funnel_um, 1e-12))
        slenderness = (volume.elongation + 1 / volume.elongation) * jnp.exp(-2 * log_aspect)
        reach, table = self.highest_let * jnp.sqrt(1 + slenderness), self.log_flux
        if in_bulk and isinstance(curve, Weibull) and not isinstance(table, flux.BoxFamily):
            total = bulk.folded(table, log_shape, curve, reach)
        else:
            thresholds, shares = curve._steps(reach)
            total = jnp.sum(shares * jnp.exp(self._log_flux_at(log_shape, thresholds)))
        # One test on the sum, since one on each node would keep XLA from vectorising the rest.
        total = jnp.where(total <= math.exp(flux.LOG_FLOOR + 2), 0.0, total)
        return nan_unless(curve._valid() & volume._valid(), total)

    def _log_flux_at(self, log_shape: Array, let: Array) -> Array:
        column, right = flux.column_cell(let)
        table = self.log_flux
        if not isinstance(table, flux.BoxFamily) and table.shape[0] == 1:
            low, high = flux.entries(table, column, (0,))
            return low + right * (high - low)
        row, up = flux.row_cell(log_shape)
        if isinstance(table, flux.BoxFamily):
            a, b, c, d = flux.corners(table, row, column)
        else:
            a, b, c, d = flux.entries(table, row * flux.COLUMNS + column, flux.TWO_ROWS)
        low, high = a + up * (c - a), b + up * (d - b)
        return low + right * (high - low)


@kernel
def _table_rate(table: RateTable, curve: Curve) -> Array:
    if bulk.pays(curve):
        return elementwise(lambda one: table._rate(one, in_bulk=True), curve, block=bulk.BLOCK)
    return for_each_curve(table._rate, curve)


def _lazy_table(ions: LetSpectrum, volume: SensitiveVolume) -> RateTable:
    """A table whose rows are computed when they are looked up, if it has more than one."""
    ions = lax.optimization_barrier(ions)
    bins = flux.bin_ions(ions)
    if volume.depth_um is None and volume.funnel_um is None:
        aspect = lax.optimization_barrier(jnp.asarray([volume.aspect], float))
        row = flux.log_flux_rows(bins, aspect, volume.elongation, jnp.zeros(1))
        return RateTable(row, volume, ions._top())
    has_both = volume.depth_um is not None and volume.funnel_um is not None
    funnel = volume.funnel_um / volume.depth_um if has_both else 0.0
    family = flux.BoxFamily(bins, volume.elongation, volume.aspect, funnel)
    return RateTable(jax.tree.map(lambda x: jnp.asarray(x, float), family), volume, ions._top())


@kernel
def _whole_table(ions: LetSpectrum, volume: SensitiveVolume) -> RateTable:
    table = _lazy_table(ions, volume)
    if isinstance(table.log_flux, flux.BoxFamily):
        return updated(table, log_flux=flux.family_rows(table.log_flux, jnp.arange(flux.ROWS)))
    return table


def checked_ions(ions: LetSpectrum) -> LetSpectrum:
    check_type("ions", ions, LetSpectrum, "a LET spectrum")
    return ions._padded()


def checked_volume(volume: SensitiveVolume | None) -> SensitiveVolume:
    volume = SensitiveVolume() if volume is None else volume
    check_type("volume", volume, SensitiveVolume, "a SensitiveVolume")
    return volume


def rate_table(ions: LetSpectrum, volume: SensitiveVolume | None = None) -> RateTable:
    """Tabulate the effective flux; after this a rate costs 32 look-ups."""
    return _whole_table(checked_ions(ions), checked_volume(volume))


@kernel
def _heavy_ion_rate(curve: Curve, ions: LetSpectrum, volume: SensitiveVolume) -> Array:
    if batch_size(volume) > 1:
        return for_each_curve(
            lambda one, box: _lazy_table(ions, box)._rate(one), curve, volume, block=_BOXES_AT_ONCE
        )
    many = not isinstance(curve, TabulatedCurve) and batch_size(curve) >= flux.WHOLE_TABLE_FROM
    scalar = jax.tree.map(jnp.squeeze, volume)
    rates = _table_rate((_whole_table if many else _lazy_table)(ions, scalar), curve)
    return jnp.broadcast_arrays(rates, *jax.tree.leaves(volume))[0]


def heavy_ion_rate(curve: Curve, ions: LetSpectrum, volume: SensitiveVolume | None = None) -> Array:
    """Events per day by direct ionisation: IRPP, or RPP when the curve is a ``Step``.

    rate = cells · (S/4) ∫ |dF(L)| · E_chord[w(L · (chord + f)/(Z + f))], with w = σ/σsat.
    With no volume, Z/X = 0.2. Array-valued parameters broadcast.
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


def spectral_rate(curve: Curve, ions: LetSpectrum) -> Array:
    """∫ σ(L) |dF(L)| per day, with no geometry: every ion counts as if at normal incidence.

    This misses the long slanted tracks, so it is far too low for a high onset.
    """
    check_type("curve", curve, Curve, "a curve such as Weibull or Step")
    return fold(curve, checked_ions(ions))


@kernel
def _rates_over_aspects(curve: Curve, ions: LetSpectrum) -> tuple[Array, Array, Array]:
    ions, aspects = lax.optimization_barrier((ions, jnp.asarray(BOUND_ASPECTS, float)))
    rows = flux.log_flux_rows(flux.bin_ions(ions), aspects, 1.0, jnp.zeros_like(aspects))

    def rate(row: Array, aspect: Array) -> Array:
        return _table_rate(RateTable(row[None], SensitiveVolume(aspect=aspect), ions._top()), curve)

    rows = jnp.concatenate([rows, rows.max(axis=0, keepdims=True)])
    rates = jax.vmap(rate)(rows, jnp.append(aspects, aspects[0]))
    # Each aspect has its own nodes, so the quadrature alone could put one above the bound.
    return rates[:-1].min(axis=0), rates[:-1].max(axis=0), rates.max(axis=0)


def geometry_range(curve: Curve, ions: LetSpectrum) -> tuple[Array, Array]:
    """The lowest and highest rate per day over Z/X from 0.01 to 1, with no funnel."""
    check_type("curve", curve, Curve, "a curve such as Weibull or Step")
    return _rates_over_aspects(curve, checked_ions(ions))[:2]


def upper_bound_rate(curve: Curve, ions: LetSpectrum) -> Array:
    """The rate per day with, at each LET, the highest effective flux over Z/X from 0.01 to 1."""
    check_type("curve", curve, Curve, "a curve such as Weibull or Step")
    return _rates_over_aspects(curve, checked_ions(ions))[2]
