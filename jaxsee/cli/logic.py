"""jaxsee logic"""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxsee.cli.flags import at_most_one, named_numbers, needs, option
from jaxsee.cli.output import Output
from jaxsee.cli.place_flags import PlaceFlags

_MODEL, _PULSES, _METHOD = "Strikes and timing", "Pulse widths", "Method"
_NODES_SHOWN = 10


@dataclasses.dataclass
class ModelFlags:
    flux_per_m2_s: Annotated[
        float | None, option(_MODEL, "At sea level in New York (56.5); a place scales it.")
    ] = None
    area_um2: Annotated[float | None, option(_MODEL, "Of each node (the library's, or 10).")] = None
    p_hit: Annotated[
        float | None, option(_MODEL, "The chance that a particle makes a pulse (1e-4).")
    ] = None
    clock_ghz: Annotated[float | None, option(_MODEL, "The clock (1).")] = None
    window_ps: Annotated[float | None, option(_MODEL, "The latching window (30).")] = None
    nominal_delay_ps: Annotated[
        float | None, option(_MODEL, "With no library, delay is this × (1 + fan-out) (10).")
    ] = None
    nominal_capacitance_ff: Annotated[
        float | None,
        option(_MODEL, "A node's own capacitance, and with no library each load's (1)."),
    ] = None
    upset_fit: Annotated[
        float | None, option(_MODEL, "Also upset each flip-flop directly, at this raw FIT.")
    ] = None


@dataclasses.dataclass
class WidthFlags:
    width_mean_ps: Annotated[float | None, option(_PULSES, "Normal widths: the mean (150).")] = None
    width_deviation_ps: Annotated[float | None, option(_PULSES, "And the deviation (50).")] = None
    let_spectrum: Annotated[
        Path | None, option(_PULSES, "Derive widths from these LETs instead.", "FILE")
    ] = None
    mean_let: Annotated[
        float | None, option(_PULSES, "Or from exponential LETs with this mean.")
    ] = None
    depth_um: Annotated[float | None, option(_PULSES, "The depth that collects charge (1).")] = None
    supply_v: Annotated[float | None, option(_PULSES, "The supply (1.2).")] = None
    resistance_kohm: Annotated[float | None, option(_PULSES, "The driver's resistance (5).")] = None
    collection_ps: Annotated[float | None, option(_PULSES, "The current's decay time (100).")] = (
        None
    )
    rise_ps: Annotated[float | None, option(_PULSES, "And its rise time (20).")] = None

    def widths(self, output: Output) -> Any:
        import jaxsee as see
        from jaxsee.logic.pulses import exponential_lets

        given = {name: value for name, value in vars(self).items() if value is not None}
        normal = {
            name.removeprefix("width_"): given.pop(name)
            for name in list(given)
            if name.startswith("width_")
        }
        source = at_most_one(
            let_spectrum=given.pop("let_spectrum", None), mean_let=given.pop("mean_let", None)
        )
        needs("--let-spectrum or --mean-let", source, **given)
        if source is None:
            return see.NormalWidths(**normal)
        needs("normal widths", False, **{f"width_{name}": value for name, value in normal.items()})
        if self.let_spectrum is None:
            return see.LetWidths(exponential_lets(self.mean_let), **given)
        output.assumptions.append(
            "Only the shape of the LET spectrum is used; the strike rate comes from the flux."
        )
        return see.LetWidths(see.read_let_spectrum(self.let_spectrum), **given)


def run(
    netlist: Annotated[
        Path, typer.Argument(metavar="NETLIST", help="ISCAS .bench, BLIF or structural Verilog.")
    ],
    physics: ModelFlags,
    pulses: WidthFlags,
    place: PlaceFlags,
    output: Output,
    liberty: Annotated[
        Path | None, option(None, "The library of the netlist's cells.", "FILE")
    ] = None,
    top: Annotated[
        str | None, option(None, "The top module, if there are several.", "NAME")
    ] = None,
    method: Annotated[
        str, option(_METHOD, "Independent signals, or fault injection.", "analytic|simulate")
    ] = "analytic",
    states: Annotated[
        str, option(_METHOD, "The flip-flops' probabilities.", "steady|uniform")
    ] = "steady",
    input_probability: Annotated[
        list[str] | None,
        option(_METHOD, "P(1) of all inputs (0.5), or of one. Repeatable.", "[NAME=]P"),
    ] = None,
    frames: Annotated[
        int | None, option(_METHOD, "The most cycles to follow an error (256; simulate 64).")
    ] = None,
    patterns: Annotated[
        int | None, option(_METHOD, "How many patterns to simulate (by circuit size).")
    ] = None,
    seed: Annotated[int, option(_METHOD, "The seed of the patterns.")] = 0,
) -> None:
    """The soft-error rate of a gate-level netlist, and the gates to harden first."""
    import jaxsee as see
    from jaxsee.logic.model import DEFAULT_FLUX_PER_M2_S

    needs("--method simulate", method == "simulate", patterns=patterns)
    given = {name: value for name, value in vars(physics).items() if value is not None}
    if place != PlaceFlags():
        factor = place.factor(output)[0]
        for name, usual in (("flux_per_m2_s", DEFAULT_FLUX_PER_M2_S), ("upset_fit", 0.0)):
            given[name] = factor * given.get(name, usual)
    model = see.LogicModel(widths=pulses.widths(output), **given)
    circuit = see.read_netlist(netlist, library=liberty, top=top)
    chances = named_numbers(
        "--input-probability",
        [text if "=" in text else f"*={text}" for text in input_probability or ()],
    )
    signals: dict[str, Any] = {"input_probability": chances, "states": states} | (
        {} if frames is None else {"frames": frames}
    )
    result = see.logic_ser(
        circuit,
        model,
        method=method,
        patterns=patterns,
        key=seed,
        progress=output.progress("Faults"),
        **signals,
    )
    advice, nodes = see.hardening_advice(circuit, model, **signals), result.nodes()
    by_frame = result.fit_by_frame[: int(result.frames)].tolist()
    interval = (
        ""
        if result.fit_interval is None
        else " (95 % of sampling: {:.4g} to {:.4g})".format(*result.fit_interval)
    )
    output.say(
        f"{circuit.name}: {result.fit:.4g} FIT{interval}; {circuit.gates:,} gates, "
        f"{circuit.flip_flops:,} flip-flops, {circuit.inputs:,} inputs"
    )
    output.table(result.table())
    if circuit.flip_flops:
        rest = f", then {sum(by_frame[5:]):.3g} up to frame {len(by_frame) - 1}" * (
            len(by_frame) > 5
        )
        output.say(
            f"FIT by frame from 0: {', '.join(f'{fit:.3g}' for fit in by_frame[:5])}{rest}. "
            f"Latent: {result.latent_fit:.3g}."
        )
    output.say("", "Worst nodes")
    output.table(
        [
            {key: node[key] for key in ("name", "kind", "fit", "observability", "reaches")}
            for node in nodes[:_NODES_SHOWN]
        ]
    )
    if advice.gates:
        output.say("Gates to harden first, and the FIT saved (analytic, to first order)")
        headings = ("name", "kind", "if immune", "10 % less area", "10 % more delay")
        output.table([dict(zip(headings, gate.values(), strict=True)) for gate in advice.gates[:5]])
    output.say(f"A clock period 10 % longer saves {advice.slower_clock_saves:.3g} FIT.")
    output.note(result)
    if output.plot:
        from jaxsee.report.ground_plots import plot_logic_frames

        painters = [
            lambda ax: see.plot_logic_nodes(result, ax=ax),
            lambda ax: see.plot_logic_fates(result, ax=ax),
        ]
        output.draw(
            painters + [lambda ax: plot_logic_frames(result, ax)] * bool(circuit.flip_flops)
        )
    output.finish(
        {
            **{
                key: getattr(result, key)
                for key in (
                    "fit",
                    "fit_interval",
                    "raw_fit",
                    "latent_fit",
                    "shares",
                    "method",
                    "patterns",
                    "exhaustive",
                )
            },
            **{key: getattr(circuit, key) for key in ("name", "gates", "flip_flops", "inputs")},
            "fit_by_frame": by_frame,
            "nodes": nodes,
            "hardening": advice.gates[:100],
            "slower_clock_saves": advice.slower_clock_saves,
        }
    )
