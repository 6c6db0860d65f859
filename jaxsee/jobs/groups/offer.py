"""The beams and the beam time that a plan can use."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

import pydantic

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.domains import NON_NEGATIVE, POSITIVE, TILT
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import blaming
from jaxsee.jobs.fields import Unfit, about
from jaxsee.jobs.groups.beamline import BeamlineFields
from jaxsee.jobs.groups.tables import FileOptionFields
from jaxsee.jobs.values import File, Texts, numbers_in
from jaxsee.notes import Named, Note, Remedy, assumption, warning

if TYPE_CHECKING:
    from jaxsee.environment.ions import Cocktail, Ion
    from jaxsee.planning.next_run import NextRun

_BEAM_FORM = "ION,LET,FLUX[,TILTS]"
_MOST_BEAMS_FROM_RUNS = 64


class Offer(NamedTuple):
    """``arrivals`` are the beams of a cocktail at the die, by ion and tilt."""

    beams: list[see.Beam]
    arrivals: Mapping[tuple[Ion, float], see.BeamAtDie]
    notes: list[Note]

    def range_warnings(self, planned: Sequence[NextRun]) -> Iterator[Note]:
        from jaxsee.environment.beam_notes import range_warnings

        used = {(run.ion, run.tilt_deg) for run in planned}
        arrivals = self.arrivals.items()
        return range_warnings(
            {(ion, tilt): at_die for (ion, tilt), at_die in arrivals if (str(ion), tilt) in used}
        )


def _beam_parts(text: str) -> tuple[str, float, float, str]:
    ion, *rest = text.split(",")
    if len(rest) not in (2, 3):
        raise Unfit(f" takes {_BEAM_FORM}, such as Xe,62.5,1e4,0/45; got {text!r:.60}.")
    let, flux = numbers_in(",".join(rest[:2]), "LET,FLUX")
    return ion.strip(), let, flux, "".join(rest[2:])


class OfferFields(BeamlineFields, FileOptionFields):
    _heading = "Beams on offer"

    beam: Annotated[
        Texts,
        about(
            "Such as Xe,62.5,1e4,0/45, with the flux per cm² and s.",
            form=_BEAM_FORM,
            repeatable=True,
        ),
    ] = ()
    beams: Annotated[File | None, about("A table with those columns.", form="FILE")] = None
    cocktail_flux: Annotated[
        float, about("The flux of the cocktail's beams.", "ions/cm²/s"), POSITIVE
    ] = defaults.BEAM_FLUX
    cocktail_tilts: Annotated[
        str, about("The tilts at which they can be run, such as 0/45/60.", "degrees", form="TILTS")
    ] = "0"
    shift_hours: Annotated[float, about("The beam time that is left.", "hours"), POSITIVE] = (
        defaults.SHIFT_HOURS
    )
    overhead_minutes: Annotated[
        float, about("The time lost between runs.", "minutes"), NON_NEGATIVE
    ] = defaults.OVERHEAD_MINUTES
    max_fluence: Annotated[
        float, about("The longest run that only narrows the rate.", "ions/cm²"), POSITIVE
    ] = defaults.STANDARD_FLUENCE

    @pydantic.field_validator("beam")
    @classmethod
    def _beams_are_well_formed(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        for text in texts:
            _beam_parts(text)
        return texts

    @pydantic.model_validator(mode="after")
    def _settings_have_their_cocktail(self) -> Self:
        if self.cocktail is None:
            self._refuse(["cocktail_flux", "cocktail_tilts"], "without ", Named("cocktail"))
        return self

    def _read_offer(self, runs: see.Runs) -> Offer:
        from jaxsee.io.small_tables import parse_tilts, read_beams

        beams: list[see.Beam] = []
        notes: list[Note] = []
        if self.beams is not None:
            beams, notes = self._read_own_table("beams", read_beams)
        with blaming("beam"):
            for ion, let, flux, tilts in map(_beam_parts, self.beam):
                beams.append(see.Beam(ion, let, flux, parse_tilts(tilts)))
        if beams and self.layer:
            text = "The LETs of the beams that you list are taken as those at the die, so "
            notes.append(
                warning("layers-not-applied", text, Named("layer"), " does not change them.")
            )
        if cocktail := self._cocktail():
            listed = self._offer_of(cocktail)
            return Offer(beams + listed.beams, listed.arrivals, notes + listed.notes)
        if not beams:
            lets = sorted(set(runs.let.tolist()))[-_MOST_BEAMS_FROM_RUNS:]
            beams = [see.Beam(f"LET {let:.3g}", let) for let in lets]
            text = "No beams given, so those of the runs so far, at 1e4 ions/cm²/s and no tilt; "
            others = (Remedy("beam"), " or ", Remedy("cocktail"), " offers others.")
            notes.append(assumption("default-beams", text, *others))
        return Offer(beams, {}, notes)

    def _offer_of(self, cocktail: Cocktail) -> Offer:
        import jax

        from jaxsee.environment.beam_notes import stack_note
        from jaxsee.io.small_tables import parse_tilts

        with blaming("cocktail_tilts"):
            tilts = [TILT.check("each tilt", tilt) for tilt in parse_tilts(self.cocktail_tilts)]
        stack, arrivals, stopped = self._stack(), {}, []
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
            see.Beam(str(ion), float(at_die.let), self.cocktail_flux, (tilt,))
            for (ion, tilt), at_die in arrivals.items()
        ]
        offered = assumption(
            "cocktail",
            f"The beams of {cocktail.name} are on offer, from a second-hand list that you should "
            f"check with the facility. They run at {self.cocktail_flux:g} ions/cm²/s (",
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
