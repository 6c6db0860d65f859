"""A mission: its environment, its duration and its parts."""

import collections
import dataclasses
import datetime
from collections.abc import Mapping, Sequence

from jaxsee import _defaults
from jaxsee._checks import check_fields, check_type
from jaxsee._domains import AT_LEAST_ONE, MISSION_SAMPLES, POSITIVE, PROBABILITY, SEED
from jaxsee.environment.dose import Dose
from jaxsee.environment.shielded import Environment
from jaxsee.errors import JaxseeError
from jaxsee.notes import Note, as_notes
from jaxsee.rate.proton_estimate import checked_method
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.system.parts import Part
from jaxsee.system.priors import PartPriors

MAX_PARTS = 100_000


@dataclasses.dataclass(frozen=True)
class Mission:
    """``environment`` holds for the whole mission; ``solar_event`` is reported beside it.

    ``environment_spread`` is the geometric standard deviation of one lognormal factor on all
    fluxes, which every part shares; 1 switches it off. ``inputs`` maps file names to their SHA-256.
    ``survival`` is the target for the chance that no destructive event ends the mission.

    The rates during each of the ``solar_events`` are reported by its name. ``proton_spread`` is as
    in ``rate_distribution``. The parts' ratings are held against the ``dose``. ``start`` is only
    reported, since the environment has it already.
    """

    parts: Sequence[Part]
    environment: Environment
    years: float
    volume: SensitiveVolume | None = None
    solar_event: Environment | None = None
    solar_event_days: float = 7.5
    environment_spread: float = _defaults.ENVIRONMENT_SPREAD
    protons: bool = True
    samples: int = _defaults.SAMPLES
    seed: int = 0
    priors: PartPriors = dataclasses.field(default_factory=PartPriors)
    name: str = "Mission"
    inputs: Mapping[str, str] = dataclasses.field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    warnings: tuple[Note, ...] = ()
    survival: float | None = None
    start: datetime.datetime | None = None
    solar_events: Mapping[str, Environment] = dataclasses.field(default_factory=dict)
    proton_estimate: str = _defaults.PROTON_ESTIMATE
    proton_spread: float | None = None
    dose: Dose | None = None

    def __post_init__(self) -> None:
        check_fields(
            self,
            years=POSITIVE,
            solar_event_days=POSITIVE,
            environment_spread=AT_LEAST_ONE,
            survival=PROBABILITY,
            proton_spread=AT_LEAST_ONE,
        )
        checked_method(self.proton_estimate)
        check_type("dose", self.dose, Dose | None, "the result of ionising_dose")
        check_type("environment", self.environment, Environment, "an Environment")
        check_type("solar_event", self.solar_event, Environment | None, "an Environment")
        vars(self).update(
            parts=tuple(self.parts),
            notes=tuple(as_notes("assumption", self.notes)),
            warnings=tuple(as_notes("warning", self.warnings)),
            samples=int(MISSION_SAMPLES.check("samples", self.samples)),
            seed=int(SEED.check("seed", self.seed)),
        )
        if not 1 <= len(self.parts) <= MAX_PARTS:
            raise JaxseeError(
                f"a mission needs 1 to {MAX_PARTS:,} parts, not {len(self.parts):,}.",
                code="bad-value",
            )
        for part in self.parts:
            check_type("each part", part, Part, "a Part")
        (name, effect), times = collections.Counter(
            (part.name, part.effect) for part in self.parts
        ).most_common(1)[0]
        if times > 1:
            raise JaxseeError(
                f"part {name!r} is listed {times} times for {effect}. Use its quantity, or give "
                "the entries different names.",
                code="conflict",
            )
        self._check_rows_of_one_part()

    def _check_rows_of_one_part(self) -> None:
        ratings: dict[str, float] = {}
        counts: dict[str, tuple[int, int | None]] = {}
        for part in self.parts:
            rating = part.dose_rating_krad
            if rating and ratings.setdefault(part.name, rating) != rating:
                raise JaxseeError(f"part {part.name!r} has two dose ratings.", code="conflict")
            count = (part.quantity, part.needed)
            if part.destructive and counts.setdefault(part.name, count) != count:
                raise JaxseeError(
                    f"the destructive effects of part {part.name!r} disagree on quantity or "
                    "needed.",
                    code="conflict",
                )
