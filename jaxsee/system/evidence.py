"""Curves for one part: a prior, conditioned on whatever is known.

Known values replace their draws, and measurements weight them. A full Weibull is the case in which
nothing is left to draw, and a bare technology the case in which nothing is weighted.
"""

import hashlib
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr, ndtri

from jaxsee._core.pytree import assemble
from jaxsee._core.types import Real, Vector
from jaxsee.curves import Weibull, weibull_fraction
from jaxsee.errors import JaxseeError
from jaxsee.fit.importance import effective_size, pick
from jaxsee.system.parts import Part
from jaxsee.system.priors import PartPriors
from jaxsee.units import LARGEST_DIE_CM2

CLEAN_SLOTS = 8


class Evidence(NamedTuple):
    """Per device. NaN stands for a value that is not known."""

    stream: Vector
    susceptible: Real
    onset_prior: Vector
    sigma_prior: Vector
    die_cm2: Real
    weibull: Vector
    sigma_at_let: Vector
    clean_lets: Vector
    clean_fluences: Vector


def die_area(part: Part, priors: PartPriors) -> float:
    if part.die_area_cm2 is not None:
        return part.die_area_cm2
    # A default must not contradict a measurement.
    measured = (part.sigma_sat or part.sigma or 0.0) * (part.bits or 1.0)
    default = priors["limits"]["die_area_cm2"]
    return default if 10 * measured < default else max(default, LARGEST_DIE_CM2)


def stream_of(part: Part) -> np.ndarray:
    """Random words from the part's name, so that its place in the list changes no draw."""
    digest = hashlib.sha256(f"{part.effect} {part.name}".encode(errors="replace")).digest()
    return np.frombuffer(digest[:8], "<u4")


def evidence_of(part: Part, priors: PartPriors) -> Evidence:
    kind = "latchup" if part.effect == "SEL" else "other"
    chance = priors.susceptibility(part.technology or "bulk CMOS")
    if kind == "other" or part.category not in ("technology", "null"):
        chance = 1.0
    onset, sigma = priors[f"{kind}_onset"], priors[f"{kind}_sigma"]
    highest = min(onset["highest"], part.sigma_let or math.inf)
    lowest = min(onset["lowest"], highest / 10) if part.sigma_let else onset["lowest"]
    clean = part._clean_runs()
    if len(clean) > CLEAN_SLOTS:
        # Counting a run at a lower LET than it had only weakens the evidence.
        groups = np.array_split(np.array(clean), CLEAN_SLOTS)
        clean = [(group[0, 0], group[:, 1].sum()) for group in groups]
    if part.sigma and part.sigma_let:
        seen = sum(fluence for let, fluence in clean if let >= part.sigma_let) * part.sigma
        if seen * (part.bits or 1.0) > 10:
            raise JaxseeError(
                f"part {part.name!r}: its null result contradicts its measured sigma.",
                code="data-conflict",
            )
    lets, fluences = np.array(clean + [(1.0, 0.0)] * (CLEAN_SLOTS - len(clean))).T
    bits = part.bits or 1.0
    return Evidence(
        stream_of(part),
        chance,
        np.array([onset["median"], onset["spread"], lowest, highest]),
        np.array([sigma["scale_cm2"], sigma["power"], sigma["spread"]]),
        die_area(part, priors),
        np.array([part.sigma_sat, part.onset, part.width, part.shape], float) * [bits, 1, 1, 1],
        np.array([part.sigma, part.sigma_let], float) * [bits, 1],
        lets,
        fluences,
    )


def draw_curves(evidence: Evidence, pairs: Array, uniform: Array) -> tuple[Weibull, Array]:
    """Equally weighted curves from four rows of uniforms, and their effective number.

    A part that is not susceptible has σsat = 0.
    """

    def known_or(value: Array, drawn: Array) -> Array:
        return jnp.where(jnp.isnan(value), drawn, value)

    median, spread, *ends = evidence.onset_prior
    low, high = (ndtr(jnp.log(end / median) / spread) for end in ends)
    onset = known_or(
        evidence.weibull[1], median * jnp.exp(spread * ndtri(low + (high - low) * uniform[0]))
    )
    pair = pairs[jnp.minimum((uniform[1] * len(pairs)).astype(int), len(pairs) - 1)]
    width, shape = (
        known_or(evidence.weibull[2], pair[:, 0]),
        known_or(evidence.weibull[3], pair[:, 1]),
    )

    scale, power, sigma_spread = evidence.sigma_prior
    log_median = jnp.log(scale) + power * jnp.log(jnp.maximum(onset, ends[0]))
    free = jnp.minimum(jnp.exp(log_median + sigma_spread * ndtri(uniform[2])), evidence.die_cm2)
    sigma, let = evidence.sigma_at_let
    implied = sigma / jnp.maximum(weibull_fraction(let, onset, width, shape), 1e-30)
    measured = known_or(evidence.weibull[0], implied)
    sigma_sat = known_or(measured, free) * (uniform[3] < evidence.susceptible)

    # A measured cross section favours the onsets and shapes that make it likely.
    surprise = ((jnp.log(measured) - log_median) / sigma_spread) ** 2 / 2
    log_weight = jnp.where(
        measured > evidence.die_cm2 * (1 + 1e-6), -jnp.inf, -known_or(surprise, 0 * free)
    )

    def clean_run(slot: Array, total: Array) -> Array:
        seen = weibull_fraction(evidence.clean_lets[slot], onset, width, shape)
        return total - evidence.clean_fluences[slot] * sigma_sat * seen

    log_weight = jax.lax.fori_loop(0, jnp.sum(evidence.clean_fluences > 0), clean_run, log_weight)
    weights = jax.nn.softmax(log_weight)
    every = jnp.arange(onset.size)
    chosen = jax.lax.cond(
        jnp.all(log_weight == log_weight[0]),
        lambda: every,
        lambda: pick(weights, onset.size).astype(every.dtype),
    )
    values = {"sigma_sat": sigma_sat, "onset": onset, "width": width, "shape": shape}
    curves = assemble(Weibull, **{name: value[chosen] for name, value in values.items()})
    return curves, effective_size(weights)
