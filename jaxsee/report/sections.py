"""What an assessment says, once, for the terminal, the page, HTML and PDF."""

import math
from collections.abc import Iterator

from jaxsee._core.display import Block, Row, format_cell, format_chance
from jaxsee.environment.space import EVENT_DAYS
from jaxsee.report import appendix, environment_sections, outage_sections, verdict_sections
from jaxsee.report.blocks import Chart, Headline, Piece, Printed, Section, Table, plots
from jaxsee.report.review_table import review_table, rules_applied
from jaxsee.system.levers.lever import Lever
from jaxsee.system.results import Assessment, PartResult
from jaxsee.system.review import review_of
from jaxsee.units import DAYS_PER_YEAR

SUBTITLE = "Radiation assessment: single events, dose and displacement damage"
_MOST_RANKED, _MOST_LEVERS, _MOST_IN_A_TERMINAL = 15, 10, 10
_STATISTICS = {"mean": "Mean", "p90": "90 %", "p95": "95 %", "p99": "99 %"}
_EVENT_NAMES = {"worst-week": "worst week", "worst-day": "worst day", "peak-5min": "peak 5 minutes"}


def _classes_sentence(found: Assessment) -> str:
    told = [
        f"The risk class of single events is {found.risk_class}; it leaves out dose and damage."
    ]
    if "destructive" in found.kinds:
        told.append(
            f"Destructive effects have the class {found.risk_classes['destructive']} by the chance "
            f"of loss, and {found.mtbe_classes['destructive']} by the 90 % rate of fatal events."
        )
    if "recoverable" in found.kinds:
        told.append(f"Recoverable effects have the class {found.risk_classes['recoverable']}.")
    return " ".join(told)


def _rates(found: Assessment) -> Iterator[Piece]:
    """Each row has one statistic, so that its figures follow from one another."""
    if not found.kinds:
        return
    total, days = found.system.total, found.mission.years * DAYS_PER_YEAR
    figures = {label: format_cell(getattr(total, name)) for name, label in _STATISTICS.items()}
    yield Headline(figures | {"Risk class of single events": found.risk_class})
    rows: list[Row] = []
    for kind, rates in found.kinds.items():
        for name, label in _STATISTICS.items():
            rate = getattr(rates.total, name)
            between = {"days between events": 1 / rate if rate else math.inf}
            row = {"effects": kind, "statistic": label.lower(), "events a day": rate}
            rows.append(row | between | {"events in the mission": rate * days})
    raw = " These rates are raw, before any protection." * found.mission._is_protected
    caption = f"The 90 % rate is the one that 90 % of the samples stay under.{raw}"
    yield Table(caption, rows, [1.1, 1, 1, 1.3, 1.3])
    yield _classes_sentence(found)
    caption = "The system rate over all samples."
    yield Chart(caption, lambda ax: plots().plot_system_rates(found, ax=ax), 3.0)


def _testing(found: Assessment) -> Iterator[Piece]:
    def row(result: PartResult) -> Row:
        stake = f"{result.outages.per_year / DAYS_PER_YEAR:.2e} /day"
        gain = f"{result.test_gain:.2e} /day"
        if result.loss_probability is not None:
            stake = f"loss {format_chance(result.loss_probability)}"
            gain = format_chance(result.test_gain)
        part = result.part
        known = {"part": part.name, "effect": part.effect, "evidence": part._evidence}
        return known | {"at stake": stake, "gain": gain}

    caption = (
        "The gain is the expected fall of the mean that is at stake once the part's curve is "
        "known; a test that raises it gains nothing."
    )
    if rows := list(map(row, found.test_ranking)):
        yield Table(caption, rows, [3, 0.8, 1.2, 1.6, 1.6], most=_MOST_RANKED)


def _levers(found: Assessment) -> Iterator[Piece]:
    def row(lever: Lever) -> Row:
        on_loss, on_downtime = (f"{100 * share:+z.1f} %" for share in found._lever_shares(lever))
        cells: dict[str, object] = {"10 % more": lever.name}
        if found.loss:
            then = format_chance(found.loss.probability + lever.loss_change)
            cells |= {"moves the loss by": on_loss, "to a chance of": then}
        if hours := found.outages.downtime_hours_per_year:
            hours += lever.downtime_change_hours_per_year or 0.0
            cells |= {"moves the downtime by": on_downtime, "to hours a year": hours}
        return cells

    if not (rows := list(map(row, found.levers))):
        return
    caption = "The change that 10 % more of each thing makes, by the slope of the mission's model."
    keys = {lever.key for lever in found.levers[:_MOST_LEVERS]}
    if "coverage" in keys:
        caption += " For a coverage, a tenth of the events that it now misses is caught."
    if any(x.key == "fluence" and x.loss_change > 0 for x in found.levers[:_MOST_LEVERS]):
        caption += (
            " A longer clean run can raise the loss: it rules out harmless curves too, but no "
            "onset above its LET."
        )
    yield Table(caption, rows, [3.4, *[1.3] * (len(rows[0]) - 1)], most=_MOST_LEVERS)
    yield Chart(
        "The strongest levers.",
        lambda ax: plots().plot_levers(found, most=_MOST_LEVERS, ax=ax),
        1.3 + 0.3 * min(max(len(rows), 3), _MOST_LEVERS),
    )


def _shares(found: Assessment, kind: str) -> Iterator[Piece]:
    destructive = kind == "destructive"
    whole, share = ("loss", found.loss_share) if destructive else ("mean rate", found.share)
    heading = f"share of {whole}, %"
    rows = [
        {
            "part": one.part.name,
            "effect": one.part.effect,
            "quantity": one.part.quantity,
            "evidence": one.part._evidence,
            heading: round(100 * share(one), 1),
            "mean /day": one.rates.total.mean,
            "mean of ions": one.rates.ions.mean,
            "mean of protons": one.rates.protons.mean,
        }
        for one in found._of_a_kind(destructive)
    ]
    powered = "powered " * found.mission._is_protected
    caption = (
        f"{kind.capitalize()} effects, with the raw rates of all {powered}copies of each part."
    )
    yield Table(caption, rows, [2.4, 0.8, 1.05, 1.2, 1.2, *[1.15] * 3], {heading: ".1f"})
    yield Chart(
        f"Contributions to the {'loss' if destructive else 'recoverable rate'}, largest first.",
        lambda ax: plots().plot_contributions(found, destructive=destructive, ax=ax),
        # Room for the axis, and a bar for each part that is drawn.
        0.95 + 0.23 * min(max(len(rows), 3), 16),
    )


def _null_results(found: Assessment) -> Iterator[Piece]:
    rows = [
        {
            "null result": one.part.name + " (planned)" * one.part._is_planned,
            "effect": one.part.effect,
            "90 % (rests on the prior)": one.rates.total.p90 / one.exposed_copies,
            "Poisson bound (does not)": one.bounds.poisson,
            "empirical bound (GEO)": one.bounds.empirical,
        }
        for one in found.parts
        if one.bounds and one.exposed_copies
    ]
    caption = (
        "Events per device and day. The Poisson bound "
        f"({100 * found.mission.priors['limits']['confidence']:g} %) is that of the worst curve "
        "that the run allows in this environment, with σ level above the test's LET. The empirical "
        "bound is for latch-up."
    )
    if rows:
        yield Table(caption, rows, [3, 0.8, 1.5, 1.5, 1.5])


def _proton_tests(found: Assessment) -> Iterator[Piece]:
    def chance(loss: float | None) -> str:
        return "–" if loss is None else format_chance(loss)

    rows = [
        {
            "part": one.part.name,
            "effect": one.part.effect,
            "MeV": test.energy_mev,
            "protons/cm²": test.fluence,
            "events": f"{test.events:,.6g}",
            "bound /day": "{:.2e} to {:.2e}".format(*test.bound_range_per_day),
            "loss to protons": chance(test.loss_from_protons),
            "loss to ions": chance(test.loss_from_ions),
        }
        for one in found.parts
        if (test := one.proton_test)
    ]
    caption = (
        "The bound is the Poisson bound "
        f"({100 * found.mission.priors['limits']['confidence']:g} %) on the proton rate of one "
        "device, from the mildest shape to the most severe. It rests on no prior, and says nothing "
        "of heavy ions. The fluence is summed over the copies that were in the beam."
    )
    if rows:
        yield Table(caption, rows, [2.2, 0.8, 0.7, 1.3, 0.8, 2.2, 1.1, 1.1])


def _solar_events(found: Assessment) -> Iterator[Piece]:
    rows = [
        {
            "effects": kind,
            "during": _EVENT_NAMES.get(name, name),
            "mean /day": during.mean,
            "mean events in it": during.mean * EVENT_DAYS[name] if name in EVENT_DAYS else None,
        }
        for kind, rates in found.kinds.items()
        for name, during in rates.events.items()
    ]
    caption = (
        "The raw rates of the whole system during the solar event of October 1989, over the three "
        "spans that ECSS asks for. The totals above leave them out."
    )
    if rows:
        yield Table(caption, rows, [1.2, 1.4, 1, 1.2])


def sections_of(found: Assessment) -> list[Section]:
    """In the order in which they are shown. One with nothing to say has no pieces."""
    shares = [piece for kind in found.kinds for piece in _shares(found, kind)]
    reviews = review_of(found)
    return [
        Section("Verdict", [*verdict_sections.verdict(found)], "verdict"),
        Section("Warnings", [found.warnings], for_reports=True),
        Section("Rules of the review", [*rules_applied(found, reviews)], for_reports=True),
        Section("Part by part", [review_table(found, reviews)]),
        Section("Levers", [*_levers(found)], "levers"),
        Section("Dose and damage", [*environment_sections.doses(found)], "dose"),
        Section("Outages", [*outage_sections.outages(found)], "outages"),
        Section("Protection and spares", [*outage_sections.protection(found)], "protection"),
        Section("Events per day, of all effects", [*_rates(found)], "rates"),
        Section("What testing would gain", [*_testing(found)]),
        Section("Each part's share", shares, "parts"),
        Section("Null results", [*_null_results(found)]),
        Section("Proton tests", [*_proton_tests(found)], "protons"),
        Section("Solar events", [*_solar_events(found)]),
        Section("Bill of materials", [*appendix.board(found.mission)], for_reports=True),
        Section("Spectra", [*environment_sections.spectra(found.mission)], for_reports=True),
        Section("Statistics", [*appendix.statistics(found)], for_reports=True),
        Section("Configuration", [*appendix.configuration(found.mission)], for_reports=True),
        Section("Priors", [appendix.priors(found.mission)], for_reports=True),
        Section("Methods and limits", [appendix.METHODS], for_reports=True),
        Section("Assumptions", [found.assumptions], for_reports=True),
        Section("Provenance", [*appendix.provenance(found.mission)], for_reports=True),
    ]


def sections_on_paper(found: Assessment) -> dict[str, list[Printed]]:
    """For HTML and PDF, by their titles."""
    return {one.title: pieces for one in sections_of(found) if (pieces := one.on_paper())}


def _for_a_terminal(piece: Piece) -> Iterator[Piece]:
    if not isinstance(piece, Table):
        yield piece
    elif not piece.as_lines:
        yield piece.cut(piece.most if piece.judged and piece.most else _MOST_IN_A_TERMINAL)
    else:
        yield from (f"  - {line}" for line in piece.as_lines[:_MOST_IN_A_TERMINAL])
        if (more := len(piece.as_lines) - _MOST_IN_A_TERMINAL) > 0:
            yield f"A report has the whole table, with {more:,} more."


def summary_of(found: Assessment) -> Iterator[Block]:
    """For a terminal: the sentences, and the first rows of each table."""
    shown = [one for one in sections_of(found) if one.pieces and not one.for_reports]
    for section in shown:
        if section is shown[0]:
            yield f"{found.mission.name}: {found.verdict.summary}."
        else:
            yield from ("", section.title)
        pieces = [narrow for piece in section.pieces for narrow in _for_a_terminal(piece)]
        for piece in section._replace(pieces=pieces).on_paper():
            if isinstance(piece, str | Table):
                yield piece if isinstance(piece, str) else piece.rows
