"""The ionising dose of a mission behind a shield."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Self

import pydantic

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.display import Block, rounded_up
from jaxsee._core.domains import POSITIVE, BeltModel, DoseGeometry
from jaxsee.errors import JaxseeError, renaming
from jaxsee.jobs.base import Painter, Request, Result, Watcher, job, task
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.orbit import Longitude, OrbitFields, SolarParticleFields, SpanFields
from jaxsee.jobs.steps.environment import phase_warnings, read_orbits, read_shield
from jaxsee.notes import Note, Remedy, assumption
from jaxsee.units import describe_shield, dose_rad, shield_g_cm2

_PASSED_ON = (
    "years",
    "start",
    "stormy",
    "electron_model",
    "proton_model",
    "longitude_deg",
    *SolarParticleFields.model_fields,
)
_SOURCES = {
    "electron_rad": "trapped electrons",
    "bremsstrahlung_rad": "bremsstrahlung",
    "trapped_proton_rad": "trapped protons",
    "solar_proton_rad": "solar protons",
    "dose_rad": "all",
}
_DEPTHS_MM = (0.1, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 7.0, 10.0, 20.0)
_G_CM2_PER_MM = shield_g_cm2("1mm")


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
        pydantic.BeforeValidator(
            lambda given: dose_rad(given) if isinstance(given, str) else given
        ),
        POSITIVE,
    ] = None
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
        if not self._given("shield", "sectors", "shield_for"):
            ways = Remedy("shield", "2mm"), ", or ", Remedy("shield_for", "10krad")
            raise JaxseeError("give ", *ways, ".", code="missing")
        return self


@job(DoseRequest)
def dose(request: DoseRequest, *, progress: Watcher | None = None) -> DoseResult:
    """The ionising dose in silicon by source and against depth, and the shield for a limit.

    The dose has no margin. By default it is that at the centre of a solid aluminium sphere, with
    the more severe model of each belt.

    Args:
        request: The orbit, the length of the mission, and a shield or a limit.
        progress: Called now and then with the name of a task, the steps done and the steps in all.

    Returns:
        The dose in rad.

    Examples:
        >>> from jaxsee import jobs
        >>> result = jobs.dose(jobs.DoseRequest(orbit="550km,98deg", years=5, shield="2mm"))
        >>> print(f"{result.dose.dose_rad / 1000:.1f} krad")
        16.0 krad
    """
    import jax

    from jaxsee.environment.dose import DEPTHS
    from jaxsee.environment.fluences import dose_notes

    shield, of_shield = read_shield(request)
    fluences = see.mission_fluences(
        read_orbits(request), progress=task(progress, "Orbit"), **request._values(*_PASSED_ON)
    )

    needed = None
    if request.shield_for is not None:
        needed = float(see.shield_for_dose(fluences, request.shield_for, request.geometry))
        if shield is None:
            shield = float(DEPTHS[-1]) if math.isnan(needed) else needed
    assert shield is not None and request.years is not None
    with renaming(field="sectors" if request.sectors else "shield"):
        found = jax.device_get(see.ionising_dose(fluences, shield, request.geometry))

    return DoseResult(
        request=request,
        notes=(
            *fluences.notes,
            *phase_warnings(request, request.years),
            *of_shield,
            *_sector_notes(request),
            *dose_notes(found, request.geometry, request.years),
        ),
        fluences=fluences,
        shield=shield,
        dose=found,
        shield_needed_g_cm2=needed,
    )


def _sector_notes(request: DoseRequest) -> Iterator[Note]:
    if request.sectors is not None:
        text = (
            "Each sector adds its share of the dose in a solid sphere of its thickness. The doses "
            "against depth, and a shield that is solved for, are of one thickness all round."
        )
        yield assumption("dose-sectors", text)


def _by_source(found: see.Dose) -> dict[str, object]:
    return {key: getattr(found, key) for key in _SOURCES}


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DoseResult(Result):
    """The dose that ``dose`` found.

    Attributes:
        fluences: The particles of the whole mission.
        shield: The aluminium that the dose is for, in g/cm² or by sector.
        dose: The dose of each source behind it.
        shield_needed_g_cm2: The aluminium for a limit, in g/cm². It is NaN if none meets the limit.

    Record:
        - ``dose_rad``, ``electron_rad``, ``bremsstrahlung_rad``, ``trapped_proton_rad``,
          ``solar_proton_rad``: The dose, and its sources.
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

    def _against_depth(self) -> see.Dose:
        import jax

        depths = [_G_CM2_PER_MM * mm for mm in _DEPTHS_MM]
        return jax.device_get(see.ionising_dose(self.fluences, depths, self.request.geometry))

    def _numbers(self) -> Mapping[str, object]:
        record = _by_source(self.dose) | {
            "years": self.request.years,
            "geometry": self.request.geometry,
            "shield_g_cm2": self.shield if isinstance(self.shield, float) else None,
            "against_depth": {"depth_mm": _DEPTHS_MM, **_by_source(self._against_depth())},
        }
        if (needed := self.shield_needed_g_cm2) is not None:
            record |= {"shield_needed_g_cm2": needed, "reachable": not math.isnan(needed)}
        return record

    def _blocks(self) -> Iterator[Block]:
        total = float(self.dose.dose_rad)
        if self.shield_needed_g_cm2 is not None:
            yield self._shield_sentence(self.shield_needed_g_cm2)
        behind = describe_shield(self.shield) if isinstance(self.shield, float) else "the sectors"
        years = f"{self.request.years:.4g} year{'s' * (self.request.years != 1)}"
        yield f"Dose in {years} behind {behind}: {total / 1000:.4g} krad(Si)"
        yield [
            {
                "source": name,
                "rad(Si)": float(getattr(self.dose, key)),
                "share %": round(100 * float(getattr(self.dose, key)) / total, 1)
                if total
                else None,
            }
            for key, name in _SOURCES.items()
        ]
        curve = self._against_depth()
        yield from ("", f"Against depth ({self.request.geometry}), in rad(Si)")
        yield [
            {"mm": mm} | {name: float(getattr(curve, key)[row]) for key, name in _SOURCES.items()}
            for row, mm in enumerate(_DEPTHS_MM)
        ]

    def _shield_sentence(self, needed: float) -> str:
        from jaxsee.environment.dose import DEPTHS

        limit = f"{(self.request.shield_for or 0.0) / 1000:.4g} krad(Si)"
        if math.isnan(needed):
            return f"No shield up to {DEPTHS[-1]:g} g/cm² holds the dose to {limit}."
        thinnest = " or even less" if needed <= DEPTHS[0] * 1.001 else ""
        return (
            f"Shield for {limit}: {rounded_up(needed, 4)} g/cm² "
            f"({rounded_up(needed / _G_CM2_PER_MM, 3)} mm of aluminium){thinnest}."
        )

    def _painters(self) -> Iterator[Painter]:
        yield lambda ax: see.plot_dose(
            self.fluences,
            self.request.geometry,
            shield_g_cm2=self.shield if isinstance(self.shield, float) else None,
            limit_rad=self.request.shield_for,
            ax=ax,
        )
