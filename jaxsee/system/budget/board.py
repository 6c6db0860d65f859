"""The loss of a mission as a function of the tests that its parts could get.

A hazard is −ln of a survival, so that those of independent parts add up.
"""

import collections
import copy
from collections.abc import Iterator, Mapping
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import if_any
from jaxsee._core.pytree import updated
from jaxsee._core.types import Vector
from jaxsee.curves import weibull_fraction
from jaxsee.fit.posterior import Posterior
from jaxsee.system import combining
from jaxsee.system.assemblies import NO_ASSEMBLY, Assembly, by_name
from jaxsee.system.blocks import Chunk, Signed, weights_of
from jaxsee.system.budget.bound_curves import LOG_FLUENCES, BoundCurve
from jaxsee.system.design import Design
from jaxsee.system.loss import loss_by
from jaxsee.system.mission import Mission
from jaxsee.system.model import model_of
from jaxsee.system.outcome import for_each_piece, survival_in_blocks
from jaxsee.system.parts import Part
from jaxsee.system.proton_runs import NO_RUNS
from jaxsee.system.sampling import Group, Sampled, Setting, Tables, sample_group
from jaxsee.system.stacking import BLOCK, places_in
from jaxsee.units import DAYS_PER_YEAR


class Device(NamedTuple):
    """A part that can be lost: the ``places`` of its destructive effects in the mission, and of
    those that a clean run could clear."""

    part: Part
    assembly: Assembly
    places: list[int]
    testable: list[int]


class Campaign(NamedTuple):
    """The effective LET and fluence of each device's run. One that is not tested has no fluence."""

    lets: np.ndarray
    fluences: np.ndarray


class Hazard(NamedTuple):
    """The ``slopes`` are those of its logarithm in ln of each device's fluence."""

    value: float
    slopes: np.ndarray
    sampling_error: float


class Samples(NamedTuple):
    """Of one device. The first two are by effect and sample: the events that would end a copy in
    the mission, and the cross section at the LET of its run."""

    device: Device
    events: np.ndarray
    sigmas: np.ndarray
    weights: np.ndarray

    def of_the_testable(self) -> "Samples":
        rows = [self.device.places.index(place) for place in self.device.testable]
        return self._replace(events=self.events[rows], sigmas=self.sigmas[rows])

    def mean(self, values: np.ndarray) -> np.ndarray:
        return values @ self.weights / self.weights.sum()

    def loss(self, assembly: Assembly | None = None) -> float:
        """The chance that it alone ends the mission, in its own assembly or in another."""
        whole = self.device.part, assembly or self.device.assembly
        return float(self.mean(loss_by(*whole, self.events.sum(axis=0))))


class _Row(NamedTuple):
    """What a campaign and a ``Board`` make of each row."""

    let: Vector
    log_fluence: Vector
    is_tested: Vector
    fatal_days: Vector
    is_bounded: Vector
    bound: BoundCurve


def _sampled(
    setting: Setting, tables: Tables, group: Group, row: _Row, chunk: Chunk, number: Array
) -> tuple[Sampled, Vector]:
    """Also the events that would end a copy."""
    evidence, fluence = group.rows.evidence, jnp.exp(row.log_fluence)
    evidence = evidence._replace(given=updated(evidence.given, planned_let=row.is_tested))
    values = updated(group.values, planned_let=row.let, planned_fluence=fluence)
    group = group._replace(rows=group.rows._replace(evidence=evidence), values=values)
    sampled = sample_group(setting, tables, group, number, chunk.counts.size * BLOCK)
    rates = sampled.ions + sampled.protons
    daily = chunk.daily(rates, has_solar=rates.shape[1] > 1)
    log_bound = jax.vmap(jnp.interp, (0, None, 0))(row.log_fluence, LOG_FLUENCES, row.bound.logs)
    bound = jnp.where(row.is_tested, jnp.exp(log_bound), row.bound.untested)
    daily = jnp.where(row.is_bounded[:, None], bound[:, None], daily)
    return sampled, row.fatal_days[:, None] * daily


@kernel
def _hazard(
    setting: Setting, tables: Tables, groups: Group, rows: _Row, chunks: Chunk
) -> tuple[Array, Array, Array]:
    """With its slopes in ln of each row's fluence, and its sampling error."""

    def piece(both: tuple[Group, _Row], chunk: Chunk, number: Array) -> Signed:
        def survival() -> Signed:
            sampled, events = _sampled(setting, tables, *both, chunk, number)
            logs = sampled.log_weights
            return survival_in_blocks(both[0].rows, events, logs, chunk, setting.features)

        return if_any(both[0].rows.destructive, survival)

    def hazard(log_fluence: Array) -> tuple[Array, Array]:
        each = groups, rows._replace(log_fluence=log_fluence)
        blocks = for_each_piece(piece, each, chunks, groups.rows).product()
        value, is_used = -combining.log_mean_survival(blocks, chunks.counts), chunks.counts > 0
        spread = jnp.std(jnp.expm1(blocks.log + value), where=is_used)
        return value, spread / jnp.sqrt(is_used.sum())

    (value, error), slopes = jax.value_and_grad(hazard, has_aux=True)(jnp.asarray(rows.log_fluence))
    return value, slopes, error


@kernel
def _samples(
    setting: Setting, tables: Tables, group: Group, row: _Row, chunk: Chunk, number: Array
) -> Array:
    """As the arrays of ``Samples``, by row."""
    sampled, events = _sampled(setting, tables, group, row, chunk, number)
    curves, rows = sampled.curves, group.rows
    seen = weibull_fraction(row.let[:, None], curves.onset, curves.width, curves.shape)
    weights = weights_of(combining.by_device(rows, sampled.log_weights), chunk)
    return jnp.stack([events, curves.sigma_sat * seen, weights[rows.device.first]])


def _can_run_clean(mission: Mission, place: int) -> bool:
    """Whether nothing shows that it has events, or at most its onset."""
    part, has_had_events = mission.parts[place], mission._proton_runs.get(place, NO_RUNS).events
    is_open = part.category in ("technology", "proton", "null", "partial")
    return is_open and not (part._measured_cm2 or part._is_derated or has_had_events)


def _devices(mission: Mission) -> list[Device]:
    assemblies, places = by_name(mission.assemblies, mission.parts), collections.defaultdict(list)
    for place, part in enumerate(mission.parts):
        if part.destructive and part._has_a_rate:
            places[part.name].append(place)
    return [
        Device(
            part := mission.parts[own[0]],
            assemblies.get(part.assembly or "", NO_ASSEMBLY),
            own,
            [place for place in own if _can_run_clean(mission, place)],
        )
        for own in places.values()
    ]


class Board:
    """The mission's own model and samples, without the outages.

    The rows that have ``bounds``, by their place, count at those and not by their prior.
    ``coverage`` is the share of each row's events that is caught.
    """

    def __init__(
        self, mission: Mission, posteriors: Mapping[int, Posterior], design: Design | None = None
    ) -> None:
        self.mission, self.posteriors, self.devices = mission, posteriors, _devices(mission)
        self.model = model = model_of(mission, posteriors)
        self.bounds: Mapping[int, BoundCurve] = {}
        self.coverage = np.array([part.coverage or 0.0 for part in mission.parts])
        design = model._checked(design or model.design)
        spectra = model._spectra(design)
        further = {"solar": spectra.solar} if spectra.solar else {}
        tables, groups = model._prepared(design, spectra, further)
        self._at = {place: at for at, place in places_in(groups.rows).items()}
        exposed = np.ones(np.shape(groups.rows.place))
        if groups.protection is not None:
            exposed = np.asarray(groups.protection.exposed)
        days = mission.years * DAYS_PER_YEAR
        self._powered_days = days * np.array([exposed[self._at[x]] for x in sorted(self._at)])
        # Missions that differ only in their outages then share their compiled code.
        unused = dict.fromkeys(("protected", "codes", "masks", "weighted"), False)
        setting = model._setting._replace(features=updated(model._setting.features, **unused))
        self._setting, self._tables, self._groups, self._chunks = jax.device_get(
            (
                setting,
                tables,
                groups._replace(protection=None),
                model._chunks(spectra.solar_deviation),
            )
        )

    @property
    def fatal_days(self) -> np.ndarray:
        """For each row: what turns its daily rate into the events that end a copy."""
        return self._powered_days * (1 - self.coverage)

    def changed(self, **attributes: object) -> Self:
        """A copy with other ``bounds`` or another ``coverage``."""
        found = copy.copy(self)
        vars(found).update(attributes)
        return found

    def _rows(self, campaign: Campaign, bounds: Mapping[int, BoundCurve]) -> _Row:
        places = np.asarray(self._groups.rows.place)
        lets, fluences = np.ones(places.shape), np.zeros(places.shape)
        for device, let, fluence in zip(self.devices, *campaign, strict=True):
            for place in device.testable:
                lets[self._at[place]], fluences[self._at[place]] = let, fluence
        is_bounded = np.zeros(places.shape, bool)
        curves = BoundCurve(np.zeros(places.shape), np.zeros((*places.shape, LOG_FLUENCES.size)))
        for place, curve in bounds.items():
            at = self._at[place]
            is_bounded[at], curves.untested[at], curves.logs[at] = True, *curve
        logs = np.log(np.where(fluences > 0, fluences, 1.0))
        return _Row(lets, logs, fluences > 0, self.fatal_days[places], is_bounded, curves)

    def _hazard_at(self, campaign: Campaign, bounds: Mapping[int, BoundCurve]) -> Hazard:
        inputs = self._setting, self._tables, self._groups, self._rows(campaign, bounds)
        # Float32 takes half the time, and its rounding is far below a sampling error.
        with jax.enable_x64(False):
            value, by_row, error = jax.device_get(_hazard(*inputs, self._chunks))
        slopes = [sum(by_row[self._at[place]] for place in x.testable) for x in self.devices]
        return Hazard(float(value), np.array(slopes, float) / (value or 1.0), float(error))

    def hazard(self, campaign: Campaign) -> Hazard:
        """If every run is clean. A bound misses the onsets above its LET, so the prior counts too
        if it gives more."""
        cases = [self._hazard_at(campaign, {})]
        cases += [self._hazard_at(campaign, self.bounds)] if self.bounds else []
        return max(cases, key=lambda case: case.value)

    def samples(self, campaign: Campaign) -> Iterator[tuple[int, Samples]]:
        """Of each device after its clean run, with its number. They come a group at a time."""
        rows, numbers = self._rows(campaign, self.bounds), np.flatnonzero(self._chunks.counts[:, 0])
        by_group = collections.defaultdict(list)
        for number, device in enumerate(self.devices):
            by_group[self._at[device.places[0]][0]].append(number)

        def piece(group: int, chunk: np.integer) -> Array:
            own, row = jax.tree.map(lambda values: values[group], (self._groups, rows))
            of_chunk = jax.tree.map(lambda values: values[chunk], self._chunks)
            return _samples(self._setting, self._tables, own, row, of_chunk, jnp.asarray(chunk))

        for group, members in by_group.items():
            with jax.enable_x64(False):
                pieces = jax.device_get([piece(group, chunk) for chunk in numbers])
            found = np.concatenate(pieces, axis=-1)[..., : self.mission.samples]
            for number in members:
                device = self.devices[number]
                own_rows = [self._at[place][1] for place in device.places]
                events, sigmas, weights = found[:, own_rows].astype(float)
                yield number, Samples(device, events, sigmas, weights[0])

    def all_alike(self, let: float, fluence: float) -> Campaign:
        """The same run for every device that can have one."""
        can_run = np.array([bool(device.testable) for device in self.devices])
        return Campaign(np.full(can_run.size, let), fluence * can_run)
