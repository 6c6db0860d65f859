"""What an assessment reports beside the model's outcome, from the same samples.

The pieces of the model are spread over all devices and hosts here, and come back a group at a time.
"""

import collections
import functools
import itertools
import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import if_any
from jaxsee._core.platforms import for_each
from jaxsee._core.pytree import pytree, static
from jaxsee._core.types import Real, Vector
from jaxsee.batching import batches
from jaxsee.curves import weibull_fraction
from jaxsee.environment.shielded import Environment, Source
from jaxsee.rate.shield_ratios import Ratios, ShieldTables
from jaxsee.system import combining
from jaxsee.system.blocks import Chunk, Signed, resampled_places, weights_of
from jaxsee.system.evidence import Drawn
from jaxsee.system.mission import Mission
from jaxsee.system.model import MissionModel
from jaxsee.system.outages import Sky
from jaxsee.system.outcome import fatal_share, left_in_samples
from jaxsee.system.sampling import Group, Setting, Tables, sample_group
from jaxsee.system.stacking import (
    BLOCK,
    Features,
    Rows,
    chunk_size,
    chunks_at_once,
    for_each_sample,
    places_in,
)
from jaxsee.system.summaries import Factors, RateSamples
from jaxsee.system.surroundings import Spectra

# The shares of the mission at which the survival is given. They are closer where it falls fastest.
TIMES = np.linspace(0.0, 1.0, 21)[1:] ** 2
# After those come other cases: with one solar event, and with null results at each of their bounds.
AT_THE_END, WITH_EVENT, AT_BOUNDS = TIMES.size - 1, TIMES.size, TIMES.size + 1


@pytree
class _Questions:
    """``lets`` and ``fluences`` are those of the tests that may be advised."""

    sky: Sky
    event_days: Real
    lets: Vector
    fluences: Vector
    has_event: bool = static()


class _Piece(NamedTuple):
    """``bounds`` are by row and case: the daily rates that replace those of the null results, and
    NaN elsewhere."""

    group: Group
    bounds: Vector
    is_advised: Vector
    chunk: Chunk
    number: Vector


class Details(NamedTuple):
    """Of a group.

    Attributes:
        rates: Of one copy at the nominal flux, by row, spectrum, ions or protons, and sample.
        weights: By row and sample.
        survivals: Of all its devices, by case and block.
        pulls: By sample, from ``combining.pulls``.
        fits: For each row, whether any of its curves lies within the die.
        clean: For each row and test, two weighted sums over the samples: of the chance of a clean
            run, and of that times the chance of an event in flight.
        copies: For each row, how many are powered.
        exposed: For each row, the share of the time in which those can have events.
        fatal: For each row, the share of the events that end a copy.
        left: In a mission with protection: by row, case, field of ``Left``, and resampled draw.
        at_the_end: In such a mission, each row's factor on the survival, by block.
    """

    rates: Vector
    weights: Vector
    survivals: Signed
    pulls: Vector
    fits: Vector
    clean: Vector
    copies: Vector
    exposed: Vector
    fatal: Vector
    left: Vector | None
    at_the_end: Signed | None


def _other_spectra(mission: Mission, spectra: Spectra) -> dict[str, Environment | Source]:
    """Those whose rates are only reported. The event that counts in the survival comes last."""
    found: dict[str, Environment | Source] = {}
    for source in spectra.whole.sources:
        if source.event and spectra.solar is None:
            found["solar"] = source
    events = mission.solar_events.items()
    found |= {name: one for name, one in events if one is not mission.solar_event}
    return found | ({"event": mission.solar_event} if mission.solar_event else {})


def _survivals(
    piece: _Piece, rates: Array, log_weights: Array, asked: _Questions, features: Features
) -> tuple[Signed, Array, Signed | None]:
    rows, chunk, days = piece.group.rows, piece.chunk, asked.sky.days
    daily = chunk.daily(rates, asked.sky.draws_solar)
    during = chunk.daily(rates[:, -1:], False) if asked.has_event else daily
    unbounded = jnp.where(jnp.isnan(piece.bounds[:, :1]), daily, 0.0)
    usual, during, others, bounds = (
        combining.by_device(rows, fatal_share(piece.group) * one)
        for one in (daily, during, unbounded, jnp.nan_to_num(piece.bounds))
    )
    extra = jnp.maximum(during - usual, 0.0) * jnp.minimum(asked.event_days, days)
    weights = weights_of(combining.by_device(rows, log_weights), chunk)

    def in_case(case: tuple[Array, Array]) -> Signed:
        shares, bounded = case[0], others + bounds[:, case[1], None]
        events = days * (shares[0] * usual + shares[1] * bounded) + shares[2] * extra
        factors = combining.row_survivals(rows, events, weights, chunk, features)
        return factors if features.protected else factors.product()

    cases = np.array([*([time, 0, 0] for time in TIMES), [1, 0, 1], *[[0, 1, 0]] * bounds.shape[1]])
    found = lax.map(in_case, (cases, np.maximum(np.arange(len(cases)) - AT_BOUNDS, 0)))
    pulls = combining.pulls(rows, days * usual, weights, chunk, features)
    if not features.protected:
        return found, pulls, None
    return jax.vmap(Signed.product)(found), pulls, Signed(*(one[AT_THE_END] for one in found))


def _left(piece: _Piece, setting: Setting, sky: Sky, rates: Array, weights: Array) -> Array:
    if setting.features.weighted:
        places = resampled_places(weights, piece.chunk)
        rates = jnp.take_along_axis(rates, places[:, None, :], axis=2)
    cases = left_in_samples(setting, piece.group, piece.chunk, sky, rates)
    return jnp.stack([jnp.stack(case, axis=1) for case in cases], axis=1)


def _clean_sums(curves: Drawn, nominal: Array, weights: Array, asked: _Questions) -> Array:
    """For one row. The first test has no fluence, and so stands for none."""
    # The chance of an event in one device, since a few huge draws would dominate a mean rate.
    risk = -jnp.expm1(-nominal * asked.sky.days)
    lets, fluences = asked.lets[:, None], jnp.append(0.0, asked.fluences)[None, :, None]
    seen = weibull_fraction(lets, curves.onset[None], curves.width[None], curves.shape[None])
    clean = weights[None, None] * jnp.exp(-fluences * (curves.sigma_sat[None] * seen)[:, None])
    return jnp.stack([clean.sum(axis=2), jnp.sum(clean * risk[None, None], axis=2)])


def _details(piece: _Piece, setting: Setting, tables: Tables, asked: _Questions) -> Details:
    chunk = piece.chunk
    sampled = sample_group(setting, tables, piece.group, piece.number, chunk.counts.size * BLOCK)
    rates = sampled.ions + sampled.protons

    def clean_sums(row: tuple[Drawn, Array, Array, Array]) -> Array:
        curves, nominal, weights, is_advised = row
        return if_any(is_advised, lambda: _clean_sums(curves, nominal, weights, asked))

    rows, own = piece.group.rows, piece.group.protection
    nominal = fatal_share(piece.group) * rates[:, : 1 + asked.sky.draws_solar].sum(axis=1)
    weights = weights_of(sampled.log_weights, chunk)
    survivals, pulls, at_the_end = if_any(
        rows.destructive,
        lambda: _survivals(piece, rates, sampled.log_weights, asked, setting.features),
    )
    return Details(
        jnp.stack([sampled.ions, sampled.protons], axis=2),
        weights,
        survivals,
        pulls,
        jnp.any(sampled.curves.fits & chunk.is_used[None], axis=1),
        for_each(clean_sums, (sampled.curves, nominal, weights, piece.is_advised)),
        rows.device.powered * rows.assembly.powered,
        jnp.ones(len(rates)) if own is None else own.exposed,
        rows.destructive if own is None else own.fatal,
        None if own is None else _left(piece, setting, asked.sky, rates, weights),
        at_the_end,
    )


def _joined(pieces: Sequence[Details], rows: int, samples: int) -> Details:
    """The chunks of a group as one, without its fillers."""

    def in_turn(values: Iterable[Vector]) -> np.ndarray:
        return np.concatenate(list(values), axis=-1)

    first = pieces[0]
    return Details(
        in_turn(one.rates[:rows] for one in pieces)[..., :samples],
        in_turn(one.weights[:rows] for one in pieces)[..., :samples].astype(float),
        jax.tree.map(lambda *each: in_turn(each), *(one.survivals for one in pieces)),
        in_turn(one.pulls for one in pieces)[:samples],
        np.any([one.fits[:rows] for one in pieces], axis=0),
        np.sum([one.clean[:rows] for one in pieces], axis=0),
        np.asarray(first.copies, float),
        np.asarray(first.exposed, float),
        np.asarray(first.fatal, float),
        jax.tree.map(lambda *each: in_turn(each)[:rows, ..., :samples], *(x.left for x in pieces)),
        jax.tree.map(lambda *each: in_turn(each), *(one.at_the_end for one in pieces)),
    )


@kernel
def _ratios(tables: ShieldTables, weights: Vector) -> Ratios:
    return tables.ratios(weights)


class Sampler:
    """A mission's own design, with the spectra whose rates are reported.

    ``further`` names the spectra after the first, and ``factors`` are those of each sample.
    ``tables`` and ``groups`` are for all those spectra.
    """

    def __init__(self, mission: Mission, model: MissionModel) -> None:
        self.mission, self.model = mission, model
        self.spectra = spectra = model._spectra(model.design)
        self.chunks = jax.device_get(model._chunks(spectra.solar_deviation))
        flux, solar = (for_each_sample(np.ravel(one), mission.samples) for one in self.chunks[1:])
        self.factors = Factors(flux, solar if spectra.solar else None)
        self.further = model._further_spectra(model.design, spectra) | _other_spectra(
            mission, spectra
        )
        day = mission.solar_events.get("worst-day")
        name = next((name for name, one in self.further.items() if one is day), None)
        self.sky = model._sky(model.design, spectra, list(self.further), name)
        self.tables, self.groups = model._prepared(model.design, spectra, self.further)

    @functools.cached_property
    def _shields(self) -> tuple[ShieldTables, dict[int, np.ndarray]] | None:
        """For the mission's whole spectrum, with the weights of each row by its place."""
        if (tables := jax.device_get(self.tables.shields)) is None:
            return None
        # Solar particles that are drawn come second.
        flown, weights = slice(2 if self.spectra.solar else 1), np.asarray(self.groups.shield)
        whole = ShieldTables(
            jax.tree.map(lambda x: x[:, flown].sum(axis=1, keepdims=True), tables.nodes),
            jax.tree.map(lambda x: x[flown].sum(axis=0, keepdims=True), tables.reference),
        )
        places = places_in(self.groups.rows)
        return jax.device_put(whole), {place: weights[at] for at, place in places.items()}

    def shield_of(self, place: int) -> Ratios | None:
        """For the mission's whole spectrum; None if no part has a shield of its own."""
        return self._shields and _ratios(self._shields[0], self._shields[1][place])

    @property
    def cases(self) -> list[int]:
        """The rows of ``RateSamples`` for the mission and, if it has one, for the worst day."""
        return [RateSamples.row_of(one) for one in (0, self.sky.worst_day) if one is not None]


def details_of(
    sampler: Sampler, bounds: Mapping[int, np.ndarray]
) -> Iterator[tuple[list[int], Details]]:
    """For each group: the places of its rows in the mission, and their details.

    The ``bounds`` of a null result are for its own runs, and then for each fluence that is advised.
    """
    mission, model, chunks = sampler.mission, sampler.model, sampler.chunks
    tables, groups, advice = sampler.tables, sampler.groups, mission.priors["advice"]
    rows: Rows = groups.rows
    at_bounds = np.full((*np.shape(rows.place), 1 + len(advice["fluences"])), np.nan)
    is_advised = np.zeros_like(rows.destructive)
    by_group: dict[int, list[int]] = collections.defaultdict(list)
    for (group, row), place in places_in(rows).items():
        by_group[group].append(place)
        at_bounds[group, row] = bounds.get(place, np.nan)
        is_advised[group, row] = mission._could_run_clean(place)
    numbers = np.flatnonzero(chunks.counts[:, 0])
    wanted = list(itertools.product(by_group, numbers))

    def piece(group: int, number: int) -> _Piece:
        own = jax.tree.map(operator.itemgetter(group), groups)
        chunk = jax.tree.map(operator.itemgetter(number), chunks)
        return _Piece(own, at_bounds[group], is_advised[group], chunk, np.array(number))

    def take(start: int, stop: int) -> _Piece:
        return jax.tree.map(lambda *x: np.stack(x), *itertools.starmap(piece, wanted[start:stop]))

    asked = _Questions(
        sampler.sky,
        mission.solar_event_days,
        np.array(advice["lets"], float),
        np.array(advice["fluences"], float),
        mission.solar_event is not None,
    )
    shared = model._setting, jax.device_get(tables), asked
    at_once = chunks_at_once(np.shape(rows.place)[1], chunk_size(mission.samples))
    calls = batches(
        _details, take, len(wanted), shared, batch_size=at_once, block_size=at_once, shrink=False
    )
    pieces = (
        jax.tree.map(operator.itemgetter(at), found)
        for _, found in calls
        for at in range(len(found.fits))
    )
    for places in by_group.values():
        # Float32 takes half the time, and its rounding is far below a sampling error.
        with jax.enable_x64(False):
            own = list(itertools.islice(pieces, numbers.size))
        yield places, _joined(own, len(places), mission.samples)
