"""What follows from the rate along a track: passes, event times, and words that ECC loses."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee import _defaults
from jaxsee._checks import check_type
from jaxsee._domains import POSITIVE, Real, between
from jaxsee._kernels import kernel, kernel_with
from jaxsee._keys import key_bits, key_of
from jaxsee.ground.memory import uncorrectable_errors
from jaxsee.prediction.track_rates import TrackRates
from jaxsee.units import HOURS_PER_DAY, SECONDS_PER_DAY

MOST_EVENTS = 1 << 24


class Pass(NamedTuple):
    """One pass through the anomaly, in seconds from the start of the track."""

    start_s: float
    end_s: float
    peak_per_day: float
    expected_events: float


def passes_of(rates: TrackRates) -> list[Pass]:
    step, total = rates.track.step_s, np.asarray(rates.total_per_day, float)
    changes = np.flatnonzero(np.diff(rates.track.in_anomaly, prepend=False, append=False))
    return [
        Pass(
            float(first * step),
            float(stop * step),
            float(total[first:stop].max()),
            float(total[first:stop].sum() * step / SECONDS_PER_DAY),
        )
        for first, stop in changes.reshape(-1, 2)
    ]


@kernel_with(3)
def _event_times(per_day: Array, step_s: Array, bits: Array, most: int) -> Array:
    expected = jnp.append(0.0, jnp.cumsum(per_day)) * (step_s / SECONDS_PER_DAY)
    arrivals = jnp.cumsum(jax.random.exponential(key_of(bits), (most,)))
    seconds = jnp.interp(arrivals, expected, step_s * jnp.arange(expected.size))
    return jnp.where(arrivals < expected[-1], seconds, jnp.inf)


def event_times(rates: TrackRates, key: Array | int, most: int) -> Array:
    """The times of the first ``most`` events of a Poisson process with this rate.

    They are seconds from the start of the track, in order, and infinite past the last event.
    """
    check_type("rates", rates, TrackRates, "the result of rates_along_track")
    most = int(between(1, MOST_EVENTS, whole=True).check("most", most))
    return _event_times(rates.total_per_day, rates.track.step_s, key_bits(key), most)


@kernel
def _means_between_scrubs(per_day: Array, steps: Array) -> Array:
    """Over so many steps from the middle of each. The track repeats after its end."""
    count = per_day.size
    sums = jnp.append(0.0, jnp.cumsum(per_day))

    def gathered(until: Array) -> Array:
        laps = jnp.floor(until / count)
        return laps * sums[-1] + jnp.interp(until - laps * count, jnp.arange(count + 1.0), sums)

    middles = jnp.arange(count) + 0.5
    means = (gathered(middles + steps) - gathered(middles)) / steps
    # A difference of sums would lose the digits of a short interval.
    return jnp.where(steps <= 0.5, per_day, jnp.maximum(means, 0.0))


def uncorrectable_on_track(
    rates: TrackRates,
    bits: Real,
    *,
    scrub_hours: Real = None,
    hours: Real = None,
    scheme: str = "secded",
    multi_bit_share: Real = 0.0,
    word_bits: int = _defaults.WORD_BITS,
) -> Array:
    """As ``uncorrectable_errors``, with the upsets bunched as they are along the track.

    ``rates`` are those of all the data ``bits``. The result is the mean over when the scrubs fall.
    For more ``hours`` than its own, the track is taken to repeat.
    """
    check_type("rates", rates, TrackRates, "the result of rates_along_track")
    bits = POSITIVE.check("bits", bits)
    hours = rates.track.hours if hours is None else POSITIVE.check("hours", hours)
    period = hours if scrub_hours is None else POSITIVE.check("scrub_hours", scrub_hours)
    period = jnp.minimum(period, hours)
    means = _means_between_scrubs(rates.total_per_day, period * 3600 / rates.track.step_s)
    return uncorrectable_errors(
        means / (bits * HOURS_PER_DAY),
        bits,
        hours,
        scheme=scheme,
        scrub_hours=period,
        multi_bit_share=multi_bit_share,
        word_bits=word_bits,
    ).mean()
