"""Netlists in ISCAS .bench, BLIF and structural Verilog, recognised by their content."""

import re
from collections.abc import Sequence
from pathlib import Path

from jaxsee.errors import JaxseeError, naming
from jaxsee.io.files import Readable, base_name, read_text
from jaxsee.io.netlists import bench, blif, verilog
from jaxsee.io.netlists.libraries import Libraries
from jaxsee.logic.build import build_circuit
from jaxsee.logic.circuit import Circuit
from jaxsee.logic.netlist import Netlist


def _read(text: str, name: str, libraries: Libraries, has_files: bool, top: str | None) -> Netlist:
    if re.search(r"(?m)\bendmodule\b|^[ \t]*module\s", re.sub(r"(?m)^[ \t]*#.*", "", text)):
        return verilog.read(text, libraries, top)
    if top is not None or (has_files and not re.search(r"(?m)^[ \t]*\.(subckt|gate)\b", text)):
        raise JaxseeError(
            "a top module goes with Verilog only, and a library with a netlist of cells.",
            code="no-effect",
        )
    if re.search(r"(?m)^[ \t]*\.(model|inputs|names)\b", text):
        return blif.read(text, name, libraries)
    if re.search(r"(?mi)^[ \t]*(INPUT|OUTPUT)[ \t]*\(", text):
        return bench.read(text, name)
    raise JaxseeError(
        "this is not a netlist in .bench, BLIF or structural Verilog.", code="wrong-kind"
    )


def read_netlist(
    path: Readable,
    *,
    library: Readable | Sequence[Readable] | None = None,
    top: str | None = None,
) -> Circuit:
    """``library`` is the Liberty file of the cells, or a list; ``top`` names the top module.

    Any of the files may be gzipped.
    """
    given: Sequence[Readable] = []
    if library is not None:
        given = (
            library if isinstance(library, Sequence) and not isinstance(library, str) else [library]
        )
    libraries = Libraries(given)
    with naming(path):
        name = Path(base_name(path).removesuffix(".gz")).stem
        netlist = _read(read_text(path), name, libraries, bool(given), top)
        netlist.notes += libraries.notes()
        return build_circuit(netlist)
