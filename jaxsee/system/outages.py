"""The outages that the protection and the spares of a group of rows leave, in each sample."""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.nn import logsumexp

from jaxsee._core.numerics import clamped, safe_divide
from jaxsee._core.platforms import for_each
from jaxsee._core.pytree import pytree, static
from jaxsee._core.types import Real, Vector
from jaxsee.environment.space import EVENT_DAYS
from jaxsee.ground.codes import with_strikes, worn_words
from jaxsee.prediction.bunching.patterns import SOLAR, Pattern
from jaxsee.prediction.bunching.states import States, Storm, states_of
from jaxsee.system.blocks import Chunk
from jaxsee.system.protection import Protection, Scrubbing
from jaxsee.system.spares import NO_CHANCE, log_survivals, outage_factors
from jaxsee.system.stacking import BLOCK, Features, Rows, Words
from jaxsee.units import HOURS_PER_DAY

# A few large events bring most of a mission's solar fluence. Here one worst week brings it all.
STORM_DAYS = EVENT_DAYS["worst-week"]
# Gauss's rule over the mission, in which hot spares get used up. It is exact for a polynomial of
# degree 7, and the chance that s spares are gone starts as one of degree s.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_TIMES, _TIME_SHARES = (_NODES + 1) / 2, _WEIGHTS / 2
# With more copies down at once than this, only the peak of the track matters.
_HIGHEST_POWER = 8


@pytree
class Sky:
    """When the particles come, and the place of each kind among the spectra of the rates.

    The first spectrum holds all but the solar particles that are drawn, which then come second.
    ``cosmic`` are those of ``above_the_edges``. Without a ``pattern`` there are none, and the
    rates are steady.
    """

    days: Real
    pattern: Pattern | None
    worst_pattern: Pattern | None
    draws_solar: bool = static()
    cosmic: tuple[int, ...] = static()
    solar: int | None = static()
    worst_day: int | None = static()

    def by_source(self, rates: Array, chunk: Chunk) -> Array:
        """By row, source and sample, from rates by row, spectrum and sample."""
        quiet, solar = rates[:, 0], jnp.zeros_like(rates[:, 0])
        if self.draws_solar:
            solar = rates[:, 1] * jnp.tile(chunk.solar, BLOCK)[None, :]
        elif self.solar is not None:
            solar = rates[:, self.solar]
            quiet = clamped(quiet - solar, 0.0)
        above = [*(rates[:, place] for place in self.cosmic), jnp.zeros_like(quiet)]
        bands = [more - fewer for more, fewer in itertools.pairwise(above)]
        sources = clamped(jnp.stack([*bands, quiet - above[0], solar], axis=1), 0.0)
        return sources * jnp.tile(chunk.flux, BLOCK)[None, None, :]

    def on_the_worst_day(self, rates: Array, chunk: Chunk) -> Array:
        """The same. What that day has beyond the quiet sources is solar."""
        assert self.worst_day is not None
        total = chunk.daily(rates[:, self.worst_day][:, None], False)
        quiet = self.by_source(rates, chunk)[:, :SOLAR]
        quiet *= jnp.minimum(safe_divide(total, quiet.sum(axis=1)), 1.0)[:, None]
        return jnp.concatenate([quiet, clamped(total - quiet.sum(axis=1), 0.0)[:, None]], axis=1)


class Timing(NamedTuple):
    """How the sources vary along the orbit, and the solar particles over the years."""

    pattern: Pattern | None
    storm: Storm | None

    @classmethod
    def of_the_mission(cls, sky: Sky) -> "Timing":
        storm = Storm(STORM_DAYS * HOURS_PER_DAY, sky.days * HOURS_PER_DAY)
        return cls(sky.pattern, storm if sky.draws_solar else None)

    @classmethod
    def of_the_worst_day(cls, sky: Sky) -> "Timing":
        """It is all storm. It has the structure of the mission's, so that one loop takes both."""
        storm = Storm(sky.days * HOURS_PER_DAY, sky.days * HOURS_PER_DAY)
        return cls(sky.worst_pattern, storm if sky.draws_solar else None)

    def rates_in_states(self, rates: Array, hours: Real, power: Real) -> tuple[Array, Array]:
        """The shares of the states, and the rate in each, from rates by source and sample."""
        states = States(jnp.ones(1), jnp.ones((1, len(rates))))
        if self.pattern is not None:
            mix = rates.sum(axis=1)
            states = states_of(self.pattern, mix, hours, jnp.asarray(power, float), self.storm)
        return states.shares, jnp.sum(states.levels[:, :, None] * rates[None], axis=1)


class Left(NamedTuple):
    """Of all copies of each row, by row and sample.

    ``raw`` are the events per day in the powered copies, ``outages`` the outages per day, and
    ``odds`` the time down over the time up.
    """

    raw: Array
    outages: Array
    odds: Array


def _past_a_code(rates: Array, code: Words, scrubbing: Scrubbing, timing: Timing) -> Array:
    """The words or domains lost in a day, from the upsets of a device by source and sample."""
    days, share = scrubbing.hours / HOURS_PER_DAY, scrubbing.multi_bit_share
    per_cell, mean = scrubbing.per_cell * days, rates.sum(axis=0)
    shares, in_states = timing.rates_in_states(rates, scrubbing.hours, code.corrects + 1)
    worn = worn_words(
        (1 - share) * per_cell * in_states, scrubbing.words, code.cells, code.corrects
    )
    # What one particle does alone goes with the mean rate.
    strikes = share * per_cell * code.cells * mean
    lost = with_strikes(jnp.sum(shares[:, None] * worn, axis=0), strikes, scrubbing.words)
    return lost / days + scrubbing.direct * mean


def _not_mended(rows: Rows, protection: Protection, sources: Array, timing: Timing) -> Array:
    def of_row(row: tuple[Array, Words, Scrubbing]) -> Array:
        rates, code, _ = row
        return lax.cond(
            code.corrects > 0, lambda: _past_a_code(*row, timing), lambda: rates.sum(axis=0)
        )

    return for_each(jax.checkpoint(of_row), (sources, rows.code, protection.scrubbing))


def _crowding(rows: Rows, protection: Protection, sources: Array, timing: Timing) -> Array:
    """How much likelier another copy is down when one fails, since both meet the same particles.

    The copies are also powered at the same times.
    """

    def bunched(rates: Array, hours: Array, spares: Array) -> Array:
        power = jnp.clip(spares + 1, 2, _HIGHEST_POWER).astype(rates.dtype)
        shares, in_states = timing.rates_in_states(rates, hours, power)
        levels = safe_divide(in_states, rates.sum(axis=0)[None, :], 1.0)
        logs = power * jnp.log(levels + NO_CHANCE) + jnp.log(shares + NO_CHANCE)[:, None]
        return jnp.exp(logsumexp(logs, axis=0) / (power - 1))

    def of_row(row: tuple[Array, Array, Array]) -> Array:
        rates, _, spares = row
        return lax.cond(spares > 0, lambda: bunched(*row), lambda: jnp.ones_like(rates[0]))

    spares = jnp.maximum(*(x.mask * (x.copies - x.needed) for x in (rows.device, rows.assembly)))
    factors = jnp.ones_like(sources[:, 0])
    if timing.pattern is not None:
        each = sources, protection.long_hours, spares * (protection.passing > 0)
        factors = for_each(jax.checkpoint(of_row), each)
    return factors / protection.duty[:, None]


def _through_the_spares(
    rows: Rows, fatal: Vector, crowded: Array, features: Features
) -> tuple[Array, Array]:
    """The factors of ``outage_factors`` through both kinds of spares, as means over the mission.

    ``fatal`` are the events that would end a copy by then, and ``crowded`` its odds of being down.
    """
    events, down = rows.device.summed(fatal), rows.device.summed(crowded)

    def at(time: Real) -> Array:
        on_outages, on_downtime = outage_factors(rows.device, events * time, down)
        if features.most_spares:
            dead = -log_survivals(rows.device, events * time, features.cold)
            of_a_copy = rows.assembly.summed(dead), rows.assembly.summed(crowded * on_downtime)
            further = jnp.stack(outage_factors(rows.assembly, *of_a_copy))
        else:
            further = jnp.asarray(rows.assembly.powered, float)[None, :, None]
        return jnp.stack([on_outages, on_downtime]) * further

    each = jax.vmap(at, out_axes=-1)(_TIMES.copy())
    on_outages, on_downtime = jnp.dot(each, _TIME_SHARES.copy(), precision="highest")
    return on_outages, on_downtime


def left_by(
    rows: Rows,
    protection: Protection,
    sources: Array,
    fatal: Vector,
    timing: Timing,
    features: Features,
) -> Left:
    """``sources`` are the rates of one powered copy, and ``fatal`` the events that would end it."""
    rates = sources.sum(axis=1)
    unmended = _not_mended(rows, protection, sources, timing) if features.codes else rates
    # A copy is off for longer than a scrub takes, so the duty counts after the code.
    outages = (protection.exposed * protection.passing)[:, None] * unmended
    odds = outages * protection.outage_days[:, None]
    powered = jnp.asarray(rows.device.powered * rows.assembly.powered, float)[:, None]
    on_outages = on_downtime = powered
    if features.masks:
        crowded = odds * _crowding(rows, protection, sources, timing)
        on_outages, on_downtime = _through_the_spares(rows, fatal, crowded, features)
    raw = powered * protection.exposed[:, None] * rates
    return Left(raw, on_outages * outages, on_downtime * odds)
