"""Both methods on ISCAS circuits, and the simulator against kyupy."""

import jax
import numpy as np

import jaxsee as see
from benchmarks.harness import REFERENCE_DATA, process, row, seconds, timed
from jaxsee.logic.injection import inject

FOLDER = REFERENCE_DATA / "netlists" / "iscas89"
PAPER_FIT = {
    "s27": 380,
    "s298": 1050,
    "s386": 2860,
    "s444": 4930,
    "s526": 4510,
    "s832": 12790,
    "s1196": 34620,
    "s1494": 46200,
    "s5378": 102360,
}


def kyupy_speed(gates):
    """Gate evaluations × patterns a second, at its best number of patterns."""
    from kyupy import bench, logic_sim

    circuit, best = bench.load(str(FOLDER / "s5378.bench")), 0.0
    for patterns in (1 << 12, 1 << 14, 1 << 16):
        simulator = logic_sim.LogicSim2V(circuit, sims=patterns)
        best = max(best, gates * patterns / timed(simulator.c_prop)[0])
    return best


def simulation(circuit):
    def run():
        weights, inputs = np.ones(len(circuit.names)), np.full(circuit.inputs, 0.5)
        return inject(circuit, weights, inputs, False, 8, 2048, np.zeros(2, np.uint32), None)

    (best, compiling), figure = timed(run, 2), "kyupy needs Python 3.12 and the extra `bench`"
    ours = run().operations / best
    try:
        theirs = kyupy_speed(circuit.gates)
        figure = f"{ours / theirs:.2g}× kyupy's {theirs:.2g}"
    except ImportError:
        pass
    row(
        "Fault injection on s5378, gates × patterns a second",
        f"{ours:.2g}; {figure}",
        compiling,
    )


def beside_the_paper():
    from scipy.stats import spearmanr

    fits = []
    for name, paper in PAPER_FIT.items():
        circuit = see.read_netlist(FOLDER / f"{name}.bench")
        analytic, simulated = (
            see.logic_ser(circuit, method=method, frames=64) for method in ("analytic", "simulate")
        )
        fits.append((float(analytic.fit), float(simulated.fit)))
        row(
            f"FIT of {name} in 64 frames: analytic, simulated, all strikes, the paper",
            f"{analytic.fit:.3g}, {simulated.fit:.3g}, {analytic.raw_fit:.4g}, {paper:,}",
        )
    ranks = [
        f"{spearmanr(column, list(PAPER_FIT.values()))[0]:.2f}"
        for column in zip(*fits, strict=True)
    ]
    row("Rank correlation with the paper: analytic, simulated", ", ".join(ranks))


def main():
    if not FOLDER.is_dir():
        return row("Logic", "skipped: set JAXSEE_REFERENCE_DATA to a folder with netlists/iscas89")
    jax.config.update("jax_enable_x64", True)
    elapsed, memory = process("-m", "jaxsee", "logic", FOLDER / "s38417.bench")
    row(
        "`jaxsee logic` on s38417, empty cache",
        f"{seconds(elapsed)}, {memory:,.0f} MB",
    )
    for name in ("s298", "s5378", "s38417"):
        circuit = see.read_netlist(FOLDER / f"{name}.bench")
        best, compiling = timed(lambda circuit=circuit: see.logic_ser(circuit).fit, 2)
        row(
            f"Analytic {name}, {circuit.gates:,} gates",
            seconds(best),
            compiling,
        )
    simulation(see.read_netlist(FOLDER / "s5378.bench"))
    return beside_the_paper()
