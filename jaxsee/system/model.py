"""A whole mission as one pure function, from its design to its outcome."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsee._core.checks import check_type
from jaxsee._core.part_keys import BENDEL, PROTON_RUN, PROTON_WEIBULL
from jaxsee._core.pytree import label, pytree, static, updated
from jaxsee._core.tracing import numpy_for
from jaxsee._core.types import Real, Vector
from jaxsee.batching import Progress
from jaxsee.curves import Bendel, Curve, Weibull
from jaxsee.environment.depth_curves import Depths
from jaxsee.environment.shielded import Environment, Source
from jaxsee.fit.posterior import Posterior
from jaxsee.prediction.bunching.patterns import BAND_NAMES, Pattern
from jaxsee.prediction.rate_model import RateModel
from jaxsee.rate.heavy_ion import checked_volume
from jaxsee.rate.proton import proton_rate
from jaxsee.rate.proton_shapes import unit_rates
from jaxsee.rate.shield_ratios import node_weights, shield_tables
from jaxsee.spectra import ProtonSpectrum
from jaxsee.system import sampling, stacking
from jaxsee.system.blocks import Chunk, chunks_of
from jaxsee.system.design import Design, Given, Outcome, PartDesign, checked_design
from jaxsee.system.doses import doses_of
from jaxsee.system.mission import Mission
from jaxsee.system.outages import Sky
from jaxsee.system.outcome import Inputs, outcome_of
from jaxsee.system.protection import Protection, protection_of
from jaxsee.system.proton_evidence import ShapeRates
from jaxsee.system.sampling import Group, Keys, Setting, Tables
from jaxsee.system.shields import Shields, outside_fluxes, shields_of
from jaxsee.system.stacking import Blocks, Rows
from jaxsee.system.surroundings import Spectra, Surroundings, surroundings_of, with_dose
from jaxsee.system.tolerance_keys import material_of
from jaxsee.units import DAYS_PER_YEAR


class _Traits(NamedTuple):
    """What decides the code that is compiled. ``measured`` has the first key of each kind of
    proton curve that some row has."""

    protons: bool
    proton_estimate: str
    measured: tuple[str, ...]
    needs_kernel: bool
    is_timed: bool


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
    _given: Given
    _stacked: Rows
    _blocks: Blocks
    _flux_deviation: Real
    # Those that no keys describe, by the group and the row of their part.
    _proton_curves: dict[tuple[int, int], Curve]
    _shields: Shields | None
    _is_gaas: Vector

    def evaluate(self, design: Design) -> Outcome:
        """The outcome of a design. It is pure, so ``jit``, ``vmap`` and ``grad`` work on it.

        The random numbers are those of the mission's seed, whatever the design. A bad value raises
        an error, or gives NaN if it is traced.

        Args:
            design: ``design``, or a copy of it with other numbers.

        Returns:
            The chance of loss, the dose and the damage, the outages and the availability.
        """
        design = self._checked(design)
        return updated(self._outcomes(design)[0], **self._doses(design))

    def _checked(self, design: Design) -> Design:
        return checked_design(design, self.design, self._given)

    def _inputs(self, design: Design) -> Inputs:
        spectra = self._spectra(design)
        further = self._further_spectra(design, spectra)
        tables, groups = self._prepared(design, spectra, further)
        if self._setting.features.weighted:
            groups = groups._replace(own=self._keys(self.design))
        sky = self._sky(design, spectra, list(further))
        chunks = self._chunks(spectra.solar_deviation)
        # A NaN in any value must reach every figure, also through a table's index.
        numbers = jax.tree.leaves((design, spectra.whole, groups.shield))
        xp = numpy_for(numbers)
        valid = xp.all(xp.array([xp.all(xp.isfinite(xp.asarray(one))) for one in numbers]))
        return Inputs(tables, groups, chunks, sky, valid)

    def _outcomes(self, design: Design, *changes: Callable[[Rows], Rows]) -> list[Outcome]:
        """Without the dose. One more follows for each change to the rows, on the same draws."""
        inputs = self._inputs(design)
        cases, groups = [inputs], inputs.groups
        for change in changes:
            cases.append(inputs._replace(groups=groups._replace(rows=change(groups.rows))))
        found = [outcome_of(self._setting, one) for one in cases]
        if self._traits.is_timed:
            return found
        return [updated(one, availability=None, downtime_hours_per_year=None) for one in found]

    def _doses(self, design: Design) -> dict[str, Vector]:
        """The fields of the outcome for the dose and the damage."""
        if not self._surroundings.has_dose:
            return {}
        fluences, shield = self._surroundings.fluences(design), self._surroundings.shield(design)
        sectors = self._shields.of_rows(design) if self._shields else None
        found = doses_of(fluences, Depths.checked(shield, "sphere"), sectors, self._is_gaas)
        return found._asdict()

    def _tabulated(self, design: Design) -> Design:
        """The design behind whose shield the tables are made. If parts have shields of their own,
        that stays the mission's first one, so that their rates do not move with it."""
        return updated(design, shield_g_cm2=self.design.shield_g_cm2) if self._shields else design

    def _spectra(self, design: Design) -> Spectra:
        return self._surroundings.spectra(self._tabulated(design))

    @property
    def _follows_the_track(self) -> bool:
        """Whether any figure grows faster than the rate, on an orbit that is known."""
        features = self._setting.features
        return (features.codes or features.masks) and self._surroundings.flight is not None

    def _further_spectra(self, design: Design, spectra: Spectra) -> dict[str, Environment | Source]:
        """Those that the outcome needs after the steady one, by name."""
        found: dict[str, Environment | Source] = {"solar": spectra.solar} if spectra.solar else {}
        if self._follows_the_track:
            if solar := [source for source in spectra.whole.sources if source.event]:
                found["solar"] = solar[0]
            bands = self._surroundings.cosmic_bands(self._tabulated(design), spectra)
            found |= {one.name: one for one in bands}
        return found

    def _sky(
        self, design: Design, spectra: Spectra, further: list[str], worst_day: str | None = None
    ) -> Sky:
        """``further`` names the spectra after the first, and ``worst_day`` one of them."""
        patterns: tuple[Pattern | None, Pattern | None] = None, None
        if self._follows_the_track:
            patterns = self._surroundings.patterns(design, worst_day is not None)
        places = {name: place for place, name in enumerate(further, 1)}
        cosmic = tuple(places[name] for name in BAND_NAMES if name in places)
        solar, worst = places.get("solar"), places.get(worst_day or "")
        days = design.years * DAYS_PER_YEAR
        return Sky(days, *patterns, spectra.solar is not None, cosmic, solar, worst)

    def _chunks(self, solar_deviation: Real) -> Chunk:
        return chunks_of(self._blocks, self._flux_deviation, solar_deviation)

    def _rate_model(self, spectra: Environment | Source) -> RateModel:
        spectra = spectra if self._traits.protons else updated(spectra, protons=None)
        return sampling.rate_model(spectra, self._setting.volume, self._traits.proton_estimate)

    def _of_assemblies(self, design: Design, key: str) -> Vector:
        """By group and row."""
        listed = getattr(design.assemblies, key) if design.assemblies else np.ones(0)
        # The place −1, of a row whose assembly is not listed, finds the 1 at the end.
        return numpy_for(self._stacked, listed).append(listed, 1.0)[self._stacked.assembly_place]

    def _keys(self, design: Design) -> Keys:
        """By group and row."""
        rows = self._stacked

        def stacked(values: Vector) -> Vector:
            xp = numpy_for(values, rows)
            return xp.where(rows.device.copies > 0, xp.asarray(values)[rows.place], 1.0)

        values = jax.tree.map(stacked, design.parts)
        if not self._setting.features.proton_runs:
            return Keys(values, None)
        run = [self._of_assemblies(design, key) for key in PROTON_RUN[:2]]
        return Keys(values, sampling.irradiation_of(rows, values, run, self._proton_curves))

    def _protection(self, design: Design, values: PartDesign) -> Protection | None:
        if not self._setting.features.protected:
            return None
        duty = self._of_assemblies(design, "duty")
        return protection_of(self._stacked, values, duty, design.years)

    def _protons_of(self, spectra: Environment | Source) -> ProtonSpectrum:
        return (self._traits.protons and spectra.protons) or sampling.NO_PROTONS

    def _prepared(
        self, design: Design, flown: Spectra, further: Mapping[str, Environment | Source]
    ) -> tuple[Tables, Group]:
        """All that the sampling needs and that is the same in each sample."""
        rows, traits, (values, beam) = self._stacked, self._traits, self._keys(design)
        spectra = [flown.steady, *further.values()]
        models = [self._rate_model(one) for one in spectra]
        tables = sampling.tables_of(models, self._setting.pairs, traits.needs_kernel)
        shields = None
        if self._shields:
            tables, shields = self._with_shields(tables, design, outside_fluxes(flown, further))
        given, volume = rows.evidence.given, self._setting.volume
        protons = list(map(self._protons_of, spectra))
        known = [
            sampling.known_rates(rows, values, volume, *each, traits.measured)
            for each in zip(models, protons, strict=True)
        ]
        xp = numpy_for(known, self._proton_curves, shields)
        by_row = xp.transpose(xp.array(known), (2, 3, 0, 1))
        if tables.shields and shields is not None:
            inputs = rows, values, shields, volume, traits.measured
            by_row = by_row * xp.asarray(sampling.known_ratios(tables.shields, *inputs))
        has_protons = given.proton_sigma_sat | given.bendel_a
        for place, curve in self._proton_curves.items():
            rates = values.bits[place] * xp.stack([proton_rate(curve, one) for one in protons])
            if shields is not None and (ratios := tables.ratios(shields[place])):
                rates = rates * xp.asarray(ratios.of_proton_curve(curve))
            mask = np.zeros(np.shape(by_row), bool)
            mask[(*place, ..., 1)] = True
            by_row = xp.where(mask, rates[None, None, :, None], by_row)
            has_protons = has_protons | mask.any(axis=(2, 3))
        by_row = xp.where(rows.has_curve[..., None, None], by_row, 0.0)
        protection = self._protection(design, values)
        if beam is not None:
            per_cm2 = jnp.stack([unit_rates(one._padded()) for one in protons])
            # Solar particles that are drawn come second.
            is_flown = np.arange(len(spectra)) <= (flown.solar is not None)
            tables = tables._replace(proton_shapes=ShapeRates(per_cm2, is_flown.astype(float)))
        return tables, Group(rows, values, beam, by_row, has_protons, protection, None, shields)

    def _with_shields(
        self, tables: Tables, design: Design, outside: Vector
    ) -> tuple[Tables, Vector]:
        """Also the weights of each row's shield, by group and row."""
        assert self._shields is not None
        sectors = self._shields.of_rows(design)
        xp = numpy_for(sectors, self._stacked)
        own = node_weights(*(xp.asarray(one)[self._stacked.place] for one in sectors))
        reference = node_weights(*self._shields.of_the_mission)
        xp = numpy_for(own, reference)
        needed = xp.asarray(reference.needed) | xp.asarray(own.needed).any(axis=(0, 1))
        found = shield_tables(
            outside,
            sampling.volume_of_tables(self._setting.volume),
            self._setting.pairs,
            reference._replace(needed=needed),
            self._traits.proton_estimate,
            1 if self._surroundings.proton_ionisation else 2,
        )
        return tables._replace(shields=found), xp.asarray(own.weights)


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
    parts, rows = mission.parts, stacking.stacked_rows(mission, posteriors)
    values, given = stacking.design_of(parts)
    assemblies, given_of_assemblies = stacking.design_of_assemblies(mission.assemblies)
    design = Design(mission.years, None, None, None, values, assemblies)
    surroundings, design = surroundings_of(mission, design)
    traits = _Traits(
        mission.protons,
        mission.proton_estimate,
        tuple(key for key in (PROTON_WEIBULL[0], BENDEL[0]) if getattr(given, key).any()),
        bool(np.any(rows.needs_kernel)),
        not any(part._missing_time for part in parts),
    )
    setting = Setting(
        np.array(mission.seed, np.uint32),
        checked_volume(mission.volume),
        np.array(mission.priors["shapes"]["pairs"], float),
        stacking.factor_tables(mission.priors),
        stacking.stacked_draws(list(posteriors.values()), mission),
        stacking.features_of(mission, rows),
    )
    curves = {at: parts[place].proton_curve for at, place in stacking.places_in(rows).items()}
    return MissionModel(
        design,
        tuple((part.name, part.effect) for part in parts),
        traits,
        with_dose(surroundings, design),
        setting,
        Given(given, given_of_assemblies),
        rows,
        stacking.blocks_of(mission.samples, mission.seed),
        math.log(mission.environment_spread),
        {at: one for at, one in curves.items() if one and not isinstance(one, Weibull | Bendel)},
        shields_of(mission, surroundings),
        np.array([material_of(part) == "GaAs" for part in parts]),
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
    return model_of(mission, posteriors_of(mission))
