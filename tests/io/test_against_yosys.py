"""Yosys as an independent reader of Verilog, and as the source of real netlists."""

import os
import random
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import jaxsee as see
from tests.helpers import FIXTURES, close
from tests.io.netlists import behaviour, outputs

# The declaration of each input, and its indices from the most significant bit.
INPUTS = {
    "a": ("[3:0]", [3, 2, 1, 0]),
    "b": ("signed [2:0]", [2, 1, 0]),
    "c": ("[1:5]", [1, 2, 3, 4, 5]),
    "d": ("signed [6:2]", [6, 5, 4, 3, 2]),
    "s": ("", []),
    "t": ("signed", []),
}
UNARY = "~ ~ ! - + & | ^ ~& ~| ~^ ^~ $signed $signed $unsigned".split()  # noqa: SIM905
BINARY = "& & | | ^ ~^ ^~ && || == != === !== < <= > >= << >> <<< >>> + - *".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def yosys():
    if (program := shutil.which("yosys")) is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Yosys is not installed")

    def run(script, folder):
        (folder / "script.ys").write_text(script)
        done = subprocess.run([program, "script.ys"], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr
        return done.stdout

    run.data = Path(program).resolve().parent.parent / "share" / "yosys"
    return run


def leaf(draw, sized):
    name, kind = draw.choice(list(INPUTS)), draw.randrange(10)
    indices = INPUTS[name][1]
    if kind < 5 or (kind < 8 and not indices):
        return name
    if kind == 5:
        first, last = sorted(draw.choices(range(len(indices)), k=2))
        return f"{name}[{indices[first]}:{indices[last]}]"
    if kind == 6:
        return f"{name}[{draw.choice(indices)}]"
    if kind == 7:
        return draw.choice(
            [f"{name}[{min(indices)} +: 2]", f"{name}[{max(indices)} -: 2]", "a[c[1:2]]"]
        )
    width, sign = draw.randint(1, 6), draw.choice(["", "s"])
    value = draw.randrange(1 << width)
    spellings = [f"{width}'{sign}{base}" for base in (f"b{value:b}", f"d{value}", f"h{value:x}")]
    return draw.choice(spellings if sized else [*spellings, str(value), f"'{sign}o{value:o}"])


def expression(draw, depth, sized=False):
    """With brackets in some places only, so that precedence is tested too."""

    def inner(sized=sized):
        text = expression(draw, depth - 1, sized)
        return f"({text})" if draw.random() < 0.6 else text

    kind = draw.randrange(10) if depth else -1
    if kind < 1:
        return leaf(draw, sized)
    if kind < 3:
        return f"{draw.choice(UNARY)}({inner()})"
    if kind < 8:
        return f"{inner()} {draw.choice(BINARY)} {inner()}"
    if kind == 8:
        return f"{inner()} ? {inner()} : {inner()}"
    return draw.choice([f"{{{inner(True)}, {inner(True)}}}", f"{{2{{{inner(True)}}}}}"])


@pytest.mark.parametrize("seed", range(int(os.environ.get("JAXSEE_EXPRESSION_SEEDS", 2))))
def test_random_expressions_have_the_values_that_yosys_gives(seed, yosys, tmp_path):
    draw = random.Random(seed)
    cases = [(draw.randint(1, 9), expression(draw, draw.randint(1, 3))) for _ in range(500)]
    ports = [f"input {words} {name}" for name, (words, _) in INPUTS.items()]
    ports += [f"output [{width - 1}:0] y{n}" for n, (width, _) in enumerate(cases)]
    body = "".join(f"assign y{n} = {text};\n" for n, (_, text) in enumerate(cases))
    (tmp_path / "top.v").write_text(f"module top({', '.join(ports)});\n{body}endmodule\n")
    vectors = [
        {name: "".join(draw.choices("01", k=len(bits) or 1)) for name, (_, bits) in INPUTS.items()}
        for _ in range(32)
    ]
    settings = (
        " ".join(f"-set {name} {len(bits)}'b{bits}" for name, bits in vector.items())
        for vector in vectors
    )
    log = yosys("read_verilog top.v\n" + "".join(f"eval {one}\n" for one in settings), tmp_path)
    expected = {}
    for number, bits in re.findall(r"Eval result: \\y(\d+) = \d'([01x]+)\.", log):
        expected.setdefault(int(number), []).append(bits)

    circuit = see.read_netlist(tmp_path / "top.v")
    patterns = np.array([list("".join(vector.values())) for vector in vectors], np.uint32)
    words = (patterns << np.arange(32, dtype=np.uint32)[:, None]).sum(axis=0, dtype=np.uint32)
    found = dict(
        zip(circuit.output_names, outputs(circuit, words[None, :, None])[0, :, 0], strict=True)
    )
    for number, (width, text) in enumerate(cases):
        bits = [found[f"y{number}[{place}]"] for place in reversed(range(width))]
        ours = ["".join(str(word >> vector & 1) for word in bits) for vector in range(32)]
        assert ours == expected[number], f"{width} bits of {text}"


def test_its_cells_do_what_its_own_models_of_them_do(yosys, write):
    pattern = r"(?ms)^module \\(\$_(?!DLATCH|SR_|TBUF|FF_)\w+) \((.*?)\);.*?^endmodule"
    models = list(re.finditer(pattern, (yosys.data / "simcells.v").read_text()))
    assert len(models) > 100
    pins = sorted({pin for model in models for pin in re.findall(r"\w+", model[2])} - {"Y", "Q"})
    ports = [f"input in_{pin}" for pin in pins] + [f"output y{n}" for n in range(len(models))]
    lines = [f"module top({', '.join(ports)});"]
    for n, model in enumerate(models):
        *inputs, output = re.findall(r"\w+", model[2])
        wires = "".join(f".{pin}(in_{pin}), " for pin in inputs)
        lines.append(f"\\{model[1]} u{n} ({wires}.{output}(y{n}));")
    top = "\n".join([*lines, "endmodule\n"])
    built_in = see.read_netlist(write(top))
    modelled = see.read_netlist(write(top + "\n".join(model[0] for model in models)))
    assert behaviour(built_in) == behaviour(modelled)


def test_one_design_gives_one_fit_in_every_format(yosys, tmp_path):
    source = FIXTURES / "pulse_timer.v"
    yosys(
        f"read_verilog {source}\nsynth -flatten\nwrite_verilog plain.v\n"
        "write_verilog -noexpr cells.v\nwrite_blif plain.blif\n"
        "write_blif -icells -conn cells.blif\n",
        tmp_path,
    )
    circuits = [
        see.read_netlist(tmp_path / name)
        for name in ("plain.v", "cells.v", "plain.blif", "cells.blif")
    ]
    expected = behaviour(see.read_netlist(source))
    for circuit in circuits:
        assert behaviour(circuit) == expected
        assert (circuit.flip_flops, circuit.gates) == (9, circuits[1].gates)
    fits = [see.logic_ser(circuit).fit for circuit in circuits]
    close(fits, [fits[0]] * 4, 1e-5)


def test_a_design_mapped_to_a_real_library_computes_the_same(yosys, data, tmp_path):
    source, (library,) = FIXTURES / "pulse_timer.v", data.glob("netlists/sg13g2/*.lib")
    yosys(
        f"read_verilog {source}\nsynth -flatten\ndfflibmap -liberty {library.resolve()}\n"
        f"abc -liberty {library.resolve()}\n"
        "hilomap -hicell sg13g2_tiehi L_HI -locell sg13g2_tielo L_LO\n"
        "opt_clean\nwrite_verilog mapped.v\nwrite_blif -gates mapped.blif\n",
        tmp_path,
    )
    circuits = [
        see.read_netlist(tmp_path / name, library=library) for name in ("mapped.v", "mapped.blif")
    ]
    for circuit in circuits:
        assert not [kind for kind in circuit.kinds if "tie" in kind]
        # A flip-flop that resets to 1 is stored inverted, so the two agree only after a reset.
        reset = {"rst_n": 0, "clear": 1}
        assert behaviour(circuit, reset) == behaviour(see.read_netlist(source), reset)
    close(*(see.logic_ser(circuit).fit for circuit in circuits), 1e-5)
