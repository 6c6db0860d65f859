"""What an assessment says, once, for the terminal, the page, HTML and PDF."""

from collections.abc import Iterator
from types import ModuleType

from jaxsee._core.display import Block, Row, format_cell, format_chance, format_probability
from jaxsee.environment.space import EVENT_DAYS
from jaxsee.report import appendix, outage_sections
from jaxsee.report.blocks import Chart, Headline, Piece, Printed, Section, Table
from jaxsee.system.results import Assessment, LossVerdict, PartResult, loss_sentence
from jaxsee.units import DAYS_PER_YEAR

SUBTITLE = "Single-event effects assessment"
_MOST_RANKED, _MOST_IN_A_TERMINAL = 15, 10
_EVENT_NAMES = {"worst-week": "worst week", "worst-day": "worst day", "peak-5min": "peak 5 minutes"}


def _plots() -> ModuleType:
    """Only once a chart is drawn, since Matplotlib takes a second to load."""
    from jaxsee.report import system_plots

    return system_plots


def _survival_sentence(found: Assessment) -> str:
    if "destructive" not in found.kinds:
        return "No destructive effect is listed, so survival is not assessed."
    event = found.survival_with_event
    return (
        f"Survival against destructive effects over {found.mission.years:g} years: "
        f"{format_probability(found.survival)}"
        + ("." if event is None else f", or {format_probability(event)} with one solar event.")
    )


def _advice_sentence(found: Assessment) -> str:
    if (advice := found.advice) is None:
        return "Every part has some test data, so no first test is advised."
    lead = "Test" if found.test_ranking[0].advice else "Of the parts with no heavy-ion data, test"
    return (
        f"{lead} {advice.part} first: a clean {advice.effect} run of {advice.fluence:.0e} ions/cm² "
        f"at LET {advice.let:g} would leave {100 * advice.share_left:.2g} % of its chance of an "
        "event."
    )


def _verdict(found: Assessment) -> Iterator[Piece]:
    risk = {"Risk class": found.risk_class}
    if loss := found.loss:
        figures = {
            "Chance of losing the mission": format_chance(loss.probability),
            "Its sampling error": format_chance(loss.sampling_error),
            "Allowed": f"{100 * (1 - loss.survival_target):.6g} %",
        }
        yield Headline(figures | risk, loss_sentence(found, loss))
        yield from _cause_sentence(loss)
    else:
        yield Headline(risk)
    yield from outage_sections.headline(found)
    yield from (_survival_sentence(found), _advice_sentence(found))
    if loss:
        caption = "Survival against destructive effects, with redundancy."
        yield Chart(caption, lambda ax: _plots().plot_survival(found, ax=ax), 2.6, quick=True)


def _rates(found: Assessment) -> Iterator[Piece]:
    total = found.system.total
    figures = {"Mean": total.mean, "90 %": total.p90, "95 %": total.p95, "99 %": total.p99}
    figures["Mean time between events at the 90 % rate (days)"] = found.system.mtbe_days
    yield Headline({label: format_cell(value) for label, value in figures.items()})
    rows = [
        {
            "effects": kind,
            "risk": found.risk_classes[kind],
            "mean /day": rates.total.mean,
            "90 %": rates.total.p90,
            "95 %": rates.total.p95,
            "99 %": rates.total.p99,
            "MTBE days": rates.mtbe_days,
            "by MTBE": found.mtbe_classes[kind],
            "expected": rates.expected_events,
        }
        for kind, rates in found.kinds.items()
    ]
    raw = "These rates are raw. The classes count only what the protection leaves."
    yield Table(raw * found.mission._is_protected, rows, [1.1, *[1] * 8])
    caption = "The system rate over all samples."
    yield Chart(caption, lambda ax: _plots().plot_system_rates(found, ax=ax), 3.0)


def _testing(found: Assessment) -> Iterator[Piece]:
    def row(result: PartResult) -> Row:
        stake = f"{result.outages.per_year / DAYS_PER_YEAR:.2e} /day"
        gain = f"{result.test_gain:.2e} /day"
        if result.loss_probability is not None:
            stake = f"loss {format_chance(result.loss_probability)}"
            gain = format_chance(result.test_gain)
        part = result.part
        known = {"part": part.name, "effect": part.effect, "evidence": part.category}
        return known | {"at stake": stake, "gain": gain}

    caption = (
        "The gain is the expected fall of what is at stake once the part's curve is known; a test "
        "that raises it gains nothing."
    )
    rows = list(map(row, found.test_ranking))
    yield Table(caption, rows, [3, 0.8, 1.2, 1.6, 1.6], most=_MOST_RANKED)


def _shares(found: Assessment, kind: str) -> Iterator[Piece]:
    destructive = kind == "destructive"
    rows = [
        {
            "part": one.part.name,
            "effect": one.part.effect,
            "quantity": one.part.quantity,
            "evidence": one.part.category,
            "share %": round(100 * found.share(one), 1),
            "mean /day": one.rates.total.mean,
            "from ions": one.rates.ions.mean,
            "from protons": one.rates.protons.mean,
            "90 % /day": one.rates.total.p90,
        }
        for one in found.parts
        if one.part.destructive == destructive
    ]
    powered = "powered " * found.mission._is_protected
    caption = f"{kind.capitalize()} effects, for all {powered}copies of each part."
    yield Table(caption, rows, [2.4, 0.8, 1.05, 1.2, 0.8, *[1.15] * 4], {"share %": ".1f"})
    yield Chart(
        f"Contributions to the {kind} rate, largest first.",
        lambda ax: _plots().plot_contributions(found, destructive=destructive, ax=ax),
        # Room for the axis, and a bar for each part that is drawn.
        0.95 + 0.23 * min(max(len(rows), 3), 16),
    )


def _null_results(found: Assessment) -> Iterator[Piece]:
    rows = [
        {
            "null result": one.part.name,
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


def _cause_sentence(loss: LossVerdict) -> Iterator[str]:
    if loss.from_ions is not None and loss.from_protons is not None:
        yield (
            f"Heavy ions alone would end the mission with a chance of "
            f"{format_chance(loss.from_ions)}, and protons alone with "
            f"{format_chance(loss.from_protons)}. A proton test does not clear a part for "
            "heavy-ion latch-up."
        )


def _solar_events(found: Assessment) -> Iterator[Piece]:
    rows = [
        {
            "effects": kind,
            "during": _EVENT_NAMES.get(name, name),
            "mean /day": during.mean,
            "90 % /day": during.p90,
            "expected": during.mean * EVENT_DAYS[name] if name in EVENT_DAYS else None,
        }
        for kind, rates in found.kinds.items()
        for name, during in rates.events.items()
    ]
    caption = (
        "The rates of the whole system during the solar event of October 1989, over the three "
        "spans that ECSS asks for. The totals above leave them out."
    )
    if rows:
        yield Table(caption, rows, [1.2, 1.4, 1, 1, 1.2])


def _dose(found: Assessment) -> Iterator[Piece]:
    if (dose := found.mission.dose) is None or not (margins := found.dose_margins):
        return
    caption = (
        f"The ionising dose is {float(dose.dose_rad) / 1000:.3g} krad(Si). The least margin, "
        f"rating over dose, is {margins[0].margin:.3g} ({margins[0].part}: {margins[0].verdict})."
    )
    rows = [
        {
            "part": one.part,
            "verdict": one.verdict,
            "rating, krad": one.rating_krad,
            "margin": one.margin,
        }
        for one in margins
    ]
    yield Table(caption, rows, [4, 1.2, 1.5, 1])


def sections_of(found: Assessment) -> list[Section]:
    """In the order in which they are shown. One with nothing to say has no pieces."""
    shares = [piece for kind in found.kinds for piece in _shares(found, kind)]
    return [
        Section("Verdict", [*_verdict(found)], "verdict"),
        Section("Warnings", [found.warnings], for_reports=True),
        Section("Outages", [*outage_sections.outages(found)], "outages"),
        Section("Protection and spares", [*outage_sections.protection(found)], "protection"),
        Section("Events per day, of all effects", [*_rates(found)], "rates"),
        Section("What testing would gain", [*_testing(found)]),
        Section("Each part's share", shares, "parts"),
        Section("Null results", [*_null_results(found)]),
        Section("Proton tests", [*_proton_tests(found)], "protons"),
        Section("Solar events", [*_solar_events(found)]),
        Section("Ionising dose", [*_dose(found)], "dose"),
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


def summary_of(found: Assessment) -> Iterator[Block]:
    """For a terminal: the sentences, and the first rows of each table."""
    shown = [one for one in sections_of(found) if one.pieces and not one.for_reports]
    for section in shown:
        if section is shown[0]:
            yield f"{found.mission.name}: risk class {found.risk_class}"
        else:
            yield from ("", section.title)
        pieces = [x.cut(_MOST_IN_A_TERMINAL) if isinstance(x, Table) else x for x in section.pieces]
        for piece in section._replace(pieces=pieces).on_paper():
            if isinstance(piece, str | Table):
                yield piece if isinstance(piece, str) else piece.rows
