"""The soft-error rate of a gate-level netlist."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Annotated, Literal, Self

import pydantic

import jaxsee as see
from jaxsee import _defaults
from jaxsee._domains import FRACTION, NON_NEGATIVE, POSITIVE, SEED, States
from jaxsee.errors import renaming
from jaxsee.jobs.base import Request, Watcher, job, task
from jaxsee.jobs.fields import Fields, about
from jaxsee.jobs.groups.place import PlaceFields
from jaxsee.jobs.groups.pulses import PulseFields
from jaxsee.jobs.results.logic import LogicResult
from jaxsee.jobs.values import File, NamedNumbers, several
from jaxsee.notes import Named, Note


class _StrikeFields(Fields):
    _heading = "Strikes and timing"

    flux_per_m2_s: Annotated[
        float, about("At sea level in New York; a place scales it.", "per m² and s"), NON_NEGATIVE
    ] = _defaults.FLUX_PER_M2_S
    area_um2: Annotated[
        float | None,
        about(f"Of each node; else the library's, or {_defaults.AREA_UM2:g}.", "µm²"),
        NON_NEGATIVE,
    ] = None
    p_hit: Annotated[float, about("The chance that a particle makes a pulse."), FRACTION] = (
        _defaults.P_HIT
    )
    clock_ghz: Annotated[float, about("The clock.", "GHz"), POSITIVE] = _defaults.CLOCK_GHZ
    window_ps: Annotated[float, about("The latching window.", "ps"), NON_NEGATIVE] = (
        _defaults.WINDOW_PS
    )
    nominal_delay_ps: Annotated[
        float, about("With no library, a gate's delay is this × (1 + fan-out).", "ps"), NON_NEGATIVE
    ] = _defaults.NOMINAL_DELAY_PS
    nominal_capacitance_ff: Annotated[
        float, about("A node's own capacitance, and with no library each load's.", "fF"), POSITIVE
    ] = _defaults.NOMINAL_CAPACITANCE_FF
    upset_fit: Annotated[
        float, about("Also upset each flip-flop directly, at this raw rate.", "FIT"), NON_NEGATIVE
    ] = 0.0


def _by_input(given: object) -> object:
    """A bare number is for all inputs, whose name is *."""
    if isinstance(given, Mapping):
        return given
    return [one if "=" in str(one) else f"*={one}" for one in several(given)]


class _MethodFields(Fields):
    _heading = "Method"

    method: Annotated[
        Literal["analytic", "simulate"], about("Independent signals, or fault injection.")
    ] = "analytic"
    states: Annotated[States, about("The flip-flops' probabilities.")] = "steady"
    input_probability: Annotated[
        NamedNumbers,
        about(
            f"P(1) of all inputs, or of one; else {_defaults.INPUT_PROBABILITY:g}.",
            form="[NAME=]P",
            repeatable=True,
        ),
        pydantic.BeforeValidator(_by_input),
    ] = {}
    frames: Annotated[
        int | None,
        about(
            f"The most cycles to follow an error; else {_defaults.FRAMES['analytic']}, or "
            f"{_defaults.FRAMES['simulate']} in a simulation."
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
    """A netlist, the strikes on it, and the method."""

    _heading = "The circuit"
    essentials = ("netlist", "liberty", "clock_ghz", "method", "altitude_m")

    netlist: Annotated[File, about("ISCAS .bench, BLIF or structural Verilog.", form="FILE")]
    liberty: Annotated[File | None, about("The library of the netlist's cells.", form="FILE")] = (
        None
    )
    top: Annotated[str | None, about("The top module, if there are several.", form="NAME")] = None


@job(LogicRequest)
def logic(request: LogicRequest, *, progress: Watcher | None = None) -> LogicResult:
    """The soft-error rate of a gate-level netlist, and the gates to harden first."""
    model, notes = _read_model(request)
    with renaming(_as_request_field, field="netlist"):
        circuit = see.read_netlist(request.netlist, library=request.liberty, top=request.top)

    signals = request._values("input_probability", "states", "frames")
    rates = see.logic_ser(
        circuit,
        model,
        method=request.method,
        patterns=request.patterns,
        key=request.seed,
        progress=task(progress, "Faults"),
        **signals,
    )
    hardening = see.hardening_advice(circuit, model, **signals)

    notes += [note.renamed(_as_request_field) for note in (*rates.assumptions, *rates.warnings)]
    return LogicResult(
        request=request, notes=tuple(notes), circuit=circuit, rates=rates, hardening=hardening
    )


def _as_request_field(named: Named) -> Named:
    return dataclasses.replace(named, field="liberty") if named.field == "library" else named


def _read_model(request: LogicRequest) -> tuple[see.LogicModel, list[Note]]:
    strikes = request._values(*_StrikeFields.model_fields)
    widths, notes = request._read_widths()
    if request._names_a_place():
        place = request._read_location()
        strikes["flux_per_m2_s"] *= place.factor
        strikes["upset_fit"] *= place.factor
        notes = [*place.notes, *notes]
    return see.LogicModel(widths=widths, **strikes), notes
