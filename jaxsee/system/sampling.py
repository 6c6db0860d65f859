"""The rates of a group of rows in a chunk of samples."""

import functools
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsee._core.caches.memory import MISSION_TABLES
from jaxsee._core.cpu.series import vector_exp, vector_log
from jaxsee._core.kernels import kernel, kernel_with
from jaxsee._core.keys import key_of
from jaxsee._core.numerics import if_any
from jaxsee._core.part_keys import BENDEL, PROTON_WEIBULL, WEIBULL
from jaxsee._core.pytree import assemble, updated
from jaxsee._core.tracing import numpy_for
from jaxsee._core.types import Real, Vector
from jaxsee.curves import Bendel, Curve, TwoWeibulls, Weibull
from jaxsee.environment.shielded import Environment, Source
from jaxsee.prediction.rate_model import RateModel
from jaxsee.rate.box import Box
from jaxsee.rate.heavy_ion import fold
from jaxsee.rate.onset_table import OnsetTable, onset_table, rates_per_cm2, threshold_shares
from jaxsee.rate.proton_estimate import EstimatedProtons
from jaxsee.rate.shield_ratios import Ratios, ShieldTables
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.spectra import ProtonSpectrum
from jaxsee.system.design import PartDesign
from jaxsee.system.evidence import (
    Drawn,
    draw_curves,
    has_many_runs,
    normal_quantile,
    within_the_die,
)
from jaxsee.system.parts import Part
from jaxsee.system.protection import Protection
from jaxsee.system.proton_evidence import (
    Irradiation,
    ProtonDraws,
    ShapeRates,
    rates_after_runs,
    with_proton_runs,
)
from jaxsee.system.stacking import Features, Rows

Tree = TypeVar("Tree")
NO_PROTONS = ProtonSpectrum([1.0, 2.0], [0.0, 0.0])
# No chunk splits its key into so many, so this one is none of theirs.
_PROTON_STREAM = 2**31 - 1


class Setting(NamedTuple):
    """What all rows share. ``draws`` are those of the posteriors, from ``stacked_draws``."""

    seed: Vector
    volume: SensitiveVolume
    pairs: Vector
    factors: Vector
    draws: Vector | None
    features: Features


class Tables(NamedTuple):
    """Stacked by spectrum. The ``kernel``'s are left out if no row needs them for each sample.

    Where parts have shields of their own, ``shields`` carry the rates of the others to those.
    """

    onset: OnsetTable
    kernel: RateModel | None
    proton_shapes: ShapeRates | None = None
    shields: ShieldTables | None = None

    def ratios(self, shield: Vector | None) -> Ratios | None:
        """For the weights of one row's shield."""
        return None if self.shields is None or shield is None else self.shields.ratios(shield)


class Keys(NamedTuple):
    """What one design makes of the rows. Only a mission with proton runs has a ``beam``."""

    values: PartDesign
    beam: Irradiation | None


class Group(NamedTuple):
    """``known`` rates need no draws, and are by row, spectrum, and ions or protons. They hold for
    the ions of a row with one curve, and where ``known_protons`` for the protons.

    ``own`` are the keys of the mission's own design, where outages need them. ``shield`` is by
    row and node of ``Tables.shields``."""

    rows: Rows
    values: PartDesign
    beam: Irradiation | None
    known: Vector
    known_protons: Vector
    protection: Protection | None
    own: Keys | None
    shield: Vector | None


class Sampled(NamedTuple):
    """The rates of one copy at the nominal flux, by row, spectrum and sample."""

    ions: Array
    protons: Array
    log_weights: Array
    curves: Drawn


def volume_of_tables(volume: SensitiveVolume) -> SensitiveVolume:
    """Without a funnel, a table over all aspects serves every part's depth or aspect."""
    return updated(volume, depth_um=1.0, aspect=None) if volume.funnel_um is None else volume


def rate_model(spectra: Environment | Source, volume: SensitiveVolume, method: str) -> RateModel:
    model = RateModel.build(spectra, volume_of_tables(volume), protons=False)
    estimates = EstimatedProtons.build(spectra.protons or NO_PROTONS, method)
    return updated(model, proton_estimates=estimates)


def _onset_table(model: RateModel, pairs: Vector) -> OnsetTable:
    assert model.proton_estimates is not None
    shares = MISSION_TABLES.call(threshold_shares, pairs)
    return onset_table(model.table, model.proton_estimates, pairs, shares)


@kernel
def _stacked(trees: list[Tree]) -> Tree:
    return jax.tree.map(lambda *leaves: jnp.stack(leaves), *trees)


def tables_of(models: Sequence[RateModel], pairs: Vector, needs_kernel: bool) -> Tables:
    onset = [MISSION_TABLES.call(_onset_table, model, pairs) for model in models]
    return Tables(_stacked(onset), _stacked(list(models)) if needs_kernel else None)


class OwnBox(NamedTuple):
    """How a part's box differs from the mission's: it has a cell for each bit, and may have a depth
    of its own."""

    bits: Real
    has_depth: Vector | bool
    depth_um: Real

    @classmethod
    def of_part(cls, part: Part) -> "OwnBox":
        return cls(part.bits or 1.0, part.depth_um is not None, part.depth_um or 1.0)

    @classmethod
    def of_rows(cls, rows: Rows, values: PartDesign) -> "OwnBox":
        return cls(values.bits, rows.evidence.given.depth_um, values.depth_um)

    def model(self, model: RateModel, volume: SensitiveVolume, sigma_sat: Real) -> RateModel:
        """For this box at one σsat. ``volume`` is the mission's."""
        volume = updated(volume, cells=volume.cells * self.bits)
        if volume.funnel_um is None:
            usual = volume.box_um(jnp.maximum(sigma_sat, 1e-30))[2]
            depth_um = jnp.where(self.has_depth, self.depth_um, usual)
            volume = updated(volume, depth_um=depth_um, aspect=None)
        return updated(model, table=updated(model.table, volume=volume))

    def log_shape(self, volume: SensitiveVolume, log_sigma: Real) -> Array:
        volume = updated(volume, cells=volume.cells * self.bits)
        own = updated(volume, depth_um=self.depth_um, aspect=None)
        of_its_own, usual = (Box(one, log_sigma, 0.0).log_shape() for one in (own, volume))
        return jnp.where(self.has_depth, of_its_own, usual)

    def ratios(self, ratios: Ratios, volume: SensitiveVolume, curve: Curve) -> Array:
        log_sigma = vector_log(jnp.maximum(curve.sigma_sat, 1e-30))
        return ratios.of_curve(curve, self.log_shape(volume, log_sigma))


def curve_rates(model: RateModel, volume: SensitiveVolume, box: OwnBox, curve: Curve) -> Array:
    """The ion and the estimated proton rate of one curve."""
    return jnp.stack(box.model(model, volume, curve.sigma_sat).rates(curve))


def weibull_of(parameters: Sequence[Real] | Vector) -> Weibull:
    return assemble(Weibull, **dict(zip(WEIBULL, parameters, strict=True)))


@kernel
def _rates_of_rows(model: RateModel, volume: SensitiveVolume, box: OwnBox, curve: Curve) -> Array:
    by_row = jax.vmap(curve_rates, (None, None, 0, 0))
    return jax.vmap(by_row, (None, None, 0, 0))(model, volume, box, curve)


def _proton_curves(values: PartDesign) -> dict[str, Curve]:
    """Of all rows, by the first key of each kind."""
    return {
        PROTON_WEIBULL[0]: weibull_of([getattr(values, key) for key in PROTON_WEIBULL]),
        BENDEL[0]: assemble(Bendel, a=values.bendel_a, b=values.bendel_b),
    }


@kernel
def irradiation_of(
    rows: Rows,
    values: PartDesign,
    of_assemblies: list[Vector],
    others: dict[tuple[int, int], Curve],
) -> Irradiation:
    """By group and row. ``of_assemblies`` holds the energy and the fluence of each row's assembly,
    and ``others`` the proton curves that no keys describe."""
    known = rows.proton_runs
    energies = jnp.stack([values.proton_mev, of_assemblies[0], known.table_mev], axis=-1)
    fluences = jnp.stack([values.proton_fluence, of_assemblies[1], known.table_fluence], axis=-1)
    fluences, sigmas = fluences * known.copies, jnp.zeros_like(energies)
    for key, curve in _proton_curves(values).items():
        own = jax.vmap(curve, in_axes=-1, out_axes=-1)(energies)
        sigmas = jnp.where(getattr(rows.evidence.given, key)[..., None], own, sigmas)
    for place, curve in others.items():
        sigmas = sigmas.at[place].set(curve(energies[place]))
    return Irradiation(energies, fluences, values.bits * jnp.sum(fluences * sigmas, axis=-1))


def _curves_of(values: PartDesign) -> Weibull:
    return weibull_of([values.sigma_sat * values.bits, values.onset, values.width, values.shape])


@kernel_with(5)
def known_ratios(
    tables: ShieldTables,
    rows: Rows,
    values: PartDesign,
    shields: Vector,
    volume: SensitiveVolume,
    measured: tuple[str, ...],
) -> Array:
    """What its shield makes of those rates: by group, row, spectrum, and ions or protons."""

    def of_row(row: Rows, values: PartDesign, shield: Vector) -> Array:
        ratios = tables.ratios(shield)
        found = OwnBox.of_rows(row, values).ratios(ratios, volume, _curves_of(values))
        for key in measured:
            own = ratios.of_proton_curve(_proton_curves(values)[key])
            found = jnp.where(getattr(row.evidence.given, key), found.at[:, 1].set(own), found)
        return found

    of_group = jax.checkpoint(jax.vmap(of_row))
    return lax.map(lambda group: of_group(*group), (rows, values, shields))


def known_rates(
    rows: Rows,
    values: PartDesign,
    volume: SensitiveVolume,
    model: RateModel,
    protons: ProtonSpectrum,
    measured: Sequence[str],
) -> tuple[Vector, Vector]:
    """By group and row: the rates of its Weibull, or of its ``measured`` kind of proton curve."""
    given = rows.evidence.given
    rates = _rates_of_rows(model, volume, OwnBox.of_rows(rows, values), _curves_of(values))
    xp = numpy_for(rates, values, given)
    of_ions, of_protons = xp.moveaxis(xp.asarray(rates), -1, 0)
    for key in measured:
        rate = xp.asarray(fold(_proton_curves(values)[key], protons._padded()))
        of_protons = xp.where(getattr(given, key), values.bits * rate, of_protons)
    return of_ions, of_protons


def _tabulated_rates(
    tables: Tables, volume: SensitiveVolume, row: Group, drawn: Drawn
) -> tuple[Array, Array]:
    log_shape = OwnBox.of_rows(row.rows, row.values).log_shape(volume, drawn.log_sigma)
    curves = weibull_of([drawn.sigma_sat, drawn.onset, drawn.width, drawn.shape])
    in_each = jax.vmap(rates_per_cm2, (0, None, None, None))
    # As one product, since jaxlib 0.10.2 adds the slopes of two wrongly under float32 ``jacrev``.
    both = jnp.stack(in_each(tables.onset, drawn.pair, curves, log_shape))
    if ratios := tables.ratios(row.shield):
        both *= jnp.stack(ratios.of_draws(drawn.pair, drawn.onset, log_shape))
    of_ions, of_protons = both * drawn.sigma_sat[None, None]
    return of_ions, of_protons


def _posterior_draws(setting: Setting, row: Rows, chunk: Vector) -> Array:
    """By term, parameter and sample."""
    assert setting.draws is not None
    return jnp.asarray(setting.draws)[row.posterior, :, :, chunk].astype(float)


def _die_cut(draws: Array, row: Rows, values: PartDesign) -> Array:
    """ln of the weights of a posterior's draws."""
    largest = draws[:, 0].sum(axis=0) * jnp.maximum(values.bits, row.tested_bits)
    cut = within_the_die(vector_log(jnp.maximum(largest, 1e-30)), values.die_area_cm2)
    return jnp.where(row.evidence.given.die_area_cm2, cut, 0.0)


def _with_the_kernel(
    setting: Setting, tables: Tables, group: Group, chunk: Vector, sampled: Sampled
) -> Sampled:
    """Replace the rates of the rows that the onset table does not hold."""
    rows, drawn = group.rows, sampled.curves
    size = len(drawn.onset)
    (slots,) = jnp.nonzero(rows.needs_kernel, size=setting.features.kernel_slots, fill_value=size)

    def of_row(own: Group, terms: Array, log_weight: Array) -> tuple[Array, ...]:
        row, values = own.rows, own.values
        if setting.draws is not None:
            draws = _posterior_draws(setting, row, chunk)
            terms = jnp.concatenate([terms, terms.at[0, 0].set(0.0)])[: len(draws)]
            terms = jnp.where(row.posterior >= 0, draws.at[:, 0].multiply(values.bits), terms)
            log_weight = jnp.where(row.posterior >= 0, _die_cut(draws, row, values), log_weight)
        first, *second = map(weibull_of, terms)
        curves = assemble(TwoWeibulls, terms=(first, *second)) if second else first
        volume, box = setting.volume, OwnBox.of_rows(row, values)

        def in_spectrum(model: RateModel) -> Array:
            return jax.vmap(lambda curve: curve_rates(model, volume, box, curve), 0, 1)(curves)

        rates = lax.map(in_spectrum, tables.kernel)
        if ratios := tables.ratios(own.shield):
            rates *= jax.vmap(lambda curve: box.ratios(ratios, volume, curve), 0, 2)(curves)
        return rates, log_weight

    def of_slot(used: Array, *row: *tuple[Group, Array, Array]) -> tuple[Array, ...]:
        unused = jnp.zeros((sampled.ions.shape[1], 2, row[-1].size)), row[-1]
        return lax.cond(used, lambda: of_row(*row), lambda: unused)

    terms = jnp.stack([drawn.sigma_sat, drawn.onset, drawn.width, drawn.shape], axis=1)[:, None]
    chosen = jax.tree.map(lambda x: x[slots], (group, terms, sampled.log_weights))
    rates, log_weights = lax.map(lambda one: jax.checkpoint(of_slot)(*one), (slots < size, *chosen))
    return sampled._replace(
        ions=sampled.ions.at[slots].set(rates[:, :, 0], mode="drop"),
        protons=sampled.protons.at[slots].set(rates[:, :, 1], mode="drop"),
        log_weights=sampled.log_weights.at[slots].set(log_weights, mode="drop"),
    )


def _drawn(
    setting: Setting, rows: Rows, keys: Keys, chunk: Vector, size: int
) -> tuple[Drawn, Array]:
    """The curves from the priors, and the uniforms. Those follow from the seed, a row's stream and
    the chunk alone."""

    def uniforms(stream: Vector) -> Array:
        key = jax.random.fold_in(jax.random.fold_in(key_of(stream), setting.seed), chunk)
        # Each new key is two random words, where ``uniform`` would make one in that time.
        words = jax.random.key_data(jax.random.split(key, 3 * size)).reshape(6, size)
        if keys.beam is not None:
            # From a key of their own, so that a proton run changes no other draw.
            more = jax.random.split(jax.random.fold_in(key, _PROTON_STREAM), size)
            words = jnp.concatenate([words, jax.random.key_data(more).T])
        return ((words >> 9).astype(float) + 0.5) / 2**23

    uniform = jax.vmap(uniforms)(rows.stream)
    many_runs = jnp.any(has_many_runs(rows.evidence))
    pairs = jnp.asarray(setting.pairs)

    def draw(row: Rows, own: Keys, uniform: Array) -> Drawn:
        drawn = draw_curves(row.evidence, own.values, pairs, uniform[:4], many_runs)
        if own.beam is None:
            return drawn
        is_measured = row.evidence.given.sigma | row.evidence.given.sigma_sat
        return with_proton_runs(drawn, row.proton_runs, own.beam, is_measured, uniform[6])

    return if_any(_is_drawn(rows), lambda: jax.vmap(draw)(rows, keys, uniform)), uniform


def _is_drawn(rows: Rows) -> Vector:
    return ~rows.one_curve & (rows.posterior < 0)


def log_weights_at(setting: Setting, rows: Rows, keys: Keys, chunk: Vector, size: int) -> Array:
    """Those that ``sample_group`` gives for these keys, without the work for the rates."""
    found = _drawn(setting, rows, keys, chunk, size)[0].log_weight
    if setting.draws is None:
        return found
    cut = jax.vmap(lambda row, own: _die_cut(_posterior_draws(setting, row, chunk), row, own))
    return jnp.where(rows.posterior[:, None] >= 0, cut(rows, keys.values), found)


def _after_runs(tables: Tables, row: Group, draws: ProtonDraws) -> Array:
    shapes = tables.proton_shapes
    assert shapes is not None and row.beam is not None
    if ratios := tables.ratios(row.shield):
        shapes = shapes._replace(per_cm2=shapes.per_cm2 * ratios.of_shapes())
    return rates_after_runs(draws, row.rows.proton_runs, row.beam, shapes, row.known_protons)


def sample_group(
    setting: Setting, tables: Tables, group: Group, chunk: Vector, size: int
) -> Sampled:
    rows = group.rows
    drawn, uniform = _drawn(setting, rows, Keys(group.values, group.beam), chunk, size)
    look_up = jax.vmap(_tabulated_rates, (None, None, 0, 0))
    rates = if_any(
        _is_drawn(rows) & ~rows.needs_kernel,
        lambda: look_up(tables, setting.volume, group, drawn),
    )
    sampled = Sampled(*rates, drawn.log_weight, drawn)
    if tables.kernel is not None:
        sampled = lax.cond(
            jnp.any(rows.needs_kernel),
            lambda: _with_the_kernel(setting, tables, group, chunk, sampled),
            lambda: sampled,
        )

    levels = (uniform[:, 4] * setting.factors.shape[1]).astype(jnp.int32)
    factor = jnp.asarray(setting.factors)[rows.factors[:, None], levels][:, None]
    # An estimate of the protons is off by the same factor in every spectrum.
    deviation = rows.proton_deviation[:, None]
    scatter = if_any(deviation, lambda: deviation * normal_quantile(uniform[:, 5]))[:, None]
    one_curve, measured = rows.one_curve[:, None, None], group.known_protons[:, None, None]
    ions = jnp.where(one_curve, group.known[:, :, :1], sampled.ions)
    protons = jnp.where(one_curve | measured, group.known[:, :, 1:], sampled.protons)
    scattered = protons * factor * vector_exp(scatter) * rows.proton_margin[:, None, None]
    if tables.proton_shapes is not None and group.beam is not None:
        # A count is uncertain even where the curve is taken as exact.
        varies = (deviation > 0) | (jnp.asarray(rows.proton_runs.events)[:, None] > 0)
        normal = jnp.where(varies, normal_quantile(uniform[:, 5]), 0.0)
        draws = ProtonDraws(protons * factor, factor[:, 0], normal, uniform[:, 7])
        after = jax.vmap(functools.partial(_after_runs, tables))
        is_tested = jnp.any(rows.proton_runs.copies > 0, axis=1)[:, None, None]
        scattered = jnp.where(is_tested, if_any(is_tested, lambda: after(group, draws)), scattered)
    return sampled._replace(ions=ions * factor, protons=scattered)
