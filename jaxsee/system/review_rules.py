"""What a design review asks of each part, after ECSS-Q-ST-60-15C."""

from jaxsee._core import defaults
from jaxsee._core.defaults import REQUIRED_MARGIN
from jaxsee.environment.niel import equivalent_fluence
from jaxsee.system.margins import LOT_TEST_MARGIN, Levels
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.tolerance_keys import is_optoelectronic, material_of

STANDARD = "ECSS-Q-ST-60-15C"
PROTON_MARGIN = 10.0
# Onsets, in MeV·cm²/mg, from which on no proton rate is needed, and no rate at all.
NO_PROTONS_LET, NO_RATE_LET = 15.0, defaults.TEST_LET
# In protons of 50 MeV per cm².
_BIPOLAR_FLUENCE = 2e11

DOSE_MARGIN, DAMAGE_MARGIN = "5.1r", "5.2q"
DOSE_LOT, DAMAGE_LOT = "5.1y", "5.2z"
DAMAGE_NEEDED, RATES_NEEDED = "Table 5-2", "5.3l to n"
ESTIMATES, TARGETS, MOSFETS, REPORT = "5.3q, r, cc", "5.3bb, dd", "5.3u", "Annex B"
RULES = {
    DOSE_MARGIN: f"A dose rating is at least {REQUIRED_MARGIN:g} times the dose, or the margin "
    "that is set.",
    DAMAGE_MARGIN: f"A damage rating is at least {REQUIRED_MARGIN:g} times the damage, or the "
    "margin that is set.",
    DOSE_LOT: f"The flight lot is tested for dose under a margin of {LOT_TEST_MARGIN:g}, and for "
    "optoelectronics always.",
    DAMAGE_LOT: "The same holds for damage.",
    DAMAGE_NEEDED: "Damage is assessed for all optoelectronics, and for bipolar parts above "
    f"{_BIPOLAR_FLUENCE:g} protons/cm² of 50 MeV.",
    RATES_NEEDED: f"An onset under LET {NO_PROTONS_LET:g} needs ion and proton rates, one up to "
    f"{NO_RATE_LET:g} ion rates, and a higher one none.",
    ESTIMATES: f"A proton rate that is estimated from ion data gets a margin of {PROTON_MARGIN:g}, "
    "and is allowed only for upsets in digital parts.",
    TARGETS: "Rates are given for the background and for a solar event, against the availability "
    "and the reliability that are required.",
    MOSFETS: "A power MOSFET has a rate or a safe operating area.",
    REPORT: "The report lists each part with its levels, tolerances and margins, its test report, "
    "its rates, its mitigation and its recovery.",
}


def needs_a_damage_rating(levels: Levels) -> bool:
    """A bipolar part does also where its damage is not known."""
    if is_optoelectronic(levels.part):
        return True
    words = (levels.part.technology or "").lower()
    if not any(name in words for name in ("bipolar", "bicmos", "sige")):
        return False
    if levels.damage_mev_g is None:
        return True
    return bool(
        equivalent_fluence(levels.damage_mev_g, material_of(levels.part)) > _BIPOLAR_FLUENCE
    )


def missing_ratings(levels: Levels) -> tuple[str, ...]:
    """Which of "dose" and "damage" a part needs a rating for and has none."""
    missing = []
    if not levels.dose_rating_krad:
        missing.append("dose")
    if needs_a_damage_rating(levels) and not levels.damage_rating_mev_g:
        missing.append("damage")
    return tuple(missing)


def needs_protons(part: Part) -> bool:
    """Whether heavy-ion data of its own leave room for an onset that protons reach."""
    has_ion_data = part.category in ("runs", "weibull", "partial", "null")
    return has_ion_data and not part._is_derated and part._least_onset < NO_PROTONS_LET


def has_estimated_protons(mission: Mission, place: int) -> bool:
    part = mission.parts[place]
    is_measured = part.proton_curve is not None or place in mission._proton_runs
    return mission._has_protons and needs_protons(part) and not is_measured
