"""An assessment as the sections of a page, with each note beside the numbers that it concerns."""

import dataclasses
import functools
import re

from jaxsee import jobs
from jaxsee._core.display import Block
from jaxsee.notes import Note
from jaxsee.report import blocks
from jaxsee.report.sections import sections_of
from jaxsee.web.shown import Download, Section, Verdict, charts_of

# By a note's code. What is not listed concerns the parts and how they were read.
_TOPICS = {
    "verdict": "default-survival|verdict-.*|missed-with-solar-event|latch-up-.*|shared-draw|float32"
    "|safe-voltage-exceeded|no-effect|discretes-left-out|let-implausible"
    "|proton-run-leaves-ions|events-of-a-whole-board",
    "protons": "proton-run.*|low-proton-energy|board-in-the-beam",
    "outages": "downtime-unknown|availability-.*|missed-on-the-worst-day|no-outages-listed"
    "|bunched-rates|steady-rates",
    "protection": "derat.*|.*coverage.*|ecc-model|no-multi-bit-upsets|never-scrubbed|tmr-domains"
    "|all-triplicated|.*-spares|duty-differs|assembly-not-listed",
    "dose": "dose-.*|no-dose|cosmic-ray-dose|bremsstrahlung-low|geo-longitude",
    "rates": "orbit.*|environment-.*|.*shield.*|solar-.*|spectrum-.*|imported-.*|proton-.*"
    "|protons-.*|.*geometry|mission-dates|segments-differ|past-cycles|no-active-years|elements-old"
    "|no-proton-spectrum|no-heavy-ions|no-hydrogen|fluence-spectrum|event-over-phases",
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


def _verdict(result: jobs.AssessResult) -> Verdict:
    """It is good only if every target that it names is met. What is missed comes first."""
    found = result.assessment
    words = {False: "missed", None: "not judged", True: "met"}
    said: list[tuple[bool | None, str]] = []
    if any(part._is_overstressed for part in found.mission.parts):
        said.append((False, "a safe voltage is exceeded"))
    if loss := found.loss:
        said.append((loss.met, f"the survival target is {words[loss.met]}"))
    else:
        said.append((None, "no destructive effect is listed, so survival is not judged"))
    if found.mission.availability is not None:
        met = found.availability_met
        text, day = f"the availability target is {words[met]}", found.outages.worst_day
        if met and day and not day.meets(found.mission.availability):
            met, text = None, f"{text}, but not on the worst day"
        said.append((met, text))
    said.sort(key=lambda one: list(words).index(one[0]))
    text, worst = "; ".join(text for _, text in said), said[0][0]
    return Verdict(
        text[0].upper() + text[1:], "open" if worst is None else "good" if worst else "bad"
    )


def _with_the_verdict(card: Section, result: jobs.AssessResult, is_preview: bool) -> Section:
    found, more = result.assessment, []
    verdict = _verdict(result)
    if is_preview:
        verdict = Verdict(
            f"A preview, from {found.mission.samples:,} samples and no solar event", "open"
        )
    if others := sum(note not in card.notes for note in result.warnings):
        more.append(
            f"Read also the {'warning' if others == 1 else f'{others} warnings'} further down."
        )
    reports = [
        Download(f"{kind.upper()} report", f"report.{kind}", functools.partial(result.report, kind))
        for kind in (() if is_preview else ("pdf", "csv"))
    ]
    return dataclasses.replace(
        card, verdict=verdict, blocks=[*card.blocks, *more], downloads=reports
    )


def mission_sections(result: jobs.AssessResult, is_preview: bool) -> list[Section]:
    sections = (one for one in sections_of(result.assessment) if not one.for_reports)
    first, *others = (_card(one, result, is_preview) for one in sections)
    return [
        _with_the_verdict(first, result, is_preview),
        *(x for x in others if x.blocks or x.notes),
    ]
