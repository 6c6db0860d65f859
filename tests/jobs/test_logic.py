from pathlib import Path

import pytest

import jaxsee as see
from jaxsee.logic import injection
from jaxsee.logic.pulses import exponential_lets
from tests.helpers import close, fails
from tests.io.netlists import accumulator
from tests.jobs.cases import codes, note, run, tables, text

COUNTER = "examples/counter.bench"


def logic(netlist=COUNTER, method="analytic", **fields):
    return run("logic", netlist=netlist, method=method, **fields)


def test_the_rate_by_node_and_frame():
    result = logic()
    found = result.record()
    assert (found["gates"], found["flip_flops"], len(found["nodes"]), found["method"]) == (
        10,
        3,
        15,
        "analytic",
    )
    close(found["raw_fit"], 15 * 56.5 * 10e-12 * 1e-4 * 3600e9)
    close([sum(node["fit"] for node in found["nodes"]), sum(found["fit_by_frame"])], found["fit"])
    assert text(result).startswith(f"counter: {found['fit']:.4g} FIT; 10 gates, 3 flip-flops")
    frames = found["fit_by_frame"]
    assert f"{frames[4]:.3g}, then {sum(frames[5:]):.3g} up to frame {len(frames) - 1}." in text(
        result
    )
    assert f"longer saves {found['slower_clock_saves']:.3g} FIT" in text(result)
    _, nodes, gates = tables(result)
    assert [row["fit"] for row in nodes] == sorted(
        (node["fit"] for node in found["nodes"]), reverse=True
    )[:10]
    assert [row["if immune"] for row in gates] == [
        gate["immunity_saves"] for gate in found["hardening"][:5]
    ]
    assert "location-factor" not in codes(result.notes) and len(result.figure().axes) == 3


def test_a_place_scales_strikes_and_direct_upsets_alike():
    low, high = logic(upset_fit=0.1), logic(upset_fit=0.1, altitude_m=3000)
    close(high.record()["fit"], low.record()["fit"] * see.location_factor(3000.0))
    assert low.record()["fit"] > 1.2 * logic().record()["fit"] and note(high, "location-factor")


def test_the_fields_reach_the_model_and_the_advice():
    model = {
        "flux_per_m2_s": 100,
        "area_um2": 2,
        "p_hit": 0.01,
        "clock_ghz": 2,
        "window_ps": 40,
        "nominal_delay_ps": 25,
    }
    signals = {"states": "uniform", "frames": 4}
    result = logic(
        width_mean_ps=90,
        width_deviation_ps=20,
        input_probability=["0.7", "clear=0.05"],
        **model,
        **signals,
    )
    case = see.read_netlist(COUNTER), see.LogicModel(widths=see.NormalWidths(90, 20), **model)
    signals["input_probability"] = {"*": 0.7, "clear": 0.05}
    close(result.record()["fit"], see.logic_ser(*case, **signals).fit)
    close(
        result.record()["slower_clock_saves"],
        see.hardening_advice(*case, **signals).slower_clock_saves,
    )


def test_widths_from_lets():
    charge = {
        "depth_um": 0.05,
        "supply_v": 1,
        "resistance_kohm": 8,
        "collection_ps": 80,
        "rise_ps": 10,
    }
    for fields, lets in (
        ({"mean_let": 3}, exponential_lets(3.0)),
        ({"let_spectrum": "creme96.LET"}, see.read_let_spectrum("creme96.LET")),
    ):
        result, model = (
            logic(**fields, **charge),
            see.LogicModel(widths=see.LetWidths(lets, **charge)),
        )
        close(result.record()["fit"], see.logic_ser(see.read_netlist(COUNTER), model).fit)
    assert note(result, "spectrum-shape-only")


def test_a_let_spectrum_takes_its_own_table_options():
    Path("lets.txt").write_text("# LET in MeV cm2/g\n" + Path("columns.txt").read_text())
    fails("unit-unclear", "file_options", logic, let_spectrum="lets.txt")
    settled = logic(let_spectrum="lets.txt", file_options="let-spectrum.units.let=MeV.cm2/mg")
    assert settled.record()["fit"] == logic(let_spectrum="columns.txt").record()["fit"]


def test_a_simulation_has_its_seed_and_its_interval():
    first, other = (logic(method="simulate", patterns=256, seed=seed) for seed in (None, 1))
    found = first.record()
    assert (found["method"], found["patterns"]) == ("simulate", 256) and found[
        "fit"
    ] != other.record()["fit"]
    assert "sampling: {:.4g} to {:.4g}".format(*found["fit_interval"]) in text(first)


def test_cells_need_their_library_and_modules_a_top():
    assert fails("cell-unknown", "liberty", logic, "majority_cells.v").remedy.field == "liberty"
    result = logic("majority_cells.v", liberty="cells.lib")
    assert result.record()["flip_flops"] == result.circuit.flip_flops
    gate = "module {}(a, y); input a; output y; not g(y, a); endmodule\n"
    Path("two.v").write_text(gate.format("one") + gate.format("two"))
    chosen = logic("two.v", top="two")
    assert chosen.record()["name"] == "two" and "by frame" not in text(chosen)


@pytest.mark.parametrize(
    ("code", "field", "fields"),
    [
        ("no-effect", "patterns", {"patterns": 64}),
        ("no-effect", "supply_v", {"supply_v": 1}),
        ("no-effect", "width_mean_ps", {"width_mean_ps": 9, "mean_let": 3}),
        ("conflict", "let_spectrum", {"let_spectrum": "creme96.LET", "mean_let": 3}),
        ("bad-value", "input_probability", {"input_probability": "half"}),
    ],
)
def test_refusals(code, field, fields):
    fails(code, field, logic, **fields)


def test_errors_that_circulate_are_simulated_where_that_is_affordable(monkeypatch):
    case = {
        "netlist": see.InputFile("adder", accumulator(6).encode()),
        "input_probability": "keep=0.9",
    }
    monkeypatch.setattr(injection, "_BUDGET", 1e8)
    chosen, analytic = logic(method=None, **case), logic(**case)
    assert chosen.record()["fit"] == logic(method="simulate", **case).record()["fit"]
    assert analytic.record()["fit"] > 1.2 * chosen.record()["fit_interval"][1]
    assert note(chosen, "method-chosen") and "circulating-errors" not in codes(chosen.notes)
    monkeypatch.setattr(injection, "_AFFORDABLE", 1e6)
    too_large = logic(method=None, **case)
    assert too_large.record()["method"] == "analytic" and note(too_large, "circulating-errors")


def test_a_pipeline_is_not_simulated_unasked():
    stages = "INPUT(a)\nOUTPUT(y)\np = DFF(a)\nq = DFF(p)\nr = DFF(q)\ny = NOT(r)\n"
    Path("delay.bench").write_text(stages)
    assert logic("delay.bench", method=None).record()["method"] == "analytic"
