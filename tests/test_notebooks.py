import jax
import nbclient
import nbformat
import pytest
from IPython.core.inputtransformer2 import TransformerManager
from matplotlib import pyplot

from tests.helpers import ROOT
from tests.shown import is_as_shown

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.mark.parametrize(
    "path",
    [*NOTEBOOKS[:3], *(pytest.param(path, marks=pytest.mark.slow) for path in NOTEBOOKS[3:])],
    ids=lambda path: path.stem,
)
def test_a_notebook_prints_what_it_shows_and_draws(path, tmp_path, monkeypatch, capsys):
    """A regression test. It runs in this process, which has compiled most of the code already."""
    monkeypatch.chdir(tmp_path)
    names, cells = {}, code_cells(nbformat.read(path, 4))
    for cell in cells:
        exec(TransformerManager().transform_cell(cell.source), names)
        shown = "".join(output.text for output in cell.outputs if output.get("name") == "stdout")
        printed = capsys.readouterr().out
        assert is_as_shown(shown, printed, cell.source), printed
    assert pyplot.get_fignums()
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_in_jupyter(path, tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", jax.config.jax_compilation_cache_dir)
    notebook = nbclient.execute(nbformat.read(path, 4), cwd=tmp_path, timeout=300)
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    assert any("image/png" in output.get("data", ()) for output in outputs)
