"""Each part's dose rating against the dose of the mission."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

from jaxsee._core.display import first_few
from jaxsee.notes import Note, assumption, warning
from jaxsee.system.mission import Mission

_NAMES_SHOWN = 6


@dataclasses.dataclass(frozen=True)
class DoseMargin:
    """A part's dose rating against the dose of the mission.

    Attributes:
        part: The name of the part.
        rating_krad: The dose that it is rated for, in krad.
        margin: The rating over the dose, so a part under 1 is not rated for the mission.

    Examples:
        >>> import jaxsee as see
        >>> see.DoseMargin("SRAM", rating_krad=20.0, margin=1.5).verdict
        'low margin'
    """

    part: str
    rating_krad: float
    margin: float

    @property
    def verdict(self) -> str:
        """``exceeded`` for a margin under 1, ``low margin`` under 2, and else ``met``."""
        if self.margin < 1:
            return "exceeded"
        return "met" if self.margin >= 2.0 else "low margin"


def _ratings(mission: Mission) -> dict[str, float]:
    return {part.name: part.dose_rating_krad for part in mission.parts if part.dose_rating_krad}


def dose_margins(mission: Mission) -> tuple[DoseMargin, ...]:
    """The least margin first."""
    if mission.dose is None:
        return ()
    krad = float(mission.dose.dose_rad) / 1000
    return tuple(
        DoseMargin(name, rating, rating / krad if krad else math.inf)
        for rating, name in sorted((rating, name) for name, rating in _ratings(mission).items())
    )


def _listed(names: Sequence[str]) -> str:
    return first_few(names, _NAMES_SHOWN)


def margin_notes(mission: Mission, margins: Sequence[DoseMargin]) -> Iterator[Note]:
    if not (rated := _ratings(mission)):
        return
    if mission.dose is None:
        text = "Some parts have a dose rating, but there is no dose to hold it against: that needs "
        yield warning("no-dose", text, "an orbit and a shield within the dose tables.")
        return
    unrated = sorted({part.name for part in mission.parts} - rated.keys())
    yield assumption(
        "dose-margins",
        f"A dose margin of {2.0:g} counts as enough. The dose does not enter the "
        "risk class or the survival."
        + (f" With no rating, and so not assessed: {_listed(unrated)}." if unrated else ""),
    )
    if over := [one.part for one in margins if one.verdict == "exceeded"]:
        yield warning("dose-exceeded", f"The dose is above the rating of {_listed(over)}.")
    if close := [one.part for one in margins if one.verdict == "low margin"]:
        text = f"The dose margin is under {2.0:g} for {_listed(close)}."
        yield warning("dose-margin-low", text)
