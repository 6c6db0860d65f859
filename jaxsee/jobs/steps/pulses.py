"""The widths of the pulses in logic, from their fields."""

from __future__ import annotations

import jaxsee as see
from jaxsee.jobs.groups.pulses import OF_THE_CHARGE, PulseFields
from jaxsee.jobs.steps.tables import reading
from jaxsee.notes import Note, assumption


def read_widths(asked: PulseFields) -> tuple[see.NormalWidths | see.LetWidths, list[Note]]:
    from jaxsee.logic.pulses import exponential_lets

    charge = asked._values(*OF_THE_CHARGE)
    if asked.mean_let is not None:
        return see.LetWidths(exponential_lets(asked.mean_let), **charge), []
    if asked.let_spectrum is None:
        return see.NormalWidths(asked.width_mean_ps, asked.width_deviation_ps), []
    with reading(asked, "let_spectrum", alone=True):
        spectrum = see.read_let_spectrum(asked.let_spectrum, **asked._options_for("let_spectrum"))
    text = "Only the shape of the LET spectrum is used; the strike rate comes from the flux."
    return see.LetWidths(spectrum, **charge), [assumption("spectrum-shape-only", text)]
