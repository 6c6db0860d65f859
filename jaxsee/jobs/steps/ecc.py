"""What the protection of a memory takes for granted."""

from __future__ import annotations

from jaxsee.jobs.groups.ecc import CodeFields
from jaxsee.notes import Note, Remedy, assumption, warning


def code_notes(asked: CodeFields, timing: str) -> list[Note]:
    """``timing`` starts a sentence on when the upsets come."""
    text = (
        f"The size counts data bits; check bits and copies are struck too. {timing}, and a "
        "scrub restores every word."
    )
    notes = [assumption("ecc-model", text)]
    if asked.multi_bit_share is None:
        text = "No strike is taken to flip several bits of one word. Even a small "
        notes.append(
            warning("no-multi-bit-upsets", text, Remedy("multi_bit_share"), " would dominate.")
        )
    if asked.ecc == "tmr":
        notes += asked._ignored(["word_bits"], "on TMR, which votes bit by bit")
    return notes
