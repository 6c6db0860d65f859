"""Where the models depart from the space environment standard, ECSS-E-ST-10-04C."""

from jaxsee.environment import ephemeris
from jaxsee.environment.orbit import Orbit
from jaxsee.notes import assumption

COSMIC_RAY_MODEL = "Matthiä et al. (2013), a variant of ISO 15390"
# The orbits of the navigation satellites lie between these altitudes.
_NAVIGATION_KM = 19_000.0, 24_000.0

SOLAR_CUTOFF_NOTE = assumption(
    "solar-cutoff",
    "Solar particles meet no cutoff beyond L = 5, as ECSS allows. Within it, solar ions carry the "
    "charge min(Z, 14), which lets more of them in than the full stripping that ECSS asks for.",
)
STORM_NOTE = assumption(
    "storm-cutoff",
    "The storm halves every cutoff. That is far more severe than equation B-15 of "
    "ECSS-E-ST-10-04C, and at a low inclination it can double a heavy-ion rate.",
)
ELECTRON_NOTE = assumption(
    "electron-model",
    "The electrons are those of AE-8, where ECSS-E-ST-10-04C asks for IGE-2006 at GEO and for "
    "MEOv2 at the altitude of GPS.",
)
# For a report: the subject, what the standard asks for, and what jaxsee does.
DEPARTURES = (
    (
        "Cosmic rays",
        "ISO 15390",
        f"{COSMIC_RAY_MODEL} with one parameter W for the Sun.",
    ),
    (
        "Magnetic storms",
        "The cutoffs of equation B-15",
        "A stormy magnetosphere has every cutoff halved, which is far more severe. A quiet one has "
        "no storm at all, also during a solar event.",
    ),
    (
        "Solar ions",
        "Fully stripped ions (9.2.2.3b)",
        "They carry the charge min(Z, 14), which lets more of them in.",
    ),
    (
        "Trapped electrons",
        "IGE-2006 at GEO, and MEOv2 at the altitude of GPS",
        "AE-8 on every orbit.",
    ),
)
SOLAR_MINIMUM = (
    "The condition solar-min has W = 20, which imitates CREME96's minimum of 1977. It is not the "
    "highest steady rate: a deep minimum, near W = 0, gives about a sixth more cosmic-ray events."
)


def asks_for_other_electrons(orbit: Orbit) -> bool:
    if orbit._is_tabulated or orbit.outside_magnetosphere:
        return False
    low, high = _NAVIGATION_KM
    return ephemeris.is_synchronous(orbit) or bool(low < orbit.perigee_km < high)
