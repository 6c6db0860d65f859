"""Netlists in ISCAS .bench, BLIF and structural Verilog, recognised by their content."""

import re
from pathlib import Path

from jaxsee.errors import JaxseeError, naming
from jaxsee.io.files import Readable, base_name, read_text
from jaxsee.io.netlists import bench, blif, liberty, verilog
from jaxsee.logic.build import build_circuit
from jaxsee.logic.circuit import Circuit


def read_netlist(
    path: Readable, *, library: Readable | None = None, top: str | None = None
) -> Circuit:
    """``library`` is the Liberty file of the cells; ``top`` names the top module."""
    cells = None
    if library is not None:
        with naming(library):
            cells = liberty.read(read_text(library))
    with naming(path):
        text = read_text(path)
        if re.search(
            r"\bendmodule\b|^[ \t]*module\s", re.sub(r"(?m)^[ \t]*#.*", "", text), re.MULTILINE
        ):
            return build_circuit(verilog.read(text, cells, top))
        if cells is not None or top is not None:
            raise JaxseeError(
                "a cell library or a top module goes with a Verilog netlist only.", code="no-effect"
            )
        if re.search(r"^[ \t]*\.(model|inputs|names)\b", text, re.MULTILINE):
            return build_circuit(blif.read(text, Path(base_name(path)).stem))
        if re.search(r"^[ \t]*(INPUT|OUTPUT)[ \t]*\(", text, re.MULTILINE | re.IGNORECASE):
            return build_circuit(bench.read(text, Path(base_name(path)).stem))
        raise JaxseeError(
            "this is not a netlist in .bench, BLIF or structural Verilog.", code="wrong-kind"
        )
