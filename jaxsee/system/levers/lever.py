"""One lever of a design."""

import dataclasses
from typing import Literal

Key = Literal["shield", "years", "altitude", "coverage", "scrub_hours", "fluence"]
# Each lever is moved by this share.
TENTH = 0.1
_IN_WORDS: dict[Key, str] = {
    "shield": "Shield",
    "years": "Mission length",
    "altitude": "Altitude",
    "coverage": "Coverage",
    "scrub_hours": "Scrub period",
    "fluence": "Test fluence",
}


@dataclasses.dataclass(frozen=True)
class Lever:
    """What 10 % more of one thing does to a mission, by the slope at its design.

    A coverage cannot pass 1, so there it is a tenth of the events that are now missed.

    Attributes:
        key: ``shield``, ``years``, ``altitude``, ``coverage``, ``scrub_hours`` or ``fluence``, the
            last for all clean ion runs and all proton runs of a part.
        loss_change: The change in the chance of losing the mission.
        downtime_change_hours_per_year: That in the downtime, if the length of every outage is
            given.
        part: Its part, if it has one. A part's shield is thickened for that part alone.
        effect: The effect of that part. A shield has none, since it acts on all.
        assembly: The assembly whose shield it is. With neither, a shield is the mission's.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02)]
        >>> first = see.assess(see.Mission(parts, space, years=5)).levers[0]
        >>> print(first.name, first.loss_change > 0)
        Mission length True
    """

    key: Key
    loss_change: float
    downtime_change_hours_per_year: float | None
    part: str | None = None
    effect: str | None = None
    assembly: str | None = None

    @property
    def name(self) -> str:
        """In words, such as ``Coverage of Radio (SEL)``."""
        whose = self.part or (self.assembly and f"assembly {self.assembly}")
        if whose is None:
            return "Shield of the mission" if self.key == "shield" else _IN_WORDS[self.key]
        return f"{_IN_WORDS[self.key]} of {whose}" + f" ({self.effect})" * bool(self.effect)

    def _shares(self, loss: float, hours: float) -> tuple[float, float]:
        """Its changes over the mission's loss and downtime."""
        of_downtime = (self.downtime_change_hours_per_year or 0.0) / hours if hours else 0.0
        return self.loss_change / loss if loss else 0.0, of_downtime
