"""The rate of one part on an orbit."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

import pydantic

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.display import Block, format_probability
from jaxsee._core.domains import POSITIVE
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Painter, Request, Result, Watcher, attributes, job, task
from jaxsee.jobs.fields import Fields, about, present
from jaxsee.jobs.groups.fitting import SpreadFields
from jaxsee.jobs.groups.mission import RedundancyFields
from jaxsee.jobs.groups.part import PartFields
from jaxsee.jobs.one_energy import one_energy_record, one_energy_sentence
from jaxsee.jobs.scatter import scatter_blocks, scatter_record
from jaxsee.jobs.steps.environment import Surroundings, read_environment, share_options
from jaxsee.jobs.steps.part import DescribedPart, read_part
from jaxsee.notes import Named, Note, Remedy, assumption, warning
from jaxsee.units import describe_shield

if TYPE_CHECKING:
    from jaxsee.prediction.one_energy_rate import OneEnergyRate

# Enough for a mean chance of survival to three digits of its complement.
_SURVIVAL_SAMPLES = 1_000_000


class _MoreFields(Fields):
    _heading = "More results"

    bounds: Annotated[bool, about("The range over geometries, also when one is given.")] = False
    drivers: Annotated[bool, about("Rank what drives the rate of a Weibull.")] = False
    shield_for: Annotated[
        float | None,
        about("Find the shield that gives this rate.", "per day", form="RATE"),
        POSITIVE,
    ] = None


class RateRequest(PartFields, SpreadFields, _MoreFields, RedundancyFields, Request):
    """What ``rate`` takes: a part, its sensitive volume and its environment.

    Examples:
        >>> from jaxsee import jobs
        >>> jobs.RateRequest(weibull="2e-5,5,20,1.5", orbit="geo", shield="2mm").weibull
        ((2e-05, 5.0, 20.0, 1.5),)
    """

    essentials = ("runs", "weibull", "orbit", "shield", "depth_um", "bits", "years")

    @pydantic.model_validator(mode="after")
    def _asks_for_nothing_idle(self) -> Self:
        if self.runs is None:
            self._refuse(["depth_spread", "proton_spread", "samples"], "without ", Named("runs"))
            if self.environment_spread != 1:
                self._refuse(["environment_spread"], "without ", Named("runs"))
        if self.years is None:
            self._refuse(["redundancy", "duty"], "without ", Named("years"))
        return self


@job(RateRequest)
def rate(request: RateRequest, *, progress: Watcher | None = None) -> RateResult:
    """The rate of one part on an orbit, from its curve or its runs.

    The rate of a given curve is a central value. From runs, it also gives the mean, the median and
    the 90, 95 and 99 % rates, which cover the counts, their scatter and the uncertain flux. Where
    σsat runs away, the best-fit rate comes from a refit with the width held to the highest LET
    tested.

    Proton runs at one energy give the rate for a default shape, and its range over other shapes.
    Proton runs with no event give an upper bound.

    Args:
        request: The part, its sensitive volume and its environment.
        progress: Called now and then with the name of a task, the steps done and the steps in all.

    Returns:
        The rates by source, in events per day.

    Examples:
        >>> from jaxsee import jobs
        >>> request = jobs.RateRequest(
        ...     runs="examples/good_runs.csv", orbit="550km,98deg", shield="1g/cm2", depth_um=2
        ... )
        >>> result = jobs.rate(request)
        >>> print(f"{result.rates.total_per_day:.2e}, and 90 % under {result.distribution.p90:.1e}")
        4.51e-05, and 90 % under 1.3e-04
    """
    from jaxsee.prediction.caveats import held_event_warnings
    from jaxsee.prediction.one_energy_rate import OneEnergyRate

    part, surroundings = _read(request, progress)

    sizing, of_sizing = _size_the_shield(request, part, surroundings)
    if sizing and surroundings.shield is None:
        found = sizing.shield_g_cm2 if sizing.reachable else sizing.scan_g_cm2[-1]
        surroundings = dataclasses.replace(surroundings, shield=float(found))
    environment = surroundings.inside()
    if test := part.one_energy:
        one_energy = OneEnergyRate.of(test, environment, part.bits, defaults.TEST_CONFIDENCE)
        part = dataclasses.replace(part, proton_curve=one_energy.curve)
        distribution, of_spread = _spread_at_one_energy(request, one_energy)
    else:
        one_energy = None
        distribution, of_spread = _spread(request, part, environment, progress)
    rates = part.rates(environment, request)
    geometries, elasticities, of_more = _more_of_the_ions(request, part, environment, rates)
    survival, of_survival = _survival(request, part, rates, distribution)

    return RateResult(
        request=request,
        notes=(
            *part.notes,
            *part.curve_notes(),
            *rates.assumptions,
            *rates.warnings,
            *_unlike_the_report(part.device, environment, surroundings),
            *of_spread,
            *of_sizing,
            *of_more,
            *of_survival,
            *held_event_warnings(environment, request.years),
        ),
        part=part,
        environment=environment,
        rates=rates,
        distribution=distribution,
        geometries=geometries,
        elasticities=elasticities,
        survival=survival,
        sizing=sizing,
        phases=_by_phase(request, part, surroundings),
        one_energy=one_energy,
    )


def _read(request: RateRequest, progress: Watcher | None) -> tuple[DescribedPart, Surroundings]:
    if (field := request._table_field()) is None:
        return read_part(request, {}), read_environment(request, progress)
    for_runs, for_spectra = share_options(request, field)
    return read_part(request, for_runs), read_environment(request, progress, for_spectra)


def _by_phase(
    request: RateRequest, part: DescribedPart, surroundings: Surroundings
) -> tuple[PhaseRate, ...]:
    if surroundings.exposure is None or not surroundings.exposure.phases:
        return ()
    found = []
    for exposure, days in zip(surroundings.exposure.phases, request._days(), strict=True):
        inside = dataclasses.replace(surroundings, exposure=exposure).inside()
        rate = part.rates(inside, request).total_per_day
        found.append(PhaseRate(str(exposure.info.orbit), days, rate))
    return tuple(found)


def _unlike_the_report(
    device: see.Device | None, environment: see.Environment, surroundings: Surroundings
) -> Iterator[Note]:
    """Direct ionisation by protons can be most of a rate, so both sides must count it or not."""
    if device is None or device.particle != "ion" or environment.ions is None:
        return
    theirs, ours = device.info.ion_range, environment.ions.info.ion_range
    if theirs and theirs[0] == 1 and not (ours and ours[0] == 1):
        can_add = surroundings.exposure is not None and surroundings.ions is None
        yield warning(
            "report-counted-protons",
            "The report counted direct ionisation by protons (its ions start at Z = 1), and this "
            f"LET spectrum {'does' if ours else 'may'} not, so the rate can be far lower. To "
            "count it, use ",
            Remedy("proton_ionisation", True) if can_add else "a spectrum from Z = 1",
            ".",
        )


def _size_the_shield(
    request: RateRequest, part: DescribedPart, surroundings: Surroundings
) -> tuple[see.ShieldSizing | None, list[Note]]:
    if request.shield_for is None:
        return None, []
    exposure = surroundings.exposure
    if exposure is None or part.curve is None or request._given("ions", "protons"):
        raise JaxseeError(
            Named("shield_for"),
            " needs a heavy-ion curve, and every particle from ",
            Named("orbit"),
            " or ",
            Named("particles"),
            ".",
            code="missing",
        )
    per_bit = see.shield_for_rate(
        part.curve,
        exposure,
        part.volume,
        request.shield_for / part.bits,
        proton_curve=part.proton_curve,
        protons=not request.no_protons,
        proton_ionisation=request.proton_ionisation,
        proton_estimate=request.proton_estimate,
    )
    sizing = dataclasses.replace(per_bit, scan_per_day=part.bits * per_bit.scan_per_day)
    notes = list(exposure.behind(float(sizing.shield_g_cm2)).warnings) if sizing.reachable else []
    if part.fit:
        text = "The shield is sized for the best-fit curve and the nominal flux, with no margin."
        notes.append(assumption("shield-for-best-fit", text))
    return sizing, notes


def _spread(
    request: RateRequest,
    part: DescribedPart,
    environment: see.Environment,
    progress: Watcher | None,
) -> tuple[see.RateDistribution | None, list[Note]]:
    if part.posterior is None:
        text = "The rate is a central value: the curve and the flux are taken as exact. "
        return None, [assumption("central-value", text, Remedy("runs"), " gives it bounds.")]
    distribution = see.rate_distribution(
        part.posterior,
        environment,
        part.volume,
        proton_curve=part.proton_curve,
        protons=not request.no_protons,
        bits=part.bits,
        proton_estimate=request.proton_estimate,
        key=request.seed,
        progress=task(progress, "Rates"),
        **request._values(*SpreadFields.model_fields),
    )
    notes = [*distribution.assumptions, *distribution.warnings]
    if not any(note.code == "proton-spread" for note in notes):
        notes += request._ignored(["proton_spread"], "without an estimated proton rate")
    return distribution, notes


def _spread_at_one_energy(
    request: RateRequest, found: OneEnergyRate
) -> tuple[see.RateDistribution | None, list[Note]]:
    distribution = found.distribution(request.samples, request.environment_spread, request.seed)
    idle = request._ignored(["depth_spread", "proton_spread"], "on proton runs")
    return distribution, [*found.notes(), *distribution.assumptions, *idle]


def _more_of_the_ions(
    request: RateRequest,
    part: DescribedPart,
    environment: see.Environment,
    rates: see.RateBreakdown,
) -> tuple[OtherGeometries | None, dict[str, float] | None, list[Note]]:
    """The rate in other geometries, and what drives it."""
    curve, ions = part.curve, environment.ions
    if curve is None or ions is None:
        return None, None, list(request._ignored(["bounds", "drivers"], "without a heavy-ion rate"))
    geometries = elasticities = None
    if request.bounds or not (request._is_sized() or part.device):
        low, high = see.geometry_range(curve, ions)
        found = (low, high, see.upper_bound_rate(curve, ions), see.spectral_rate(curve, ions))
        geometries = OtherGeometries(*(part.bits * float(rate) for rate in found))
    if not isinstance(curve, see.Weibull):
        if part.fit:
            return geometries, None, list(request._ignored(["drivers"], "without one Weibull"))
        request._refuse(["drivers"], "without one Weibull")
    elif (request.drivers or part.fit) and rates.total_per_day > 0:
        protons = None if request.no_protons else environment.protons
        elasticities = see.rate_elasticities(
            curve,
            ions,
            part.volume,
            protons=protons,
            proton_curve=part.proton_curve,
            proton_estimate=request.proton_estimate,
        )
    return geometries, elasticities, []


def _survival(
    request: RateRequest,
    part: DescribedPart,
    rates: see.RateBreakdown,
    distribution: see.RateDistribution | None,
) -> tuple[Survival | None, list[Note]]:
    import numpy as np

    if request.years is None:
        return None, []
    if part.per_bit:
        text = "The rate is that of one bit, so there is no survival. Give the device's "
        return None, [warning("rate-per-bit", text, Remedy("bits"), ".")]
    devices = request._spares()
    drawn: float | np.ndarray = rates.total_per_day
    if distribution is not None:
        drawn = distribution.samples[:_SURVIVAL_SAMPLES].astype(float)
    chance = np.asarray(see.survival_probability(drawn, request.years, **devices)).mean()
    mttf = see.mttf_years(rates.total_per_day, **devices)
    return Survival(float(chance), float(mttf)), []


class OtherGeometries(NamedTuple):
    """Heavy-ion events per day: over Z/X from 0.01 to 1, at most, and with no geometry."""

    low: float
    high: float
    upper_bound: float
    spectral: float


class PhaseRate(NamedTuple):
    """The central rate during one phase of the mission."""

    orbit: str
    days: float
    total_per_day: float


class Survival(NamedTuple):
    """From runs, ``probability`` is a mean over the rates and ``mttf_years`` the best fit's."""

    probability: float
    mttf_years: float


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RateResult(Result):
    """The rates that ``rate`` found. What was not asked for is ``None``.

    Attributes:
        part: The part's ``curve``, ``proton_curve``, ``volume`` and ``bits``, and from runs its
            ``fit`` and ``posterior``.
        environment: The spectra at the part.
        rates: The central rates of the given or best-fit curve.
        distribution: From runs, the rate with its uncertainty.
        geometries: The heavy-ion events per day over Z/X from 0.01 to 1 (``low``, ``high``), at
            most (``upper_bound``), and with no geometry (``spectral``).
        elasticities: What drives the rate, as ``rate_elasticities`` gives it.
        survival: The ``probability`` of getting through the mission, which from runs is a mean over
            the rates, and the best fit's ``mttf_years``.
        sizing: The shield for a limit on the rate.
        phases: The ``orbit``, the ``days`` and the ``total_per_day`` of each phase of the mission.
        one_energy: For proton runs that give no curve, the ``range_per_day`` over the shapes, and
            whether the rate ``is_a_bound``.

    Record:
        - ``heavy_ion_per_day``, ``proton_per_day``, ``total_per_day``: The central rates.
        - ``quiet_per_day``, ``solar_per_day``, ``sources``, ``phases``: The total by origin and by
          phase.
        - ``proton_estimated``, ``proton_range_per_day``: Whether protons were estimated, and the
          range that holds 90 % of measured parts.
        - ``one_energy``, ``is_upper_bound``, ``shape_range_per_day``: For proton runs that give no
          curve: their cross section as for ``fit``, whether the rates are bounds since there was no
          event, and the rate over all shapes.
        - ``per_bit``, ``bits``: Whose rates they are.
        - ``distribution``: From runs, the ``mean``, ``median``, ``p05``, ``p90``, ``p95`` and
          ``p99`` per day.
        - ``scatter``, ``parts_tested``, ``two_weibull_share``, ``two_weibulls``: From runs, as for
          ``fit``.
        - ``survival``, ``mttf_years``: For a mission of a given length.
        - ``geometry_range_per_day``, ``upper_bound_per_day``, ``spectral_per_day``: The heavy-ion
          rate in other boxes.
        - ``elasticities``: What drives the rate.
        - ``shield_g_cm2``, ``reachable``: The shield for a limit.
        - ``reported_per_day``: The rates in the report that a device was read from.

    Examples:
        >>> from jaxsee import jobs
        >>> request = jobs.RateRequest(weibull="2e-5,5,20,1.5", orbit="geo", shield="2mm", years=7)
        >>> print(f"{jobs.rate(request).survival.probability:.2f}")
        0.94
    """

    request: RateRequest
    part: DescribedPart
    environment: see.Environment
    rates: see.RateBreakdown
    distribution: see.RateDistribution | None
    geometries: OtherGeometries | None
    elasticities: dict[str, float] | None
    survival: Survival | None
    sizing: see.ShieldSizing | None
    phases: tuple[PhaseRate, ...] = ()
    one_energy: OneEnergyRate | None = None

    @property
    def proton_range_per_day(self) -> tuple[float, float] | None:
        """Around an estimated proton rate, the range that holds 90 % of measured parts."""
        from jaxsee.prediction.proton_scatter import likely_range, spread_of

        if not self.rates.proton_estimated or not self.rates.proton_per_day:
            return None
        return likely_range(self.rates.proton_per_day, spread_of(self.request.proton_estimate))

    @property
    def _is_a_bound(self) -> bool:
        return self.one_energy is not None and self.one_energy.is_a_bound

    @property
    def _central(self) -> str:
        """What kind of rate the central one is."""
        if self._is_a_bound:
            return f"Upper bound ({100 * defaults.TEST_CONFIDENCE:g} %) on the proton rate"
        if self.part.fit:
            return "Typical rate" if self.part.has_two_weibulls else "Best-fit rate"
        return "Proton rate" if self.one_energy else "Rate"

    def _numbers(self) -> Mapping[str, object]:
        sources = [vars(row) | attributes(row, "total_per_day") for row in self.rates.sources]
        record = vars(self.rates) | {"sources": sources} | attributes(self.part, "per_bit", "bits")
        record |= present(self, "proton_range_per_day")
        if found := self.one_energy:
            record["one_energy"] = one_energy_record(found.test, defaults.INTERVAL_CONFIDENCE)
            record["is_upper_bound"] = found.is_a_bound
            record["shape_range_per_day"] = found.range_per_day
        if self.phases:
            record["phases"] = [phase._asdict() for phase in self.phases]
        if self.sizing:
            record |= attributes(self.sizing, "shield_g_cm2", "reachable")
        if self.part.device:
            record["reported_per_day"] = self.part.device.reported
        if self.distribution:
            record["distribution"] = self.distribution.record()
            record |= scatter_record(self.part.posterior, defaults.INTERVAL_CONFIDENCE)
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
        yield f"{self._central} of {part.whose}: {rates.total_per_day:.3e} events per day"
        if found := self.one_energy:
            yield one_energy_sentence(found.test, defaults.INTERVAL_CONFIDENCE)
            yield (
                "Over the shapes that a proton curve may have, the {} is {:.3e} to {:.3e} a day."
            ).format("bound" if found.is_a_bound else "rate", *found.range_per_day)
        yield rates.table()
        if rates.solar_per_day:
            yield (
                f"Quiet time: {rates.quiet_per_day:.3e} a day. "
                f"Solar particles: {rates.solar_per_day:.3e} a day."
            )
        if likely := self.proton_range_per_day:
            yield (
                f"The proton rate is an estimate. By its scatter on measured parts, 90 % of them "
                f"would have {likely[0]:.2e} to {likely[1]:.2e} a day."
            )
        if self.phases:
            yield "That rate is the mean over these phases:"
            yield [
                {"phase": orbit, "days": days, "total /day": rate}
                for orbit, days, rate in self.phases
            ]
        if part.device and (reported := part.device.reported.items()):
            yield [{"the report's own figure": name, "/day": rate} for name, rate in reported]
        if spread := self.distribution:
            flux = ", and the uncertain flux" if self.request.environment_spread > 1 else ""
            size = f"effective sample size {spread.ess:,.0f}"
            yield f"Over all curves that fit the counts{flux} ({size}):"
            # No event sets no lower limit, and no typical value.
            idle = ("5 %", "median", "mean") if self._is_a_bound else ()
            yield [{key: row[key] for key in row if key not in idle} for row in spread.table()]
        if part.posterior:
            yield from scatter_blocks(part.posterior, defaults.INTERVAL_CONFIDENCE)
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
        central = " at the typical rate" if self.part.has_two_weibulls else " at the best fit"
        if self.one_energy:
            central = " at the bound" * self._is_a_bound + ", both against protons alone"
        mean, best = (" (mean over those rates)", central) if self.distribution else ("", "")
        return (
            f"If one event ends a device, {request._devices()} {verb} {request.years:g} years with "
            f"probability {format_probability(survival.probability)}{mean}; "
            f"MTTF {survival.mttf_years:.4g} years{best}."
        )

    def _painters(self) -> Iterator[Painter]:
        from jaxsee.report.curve_plots import plot_curve, plot_one_energy, plot_sources

        part, sizing, limit = self.part, self.sizing, self.request.shield_for
        if sizing and limit:
            yield lambda ax: see.plot_shielding(sizing, limit, ax=ax)
        if (test := part.one_energy) and (drawn := self.distribution):
            central = self.rates.total_per_day
            yield lambda ax: plot_one_energy(test, ax)
            if self._is_a_bound:
                yield lambda ax: plot_sources(self.rates, ax)
            else:
                yield lambda ax: see.plot_rate_distribution(drawn, best_fit=central, ax=ax)
        elif (fit := part.fit) and (spread := self.distribution):
            best = None if part.has_two_weibulls else self.rates.total_per_day
            yield lambda ax: see.plot_fit(fit, part.posterior, ax=ax)
            yield lambda ax: see.plot_rate_distribution(spread, best_fit=best, ax=ax)
        elif curve := part.curve or part.proton_curve:
            yield lambda ax: plot_curve(curve, "ion" if part.curve else "proton", ax)
            yield lambda ax: plot_sources(self.rates, ax)
