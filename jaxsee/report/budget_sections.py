"""What a test budget says, for the terminal and the page."""

import math
from collections.abc import Iterator, Sequence

from jaxsee._core.display import (
    Block,
    Row,
    first_few,
    format_allowed_loss,
    format_cell,
    format_chance,
    rounded_up,
)
from jaxsee._core.domains import Rule
from jaxsee.environment.shielded import THICK_G_CM2
from jaxsee.notes import Remedy, Wording
from jaxsee.system.assemblies import by_name
from jaxsee.system.budget.result import Budget, BudgetTest, DesignChanges
from jaxsee.system.parts import named_few
from jaxsee.units import G_CM2_PER_MM

_NAMES_SHOWN = 12


def beam_time(hours: float) -> str:
    if math.isinf(hours):
        return "no finite time"
    return (
        f"{60 * hours:.3g} minutes" if hours < 1 else f"{format_cell(float(f'{hours:.3g}'))} hours"
    )


def _coverage(share: float) -> str:
    return f"{100 * share:.10g} %"


def _allowed(found: Budget) -> str:
    return format_allowed_loss(found.assessment.mission._survival_target)


def _as_it_stands(found: Budget) -> str:
    now = format_chance(found.loss_now)
    return f"The chance of losing the mission is {now}, and {_allowed(found)} is allowed."


def headline(found: Budget) -> str:
    if not found.reachable:
        return "No campaign of clean tests meets the survival target."
    if not found.tests:
        return "The survival target is met as it stands, so no test is needed."
    count = len({test.part for test in found.tests})
    return (
        f"Test {count} part{'s' * (count > 1)}, in {beam_time(found.beam_hours)} of beam time. "
        f"The chance that every test is clean is {format_chance(found.chance_all_clean or 0.0)}."
    )


def _runs(tests: Sequence[BudgetTest]) -> list[Row]:
    is_tilted = any(test.tilt_deg for test in tests)
    return [
        {
            "part": test.part,
            "effect": test.effect,
            "beam": test.ion + f" at {test.tilt_deg:g}°" * bool(test.tilt_deg),
            "LET": test.let,
            "ions/cm²": test.fluence,
            **({"across the beam": float(rounded_up(test.beam_fluence, 3))} if is_tilted else {}),
            "shows σ < (cm²)": test.sigma_max,
            "chance clean": format_chance(test.chance_clean),
            "with no prior": float(rounded_up(test.poisson_fluence, 3)),
        }
        for test in tests
    ]


def _fallbacks(found: Budget) -> list[Row]:
    mission = found.assessment.mission
    assemblies = by_name(mission.assemblies, mission.parts)
    boxes = {part.name: assemblies.get(part.assembly or "") for part in mission.parts}

    def spares(test: BudgetTest) -> str:
        if test.spares_if_failed is None:
            return "none is enough"
        box = boxes[test.part]
        whose = f" of {box.name}" if box and box._has_spares else ""
        return f"{test.spares_if_failed} more{whose}"

    def limiter(test: BudgetTest) -> str:
        if test.coverage_if_failed is not None:
            return _coverage(test.coverage_if_failed)
        return "none is enough" if test.effect == "SEL" else "none acts in time"

    return [
        {
            "part": test.part,
            "its share of the loss": format_chance(test.share),
            "a limiter that catches": limiter(test),
            "or spares": spares(test),
        }
        for test in found.tests
        if test.hours
    ]


def _of_the_prior(found: Budget, rule: Rule) -> str:
    at_bounds = format_chance(found.loss_at_poisson_bounds or found.loss_after)
    if rule == "poisson":
        return f"At the Poisson bounds, which need no prior, the chance of loss is {at_bounds}."
    shown = sum(x.fluence for x in found.tests) / sum(x.poisson_fluence for x in found.tests)
    rest = ", and the prior stands in for the rest" * (shown < 1)
    return (
        "The last column is the fluence that shows the same share of the loss with no prior. Those "
        f"runs would take {beam_time(found.poisson_hours)}. The planned ones have "
        f"{100 * shown:.2g} % of their fluence{rest}."
    )


def _campaign(found: Budget, rule: Rule) -> Iterator[Block]:
    yield (
        f"If so, the chance of losing the mission falls from {format_chance(found.loss_now)} to "
        f"{format_chance(found.loss_after)}, and {_allowed(found)} is allowed."
    )
    yield _runs(found.tests)
    if any(test.tilt_deg for test in found.tests):
        yield "The LET and the ions/cm² are the effective ones, in the plane of the die."
    yield _of_the_prior(found, rule)
    yield "If its test has an event, a part keeps its share of the loss with either of these:"
    yield _fallbacks(found)
    if any(test.spares_if_failed is None for test in found.tests):
        yield "Spares help little, since all copies share one curve, which may be a severe one."
    yield f"With every test clean, the verdict would be {found.assessment.verdict.summary}."


def _shield(g_cm2: float | None, can_vary: bool) -> str:
    fixed = " The mission's own was not varied, since it is in sectors or in the spectra."
    if g_cm2 is None:
        return f"- No shield does, up to {THICK_G_CM2:g} g/cm².{fixed * (not can_vary)}"
    both = f"{g_cm2 / G_CM2_PER_MM:.3g} mm ({rounded_up(g_cm2, 3)} g/cm²)"
    return f"- At least {both} in every shield.{fixed * (not can_vary)}"


def _changes(found: Budget) -> Iterator[str]:
    changes = found.changes or DesignChanges()
    yield _shield(changes.shield_g_cm2, isinstance(found.assessment._doses.shield, float))
    if changes.coverage is None:
        yield "- No limiter for latch-up does."
    else:
        yield f"- Limiters that catch at least {_coverage(changes.coverage)} of every latch-up."
    if changes.spares is None:
        yield "- No number of spares does."
        return
    each = [f"{count} of {name}" for name, count in changes.spares.items()]
    each += [f"{count} of assembly {x}" for x, count in (changes.assembly_spares or {}).items()]
    yield f"- More spares: {first_few(each, _NAMES_SHOWN)}."


def _out_of_reach(found: Budget, rule: Rule) -> Iterator[Block]:
    mission = found.assessment.mission
    if unsafe := [part for part in mission.parts if part._is_overstressed]:
        yield (
            f"The safe voltage of {named_few(unsafe)} is exceeded, which fails the target whatever "
            "the rate is. No shield, limiter or spare mends that; lower the voltage."
        )
        return
    yield _as_it_stands(found)
    measured, least = format_chance(found.loss_of_measured), format_chance(found.least_loss)
    at_bounds = " at their Poisson bounds" * (rule == "poisson")
    if found.loss_of_measured > 1 - mission._survival_target:
        yield f"The parts that are measured already give {measured}, so no test can help."
    else:
        yield Wording(
            f"The parts that are measured give {measured}, but the most thorough runs of the "
            f"others still leave {least} in all{at_bounds}. A ",
            Remedy("beam"),
            " of a higher LET, or a higher ",
            Remedy("max_fluence"),
            ", may do.",
        )
    has_tests = found.least_loss > found.loss_of_measured * 1.001
    tested = ", with the most thorough runs of the parts that can be tested" * has_tests
    yield f"The least change that would meet the target, each on its own{tested}:"
    yield from _changes(found)


def budget_blocks(found: Budget, rule: Rule) -> Iterator[Block]:
    yield f"{found.assessment.mission.name}: {headline(found)}"
    if found.tests:
        yield from _campaign(found, rule)
    elif not found.reachable:
        yield from _out_of_reach(found, rule)
    else:
        yield f"{_as_it_stands(found)} The verdict is {found.assessment.verdict.summary}."
