"""How a rate behind one shield compares with that behind another, for many shields at once.

The tables of a rate take too long to make for each shield. So they are made for one, the reference,
and a ratio carries the rate to any other. Most errors cancel in a ratio, so coarse tables serve.
Those are made at fixed thicknesses, the nodes, and a shield is a weighted sum of nodes.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.cpu.series import vector_exp, vector_log
from jaxsee._core.kernels import kernel, kernel_with
from jaxsee._core.numerics import cubic_cell, grid_cell, safe_divide
from jaxsee._core.platforms import for_each
from jaxsee._core.pytree import assemble
from jaxsee._core.types import Real, Vector
from jaxsee.curves import Curve, Weibull
from jaxsee.environment.depth_curves import DEPTHS
from jaxsee.environment.transport import LETS, Matter, coarse_matter, spectra_through
from jaxsee.rate.box import fixed_aspect, funnel_over_depth
from jaxsee.rate.effective_flux import reaching_share
from jaxsee.rate.heavy_ion import fold
from jaxsee.rate.proton_estimate import EstimatedProtons, estimate_table
from jaxsee.rate.proton_shapes import unit_rates
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.spectra import ENERGIES, ProtonSpectrum

# The nodes are even in the logarithm. A cubic through them meets a flux that falls as the third
# power of the thickness within 0.3 %.
_NODE_STEP = 0.2
_NODES_G_CM2 = DEPTHS[0] * np.exp(_NODE_STEP * np.arange(-1, 59))
# Every so many of the energies and of the LETs are kept.
_STRIDE = 4
_LET_STEP = math.log(LETS[_STRIDE] / LETS[0])
# Thresholds have the spacing of those LETs, from 0.004 to 1,500 MeV·cm²/mg.
_FIRST_THRESHOLD, _THRESHOLDS = 30, 270
_LOG_LOWEST = math.log(LETS[0]) + _FIRST_THRESHOLD * _LET_STEP
# The boxes are even in asinh(``Box.log_shape`` / 2), and so closest around the cube. They run
# from a die-sized sheet to a needle.
_FLATTEST, _BOX_STEP, _BOXES = -2.4, 0.15, 28
# Onsets are even in ln(1 + onset / _LINEAR_BELOW), up to 130 MeV·cm²/mg.
_LINEAR_BELOW, _ONSET_STEP, _ONSETS = 2.0, 0.11, 39
# A Weibull's thresholds are onset + W exp(u / s), where u has the density exp(u − eᵘ).
_LOG_POWERS = np.array([-14, -11, -9, -7.5, *np.arange(-6.3, -2, 0.7), *np.arange(-1.5, 2, 0.5)])
_SHARES = np.gradient(_LOG_POWERS) * np.exp(_LOG_POWERS - np.exp(_LOG_POWERS))
# Events per day and cm². Under this a rate is none, and its ratio could overflow.
_NO_RATE = 1e-20


class Behind(NamedTuple):
    """What is linear in the flux behind a shield. The first axis of each is the spectrum.

    Attributes:
        effective_flux: By box and threshold.
        protons: The integral flux on the energies that are kept.
        estimate: For the proton rates that are estimated from ion curves.
        of_ions: The rate of each of the prior's curves, by pair of width and shape, onset and box.
        of_protons: The same for protons, which have no box.
        of_shapes: The rates of ``unit_rates``.
    """

    effective_flux: Array
    protons: Array
    estimate: EstimatedProtons
    of_ions: Array
    of_protons: Array
    of_shapes: Array


def _ratio(own: Array, reference: Array, fallback: Real = 1.0) -> Array:
    return safe_divide(own, jnp.where(reference > _NO_RATE, reference, 0.0), fallback)


def _read(table: Array, index: Array) -> Array:
    return table.ravel().at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _cell(position: Real, size: int) -> tuple[Array, Array]:
    return grid_cell(jnp.clip(position, 0.0, size - 1.0), size)


def _box_cell(log_shape: Real) -> tuple[Array, Array]:
    return _cell((jnp.arcsinh(log_shape / 2) - _FLATTEST) / _BOX_STEP, _BOXES)


def _ion_rate(effective_flux: Array, curve: Curve, box: Array) -> Array:
    """For each cm² of one curve, in one box and one spectrum."""
    if rises := curve._rises():
        # Copies, since JAX remembers the precision that it first gave an array.
        u, density = _LOG_POWERS.copy(), _SHARES.copy()
        each = [rise.onset + rise.width * vector_exp(u / rise.shape) for _, rise in rises]
        thresholds = jnp.concatenate(each)
        shares = jnp.concatenate([jnp.asarray(share) * density for share, _ in rises])
    else:
        thresholds, shares = curve._steps(math.inf)
    log_thresholds = vector_log(jnp.maximum(thresholds, LETS[0].item()))
    left, right = _cell((log_thresholds - _LOG_LOWEST) / _LET_STEP, _THRESHOLDS)
    low, high = (_read(effective_flux, box * _THRESHOLDS + left + side) for side in (0, 1))
    return jnp.sum(shares * (low + right * (high - low)))


def _spectrum(flux_above: Array) -> ProtonSpectrum:
    return assemble(ProtonSpectrum, grid=ENERGIES[::_STRIDE].copy(), flux_above=flux_above)


class Ratios(NamedTuple):
    """Of the rates behind one shield to those behind the reference. Each is by spectrum."""

    own: Behind
    reference: Behind

    def of_curve(self, curve: Curve, log_shape: Real) -> Array:
        """For its ions, and then for the protons that are estimated from it."""
        box, up = _box_cell(log_shape)

        def rates(one: Behind) -> Array:
            of_ions = [_ion_rate(one.effective_flux, curve, box + side) for side in (0, 1)]
            return jnp.stack([*of_ions, one.estimate.per_cm2(curve)])

        both = jax.tree.map(lambda *each: jnp.stack(each), self.own, self.reference)
        own, reference = jax.vmap(jax.vmap(rates, out_axes=1))(both)
        # Where one box is out of the ions' reach, the flatter one next to it has the ratio.
        below = _ratio(own[0], reference[0])
        above = _ratio(own[1], reference[1], below)
        return jnp.stack([below + up * (above - below), _ratio(own[2], reference[2])], axis=1)

    def of_draws(self, pair: Array, onset: Array, log_shape: Array) -> tuple[Array, Array]:
        """The same for many of the prior's curves, by spectrum and draw."""
        node, right = _cell(vector_log(1 + onset / _LINEAR_BELOW) / _ONSET_STEP, _ONSETS)
        node, (box, up) = pair * _ONSETS + node, _box_cell(log_shape)

        def table(own: Array, reference: Array) -> Array:
            # An onset that is out of reach takes the ratio of the lowest.
            return _ratio(own, reference, _ratio(own[:, :1], reference[:, :1]))

        def in_spectrum(own: Behind, reference: Behind) -> tuple[Array, Array]:
            of_ions = table(own.of_ions, reference.of_ions)
            of_protons = table(own.of_protons, reference.of_protons)

            def at(node: Array) -> Array:
                below, above = (_read(of_ions, node * _BOXES + box + side) for side in (0, 1))
                return jnp.stack([below + up * (above - below), _read(of_protons, node)])

            ions, protons = at(node) * (1 - right[None]) + at(node + 1) * right[None]
            return ions, protons

        return jax.vmap(in_spectrum)(self.own, self.reference)

    def of_proton_curve(self, curve: Curve) -> Array:
        def rate(protons: Array) -> Array:
            return safe_divide(fold(curve, _spectrum(protons)), curve.sigma_sat)

        own, reference = jax.vmap(jax.vmap(rate))(jnp.stack([one.protons for one in self]))
        return _ratio(own, reference)

    def of_shapes(self) -> Array:
        return _ratio(self.own.of_shapes, self.reference.of_shapes)


def _blended(nodes: Behind, weights: Vector) -> Behind:
    def blend(table: Array) -> Array:
        found = jnp.tensordot(weights, table, 1, precision="highest")
        # A cubic can undershoot where a flux ends.
        return jnp.where(found < 0, 0.0, found)

    return jax.tree.map(blend, nodes)


class ShieldTables(NamedTuple):
    """``nodes`` has a further first axis. Those that no shield needs hold zeros."""

    nodes: Behind
    reference: Behind

    def ratios(self, weights: Vector) -> Ratios:
        return Ratios(_blended(self.nodes, weights), self.reference)


class NodeWeights(NamedTuple):
    """By shield and node. A node can be ``needed`` for a slope while its weight is 0."""

    weights: Array
    needed: Array


@kernel
def node_weights(g_cm2: Vector, shares: Vector) -> NodeWeights:
    """From the sectors of each shield, along the last axis."""

    def of_shield(g_cm2: Array, shares: Array) -> NodeWeights:
        position = jnp.log(g_cm2 / _NODES_G_CM2[0].item()) / _NODE_STEP
        nodes, weights = cubic_cell(position, _NODES_G_CM2.size)
        none = jnp.zeros(_NODES_G_CM2.size)
        return NodeWeights(none.at[nodes].add(weights * shares[None]), none.at[nodes].set(1.0) > 0)

    return NodeWeights(*jnp.vectorize(of_shield, signature="(n),(n)->(k),(k)")(g_cm2, shares))


def _responses(volume: SensitiveVolume) -> Array:
    """The effective flux that one ion gives, by its LET, the box and the threshold."""
    shapes = jnp.exp(2 * jnp.sinh(_FLATTEST + _BOX_STEP * jnp.arange(_BOXES)))
    if volume.depth_um is None:
        aspects, funnels = jnp.full_like(shapes, fixed_aspect(volume)), 1 / shapes
    else:
        aspects, funnels = shapes, jnp.full_like(shapes, funnel_over_depth(volume))
    # An ion counts in the middle of its cell of LETs.
    cells = LETS[::_STRIDE].size - 1
    steps = _FIRST_THRESHOLD + np.arange(_THRESHOLDS) - np.arange(cells)[:, None]
    ratios = np.exp(_LET_STEP * (np.arange(steps.min(), steps.max() + 1) - 0.5))
    by_box = jax.vmap(reaching_share, (None, 0, None, 0))
    found = by_box(*lax.optimization_barrier((ratios, aspects, volume.elongation, funnels)))
    return jnp.moveaxis(found[:, steps - steps.min()], 0, 1)


@kernel_with(5, 6)
def _tables_at_nodes(
    outside: Vector,
    matter: Matter,
    volume: SensitiveVolume,
    pairs: Vector,
    shields: NodeWeights,
    method: str,
    lightest_z: int,
) -> ShieldTables:
    responses = _responses(volume)
    onsets = lax.optimization_barrier(_LINEAR_BELOW * np.expm1(_ONSET_STEP * np.arange(_ONSETS)))

    def in_spectrum(flux: Vector, g_cm2: Array) -> Behind:
        ions, protons = spectra_through(flux, matter, g_cm2, lightest_z)
        counts = -jnp.diff(ions[::_STRIDE])
        effective = jnp.tensordot(counts, responses, 1, precision="highest")
        estimate = EstimatedProtons(estimate_table(_spectrum(protons), method), method)

        def rates(pair: Vector, onset: Vector) -> tuple[Array, Array]:
            curve = assemble(Weibull, sigma_sat=1.0, onset=onset, width=pair[0], shape=pair[1])
            by_box = jax.vmap(_ion_rate, (None, None, 0))(effective, curve, jnp.arange(_BOXES))
            return by_box, estimate.per_cm2(curve)

        of_draws = jax.vmap(jax.vmap(rates, (None, 0)), (0, None))(pairs, onsets)
        return Behind(effective, protons, estimate, *of_draws, unit_rates(_spectrum(protons)))

    @jax.jit
    @jax.checkpoint
    def behind(g_cm2: Array) -> Behind:
        return jax.vmap(in_spectrum, (0, None))(outside, g_cm2)

    def at_node(node: tuple[Array, Array]) -> Behind:
        g_cm2, is_needed = node
        zeros = jax.tree.map(jnp.zeros_like, jax.eval_shape(behind, g_cm2))
        return lax.cond(is_needed, lambda: behind(g_cm2), lambda: zeros)

    nodes = for_each(at_node, (jnp.asarray(_NODES_G_CM2.copy(), float), shields.needed))
    return ShieldTables(nodes, _blended(nodes, shields.weights))


def shield_tables(
    outside: Vector,
    volume: SensitiveVolume,
    pairs: Vector,
    reference: NodeWeights,
    method: str,
    lightest_z: int,
) -> ShieldTables:
    """``outside`` is the flux by spectrum, element and energy. The ``reference`` says which nodes
    any shield needs, and ``volume`` is that of the rate tables."""
    kept = outside[..., ::_STRIDE]
    matter = coarse_matter(_STRIDE)
    return _tables_at_nodes(kept, matter, volume, pairs, reference, method, lightest_z)
