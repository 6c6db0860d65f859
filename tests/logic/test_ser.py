import jax
import numpy as np
import pytest
from scipy import signal, stats

import jaxsee as see
from tests.helpers import EXAMPLES, central_differences, close, reference, says
from tests.io.netlists import accumulator

STRIKE_FIT = 0.2034
# No path reconverges, so the independent model is exact. The error in q lingers while keep is 1.
PIPELINE = """
INPUT(a)\nINPUT(b)\nINPUT(c)\nINPUT(d)\nINPUT(keep)\nINPUT(unused)\nOUTPUT(y)
g = AND(a, b)\nh = NOT(g)\nk = OR(h, c)\np = DFF(k)\nloop = AND(q, keep)\nnext = XOR(p, loop)
q = DFF(next)\nr = DFF(p)\ny = AND(q, d)
"""


def by_name(result, values):
    return dict(zip(result.circuit.names, np.asarray(values).T, strict=True))


@pytest.fixture(params=["c17", "s27", "s298"])
def known(request, data):
    (path,) = data.glob(f"netlists/iscas8?/{request.param}.bench")
    return see.read_netlist(path), reference(f"{request.param}_observability")


def test_simulation_is_exact_on_small_circuits(known):
    circuit, rows = known
    result = see.logic_ser(circuit, method="simulate", states="uniform", frames=1)
    found = by_name(result, result.observability)
    assert result.exhaustive and len(found) == len(rows)
    close([found[row["node"]] for row in rows], [float(row["p_any"]) for row in rows], 1e-9)


def test_the_analytic_mean_is_within_five_per_cent(known):
    circuit, rows = known
    close(
        see.logic_ser(circuit, states="uniform").observability.mean(),
        np.mean([float(row["p_any"]) for row in rows]),
        0.05,
    )


def sampled_pulses(delays, passing, count=2_000_000):
    """Strike, filter, mask and latch each pulse in turn, then follow it cycle by cycle."""
    random = np.random.default_rng(0)
    width, alive = random.normal(150, 50, count), np.ones(count, bool)
    for delay, chance in zip(delays, passing, strict=True):
        width = np.select([width <= delay, width < 2 * delay], [0, 2 * (width - delay)], width)
        alive &= random.random(count) < chance
    start = random.uniform(-500, 0, count)
    alive &= start + width > 30
    by_frame = [0.0, 0.0]
    for _ in range(12):
        shown = alive & (random.random(count) < 0.5)
        by_frame.append(shown.mean())
        alive &= ~shown & (random.random(count) < 0.5)
    return np.array(by_frame)


@pytest.mark.parametrize("method", ["analytic", pytest.param("simulate", marks=pytest.mark.slow)])
def test_pulses_and_time_frames_against_sampled_pulses(method, write):
    circuit = see.read_netlist(write(PIPELINE))
    only_a = 10.0 * (np.array(circuit.names) == "a")
    delays = np.select(
        [np.array(circuit.names) == name for name in "ghk"], [40.0, 75.0, 60.0], 20.0
    )
    model = see.LogicModel(area_um2=only_a, delay_ps=delays, clock_ghz=2.0)
    result, expected = (
        see.logic_ser(circuit, model, method=method),
        STRIKE_FIT * sampled_pulses([40, 75, 60], [0.5, 1, 0.5]),
    )
    close(result.fit, expected.sum(), 0.02)
    close(result.fit_by_frame[:4], expected[:4], 0.04)
    close(
        [result.fit_by_frame.sum(), sum(result.shares.values()), result.raw_fit],
        [result.fit, 1, STRIKE_FIT],
        1e-4,
    )


def test_nodes_are_classed_by_what_they_reach(write):
    circuit = see.read_netlist(write(PIPELINE))
    reach = dict(zip(circuit.names, circuit.reach, strict=True))
    assert [reach[name] for name in ("d", "a", "q", "unused")] == [
        "outputs",
        "flip-flops",
        "both",
        "neither",
    ]


def test_input_probabilities_steady_state_and_direct_upsets(write):
    circuit = see.read_netlist(write("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nq = DFF(a)\ny = AND(q, b)\n"))
    chances, upsets = {"a": 0.2, "b": 0.9}, see.LogicModel(p_hit=0.0, upset_fit=5.0)
    for states, chance in (("steady", 0.2), ("uniform", 0.5)):
        result = see.logic_ser(circuit, upsets, input_probability=chances, states=states)
        close(result.observability, [1, chance, 0.9, 1], 1e-5)
    close(result.fit, 4.5)
    sampled = [
        see.logic_ser(
            circuit, upsets, method="simulate", input_probability=chances, patterns=1024, key=key
        )
        for key in range(100)
    ]
    nodes, totals = zip(
        *((one.observability_interval[:, 1], one.fit_interval) for one in sampled), strict=True
    )
    for intervals, truth in ((nodes, 0.2), (totals, 4.5)):
        covered = sum(low < truth < high for low, high in intervals)
        assert stats.binomtest(int(covered), 100, 0.95).pvalue > 0.005


def test_an_error_that_never_shows_stays_latent(write):
    circuit = see.read_netlist(write("INPUT(a)\nOUTPUT(y)\ny = NOT(a)\nq = DFF(n)\nn = NOT(q)\n"))
    result = see.logic_ser(circuit, see.LogicModel(p_hit=0.0, upset_fit=5.0))
    assert (result.fit, result.latent_fit) == (0, 5) and says(result.warnings, "latent")


def test_gradients_and_the_hardening_advice():
    circuit = see.read_netlist(EXAMPLES / "counter.bench")
    gate = np.array(circuit.names) == "carry"

    def fit(values):
        area, delay = (
            jax.numpy.where(gate, value, usual)
            for value, usual in zip(values, (10.0, 30.0), strict=False)
        )
        return see.logic_ser(
            circuit, see.LogicModel(area_um2=area, delay_ps=delay, clock_ghz=values[2])
        ).fit

    point = np.array([10.0, 55.0, 1.0])
    slopes = central_differences(fit, point)
    close(jax.jit(jax.grad(fit))(point), slopes, 5e-3)
    advice = see.hardening_advice(circuit, see.LogicModel(delay_ps=np.where(gate, 55.0, 30.0)))
    (row,) = [one for one in advice.gates if one["name"] == "carry"]
    close(
        [row["less_area_saves"], row["more_delay_saves"], advice.slower_clock_saves],
        np.abs(slopes * point) / 10,
        5e-3,
    )


def test_float32_gives_the_same_fit():
    circuit = see.read_netlist(EXAMPLES / "counter.bench")
    with jax.enable_x64(False):
        single = float(see.logic_ser(circuit).fit)
    close(single, see.logic_ser(circuit).fit, 1e-4)


def test_the_slope_in_the_mean_of_pulses_that_all_have_one_width(precision):
    """Pulses this wide pass every gate whole, so the rate is a line in their width."""
    circuit = see.read_netlist(EXAMPLES / "counter.bench")

    def fit(mean_ps):
        return see.logic_ser(circuit, see.LogicModel(widths=see.NormalWidths(mean_ps, 0.01))).fit

    close(jax.grad(fit)(150.0), (fit(160.0) - fit(140.0)) / 20, 1e-3)


def test_widths_from_lets_against_the_integrated_current_pulse(write):
    time = np.arange(0, 2000, 0.25)
    current = 10.37 * (np.exp(-time / 100) - np.exp(-time / 20)) / 80
    # The driver's 5 kΩ against 2 fF: one of the node's own, and one of load.
    volts = signal.lsim(([1 / 2], [1, 1 / 10]), current, time)[1]
    lets = -3 * np.log((np.arange(2000) + 0.5) / 2000)
    widths = 0.25 * (lets[:, None] * volts > 0.6).sum(axis=1)
    grid = np.geomspace(1e-4, 60, 500)
    model = see.LogicModel(widths=see.LetWidths(see.LetSpectrum(grid, np.exp(-grid / 3))))
    result = see.logic_ser(see.read_netlist(write("INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n")), model)
    close(result.node_fit[1], STRIKE_FIT * np.mean(np.maximum(widths - 30, 0)) / 1000, 0.01)


def test_a_loop_that_fools_the_analytic_method_gets_a_warning(write):
    adder, signals = see.read_netlist(write(accumulator(6))), {"keep": 0.9}
    analytic = see.logic_ser(adder, input_probability=signals)
    simulated = see.logic_ser(adder, input_probability=signals, method="simulate", patterns=1024)
    assert analytic.fit > 1.2 * simulated.fit_interval[1]
    assert says(analytic.warnings, "Check with method='simulate'")
    assert not says(simulated.warnings, "Check with")
    assert not says(see.logic_ser(see.read_netlist(write(PIPELINE)), frames=2).warnings, "Check")
