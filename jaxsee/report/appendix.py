"""The sections of an assessment that only its reports hold."""

from collections.abc import Iterator

from jaxsee._core.board_kinds import KINDS, UNSURE
from jaxsee._core.display import Row
from jaxsee._core.part_keys import NO_EFFECT
from jaxsee._core.version import __version__
from jaxsee.report.blocks import Piece, Table
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part, planned_run
from jaxsee.system.proton_runs import NO_RUNS, ProtonRun
from jaxsee.system.results import Assessment

# Of a board's rows. The passives come last, and the JSON record has them all.
_MOST = 500
METHODS = (
    "Heavy-ion rates follow the integral rectangular parallelepiped method (IRPP) with the exact "
    "chord-length distribution. Proton rates fold a cross section with the proton spectrum.",
    "Each sample draws one curve for each part from a prior conditioned on its evidence: the "
    "posterior of its runs, a Weibull with a beta factor on its rate, partial data, a null result, "
    "or its technology alone. A proton run then acts on that draw. The system rate of a sample is "
    "the sum over the copies that are powered.",
    "The 90 % rate is the one that 90 % of samples stay under. A raw rate "
    "counts every event, also those that a spare would absorb. Survival does allow for spares, "
    "and is averaged over the samples. It sets the class of destructive effects, and the mean time "
    "between outages that of recoverable ones.",
    "The verdict is met only if every requirement is. One that rests on a prior, or that fails in "
    "a solar event or with the margin on estimated protons, is met on assumptions. The share of "
    "the loss goes by the chance that each effect alone ends the mission.",
    "An outage is a destructive event that is caught, or a recoverable one that gets past its "
    "code and its hot spares. In each sample, the availability is 1 / (1 + Σ outages × their "
    "length). Outages are counted while the mission lives, and do not include its loss.",
    "These are engineering estimates. Behind an assumed 3 g/cm², the models gave 1.3 to 5.8 times "
    "the upset rates that three satellites saw; no latch-up rate has been compared with flight. "
    "Temperature, bias and common-cause failures are not modelled. Dose and damage are only held "
    "against the ratings given, whatever the dose rate and the bias of their tests. An effect "
    "that is not listed is not assessed.",
)


def statistics(found: Assessment) -> Iterator[Piece]:
    if not found.kinds:
        return
    kinds = found.kinds | ({"all": found.system} if len(found.kinds) > 1 else {})
    rows: list[Row] = [
        {"effects": kind, "particles": name, "mean": one.mean, "median": one.median}
        | {"90 %": one.p90, "95 %": one.p95, "99 %": one.p99}
        for kind, rates in kinds.items()
        for name, one in (
            ("heavy ions", rates.ions),
            ("protons", rates.protons),
            ("total", rates.total),
        )
    ]
    yield Table("Events per day in the whole system.", rows, [1.2, 1.2, 1, 1, 1, 1, 1])
    rows = [
        {
            "effects": kind,
            "quiet time, mean": rates.quiet_mean,
            "solar particles, mean": rates.solar_mean,
            "during the event, mean": rates.event and rates.event.mean,
        }
        for kind, rates in kinds.items()
    ]
    caption = (
        "The mission's mean splits into quiet time and solar particles. The rates during a solar "
        "event are given apart, and are not in the totals above."
    )
    yield Table(caption, rows, [1, 1.2, 1.3, 1.4])


def _evidence(part: Part, proton_runs: list[ProtonRun]) -> str:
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
    if part._is_planned:
        known.append(f"a run of {planned_run(part)} that is not yet done")
    for run in proton_runs:
        whose = f" in each of {run.copies} copies" * (run.copies > 1)
        beam = f"{run.fluence:.3g} protons/cm² of {run.energy_mev:g} MeV"
        known.append(f"{run.events:,.6g} events in {beam}{whose}")
    extras = (
        part.technology if part.category in ("technology", "proton", "null") else None,
        part.bits and f"{part.bits:,.0f} bits",
        part.depth_um and f"depth {part.depth_um:g} µm",
        part.die_area_cm2 and f"die {part.die_area_cm2:g} cm²",
        part.proton_curve and "proton data",
        part.exact and "no spread",
        part.safe_vds_v and f"safe up to {part.safe_vds_v:g} V",
    )
    facts = ", ".join(map(str, filter(None, (*known, *extras)))) or "no data on single events"
    return f"{part._evidence.replace('weibull', 'Weibull')}: {facts}"


def configuration(mission: Mission) -> Iterator[Piece]:
    ions, protons = mission.environment.ions, mission.environment.protons
    assert ions is not None
    copies: dict[str | None, int] = {one.name: one.quantity for one in mission.assemblies}
    devices = {part.name: part.quantity * copies.get(part.assembly, 1) for part in mission.parts}
    since = f" from {mission.start:%Y-%m-%d}" if mission.start else ""
    event = f"{mission.solar_event_days:.3g} days, reported apart"
    effects = sum(part.effect != NO_EFFECT for part in mission.parts)
    counts = f"{len(devices):,} types, {sum(devices.values()):,} devices, {effects:,}"
    settings = {
        "Duration": f"{mission.years:g} years{since}",
        "Heavy ions": str(ions.info),
        "Protons": str(protons.info) if protons and mission.protons else "not included",
        "Solar event": event if mission.solar_event else "none",
        "Sensitive volume": str(mission.volume or "not given, so Z/X = 0.2"),
        "Parts": f"{counts} effects",
        "Monte Carlo": f"{mission.samples:,} samples, seed {mission.seed}",
    }
    yield Table("", [{"setting": name, "value": text} for name, text in settings.items()], [1, 4.5])
    rows = [
        {
            "part": part.name,
            "effect": part.effect,
            "copies": f"{part.needed} of " * (part.needed != part.quantity) + str(part.quantity),
            "evidence": _evidence(part, mission._proton_runs.get(place, NO_RUNS).counted),
        }
        for place, part in enumerate(mission.parts)
    ]
    caption = "What is known of each part. Cross sections are in cm², LETs in MeV·cm²/mg."
    yield Table(caption, rows, [2.5, 0.8, 0.9, 6])


def board(mission: Mission) -> Iterator[Piece]:
    ordered = sorted(mission._board, key=lambda row: (row.kind != UNSURE, KINDS.index(row.kind)))
    rows = [
        {
            "designators": row.designators,
            "part": row.name,
            "copies": str(row.quantity or "–"),
            "counts as": row.kind + ", left out" * (not row.counted),
            "because": row.reason,
        }
        for row in ordered
    ]
    if rows:
        yield Table(
            "What each row counts as, and why.", rows, [1.8, 2.2, 0.7, 1.4, 3.4], most=_MOST
        )


def priors(mission: Mission) -> Table:
    return Table("", mission.priors.table(), [1.2, 4, 1.8])


def provenance(mission: Mission) -> Iterator[Piece]:
    yield f"Computed by jaxsee {__version__} with seed {mission.seed}."
    if rows := [{"input": name, "SHA-256": digest} for name, digest in mission.inputs.items()]:
        yield Table("", rows, [1, 2.6])
