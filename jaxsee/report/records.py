"""An assessment as JSON and as CSV."""

from jaxsee._core.dates import stamp
from jaxsee._core.version import __version__
from jaxsee.notes import notes_record
from jaxsee.report.json_data import plain_data
from jaxsee.report.review_table import review_record
from jaxsee.report.spreadsheet import csv_bytes
from jaxsee.system.downtime import Outages
from jaxsee.system.mission import TITLE_BLOCK
from jaxsee.system.results import AssemblyResult, Assessment, PartResult, Rates
from jaxsee.system.review import review_of

_OF_PROTECTION = (
    "assembly",
    "fatal_per_day",
    "outages_per_year",
    "downtime_hours_per_year",
    "availability",
)
_OF_A_REVIEW = (
    "loss_share",
    "dose_rad",
    "damage_mev_g",
    "damage_rating_mev_g",
    "damage_margin",
    "source",
)


def _dose(assessment: Assessment) -> dict[str, object] | None:
    if (dose := assessment._doses.dose) is None:
        return None
    damage = assessment._doses.damage
    both = {"margins": assessment.dose_margins, "damage_margins": assessment.damage_margins}
    margins = {
        key: [vars(one) | {"met": one.met, "verdict": one.verdict} for one in each]
        for key, each in both.items()
    }
    return {
        "dose_rad": dose.dose_rad,
        **vars(dose),
        **(damage._record() if damage else {}),
        **margins,
    }


def _verdict(assessment: Assessment) -> dict[str, object]:
    verdict = assessment.verdict
    return {
        "met": verdict.met,
        "status": verdict.status,
        "summary": verdict.summary,
        "requirements": [vars(one) | {"status": one.status} for one in verdict.requirements],
        "not_covered": verdict.not_covered,
    }


def _review(assessment: Assessment) -> list[dict[str, object]]:
    return [review_record(assessment, one) for one in review_of(assessment)]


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


def _outages(outages: Outages, target: float | None) -> dict[str, object]:
    day = outages.worst_day and _outages(outages.worst_day, target)
    if day:
        del day["worst_day"]
    judged = {} if target is None else {"met": outages.meets(target)}
    return vars(outages) | judged | {"worst_day": day}


def _with_outages(outages: Outages) -> dict[str, object]:
    return {
        "outages_per_year": outages.per_year,
        "downtime_hours_per_year": outages.downtime_hours_per_year,
        "availability": outages.availability,
        "outages": _outages(outages, None),
    }


def _assembly(result: AssemblyResult) -> dict[str, object]:
    loss = {"loss_probability": result.loss_probability}
    # Its table of sectors is among the inputs.
    keys = {key: value for key, value in vars(result.assembly).items() if key != "sectors"}
    return keys | loss | _with_outages(result.outages)


def _parts(assessment: Assessment) -> list[dict[str, object]]:
    return [_part(assessment, one) for one in assessment.parts]


def _part(assessment: Assessment, result: PartResult) -> dict[str, object]:
    part, bounds = result.part, result.bounds
    own, rates = assessment._doses.by_part[part.name], _rates(result.rates)
    return {
        **{
            key: getattr(part, key)
            for key in ("name", "effect", "destructive", "quantity", "needed")
        },
        "evidence": part._evidence,
        "share": assessment.share(result),
        "loss_share": None if result.loss_probability is None else assessment.loss_share(result),
        # A row with only a rating has no rate, which is not a rate of 0.
        **(rates if part._has_a_rate else dict.fromkeys(rates)),
        "poisson_bound": bounds and bounds.poisson,
        "empirical_bound": bounds and bounds.empirical,
        "proton_test": result.proton_test,
        "ess": result.ess,
        "rests_on_prior": part.category in ("technology", "proton", "null", "partial"),
        "loss_probability": result.loss_probability,
        "test_gain": result.test_gain,
        "dose_rad": result.dose_rad,
        "dose_rating_krad": own.dose_rating_krad,
        "dose_margin": own.dose_margin and own.dose_margin.margin,
        "damage_mev_g": result.damage_mev_g,
        "damage_rating_mev_g": own.damage_rating_mev_g,
        "damage_margin": own.damage_margin and own.damage_margin.margin,
        "source": part.source,
        "assembly": part.assembly,
        "fatal_per_day": result.fatal_per_day,
        **_with_outages(result.outages),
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
        **{key: getattr(mission, key) for key in TITLE_BLOCK},
        "verdict": _verdict(assessment),
        "risk_class": assessment.risk_class,
        "loss": assessment.loss,
        "outages": {"target": mission.availability, "met": None}
        | _outages(assessment.outages, mission.availability),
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
        "levers": [{"name": one.name} | vars(one) for one in assessment.levers],
        "test_next": assessment.advice,
        "test_ranking": [
            {"part": one.part.name, "effect": one.part.effect, "gain": one.test_gain}
            for one in assessment.test_ranking
        ],
        "downtime_ranking": [
            {"part": one.part.name, "effect": one.part.effect}
            | {"downtime_hours_per_year": one.outages.downtime_hours_per_year}
            for one in assessment.downtime_ranking
        ],
        "parts": _parts(assessment),
        "board": [row._asdict() for row in mission._board],
        "review": _review(assessment),
        "assemblies": list(map(_assembly, assessment.assemblies)),
        "dose": _dose(assessment),
        "priors": mission.priors.values,
        **notes_record(assessment.notes),
    }


def review_csv(assessment: Assessment) -> bytes:
    return csv_bytes(plain_data(_review(assessment)))


def parts_csv(assessment: Assessment) -> bytes:
    """A row for each effect. The verdict and the next steps are those of its whole part."""
    rows, reviews = [], {one.levels.part.name: one for one in review_of(assessment)}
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
        row |= {key: record[key] for key in _OF_PROTECTION}
        day = result.outages.worst_day
        row["worst_day_availability"] = day and day.availability
        test = result.proton_test
        row["proton_bound_per_device_day"] = test and test.bound_per_day
        row["loss_from_ions"] = test and test.loss_from_ions
        row["loss_from_protons"] = test and test.loss_from_protons
        if not result.part._has_a_rate:
            row |= {key: None for key in row if key.endswith("per_day")}
        row |= {key: record[key] for key in _OF_A_REVIEW}
        review = reviews[result.part.name]
        rows.append(plain_data(row | {"verdict": review.verdict, "next_steps": review.next_steps}))
    return csv_bytes(rows)
