"""jaxsee assess"""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from jaxsee.cli.flags import option
from jaxsee.cli.output import Output

_PARTS_SHOWN = 10


def run(
    mission_file: Annotated[
        Path, typer.Argument(metavar="MISSION.toml", help="The mission and its parts.")
    ],
    output: Output,
    report: Annotated[
        list[Path] | None,
        option(None, "Write a .pdf, .html, .json or .csv report. Repeatable.", "FILE"),
    ] = None,
    samples: Annotated[int | None, option(None, "In place of the file's samples.")] = None,
    seed: Annotated[int | None, option(None, "In place of the file's seed.")] = None,
) -> None:
    """The rates, survival and risk of a whole parts list, with a report."""
    import jaxsee as see
    from jaxsee.report.outputs import report_bytes, report_format
    from jaxsee.report.records import advice_sentence, assessment_record, survival_sentence

    formats = {path: report_format(path) for path in report or ()}
    output.expect(*report or ())
    mission = see.read_mission(mission_file, progress=output.progress("Orbit"))
    output.expect(*formats)
    mission = dataclasses.replace(
        mission,
        samples=mission.samples if samples is None else samples,
        seed=mission.seed if seed is None else seed,
    )
    found = see.assess(mission, progress=output.progress("Parts"))
    output.say(f"{mission.name}: risk class {found.risk_class}")
    output.table(
        [
            {
                "effects": kind,
                "risk": found.risk_classes[kind],
                "mean /day": rates.total.mean,
                "90 %": rates.total.p90,
                "95 %": rates.total.p95,
                "99 %": rates.total.p99,
                "MTBE days": rates.mtbe_days,
                "expected": rates.expected_events,
            }
            for kind, rates in found.kinds.items()
        ]
    )
    output.say(survival_sentence(found), advice_sentence(found))
    for kind in found.kinds:
        rows = [row for row in found.table() if row.pop("destructive") == (kind == "destructive")]
        cut = f", the first {_PARTS_SHOWN} of {len(rows)}" * (len(rows) > _PARTS_SHOWN)
        output.say("", f"{kind.capitalize()} effects by contribution{cut}")
        output.table(rows[:_PARTS_SHOWN])
    bounds = [
        {
            "null result": one.part.name,
            "Poisson bound /device/day": one.bounds.poisson,
            "empirical bound (GEO)": one.bounds.empirical,
        }
        for one in found.parts
        if one.bounds
    ]
    if bounds:
        output.table(bounds[:_PARTS_SHOWN])
    output.note(found)
    output.files |= {path: report_bytes(found, kind) for path, kind in formats.items()}
    output.draw(
        [
            lambda ax: see.plot_contributions(
                found, destructive="destructive" in found.kinds, ax=ax
            ),
            lambda ax: see.plot_system_rates(found, ax=ax),
            lambda ax: see.plot_survival(found, ax=ax),
        ]
    )
    output.finish(assessment_record(found))
