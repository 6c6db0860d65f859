"""What synthesis and layout leave in a netlist."""

import gzip
import re

import numpy as np
import pytest

import jaxsee as see
from tests.helpers import ROOT, close, fails, refuses, says
from tests.io.netlists import behaviour

FOLDER = ROOT / "tests" / "cases" / "netlists"


def read(body, ports="input a, b, output y", **options):
    text = f"module top({ports});\n{body}\nendmodule\n"
    return see.read_netlist(see.InputFile("top.v", text.encode()), **options)


def nodes(circuit):
    return dict(zip(circuit.names, circuit.kinds, strict=True))


def test_wires_and_levels_are_no_gates_however_they_are_written():
    circuit = read(
        "wire [3:0] wide = ~a; wire one, same; not (one, 1'b0); assign same = b & one | 1'b0;\n"
        "assign y = wide[0] & wide[3] & same;"
    )
    assert nodes(circuit) == {"a": "INPUT", "b": "INPUT", "wide[0]": "NOT", "y": "AND"}
    assert behaviour(circuit) == behaviour(read("assign y = ~a & b;"))
    assert nodes(read("buf (y, a);"))["y"] == "BUF"


def test_a_supply_port_is_not_struck():
    result = see.logic_ser(read("and (y, a, VDD);", "input a, VDD, output y"))
    assert [fit > 0 for fit in result.node_fit] == [True, False, True]


def test_a_cell_keeps_its_whole_area_whichever_outputs_are_read():
    def areas(pins, y):
        circuit = read(
            f"DFF_A f(.CK(a), .D(b), {pins}); assign y = {y};", library=FOLDER / "birch.lib"
        )
        return circuit.area_um2[~np.isnan(circuit.area_um2)].tolist()

    assert areas(".Q(q), .QN(n)", "q") == [4.8]
    assert areas(".Q(q), .QN(n)", "q ^ n") == areas(".QN(n)", "n") == [2.4, 2.4]


def test_clock_gates_of_a_real_library_are_enables(data):
    (library,) = data.glob("netlists/sg13g2/*.lib")
    ports = "input clk, rst_n, d, e, f, scan, output q"
    gated = read(
        "sg13g2_slgcp_1 g0(.CLK(clk), .GATE(e), .SCE(scan), .GCLK(c0), .VDD(VDD), .VSS(VSS));\n"
        "sg13g2_buf_1 b(.A(c0), .X(c1)); sg13g2_lgcp_1 g1(.CLK(c1), .GATE(f), .GCLK(c2));\n"
        "sg13g2_dfrbpq_1 r(.CLK(c2), .D(d), .RESET_B(rst_n), .Q(q));\n"
        "sg13g2_fill_1 pad(); sg13g2_antennanp diode(.A(d));",
        ports,
        library=library,
    )
    loads = "if (!rst_n) q <= 0; else if ((e | scan) & f) q <= d;"
    assert behaviour(gated) == behaviour(
        read(f"always @(posedge clk or negedge rst_n) {loads}", ports)
    )
    assert gated.warnings == () and says(gated.notes, "taken as the enable")


def test_a_clock_gate_that_marks_only_its_clock(write):
    whole = (FOLDER / "birch_icg.lib").read_text()
    sparse = re.sub(r"clock_gate_\w+ : true;", "", whole.replace("clock_gate_clock_pin", "clock"))
    gated = see.read_netlist(FOLDER / "gated.v", library=write(sparse))
    assert behaviour(gated) == behaviour(
        see.read_netlist(FOLDER / "gated_twin.v", library=write(whole))
    )


def test_only_a_cell_that_carries_no_signal_may_be_unknown():
    cells = "tap t(.VPWR(VPWR), .VGND(VGND)); diode_2 d(.DIODE(a), .VPB(VPWR)); and (y, a, b);"
    assert says(read(cells).notes, "carry no signal: 1 tap, 1 diode_2")
    assert says(read("decap c(VDD, VSS); and (y, a, b);").notes, "1 decap")
    fails("cell-unknown", "library", read, "tie_high t(.HI(y));")
    fails("cell-unknown", "library", read, "module_box u(a, y);")


def test_libraries_that_disagree_or_are_not_in_square_micrometres(write):
    def area(*libraries):
        circuit = see.read_netlist(FOLDER / "stage.v", library=libraries)
        return circuit.area_um2[circuit.names.index("r")], [note.code for note in circuit.warnings]

    larger = write((FOLDER / "birch.lib").read_text().replace("4.8", "9.6"))
    assert area(larger, FOLDER / "birch.lib") == (9.6, ["cells-defined-twice"])
    found, codes = area(FOLDER / "birch_nm.lib")
    assert np.isnan(found) and codes == ["library-areas"]


def test_gzipped_files_keep_the_size_limit(write):
    packed = gzip.compress((FOLDER / "alias.blif").read_bytes())
    assert see.read_netlist(write(packed, "alias.blif.gz")).name == "alias"
    fails("file-damaged", None, see.read_netlist, write(packed[:-20]))
    fails("too-large", None, see.read_runs, write(gzip.compress(b"1,2\n" * (13 << 20), 1)))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("assign y = a ? b : 1'bz;", "three-state"),
        ("assign y = a / b;", "/ is not read"),
        ("\\$_DLATCH_P_ u(.E(a), .D(b), .Q(y));", "it is a latch"),
        ("\\$add u(.A(a), .B(b), .Y(y));", "Run Yosys's synth"),
        ("reg [7:0] m [0:3];", "the memory 'm' is not structural"),
        ("wire [3:0] w; assign w[0:3] = a;", "runs against its declaration"),
        ("assign y = ^{60000{{60000{a}}}};", "over 65,536 bits"),
    ],
)
def test_what_is_not_modelled_is_refused(body, message):
    with refuses(f"line 2: .*{message}"):
        read(body)


def test_a_long_chain_of_operators_is_read():
    chain = read(f"assign y = {' ^ '.join(['a', 'b'] * 5000)} ^ a ^ b;")
    close(behaviour(chain)["y"], behaviour(read("xor (y, a, b);"))["y"], 0)
