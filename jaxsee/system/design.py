"""What goes into a mission's model, and what comes out."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
from jax import Array

from jaxsee._core.checks import check_one_number, check_type
from jaxsee._core.domains import POSITIVE
from jaxsee._core.part_keys import CONTINUOUS
from jaxsee._core.pytree import pytree, updated
from jaxsee._core.tracing import is_traced, nan_unless, numpy_for
from jaxsee._core.types import Real, Vector
from jaxsee.errors import JaxseeError
from jaxsee.units import LARGEST_DIE_CM2


@pytree
class PartDesign:
    """An array for each continuous key of a part, in the order of ``MissionModel.rows``."""

    __annotations__ = dict.fromkeys(CONTINUOUS, Vector)

    if TYPE_CHECKING:

        def __init__(self, **arrays: Vector) -> None: ...

        def __getattr__(self, key: str) -> Vector: ...


@pytree
class AssemblyDesign:
    """An array for each continuous key of an assembly, in the order of ``Mission.assemblies``."""

    duty: Vector
    proton_mev: Vector
    proton_fluence: Vector
    shield_g_cm2: Vector


Arrays = TypeVar("Arrays", PartDesign, AssemblyDesign)


class Given(NamedTuple):
    """Which rows and which assemblies give each key."""

    parts: PartDesign
    assemblies: AssemblyDesign | None


@pytree
class Design:
    """The numbers of a mission that can vary. ``MissionModel.design`` holds the mission's own.

    Change one with ``dataclasses.replace``. A gradient is a ``Design`` too, of slopes. A field that
    the mission cannot vary is ``None``.

    Attributes:
        years: The length of the mission, in years.
        shield_g_cm2: The aluminium, in g/cm². Sectors and imported LET spectra have none.
        altitude_km: The altitude, if the mission flies one circular orbit from 250 to 3,000 km.
        inclination_deg: The inclination of that orbit, in degrees.
        parts: A dataclass with an array for each key of a part that takes any number, such as
            ``onset`` or ``null_fluence``, in the order of ``MissionModel.rows``. Where a row does
            not give a key, its value is 1 and has no effect. A part's own shield is there as
            ``shield_g_cm2``, which for sectors is their mean thickness, and scales them all.
        assemblies: The same for the ``duty``, ``proton_mev``, ``proton_fluence`` and
            ``shield_g_cm2`` of ``Mission.assemblies``, if it lists any.

    Examples:
        >>> import jaxsee as see
        >>> design = see.mission_model(see.read_mission("examples/cubesat.toml")).design
        >>> design.years, design.altitude_km, design.parts.onset.shape
        (3.0, 550.0, (11,))
    """

    years: Real
    shield_g_cm2: Real | None
    altitude_km: Real | None
    inclination_deg: Real | None
    parts: PartDesign
    assemblies: AssemblyDesign | None = None


@pytree
class Outcome:
    """What becomes of one design. ``MissionModel.evaluate`` gives it.

    Attributes:
        loss: The chance that destructive events end the mission.
        log_survival: ln(1 − loss). It keeps a slope where the loss is all but certain.
        dose_rad: The ionising dose in rad behind the mission's shield, as ``ionising_dose`` gives
            it by default. It is ``None`` without an orbit, or for a shield outside the dose tables.
        outages_per_year: The mean number of outages in a year: the destructive events that are
            caught, and the recoverable ones that get past the protection and the spares.
        availability: The share of the time without an outage. It is ``None`` if the length of any
            outage is not given.
        downtime_hours_per_year: The rest of the year, in hours. It keeps its digits where the
            availability rounds to 1.
        loss_from_ions: The chance of loss if heavy ions were the only cause. It is ``None`` unless
            the mission has a proton run.
        loss_from_protons: The same for the reactions of protons.
        damage_mev_g: The displacement damage in silicon in MeV/g, where there is a dose.
        parts_dose_rad: The dose of each row behind its shield, in the order of ``rows``.
        parts_damage_mev_g: The same for the damage, in the row's material.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("iss", shield_g_cm2=1.0)
        >>> sensor = see.Part("Sensor", "SEL", technology="SOI")
        >>> model = see.mission_model(see.Mission([sensor], space, years=2))
        >>> print(f"{model.evaluate(model.design).loss:.0%}")
        1%
    """

    loss: Array
    log_survival: Array
    dose_rad: Array | None
    outages_per_year: Array
    availability: Array | None
    downtime_hours_per_year: Array | None = None
    loss_from_ions: Array | None = None
    loss_from_protons: Array | None = None
    damage_mev_g: Array | None = None
    parts_dose_rad: Vector | None = None
    parts_damage_mev_g: Vector | None = None


def with_shields(design: Design, changed: Callable[[Real], Real]) -> Design:
    """With every shield that it can vary: the mission's, the assemblies' and the parts'."""
    parts, assemblies = (
        one and updated(one, shield_g_cm2=changed(one.shield_g_cm2))
        for one in (design.parts, design.assemblies)
    )
    shared = None if design.shield_g_cm2 is None else changed(design.shield_g_cm2)
    return updated(design, shield_g_cm2=shared, parts=parts, assemblies=assemblies)


def measured_cm2(given: PartDesign, values: PartDesign) -> Vector:
    """The cross section that is stated, of the whole device; else 0."""
    xp = numpy_for(given, values)
    return values.bits * xp.where(
        given.sigma, values.sigma, xp.where(given.sigma_sat, values.sigma_sat, 0.0)
    )


def _checked_arrays(field: str, values: Arrays, given: Arrays, counted: str) -> Arrays:
    """Of ``parts`` or ``assemblies``, with a valid number wherever a key is not given."""
    xp, checked = numpy_for(values, given), {}
    for key, is_given in vars(given).items():
        array, domain = getattr(values, key), CONTINUOUS[key]
        if np.shape(array) != is_given.shape:
            text = f"{field}.{key} must hold one number for each of the {is_given.size} {counted}."
            raise JaxseeError(text, code="bad-shape")
        array = xp.where(is_given, xp.asarray(array), max(1.0, domain.low))
        checked[key] = xp.asarray(domain.check(f"{field}.{key}", array))
    return type(values)(**checked)


def _checked_parts(parts: PartDesign, given: PartDesign) -> PartDesign:
    parts = _checked_arrays("parts", parts, given, "rows")
    xp = numpy_for(parts, given)
    die = xp.where(given.die_area_cm2, parts.die_area_cm2, LARGEST_DIE_CM2)
    conflicts = {
        "sigma_let must be above the onset": given.onset
        & given.sigma
        & (parts.sigma_let <= parts.onset),
        "the cross section exceeds the die area": measured_cm2(given, parts) > die,
    }
    for text, rows in conflicts.items():
        if is_traced(rows):
            parts = updated(parts, onset=nan_unless(~rows, parts.onset))
        elif rows.any():
            raise JaxseeError(
                f"in row {rows.argmax()} of the design, {text}.", code="data-conflict"
            )
    return parts


def _checked_assemblies(
    assemblies: AssemblyDesign | None, given: AssemblyDesign | None
) -> AssemblyDesign | None:
    if given is None:
        check_type("design.assemblies", assemblies, type(None), "None, as the mission lists none")
        return None
    check_type("design.assemblies", assemblies, AssemblyDesign, "like model.design.assemblies")
    assert assemblies is not None
    return _checked_arrays("assemblies", assemblies, given, "assemblies")


def checked_design(design: Design, own: Design, given: Given) -> Design:
    """``own`` is the mission's design."""
    check_type("design", design, Design, "a Design, such as model.design")
    check_type("design.parts", design.parts, PartDesign, "like model.design.parts")
    for name in ("years", "shield_g_cm2", "altitude_km", "inclination_deg"):
        value, can_vary = getattr(design, name), getattr(own, name) is not None
        if value is not None and not can_vary:
            raise JaxseeError(f"this mission cannot vary {name}; leave it None.", code="bad-value")
        if can_vary:
            check_one_number(name, value)
    years = POSITIVE.check("years", design.years)
    parts = _checked_parts(design.parts, given.parts)
    assemblies = _checked_assemblies(design.assemblies, given.assemblies)
    return updated(design, years=years, parts=parts, assemblies=assemblies)
