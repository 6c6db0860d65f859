"""The rate of one part in one environment, by source, with what was assumed on the way."""

import dataclasses

import numpy as np

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.display import Tabular
from jaxsee._core.domains import POSITIVE, ProtonEstimate
from jaxsee.curves import Curve
from jaxsee.environment.shielded import Environment
from jaxsee.errors import JaxseeError
from jaxsee.notes import Note, by_severity, warning
from jaxsee.prediction.caveats import box_notes, proton_notes, spectrum_warnings
from jaxsee.prediction.iron_edge import iron_edge_warnings
from jaxsee.rate.heavy_ion import rate_table
from jaxsee.rate.proton import proton_rate
from jaxsee.rate.proton_estimate import checked_method, estimate_proton_curve
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.spectra import LetSpectrum


@dataclasses.dataclass(frozen=True)
class SourceRate:
    """The rate from one source of particles, within a ``RateBreakdown``.

    Attributes:
        source: Its name, such as ``cosmic rays``.
        solar: Whether it counts as solar, as against quiet time.
        heavy_ion_per_day: The events per day from its ions. ``None`` means not computed, which is
            not zero.
        proton_per_day: The same from the reactions of its protons.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> volume = see.SensitiveVolume(depth_um=2.0)
        >>> first = see.event_rates(curve, space, volume).sources[0]
        >>> print(first.source, f"{first.total_per_day:.2e}")
        cosmic rays 3.57e-05
    """

    source: str
    solar: bool
    heavy_ion_per_day: float | None
    proton_per_day: float | None

    @property
    def total_per_day(self) -> float:
        """The events per day from ions and protons together."""
        return (self.heavy_ion_per_day or 0.0) + (self.proton_per_day or 0.0)


@dataclasses.dataclass(frozen=True)
class RateBreakdown(Tabular):
    """The central rates of one part, as plain numbers with their notes. ``event_rates`` gives it.

    Attributes:
        heavy_ion_per_day: The events per day from ions. ``None`` means not computed, which is not
            zero.
        proton_per_day: The same from the reactions of protons.
        total_per_day: The sum of the two.
        quiet_per_day: The part of the total that comes from cosmic rays and trapped protons.
        solar_per_day: The rest, which comes from solar particles.
        proton_estimated: Whether the proton curve was estimated from the ion curve.
        sources: The rates of each source.
        assumptions: What the numbers take for granted.
        warnings: Where the numbers may mislead. Read them first.

    Examples:
        >>> import jaxsee as see
        >>> storm = see.space_environment("geo", shield_g_cm2=1.0, condition="worst-week")
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> volume = see.SensitiveVolume(depth_um=2.0)
        >>> rates = see.event_rates(curve, storm, volume)
        >>> print(f"quiet {rates.quiet_per_day:.1e}, solar {rates.solar_per_day:.1e}")
        quiet 1.3e-05, solar 3.3e-03
    """

    heavy_ion_per_day: float | None
    proton_per_day: float | None
    total_per_day: float
    quiet_per_day: float
    solar_per_day: float
    proton_estimated: bool
    sources: tuple[SourceRate, ...]
    assumptions: tuple[Note, ...]
    warnings: tuple[Note, ...]

    def table(self) -> list[dict[str, object]]:
        total = SourceRate("all", False, self.heavy_ion_per_day, self.proton_per_day)
        return [
            {
                "source": row.source,
                "heavy ions /day": row.heavy_ion_per_day,
                "protons /day": row.proton_per_day,
                "total /day": row.total_per_day,
            }
            for row in (*(self.sources if len(self.sources) > 1 else ()), total)
        ]


def _ion_rate(curve: Curve, ions: LetSpectrum, volume: SensitiveVolume | None) -> float:
    # Trapped protons hold no ions, and need no table.
    return float(rate_table(ions, volume).rate(curve)) if np.asarray(ions.flux_above).any() else 0.0


def event_rates(
    curve: Curve | None,
    environment: Environment,
    volume: SensitiveVolume | None = None,
    *,
    proton_curve: Curve | None = None,
    protons: bool = True,
    bits: float = 1.0,
    proton_estimate: ProtonEstimate = defaults.PROTON_ESTIMATE,
) -> RateBreakdown:
    """The ion and proton rates of one part by source, with every assumption and warning.

    It adds up ``heavy_ion_rate`` and ``proton_rate``. Call those two for traced work, since this
    function gives plain numbers and text.

    Args:
        curve: The cross section in cm² against LET in MeV·cm²/mg, or ``None`` for protons alone.
        environment: The spectra at the part.
        volume: The box that collects the charge. ``None`` stands for Z/√(XY) = 0.2.
        proton_curve: The measured cross section in cm² against proton energy in MeV. Without it,
            one is estimated from the ion curve.
        protons: Whether to count the events that protons cause by nuclear reactions.
        bits: For curves per bit, the bits of the device, by which the rates are multiplied.
        proton_estimate: The method of ``estimate_proton_curve``, where protons are estimated.

    Returns:
        The rates in events per day.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> volume = see.SensitiveVolume(depth_um=2.0)
        >>> rates = see.event_rates(curve, space, volume)
        >>> print(f"ions {rates.heavy_ion_per_day:.2e}, protons {rates.proton_per_day:.2e}")
        ions 3.40e-05, protons 1.73e-06
    """
    check_type("environment", environment, Environment, "an Environment")
    bits = POSITIVE.check("bits", bits)
    notes = [*environment.assumptions, *environment.warnings]
    with_ions = curve is not None and environment.ions is not None
    with_protons = protons and environment.protons is not None
    if not with_ions and not (with_protons and (curve or proton_curve)):
        raise JaxseeError(
            "there is nothing to compute: a heavy-ion curve needs a LET spectrum, and a proton "
            "curve a proton spectrum.",
            code="spectrum-missing",
        )
    if curve is not None and with_ions:
        notes += spectrum_warnings(float(curve.onset), environment)
        notes += box_notes(float(curve.sigma_sat), volume)
    else:
        missing = "heavy-ion curve" if curve is None else "LET spectrum"
        text = f"Heavy ions are not in the total: there is no {missing}."
        notes.append(warning("no-heavy-ions", text))
    notes += proton_notes(
        curve, proton_curve, environment, protons, checked_method(proton_estimate)
    )
    estimated = with_protons and proton_curve is None
    if estimated and curve is not None:
        proton_curve = estimate_proton_curve(curve, proton_estimate)
    rows = []
    for source in environment.sources:
        ion_rate = reaction_rate = None
        if curve is not None and source.ions is not None:
            ion_rate = bits * _ion_rate(curve, source.ions, volume)
        if with_protons and proton_curve is not None and source.protons is not None:
            reaction_rate = bits * float(proton_rate(proton_curve, source.protons))
        rows.append(SourceRate(source.name, source.event, ion_rate, reaction_rate))
    of_ions = sum(row.heavy_ion_per_day or 0.0 for row in rows)
    of_protons = sum(row.proton_per_day or 0.0 for row in rows)
    if curve is not None and with_ions:
        spectra = [source.ions for source in environment.sources if source.ions is not None]
        notes += iron_edge_warnings(
            curve,
            lambda moved: bits * sum(_ion_rate(moved, ions, volume) for ions in spectra),
            of_ions,
            of_protons,
        )
    return RateBreakdown(
        of_ions if with_ions else None,
        of_protons if with_protons else None,
        sum(row.total_per_day for row in rows),
        sum((row.total_per_day for row in rows if not row.solar), 0.0),
        sum((row.total_per_day for row in rows if row.solar), 0.0),
        estimated,
        tuple(rows),
        *by_severity(notes),
    )
