"""A notebook on Colab's Python and packages, which its first cell must leave as they are."""

import os
import shutil
import subprocess
import sys

import nbformat
import pytest

from tests.helpers import ROOT, python
from tests.test_notebooks import NOTEBOOKS, code_cells

PACKAGES = ROOT / "tests" / "reference" / "colab_packages.txt"


@pytest.fixture
def colab(tmp_path):
    """Runs the interpreter of a new environment that has those packages, and gives its output."""
    base = os.environ.get("JAXSEE_COLAB_PYTHON") or shutil.which("python3.13")
    if not base or subprocess.run([base, "-V"], capture_output=True).returncode:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("no Python 3.13: set JAXSEE_COLAB_PYTHON")
    subprocess.run([base, "-m", "venv", tmp_path / "colab"], check=True)
    interpreter = tmp_path / "colab" / "bin" / "python"
    python("-m", "uv", "pip", "install", "--python", interpreter, "-r", PACKAGES)
    # The suite's flags are for another release of XLA.
    environment = os.environ | {"XLA_FLAGS": "", "PYTHONPATH": "", "MPLBACKEND": "agg"}

    def run(*arguments):
        done = subprocess.run(
            [interpreter, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


def test_all_notebooks_start_with_the_same_cell():
    assert len({code_cells(nbformat.read(path, 4))[0].source for path in NOTEBOOKS}) == 1


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Colab's packages are those for Linux")
def test_the_first_cell_adds_jaxsee_and_changes_nothing_else(colab, tmp_path):
    def installed():
        return set(colab("-m", "pip", "list", "--format=freeze").split())

    python("-m", "uv", "build", "--wheel", "--out-dir", tmp_path)
    before = installed()
    (tmp_path / "cells.ipy").write_text(code_cells(nbformat.read(NOTEBOOKS[0], 4))[0].source)
    assert "ERROR" not in colab("-m", "IPython", "cells.ipy")
    assert "jax==0.11.1" in before and before < installed()
    assert not any("cuda" in package for package in installed())
    colab("-m", "pip", "check")
    colab("-m", "IPython", NOTEBOOKS[0])
    colab("-c", "import jaxsee.web.server")
    assert "good_runs.csv" in colab("-m", "jaxsee", "examples", "examples")
