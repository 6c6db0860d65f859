"""The shield of each row of a mission: the part's own, else its assembly's, else the mission's."""

import collections
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxsee._core.display import first_few
from jaxsee._core.tracing import nan_unless, numpy_for
from jaxsee._core.types import Real, Vector
from jaxsee.environment.depth_curves import check_depths, within_the_tables
from jaxsee.environment.shielded import Environment, Source, as_sectors, mean_g_cm2
from jaxsee.environment.transport import SectorShield, few_sectors
from jaxsee.errors import JaxseeError, naming
from jaxsee.notes import Note, assumption
from jaxsee.prediction.bunching.patterns import BAND_NAMES, above_the_edges
from jaxsee.spectra import ELEMENTS
from jaxsee.system.design import Design
from jaxsee.system.mission import Mission
from jaxsee.system.surroundings import Spectra, Surroundings

_NAMES_SHOWN = 4
_OWN_SHIELDS = assumption(
    "own-shields",
    "The shield of a part or an assembly is all the aluminium around it. It takes the place of the "
    "mission's, and is not added to that.",
)


class Sectors(NamedTuple):
    """By shield and sector. A uniform shield is one sector; spare ones have no share."""

    g_cm2: Vector
    shares: Vector


class Shields(NamedTuple):
    """What stays fixed of them. A design gives each a mean thickness, which scales its sectors.

    Attributes:
        shapes: The sectors of each kind of shield, for a mean of 1 g/cm². The mission's is first.
        ends: The thinnest and the thickest sector of each, on the same scale.
        shape: The kind of each row.
        has_its_own: For each row, whether the part gives a shield.
        assembly: For each row, the place of its assembly if that gives one, and else −1.
        mission_g_cm2: The mean of the mission's shield.
    """

    shapes: Sectors
    ends: Vector
    shape: Vector
    has_its_own: Vector
    assembly: Vector
    mission_g_cm2: Real

    @property
    def of_the_mission(self) -> Sectors:
        return Sectors(self.mission_g_cm2 * self.shapes.g_cm2[0], self.shapes.shares[0])

    def of_rows(self, design: Design) -> Sectors:
        xp = numpy_for(self, design)
        shared = self.mission_g_cm2 if design.shield_g_cm2 is None else design.shield_g_cm2
        listed = design.assemblies.shield_g_cm2 if design.assemblies else np.ones(0)
        # The place −1 finds the mission's at the end.
        inherited = xp.append(listed, shared)[self.assembly]
        means = xp.where(self.has_its_own, design.parts.shield_g_cm2, inherited)[:, None]
        relative, shares, ends = (xp.asarray(one)[self.shape] for one in (*self.shapes, self.ends))
        check_depths(means * ends)
        if xp is not np:
            means = nan_unless(xp.all(within_the_tables(means * ends)), means)
        return Sectors(means * relative, shares)


def _shape_of(shield: Real | SectorShield) -> tuple[Sectors, np.ndarray]:
    sectors, mean = as_sectors(shield), mean_g_cm2(shield)
    used = np.asarray(sectors.weights) > 0
    g_cm2, weights = (np.asarray(one, float)[used] for one in (sectors.g_cm2, sectors.weights))
    check_depths(g_cm2)
    few = few_sectors(SectorShield(g_cm2, weights / weights.sum()))
    return Sectors(few.g_cm2 / mean, few.weights), np.array([g_cm2.min(), g_cm2.max()]) / mean


def _mission_shield(mission: Mission, surroundings: Surroundings) -> Real | SectorShield:
    """Every environment of the mission must be one that can be made again behind another."""
    events = [mission.solar_event, *mission.solar_events.values()]
    made = [getattr(one, "_shielding", None) for one in (mission.environment, *events) if one]
    if surroundings.fixed is not None or None in made:
        first = next(part for part in mission.parts if mission._own_shield(part) is not None)
        raise JaxseeError(
            f"part {first.name!r} lies behind a shield of its own or of its assembly, which needs "
            "the particles outside: an orbit, or energy spectra of ions and protons. LET spectra "
            "are used as they are.",
            code="unsupported",
        )
    shields = [one.shield for one in made if one]
    if len(set(map(mean_g_cm2, shields))) > 1:
        text = "with shields of parts, the solar events must lie behind the mission's shield."
        raise JaxseeError(text, code="conflict")
    return shields[0]


def shields_of(mission: Mission, surroundings: Surroundings) -> Shields | None:
    """None if all parts lie behind the mission's."""
    own = [mission._own_shield(part) for part in mission.parts]
    if all(one is None for one in own):
        return None
    shared = _mission_shield(mission, surroundings)
    with naming("with shields of parts"):
        kinds = {0: _shape_of(shared), 1: _shape_of(1.0)}
    # Tables of sectors are told apart by their identity.
    keys = [0 if x is None else id(x) if isinstance(x, SectorShield) else 1 for x in own]
    for key, one in zip(keys, own, strict=True):
        if one is not None and key not in kinds:
            kinds[key] = _shape_of(one)
    most = max(len(sectors.shares) for sectors, _ in kinds.values())
    padded = [
        (np.resize(sectors.g_cm2, most), np.pad(sectors.shares, (0, most - len(sectors.shares))))
        for sectors, _ in kinds.values()
    ]
    places = {key: place for place, key in enumerate(kinds)}
    listed = {x.name: place for place, x in enumerate(mission.assemblies) if x._shield is not None}
    return Shields(
        Sectors(*np.moveaxis(np.array(padded), 1, 0)),
        np.array([ends for _, ends in kinds.values()]),
        np.array([places[key] for key in keys]),
        np.array([part._shield is not None for part in mission.parts]),
        np.array([listed.get(part.assembly or "", -1) for part in mission.parts]),
        mean_g_cm2(shared),
    )


def shield_notes(mission: Mission, spectra: Spectra) -> Iterator[Note]:
    """It also refuses a shield that the particles outside do not allow."""
    parts: dict[Note, list[str]] = collections.defaultdict(list)
    own = {part.name: mission._own_shield(part) for part in mission.parts}
    for name, shield in own.items():
        if shield is not None and spectra.outside is not None:
            with naming(f"part {name!r}"):
                told = spectra.outside._describe(as_sectors(shield))[2]
            for note in (_OWN_SHIELDS, *(one for one in told if one.code.endswith("-shield"))):
                parts[note].append(name)
    for note, names in parts.items():
        yield note.prefixed(f"{first_few(names, _NAMES_SHOWN)}: ")


def outside_fluxes(spectra: Spectra, further: Mapping[str, Environment | Source]) -> Vector:
    """What lies before the shield: by spectrum, the steady one first, by element and by energy."""
    exposure = spectra.outside
    assert exposure is not None
    xp, by_name = numpy_for(exposure), dict(zip(exposure.names, exposure.fluxes, strict=True))
    if BAND_NAMES[0] in further:
        by_name |= zip(BAND_NAMES, above_the_edges(exposure).fluxes, strict=True)

    def total(fluxes: Sequence[Vector]) -> Vector:
        padded = [xp.pad(flux, ((0, ELEMENTS - len(flux)), (0, 0))) for flux in fluxes]
        return sum(padded[1:], padded[0])

    def sources_of(one: Environment | Source) -> Sequence[Vector]:
        if isinstance(one, Source):
            return [by_name[one.name]]
        return vars(one)["_shielding"].exposure.fluxes

    # Solar particles that are drawn come last.
    steady = exposure.fluxes[:-1] if spectra.solar else exposure.fluxes
    return xp.stack([total(steady), *(total(sources_of(one)) for one in further.values())])
