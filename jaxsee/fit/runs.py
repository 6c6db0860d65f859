"""A table of beam runs."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from jaxsee._core import defaults
from jaxsee._core.checks import check_fields
from jaxsee._core.display import Tabular
from jaxsee._core.domains import (
    NON_NEGATIVE,
    POSITIVE,
    RELATIVE_ERROR,
    SIGMA_ERROR,
    TILT,
    Particle,
    check_choice,
)
from jaxsee._core.pytree import given, label, pytree, static
from jaxsee._core.tracing import is_traced, nan_unless, numpy_for
from jaxsee._core.types import ArrayLike, Converted, Real, Truth, Vector
from jaxsee.curves import TabulatedCurve
from jaxsee.errors import JaxseeError
from jaxsee.notes import Note, as_notes, assumption
from jaxsee.poisson import poisson_interval

MAX_RUNS = 4096


class Counts(NamedTuple):
    """Runs padded to a power of two. Padding has no exposure; ``variance`` is None for Poisson."""

    x: Vector
    exposure: Vector
    log_exposure: Vector
    events: Vector
    variance: Real | None

    @property
    def relative_variance(self) -> Real:
        return 0.0 if self.variance is None else self.variance


class Lot(NamedTuple):
    """Which of several parts each run tested. Both are padded, the parts to a power of two."""

    part_of_run: Vector
    is_part: Vector


@pytree
class Runs(Tabular):
    """The runs of a beam test: at which LET, with how many particles, and with how many events.

    A tilt θ makes the effective LET L / cos θ and the effective fluence F cos θ. For protons it
    changes neither. ``read_runs`` reads runs from a file.

    Args:
        let: The LET of each run in MeV·cm²/mg at normal incidence, or for protons the energy in
            MeV.
        fluence: The particles per cm² across the beam, for each run or one number for all.
        events: The events that each run counted. A zero is data, so keep such runs.
        tilt_deg: The angle between the beam and the normal of the die, in degrees.
        bits: The bits that were exposed. With them, cross sections are per bit.
        fluence_error: The relative error of a fluence, new in each run; 0.1 is 10 %. A posterior
            infers any scatter beyond it, unless it is given as 0.
        particle: ``ion`` or ``proton``.
        counted: False where the events only stand in for error bars; see ``from_cross_sections``.
        notes: How a file was read.
        warnings: What looked doubtful in it.
        parts: The name of the part that each run tested. Several parts are taken as a lot.

    Examples:
        >>> import jaxsee as see
        >>> runs = see.Runs(let=[10.0, 10.0], fluence=1e7, events=[37, 106], tilt_deg=[0, 45])
        >>> runs.effective_let.round(1).tolist()
        [10.0, 14.1]
        >>> sigma, low, high = runs.cross_sections()
        >>> print(f"{sigma[0]:.2e} cm², from {low[0]:.2e} to {high[0]:.2e}")
        3.70e-06 cm², from 2.61e-06 to 5.10e-06
    """

    let: Converted[Float[Vector, " runs"]]
    fluence: Converted[Float[Vector, " runs"]]
    events: Converted[Float[Vector, " runs"]]
    tilt_deg: Converted[Float[Vector, " runs"] | None] = given(default=None)
    bits: Converted[Float[Vector, " runs"] | None] = given(default=None)
    fluence_error: Converted[Float[Vector, " runs"] | None] = given(default=None)
    particle: Particle = static(default="ion")
    counted: bool = static(default=True)
    notes: tuple[Note, ...] = label(default=())
    warnings: tuple[Note, ...] = label(default=())
    parts: Sequence[str] | None = static(default=None)

    def __post_init__(self) -> None:
        check_choice("particle", self.particle, ("ion", "proton"))
        vars(self).update(
            notes=tuple(as_notes("assumption", self.notes)),
            warnings=tuple(as_notes("warning", self.warnings)),
        )
        check_fields(
            self,
            let=POSITIVE,
            fluence=POSITIVE,
            events=NON_NEGATIVE,
            tilt_deg=TILT,
            bits=POSITIVE,
            fluence_error=RELATIVE_ERROR,
        )
        if np.ndim(self.let) != 1 or not 1 <= len(self.let) <= MAX_RUNS:
            raise JaxseeError(f"let must be a list of 1 to {MAX_RUNS} runs.", code="bad-shape")
        for name in ("fluence", "events", "tilt_deg", "bits", "fluence_error"):
            value = getattr(self, name)
            if value is None:
                continue
            if np.shape(value) not in ((), np.shape(self.let)):
                raise JaxseeError(
                    f"{name} has {np.size(value)} values, but let has {len(self)}.",
                    code="bad-shape",
                )
            object.__setattr__(self, name, value * np.ones(len(self)))
        if self.parts is not None:
            if np.shape(self.parts) != np.shape(self.let):
                raise JaxseeError(
                    f"parts must name the part of each of the {len(self)} runs.", code="bad-shape"
                )
            object.__setattr__(self, "parts", tuple(map(str, self.parts)))

    @classmethod
    def from_cross_sections(
        cls,
        let: ArrayLike,
        sigma: ArrayLike,
        *,
        relative_error: ArrayLike = defaults.SIGMA_ERROR,
        particle: Particle = "ion",
    ) -> Self:
        """Stand-in runs for published cross sections with no counts.

        Each point weighs as 1 / error² events, so the deviance and all intervals rest on that
        error.

        Args:
            let: The effective LETs in MeV·cm²/mg, or for protons the energies in MeV.
            sigma: The cross section at each, in cm².
            relative_error: How good each point is; 0.2 is 20 %.
            particle: ``ion`` or ``proton``.

        Returns:
            Runs that are not ``counted``.
        """
        sigma = np.atleast_1d(NON_NEGATIVE.check("sigma", sigma))
        error = SIGMA_ERROR.check("relative_error", relative_error)
        if not sigma.any():
            raise JaxseeError(
                "every cross section is 0. A limit needs the fluence of the runs.", code="no-events"
            )
        events = np.where(sigma > 0, 1 / error**2, 0.0)
        fluence = np.where(sigma > 0, events, 1.0) / np.where(
            sigma > 0, sigma, sigma[sigma > 0].min()
        )
        notes = [
            assumption(
                "no-counts",
                f"No counts: each cross section is taken to be good to {100 * np.max(error):.3g} "
                "%, and the deviance and all intervals rest on that.",
            )
        ]
        if not sigma.all():
            notes.append(
                assumption(
                    "zero-cross-section",
                    "A zero is taken as no event where the smallest σ would have given one.",
                )
            )
        return cls(let, fluence, events, particle=particle, counted=False, notes=tuple(notes))

    def __len__(self) -> int:
        return np.shape(self.let)[-1]

    def _cosine(self) -> Real:
        if self.tilt_deg is None or self.particle == "proton":
            return 1.0
        return (jnp if is_traced(self.tilt_deg) else np).cos(self.tilt_deg * np.pi / 180)

    @property
    def effective_let(self) -> Float[Vector, " runs"]:
        """Each run's LET over the cosine of its tilt in MeV·cm²/mg, or its proton energy in MeV."""
        return self.let / self._cosine()

    @property
    def exposure(self) -> Float[Vector, " runs"]:
        """Each run's effective fluence in cm⁻² times its bits, so that σ = events / exposure."""
        return self.fluence * self._cosine() * (1.0 if self.bits is None else self.bits)

    @property
    def axis_name(self) -> str:
        """``LET`` for ions, and ``energy`` for protons."""
        return "LET" if self.particle == "ion" else "energy"

    @property
    def _sigma_unit(self) -> str:
        return "cm²" if self.bits is None else "cm²/bit"

    @property
    def _is_poisson(self) -> Truth:
        """Whether the fluences were declared exact."""
        return self.fluence_error is not None and ~self.fluence_error.any()

    @property
    def _declared_variance(self) -> float:
        return 0.0 if self.fluence_error is None else float(self.fluence_error.max() ** 2)

    @property
    def _error_field(self) -> str:
        return "fluence_error" if self.counted else "sigma_error"

    @property
    def _part_count(self) -> int:
        return 1 if self.parts is None else len(set(self.parts))

    @property
    def likelihood(self) -> Note:
        """How the best fit takes the counts to scatter, in words."""
        if self.fluence_error is None or self._is_poisson:
            fluences = "fluences exact from run to run"
        else:
            fluences = (
                f"fluences off by up to {100 * self.fluence_error.max():.3g} % from run to run"
            )
        return assumption("count-scatter", f"The best fit takes counts as Poisson, and {fluences}.")

    def as_curve(self) -> TabulatedCurve:
        """The measured cross sections, with the runs at one LET pooled."""
        x, point = np.unique(self.effective_let, return_inverse=True)
        return TabulatedCurve(
            x, np.bincount(point, self.events) / np.bincount(point, self.exposure)
        )

    def cross_sections(self, confidence: float = 0.95) -> tuple[Vector, Vector, Vector]:
        """The measured cross sections, with exact Poisson intervals that the fluence error widens.

        Args:
            confidence: The chance that an interval holds the true cross section.

        Returns:
            For each run, σ and the lower and the upper end of its interval, in cm².
        """
        counts = self._counts()
        limits = poisson_interval(counts.events, confidence=confidence)
        xp = numpy_for(limits)
        low, high = (xp.asarray(limit)[: len(self)] for limit in limits)
        if self.fluence_error is not None:
            extra = NormalDist().inv_cdf((1 + confidence) / 2) * self.fluence_error * self.events
            low = xp.maximum(self.events - xp.hypot(self.events - low, extra), 0.0)
            high = self.events + xp.hypot(high - self.events, extra)
        return self.events / self.exposure, low / self.exposure, high / self.exposure

    def table(self) -> list[dict[str, object]]:
        names = (
            self.axis_name,
            "exposure /cm²",
            "events",
            f"σ {self._sigma_unit}",
            "95 % low",
            "95 % high",
        )
        events = self.events if self.counted else [None] * len(self)
        columns = (self.effective_let, self.exposure, events, *self.cross_sections())
        rows = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
        return rows if self.counted else [row | {names[1]: None} for row in rows]

    def _padding(self) -> tuple[int, int]:
        return 0, _power_of_two(len(self), 16) - len(self)

    def _counts(self) -> Counts:
        traced, extra = is_traced(self), self._padding()
        xp = jnp if traced else np
        error = None if not traced and self._is_poisson else self.fluence_error
        # As a sum of logarithms, since a slope in the product can be too small for float32.
        factors = self.fluence, self._cosine(), 1.0 if self.bits is None else self.bits
        log_exposure, events = sum(map(xp.log, factors), xp.zeros(())), self.events
        if traced:
            # The likelihood would take a run out of its domain for padding.
            events = nan_unless(jnp.isfinite(self.effective_let + log_exposure), events)
        return Counts(
            xp.pad(self.effective_let, extra, mode="edge"),
            xp.pad(self.exposure, extra),
            xp.pad(log_exposure, extra),
            xp.pad(events, extra),
            None if error is None else xp.pad(error**2, extra),
        )

    def _lot(self) -> Lot | None:
        if self.parts is None or (count := self._part_count) == 1:
            return None
        numbers = np.unique(self.parts, return_inverse=True)[1].astype(np.int32)
        return Lot(np.pad(numbers, self._padding()), np.arange(_power_of_two(count, 4)) < count)


def _power_of_two(count: int, least: int) -> int:
    """Tables of like size then share their compiled code."""
    return max(least, 1 << (count - 1).bit_length())
