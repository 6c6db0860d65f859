"""The beams on offer, and a run with one of them."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from jaxsee._core import defaults
from jaxsee._core.checks import check_fields
from jaxsee._core.domains import POSITIVE, TILT
from jaxsee.errors import JaxseeError

MAX_SETTINGS = 256


@dataclasses.dataclass(frozen=True)
class Beam:
    """An ion that the facility offers, for ``plan_campaign``.

    Args:
        ion: Its name, which is only shown.
        let: Its LET at the die at normal incidence, in MeV·cm²/mg. ``beam_at_die`` computes it.
        flux_per_cm2_s: The ions per cm² and second, which set the time of a run.
        tilts_deg: The tilts that can be set, in degrees.

    Examples:
        >>> import jaxsee as see
        >>> see.Beam("Kr", let=32.4, flux_per_cm2_s=1e4, tilts_deg=[0, 45]).tilts_deg
        (0.0, 45.0)
    """

    ion: str
    let: float
    flux_per_cm2_s: float = defaults.BEAM_FLUX
    tilts_deg: Sequence[float] = (0.0,)

    def __post_init__(self) -> None:
        check_fields(self, let=POSITIVE, flux_per_cm2_s=POSITIVE)
        tilts = np.atleast_1d(TILT.check("tilts_deg", self.tilts_deg))
        object.__setattr__(self, "tilts_deg", tuple(tilts.tolist()) or (0.0,))

    @property
    def _lowest_let(self) -> float:
        """The effective LET at the least of its tilts."""
        return float(self.let / np.cos(np.radians(self.tilts_deg)).max())


@dataclasses.dataclass(frozen=True)
class NextRun:
    """A run that ``plan_campaign`` advises.

    Attributes:
        ion: The name of the beam.
        let: Its LET at normal incidence, in MeV·cm²/mg.
        tilt_deg: The tilt to set, in degrees.
        effective_let: The LET over the cosine of that tilt.
        fluence: The ions per cm², measured across the beam.
        hours: The beam time in hours, without the change-over.
        hours_saved: The hours saved against 1e7 ions/cm² of the same beam; negative if this run is
            longer.
        purpose: What the run would show, in words.
        energy_mev: For a proton run, its energy in MeV.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> clean = see.Runs(let=[9.9, 32.4], fluence=[2e6, 3e5], events=[0, 0])
        >>> volume, beams = see.SensitiveVolume(depth_um=2.0), [see.Beam("Xe", 62.5, 3e3)]
        >>> plan = see.plan_campaign(clean, space, volume, limit=1e-5, beams=beams)
        >>> run = plan.next_run
        >>> print(run.ion, f"{run.fluence:.2e} ions/cm² in {run.hours:.2f} h")
        Xe 4.05e+07 ions/cm² in 3.75 h
    """

    ion: str
    let: float
    tilt_deg: float
    effective_let: float
    fluence: float
    hours: float
    hours_saved: float
    purpose: str
    energy_mev: float | None = None


@dataclasses.dataclass(frozen=True)
class Settings:
    """Every beam at every tilt, padded by repeats to a power of two."""

    beams: list[Beam]
    tilts_deg: np.ndarray

    @classmethod
    def of(cls, beams: Sequence[Beam]) -> "Settings":
        pairs = [(beam, tilt) for beam in beams for tilt in beam.tilts_deg]
        if not 1 <= len(pairs) <= MAX_SETTINGS:
            raise JaxseeError(
                f"give 1 to {MAX_SETTINGS} settings of beam and tilt, not {len(pairs)}.",
                code="bad-value",
            )
        pairs += pairs[-1:] * (max(16, 1 << (len(pairs) - 1).bit_length()) - len(pairs))
        return cls([beam for beam, _ in pairs], np.array([tilt for _, tilt in pairs]))

    @property
    def cosines(self) -> np.ndarray:
        return np.cos(np.radians(self.tilts_deg))

    @property
    def lets(self) -> np.ndarray:
        return np.array([beam.let for beam in self.beams]) / self.cosines

    @property
    def fluence_per_hour(self) -> np.ndarray:
        return np.array([beam.flux_per_cm2_s for beam in self.beams]) * 3600

    def one(self, index: int) -> Beam:
        """That beam with that tilt alone."""
        return dataclasses.replace(self.beams[index], tilts_deg=(float(self.tilts_deg[index]),))

    def run(self, index: int, fluence: float, purpose: str) -> NextRun:
        beam, per_hour = self.beams[index], float(self.fluence_per_hour[index])
        return NextRun(
            beam.ion,
            beam.let,
            float(self.tilts_deg[index]),
            float(self.lets[index]),
            fluence,
            fluence / per_hour,
            (defaults.STANDARD_FLUENCE - fluence) / per_hour,
            purpose,
        )
