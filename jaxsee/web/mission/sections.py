"""An assessment as the sections of a page, with each note beside the numbers that it concerns."""

import dataclasses
import functools
import re

from jaxsee import jobs
from jaxsee._core.display import Block
from jaxsee.notes import Note
from jaxsee.report import blocks
from jaxsee.report.sections import sections_of
from jaxsee.web.shown import Asked, Section, Tone, Verdict, charts_of

# By a note's code. What is not listed concerns the parts and how they were read.
_TOPICS = {
    "verdict": "default-survival|verdict-.*|missed-with-solar-event|latch-up-.*|shared-draw|float32"
    "|safe-voltage-exceeded|no-effect|let-implausible|effect-not-assessed|.*-not-read"
    "|unsure-rows|discretes-left-out|optocouplers-left-out|modules-as-one-chip|quantity-unknown"
    "|proton-run-leaves-ions|events-of-a-whole-board|tests-planned",
    "levers": "levers",
    "protons": "proton-run.*|low-proton-energy|board-in-the-beam",
    "outages": "downtime-unknown|availability-.*|missed-on-the-worst-day|no-outages-listed"
    "|bunched-rates|steady-rates",
    "protection": "derat.*|.*coverage.*|ecc-model|no-multi-bit-upsets|never-scrubbed|tmr-domains"
    "|all-triplicated|.*-spares|duty-differs|assembly-not-listed",
    "dose": "dose-.*|damage-.*|electron-model|no-dose|cosmic-ray-dose|bremsstrahlung-low"
    "|geo-longitude",
    "rates": "orbit.*|environment-.*|.*shield.*|solar-.*|spectrum-.*|imported-.*|proton-.*"
    "|protons-.*|.*geometry|mission-dates|segments-differ|past-cycles|no-active-years|elements-old"
    "|no-proton-spectrum|no-heavy-ions|no-hydrogen|fluence-spectrum|event-over-phases|storm-cutoff",
}
_TONES: dict[str, Tone] = {
    "not met": "bad",
    "not judged": "open",
    "met on assumptions": "doubtful",
    "met": "good",
}


def _topic(note: Note) -> str:
    return next(
        (name for name, codes in _TOPICS.items() if re.fullmatch(codes, note.code)), "parts"
    )


def _card(section: blocks.Section, result: jobs.AssessResult, is_preview: bool) -> Section:
    """A preview draws only the quick charts, since the others would take half of its time."""
    figures: dict[str, str] = {}
    shown: list[Block] = []
    for piece in section.pieces:
        if isinstance(piece, blocks.Headline):
            figures |= piece.figures
        elif isinstance(piece, blocks.Table):
            shown += [piece.cut().caption, piece.cut().formatted]
        elif isinstance(piece, str):
            shown.append(piece)
    charts = [piece for piece in section.pieces if isinstance(piece, blocks.Chart)]
    is_drawn = not is_preview or all(chart.quick for chart in charts)
    return Section(
        section.title,
        figures=figures,
        blocks=shown,
        charts=charts_of(result, [chart.paint for chart in charts]) if is_drawn else None,
        notes=[note for note in result.notes if _topic(note) == section.topic],
    )


def _with_the_verdict(
    card: Section, asked: Asked, result: jobs.AssessResult, is_preview: bool
) -> Section:
    found, more = result.assessment, []
    verdict = Verdict(found.verdict.summary, _TONES[found.verdict.status])
    if is_preview:
        verdict = Verdict(
            f"A preview, from {found.mission.samples:,} samples and no solar event", "open"
        )
    if others := sum(note not in card.notes for note in result.warnings):
        more.append(
            f"Read also the {'warning' if others == 1 else f'{others} warnings'} further down."
        )
    report = jobs.AssessResult.report
    makers = {
        ("PDF report", "report.pdf"): functools.partial(report, kind="pdf"),
        ("CSV report", "report.csv"): functools.partial(report, kind="csv"),
        ("Review table", "review.csv"): functools.partial(jobs.AssessResult.review_table),
    }
    reports = [asked.download(*names, jobs.AssessResult, make) for names, make in makers.items()]
    card = dataclasses.replace(card, verdict=verdict, blocks=[*card.blocks, *more])
    if is_preview:
        return card
    is_missed = found.loss is not None and not found.loss.met
    step = "Find the cheapest tests" * is_missed
    return dataclasses.replace(card, downloads=reports, next_step=step)


def mission_sections(asked: Asked, result: jobs.AssessResult, is_preview: bool) -> list[Section]:
    sections = (one for one in sections_of(result.assessment) if not one.for_reports)
    first, *others = (_card(one, result, is_preview) for one in sections)
    return [
        _with_the_verdict(first, asked, result, is_preview),
        *(x for x in others if x.blocks or x.notes),
    ]
