"""Transient pulses: how wide they are born, what a gate does to them, and when they are latched."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr
from jax.scipy.stats import norm

from jaxsee._core import defaults
from jaxsee._core.checks import check_fields, check_type
from jaxsee._core.domains import POSITIVE
from jaxsee._core.numerics import grid_cell, one_minus_exp, solve_increasing
from jaxsee._core.pytree import pytree, updated
from jaxsee._core.types import Real, Truth, Vector
from jaxsee.spectra import LetSpectrum, SpectrumInfo
from jaxsee.units import FC_PER_UM_LET

_CAPACITANCES = 48
# No pulse lies further than this from the mean, in any precision.
_ALL_DEVIATIONS = 40.0


def filtered_width(width_ps: Real, delay_ps: Real) -> Array:
    """0 up to the gate's delay τ, 2(d − τ) up to 2τ, and d beyond."""
    return jnp.where(width_ps >= 2 * delay_ps, width_ps, 2 * jnp.maximum(width_ps - delay_ps, 0.0))


def latching_probability(width_ps: Real, window_ps: Real, period_ps: Real) -> Array:
    return jnp.clip((width_ps - window_ps) / period_ps, 0.0, 1.0)


@pytree
class NormalWidths:
    """Pulse widths that are normally distributed, and the same at every node.

    A negative draw is no pulse. The defaults are those of Wang and Agrawal (ISQED 2010).

    Args:
        mean_ps: The mean width, in ps.
        deviation_ps: The standard deviation, in ps.

    Examples:
        >>> import jaxsee as see
        >>> circuit = see.read_netlist("examples/counter.bench")
        >>> model = see.LogicModel(widths=see.NormalWidths(mean_ps=80.0, deviation_ps=30.0))
        >>> print(f"{see.logic_ser(circuit, model).fit:.2f} FIT")
        0.05 FIT
    """

    mean_ps: Real = defaults.WIDTH_MEAN_PS
    deviation_ps: Real = defaults.WIDTH_DEVIATION_PS

    def __post_init__(self) -> None:
        check_fields(self, mean_ps=POSITIVE, deviation_ps=POSITIVE)

    def _bare(self) -> "NormalWidths":
        return self

    def _valid(self) -> Truth:
        return (self.mean_ps > 0) & (self.deviation_ps > 0)

    def _longest_ps(self, capacitance_ff: Vector) -> Real:
        return self.mean_ps + 6 * self.deviation_ps

    def _table(self, grid_ps: Array, capacitance_ff: Vector) -> tuple[Array, Array]:
        """Rows of the mean of P(longer) over each cell of widths, and each node's place among them.

        The means are exact. Sampled, they would be a staircase for a deviation under one cell.
        """
        # Below the mean it is the chance of a shorter pulse that is small, and keeps its digits.
        is_below = grid_ps[1:] + grid_ps[:-1] < 2 * self.mean_ps
        side = jnp.where(is_below, -1.0, 1.0)

        def area_beyond(width_ps: Array) -> Array:
            gap_ps = side * (self.mean_ps - width_ps)
            score = jnp.clip(gap_ps / self.deviation_ps, -_ALL_DEVIATIONS, _ALL_DEVIATIONS)
            return gap_ps * ndtr(score) + self.deviation_ps * norm.pdf(score)

        areas = area_beyond(grid_ps[:-1]) - area_beyond(grid_ps[1:])
        longer = is_below + areas / jnp.diff(grid_ps)
        return jnp.stack([longer, longer]), jnp.zeros_like(capacitance_ff)

    def __str__(self) -> str:
        return f"normal, mean {self.mean_ps:g} ps, deviation {self.deviation_ps:g} ps"


@pytree
class LetWidths:
    """Pulse widths that follow from the LETs of the strikes.

    The charge arrives on the node's capacitance as the usual double-exponential current, while the
    driver drains it. The pulse lasts while the voltage is above half the supply.

        Q = 10.37 fC × LET × depth,   I(t) = Q (exp(−t/τa) − exp(−t/τb)) / (τa − τb)

    Args:
        spectrum: The LETs of the strikes. Only its shape is used.
        depth_um: The depth over which charge is collected, in µm.
        supply_v: The supply voltage, in V.
        resistance_kohm: The resistance of the driver, in kΩ.
        collection_ps: The time τa in which the current decays, in ps.
        rise_ps: The time τb in which it rises, in ps.

    Examples:
        >>> import jaxsee as see
        >>> circuit = see.read_netlist("examples/counter.bench")
        >>> strikes = see.LetSpectrum(grid=[1.0, 5.0, 15.0], flux_above=[1.0, 0.2, 0.001])
        >>> model = see.LogicModel(widths=see.LetWidths(strikes, supply_v=0.9))
        >>> print(f"{see.logic_ser(circuit, model).fit:.2f} FIT")
        0.08 FIT
    """

    spectrum: LetSpectrum
    depth_um: Real = defaults.COLLECTION_DEPTH_UM
    supply_v: Real = defaults.SUPPLY_V
    resistance_kohm: Real = defaults.RESISTANCE_KOHM
    collection_ps: Real = defaults.COLLECTION_PS
    rise_ps: Real = defaults.RISE_PS

    def __post_init__(self) -> None:
        check_type("spectrum", self.spectrum, LetSpectrum, "a LET spectrum")
        check_fields(self, **{name: POSITIVE for name in vars(self) if name != "spectrum"})

    def _bare(self) -> "LetWidths":
        return updated(self, spectrum=self.spectrum._padded())

    def _valid(self) -> Truth:
        return jnp.min(jnp.asarray(jax.tree.leaves(updated(self, spectrum=None)))) > 0

    def _volts_per_fc(self, time_ps: Vector, capacitance_ff: Vector) -> Array:
        drain = 1 / (self.resistance_kohm * capacitance_ff)

        def response(decay_ps: Real) -> Array:
            gap = jnp.maximum(jnp.abs(1 / decay_ps - drain), 1e-12)
            slower = jnp.minimum(1 / decay_ps, drain)
            return jnp.exp(-slower * time_ps) * one_minus_exp(gap * time_ps) / gap

        # The pulse is symmetric in its two times, and has a limit where they meet.
        fall = jnp.maximum(self.collection_ps, self.rise_ps)
        rise = jnp.minimum(jnp.minimum(self.collection_ps, self.rise_ps), 0.99 * fall)
        return (response(fall) - response(rise)) / ((fall - rise) * capacitance_ff)

    def _slowest_ps(self, capacitance_ff: Vector) -> Vector:
        return self.collection_ps + self.rise_ps + self.resistance_kohm * capacitance_ff

    def _longest_ps(self, capacitance_ff: Vector) -> Real:
        most_volts = FC_PER_UM_LET * self.depth_um * self.spectrum._top() / capacitance_ff
        e_folds = jnp.log(jnp.maximum(2 * most_volts / self.supply_v, 1.0))
        return jnp.maximum(jnp.max(self._slowest_ps(capacitance_ff) * e_folds), self.collection_ps)

    def _let_for(self, width_ps: Array, capacitance_ff: Vector) -> Vector:
        """The LET whose pulse has this width: it crosses half the supply at t and at t + width."""
        slowest = self._slowest_ps(capacitance_ff)
        width = jnp.clip(width_ps, 0.01 * slowest, 30 * slowest)

        def volts(time_ps: Vector) -> Array:
            return jnp.maximum(self._volts_per_fc(time_ps, capacitance_ff), 1e-30)

        def lead(time: Array) -> Array:
            before, after = volts(time * slowest), volts(time * slowest + width)
            return (before - after) / volts(slowest / 2)

        start = slowest * solve_increasing(lead, 0.0, 3.0, 0.1)
        return self.supply_v / 2 / volts(start + width) / (FC_PER_UM_LET * self.depth_um)

    def _table(self, grid_ps: Array, capacitance_ff: Vector) -> tuple[Array, Array]:
        inside = grid_ps[:-1, None] + jnp.diff(grid_ps)[:, None] * (np.arange(4)[None, :] + 0.5) / 4
        logs = jnp.log(capacitance_ff)
        low, high = jax.lax.stop_gradient((logs.min(), logs.max() + 1e-2))
        grid = jnp.exp(low + (high - low) * np.linspace(0, 1, _CAPACITANCES))
        lets = jax.vmap(jax.vmap(self._let_for, (0, None)), (None, 0))(inside.ravel(), grid)
        longer = self.spectrum.integral(lets) / self.spectrum.flux_above[0]
        longer = longer.reshape(-1, *inside.shape).mean(axis=2)
        return longer, (logs - low) / (high - low) * (_CAPACITANCES - 1)

    def __str__(self) -> str:
        return (
            f"from the LETs of {self.spectrum.info.source}, collected over {self.depth_um:g} µm in "
            f"{self.collection_ps:g} ps (rise {self.rise_ps:g} ps), against {self.supply_v:g} V "
            f"and {self.resistance_kohm:g} kΩ"
        )


def exponential_lets(mean_let: float) -> LetSpectrum:
    """Strikes whose LETs are exponential."""
    mean = POSITIVE.check("mean_let", mean_let)
    grid = mean * np.geomspace(1e-4, 20, 1000)
    return LetSpectrum(
        grid, np.exp(-grid / mean), SpectrumInfo(f"an exponential with mean {mean:g}")
    )


def width_weights(widths: NormalWidths | LetWidths, grid: Array, capacitance_ff: Vector) -> Array:
    """For each node, weights that average a function of width given as lines on ``grid``."""
    longer, position = widths._table(grid, capacitance_ff)
    weights = -jnp.diff(longer, prepend=1.0, append=0.0)
    row, part = grid_cell(position, weights.shape[0])
    return weights[row] * (1 - part[:, None]) + weights[row + 1] * part[:, None]
