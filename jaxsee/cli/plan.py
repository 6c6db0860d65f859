"""jaxsee plan"""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxsee.cli.flags import numbers, option
from jaxsee.cli.mission_flags import EnvironmentFlags, ProtonFlags, TargetFlags, VolumeFlags
from jaxsee.cli.output import Output
from jaxsee.cli.table_flags import RunFlags, TableFlags
from jaxsee.errors import JaxseeError

_BEAMS, _VERDICT = "Beams on offer", "The verdict"


def _beams(texts: list[str] | None, path: Path | None, runs: Any, output: Output) -> list[Any]:
    from jaxsee import Beam
    from jaxsee.io.small_tables import parse_tilts, read_beams

    beams, notes = read_beams(path) if path else ([], [])
    output.assumptions += notes
    for text in texts or ():
        ion, *rest = text.split(",")
        if len(rest) not in (2, 3):
            raise JaxseeError(
                "--beam takes ION,LET,FLUX or ION,LET,FLUX,TILTS, such as Xe,62.5,1e4,0/45; got "
                f"{text!r}."
            )
        let, flux = numbers("--beam", ",".join(rest[:2]), "LET,FLUX")
        beams.append(Beam(ion.strip(), let, flux, parse_tilts("".join(rest[2:]))))
    if not beams:
        beams = [Beam(f"LET {let:.3g}", let) for let in sorted(set(runs.let.tolist()))[-64:]]
        output.assumptions.append(
            "No beams given, so those of the runs so far, at 1e4 ions/cm²/s and no tilt."
        )
    return beams


def _duration(hours: float) -> str:
    return (
        f"{hours:.3g} h"
        if hours >= 1.5
        else f"{60 * hours:.3g} min"
        if hours >= 1 / 40
        else f"{3600 * hours:.2g} s"
    )


def run(
    runs_file: Annotated[Path, typer.Argument(metavar="RUNS", help="The runs so far.")],
    target: TargetFlags,
    place: EnvironmentFlags,
    box: VolumeFlags,
    protons: ProtonFlags,
    table: TableFlags,
    flags: RunFlags,
    output: Output,
    beam: Annotated[
        list[str] | None,
        option(
            _BEAMS,
            "Such as `Xe,62.5,1e4,0/45`, with flux per cm² s. Repeatable.",
            "ION,LET,FLUX[,TILTS]",
        ),
    ] = None,
    beams: Annotated[Path | None, option(_BEAMS, "A table with those columns.", "FILE")] = None,
    overhead_minutes: Annotated[float, option(_BEAMS, "The time lost between runs.")] = 2.0,
    max_fluence: Annotated[
        float, option(_BEAMS, "The longest run that only narrows the rate.")
    ] = 1e7,
    min_onset: Annotated[
        float | None, option(_VERDICT, "The lowest onset considered (1 for clean runs, else 0).")
    ] = None,
    assume_saturated: Annotated[
        bool,
        option(_VERDICT, "Take σ as level above the highest LET run.", None, "--assume-saturated"),
    ] = False,
    bits: Annotated[
        float | None, option(_VERDICT, "For runs per bit: the bits of the device in flight.")
    ] = None,
) -> None:
    """Between two runs: is the requirement met, and what should be run next?"""
    import jaxsee as see
    from jaxsee.prediction.breakdown import proton_notes, spectrum_warnings

    runs = flags.read(runs_file, table.options())
    output.assumptions += runs.notes
    limit, offered = target.limit(place.years, output), _beams(beam, beams, runs, output)
    environment, proton_curve = place.choice(output, {}).load(), protons.curve()
    plan = see.plan_campaign(
        runs,
        environment,
        box.volume(),
        limit,
        confidence=target.confidence,
        beams=offered,
        bits=bits,
        min_onset=min_onset,
        assume_saturated=assume_saturated,
        prior=flags.make_prior(),
        proton_curve=proton_curve,
        protons=not protons.no_protons,
        calibration_error=flags.calibration_error or 0.0,
        overhead_minutes=overhead_minutes,
        max_fluence=max_fluence,
        key=flags.seed,
    )
    output.say(
        f"The requirement of at most {limit:.4g} events a day is {plan.verdict.upper()} at "
        f"{100 * target.confidence:g} % confidence.",
        plan.reason,
    )
    if plan.onset_bound is not None:
        output.say(
            f"A part that fails it would now need an onset of {plan.onset_bound:.3g} or more."
        )
    if plan.rate:
        output.table(plan.rate.table())
    if step := plan.next_run:
        saving = (
            f"{_duration(abs(step.hours_saved))} {'less' if step.hours_saved >= 0 else 'more'} than"
        )
        output.say(
            "",
            f"Next run: {step.ion} at {step.tilt_deg:g}° (effective LET {step.effective_let:.3g}) "
            f"to {step.fluence:.3g} ions/cm². "
            f"It takes {_duration(step.hours)}, {saving if step.hours_saved else 'the same as'} "
            f"1e7 ions/cm²; {step.purpose}.",
        )
    elif plan.verdict == "open":
        output.say("", "No run with the beams on offer can settle it.")
    output.note(runs, environment, plan)
    notes, warnings = proton_notes(
        see.Step(1.0, 1.0), proton_curve, environment, not protons.no_protons
    )
    output.assumptions += [box.sentence(), *notes]
    output.warnings += [
        *warnings,
        *spectrum_warnings(float(runs.effective_let[runs.events > 0].min(initial=99)), environment),
    ]
    place.warn_if_event_lasts(output)

    def paint_runs(ax: Any) -> None:
        see.plot_fit(runs, plan.posterior, ax=ax).set_title(f"The requirement is {plan.verdict}")
        if step:
            ax.axvline(step.effective_let, color="grey", ls="--", label="next run")
            ax.set_xlim(right=max(ax.get_xlim()[1], 1.05 * step.effective_let))
            ax.legend(loc="lower right", fontsize=9)

    def paint_rates(ax: Any) -> None:
        assert plan.rate
        see.plot_rate_distribution(plan.rate, ax=ax).axvline(
            limit, color="green", ls="--", label=f"limit: {limit:.2e}"
        )
        ax.legend(fontsize=9)

    output.draw([paint_runs, paint_rates] if plan.rate else [paint_runs])
    keys = (
        "verdict",
        "reason",
        "limit_per_day",
        "met_if_saturated",
        "rate_bound_per_day",
        "onset_bound",
        "next_run",
    )
    output.finish(
        {key: getattr(plan, key) for key in keys}
        | {"confidence": target.confidence, "distribution": plan.rate and plan.rate.record()}
    )
