"""What the protection and the spares of a mission take for granted, and where they mislead."""

import collections
from collections.abc import Callable, Iterator

from jaxsee._core.display import format_availability
from jaxsee.notes import Note, Remedy, assumption, warning
from jaxsee.system.assemblies import assembly_warnings
from jaxsee.system.downtime import Outages
from jaxsee.system.mission import Mission
from jaxsee.system.outages import STORM_DAYS
from jaxsee.system.parts import Part, named_few
from jaxsee.system.protection_keys import code_of
from jaxsee.system.stacking import Features

# Of the safe voltage, as NASA's Avionics Radiation Hardness Assurance Guidelines give it.
_USUAL_DERATING = 0.7


def _is_barely_derated(part: Part) -> bool:
    return part._is_derated and (part.vds_v or 0.0) / (part.safe_vds_v or 1.0) > _USUAL_DERATING


def _is_a_memory(part: Part) -> bool:
    return part.tmr_domains is None and code_of(part) is not None


_OF_PARTS: dict[Note, Callable[[Part], object]] = {
    warning(
        "safe-voltage-exceeded",
        "The voltage is above the highest that passed a test. No box model holds for burnout, so "
        "the verdict fails whatever the rate is.",
    ): lambda part: part._is_overstressed,
    warning(
        "derating-thin",
        f"The voltage is above {100 * _USUAL_DERATING:g} % of the safe one, which is a common "
        "derating. Spikes and another lot can use up that margin.",
    ): _is_barely_derated,
    assumption(
        "derated", "Derating avoids the effect: at or under its safe voltage, it adds no rate."
    ): lambda part: part._is_derated,
    assumption(
        "limiter-coverage",
        "The coverage is taken as given, and a caught event as harmless. No published figure backs "
        "a limiter's coverage, and a latch-up that was caught can still leave damage.",
    ): lambda part: part.destructive and part.coverage,
    warning(
        "coverage-doubtful",
        "Every event is taken to be caught, which no test can show.",
    ): lambda part: part.destructive and part.coverage == 1,
    warning(
        "coverage-doubtful",
        "A gate ruptures, and a MOSFET can burn out, long before a current limiter acts.",
    ): lambda part: part.destructive and part.coverage and part.effect in ("SEB", "SEGR"),
    assumption(
        "ecc-model",
        "The bits are data bits; check bits and copies are struck too. A scrub restores every "
        "word, and each word that is lost is one outage.",
    ): _is_a_memory,
    warning(
        "no-multi-bit-upsets",
        "No strike is taken to flip several bits of one word. Even a small ",
        Remedy("multi_bit_share"),
        " would dominate.",
    ): lambda part: _is_a_memory(part) and part.multi_bit_share is None,
    warning(
        "never-scrubbed",
        "With no ",
        Remedy("scrub_hours"),
        ", wrong bits gather for the whole mission.",
    ): lambda part: _is_a_memory(part) and part.scrub_hours is None,
    assumption(
        "tmr-domains",
        "The domains are of equal size, and one fails when two of its three copies are hit between "
        "scrubs.",
    ): lambda part: part.tmr_domains,
    warning(
        "all-triplicated",
        "No upset is taken to defeat the triplication alone, as one in a voter, a clock or a pin "
        "does. Even a small ",
        Remedy("unprotected_share"),
        " would dominate.",
    ): lambda part: part.tmr_domains and part.unprotected_share is None,
}
_COLD = assumption(
    "cold-spares",
    "A cold spare has no events until it is needed, and the switch to it never fails and takes no "
    "time. It does not stand in during an outage.",
)
_HOT = assumption(
    "hot-spares",
    "With hot spares, an outage needs more copies down at once than there are spares. A copy that "
    "was lost counts as down, the copies are powered at the same times, and a spare takes over at "
    "once.",
)
_BUNCHED = assumption(
    "bunched-rates",
    "Codes, triplication and hot spares meet the rates as the orbit bunches them, in the anomaly "
    "and near the poles. Any solar particles of a mission's average "
    f"come within one storm of {STORM_DAYS:g} days.",
)
_STEADY = warning(
    "steady-rates",
    "These spectra do not say when their particles come, so codes, triplication and hot spares "
    "meet a steady rate. In low orbit, the passes through the anomaly can make what they leave "
    "over twenty times larger. An orbit in place of the spectra counts those.",
)


def _row_warnings(mission: Mission) -> Iterator[Note]:
    """On keys that differ between the rows of one part, or that none of them can use."""
    rows = collections.defaultdict(list)
    for part in mission.parts:
        rows[part.name].append(part)
    for name, own in rows.items():
        if len({part.duty or 1.0 for part in own}) > 1:
            text = f"{name}: its rows differ in duty. Each counts with its own, or else with 1."
            yield warning("duty-differs", text)
        if own[0].standby == "cold" and not any(part._has_spares for part in own):
            text = f"{name}: standby has no effect without a spare. Say how many are needed."
            yield warning("no-effect", text)


def protection_notes(mission: Mission, features: Features, on_an_orbit: bool) -> Iterator[Note]:
    if not features.protected:
        return
    for note, applies in _OF_PARTS.items():
        if parts := [part for part in mission.parts if applies(part)]:
            yield note.prefixed(f"{named_few(parts)}: ")
    yield from _row_warnings(mission)
    yield from assembly_warnings(mission.assemblies, mission.parts)
    yield from [_COLD] * features.cold + [_HOT] * features.masks
    if features.codes or features.masks:
        yield _BUNCHED if on_an_orbit else _STEADY


def availability_notes(mission: Mission, outages: Outages) -> Iterator[Note]:
    target = mission.availability
    # Where nobody has asked for a downtime, its lack is no surprise.
    is_asked = mission._is_protected or target is not None
    for key in ("recovery_s", "uncaught_recovery_s"):
        if parts := [part for part in mission.parts if part._missing_time == key]:
            pieces = (
                f"{named_few(parts)}: With no ",
                Remedy(key),
                ", the outages are counted but their downtime is unknown, and no spare hides them.",
            )
            if is_asked:
                yield warning("downtime-unknown", *pieces)
            else:
                yield assumption("downtime-unknown", *pieces)
    if target is None:
        return
    if not any(part._has_outages for part in mission.parts):
        text = "No effect that is listed causes an outage, so the availability says nothing."
        yield warning("no-outages-listed", text)
    if outages.meets(target) and (interval := outages.availability_interval):
        if interval[0] < target:
            yield warning(
                "availability-uncertain",
                "The mean availability meets its target, but its interval reaches down to "
                f"{format_availability(interval[0])}.",
            )
        if (day := outages.worst_day) and day.meets(target) is False:
            yield warning(
                "missed-on-the-worst-day",
                "On the worst day of a solar event the availability is "
                f"{format_availability(day.availability or 0.0)}, which misses the target.",
            )
