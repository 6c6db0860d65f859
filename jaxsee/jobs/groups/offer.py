"""The beams and the beam time that a plan can use."""

from __future__ import annotations

from typing import Annotated, Self

import pydantic

from jaxsee._core import defaults
from jaxsee._core.domains import NON_NEGATIVE, POSITIVE
from jaxsee.jobs.fields import Unfit, about
from jaxsee.jobs.groups.beamline import BeamlineFields
from jaxsee.jobs.groups.tables import FileOptionFields
from jaxsee.jobs.values import File, Texts, numbers_in
from jaxsee.notes import Named

_BEAM_FORM = "ION,LET,FLUX[,TILTS]"


def beam_parts(text: str) -> tuple[str, float, float, str]:
    ion, *rest = text.split(",")
    if len(rest) not in (2, 3):
        raise Unfit(f" takes {_BEAM_FORM}, such as Xe,62.5,1e4,0/45; got {text!r:.60}.")
    let, flux = numbers_in(",".join(rest[:2]), "LET,FLUX")
    return ion.strip(), let, flux, "".join(rest[2:])


class BeamFields(BeamlineFields, FileOptionFields):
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

    @pydantic.field_validator("beam")
    @classmethod
    def _beams_are_well_formed(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        for text in texts:
            beam_parts(text)
        return texts

    @pydantic.model_validator(mode="after")
    def _settings_have_their_cocktail(self) -> Self:
        if self.cocktail is None:
            self._refuse(["cocktail_flux", "cocktail_tilts"], "without ", Named("cocktail"))
        return self


class OfferFields(BeamFields):
    _heading = BeamFields._heading

    proton_flux: Annotated[
        float, about("The flux of a proton beam.", "protons/cm²/s"), POSITIVE
    ] = defaults.PROTON_FLUX
    shift_hours: Annotated[float, about("The beam time that is left.", "hours"), POSITIVE] = (
        defaults.SHIFT_HOURS
    )
    overhead_minutes: Annotated[
        float, about("The time lost between runs.", "minutes"), NON_NEGATIVE
    ] = defaults.OVERHEAD_MINUTES
    max_fluence: Annotated[
        float, about("The longest run that only narrows the rate.", "ions/cm²"), POSITIVE
    ] = defaults.STANDARD_FLUENCE
