"""A damaged file gives a value or a JaxseeError, and nothing else."""

import contextlib
import functools
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxsee as see
from jaxsee.io.small_tables import read_beams, read_flight, read_sectors
from tests.helpers import EXAMPLES, FIXTURES, ROOT
from tests.io.parts import read_parts
from tests.io.test_parts import EXPORTS, MIXED
from tests.io.test_runs import CLEAN, FORMS, workbook
from tests.jobs.test_mission_file import HEAD, PART

FLOWS = ROOT / "tests" / "cases" / "netlists"
READERS = {
    "creme96.LET creme96.DLT omere.let spenvis.txt columns.txt": functools.partial(
        see.read_let_spectrum, segment=1
    ),
    "creme96.TFX omere.flx omere.fle": functools.partial(
        see.read_particle_spectra, duration_days=1
    ),
    "creme96.HUP creme96.PUP omere.see": see.read_devices,
    "majority.bench majority.blif majority.v pulse_timer.v": see.read_netlist,
    "majority_cells.v": functools.partial(see.read_netlist, library=FIXTURES / "cells.lib"),
    "cells.lib": lambda path: see.read_netlist(FIXTURES / "majority_cells.v", library=path),
}
CASES = {
    name: (read, (FIXTURES / name).read_bytes())
    for names, read in READERS.items()
    for name in names.split()
} | {
    "two lines": (see.read_orbit, (ROOT / "tests/cases/orbits/polar.tle").read_bytes()),
    "OMM": (see.read_orbit, (ROOT / "tests/cases/orbits/mean.json").read_bytes()),
    "runs": (see.read_runs, (EXAMPLES / "runs.csv").read_bytes()),
    "aligned runs": (see.read_runs, FORMS["aligned"].encode()),
    "printed runs": (see.read_runs, FORMS["as printed"].encode()),
    "cross sections": (
        see.read_runs,
        b"LET;sigma;sigma error\n1;<1e-9;0\n5;2e-8;4e-9\n9;3e-8;5e-9\n",
    ),
    "workbook": (see.read_runs, workbook(Runs=CLEAN)),
    "parts": (read_parts, (EXAMPLES / "cubesat_parts.csv").read_bytes()),
    "running totals": (
        see.read_runs,
        b"DUT,LET,Cum. fluence (1e6),N\nA,5,1,2\nA,9 MeV/mg,3,9\nB,5,2,4\n",
    ),
    "board": (read_parts, EXPORTS["Altium"].encode()),
    "board with data": (read_parts, MIXED.encode()),
    "cells of Yosys": (see.read_netlist, (FLOWS / "builtin.v").read_bytes()),
    "clock gate": (
        lambda path: see.read_netlist(FLOWS / "gated.v", library=path),
        (FLOWS / "birch_icg.lib").read_bytes(),
    ),
    "beams": (read_beams, (EXAMPLES / "beams.csv").read_bytes()),
    "flight": (read_flight, (EXAMPLES / "flight.csv").read_bytes()),
    "sectors": (read_sectors, b"thickness (mm),weight\n1,0.2\n4,0.8\n"),
    "mission": (
        see.read_mission,
        (
            f"{HEAD}[environment]\nions = '{FIXTURES / 'creme96.LET'}'\n[geometry]\ndepth_um = "
            f"2\n{PART}"
        ).encode(),
    ),
}
INSERTS = st.sampled_from(
    [
        b"",
        b"\n",
        b"nan",
        b"inf",
        b"-1",
        b"0",
        b"1e999",
        b"1e-320",
        b"9" * 400,
        b"\xff",
        b"\0",
        "²".encode(),
        *(bytes([c]) for c in b",;\"'()[]{}=#*.\\ "),
    ]
)
EDITS = st.lists(
    st.tuples(
        st.integers(0, 9999),
        st.sampled_from([0, 1, 1, 1, 2, 5, 30, 10**6]),
        INSERTS | st.integers(0, 9999),
    ),
    min_size=1,
    max_size=3,
)


def damaged(content, edits):
    """Each edit replaces some tokens by an insert, or by another token of the file."""
    tokens = re.findall(rb"[\w.+-]+|\s+|.", content, re.DOTALL)
    for place, length, insert in edits:
        place = place * 7919 % len(tokens)
        tokens[place : place + length] = [
            insert if isinstance(insert, bytes) else tokens[insert % len(tokens)]
        ]
    return b"".join(tokens)


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=150)
@given(edits=EDITS)
def test_damaged_copies(name, edits, write):
    read, content = CASES[name]
    with contextlib.suppress(see.JaxseeError):
        assert read(write(damaged(content, edits))) is not None


@pytest.mark.parametrize("name", CASES)
def test_the_undamaged_copy_reads(name, write):
    read, content = CASES[name]
    assert read(write(content)) is not None
