"""The rate of one part in one environment, by source, with what was assumed on the way."""

import dataclasses

import numpy as np

from jaxsee._checks import check_type
from jaxsee._display import Tabular
from jaxsee._domains import POSITIVE
from jaxsee.curves import Curve
from jaxsee.environment.shielded import Environment
from jaxsee.errors import JaxseeError
from jaxsee.rate.heavy_ion import rate_table
from jaxsee.rate.proton import ESTIMATE_NOTE, HIGHEST_RECOIL_LET, estimate_proton_curve, proton_rate
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.spectra import LetSpectrum
from jaxsee.units import LARGEST_DIE_CM2

# A proton's LET peaks at 0.54; a slanted track doubles the charge and more.
PROTON_IONISATION_ONSET = 2.0


@dataclasses.dataclass(frozen=True)
class SourceRate:
    """Events per day from one source. ``None`` means not computed, which is not zero."""

    source: str
    solar: bool
    heavy_ion_per_day: float | None
    proton_per_day: float | None

    @property
    def total_per_day(self) -> float:
        return (self.heavy_ion_per_day or 0.0) + (self.proton_per_day or 0.0)


@dataclasses.dataclass(frozen=True)
class RateBreakdown(Tabular):
    """Events per day. ``quiet_per_day`` and ``solar_per_day`` add up to the total."""

    heavy_ion_per_day: float | None
    proton_per_day: float | None
    total_per_day: float
    quiet_per_day: float
    solar_per_day: float
    proton_estimated: bool
    sources: tuple[SourceRate, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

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


def spectrum_warnings(onset: float, environment: Environment) -> list[str]:
    """What a part with this onset could see that the LET spectrum does not hold."""
    ions, found = environment.ions, []
    if ions is None:
        return []
    if onset < PROTON_IONISATION_ONSET and ions.info.ion_range and ions.info.ion_range[0] > 1:
        found.append(
            f"With an onset of {onset:.3g} MeV·cm²/mg, direct ionisation by protons can add much "
            "to the rate, and this LET spectrum leaves it out. Compare with one that holds Z = 1 "
            "(--proton-ionisation)."
        )
    first, last = float(ions.grid[0]), float(ions._top())
    if first > max(0.02, onset / 10):
        found.append(
            f"The LET spectrum starts at {first:.3g}. Ions below that can still upset the part on "
            "long tracks and are missing, so the rate may be too low."
        )
    if last < 28:
        found.append(
            f"The LET spectrum ends at {last:.3g}, below iron, so the rate may be too low."
        )
    return found


def proton_notes(
    curve: Curve | None, proton_curve: Curve | None, environment: Environment, protons: bool
) -> tuple[list[str], list[str]]:
    """The assumptions and the warnings about proton reactions."""
    if protons and environment.protons is not None:
        return [ESTIMATE_NOTE] if proton_curve is None else [], []
    reason = "there is no proton spectrum" if protons else "they were switched off"
    text = [f"Proton reactions are not in the total: {reason}."]
    matters = proton_curve is not None or (
        curve is not None and float(curve.onset) <= HIGHEST_RECOIL_LET
    )
    return ([], text) if matters and protons else (text, [])


def _box_warnings(sigma_sat: float, volume: SensitiveVolume) -> list[str]:
    if sigma_sat > LARGEST_DIE_CM2:
        return [f"σsat = {sigma_sat:.3g} cm² is larger than any die. Is it in µm²?"]
    x, y, z = volume.box_um(sigma_sat)
    if 0 < np.sqrt(x * y) < z / 3:
        return [
            f"The box is {x:.3g} × {y:.3g} µm and {z:.3g} µm deep: a needle, which gives a low "
            "rate. Check the depth, the cells, and whether σsat is per bit or per device."
        ]
    return []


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
) -> RateBreakdown:
    """Ion and proton rates of one part by source, as plain numbers.

    With no ``proton_curve``, one is estimated from ``curve``. For curves per bit, ``bits`` gives
    the device's rates. For traced work, call ``heavy_ion_rate`` and ``proton_rate`` on the spectra.
    """
    check_type("environment", environment, Environment, "an Environment")
    bits = POSITIVE.check("bits", bits)
    assumptions, warnings = list(environment.assumptions), list(environment.warnings)
    with_ions = curve is not None and environment.ions is not None
    with_protons = protons and environment.protons is not None
    if not with_ions and not (with_protons and (curve or proton_curve)):
        raise JaxseeError(
            "there is nothing to compute: a heavy-ion curve needs a LET spectrum, and a proton "
            "curve a proton spectrum."
        )
    if curve is not None and with_ions:
        box = SensitiveVolume() if volume is None else volume
        sides = " × ".join(f"{side:.3g}" for side in box.box_um(float(curve.sigma_sat)))
        default = "No geometry given, so " if volume is None else "Sensitive volume: "
        assumptions.append(f"{default}{box}: a box of {sides} µm (IRPP).")
        warnings += spectrum_warnings(float(curve.onset), environment)
        warnings += _box_warnings(float(curve.sigma_sat), box)
    else:
        missing = "heavy-ion curve" if curve is None else "LET spectrum"
        warnings.append(f"Heavy ions are not in the total: there is no {missing}.")
    notes, doubts = proton_notes(curve, proton_curve, environment, protons)
    assumptions, warnings = assumptions + notes, warnings + doubts
    estimated = with_protons and proton_curve is None
    if estimated and curve is not None:
        proton_curve = estimate_proton_curve(curve)
    rows = []
    for source in environment.sources:
        ion_rate = reaction_rate = None
        if curve is not None and source.ions is not None:
            ion_rate = bits * _ion_rate(curve, source.ions, volume)
        if with_protons and proton_curve is not None and source.protons is not None:
            reaction_rate = bits * float(proton_rate(proton_curve, source.protons))
        rows.append(SourceRate(source.name, source.event, ion_rate, reaction_rate))
    return RateBreakdown(
        sum(row.heavy_ion_per_day or 0.0 for row in rows) if with_ions else None,
        sum(row.proton_per_day or 0.0 for row in rows) if with_protons else None,
        sum(row.total_per_day for row in rows),
        sum((row.total_per_day for row in rows if not row.solar), 0.0),
        sum((row.total_per_day for row in rows if row.solar), 0.0),
        estimated,
        tuple(rows),
        tuple(assumptions),
        tuple(warnings),
    )
