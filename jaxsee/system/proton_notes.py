"""What the proton runs of a mission show, what they leave open, and where they look wrong."""

import collections
from collections.abc import Iterator, Sequence

import jax

from jaxsee._core.display import format_chance
from jaxsee.environment.proton_beam import beam_dose_rad
from jaxsee.fit.one_energy import low_energy_warnings
from jaxsee.notes import Note, assumption, warning
from jaxsee.poisson import poisson_interval
from jaxsee.rate.proton_estimate import HIGHEST_RECOIL_LET
from jaxsee.rate.proton_shapes import DEFAULT_SHAPE, SHAPES, shape_in_words
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part, named_few
from jaxsee.system.proton_runs import SHOWN_BY_A_BOARD, RunsOfARow, WholeBoard
from jaxsee.system.results import PartResult

# No commercial board keeps running beyond this dose.
_IMPLAUSIBLE_RAD = 1e6
# A curve conflicts with a count if it is this factor outside the count's interval at this level.
_CONFLICT_FACTOR, _CONFLICT_CONFIDENCE = 1.5, 0.99
_METHOD = assumption(
    "proton-run",
    "The count of a proton run is Poisson, and the unit tested is like those that fly and ran as "
    f"they will. One energy fixes no shape, so each sample takes one of {len(SHAPES)}; the default "
    f"is {shape_in_words(DEFAULT_SHAPE)}. Against heavy ions, a clean run counts only for curves "
    "that even its weakest recoils would have shown.",
)


def _doubts(part: Part, runs: RunsOfARow) -> Iterator[Note]:
    yield from low_energy_warnings(max(run.energy_mev for run in runs.counted))
    for run in filter(None, (runs.own, runs.assembly)):
        if (rad := beam_dose_rad(run.energy_mev, run.fluence)) > _IMPLAUSIBLE_RAD:
            yield warning(
                "proton-run-implausible",
                f"{run.fluence:.3g} protons/cm² give {rad / 1e6:.3g} Mrad, which few parts survive."
                " Check the fluence and its unit.",
            )
    if runs.events and part._least_onset > HIGHEST_RECOIL_LET:
        yield warning(
            "proton-run-conflicts",
            "It had events in a proton run, but by its heavy-ion data no recoil should cause one. "
            "The proton rate follows the count. Check the bias and the temperature of both tests.",
        )
    if part.proton_curve is not None:
        sigmas = jax.device_get([part.proton_curve(run.energy_mev) for run in runs.counted])
        fluences = [run.fluence * run.copies * (part.bits or 1.0) for run in runs.counted]
        expected = sum(sigma * fluence for sigma, fluence in zip(sigmas, fluences, strict=True))
        low, high = poisson_interval(runs.events, confidence=_CONFLICT_CONFIDENCE)
        if not low / _CONFLICT_FACTOR <= expected <= high * _CONFLICT_FACTOR:
            yield warning(
                "proton-run-conflicts",
                f"Its proton curve expects {expected:.3g} events in a run that had "
                f"{runs.events:.3g}. The rate lies between the two; check which of them is right.",
            )


def _open_to_ions(results: Sequence[PartResult]) -> Iterator[Note]:
    guessed = [one for one in results if one.proton_test and one.proton_test.ions_from_prior]
    if fatal := [one for one in guessed if one.part.destructive]:
        worst = max(one.proton_test.loss_from_ions or 0.0 for one in fatal if one.proton_test)
        yield warning(
            "proton-run-leaves-ions",
            f"{named_few([one.part for one in fatal])}: A proton test does not clear a part for "
            "heavy-ion latch-up or burnout. Its recoils stop within about 8 µm and reach LET "
            f"{HIGHEST_RECOIL_LET:g} at most. The chance of loss to heavy ions, "
            f"{'up to ' * (len(fatal) > 1)}{format_chance(worst)}, still rests on the prior.",
        )
    if others := [one.part for one in guessed if not one.part.destructive]:
        yield warning(
            "proton-run-leaves-ions",
            f"{named_few(others)}: A proton test shows nothing of ions above LET "
            f"{HIGHEST_RECOIL_LET:g}, so the heavy-ion rate rests on the prior.",
        )


def _of_assemblies(mission: Mission) -> Iterator[Note]:
    tested = {one.name for one in mission.assemblies if one.proton_fluence is not None}
    for board in (part for part in mission.parts if isinstance(part, WholeBoard)):
        kind = "latch-ups that nothing catches" if board.destructive else "resets"
        yield warning(
            "events-of-a-whole-board",
            f"{board.assembly}: No part accounts for {board.unexplained:,} of the events in its "
            f"proton run, so they count as {kind}, in the row {board.name!r}, and the run clears "
            "none of its parts. If you know their effect, give them a row of that effect in the "
            "assembly, with the same proton_mev and proton_fluence.",
        )
    if tested:
        yield assumption(
            "board-in-the-beam",
            f"The proton run of an assembly counts for {', '.join(SHOWN_BY_A_BOARD)} in every "
            "powered copy of its parts, unless a row had events of that effect. Upsets and "
            "transients can pass unseen, so their rows need a run of their own.",
        )


def proton_run_notes(mission: Mission, results: Sequence[PartResult]) -> Iterator[Note]:
    parts: dict[Note, list[Part]] = collections.defaultdict(list)
    for place, runs in mission._proton_runs.items():
        for note in dict.fromkeys(_doubts(mission.parts[place], runs)):
            parts[note].append(mission.parts[place])
    for part in mission.parts:
        if part._is_derated and part.proton_events:
            text = "It had events in a proton run, yet its safe voltage says that it has none."
            parts[warning("proton-run-conflicts", f"{text} They are not counted.")].append(part)
        elif part.category == "derating" and (part.proton_fluence or part.proton_runs):
            text = "Its proton run has no effect, since only its safe voltage is judged."
            parts[warning("no-effect", text)].append(part)
    yield from _open_to_ions(results)
    yield from _of_assemblies(mission)
    yield from (note.prefixed(f"{named_few(own)}: ") for note, own in parts.items())
    yield from [_METHOD] * bool(mission._proton_runs)
