"""The compiled core of a mission's model: from its groups of rows to its outcome."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import if_any, one_minus_exp, safe_divide
from jaxsee._core.platforms import in_blocks
from jaxsee._core.tracing import nan_unless
from jaxsee._core.types import PyTree, Vector
from jaxsee.system import combining, sampling, stacking
from jaxsee.system.blocks import Chunk, Signed, resampled_places, weights_of
from jaxsee.system.design import Outcome
from jaxsee.system.outages import Left, Sky, Timing, left_by
from jaxsee.system.sampling import Group, Setting, Tables
from jaxsee.system.stacking import BLOCK, CHUNKS, Features, Rows
from jaxsee.units import DAYS_PER_YEAR, HOURS_PER_DAY

Found = TypeVar("Found")


class Inputs(NamedTuple):
    """What one design comes to. It is not ``valid`` if it holds a NaN."""

    tables: Tables
    groups: Group
    chunks: Chunk
    sky: Sky
    valid: Vector


class Draws(NamedTuple):
    """Of a group in a chunk: the rates by row, spectrum and sample, and ln of their weights."""

    rates: Array
    logs: Array


class _Outages(NamedTuple):
    """Of a group: the ``sums`` over the samples for each row, and its rows together by sample."""

    sums: Left
    odds: Array
    log_weights: Array


class Interruptions(NamedTuple):
    """``exposed`` is each row's weighted sum of the events per day in its powered copies."""

    exposed: Vector
    outages: _Outages | None


class Piece(NamedTuple):
    """The ``survival`` is by cause: all of them, and after a proton run also ions and protons."""

    survival: Signed
    interruptions: Interruptions


def fatal_share(group: Group) -> Vector | float:
    """By row, to multiply rates by: the share of a copy's events in flight that end it."""
    own = group.protection
    return 1.0 if own is None else (own.exposed * own.fatal)[:, None]


def left_in_samples(
    setting: Setting, group: Group, chunk: Chunk, sky: Sky, rates: Array
) -> tuple[Left, ...]:
    """For the mission, and for the worst day if the sky has one.

    The rates are by row, spectrum and sample, and the samples weigh the same.
    """
    fatal = sky.days * fatal_share(group) * chunk.daily(rates, sky.draws_solar)

    def left(case: tuple[Array, Timing]) -> Left:
        assert group.protection is not None
        return left_by(group.rows, group.protection, case[0], fatal, case[1], setting.features)

    usual = sky.by_source(rates, chunk), Timing.of_the_mission(sky)
    if sky.worst_day is None:
        return (left(usual),)
    worst = sky.on_the_worst_day(rates, chunk), Timing.of_the_worst_day(sky)
    # A loop, so that it is compiled once.
    both = lax.map(left, jax.tree.map(lambda *each: jnp.stack(each), usual, worst))
    return tuple(Left(*case) for case in zip(*both, strict=True))


def _outages(
    setting: Setting, group: Group, chunk: Chunk, sky: Sky, draws: Draws, own: Array | None
) -> _Outages:
    """The availability joins all rows, and the product of their weights would leave no sample.

    So each row is resampled as the mission's own design weights it. That choice is fixed, and only
    the change of the weights with the design remains. It is smooth, and has the right slope.
    """
    rows, (rates, logs), change = group.rows, draws, jnp.zeros_like(draws.logs)
    if own is not None:
        places = resampled_places(weights_of(lax.stop_gradient(own), chunk), chunk)
        rates = jnp.take_along_axis(rates, places[:, None, :], axis=2)
        change = jnp.take_along_axis(logs - own, places, axis=1)
        has_outages = ~rows.destructive | rows.evidence.given.coverage
        matters = (has_outages | rows.device.mask | rows.assembly.mask) & ~rows.one_curve
        change = jnp.where(matters[:, None], change, 0.0)
    (left,) = left_in_samples(setting, group, chunk, sky, rates)
    # Behind hot spares, a row's outages depend on the draws of all rows that share them.
    shared = change
    for spares in (rows.device, rows.assembly):
        shared = jnp.where(spares.mask[:, None], spares.summed(change)[spares.first], shared)
    weights = weights_of(shared, chunk)
    sums = jax.tree.map(lambda values: jnp.sum(weights * values, axis=1), left)
    return _Outages(sums, left.odds.sum(axis=0), change.sum(axis=0))


def survival_in_blocks(
    rows: Rows, events: Vector, logs: Array, chunk: Chunk, features: Features
) -> Signed:
    """Of a group. ``events`` are by row and sample: those that would end a copy in the mission."""
    weights = weights_of(combining.by_device(rows, logs), chunk)
    of_devices = combining.by_device(rows, events)
    return combining.row_survivals(rows, of_devices, weights, chunk, features).product()


def survival_of(setting: Setting, group: Group, chunk: Chunk, sky: Sky, draws: Draws) -> Signed:
    events = sky.days * (fatal_share(group) * chunk.daily(draws.rates, sky.draws_solar))
    return survival_in_blocks(group.rows, events, draws.logs, chunk, setting.features)


def interruptions_of(
    setting: Setting, group: Group, chunk: Chunk, sky: Sky, draws: Draws, own_logs: Array | None
) -> Interruptions:
    """``own_logs`` are the weights of the mission's own design, if any row has weights."""
    rows, nominal = group.rows, draws.rates[:, : 1 + sky.draws_solar].sum(axis=1)
    weighted = jnp.sum(nominal * weights_of(draws.logs, chunk), axis=1)
    exposed = jnp.asarray(rows.device.powered * rows.assembly.powered, float) * weighted
    if group.protection is None:
        return Interruptions(exposed, None)
    outages = _outages(setting, group, chunk, sky, draws, own_logs)
    return Interruptions(group.protection.exposed * exposed, outages)


def for_each_piece(
    step: Callable[[PyTree, Chunk, Array], Found], groups: PyTree, chunks: Chunk, rows: Rows
) -> Found:
    """By group and chunk, with zeros for those that are not used. ``step`` gets a group's share of
    ``groups``, a chunk and its number."""
    has_rows = jnp.any(rows.device.copies > 0, axis=1)
    at_once = stacking.chunks_at_once(np.shape(rows.place)[1], chunks.counts[0].size * BLOCK)

    # The gradient computes each piece again, where storing them would take gigabytes.
    @jax.checkpoint
    def piece(group: PyTree, has_rows: Array, chunk: Chunk, number: Array) -> Found:
        is_used = has_rows & (chunk.counts[0] > 0)
        # A GPU computes an empty chunk too, where a mean over no samples would give NaN slopes.
        chunk = chunk._replace(counts=jnp.where(is_used, chunk.counts, 1.0))
        found = if_any(is_used, lambda: step(group, chunk, number))
        return jax.tree.map(lambda values: jnp.where(is_used, values, 0.0), found)

    def of_all_chunks(group: tuple[PyTree, Array]) -> Found:
        return in_blocks(lambda one: piece(*group, *one), (chunks, jnp.arange(CHUNKS)), at_once)

    return lax.map(of_all_chunks, (groups, has_rows))


@kernel
def pieces_of(setting: Setting, inputs: Inputs) -> Piece:
    def piece(group: Group, chunk: Chunk, number: Array) -> Piece:
        size, sky = chunk.counts.size * BLOCK, inputs.sky
        sampled = sampling.sample_group(setting, inputs.tables, group, number, size)
        draws = Draws(sampled.ions + sampled.protons, sampled.log_weights)

        def of_cause(rates: Array) -> Signed:
            return survival_of(setting, group, chunk, sky, draws._replace(rates=rates))

        if setting.features.proton_runs:
            survival = lax.map(of_cause, jnp.stack([draws.rates, sampled.ions, sampled.protons]))
        else:
            survival = Signed(*(one[None] for one in of_cause(draws.rates)))
        own = group.own and sampling.log_weights_at(setting, group.rows, group.own, number, size)
        return Piece(survival, interruptions_of(setting, group, chunk, sky, draws, own))

    return for_each_piece(piece, inputs.groups, inputs.chunks, inputs.groups.rows)


def _daily_outages(found: _Outages, raw: Array, chunks: Chunk) -> tuple[Array, Array]:
    """The mean outages per day, and the mean share of the time that is lost to them.

    ``raw`` is each row's mean rate. Weighted, it is more exact than that of the resampled draws,
    so those only say what share of it is left.
    """
    sums = jax.tree.map(lambda values: values.sum(axis=1), found.sums)
    outages, mean_odds = (
        jnp.sum(raw * safe_divide(x, sums.raw)) for x in (sums.outages, sums.odds)
    )
    used = jax.vmap(lambda chunk: chunk.is_used)(chunks)
    weights = jax.nn.softmax(found.log_weights.sum(axis=0), axis=(0, 1), where=used)
    odds = found.odds.sum(axis=0)
    odds *= safe_divide(mean_odds, jnp.sum(weights * odds), 1.0)
    return outages, jnp.sum(weights * odds / (1 + odds))


@kernel
def outcome_from(pieces: Piece, inputs: Inputs) -> Outcome:
    """Without the dose."""
    _, groups, chunks, _, valid = inputs
    by_cause = jax.vmap(combining.log_mean_survival, (1, None))
    log_survivals = nan_unless(valid, by_cause(pieces.survival.product(), chunks.counts))
    # The fluxes are independent of the parts, so their means multiply.
    samples, (exposed, found) = chunks.counts.sum(), pieces.interruptions
    raw = exposed.sum(axis=1) / samples * jnp.sum(chunks.flux * chunks.counts) / samples
    if groups.protection is None or found is None:
        outages, down = jnp.sum(jnp.where(groups.rows.destructive, 0.0, raw)), jnp.zeros(())
    else:
        outages, down = _daily_outages(found, raw, chunks)
        # Another coverage or voltage can bring outages whose length the mission does not give.
        down = nan_unless(~jnp.any(groups.protection.untimed), down)
    outages, down = nan_unless(valid, outages * DAYS_PER_YEAR), nan_unless(valid, down)
    loss, *by_particle = one_minus_exp(0.0 - log_survivals)
    hours = down * DAYS_PER_YEAR * HOURS_PER_DAY
    return Outcome(loss, log_survivals[0], None, outages, 1 - down, hours, *by_particle)


def outcome_of(setting: Setting, inputs: Inputs) -> Outcome:
    return outcome_from(pieces_of(setting, inputs), inputs)
