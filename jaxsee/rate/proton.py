"""The proton rate of a curve in energy."""

from jax import Array

from jaxsee._checks import check_type
from jaxsee.curves import Curve
from jaxsee.rate.heavy_ion import fold
from jaxsee.spectra import ProtonSpectrum


def checked_protons(protons: ProtonSpectrum) -> ProtonSpectrum:
    check_type("protons", protons, ProtonSpectrum, "a proton spectrum")
    return protons._padded()


def proton_rate(curve: Curve, protons: ProtonSpectrum) -> Array:
    """Events per day from nuclear reactions: ∫ σ(E) |dΦ(E)|, for a curve in MeV."""
    check_type("curve", curve, Curve, "a curve such as Weibull or Bendel")
    return fold(curve, checked_protons(protons))
