import itertools

import numpy as np
import pytest

import jaxsee as see
from tests.helpers import FIXTURES, close, refuses
from tests.io.netlists import outputs, stimulus

SIZES = {
    "s27": (10, 3),
    "s298": (119, 14),
    "s386": (159, 6),
    "s444": (181, 21),
    "s526": (193, 21),
    "s832": (287, 5),
    "s1196": (529, 18),
    "s1494": (647, 6),
    "s5378": (2779, 179),
}


@pytest.mark.parametrize(
    "name", ["majority.bench", "majority.blif", "majority.v", "majority_cells.v"]
)
def test_each_format_computes_the_voter(name):
    circuit = see.read_netlist(
        FIXTURES / name, library=FIXTURES / "cells.lib" if "cells" in name else None
    )
    q, expected = np.zeros(8, np.uint32), []
    for a, b in stimulus(2):
        q = a & b | a & q | b & q
        expected.append([q ^ a])
    assert np.array_equal(outputs(circuit, stimulus(2)), expected)


@pytest.mark.parametrize(
    ("gate", "rule"),
    [("AND", all), ("NOR", lambda bits: not any(bits)), ("XNOR", lambda bits: sum(bits) % 2 == 0)],
)
def test_gates_with_nine_inputs(gate, rule, write):
    text = (
        "".join(f"INPUT({n})\n" for n in range(9))
        + f"OUTPUT(y)\ny = {gate}({', '.join('012345678')})\n"
    )
    patterns = np.array(list(itertools.product([0, 1], repeat=9)), np.uint32)
    assert (outputs(see.read_netlist(write(text)), patterns.T[None])[0, 0] & 1).tolist() == list(
        map(rule, patterns)
    )


def test_area_and_delay_come_from_the_library():
    circuit = see.read_netlist(FIXTURES / "majority_cells.v", library=FIXTURES / "cells.lib")
    voter = circuit.names.index("m")
    # 2 + 3 fF of load, halfway along a table from 30 to 70 ps.
    close([circuit.area_um2[voter], circuit.load_ff[voter], circuit.delay_ps[voter]], [12.5, 5, 50])


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("majority.bench", "AND(a, b)", "AND(a, m)", "line 6: combinational loop through net 'ab'"),
        (
            "majority.bench",
            "OR(a, b)",
            "OR(a, c)",
            "line 7: net 'c' is used, but nothing drives it",
        ),
        (
            "majority.bench",
            "none =",
            "held =",
            "line 9: net 'held' is driven twice, first on line 8",
        ),
        ("majority.bench", "XOR(", "MUX(", "line 11: unknown gate 'MUX'"),
        ("majority.blif", "1-1 1", "1- 1", "line 10"),
        ("majority.v", "xor #1", "XOR2", "line 12: unknown cell 'XOR2'"),
        ("majority.v", "(y, m, a)", "(m, y, a)", "line 12: net 'm' is driven twice"),
        ("majority.v", "in[0] | in[1]", "(" * 100 + "in[0]" + ")" * 100, "nested more than 64"),
    ],
)
def test_faults_are_named_with_their_line(name, old, new, message, write):
    with refuses(message):
        see.read_netlist(write((FIXTURES / name).read_text().replace(old, new)))


def test_a_huge_hierarchy_is_refused_before_it_is_built(write):
    levels = [
        f"module m{n}(input a, output y); wire w; m{n + 1} u(a, w), v(w, y); endmodule"
        for n in range(40)
    ]
    with refuses("more than 500,000 nodes"):
        see.read_netlist(
            write("\n".join([*levels, "module m40(input a, output y); not(y, a); endmodule"]))
        )


def test_every_real_netlist_loads_with_its_known_size(data):
    folder = data / "netlists"
    paths = [
        path for pattern in ("iscas8?/*", "blif/*", "verilog/*") for path in folder.glob(pattern)
    ]
    assert len(paths) == 32
    for path in paths:
        circuit = see.read_netlist(path)
        assert circuit.gates > 0
        if path.stem in SIZES:
            assert (circuit.gates, circuit.flip_flops) == SIZES[path.stem], path


@pytest.mark.parametrize("name", ["c17", "c432", "s27", "s298", "s1196", "s5378"])
def test_real_circuits_compute_the_same_in_every_format(data, name):
    folder = data / "netlists"
    (bench,) = folder.glob(f"iscas8?/{name}.bench")
    first, paths = (
        see.read_netlist(bench),
        [
            *folder.glob(f"blif/?{name[1:]}.blif"),
            *folder.glob(f"verilog/{name}.v"),
            *folder.glob(f"sg13g2/{name}_*.v"),
        ],
    )
    expected, words = (
        outputs(first, stimulus(first.inputs)),
        dict(zip(first.names, stimulus(first.inputs).swapaxes(0, 1), strict=False)),
    )

    def plain(net):
        return net.split("GAT")[0].removeprefix("N") if name[0] == "c" else net

    assert paths
    for path in paths:
        other = see.read_netlist(
            path, library=next(folder.glob("sg13g2/*.lib")) if "sg13g2" in path.name else None
        )
        inputs = np.stack([words[plain(net)] for net in other.names[: other.inputs]], axis=1)
        order = [list(map(plain, other.output_names)).index(net) for net in first.output_names]
        # Synthesis dropped flip-flops whose value is fixed from the second cycle on.
        start = 2 * (other.flip_flops < first.flip_flops)
        assert np.array_equal(outputs(other, inputs)[start:, order], expected[start:]), path
