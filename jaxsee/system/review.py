"""Each part as a design review looks at it: its verdict, and what to do next."""

from __future__ import annotations

import collections
import functools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from jaxsee._core.display import rounded_up
from jaxsee._core.domains import Material
from jaxsee.environment.damage import shield_for_damage
from jaxsee.environment.dose import shield_for_dose
from jaxsee.system import review_rules as rules
from jaxsee.system.margins import LOT_TEST_MARGIN, DamageMargin, DoseMargin, Levels
from jaxsee.system.parts import Part, planned_run
from jaxsee.system.tolerance_keys import is_optoelectronic, material_of
from jaxsee.system.verdict import STATUSES, Status, rests_on_the_prior
from jaxsee.units import G_CM2_PER_MM

if TYPE_CHECKING:
    from jaxsee.system.results import Assessment, PartResult

# A part with this share of the loss or the downtime answers for a target that is missed.
LEADING_SHARE = 0.1
# These steps come after those that can change the design.
_ROUTINE = (rules.DOSE_LOT, rules.DAMAGE_LOT, rules.REPORT)
_POWER_MOSFET = re.compile(r"mosfet|power (fet|switch|transistor)", re.IGNORECASE)
# By kind, limit and material: the aluminium in g/cm² that meets the limit, or NaN.
ShieldFor = Callable[[str, float, Material], float]


class Step(NamedTuple):
    """What to do next, and the clause that asks for it."""

    text: str
    clause: str

    def __str__(self) -> str:
        return f"{self.text} ({self.clause})."


class PartReview(NamedTuple):
    """``rows`` are the results of its effects, and ``unrated`` what it lacks a rating for.

    ``estimated`` are the effects whose proton rate gets a margin.
    """

    levels: Levels
    rows: Sequence[PartResult]
    status: Status
    unrated: tuple[str, ...]
    estimated: frozenset[str]
    steps: tuple[Step, ...]

    @property
    def verdict(self) -> str:
        if self.status in STATUSES[:2] or not self.unrated:
            return self.status
        return f"{self.status}; {' and '.join(self.unrated)} not judged"

    @property
    def next_steps(self) -> str:
        return " ".join(map(str, self.steps)) or "Nothing."


def _at_least(amount: float) -> str:
    return f"{float(rounded_up(amount, 2)):g}"


def _rating_steps(
    kind: str, own: Levels, margin: DoseMargin | DamageMargin, shield_for: ShieldFor
) -> Iterator[Step]:
    is_dose = isinstance(margin, DoseMargin)
    if not margin.met:
        rating = (
            1000 * margin.rating_krad if isinstance(margin, DoseMargin) else margin.rating_mev_g
        )
        g_cm2 = shield_for(kind, rating / own.required_margin, material_of(own.part))
        text = f"Choose a part with a higher {kind} rating"
        if not math.isnan(g_cm2):
            text += f", or shield it with {_at_least(g_cm2 / G_CM2_PER_MM)} mm in all"
        yield Step(text, rules.DOSE_MARGIN if is_dose else rules.DAMAGE_MARGIN)
    if margin.margin < LOT_TEST_MARGIN or is_optoelectronic(own.part):
        yield Step(
            f"Test the flight lot for {kind}", rules.DOSE_LOT if is_dose else rules.DAMAGE_LOT
        )


def _dose_steps(own: Levels, shield_for: ShieldFor) -> Iterator[Step]:
    def of_at_least(level: float | None, unit: str) -> str:
        return f" of {_at_least(level * own.required_margin)} {unit} or more" if level else ""

    if own.dose_margin:
        yield from _rating_steps("dose", own, own.dose_margin, shield_for)
    elif not own.dose_rating_krad:
        least = of_at_least(own.dose_rad and own.dose_rad / 1000, "krad")
        yield Step(f"Get a dose rating{least}", rules.DOSE_MARGIN)
    else:
        yield Step("Give an orbit, for its dose", rules.DOSE_MARGIN)
    if own.damage_margin:
        yield from _rating_steps("damage", own, own.damage_margin, shield_for)
    elif own.damage_rating_mev_g:
        yield Step("Give an orbit, for its damage", rules.DAMAGE_MARGIN)
    elif rules.needs_a_damage_rating(own):
        least = of_at_least(own.damage_mev_g, "MeV/g")
        yield Step(f"Get a damage rating{least}", rules.DAMAGE_NEEDED)


def _ion_test(result: PartResult) -> str:
    if (advice := result.advice) is None:
        return f"Measure its {result.part.effect} curve with heavy ions"
    return f"Test {advice.effect} with {advice.fluence:.0e} ions/cm² at LET {advice.let:g}"


def _to_lower(result: PartResult, what: str) -> Step:
    """For a row that leads in a target that is missed."""
    part = result.part
    if result.advice or rests_on_the_prior(part):
        return Step(f"{_ion_test(result)}, since it leads in the {what}", rules.TARGETS)
    means = "a quicker recovery or more protection"
    if what == "loss":
        means = "a current limiter" if part.effect == "SEL" and not part.coverage else "a spare"
        means = "a safe operating area" if part.effect in ("SEB", "SEGR") else means
    return Step(f"Cut its {part.effect} {what} with {means}, or change the part", rules.TARGETS)


def _leads_in(found: Assessment, result: PartResult) -> list[str]:
    """Of the targets that are missed. In a long list, the mean share is enough to lead."""
    least, leads = min(LEADING_SHARE, 1 / len(found.parts)), []
    if (loss := found.loss) and loss._of_sure_rows > (allowed := 1 - loss.survival_target):
        misses_alone = (result.loss_probability or 0.0) > allowed
        leads += ["loss"] * (misses_alone or found.loss_share(result) >= least)
    if found.availability_met is False:
        hours = result.outages.known_hours_per_year
        leads += ["downtime"] * (hours >= least * found.outages.known_hours_per_year)
    return leads


def _effect_steps(found: Assessment, result: PartResult) -> Iterator[Step]:
    part, leads = result.part, _leads_in(found, result)
    is_burnout = part.effect in ("SEB", "SEGR")
    yield from (_to_lower(result, what) for what in leads)
    if part._is_overstressed:
        yield Step(f"Lower its voltage to {part.safe_vds_v:g} V or less", rules.MOSFETS)
    elif part._is_planned:
        yield Step(f"Run the planned {part.effect} test: {planned_run(part)}", rules.RATES_NEEDED)
    elif part._lacks_a_rate and is_burnout:
        yield Step(f"Give its {part.effect} a rate or a safe operating area", rules.MOSFETS)
    elif part._lacks_a_rate or (rests_on_the_prior(part) and not part._is_derated and not leads):
        yield Step(_ion_test(result), rules.RATES_NEEDED)
    if part._let_doubts():
        yield Step(f"Check the LET of its {part.effect}, which no ion has", rules.RATES_NEEDED)
    if found.mission.availability is not None and part._missing_time:
        yield Step(f"Give the recovery time of its {part.effect}", rules.REPORT)


def _part_steps(
    found: Assessment, rows: Sequence[PartResult], estimated: frozenset[str]
) -> Iterator[Step]:
    parts: list[Part] = [one.part for one in rows]
    if not_allowed := sorted(estimated - {"SEU"}):
        yield Step(f"Test {' and '.join(not_allowed)} with protons", rules.ESTIMATES)
    if not found.mission._has_protons and any(map(rules.needs_protons, parts)):
        yield Step("Add its proton rate", rules.RATES_NEEDED)
    can_be_destroyed = any(part.destructive or part.effect == "SEL" for part in parts)
    if not can_be_destroyed and _POWER_MOSFET.search(parts[0].name):
        yield Step("Give its burnout a rate or a safe operating area", rules.MOSFETS)
    elif not can_be_destroyed:
        yield Step("List its destructive effects, unless it has none", rules.RATES_NEEDED)
    has_data = any(part._evidence not in ("technology", "rating", "planned") for part in parts)
    is_rated = any(part.dose_rating_krad or part.damage_rating for part in parts)
    if (has_data or is_rated) and not any(part.source for part in parts):
        yield Step("Name its test report", rules.REPORT)


def _rests_on_assumptions(found: Assessment, result: PartResult, is_estimated: bool) -> bool:
    part, mission = result.part, found.mission
    if part._is_derated:
        return False
    if result.bounds and result.fatal_per_day and "verdict-rests-on-prior" in found._codes:
        return True
    if is_estimated and (figures := found._with_proton_margin):
        in_the_loss = result.fatal_per_day and figures.misses_the_survival(mission)
        if in_the_loss or (part._has_outages and figures.misses_the_availability(mission)):
            return True
    return part._is_planned or rests_on_the_prior(part)


def _status_of_a_row(found: Assessment, result: PartResult, is_estimated: bool) -> Status:
    """In the requirements of the whole mission."""
    part = result.part
    if part.name in found.mission._unsure:
        return "not judged"
    if _leads_in(found, result):
        return "not met"
    lacks_a_time = found.mission.availability is not None and part._missing_time
    if part._lacks_a_rate or lacks_a_time or part._let_doubts():
        return "not judged"
    return "met on assumptions" if _rests_on_assumptions(found, result, is_estimated) else "met"


def review_of(found: Assessment) -> list[PartReview]:
    """The worst verdict first, and else in the order of the list."""
    mission, fluences = found.mission, found._doses.fluences

    @functools.cache
    def shield_for(kind: str, limit: float, material: Material) -> float:
        if fluences is None:
            return math.nan
        if kind == "dose":
            return float(shield_for_dose(fluences, limit))
        return float(shield_for_damage(fluences, limit, material))

    results = {(one.part.name, one.part.effect): one for one in found.parts}
    rows, estimated = collections.defaultdict(list), collections.defaultdict(set)
    for place, part in enumerate(mission.parts):
        rows[part.name].append(results[part.name, part.effect])
        if rules.has_estimated_protons(mission, place):
            estimated[part.name].add(part.effect)
    requirements = collections.defaultdict(list)
    for one in found.verdict.requirements:
        requirements[one.part].append(one)

    def review(name: str, own: Levels) -> PartReview:
        effects = frozenset(estimated[name])
        steps = [
            *_dose_steps(own, shield_for),
            *(step for result in rows[name] for step in _effect_steps(found, result)),
            *_part_steps(found, rows[name], effects),
        ]
        if name in mission._unsure:
            steps = [Step("Say whether it is a chip", rules.REPORT)]
        each = [_status_of_a_row(found, one, one.part.effect in effects) for one in rows[name]]
        status = min([*each, *(one.status for one in requirements[name])], key=STATUSES.index)
        steps.sort(key=lambda step: step.clause in _ROUTINE)
        unrated = rules.missing_ratings(own)
        return PartReview(own, rows[name], status, unrated, effects, tuple(steps))

    reviews = (review(name, own) for name, own in found._doses.by_part.items())
    return sorted(reviews, key=lambda one: STATUSES.index(one.status))
