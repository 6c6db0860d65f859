"""The soft-error rate of a gate-level netlist."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Self

import pydantic

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.display import Block
from jaxsee._core.domains import FRACTION, NON_NEGATIVE, POSITIVE, SEED, LogicMethod, States
from jaxsee.errors import renaming
from jaxsee.jobs.base import Painter, Request, Result, Watcher, attributes, job, task
from jaxsee.jobs.fields import Fields, about, from_per_cent
from jaxsee.jobs.groups.place import PlaceFields
from jaxsee.jobs.groups.pulses import PulseFields
from jaxsee.jobs.steps.place import read_location
from jaxsee.jobs.steps.pulses import read_widths
from jaxsee.jobs.values import File, NamedNumbers, pairs_in, several
from jaxsee.notes import Named, Note, Remedy, assumption

if TYPE_CHECKING:
    from jaxsee.logic.ser import Hardening

_NODES_SHOWN, _GATES_SHOWN, _FRAMES_SHOWN, _GATES_RECORDED = 10, 5, 5, 100
_RECORDED = (
    "fit",
    "fit_interval",
    "raw_fit",
    "latent_fit",
    "shares",
    "method",
    "patterns",
    "exhaustive",
)
_NODE_COLUMNS = ("name", "kind", "fit", "observability", "reaches")
_GATE_COLUMNS = ("name", "kind", "if immune", "10 % less area", "10 % more delay")


class _StrikeFields(Fields):
    _heading = "Strikes and timing"

    flux_per_m2_s: Annotated[
        float, about("At sea level in New York; a place scales it.", "per m² and s"), NON_NEGATIVE
    ] = defaults.FLUX_PER_M2_S
    area_um2: Annotated[
        float | None,
        about(f"Of each node; else the library's, or {defaults.AREA_UM2:g}.", "µm²"),
        NON_NEGATIVE,
    ] = None
    p_hit: Annotated[float, about("The chance that a particle makes a pulse."), FRACTION] = (
        defaults.P_HIT
    )
    clock_ghz: Annotated[float, about("The clock.", "GHz"), POSITIVE] = defaults.CLOCK_GHZ
    window_ps: Annotated[float, about("The latching window.", "ps"), NON_NEGATIVE] = (
        defaults.WINDOW_PS
    )
    nominal_delay_ps: Annotated[
        float, about("With no library, a gate's delay is this × (1 + fan-out).", "ps"), NON_NEGATIVE
    ] = defaults.NOMINAL_DELAY_PS
    nominal_capacitance_ff: Annotated[
        float, about("A node's own capacitance, and with no library each load's.", "fF"), POSITIVE
    ] = defaults.NOMINAL_CAPACITANCE_FF
    upset_fit: Annotated[
        float, about("Also upset each flip-flop directly, at this raw rate.", "FIT"), NON_NEGATIVE
    ] = 0.0


def _by_input(given: object) -> object:
    """A bare number is for all inputs, whose name is *."""
    if not isinstance(given, Mapping):
        given = [one if "=" in str(one) else f"*={one}" for one in several(given)]
    return {name: from_per_cent(value) for name, value in pairs_in(given, "[NAME=]P")}


class _MethodFields(Fields):
    _heading = "Method"

    method: Annotated[
        LogicMethod | None,
        about(
            "Independent signals, or fault injection; else the latter where errors can circulate "
            "and it is affordable."
        ),
    ] = None
    states: Annotated[States, about("The flip-flops' probabilities.")] = "steady"
    input_probability: Annotated[
        NamedNumbers,
        about(
            f"P(1) of all inputs, or of one; else {defaults.INPUT_PROBABILITY:g}.",
            form="[NAME=]P",
            repeatable=True,
        ),
        pydantic.BeforeValidator(_by_input),
    ] = {}
    frames: Annotated[
        int | None,
        about(
            f"The most cycles to follow an error; else {defaults.FRAMES['analytic']}, or "
            f"{defaults.FRAMES['simulate']} in a simulation."
        ),
        POSITIVE,
    ] = None
    patterns: Annotated[
        int | None, about("How many patterns to simulate; else by the circuit's size."), POSITIVE
    ] = None
    seed: Annotated[int, about("The seed of the patterns."), SEED] = 0

    @pydantic.model_validator(mode="after")
    def _patterns_are_simulated(self) -> Self:
        if self.method != "simulate":
            self._refuse(["patterns"], "without ", Named("method", "simulate"))
        return self


class LogicRequest(_StrikeFields, PulseFields, _MethodFields, PlaceFields, Request):
    """What ``logic`` takes: a netlist, the strikes on it, and the method.

    Examples:
        >>> from jaxsee import jobs
        >>> netlist = "examples/counter.bench"
        >>> jobs.LogicRequest(netlist=netlist, input_probability="clear=0.05").input_probability
        {'clear': 0.05}
    """

    _heading = "The circuit"
    essentials = ("netlist", "liberty", "clock_ghz", "method", "altitude_m")

    netlist: Annotated[File, about("ISCAS .bench, BLIF or structural Verilog.", form="FILE")]
    liberty: Annotated[
        tuple[File, ...],
        about("A library of the netlist's cells.", form="FILE", repeatable=True),
        pydantic.BeforeValidator(several),
    ] = ()
    top: Annotated[str | None, about("The top module, if there are several.", form="NAME")] = None


@job(LogicRequest)
def logic(request: LogicRequest, *, progress: Watcher | None = None) -> LogicResult:
    """The soft-error rate of a gate-level netlist, and the gates to harden first.

    It gives the FIT in all, by node and by clock cycle, and the share that each masking removes. A
    circuit whose flip-flops feed back is simulated, up to about 11,000 nodes, which can take a
    minute or two. Any other gets the quick analytic method.

    Args:
        request: The netlist, the strikes on it, and the method.
        progress: Called now and then with the name of a task, the steps done and the steps in all.

    Returns:
        The rates in FIT, and the advice.

    Examples:
        >>> from jaxsee import jobs
        >>> request = jobs.LogicRequest(netlist="examples/counter.bench", method="analytic")
        >>> result = jobs.logic(request)
        >>> print(f"{result.rates.fit:.2f} FIT")
        0.12 FIT
    """
    model, notes = _read_model(request)
    with renaming(_as_request_field, field="netlist"):
        circuit = see.read_netlist(request.netlist, library=request.liberty, top=request.top)

    signals = request._values("input_probability", "states", "frames")
    method, of_method = _choose_method(request, circuit)
    rates = see.logic_ser(
        circuit,
        model,
        method=method,
        patterns=request.patterns,
        key=request.seed,
        progress=task(progress, "Faults"),
        **signals,
    )
    hardening = see.hardening_advice(circuit, model, **signals)

    notes += of_method
    notes += [note.renamed(_as_request_field) for note in (*rates.assumptions, *rates.warnings)]
    return LogicResult(
        request=request, notes=tuple(notes), circuit=circuit, rates=rates, hardening=hardening
    )


def _choose_method(request: LogicRequest, circuit: see.Circuit) -> tuple[LogicMethod, list[Note]]:
    """Signals are furthest from independent where an error can come round to where it was."""
    from jaxsee.logic.injection import is_affordable

    if request.method is not None or not circuit._has_feedback:
        return request.method or "analytic", []
    if is_affordable(circuit, request.frames or defaults.FRAMES["simulate"]):
        text = "Errors can circulate in this circuit, so it is simulated. "
        quicker = Remedy("method", "analytic")
        return "simulate", [assumption("method-chosen", text, quicker, " is quicker.")]
    text = "Errors can circulate in this circuit, but it is too large to simulate unasked."
    return "analytic", [assumption("method-chosen", text)]


def _as_request_field(named: Named) -> Named:
    return dataclasses.replace(named, field="liberty") if named.field == "library" else named


def _read_model(request: LogicRequest) -> tuple[see.LogicModel, list[Note]]:
    strikes = request._values(*_StrikeFields.model_fields)
    widths, notes = read_widths(request)
    if request._names_a_place():
        place = read_location(request)
        strikes["flux_per_m2_s"] *= place.factor
        strikes["upset_fit"] *= place.factor
        notes = [*place.notes, *notes]
    return see.LogicModel(widths=widths, **strikes), notes


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LogicResult(Result):
    """The rates that ``logic`` found.

    Attributes:
        circuit: The netlist, as it was read.
        rates: The FIT in all, by node and by clock cycle.
        hardening: The gates to treat first.

    Record:
        - ``fit``, ``fit_interval``, ``raw_fit``, ``latent_fit``, ``fit_by_frame``: The wrong
          outputs per 10⁹ hours, the strikes behind them, and when they show.
        - ``shares``: What becomes of the strikes.
        - ``nodes``: The ``name``, ``kind``, ``fit`` and ``observability`` of each.
        - ``hardening``, ``slower_clock_saves``: The FIT that changes would save.
        - ``name``, ``gates``, ``flip_flops``, ``inputs``, ``method``, ``patterns``, ``exhaustive``:
          The circuit, and how it was analysed.

    Examples:
        >>> from jaxsee import jobs
        >>> request = jobs.LogicRequest(netlist="examples/counter.bench", method="analytic")
        >>> result = jobs.logic(request)
        >>> result.record()["flip_flops"], result.hardening.gates[0]["name"]
        (3, 'd2')
    """

    request: LogicRequest
    circuit: see.Circuit
    rates: see.LogicResult
    hardening: Hardening

    def _by_frame(self) -> list[float]:
        return list(self.rates.fit_by_frame[: int(self.rates.frames)].tolist())

    def _numbers(self) -> Mapping[str, object]:
        return {
            **attributes(self.rates, *_RECORDED),
            **attributes(self.circuit, "name", "gates", "flip_flops", "inputs"),
            "fit_by_frame": self._by_frame(),
            "nodes": self.rates.nodes(),
            "hardening": self.hardening.gates[:_GATES_RECORDED],
            "slower_clock_saves": self.hardening.slower_clock_saves,
        }

    def _blocks(self) -> Iterator[Block]:
        circuit, rates, interval = self.circuit, self.rates, ""
        if rates.fit_interval is not None:
            interval = " (95 % of sampling: {:.4g} to {:.4g})".format(*rates.fit_interval)
        yield (
            f"{circuit.name}: {rates.fit:.4g} FIT{interval}; {circuit.gates:,} gates, "
            f"{circuit.flip_flops:,} flip-flops, {circuit.inputs:,} inputs"
        )
        yield rates.table()
        if circuit.flip_flops:
            yield self._frames_sentence()
        yield from ("", "Worst nodes")
        yield [
            {key: node.get(key) for key in _NODE_COLUMNS} for node in rates.nodes()[:_NODES_SHOWN]
        ]
        if gates := self.hardening.gates[:_GATES_SHOWN]:
            yield "Gates to harden first, and the FIT saved (analytic, to first order)"
            yield [dict(zip(_GATE_COLUMNS, gate.values(), strict=True)) for gate in gates]
        yield f"A clock period 10 % longer saves {self.hardening.slower_clock_saves:.3g} FIT."

    def _frames_sentence(self) -> str:
        by_frame = self._by_frame()
        shown = ", ".join(f"{fit:.3g}" for fit in by_frame[:_FRAMES_SHOWN])
        if rest := by_frame[_FRAMES_SHOWN:]:
            shown += f", then {sum(rest):.3g} up to frame {len(by_frame) - 1}"
        return f"FIT by frame from 0: {shown}. Latent: {self.rates.latent_fit:.3g}."

    def _painters(self) -> Iterator[Painter]:
        from jaxsee.report.ground_plots import plot_logic_frames

        yield lambda ax: see.plot_logic_nodes(self.rates, ax=ax)
        yield lambda ax: see.plot_logic_fates(self.rates, ax=ax)
        if self.circuit.flip_flops:
            yield lambda ax: plot_logic_frames(self.rates, ax)
