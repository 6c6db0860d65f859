"""The rate of a part along a track.

A rate is linear in the flux. So it is computed once for each of some cutoffs, and once for each
band of trapped protons, and every step of the track is a sum of those.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.domains import POSITIVE, ProtonEstimate
from jaxsee._core.kernels import kernel, kernel_with
from jaxsee._core.numerics import safe_log
from jaxsee._core.pytree import pytree, updated
from jaxsee._core.types import Real, Vector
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
    """The rate of a part at each step of a track. ``rates_along_track`` gives it.

    Attributes:
        cosmic_rays_per_day: The events per day from cosmic rays.
        trapped_per_day: The events per day from trapped protons.
        solar_per_day: The events per day from a solar event.
        track: The track, with the time and the place of each step.

    Examples:
        >>> import jaxsee as see
        >>> track = see.orbit_track("550km,98deg", start="2027-01-01", hours=24)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> rates = see.rates_along_track(curve, track, 1.0, see.SensitiveVolume(depth_um=2.0))
        >>> peak = rates.total_per_day.argmax()
        >>> print(f"{track.latitude_deg[peak]:.0f}° north, {track.longitude_deg[peak]:.0f}° east")
        -34° north, -55° east
    """

    cosmic_rays_per_day: Float[Array, " steps"]
    trapped_per_day: Float[Array, " steps"]
    solar_per_day: Float[Array, " steps"]
    track: Track

    @property
    def total_per_day(self) -> Float[Array, " steps"]:
        """The events per day from all sources, at each step."""
        return self.cosmic_rays_per_day + self.trapped_per_day + self.solar_per_day

    @property
    def mean_per_day(self) -> Array:
        """The mean of the total over the track, in events per day."""
        return self.total_per_day.mean()


@kernel_with(8)
def _rates_within(
    curve: Curve | None,
    proton_curve: Curve | None,
    volume: SensitiveVolume,
    shield: SectorShield,
    flux: Vector,
    measure: Vector,
    lows: Vector,
    highs: Vector,
    proton_ionisation: bool,
) -> Array:
    """For each pair of ends, the rate from the particles whose ``measure`` lies between them."""

    def rate(ends: tuple[Array, Array]) -> Array:
        # A point of the grid stands for the cell around it, which an end cuts in part.
        cell = jnp.pad(jnp.diff(measure), ((0, 0), (0, 1)), "edge")
        low, high = (jnp.clip((measure - end) / cell + 0.5, 0.0, 1.0) for end in ends)
        exposure = Exposure((flux * (low - high),), ("",), (False,), NO_INFO)
        inside = exposure.behind(shield, proton_ionisation=proton_ionisation)
        total = jnp.zeros(())
        if curve is not None:
            ions = inside.ions
            has_ions = jnp.any(ions.flux_above != 0)
            total += lax.cond(has_ions, lambda: heavy_ion_rate(curve, ions, volume), lambda: total)
        return total if proton_curve is None else total + proton_rate(proton_curve, inside.protons)

    return lax.map(rate, (lows, highs))


@kernel
def _at_cutoffs(rates: Array, cutoffs_gv: Vector) -> Array:
    logs = jnp.interp(
        jnp.log(cutoffs_gv + _OFFSET_GV),
        np.log(_CUTOFFS_GV + _OFFSET_GV),
        safe_log(rates, _LOG_OF_NO_RATE, 1e-34),
    )
    return jnp.where(logs <= _LOG_OF_NO_RATE + 1, 0.0, jnp.exp(logs))


def rates_along_track(
    curve: Curve | None,
    track: Track,
    shield_g_cm2: Real | SectorShield,
    volume: SensitiveVolume | None = None,
    *,
    proton_curve: Curve | None = None,
    protons: bool = True,
    proton_estimate: ProtonEstimate = defaults.PROTON_ESTIMATE,
    proton_ionisation: bool = False,
    bits: Real = 1.0,
) -> TrackRates:
    """The rate of one part at each step of a track.

    A rate is linear in the flux. So ``heavy_ion_rate`` and ``proton_rate`` are computed for 48
    cutoffs and 21 bands of trapped protons, and each step is summed from those. The result is
    differentiable in the curves, the box and the shield.

    Args:
        curve: The cross section in cm² against LET in MeV·cm²/mg, or ``None`` for protons alone.
        track: The result of ``orbit_track``.
        shield_g_cm2: The aluminium in g/cm², or a ``SectorShield``. 1 mm is 0.27 g/cm².
        volume: The box that collects the charge. ``None`` stands for Z/√(XY) = 0.2.
        proton_curve: The measured cross section in cm² against proton energy in MeV. Without it,
            one is estimated from the ion curve.
        protons: Whether to count the events that protons cause by nuclear reactions.
        proton_estimate: The method of ``estimate_proton_curve``, where protons are estimated.
        proton_ionisation: Whether the LET spectrum also holds the protons themselves. That matters
            for an onset under about 2 MeV·cm²/mg.
        bits: For curves per bit, the bits of the device, by which the rates are multiplied.

    Returns:
        The events per day at each step, by source.

    Examples:
        >>> import jaxsee as see
        >>> track = see.orbit_track("550km,98deg", start="2027-01-01", hours=24)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> rates = see.rates_along_track(curve, track, 1.0, see.SensitiveVolume(depth_um=2.0))
        >>> print(f"mean {rates.mean_per_day:.1e}, peak {rates.total_per_day.max():.1e}")
        mean 1.9e-05, peak 8.3e-04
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

    def rates(flux: Vector, measure: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> Array:
        return _rates_within(*part, flux, measure, lows, highs, proton_ionisation) * bits

    def through_the_field(flux: Vector, cutoffs_gv: Vector, solar: bool) -> Array:
        above_each = rates(flux, sources.rigidity_gv(solar), _CUTOFFS_GV, beyond)
        return _at_cutoffs(above_each, cutoffs_gv) * track.open_sky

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
