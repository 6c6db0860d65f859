"""One ion on its way through windows, air and overlayers to the die."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core.checks import check_fields, check_type
from jaxsee._core.domains import NON_NEGATIVE, POSITIVE, TILT, check_choice
from jaxsee._core.kernels import kernel
from jaxsee._core.pytree import pytree, static
from jaxsee._core.tracing import is_traced, nan_unless, with_nan_slopes
from jaxsee._core.types import ArrayLike, Converted, Real, Vector
from jaxsee.environment.ions import Ion, ion_named
from jaxsee.environment.tables import table
from jaxsee.errors import JaxseeError
from jaxsee.units import ALUMINIUM_G_CM3, split_quantity

DENSITIES_G_CM3 = {
    "air": 1.205e-3,
    "kapton": 1.42,
    "mylar": 1.40,
    "SiO2": 2.2,
    "Si": 2.33,
    "Al": ALUMINIUM_G_CM3,
    "Cu": 8.96,
    "W": 19.3,
}
_MATERIALS = {name.lower(): name for name in DENSITIES_G_CM3} | {
    "polyimide": "kapton",
    "oxide": "SiO2",
    "silicon": "Si",
    "aluminium": "Al",
    "aluminum": "Al",
    "copper": "Cu",
    "tungsten": "W",
}
_MICROMETRES = {"nm": 1e-3, "um": 1.0, "mm": 1e3, "cm": 1e4, "mil": 25.4, "mils": 25.4}
_MG_CM2_PER_UM = 0.1
_ENERGIES = 1024
LAYER_FORM = "MATERIAL:THICKNESS[:fixed|:tilted]"


@pytree
class Layer:
    """A sheet that the beam crosses on its way to the die: a window, a gap of air or an overlayer.

    Args:
        material: ``air``, ``kapton``, ``mylar``, ``SiO2``, ``Si``, ``Al``, ``Cu`` or ``W``.
        thickness_um: Its thickness, in µm.
        tilts: Whether it tilts with the part. By default the layers up to the last gap of air stand
            square to the beam, and those behind it tilt.

    Examples:
        >>> import jaxsee as see
        >>> print(see.Layer("air", thickness_um=30_000))
        30 mm of air
    """

    material: str = static()
    thickness_um: Converted[Real]
    tilts: bool | None = static(default=None)

    def __post_init__(self) -> None:
        name = check_choice("material", str(self.material).strip().lower(), _MATERIALS)
        object.__setattr__(self, "material", _MATERIALS[name])
        check_fields(self, thickness_um=NON_NEGATIVE)
        check_type("tilts", self.tilts, bool | None, "true or false")

    def __str__(self) -> str:
        size, unit = (1e3, "mm") if np.max(self.thickness_um) >= 1e3 else (1.0, "µm")
        return f"{np.max(self.thickness_um) / size:.4g} {unit} of {self.material}"


def _layer_written(text: str) -> Layer:
    material, *rest = (part.strip() for part in text.split(":"))
    if not rest or [part.lower() for part in rest[1:]] not in ([], ["fixed"], ["tilted"]):
        raise JaxseeError(
            f"{text[:60]!r} is not {LAYER_FORM}, such as kapton:25.4um.", code="bad-value"
        )
    tilts = rest[1].lower() == "tilted" if rest[1:] else None
    value, unit = split_quantity(rest[0], "the thickness", "25.4um")
    density = DENSITIES_G_CM3[Layer(material, 0.0).material]
    sizes = _MICROMETRES | {"mg/cm2": 1 / (_MG_CM2_PER_UM * density)}
    unit = re.sub("[µμ]", "u", unit.lower()).replace("²", "2").replace("^", "")
    if unit not in sizes:
        raise JaxseeError(
            f"{text[:60]!r} needs one of the units nm, um, mm, cm, mil or mg/cm2.",
            code="unit-unclear",
        )
    return Layer(material, value * sizes[unit], tilts)


def stack_of(layers: Sequence[Layer | str]) -> tuple[Layer, ...]:
    """The layers in the beam's order, each with ``tilts`` settled."""
    stack = [
        _layer_written(one) if isinstance(one, str) else one
        for one in ([layers] if isinstance(layers, str | Layer) else layers)
    ]
    for layer in stack:
        check_type("each layer", layer, Layer, "a Layer, or text such as kapton:25.4um")
    last_gap = max((i for i, layer in enumerate(stack) if layer.material == "air"), default=-1)
    return tuple(
        Layer(layer.material, layer.thickness_um, i > last_gap) if layer.tilts is None else layer
        for i, layer in enumerate(stack)
    )


class _Stopping(NamedTuple):
    """Of one element in one material: logarithms of MeV/u, of MeV·cm²/mg and of µm a nucleon."""

    energy: Vector
    power: Vector
    reach: Vector


@functools.cache
def _stopping(material: str, z: int) -> _Stopping:
    listed = np.log(table(f"stopping_{material}_catima")[:, [0, z]])
    energy = np.linspace(listed[0, 0], listed[-1, 0], _ENERGIES)
    power = np.interp(energy, *listed.T)
    slope = np.exp(energy - power) / (_MG_CM2_PER_UM * DENSITIES_G_CM3[material])
    steps = (slope[1:] + slope[:-1]) / 2 * np.diff(energy)
    # Below the table the stopping power goes with the speed, which leaves a range of 2 E/S.
    return _Stopping(energy, power, np.log(np.cumsum([2 * slope[0], *steps])))


def peak_mev_per_u(ion: Ion) -> float:
    """The energy at which the LET in silicon is highest."""
    silicon = _stopping("Si", ion.z)
    return float(np.exp(silicon.energy[np.argmax(silicon.power)]))


def bragg_curve(ion: Ion) -> tuple[np.ndarray, np.ndarray]:
    """The range left in silicon, in µm, and the LET with that much left."""
    silicon = _stopping("Si", ion.z)
    return ion.mass * np.exp(silicon.reach), np.exp(silicon.power)


@pytree
class BeamAtDie:
    """What is left of an ion when it reaches the die. ``beam_at_die`` gives it.

    Attributes:
        let: The LET in silicon along the track, in MeV·cm²/mg.
        energy_mev: The energy of the whole ion, in MeV.
        range_um: How far the ion goes on in silicon, in µm.
        effective_let: ``let`` over the cosine of the tilt.
        depth_um: How far below the surface of the die the ion stops, in µm.

    Examples:
        >>> import jaxsee as see
        >>> at_die = see.beam_at_die("Xe-129", 1934.0, ["kapton:25.4um", "air:30mm"], tilt_deg=45.0)
        >>> print(f"{at_die.effective_let:.0f} MeV·cm²/mg, down to {at_die.depth_um:.0f} µm")
        72 MeV·cm²/mg, down to 82 µm
    """

    let: Array
    energy_mev: Array
    range_um: Array
    effective_let: Array
    depth_um: Array


@kernel
def _at_die(
    silicon: _Stopping,
    stoppings: list[_Stopping],
    stack: tuple[Layer, ...],
    ion: tuple[Real, Real, Real | None],
    tilt_deg: Real,
) -> BeamAtDie:
    mass, energy_mev, surface_let = ion
    cosine = jnp.cos(jnp.radians(tilt_deg))
    energy = start = jnp.log(energy_mev / mass)
    arrives = energy >= silicon.energy[0]
    for layer, stopping in zip(stack, stoppings, strict=True):
        path = layer.thickness_um / (cosine if layer.tilts else 1.0)
        left = jnp.exp(jnp.interp(energy, stopping.energy, stopping.reach)) - path / mass
        arrives &= (left > jnp.exp(stopping.reach[0])) & (energy <= stopping.energy[-1])
        energy = jnp.interp(jnp.log(jnp.where(arrives, left, 1.0)), stopping.reach, stopping.energy)
    let = jnp.exp(jnp.interp(energy, silicon.energy, silicon.power))
    if surface_let is not None:
        let *= surface_let / jnp.exp(jnp.interp(start, silicon.energy, silicon.power))
    range_um = mass * jnp.exp(jnp.interp(energy, silicon.energy, silicon.reach))
    found = (let, mass * jnp.exp(energy), range_um, let / cosine, range_um * cosine)
    valid = arrives & (start <= silicon.energy[-1])
    return BeamAtDie(*(nan_unless(valid, value) for value in jnp.broadcast_arrays(*found)))


def _why_not_there(ion: Ion, energy_mev: float, stack: Sequence[Layer], tilt: float) -> JaxseeError:
    beam = f"{ion} at {energy_mev:.4g} MeV"
    ends = np.exp([_stopping(name, ion.z).energy[[0, -1]] for name in ("Si", *_names(stack))])
    if not (low := ends[:, 0].max()) <= energy_mev / ion.mass <= (high := ends[:, 1].min()):
        return JaxseeError(
            f"{beam} is outside the stopping tables, {low:g} to {high:g} MeV a nucleon.",
            code="bad-value",
        )
    passed = next(
        count
        for count in reversed(range(len(stack)))
        if np.isfinite(_unchecked(ion, energy_mev, stack[:count], tilt, None).let)
    )
    slant = f" at a tilt of {tilt:g}°" if tilt and stack[passed].tilts else ""
    return JaxseeError(
        f"{beam} stops in layer {passed + 1}, {stack[passed]}{slant}, and never reaches the die. "
        "Use a higher energy or a thinner stack, and check that the energy is not per nucleon.",
        code="ion-stops",
    )


def _names(stack: Sequence[Layer]) -> list[str]:
    return [layer.material for layer in stack]


def _unchecked(
    ion: Ion, energy_mev: Real, stack: Sequence[Layer], tilt_deg: Real, surface_let: Real | None
) -> BeamAtDie:
    stoppings = [_stopping(name, ion.z) for name in _names(stack)]
    beam = (float(ion.mass), energy_mev, surface_let)
    return _at_die(_stopping("Si", ion.z), stoppings, tuple(stack), beam, tilt_deg)


@with_nan_slopes
def beam_at_die(
    ion: str,
    energy_mev: ArrayLike,
    layers: Sequence[Layer | str] = (),
    *,
    tilt_deg: ArrayLike = 0.0,
    surface_let: ArrayLike | None = None,
) -> BeamAtDie:
    """The LET, energy and range that are left of an ion behind windows, air and overlayers.

    A facility quotes the LET where the beam leaves its pipe, and the part sees another. For the
    mass number A, in a layer of thickness t and stopping power S from the tables of CATIMA:

        r(E) = ∫ A dE / S(E),   r(E_out) = r(E_in) − t / cos θ

    Arrays broadcast. An ion that stops short raises ``JaxseeError``, or gives NaN if it is traced.

    Args:
        ion: A name such as ``Xe-129``.
        energy_mev: The energy of the whole ion before the first layer, in MeV.
        layers: In the beam's order, each a ``Layer`` or text such as ``kapton:25.4um``.
        tilt_deg: The angle θ between the beam and the normal of the die, in degrees.
        surface_let: The LET that the facility lists for that energy, in MeV·cm²/mg. Every LET is
            then scaled to agree with it.

    Returns:
        The beam at the surface of the die.

    Examples:
        >>> import jaxsee as see
        >>> at_die = see.beam_at_die("Xe-129", 1934.0, ["kapton:25.4um", "air:30mm"])
        >>> print(f"LET {at_die.let:.1f}, range {at_die.range_um:.0f} µm")
        LET 50.9, range 116 µm
    """
    named, stack = ion_named(str(ion)), stack_of(layers)
    energy_mev, tilt_deg = (
        POSITIVE.check("energy_mev", energy_mev),
        TILT.check("tilt_deg", tilt_deg),
    )
    if surface_let is not None:
        surface_let = POSITIVE.check("surface_let", surface_let)
    found = _unchecked(named, energy_mev, stack, tilt_deg, surface_let)
    if not is_traced(found) and (lost := np.isnan(found.let)).any():

        def first(values: Real) -> float:
            return float(np.broadcast_to(values, lost.shape)[lost][0])

        one = [Layer(layer.material, first(layer.thickness_um), layer.tilts) for layer in stack]
        raise _why_not_there(named, first(energy_mev), one, first(tilt_deg))
    return found
