"""What opens a report: its title block, the one verdict, and what decides it."""

import datetime
from collections.abc import Iterator

from jaxsee._core.display import format_allowed_loss, format_chance, format_probability
from jaxsee._core.version import __version__
from jaxsee.environment.transport import SectorShield
from jaxsee.report import outage_sections
from jaxsee.report.blocks import Chart, Headline, Piece, Table, plots
from jaxsee.system.mission import TITLE_BLOCK
from jaxsee.system.results import Assessment, LossVerdict
from jaxsee.system.sentences import loss_sentence
from jaxsee.units import describe_shield

# Of the requirements, the table shows all that fail up to the second number, and else the first.
_USUAL_ROWS, _MOST_ROWS = 8, 40
_LEADERS = 3


def title_block(found: Assessment) -> dict[str, str]:
    mission, shield = found.mission, found._doses.shield
    ions = mission.environment.ions
    assert ions is not None
    behind = "as in the spectra" if shield is None else "sectors"
    if shield is not None and not isinstance(shield, SectorShield):
        behind = describe_shield(shield)
    has_others = any(mission._own_shield(part) is not None for part in mission.parts)
    since = f" from {mission.start:%Y-%m-%d}" if mission.start else ""
    return {key.capitalize(): getattr(mission, key) or "–" for key in TITLE_BLOCK} | {
        "Date": f"{datetime.date.today()}, by jaxsee {__version__}",
        "Mission": f"{mission.years:g} years{since}, {ions.info.orbit or 'imported spectra'}",
        "Shield": behind + ", unless a part has its own" * has_others,
    }


def _requirements(found: Assessment) -> Iterator[Piece]:
    requirements = found.verdict.requirements
    rows = [
        {"requirement": x.name, "verdict": x.status, "found": x.found, "required": x.required}
        for x in requirements
    ]
    most = min(max(sum(not one.met for one in requirements), _USUAL_ROWS), _MOST_ROWS)
    yield Table(
        "The requirements, with any that fail at the top.",
        rows,
        [3, 2.1, 4.6, 1.6],
        most=most,
        judged="verdict",
    )
    for one in requirements[:most]:
        if one.reasons:
            yield f"{one.name[0].upper()}{one.name[1:]}: {one.status}. {' '.join(one.reasons)}"
    if found.verdict.not_covered:
        yield f"The verdict does not cover {'; '.join(found.verdict.not_covered)}."


def _survival_sentence(found: Assessment) -> str:
    event = found.survival_with_event
    return (
        f"Survival against destructive effects over {found.mission.years:g} years: "
        f"{format_probability(found.survival)}"
        + ("." if event is None else f", or {format_probability(event)} with one solar event.")
    )


def _cause_sentences(found: Assessment, loss: LossVerdict) -> Iterator[str]:
    shares = [(one.part, found.loss_share(one)) for one in found._of_a_kind(True)[:_LEADERS]]
    leaders = [f"{x.name} ({x.effect}) {100 * share:.0f} %" for x, share in shares if share >= 0.01]
    if leaders:
        yield f"The largest shares of the loss: {', '.join(leaders)}."
    if loss.from_ions is not None and loss.from_protons is not None:
        yield (
            f"Heavy ions alone would end the mission with a chance of "
            f"{format_chance(loss.from_ions)}, and protons alone with "
            f"{format_chance(loss.from_protons)}. A proton test does not clear a part for "
            "heavy-ion latch-up."
        )


def _advice_sentence(found: Assessment) -> Iterator[str]:
    if not (ranking := found.test_ranking):
        return
    if found.loss and found.loss.met and "tests-planned" in found._codes:
        yield "Run the planned tests next, and enter their results in place of the plan."
        return
    if found.advice and found.advice.part in found.mission._unsure:
        yield f"Settle first whether {found.advice.part} is a chip, since it leads in the loss."
        return
    if (advice := found.advice) is None:
        if (first := ranking[0]).test_gain:
            yield (
                f"Further test data would gain most for {first.part.name} ({first.part.effect}), "
                "but no clean run can be expected to clear it."
            )
        return
    lead = "Test" if ranking[0].advice is advice else "Of the parts that may run clean, test"
    yield (
        f"{lead} {advice.part} first: a clean {advice.effect} run of {advice.fluence:.0e} ions/cm² "
        f"at LET {advice.let:g} would leave {100 * advice.share_left:.2g} % of its chance of an "
        "event."
    )


def verdict(found: Assessment) -> Iterator[Piece]:
    yield from _requirements(found)
    if loss := found.loss:
        figures = {
            "Chance of losing the mission": format_chance(loss.probability),
            "Its sampling error": format_chance(loss.sampling_error),
            "Allowed": format_allowed_loss(loss.survival_target),
        }
        yield Headline(figures, loss_sentence(found, loss))
        yield from _cause_sentences(found, loss)
        yield _survival_sentence(found)
    yield from outage_sections.headline(found)
    yield from _advice_sentence(found)
    if loss:
        caption = "Survival against destructive effects, with redundancy."
        yield Chart(caption, lambda ax: plots().plot_survival(found, ax=ax), 2.6, quick=True)
