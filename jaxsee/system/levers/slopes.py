"""The slopes of a mission's loss and downtime in the shield, tests and protection of each row.

``jax.grad`` of the whole model gives most of these, but takes several times as long as an
assessment, to compile and to run. Most of that goes into the tables and the draws, and there each
row depends on its own keys alone. So one small step of all rows at once gives the slope of every
draw, and the gradient is only taken from the draws onwards.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.kernels import in_float32, kernel
from jaxsee._core.numerics import if_any
from jaxsee._core.pytree import updated
from jaxsee._core.types import Real, Vector
from jaxsee.system.blocks import Chunk
from jaxsee.system.outcome import (
    Draws,
    Inputs,
    Interruptions,
    Piece,
    for_each_piece,
    interruptions_of,
    outcome_from,
    survival_of,
)
from jaxsee.system.protection import protection_of
from jaxsee.system.sampling import Group, Setting, Tables, sample_group
from jaxsee.system.stacking import BLOCK
from jaxsee.units import DAYS_PER_YEAR


class RowSlopes(NamedTuple):
    """By group and row. The first two are for the step that was made. Those of the protection are
    in the share that is caught of what is now missed, and in ln of the period."""

    shield: Vector
    fluence: Vector
    coverage: Vector
    scrub_hours: Vector


class _Pull(NamedTuple):
    """The slopes of the loss and of the downtime in what each piece gives."""

    log_survival: Vector
    interruptions: Interruptions


@kernel
def _pull_of(pieces: Piece, inputs: Inputs) -> _Pull:
    def both(pieces: Piece) -> Array:
        """The two rest on different fields of the pieces, so one gradient holds both."""
        outcome = outcome_from(pieces, inputs)
        assert outcome.downtime_hours_per_year is not None
        return outcome.loss + jnp.nan_to_num(outcome.downtime_hours_per_year)

    slopes = jax.grad(both)(pieces)
    return _Pull(slopes.survival.log[:, :, 0], slopes.interruptions)


def _moved(group: Group, cases: Draws, steps: RowSlopes, days: Real) -> tuple[Group, Draws]:
    """``cases`` are the draws of the mission's own design, and after each of the first steps."""

    def moved(values: Array) -> Array:
        own, shielded, tested = values
        by_row = (-1, *[1] * (own.ndim - 1))
        of_shields = steps.shield.reshape(by_row) * (shielded - own)
        return own + of_shields + steps.fluence.reshape(by_row) * (tested - own)

    if group.protection is not None:
        keys = group.values
        coverage = keys.coverage + steps.coverage * (1 - keys.coverage)
        longer = 1 + steps.scrub_hours
        keys = updated(keys, coverage=coverage, scrub_hours=keys.scrub_hours * longer)
        assembly_duty = group.protection.duty / keys.duty
        protection = protection_of(group.rows, keys, assembly_duty, days / DAYS_PER_YEAR)
        group = group._replace(protection=protection)
    return group, Draws(*map(moved, cases))


@kernel
def _row_slopes(
    setting: Setting, inputs: Inputs, tables: Tables, groups: Group, pull: _Pull, wanted: Vector
) -> tuple[RowSlopes, RowSlopes]:
    """``tables`` are by case, and ``groups`` by group and case."""
    sky = inputs.sky

    def piece(of_group: tuple[Group, _Pull], chunk: Chunk, number: Array) -> tuple[RowSlopes, ...]:
        def draws_of(case: tuple[Tables, Group]) -> Draws:
            sampled = sample_group(setting, *case, number, chunk.counts.size * BLOCK)
            return Draws(sampled.ions + sampled.protons, sampled.log_weights)

        cases = lax.map(draws_of, (tables, of_group[0]))
        group = jax.tree.map(lambda values: values[0], of_group[0])
        pull = jax.tree.map(lambda values: values[number], of_group[1])
        own_logs = cases.logs[0] if setting.features.weighted else None

        def of_the_loss(steps: RowSlopes) -> Array:
            moved, draws = _moved(group, cases, steps, sky.days)
            return jnp.sum(pull.log_survival * survival_of(setting, moved, chunk, sky, draws).log)

        def of_the_downtime(steps: RowSlopes) -> Array:
            moved, draws = _moved(group, cases, steps, sky.days)
            found = interruptions_of(setting, moved, chunk, sky, draws, own_logs)
            terms = jax.tree.map(lambda x, y: jnp.sum(x * y), pull.interruptions, found)
            return sum(jax.tree.leaves(terms), jnp.zeros(()))

        none = RowSlopes(*jnp.zeros((len(RowSlopes._fields), len(group.rows.place))))
        of_loss = if_any(group.rows.destructive, lambda: jax.grad(of_the_loss)(none))
        if group.protection is None:
            return of_loss, none
        return of_loss, if_any(wanted, lambda: jax.grad(of_the_downtime)(none))

    found = for_each_piece(piece, (groups, pull), inputs.chunks, inputs.groups.rows)
    of_loss, of_downtime = jax.tree.map(lambda values: values.sum(axis=1), found)
    return of_loss, of_downtime


def row_slopes(
    setting: Setting, cases: list[Inputs], pieces: Piece, is_timed: bool
) -> tuple[RowSlopes, RowSlopes]:
    """Of the loss, and of the downtime in hours a year. The ``cases`` are the mission's own design,
    whose ``pieces`` these are, and a step of all shields and of all fluences."""
    tables = jax.tree.map(lambda *each: np.stack(each), *(one.tables for one in cases))
    groups = jax.tree.map(lambda *each: np.stack(each, 1), *(one.groups for one in cases))
    pull = _pull_of(pieces, cases[0])
    inputs = jax.tree.map(np.asarray, (setting, cases[0], tables, groups, pull, is_timed))
    return jax.device_get(in_float32(_row_slopes, *inputs))
