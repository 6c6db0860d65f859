"""Curves for one part: a prior, conditioned on whatever is known.

Known values replace their draws, and measurements weight them. A full Weibull is the case in which
nothing is left to draw, and a bare technology the case in which nothing is weighted. The random
numbers are fixed and nothing is resampled, so both curves and weights are smooth in the evidence.
"""

import hashlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr

from jaxsee._core.cpu.series import vector_exp, vector_log
from jaxsee._core.numerics import if_any, safe_log
from jaxsee._core.types import Real, Vector
from jaxsee.curves import weibull_fraction
from jaxsee.errors import JaxseeError
from jaxsee.system.design import PartDesign, measured_cm2
from jaxsee.system.parts import Part
from jaxsee.system.priors import PartPriors
from jaxsee.system.tolerance_keys import names_optoelectronics
from jaxsee.units import LARGEST_DIE_CM2

CLEAN_SLOTS = 8
# The die cuts off a measured σsat over this range of its logarithm. A sharp cut has no slope.
_DIE_EDGE = 0.05
# Lambert's W(y) is within a fifth of this share of ln(1 + y) wherever it matters.
_LAMBERT_SHARE = 0.8


class Evidence(NamedTuple):
    """What is known of a device apart from its design.

    ``given`` says which keys the part has. The clean runs are those of its table, the highest LET
    first, and their exposures count each bit.
    """

    given: PartDesign
    susceptible: Real
    onset_prior: Vector
    sigma_prior: Vector
    default_die_cm2: Real
    clean_lets: Vector
    clean_exposures: Vector


class Drawn(NamedTuple):
    """The curves of one device. ``fits`` is false where σsat exceeds the die."""

    sigma_sat: Array
    log_sigma: Array
    onset: Array
    width: Array
    shape: Array
    pair: Array
    log_weight: Array
    fits: Array


def _die_cm2(evidence: Evidence, values: PartDesign) -> Array:
    given, default = evidence.given, evidence.default_die_cm2
    # A default must not contradict a measurement.
    is_small = 10 * measured_cm2(given, values) < default
    default = jnp.where(is_small, default, jnp.maximum(default, LARGEST_DIE_CM2))
    return jnp.where(given.die_area_cm2, values.die_area_cm2, default)


def stream_of(part: Part) -> np.ndarray:
    """Random words from the part's name, so that its place in the list changes no draw."""
    digest = hashlib.sha256(f"{part.effect} {part.name}".encode(errors="replace")).digest()
    return np.frombuffer(digest[:8], "<u4")


def clean_slots(runs: Sequence[tuple[float, float]]) -> np.ndarray:
    """The LETs and the fluences of clean runs, the highest LET first. Spare slots have none."""
    clean = list(runs)
    if len(clean) > CLEAN_SLOTS:
        # Counting a run at a lower LET than it had only weakens the evidence.
        groups = np.array_split(np.array(clean), CLEAN_SLOTS)
        clean = [(group[0, 0], group[:, 1].sum()) for group in groups]
    return np.array(clean[::-1] + [(1.0, 0.0)] * (CLEAN_SLOTS - len(clean))).T


def evidence_of(
    part: Part, priors: PartPriors, given: PartDesign, highest_onset: float | None
) -> Evidence:
    """The part has a ``highest_onset`` if it had events in a proton run."""
    has_had_none = part.category in ("technology", "null", "proton") and highest_onset is None
    may_be_immune, chance = part.effect == "SEL" and has_had_none, 1.0
    # Optoelectronics have no prior, and may be named wherever none is needed.
    if may_be_immune or not names_optoelectronics(part.technology):
        chance = priors.susceptibility(part.technology or "bulk CMOS")
    onset, sigma = (priors._of_effect(part.effect, name) for name in ("onset", "sigma"))
    if highest_onset is not None and onset["lowest"] < highest_onset < onset["highest"]:
        onset = onset | {"highest": highest_onset}
    lets, fluences = clean_slots(part._clean_runs_done())
    if part.sigma_let and fluences[lets >= part.sigma_let].sum() * part._measured_cm2 > 10:
        raise JaxseeError(
            f"part {part.name!r}: its null result contradicts its measured sigma.",
            code="data-conflict",
        )
    return Evidence(
        given,
        chance if may_be_immune else 1.0,
        np.array([onset["median"], onset["spread"], onset["lowest"], onset["highest"]], float),
        np.array([sigma["scale_cm2"], sigma["power"], sigma["spread"]], float),
        float(priors["limits"]["die_area_cm2"]),
        lets,
        fluences * (part.bits or 1.0),
    )


def within_the_die(log_sigma: Array, die_cm2: Real) -> Array:
    """ln of a weight that falls from 1 to 0 as σsat passes the die's area."""
    return -vector_log(1 + vector_exp(jnp.minimum((log_sigma - jnp.log(die_cm2)) / _DIE_EDGE, 80)))


def normal_quantile(share: Array) -> Array:
    """Several times quicker than ``ndtri``. It ends at five deviations, as float32 does."""
    return math.sqrt(2) * jax.lax.erf_inv(jnp.clip(2 * share - 1, -1 + 2e-7, 1 - 2e-7))


def _onsets(
    prior: Array, ends: tuple[Array, Array], top_let: Array, split: Array, uniform: Array
) -> tuple[Array, Array]:
    """ln of onsets from the prior between its ends, and ln of their weights.

    A clean run tells sharply between onsets below its LET and above. So with ``split``, half of the
    draws go to each side, and move with that LET. None then crosses it, which keeps the slope in
    it steady.
    """
    median, spread = prior[:2]
    low, high, middle = (ndtr(jnp.log(let / median) / spread) for let in (*ends, top_let))
    below = jnp.where(split, jnp.clip((middle - low) / (high - low), 0.0, 1.0), 0.5)
    is_lower = uniform < 0.5
    share = jnp.where(is_lower, 2 * uniform * below, 1 - 2 * (1 - uniform) * (1 - below))
    log_onset = jnp.log(median) + spread * normal_quantile(low + (high - low) * share)
    log_lower, log_upper = (safe_log(2 * side, -80.0, 1e-30) for side in (below, 1 - below))
    return log_onset, jnp.where(is_lower, log_lower, log_upper)


def has_many_runs(evidence: Evidence) -> Array:
    """For each row, whether it has a second clean run."""
    is_run = jnp.asarray(evidence.clean_exposures) > 0
    return is_run[..., 1] | (is_run[..., 0] & evidence.given.planned_let)


def _clean_runs(evidence: Evidence, values: PartDesign) -> Array:
    """Their LETs and their fluences, with the planned one. That of the highest LET comes first."""
    given = evidence.given
    lets = jnp.where(given.null_let, values.null_let, evidence.clean_lets)
    fluences = jnp.asarray(evidence.clean_exposures) / values.bits
    fluences = fluences.at[0].set(jnp.where(given.null_let, values.null_fluence, fluences[0]))
    planned = jnp.where(given.planned_let, values.planned_fluence, 0.0)
    runs = jnp.stack([jnp.append(lets, values.planned_let), jnp.append(fluences, planned)])
    leads = given.planned_let & ((fluences[0] == 0) | (values.planned_let >= lets[0]))
    return jnp.where(leads, jnp.roll(runs, 1, axis=1), runs)


def draw_curves(
    evidence: Evidence, values: PartDesign, pairs: Array, uniform: Array, many_runs: Array
) -> Drawn:
    """Weighted curves from four rows of uniforms. A part that is not susceptible has σsat = 0.

    ``many_runs`` is false if no part that is drawn beside this one has a second clean run.
    """
    given = evidence.given
    die = _die_cm2(evidence, values)
    lets, fluences = _clean_runs(evidence, values)

    lowest, highest = evidence.onset_prior[2:]
    highest = jnp.where(given.sigma, jnp.minimum(highest, values.sigma_let), highest)
    lowest = jnp.where(given.sigma, jnp.minimum(lowest, highest / 10), lowest)
    split = (fluences[0] > 0) & ~given.onset
    log_onset, log_weight = _onsets(
        jnp.asarray(evidence.onset_prior), (lowest, highest), lets[0], split, uniform[0]
    )
    onset = jnp.where(given.onset, values.onset, vector_exp(log_onset))
    log_onset = jnp.where(given.onset, jnp.log(jnp.maximum(values.onset, lowest)), log_onset)
    pair = jnp.minimum((uniform[1] * len(pairs)).astype(jnp.int32), len(pairs) - 1)
    width = jnp.where(given.width, values.width, pairs[pair, 0])
    shape = jnp.where(given.shape, values.shape, pairs[pair, 1])

    def seen_at(let: Real) -> Array:
        return weibull_fraction(let, onset, width, shape)

    # The events that the clean runs would have had, for each cm² of σsat.
    exposure = fluences[0] * seen_at(lets[0]) + if_any(
        many_runs,
        lambda: sum((fluences[k] * seen_at(lets[k]) for k in range(1, len(lets))), 0 * onset),
    )

    scale, power, spread = evidence.sigma_prior
    log_median, log_die = jnp.log(scale) + power * log_onset, jnp.log(die)
    # Few plain draws would survive a clean run. These are centred where prior × likelihood peaks,
    # which is at W(exposure · median · spread²) below the prior's median.
    expected = exposure * vector_exp(jnp.minimum(log_median, log_die))
    shift = -_LAMBERT_SHARE * vector_log(1 + expected * spread**2) / spread
    normal = normal_quantile(uniform[2])
    log_free = jnp.minimum(log_median + spread * (normal + shift), log_die)
    of_free = -shift * (normal + shift / 2)

    # A measured cross section favours the onsets and shapes that make it likely.
    log_implied = jnp.log(values.sigma) - vector_log(jnp.maximum(seen_at(values.sigma_let), 1e-15))
    log_measured = jnp.where(given.sigma, log_implied, jnp.log(values.sigma_sat))
    log_measured += jnp.log(values.bits)
    of_measured = (
        within_the_die(log_measured, die) - ((log_measured - log_median) / spread) ** 2 / 2
    )

    is_measured = given.sigma | given.sigma_sat
    # Beyond the die a draw has next to no weight, and must not overflow.
    log_sigma = jnp.where(is_measured, jnp.minimum(log_measured, log_die + 1), log_free)
    sigma_sat = vector_exp(log_sigma)
    log_weight += jnp.where(is_measured, of_measured, of_free) - exposure * sigma_sat
    susceptible = uniform[3] < evidence.susceptible
    return Drawn(
        jnp.where(susceptible, sigma_sat, 0.0),
        log_sigma,
        onset,
        width,
        shape,
        pair,
        jnp.where(susceptible, log_weight, 0.0),
        log_sigma <= log_die + 1e-5,
    )
