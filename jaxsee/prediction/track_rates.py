"""The rate of a part along a track.

A rate is linear in the flux. So it is computed once for each of some cutoffs, and once for each
band of trapped protons, and every step of the track is a sum of those.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee import _defaults
from jaxsee._checks import check_type
from jaxsee._domains import POSITIVE, Real
from jaxsee._kernels import kernel, kernel_with
from jaxsee._numerics import safe_log
from jaxsee._pytree import pytree, updated
from jaxsee.curves import Curve
from jaxsee.environment import sources
from jaxsee.environment.shielded import Exposure, as_sectors
from jaxsee.environment.track import BAND_ENERGIES, Track
from jaxsee.environment.transport import SectorShield
from jaxsee.errors import JaxseeError
from jaxsee.rate.heavy_ion import checked_volume, heavy_ion_rate
from jaxsee.rate.proton import proton_rate
from jaxsee.rate.proton_estimate import estimate_proton_curve
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.spectra import ELEMENTS, ENERGIES, NO_INFO

# Even in ln(cutoff + offset), from no cutoff to more than any on the equator.
_OFFSET_GV = 0.25
_CUTOFFS_GV = np.geomspace(_OFFSET_GV, 20.0, 48) - _OFFSET_GV
_LOG_OF_NO_RATE = -80.0


@pytree
class TrackRates:
    """Events per day at each step of the ``track``, by source."""

    cosmic_rays_per_day: Array
    trapped_per_day: Array
    solar_per_day: Array
    track: Track

    @property
    def total_per_day(self) -> Array:
        return self.cosmic_rays_per_day + self.trapped_per_day + self.solar_per_day

    @property
    def mean_per_day(self) -> Array:
        return self.total_per_day.mean()


@kernel_with(8)
def _rates_within(
    curve: Curve | None,
    proton_curve: Curve | None,
    volume: SensitiveVolume,
    shield: SectorShield,
    flux: Array,
    measure: Array,
    lows: Array,
    highs: Array,
    proton_ionisation: bool,
) -> Array:
    """For each pair of ends, the rate from the particles whose ``measure`` lies between them."""

    def rate(ends: tuple[Array, Array]) -> Array:
        # A point of the grid stands for the cell around it, which an end cuts in part.
        cell = jnp.pad(jnp.diff(measure), ((0, 0), (0, 1)), "edge")
        low, high = (jnp.clip((measure - end) / cell + 0.5, 0.0, 1.0) for end in ends)
        exposure = Exposure((flux * (low - high),), ("",), (False,), NO_INFO)
        inside = exposure.behind(shield, proton_ionisation=proton_ionisation)
        assert inside.ions is not None and inside.protons is not None
        total = jnp.zeros(())
        if curve is not None:
            ions = inside.ions
            has_ions = jnp.any(ions.flux_above != 0)
            total += lax.cond(has_ions, lambda: heavy_ion_rate(curve, ions, volume), lambda: total)
        return total if proton_curve is None else total + proton_rate(proton_curve, inside.protons)

    return lax.map(rate, (lows, highs))


@kernel
def _at_cutoffs(rates: Array, cutoffs_gv: Array) -> Array:
    logs = jnp.interp(
        jnp.log(cutoffs_gv + _OFFSET_GV),
        np.log(_CUTOFFS_GV + _OFFSET_GV),
        safe_log(rates, _LOG_OF_NO_RATE, 1e-34),
    )
    return jnp.where(logs <= _LOG_OF_NO_RATE + 1, 0.0, jnp.exp(logs))


def rates_along_track(
    curve: Curve | None,
    track: Track,
    shield_g_cm2: Real,
    volume: SensitiveVolume | None = None,
    *,
    proton_curve: Curve | None = None,
    protons: bool = True,
    proton_estimate: str = _defaults.PROTON_ESTIMATE,
    proton_ionisation: bool = False,
    bits: Real = 1.0,
) -> TrackRates:
    """The rate of one part at each step, differentiable in its curves, its box and the shield.

    The options are those of ``event_rates``.
    """
    check_type("track", track, Track, "the result of orbit_track")
    if protons and proton_curve is None and curve is not None:
        proton_curve = estimate_proton_curve(curve, proton_estimate)
    if curve is None and not (protons and proton_curve):
        raise JaxseeError("there is nothing to compute: give a curve.", code="missing")
    shield, bits = as_sectors(shield_g_cm2), POSITIVE.check("bits", bits)
    updated(track.outside, info=NO_INFO)._describe(shield)
    part = (curve, proton_curve if protons else None, checked_volume(volume), shield)
    beyond = np.full(_CUTOFFS_GV.size, 1e9)

    def rates(flux: Real, measure: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> Array:
        return bits * _rates_within(*part, flux, measure, lows, highs, proton_ionisation)

    def through_the_field(flux: Real, cutoffs_gv: Real, solar: bool) -> Array:
        above_each = rates(flux, sources.rigidity_gv(solar), _CUTOFFS_GV, beyond)
        return track.open_sky * _at_cutoffs(above_each, cutoffs_gv)

    cosmic_rays, trapped, *solar = track.outside.fluxes
    # Padded to the shapes of the cosmic rays, so that one compiled kernel serves all sources.
    edges = np.concatenate([[0.0], BAND_ENERGIES[1:], beyond])[: beyond.size + 1]
    by_band = rates(
        jnp.pad(trapped, ((0, ELEMENTS - 1), (0, 0))),
        np.tile(ENERGIES, (ELEMENTS, 1)),
        edges[:-1],
        edges[1:],
    )[: BAND_ENERGIES.size]
    quiet = through_the_field(cosmic_rays, track.cutoff_gv, False)
    return TrackRates(
        quiet,
        jnp.sum(track.bands * by_band, axis=1),
        through_the_field(solar[0], track.solar_cutoff_gv, True) if solar else 0 * quiet,
        track,
    )
