"""One verdict over every requirement of a mission."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, get_args

from jaxsee._core.board_kinds import THREATS
from jaxsee._core.display import (
    first_few,
    format_allowed_loss,
    format_availability,
    format_chance,
    rounded_down,
)
from jaxsee.planning.clean_verdict import THOROUGH_LET
from jaxsee.system.board import with_and_without, without_a_rate
from jaxsee.system.margins import LOT_TEST_MARGIN, DamageMargin, DoseMargin, Levels
from jaxsee.system.parts import Part, named_few
from jaxsee.system.review_rules import PROTON_MARGIN, missing_ratings

if TYPE_CHECKING:
    from jaxsee.system.results import Assessment

# The worst first.
Status = Literal["not met", "not judged", "met on assumptions", "met"]
STATUSES: tuple[Status, ...] = get_args(Status)
_NAMES_SHOWN = 6
# By the code of a note: what a target that is met then rests on.
_OF_ANY_RATE = {
    "no-proton-spectrum": "There is no proton spectrum, so protons are left out.",
    "protons-off": "Protons are left out.",
    "rate-per-bit": "A part has the rate of a single bit.",
    "quantity-unknown": "The quantity of a part is not known, and is taken as 1.",
    "thick-shield": "A shield is so thick that the rates behind it come out too low.",
}
_OF_THE_SURVIVAL = _OF_ANY_RATE | {
    "verdict-rests-on-prior": "It rests on the prior for the parts with clean runs: at the bounds "
    "that their runs alone give, it is missed.",
    "missed-with-solar-event": "It is missed with one solar event.",
    "verdict-within-noise": "It lies within the sampling error of its target.",
    "coverage-doubtful": "It relies on a limiter's coverage that no test can show.",
    "latch-up-not-listed": "Some chips have no row for latch-up.",
    "discretes-left-out": "The board's transistors are left out.",
    "modules-as-one-chip": "Each module counts as one chip.",
}
_OF_THE_AVAILABILITY = _OF_ANY_RATE | {
    "missed-on-the-worst-day": "It is missed on the worst day of a solar event.",
    "no-outages-listed": "No effect that is listed causes an outage.",
    "latch-up-only": "The upsets of the chips with no data are not counted.",
    "steady-rates": "The spectra do not say how the particles bunch along the orbit.",
    "no-multi-bit-upsets": "No strike is taken to flip several bits of one word.",
    "all-triplicated": "No single upset is taken to defeat a triplication.",
}
_LEFT_OUT = {
    "dose": {
        "bremsstrahlung-low": "The margin is thin, and the bremsstrahlung comes out low.",
        "cosmic-ray-dose": "The margin is thin, and the dose of cosmic rays is left out.",
    },
    "damage": {"damage-low": "The margin is thin, and neutrons and cosmic rays are left out."},
}
_NOT_READ = {"rating-not-read": "rating", "shield-not-read": "shield"}


@dataclasses.dataclass(frozen=True)
class Requirement:
    """One thing that a design must meet, and whether it does.

    Attributes:
        name: Such as ``survival``, or ``dose of SRAM``.
        kind: ``survival``, ``availability``, ``dose``, ``damage``, ``safe operating area``, or
            ``parts list`` for a cell that was not understood.
        part: The name of its part, if it has one.
        met: Whether it is met; ``None`` if it could not be judged.
        found: The figure that was found, in words.
        required: The one that is required, in words.
        reasons: What it rests on, or why it could not be judged.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("550km,98deg", shield_g_cm2=1.0)
        >>> sram = see.Part("SRAM", dose_rating_krad=3.0)
        >>> first = see.assess(see.Mission([sram], space, years=5)).verdict.requirements[0]
        >>> print(first.name, "is", first.status)
        dose of SRAM is not met
    """

    name: str
    kind: str
    part: str | None
    met: bool | None
    found: str
    required: str
    reasons: tuple[str, ...] = ()

    @property
    def status(self) -> Status:
        """``not met``, ``not judged``, ``met on assumptions`` or ``met``."""
        if not self.met:
            return "not judged" if self.met is None else "not met"
        return "met on assumptions" if self.reasons else "met"


@dataclasses.dataclass(frozen=True)
class MissionVerdict:
    """The one verdict on a design, over all its requirements.

    Attributes:
        requirements: Each of them, the failed ones first.
        not_covered: What the mission sets no requirement for, so that the verdict is silent on it.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("iss", shield_g_cm2=1.0)
        >>> sensor = see.Part("Sensor", "SEL", technology="SOI")
        >>> verdict = see.assess(see.Mission([sensor], space, years=2, survival=0.9)).verdict
        >>> verdict.met, verdict.status
        (True, 'met on assumptions')
    """

    requirements: tuple[Requirement, ...]
    not_covered: tuple[str, ...] = ()

    @property
    def status(self) -> Status:
        """The worst of its requirements'."""
        return self.requirements[0].status

    @property
    def met(self) -> bool:
        """Whether every requirement is met, if only on assumptions."""
        return all(one.met for one in self.requirements)

    @property
    def summary(self) -> str:
        """The verdict in one line, with the names of the requirements that fall short."""
        if self.status == "met":
            return f"MET: {_names(self.requirements)}"
        each: list[str] = []
        for status in STATUSES[:-1]:
            if own := [one for one in self.requirements if one.status == status]:
                each.append(f"{status.capitalize() if each else status.upper()}: {_names(own)}")
        if others := [one for one in self.requirements if one.status == "met"]:
            each.append(f"{len(others):,} of {len(self.requirements):,} requirements hold outright")
        return ". ".join(each)

    def _of(self, kind: str) -> Requirement | None:
        return next((one for one in self.requirements if one.kind == kind), None)


def _names(requirements: Sequence[Requirement]) -> str:
    return first_few([one.name for one in requirements], _NAMES_SHOWN)


def _told(found: Assessment, reasons: Mapping[str, str]) -> list[str]:
    return [text for code, text in reasons.items() if code in found._codes]


def rests_on_the_prior(part: Part) -> bool:
    """Whether no heavy-ion test shows its onset, or none the size of its cross section."""
    if part.category == "partial":
        return part.onset is None or not part._measured_cm2
    if part.category == "null":
        return max(part._clean_runs())[0] < THOROUGH_LET
    return part.category in ("technology", "proton")


def _of_the_rates(
    found: Assessment, rows: Sequence[Part], unknown: Sequence[Part], met: bool | None
) -> tuple[bool | None, list[str]]:
    """What a target that these ``rows`` count in comes to. The ``unknown`` ones have no rate."""
    if met is False:
        return False, []
    if unknown:
        return None, [f"Nothing gives a rate for {named_few(unknown)}."]
    if "let-implausible" in found._codes:
        return None, ["A LET that no ion has stands among the data."]
    reasons = []
    if planned := [part for part in rows if part._is_planned]:
        reasons.append(f"It rests on tests that are planned, not done: {named_few(planned)}.")
    if guessed := list(filter(rests_on_the_prior, rows)):
        reasons.append(f"It rests on the prior for {named_few(guessed)}.")
    return met, reasons


def _unknown(found: Assessment) -> list[Part]:
    return [part for part in found.mission.parts if part._lacks_a_rate]


def _survival(found: Assessment) -> Requirement:
    loss, target = found.loss, found.mission._survival_target
    unknown = [part for part in _unknown(found) if part.destructive]
    rows = [one.part for one in found.parts if one.fatal_per_day]
    met, reasons = _of_the_rates(found, rows, unknown, loss.met if loss else True)
    if met and loss is None:
        # Without a target that was asked for, nobody has claimed that any part can be destroyed.
        met = found.mission.survival is None or None
        reasons = ["No destructive effect is listed" + ", so none is assumed" * bool(met) + "."]
    if met:
        reasons += _told(found, _OF_THE_SURVIVAL if loss else {})
    with_margin = found._with_proton_margin
    if met and with_margin and with_margin.misses_the_survival(found.mission):
        reasons.append(
            f"It rests on proton rates that are estimated from ion data: with a margin of "
            f"{PROTON_MARGIN:g} on those, the chance of loss is {format_chance(with_margin.loss)}."
        )
    if unsafe := [part for part in found.mission.parts if part._is_overstressed]:
        reasons.append(f"The safe voltage of {named_few(unsafe)} is exceeded.")
    if loss and loss.without_unsure is not None:
        names = first_few(sorted(found.mission._unsure), _NAMES_SHOWN)
        figures = with_and_without(loss.probability, loss.without_unsure)
        reasons.insert(0, f"It is unsure whether these are chips: {names}. {figures}")
        if not (met or unsafe) and loss.without_unsure <= 1 - target:
            met = None
    figure = f"{format_chance(loss.probability)} chance of loss" if loss else "–"
    allowed = f"at most {format_allowed_loss(target)}"
    return Requirement("survival", "survival", None, met, figure, allowed, tuple(reasons))


def _availability(found: Assessment, target: float) -> Requirement:
    unknown = [part for part in _unknown(found) if not part.destructive or part.coverage]
    rows = [one.part for one in found.downtime_ranking]
    met, reasons = _of_the_rates(found, rows, unknown, found.availability_met)
    if found.availability_met is None:
        untimed = [part for part in rows if part._missing_time]
        reasons = [f"The length of the outages of {named_few(untimed)} is not given."]
    if met:
        reasons += _told(found, _OF_THE_AVAILABILITY)
    with_margin = found._with_proton_margin
    if met and with_margin and with_margin.misses_the_availability(found.mission):
        share = format_availability(with_margin.availability or 0.0)
        reasons.append(
            f"It rests on proton rates that are estimated from ion data: with a margin of "
            f"{PROTON_MARGIN:g} on those, it is {share}."
        )
    up = found.outages.availability
    figure = "unknown" if up is None else format_availability(up)
    required = f"at least {100 * target:.10g} %"
    return Requirement("availability", "availability", None, met, figure, required, tuple(reasons))


def _rating(
    found: Assessment, kind: str, own: Levels, margin: DoseMargin | DamageMargin | None, figure: str
) -> Requirement:
    names = f"{kind} of {own.part.name}", kind, own.part.name
    required = f"margin {own.required_margin:g}"
    if margin is None:
        reason = f"There is no {kind}: that needs an orbit, and a shield within the dose tables."
        return Requirement(*names, None, "–", required, (reason,))
    is_thin = margin.met and margin.margin < LOT_TEST_MARGIN * own.required_margin
    reasons = _told(found, _LEFT_OUT[kind]) if is_thin else []
    figure = f"margin {rounded_down(margin.margin, 3)}: {figure}"
    return Requirement(*names, margin.met, figure, required, tuple(reasons))


def _least_margin(own: Levels) -> float:
    return min((x.margin for x in (own.dose_margin, own.damage_margin) if x), default=0.0)


def _requirements(found: Assessment) -> Iterator[Requirement]:
    yield _survival(found)
    if (target := found.mission.availability) is not None:
        yield _availability(found, target)
    for part in found.mission.parts:
        if part.vds_v is not None:
            name = f"safe operating area of {part.name} ({part.effect})"
            volts = f"{part.vds_v:g} V", f"at most {part.safe_vds_v:g} V"
            yield Requirement(name, "safe operating area", part.name, part._is_derated, *volts)
    for own in sorted(found._doses.by_part.values(), key=_least_margin):
        if rating := own.dose_rating_krad:
            figure = f"rated {rating:.3g} krad, gets {(own.dose_rad or 0) / 1000:.3g}"
            yield _rating(found, "dose", own, own.dose_margin, figure)
        if rating := own.damage_rating_mev_g:
            figure = f"rated {rating:.3g} MeV/g, gets {own.damage_mev_g or 0:.3g}"
            yield _rating(found, "damage", own, own.damage_margin, figure)
    for code, what in _NOT_READ.items():
        if told := tuple(note.text for note in found.warnings if note.code == code):
            yield Requirement(
                f"a {what} that was not read", "parts list", None, None, "–", "–", told
            )


def _not_covered(found: Assessment) -> Iterator[str]:
    if found.mission.availability is None:
        yield "the availability, which has no target"
    missing = {name: missing_ratings(own) for name, own in found._doses.by_part.items()}
    for kind in ("dose", "damage"):
        if names := [name for name, kinds in missing.items() if kind in kinds]:
            whose = "any part" if len(names) == len(missing) > 1 else first_few(names, _NAMES_SHOWN)
            yield f"the {kind} of {whose}, for lack of a rating"
    for kind, threats in THREATS.items():
        if rows := without_a_rate(found.mission._board, found.mission.parts, kind):
            names = list(dict.fromkeys(row.name for row in rows))
            yield f"{' or '.join(threats)} in the {kind}s {first_few(names, _NAMES_SHOWN)}"
    covered = {part.name for part in found.mission.parts if part.destructive}
    if covered and (names := [name for name in found._doses.by_part if name not in covered]):
        yield f"destructive effects of {first_few(names, _NAMES_SHOWN)}, since none are listed"


def verdict_of(found: Assessment) -> MissionVerdict:
    requirements = sorted(_requirements(found), key=lambda one: STATUSES.index(one.status))
    return MissionVerdict(tuple(requirements), tuple(_not_covered(found)))
