"""An assessment as JSON, as CSV, and in sentences."""

from jaxsee._core.dates import stamp
from jaxsee._core.display import format_chance, format_probability
from jaxsee._core.version import __version__
from jaxsee.environment.space import EVENT_DAYS
from jaxsee.notes import notes_record
from jaxsee.report.json_data import plain_data
from jaxsee.report.spreadsheet import csv_bytes
from jaxsee.system.dose_margins import DoseMargin
from jaxsee.system.results import Assessment, PartResult, Rates

_EVENT_NAMES = {"worst-week": "worst week", "worst-day": "worst day", "peak-5min": "peak 5 minutes"}
GAIN_MEANING = (
    "The gain is the expected fall of what is at stake once the part's curve is known; a test "
    "that raises it gains nothing."
)


def ranking_rows(assessment: Assessment) -> list[dict[str, str]]:
    def row(result: PartResult) -> dict[str, str]:
        stake, gain = f"{result.rates.total.mean:.2e} /day", f"{result.test_gain:.2e} /day"
        if result.loss_probability is not None:
            stake = f"loss {format_chance(result.loss_probability)}"
            gain = format_chance(result.test_gain)
        part = result.part
        known = {"part": part.name, "effect": part.effect, "evidence": part.category}
        return known | {"at stake": stake, "gain": gain}

    return list(map(row, assessment.test_ranking))


def advice_sentence(assessment: Assessment) -> str:
    if (advice := assessment.advice) is None:
        return "Every part has some test data, so no first test is advised."
    lead = "Test" if assessment.test_ranking[0].advice else "Of the parts with no data, test"
    return (
        f"{lead} {advice.part} first: a clean {advice.effect} run of {advice.fluence:.0e} ions/cm² "
        "at "
        f"LET {advice.let:g} would leave {100 * advice.share_left:.2g} % of its chance of an event."
    )


def survival_sentence(assessment: Assessment) -> str:
    if "destructive" not in assessment.kinds:
        return "No destructive effect is listed, so survival is not assessed."
    event = assessment.survival_with_event
    return (
        f"Survival against destructive effects over {assessment.mission.years:g} years: "
        f"{format_probability(assessment.survival)}"
        + ("." if event is None else f", or {format_probability(event)} with one solar event.")
    )


def event_rows(assessment: Assessment) -> list[dict[str, object]]:
    """The rates of the whole system during each solar event, and the events that it brings."""
    return [
        {
            "effects": kind,
            "during": _EVENT_NAMES.get(name, name),
            "mean /day": during.mean,
            "90 % /day": during.p90,
            "expected": during.mean * EVENT_DAYS[name] if name in EVENT_DAYS else None,
        }
        for kind, rates in assessment.kinds.items()
        for name, during in rates.events.items()
    ]


def dose_sentence(assessment: Assessment) -> str:
    dose, least = assessment.mission.dose, assessment.dose_margins[0]
    assert dose is not None
    return (
        f"The ionising dose is {float(dose.dose_rad) / 1000:.3g} krad(Si). The least margin, "
        f"rating over dose, is {least.margin:.3g} ({least.part}: {least.verdict})."
    )


def _dose(assessment: Assessment) -> dict[str, object] | None:
    if (dose := assessment.mission.dose) is None:
        return None
    margins = [vars(one) | {"verdict": one.verdict} for one in assessment.dose_margins]
    return {"dose_rad": dose.dose_rad, **vars(dose), "margins": margins}


def _rates(rates: Rates) -> dict[str, object]:
    return {
        **vars(rates.total),
        "ions": rates.ions,
        "protons": rates.protons,
        "quiet_mean": rates.quiet_mean,
        "solar_mean": rates.solar_mean,
        "solar_event": rates.event,
        "solar_events": rates.events,
        "expected_events": rates.expected_events,
        "mtbe_days": rates.mtbe_days,
        "mtbe_years": rates.mtbe_years,
    }


def _parts(assessment: Assessment) -> list[dict[str, object]]:
    margins = {one.part: one for one in assessment.dose_margins}
    return [_part(assessment, one, margins.get(one.part.name)) for one in assessment.parts]


def _part(
    assessment: Assessment, result: PartResult, margin: DoseMargin | None
) -> dict[str, object]:
    part, bounds = result.part, result.bounds
    return {
        **{
            key: getattr(part, key)
            for key in ("name", "effect", "destructive", "quantity", "needed")
        },
        "evidence": part.category,
        "share": assessment.share(result),
        **_rates(result.rates),
        "poisson_bound": bounds and bounds.poisson,
        "empirical_bound": bounds and bounds.empirical,
        "ess": result.ess,
        "rests_on_prior": part.category in ("technology", "null", "partial"),
        "loss_probability": result.loss_probability,
        "test_gain": result.test_gain,
        "dose_rating_krad": margin and margin.rating_krad,
        "dose_margin": margin and margin.margin,
    }


def assessment_record(assessment: Assessment) -> dict[str, object]:
    """Rates are per day; a part's are those of all its copies, and its bounds those of one."""
    mission = assessment.mission
    return {
        "name": mission.name,
        "version": __version__,
        "years": mission.years,
        "start": mission.start and stamp(mission.start),
        "samples": mission.samples,
        "seed": mission.seed,
        "inputs": mission.inputs,
        "risk_class": assessment.risk_class,
        "loss": assessment.loss,
        "system": _rates(assessment.system),
        **{
            kind: _rates(getattr(assessment, kind))
            | {"risk_class": risk, "mtbe_class": assessment.mtbe_classes[kind]}
            for kind, risk in assessment.risk_classes.items()
        },
        "survival": assessment.survival,
        "survival_with_event": assessment.survival_with_event,
        "survival_curve": {
            "years": assessment.survival_years,
            "survival": assessment.survival_curve,
        },
        "test_next": assessment.advice,
        "test_ranking": [
            {"part": one.part.name, "effect": one.part.effect, "gain": one.test_gain}
            for one in assessment.test_ranking
        ],
        "parts": _parts(assessment),
        "dose": _dose(assessment),
        "priors": mission.priors.values,
        **notes_record(assessment.notes),
    }


def parts_csv(assessment: Assessment) -> bytes:
    rows = []
    for result, record in zip(assessment.parts, _parts(assessment), strict=True):
        rates = result.rates
        row = {
            key: record[key]
            for key in ("name", "effect", "destructive", "quantity", "needed", "evidence", "share")
        }
        for prefix, summary in (
            ("", rates.total),
            ("ions_", rates.ions),
            ("protons_", rates.protons),
        ):
            row |= {f"{prefix}{key}_per_day": value for key, value in vars(summary).items()}
        row["solar_event_mean_per_day"] = rates.event and rates.event.mean
        row |= {key: record[key] for key in ("expected_events", "mtbe_days")}
        row |= {
            f"{key}_per_device_day": record[key] for key in ("poisson_bound", "empirical_bound")
        }
        row |= {key: record[key] for key in ("loss_probability", "test_gain")}
        for name, during in rates.events.items():
            row[f"{name.replace('-', '_')}_mean_per_day"] = during.mean
        row |= {key: record[key] for key in ("dose_rating_krad", "dose_margin")}
        rows.append(plain_data(row))
    return csv_bytes(rows)
