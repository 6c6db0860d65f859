"""The result of the rate job."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import jaxsee as see
from jaxsee._display import Block, format_probability
from jaxsee.jobs.base import Painter, Result, attributes
from jaxsee.units import describe_shield

if TYPE_CHECKING:
    from jaxsee.jobs.groups.part import DescribedPart
    from jaxsee.jobs.rate_job import RateRequest


class OtherGeometries(NamedTuple):
    """Heavy-ion events per day: over Z/X from 0.01 to 1, at most, and with no geometry."""

    low: float
    high: float
    upper_bound: float
    spectral: float


class Survival(NamedTuple):
    """From runs, ``probability`` is a mean over the rates and ``mttf_years`` the best fit's."""

    probability: float
    mttf_years: float


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RateResult(Result):
    """``rates`` are those of the given or best-fit curve. What was not asked for is ``None``."""

    request: RateRequest
    part: DescribedPart
    environment: see.Environment
    rates: see.RateBreakdown
    distribution: see.RateDistribution | None
    geometries: OtherGeometries | None
    elasticities: dict[str, float] | None
    survival: Survival | None
    sizing: see.ShieldSizing | None

    def _numbers(self) -> Mapping[str, object]:
        sources = [vars(row) | attributes(row, "total_per_day") for row in self.rates.sources]
        record = vars(self.rates) | {"sources": sources} | attributes(self.part, "per_bit", "bits")
        if self.sizing:
            record |= attributes(self.sizing, "shield_g_cm2", "reachable")
        if self.part.device:
            record["reported_per_day"] = self.part.device.reported
        if self.distribution:
            record["distribution"] = self.distribution.record()
        if self.geometries:
            record["geometry_range_per_day"] = [self.geometries.low, self.geometries.high]
            record["upper_bound_per_day"] = self.geometries.upper_bound
            record["spectral_per_day"] = self.geometries.spectral
        if self.elasticities:
            record["elasticities"] = self.elasticities
        if self.survival:
            record["survival"], record["mttf_years"] = self.survival
        return record

    def _blocks(self) -> Iterator[Block]:
        part, rates = self.part, self.rates
        if self.sizing:
            yield self._shield_sentence(self.sizing)
        whose = f"a device of {part.bits:,.0f} bits" if part.bits > 1 else "one device"
        yield (
            f"{'Best-fit rate' if part.fit else 'Rate'} of {'one bit' if part.per_bit else whose}: "
            f"{rates.total_per_day:.3e} events per day"
        )
        yield rates.table()
        if rates.solar_per_day:
            yield (
                f"Quiet time: {rates.quiet_per_day:.3e} a day. "
                f"Solar particles: {rates.solar_per_day:.3e} a day."
            )
        if part.device and (reported := part.device.reported.items()):
            yield [{"the report's own figure": name, "/day": rate} for name, rate in reported]
        if spread := self.distribution:
            flux = ", and the uncertain flux" if self.request.environment_spread > 1 else ""
            size = f"effective sample size {spread.ess:,.0f}"
            yield f"Over all curves that fit the counts{flux} ({size}):"
            yield spread.table()
        if other := self.geometries:
            yield (
                f"Heavy ions over Z/X from 0.01 to 1: {other.low:.3e} to {other.high:.3e} a day; "
                f"upper bound {other.upper_bound:.3e}. "
                f"With no geometry at all (too low for a high onset): {other.spectral:.3e}."
            )
        if self.elasticities:
            slopes = ", ".join(f"{name} {value:+.2f}" for name, value in self.elasticities.items())
            yield f"What drives the rate (% change for 1 % more): {slopes}."
        if self.survival:
            yield self._survival_sentence(self.survival)

    def _shield_sentence(self, sizing: see.ShieldSizing) -> str:
        limit = f"{self.request.shield_for:.3g} events a day"
        if not sizing.reachable:
            return (
                f"No thickness reaches {limit}: behind {sizing.scan_g_cm2[-1]:.3g} g/cm² the rate "
                f"is still {sizing.scan_per_day[-1]:.3g}."
            )
        thinnest = " or even less" if sizing.shield_g_cm2 <= sizing.scan_g_cm2[0] else ""
        return f"Shield for {limit}: {describe_shield(float(sizing.shield_g_cm2))}{thinnest}."

    def _survival_sentence(self, survival: Survival) -> str:
        request = self.request
        verb = "survives" if request.redundancy == 1 else "survive"
        mean, best = (
            (" (mean over those rates)", " at the best fit") if self.distribution else ("", "")
        )
        return (
            f"If one event ends a device, {request._devices()} {verb} {request.years:g} years with "
            f"probability {format_probability(survival.probability)}{mean}; "
            f"MTTF {survival.mttf_years:.4g} years{best}."
        )

    def _painters(self) -> Iterator[Painter]:
        from jaxsee.report.curve_plots import plot_curve, plot_sources

        part, sizing, limit = self.part, self.sizing, self.request.shield_for
        if sizing and limit:
            yield lambda ax: see.plot_shielding(sizing, limit, ax=ax)
        if (fit := part.fit) and (spread := self.distribution):
            best = self.rates.total_per_day
            yield lambda ax: see.plot_fit(fit, part.posterior, ax=ax)
            yield lambda ax: see.plot_rate_distribution(spread, best_fit=best, ax=ax)
        elif curve := part.curve or part.proton_curve:
            yield lambda ax: plot_curve(curve, "ion" if part.curve else "proton", ax)
            yield lambda ax: plot_sources(self.rates, ax)
