"""What the report of an assessment says, whether it becomes HTML or PDF."""

import dataclasses
import math
from collections.abc import Callable, Sequence

from matplotlib.figure import Figure

from jaxsee._core.display import format_cell
from jaxsee._core.version import __version__
from jaxsee.report.figures import panels
from jaxsee.report.records import (
    GAIN_MEANING,
    advice_sentence,
    dose_sentence,
    event_rows,
    ranking_rows,
    survival_sentence,
)
from jaxsee.report.system_plots import plot_contributions, plot_survival, plot_system_rates
from jaxsee.system.parts import Part
from jaxsee.system.results import Assessment, loss_sentence

RISK_COLOURS = {"Low": "#1b7f4b", "Medium": "#9a6b00", "High": "#c2490a", "Very High": "#a31220"}
_MOST_RANKED = 15
_METHODS = (
    "Heavy-ion rates follow the integral rectangular parallelepiped method (IRPP) with the exact "
    "chord-length distribution. Proton rates fold a cross section with the proton spectrum.",
    "Each sample draws one curve for each part from a prior conditioned on its evidence: the "
    "posterior of its runs, a Weibull with a beta factor on its rate, partial data, a null result, "
    "or its technology alone. The system rate of a sample is the sum of quantity × rate.",
    "The 90 % rate is the one that 90 % of samples stay under. MTBE is one over the 90 % rate. It "
    "counts every event, also those that a spare would absorb. Survival does allow for spares, "
    "and is "
    "averaged over the samples. It sets the class of destructive effects, and MTBE that of "
    "recoverable ones.",
    "These are engineering estimates. Behind an assumed 3 g/cm², the models gave 1.3 to 5.8 times "
    "the upset rates that three satellites saw; no latch-up rate has been compared with flight. "
    "Temperature, bias and common-cause failures are not modelled, and the dose is only held "
    "against the ratings given. An effect that is not listed is not assessed.",
)


@dataclasses.dataclass(frozen=True)
class Table:
    """``widths`` are relative; the columns from ``first_number`` on are set flush right."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    widths: Sequence[float]
    first_number: int = 99


@dataclasses.dataclass(frozen=True)
class Chart:
    figure: Figure
    caption: str


# A paragraph, a list, a table or a chart.
Block = str | tuple[str, ...] | Table | Chart


@dataclasses.dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    risk: str
    sections: dict[str, Sequence[Block]]


def _rate(value: float) -> str:
    return f"{value:.2e}" if value else "0"


def _amount(value: float) -> str:
    if math.isinf(value):
        return "∞"
    return (
        f"{value:,.0f}"
        if 100 <= value < 1e7
        else f"{value:.3g}"
        if 0.01 <= value < 100
        else _rate(value)
    )


def _summary(assessment: Assessment) -> list[Block]:
    rows, leaders = [], []
    for kind, rates in assessment.kinds.items():
        mean = rates.total.mean
        split = (
            f"{100 * rates.ions.mean / mean:.0f} : {100 * rates.protons.mean / mean:.0f}"
            if mean
            else "–"
        )
        times = map(_amount, (rates.mtbe_days, rates.mtbe_years, rates.expected_events))
        rows.append(
            [
                kind,
                assessment.risk_classes[kind],
                assessment.mtbe_classes[kind],
                _rate(mean),
                _rate(rates.total.p90),
                *times,
                split,
            ]
        )
        top = next(
            one for one in assessment.parts if one.part.destructive == (kind == "destructive")
        )
        leaders.append(
            f"{top.part.name} ({top.part.effect}) gives {100 * assessment.share(top):.0f} % of "
            f"the mean {kind} rate."
        )
    headings = [
        "Effects",
        "Risk class",
        "Class by MTBE",
        "Mean /day",
        "90 % /day",
        "MTBE, days",
        "MTBE, years",
        "Events expected",
        "Ions : protons, %",
    ]
    findings = (survival_sentence(assessment), *leaders, advice_sentence(assessment))
    if assessment.dose_margins:
        findings += (dose_sentence(assessment),)
    lead = [loss_sentence(assessment, assessment.loss)] if assessment.loss else []
    return [*lead, Table(headings, rows, [1.3, 1.15, 1.15, 1, 1, 1, 1, 1.1, 1.15], 3), findings]


def _testing(assessment: Assessment) -> list[str | Table]:
    rows = ranking_rows(assessment)
    cut = f" These are the first {_MOST_RANKED} of {len(rows):,}." * (len(rows) > _MOST_RANKED)
    cells = [list(row.values()) for row in rows[:_MOST_RANKED]]
    headings = [heading.capitalize() for heading in rows[0]]
    return [GAIN_MEANING + cut, Table(headings, cells, [3, 0.8, 1.2, 1.6, 1.6], 3)]


def _statistics(assessment: Assessment) -> list[Block]:
    kinds, rows, split = assessment.kinds, [], []
    for kind, rates in (kinds | ({"all": assessment.system} if len(kinds) > 1 else {})).items():
        for name, one in (
            ("heavy ions", rates.ions),
            ("protons", rates.protons),
            ("total", rates.total),
        ):
            rows.append(
                [kind, name, *map(_rate, (one.mean, one.median, one.p90, one.p95, one.p99))]
            )
        event = (
            ["–", "–"] if rates.event is None else [_rate(rates.event.mean), _rate(rates.event.p90)]
        )
        split.append([kind, _rate(rates.quiet_mean), _rate(rates.solar_mean), *event])
    return [
        "Events per day in the whole system.",
        Table(
            ["Effects", "Particles", "Mean", "Median", "90 %", "95 %", "99 %"],
            rows,
            [1.2, 1.2, 1, 1, 1, 1, 1],
            2,
        ),
        "The mission's mean splits into quiet time and solar particles. The rates during a solar "
        "event are given apart, and are not in the totals above.",
        Table(
            [
                "Effects",
                "Quiet time, mean",
                "Solar particles, mean",
                "During the event, mean",
                "During the event, 90 %",
            ],
            split,
            [1, 1.2, 1.3, 1.4, 1.4],
            1,
        ),
    ]


def _solar_events(assessment: Assessment) -> list[str | Table]:
    if not (rows := event_rows(assessment)):
        return []
    text = (
        "The rates of the whole system during the solar event of October 1989, over the three "
        "spans that ECSS asks for. They are not in the totals."
    )
    headings = ["Effects", "During", "Mean /day", "90 % /day", "Events expected"]
    cells = [[format_cell(value) for value in row.values()] for row in rows]
    return [text, Table(headings, cells, [1.2, 1.4, 1, 1, 1.2], 2)]


def _dose(assessment: Assessment) -> list[str | Table]:
    if (dose := assessment.mission.dose) is None or not assessment.dose_margins:
        return []
    sources = ["Trapped electrons", "Bremsstrahlung", "Trapped protons", "Solar protons", "All"]
    krads = [f"{float(rad) / 1000:.3g}" for rad in (*vars(dose).values(), dose.dose_rad)]
    margins = [
        [one.part, one.verdict, f"{one.rating_krad:g}", _amount(one.margin)]
        for one in assessment.dose_margins
    ]
    return [
        "The dose over the mission, in krad(Si), at the centre of a solid aluminium sphere.",
        Table(sources, [krads], [1] * len(sources), 0),
        "The margin is a part's rating over that dose.",
        Table(["Part", "Verdict", "Rating, krad(Si)", "Margin"], margins, [4, 1.2, 1.5, 1], 2),
    ]


def _charts(assessment: Assessment) -> list[Block]:
    def chart(draw: Callable[..., object], height: float, caption: str, **options: bool) -> Chart:
        figure, (ax,) = panels(1, 8.0, height)
        draw(assessment, ax=ax, **options)
        return Chart(figure, caption)

    charts: list[Block] = []
    for kind in assessment.kinds:
        count = sum(
            result.part.destructive == (kind == "destructive") for result in assessment.parts
        )
        caption = f"Contributions to the {kind} rate, largest first."
        charts.append(
            chart(
                plot_contributions,
                0.95 + 0.23 * min(max(count, 3), 16),
                caption,
                destructive=kind == "destructive",
            )
        )
    charts.append(chart(plot_system_rates, 3.0, "The system rate over all samples."))
    if "destructive" in assessment.kinds:
        charts.append(
            chart(plot_survival, 2.6, "Survival against destructive effects, with redundancy.")
        )
    return charts


def _evidence(part: Part) -> str:
    labels = {"sigma_sat": "σsat", "onset": "onset", "width": "W", "shape": "s"}
    known = [
        f"{label} {getattr(part, name):.3g}"
        for name, label in labels.items()
        if getattr(part, name) is not None
    ]
    if part.runs is not None:
        events = f", {part.runs.events.sum():,.0f} events" * part.runs.counted
        known.append(f"{len(part.runs)} runs up to LET {part.runs.effective_let.max():.3g}{events}")
    if part.sigma is not None:
        known.append(f"σ {part.sigma:.3g} at LET {part.sigma_let:g}")
    if part.null_let is not None:
        known.append(f"no event in {part.null_fluence:.2g} at LET {part.null_let:g}")
    extras = (
        part.technology if part.category in ("technology", "null") else None,
        part.bits and f"{part.bits:,.0f} bits",
        part.depth_um and f"depth {part.depth_um:g} µm",
        part.die_area_cm2 and f"die {part.die_area_cm2:g} cm²",
        part.proton_curve and "proton data",
        part.exact and "no spread",
    )
    return (
        f"{part.category.replace('weibull', 'Weibull')}: "
        f"{', '.join(map(str, filter(None, (*known, *extras))))}"
    )


def _parts(assessment: Assessment) -> list[Block]:
    blocks: list[Block] = []
    headings = [
        "Part",
        "Effect",
        "Copies",
        "Evidence",
        "Ions, mean",
        "Protons, mean",
        "Total, 90\u00a0%",
        "Share, %",
    ]
    for kind in assessment.kinds:
        rows = [
            [
                part.name,
                part.effect,
                f"{part.quantity}"
                if part.needed == part.quantity
                else f"{part.needed} of {part.quantity}",
                _evidence(part),
                *map(
                    _rate,
                    (result.rates.ions.mean, result.rates.protons.mean, result.rates.total.p90),
                ),
                f"{100 * assessment.share(result):.1f}",
            ]
            for result in assessment.parts
            if (part := result.part).destructive == (kind == "destructive")
        ]
        blocks.append(
            f"{kind.capitalize()} effects, in events per day for all copies. Cross sections are "
            "in cm², LETs in MeV·cm²/mg."
        )
        blocks.append(Table(headings, rows, [2.5, 0.8, 0.9, 3.1, 1.1, 1.1, 1.1, 0.85], 4))
    bounds = [
        [
            one.part.name,
            one.part.effect,
            _rate(one.rates.total.p90 / one.part.quantity),
            _rate(one.bounds.poisson),
            "–" if one.bounds.empirical is None else _rate(one.bounds.empirical),
        ]
        for one in assessment.parts
        if one.bounds
    ]
    if bounds:
        confidence = 100 * assessment.mission.priors["limits"]["confidence"]
        blocks.append(
            "Null results, per device and day. The 90 % rate rests on the prior. The Poisson "
            f"bound ({confidence:g} %) does not: it is that of the worst curve that the run allows "
            "in this environment, with σ level above the test's LET. The empirical bound is for "
            "latch-up, and is read as a rate at GEO."
        )
        blocks.append(
            Table(
                ["Part", "Effect", "90 % rate", "Poisson bound", "Empirical bound"],
                bounds,
                [4, 1, 1.5, 1.5, 1.5],
                2,
            )
        )
    return blocks


def build_document(assessment: Assessment) -> Document:
    mission, environment = assessment.mission, assessment.mission.environment
    assert environment.ions is not None
    devices = {part.name: part.quantity for part in mission.parts}
    since = f" from {mission.start:%Y-%m-%d}" if mission.start else ""
    configuration = [
        ["Duration", f"{mission.years:g} years{since}"],
        ["Heavy ions", str(environment.ions.info)],
        [
            "Protons",
            str(environment.protons.info)
            if environment.protons and mission.protons
            else "not included",
        ],
        [
            "Solar event",
            "none"
            if mission.solar_event is None
            else f"{mission.solar_event_days:.3g} days, reported apart",
        ],
        ["Sensitive volume", str(mission.volume or "not given, so Z/X = 0.2")],
        [
            "Parts",
            f"{len(devices):,} types, {sum(devices.values()):,} devices, {len(mission.parts):,} "
            "effects",
        ],
        ["Monte Carlo", f"{mission.samples:,} samples, seed {mission.seed}"],
    ]
    priors = [[str(value) for value in row.values()] for row in mission.priors.table()]
    hashes = (
        [Table(["Input", "SHA-256"], list(mission.inputs.items()), [1, 2.6])]
        if mission.inputs
        else []
    )
    sections: dict[str, Sequence[Block]] = {
        "Summary": _summary(assessment),
        "Warnings": [assessment.warnings] if assessment.warnings else [],
        "What testing would gain": _testing(assessment),
        "Configuration": [Table([], configuration, [1, 4.5])],
        "Statistics": _statistics(assessment),
        "Solar events": _solar_events(assessment),
        "Ionising dose": _dose(assessment),
        "Charts": _charts(assessment),
        "Parts": _parts(assessment),
        "Priors": [Table(["Prior", "Values", "Origin"], priors, [1.2, 4, 1.8])],
        "Methods and limits": [_METHODS],
        "Assumptions": [assessment.assumptions],
        "Provenance": [f"Computed by jaxsee {__version__} with seed {mission.seed}.", *hashes],
    }
    filled = {title: blocks for title, blocks in sections.items() if blocks}
    return Document(mission.name, "Single-event effects assessment", assessment.risk_class, filled)
