"""A table of beam runs."""

from statistics import NormalDist
from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np

from jaxsee import _defaults
from jaxsee._checks import check_fields, is_traced
from jaxsee._display import Tabular
from jaxsee._domains import (
    NON_NEGATIVE,
    POSITIVE,
    RELATIVE_ERROR,
    SIGMA_ERROR,
    Domain,
    Real,
    check_choice,
)
from jaxsee._pytree import pytree, static
from jaxsee.curves import TabulatedCurve
from jaxsee.errors import JaxseeError
from jaxsee.notes import Note, as_notes, assumption
from jaxsee.poisson import poisson_interval

MAX_RUNS = 4096
TILT = Domain("an angle from the normal, between -90 and 90 degrees", -90, 90)


class Counts(NamedTuple):
    """Runs padded to a power of two. Padding has no exposure; ``variance`` is None for Poisson."""

    x: Real
    exposure: Real
    events: Real
    variance: Real


@pytree
class Runs(Tabular):
    """One entry a run: LET (or proton energy), beam fluence and events. Zero events are data.

    A tilt θ from the normal makes the effective LET L/cos θ and the effective fluence F cos θ; for
    protons it changes neither. With ``bits``, cross sections are per bit. ``fluence_error`` is a
    relative error that is independent from run to run.
    """

    let: Real
    fluence: Real
    events: Real
    tilt_deg: Real = None
    bits: Real = None
    fluence_error: Real = None
    particle: str = static(default="ion")
    counted: bool = static(default=True)
    notes: tuple[Note, ...] = static(default=())
    warnings: tuple[Note, ...] = static(default=())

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
        if self.fluence_error is not None and not is_traced(self) and not self.fluence_error.any():
            object.__setattr__(self, "fluence_error", None)

    @classmethod
    def from_cross_sections(
        cls,
        let: Real,
        sigma: Real,
        *,
        relative_error: Real = _defaults.SIGMA_ERROR,
        particle: str = "ion",
    ) -> Self:
        """Stand-in runs for a table with no counts: each point weighs as 1/error² events."""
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
    def effective_let(self) -> Real:
        return self.let / self._cosine()

    @property
    def exposure(self) -> Real:
        """Effective fluence times bits, so that σ = events / exposure."""
        return self.fluence * self._cosine() * (1.0 if self.bits is None else self.bits)

    @property
    def axis_name(self) -> str:
        return "LET" if self.particle == "ion" else "energy"

    @property
    def likelihood(self) -> Note:
        """How the counts are taken to scatter, in words."""
        if self.fluence_error is None:
            return assumption(
                "count-scatter", "Counts are Poisson, and fluences exact from run to run."
            )
        return assumption(
            "count-scatter",
            "Counts are Poisson, with a fluence error of up to "
            f"{100 * self.fluence_error.max():.3g} % from run to run.",
        )

    def as_curve(self) -> TabulatedCurve:
        """The measured cross sections, with the runs at one LET pooled."""
        x, point = np.unique(self.effective_let, return_inverse=True)
        return TabulatedCurve(
            x, np.bincount(point, self.events) / np.bincount(point, self.exposure)
        )

    def cross_sections(self, confidence: float = 0.95) -> tuple[Real, Real, Real]:
        """σ of each run, and its exact Poisson interval widened by the fluence error."""
        counts = self._counts()
        limits = poisson_interval(counts.events, confidence=confidence)
        xp = jnp if is_traced(limits) else np
        low, high = (xp.asarray(limit)[: len(self)] for limit in limits)
        if self.fluence_error is not None:
            extra = NormalDist().inv_cdf((1 + confidence) / 2) * self.fluence_error * self.events
            low = xp.maximum(self.events - xp.hypot(self.events - low, extra), 0.0)
            high = self.events + xp.hypot(high - self.events, extra)
        return self.events / self.exposure, low / self.exposure, high / self.exposure

    def table(self) -> list[dict[str, object]]:
        names = (self.axis_name, "exposure /cm²", "events", "σ cm²", "95 % low", "95 % high")
        events = self.events if self.counted else [None] * len(self)
        columns = (self.effective_let, self.exposure, events, *self.cross_sections())
        rows = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
        return rows if self.counted else [row | {names[1]: None} for row in rows]

    def _counts(self) -> Counts:
        xp = jnp if is_traced(self) else np
        extra = (0, max(16, 1 << (len(self) - 1).bit_length()) - len(self))
        return Counts(
            xp.pad(self.effective_let, extra, mode="edge"),
            xp.pad(self.exposure, extra),
            xp.pad(self.events, extra),
            None if self.fluence_error is None else xp.pad(self.fluence_error**2, extra),
        )
