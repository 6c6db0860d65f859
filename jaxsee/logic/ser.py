"""The soft-error rate of a circuit, by either method, and the gates to harden first."""

import dataclasses
import statistics
from collections.abc import Mapping
from typing import TypedDict

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.display import Tabular
from jaxsee._core.domains import LogicMethod, States, between, check_choice
from jaxsee._core.kernels import kernel
from jaxsee._core.keys import key_bits
from jaxsee._core.numerics import safe_divide
from jaxsee._core.tracing import is_traced, tied_to
from jaxsee._core.types import Key, Real, Vector
from jaxsee.batching import Progress
from jaxsee.errors import JaxseeError
from jaxsee.logic.analytic import Masking, Pulses, masking, pulse_chances, pulses
from jaxsee.logic.circuit import Circuit, Wiring
from jaxsee.logic.injection import WARM_UP_CYCLES, Injected, inject
from jaxsee.logic.model import LogicModel, NodeValues, input_chances, node_values
from jaxsee.logic.results import LogicResult
from jaxsee.notes import Note, Remedy, assumption

MAX_FRAMES = 10_000
_MOST_STORED = 3e8
_Z_95 = 1.959964


class _Totals(TypedDict):
    """The fields of a result that both methods compute alike."""

    fit: Array
    node_fit: Array
    latent_fit: Array
    raw_fit: Array
    _fates: Array


class _Analytic(_Totals):
    observability: Array
    fit_by_frame: Array
    frames: Array
    _unsettled: Array


def _prepare(
    circuit: Circuit, model: LogicModel, given: Real | Mapping[str, Real], states: str, frames: int
) -> tuple[NodeValues, Vector, Masking]:
    check_type("circuit", circuit, Circuit, "a Circuit, such as read_netlist gives")
    check_type("model", model, LogicModel, "a LogicModel")
    most = min(MAX_FRAMES, _MOST_STORED // len(circuit.names))
    frames = int(between(1, most, whole=True).check("frames", frames))
    values, inputs = node_values(circuit, model), input_chances(circuit, given, states)
    return values, inputs, masking(circuit._wiring, inputs, states == "steady", frames)


def _is_flip_flop(circuit: Circuit) -> np.ndarray:
    return np.repeat([0.0, 1.0, 0.0], [circuit.inputs, circuit.flip_flops, circuit.gates])


@kernel
def _totals(
    values: NodeValues, is_flip_flop: Vector, whole: tuple[Vector, Vector, Vector], found: Pulses
) -> _Totals:
    """``whole`` is (observability, alive, output) for a whole-cycle error."""
    observability, alive, output = whole
    strikes, upsets = values.strike_fit, values.upset_fit * is_flip_flop
    pulse = [1.0, observability, found.arrives, found.latched, found.alive, found.output]
    direct = [1.0, observability, observability, observability, alive, output]
    stages = jnp.stack(
        [jnp.sum(strikes * a + upsets * b) for a, b in zip(pulse, direct, strict=True)]
    )
    stages = jax.lax.cummax(stages, reverse=True)
    fates = safe_divide(stages - jnp.append(stages[1:], 0.0), stages[0])
    node_fit = strikes * found.output + upsets * output
    return {
        "fit": node_fit.sum(),
        "node_fit": node_fit,
        "latent_fit": stages[4] - stages[5],
        "raw_fit": stages[0],
        "_fates": fates,
    }


@kernel
def _analytic(values: NodeValues, is_flip_flop: Vector, logic: Masking, found: Pulses) -> _Analytic:
    first, output = logic.by_frame[0], logic.by_frame[-1]
    upsets = values.upset_fit * is_flip_flop
    # Once latched, an error leaves on the schedule that logic masking alone sets.
    later = values.strike_fit * jnp.maximum(found.output - found.at_once, 0.0)
    weights = safe_divide(later, output - first) + upsets
    by_frame = jnp.sum(jnp.diff(logic.by_frame, axis=0) * weights[None, :], axis=1)
    at_once = jnp.sum(values.strike_fit * found.at_once + upsets * first)
    totals = _totals(values, is_flip_flop, (logic.observability, logic.alive, output), found)
    return {
        **totals,
        "observability": logic.observability,
        "fit_by_frame": jnp.append(at_once, by_frame),
        "frames": logic.frames,
        "_unsettled": jnp.stack([logic.state_change, logic.frame_change]),
    }


def _intervals(run: Injected) -> tuple[np.ndarray, np.ndarray]:
    """Student's interval over independent words for the total, and Wilson's for each node."""
    z, dof = _Z_95, run.fit_by_word.size - 1
    t = z + (z**3 + z) / (4 * dof) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * dof**2)
    error = t * run.fit_by_word.std(ddof=1) / np.sqrt(dof + 1)
    if run.exhaustive and run.fit_by_frame.size == 1:
        error = 0.0
    p, k = run.observability, 0.0 if run.exhaustive else z**2 / run.patterns
    sides = np.array([-1.0, 1.0])
    wilson = (p + k / 2 + sides[:, None] * np.sqrt(k * p * (1 - p) + k**2 / 4)) / (1 + k)
    return np.maximum(run.fit_by_word.mean() + sides * error, 0.0), np.clip(wilson, 0.0, 1.0)


def _signal_note(circuit: Circuit, inputs: Vector, states: str) -> Note:
    values = [] if is_traced(inputs) else inputs.tolist()
    usual = statistics.mode(values or [0.5])
    others = [f"{name} {p:g}" for name, p in zip(circuit.names, values, strict=False) if p != usual]
    listed = f" ({', '.join(others[:8])}{', …' * (len(others) > 8)})" if others else ""
    state = "in their steady state from a random start" if states == "steady" else "uniform"
    chance = "as given" if is_traced(inputs) else f"{usual:g}{listed}"
    return assumption(
        "signal-probabilities",
        f"Inputs are 1 with probability {chance}"
        + f"; flip-flops are {state}" * bool(circuit.flip_flops)
        + ".",
    )


def logic_ser(
    circuit: Circuit,
    model: LogicModel | None = None,
    *,
    method: LogicMethod = "analytic",
    input_probability: Real | Mapping[str, Real] = defaults.INPUT_PROBABILITY,
    states: States = "steady",
    frames: int | None = None,
    patterns: int | None = None,
    key: Key = 0,
    progress: Progress | None = None,
) -> LogicResult:
    """The soft-error rate of a netlist: how often a strike on a gate shows at an output.

    The model is that of Wang and Agrawal (ISQED 2010). A pulse must get through the gates' delays,
    past their other inputs, and into the latching window:

        FIT = Σ_nodes strikes × P(not filtered, not masked, latched, and later at an output)

    Args:
        circuit: The netlist, as ``read_netlist`` gives it.
        model: The strikes, the pulses and the clock; else the defaults of ``LogicModel``.
        method: ``analytic`` takes signals as independent, and can be traced. It can be several
            times too high where errors circulate, as in a counter. ``simulate`` finds the logic
            masking by fault injection.
        input_probability: The chance that an input is 1, as one number or by the inputs' names,
            with ``"*"`` for the rest. Resets and supplies stay idle unless they are named.
        states: ``steady`` lets the flip-flops settle from a random start. With ``uniform``, each is
            1 half of the time.
        frames: The most clock cycles that an error is followed; else 256, or 64 in a simulation.
        patterns: The input patterns of a simulation; else as many as are quick.
        key: A seed or a JAX key. The same key gives the same draws.
        progress: Called now and then with the steps done and the steps in all.

    Returns:
        The rate in FIT, in all, by node and by clock cycle.

    Examples:
        >>> import jaxsee as see
        >>> circuit = see.read_netlist("examples/counter.bench")
        >>> result = see.logic_ser(circuit)
        >>> print(f"{result.fit:.2f} of {result.raw_fit:.2f} FIT reach an output")
        0.12 of 3.05 FIT reach an output
    """
    model = LogicModel() if model is None else model
    usual = defaults.FRAMES[check_choice("method", method, defaults.FRAMES)]
    frames = usual if frames is None else frames
    values, inputs, logic = _prepare(circuit, model, input_probability, states, frames)
    found, marks = pulses(circuit._wiring, logic, values), _is_flip_flop(circuit)
    signals = _signal_note(circuit, inputs, states)
    if method == "analytic":
        note = assumption(
            "independent-signals",
            "Signals are taken as independent, so a single node can be off by 0.3 in observability "
            "where paths reconverge. ",
            Remedy("method", "simulate"),
            " does without that.",
        )
        figures = tied_to((model, input_probability), _analytic(values, marks, logic, found))
        return LogicResult(
            **figures, model=model, circuit=circuit, method=method, _notes=(signals, note)
        )
    if is_traced(found):
        raise JaxseeError(
            "a simulation cannot be traced; use the method analytic under jit or grad.",
            code="not-traceable",
        )

    logic, found = jax.device_get((logic, found))

    def kept(pulse: np.ndarray, whole: np.ndarray, fallback: Real = 0.0) -> np.ndarray:
        return np.where(whole > 1e-12, pulse / np.maximum(whole, 1e-12), fallback)

    arrives, latched = (kept(stage, logic.observability) for stage in found[:2])
    output = kept(found.output, logic.by_frame[-1], latched)
    weights = values.strike_fit * output + values.upset_fit * marks
    run = inject(
        circuit, weights, inputs, states == "steady", int(frames), patterns, key_bits(key), progress
    )
    seen, shown = run.observability, output * run.output
    totals = _totals(
        values,
        marks,
        (seen, run.output + run.latent, run.output),
        Pulses(arrives * seen, latched * seen, 0 * seen, shown + latched * run.latent, shown),
    )
    how = (
        "every pattern of inputs and state"
        if run.exhaustive
        else f"{run.patterns:,} random patterns"
    )
    warm = f", after {WARM_UP_CYCLES} cycles of warm-up" * (
        states == "steady" and marks.any().item()
    )
    note = assumption(
        "fault-injection",
        f"Logic masking is from fault injection over {how}{warm}. What electrical masking and "
        "latching leave of each node's pulses is from the analytic model.",
    )
    last = np.flatnonzero(run.fit_by_frame).max(initial=0) + 1
    taken = run.fit_by_frame.size if run.latent.any() else last
    fit_interval, observability_interval = _intervals(run)
    return LogicResult(
        **totals,
        observability=jnp.asarray(seen),
        fit_by_frame=jnp.asarray(run.fit_by_frame),
        frames=jnp.asarray(taken),
        _unsettled=np.array([0.0, last > 0.75 * run.fit_by_frame.size]),
        model=model,
        circuit=circuit,
        method=method,
        _notes=(signals, note),
        fit_interval=fit_interval,
        observability_interval=observability_interval,
        patterns=run.patterns,
        exhaustive=run.exhaustive,
    )


class GateAdvice(TypedDict):
    """What hardening one gate would save, as a row of ``Hardening.gates``.

    Attributes:
        name: The name of the gate.
        kind: Its kind, such as ``NAND``.
        immunity_saves: The FIT saved if strikes on it made no pulse.
        less_area_saves: The FIT saved by 10 % less sensitive area.
        more_delay_saves: The FIT saved by 10 % more delay, which filters the pulses of others.

    Examples:
        >>> import jaxsee as see
        >>> circuit = see.read_netlist("examples/counter.bench")
        >>> first = see.hardening_advice(circuit).gates[0]
        >>> print(first["name"], f"{first['immunity_saves']:.3f} FIT")
        d2 0.024 FIT
    """

    name: str
    kind: str
    immunity_saves: float
    less_area_saves: float
    more_delay_saves: float


@dataclasses.dataclass(frozen=True)
class Hardening(Tabular):
    """What changes to a circuit would save, to first order. ``hardening_advice`` gives it.

    Attributes:
        gates: Every gate, ranked by what less area and more delay save together.
        slower_clock_saves: The FIT that a clock period 10 % longer saves.

    Examples:
        >>> import jaxsee as see
        >>> circuit = see.read_netlist("examples/counter.bench")
        >>> print(f"{see.hardening_advice(circuit).slower_clock_saves:.3f} FIT")
        0.012 FIT
    """

    gates: tuple[GateAdvice, ...] = dataclasses.field(repr=False)
    slower_clock_saves: float

    def table(self) -> list[dict[str, object]]:
        return [dict(gate) for gate in self.gates[:10]]


@kernel
def _gradients(wiring: Wiring, logic: Masking, values: NodeValues) -> list[Array]:
    def fit(strikes: Array, delays: Array, period: Array) -> Array:
        varied = values._replace(delay_ps=delays, period_ps=period)
        stage = (1.0, logic.ends[:, 0], True)
        return jnp.sum(strikes * pulse_chances(wiring, logic.passing, varied, [stage])[0])

    inputs = (values.strike_fit, values.delay_ps, values.period_ps)
    slopes = jax.grad(fit, (0, 1, 2))(*inputs)
    return [value * slope for value, slope in zip(inputs, slopes, strict=True)]


def hardening_advice(
    circuit: Circuit,
    model: LogicModel | None = None,
    *,
    input_probability: Real | Mapping[str, Real] = defaults.INPUT_PROBABILITY,
    states: States = "steady",
    frames: int = defaults.FRAMES["analytic"],
) -> Hardening:
    """Rank the gates by what hardening each would save.

    The savings are the gradient of the analytic FIT in each gate's sensitive area and delay. Less
    area removes a gate's own pulses, and more delay filters those of the gates before it.

    Args:
        circuit: The netlist, as ``read_netlist`` gives it.
        model: The strikes, the pulses and the clock; else the defaults of ``LogicModel``.
        input_probability: The chance that an input is 1, as one number or by the inputs' names,
            with ``"*"`` for the rest. Resets and supplies stay idle unless they are named.
        states: ``steady`` lets the flip-flops settle from a random start. With ``uniform``, each is
            1 half of the time.
        frames: The most clock cycles that an error is followed.

    Returns:
        The gates with their savings in FIT, the most rewarding first.

    Examples:
        >>> import jaxsee as see
        >>> circuit = see.read_netlist("examples/counter.bench")
        >>> advice = see.hardening_advice(circuit)
        >>> len(advice.gates) == circuit.gates
        True
    """
    model = LogicModel() if model is None else model
    values, _, logic = _prepare(circuit, model, input_probability, states, frames)
    area, delay, period = (np.asarray(x, float) for x in _gradients(circuit._wiring, logic, values))
    first = circuit.inputs + circuit.flip_flops
    gates: tuple[GateAdvice, ...] = tuple(
        {
            "name": circuit.names[node],
            "kind": circuit.kinds[node],
            "immunity_saves": float(area[node]),
            "less_area_saves": float(area[node] / 10),
            "more_delay_saves": abs(float(delay[node] / 10)),
        }
        for node in first + np.argsort((delay - area)[first:], kind="stable")
    )
    return Hardening(gates, abs(float(period)) / 10)
