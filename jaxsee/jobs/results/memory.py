"""The result of the memory job."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import jaxsee as see
from jaxsee._display import Block, format_probability
from jaxsee._domains import Real
from jaxsee.jobs.base import Painter, Result, attributes

if TYPE_CHECKING:
    from jaxsee.jobs.memory_job import MemoryRequest


class Protection(NamedTuple):
    """What a code leaves. ``struck`` holds the rate per bit and hour, the bits and the hours."""

    uncorrectable_errors: float
    uncorrectable_probability: float
    scrub_interval_hours: float | None
    struck: tuple[float, float, float]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MemoryResult(Result):
    """``probability`` is that of at least one upset, before any correction."""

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
        optional = attributes(self, "probability_exactly")
        if self.protection:
            optional |= attributes(
                self.protection,
                "uncorrectable_errors",
                "uncorrectable_probability",
                "scrub_interval_hours",
            )
        return record | {key: value for key, value in optional.items() if value is not None}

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
        scrub = (
            f"a scrub every {request.scrub_hours:g} h" if request.scrub_hours else "no scrubbing"
        )
        errors = left.uncorrectable_errors
        yield f"With {code} and {scrub}: {errors:.4g} uncorrectable errors expected."
        if (hours := left.scrub_interval_hours) is not None:
            extremes = {0.0: "no scrubbing is fast enough", math.inf: "no scrubbing is needed"}
            answer = extremes.get(hours, f"scrub every {hours:.4g} h")
            yield f"For at most {request.target_errors:g}: {answer}."

    def _painters(self) -> Iterator[Painter]:
        from jaxsee.report.ground_plots import plot_over_hours

        request, hours = self.request, self.hours

        def chance(time: Real) -> Real:
            return see.upset_probability(self.expected_upsets * time / hours)

        yield lambda ax: plot_over_hours(hours, "chance of at least one upset", "hours", chance, ax)
        place = request._values("cutoff_gv", "solar_activity")
        yield lambda ax: see.plot_altitude(request.latitude, request.longitude, ax=ax, **place)
        if left := self.protection:

            def errors(interval: Real) -> Real:
                return see.uncorrectable_errors(
                    *left.struck, scrub_hours=interval, **request._code()
                )

            yield lambda ax: plot_over_hours(
                hours, "uncorrectable errors", "hours between scrubs", errors, ax
            )
