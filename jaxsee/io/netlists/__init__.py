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
    r"""Read a gate-level netlist in ISCAS ``.bench``, BLIF or structural Verilog.

    The format is known by the content, and any of the files may be gzipped.

    Args:
        path: The netlist, as a path or an ``InputFile``.
        library: The Liberty file of its standard cells, or a list of them.
        top: The name of the top module, where Verilog leaves it open.

    Returns:
        The circuit, for ``logic_ser``.

    Examples:
        >>> import jaxsee as see
        >>> text = b"INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NAND(a, b)\n"
        >>> circuit = see.read_netlist(see.InputFile("nand.bench", text))
        >>> circuit.names, circuit.kinds
        (('a', 'b', 'y'), ('INPUT', 'INPUT', 'NAND'))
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
