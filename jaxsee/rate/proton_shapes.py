"""The shapes that a proton curve may have, where a test at one energy cannot tell them apart."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core.kernels import kernel
from jaxsee._core.pytree import assemble
from jaxsee._core.types import Real
from jaxsee.curves import Weibull, weibull_fraction
from jaxsee.rate.heavy_ion import fold
from jaxsee.spectra import ProtonSpectrum

# jaxsee's own choice of onset and width in MeV, and shape. They run from a curve that is level by
# 40 MeV to one that still doubles beyond 200 MeV.
SHAPES = np.array(
    [
        (onset, width, shape)
        for onset in (5.0, 20.0)
        for width, shape in ((30, 1.0), (10, 1.0), (30, 2.0), (90, 2.0), (150, 1.0), (300, 1.0))
    ]
)
DEFAULT_SHAPE = 0
# No real curve is exactly one of them, so a shape's rate has a lognormal factor of this spread.
SHAPE_SPREAD = 1.2


def shape_in_words(place: int) -> str:
    return "a Weibull with onset {:g} MeV, width {:g} MeV and shape {:g}".format(*SHAPES[place])


@kernel
def shares_seen(energy_mev: Real) -> Array:
    """σ/σsat of each shape, along a new last axis."""
    energy = jnp.asarray(energy_mev)[..., None]
    return weibull_fraction(energy, *(jnp.expand_dims(x, range(energy.ndim - 1)) for x in SHAPES.T))


@kernel
def unit_rates(protons: ProtonSpectrum) -> Array:
    """The events per day of each shape, for a σsat of 1 cm². The spectrum is a padded one."""
    onset, width, shape = map(jnp.asarray, SHAPES.T)
    return fold(assemble(Weibull, sigma_sat=1.0, onset=onset, width=width, shape=shape), protons)


def curve_through(energy_mev: float, sigma: float, place: int = DEFAULT_SHAPE) -> Weibull:
    return Weibull(sigma / float(shares_seen(energy_mev)[place]), *SHAPES[place].tolist())


def rates_per_cm2(energy_mev: float, protons: ProtonSpectrum) -> np.ndarray:
    """The events per day of each shape, for each cm² of cross section at this energy."""
    return np.asarray(unit_rates(protons._padded()), float) / np.asarray(shares_seen(energy_mev))
