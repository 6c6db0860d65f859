"""The rate of one part on an orbit."""

from __future__ import annotations

import dataclasses
from typing import Annotated, Self

import pydantic

import jaxsee as see
from jaxsee._domains import POSITIVE
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Request, Watcher, job, task
from jaxsee.jobs.fields import Fields, about
from jaxsee.jobs.groups.environment import Surroundings
from jaxsee.jobs.groups.fitting import SpreadFields
from jaxsee.jobs.groups.mission import RedundancyFields
from jaxsee.jobs.groups.part import DescribedPart, PartFields
from jaxsee.jobs.results.rate import OtherGeometries, RateResult, Survival
from jaxsee.notes import Named, Note, Remedy, assumption, warning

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
    """A part, its sensitive volume and its environment."""

    essentials = ("runs", "weibull", "orbit", "shield", "depth_um", "bits", "years")

    @pydantic.model_validator(mode="after")
    def _asks_for_nothing_idle(self) -> Self:
        if self.runs is None:
            self._refuse(["depth_spread", "samples"], "without ", Named("runs"))
            if self.environment_spread != 1:
                self._refuse(["environment_spread"], "without ", Named("runs"))
        if self.years is None:
            self._refuse(["redundancy"], "without ", Named("years"))
        return self


@job(RateRequest)
def rate(request: RateRequest, *, progress: Watcher | None = None) -> RateResult:
    """The rate of one part on an orbit, from its curve or its runs."""
    from jaxsee.prediction.caveats import held_event_warnings

    part, surroundings = _read(request, progress)

    sizing, of_sizing = _size_the_shield(request, part, surroundings)
    if sizing and surroundings.shield is None:
        found = sizing.shield_g_cm2 if sizing.reachable else sizing.scan_g_cm2[-1]
        surroundings = dataclasses.replace(surroundings, shield=float(found))
    environment = surroundings.inside()
    rates = see.event_rates(
        part.curve,
        environment,
        part.volume,
        proton_curve=part.proton_curve,
        protons=not request.no_protons,
        bits=part.bits,
    )
    distribution, of_spread = _spread(request, part, environment, progress)
    geometries, elasticities, of_more = _more_of_the_ions(request, part, environment, rates)
    survival, of_survival = _survival(request, part, rates, distribution)

    return RateResult(
        request=request,
        notes=(
            *part.notes,
            *part.curve_notes(),
            *rates.assumptions,
            *rates.warnings,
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
    )


def _read(request: RateRequest, progress: Watcher | None) -> tuple[DescribedPart, Surroundings]:
    if (field := request._table_field()) is None:
        return request._read_part({}), request._read_environment(progress)
    for_runs, for_spectra = request._share_options(field)
    return request._read_part(for_runs), request._read_environment(progress, for_spectra)


def _size_the_shield(
    request: RateRequest, part: DescribedPart, surroundings: Surroundings
) -> tuple[see.ShieldSizing | None, list[Note]]:
    if request.shield_for is None:
        return None, []
    exposure = surroundings.exposure
    if exposure is None or part.curve is None or surroundings.ions is not None:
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
        key=request.seed,
        progress=task(progress, "Rates"),
        **request._values(*SpreadFields.model_fields),
    )
    return distribution, [*distribution.assumptions, *distribution.warnings]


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
        request._refuse(["drivers"], "without one Weibull")
    elif (request.drivers or part.fit) and rates.total_per_day > 0:
        protons = None if request.no_protons else environment.protons
        elasticities = see.rate_elasticities(
            curve, ions, part.volume, protons=protons, proton_curve=part.proton_curve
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
    devices = request._values("redundancy", "needed")
    drawn = (
        rates.total_per_day
        if distribution is None
        else distribution.samples[:_SURVIVAL_SAMPLES].astype(float)
    )
    chances = np.asarray(see.survival_probability(drawn, request.years, **devices))
    return Survival(
        float(chances.mean()), float(see.mttf_years(rates.total_per_day, **devices))
    ), []
