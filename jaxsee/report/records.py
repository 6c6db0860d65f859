"""An assessment as JSON and as CSV."""

from jaxsee._core.dates import stamp
from jaxsee._core.version import __version__
from jaxsee.notes import notes_record
from jaxsee.report.json_data import plain_data
from jaxsee.report.spreadsheet import csv_bytes
from jaxsee.system.dose_margins import DoseMargin
from jaxsee.system.downtime import Outages
from jaxsee.system.results import AssemblyResult, Assessment, PartResult, Rates

_OF_PROTECTION = (
    "assembly",
    "fatal_per_day",
    "outages_per_year",
    "downtime_hours_per_year",
    "availability",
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
    return vars(result.assembly) | loss | _with_outages(result.outages)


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
        "proton_test": result.proton_test,
        "ess": result.ess,
        "rests_on_prior": part.category in ("technology", "proton", "null", "partial"),
        "loss_probability": result.loss_probability,
        "test_gain": result.test_gain,
        "dose_rating_krad": margin and margin.rating_krad,
        "dose_margin": margin and margin.margin,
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
        "assemblies": list(map(_assembly, assessment.assemblies)),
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
        row |= {key: record[key] for key in _OF_PROTECTION}
        day = result.outages.worst_day
        row["worst_day_availability"] = day and day.availability
        test = result.proton_test
        row["proton_bound_per_device_day"] = test and test.bound_per_day
        row["loss_from_ions"] = test and test.loss_from_ions
        row["loss_from_protons"] = test and test.loss_from_protons
        rows.append(plain_data(row))
    return csv_bytes(rows)
