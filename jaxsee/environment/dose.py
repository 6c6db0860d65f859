"""Ionising dose in silicon behind aluminium, by the method and the tables of SHIELDOSE-2."""

import functools
from typing import NamedTuple, Self, get_args

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core import defaults
from jaxsee._core.checks import check_one_number, check_type, checked_vector
from jaxsee._core.domains import NON_NEGATIVE, POSITIVE, DoseGeometry, check_choice
from jaxsee._core.kernels import kernel_with
from jaxsee._core.pytree import label, pytree
from jaxsee._core.tracing import with_nan_slopes
from jaxsee._core.types import ArrayLike, Real, Vector
from jaxsee.environment.depth_curves import LOG_STEP, NOTHING, Depths, curves_of, depth_for
from jaxsee.environment.tables import table
from jaxsee.environment.transport import SectorShield
from jaxsee.errors import JaxseeError
from jaxsee.notes import Note
from jaxsee.spectra import resample

Spectrum = tuple[ArrayLike, ArrayLike]


def electron_energies() -> np.ndarray:
    return table("shieldose2_si_electron_semi_infinite")[:, 0]


def proton_energies() -> np.ndarray:
    return table("shieldose2_si_proton")[:, 0]


@pytree
class Fluences:
    """The particles that a mission gathers, ready for ``ionising_dose``.

    ``mission_fluences`` computes them for an orbit, and ``from_spectra`` takes your own.

    Attributes:
        electrons: The trapped electrons per cm² from all directions, at each energy of the dose
            tables.
        trapped_protons: The same for the trapped protons.
        solar_protons: The same for the solar protons.
        notes: The models behind them, and their warnings.

    Examples:
        >>> import jaxsee as see
        >>> fluences = see.Fluences.from_spectra(solar_protons=([10.0, 300.0], [1e9, 1e6]))
        >>> print(f"{see.ionising_dose(fluences, shield_g_cm2=1.0).dose_rad:.0f} rad")
        878 rad
    """

    electrons: Vector
    trapped_protons: Vector
    solar_protons: Vector
    notes: tuple[Note, ...] = label(default=())

    @classmethod
    def from_spectra(
        cls,
        *,
        electrons: Spectrum | None = None,
        trapped_protons: Spectrum | None = None,
        solar_protons: Spectrum | None = None,
    ) -> Self:
        """Take the fluences from your own spectra, such as those of AE9 and AP9.

        Each is a pair of rising energies in MeV, and the particles per cm² and MeV at each, from
        all directions and over the whole mission.

        Args:
            electrons: The trapped electrons.
            trapped_protons: The trapped protons.
            solar_protons: The solar protons.

        Returns:
            The fluences at the energies of the dose tables.
        """

        def gathered(name: str, spectrum: Spectrum | None, onto: np.ndarray) -> Vector:
            if spectrum is None:
                return np.zeros(onto.size)
            energy, fluence = (
                checked_vector(POSITIVE, name, spectrum[0]),
                checked_vector(NON_NEGATIVE, name, spectrum[1]),
            )
            if (
                np.ndim(energy) != 1
                or energy.shape != np.shape(fluence)
                or any(np.diff(energy) <= 0)
            ):
                raise JaxseeError(
                    f"{name} must be rising energies and as many fluences.", code="bad-shape"
                )
            widths = np.convolve(np.diff(np.log(onto)), [0.5, 0.5])
            return resample(energy, fluence, onto) * onto * widths

        return cls(
            gathered("electrons", electrons, electron_energies()),
            gathered("trapped_protons", trapped_protons, proton_energies()),
            gathered("solar_protons", solar_protons, proton_energies()),
        )


@pytree
class Dose:
    """The ionising dose in silicon, by source. ``ionising_dose`` gives it.

    Attributes:
        electron_rad: From trapped electrons, in rad.
        bremsstrahlung_rad: From the photons that those make in the shield, in rad.
        trapped_proton_rad: From trapped protons, in rad.
        solar_proton_rad: From solar protons, in rad.

    Examples:
        >>> import jaxsee as see
        >>> fluences = see.mission_fluences("550km,98deg", years=5)
        >>> dose = see.ionising_dose(fluences, shield_g_cm2=0.5)
        >>> print(f"electrons give {dose.electron_rad / dose.dose_rad:.0%}")
        electrons give 61%
    """

    electron_rad: Array
    bremsstrahlung_rad: Array
    trapped_proton_rad: Array
    solar_proton_rad: Array

    @property
    def dose_rad(self) -> Array:
        """The sum of all sources, in rad."""
        electrons = self.electron_rad + self.bremsstrahlung_rad
        return electrons + self.trapped_proton_rad + self.solar_proton_rad

    def _by_source(self) -> dict[str, np.ndarray]:
        """By their names in words, and then ``all``."""
        names = ("trapped electrons", "bremsstrahlung", "trapped protons", "solar protons", "all")
        return dict(zip(names, np.array([*vars(self).values(), self.dose_rad], float), strict=True))


class Tables(NamedTuple):
    """Rad for each particle per cm², with a row for each energy and a column for each depth."""

    electron: Vector
    bremsstrahlung: Vector
    proton: Vector


@functools.cache
def dose_tables(geometry: str) -> Tables:
    medium = "finite_slab" if geometry == "finite-slab" else "semi_infinite"
    names = (f"electron_{medium}", f"brems_{medium}", "proton")
    return Tables(*(table(f"shieldose2_si_{name}")[:, 1:] for name in names))


def dose_curves(fluences: Fluences, tables: Tables, sphere: bool) -> Array:
    """A row for each source, on DEPTHS."""
    fluences, tables = lax.optimization_barrier((fluences, tables))
    pairs = (
        (fluences.electrons, tables.electron),
        (fluences.electrons, tables.bremsstrahlung),
        (fluences.trapped_protons, tables.proton),
        (fluences.solar_protons, tables.proton),
    )
    slab = jnp.stack([jnp.matmul(count, each, precision="highest") for count, each in pairs])
    logs = curves_of(slab)
    if not sphere:
        return logs
    # Central differences, and one-sided ones next to a depth that nothing reaches.
    known = jnp.pad((slab[:, 1:] > NOTHING) & (slab[:, :-1] > NOTHING), ((0, 0), (1, 1)))
    rises = jnp.where(known, jnp.pad(jnp.diff(logs), ((0, 0), (1, 1))), 0.0)
    counts = jnp.maximum(known[:, 1:].astype(int) + known[:, :-1], 1)
    slopes = (rises[:, 1:] + rises[:, :-1]) / (counts * LOG_STEP)
    return curves_of(2 * slab * (1 - slopes))


@kernel_with(3)
def _doses(fluences: Fluences, tables: Tables, depths: Depths, sphere: bool) -> Array:
    return depths.amounts(dose_curves(fluences, tables, sphere))


def check_inputs(fluences: Fluences, geometry: str) -> None:
    check_type("fluences", fluences, Fluences, "the result of mission_fluences")
    check_choice("geometry", geometry, get_args(DoseGeometry))


@with_nan_slopes
def ionising_dose(
    fluences: Fluences,
    shield_g_cm2: ArrayLike | SectorShield,
    geometry: DoseGeometry = defaults.DOSE_GEOMETRY,
) -> Dose:
    """The total ionising dose in silicon behind aluminium, with no margin.

    The method and the tables are those of SHIELDOSE-2, by S. M. Seltzer of NIST. K(E, z) is the
    dose of one particle per cm² at the depth z of a slab. With the fluence Φ:

        slab:  D(z) = ∫ Φ(E) K(E, z) dE;    sphere:  2 D(z) (1 − d ln D / d ln z)

    The dose is differentiable in the thickness. Cosmic rays are left out.

    Args:
        fluences: The particles of the whole mission.
        shield_g_cm2: The aluminium, from 0.001 to 50 g/cm², as a number or an array. Each sector of
            a ``SectorShield`` counts as its share of a sphere.
        geometry: ``sphere`` is the centre of a solid sphere of that radius. A ``slab`` is lit from
            one side and has more aluminium behind the part; a ``finite-slab`` has none.

    Returns:
        The dose of each source in rad, in the shape of the thickness.

    Examples:
        >>> import jaxsee as see
        >>> fluences = see.mission_fluences("550km,98deg", years=5)
        >>> print(f"{see.ionising_dose(fluences, shield_g_cm2=1.0).dose_rad / 1000:.2f} krad")
        5.69 krad
    """
    check_inputs(fluences, geometry)
    depths = Depths.checked(shield_g_cm2, geometry)
    return Dose(*_doses(fluences, dose_tables(geometry), depths, geometry == "sphere"))


@kernel_with(3)
def _shield_for(fluences: Fluences, tables: Tables, limit: Real, sphere: bool) -> Array:
    return depth_for(dose_curves(fluences, tables, sphere), limit)


@with_nan_slopes
def shield_for_dose(
    fluences: Fluences, limit_rad: ArrayLike, geometry: DoseGeometry = defaults.DOSE_GEOMETRY
) -> Array:
    """The thinnest aluminium from which on the dose stays at or under a limit.

    It solves ``ionising_dose`` for the thickness, and is differentiated implicitly.

    Args:
        fluences: The particles of the whole mission.
        limit_rad: The most dose that is allowed, in rad.
        geometry: ``sphere`` is the centre of a solid sphere of that radius. A ``slab`` is lit from
            one side and has more aluminium behind the part; a ``finite-slab`` has none.

    Returns:
        The thickness in g/cm², or NaN if 50 g/cm² are not enough.

    Examples:
        >>> import jaxsee as see
        >>> fluences = see.mission_fluences("550km,98deg", years=5)
        >>> print(f"{see.shield_for_dose(fluences, limit_rad=5e3):.2f} g/cm²")
        1.08 g/cm²
    """
    limit = POSITIVE.check("limit_rad", limit_rad)
    check_one_number("limit_rad", limit)
    check_inputs(fluences, geometry)
    return _shield_for(fluences, dose_tables(geometry), limit, geometry == "sphere")
