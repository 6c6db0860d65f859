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
from jaxsee._core.numerics import grid_cell, safe_log, solve_increasing
from jaxsee._core.pytree import label, pytree
from jaxsee._core.tracing import is_traced, nan_unless, numpy_for, with_nan_slopes
from jaxsee._core.types import ArrayLike, Real, Truth, Vector
from jaxsee.environment.shielded import as_sectors
from jaxsee.environment.tables import table
from jaxsee.environment.transport import SectorShield
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named, Note
from jaxsee.spectra import resample
from jaxsee.units import describe_shield

# The columns of the tables, in g/cm².
DEPTHS = np.geomspace(1e-3, 50.0, 71)
_LOG_STEP = float(np.log(DEPTHS[1] / DEPTHS[0]))
# Doses below this many rad count as none.
_NO_DOSE, _LOG_OF_NO_DOSE = 1e-25, -60.0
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


class _Tables(NamedTuple):
    """Rad for each particle per cm², with a row for each energy and a column for each depth."""

    electron: Vector
    bremsstrahlung: Vector
    proton: Vector


@functools.cache
def _tables(geometry: str) -> _Tables:
    medium = "finite_slab" if geometry == "finite-slab" else "semi_infinite"
    names = (f"electron_{medium}", f"brems_{medium}", "proton")
    return _Tables(*(table(f"shieldose2_si_{name}")[:, 1:] for name in names))


def _log_doses(fluences: Fluences, tables: _Tables, sphere: bool) -> Array:
    """A row for each source, on DEPTHS."""
    fluences, tables = lax.optimization_barrier((fluences, tables))
    pairs = (
        (fluences.electrons, tables.electron),
        (fluences.electrons, tables.bremsstrahlung),
        (fluences.trapped_protons, tables.proton),
        (fluences.solar_protons, tables.proton),
    )
    slab = jnp.stack([jnp.matmul(count, each, precision="highest") for count, each in pairs])
    logs = safe_log(slab, _LOG_OF_NO_DOSE, _NO_DOSE)
    if not sphere:
        return logs
    # Central differences, and one-sided ones next to a depth that nothing reaches.
    known = jnp.pad((slab[:, 1:] > _NO_DOSE) & (slab[:, :-1] > _NO_DOSE), ((0, 0), (1, 1)))
    rises = jnp.where(known, jnp.pad(jnp.diff(logs), ((0, 0), (1, 1))), 0.0)
    counts = jnp.maximum(known[:, 1:].astype(int) + known[:, :-1], 1)
    slopes = (rises[:, 1:] + rises[:, :-1]) / (counts * _LOG_STEP)
    return safe_log(2 * slab * (1 - slopes), _LOG_OF_NO_DOSE, _NO_DOSE)


def _at_depths(logs: Array, depths: Array) -> Array:
    left, right = grid_cell(jnp.log(depths / DEPTHS[0].item()) / _LOG_STEP, DEPTHS.size)
    found = jnp.stack([row[left] + right * (row[left + 1] - row[left]) for row in logs])
    return jnp.where(found <= _LOG_OF_NO_DOSE + 1, 0.0, jnp.exp(found))


def _within_the_tables(depths: Real) -> Truth:
    return (depths >= DEPTHS[0] * (1 - 1e-6)) & (depths <= DEPTHS[-1] * (1 + 1e-6))


@kernel_with(3)
def _doses(fluences: Fluences, tables: _Tables, depths: Real, sphere: bool) -> Array:
    found = _at_depths(_log_doses(fluences, tables, sphere), jnp.maximum(depths, DEPTHS[0] / 2))
    return nan_unless(_within_the_tables(depths), found)


def _checked(fluences: Fluences, geometry: str) -> tuple[Fluences, _Tables]:
    check_type("fluences", fluences, Fluences, "the result of mission_fluences")
    check_choice("geometry", geometry, get_args(DoseGeometry))
    return fluences, _tables(geometry)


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
    inputs, weights = _checked(fluences, geometry), None
    if isinstance(shield_g_cm2, SectorShield):
        if geometry != "sphere":
            raise JaxseeError(Named("sectors"), " need the geometry of a sphere.", code="conflict")
        sectors = as_sectors(shield_g_cm2)
        xp = numpy_for(sectors)
        weights = sectors.weights / xp.sum(sectors.weights)
        depths = xp.where(weights > 0, sectors.g_cm2, 1.0)
    else:
        depths = NON_NEGATIVE.check("shield_g_cm2", shield_g_cm2)
    if not is_traced(depths) and not np.all(inside := _within_the_tables(depths)):
        shield = describe_shield(np.ravel(depths)[np.argmin(inside)], DEPTHS[0], DEPTHS[-1])
        raise JaxseeError(
            f"a shield of {shield} is outside the "
            f"dose tables, which run from {DEPTHS[0]:g} to {DEPTHS[-1]:g} g/cm².",
            code="out-of-range",
        )
    found = _doses(*inputs, depths, geometry == "sphere")
    return Dose(*(found if weights is None else jnp.sum(found * weights[None, :], axis=1)))


@kernel_with(3)
def _shield_for(fluences: Fluences, tables: _Tables, limit: Real, sphere: bool) -> Array:
    logs = _log_doses(fluences, tables, sphere)

    # A sphere's dose can rise with depth, so take the depth from which on it stays under.
    over = ~(_at_depths(logs, jnp.asarray(DEPTHS.copy())).sum(axis=0) <= limit)
    last_over = DEPTHS.size - 1 - jnp.argmax(over[::-1])
    crosses = jnp.any(over) & ~over[-1]
    low = np.log(DEPTHS[0]).item() + _LOG_STEP * jnp.minimum(last_over, DEPTHS.size - 2)
    middle = low + _LOG_STEP / 2

    def excess(log_depth: Array) -> Array:
        gap = jnp.log(limit) - safe_log(_at_depths(logs, jnp.exp(log_depth)).sum(), -80.0)
        return jnp.where(crosses, gap, log_depth - middle)

    root = jnp.exp(solve_increasing(excess, low, low + _LOG_STEP, middle))
    return jnp.where(crosses, root, jnp.where(over[-1], jnp.nan, DEPTHS[0]))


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
    return _shield_for(*_checked(fluences, geometry), limit, geometry == "sphere")
