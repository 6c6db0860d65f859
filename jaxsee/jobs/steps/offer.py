"""The beams that a plan can use, as they arrive at the die."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import jaxsee as see
from jaxsee._core.domains import TILT
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import blaming
from jaxsee.jobs.groups.offer import BeamFields, beam_parts
from jaxsee.jobs.steps.runs import cocktail_of, layers_of
from jaxsee.jobs.steps.tables import read_own_table
from jaxsee.notes import Named, Note, Remedy, assumption, warning
from jaxsee.prediction.plausibility import let_doubts

if TYPE_CHECKING:
    from jaxsee.environment.ions import Cocktail, Ion
    from jaxsee.planning.next_run import NextRun

_MOST_BEAMS_FROM_RUNS = 64


class Offer(NamedTuple):
    """``arrivals`` are the beams of a cocktail at the die, by ion and tilt."""

    beams: list[see.Beam]
    arrivals: Mapping[tuple[Ion, float], see.BeamAtDie]
    notes: list[Note]

    def range_warnings(self, planned: Sequence[NextRun | see.BudgetTest]) -> Iterator[Note]:
        from jaxsee.environment.beam_notes import range_warnings

        used = {(run.ion, run.tilt_deg) for run in planned}
        arrivals = self.arrivals.items()
        return range_warnings(
            {(ion, tilt): at_die for (ion, tilt), at_die in arrivals if (str(ion), tilt) in used}
        )


def read_beams_on_offer(asked: BeamFields) -> Offer:
    from jaxsee.io.small_tables import parse_tilts, read_beams

    beams: list[see.Beam] = []
    notes: list[Note] = []
    if asked.beams is not None:
        beams, notes = read_own_table(asked, "beams", read_beams)
    with blaming("beam"):
        for ion, let, flux, tilts in map(beam_parts, asked.beam):
            beams.append(see.Beam(ion, let, flux, parse_tilts(tilts)))
    for beam in beams:
        notes += let_doubts(f"The LET of the beam {beam.ion}", beam.let)
    if beams and asked.layer:
        text = "The LETs of the beams that you list are taken as those at the die, so "
        notes.append(warning("layers-not-applied", text, Named("layer"), " does not change them."))
    if cocktail := cocktail_of(asked):
        listed = _offer_of(asked, cocktail)
        return Offer(beams + listed.beams, listed.arrivals, notes + listed.notes)
    return Offer(beams, {}, notes)


def read_offer(asked: BeamFields, runs: see.Runs) -> Offer:
    """With no beams given, those of the runs."""
    if (offer := read_beams_on_offer(asked)).beams:
        return offer
    lets = sorted(set(runs.let.tolist()))[-_MOST_BEAMS_FROM_RUNS:]
    text = "No beams given, so those of the runs so far, at 1e4 ions/cm²/s and no tilt; "
    others = (Remedy("beam"), " or ", Remedy("cocktail"), " offers others.")
    notes = [*offer.notes, assumption("default-beams", text, *others)]
    return Offer([see.Beam(f"LET {let:.3g}", let) for let in lets], {}, notes)


def _offer_of(asked: BeamFields, cocktail: Cocktail) -> Offer:
    import jax

    from jaxsee.environment.beam_notes import stack_note
    from jaxsee.io.small_tables import parse_tilts

    with blaming("cocktail_tilts"):
        tilts = [TILT.check("each tilt", tilt) for tilt in parse_tilts(asked.cocktail_tilts)]
    stack, arrivals, stopped = layers_of(asked), {}, []
    for beam in cocktail.beams:
        for tilt in tilts:
            try:
                found = see.beam_at_die(
                    str(beam.ion),
                    beam.energy_mev,
                    stack,
                    tilt_deg=tilt,
                    surface_let=beam.surface_let,
                )
                arrivals[beam.ion, tilt] = jax.device_get(found)
            except JaxseeError as error:
                if error.code != "ion-stops":
                    raise
                stopped.append(f"{beam.ion} at {tilt:g}°" if tilt else str(beam.ion))
    if not arrivals:
        raise JaxseeError(
            f"every beam of {cocktail.name} stops before the die. Check ",
            Named("layer"),
            ", or choose a higher energy.",
            code="ion-stops",
        )
    beams = [
        see.Beam(str(ion), float(at_die.let), asked.cocktail_flux, (tilt,))
        for (ion, tilt), at_die in arrivals.items()
    ]
    offered = assumption(
        "cocktail",
        f"The beams of {cocktail.name} are on offer, from a second-hand list that you should "
        f"check with the facility. They run at {asked.cocktail_flux:g} ions/cm²/s (",
        Remedy("cocktail_flux"),
        f") and at {', '.join(f'{tilt:g}°' for tilt in tilts)} (",
        Remedy("cocktail_tilts"),
        ").",
    )
    notes = [offered, stack_note(stack, any(tilts))]
    if stopped:
        text = f"These beams stop before the die, and are left out: {', '.join(stopped)}."
        notes.append(warning("ion-stops", text))
    return Offer(beams, arrivals, notes)
