"""A whole mission as one pure function, from its design to its outcome."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.checks import check_type
from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import if_any, one_minus_exp
from jaxsee._core.part_keys import BENDEL, PROTON_WEIBULL
from jaxsee._core.platforms import in_blocks
from jaxsee._core.pytree import label, pytree, static, updated
from jaxsee._core.tracing import nan_unless, numpy_for
from jaxsee._core.types import Real, Vector
from jaxsee.batching import Progress
from jaxsee.curves import Bendel, Curve, Weibull
from jaxsee.environment.shielded import Environment, Source
from jaxsee.fit.posterior import Posterior
from jaxsee.prediction.rate_model import RateModel
from jaxsee.rate.heavy_ion import checked_volume
from jaxsee.rate.proton import proton_rate
from jaxsee.system import combining, sampling, stacking
from jaxsee.system.combining import Chunk, Signed
from jaxsee.system.design import Design, Outcome, PartDesign, checked_design
from jaxsee.system.mission import Mission
from jaxsee.system.sampling import Group, Setting, Tables
from jaxsee.system.stacking import BLOCK, CHUNKS, Blocks, Rows
from jaxsee.system.surroundings import Surroundings, surroundings_of, with_dose
from jaxsee.units import DAYS_PER_YEAR


class _Traits(NamedTuple):
    """What decides the code that is compiled. ``measured`` has the first key of each kind of
    proton curve that some row has."""

    protons: bool
    proton_estimate: str
    measured: tuple[str, ...]
    needs_kernel: bool
    has_outages: bool


@pytree
class MissionModel:
    """A mission as one function that JAX can compile, vectorise and differentiate.

    ``mission_model`` makes one. It is a pytree, so it can be passed into ``jit``.

    Attributes:
        design: The mission's own numbers.
        rows: The name and the effect of each part, in the order of ``design.parts``. Inside a
            transformation that takes the model as an argument, it is empty.

    Examples:
        >>> import dataclasses
        >>> import jaxsee as see
        >>> model = see.mission_model(see.read_mission("examples/cubesat.toml"))
        >>> shorter = dataclasses.replace(model.design, years=1.0)
        >>> bool(model.evaluate(shorter).loss < model.evaluate(model.design).loss)
        True
    """

    design: Design
    rows: tuple[tuple[str, str], ...] = label(stand_in=lambda _: ())
    _traits: _Traits = static()
    _surroundings: Surroundings
    _setting: Setting
    _given: PartDesign
    _stacked: Rows
    _blocks: Blocks
    _flux_deviation: Real
    # Those that no keys describe, by the group and the row of their part.
    _proton_curves: dict[tuple[int, int], Curve]

    def evaluate(self, design: Design) -> Outcome:
        """The outcome of a design. It is pure, so ``jit``, ``vmap`` and ``grad`` work on it.

        The random numbers are those of the mission's seed, whatever the design. A bad value raises
        an error, or gives NaN if it is traced.

        Args:
            design: ``design``, or a copy of it with other numbers.

        Returns:
            The chance of loss, the dose and the outages.
        """
        design = checked_design(design, self.design, self._given)
        spectra = self._surroundings.spectra(design)
        each = [spectra.steady, *filter(None, [spectra.solar])]
        tables, groups = self._prepared(design, each)
        chunks = self._chunks(spectra.solar_deviation)
        # A NaN in any value must reach every figure, also through a table's index.
        numbers = jax.tree.leaves((design, spectra.whole))
        xp = numpy_for(numbers)
        valid = xp.all(xp.array([xp.all(xp.isfinite(xp.asarray(one))) for one in numbers]))
        loss, log_survival, outages, uptime = _outcome(
            self._setting, tables, groups, chunks, design.years, valid
        )
        availability = None if self._traits.has_outages else uptime
        dose = self._surroundings.dose_rad(design)
        return Outcome(loss, log_survival, dose, outages, availability)

    def _chunks(self, solar_deviation: Real) -> Chunk:
        return combining.chunks_of(self._blocks, self._flux_deviation, solar_deviation)

    def _rate_model(self, spectra: Environment | Source) -> RateModel:
        spectra = spectra if self._traits.protons else updated(spectra, protons=None)
        return sampling.rate_model(spectra, self._setting.volume, self._traits.proton_estimate)

    def _values(self, design: Design) -> PartDesign:
        """By group and row."""
        rows = self._stacked

        def stacked(values: Vector) -> Vector:
            xp = numpy_for(values, rows)
            return xp.where(rows.copies > 0, xp.asarray(values)[rows.place], 1.0)

        return jax.tree.map(stacked, design.parts)

    def _prepared(
        self, design: Design, spectra: Sequence[Environment | Source]
    ) -> tuple[Tables, Group]:
        """All that the sampling needs and that is the same in each sample."""
        rows, traits, values = self._stacked, self._traits, self._values(design)
        models = [self._rate_model(one) for one in spectra]
        given, known = rows.evidence.given, []
        others = np.zeros((len(self._proton_curves), *np.shape(rows.place)), bool)
        for mask, place in zip(others, self._proton_curves, strict=True):
            mask[place] = True
        for one, model in zip(spectra, models, strict=True):
            protons = (traits.protons and one.protons) or sampling.NO_PROTONS
            of_ions, of_protons = sampling.known_rates(
                rows, values, self._setting.volume, model, protons, traits.measured
            )
            for mask, curve in zip(others, self._proton_curves.values(), strict=True):
                rate = values.bits * proton_rate(curve, protons)
                of_protons = numpy_for(rate, of_protons).where(mask, rate, of_protons)
            known.append([of_ions, of_protons])
        xp = numpy_for(known)
        has_protons = given.proton_sigma_sat | given.bendel_a | others.any(axis=0)
        group = Group(rows, values, xp.transpose(xp.array(known), (2, 3, 0, 1)), has_protons)
        return sampling.tables_of(models, self._setting.pairs, traits.needs_kernel), group


def _of_a_group(
    setting: Setting, tables: Tables, group: Group, chunk: Chunk, number: Array, days: Real
) -> tuple[Signed, Array]:
    """The survival of its devices in each block, and the sum of its recoverable rates."""
    rows = group.rows
    sampled = sampling.sample_group(setting, tables, group, number, chunk.counts.size * BLOCK)
    rates = sampled.ions + sampled.protons
    events = combining.by_device(rows, days * chunk.daily(rates, rates.shape[1] > 1))
    weights = combining.weights_of(combining.by_device(rows, sampled.log_weights), chunk)
    weighted = jnp.sum(rates.sum(axis=1) * combining.weights_of(sampled.log_weights, chunk), axis=1)
    recoverable = jnp.sum(jnp.where(rows.destructive, 0.0, rows.copies * weighted))
    return combining.block_survival(rows, events, weights, chunk), recoverable


@kernel
def _outcome(
    setting: Setting, tables: Tables, groups: Group, chunks: Chunk, years: Real, valid: Vector
) -> tuple[Array, Array, Array, Array]:
    """The loss, ln survival, the outages a year, and the availability if there are none."""

    # The gradient computes each piece again, where storing them would take gigabytes.
    @jax.checkpoint
    def piece(group: Group, chunk: Chunk, number: Array) -> tuple[Signed, Array]:
        is_used = jnp.any(group.rows.copies > 0) & (chunk.counts[0] > 0)
        # A GPU computes an empty chunk too, where a mean over no samples would give NaN slopes.
        chunk = chunk._replace(counts=jnp.where(is_used, chunk.counts, 1.0))
        days = years * DAYS_PER_YEAR
        found = if_any(is_used, lambda: _of_a_group(setting, tables, group, chunk, number, days))
        return jax.tree.map(lambda values: jnp.where(is_used, values, 0.0), found)

    def of_all_chunks(group: Group) -> tuple[Signed, Array]:
        at_once = stacking.chunks_at_once(group.rows.copies.size, chunks.counts[0].size * BLOCK)
        return in_blocks(lambda one: piece(group, *one), (chunks, jnp.arange(CHUNKS)), at_once)

    pieces, recoverable = lax.map(of_all_chunks, groups)
    product = Signed(pieces.log.sum(axis=0), pieces.negatives.sum(axis=0))
    log_survival = nan_unless(valid, combining.log_mean_survival(product, chunks.counts))
    # The fluxes are independent of the parts, so their means multiply.
    samples = chunks.counts.sum()
    daily = recoverable.sum() / samples * jnp.sum(chunks.flux * chunks.counts) / samples
    outages, uptime = nan_unless(valid, jnp.stack([daily * DAYS_PER_YEAR, 1.0]))
    return one_minus_exp(0.0 - log_survival), log_survival, outages, uptime


def posteriors_of(mission: Mission, progress: Progress | None = None) -> dict[int, Posterior]:
    """Of the parts with runs, by their place."""
    places = [place for place, part in enumerate(mission.parts) if part.category == "runs"]
    found = {}
    for place in places:
        found[place] = stacking.posterior_of(mission.parts[place], mission)
        if progress:
            progress(len(found), len(mission.parts))
    return found


def model_of(mission: Mission, posteriors: Mapping[int, Posterior]) -> MissionModel:
    """Without its dose, which can take seconds and which no rate needs."""
    parts, rows = mission.parts, stacking.stacked_rows(mission, posteriors)
    values, given = stacking.design_of(parts)
    surroundings, design = surroundings_of(mission, Design(mission.years, None, None, None, values))
    traits = _Traits(
        mission.protons,
        mission.proton_estimate,
        tuple(key for key in (PROTON_WEIBULL[0], BENDEL[0]) if getattr(given, key).any()),
        bool(np.any(rows.needs_kernel)),
        not all(part.destructive for part in parts),
    )
    setting = Setting(
        np.array(mission.seed, np.uint32),
        checked_volume(mission.volume),
        np.array(mission.priors["shapes"]["pairs"], float),
        stacking.factor_tables(mission.priors),
        stacking.stacked_draws(list(posteriors.values()), mission),
    )
    curves = {at: parts[place].proton_curve for at, place in stacking.places_in(rows).items()}
    return MissionModel(
        design,
        tuple((part.name, part.effect) for part in parts),
        traits,
        surroundings,
        setting,
        given,
        rows,
        stacking.blocks_of(mission.samples, mission.seed),
        math.log(mission.environment_spread),
        {at: one for at, one in curves.items() if one and not isinstance(one, Weibull | Bendel)},
    )


def mission_model(mission: Mission) -> MissionModel:
    """Turn a mission into one pure function of its design.

    This is the set-up: it fits the run tables, and fixes the random numbers by the mission's seed.
    Each sample has one curve for each part, a factor on all fluxes, and a solar fluence. Evidence
    acts through the weights w of the curves. With a part's expected events x and its spares:

        loss = 1 − mean over the environment of Π_parts mean of w · P(enough copies survive x)

    ``assess`` reports the same loss, with the assumptions and the warnings. Read those first.

    Args:
        mission: The parts, the environment and the duration.

    Returns:
        The model, with the mission's own ``design``.

    Examples:
        >>> import dataclasses
        >>> import jaxsee as see
        >>> space = see.space_environment("iss", shield_g_cm2=1.0)
        >>> radio = see.Part("Radio", "SEL", null_let=37.0, null_fluence=1e5)
        >>> model = see.mission_model(see.Mission([radio], space, years=2))
        >>> parts = dataclasses.replace(model.design.parts, null_fluence=[1e7])
        >>> tested = dataclasses.replace(model.design, parts=parts)
        >>> bool(model.evaluate(tested).loss < model.evaluate(model.design).loss)
        True
    """
    check_type("mission", mission, Mission, "a Mission, such as read_mission gives")
    model = model_of(mission, posteriors_of(mission))
    return updated(model, _surroundings=with_dose(model._surroundings, model.design))
