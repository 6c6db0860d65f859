"""Upsets in a memory on the ground or in flight."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

import pydantic

import jaxsee as see
from jaxsee._core.display import Block, format_probability
from jaxsee._core.domains import COUNT, NON_NEGATIVE, POSITIVE
from jaxsee.errors import JaxseeError, renaming
from jaxsee.jobs.base import Painter, Request, Result, Watcher, attributes, blaming, job
from jaxsee.jobs.fields import Fields, about, present
from jaxsee.jobs.groups.ecc import CodeFields
from jaxsee.jobs.groups.place import PlaceFields
from jaxsee.jobs.steps.ecc import code_notes
from jaxsee.jobs.steps.place import Location, read_location
from jaxsee.jobs.values import WEIBULL_FORM, WeibullNumbers
from jaxsee.notes import Named, Note, Remedy, assumption, listed, warning
from jaxsee.units import FIT_HOURS, memory_bits

if TYPE_CHECKING:
    import numpy as np
    from jax import Array

_MBIT = 2**20
# Upsets per bit and hour.
_BEYOND_ANY_MEMORY = 1e-7
# Hours within this share of a flight's are its length, rounded.
_SAME_LENGTH = 0.01


class _RateFields(Fields):
    _heading = "Soft-error rate in New York at sea level (give one)"

    ser: Annotated[float | None, about("The rate of upsets.", "per bit and hour"), NON_NEGATIVE] = (
        None
    )
    fit_per_mbit: Annotated[float | None, about("The rate of 2^20 bits.", "FIT"), NON_NEGATIVE] = (
        None
    )
    fit_per_device: Annotated[
        float | None, about("The rate of the whole memory.", "FIT"), NON_NEGATIVE
    ] = None
    cross_section: Annotated[
        float | None, about("For neutrons above 10 MeV.", "cm² per bit"), NON_NEGATIVE
    ] = None
    neutron_weibull: Annotated[
        WeibullNumbers | None,
        about("A curve against energy.", "cm² per bit and MeV", form=WEIBULL_FORM),
    ] = None

    @pydantic.model_validator(mode="after")
    def _has_at_most_one_rate(self) -> Self:
        self._at_most_one(*_RateFields.model_fields)
        return self


class _CodeFields(CodeFields):
    target_errors: Annotated[
        float | None, about("Find the scrub interval for this many uncorrectable errors."), POSITIVE
    ] = None

    @pydantic.model_validator(mode="after")
    def _has_a_code_for_its_target(self) -> Self:
        if self.ecc is None:
            self._refuse(["target_errors"], "without ", Named("ecc"))
        return self


class MemoryRequest(_RateFields, PlaceFields, _CodeFields, Request):
    """What ``memory`` takes: a memory, its soft-error rate, its place and its protection.

    Examples:
        >>> from jaxsee import jobs
        >>> jobs.MemoryRequest(size="8GiB", hours=24, fit_per_mbit=50, ecc="SEC-DED").ecc
        'secded'
    """

    _heading = "The memory"
    essentials = ("size", "hours", "fit_per_mbit", "altitude_m", "ecc", "scrub_hours")

    size: Annotated[str | None, about("Such as 512MiB or 16Mbit.", form="SIZE")] = None
    hours: Annotated[
        float | None, about("The time in use; for a flight, its own length.", "hours"), POSITIVE
    ] = None
    exactly: Annotated[
        int | None, about("Also the chance of exactly this many upsets.", form="K"), COUNT
    ] = None

    @pydantic.model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if self.size is None and (self.fit_per_device is None or self.ecc):
            raise JaxseeError(
                "give the memory's size, such as ", Remedy("size", "512MiB"), ".", code="missing"
            )
        return self


@job(MemoryRequest)
def memory(request: MemoryRequest, *, progress: Watcher | None = None) -> MemoryResult:
    """Upsets in a memory on the ground or in flight, and what ECC leaves of them.

    The soft-error rate that you give is that of New York at sea level. A bare MB is read as MiB,
    and a Mbit is 2²⁰ bits.

    Args:
        request: The memory, its soft-error rate, its place and its protection.
        progress: Called now and then with the name of a task, the steps done and the steps in all.

    Returns:
        The expected upsets, and the chance of one.

    Examples:
        >>> from jaxsee import jobs
        >>> result = jobs.memory(jobs.MemoryRequest(size="512MiB", hours=24, ser=1e-12))
        >>> print(f"{result.expected_upsets:.3f}")
        0.103
    """
    bits, of_size = _read_size(request)
    ser, of_rate = _reference_rate(request, bits)
    place = read_location(request)
    if (hours := request.hours or place.hours) is None:
        raise JaxseeError("give the time in use with ", Remedy("hours"), ".", code="missing")

    rate_here = ser * place.factor
    expected = float(see.expected_upsets(rate_here, bits, hours))
    exactly = None
    if request.exactly is not None:
        exactly = float(see.upset_probability(expected, exactly=request.exactly))
    protection, of_code = _protection(request, rate_here, bits, hours)

    return MemoryResult(
        request=request,
        notes=(*of_size, *of_rate, *place.notes, *_of_a_flight(hours, place), *of_code),
        bits=None if request.size is None else bits,
        hours=hours,
        location_factor=place.factor,
        expected_upsets=expected,
        fit=expected / hours * FIT_HOURS,
        probability=float(see.upset_probability(expected)),
        probability_exactly=exactly,
        protection=protection,
    )


def _of_a_flight(hours: float, place: Location) -> Iterator[Note]:
    if place.hours and not math.isclose(hours, place.hours, rel_tol=_SAME_LENGTH):
        yield warning(
            "not-one-flight",
            f"The flight lasts {place.hours:g} h, so {hours:g} h are {hours / place.hours:,.4g} "
            "such flights. For one, leave out ",
            Remedy("hours"),
            ".",
        )


def _read_size(request: MemoryRequest) -> tuple[float, list[Note]]:
    """A memory known only by its FIT counts as one bit."""
    if request.size is None:
        return 1.0, []
    with renaming(field="size"):
        bits, how = memory_bits(request.size)
    return bits, [assumption("memory-size", how)]


def _reference_rate(request: MemoryRequest, bits: float) -> tuple[float, list[Note]]:
    ser, how = _per_bit_hour(request, bits)
    text = (
        f"The rate in New York at sea level is {ser * bits * FIT_HOURS:.4g} FIT in all ({how}). "
        "All of it scales with the neutron flux; alpha particles and thermal neutrons would not."
    )
    notes = [assumption("reference-rate", text)]
    if ser > _BEYOND_ANY_MEMORY and bits > 1:
        text = f"{ser:.3g} upsets per bit and hour is far beyond any known memory. Check the unit."
        notes.append(warning("implausible-rate", text))
    return ser, notes


def _per_bit_hour(request: _RateFields, bits: float) -> tuple[float, str]:
    """The rate, and how it was found."""
    if request.ser is not None:
        return request.ser, "as given"
    if request.fit_per_mbit is not None:
        return request.fit_per_mbit / FIT_HOURS / _MBIT, "with a Mbit of 2^20 bits"
    if request.fit_per_device is not None:
        return request.fit_per_device / FIT_HOURS / bits, "from the FIT of the whole memory"
    if request.cross_section is not None:
        how = "with 12.74 neutrons per cm² and hour above 10 MeV"
        return float(see.neutron_ser(request.cross_section)), how
    if request.neutron_weibull is not None:
        with blaming("neutron_weibull"):
            curve = see.Weibull(*request.neutron_weibull)
        return float(see.neutron_ser(curve)), "the curve folded with the JESD89A spectrum"
    ways = listed(map(Remedy, _RateFields.model_fields), "or")
    raise JaxseeError("give ", ways, ".", code="missing")


def _protection(
    request: MemoryRequest, rate_here: float, bits: float, hours: float
) -> tuple[Protection | None, list[Note]]:
    if request.ecc is None:
        return None, []
    struck = (rate_here, bits, hours)
    errors = float(
        see.uncorrectable_errors(*struck, scrub_hours=request.scrub_hours, **request._code())
    )
    interval = None
    if request.target_errors is not None:
        interval = float(
            see.scrub_interval_hours(*struck, request.target_errors, **request._code())
        )
    notes = code_notes(request, "The rate is steady")
    return Protection(errors, -math.expm1(-errors), interval, struck), notes


class Protection(NamedTuple):
    """What a code leaves. ``struck`` holds the rate per bit and hour, the bits and the hours."""

    uncorrectable_errors: float
    uncorrectable_probability: float
    scrub_interval_hours: float | None
    struck: tuple[float, float, float]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MemoryResult(Result):
    """The upsets that ``memory`` found.

    Attributes:
        bits: The size of the memory in bits, if it was given.
        hours: The time of use, in hours.
        location_factor: The neutron flux over that of New York at sea level.
        expected_upsets: The mean number of upsets, before any correction.
        fit: Their rate, in upsets per 10⁹ hours.
        probability: The chance of at least one.
        probability_exactly: The chance of just the count that was asked for.
        protection: For a protected memory, the ``uncorrectable_errors``, their
            ``uncorrectable_probability``, and the ``scrub_interval_hours`` for a target.

    Record:
        - ``expected_upsets``, ``probability``, ``probability_exactly``, ``fit``: The upsets before
          any correction.
        - ``uncorrectable_errors``, ``uncorrectable_probability``, ``scrub_interval_hours``: For a
          protected memory.
        - ``bits``, ``hours``, ``location_factor``: What they are for.

    Examples:
        >>> from jaxsee import jobs
        >>> request = jobs.MemoryRequest(size="8GiB", hours=8760, fit_per_mbit=50, altitude_m=1600)
        >>> print(f"{jobs.memory(request).location_factor:.1f}")
        3.9
    """

    request: MemoryRequest
    bits: float | None
    hours: float
    location_factor: float
    expected_upsets: float
    fit: float
    probability: float
    probability_exactly: float | None
    protection: Protection | None

    def _numbers(self) -> Mapping[str, object]:
        record = attributes(
            self, "expected_upsets", "probability", "fit", "location_factor", "bits", "hours"
        )
        record |= present(self, "probability_exactly")
        if self.protection:
            record |= present(
                self.protection,
                "uncorrectable_errors",
                "uncorrectable_probability",
                "scrub_interval_hours",
            )
        return record

    def _blocks(self) -> Iterator[Block]:
        expected = self.expected_upsets
        yield f"Expected upsets in {self.hours:g} h:  {expected:.4g} ({self.fit:.4g} FIT)"
        yield f"Chance of at least one:  {format_probability(self.probability)}"
        if (exactly := self.probability_exactly) is not None:
            yield f"Chance of exactly {self.request.exactly}:  {format_probability(exactly)}"
        if self.protection:
            yield from self._protection_sentences(self.protection)

    def _protection_sentences(self, left: Protection) -> Iterator[str]:
        request = self.request
        code = "TMR" if request.ecc == "tmr" else f"SEC-DED on {request.word_bits}-bit words"
        if request.corrects or request.check_bits:
            code = f"a code that corrects {request.corrects or 1} of {request.word_bits} data bits"
        scrub = (
            f"a scrub every {request.scrub_hours:g} h" if request.scrub_hours else "no scrubbing"
        )
        errors = left.uncorrectable_errors
        yield f"With {code} and {scrub}: {errors:.4g} uncorrectable errors expected."
        chance = format_probability(left.uncorrectable_probability)
        yield f"Chance of an uncorrectable error:  {chance}"
        if (hours := left.scrub_interval_hours) is not None:
            extremes = {0.0: "no scrubbing is fast enough", math.inf: "no scrubbing is needed"}
            answer = extremes.get(hours, f"scrub every {hours:.4g} h")
            yield f"For at most {request.target_errors:g}: {answer}."

    def _painters(self) -> Iterator[Painter]:
        from jaxsee.report.ground_plots import plot_over_hours

        request, hours = self.request, self.hours

        def chance(time: np.ndarray) -> Array:
            return see.upset_probability(self.expected_upsets * time / hours)

        yield lambda ax: plot_over_hours(hours, "chance of at least one upset", "hours", chance, ax)
        place = request._values("cutoff_gv", "solar_activity")
        yield lambda ax: see.plot_altitude(request.latitude, request.longitude, ax=ax, **place)
        if left := self.protection:

            def errors(interval: np.ndarray) -> Array:
                return see.uncorrectable_errors(
                    *left.struck, scrub_hours=interval, **request._code()
                )

            yield lambda ax: plot_over_hours(
                hours, "uncorrectable errors", "hours between scrubs", errors, ax
            )
