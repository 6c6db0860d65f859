"""A mission: its environment, its duration and its parts."""

import collections
import dataclasses
import datetime
import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from jaxsee._core import defaults
from jaxsee._core.board_kinds import UNSURE
from jaxsee._core.checks import check_fields, check_type
from jaxsee._core.domains import (
    AT_LEAST_ONE,
    LONGITUDE,
    MISSION_SAMPLES,
    POSITIVE,
    PROBABILITY,
    SEED,
    ProtonEstimate,
)
from jaxsee._core.part_keys import OF_A_REVIEW, PROTECTION
from jaxsee._core.pytree import updated
from jaxsee.environment.dose import Dose
from jaxsee.environment.shielded import Environment
from jaxsee.environment.transport import SectorShield
from jaxsee.errors import JaxseeError, naming
from jaxsee.notes import Note, as_notes
from jaxsee.rate.proton_estimate import checked_method
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.system.assemblies import Assembly, check_assemblies
from jaxsee.system.board import BoardRow
from jaxsee.system.parts import Part, check_part_count
from jaxsee.system.priors import PartPriors
from jaxsee.system.proton_runs import NO_RUNS, RunsOfARow, WholeBoard, runs_by_row, whole_boards
from jaxsee.system.tolerance_keys import checked_shield
from jaxsee.units import shield_g_cm2

TITLE_BLOCK = ("reference", "revision", "author")
# These keys are facts of the part itself, and need stand on one of its rows only.
_OF_ALL_ROWS = ("assembly", "standby", *(key for key in OF_A_REVIEW if key != "source"))


def _agree(key: str, one: object, other: object) -> bool:
    if key == "shield":
        return math.isclose(shield_g_cm2(str(one)), shield_g_cm2(str(other)))
    if key == "sectors":
        return all(map(np.array_equal, vars(one).values(), vars(other).values()))
    return one == other


def _on_all_rows(parts: Sequence[Part], key: str) -> tuple[Part, ...]:
    values: dict[str, object] = {}
    for part in parts:
        value = getattr(part, key)
        if value is not None and not _agree(key, values.setdefault(part.name, value), value):
            both = f": {values[part.name]!r} and {value!r}" * (key != "sectors")
            raise JaxseeError(
                f"the rows of part {part.name!r} disagree on {key}{both}. If they are two parts, "
                "give them different names.",
                code="conflict",
            )
    return tuple(
        updated(part, **{key: values[part.name]}) if part.name in values else part for part in parts
    )


@dataclasses.dataclass(frozen=True)
class Mission:
    """What ``assess`` and ``mission_model`` need: the parts, their environment and the duration.

    ``read_mission`` makes one from a mission file, and also fills in the solar events and the dose.

    Args:
        parts: One ``Part`` for each effect in each type of part.
        environment: The spectra at the parts, which hold for the whole mission. If
            ``space_environment`` made them for a ``mission-average``, their solar fluence is drawn.
        years: The length of the mission, in years.
        volume: The box of every part that has no depth of its own; else Z/√(XY) = 0.2.
        solar_event: The spectra during a solar event. The survival is also given with one such
            event.
        solar_event_days: The length of that event, in days.
        environment_spread: The geometric deviation of one lognormal factor on all fluxes; 1
            switches it off.
        protons: Whether to count the events that protons cause by nuclear reactions.
        samples: The number of Monte Carlo samples.
        seed: The seed of the draws.
        priors: What is assumed of parts with little or no data.
        name: The title of the report.
        inputs: The SHA-256 of each input file by its name, for the report.
        notes: Assumptions to add to the report.
        warnings: Warnings to add to the report.
        survival: The required chance that no destructive event ends the mission; else 0.99.
        start: The mission's first day. It is only reported, since the environment has it already.
        solar_events: Spectra by name, during each of which the rates are reported.
        proton_estimate: The method of ``estimate_proton_curve``, where protons are estimated.
        proton_spread: The geometric deviation of an estimated proton rate; else the one measured
            for its method.
        dose: The dose behind the mission's shield, in place of that of its orbit.
        longitude_deg: The place of a geosynchronous satellite in degrees east, for its dose; else
            0.
        assemblies: The boards or boxes that fly more than once or part of the time, that have a
            shield of their own, or that were tested whole.
        availability: The share of the time for which the mission is required to be up.
        required_margin: The least rating over dose or damage, for parts that give none; else 1.2.
        revision: For the title block of the report.
        author: For that too.
        reference: The number of the document, for that too.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> adc = see.Part("ADC", "SEL", quantity=2, needed=1, onset=45.0, die_area_cm2=0.04)
        >>> see.assess(see.Mission([adc], space, years=5, survival=0.99)).loss.met
        True
    """

    parts: Sequence[Part]
    environment: Environment
    years: float
    volume: SensitiveVolume | None = None
    solar_event: Environment | None = None
    solar_event_days: float = 7.5
    environment_spread: float = defaults.ENVIRONMENT_SPREAD
    protons: bool = True
    samples: int = defaults.SAMPLES
    seed: int = 0
    priors: PartPriors = dataclasses.field(default_factory=PartPriors)
    name: str = "Mission"
    inputs: Mapping[str, str] = dataclasses.field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    warnings: tuple[Note, ...] = ()
    survival: float | None = None
    start: datetime.datetime | None = None
    solar_events: Mapping[str, Environment] = dataclasses.field(default_factory=dict)
    proton_estimate: ProtonEstimate = defaults.PROTON_ESTIMATE
    proton_spread: float | None = None
    dose: Dose | None = None
    longitude_deg: float | None = None
    assemblies: Sequence[Assembly] = ()
    availability: float | None = None
    required_margin: float | None = None
    revision: str | None = None
    author: str | None = None
    reference: str | None = None
    _board: tuple[BoardRow, ...] = dataclasses.field(default=(), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        check_fields(
            self,
            years=POSITIVE,
            solar_event_days=POSITIVE,
            environment_spread=AT_LEAST_ONE,
            survival=PROBABILITY,
            proton_spread=AT_LEAST_ONE,
            longitude_deg=LONGITUDE,
            availability=PROBABILITY,
            required_margin=AT_LEAST_ONE,
        )
        for key in TITLE_BLOCK:
            check_type(key, getattr(self, key), str | None, "text")
        checked_method(self.proton_estimate)
        check_type("dose", self.dose, Dose | None, "the result of ionising_dose")
        check_type("environment", self.environment, Environment, "an Environment")
        check_type("solar_event", self.solar_event, Environment | None, "an Environment")
        vars(self).update(
            # Those are made below, also when a mission is copied with changes.
            parts=tuple(part for part in self.parts if not isinstance(part, WholeBoard)),
            assemblies=tuple(self.assemblies),
            notes=tuple(as_notes("assumption", self.notes)),
            warnings=tuple(as_notes("warning", self.warnings)),
            samples=int(MISSION_SAMPLES.check("samples", self.samples)),
            seed=int(SEED.check("seed", self.seed)),
        )
        check_part_count(len(self.parts))
        for part in self.parts:
            check_type("each part", part, Part, "a Part")
        for assembly in self.assemblies:
            check_type("each assembly", assembly, Assembly, "an Assembly")
        for key in _OF_ALL_ROWS:
            vars(self).update(parts=_on_all_rows(self.parts, key))
        check_assemblies(self.assemblies, self.parts)
        vars(self).update(parts=(*self.parts, *whole_boards(self.assemblies, self.parts)))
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

    @functools.cached_property
    def _proton_runs(self) -> dict[int, RunsOfARow]:
        """By the place of each part that has any."""
        return runs_by_row(self.assemblies, self.parts)

    @functools.cached_property
    def _unsure(self) -> set[str]:
        """The names of the parts that may be no chips at all."""
        return {row.name for row in self._board if row.kind == UNSURE}

    @functools.cached_property
    def _is_protected(self) -> bool:
        """Whether any part has a key of protection."""
        return any(getattr(part, key) is not None for part in self.parts for key in PROTECTION)

    @property
    def _survival_target(self) -> float:
        return self.survival or defaults.SURVIVAL_TARGET

    @property
    def _has_protons(self) -> bool:
        return self.protons and self.environment.protons is not None

    @functools.cached_property
    def _assembly_shields(self) -> dict[str | None, float | SectorShield | None]:
        return {one.name: one._shield for one in self.assemblies}

    def _own_shield(self, part: Part) -> float | SectorShield | None:
        """That of the part or of its assembly; None behind the mission's."""
        own = part._shield
        return self._assembly_shields.get(part.assembly) if own is None else own

    def _has_had_no_ions(self, place: int) -> bool:
        """Whether that part's ion curve is the prior's, with no event to weight it."""
        is_untested = self.parts[place].category in ("technology", "proton")
        return is_untested and not self._proton_runs.get(place, NO_RUNS).events

    def _could_run_clean(self, place: int) -> bool:
        """Whether a heavy-ion run is worth advising for that part."""
        part = self.parts[place]
        has_only_clean_runs = part._evidence == "null" and not part._is_derated
        return self._has_had_no_ions(place) or (bool(part.destructive) and has_only_clean_runs)

    def _check_rows_of_one_part(self) -> None:
        ratings: dict[str, float] = {}
        counts: dict[str, tuple[int, int | None]] = {}
        for part in self.parts:
            if part.shield is not None and part.sectors is not None:
                with naming(f"the rows of part {part.name!r}"):
                    checked_shield(part.shield, part.sectors)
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
