"""The table of a design review, with a row for each part: for a reader, and as CSV."""

from collections.abc import Iterator, Sequence

from jaxsee._core.display import first_few, format_chance, printable, rounded_down
from jaxsee._core.part_keys import EVIDENCE
from jaxsee.environment.niel import equivalent_fluence
from jaxsee.environment.shielded import mean_g_cm2
from jaxsee.environment.transport import SectorShield
from jaxsee.report.blocks import Piece, Table
from jaxsee.report.outage_sections import protection_of
from jaxsee.system import review_rules as rules
from jaxsee.system.margins import DamageMargin, DoseMargin
from jaxsee.system.parts import planned_run
from jaxsee.system.results import Assessment, PartResult
from jaxsee.system.review import PartReview
from jaxsee.system.tolerance_keys import material_of
from jaxsee.units import DAYS_PER_YEAR, G_CM2_PER_MM

# The lines of one cell.
Cell = list[str]
_NAMES_SHOWN = 5
_CAPTION = (
    "A destructive effect has the chance that it alone ends the mission, and its share. "
    "Rates are means per day, of all powered copies. Where protons are estimated, the rate with a "
    f"margin of {rules.PROTON_MARGIN:g} on them follows in brackets. The mitigated rate is of the "
    "outages and of the events fatal to a copy that are left, and the worst day is that of October "
    f"1989. Clauses are those of {rules.STANDARD}."
)


def _with_rates(review: PartReview) -> list[PartResult]:
    """Of a MOSFET with only a safe voltage, no rate is known on either side of that."""
    known = (one for one in review.rows if one.part.category not in ("rating", "derating"))
    return [one for one in known if not one.part._is_derated]


def _with_margin(review: PartReview, result: PartResult) -> float:
    is_estimated = result.part.effect in review.estimated
    extra = (rules.PROTON_MARGIN - 1) * result.rates.protons.mean * is_estimated
    return result.rates.total.mean + extra


def _mitigated(result: PartResult) -> float:
    return result.outages.per_year / DAYS_PER_YEAR + result.fatal_per_day


def _on_the_worst_day(result: PartResult) -> float | None:
    return during.mean if (during := result.rates.events.get("worst-day")) else None


def _short(rate: float) -> str:
    # Rounded first, so that 250 does not print as 2.5e+02.
    return f"{float(f'{rate:.2g}'):g}"


def _part_cell(review: PartReview) -> Cell:
    part, shield = review.levels.part, review.levels.shield
    lines = [part.name + f" × {part.quantity}" * (part.quantity > 1)]
    lines += [f"in {part.assembly}"] * (part.assembly is not None)
    if shield is not None:
        mean = "sectors of mean " * isinstance(shield, SectorShield)
        lines.append(f"behind {mean}{mean_g_cm2(shield) / G_CM2_PER_MM:.3g} mm")
    return lines


def _level_cell(
    level: float | None, rating: float | None, margin: DoseMargin | DamageMargin | None
) -> Cell:
    lines = ["not known" if level is None else f"{level:.3g}"]
    lines.append("no rating" if rating is None else f"rated {rating:.3g}")
    return [*lines, f"margin {rounded_down(margin.margin, 3)}"] if margin else lines


def _destructive_cell(found: Assessment, review: PartReview) -> Cell:
    lines = []
    for result in (one for one in review.rows if one.part.destructive):
        part = result.part
        if part.vds_v is not None:
            lines += [f"{part.effect}: at {part.vds_v:g} V", f"safe to {part.safe_vds_v:g} V"]
        elif result.loss_probability is None:
            lines.append(f"{part.effect}: not known")
        else:
            lines.append(f"{part.effect}: {format_chance(result.loss_probability)}")
            lines.append(f"{100 * found.loss_share(result):.0f} % of the loss")
    return lines or ["none listed"]


def _data_cell(review: PartReview) -> Cell:
    def evidence(result: PartResult) -> str:
        part, label = result.part, EVIDENCE[result.part.category].label
        if part.category in ("null", "technology"):
            label = "Prior alone"
        if part.category == "null" and (done := part._clean_runs_done()):
            let, fluence = max(done)
            label = f"Clean to {fluence:.2g} at LET {let:.3g}"
        if part._is_planned:
            label += f"; PLANNED, not done: {planned_run(part)}"
        return f"{part.effect}: {label}"

    sources = dict.fromkeys(one.part.source for one in review.rows if one.part.source)
    kinds = [evidence(one) for one in review.rows if one.part._has_a_rate]
    return [*(sources or ["No report named"]), *kinds]


def _rate_cells(review: PartReview) -> dict[str, Cell]:
    cells: dict[str, Cell] = {"raw rate": [], "mitigated rate": [], "raw on the worst day": []}
    raw, mitigated, worst = cells.values()
    for one in _with_rates(review):
        effect, on_the_day = one.part.effect, _on_the_worst_day(one)
        margined = f" ({_short(_with_margin(review, one))})" * (effect in review.estimated)
        raw.append(f"{effect} {_short(one.rates.total.mean)}{margined}")
        if one.part.destructive:
            mitigated.append(f"{effect} {_short(one.fatal_per_day)} fatal")
        if one.part._has_outages:
            mitigated.append(f"{effect} {_short(one.outages.per_year / DAYS_PER_YEAR)} outages")
        worst.append(f"{effect} {'not known' if on_the_day is None else _short(on_the_day)}")
    return cells


def _cells(found: Assessment, review: PartReview) -> dict[str, Cell]:
    own = review.levels
    krad = None if own.dose_rad is None else own.dose_rad / 1000
    damage = _level_cell(own.damage_mev_g, own.damage_rating_mev_g, own.damage_margin)
    protected = ((one.part.effect, protection_of(one.part)) for one in review.rows)
    return {
        "part": _part_cell(review),
        "verdict": [review.verdict],
        "what to do next": list(map(str, review.steps)) or [review.next_steps],
        "dose, krad(Si)": _level_cell(krad, own.dose_rating_krad, own.dose_margin),
        "damage, MeV/g": [f"{damage[0]} ({material_of(own.part)})", *damage[1:]],
        "destructive effects": _destructive_cell(found, review),
        "mitigation and recovery": [f"{effect}: {', '.join(x)}" for effect, x in protected if x],
        **_rate_cells(review),
        "data from": _data_cell(review),
    }


def review_table(found: Assessment, reviews: Sequence[PartReview]) -> Table:
    rows = [
        {name: "\n".join(map(printable, cell)) or "–" for name, cell in _cells(found, one).items()}
        for one in reviews
    ]
    lines = [f"{x.levels.part.name}: {x.verdict}. Next: {x.next_steps}" for x in reviews]
    widths = [1.5, 1.36, 2.6, 1.15, 1.35, 1.55, 1.9, 1.75, 1.8, 1.15, 1.45]
    return Table(_CAPTION, rows, widths, judged="verdict", as_lines=lines)


def rules_applied(found: Assessment, reviews: Sequence[PartReview]) -> Iterator[Piece]:
    def outcome(clause: str) -> str:
        names = [x.levels.part.name for x in reviews if clause in {step.clause for step in x.steps}]
        told = [f"Open for {first_few(names, _NAMES_SHOWN)}."] * bool(names)
        if clause == rules.TARGETS and "worst-day" not in found.mission.solar_events:
            told.append("The mission has no solar event.")
        if clause == rules.TARGETS and found.mission.availability is None:
            told.append("No availability is required.")
        if clause == rules.ESTIMATES and any(one.estimated for one in reviews):
            told.append("The margin is shown beside the raw rates.")
        return " ".join(told) or "Nothing is open."

    rows = [
        {"clause": clause, "rule": rule, "outcome": outcome(clause)}
        for clause, rule in rules.RULES.items()
    ]
    caption = (
        f"These rules of {rules.STANDARD} were applied to each part. That is no claim of "
        "compliance with the standard. A part counts as optoelectronic by its key, or else by its "
        "name, and as bipolar by its technology."
    )
    yield Table(caption, rows, [1.1, 5, 3.6])


def review_record(found: Assessment, review: PartReview) -> dict[str, object]:
    """The same row, with its numbers apart. Rates are summed over the part's effects."""
    own, rows = review.levels, _with_rates(review)
    cells = {name: "; ".join(cell) for name, cell in _cells(found, review).items()}
    material, worst = material_of(own.part), list(map(_on_the_worst_day, rows))
    losses = [one.loss_probability for one in review.rows if one.loss_probability is not None]

    def total(rates: Iterator[float]) -> float | None:
        return sum(rates) if rows else None

    return {
        "part": own.part.name,
        "quantity": own.part.quantity,
        "assembly": own.part.assembly,
        "verdict": review.verdict,
        "shield_g_cm2": None if own.shield is None else mean_g_cm2(own.shield),
        "dose_rad": own.dose_rad,
        "dose_rating_krad": own.dose_rating_krad,
        "dose_margin": own.dose_margin and own.dose_margin.margin,
        "material": material,
        "damage_mev_g": own.damage_mev_g,
        "equivalent_fluence": own.damage_mev_g and equivalent_fluence(own.damage_mev_g, material),
        "damage_rating_mev_g": own.damage_rating_mev_g,
        "damage_margin": own.damage_margin and own.damage_margin.margin,
        "required_margin": own.required_margin,
        "destructive_effects": cells["destructive effects"],
        "loss_share": sum(map(found.loss_share, review.rows)) if losses else None,
        "raw_mean_per_day": total(one.rates.total.mean for one in rows),
        "raw_mean_with_margin_per_day": total(_with_margin(review, one) for one in rows),
        "mitigated_mean_per_day": total(map(_mitigated, rows)),
        "worst_day_raw_mean_per_day": None if None in worst else total(x or 0.0 for x in worst),
        "raw_by_effect": cells["raw rate"],
        "mitigated_by_effect": cells["mitigated rate"],
        "worst_day_by_effect": cells["raw on the worst day"],
        "mitigation": cells["mitigation and recovery"],
        "data_from": cells["data from"],
        "next_steps": review.next_steps,
    }
