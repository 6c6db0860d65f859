"""What follows from the rate along a track: passes, event times, and words that ECC loses."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.domains import POSITIVE, Scheme, between
from jaxsee._core.kernels import kernel, kernel_with
from jaxsee._core.keys import key_bits, key_of
from jaxsee._core.types import Key, Real, Vector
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
def _event_times(per_day: Array, step_s: Real, bits: Vector, most: int) -> Array:
    expected = jnp.append(0.0, jnp.cumsum(per_day)) * (step_s / SECONDS_PER_DAY)
    arrivals = jnp.cumsum(jax.random.exponential(key_of(bits), (most,)))
    seconds = jnp.interp(arrivals, expected, step_s * jnp.arange(expected.size))
    return jnp.where(arrivals < expected[-1], seconds, jnp.inf)


def event_times(rates: TrackRates, key: Key, most: int) -> Float[Array, " most"]:
    """Draw the times of events along a track, such as for fault injection in a simulation.

    They are a Poisson process whose rate is that of each step.

    Args:
        rates: The result of ``rates_along_track``.
        key: A seed or a JAX key. The same key gives the same draws.
        most: The length of the result, which must be known under ``jit``.

    Returns:
        The first events in order, in seconds from the start of the track. Entries past the last
        event are infinite.

    Examples:
        >>> import jaxsee as see
        >>> track = see.orbit_track("550km,98deg", start="2027-01-01", hours=24)
        >>> curve = see.Weibull(sigma_sat=2e-5, onset=5.0, width=20.0, shape=1.5)
        >>> volume = see.SensitiveVolume(depth_um=2.0)
        >>> rates = see.rates_along_track(curve, track, 1.0, volume, bits=1e6)
        >>> seconds = see.event_times(rates, key=0, most=1024)
        >>> print(seconds.shape, bool(0 < seconds[0] < seconds[1] < 86_400), seconds[-1])
        (1024,) True inf
    """
    check_type("rates", rates, TrackRates, "the result of rates_along_track")
    most = int(between(1, MOST_EVENTS, whole=True).check("most", most))
    return _event_times(rates.total_per_day, rates.track.step_s, key_bits(key), most)


@kernel
def running_means(per_day: Array, steps: Array) -> Array:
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
    scrub_hours: Real | None = None,
    hours: Real | None = None,
    scheme: Scheme = "secded",
    multi_bit_share: Real = 0.0,
    word_bits: int = defaults.WORD_BITS,
    corrects: int | None = None,
    check_bits: int | None = None,
) -> Array:
    """The errors that get past the error correction of a memory, with upsets bunched as in orbit.

    Two hits in one word are likelier during a pass through the anomaly than a steady rate suggests.
    This is ``uncorrectable_errors`` for the mean rate between two scrubs, averaged over when the
    scrubs fall.

    Args:
        rates: The result of ``rates_along_track`` for all the data bits together.
        bits: The data bits.
        scrub_hours: The time between scrubs, in hours; else there are none.
        hours: The time of use in hours; else that of the track, which is taken to repeat.
        scheme: ``secded`` corrects one wrong bit in a word. ``tmr`` votes among three copies of
            each bit. ``bch`` takes ``corrects`` and ``check_bits``.
        multi_bit_share: The share of strikes that flip several cells of one word at once.
        word_bits: The data bits in a word.
        corrects: The wrong bits in a word that a stronger code mends.
        check_bits: The bits that it adds to a word; else those of SEC-DED.

    Returns:
        The expected number of words, or for TMR of voted bits, that are lost.

    Examples:
        >>> import jaxsee as see
        >>> track = see.orbit_track("550km,98deg", start="2027-01-01", hours=24)
        >>> per_bit, cell = see.Weibull(2e-9, 2.0, 20.0, 1.5), see.SensitiveVolume(depth_um=1.0)
        >>> rates = see.rates_along_track(per_bit, track, 1.0, cell, bits=3e8)
        >>> print(f"{see.uncorrectable_on_track(rates, bits=3e8, scrub_hours=0.1):.1e}")
        5.8e-09
    """
    check_type("rates", rates, TrackRates, "the result of rates_along_track")
    bits = POSITIVE.check("bits", bits)
    hours = rates.track.hours if hours is None else POSITIVE.check("hours", hours)
    period = hours if scrub_hours is None else POSITIVE.check("scrub_hours", scrub_hours)
    period = jnp.minimum(period, hours)
    means = running_means(rates.total_per_day, period * 3600 / rates.track.step_s)
    return uncorrectable_errors(
        means / (bits * HOURS_PER_DAY),
        bits,
        hours,
        scheme=scheme,
        scrub_hours=period,
        multi_bit_share=multi_bit_share,
        word_bits=word_bits,
        corrects=corrects,
        check_bits=check_bits,
    ).mean()
