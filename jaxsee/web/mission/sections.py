"""An assessment as the sections of a page, with each note beside the numbers that it concerns."""

import functools
import re

from jaxsee import jobs
from jaxsee._core.display import Block, Row, format_cell, format_chance
from jaxsee.jobs.base import Painter
from jaxsee.notes import Note
from jaxsee.report import system_plots
from jaxsee.report.records import advice_sentence, survival_sentence
from jaxsee.web.mission.part_rows import EVIDENCE
from jaxsee.web.shown import Download, Section, Verdict, charts_of

# By a note's code. What is not listed concerns the parts and how they were read.
_TOPICS = {
    "verdict": "default-survival|verdict-.*|missed-with-solar-event|latch-up-.*|shared-draw|float32"
    "|no-effect|discretes-left-out",
    "dose": "dose-.*|no-dose|cosmic-ray-dose|bremsstrahlung-low|geo-longitude",
    "rates": "orbit.*|environment-.*|.*shield.*|solar-.*|spectrum-.*|imported-.*|proton-.*"
    "|protons-.*|.*geometry|mission-dates|segments-differ|past-cycles|no-active-years|elements-old"
    "|no-proton-spectrum|no-heavy-ions|no-hydrogen|fluence-spectrum|event-over-phases",
}


def _topic(note: Note) -> str:
    return next(
        (name for name, codes in _TOPICS.items() if re.fullmatch(codes, note.code)), "parts"
    )


def _verdict(result: jobs.AssessResult, notes: list[Note], is_preview: bool) -> Section:
    found = result.assessment
    figures, painters = {"Risk class": found.risk_class}, []
    verdict = Verdict("No destructive effect is listed, so survival is not judged", "open")
    if loss := found.loss:
        word = "met" if loss.met else "missed"
        verdict = Verdict(f"The survival target is {word}", "good" if loss.met else "bad")
        figures = {
            "Chance of losing the mission": format_chance(loss.probability),
            "Its sampling error": format_chance(loss.sampling_error),
            "Allowed": f"{100 * (1 - loss.survival_target):.6g} %",
            **figures,
        }
        painters.append(lambda ax: system_plots.plot_survival(found, ax=ax))
    blocks = [survival_sentence(found), advice_sentence(found)]
    if others := sum(note not in notes for note in result.warnings):
        blocks.append(
            f"Read also the {'warning' if others == 1 else f'{others} warnings'} further down."
        )
    if is_preview:
        how = f"{found.mission.samples:,} samples and no solar event"
        verdict = Verdict(f"A preview, from {how}", "open")
    reports = [
        Download(f"{kind.upper()} report", f"report.{kind}", functools.partial(result.report, kind))
        for kind in (() if is_preview else ("pdf", "csv"))
    ]
    charts = charts_of(result, painters)
    return Section("Verdict", verdict, figures, blocks, charts, notes=notes, downloads=reports)


def _rates(result: jobs.AssessResult, notes: list[Note], is_preview: bool) -> Section:
    found, total = result.assessment, result.assessment.system.total
    figures = {"Mean": total.mean, "90 %": total.p90, "95 %": total.p95, "99 %": total.p99}
    figures["Mean time between events at the 90 % rate (days)"] = found.system.mtbe_days
    histogram: list[Painter] = [lambda ax: system_plots.plot_system_rates(found, ax=ax)]
    return Section(
        "Events per day, of all effects",
        figures={label: format_cell(value) for label, value in figures.items()},
        blocks=[result._rate_rows()],
        charts=None if is_preview else charts_of(result, histogram),
        notes=notes,
    )


def _part_rows(result: jobs.AssessResult, destructive: bool) -> list[Row]:
    found = result.assessment
    return [
        {
            "part": one.part.name,
            "effect": one.part.effect,
            "copies": one.part.quantity,
            "evidence": EVIDENCE[one.part.category].label,
            "share %": f"{100 * found.share(one):.1f}",
            "mean /day": one.rates.total.mean,
            "from ions": one.rates.ions.mean,
            "from protons": one.rates.protons.mean,
            "90 % /day": one.rates.total.p90,
        }
        for one in found.parts
        if one.part.destructive == destructive
    ]


def _parts(result: jobs.AssessResult, notes: list[Note], is_preview: bool) -> Section:
    found = result.assessment
    blocks: list[Block] = []
    for kind in found.kinds:
        blocks += [f"{kind.capitalize()} effects", _part_rows(result, kind == "destructive")]

    def bars(kind: str) -> Painter:
        destructive = kind == "destructive"
        return lambda ax: system_plots.plot_contributions(found, destructive=destructive, ax=ax)

    return Section(
        "Each part's share",
        blocks=blocks,
        charts=None if is_preview else charts_of(result, list(map(bars, found.kinds))),
        details=[*result._ranking(), *result._null_results()],
        notes=notes,
    )


def mission_sections(result: jobs.AssessResult, is_preview: bool) -> list[Section]:
    """A preview draws only the survival, since the other charts would take half of its time."""

    def on(topic: str) -> list[Note]:
        return [note for note in result.notes if _topic(note) == topic]

    sections = [
        _verdict(result, on("verdict"), is_preview),
        _rates(result, on("rates"), is_preview),
        _parts(result, on("parts"), is_preview),
    ]
    if (blocks := list(result._events_and_dose())) or on("dose"):
        sections.append(Section("Solar events and dose", blocks=blocks, notes=on("dose")))
    return sections
