"""The soft-error rate of a circuit, and what it rests on."""

import jax
import numpy as np
from jax import Array

from jaxsee import _defaults
from jaxsee._display import Tabular
from jaxsee._domains import Real
from jaxsee._pytree import pytree, static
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


@pytree
class LogicResult(Tabular):
    """FIT counts wrong outputs, each strike once. Arrays by node follow ``circuit.names``."""

    fit: Array
    node_fit: Array
    observability: Array
    fit_by_frame: Array
    frames: Array
    """How many entries of ``fit_by_frame`` were needed."""
    latent_fit: Array
    """Errors still in a flip-flop after the last frame, with no wrong output yet."""
    raw_fit: Array
    """All strikes and direct upsets, before any masking."""
    _fates: Array
    _unsettled: Real
    model: LogicModel
    circuit: Circuit = static()
    method: str = static()
    _notes: tuple[Note, ...] = static()
    fit_interval: Real = None
    """For a simulation, 95 % limits from the sampling alone; likewise for each node below."""
    observability_interval: Real = None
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

    def nodes(self) -> list[dict[str, object]]:
        """A row for each node, the highest FIT first."""
        circuit, fits = self.circuit, np.asarray(self.node_fit, float)
        columns = {
            "name": circuit.names,
            "kind": circuit.kinds,
            "fit": fits.tolist(),
            "observability": np.asarray(self.observability, float).tolist(),
            "reaches": circuit.reach,
        }
        if self.observability_interval is not None:
            columns["observability_interval"] = np.transpose(self.observability_interval).tolist()
        order = np.argsort(-fits, kind="stable").tolist()
        return [{key: values[node] for key, values in columns.items()} for node in order]

    def table(self) -> list[dict[str, object]]:
        rows = [{"fate of a strike": fate, "share %": 100 * p} for fate, p in self.shares.items()]
        return [
            row | {"FIT": p * float(self.raw_fit)}
            for row, p in zip(rows, self.shares.values(), strict=True)
        ]

    @property
    def assumptions(self) -> tuple[Note, ...]:
        model, circuit = jax.device_get(self.model), self.circuit

        def told(given: Real, library: np.ndarray, unit: str, default: str) -> str:
            if given is not None:
                return "as given for each node" if np.ndim(given) else f"{given:g} {unit}"
            return default if np.isnan(library).all() else f"from the library, or else {default}"

        area = told(model.area_um2, circuit.area_um2, "µm²", f"{_defaults.AREA_UM2:g} µm²")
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
