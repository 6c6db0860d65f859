"""The rate that a requirement allows, the curve that it assumes, and their caveats."""

from __future__ import annotations

from collections.abc import Iterator

import jaxsee as see
from jaxsee._core import defaults
from jaxsee.errors import JaxseeError
from jaxsee.jobs.groups.assumed_curve import CurveFields
from jaxsee.jobs.groups.mission import RequirementFields
from jaxsee.jobs.steps.part import DescribedPart, proton_curve_of, proton_doubts
from jaxsee.notes import Note, Remedy, assumption


def assumed_curve(asked: CurveFields) -> tuple[see.Weibull | see.Step, list[Note]]:
    """With a σsat of 1 cm²."""
    onset, notes = asked.onset, []
    if onset is None:
        onset = defaults.MIN_ONSET
        text = f"No onset given, so {onset:g} MeV·cm²/mg. A lower one needs more fluence; "
        notes.append(assumption("default-onset", text, Remedy("onset"), " sets it."))
    if asked.width is None or asked.shape is None:
        text = f"No shape given, so the conservative one: a step to σsat at LET {onset:g}."
        return see.Step(1.0, onset), [*notes, assumption("default-shape", text)]
    text = (
        f"The curve is a Weibull with onset {onset:g}, width {asked.width:g} and shape "
        f"{asked.shape:g}."
    )
    return see.Weibull(1.0, onset, asked.width, asked.shape), [*notes, assumption("curve", text)]


def rate_limit(asked: RequirementFields) -> tuple[float, list[Note]]:
    """The highest rate per device and day."""
    if asked.max_rate is not None:
        return asked.max_rate, []
    if asked.survival is None or asked.years is None:
        raise JaxseeError(
            "give the requirement: ",
            Remedy("survival"),
            " and ",
            Remedy("years"),
            ", or ",
            Remedy("max_rate"),
            ".",
            code="missing",
            field="survival" if asked.survival is None else "years",
        )
    limit = see.max_rate(asked.survival, asked.years, **asked._spares())
    independent = ", and devices fail independently" if asked.redundancy > 1 else ""
    if asked.standby == "cold":
        independent += ". A cold spare has no events, and the switch to it never fails"
    note = assumption(
        "requirement",
        f"Requirement: {asked._devices()} must survive {asked.years:g} years with probability "
        f"{asked.survival}. One event ends a device{independent}.",
    )
    return float(limit), [note]


def edge_warnings_of(
    asked: RequirementFields,
    curve: see.Curve,
    environment: see.Environment,
    volume: see.SensitiveVolume | None,
) -> list[Note]:
    """Those that the rate of this curve would get."""
    part = DescribedPart(proton_curve_of(asked), volume, bits=1.0, curve=curve)
    rates = part.rates(environment, asked)
    return [note for note in rates.warnings if note.code == "iron-edge"]


def caveats_of_a_limit(
    asked: RequirementFields, answer: str, curve: see.Curve, environment: see.Environment
) -> Iterator[Note]:
    """What a rate of this curve would be told, for an ``answer`` that rests on such rates."""
    from jaxsee.prediction import caveats

    yield from proton_doubts(asked)
    yield from caveats.proton_notes(
        curve, proton_curve_of(asked), environment, not asked.no_protons, asked.proton_estimate
    )
    yield from caveats.spectrum_warnings(float(curve.onset), environment)
    yield from flux_caveats(asked, answer, environment)


def flux_caveats(
    asked: RequirementFields, answer: str, environment: see.Environment
) -> Iterator[Note]:
    from jaxsee.prediction.caveats import held_event_warnings

    yield from held_event_warnings(environment, asked.years)
    yield assumption(
        "nominal-flux",
        f"The {answer} is for the nominal flux and proton response, with no margin for their "
        "uncertainty. For a margin, ask for a lower ",
        Remedy("max_rate"),
        ".",
    )
