"""Which keys of protection go together on a part."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxsee._core import defaults
from jaxsee.ground.codes import VOTE, Code, checked_code

if TYPE_CHECKING:
    from jaxsee.system.parts import Part

# The key to mend, a code, and what to say.
Fault = tuple[str, str, str]
OF_A_CODE = ("ecc", "corrects", "check_bits")
_NEEDS = {
    "word_bits": OF_A_CODE,
    "multi_bit_share": OF_A_CODE,
    "scrub_hours": (*OF_A_CODE, "tmr_domains"),
    "essential_share": ("tmr_domains",),
    "unprotected_share": ("tmr_domains",),
    "uncaught_recovery_s": ("coverage",),
}


def code_of(part: "Part") -> Code | None:
    """The domain of a triplicated FPGA is voted as a word of three cells is."""
    if part.tmr_domains is not None:
        return VOTE
    if all(getattr(part, key) is None for key in OF_A_CODE):
        return None
    word_bits = part.word_bits or defaults.WORD_BITS
    return checked_code(part.ecc or "secded", word_bits, part.corrects, part.check_bits)


def _of_scrubbing(part: "Part", given: set[str]) -> Iterator[Fault]:
    keys = [key for key in (*OF_A_CODE, "tmr_domains") if key in given]
    if keys and (part.effect != "SEU" or part.destructive):
        effect = "an upset that is destructive" if part.effect == "SEU" else part.effect
        yield keys[0], "conflict", f"{keys[0]} mends upsets (SEU), and cannot go with {effect}."
    if "tmr_domains" in keys and len(keys) > 1:
        text = f"tmr_domains is for an FPGA's design and {keys[0]} for a memory; give one of them."
        yield keys[0], "conflict", text
    if "tmr_domains" in given and "scrub_hours" not in given:
        yield "scrub_hours", "missing", "tmr_domains needs scrub_hours, the time between scrubs."
    if part.ecc == "tmr" and "word_bits" in given:
        yield "word_bits", "conflict", "word_bits cannot go with TMR, which votes bit by bit."
    if "tmr_domains" not in given and (code := code_of(part)) and (part.bits or 0) < code.data_bits:
        text = f"{keys[0]} needs a curve per bit, and the memory's data bits, a word or more."
        yield "bits", "missing", text


def protection_faults(part: "Part", given: set[str]) -> Iterator[Fault]:
    yield from _of_scrubbing(part, given)
    for key, others in _NEEDS.items():
        if key in given and given.isdisjoint(others):
            needed = " or ".join(one for one in others if one not in OF_A_CODE[1:])
            yield key, "no-effect", f"{key} has no effect without {needed}."
    if part.destructive and "uncaught_recovery_s" in given:
        text = "uncaught_recovery_s cannot go with a destructive effect, which ends the copy."
        yield "uncaught_recovery_s", "conflict", text
    if part.destructive and "recovery_s" in given and "coverage" not in given:
        text = "recovery_s of a destructive effect needs coverage, the share that is caught."
        yield "coverage", "missing", text
    if "vds_v" in given and (part.effect not in ("SEB", "SEGR") or not part.destructive):
        text = f"vds_v and safe_vds_v are for a destructive SEB or SEGR, not this {part.effect}."
        yield "vds_v", "conflict", text
