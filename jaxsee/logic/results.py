"""The soft-error rate of a circuit, and what it rests on."""

from typing import NotRequired, TypedDict

import jax
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxsee._core import defaults
from jaxsee._core.display import Tabular
from jaxsee._core.pytree import pytree, static
from jaxsee._core.types import Real, Vector
from jaxsee.logic.circuit import Circuit
from jaxsee.logic.model import LogicModel
from jaxsee.notes import Note, Remedy, assumption, warning

FATES = (
    "logic masking",
    "electrical masking",
    "latching window",
    "later frames",
    "latent",
    "output",
)
_MUCH_LATENT = 0.05
_MUCH_CIRCULATING = 0.1


class NodeRate(TypedDict):
    """The rate from the strikes on one node, as a row of ``LogicResult.nodes``.

    Attributes:
        name: The name of the node.
        kind: Its kind, such as ``NAND``.
        fit: The wrong outputs that its strikes cause, in FIT.
        observability: The chance that a flip there reaches an output or a flip-flop in one cycle.
        reaches: Which of those it is wired to.
        observability_interval: For a simulation, the 95 % limits of that chance.

    Examples:
        >>> import jaxsee as see
        >>> circuit = see.read_netlist("examples/counter.bench")
        >>> worst = see.logic_ser(circuit).nodes()[0]
        >>> print(worst["name"], f"{worst['fit']:.3f} FIT")
        q2 0.024 FIT
    """

    name: str
    kind: str
    fit: float
    observability: float
    reaches: str
    observability_interval: NotRequired[list[float]]


@pytree
class LogicResult(Tabular):
    """The soft-error rate of a circuit. ``logic_ser`` gives it.

    1 FIT is one wrong output in 10⁹ hours, and each strike counts once. Arrays by node follow
    ``circuit.names``.

    Attributes:
        fit: The rate of the whole circuit, in FIT.
        node_fit: The part of it that each node causes, in FIT.
        observability: The chance that a flip at each node reaches an output or a flip-flop in one
            cycle, by logic masking alone.
        fit_by_frame: The FIT that first shows in each clock cycle after the strike.
        frames: How many of those entries were needed.
        latent_fit: The errors that are still in a flip-flop after the last frame, in FIT.
        raw_fit: All strikes and direct upsets before any masking, in FIT.
        model: The strikes, the pulses and the clock.
        circuit: The netlist.
        method: ``analytic`` or ``simulate``.
        fit_interval: For a simulation, the 95 % limits of ``fit`` from the sampling alone.
        observability_interval: The same for each node's observability.
        patterns: For a simulation, the number of input patterns.
        exhaustive: Whether those were all that there are.

    Examples:
        >>> import jaxsee as see
        >>> circuit = see.read_netlist("examples/counter.bench")
        >>> result = see.logic_ser(circuit)
        >>> print(f"{result.shares['latching window']:.0%} of the strikes miss the clock edge")
        61% of the strikes miss the clock edge
    """

    fit: Float[Array, ""]
    node_fit: Float[Array, " nodes"]
    observability: Float[Array, " nodes"]
    fit_by_frame: Float[Array, " frames"]
    frames: Int[Array, ""]
    latent_fit: Float[Array, ""]
    raw_fit: Float[Array, ""]
    _fates: Array
    _unsettled: Vector
    model: LogicModel
    circuit: Circuit = static()
    method: str = static()
    _notes: tuple[Note, ...] = static()
    fit_interval: Float[Vector, "2"] | None = None
    observability_interval: Float[Vector, "2 nodes"] | None = None
    patterns: int | None = static(default=None)
    exhaustive: bool = static(default=False)

    @property
    def shares(self) -> dict[str, float]:
        """What becomes of the strikes; the shares add up to 1."""
        return dict(zip(FATES, np.asarray(self._fates, float).tolist(), strict=True))

    def _circulating_share(self) -> float:
        if not self.circuit._has_feedback or self.fit == 0:
            return 0.0
        return float(np.sum(np.asarray(self.fit_by_frame)[2:]) / self.fit)

    def nodes(self) -> list[NodeRate]:
        """A row for each node, the highest FIT first."""
        circuit, fits = self.circuit, np.asarray(self.node_fit, float)
        seen = np.asarray(self.observability, float)
        rows = [
            NodeRate(name=name, kind=kind, fit=fit, observability=chance, reaches=reach)
            for name, kind, fit, chance, reach in zip(
                circuit.names,
                circuit.kinds,
                fits.tolist(),
                seen.tolist(),
                circuit.reach,
                strict=True,
            )
        ]
        if self.observability_interval is not None:
            for row, interval in zip(rows, np.transpose(self.observability_interval), strict=True):
                row["observability_interval"] = interval.tolist()
        return [rows[node] for node in np.argsort(-fits, kind="stable")]

    def table(self) -> list[dict[str, object]]:
        rows = [{"fate of a strike": fate, "share %": 100 * p} for fate, p in self.shares.items()]
        return [
            row | {"FIT": p * float(self.raw_fit)}
            for row, p in zip(rows, self.shares.values(), strict=True)
        ]

    @property
    def assumptions(self) -> tuple[Note, ...]:
        """The strikes, the pulses, the clock and the method, in words."""
        model, circuit = jax.device_get(self.model), self.circuit

        def told(given: Real | None, library: np.ndarray, unit: str, default: str) -> str:
            if given is not None:
                return "as given for each node" if np.ndim(given) else f"{given:g} {unit}"
            return default if np.isnan(library).all() else f"from the library, or else {default}"

        area = told(model.area_um2, circuit.area_um2, "µm²", f"{defaults.AREA_UM2:g} µm²")
        nominal = f"{model.nominal_delay_ps:g} ps × (1 + fan-out)"
        upsets = f"{model.upset_fit:g} FIT each" if model.upset_fit else "not counted"
        return (
            assumption(
                "strikes",
                f"Inputs, flip-flop outputs and gates are struck: flux {model.flux_per_m2_s:.4g} "
                f"m⁻² s⁻¹, p_hit {model.p_hit:g}, area {area}. Direct upsets of flip-flops: "
                f"{upsets}.",
            ),
            assumption(
                "pulse-widths",
                f"Pulse widths: {model.widths}. Gate delay: "
                f"{told(model.delay_ps, circuit.delay_ps, 'ps', nominal)}.",
            ),
            assumption(
                "clock",
                f"Clock {model.clock_ghz:g} GHz; outputs and flip-flops latch with a window of "
                f"{model.window_ps:g} ps.",
            ),
            *self._notes,
            *circuit.notes,
        )

    @property
    def warnings(self) -> tuple[Note, ...]:
        """Where errors stay latent, or the method is likely to be off."""
        found = list(self.circuit.warnings)
        state_change, frame_change = np.asarray(self._unsettled)
        if state_change > 1e-3:
            found.append(
                warning(
                    "states-unsettled",
                    "The flip-flop probabilities had not settled, so they are those of a circuit "
                    "that started at random some hundred cycles ago.",
                )
            )
        if self.latent_fit > _MUCH_LATENT * self.fit:
            more = (
                " More frames would move some of it into the total." if frame_change > 1e-5 else ""
            )
            found.append(
                warning(
                    "latent-errors",
                    f"{self.latent_fit:.3g} FIT is still latent in flip-flops after {self.frames} "
                    f"frames, and is not in the total.{more}",
                )
            )
        if self.method == "analytic" and self._circulating_share() > _MUCH_CIRCULATING:
            found.append(
                warning(
                    "circulating-errors",
                    f"{100 * self._circulating_share():.0f} % of the errors come out after three "
                    "or more frames. Copies of an error in several flip-flops are taken as "
                    "independent, which in a loop such as an accumulator can make the total "
                    "several times too high, and put a node's FIT off tenfold. Check with ",
                    Remedy("method", "simulate"),
                    ".",
                )
            )
        if self.fit == 0 and self.raw_fit > 0:
            found.append(
                warning(
                    "no-pulse-gets-out",
                    "No pulse gets out. Check the widths against the delays and the window.",
                )
            )
        return tuple(found)
