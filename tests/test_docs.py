import re

import jax
import nbclient
import nbformat
import pytest
from nbformat.v4 import new_code_cell

import jaxsee as see
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples(page, clone):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert 0 < names["limit"] < 1


def test_the_mission_file_example(clone, write):
    (text,) = blocks(ROOT / "docs/formats.md", "toml")
    assert len(see.read_mission(write(text)).parts) == 10


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in path.read_text("utf-8").lower()


def test_notebooks_run_and_draw(tmp_path, monkeypatch):
    """In one kernel, which then compiles once, but each with no names from the one before."""
    for name in (
        "compilation_cache_dir",
        "persistent_cache_min_compile_time_secs",
        "traceback_in_locations_limit",
    ):
        monkeypatch.setenv(f"JAX_{name.upper()}", str(jax.config.values[f"jax_{name}"]))
    notebooks = [nbformat.read(path, 4) for path in sorted((ROOT / "notebooks").glob("*.ipynb"))]
    cells = [cell for one in notebooks for cell in (new_code_cell("%reset -f"), *one.cells)]
    for cell in cells:
        cell.pop("outputs", None)
    nbclient.execute(nbformat.NotebookNode(notebooks[0], cells=cells), cwd=tmp_path, timeout=300)
    for notebook in notebooks:
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
        assert any("image/png" in output.get("data", ()) for output in outputs)
