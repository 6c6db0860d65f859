"""What proton runs do to the draws of a row.

A clean run moves each draw down, where weights would reshuffle them. So a run never makes a part
look worse, not even by sampling noise, and it costs no effective samples. docs/models.md has the
equations.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core import defaults
from jaxsee._core.numerics import one_minus_exp, safe_divide
from jaxsee._core.types import Real, Vector
from jaxsee.curves import weibull_fraction
from jaxsee.fit.one_energy import gives_no_curve
from jaxsee.rate.proton_estimate import FOLD_LET, FOLD_SCALE, HIGHEST_RECOIL_LET, MEASURED_SPREAD
from jaxsee.rate.proton_shapes import SHAPE_SPREAD, SHAPES, shares_seen
from jaxsee.system.evidence import Drawn, normal_quantile
from jaxsee.system.parts import DESTRUCTIVE, Part
from jaxsee.system.priors import PartPriors
from jaxsee.system.proton_runs import ProtonRun, RunsOfARow

# The recoils are counted in slices from these LETs up, each at its lowest, which undercounts them.
RECOIL_LETS = np.array([2.0, 4.0, 7.0, 11.5])
_RECOILS_PER_PROTON = -FOLD_SCALE * np.diff(
    np.exp(-np.append(RECOIL_LETS, HIGHEST_RECOIL_LET) / FOLD_LET)
)
# The recoils of slower protons are weaker: their LETs are taken as 1 − exp(−E / this) of the above.
_RECOIL_RISE_MEV = 100.0
_FOLD_DEVIATION = math.log(MEASURED_SPREAD["fold"])
# Of measured parts, 95 % have at least the estimated proton cross section over this factor.
ION_MARGIN = math.exp(1.645 * _FOLD_DEVIATION)
# A logistic curve of this scale has a standard deviation of 1.
_LOGISTIC_SCALE = math.sqrt(3) / math.pi
# However many events a fitted table has, dosimetry leaves its curve this far in doubt.
_LEAST_DEVIATION = 0.1
# An expected count under this is none. It keeps logarithms and their slopes finite.
_NO_COUNT = 1e-12
# Curves that expect fewer events than e to this power weigh the same, since none explains any.
_LOG_OUT_OF_REACH = -20.0
# From the starts that are used, these reach the rounding of float64.
_NEWTON_STEPS = 6
_NO_RUN = ProtonRun(energy_mev=200.0, fluence=0.0, copies=0)


class ProtonEvidence(NamedTuple):
    """What stays fixed of the proton runs of a row.

    Attributes:
        copies: Those in its own run, in its assembly's and in its table; 0 for no such run.
        table_mev: The energy of its table.
        table_fluence: The fluence of its table.
        events: In all of them.
        deviation: That of ln of its proton cross section before the runs.
        fewest: The least count that a draw's curve is taken to expect.
        most: The largest.
        let_share: The least share of a recoil's LET that acts as an ion's would.
    """

    copies: Vector
    table_mev: Real
    table_fluence: Real
    events: Real
    deviation: Real
    fewest: Real
    most: Real
    let_share: Real


# Its ones only keep the arithmetic finite.
NO_EVIDENCE = ProtonEvidence(np.zeros(3), _NO_RUN.energy_mev, 0.0, 0.0, 1.0, 0.0, 1.0, 1.0)


class Irradiation(NamedTuple):
    """The runs of a row in one design, along the last axis. A measured proton curve gives them
    ``measured_events``."""

    energies_mev: Vector
    fluences: Vector
    measured_events: Vector


def curve_deviation(part: Part) -> float:
    """That of ln of a measured proton curve: by the count behind it, or as for a published σ."""
    if (runs := part.proton_runs) is None or gives_no_curve(runs):
        return defaults.SIGMA_ERROR
    return max(float(runs.events.sum()) ** -0.5, _LEAST_DEVIATION)


def proton_evidence_of(
    part: Part, runs: RunsOfARow, priors: PartPriors, scatter: float
) -> ProtonEvidence:
    """``scatter`` is the deviation of ln of an estimated proton rate, or 0 if it has none."""
    events, table = float(runs.events), runs.table or _NO_RUN
    if part.proton_curve is None:
        # A count beats an estimate that is lower.
        deviation, fewest = scatter or _FOLD_DEVIATION, events
    else:
        # It beats a measured curve only by what exceeds two deviations of both.
        deviation = curve_deviation(part)
        fewest = events and events * math.exp(-2 * math.sqrt(deviation**2 + 1 / events))
    # Where the prior alone gives the curve, the runs rule out one that expects far more.
    is_guessed = part.proton_curve is None and part.category not in ("runs", "weibull")
    most = max(events, 1.0) * math.exp(deviation) if is_guessed else 1 / _NO_COUNT**2
    depths = priors["proton_test"]
    is_deep = part.effect in DESTRUCTIVE
    let_share = min(depths["recoil_range_um"] / depths["latchup_depth_um"], 1.0) if is_deep else 1.0
    copies = np.array([(run or _NO_RUN).copies for run in runs], float)
    return ProtonEvidence(
        copies, table.energy_mev, table.fluence, events, deviation, fewest, most, let_share
    )


def _log(count: Array) -> Array:
    return jnp.log(jnp.where(count > _NO_COUNT, count, _NO_COUNT))


def with_proton_runs(
    drawn: Drawn, known: ProtonEvidence, beam: Irradiation, is_measured: Vector, uniform: Array
) -> Drawn:
    """The ion curves of one row. A σsat that ``is_measured`` with ions stays as it is."""
    reach = one_minus_exp(beam.energies_mev / _RECOIL_RISE_MEV)
    recoils = (beam.fluences[:, None] * _RECOILS_PER_PROTON[None]).reshape(-1, 1)

    def log_exposure(let_share: Array) -> Array:
        """Of the events that the runs would have had, for each cm² of σsat."""
        lets = (let_share * reach[:, None] * RECOIL_LETS[None]).reshape(-1, 1)
        seen = weibull_fraction(lets, drawn.onset[None], drawn.width[None], drawn.shape[None])
        return _log(jnp.sum(recoils * seen, axis=0))

    at_least, at_most = jax.vmap(log_exposure)(jnp.array([known.let_share, 1.0]))
    at_least -= math.log(ION_MARGIN)

    # A σsat is as likely to stay under this ceiling as its run is to stay clean.
    log_ceiling = jnp.log(-jnp.log(uniform)) - at_least
    has_events = known.events > 0
    is_cut = (log_ceiling < drawn.log_sigma) & ~has_events & ~is_measured
    log_sigma = jnp.where(is_cut, log_ceiling, drawn.log_sigma)
    sigma_sat = drawn.sigma_sat * jnp.exp(log_sigma - drawn.log_sigma)

    # Events weigh a curve by the chance that it gives enough of them, and not too many.
    events = jnp.where(has_events, known.events, 1.0)
    scale = _LOGISTIC_SCALE * jnp.sqrt(_FOLD_DEVIATION**2 + 1 / events)
    surplus = jnp.maximum(drawn.log_sigma + at_most, _LOG_OUT_OF_REACH) - jnp.log(events)
    room = jnp.log(events) - drawn.log_sigma - at_least
    of_events = jax.nn.log_sigmoid(surplus / scale) + jax.nn.log_sigmoid(room / scale)
    log_weight = drawn.log_weight + jnp.where(has_events, of_events, 0.0)
    return drawn._replace(sigma_sat=sigma_sat, log_sigma=log_sigma, log_weight=log_weight)


def _root(excess: Callable[[Array], Array], start: Array) -> Array:
    """Element by element, of a function that rises and curves upwards."""

    def newton(function: Callable[[Array], Array], first: Array) -> Array:
        def step(_: Array, x: Array) -> Array:
            value, slope = jax.jvp(function, (x,), (jnp.ones_like(x),))
            return x - value / slope

        return lax.fori_loop(0, _NEWTON_STEPS, step, first)

    return lax.custom_root(excess, start, newton, lambda linear, y: y / linear(jnp.ones_like(y)))


def _curvature(x: Array) -> Array:
    """2 (eˣ − 1 − x) / x², by its series where that would cancel."""
    is_small = jnp.abs(x) < 0.1
    large = jnp.where(is_small, 1.0, x)
    series = 1 + x / 3 * (1 + x / 4 * (1 + x / 5 * (1 + x / 6 * (1 + x / 7))))
    return jnp.where(is_small, series, 2 * (jnp.expm1(large) - large) / large**2)


def log_update(log_median: Array, deviation: Real, events: Real, normal: Array) -> Array:
    """ln of a draw of the expected count over its prior median, once ``events`` were counted.

    The prior is lognormal. The draw lies where the posterior's density has fallen from its peak as
    far as a normal one has at ``normal``.
    """
    variance = deviation**2
    # At the peak m, with y = ln(m · variance), eʸ + y has this value.
    total = log_median + events * variance + jnp.log(variance)
    start = jnp.where(total > 1, jnp.log(jnp.maximum(total, 1.0)), total)
    y = _root(lambda y: jnp.exp(y) + y - total, lax.stop_gradient(start))
    scaled_peak, scaled_normal = jnp.exp(y), deviation * normal
    # Two forms of ln(m / median), each of which keeps its digits in its own case.
    to_the_peak = jnp.where(events > 0, y - jnp.log(variance) - log_median, -scaled_peak)
    beyond = _root(
        lambda x: x * jnp.sqrt(1 + scaled_peak * _curvature(x)) - scaled_normal,
        lax.stop_gradient(scaled_normal / jnp.sqrt(1 + scaled_peak)),
    )
    return to_the_peak + beyond


class ShapeRates(NamedTuple):
    """The rate of each shape for 1 cm², by spectrum. ``flown`` is 1 for the mission's spectra."""

    per_cm2: Vector
    flown: Vector


class ProtonDraws(NamedTuple):
    """Of one row by sample: the ``rates`` by spectrum before their scatter, the ``factor`` that is
    in them, the ``normal`` of the scatter, and a uniform that picks the shape."""

    rates: Array
    factor: Array
    normal: Array
    of_shape: Array


def rates_after_runs(
    draws: ProtonDraws,
    known: ProtonEvidence,
    beam: Irradiation,
    shapes: ShapeRates,
    has_curve: Vector,
) -> Array:
    """The proton rates of one row, by spectrum and sample. It ``has_curve`` if one was measured."""
    # The whole part picks the shape, and the rest is a uniform again.
    place, rest = jnp.divmod(draws.of_shape * len(SHAPES), 1.0)
    exposures = jnp.sum(beam.fluences[:, None] * shares_seen(beam.energies_mev), axis=0)
    # The rate that goes with one expected event in the runs.
    per_event = safe_divide(jnp.asarray(shapes.per_cm2), exposures[None])[:, place.astype(int)]
    per_event *= SHAPE_SPREAD ** normal_quantile(rest)[None]

    def in_flight(rates: Array) -> Array:
        return jnp.sum(jnp.asarray(shapes.flown)[:, None] * rates, axis=0)

    estimated = safe_divide(in_flight(draws.rates), in_flight(per_event))
    expected = jnp.where(has_curve, draws.factor * beam.measured_events, estimated)
    # Events that the curve cannot account for come with the shape that was drawn.
    shortfall = jnp.where(expected < known.fewest, known.fewest - expected, 0.0)
    log_expected = _log(expected + shortfall)
    log_median = jnp.minimum(log_expected, jnp.log(known.most))
    change = log_update(log_median, known.deviation, known.events, draws.normal)
    factor = jnp.exp(log_median - log_expected + change)
    return (draws.rates + shortfall[None] * per_event) * factor[None]
