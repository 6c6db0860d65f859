"""jaxsee fluence"""

import math
from typing import Annotated, Any

from jaxsee.cli.flags import needs, option
from jaxsee.cli.mission_flags import EnvironmentFlags, ProtonFlags, TargetFlags, VolumeFlags
from jaxsee.cli.output import Output
from jaxsee.cli.table_flags import TableFlags
from jaxsee.errors import JaxseeError

_CURVE, _TEST = "The curve assumed", "The test"


def _upper_limit(events: int, fluence: float, confidence: float, output: Output) -> dict[str, Any]:
    import jaxsee as see

    limit = float(see.sigma_upper_limit(events, fluence, confidence=confidence))
    output.say(
        f"{events} events in {fluence:.3g} ions/cm²: σ < {limit:.4g} cm² at {100 * confidence:g} "
        "% confidence."
    )
    output.assumptions.append(
        "The limit on σ is the exact one-sided Poisson limit, and holds at and below the LET of "
        "that run."
    )
    return {"sigma_upper_limit": limit}


def _assumed_curve(
    onset: float | None, width: float | None, shape: float | None, output: Output
) -> Any:
    import jaxsee as see
    from jaxsee.planning.campaign import DEFAULT_MIN_ONSET

    if onset is None:
        onset = DEFAULT_MIN_ONSET
        output.assumptions.append(
            f"No onset given, so {onset:g} MeV·cm²/mg. A lower one needs more fluence."
        )
    if width is None and shape is None:
        output.assumptions.append(
            f"No shape given, so the conservative one: a step to σsat at LET {onset:g}."
        )
        return see.Step(1.0, onset)
    if width is None or shape is None:
        raise JaxseeError("give --width and --shape together, or neither for a conservative step.")
    output.assumptions.append(
        f"The curve is a Weibull with onset {onset:g}, width {width:g} and shape {shape:g}."
    )
    return see.Weibull(1.0, onset, width, shape)


def _painters(
    curve: Any,
    environment: Any,
    volume: Any,
    target: TargetFlags,
    test_let: float | None,
    **common: Any,
) -> list[Any]:
    import jaxsee as see

    given = (curve, environment, volume)
    common["needed"] = target.needed
    counts = sorted({*range(target.needed, target.needed + 3), target.redundancy})
    several: dict[str, Any] = common | {
        "targets": sorted({0.9, 0.99, 0.999, target.survival or 0.99}),
        "redundancies": counts,
    }
    return [
        lambda ax: see.plot_survival_map(
            *given, target=target.survival or 0.99, redundancy=target.redundancy, ax=ax, **common
        ),
        lambda ax: see.plot_safe_regions(*given, ax=ax, **several),
        lambda ax: see.plot_fluence_vs_onset(
            *given, confidence=target.confidence, test_let=test_let, ax=ax, **several
        ),
    ]


def run(
    target: TargetFlags,
    place: EnvironmentFlags,
    box: VolumeFlags,
    protons: ProtonFlags,
    table: TableFlags,
    output: Output,
    onset: Annotated[float | None, option(_CURVE, "The onset LET (1).")] = None,
    width: Annotated[
        float | None, option(_CURVE, "The Weibull width; with no width and shape, a step.")
    ] = None,
    shape: Annotated[float | None, option(_CURVE, "The Weibull shape.")] = None,
    test_let: Annotated[
        float | None, option(_TEST, "The LET of the test, if it is below saturation.")
    ] = None,
    tested: Annotated[
        float | None, option(_TEST, "A fluence already run: give its upper limit on σ.", "FLUENCE")
    ] = None,
    events: Annotated[int | None, option(_TEST, "The events seen in that fluence (0).")] = None,
) -> None:
    """The clean test fluence that a mission's survival target requires."""
    import jaxsee as see
    from jaxsee.planning.inverse import saturation_at
    from jaxsee.planning.next_run import STANDARD_FLUENCE
    from jaxsee.prediction.breakdown import proton_notes, spectrum_warnings
    from jaxsee.units import LARGEST_DIE_CM2

    needs("--tested", tested is not None, events=events)
    needs("--survival", target.survival is not None, plot=output.plot)
    record = {} if tested is None else _upper_limit(events or 0, tested, target.confidence, output)
    if record and target.survival is None and target.max_rate is None:
        return output.finish(record)
    limit, curve = target.limit(place.years, output), _assumed_curve(onset, width, shape, output)
    environment, volume, proton_curve = (
        place.choice(output, table.options()).load(),
        box.volume(),
        protons.curve(),
    )
    if environment.ions is None:
        raise JaxseeError("a test fluence needs a LET spectrum: give --ions or --orbit.")
    spectrum = None if protons.no_protons else environment.protons
    sigma = float(
        see.max_sigma_sat(
            curve, environment.ions, volume, limit, protons=spectrum, proton_curve=proton_curve
        )
    )
    fluence = float(
        see.required_fluence(curve, sigma, confidence=target.confidence, test_let=test_let)
    )
    where = "at saturation" if test_let is None else f"at LET {test_let:g}"
    output.say(
        f"Largest rate:  {limit:.4g} events per device and day",
        f"Largest σsat:  {sigma:.4g} cm²",
        f"Test fluence:  {fluence:.4g} ions/cm² with no event {where}, for "
        f"{100 * target.confidence:g} % "
        f"confidence ({fluence / STANDARD_FLUENCE:.2g} times the standard 1e7)",
    )
    output.note(environment)
    output.assumptions.append(box.sentence())
    notes, warnings = proton_notes(curve, proton_curve, environment, not protons.no_protons)
    output.assumptions += notes
    output.warnings += [*warnings, *spectrum_warnings(curve.onset, environment)]
    place.warn_if_event_lasts(output)
    if test_let is None:
        output.assumptions.append(
            "The test's LET is high enough to saturate the curve; if not, give --test-let."
        )
    elif isinstance(curve, see.Step):
        output.warnings.append(
            f"A run at LET {test_let:g} says nothing of higher LETs; σ is taken as level above it."
        )
    else:
        output.assumptions.append(
            f"At LET {test_let:g} the curve is at "
            f"{100 * float(saturation_at(curve, test_let)):.3g} % of σsat."
        )
    if box.unsized:
        shapes = [see.SensitiveVolume(aspect=10.0 ** (power / 4)) for power in range(-8, 1)]
        sigmas = [
            float(
                see.max_sigma_sat(
                    curve, environment.ions, one, limit, protons=spectrum, proton_curve=proton_curve
                )
            )
            for one in shapes
        ]
        ends = [
            float(
                see.required_fluence(
                    curve, end(sigmas), confidence=target.confidence, test_let=test_let
                )
            )
            for end in (max, min)
        ]
        output.say(
            f"Over Z/X from 0.01 to 1 the fluence is {ends[0]:.3g} to {ends[1]:.3g} ions/cm²."
        )
        record["fluence_range"] = ends
    if sigma > LARGEST_DIE_CM2:
        cause = (
            "No particle of this environment reaches the onset"
            if math.isinf(sigma)
            else "σmax is larger than any die"
        )
        output.warnings.append(
            f"{cause}, so what the test must show is that the onset really is this high."
        )
    if "sigma_upper_limit" in record:
        shown = record["sigma_upper_limit"] <= sigma * (
            1.0 if test_let is None else float(saturation_at(curve, test_let))
        )
        output.say(
            f"The run already made {'is' if shown else 'is not'} enough for a curve of this shape."
        )
        record["enough"] = shown
    if output.plot and proton_curve:
        output.warnings.append(
            "The plots use protons estimated from each curve, not the proton data given."
        )
    output.draw(
        _painters(
            curve,
            environment,
            volume,
            target,
            test_let,
            years=place.years,
            protons=spectrum is not None,
        )
    )
    return output.finish(
        {
            "max_rate_per_day": limit,
            "sigma_max": sigma,
            "fluence": fluence,
            "confidence": target.confidence,
            "test_let": test_let,
        }
        | record
    )
