"""The protection of a memory."""

from typing import Annotated, Self

import pydantic

from jaxsee._core import defaults
from jaxsee._core.domains import CORRECTED_BITS, FRACTION, POSITIVE, WORD_BITS, Keywords, Scheme
from jaxsee.jobs.fields import Fields, about
from jaxsee.notes import Named


def _scheme_name(given: object) -> object:
    return given.lower().replace("-", "") if isinstance(given, str) else given


class CodeFields(Fields):
    _heading = "Mitigation"

    ecc: Annotated[
        Scheme | None, about("The protection."), pydantic.BeforeValidator(_scheme_name)
    ] = None
    word_bits: Annotated[int, about("The data bits in a word."), WORD_BITS] = defaults.WORD_BITS
    corrects: Annotated[
        int | None, about("The wrong bits in a word that a stronger code mends."), CORRECTED_BITS
    ] = None
    check_bits: Annotated[
        int | None, about("The bits that it adds to a word; else those of SEC-DED."), WORD_BITS
    ] = None
    scrub_hours: Annotated[
        float | None, about("The time between scrubs, if there are any.", "hours"), POSITIVE
    ] = None
    multi_bit_share: Annotated[
        float | None, about("The share of strikes that flip several bits of a word."), FRACTION
    ] = None

    @pydantic.model_validator(mode="after")
    def _has_a_code(self) -> Self:
        if self.ecc is None:
            self._refuse(CodeFields.model_fields, "without ", Named("ecc"))
        return self

    def _code(self) -> Keywords:
        """As keywords for the library."""
        own = self._values("multi_bit_share", "word_bits", "corrects", "check_bits")
        return {"scheme": self.ecc, **own}
