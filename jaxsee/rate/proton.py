"""The proton rate of a curve in energy."""

from jax import Array

from jaxsee._core.checks import check_type
from jaxsee._core.tracing import with_nan_slopes
from jaxsee.curves import Curve
from jaxsee.rate.heavy_ion import fold
from jaxsee.spectra import ProtonSpectrum


def checked_protons(protons: ProtonSpectrum) -> ProtonSpectrum:
    check_type("protons", protons, ProtonSpectrum, "a proton spectrum")
    return protons._padded()


@with_nan_slopes
def proton_rate(curve: Curve, protons: ProtonSpectrum) -> Array:
    """The rate of the events that protons cause by nuclear reactions in the part.

    The recoils fly in all directions, so no geometry enters. With the integral flux Φ, as in
    CREME96:

        rate = ∫ σ(E) |dΦ(E)|

    Args:
        curve: The cross section in cm² against proton energy in MeV. For a part with heavy-ion data
            only, ``estimate_proton_curve`` gives one.
        protons: The proton spectrum at the part.

    Returns:
        Events per day, in the shape of the curve's parameters.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> curve = see.Weibull(sigma_sat=1e-11, onset=30.0, width=10.0, shape=1.0)
        >>> print(f"{see.proton_rate(curve, space.protons):.2e}")
        3.66e-06
    """
    check_type("curve", curve, Curve, "a curve such as Weibull or Bendel")
    return fold(curve, checked_protons(protons))
