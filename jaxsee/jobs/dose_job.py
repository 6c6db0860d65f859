"""The ionising dose and the displacement damage of a mission behind a shield."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Self

import pydantic

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.display import Block, Row, rounded_up
from jaxsee._core.domains import POSITIVE, BeltModel, DoseGeometry, Material
from jaxsee.errors import JaxseeError, renaming
from jaxsee.jobs.base import Painter, Request, Result, Watcher, job, task
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.orbit import Longitude, OrbitFields, SolarParticleFields, SpanFields
from jaxsee.jobs.steps.environment import phase_warnings, read_orbits, read_shield
from jaxsee.notes import Note, Remedy, assumption
from jaxsee.units import G_CM2_PER_MM, describe_shield, dose_rad

if TYPE_CHECKING:
    import numpy as np

    from jaxsee._core.types import ArrayLike

_PASSED_ON = (
    "years",
    "start",
    "stormy",
    "electron_model",
    "proton_model",
    "longitude_deg",
    *SolarParticleFields.model_fields,
)
_DEPTHS_MM = (0.1, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 7.0, 10.0, 20.0)


def _dose_limit(given: object) -> object:
    if isinstance(given, str) and "mev" in given.lower():
        remedy = Remedy("shield_for_damage", given)
        raise JaxseeError(f"{given!r} is a damage, so give ", remedy, ".", code="unit-unclear")
    return dose_rad(given) if isinstance(given, str) else given


class DoseRequest(OrbitFields, SpanFields, SolarParticleFields, Request):
    """What ``dose`` takes: an orbit, a length of time, and a shield or a limit to find one for.

    Examples:
        >>> from jaxsee import jobs
        >>> jobs.DoseRequest(orbit="geo", years=15, shield="5mm").geometry
        'sphere'
    """

    _heading = "The dose"
    essentials = ("orbit", "years", "shield", "shield_for", "start")

    shield_for: Annotated[
        float | None,
        about("Find the shield that gives this dose, such as 10krad.", form="DOSE"),
        pydantic.BeforeValidator(_dose_limit),
        POSITIVE,
    ] = None
    shield_for_damage: Annotated[
        str | None,
        about("Find the shield for this damage: 1e8MeV/g or 2e10/cm2@50MeV.", form="DAMAGE"),
    ] = None
    material: Annotated[Material, about("What the damage is done to.")] = defaults.MATERIAL
    geometry: Annotated[
        DoseGeometry, about("The centre of a solid sphere, or a slab that is lit from one side.")
    ] = defaults.DOSE_GEOMETRY
    electron_model: Annotated[BeltModel, about("AE-8 at solar minimum or maximum.")] = (
        defaults.ELECTRON_MODEL
    )
    proton_model: Annotated[BeltModel, about("AP-8 at solar minimum or maximum.")] = (
        defaults.PROTON_MODEL
    )
    longitude_deg: Longitude = None

    @pydantic.model_validator(mode="after")
    def _is_whole(self) -> Self:
        for name, example in (("orbit", "iss"), ("years", 5)):
            if not self._given(name):
                raise JaxseeError("a dose needs ", Remedy(name, example), ".", code="missing")
        if not self._given("shield", "sectors", "shield_for", "shield_for_damage"):
            ways = Remedy("shield", "2mm"), ", or ", Remedy("shield_for", "10krad")
            raise JaxseeError("give ", *ways, ".", code="missing")
        self._damage_limit()
        return self

    def _damage_limit(self) -> float | None:
        if self.shield_for_damage is None:
            return None
        from jaxsee.environment.niel import damage_mev_g

        with renaming(field="shield_for_damage"):
            return damage_mev_g(self.shield_for_damage, self.material)


def _behind(
    fluences: see.Fluences, shield: ArrayLike | see.SectorShield, asked: DoseRequest
) -> tuple[see.Dose, see.Damage]:
    import jax

    damage = see.displacement_damage(fluences, shield, asked.material, asked.geometry)
    return jax.device_get((see.ionising_dose(fluences, shield, asked.geometry), damage))


def _shield_needed(fluences: see.Fluences, asked: DoseRequest) -> float | None:
    """For all the limits that are given."""
    each = []
    if asked.shield_for is not None:
        each.append(float(see.shield_for_dose(fluences, asked.shield_for, asked.geometry)))
    if (limit := asked._damage_limit()) is not None:
        each.append(float(see.shield_for_damage(fluences, limit, asked.material, asked.geometry)))
    return math.nan if any(map(math.isnan, each)) else max(each, default=None)


@job(DoseRequest)
def dose(request: DoseRequest, *, progress: Watcher | None = None) -> DoseResult:
    """The ionising dose and the displacement damage against depth, and the shield for a limit.

    Both are given by source, and have no margin. By default they are those at the centre of a solid
    aluminium sphere, with the more severe model of each belt.

    Args:
        request: The orbit, the length of the mission, and a shield or a limit.
        progress: Called now and then with the name of a task, the steps done and the steps in all.

    Returns:
        The dose in rad, and the damage in MeV/g.

    Examples:
        >>> from jaxsee import jobs
        >>> result = jobs.dose(jobs.DoseRequest(orbit="550km,98deg", years=5, shield="2mm"))
        >>> print(f"{result.dose.dose_rad / 1000:.1f} krad")
        16.0 krad
    """
    from jaxsee.environment.depth_curves import DEPTHS
    from jaxsee.environment.dose_notes import damage_notes, dose_notes
    from jaxsee.environment.shielded import mean_g_cm2

    shield, of_shield = read_shield(request)
    fluences = see.mission_fluences(
        read_orbits(request), progress=task(progress, "Orbit"), **request._values(*_PASSED_ON)
    )

    needed = _shield_needed(fluences, request)
    if shield is None and needed is not None:
        shield = float(DEPTHS[-1]) if math.isnan(needed) else needed
    assert shield is not None and request.years is not None
    with renaming(field="sectors" if request.sectors else "shield"):
        found, damage = _behind(fluences, shield, request)

    return DoseResult(
        request=request,
        notes=(
            *fluences.notes,
            *phase_warnings(request, request.years),
            *of_shield,
            *_sector_notes(request),
            *dose_notes(found, request.geometry, request.years),
            *damage_notes(damage, mean_g_cm2(shield), request.years),
        ),
        fluences=fluences,
        shield=shield,
        dose=found,
        damage=damage,
        shield_needed_g_cm2=needed,
    )


def _sector_notes(request: DoseRequest) -> Iterator[Note]:
    if request.sectors is not None:
        text = (
            "Each sector adds its share of the dose in a solid sphere of its thickness. The doses "
            "against depth, and a shield that is solved for, are of one thickness all round."
        )
        yield assumption("dose-sectors", text)


def _record(dose: see.Dose, damage: see.Damage) -> dict[str, object]:
    return vars(dose) | {"dose_rad": dose.dose_rad} | damage._record()


def _shares(by_source: Mapping[str, np.ndarray], unit: str) -> list[Row]:
    total = float(by_source["all"])
    return [
        {
            "source": name,
            unit: float(amount),
            "share %": round(100 * float(amount) / total, 1) if total else None,
        }
        for name, amount in by_source.items()
    ]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DoseResult(Result):
    """The dose that ``dose`` found.

    Attributes:
        fluences: The particles of the whole mission.
        shield: The aluminium that the dose is for, in g/cm² or by sector.
        dose: The dose of each source behind it.
        damage: The same for the displacement damage.
        shield_needed_g_cm2: The aluminium for the limits, in g/cm². It is NaN if none meets them.

    Record:
        - ``dose_rad``, ``electron_rad``, ``bremsstrahlung_rad``, ``trapped_proton_rad``,
          ``solar_proton_rad``: The dose, and its sources.
        - ``damage_mev_g``, ``electron_damage_mev_g``, ``trapped_proton_damage_mev_g``,
          ``solar_proton_damage_mev_g``: The displacement damage, and its sources.
        - ``equivalent_fluence``, ``material``, ``niel_table``: The protons of 50 MeV per cm² that
          do the same damage, and what that rests on.
        - ``against_depth``: The same at each of some ``depth_mm``.
        - ``shield_needed_g_cm2``, ``reachable``: The shield for a limit.
        - ``years``, ``geometry``, ``shield_g_cm2``: What the dose is for.

    Examples:
        >>> from jaxsee import jobs
        >>> result = jobs.dose(jobs.DoseRequest(orbit="550km,98deg", years=5, shield_for="5krad"))
        >>> print(f"{result.shield_needed_g_cm2:.2f} g/cm²")
        1.08 g/cm²
    """

    request: DoseRequest
    fluences: see.Fluences
    shield: float | see.SectorShield
    dose: see.Dose
    shield_needed_g_cm2: float | None
    damage: see.Damage

    def _against_depth(self) -> tuple[see.Dose, see.Damage]:
        return _behind(self.fluences, [G_CM2_PER_MM * mm for mm in _DEPTHS_MM], self.request)

    def _numbers(self) -> Mapping[str, object]:
        doses, damages = self._against_depth()
        record = _record(self.dose, self.damage) | {
            "years": self.request.years,
            "geometry": self.request.geometry,
            "shield_g_cm2": self.shield if isinstance(self.shield, float) else None,
            "against_depth": {"depth_mm": _DEPTHS_MM, **_record(doses, damages)},
        }
        if (needed := self.shield_needed_g_cm2) is not None:
            record |= {"shield_needed_g_cm2": needed, "reachable": not math.isnan(needed)}
        return record

    def _blocks(self) -> Iterator[Block]:
        yield from self._at_the_shield()
        yield from self._depth_tables()

    def _at_the_shield(self) -> Iterator[Block]:
        if self.shield_needed_g_cm2 is not None:
            yield self._shield_sentence(self.shield_needed_g_cm2)
        behind = describe_shield(self.shield) if isinstance(self.shield, float) else "the sectors"
        years = f"{self.request.years:.4g} year{'s' * (self.request.years != 1)}"
        yield f"Dose in {years} behind {behind}: {self.dose.dose_rad / 1000:.4g} krad(Si)"
        yield _shares(self.dose._by_source(), "rad(Si)")
        yield (
            f"Displacement damage in {self.damage.material}: {self.damage.damage_mev_g:.3g} MeV/g, "
            f"as from {self.damage.equivalent_fluence:.3g} protons/cm² of 50 MeV"
        )
        yield _shares(self.damage._by_source(), f"MeV/g({self.damage.material})")

    def _depth_tables(self) -> Iterator[Block]:
        doses, damages = self._against_depth()
        equivalent = {"as 50 MeV protons/cm²": damages.equivalent_fluence}
        for name, unit, columns in (
            ("Dose", "rad(Si)", doses._by_source()),
            ("Damage", f"MeV/g({damages.material})", damages._by_source() | equivalent),
        ):
            yield from ("", f"{name} against depth ({self.request.geometry}), in {unit}")
            yield [
                dict(zip(["mm", *columns], map(float, row), strict=True))
                for row in zip(_DEPTHS_MM, *columns.values(), strict=True)
            ]

    def _shield_sentence(self, needed: float) -> str:
        from jaxsee.environment.depth_curves import DEPTHS

        limits = {}
        if (rad := self.request.shield_for) is not None:
            limits["dose"] = f"{rad / 1000:.4g} krad(Si)"
        if (mev_g := self.request._damage_limit()) is not None:
            limits["damage"] = f"{mev_g:.4g} MeV/g({self.request.material})"
        if math.isnan(needed):
            held = " and ".join(f"the {name} to {limit}" for name, limit in limits.items())
            return f"No shield up to {DEPTHS[-1]:g} g/cm² holds {held}."
        thinnest = " or even less" if needed <= DEPTHS[0] * 1.001 else ""
        return (
            f"Shield for {' and '.join(limits.values())}: {rounded_up(needed, 4)} g/cm² "
            f"({rounded_up(needed / G_CM2_PER_MM, 3)} mm of aluminium){thinnest}."
        )

    def _painters(self) -> Iterator[Painter]:
        asked, shield = self.request, self.shield if isinstance(self.shield, float) else None
        yield lambda ax: see.plot_dose(
            self.fluences, asked.geometry, shield_g_cm2=shield, limit_rad=asked.shield_for, ax=ax
        )
        yield lambda ax: see.plot_damage(
            self.fluences,
            asked.material,
            asked.geometry,
            shield_g_cm2=shield,
            limit_mev_g=asked._damage_limit(),
            ax=ax,
        )
